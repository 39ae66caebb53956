"""Import pandera without pandas. Only a command may, since a notebook's own code could need the two together."""

import sys
from importlib import import_module


class _NotInstalled:
    """An import hook that hides pandas and hypothesis."""

    @staticmethod
    def find_spec(name: str, *_: object) -> None:
        if name in ("pandas", "hypothesis"):
            raise ModuleNotFoundError(f"No module named '{name}'", name=name)


def import_pandera_for_polars() -> None:
    """Import pandera as if it were installed for polars alone, which saves half a second on every ingest."""
    if "pandas" in sys.modules:
        return
    sys.meta_path.insert(0, _NotInstalled)
    try:
        pandera, polars = import_module("pandera.polars"), import_module("polars")
        # It looks for pandas once more in its first check.
        pandera.Column(int, pandera.Check.ge(0), name="a").validate(polars.DataFrame({"a": [0]}))
    finally:
        sys.meta_path.remove(_NotInstalled)
