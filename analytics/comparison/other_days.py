"""Two tests of one collector differ by their weather, unless they ran side by side."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...schemas.results import Conditions
from ..array_types import Floats
from ..statistics.error_propagation import Estimate
from .collector_results import CollectorResult

SIDE_BY_SIDE = "side by side"
_SHARED_DAYS = 2 / 3
_SOURCE = "reproducibility of "
_MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905


def on_other_days(model: Estimate, result: CollectorResult) -> Estimate:
    """With two more values of 1: the factors on what it absorbs, `optics`, and on what it loses, `losses`."""
    model = model.assuming("optics", 1, {f"{_SOURCE}optics: {result.label}": result.reproducibility})
    return model.assuming("losses", 1, {f"{_SOURCE}losses: {result.label}": result.loss_reproducibility})


def ran_side_by_side(a: CollectorResult, b: CollectorResult) -> bool:
    """At one site, with two thirds of each one's days shared. Two flow rates of a campaign ran one after the other."""
    if not (a.conditions and b.conditions and a.site == b.site and a.campaign != b.campaign):
        return False
    mine, theirs = a.conditions.day_set, b.conditions.day_set
    return len(mine & theirs) >= _SHARED_DAYS * max(len(mine), len(theirs), 1)


def scatter_correlations(firsts: Sequence[CollectorResult], seconds: Sequence[CollectorResult]) -> Floats:
    """A gust or a cloud moves both. Two scatters cancel as far as the residuals show that they go together.

    For each pair: one standard error below the correlation that was seen (Fisher's z), and only for the time that
    both have. NaN where they share under eight half hours, or do not go together.
    """
    times = np.unique([time for it in firsts if it.conditions for time in it.conditions.half_hours])
    (x, has_x, all_x), (y, has_y, all_y) = (_residuals_at(times, side) for side in (firsts, seconds))
    with np.errstate(divide="ignore", invalid="ignore"):
        count, sum_x, sum_y = has_x @ has_y.T, x @ has_y.T, has_x @ y.T
        spread = (x**2 @ has_y.T - sum_x**2 / count) * (has_x @ (y**2).T - sum_y**2 / count)
        seen = np.round((x @ y.T - sum_x * sum_y / count) / np.sqrt(spread), 5)
        least = np.tanh(np.arctanh(np.minimum(seen, 0.9999)) - 1 / np.sqrt(count - 3))
        found = np.maximum(least, 0) * count / np.sqrt(np.outer(all_x, all_y))
    return np.where((count >= 8) & (seen >= 0) & (seen <= 1), found, np.nan)


def _residuals_at(times: Floats, results: Sequence[CollectorResult]) -> tuple[Floats, Floats, list[int]]:
    """A row for each result: its residuals or 0, and 1 where it has one. And how many it has at any time."""
    values, known = np.zeros((2, len(results), len(times)))
    own = [it.conditions if it.conditions and it.mass_flow_kg_s is not None else None for it in results]
    for row, it in enumerate(own):
        if it and it.half_hours:
            _, places, mine = np.intersect1d(times, it.half_hours, assume_unique=True, return_indices=True)
            values[row, places], known[row, places] = np.array(it.residuals)[mine], 1
    return values, known, [len(it.half_hours) if it else 0 for it in own]


def conditions_apart(a: CollectorResult, b: CollectorResult) -> str | None:
    """How a's weather differed from b's, where by enough to matter. None if either has no test of the lab's."""
    if not (a.conditions and b.conditions):
        return None
    if ran_side_by_side(a, b):
        return SIDE_BY_SIDE
    mine, theirs, parts = a.conditions, b.conditions, []
    if mine.wind_m_s is not None and theirs.wind_m_s is not None and abs(mine.wind_m_s - theirs.wind_m_s) >= 0.5:
        parts.append(f"wind {mine.wind_m_s:.1f} against {theirs.wind_m_s:.1f} m/s")
    if mine.t_amb_c is not None and theirs.t_amb_c is not None and abs(mine.t_amb_c - theirs.t_amb_c) >= 3:
        parts.append(f"air {mine.t_amb_c:.0f} against {theirs.t_amb_c:.0f} °C")
    if mine.days and theirs.days and mine.months.isdisjoint(theirs.months):
        parts.append(f"{_season(mine)} against {_season(theirs)}")
    if a.site != b.site:
        where = "at different sites"
    elif not (mine.days and theirs.days):
        where = "on days that are not known"
    else:
        where = "on different days" if mine.day_set.isdisjoint(theirs.day_set) else "not side by side"
    return f"{where}: {', '.join(parts)}" if parts else where


def _season(it: Conditions) -> str:
    first, last = _MONTHS[it.days[0].month - 1], _MONTHS[it.days[-1].month - 1]
    return first if len(it.months) == 1 else f"{first} to {last}"


def in_the_same_weather(estimate: Estimate, result: CollectorResult) -> Estimate:
    """For either of two tests that ran side by side: no reproducibility, and one error in the model of the light."""
    shared = {
        f"decomposition of {result.campaign}": "decomposition",
        f"sky_model of {result.campaign}": f"sky_model on a {result.geometry}",
    }
    shifts = {shared.get(name, name): it for name, it in estimate.shifts.items() if not name.startswith(_SOURCE)}
    return replace(estimate, shifts=shifts)
