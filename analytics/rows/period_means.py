"""What all test methods share: the rows that can be part of a period, its means, and the limits that it broke."""

import numpy as np
import polars as pl

from ..array_types import Flags, Floats, Indices
from ..arrays import (
    filtered,
    floats,
    is_known,
    over_spans,
    rates,
    ratio,
    series,
    span_means,
    span_sums,
    steps_s,
)
from ..rig import Rig
from .incident_light import BEAM, DIFFUSE, SKY_SHIFTS, TWO_ANGLES, G
from .performance import ratios
from .pressure_drop import DROP, drop_while_running
from .timeline import in_stretches

MEANS = (
    *("t_in_c", "t_out_c", "delta_t_k", "t_mean_c", "t_amb_c"),
    *("mass_flow_kg_s", "density_kg_m3", "heat_capacity_j_kg_k", "useful_gain_w"),
    *(G, BEAM, DIFFUSE, "ghi_w_m2", "dni_w_m2", "dhi_w_m2", "incidence_angle_deg", "wind_m_s", "longwave_w_m2"),
    *("system_gain_w", "secondary_rate_w_k", "t_in_secondary_c", "t_out_secondary_c"),
    *("mass_flow_secondary_kg_s", "volume_flow_secondary_m3_s", "beam_slant_w_m2", "t_mean_rate_k_s"),
    *(*SKY_SHIFTS, *TWO_ANGLES, "electric_power_w", DROP),
)

# A rule's name, with each period's value and the bound on it. NaN values are unchecked.
# Rules that end in _min are lower bounds; all others are upper bounds.
Rules = dict[str, tuple[Floats, Floats | float]]


def breaks(rule: str, value: Floats, allowed: Floats | float) -> np.ndarray:
    slack = 1e-9 * np.abs(allowed)  # A value that sits on the limit is within it.
    return value < allowed - slack if rule.endswith("_min") else value > allowed + slack


def needed_columns(rig: Rig) -> list[str]:
    """Return the columns that a row must fill to be part of a period."""
    needed = ["useful_gain_w", G, "duration_s"]
    return [*needed, "t_amb_c"] if rig.has("t_amb") else needed


def is_usable(rows: pl.DataFrame, rig: Rig) -> Flags:
    return np.all([is_known(rows[name]) for name in needed_columns(rig)], axis=0)


def usable_rows(rows: pl.DataFrame, rig: Rig) -> pl.DataFrame:
    """Return the rows that can be part of a period, with `second` and their own `after_gap`."""
    return in_stretches(filtered(rows, is_usable(rows, rig)))


def with_warming(rows: pl.DataFrame) -> pl.DataFrame:
    """Add `t_mean_rate_k_s` to rows that have `second` and `after_gap`."""
    return rows.hstack([series("t_mean_rate_k_s", rates(floats(rows["t_mean_c"]), steps_s(rows)))])


def period_table(rows: pl.DataFrame, starts: Indices, stops: Indices, rules: Rules, rig: Rig) -> pl.DataFrame:
    """Return the rows of `periods` for spans of `performance` rows."""
    if rig.has("pressure_drop") and DROP in rows.columns:
        rows = rows.with_columns(drop_while_running(rows, rig))
    seconds = floats(rows["duration_s"])
    weights, blank = np.where(np.isnan(seconds), 1.0, seconds), series("", np.full(len(starts), np.nan))
    filled = {name for name in set(MEANS).intersection(rows.columns) if rows[name].null_count() < rows.height}
    total_weights = span_sums(weights, starts, stops)

    def mean(column: pl.Series) -> Floats:
        if column.has_nulls():
            return span_means(floats(column), weights, starts, stops)
        return ratio(over_spans(np.add, floats(column) * weights, starts, stops), total_weights)

    means = [series(name, mean(rows[name])) if name in filled else blank.alias(name) for name in MEANS]
    day, file, line, start_time = rows[["day", "file", "line", "time"]][starts].get_columns()
    table = pl.DataFrame(
        [
            day,
            file,
            line,
            start_time.alias("start_time"),
            rows["time"][stops - 1].alias("end_time"),
            pl.Series("rows", stops - starts, pl.Int64),
            series("duration_s", span_sums(seconds, starts, stops)),
            series("t_out_peak_c", over_spans(np.fmax, floats(rows["t_out_c"]), starts, stops)),
            *means,
            pl.Series("picked", np.zeros(len(starts), bool)),
            *_verdicts(rules, len(starts)),
        ]
    )
    return table.with_columns(**ratios(rig.area_m2))


def _verdicts(rules: Rules, periods: int) -> list[pl.Series]:
    """Return the columns `accepted`, `reason`, `unchecked` and `broken`."""
    names = list(rules)
    values, bounds = np.empty((2, periods, len(names)))
    failed = np.empty((periods, len(names)), bool)
    for column, (name, (value, allowed)) in enumerate(rules.items()):
        values[:, column], bounds[:, column], failed[:, column] = value, allowed, breaks(name, value, allowed)

    def listed(column: str, applies: Flags) -> pl.Series:
        # Each set of rules is a number, so that a year's periods need only a few texts joined.
        codes = (applies @ (1 << np.arange(len(names)))).tolist()
        texts = {code: ", ".join(name for bit, name in enumerate(names) if code >> bit & 1) for code in set(codes)}
        return pl.Series(column, [texts[code] or None for code in codes], pl.String)

    rejected, listed_limits = np.asarray(failed.any(axis=1)), failed.copy()
    listed_limits[~rejected, 0] = True  # A placeholder, so that each period has a group.
    period, rule = np.nonzero(listed_limits)
    limits = pl.DataFrame(
        [
            pl.Series("period", period),
            pl.Series("rule", names)[rule],
            pl.Series("value", values[listed_limits]),
            pl.Series("allowed", bounds[listed_limits]),
        ]
    )
    broken = limits.group_by("period", maintain_order=True).agg(broken=pl.struct("rule", "value", "allowed"))["broken"]
    return [
        pl.Series("accepted", ~rejected),
        listed("reason", failed),
        listed("unchecked", np.isnan(values)),
        pl.select(broken=pl.when(pl.Series(rejected)).then(broken)).to_series(),
    ]
