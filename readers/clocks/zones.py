"""From a logger's clock to UTC, through the changes of daylight saving time."""

import re
from datetime import timedelta, timezone
from typing import NamedTuple

import polars as pl

from ...schemas.base import in_zone, zone_info
from ..tables.table import Table
from .clock import LoggerClock
from .microseconds import HOUR_US, is_newest_first, median_of

UTC_TIME = pl.Datetime("us", "UTC")
_STATED = re.compile(
    r"(?:(?<![A-Za-z])(?i:utc|gmt)|(?<=[a-z])(?:UTC|GMT))(?![A-Za-z])"
    r"(?:\s*([+−-])\s*(\d\d?)(?::?([0-5]\d)|[.,](\d+))?)?"
)


class UtcTimes(NamedTuple):
    times: pl.Series  # Null where the zone's clocks never showed the time.
    notes: list[str]


def stated_zone(table: Table, columns: list[int]) -> str | None:
    """UTC or an offset, where the time column's heading gives one. Names of zones are not trusted."""
    for at in columns:
        if match := _STATED.search(table.headings[at].with_first_alias):
            sign, hours, minutes, fraction = match.groups()
            if not sign:
                return "UTC"
            if int(hours) > 14:
                return None
            return f"{sign}{hours:0>2}:{_offset_minutes(minutes, fraction):02}"
    return None


def _offset_minutes(minutes: str | None, fraction: str | None) -> int:
    """Half an hour is written +5:30, +5.5 or +5.30."""
    if not fraction:
        return int(minutes or 0)
    if fraction == "30":
        return 30
    return round(60 * float(f".{fraction}")) % 60


def to_utc(clock: LoggerClock, zone: str) -> UtcTimes:
    """A row's own offset comes before the zone."""
    written_us = clock.written.cast(pl.Int64)
    offset = _fixed_offset(clock, zone)
    if offset is None:
        times, notes = _through_changes(clock.written, zone)
    else:
        times = (written_us - offset // timedelta(microseconds=1)).cast(UTC_TIME)
        notes = []
    if clock.offset_s is not None:
        times = (written_us - clock.offset_s * 10**6).cast(UTC_TIME).fill_null(times)
    return UtcTimes(times, notes)


def _fixed_offset(clock: LoggerClock, zone: str) -> timedelta | None:
    """The clock's offset from UTC, unless it follows daylight saving time."""
    info = zone_info(zone)
    if clock.utc:
        return timedelta(0)
    if clock.counted_from:  # A stopwatch runs on through a change of the clocks.
        return in_zone(clock.counted_from, zone).utcoffset()
    if isinstance(info, timezone):
        return info.utcoffset(None)
    return None


def _through_changes(written: pl.Series, zone: str) -> UtcTimes:
    """The autumn hour comes twice. Its second pass begins where the clock steps back."""
    first_pass = written.dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null").cast(pl.Int64)
    second_pass = written.dt.replace_time_zone(zone, ambiguous="latest", non_existent="null").cast(pl.Int64)
    twice = (first_pass != second_pass).fill_null(False)
    if not twice.any():
        return UtcTimes(first_pass.cast(UTC_TIME), [])
    rows = _runs(written, twice)
    last_run = rows["run"].max()
    in_second_pass = []
    notes = []
    for (run,), hour in rows.filter("twice").group_by("run", maintain_order=True):
        if hour["back"].any():
            in_second_pass += hour.filter(pl.col("back").cum_sum() > 0)["index"].to_list()
        elif run == last_run:  # The file ends in the first pass.
            continue
        elif run == 0:  # The file begins in the second pass.
            in_second_pass += hour["index"].to_list()
        else:
            notes.append(
                f"The times pass only once through the hour that {zone} has twice on "
                f"{written[hour['index'][0]]:%Y-%m-%d}. The clock may keep a fixed offset; if so, set time.zone."
            )
    micro = first_pass
    if in_second_pass:
        micro = first_pass.scatter(in_second_pass, second_pass.gather(in_second_pass))
    return UtcTimes(micro.cast(UTC_TIME), notes)


def _runs(written: pl.Series, twice: pl.Series) -> pl.DataFrame:
    """The timed rows, oldest first.

    `index` is the row's place in the file, `run` numbers the stretches inside and outside a repeated hour,
    and `back` marks where the clock steps back from within one.
    """
    rows = pl.DataFrame({"at": written.cast(pl.Int64), "twice": twice}).with_row_index().drop_nulls()
    steps = rows["at"].diff()
    if is_newest_first(steps):
        rows = rows.reverse()
    step = pl.col("at").diff()
    is_hourly = (median_of(steps.abs()) or 0) >= HOUR_US
    steps_back = (step <= 0) if is_hourly else (step < 0)  # An hourly clock shows the same time again.
    back = steps_back & pl.col("twice").shift()
    return rows.with_columns(back=back.fill_null(False), run=pl.col("twice").rle_id())
