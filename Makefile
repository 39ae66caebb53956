PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install -qq --disable-pip-version-check -c constraints.txt
# Otherwise pytest imports this folder by its own name, which fails for a name such as sunrig-main.
PYTEST := $(BIN)/pytest --confcutdir tests -n 2 --dist loadgroup

.PHONY: demo test test-slow test-wine lint bench docs

demo: .venv/with-demo
	@$(BIN)/sunrig demo sunrig-demo

test: .venv/with-demo,dask,dev
	$(PYTEST) -m "not slow"

test-slow: .venv/with-demo,dask,dev
	$(PYTEST) -m slow

test-wine:
	tests/under_wine.sh

lint: .venv/with-demo,dask,dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright --pythonpath $(BIN)/python

bench: .venv/with-demo,dask,dev
	$(BIN)/python benchmarks/run.py

docs: .venv/with-demo
	$(BIN)/python docs/make_dictionary.py

# uv installs in a fraction of pip's time. Where it cannot reach an index that pip can, pip takes over.
.venv/with-%: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(0 if (3, 11) <= sys.version_info < (3, 15) else "sunrig needs Python 3.11 to 3.14: make PYTHON=python3.11")'
	@echo "Installing sunrig[$*] into .venv"
	@test -x $(BIN)/python || $(PYTHON) -m venv .venv
	@{ $(PIP) uv && $(BIN)/uv pip install -q --python $(BIN)/python --compile-bytecode -c constraints.txt -e ".[$*]"; } 2>/dev/null \
		|| $(PIP) -e ".[$*]"
	@touch $@
