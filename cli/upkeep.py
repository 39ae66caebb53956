"""`sunrig audit`, `serve`, `backup`, `restore` and `withdraw`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from .. import api
from ..reports.text.text_table import TextTable
from ..utils.errors import count
from .ingest import summarise
from .options import DaskOption, FormatOption, LabOption, current_root
from .tables import show_rows, show_text
from .terminal import progress, say, tell


def audit(
    campaigns: Annotated[list[str] | None, Argument(help="Default: all.")] = None,
    all_: Annotated[bool, Option("--all", help="List every check, not only the findings.")] = False,
    lab: LabOption = None,
    format: FormatOption = "table",
) -> None:
    """Look for what is wrong with data that seem valid, and write Data Docs."""
    root = current_root(lab)
    with progress() as step:
        found = api.audit(root, campaigns, step)
    if all_:
        show_rows([vars(it) for it in found.results], format)
    elif format != "table":
        show_rows(
            [vars(it) for it in found.findings],
            format,
            ["campaign", "check_name", "channel", "days", "finding", "cause"],
        )
    elif found.findings:
        body = [[it.campaign, it.check_name, f"{it.finding} {it.cause}"] for it in found.findings]
        show_text(TextTable("Findings", ["Campaign", "Check", "What, when and why"], body, groups=1, words=(1, 2)))
    summary = f"{count(len(found.results), 'check')}, {count(len(found.findings), 'finding')}. Data Docs: {found.docs}"
    say(
        summary if found.results else "There are no timed rows, so there is nothing to audit.", stderr=format != "table"
    )
    if found.findings:
        raise typer.Exit(1)


def serve(
    every: Annotated[str | None, Option(help="Run at this interval, such as 15m.")] = None,
    cron: Annotated[str | None, Option(help="Or on this cron schedule, in this machine's time zone.")] = None,
    port: Annotated[int, Option(min=0, max=65535, help="Of Prefect's UI, on 127.0.0.1. 0 takes any free one.")] = 4200,
    dask: DaskOption = None,
    lab: LabOption = None,
) -> None:
    """Ingest on a schedule, and audit and refresh the report when something has changed."""
    api.serve(api.find_lab(lab), every, cron, port, dask, tell)
    tell("Stopped.")


def backup(
    target: Annotated[Path | None, Argument(help="A new file, or a folder. Default: the lab's backups folder.")] = None,
    lab: LabOption = None,
) -> None:
    """Copy the warehouse, the archive and the settings into one file, and read it back."""
    with progress() as step:
        saved = api.backup(api.find_lab(lab), target, step)
    say(str(saved))


def restore(
    backup: Annotated[Path, Argument(help="A file that `sunrig backup` wrote.")],
    lab: Annotated[
        Path | None, Option(metavar="DIR", help="The lab, or a new folder. Default: the nearest lab above.")
    ] = None,
) -> None:
    """Put a backup back. The present warehouse is kept, and nothing leaves the archive."""
    root = lab.expanduser().resolve() if lab else api.find_lab(None)
    with progress() as step:
        remarks = api.restore(root, backup, step)
    say("\n".join([f"Restored {backup}.", *remarks]))
    for warning in api.outdated(root):
        tell(warning, "yellow")


def withdraw(
    target: Annotated[str, Argument(help="A campaign's name, a raw file's path or name, or one version: NAME@HASH.")],
    reason: Annotated[str, Option(help="Kept in withdrawn.toml and in the files table.")] = "withdrawn on purpose",
    undo: Annotated[bool, Option("--undo", help="Let it land again.")] = False,
    lab: LabOption = None,
) -> None:
    """Take a campaign, a file or one version of it out of the results, and keep it out. Nothing is deleted."""
    with progress() as step:
        result = api.withdraw(api.find_lab(lab), target, reason or "withdrawn on purpose", undo, step)
    summarise(result)
    if undo:
        say(f"{target} may land again.")
    else:
        say(f"{target} is withdrawn. withdrawn.toml records it, and --undo reverses it.")
