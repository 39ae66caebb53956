"""Two tests of one collector differ by their weather, unless they ran side by side."""

from collections.abc import Callable, Hashable, Sequence, Set
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...schemas.diagnostics import Diagnostic, info
from ...schemas.results import Conditions
from ..array_types import Floats
from ..statistics.error_propagation import Estimate
from .collector_results import CollectorResult
from .pair_diagnostics import EncodedDiagnostics, decoded, distinct, for_key_pairs

_SHARED_DAYS = 2 / 3
_SOURCE = "reproducibility of "
# Where and when two tests ran: the first of these that applies.
_CIRCUMSTANCES = [
    None,  # One of the two is no test of the lab's.
    info("tested_side_by_side"),
    info("tested_at_different_sites"),
    info("tested_on_unknown_days"),
    info("tested_on_different_days"),
    info("tested_on_overlapping_days"),
]
_NO_TEST = Conditions("", None, [], None, None, [], [])
Results = Sequence[CollectorResult]


def on_other_days(model: Estimate, result: CollectorResult) -> Estimate:
    """Add the reproducibility, as two factors of 1: `optics` on the absorbed heat, and `losses` on the lost."""
    model = model.assuming("optics", 1, {f"{_SOURCE}optics: {result.label}": result.reproducibility})
    return model.assuming("losses", 1, {f"{_SOURCE}losses: {result.label}": result.loss_reproducibility})


def ran_side_by_side(firsts: Results, seconds: Results) -> NDArray[np.bool_]:
    """Tell for each pair whether both ran at one site, and shared two thirds of each one's days.

    Two flow rates of a campaign ran one after the other.
    """
    days = [
        [result.conditions.day_set if result.conditions else frozenset() for result in side]
        for side in (firsts, seconds)
    ]
    longer = np.maximum.outer(*([max(len(day_set), 1) for day_set in side] for side in days))
    shares_days = _shared_counts(*days) >= _SHARED_DAYS * longer
    return shares_days & have_same("site", firsts, seconds) & ~have_same("campaign", firsts, seconds)


def have_same(attribute: str, firsts: Results, seconds: Results) -> NDArray[np.bool_]:
    _, index = distinct([getattr(result, attribute) for result in (*firsts, *seconds)])
    return np.equal.outer(index[: len(firsts)], index[len(firsts) :])


def _shared_counts(firsts: Sequence[Set[Hashable]], seconds: Sequence[Set[Hashable]]) -> Floats:
    """Return the size of the intersection of each of the first sets with each of the second."""
    columns = {member: column for column, member in enumerate(frozenset().union(*firsts))}
    contains = np.zeros((len(firsts) + len(seconds), len(columns)))
    for row, members in enumerate((*firsts, *seconds)):
        contains[row, [columns[member] for member in members if member in columns]] = 1
    return contains[: len(firsts)] @ contains[len(firsts) :].T


def scatter_correlations(firsts: Results, seconds: Results) -> Floats:
    """Return how far each pair's scatters are correlated.

    A gust or a cloud moves both. Two scatters cancel as far as the residuals show that they go together.

    For each pair: one standard error below the correlation that was seen (Fisher's z), and only for the time that both
    have. NaN where they share under eight half hours, or do not go together.
    """
    times = np.unique([time for result in firsts if result.conditions for time in result.conditions.half_hours])
    (x, has_x, all_x), (y, has_y, all_y) = (_residuals_at(times, side) for side in (firsts, seconds))
    with np.errstate(divide="ignore", invalid="ignore"):
        count, sum_x, sum_y = has_x @ has_y.T, x @ has_y.T, has_x @ y.T
        spread = (x**2 @ has_y.T - sum_x**2 / count) * (has_x @ (y**2).T - sum_y**2 / count)
        seen = np.round((x @ y.T - sum_x * sum_y / count) / np.sqrt(spread), 5)
        least = np.tanh(np.arctanh(np.minimum(seen, 0.9999)) - 1 / np.sqrt(count - 3))
        correlation = np.maximum(least, 0) * count / np.sqrt(np.outer(all_x, all_y))
    return np.where((count >= 8) & (seen >= 0) & (seen <= 1), correlation, np.nan)


