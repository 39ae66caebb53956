"""`sunrig ingest` and `sunrig rebuild`."""

from pathlib import Path
from typing import TYPE_CHECKING

import typer

from ..schemas.errors import SunrigError, count
from .options import DaskOption, DirectOption, FormatOption, LabOption

if TYPE_CHECKING:
    from ..flows.outcome import IngestResult

_LISTED = 8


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
    from ..flows.lab import open_lab
    from .output import progress, show, tell

    with progress() as step:
        result = open_lab(lab).ingest(direct=direct, dask=dask, rebuild=again, progress=step)
    if format == "table":
        summarise(result)
    else:
        columns = ["campaign", "path", "status", "rows", "rejects", "reason", "notes"]
        show([{name: getattr(file, name) for name in columns} for file in result.files], format, columns)
        for message in result.messages:
            tell(message)
    if not result.ok:
        raise typer.Exit(1)


def summarise(result: "IngestResult") -> None:
    from .output import say

    if not result.changed:
        say("Nothing new.")
    for campaign in sorted({file.campaign for file in result.files} | set(result.updated)):
        files = [file for file in result.files if file.campaign == campaign]
        landed = [file for file in files if file.status == "landed" and file.on_disk]
        parts = [f"{count(len(landed), 'file')} landed with {count(sum(file.rows for file in landed), 'row')}"] * bool(
            landed
        )
        for number, words in (
            (sum(file.rejects for file in landed), "left out (cells or rows)"),
            (sum(file.status == "duplicate" for file in files), "copied from another"),
            (
                sum(file.status == "landed" and not file.on_disk for file in files),
                "gone from disk, rows kept",
            ),
            (sum(file.status == "withdrawn" for file in files), "withdrawn"),
            (sum(file.status == "refused" for file in files), "refused"),
        ):
            parts += [f"{number:,} {words}"] * bool(number)
        say(f"{campaign}: {', '.join(parts) or 'results renewed'}.")
        notes: dict[str, list[str]] = {}
        for file in landed:
            for note in file.notes or []:
                notes.setdefault(note, []).append(file.path)
        for note, paths in list(notes.items())[:3]:
            more = f" and {len(paths) - 1} more" if len(paths) > 1 else ""
            say(f"  {paths[0].rpartition('/')[2]}{more}: {note}", "dim")
    for message in result.messages[: 4 * _LISTED]:
        say(message, "yellow")
    for file in result.refused[:_LISTED]:
        say(f"{'Refused' if file.status == 'refused' else 'Stale'} {file.path}: {file.reason}", "red")
    if len(result.refused) > _LISTED or len(result.messages) > 4 * _LISTED:
        say("There is more than fits here: sunrig status CAMPAIGN lists it all.")
