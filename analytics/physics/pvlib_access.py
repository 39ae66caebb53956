"""The one place where pvlib is loaded. Importing it takes a second, which most ingests need not spend."""

import importlib.util
import sys
from functools import cache
from pathlib import Path
from types import ModuleType


def pvlib() -> ModuleType:
    """The whole package: for modelled light, and for yields."""
    return importlib.import_module("pvlib")


@cache
def spa() -> ModuleType:
    """`pvlib.spa` alone, which needs only NumPy. Every ingest with coordinates uses it."""
    if "pvlib.spa" in sys.modules:
        return sys.modules["pvlib.spa"]
    package = importlib.util.find_spec("pvlib")
    assert package is not None and package.origin is not None
    spec = importlib.util.spec_from_file_location("sunrig_spa", Path(package.origin).with_name("spa.py"))
    assert spec is not None and spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
