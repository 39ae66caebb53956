"""The rows that can be part of a period, and where their unbroken stretches begin."""

import polars as pl

from ..arrays import floats, rates, series, steps_s
from ..rig import Rig
from .incident_light import G
from .timeline import GAP_FACTOR

HARMLESS_GAP_S = 60  # A fast logger may drop a few rows without hiding a transient.


def needed_columns(rig: Rig) -> list[str]:
    """All that a period needs of a row."""
    needed = ["useful_gain_w", G, "duration_s"]
    return [*needed, "t_amb_c"] if rig.has("t_amb") else needed


def usable_rows(rows: pl.DataFrame, rig: Rig) -> pl.DataFrame:
    return in_stretches(rows.drop_nulls(needed_columns(rig)))


def with_warming(rows: pl.DataFrame) -> pl.DataFrame:
    """Add `t_mean_rate_k_s` to rows that have `second` and `after_gap`."""
    return rows.with_columns(series("t_mean_rate_k_s", rates(floats(rows["t_mean_c"]), steps_s(rows))))


def in_stretches(rows: pl.DataFrame) -> pl.DataFrame:
    """With `second` (their time) and `after_gap` among themselves."""
    second = pl.col("middle").dt.epoch("us") / 1e6 + pl.col("repeat") * pl.col("duration_s")
    interval, step = pl.col("second").diff(), pl.max_horizontal("step_s", pl.col("step_s").shift())
    lost = (pl.col("after_gap") & (pl.col("repeat") == 0)) | (interval > GAP_FACTOR * step)
    new_day = pl.col("day").ne_missing(pl.col("day").shift())
    return rows.with_columns(second=second).with_columns(after_gap=new_day | (lost & (interval > HARMLESS_GAP_S)))
