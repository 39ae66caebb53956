"""What all test methods share: a period's means, and the record of the limits that it broke."""

import numpy as np
import polars as pl

from ..array_types import Floats, Indices
from ..arrays import floats, over_spans, series, span_means, span_sums
from ..rig import Rig
from .incident_light import BEAM, DIFFUSE, SKY_SHIFTS, TWO_ANGLES, G
from .performance import ratios

MEANS = (
    *("t_in_c", "t_out_c", "delta_t_k", "t_mean_c", "t_amb_c"),
    *("mass_flow_kg_s", "density_kg_m3", "heat_capacity_j_kg_k", "useful_gain_w"),
    *(G, BEAM, DIFFUSE, "ghi_w_m2", "dni_w_m2", "dhi_w_m2", "incidence_angle_deg", "wind_m_s", "longwave_w_m2"),
    *("system_gain_w", "secondary_rate_w_k", "t_in_secondary_c", "t_out_secondary_c"),
    *("mass_flow_secondary_kg_s", "volume_flow_secondary_m3_s", "beam_slant_w_m2", "t_mean_rate_k_s"),
    *(*SKY_SHIFTS, *TWO_ANGLES, "electric_power_w"),
)
BROKEN = pl.List(pl.Struct({"rule": pl.String, "value": pl.Float64, "allowed": pl.Float64}))

# A rule's name, with each period's value and the bound on it. NaN values are unchecked.
# Rules that end in _min are lower bounds; all others are upper bounds.
Rules = dict[str, tuple[Floats, Floats | float]]


def breaks(rule: str, value: Floats, allowed: Floats | float) -> np.ndarray:
    slack = 1e-9 * np.abs(allowed)  # A value that sits on the limit is within it.
    return value < allowed - slack if rule.endswith("_min") else value > allowed + slack


def period_table(rows: pl.DataFrame, starts: Indices, stops: Indices, rules: Rules, rig: Rig) -> pl.DataFrame:
    """The `periods` rows for spans of `performance` rows."""
    seconds = floats(rows["duration_s"])
    weights, blank = np.nan_to_num(seconds, nan=1.0), series("", np.full(len(starts), np.nan))
    filled = {it.name for it in rows.get_columns() if it.null_count() < rows.height}
    means = [
        series(name, span_means(floats(rows[name]), weights, starts, stops)) if name in filled else blank.alias(name)
        for name in MEANS
    ]
    table = pl.DataFrame(
        [
            *(rows[name].gather(starts) for name in ("day", "file", "line")),
            rows["time"].gather(starts).alias("start_time"),
            rows["time"].gather(stops - 1).alias("end_time"),
            pl.Series("rows", stops - starts),
            series("duration_s", span_sums(seconds, starts, stops)),
            series("t_out_peak_c", over_spans(np.fmax, floats(rows["t_out_c"]), starts, stops)),
            *means,
        ]
    )
    return table.with_columns(**ratios(rig.area_m2), picked=False).hstack(_verdicts(rules, len(starts)))


def _verdicts(rules: Rules, count: int) -> pl.DataFrame:
    names = list(rules)
    values = np.column_stack([value for value, _ in rules.values()])
    bounds = np.column_stack([np.broadcast_to(allowed, count) for _, allowed in rules.values()])
    failed = np.column_stack([breaks(name, *rules[name]) for name in names])

    def listed(flags: np.ndarray) -> pl.Series:
        # Each set of rules is a number, so that a year's periods need only a few texts joined.
        codes = flags @ (1 << np.arange(len(names)))
        texts = {int(code): ", ".join(n for bit, n in enumerate(names) if code >> bit & 1) for code in np.unique(codes)}
        return pl.Series([texts[code] or None for code in codes.tolist()], dtype=pl.String)

    period, rule = np.nonzero(failed)
    long = pl.DataFrame(
        {
            "period": period,
            "rule": pl.Series(names).gather(rule),
            "value": values[failed],
            "allowed": bounds[failed].astype(float),
        }
    )
    lists = long.group_by("period", maintain_order=True).agg(broken=pl.struct("rule", "value", "allowed"))
    broken = pl.DataFrame({"period": np.arange(count)}).join(lists, on="period", how="left", maintain_order="left")
    return pl.DataFrame(
        {
            "accepted": ~failed.any(axis=1),
            "reason": listed(failed),
            "unchecked": listed(np.isnan(values)),
            "broken": broken["broken"].cast(BROKEN),
        }
    )
