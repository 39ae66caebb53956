"""How far two results lie apart, and whether that is more than their errors explain."""

from dataclasses import replace
from functools import cache

import numpy as np

from ...schemas.choices import SET_TEQ
from ...schemas.tables.comparison import DifferenceRecord
from ...schemas.tables.shared import Verdict
from ..curves.stored_curves import REFERENCE_W_M2
from ..statistics.error_propagation import Estimate, Interval, joined
from ..statistics.roots import root
from .collector_results import CollectorResult
from .like_for_like import Standing
from .other_days import conditions_apart, in_the_same_weather, on_other_days, ran_side_by_side, with_shared_scatter
from .outputs import absorbed_share, full_model, has_outputs, is_extrapolated, loss_w_m2, sky_efficiency, under_sky

UNLIKE = "one Teq is another temperature for each shape, so it gives no verdict"


def _difference(a: Estimate, b: Estimate) -> Estimate:
    return joined(a, b).along({"difference": a.value - b.value}, np.array([[1.0, -1.0]]))


def subtract(a: Estimate, b: Estimate) -> Interval:
    """a − b for two single values. Shared instruments cancel."""
    return _difference(a, b).interval()


def gap(a: CollectorResult, of_a: Estimate, b: CollectorResult, of_b: Estimate) -> Interval:
    """A figure of one result minus that of another. Weather that they shared cancels too."""
    if not ran_side_by_side(a, b):
        return subtract(of_a, of_b)
    found = _difference(in_the_same_weather(of_a, a), in_the_same_weather(of_b, b))
    return with_shared_scatter(found, a, b).interval()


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

    def apart(teq: float) -> float:
        return a.value_at(teq) - b.value_at(teq)

    return root(apart, 0, end) if max(abs(apart(0)), abs(apart(end))) > 1e-9 else None


def crossing_excess_k(a: Standing, b: Standing) -> float | None:
    """The same under the blue sky, as a temperature above ambient."""
    models = {it: full_model(it).values for it in (a, b)}

    def efficiency(it: Standing, kelvin: float) -> float:
        return sky_efficiency(it, models[it], "blue", kelvin)

    end = root(lambda kelvin: min(efficiency(a, kelvin), efficiency(b, kelvin)), 0, 200) or 200
    return root(lambda kelvin: efficiency(a, kelvin) - efficiency(b, kelvin), 0, end)


def repeatable(it: Standing, teq: float | None) -> Estimate:
    """The efficiency at a Teq, or at None the effectiveness, as a test on other days would find it."""
    if teq is None:
        assert it.effectiveness is not None
        value = it.effectiveness.single(lambda values: next(iter(values.values())))
        return on_other_days(value, it.result).single(lambda values: values["value"] * values["optics"])
    assert it.curve is not None

    light = it.result.exposure.irradiance_w_m2("blue") if it.result.exposure else REFERENCE_W_M2
    return on_other_days(it.curve.estimate, it.result).single(
        lambda model: absorbed_share(it, model) - loss_w_m2(it, model, teq * light) / light
    )


def differences(
    standings: list[Standing], baselines: list[Standing], teqs: tuple[float, ...] = SET_TEQ
) -> list[DifferenceRecord]:
    """Each comparable result against each baseline. Between shapes, the verdicts are those under the blue sky."""
    at_teq, under_blue, found = cache(repeatable), cache(under_sky), []
    for a in (it for it in standings if not it.set_apart):
        for b in (it for it in baselines if it is not a and not it.set_apart):
            if a.effectiveness and b.effectiveness and a.result.daily_model == b.result.daily_model:
                found.append(_record(a, b, at_teq(a, None), at_teq(b, None)))
            if not (a.curve and b.curve):
                continue
            alike = a.result.takes_the_same_light(b.result)
            crossing_teq = crossing(a, b) if alike else None
            for teq in teqs:
                it = _record(a, b, at_teq(a, teq), at_teq(b, teq))
                it.quantity, it.teq, it.crossing_teq = "efficiency", teq, crossing_teq
                it.extrapolated = a.extrapolated(teq) or b.extrapolated(teq)
                found.append(it if alike else replace(it, verdict=None, note=_caveat(a.result, b.result, UNLIKE)))
            if not alike and has_outputs(a) and has_outputs(b):
                crossing_k = crossing_excess_k(a, b)
                for kelvin in (round(teq * REFERENCE_W_M2, 6) for teq in teqs):
                    it = _record(a, b, under_blue(a, kelvin), under_blue(b, kelvin))
                    it.quantity, it.excess_k, it.crossing_excess_k = "blue_sky_efficiency", kelvin, crossing_k
                    it.extrapolated = is_extrapolated(a, kelvin) or is_extrapolated(b, kelvin)
                    found.append(it)
    return found


def _record(a: Standing, b: Standing, of_a: Estimate, of_b: Estimate) -> DifferenceRecord:
    found = gap(a.result, of_a, b.result, of_b)
    return DifferenceRecord(
        label=a.result.label,
        origin=a.result.origin,
        baseline=b.result.label,
        baseline_origin=b.result.origin,
        quantity="effectiveness",
        difference=found.value,
        u=found.u,
        low95=found.low95,
        high95=found.high95,
        verdict=verdict(found),
        extrapolated=False,
        note=_caveat(a.result, b.result),
        conditions=conditions_apart(a.result, b.result),
    )


def _caveat(a: CollectorResult, b: CollectorResult, *others: str) -> str | None:
    notes = [f"the {it.origin} figure states no uncertainty" for it in (a, b) if it.campaign is None]
    if a.scatter_only or b.scatter_only:
        notes.append("instrument errors are not included")
    if a.net_of_tank or b.net_of_tank:
        notes.append("heat from a tank's rise is net of that tank's losses")
    return "; ".join(dict.fromkeys([*notes, *others])) or None
