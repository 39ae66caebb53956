"""`sunrig ingest` and `sunrig rebuild`."""

from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from .. import api
from ..utils.errors import SunrigError
from .options import DaskOption, DirectOption, FormatOption, LabOption
from .tables import show_rows
from .terminal import progress, say, tell

if TYPE_CHECKING:
    from ..flows.ingest.outcome import IngestResult

_STYLES = {"plain": "", "note": "dim", "warning": "yellow", "error": "red"}
_FIELDS = ["campaign", "path", "status", "rows", "rejects", "reason", "notes"]


def ingest(
    lab: LabOption = None,
    direct: DirectOption = False,
    dask: DaskOption = None,
    quiet: Annotated[bool, Option("--quiet", "-q", help="Print only what needs attention, as for cron.")] = False,
    format: FormatOption = "table",
) -> None:
    """Land new and changed files, and update all that depends on them."""
    if direct and dask:
        raise SunrigError("--dask runs through Prefect, so it cannot go with --direct. Leave one out.")
    with progress(quiet) as step:
        result = api.ingest(api.find_lab(lab), direct=direct, dask=dask, rebuild=False, progress=step)
    _finish(result, format, quiet)


def rebuild(lab: LabOption = None, dask: DaskOption = None, format: FormatOption = "table") -> None:
    """Ingest, read every file again from the disk or the archive, and derive every result again."""
    with progress() as step:
        result = api.ingest(api.find_lab(lab), direct=True, dask=dask, rebuild=True, progress=step)
    _finish(result, format, quiet=False)


def _finish(result: "IngestResult", format: str, quiet: bool) -> None:
    if format != "table":
        show_rows([{name: getattr(file, name) for name in _FIELDS} for file in result.files], format, _FIELDS)
        for message in result.warnings if quiet else result.messages:
            tell(message)
    elif quiet:
        for line in [*result.warnings, *result.refusals]:
            tell(line)
    else:
        summarise(result)
    if not result.ok:
        raise typer.Exit(1)


def summarise(result: "IngestResult") -> None:
    for kind, line in result.lines():
        say(line, _STYLES[kind])
