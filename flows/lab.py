"""The Python API: a lab folder, and what can be done with it."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..schemas.errors import SunrigError

if TYPE_CHECKING:
    import polars as pl

    from .outcome import IngestResult
    from .runner import Progress


@dataclass(frozen=True)
class Lab:
    """A lab folder. It holds nothing open, so it never gets in the way of an ingest."""

    root: Path

    def ingest(
        self,
        *,
        direct: bool = True,
        dask: str | None = None,
        rebuild: bool = False,
        progress: "Progress | None" = None,
    ) -> "IngestResult":
        """Land what is new and update all that depends on it.

        With `direct=False` it runs as a Prefect flow, as it does with `dask` ("local", or a scheduler's
        address). `rebuild` derives everything again. `progress` is called with a line of text for each step.
        """
        from .start import ingest

        return ingest(self.root, direct and dask is None, dask, rebuild, progress)

    def query(self, sql: str, parameters: list[Any] | dict[str, Any] | None = None) -> "pl.DataFrame":
        """Run read-only SQL. `parameters` fill its `?` or `$name` places."""
        from ..sql.adhoc import run_query
        from ..sql.warehouse import reading

        with reading(self.root) as db:
            return run_query(db, sql, parameters)


def open_lab(folder: str | Path | None = None) -> Lab:
    """The lab in `folder`; by default the nearest folder, from the current one up, with a lab.toml."""
    start = Path(folder or ".").expanduser().resolve()
    for root in [start] if folder else [start, *start.parents]:
        if (root / "lab.toml").is_file():
            return Lab(root)
    where = f"{folder} has no lab.toml." if folder else "There is no lab.toml in this folder or above it."
    raise SunrigError(f"{where} Name a lab with --lab DIR, or start one with: sunrig init DIR")
