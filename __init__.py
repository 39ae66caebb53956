"""sunrig: from the logger files of solar thermal collector tests to comparable results.

    import sunrig

    lab = sunrig.open_lab("my-lab")
    lab.ingest()
    lab.query("select * from comparison")

The names in `__all__` are the public API. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"
__all__ = ["IngestResult", "Lab", "SunrigError", "open_lab"]

if TYPE_CHECKING:
    from .flows.ingest.outcome import IngestResult
    from .lab import Lab, open_lab
    from .utils.errors import SunrigError

_HOMES = {
    "IngestResult": ".flows.ingest.outcome",
    "Lab": ".lab",
    "SunrigError": ".utils.errors",
    "open_lab": ".lab",
}


def __getattr__(name: str) -> Any:
    # Lazy, so that `sunrig --help` loads no scientific library.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)
