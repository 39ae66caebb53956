"""`sunrig audit`, `serve`, `backup`, `restore` and `withdraw`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ..flows.setup.new_lab import find_lab
from ..reports.text.text_table import TextTable
from ..utils.errors import count
from .ingest import print_summary
from .options import DaskOption, FormatOption, LabOption, current_root
from .tables import show_rows, show_text
from .terminal import echo, echo_err, progress


def audit(
    campaigns: Annotated[list[str] | None, Argument(help="Default: all.")] = None,
    all_: Annotated[bool, Option("--all", help="List every check, not only the findings.")] = False,
    lab: LabOption = None,
    format: FormatOption = "table",
) -> None:
    """Look for what is wrong with data that seem valid, and write Data Docs."""
    from ..flows.upkeep.audit import audit

    root = current_root(lab)
    with progress() as step:
        outcome = audit(root, campaigns, step)
    if all_:
        show_rows([vars(result) for result in outcome.results], format)
    elif format != "table":
        show_rows(
            [vars(finding) for finding in outcome.findings],
            format,
            ["campaign", "check_name", "channel", "days", "finding", "cause"],
        )
    elif outcome.findings:
        body = [
            [finding.campaign, finding.check_name, f"{finding.finding} {finding.cause}"] for finding in outcome.findings
        ]
        show_text(TextTable("Findings", ["Campaign", "Check", "What, when and why"], body, groups=1, words=(1, 2)))
    summary = (
        f"{count(len(outcome.results), 'check')}, {count(len(outcome.findings), 'finding')}. Data Docs: {outcome.docs}"
    )
    echo(
        summary if outcome.results else "There are no timed rows, so there is nothing to audit.",
        stderr=format != "table",
    )
    if outcome.findings:
        raise typer.Exit(1)


def serve(
    every: Annotated[str | None, Option(help="Run at this interval, such as 15m.")] = None,
    cron: Annotated[str | None, Option(help="Or on this cron schedule, in this machine's time zone.")] = None,
    port: Annotated[int, Option(min=0, max=65535, help="Of Prefect's UI, on 127.0.0.1. 0 takes any free one.")] = 4200,
    dask: DaskOption = None,
    lab: LabOption = None,
) -> None:
    """Ingest on a schedule, and audit and refresh the report when something has changed."""
    from ..flows import start

    start.serve(find_lab(lab), every, cron, port, dask, echo_err)
    echo_err("Stopped.")


def backup(
    target: Annotated[Path | None, Argument(help="A new file, or a folder. Default: the lab's backups folder.")] = None,
    lab: LabOption = None,
) -> None:
    """Copy the warehouse, the archive and the settings into one file, and read it back."""
    from ..flows.upkeep.backup import backup, lost_files

    with progress() as step:
        saved = backup(find_lab(lab), target, step)
    echo(str(saved))
    for sentence in lost_files(find_lab(lab)):
        echo_err(sentence, "yellow")


def restore(
    backup: Annotated[Path, Argument(help="A file that `sunrig backup` wrote.")],
    lab: Annotated[
        Path | None, Option(metavar="DIR", help="The lab, or a new folder. Default: the nearest lab above.")
    ] = None,
) -> None:
    """Put a backup back. The present warehouse is kept, and nothing leaves the archive."""
    from ..flows.ingest.outdated import outdated
    from ..flows.upkeep.backup import restore

    root = lab.expanduser().resolve() if lab else find_lab(None)
    with progress() as step:
        remarks = restore(root, backup, step)
    echo("\n".join([f"Restored {backup}.", *remarks]))
    for warning in outdated(root):
        echo_err(warning, "yellow")


def withdraw(
    target: Annotated[str, Argument(help="A campaign's name, a raw file's path or name, or one version: NAME@HASH.")],
    reason: Annotated[str, Option(help="Kept in withdrawn.toml and in the files table.")] = "withdrawn on purpose",
    undo: Annotated[bool, Option("--undo", help="Let it land again.")] = False,
    lab: LabOption = None,
) -> None:
    """Take a campaign, a file or one version of it out of the results, and keep it out. Nothing is deleted."""
    from ..flows.upkeep.withdraw import withdraw

    with progress() as step:
        result = withdraw(find_lab(lab), target, reason or "withdrawn on purpose", undo, step)
    print_summary(result)
    if undo:
        echo(f"{target} may land again.")
    else:
        echo(f"{target} is withdrawn. withdrawn.toml records it, and --undo reverses it.")
