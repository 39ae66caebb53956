"""Whether a lab's results are older than its files or settings."""

from pathlib import Path

from ...schemas.errors import Busy, Damaged, SunrigError
from ...schemas.tables.raw import VersionRecord
from ...sql import warehouse
from .plan import make_plan
from .reminders import silences


def outdated(root: Path, with_reminders: bool = False) -> list[str]:
    """Warnings for the user. The reminders are those that `status` does not give for each campaign."""
    if not (root / warehouse.FILE).exists():
        return []
    try:
        plan = make_plan(root)
    except (Busy, Damaged):
        raise
    except SunrigError as error:
        return [f"These results are from earlier settings. The present ones have a fault:\n{error}"]
    warnings, stored = [], [it for versions in plan.stored.values() for it in versions.values()]
    if plan.pending:
        names = ", ".join([*(work.campaign.name for work in plan.work), *plan.dropped])
        what = f"Files or settings of {names}" if names else "The ratings, or sunrig itself,"
        warnings.append(f"{what} have changed since these results. Run: sunrig ingest")
    if with_reminders:
        return warnings + plan.reminders + silences(plan.on_disk.values(), stored)
    return warnings + stale_warnings(stored)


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


def waiting(root: Path) -> tuple[list[str], list[str]]:
    """The campaigns that an ingest would change, and reminders; or else what is wrong with the settings."""
    try:
        plan = make_plan(root)
    except (Busy, Damaged):
        raise
    except SunrigError as error:
        return [], [str(error)]
    stored = [it for versions in plan.stored.values() for it in versions.values()]
    names = [*(work.campaign.name for work in plan.work), *plan.dropped]
    return names, plan.reminders + silences(plan.on_disk.values(), stored) if plan.on_disk or stored else []
