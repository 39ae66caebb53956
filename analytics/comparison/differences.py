"""How far results lie apart, and whether that is more than their errors explain."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from ...schemas.choices import SET_TEQ
from ...schemas.diagnostics import Diagnostic, info
from ...schemas.tables.comparison import DifferenceRecord
from ...schemas.tables.shared import Verdict
from ..array_types import Floats
from ..curves.stored_curves import REFERENCE_W_M2
from ..statistics.error_propagation import Estimate, Interval, Values
from ..statistics.pairs import PairDifferences, pair_differences
from ..statistics.roots import root, roots
from .collector_results import CollectorResult
from .like_for_like import Standing
from .other_days import (
    have_same,
    in_the_same_weather,
    on_other_days,
    ran_side_by_side,
    scatter_correlations,
)
from .outputs import absorbed_share, full_model, has_outputs, is_extrapolated, loss_w_m2, sky_efficiency
from .pair_diagnostics import decoded, flagged
from .result_pairs import ROUNDING, DifferenceColumns, ResultPairs, in_tiles, verdicts_of

Curves = Sequence[Callable[[Any], Any]]  # Each takes an array too.


class Difference(DifferenceRecord):
    """A row of `differences`, with the diagnostics that stand for its `note` and its `conditions`."""

    caveats: list[Diagnostic]
    test_conditions: list[Diagnostic]


def gap(first: CollectorResult, first_figure: Estimate, second: CollectorResult, second_figure: Estimate) -> Interval:
    """Subtract a figure of one result from that of another. Instruments and weather that they shared cancel."""
    if ran_side_by_side([first], [second]).item():
        correlation = scatter_correlations([first], [second]) if first.receives_same_irradiance(second) else None
        return _interval(
            pair_differences(
                [in_the_same_weather(first_figure, first)], [in_the_same_weather(second_figure, second)], correlation
            )
        )
    return subtract(first_figure, second_figure)


def instrument_caveat(first: Standing, second: Standing, figure: Callable[[Standing], Estimate]) -> Diagnostic | None:
    """Say if the verdict on two results hangs on whether they shared their instruments."""
    verdicts = np.array([[verdict(gap(first.result, figure(first), second.result, figure(second)))]], object)
    return next(iter(decoded([ResultPairs([first], [second]).instrument_caveats(figure, verdicts)], (0, 0))), None)


def subtract(first: Estimate, second: Estimate) -> Interval:
    return _interval(pair_differences([first], [second]))


def _interval(gaps: PairDifferences) -> Interval:
    value, u, half = (array.item() for array in (gaps.value, *gaps.u_and_half_width()))
    return Interval(value) if np.isnan(u) else Interval(value, u, value - half, value + half)


def verdict(difference: Interval) -> Verdict | None:
    return verdicts_of(*np.array([[difference.low95], [difference.high95]], float)).item()


def repeatable(standing: Standing, teq: float | None) -> Estimate:
    """Return the efficiency at a Teq, or at None the effectiveness, as a test on other days would find it."""
    if teq is None:
        assert standing.effectiveness is not None
        value = standing.effectiveness.single(lambda values: next(iter(values.values())))
        return on_other_days(value, standing.result).single(lambda values: values["value"] * values["optics"])
    return _at_teq(standing, _on_other_days(standing), teq)


def _on_other_days(standing: Standing) -> Estimate:
    assert standing.curve is not None
    return on_other_days(standing.curve.estimate, standing.result)


def _at_teq(standing: Standing, model: Estimate, teq: float) -> Estimate:
    irradiance = standing.blue_w_m2

    def efficiency(values: Values) -> float:
        loss = loss_w_m2(standing, values, teq * irradiance) - standing.form_error_w_m2(
            values, teq * irradiance, irradiance
        )
        return absorbed_share(standing, values) - loss / irradiance

    return model.single(efficiency)


def differences(
    standings: list[Standing], baselines: list[Standing], teqs: tuple[float, ...] = SET_TEQ
) -> list[Difference]:
    """Compare each ranked result with each baseline. Between shapes, the verdicts are those under the blue sky."""
    calculator, records = Differences(teqs), []
    for columns in (*calculator.as_tested(standings, baselines), *calculator.under_blue_sky(standings, baselines)):
        with_nulls = (
            np.where(np.isnan(array), np.array(None), array) if array.dtype == float else array
            for array in columns.values.values()
        )
        for row, values in enumerate(zip(*(array.tolist() for array in with_nulls), strict=True)):
            records.append(
                Difference(
                    **dict(zip(columns.values, values, strict=True)),
                    caveats=decoded(columns.caveats, row),
                    test_conditions=decoded(columns.test_conditions, row),
                )
            )
    label_order, baseline_order = (
        {standing.result.label: index for index, standing in enumerate(side)} for side in (standings, baselines)
    )
    return sorted(records, key=lambda record: (label_order[record.label], baseline_order[record.baseline]))


class Differences:
    """Works out many pairs, as columns. Each result's own figures are computed once."""

    def __init__(self, teqs: tuple[float, ...] = SET_TEQ) -> None:
        self.teqs, models, self.full_model = teqs, cache(_on_other_days), cache(full_model)
        self.at_teq = cache(lambda standing, teq: _at_teq(standing, models(standing), teq))
        self.teq_zero = cache(lambda standing: standing.teq_zero() or 0.2)
        self.under_blue = cache(
            lambda standing, kelvin: self.full_model(standing).single(
                partial(_blue_sky_efficiency, standing, excess_k=kelvin)
            )
        )

    def as_tested(self, standings: list[Standing], baselines: list[Standing]) -> Iterator[DifferenceColumns]:
        """Yield the differences in daily effectiveness, and in efficiency at each Teq."""
        for pairs in in_tiles(standings, baselines, lambda standing: bool(standing.effectiveness)):
            is_same_model = have_same("daily_model", *pairs.results)
            yield pairs.columns(is_same_model, "effectiveness", partial(repeatable, teq=None), lambda _: False)
        for pairs in in_tiles(standings, baselines, lambda standing: bool(standing.curve)):
            apart = _curve_differences(
                [standing.value_at for standing in pairs.firsts], [standing.value_at for standing in pairs.seconds]
            )
            ends = np.minimum.outer(
                *([self.teq_zero(standing) for standing in side] for side in (pairs.firsts, pairs.seconds))
            )
            differ = np.maximum(np.abs(apart(0 * ends)), np.abs(apart(ends))) > ROUNDING
            crossing = roots(apart, np.where(differ & pairs.is_alike, ends, 0))
            unlike_caveat = flagged(~pairs.is_alike, info("teq_differs_between_shapes"))
            for teq in self.teqs:
                yield pairs.columns(
                    True,
                    "efficiency",
                    lambda standing, teq=teq: self.at_teq(standing, teq),
                    partial(Standing.extrapolated, teq=teq),
                    unlike_caveat,
                    has_verdict=pairs.is_alike,
                    teq=teq,
                    crossing_teq=crossing,
                )

    def under_blue_sky(self, standings: list[Standing], baselines: list[Standing]) -> Iterator[DifferenceColumns]:
        """Yield the differences under the blue sky, for pairs to which one Teq is not one temperature."""
        for pairs in in_tiles(standings, baselines, has_outputs):
            if pairs.is_alike.all():
                continue
            sides = [
                [partial(_blue_sky_efficiency, standing, self.full_model(standing).values) for standing in side]
                for side in (pairs.firsts, pairs.seconds)
            ]
            ends = np.minimum.outer(*([root(curve, 0, 200) or 200.0 for curve in side] for side in sides))
            crossing = roots(_curve_differences(*sides), np.where(pairs.is_alike, 0, ends))
            for kelvin in (round(teq * REFERENCE_W_M2, 6) for teq in self.teqs):
                yield pairs.columns(
                    ~pairs.is_alike,
                    "blue_sky_efficiency",
                    lambda standing, kelvin=kelvin: self.under_blue(standing, kelvin),
                    partial(is_extrapolated, excess_k=kelvin),
                    excess_k=kelvin,
                    crossing_excess_k=crossing,
                )


def _blue_sky_efficiency(standing: Standing, model: Values, excess_k: float) -> float:
    return sky_efficiency(standing, model, "blue", excess_k)


def _curve_differences(firsts: Curves, seconds: Curves) -> Callable[[Floats], Floats]:
    """Return a function that subtracts each second curve from each first, every pair at its own abscissa."""

    def along(curves: Curves, xs: Floats) -> Floats:
        return np.array([curve(x) for curve, x in zip(curves, xs, strict=True)])

    return lambda xs: along(firsts, xs) - along(seconds, np.ascontiguousarray(xs.T)).T
