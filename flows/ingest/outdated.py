"""Whether a lab's results are older than its files or settings."""

from pathlib import Path

from ...schemas.tables.raw import VersionRecord
from ...sql import warehouse
from ...utils.errors import Busy, Damaged, SunrigError
from .plan import Plan, make_plan
from .reminders import silences


def outdated(root: Path, with_reminders: bool = False) -> list[str]:
    """Warnings for the user. The reminders are those that `status` does not give for each campaign."""
    if not (root / warehouse.FILE).exists():
        return []
    if isinstance(plan := _plan_or_fault(root), str):
        return [f"These results are from earlier settings. The present ones have a fault:\n{plan}"]
    warnings = []
    if plan.pending:
        what = f"Files or settings of {', '.join(plan.touched)}" if plan.touched else "The ratings, or sunrig itself,"
        warnings.append(f"{what} have changed since these results. Run: sunrig ingest")
    return warnings + (_reminders(plan) if with_reminders else stale_warnings(plan.versions))


def waiting(root: Path) -> tuple[list[str], list[str]]:
    """The campaigns that an ingest would change, and reminders; or else what is wrong with the settings."""
    if isinstance(plan := _plan_or_fault(root), str):
        return [], [plan]
    return plan.touched, _reminders(plan) if plan.on_disk or plan.versions else []


def _plan_or_fault(root: Path) -> Plan | str:
    try:
        return make_plan(root)
    except (Busy, Damaged):
        raise
    except SunrigError as error:
        return str(error)


def _reminders(plan: Plan) -> list[str]:
    return plan.reminders + silences(plan.on_disk.values(), plan.versions)


def stale_warnings(versions: list[VersionRecord]) -> list[str]:
    warnings = []
    for name in dict.fromkeys(it.campaign for it in versions if it.status == "stale" and it.rows):
        warnings.append(
            f"Some rows of {name} were read under earlier settings, such as another calibration. "
            f"See: sunrig status {name}"
        )
    unread = (it.campaign for it in versions if it.status == "refused" and not it.on_disk and not it.rows)
    return warnings + [
        f"Rows of {name} that once landed are left out, as the settings no longer fit their file. See: sunrig ingest"
        for name in dict.fromkeys(unread)
    ]
