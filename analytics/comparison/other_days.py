"""Two tests of one collector differ by their weather, unless they ran side by side."""

import math
from dataclasses import replace

import numpy as np

from ...schemas.results import Conditions
from ..statistics.error_propagation import Estimate, Scatter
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
    shared = len(set(a.conditions.days) & set(b.conditions.days))
    return shared > 0 and shared >= _SHARED_DAYS * max(len(a.conditions.days), len(b.conditions.days))


def in_the_same_weather(estimate: Estimate, result: CollectorResult) -> Estimate:
    """For either of two tests that ran side by side: no reproducibility, and one error in the model of the light."""
    shared = {
        f"decomposition of {result.campaign}": "decomposition",
        f"sky_model of {result.campaign}": f"sky_model on a {result.geometry}",
    }
    shifts = {shared.get(name, name): it for name, it in estimate.shifts.items() if not name.startswith(_SOURCE)}
    return replace(estimate, shifts=shifts)


def with_shared_scatter(difference: Estimate, a: CollectorResult, b: CollectorResult) -> Estimate:
    """A gust or a cloud moves both. Their two scatters cancel as far as their residuals show that they go together."""
    pairs = (it for it in a.shared_scatter if (it.other, it.other_flow_kg_s) == (b.campaign, b.mass_flow_kg_s))
    shared = next(pairs, None)
    if shared is None or len(difference.scatters) != 2 or not a.takes_the_same_light(b):
        return difference
    # One standard error below what was seen (Fisher's z), and only for the time that both have.
    seen = math.tanh(math.atanh(min(shared.correlation, 0.9999)) - 1 / math.sqrt(shared.half_hours - 3))
    (first, first_dof), (second, second_dof) = ((it.covariance.item(), it.dof) for it in difference.scatters.values())
    if not first + second:
        return difference
    variance = first + second - 2 * max(seen, 0) * shared.overlap * math.sqrt(first * second)
    dof = (first + second) ** 2 / (first**2 / first_dof + second**2 / second_dof)
    return replace(difference, scatters={"paired": Scatter(np.array([[variance]]), dof)})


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
    if mine.days and theirs.days and not {it.month for it in mine.days} & {it.month for it in theirs.days}:
        parts.append(f"{_season(mine)} against {_season(theirs)}")
    if a.site != b.site:
        where = "at different sites"
    elif not (mine.days and theirs.days):
        where = "on days that are not known"
    else:
        where = "not side by side" if set(mine.days) & set(theirs.days) else "on different days"
    return f"{where}: {', '.join(parts)}" if parts else where


def _season(it: Conditions) -> str:
    first, last = (_MONTHS[day.month - 1] for day in (it.days[0], it.days[-1]))
    return first if len({day.month for day in it.days}) == 1 else f"{first} to {last}"
