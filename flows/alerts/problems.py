"""What is wrong with a lab now, as far as somebody should be told."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ...readers.settings import read_settings
from ...reports.wording.messages import message
from ...schemas.diagnostics import Diagnostic
from ...schemas.tables.health import AuditResultRecord, FindingRecord
from ...sql import records, warehouse
from ..ingest.plan import Plan
from ..ingest.reminders import reminders, silences, study_warnings
from ..ingest.scan import plan_ingest

FAILED_RUN, FINDING = "failed_run", "finding"
_KIND_OF_REMINDER = {"logger_silent": "silent", "site_unreachable": "unreachable", "folder_missing": "unreachable"}


class Problem(NamedTuple):
    """The first three fields identify it. Its text may change while it lasts."""

    kind: str
    campaign: str  # Or a study. It is empty for a problem of the whole lab.
    subject: str
    site: str
    text: str  # The cause and the remedy.

    @property
    def key(self) -> tuple[str, str, str]:
        return self.kind, self.campaign, self.subject


def present_problems(root: Path, before: list[Problem]) -> list[Problem]:
    """Return the problems that the lab's files, settings and last audit show.

    An ingest clears a campaign's findings. They still stand until an audit has looked again.
    """
    plan = plan_ingest(root)
    sites = {name: campaign.campaign.config.site for campaign in plan.campaigns for name in campaign.campaign.names}
    problems, audited = list(_of_ingest(plan)), set()
    if plan.scan.imported.exists:
        with warehouse.reading(root) as db:
            audited = {result.campaign for result in records.of_lab(db, AuditResultRecord)}
            problems += [
                (FINDING, row.campaign, f"{row.check_name} of {row.channel}", f"{row.finding} {row.cause}")
                for row in records.of_lab(db, FindingRecord)
            ]
    unknown = plan.settings.faults.keys() | {
        name for name, state in plan.manifest.campaigns.items() if state.study in plan.settings.faults
    }
    standing = [
        problem
        for problem in before
        if (problem.kind == FINDING and problem.campaign in sites.keys() - audited)
        or (problem.campaign in unknown and problem.kind != "settings")  # Nothing of it can be looked at now.
    ]
    sites = {problem.campaign: problem.site for problem in before} | sites
    now = [
        Problem(kind, campaign, subject, sites.get(campaign, ""), text) for kind, campaign, subject, text in problems
    ]
    return list({problem.key: problem for problem in (*standing, *now)}.values())


def watched_names(root: Path) -> set[str]:
    """Return the names of the campaigns and studies that have settings and are not withdrawn."""
    settings = read_settings(root)
    withdrawn = {entry.campaign for entry in settings.withdrawn if entry.is_campaign}
    watched = (campaign for campaign in settings.campaigns if withdrawn.isdisjoint(campaign.names))
    return {*settings.faults, *(name for campaign in watched for name in campaign.names)}


def _of_ingest(plan: Plan) -> Iterator[tuple[str, str, str, str]]:
    for name, fault in plan.settings.faults.items():
        yield "settings", name, "", fault
    for campaign in plan.campaigns:
        if campaign.last_failure:
            yield "campaign_failed", campaign.name, "", campaign.last_failure
        for record in campaign.stored.values():
            if record.status == "refused" and record.on_disk:
                yield "refused", campaign.campaign.names[-1], record.path, f"{record.path}: {record.reason}"
    owners = {campaign.campaign.settings_path: campaign.campaign.names[-1] for campaign in plan.campaigns}
    owners |= {study.table: name for name, study in plan.settings.studies.items()}
    for reminder in (*reminders(plan), *silences(plan), *study_warnings(plan)):
        if reminder.severity == "error":
            yield *_identity(reminder, owners), message(reminder)


def _identity(reminder: Diagnostic, owners: dict[str, str]) -> tuple[str, str, str]:
    given = reminder.parameters
    campaign = given.get("campaign") or owners.get(given.get("settings") or given.get("table") or "", "")
    subject = given.get("folder") or given.get("pattern") or given.get("sheet") or reminder.code
    return _KIND_OF_REMINDER.get(reminder.code, "not_read"), campaign, subject
