"""The rules of docs/architecture.md."""

import ast
import graphlib
import re
import subprocess
import sys
import tomllib
from functools import cache

import pytest
from kit import PROJECT

import sunrig
from sunrig.schemas.methods import METHODS

LAYERS = ["cli", "web", "__init__", "flows", "reports", "sql analytics readers", "schemas", "data", "utils"]
RANKS = {name: rank for rank, names in enumerate(LAYERS) for name in names.split()}
FOLDERS = [name for name in RANKS if (PROJECT / name).is_dir()]


@cache
def modules():
    """Each source file by its dotted name within the package."""
    paths = [PROJECT / "__init__.py", *(it for name in FOLDERS for it in (PROJECT / name).rglob("*.py"))]
    return {".".join(path.relative_to(PROJECT).with_suffix("").parts): path for path in paths}


@cache
def imports(module):
    """Our own modules, and the libraries, that it imports anywhere: also in functions and for types."""
    ours, libraries = set(), set()
    for node in ast.walk(ast.parse(modules()[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            libraries |= {alias.name.split(".")[0] for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and not node.level:
            libraries.add(node.module.split(".")[0])
        elif isinstance(node, ast.ImportFrom):
            base = module.split(".")[: -node.level] + (node.module.split(".") if node.module else [])
            ours |= {".".join(base), *(".".join([*base, alias.name]) for alias in node.names)} & set(modules())
    return ours, libraries


def top(module):
    return module.split(".")[0]


def folder(module):
    return module.rpartition(".")[0]


def test_imports_point_down_the_layers():
    across = [(a, b) for a in modules() for b in imports(a)[0] if top(a) != top(b)]
    assert len(across) > 100
    assert [(a, b) for a, b in across if RANKS[top(b)] <= RANKS[top(a)]] == []


def test_no_modules_import_each_other_in_a_circle():
    order = graphlib.TopologicalSorter({module: imports(module)[0] for module in modules()}).static_order()
    assert set(order) == set(modules())


def test_no_subject_folders_import_each_other_in_a_circle():
    graph = {}
    for a in modules():
        for b in imports(a)[0]:
            if "." in folder(a) and "." in folder(b) and folder(a) != folder(b):
                graph.setdefault(folder(a), set()).add(folder(b))
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) > 15


def test_importing_the_package_and_its_commands_loads_no_scientific_library():
    code = "import sys, sunrig.cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-P", "-c", code], text=True).split()
    assert {"polars", "duckdb", "numpy", "prefect", "pydantic", "rich"} & set(loaded) == set()
    ours = {name.removeprefix("sunrig.") for name in loaded if name.startswith("sunrig.")}
    assert {name for name in ours if top(name) not in ("cli", "schemas", "utils")} <= {
        "flows",
        "flows.setup",
        "flows.setup.new_lab",
        "reports",
        "reports.text",
        *(name for name in modules() if folder(name) == "reports.text"),
    }


@pytest.mark.parametrize(
    ("library", "home"),
    [("duckdb", "sql"), ("prefect", "flows.orchestration"), ("typer", "cli")],
)
def test_a_library_is_used_by_its_own_folder_only(library, home):
    assert {folder(module) for module in modules() if library in imports(module)[1]} == {home}


def test_each_folder_says_what_belongs_there_is_installed_and_is_on_the_map():
    packages = {folder(name): path for name, path in modules().items() if name.endswith(".__init__")}
    assert {folder(name) for name in modules()} - {""} == set(packages)
    assert [name for name, path in packages.items() if not ast.get_docstring(ast.parse(path.read_bytes()))] == []
    listed = tomllib.loads((PROJECT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]["packages"]
    assert set(listed) == {"sunrig", *(f"sunrig.{name}" for name in packages)}
    page = (PROJECT / "docs/architecture.md").read_text(encoding="utf-8")
    assert [name for name in packages if f"`{name.replace('.', '/')}" not in page] == []
    paths = re.findall(rf"`((?:{'|'.join(FOLDERS)}|tests|benchmarks)/[\w/.]+)`", page)
    assert [path for path in paths if not (PROJECT / path).exists()] == []


def test_a_method_is_one_module_and_one_entry_of_the_registry():
    for name in METHODS:
        assert "\nMETHOD = Method(" in modules()[f"analytics.methods.{name}"].read_text(encoding="utf-8")
    naming = [name for name, path in modules().items() if '"quasi_dynamic"' in path.read_text(encoding="utf-8")]
    assert sorted(naming) == ["analytics.methods.quasi_dynamic", "schemas.methods"]


def test_the_public_names():
    assert [getattr(sunrig, name).__name__ for name in sunrig.__all__] == [
        "IngestResult",
        "Lab",
        "SunrigError",
        "open_lab",
    ]
