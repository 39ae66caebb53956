"""The ingest: land what is new, and update all that depends on it, in one transaction."""

from functools import partial
from pathlib import Path

from ...analytics.comparison.ratings import rating_records
from ...analytics.comparison.side_by_side import stored_comparison
from ...analytics.rig import Rig, rig_of
from ...reports.answers.status import reject_line
from ...schemas.collectors import LabFile
from ...schemas.errors import count
from ...schemas.load import check_fluids
from ...schemas.tables.comparison import RatingRecord
from ...sql import records, warehouse, writes
from ...sql.connection import Connection
from .derive import derive, fit
from .land import land
from .outcome import IngestResult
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
    if plan.pending:
        with warehouse.writing(root, plan.small) as db:
            for work, rig in zip(plan.work, rigs, strict=True):
                _campaign(db, work, rig, runner, result)
            for name in plan.dropped:
                writes.clear(db, writes.CAMPAIGN_TABLES, name)
                result.updated.append(name)
            runner.step("compare", partial(renew_comparison, db, plan.lab))
            runner.say("saving")
    result.messages += plan.reminders
    return result


def _campaign(db: Connection, work: Work, rig: Rig, runner: Runner, result: IngestResult) -> None:
    name = work.campaign.name
    files, changed = runner.step(f"{name}: read", partial(land, db, work, runner))
    result.files += [it for key, it in sorted(files.items()) if key in work.read or it != work.before.get(key)]
    if spoiled := [it.path for key, it in files.items() if key in work.read and it.rejects]:
        result.messages += map(reject_line, records.reject_summary(db, name, spoiled)[:3])
    if not changed and not work.derive_all:
        return
    renewed = None if work.derive_all else changed
    runner.step(f"{name}: derive", partial(derive, db, rig, list(files.values()), renewed, runner))
    runner.step(f"{name}: fit", partial(fit, db, rig))
    result.updated.append(name)
    result.messages += [
        f"Conflict: {it.file} disagrees with {it.kept_file} on {count(it.rows, 'row')}, and the latter "
        f"counts. Line {it.line}: {it.conflict}. The conflicts view lists them all."
        for it in records.conflict_summary(db, name)
    ]


def renew_comparison(db: Connection, lab: LabFile) -> None:
    writes.replace_tables(db, [RatingRecord.table], rating_records(lab))
    writes.replace_tables(db, writes.COMPARISON_TABLES, stored_comparison(records.results(db)))
    writes.set_lab_fingerprint(db, lab_fingerprint(lab))
