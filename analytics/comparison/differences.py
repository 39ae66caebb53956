"""How far results lie apart, and whether that is more than their errors explain."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import chain, compress, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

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
    conditions_between,
    have_same,
    in_the_same_weather,
    on_other_days,
    ran_side_by_side,
    scatter_correlations,
)
from .outputs import absorbed_share, full_model, has_outputs, is_extrapolated, loss_w_m2, sky_efficiency
from .pair_diagnostics import EncodedDiagnostics, decoded, distinct, flagged, for_key_pairs
from .shared_instruments import (
    INSTRUMENT_CAVEATS,
    has_named_instruments,
    has_own_instruments,
    with_separate_instruments,
    with_shared_instruments,
)

_ROUNDING = 1e-9  # It must not pass for a difference where everything else has cancelled.
_TILE = 250  # Results on each side of the pairs that are worked out together.

Curves = Sequence[Callable[[Any], Any]]  # Each takes an array too.


class Difference(DifferenceRecord):
    """A row of `differences`, with the diagnostics that stand for its `note` and its `conditions`."""

    caveats: list[Diagnostic]
    test_conditions: list[Diagnostic]


class DifferenceColumns(NamedTuple):
    """Many such rows. NULL is NaN among numbers, and None among texts."""

    values: dict[str, NDArray[Any]]
    caveats: list[EncodedDiagnostics]
    test_conditions: list[EncodedDiagnostics]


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
    return next(iter(decoded([_Pairs([first], [second]).instrument_caveats(figure, verdicts)], (0, 0))), None)


def subtract(first: Estimate, second: Estimate) -> Interval:
    return _interval(pair_differences([first], [second]))


def _interval(gaps: PairDifferences) -> Interval:
    value, u, half = (array.item() for array in (gaps.value, *gaps.u_and_half_width()))
    return Interval(value) if np.isnan(u) else Interval(value, u, value - half, value + half)


def verdict(difference: Interval) -> Verdict | None:
    return _verdicts(*np.array([[difference.low95], [difference.high95]], float)).item()


def _verdicts(low95: Floats, high95: Floats) -> NDArray[np.object_]:
    verdicts = np.full(low95.shape, "not distinguishable", object)
    verdicts[low95 > _ROUNDING], verdicts[high95 < -_ROUNDING], verdicts[np.isnan(low95)] = "better", "worse", None
    return verdicts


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
        for pairs in _tiles(standings, baselines, lambda standing: bool(standing.effectiveness)):
            is_same_model = have_same("daily_model", *pairs.results)
            yield pairs.columns(is_same_model, "effectiveness", partial(repeatable, teq=None), lambda _: False)
        for pairs in _tiles(standings, baselines, lambda standing: bool(standing.curve)):
            apart = _curve_differences(
                [standing.value_at for standing in pairs.firsts], [standing.value_at for standing in pairs.seconds]
            )
            ends = np.minimum.outer(
                *([self.teq_zero(standing) for standing in side] for side in (pairs.firsts, pairs.seconds))
            )
            differ = np.maximum(np.abs(apart(0 * ends)), np.abs(apart(ends))) > _ROUNDING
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
        for pairs in _tiles(standings, baselines, has_outputs):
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

    def behind_only_if_light(self, suspects: list[Standing], others: list[Standing]) -> set[Standing]:
        """Return the suspects that are worse than another result, but would not be if they were heavy."""
        in_doubt = set()
        for pairs in _tiles(suspects, others, has_outputs):
            is_rival = ~pairs.share_heat_capacity
            for teq in self.teqs:
                at_teq = partial(self.at_teq, teq=teq)
                under_blue = partial(self.under_blue, kelvin=round(teq * REFERENCE_W_M2, 6))
                for figure, wanted in ((at_teq, is_rival & pairs.is_alike), (under_blue, is_rival & ~pairs.is_alike)):
                    if wanted.any():
                        gaps = pairs.gaps(figure)
                        high95 = gaps.value + gaps.u_and_half_width()[1]
                        lifts = np.array([_lift_if_heavy(standing, figure) for standing in pairs.firsts])
                        turns = wanted & (high95 < -_ROUNDING) & (high95 + lifts[:, None] >= 0)
                        in_doubt.update(compress(pairs.firsts, np.atleast_1d(turns.any(axis=1))))
        return in_doubt


def _lift_if_heavy(standing: Standing, figure: Callable[[Standing], Estimate]) -> float:
    """Return how much higher a tank test's figure would be if its collector were heavy."""
    if not standing.result.heavy_uncertainties:
        return 0.0
    shift = figure(standing).shifts.get(f"prior on a5 of {standing.result.campaign}")
    return 0.0 if shift is None else standing.result.heavy_uncertainties * shift.item()


