"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from ..flows.setup.new_lab import find_lab
from .terminal import echo_err

LabOption = Annotated[
    Path | None,
    Option(
        "--lab", metavar="DIR", help="The lab's folder. Default: this folder, or the nearest above it with a lab.toml."
    ),
]
FormatOption = Annotated[Literal["table", "csv", "json"], Option("--format", help="How to print the result.")]
OutputOption = Annotated[
    Path | None,
    Option("--output", "-o", metavar="FILE", help="Write to this file, in the format that its ending names."),
]
DetailsOption = Annotated[bool, Option("--details", help="Print all tables and notes.")]
DirectOption = Annotated[bool, Option("--direct", help="Run the same steps without Prefect.")]
DaskOption = Annotated[
    str | None,
    Option("--dask", metavar="ADDRESS", help='Read, derive and fit on Dask: "local", or a scheduler\'s address.'),
]


AreaOption = Annotated[
    Literal["gross", "aperture", "absorber", "projected", "footprint"] | None,
    Option(help="The reference area for all results. Default: the one that most results have."),
]
WeatherOption = Annotated[Path | None, Option(exists=True, dir_okay=False, help="An EPW, TMY2 or TMY3 file.")]


def current_root(folder: Path | None) -> Path:
    """Return the lab, after a warning if its results are older than its files or settings."""
    from ..flows.ingest.outdated import outdated

    root = find_lab(folder)
    for warning in outdated(root):
        echo_err(warning, "yellow")
    return root
