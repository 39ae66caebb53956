"""When each row applies: its local day, and the time that it stands for."""

from datetime import timezone
from functools import partial
from typing import cast

import polars as pl

from ...utils.zones import offsets_between, zone_info

# One missing row doubles a step, so just under twice the usual step is the longest that is no gap.
GAP_FACTOR = 1.9
LONGEST_STEP_S = 7_200


def local_time(time: pl.Expr, zone: str) -> pl.Expr:
    """The wall clock of `zone`."""
    info = zone_info(zone)
    if isinstance(info, timezone):
        return time.dt.replace_time_zone(None) + info.utcoffset(None)
    return time.dt.epoch("us").map_batches(partial(_on_wall_clock, zone=zone), pl.Datetime("us"), is_elementwise=True)


def _on_wall_clock(micro: pl.Series, zone: str) -> pl.Series:
    if micro.count():
        changes, offsets = offsets_between(zone, *(cast(int, end) // 10**6 for end in (micro.min(), micro.max())))
        passed = pl.Series(changes, dtype=pl.Int64).search_sorted(micro // 10**6, "right") if changes else [0]
        micro = micro + pl.Series(offsets).gather(passed) * 10**6
    return micro.cast(pl.Datetime("us"))


def with_days(rows: pl.DataFrame, zone: str) -> pl.DataFrame:
    """Add `middle`, the instant that a row describes (for a mean, not its stamp), and its local `day`."""
    middle = pl.col("time") + pl.duration(microseconds=(pl.col("shift_s") * 1e6).cast(pl.Int64))
    return rows.with_columns(middle=middle).with_columns(day=local_time(pl.col("middle"), zone).dt.date())


def with_durations(rows: pl.DataFrame, measured: list[str]) -> pl.DataFrame:
    """Add `duration_s`, `step_s` and `after_gap` to rows sorted by `middle`.

    A row stands for half the way to each neighbour, and beside a gap for its own step only. Rows that share
    a stamp share its time, and blank rows have none. Only a row's own day counts, so that days can be
    derived in any order.
    """
    day, gap, good = pl.col("day"), pl.col("interval"), pl.col("good")
    filled = pl.any_horizontal(pl.col(measured).is_not_null()) & pl.col("middle").is_not_null()
    instants = rows.select(pl.col("middle", "day").filter(filled))
    runs = instants["middle"].rle().struct.field("len")
    instants = (
        instants.gather(runs.cum_sum() - 1)
        .lazy()
        .with_columns(
            rows=pl.lit(runs),
            interval=pl.when(day == day.shift()).then(pl.col("middle").dt.epoch("us").diff() / 1e6),
        )
        .with_columns(usual=gap.rolling_quantile(0.75, "lower", 15, min_samples=1, center=True).over("day"))
        .with_columns(good=pl.when((gap <= GAP_FACTOR * pl.col("usual")) & (gap <= LONGEST_STEP_S)).then(gap))
        .with_columns(own=pl.coalesce(good, good.shift(-1), pl.when(pl.col("usual") <= LONGEST_STEP_S).then("usual")))
        .select(
            "middle",
            step_s=(pl.col("own") + good.shift(-1).fill_null(pl.col("own"))) / 2,
            after_gap=good.is_null(),
            rows="rows",
        )
        .collect(engine="in-memory")
    )
    blank = rows.select(~filled).to_series()
    position = instants["middle"].search_sorted(rows["middle"]).set(blank, None)
    found = instants.drop("middle").gather(position) if instants.height else instants.drop("middle").clear(rows.height)
    step = found["step_s"]
    if "span_s" in rows.columns and rows["span_s"].count():  # A mean over a written span stands for just that.
        step = rows["span_s"].set(blank, None).fill_null(step).alias("step_s")
    return rows.with_columns(step, found["after_gap"], duration_s=step / found["rows"])
