"""When each row applies: its local day, the time that it stands for, and the unbroken stretch that it is part of."""

from datetime import timezone
from functools import partial

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...utils.zones import offsets_between, zone_info
from ..array_types import Flags, Floats
from ..arrays import flags, floats, is_known, run_spans, series, starts_run, unix_us

# One missing row doubles a step, so just under twice the usual step is the longest that is no gap.
GAP_FACTOR = 1.9
LONGEST_STEP_S = 7_200
HARMLESS_GAP_S = 60  # A fast logger may drop a few rows without hiding a transient.
_NOT_A_TIME = np.iinfo(np.int64).min


def local_time(time: pl.Expr, zone: str) -> pl.Expr:
    """Return the times on the wall clock of `zone`."""
    info = zone_info(zone)
    if isinstance(info, timezone):
        return time.dt.replace_time_zone(None) + info.utcoffset(None)
    return time.map_batches(partial(_local_series, zone=zone), pl.Datetime("us"), is_elementwise=True)


def _local_series(times: pl.Series, zone: str) -> pl.Series:
    return pl.Series(times.name, _wall_clock(times, zone))


def _wall_clock(times: pl.Series, zone: str) -> NDArray[np.datetime64]:
    utc_us = unix_us(times)
    known = utc_us != _NOT_A_TIME
    if not known.any():
        return utc_us.view("datetime64[us]")
    changes, offsets = offsets_between(zone, int(utc_us[known].min()) // 10**6, int(utc_us.max()) // 10**6)
    passed = np.searchsorted(np.array(changes, np.int64) * 10**6, utc_us, "right") if changes else 0
    return (utc_us + known * (np.array(offsets, np.int64) * 10**6)[passed]).view("datetime64[us]")


def with_days(rows: pl.DataFrame, zone: str) -> pl.DataFrame:
    """Add `middle`, the instant that a row describes (for a mean, not its stamp), and its local `day`."""
    middle = rows["time"].alias("middle")
    if floats(rows["shift_s"]).any():
        shift = pl.duration(microseconds=(pl.col("shift_s") * 1e6).cast(pl.Int64))
        middle = rows.select(middle=pl.col("time") + shift).to_series()
    return rows.with_columns(middle, pl.Series("day", _wall_clock(middle, zone).astype("datetime64[D]")))


def has_any(rows: pl.DataFrame, columns: list[str]) -> Flags:
    """Tell for each row whether any of the columns has a value."""
    filled = np.zeros(rows.height, bool)
    for name in columns:
        filled |= is_known(rows[name])
    return filled


def with_durations(rows: pl.DataFrame, measured: list[str]) -> pl.DataFrame:
    """Add `duration_s`, `step_s` and `after_gap` to rows sorted by `middle`.

    A row stands for half the way to each neighbour, and beside a gap for its own step only. Rows that share
    a stamp share its time, and blank rows have none. Only a row's own day counts, so that days can be
    derived in any order.
    """
    filled = has_any(rows, measured) & is_known(rows["middle"])
    middle_us, days = unix_us(rows["middle"])[filled], rows["day"].to_numpy()[filled]
    firsts, stops = run_spans(middle_us)  # Of each instant.
    interval_s = np.where(starts_run(days[firsts]), np.nan, np.diff(middle_us[firsts], prepend=0) * 1e-6)
    usual_s = _usual_interval_s(interval_s, days[firsts])
    before_s = np.where((interval_s <= GAP_FACTOR * usual_s) & (interval_s <= LONGEST_STEP_S), interval_s, np.nan)
    after_s = np.append(before_s, np.nan)[1:]
    after_gap = np.isnan(before_s)
    before_s = _coalesce(before_s, _coalesce(after_s, np.where(usual_s <= LONGEST_STEP_S, usual_s, np.nan)))

    def for_rows(by_instant: np.ndarray) -> Floats:
        by_row = np.full(rows.height, np.nan)
        by_row[filled] = by_instant if len(firsts) == len(middle_us) else np.repeat(by_instant, stops - firsts)
        return by_row

    step_s = for_rows((before_s + _coalesce(after_s, before_s)) / 2)
    if "span_s" in rows and rows["span_s"].null_count() < rows.height:  # A mean stands for its written span.
        step_s = _coalesce(np.where(filled, floats(rows["span_s"]), np.nan), step_s)
    duration_s = step_s / for_rows(stops - firsts)
    return rows.hstack(
        [series("step_s", step_s), series("after_gap", for_rows(after_gap)) > 0, series("duration_s", duration_s)]
    )


def _coalesce(values: Floats, fallback: Floats) -> Floats:
    return np.where(np.isnan(values), fallback, values)


def _usual_interval_s(interval_s: Floats, days: NDArray[np.datetime64]) -> Floats:
    """Return the upper quartile of the 15 intervals around each instant, within its day."""
    if not len(days):
        return interval_s
    starts, stops = run_spans(days)
    shortest, longest = np.fmin.reduceat(interval_s, starts), np.fmax.reduceat(interval_s, starts)
    usual_s, uneven = np.repeat(shortest, stops - starts), np.repeat(shortest < longest, stops - starts)
    if uneven.any():
        intervals = pl.DataFrame([series("interval", interval_s[uneven]), pl.Series("day", days[uneven])])
        quartile = pl.col("interval").rolling_quantile(0.75, "lower", 15, min_samples=1, center=True).over("day")
        usual_s[uneven] = floats(intervals.select(quartile).to_series())
    return usual_s


def stretches(rows: pl.DataFrame, chosen: Flags | slice = slice(None)) -> tuple[Floats, Flags]:
    """Return the chosen rows' times in seconds, and whether each comes after a gap among them. All have a duration."""
    repeat, step_s = floats(rows["repeat"])[chosen], floats(rows["step_s"])[chosen]
    second = unix_us(rows["middle"])[chosen] * 1e-6 + repeat * floats(rows["duration_s"])[chosen]
    interval_s, after_gap = np.diff(second), starts_run(rows["day"].to_numpy()[chosen])
    lost = (flags(rows["after_gap"], True)[chosen] & (repeat == 0))[1:]
    lost |= interval_s > GAP_FACTOR * np.fmax(step_s[1:], step_s[:-1])
    after_gap[1:] |= lost & (interval_s > HARMLESS_GAP_S)
    return second, after_gap


def in_stretches(rows: pl.DataFrame) -> pl.DataFrame:
    """Add `second`, and set `after_gap` as it is among these rows."""
    second, after_gap = stretches(rows)
    return rows.with_columns(pl.Series("second", second), pl.Series("after_gap", after_gap))