def _residuals_at(times: Floats, results: Sequence[CollectorResult]) -> tuple[Floats, Floats, list[int]]:
    """Return each result's residuals at those times or 0, a 1 where it has one, and how many it has in all."""
    values, known = np.zeros((2, len(results), len(times)))
    tests = [
        result.conditions if result.conditions and result.mass_flow_kg_s is not None else None for result in results
    ]
    for row, test in enumerate(tests):
        if test and test.half_hours:
            _, places, positions = np.intersect1d(times, test.half_hours, assume_unique=True, return_indices=True)
            values[row, places], known[row, places] = np.array(test.residuals)[positions], 1
    return values, known, [len(test.half_hours) if test else 0 for test in tests]


def conditions_apart(first: CollectorResult, second: CollectorResult) -> list[Diagnostic]:
    """Return where or when two tests ran, and how their weather differed. Empty unless both are the lab's tests."""
    return decoded(conditions_between([first], [second]), (0, 0))


def conditions_between(firsts: Results, seconds: Results) -> list[EncodedDiagnostics]:
    """Diagnose each pair's circumstances, and then its wind, ambient and season where they differ enough to matter."""
    sides = [[result.conditions or _NO_TEST for result in side] for side in (firsts, seconds)]
    both_tested = np.logical_and.outer(*([test is not _NO_TEST for test in side] for side in sides))
    both_dated = np.logical_and.outer(*([bool(test.days) for test in side] for side in sides))
    side_by_side, other_site = ran_side_by_side(firsts, seconds), ~have_same("site", firsts, seconds)
    shared_days = _shared_counts(*([test.day_set for test in side] for side in sides))
    shared_months = _shared_counts(*([test.months for test in side] for side in sides))
    cases = [~both_tested, side_by_side, other_site, ~both_dated, shared_days == 0]

    def differing(
        attribute: str, least: float, decimals: int, diagnose: Callable[[float, float], Diagnostic]
    ) -> EncodedDiagnostics:
        values = [np.array([getattr(test, attribute) for test in side], float) for side in sides]
        # As keys, numbers would make one of −0 and 0, and many of NaN.
        keys = [[repr(round(value, decimals)) for value in side.tolist()] for side in values]
        encoded = for_key_pairs(keys[0], keys[1], lambda first, second: diagnose(float(first), float(second)))
        return encoded.where((np.abs(np.subtract.outer(*values)) >= least) & ~side_by_side)

    first_seasons, second_seasons = ([_season(test) for test in side] for side in sides)
    return [
        EncodedDiagnostics(np.select(cases, range(len(cases)), len(cases)), _CIRCUMSTANCES),
        differing("wind_m_s", 0.5, 1, lambda first, second: info("wind_differs", first_m_s=first, second_m_s=second)),
        differing("t_amb_c", 3, 0, lambda first, second: info("ambient_differs", first_c=first, second_c=second)),
        for_key_pairs(first_seasons, second_seasons, _season_differs).where(
            both_dated & (shared_months == 0) & ~side_by_side
        ),
    ]


def _season(test: Conditions) -> tuple[int, int | None] | None:
    """Return the test's first month, and its last unless it has only one."""
    if not test.days:
        return None
    return test.days[0].month, test.days[-1].month if len(test.months) > 1 else None


def _season_differs(*seasons: tuple[int, int | None] | None) -> Diagnostic | None:
    months = [
        info("range_of_months", first=first, last=last) if last else info("single_month", month=first)
        for first, last in filter(None, seasons)
    ]
    return info("season_differs", first=months[0], second=months[1]) if len(months) == 2 else None


def in_the_same_weather(estimate: Estimate, result: CollectorResult) -> Estimate:
    """Adapt an estimate to a side-by-side test: drop its reproducibility, and share the sky model's errors."""
    shared = {
        f"decomposition of {result.campaign}": "decomposition",
        f"sky_model of {result.campaign}": f"sky_model on a {result.geometry}",
    }
    shifts = {shared.get(name, name): shift for name, shift in estimate.shifts.items() if not name.startswith(_SOURCE)}
    return replace(estimate, shifts=shifts)
