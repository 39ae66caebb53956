"""How spans of a day's rows, each with the time before it, stand against the limits of a steady-state profile."""

from functools import cache, reduce

import numpy as np
import polars as pl

from ...schemas.channels import DARK_W_M2
from ..array_types import Floats, Indices
from ..arrays import floats, ratio
from ..rig import Rig
from ..rows.incident_light import G
from ..rows.period_means import Rules, usable_rows, with_warming

Day = dict[str, Floats]
_COLUMNS = (
    *(G, "t_amb_c", "t_in_c", "t_mean_c", "mass_flow_kg_s", "density_kg_m3", "wind_m_s"),
    *("diffuse_share", "incidence_angle_deg", "shaded", "duration_s", "second", "after_gap"),
)


def steady_state_rows(rows: pl.DataFrame, rig: Rig) -> pl.DataFrame:
    return with_warming(usable_rows(rows, rig))


def columns_of(rows: pl.DataFrame) -> Day:
    return {name: floats(rows[name]) for name in _COLUMNS}


def jitter_s(day: Day) -> Floats:
    """Return how far a row may come early or late, and still count as on time."""
    return np.minimum(day["duration_s"] / 2, 30)


def joined_rules(parts: list[Rules]) -> Rules:
    joined: Rules = {}
    for name in parts[0]:
        pairs = [part[name] for part in parts]
        bounds = [np.full(len(value), bound) for value, bound in pairs]
        joined[name] = np.concatenate([value for value, _ in pairs]), np.concatenate(bounds)
    return joined


def check_limits(day: Day, starts: Indices, stops: Indices, rig: Rig) -> Rules:
    limits, second, step = rig.campaign.config.limits, day["second"], day["duration_s"]
    run = np.cumsum(day["after_gap"])
    run_start, before_s = np.searchsorted(run, run[starts], "left"), limits.before_min * 60
    # However coarse the sampling, steadiness needs at least one earlier row.
    latest = starts - 1 if before_s > 0 else starts
    earliest = np.minimum(np.searchsorted(second, (second - before_s + jitter_s(day))[starts], "right") - 1, latest)
    before = np.maximum(earliest, run_start)
    recorded_min = np.where(earliest >= run_start, limits.before_min, (second[starts] - second[before]) / 60)

    with_history = _Extremes(before, stops)

    @cache
    def mean(name: str) -> Floats:
        known = ~np.isnan(day[name])
        if not known.any():
            return np.full(len(starts), np.nan)
        sums, weights = np.zeros((2, len(step) + 1))
        np.cumsum(np.where(known, day[name] * step, 0), out=sums[1:])
        np.cumsum(np.where(known, step, 0), out=weights[1:])
        return ratio(sums[stops] - sums[starts], weights[stops] - weights[starts])

    def swing(name: str) -> Floats:
        centre = mean(name)
        low, high = with_history.of(np.fmin, day[name]), with_history.of(np.fmax, day[name])
        return np.round(np.maximum(high - centre, centre - low), 10)

    def greater(*bounds: Floats | float | None) -> Floats | float | None:
        given = [bound for bound in bounds if bound is not None]
        return reduce(np.fmax, given) if given else None

    flow, wind = mean("mass_flow_kg_s"), mean("wind_m_s")
    flow_floor, inlet_share = limits.flow_band_l_min, limits.inlet_band
    if flow_floor:
        flow_floor = ratio(flow_floor / 6e4 * mean("density_kg_m3"), flow)
    if inlet_share:
        inlet_share = inlet_share * np.abs(mean("t_in_c"))
    flow_swing = np.where(flow > rig.stopped_kg_s, ratio(swing("mass_flow_kg_s"), flow), 0)
    rules = {
        "history_min": (recorded_min, limits.before_min),
        "flow_min": (flow, rig.stopped_kg_s),
        "irradiance_min": (_Extremes(starts, stops).of(np.fmin, day[G]), max(limits.irradiance_min_w_m2, DARK_W_M2)),
        "irradiance_band": (swing(G), limits.irradiance_band_w_m2),
        "ambient_band": (swing("t_amb_c"), limits.ambient_band_k),
        "flow_band": (flow_swing, greater(limits.flow_band, flow_floor)),
        "inlet_band": (swing("t_in_c"), greater(limits.inlet_band_k, inlet_share)),
        "diffuse_share": (mean("diffuse_share"), limits.diffuse_share_max),
        "wind_min": (wind, limits.wind_min_m_s),
        "wind_max": (wind, limits.wind_max_m_s),
        # A curved collector has no single angle of incidence.
        "incidence": (mean("incidence_angle_deg"), limits.incidence_max_deg if rig.campaign.collector.flat else None),
        "shaded": (with_history.of(np.fmax, day["shaded"]), 0.0 if rig.has("shaded") else None),
    }
    return {name: (value, bound) for name, (value, bound) in rules.items() if bound is not None}


class _Extremes:
    """Finds the least or greatest value in each of many overlapping spans, by a sparse table."""

    def __init__(self, starts: Indices, stops: Indices) -> None:
        levels = np.log2(stops - starts).astype(int)
        self._levels, self._starts, self._ends, self._depth = levels, starts, stops - (1 << levels), levels.max() + 1

    def of(self, pick: np.ufunc, values: Floats) -> Floats:
        table = np.empty((self._depth, len(values)))  # Row n holds the extreme of the 2ⁿ values from each place on.
        table[0], length = values, len(values)
        for level in range(1, self._depth):
            width = 1 << (level - 1)
            length -= width
            pick(table[level - 1, :length], table[level - 1, width : width + length], out=table[level, :length])
        return pick(table[self._levels, self._starts], table[self._levels, self._ends])
