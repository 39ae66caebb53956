"""How far two results lie apart, and whether that is more than their errors explain."""

import numpy as np

from ...schemas.choices import SET_TEQ
from ...schemas.tables.comparison import DifferenceRecord
from ...schemas.tables.shared import Verdict
from ..statistics.error_propagation import Estimate, Interval, joined
from ..statistics.roots import root
from .collector_results import CollectorResult
from .like_for_like import Standing


def subtract(a: Estimate, b: Estimate) -> Interval:
    """a − b for two single values. Shared instruments cancel."""
    return joined(a, b).along({"difference": a.value - b.value}, np.array([[1.0, -1.0]])).interval()


def verdict(difference: Interval) -> Verdict | None:
    if difference.low95 is None or difference.high95 is None:
        return None
    # Rounding error must not pass for a difference where everything else has cancelled.
    if difference.low95 > 1e-9:
        return "better"
    if difference.high95 < -1e-9:
        return "worse"
    return "not distinguishable"


def crossing(a: Standing, b: Standing) -> float | None:
    """The Teq at which two curves cross, if they do while both still gain."""
    end = min(a.teq_zero() or 0.2, b.teq_zero() or 0.2)

    def gap(teq: float) -> float:
        return a.value_at(teq) - b.value_at(teq)

    return root(gap, 0, end) if max(abs(gap(0)), abs(gap(end))) > 1e-9 else None


def differences(
    standings: list[Standing], baselines: list[Standing], teqs: tuple[float, ...] = SET_TEQ
) -> list[DifferenceRecord]:
    """Each comparable result against each baseline."""
    figures = {it: _figures(it, teqs) for it in (*standings, *baselines)}
    found = []
    for a in standings:
        for b in baselines:
            if a is not b and figures[a] and figures[a].keys() == figures[b].keys():
                found += _pair(a, b, {teq: subtract(figures[a][teq], figures[b][teq]) for teq in figures[a]})
    return found


def _figures(it: Standing, teqs: tuple[float, ...]) -> dict[float | None, Estimate]:
    """The efficiency at each Teq, or under None the effectiveness."""
    if it.set_apart:
        return {}
    if it.curve:
        return {teq: it.at(teq) for teq in teqs}
    return {None: it.effectiveness} if it.effectiveness else {}


def _pair(a: Standing, b: Standing, gaps: dict[float | None, Interval]) -> list[DifferenceRecord]:
    crossing_teq = crossing(a, b) if a.curve else None
    return [
        DifferenceRecord(
            label=a.result.label,
            origin=a.result.origin,
            baseline=b.result.label,
            baseline_origin=b.result.origin,
            quantity="effectiveness" if teq is None else "efficiency",
            teq=teq,
            difference=gap.value,
            u=gap.u,
            low95=gap.low95,
            high95=gap.high95,
            verdict=verdict(gap),
            extrapolated=teq is not None and (a.extrapolated(teq) or b.extrapolated(teq)),
            crossing_teq=crossing_teq,
            note=_caveat(a.result, b.result),
        )
        for teq, gap in gaps.items()
    ]


def _caveat(a: CollectorResult, b: CollectorResult) -> str | None:
    notes = [f"the {it.origin} figure states no uncertainty" for it in (a, b) if it.campaign is None]
    if a.scatter_only or b.scatter_only:
        notes.append("instrument errors are not included")
    if a.power_follows_area != b.power_follows_area and a.curves and a.campaign and b.campaign:
        notes.append("the shapes take different light: the yields compare their heat")
    return "; ".join(dict.fromkeys(notes)) or None
