"""The steady-state method: each period is tested together with the time before it, and none overlaps another."""

from itertools import pairwise

import numpy as np
import polars as pl

from ...schemas.campaigns import Limits
from ...schemas.channels import DARK_W_M2
from ...schemas.errors import count
from ..array_types import Floats, Indices
from ..arrays import floats, ratio, run_starts
from ..curves.efficiency_curves import LEVEL_K, fit_each_flow_rate, inlet_levels
from ..curves.flow_rates import FlowRate, mean_of
from ..rig import Rig
from ..rows.incident_light import G
from ..rows.period_means import Rules, breaks, period_table
from ..rows.usable_rows import usable_rows
from .interface import Method
from .missing_inputs import missing_for_curve

_COLUMNS = (
    *(G, "t_amb_c", "t_in_c", "mass_flow_kg_s", "density_kg_m3", "wind_m_s"),
    *("diffuse_share", "incidence_angle_deg", "shaded", "duration_s"),
)
_USUAL_TOP_K = 60  # Above ambient: the highest level suggested for a test that has not gone further.


def steady_periods(rows: pl.DataFrame, rig: Rig) -> pl.DataFrame | None:
    """Candidates cover all sunlit time. An accepted one begins at the first row from which it can."""
    rows = usable_rows(rows, rig)
    if rows.is_empty():
        return None
    columns = {name: floats(rows[name]) for name in (*_COLUMNS, "second", "after_gap")}
    bounds = [*run_starts(rows["day"]), rows.height]
    spans, found = [], []
    for first, stop in pairwise(bounds):
        day = {name: values[first:stop] for name, values in columns.items()}
        stops, whole, rules = _judge(day, rig)
        good = ~np.any([breaks(name, *bound) for name, bound in rules.items()], axis=0)
        chosen = _choose(good & whole, whole & (day[G] >= DARK_W_M2), stops)
        spans.append(np.array([chosen, stops[chosen]]) + first)
        found.append(
            {name: (value[chosen], np.broadcast_to(bound, len(good))[chosen]) for name, (value, bound) in rules.items()}
        )
    starts, stops = np.concatenate(spans, axis=1)
    joined: Rules = {
        name: (
            np.concatenate([day[name][0] for day in found]),
            np.concatenate([day[name][1] for day in found]),
        )
        for name in found[0]
    }
    return period_table(rows, starts, stops, joined, rig)


def _choose(good: np.ndarray, candidate: np.ndarray, stops: Indices) -> Indices:
    """Accept as early as possible, and fill the time between with rejected periods."""
    count = len(good)

    def following(mask: np.ndarray) -> list[int]:
        return [*np.minimum.accumulate(np.where(mask, np.arange(count), count)[::-1])[::-1].tolist(), count]

    next_good, next_candidate, ends = following(good), following(candidate | good), stops.tolist()
    chosen, at = [], next_candidate[0]
    while at < count:
        at = next_good[at] if next_good[at] < ends[at] else at
        chosen.append(at)
        at = next_candidate[ends[at]]
    return np.array(chosen, dtype=np.intp)


