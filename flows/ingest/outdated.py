"""Whether a lab's results are older than its files or settings."""

from dataclasses import dataclass, field
from pathlib import Path

from ...reports.wording.messages import message
from ...schemas.tables.raw import VersionRecord
from ...schemas.withdrawals import Withdrawal
from ...sql import warehouse
from ...utils.errors import Busy, Damaged, SunrigError
from .plan import Plan
from .reminders import reminders, silences, study_warnings
from .scan import plan_ingest


def outdated(root: Path, with_reminders: bool = False) -> list[str]:
    """Return warnings for the user. The reminders are those that `status` does not give for each campaign."""
    if not (root / warehouse.FILE).exists():
        return []
    if isinstance(plan := _plan_or_fault(root), str):
        return [f"These results were calculated with earlier settings. The current settings have an error:\n{plan}"]
    warnings = [
        f"The settings of {name} have an error, so any results of it are from earlier settings:\n{fault}"
        for name, fault in plan.settings.faults.items()
    ]
    if plan.outdated or plan.compare_all:
        what = (
            f"Files or settings of {', '.join(_by_study(plan))}" if plan.outdated else "The ratings, or sunrig itself,"
        )
        warnings.append(f"{what} have changed since these results were calculated. Run: sunrig ingest")
    return (
        warnings
        + _stored_warnings(plan)
        + (_reminders(plan) if with_reminders else stale_warnings(plan.stored_versions))
    )


def _by_study(plan: Plan) -> list[str]:
    """Return the outdated campaigns, with a study's name in place of each of its own."""
    studies = {name: state.study for name, state in plan.manifest.campaigns.items()}
    studies |= {campaign.name: campaign.names[-1] for campaign in plan.settings.campaigns}
    return list(dict.fromkeys(studies.get(name) or name for name in plan.outdated))


@dataclass(frozen=True)
class LabState:
    waiting: list[str] = field(default_factory=list)  # The campaigns that an ingest would change, and their studies.
    warnings: list[str] = field(default_factory=list)
    faults: dict[str, str] = field(default_factory=dict)  # What is wrong with the settings of a campaign or a study.
    withdrawn: list[Withdrawal] = field(default_factory=list)  # Whole campaigns and studies.
    new: list[str] = field(default_factory=list)  # The campaigns and studies that await their first ingest.


def lab_state(root: Path) -> LabState:
    """Return what is known of a lab beside its stored results."""
    if isinstance(plan := _plan_or_fault(root), str):
        return LabState(warnings=[plan])
    stored = {planned.campaign.names[-1] for planned in plan.campaigns if planned.is_stored}
    return LabState(
        [*plan.outdated, *_by_study(plan)],
        _stored_warnings(plan) + _reminders(plan) if plan.campaigns or plan.stored_versions else [],
        plan.settings.faults,
        [entry for entry in plan.settings.withdrawn if entry.is_campaign],
        sorted({planned.campaign.names[-1] for planned in plan.campaigns} - stored),
    )


def _plan_or_fault(root: Path) -> Plan | str:
    try:
        return plan_ingest(root)
    except (Busy, Damaged):
        raise
    except SunrigError as error:
        return str(error)


def _stored_warnings(plan: Plan) -> list[str]:
    """Return what the last ingest found that bears on every answer: failed campaigns, and readings that count twice."""
    failures = [
        campaign.last_failure for campaign in plan.campaigns if campaign.last_failure and campaign.changes_results
    ]
    return failures + [row.message for row in plan.scan.imported.diagnostics if row.code == "readings_repeated"]


def _reminders(plan: Plan) -> list[str]:
    return [message(diagnostic) for diagnostic in (*reminders(plan), *study_warnings(plan), *silences(plan))]


def stale_warnings(versions: list[VersionRecord]) -> list[str]:
    """Warn of rows that were read under earlier settings, or that can no longer be read."""
    stale = (record.campaign for record in versions if record.status == "stale" and record.rows)
    unread = (
        record.campaign for record in versions if record.status == "refused" and not (record.on_disk or record.rows)
    )
    return [
        f"Some rows of {name} were read with earlier settings, such as another calibration. See: sunrig status {name}"
        for name in dict.fromkeys(stale)
    ] + [
        f"Some rows of {name} that were imported earlier are now left out, because their file can no longer be read. "
        f"See: sunrig status {name}"
        for name in dict.fromkeys(unread)
    ]
