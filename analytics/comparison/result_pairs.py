"""Many pairs of results at once: their differences, verdicts and caveats as arrays."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...schemas.diagnostics import Diagnostic, info
from ..array_types import Floats
from ..statistics.error_propagation import Estimate
from ..statistics.pairs import PairDifferences, pair_differences
from .collector_results import CollectorResult
from .like_for_like import Standing
from .other_days import (
    conditions_between,
    have_same,
    in_the_same_weather,
    ran_side_by_side,
    scatter_correlations,
)
from .pair_diagnostics import EncodedDiagnostics, distinct, flagged, for_key_pairs
from .shared_instruments import (
    INSTRUMENT_CAVEATS,
    has_named_instruments,
    has_own_instruments,
    with_separate_instruments,
    with_shared_instruments,
)

ROUNDING = 1e-9  # It must not pass for a difference where everything else has cancelled.
_TILE = 250  # Results on each side of the pairs that are worked out together.


class DifferenceColumns(NamedTuple):
    """Many such rows. NULL is NaN among numbers, and None among texts."""

    values: dict[str, NDArray[Any]]
    caveats: list[EncodedDiagnostics]
    test_conditions: list[EncodedDiagnostics]


def verdicts_of(low95: Floats, high95: Floats) -> NDArray[np.object_]:
    verdicts = np.full(low95.shape, "not distinguishable", object)
    verdicts[low95 > ROUNDING], verdicts[high95 < -ROUNDING], verdicts[np.isnan(low95)] = "better", "worse", None
    return verdicts


def _rise_if_heavy(standing: Standing, figure: Callable[[Standing], Estimate]) -> float:
    """Return how much higher a tank test's figure would be if its collector were heavy."""
    if not standing.result.heavy_uncertainties:
        return 0.0
    shift = figure(standing).shifts.get(f"prior on a5 of {standing.result.campaign}")
    return 0.0 if shift is None else standing.result.heavy_uncertainties * shift.item()


def in_tiles(
    standings: list[Standing], baselines: list[Standing], takes: Callable[[Standing], bool]
) -> Iterator["ResultPairs"]:
    firsts, seconds = (
        [standing for standing in side if not standing.set_apart and takes(standing)] for side in (standings, baselines)
    )
    for row, column in product(range(0, len(firsts), _TILE), range(0, len(seconds), _TILE)):
        yield ResultPairs(firsts[row : row + _TILE], seconds[column : column + _TILE])


@dataclass
class ResultPairs:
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

    def could_be_from_heat_capacity(
        self, figure: Callable[[Standing], Estimate], verdicts: NDArray[np.object_], margin: Floats
    ) -> NDArray[np.bool_]:
        """Flag the significant differences that would not be so if the lower result's collector were heavy.

        `margin` is how far each difference's interval stays from zero.
        """
        first, second = (np.array([_rise_if_heavy(s, figure) for s in side]) for side in (self.firsts, self.seconds))
        explained = ((verdicts == "worse") & (first[:, None] >= margin)) | ((verdicts == "better") & (second >= margin))
        return explained & ~self.share_heat_capacity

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
                is_tie_then = np.abs(gaps.value) <= gaps.u_and_half_width()[1] + ROUNDING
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
        verdicts[wanted] = verdicts_of(gaps.value - half, gaps.value + half)
        margin = np.zeros(wanted.shape)
        margin[wanted] = np.abs(gaps.value) - half
        may_be_heavy = self.could_be_from_heat_capacity(figure, verdicts, margin)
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