def _judge(day: dict[str, Floats], rig: Rig) -> tuple[Indices, np.ndarray, Rules]:
    """For a period beginning at each row: where it stops, whether it is full length, and its rules."""
    limits: Limits = rig.campaign.test.limits
    second, step, rows = day["second"], day["duration_s"], np.arange(len(day["second"]))
    run = np.cumsum(day["after_gap"])
    run_start, run_stop = np.searchsorted(run, run, "left"), np.searchsorted(run, run, "right")
    period_s, before_s, jitter = limits.period_min * 60, limits.before_min * 60, np.minimum(step / 2, 30)
    stops = np.clip(np.searchsorted(second, second + period_s - jitter), rows + 1, run_stop)
    whole = (stops < run_stop) | (second[stops - 1] + step[stops - 1] - second >= period_s - jitter)
    # However coarse the sampling, steadiness needs at least one earlier row.
    latest = rows - 1 if before_s > 0 else rows
    earliest = np.minimum(np.searchsorted(second, second - before_s + jitter, "right") - 1, latest)
    before = np.maximum(earliest, run_start)
    recorded_min = np.where(earliest >= run_start, limits.before_min, (second - second[before]) / 60)

    def mean(name: str) -> Floats:
        known = ~np.isnan(day[name])
        sums, weights = (np.append(0, np.cumsum(np.where(known, part * step, 0))) for part in (day[name], 1))
        return ratio(sums[stops] - sums[rows], weights[stops] - weights[rows])

    def swing(name: str) -> Floats:
        centre = mean(name)
        low, high = _extreme(np.fmin, day[name], before, stops), _extreme(np.fmax, day[name], before, stops)
        return np.round(np.maximum(high - centre, centre - low), 10)

    def greater(*bounds: Floats | float | None) -> Floats | None:
        given = [np.broadcast_to(bound, len(rows)) for bound in bounds if bound is not None]
        return np.fmax.reduce(given) if given else None

    flow, wind = mean("mass_flow_kg_s"), mean("wind_m_s")
    flow_floor, inlet_share = limits.flow_band_l_min, limits.inlet_band
    if flow_floor:
        flow_floor = ratio(flow_floor / 6e4 * mean("density_kg_m3"), flow)
    if inlet_share:
        inlet_share = inlet_share * np.abs(mean("t_in_c"))
    running = flow > rig.stopped_kg_s
    rules = {
        "history_min": (recorded_min, limits.before_min),
        "flow_min": (flow, rig.stopped_kg_s),
        "irradiance_min": (
            _extreme(np.fmin, day[G], rows, stops),
            max(limits.irradiance_min_w_m2, DARK_W_M2),
        ),
        "irradiance_band": (swing(G), limits.irradiance_band_w_m2),
        "ambient_band": (swing("t_amb_c"), limits.ambient_band_k),
        "flow_band": (
            np.where(running, ratio(swing("mass_flow_kg_s"), flow), 0),
            greater(limits.flow_band, flow_floor),
        ),
        "inlet_band": (swing("t_in_c"), greater(limits.inlet_band_k, inlet_share)),
        "diffuse_share": (mean("diffuse_share"), limits.diffuse_share_max),
        "wind_min": (wind, limits.wind_min_m_s),
        "wind_max": (wind, limits.wind_max_m_s),
        # A curved collector has no single angle of incidence.
        "incidence": (
            mean("incidence_angle_deg"),
            limits.incidence_max_deg if rig.campaign.collector.flat else None,
        ),
        "shaded": (_extreme(np.fmax, day["shaded"], before, stops), 0.0 if rig.has("shaded") else None),
    }
    return stops, whole, {name: (value, bound) for name, (value, bound) in rules.items() if bound is not None}


def _extreme(pick: np.ufunc, values: Floats, starts: Indices, stops: Indices) -> Floats:
    """The least or greatest value in each of many overlapping spans, by a sparse table."""
    levels = np.log2(stops - starts).astype(int)
    found, table = np.empty(len(starts)), values
    for level in range(levels.max() + 1):
        here, width = levels == level, 1 << level
        found[here] = pick(table[starts[here]], table[stops[here] - width])
        table = pick(table[:-width], table[width:])
    return found


def missing_points(rate: FlowRate, label: str, rig: Rig) -> list[str]:
    """The points that the profile asks for and this flow rate has not got."""
    limits = rig.campaign.test.limits
    ambient = mean_of(rate.typical, "t_amb_c")
    if ambient is None:
        return []
    levels = sorted(inlet_levels(floats(rate.points["t_in_c"].drop_nulls())), key=len, reverse=True)
    plan = [(float(np.mean(level)), len(level)) for level in levels[: limits.inlet_levels]]
    near = limits.near_ambient_k
    if near is not None and not (rate.points["t_in_c"] - rate.points["t_amb_c"]).abs().le(near).any():
        plan = [*plan[: limits.inlet_levels - 1], (ambient, 0)]
    # Further levels go where they are farthest from those in hand; first to temperatures already tried.
    tried = floats(rate.periods["t_in_c"].drop_nulls())
    grid = np.arange(np.ceil(ambient / 5) * 5, ambient + _USUAL_TOP_K + 1, 5)
    often = np.array([(np.abs(tried - celsius) <= 2.5).sum() >= limits.points_per_level for celsius in grid])
    while len(plan) < limits.inlet_levels:
        distance = np.min([np.abs(grid - celsius) for celsius, _ in plan], axis=0) if plan else 100 + grid[0] - grid
        merit = np.where(often & (distance >= 2 * LEVEL_K), distance + 1000, distance)
        plan.append((float(grid[np.argmax(merit)]), 0))
    return [
        f"{label} needs {count(limits.points_per_level - got, 'more point')} near {celsius:.0f} °C inlet"
        for celsius, got in sorted(plan)
        if got < limits.points_per_level
    ]


METHOD = Method(
    choose_periods=steady_periods,
    fit=fit_each_flow_rate,
    missing_input=missing_for_curve,
    missing_points=missing_points,
)
