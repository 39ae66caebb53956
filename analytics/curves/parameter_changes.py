"""How a campaign's parameters moved between two fits."""

import math
from dataclasses import replace
from functools import partial

from ...schemas.channels import SPLIT_AT
from ...schemas.tables.history import ParameterChangeRecord


def parameter_changes(
    before: list[ParameterChangeRecord], after: list[ParameterChangeRecord]
) -> list[ParameterChangeRecord]:
    """Return the parameters that are new, have moved or have gone.

    A flow rate is a mean of points, so it moves a little too.
    """
    unmatched, changes = list(before), []
    for new in after:
        candidates = [change for change in unmatched if (change.model, change.name) == (new.model, new.name)]
        old = min(candidates, key=partial(_flow_ratio, new), default=None)
        if old is None or not _is_same_curve(old, new, before, after):
            changes.append(new)
            continue
        unmatched.remove(old)
        if _has_moved(old.value, new.value) or _has_moved(old.u, new.u):
            changes.append(replace(new, previous=old.value))
    gone = [replace(change, value=None, previous=change.value, u=None, low95=None, high95=None) for change in unmatched]
    return changes + gone


def _flow_ratio(first: ParameterChangeRecord, second: ParameterChangeRecord) -> float:
    flows = first.mass_flow_kg_s or 1, second.mass_flow_kg_s or 1
    return max(flows) / min(flows)


def _is_same_curve(
    old: ParameterChangeRecord,
    new: ParameterChangeRecord,
    before: list[ParameterChangeRecord],
    after: list[ParameterChangeRecord],
) -> bool:
    """Tell whether two parameters belong to one curve.

    A model's only curve stays the same one however its flow moves, as when the meter is recalibrated.
    """
    later = [change for change in after if (change.model, change.name) == (new.model, new.name)]
    if min(later, key=partial(_flow_ratio, old)) is not new:
        return False
    earlier = [change for change in before if (change.model, change.name) == (new.model, new.name)]
    return _flow_ratio(old, new) <= SPLIT_AT or len(later) == len(earlier)


def _has_moved(old: float | None, new: float | None) -> bool:
    """Tell whether a value has moved by more than another processor's rounding."""
    if old is None or new is None:
        return old is not new
    return not math.isclose(old, new, rel_tol=1e-10, abs_tol=1e-13)
