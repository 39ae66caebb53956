import ast
import subprocess
import sys

import pytest
from kit import PROJECT

import sunrig

RANKS = {"cli": 0, "flows": 1, "reports": 2, "sql": 3, "analytics": 3, "readers": 3, "schemas": 4, "data": 5}


def imports(folder):
    for path in (PROJECT / folder).rglob("*.py"):
        depth = len(path.relative_to(PROJECT).parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name.split(".")[0], False) for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and node.level in (0, depth):
                yield path, node.module.split(".")[0], node.level > 0


@pytest.mark.parametrize("folder", RANKS)
def test_imports_point_down_the_layers(folder):
    found = list(imports(folder))
    assert found
    assert [(path, name) for path, name, ours in found if ours and RANKS[name] <= RANKS[folder]] == []


@pytest.mark.parametrize(("library", "home"), [("duckdb", "sql"), ("prefect", "flows"), ("typer", "cli")])
def test_a_library_is_used_by_its_own_layer_only(library, home):
    assert {folder for folder in RANKS for _, name, ours in imports(folder) if name == library and not ours} == {home}


def test_help_loads_no_heavy_library():
    heavy = "{'polars', 'duckdb', 'numpy', 'prefect', 'pydantic'}"
    code = f"import sys, sunrig.cli.main; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-P", "-c", code], text=True).strip() == "[]"


def test_the_public_names():
    assert [getattr(sunrig, name).__name__ for name in sunrig.__all__] == [
        "IngestResult",
        "Lab",
        "SunrigError",
        "open_lab",
    ]
