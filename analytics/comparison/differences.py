"""How far results lie apart, and whether that is more than their errors explain."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import chain, product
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
from ..statistics.pairs import Gaps, gaps_between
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


def gap(a: CollectorResult, of_a: Estimate, b: CollectorResult, of_b: Estimate) -> Interval:
    """A figure of one result minus that of another. Instruments and weather that they shared cancel."""
    if ran_side_by_side([a], [b]).item():
        correlation = scatter_correlations([a], [b]) if a.takes_the_same_light(b) else None
        return _interval(gaps_between([in_the_same_weather(of_a, a)], [in_the_same_weather(of_b, b)], correlation))
    return subtract(of_a, of_b)


def subtract(a: Estimate, b: Estimate) -> Interval:
    return _interval(gaps_between([a], [b]))


def _interval(one: Gaps) -> Interval:
    value, u, half = (it.item() for it in (one.value, *one.u_and_half_width()))
    return Interval(value) if np.isnan(u) else Interval(value, u, value - half, value + half)


def verdict(difference: Interval) -> Verdict | None:
    return _verdicts(*np.array([[difference.low95], [difference.high95]], float)).item()


def _verdicts(low95: Floats, high95: Floats) -> NDArray[np.object_]:
    found = np.full(low95.shape, "not distinguishable", object)
    found[low95 > _ROUNDING], found[high95 < -_ROUNDING], found[np.isnan(low95)] = "better", "worse", None
    return found


def repeatable(it: Standing, teq: float | None) -> Estimate:
    """The efficiency at a Teq, or at None the effectiveness, as a test on other days would find it."""
    if teq is None:
        assert it.effectiveness is not None
        value = it.effectiveness.single(lambda values: next(iter(values.values())))
        return on_other_days(value, it.result).single(lambda values: values["value"] * values["optics"])
    return _at_teq(it, _on_other_days(it), teq)


def _on_other_days(it: Standing) -> Estimate:
    assert it.curve is not None
    return on_other_days(it.curve.estimate, it.result)


def _at_teq(it: Standing, model: Estimate, teq: float) -> Estimate:
    light = it.result.exposure.irradiance_w_m2("blue") if it.result.exposure else REFERENCE_W_M2
    return model.single(lambda values: absorbed_share(it, values) - loss_w_m2(it, values, teq * light) / light)


def differences(
    standings: list[Standing], baselines: list[Standing], teqs: tuple[float, ...] = SET_TEQ
) -> list[Difference]:
    """Each comparable result against each baseline. Between shapes, the verdicts are those under the blue sky."""
    work, found = Differences(teqs), []
    for columns in (*work.as_tested(standings, baselines), *work.under_blue_sky(standings, baselines)):
        with_nulls = (
            np.where(np.isnan(it), np.array(None), it) if it.dtype == float else it for it in columns.values.values()
        )
        for row, values in enumerate(zip(*(it.tolist() for it in with_nulls), strict=True)):
            found.append(
                Difference(
                    **dict(zip(columns.values, values, strict=True)),
                    caveats=decoded(columns.caveats, row),
                    test_conditions=decoded(columns.test_conditions, row),
                )
            )
    mine, theirs = ({it.result.label: at for at, it in enumerate(side)} for side in (standings, baselines))
    return sorted(found, key=lambda it: (mine[it.label], theirs[it.baseline]))


class Differences:
    """Works out many pairs, as columns. Each result's own figures are computed once."""

    def __init__(self, teqs: tuple[float, ...] = SET_TEQ) -> None:
        self.teqs, models, self.full_model = teqs, cache(_on_other_days), cache(full_model)
        self.at_teq = cache(lambda it, teq: _at_teq(it, models(it), teq))
        self.teq_zero = cache(lambda it: it.teq_zero() or 0.2)
        self.under_blue = cache(lambda it, kelvin: self.full_model(it).single(partial(_blue, it, excess_k=kelvin)))

    def as_tested(self, standings: list[Standing], baselines: list[Standing]) -> Iterator[DifferenceColumns]:
        """In daily effectiveness, and in efficiency at each Teq."""
        for pairs in _tiles(standings, baselines, lambda it: bool(it.effectiveness)):
            is_same_model = have_same("daily_model", *pairs.results)
            yield pairs.columns(is_same_model, "effectiveness", partial(repeatable, teq=None), lambda _: False)
        for pairs in _tiles(standings, baselines, lambda it: bool(it.curve)):
            apart = _apart([it.value_at for it in pairs.a], [it.value_at for it in pairs.b])
            ends = np.minimum.outer(*([self.teq_zero(it) for it in side] for side in (pairs.a, pairs.b)))
            differ = np.maximum(np.abs(apart(0 * ends)), np.abs(apart(ends))) > _ROUNDING
            crossing = roots(apart, np.where(differ & pairs.is_alike, ends, 0))
            is_unlike = ~pairs.is_alike[pairs.is_other]
            unlike_caveat = flagged(~pairs.is_alike, info("teq_differs_between_shapes"))
            for teq in self.teqs:
                found = pairs.columns(
                    True,
                    "efficiency",
                    lambda it, teq=teq: self.at_teq(it, teq),
                    partial(Standing.extrapolated, teq=teq),
                    unlike_caveat,
                    teq=teq,
                    crossing_teq=crossing,
                )
                found.values["verdict"][is_unlike] = None
                yield found

    def under_blue_sky(self, standings: list[Standing], baselines: list[Standing]) -> Iterator[DifferenceColumns]:
        """For the pairs to which one Teq is not one temperature."""
        for pairs in _tiles(standings, baselines, has_outputs):
            if pairs.is_alike.all():
                continue
            sides = [[partial(_blue, it, self.full_model(it).values) for it in side] for side in (pairs.a, pairs.b)]
            ends = np.minimum.outer(*([root(curve, 0, 200) or 200.0 for curve in side] for side in sides))
            crossing = roots(_apart(*sides), np.where(pairs.is_alike, 0, ends))
            for kelvin in (round(teq * REFERENCE_W_M2, 6) for teq in self.teqs):
                yield pairs.columns(
                    ~pairs.is_alike,
                    "blue_sky_efficiency",
                    lambda it, kelvin=kelvin: self.under_blue(it, kelvin),
                    partial(is_extrapolated, excess_k=kelvin),
                    excess_k=kelvin,
                    crossing_excess_k=crossing,
                )


