"""Energies for each local day. Gaps are reported and never bridged."""

import numpy as np
import polars as pl

from ..array_types import Floats
from ..arrays import floats, over_spans, ratio, run_starts, series, span_sums
from ..rig import Rig

J_PER_KWH = 3.6e6


def daily_totals(rows: pl.DataFrame, rig: Rig) -> pl.DataFrame:
    """One row for each day of `performance` rows that are sorted by time."""
    starts = run_starts(rows["day"])
    stops = np.append(starts[1:], rows.height)
    seconds, gain = floats(rows["duration_s"]), floats(rows["useful_gain_w"])
    excluded = rows["excluded"].is_not_null().to_numpy()
    # Light is never negative. Summed over a night, a pyranometer's offset would take 1–2 % off the day.
    incident = np.maximum(floats(rows["incident_power_w"]), 0)
    level = np.where(excluded, np.nan, np.maximum(floats(rows["ghi_w_m2"]), 0))

    def kwh(watts: Floats) -> Floats:
        return span_sums(watts * seconds, starts, stops) / J_PER_KWH

    covered = ~np.isnan(gain * seconds)
    accounted = covered | (excluded & ~np.isnan(seconds))
    unix = floats(rows["middle"].dt.epoch("us")) / 1e6
    edges = np.nan_to_num(floats(rows["step_s"])) / 2
    span = over_spans(np.maximum, unix + edges, starts, stops) - over_spans(np.minimum, unix - edges, starts, stops)
    gap_s = np.maximum(span - np.nan_to_num(span_sums(np.where(accounted, seconds, np.nan), starts, stops)), 0)
    totals = {
        "useful_energy_kwh": kwh(gain),
        "incident_energy_kwh": kwh(incident),
        "efficiency": ratio(kwh(gain + 0 * incident), kwh(incident + 0 * gain)),
        "horizontal_kwh_m2": kwh(level),
        "system_energy_kwh": kwh(floats(rows["system_gain_w"])),
        "covered_h": over_spans(np.add, np.where(covered, seconds, 0), starts, stops) / 3600,
        "gap_h": np.round(gap_s, 3) / 3600,
        "t_out_peak_c": over_spans(np.fmax, np.where(excluded, np.nan, floats(rows["t_out_c"])), starts, stops),
    }
    gaps = _count_gaps(rows.select("day", "middle", "after_gap", "step_s").with_columns(ok=accounted))
    return (
        pl.DataFrame(
            [
                rows["day"].gather(starts),
                rows["time"].gather(starts).alias("first_time"),
                rows["time"].gather(stops - 1).alias("last_time"),
                pl.Series("rows", stops - starts),
                *(series(name, values) for name, values in totals.items()),
            ]
        )
        .join(gaps, on="day", how="left", maintain_order="left")
        .with_columns(gaps=pl.when(pl.col("gap_h") > 0).then(pl.col("gaps").fill_null(0).clip(1)).otherwise(0))
    )


def _count_gaps(rows: pl.DataFrame) -> pl.DataFrame:
    """Stretches within a day that have no gain: rows without one, or no rows at all."""
    day, ok = pl.col("day"), pl.col("ok")
    # A blank row between two good ones with no gap is only a logger's event, such as "host connected".
    event = pl.col("step_s").is_null() & ~pl.col("after_gap").backward_fill().fill_null(True)
    rows = rows.filter(~event)
    first = day.ne_missing(day.shift())
    jump = pl.col("after_gap") & (pl.col("middle") != pl.col("middle").shift())
    begins = pl.when(first).then(~ok).otherwise(ok.shift() & (~ok | jump))
    return rows.select("day", gaps=begins).group_by("day").agg(pl.col("gaps").sum())
