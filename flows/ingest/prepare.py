"""Set the archive in order before an ingest, and make the plan that will be carried out."""

from pathlib import Path

from ...sql import warehouse
from ...sql.adopt import adopt, holds_rows, is_secured
from .plan import Plan, make_plan
from .renames import follow_renames


def prepared_plan(root: Path, rebuild: bool = False) -> Plan:
    """The caller holds `warehouse.write_lock`."""
    plan = make_plan(root, rebuild)
    if plan.pending and not _is_all_archived(root, plan):
        with warehouse.reading(root) as db:
            adopt(db, root)
        plan = make_plan(root, rebuild)
    if plan.work and follow_renames(root, plan):
        plan = make_plan(root, rebuild)
    return plan


def _is_all_archived(root: Path, plan: Plan) -> bool:
    """No row may be taken out of the warehouse that could not be read again."""
    affected = set(plan.touched)
    for name, versions in plan.stored.items():
        if plan.ledger.successor(name):
            continue
        if name not in plan.ledger.campaigns:
            return False
        holdings = plan.ledger.campaigns[name]
        if name in affected and not all(is_secured(root, holdings, it) for it in versions.values() if holds_rows(it)):
            return False
    return True