def _blue(it: Standing, model: Values, excess_k: float) -> float:
    return sky_efficiency(it, model, "blue", excess_k)


def _apart(mine: Curves, theirs: Curves) -> Callable[[Floats], Floats]:
    """Each of the first curves minus each of the second, every pair at an abscissa of its own."""

    def along(curves: Curves, xs: Floats) -> Floats:
        return np.array([curve(x) for curve, x in zip(curves, xs, strict=True)])

    return lambda xs: along(mine, xs) - along(theirs, np.ascontiguousarray(xs.T)).T


def _tiles(
    standings: list[Standing], baselines: list[Standing], takes: Callable[[Standing], bool]
) -> Iterator["_Pairs"]:
    a, b = ([it for it in side if not it.set_apart and takes(it)] for side in (standings, baselines))
    for row, column in product(range(0, len(a), _TILE), range(0, len(b), _TILE)):
        yield _Pairs(a[row : row + _TILE], b[column : column + _TILE])


@dataclass
class _Pairs:
    """Its arrays have a row for each of `a`, and a column for each of `b`."""

    a: list[Standing]
    b: list[Standing]

    @cached_property
    def results(self) -> tuple[list[CollectorResult], list[CollectorResult]]:
        return [it.result for it in self.a], [it.result for it in self.b]

    @cached_property
    def is_other(self) -> NDArray[np.bool_]:
        return np.not_equal.outer([id(it) for it in self.a], [id(it) for it in self.b])

    @cached_property
    def is_alike(self) -> NDArray[np.bool_]:
        kinds = [[(result.flat, result.geometry, result.exposure) for result in side] for side in self.results]
        examples = dict(zip(chain(*kinds), chain(*self.results), strict=True))
        (firsts, rows), (seconds, columns) = map(distinct, kinds)
        alike = [[examples[first].takes_the_same_light(examples[second]) for second in seconds] for first in firsts]
        return np.array(alike)[np.ix_(rows, columns)]

    @cached_property
    def caveats(self) -> list[EncodedDiagnostics]:
        origins = [[None if it.campaign else it.origin for it in side] for side in self.results]

        def either(attribute: str) -> NDArray[np.bool_]:
            return np.logical_or.outer(*([bool(getattr(it, attribute)) for it in side] for side in self.results))

        def unstated(origin: str | None) -> Diagnostic | None:
            return info("figure_has_no_uncertainty", origin=origin) if origin else None

        return [
            for_key_pairs(origins[0], origins[1], lambda first, _: unstated(first)),
            for_key_pairs(origins[0], origins[1], lambda _, second: unstated(second)),
            flagged(either("scatter_only"), info("difference_omits_instruments")),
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
        found = scatter_correlations(*self.results)
        return np.where(self.is_alike, found, np.nan)

    def gaps(self, figure: Callable[[Standing], Estimate]) -> Gaps:
        figures = [list(map(figure, side)) for side in (self.a, self.b)]
        on_own_days = gaps_between(figures[0], figures[1])
        if not self.is_side_by_side.any():
            return on_own_days
        firsts, seconds = (list(map(in_the_same_weather, *side)) for side in zip(figures, self.results, strict=True))
        return Gaps(*np.where(self.is_side_by_side, gaps_between(firsts, seconds, self.correlation), on_own_days))

    def columns(
        self,
        wanted: NDArray[np.bool_] | bool,
        quantity: str,
        figure: Callable[[Standing], Estimate],
        is_outside: Callable[[Standing], bool],
        *more_caveats: EncodedDiagnostics,
        **others: Any,
    ) -> DifferenceColumns:
        wanted = wanted & self.is_other
        rows, columns = np.nonzero(wanted)

        def of(side: list[Standing], name: str) -> NDArray[np.object_]:
            return np.array([getattr(it.result, name) for it in side], object)

        gaps = Gaps(*(it[wanted] for it in self.gaps(figure)))
        u, half = gaps.u_and_half_width()
        outside = np.logical_or.outer(*([is_outside(it) for it in side] for side in (self.a, self.b)))
        tables = {"quantity": np.array(quantity, object), "extrapolated": outside}
        values = {
            "label": of(self.a, "label")[rows],
            "origin": of(self.a, "origin")[rows],
            "baseline": of(self.b, "label")[columns],
            "baseline_origin": of(self.b, "origin")[columns],
            "difference": gaps.value,
            "u": u,
            "low95": gaps.value - half,
            "high95": gaps.value + half,
            "verdict": _verdicts(gaps.value - half, gaps.value + half),
            **{name: np.broadcast_to(it, wanted.shape)[wanted] for name, it in (tables | others).items()},
        }
        caveats, conditions = (
            [part._replace(indices=part.indices[wanted]) for part in parts]
            for parts in ([*self.caveats, *more_caveats], self.conditions)
        )
        return DifferenceColumns(values, caveats, conditions)
