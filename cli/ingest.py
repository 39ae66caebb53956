"""`sunrig ingest` and `sunrig rebuild`."""

from pathlib import Path
from typing import TYPE_CHECKING

import typer

from .. import api
from ..schemas.errors import SunrigError
from .options import DaskOption, DirectOption, FormatOption, LabOption
from .tables import show_rows
from .terminal import progress, say, tell

if TYPE_CHECKING:
    from ..flows.ingest.outcome import IngestResult

_LISTED = 8
_FIELDS = ["campaign", "path", "status", "rows", "rejects", "reason", "notes"]


def ingest(
    lab: LabOption = None,
    direct: DirectOption = False,
    dask: DaskOption = None,
    format: FormatOption = "table",
) -> None:
    """Land new and changed files, and update all that depends on them."""
    if direct and dask:
        raise SunrigError("--dask runs through Prefect, so it cannot go with --direct. Leave one out.")
    _run(lab, direct, dask, False, format)


def rebuild(lab: LabOption = None, dask: DaskOption = None, format: FormatOption = "table") -> None:
    """Ingest, and derive every result again from the landed rows."""
    _run(lab, True, dask, True, format)


def _run(lab: Path | None, direct: bool, dask: str | None, again: bool, format: str) -> None:
    with progress() as step:
        result = api.ingest(api.find_lab(lab), direct=direct, dask=dask, rebuild=again, progress=step)
    if format == "table":
        summarise(result)
    else:
        show_rows([{name: getattr(file, name) for name in _FIELDS} for file in result.files], format, _FIELDS)
        for message in result.messages:
            tell(message)
    if not result.ok:
        raise typer.Exit(1)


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
        say(f"{file.status.title()} {file.path}: {file.reason}", "red")
    if len(result.refused) > _LISTED or len(result.messages) > 4 * _LISTED:
        say("There is more than fits here: sunrig status CAMPAIGN lists it all.")
