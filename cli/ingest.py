"""`sunrig ingest` and `sunrig rebuild`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from ..flows.setup.new_lab import find_lab
from ..utils.errors import SunrigError
from .options import DaskOption, DirectOption, FormatOption, LabOption
from .tables import show_rows
from .terminal import echo, echo_err, progress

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
    test_alerts: Annotated[
        bool, Option("--test-alerts", help="Only send a test message to the recipients under [alerts] in lab.toml.")
    ] = False,
) -> None:
    """Import new and changed files, and update the results."""
    if test_alerts:
        return _test_alerts(find_lab(lab))
    if direct and dask:
        raise SunrigError("--dask runs through Prefect, so it cannot be combined with --direct. Leave one out.")
    _ingest_and_exit(find_lab(lab), direct, dask, False, format, quiet)


def _test_alerts(root: Path) -> None:
    from ..flows.alerts.sending import send_trial_alerts

    faults = send_trial_alerts(root)
    for number, fault in enumerate(faults, 1):
        echo(fault or f"The test message was sent to recipient {number}.", "red" if fault else "")
    if any(faults):
        raise typer.Exit(1)


def rebuild(lab: LabOption = None, dask: DaskOption = None, format: FormatOption = "table") -> None:
    """Read every file again, and calculate every result again."""
    _ingest_and_exit(find_lab(lab), True, dask, True, format, quiet=False)


def _ingest_and_exit(root: Path, direct: bool, dask: str | None, rebuild: bool, format: str, quiet: bool) -> None:
    from ..flows import start
    from ..flows.ingest.outcome import IngestIncomplete

    try:
        with progress(quiet) as step:
            result = start.ingest(root, direct, dask, rebuild, step, is_command=True)
    except IngestIncomplete as incomplete:
        if incomplete.result.changed or incomplete.result.failures:
            _print_result(incomplete.result, format, quiet)
        raise
    _print_result(result, format, quiet)
    if not result.ok:
        raise typer.Exit(1)


def _print_result(result: "IngestResult", format: str, quiet: bool) -> None:
    if format != "table":
        show_rows([{name: getattr(file, name) for name in _FIELDS} for file in result.files], format, _FIELDS)
        for message in (*(result.warnings if quiet else result.messages), *result.failures.values()):
            echo_err(message)
    elif quiet:
        for line in [*result.warnings, *result.refusals, *result.failures.values()]:
            echo_err(line)
    else:
        print_summary(result)


def print_summary(result: "IngestResult") -> None:
    for kind, line in result.lines():
        echo(line, _STYLES[kind])
