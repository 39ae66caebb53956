"""The rows that can be part of a period, and where their unbroken stretches begin."""

import polars as pl

from ..rig import Rig
from .incident_light import G
from .timeline import GAP_FACTOR

_HARMLESS_GAP_S = 60  # A fast logger may drop a few rows without hiding a transient.


def usable_rows(rows: pl.DataFrame, rig: Rig) -> pl.DataFrame:
    """Rows that have all that a period needs, with `second` (their time) and `after_gap` among themselves."""
    needed = ["useful_gain_w", G, "duration_s"]
    if rig.has("t_amb"):
        needed.append("t_amb_c")
    second = pl.col("middle").dt.epoch("us") / 1e6 + pl.col("repeat") * pl.col("duration_s")
    rows = rows.drop_nulls(needed).with_columns(second=second)
    interval, step = pl.col("second").diff(), pl.max_horizontal("step_s", pl.col("step_s").shift())
    lost = (pl.col("after_gap") & (pl.col("repeat") == 0)) | (interval > GAP_FACTOR * step)
    new_day = pl.col("day").ne_missing(pl.col("day").shift())
    return rows.with_columns(after_gap=new_day | (lost & (interval > _HARMLESS_GAP_S)))
