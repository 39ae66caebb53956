"""The ingest: land what is new, and update all that depends on it, in one transaction."""

import threading
from functools import partial
from importlib import import_module
from pathlib import Path

from ..analytics.comparison import stored_tables
from ..analytics.entries import rating_rows
from ..analytics.rig import Rig, rig_of
from ..schemas.collectors import LabFile
from ..schemas.errors import count
from ..schemas.load import check_fluids
from ..sql import facts, store, warehouse
from ..sql.frames import Connection
from .derive import derive, fit
from .land import land
from .outcome import IngestResult
from .plan import Plan, Work, lab_fingerprint
from .runner import Runner
from .status import reject_lines


def check(plan: Plan) -> list[Rig]:
    """The checks of settings that need more than the settings, made before anything changes."""
    for work in plan.work:
        check_fluids(work.campaign)
    return [rig_of(work.campaign) for work in plan.work]


def carry_out(root: Path, plan: Plan, runner: Runner) -> IngestResult:
    """The caller has held `warehouse.write_lock` since before it made the plan."""
    result, rigs = IngestResult(), check(plan)
    # Creating or copying the warehouse leaves Python idle, so the fits' imports can be done meanwhile.
    importing = threading.Thread(target=lambda: [import_module(f"scipy.{part}") for part in ("linalg", "special")])
    importing.start()
    with warehouse.writing(root, plan.small) as db:
        importing.join()
        for work, rig in zip(plan.work, rigs, strict=True):
            _campaign(db, work, rig, runner, result)
        for name in plan.dropped:
            store.clear(db, store.CAMPAIGN_TABLES, name)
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
        result.messages += reject_lines(facts.reject_summary(db, name, spoiled)[:3])
    if not changed and not work.derive_all:
        return
    runner.step(
        f"{name}: derive",
        partial(derive, db, rig, list(files.values()), None if work.derive_all else changed, runner),
    )
    runner.step(f"{name}: fit", partial(fit, db, rig))
    result.updated.append(name)
    result.messages += [
        f"Conflict: {it['file']} disagrees with {it['kept_file']} on {count(it['rows'], 'row')}, and the latter "
        f"counts. Line {it['line']}: {it['conflict']}. The conflicts view lists them all."
        for it in store.conflict_summary(db, name)
    ]


def renew_comparison(db: Connection, lab: LabFile) -> None:
    store.replace_table(db, "ratings", rating_rows(lab))
    for table, rows in stored_tables(store.load_results(db)).items():
        store.replace_table(db, table, rows)
    store.set_lab_fingerprint(db, lab_fingerprint(lab))