def _blue_sky_efficiency(standing: Standing, model: Values, excess_k: float) -> float:
    return sky_efficiency(standing, model, "blue", excess_k)


def _curve_differences(firsts: Curves, seconds: Curves) -> Callable[[Floats], Floats]:
    """Return a function that subtracts each second curve from each first, every pair at its own abscissa."""

    def along(curves: Curves, xs: Floats) -> Floats:
        return np.array([curve(x) for curve, x in zip(curves, xs, strict=True)])

    return lambda xs: along(firsts, xs) - along(seconds, np.ascontiguousarray(xs.T)).T


def _tiles(
    standings: list[Standing], baselines: list[Standing], takes: Callable[[Standing], bool]
) -> Iterator["_Pairs"]:
    firsts, seconds = (
        [standing for standing in side if not standing.set_apart and takes(standing)] for side in (standings, baselines)
    )
    for row, column in product(range(0, len(firsts), _TILE), range(0, len(seconds), _TILE)):
        yield _Pairs(firsts[row : row + _TILE], seconds[column : column + _TILE])


@dataclass
class _Pairs:
    """Its arrays have a row for each of `firsts`, and a column for each of `seconds`."""

    firsts: list[Standing]
    seconds: list[Standing]

    @cached_property
    def results(self) -> tuple[list[CollectorResult], list[CollectorResult]]:
        return [standing.result for standing in self.firsts], [standing.result for standing in self.seconds]

    @cached_property
    def is_other(self) -> NDArray[np.bool_]:
        return np.not_equal.outer(
            [id(standing) for standing in self.firsts], [id(standing) for standing in self.seconds]
        )

    @cached_property
    def is_alike(self) -> NDArray[np.bool_]:
        kinds = [[(result.flat, result.geometry, result.exposure) for result in side] for side in self.results]
        examples = dict(zip(chain(*kinds), chain(*self.results), strict=True))
        (firsts, rows), (seconds, columns) = map(distinct, kinds)
        alike = [[examples[first].receives_same_irradiance(examples[second]) for second in seconds] for first in firsts]
        return np.array(alike)[np.ix_(rows, columns)]

    @cached_property
    def share_heat_capacity(self) -> NDArray[np.bool_]:
        """Two tank tests of one collector lack the same heat capacity, so it cannot be why they differ."""
        is_assumed = ([bool(result.heavy_uncertainties) for result in side] for side in self.results)
        return np.logical_and.outer(*is_assumed) & have_same("collector", *self.results)

    @cached_property
    def caveats(self) -> list[EncodedDiagnostics]:
        origins = [[None if result.campaign else result.origin for result in side] for side in self.results]

        def either(attribute: str) -> NDArray[np.bool_]:
            return np.logical_or.outer(
                *([bool(getattr(result, attribute)) for result in side] for side in self.results)
            )

        def unstated(origin: str | None) -> Diagnostic | None:
            return info("figure_has_no_uncertainty", origin=origin) if origin else None

        return [
            for_key_pairs(origins[0], origins[1], lambda first, _: unstated(first)),
            for_key_pairs(origins[0], origins[1], lambda _, second: unstated(second)),
            flagged(either("assumed_instruments"), info("difference_assumes_instruments")),
            flagged(either("net_of_tank"), info("difference_net_of_tank")),
        ]

    @cached_property
    def conditions(self) -> list[EncodedDiagnostics]:
        return conditions_between(*self.results)

    @cached_property
    def is_side_by_side(self) -> NDArray[np.bool_]:
        return ran_side_by_side(*self.results)

    @cached_property
    def correlation(self) -> Floats:
        correlations = scatter_correlations(*self.results)
        return np.where(self.is_alike, correlations, np.nan)

    def gaps(self, figure: Callable[[Standing], Estimate]) -> PairDifferences:
        figures = [list(map(figure, side)) for side in (self.firsts, self.seconds)]
        on_own_days = pair_differences(figures[0], figures[1])
        if not self.is_side_by_side.any():
            return on_own_days
        firsts, seconds = (list(map(in_the_same_weather, *side)) for side in zip(figures, self.results, strict=True))
        return PairDifferences(
            *np.where(self.is_side_by_side, pair_differences(firsts, seconds, self.correlation), on_own_days)
        )

    def instrument_caveats(
        self, figure: Callable[[Standing], Estimate], verdicts: NDArray[np.object_]
    ) -> EncodedDiagnostics:
        """Flag the pairs whose verdict would be another if their instruments were shared, or were not."""
        firsts, seconds = self.results
        other_campaign, is_tie = ~have_same("campaign", firsts, seconds), verdicts == "not distinguishable"
        may_share = np.logical_or.outer(*([has_own_instruments(result) for result in side] for side in self.results))
        do_share = np.logical_and.outer(*([has_named_instruments(result) for result in side] for side in self.results))
        indices = np.zeros(verdicts.shape, np.intp)
        cases = (
            (with_shared_instruments, is_tie & may_share & have_same("site", firsts, seconds)),
            (with_separate_instruments, np.isin(verdicts, ("better", "worse")) & do_share),
        )
        for index, (adapt, applies) in enumerate(cases, 1):
            if (applies := applies & other_campaign).any():
                gaps = self.gaps(lambda standing, adapt=adapt: adapt(figure(standing), standing.result))
                gaps = PairDifferences(*(array[applies] for array in gaps))
                is_tie_then = np.abs(gaps.value) <= gaps.u_and_half_width()[1] + _ROUNDING
                indices[applies] = index * (is_tie_then != is_tie[applies])
        return EncodedDiagnostics(indices, [None, *INSTRUMENT_CAVEATS])

    def columns(
        self,
        wanted: NDArray[np.bool_] | bool,
        quantity: str,
        figure: Callable[[Standing], Estimate],
        is_outside: Callable[[Standing], bool],
        *more_caveats: EncodedDiagnostics,
        has_verdict: NDArray[np.bool_] | bool = True,
        **others: Any,
    ) -> DifferenceColumns:
        wanted = wanted & self.is_other
        rows, columns = np.nonzero(wanted)

        def attribute_of(side: list[Standing], name: str) -> NDArray[np.object_]:
            return np.array([getattr(standing.result, name) for standing in side], object)

        gaps = PairDifferences(*(array[wanted] for array in self.gaps(figure)))
        u, half = gaps.u_and_half_width()
        verdicts = np.full(wanted.shape, None, object)
        verdicts[wanted] = _verdicts(gaps.value - half, gaps.value + half)
        lifts = [
            np.array([_lift_if_heavy(standing, figure) for standing in side]) for side in (self.firsts, self.seconds)
        ]
        margin = np.zeros(wanted.shape)
        margin[wanted] = np.abs(gaps.value) - half
        may_be_heavy = ~self.share_heat_capacity & (
            ((verdicts == "worse") & (lifts[0][:, None] >= margin)) | ((verdicts == "better") & (lifts[1] >= margin))
        )
        verdicts[may_be_heavy | ~np.broadcast_to(has_verdict, wanted.shape)] = None
        more_caveats += (flagged(may_be_heavy, info("difference_within_heat_capacity")),)
        outside = np.logical_or.outer(
            *([is_outside(standing) for standing in side] for side in (self.firsts, self.seconds))
        )
        tables = {"quantity": np.array(quantity, object), "extrapolated": outside}
        values = {
            "label": attribute_of(self.firsts, "label")[rows],
            "origin": attribute_of(self.firsts, "origin")[rows],
            "baseline": attribute_of(self.seconds, "label")[columns],
            "baseline_origin": attribute_of(self.seconds, "origin")[columns],
            "difference": gaps.value,
            "u": u,
            "low95": gaps.value - half,
            "high95": gaps.value + half,
            "verdict": verdicts[wanted],
            **{name: np.broadcast_to(table, wanted.shape)[wanted] for name, table in (tables | others).items()},
        }
        caveats, conditions = (
            [part._replace(indices=part.indices[wanted]) for part in parts]
            for parts in ([*self.caveats, *more_caveats, self.instrument_caveats(figure, verdicts)], self.conditions)
        )
        return DifferenceColumns(values, caveats, conditions)
