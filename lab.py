"""The Python API: a lab folder, and what can be done with it."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import api
from .schemas.progress import Progress, silent

if TYPE_CHECKING:
    import polars as pl

    from .flows.ingest.outcome import IngestResult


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
        progress: Progress | None = None,
    ) -> "IngestResult":
        """Land what is new and update all that depends on it.

        With `direct=False` it runs as a Prefect flow, as it does with `dask` ("local", or a scheduler's
        address). `rebuild` derives everything again. `progress` is called with a line of text for each step.
        """
        return api.ingest(self.root, direct=direct, dask=dask, rebuild=rebuild, progress=progress or silent)

    def query(self, sql: str, parameters: list[Any] | dict[str, Any] | None = None) -> "pl.DataFrame":
        """Run read-only SQL. `parameters` fill its `?` or `$name` places."""
        return api.query(self.root, sql, parameters)


def open_lab(folder: str | Path | None = None) -> Lab:
    """The lab in `folder`; by default the nearest folder, from the current one up, with a lab.toml."""
    return Lab(api.find_lab(folder))
