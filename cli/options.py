"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

LabOption = Annotated[
    Path | None,
    Option("--lab", metavar="DIR", help="The lab. Default: the nearest folder above with a lab.toml."),
]
FormatOption = Annotated[Literal["table", "csv", "json"], Option("--format", help="How to print the result.")]
DirectOption = Annotated[bool, Option("--direct", help="Run the same steps without Prefect.")]
DaskOption = Annotated[
    str | None,
    Option("--dask", metavar="ADDRESS", help='Read and derive on Dask: "local", or a scheduler\'s address.'),
]


def root_of(folder: Path | None) -> Path:
    from ..flows.lab import open_lab

    return open_lab(folder).root


def current_root(folder: Path | None) -> Path:
    """The lab, after a warning if its results are older than its files or settings."""
    from ..flows.status import behind
    from ..sql.warehouse import FILE
    from .output import tell

    root = root_of(folder)
    for warning in behind(root) if (root / FILE).exists() else []:
        tell(warning, "yellow")
    return root
