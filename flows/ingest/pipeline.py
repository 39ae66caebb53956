"""The ingest: land what is new, and update all that depends on it, in one transaction."""

import shutil
from functools import partial
from itertools import groupby, islice
from pathlib import Path

from ...analytics.rig import Rig, rig_of
from ...readers.settings import check_fluids
from ...reports.answers.status import reject_line
from ...schemas.campaigns import of_settings
from ...schemas.tables.comparison import RatingRecord
from ...schemas.tables.raw import VersionRecord
from ...sql import archive, records, warehouse, writes
from ...sql.connection import Connection
from ...sql.results import load_results
from ...utils.errors import count, line_text
from .comparison import Earlier, renew_comparison
from .derive import Renewal, derive
from .fit import fit
from .history import Before, Change, as_they_stand, change_of, parameters_by_campaign, record_run, withdrawal_of
from .land import Landed, land
from .outcome import IngestResult, with_reminders
from .plan import Plan, Work
from .runner import Runner, who


def rigs_of(plan: Plan) -> list[Rig]:
    """This makes the checks of settings that need more than the settings, so call it before anything changes."""
    for work in plan.work:
        check_fluids(work.campaign)
    return [rig_of(work.campaign) for work in plan.work]


def carry_out(root: Path, plan: Plan, runner: Runner) -> IngestResult:
    """The caller has held `warehouse.write_lock` since before it made the plan."""
    result, rigs = IngestResult(), rigs_of(plan)
    if not plan.pending:
        return with_reminders(result, plan)
    for leftover in warehouse.work_folder(root).glob("unpacked-*"):  # Of a run that was killed.
        shutil.rmtree(leftover, ignore_errors=True)
    names = [work.campaign.name for work in plan.work]
    touched = plan.touched
    with warehouse.writing(root, plan.small) as db:
        before = as_they_stand(db, {name: list(plan.stored.get(name, {}).values()) for name in touched})
        earlier = None if plan.lab_changed else Earlier(set(touched), load_results(db, touched))
        landed = runner.step(f"{who(names)}: read", partial(land, db, root, plan.work, runner)) if names else []
        renewals = [it for one, rig in zip(landed, rigs, strict=True) if (it := _renewal(one, rig, plan))]
        if renewals:
            result.updated = [it.name for it in renewals]
            runner.step(f"{who(result.updated)}: derive", partial(derive, db, renewals, runner))
            runner.step(f"{who(result.updated)}: fit", partial(fit, db, renewals, runner))
        _tell(db, landed, result)
        plan.ledger.campaigns |= {work.campaign.name: work.situation.holdings for work in plan.work}
        changes = _changes(db, plan, landed, before) + _drop(db, plan, before, result)
        ratings = records.of_lab(db, RatingRecord)
        runner.step("compare", partial(renew_comparison, db, plan.lab, earlier))
        record_run(db, changes, ratings != records.of_lab(db, RatingRecord))
        runner.say("saving")
        if plan.work:  # Before the commit: the archive may run ahead of the warehouse, but never behind it.
            archive.write_ledger(root, plan.ledger)
    archive.discard(root, {sha256 for it in landed for sha256 in it.spare}, plan.ledger)
    return with_reminders(result, plan)


def _renewal(landed: Landed, rig: Rig, plan: Plan) -> Renewal | None:
    work, versions = landed.work, landed.versions
    touched = [
        key for key in work.before | versions if key in landed.rewritten or work.before.get(key) != versions.get(key)
    ]
    changed = [it for key in touched for it in (work.before.get(key), versions.get(key)) if it and it.rows]
    if not changed and not work.derive_all:
        return None
    return Renewal(
        rig, list(versions.values()), None if work.derive_all else changed, rig.campaign.name not in plan.stored
    )


def _changes(db: Connection, plan: Plan, landed: list[Landed], before: dict[str, Before]) -> list[Change]:
    former_names = {plan.ledger.successor(old): old for old in reversed(plan.dropped)}
    now = parameters_by_campaign(db, [it.work.campaign.name for it in landed])
    changes = (
        change_of(it, before[former_names.get(name, name)], now[name]) for it, name in zip(landed, now, strict=True)
    )
    return [it for it in changes if it]


def _drop(db: Connection, plan: Plan, before: dict[str, Before], result: IngestResult) -> list[Change]:
    changes = []
    for name in plan.dropped:
        if new := plan.ledger.successor(name):
            writes.rename_in_history(db, name, new)
            result.messages.append(f"{name} is now {new}. Its archive, withdrawals and history have followed it.")
        else:
            changes.append(withdrawal_of(name, before[name]))
            result.updated.append(name)
    writes.clear(db, writes.CAMPAIGN_TABLES, plan.dropped)
    return changes


def _tell(db: Connection, landed: list[Landed], result: IngestResult) -> None:
    spoiled = []
    for one in landed:
        news = _news(one.work, one)
        result.files += news
        result.messages += one.messages
        spoiled += [it for it in news if it.key in one.work.read and it.rejects]
    rejects = (
        records.reject_summary(db, [it.campaign for it in spoiled], [it.path for it in spoiled]) if spoiled else []
    )
    for _, own in groupby(rejects, lambda it: it.campaign):
        result.messages += map(reject_line, islice(own, 3))
    for it in records.conflict_summary(db, result.updated):
        result.warn(
            f"Conflict: {it.file} disagrees with {it.kept_file} on {count(it.rows, 'row')}, and the latter "
            f"counts. {line_text(it.line).capitalize()}: {it.conflict}. The conflicts view lists them all."
        )


def _news(work: Work, landed: Landed) -> list[VersionRecord]:
    """The files that the user should hear of. A refusal is news once, and again only if the file or settings change."""

    def state(it: VersionRecord) -> tuple[str, str, bool]:
        return it.status, of_settings(it.fingerprint), it.path == it.file and not it.on_disk

    before = {(it.source, it.file, it.sha256): state(it) for it in work.before.values()}
    news = []
    for key, it in sorted(landed.versions.items()):
        was = before.get((it.source, it.file, it.sha256))
        read_again = key in work.read and not work.read_all and (it.status != "refused" or not it.fingerprint)
        still_stale = was is not None and was[0] == it.status == "stale"
        if not it.superseded and not still_stale and (was != state(it) or read_again):
            news.append(it)
    return news
