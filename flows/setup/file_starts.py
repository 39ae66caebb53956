"""Files whose rows have no date. Each gets its own start, in its name, so that the next day cannot land on this one."""

from datetime import date, datetime
from pathlib import Path

from ...readers.inspection import Inspection
from ...reports.wording.remedies import root_cause
from ...schemas.diagnostics import Diagnostic
from ...utils.errors import SunrigError


def lacking_start(refusal: Diagnostic | None) -> type[date] | None:
    """Return what a refused file lacks: a date, or for elapsed times a date with a time."""
    cause = refusal and root_cause(refusal)
    if cause and cause.code == "test_day_unknown" and cause.parameters["cause"].code == "no_date_given":
        return date
    return datetime if cause and cause.code == "elapsed_start_unknown" else None


def lacking_in(inspection: Inspection[Diagnostic]) -> type[date] | None:
    """Return what a file without settings lacks: a date, or a date with a time.

    A workbook with several sheets gives None, because its sheets may be from different days.
    """
    if inspection.other_sheets:
        return None
    return datetime if inspection.stopwatch and not inspection.stopwatch.start else lacking_start(inspection.problem)


def name_with_start(path: Path, start: date) -> None:
    has_seconds = isinstance(start, datetime) and start.second
    stamp = start.strftime("%Y%m%d_%H%M" + "%S" * bool(has_seconds) if isinstance(start, datetime) else "%Y-%m-%d")
    if (named := path.with_name(f"{stamp} {path.name}")).exists():
        raise SunrigError(f"Another of these files is named {named.name} already.")
    path.rename(named)
