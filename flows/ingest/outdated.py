"""Whether a lab's results are older than its files or settings."""

from pathlib import Path

from ...schemas.errors import SunrigError
from ...sql import warehouse
from .plan import make_plan


def outdated(root: Path, with_reminders: bool = False) -> list[str]:
    """Warnings for the user. The reminders are those that `status` does not give for each campaign."""
    if not (root / warehouse.FILE).exists():
        return []
    try:
        plan = make_plan(root)
    except SunrigError as error:
        return [f"These results are from earlier settings. The present ones have a fault:\n{error}"]
    warnings = []
    if plan.pending:
        names = ", ".join([*(work.campaign.name for work in plan.work), *plan.dropped])
        what = f"Files or settings of {names}" if names else "The ratings, or sunrig itself,"
        warnings.append(f"{what} have changed since these results. Run: sunrig ingest")
    if with_reminders:
        warnings += [line for line in plan.reminders if " is still " not in line]
    return warnings
