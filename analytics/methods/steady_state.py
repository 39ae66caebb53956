"""The steady-state method: each period is tested together with the time before it, and none overlaps another."""

import numpy as np
import polars as pl

from ...schemas.campaigns import Limits
from ...schemas.channels import DARK_W_M2
from ...schemas.diagnostics import Diagnostic, info
from ..array_types import Indices
from ..arrays import floats, known_floats, run_spans
from ..curves.efficiency_curves import LEVEL_K, fit_each_flow_rate, inlet_levels
from ..curves.flow_rates import FlowRate, mean_of
from ..curves.heat_loss import SUNLIGHT_RULES, is_loss_test
from ..rig import Rig
from ..rows.incident_light import G
from ..rows.period_means import breaks, period_table
from .interface import Method
from .missing_inputs import missing_for_curve
from .steady_limits import Day, check_limits, columns_of, jitter_s, joined_rules, steady_state_rows

_USUAL_TOP_K = 60  # Above ambient: the highest level suggested for a test that has not gone further.


def steady_periods(rows: pl.DataFrame, rig: Rig) -> pl.DataFrame | None:
    """Choose the steady-state periods, accepted and rejected.

    Candidates cover all sunlit time, and steady time in the dark. A steady one begins as early as it can.
    """
    rows = steady_state_rows(rows, rig)
    if rows.is_empty():
        return None
    columns, spans, rules_by_day = columns_of(rows), [], []
    for first, stop in zip(*run_spans(rows["day"]), strict=True):
        day = {name: values[first:stop] for name, values in columns.items()}
        stops, whole = _period_ends(day, rig.campaign.config.limits)
        rules = check_limits(day, np.arange(len(stops)), stops, rig)
        broken = {name: breaks(name, *bound) for name, bound in rules.items()}
        good = ~np.any(list(broken.values()), axis=0)
        steady = ~np.any([is_broken for name, is_broken in broken.items() if name not in SUNLIGHT_RULES], axis=0)
        good |= steady & is_loss_test(day[G], day["t_mean_c"] - day["t_amb_c"])
        chosen = _choose(good & whole, whole & (day[G] >= DARK_W_M2), stops)
        spans.append(np.array([chosen, stops[chosen]]) + first)
        rules_by_day.append(
            {
                name: (value[chosen], bound[chosen] if isinstance(bound, np.ndarray) else bound)
                for name, (value, bound) in rules.items()
            }
        )
    starts, stops = np.concatenate(spans, axis=1)
    return period_table(rows, starts, stops, joined_rules(rules_by_day), rig)


def _period_ends(day: Day, limits: Limits) -> tuple[Indices, np.ndarray]:
    """Return where a period that begins at each row stops, and whether it has its full length."""
    second, run = day["second"], np.cumsum(day["after_gap"])
    run_stop, length_s = np.searchsorted(run, run, "right"), limits.period_min * 60 - jitter_s(day)
    stops = np.clip(np.searchsorted(second, second + length_s), np.arange(len(second)) + 1, run_stop)
    return stops, (stops < run_stop) | (second[stops - 1] + day["duration_s"][stops - 1] - second >= length_s)


def _choose(good: np.ndarray, candidate: np.ndarray, stops: Indices) -> Indices:
    """Accept as early as possible, and fill the time between with rejected periods."""
    count = len(good)

    def following(mask: np.ndarray) -> list[int]:
        return [*np.minimum.accumulate(np.where(mask, np.arange(count), count)[::-1])[::-1].tolist(), count]

    next_good, next_candidate, ends = following(good), following(candidate | good), stops.tolist()
    chosen, row = [], next_candidate[0]
    while row < count:
        row = next_good[row] if next_good[row] < ends[row] else row
        chosen.append(row)
        row = next_candidate[ends[row]]
    return np.array(chosen, dtype=np.intp)


def missing_points(rate: FlowRate, label: str, rig: Rig) -> list[Diagnostic]:
    """Return the points that the profile asks for and this flow rate has not got."""
    limits = rig.campaign.config.limits
    ambient = mean_of(rate.typical, "t_amb_c")
    if ambient is None or (rate.periods[G] < DARK_W_M2).all():
        return []
    levels = sorted(inlet_levels(known_floats(rate.points["t_in_c"])), key=len, reverse=True)
    plan = [(float(np.mean(level)), len(level)) for level in levels[: limits.inlet_levels]]
    near = limits.near_ambient_k
    if near is not None and not (np.abs(floats(rate.points["t_in_c"] - rate.points["t_amb_c"])) <= near).any():
        plan = [*plan[: limits.inlet_levels - 1], (ambient, 0)]
    # Further levels go where they are farthest from those in hand; first to temperatures already tried.
    tried = known_floats(rate.periods["t_in_c"])
    grid = np.arange(np.ceil(ambient / 5) * 5, ambient + _USUAL_TOP_K + 1, 5)
    often = (np.abs(tried - grid[:, None]) <= 2.5).sum(axis=1) >= limits.points_per_level
    while len(plan) < limits.inlet_levels:
        distance = np.min([np.abs(grid - celsius) for celsius, _ in plan], axis=0) if plan else 100 + grid[0] - grid
        merit = np.where(often & (distance >= 2 * LEVEL_K), distance + 1000, distance)
        plan.append((float(grid[np.argmax(merit)]), 0))
    return [
        info("needs_points", flow=label, points=limits.points_per_level - got, inlet_c=celsius)
        for celsius, got in sorted(plan)
        if got < limits.points_per_level
    ]


METHOD = Method(
    choose_periods=steady_periods,
    fit=fit_each_flow_rate,
    missing_input=missing_for_curve,
    missing_points=missing_points,
)
