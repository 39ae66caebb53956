"""`sunrig ingest` and `sunrig rebuild`."""

from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from .. import api
from ..schemas.errors import SunrigError
from .options import DaskOption, DirectOption, FormatOption, LabOption
from .tables import show_rows
from .terminal import progress, say, tell

if TYPE_CHECKING:
    from ..flows.ingest.outcome import IngestResult
    from ..schemas.tables.raw import FileRecord

_LISTED = 8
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
        for line in [*result.warnings, *map(_refusal, result.refused)]:
            tell(line)
    else:
        summarise(result)
    if not result.ok:
        raise typer.Exit(1)


def _refusal(file: "FileRecord") -> str:
    return f"{file.status.title()} {file.path}: {file.reason}"


def summarise(result: "IngestResult") -> None:
    if not result.changed:
        say("Nothing new.")
    for campaign in sorted({file.campaign for file in result.files} | set(result.updated)):
        say(f"{campaign}: {result.summary_of(campaign)}.")
        for note in result.notes_of(campaign)[:3]:
            say(f"  {note}", "dim")
    for message in result.messages[: 4 * _LISTED]:
        say(message, "yellow")
    for file in result.refused[:_LISTED]:
        say(_refusal(file), "red")
    if len(result.refused) > _LISTED or len(result.messages) > 4 * _LISTED:
        say("There is more than fits here: sunrig status CAMPAIGN lists it all.")
