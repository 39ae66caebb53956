"""The ingest: land what is new, and update all that depends on it, in one transaction."""

import shutil
from functools import partial
from pathlib import Path

from ...analytics.comparison.ratings import rating_records
from ...analytics.comparison.side_by_side import stored_comparison
from ...analytics.rig import Rig, rig_of
from ...reports.answers.status import reject_line
from ...schemas.campaigns import of_settings
from ...schemas.collectors import LabFile
from ...schemas.errors import count, line_text
from ...schemas.load import check_fluids
from ...schemas.tables.comparison import RatingRecord
from ...schemas.tables.raw import VersionRecord
from ...sql import archive, records, warehouse, writes
from ...sql.connection import Connection
from .derive import derive, fit
from .history import Change, as_it_stands, change_of, record_run, withdrawal_of
from .land import Landed, land
from .outcome import IngestResult, with_reminders
from .plan import Plan, Work, lab_fingerprint
from .runner import Runner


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
    spare: set[str] = set()
    with warehouse.writing(root, plan.small) as db:
        changes = []
        for work, rig in zip(plan.work, rigs, strict=True):
            name = work.campaign.name
            before = as_it_stands(db, next((old for old in plan.dropped if plan.ledger.successor(old) == name), name))
            landed = runner.step(f"{name}: read", partial(land, db, root, work, runner))
            _renew_results(db, work, rig, landed, runner, result)
            plan.ledger.campaigns[name] = work.situation.holdings
            spare |= landed.spare
            if change := change_of(db, work.campaign, before, landed.versions.values(), work.situation.withdrawn):
                changes.append(change)
        changes += _drop(db, plan, result)
        ratings = records.of_lab(db, RatingRecord)
        runner.step("compare", partial(renew_comparison, db, plan.lab))
        record_run(db, changes, ratings != records.of_lab(db, RatingRecord))
        runner.say("saving")
        if plan.work:  # Before the commit: the archive may run ahead of the warehouse, but never behind it.
            archive.write_ledger(root, plan.ledger)
    archive.discard(root, spare, plan.ledger)
    return with_reminders(result, plan)


def _drop(db: Connection, plan: Plan, result: IngestResult) -> list[Change]:
    changes = []
    for name in plan.dropped:
        if new := plan.ledger.successor(name):
            writes.rename_in_history(db, name, new)
            result.messages.append(f"{name} is now {new}. Its archive, withdrawals and history have followed it.")
        else:
            changes.append(withdrawal_of(name, as_it_stands(db, name)))
            result.updated.append(name)
        writes.clear(db, writes.CAMPAIGN_TABLES, name)
    return changes


def _renew_results(db: Connection, work: Work, rig: Rig, landed: Landed, runner: Runner, result: IngestResult) -> None:
    name, versions = work.campaign.name, landed.versions
    news = _news(work, landed)
    result.files += news
    result.messages += landed.messages
    if spoiled := [it.path for it in news if it.key in work.read and it.rejects]:
        result.messages += map(reject_line, records.reject_summary(db, name, spoiled)[:3])
    touched = [
        key for key in work.before | versions if key in landed.rewritten or work.before.get(key) != versions.get(key)
    ]
    changed = [it for key in touched for it in (work.before.get(key), versions.get(key)) if it and it.rows]
    if not changed and not work.derive_all:
        return
    renewed = None if work.derive_all else changed
    runner.step(f"{name}: derive", partial(derive, db, rig, list(versions.values()), renewed, runner))
    runner.step(
        f"{name}: fit", partial(fit, db, rig, any(it.status == "stale" and it.rows for it in versions.values()))
    )
    result.updated.append(name)
    for it in records.conflict_summary(db, name):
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


def renew_comparison(db: Connection, lab: LabFile) -> None:
    writes.replace_tables(db, [RatingRecord.table], rating_records(lab))
    writes.replace_tables(db, writes.COMPARISON_TABLES, stored_comparison(records.results(db)))
    writes.set_lab_fingerprint(db, lab_fingerprint(lab))
