"""How a campaign's parameters moved between two fits."""

import math
from dataclasses import replace
from functools import partial

from ...schemas.channels import SPLIT_AT
from ...schemas.tables.history import ParameterChangeRecord


def parameter_changes(
    before: list[ParameterChangeRecord], after: list[ParameterChangeRecord]
) -> list[ParameterChangeRecord]:
    """Those that are new, have moved or have gone. A flow rate is a mean of points, so it moves a little too."""
    unmatched, changes = list(before), []
    for now in after:
        namesakes = [it for it in unmatched if (it.model, it.name) == (now.model, now.name)]
        was = min(namesakes, key=partial(_apart, now), default=None)
        if was is None or not _is_same_curve(was, now, before, after):
            changes.append(now)
            continue
        unmatched.remove(was)
        if _has_moved(was.value, now.value) or _has_moved(was.u, now.u):
            changes.append(replace(now, previous=was.value))
    gone = [replace(it, value=None, previous=it.value, u=None, low95=None, high95=None) for it in unmatched]
    return changes + gone


def _apart(a: ParameterChangeRecord, b: ParameterChangeRecord) -> float:
    flows = a.mass_flow_kg_s or 1, b.mass_flow_kg_s or 1
    return max(flows) / min(flows)


def _is_same_curve(
    was: ParameterChangeRecord,
    now: ParameterChangeRecord,
    before: list[ParameterChangeRecord],
    after: list[ParameterChangeRecord],
) -> bool:
    """A model's only curve stays the same one however its flow moves, as when the meter is recalibrated."""
    rivals = [it for it in after if (it.model, it.name) == (now.model, now.name)]
    if min(rivals, key=partial(_apart, was)) is not now:
        return False
    earlier = [it for it in before if (it.model, it.name) == (now.model, now.name)]
    return _apart(was, now) <= SPLIT_AT or len(rivals) == len(earlier)


def _has_moved(was: float | None, now: float | None) -> bool:
    """By more than another processor's rounding."""
    if was is None or now is None:
        return was is not now
    return not math.isclose(was, now, rel_tol=1e-10, abs_tol=1e-13)
