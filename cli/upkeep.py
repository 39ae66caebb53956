"""`sunrig audit`, `serve`, `backup`, `restore` and `withdraw`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ..flows.setup.new_lab import find_lab
from ..utils.errors import count
from .ingest import print_summary
from .options import DaskOption, FormatOption, LabOption, current_root
from .tables import show_list, show_rows
from .terminal import echo, echo_err, progress


def audit(
    campaigns: Annotated[list[str] | None, Argument(help="Campaigns or studies. Default: all.")] = None,
    all_: Annotated[bool, Option("--all", help="List every check, not only the findings.")] = False,
    lab: LabOption = None,
    format: FormatOption = "table",
) -> None:
    """Look for stuck sensors, wrong clocks and similar faults."""
    from ..flows.upkeep.audit import audit

    root = current_root(lab)
    with progress() as step:
        outcome = audit(root, campaigns, step)
    summary = "The rows have no times, so there is nothing to audit."
    if outcome.results:
        checks, findings = count(len(outcome.results), "check"), count(len(outcome.findings), "finding")
        summary = f"The audit made {checks}, with {findings}. Data Docs: {outcome.docs}"
    echo(f"{summary}\n" if format == "table" else summary, stderr=format != "table")
    if all_:
        show_rows([vars(result) for result in outcome.results], format)
    elif format != "table":
        show_rows(
            [vars(finding) for finding in outcome.findings],
            format,
            ["campaign", "check_name", "channel", "days", "finding", "cause"],
        )
    else:
        for campaign in dict.fromkeys(finding.campaign for finding in outcome.findings):
            own = [finding for finding in outcome.findings if finding.campaign == campaign]
            show_list(campaign, [f"{finding.finding} {finding.cause} (Check: {finding.check_name})" for finding in own])
    if outcome.findings:
        raise typer.Exit(1)


def serve(
    every: Annotated[str | None, Option(help="Run at this interval, such as 15m.")] = None,
    cron: Annotated[str | None, Option(help="Or run on this cron schedule, in this machine's time zone.")] = None,
    port: Annotated[
        int, Option(min=0, max=65535, help="Port of Prefect's UI, on 127.0.0.1. 0 chooses a free one.")
    ] = 4200,
    dask: DaskOption = None,
    lab: LabOption = None,
) -> None:
    """Ingest on a schedule, and keep the audit and report up to date."""
    from ..flows import start

    start.serve(find_lab(lab), every, cron, port, dask, echo_err)
    echo_err("Stopped.")


def backup(
    target: Annotated[Path | None, Argument(help="A new file, or a folder. Default: the lab's backups folder.")] = None,
    lab: LabOption = None,
) -> None:
    """Copy the warehouse, archive and settings into one checked file."""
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
    """Restore a backup. The current warehouse and archive are kept."""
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
    reason: Annotated[
        str, Option(help="Why it is withdrawn. This is kept in withdrawn.toml and the table files.")
    ] = "withdrawn on purpose",
    undo: Annotated[bool, Option("--undo", help="Import it again.")] = False,
    lab: LabOption = None,
) -> None:
    """Leave a campaign or file out of results, without deleting it."""
    from ..flows.upkeep.withdraw import withdraw

    with progress() as step:
        result = withdraw(find_lab(lab), target, reason or "withdrawn on purpose", undo, step)
    print_summary(result)
    if undo:
        echo(f"{target} is no longer withdrawn.")
    else:
        echo(f"{target} is withdrawn. This is recorded in withdrawn.toml. To reverse it, use --undo.")
