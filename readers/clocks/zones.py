"""From a logger's clock to UTC, through the changes of daylight saving time."""

from bisect import bisect
from datetime import timedelta, timezone
from typing import NamedTuple, cast

import polars as pl

from ...schemas.diagnostics import Diagnostic, warning
from ...utils.zones import in_zone, offsets_between, zone_info
from .clock import LoggerClock
from .microseconds import DAY_US, HOUR_US, is_newest_first, median_of, step_sizes_us

UTC_TIME = pl.Datetime("us", "UTC")


class UtcTimes(NamedTuple):
    times: pl.Series  # Null where the zone's clocks never showed the time.
    notes: list[Diagnostic]


def to_utc(clock: LoggerClock, zone: str) -> UtcTimes:
    """Convert the logger's times to UTC. A row's own offset comes before the zone."""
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
    """Return the clock's offset from UTC, unless it follows daylight saving time."""
    info = zone_info(zone)
    if clock.utc:
        return timedelta(0)
    if clock.counted_from:  # A stopwatch runs on through a change of the clocks.
        return in_zone(clock.counted_from, zone).utcoffset()
    if isinstance(info, timezone):
        return info.utcoffset(None)
    return None


def _changes_around(written: pl.Series, zone: str) -> tuple[list[int], list[int]]:
    """Return in µs the zone's changes that bear on these times, and its offsets before the first and after each."""
    time_us = written.cast(pl.Int64)
    first_us, last_us = cast(int, time_us.min() or 0), cast(int, time_us.max() or 0)
    changes_s, offsets_s = offsets_between(zone, first_us // 10**6, last_us // 10**6)
    changes, offsets = [change * 10**6 for change in changes_s], [offset * 10**6 for offset in offsets_s]
    start = bisect(changes, first_us - 2 * DAY_US)
    stop = bisect(changes, last_us + 1.5 * (last_us - first_us) + 2 * DAY_US)  # Up to 1.5 steps after the last row.
    return changes[start:stop], offsets[start : stop + 1]


def line_following_zone(written: pl.Series, lines: pl.Series, zone: str) -> int | None:
    """Return the first line on which the clock skips or repeats just the hour that the zone does."""
    changes, offsets = _changes_around(written, zone)
    if not changes:
        return None
    rows = pl.DataFrame({"line": lines, "at": written.cast(pl.Int64)}).drop_nulls()
    rows = rows.reverse() if is_newest_first(rows["at"].diff()) else rows
    usual = median_of(step_sizes_us(rows["at"])) or 0
    for change, old, new in zip(changes, offsets, offsets[1:], strict=False):
        is_last_before = (change + old - pl.col("at").shift()).is_between(0, 1.5 * usual)
        jumps = rows.filter(is_last_before, (pl.col("at").diff() - usual - (new - old)).abs() < min(usual, HOUR_US) / 2)
        if jumps.height:
            return jumps["line"][0]
    return None


def _through_changes(written: pl.Series, zone: str) -> UtcTimes:
    """Convert to UTC across a zone's changes. The repeated autumn hour's second pass begins at a step back."""
    time_us, (changes, offsets) = written.cast(pl.Int64), _changes_around(written, zone)
    if not changes:
        return UtcTimes((time_us - offsets[0]).cast(UTC_TIME), [])
    changes, offsets = pl.Series(changes, dtype=pl.Int64), pl.Series(offsets, dtype=pl.Int64)
    # How many changes have passed, if each is dated by the clock before it, and by the clock after it.
    by_old, by_new = ((changes + side).search_sorted(time_us, "right") for side in (offsets[:-1], offsets[1:]))
    first_pass = (time_us - offsets.gather(by_old)).set((by_old > by_new).fill_null(False), None)
    second_pass = time_us - offsets.gather(by_new)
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
            notes.append(warning("repeated_hour_passed_once", zone=zone, date=str(written[hour["index"][0]].date())))
    time_us = first_pass
    if in_second_pass:
        time_us = first_pass.scatter(in_second_pass, second_pass.gather(in_second_pass))
    return UtcTimes(time_us.cast(UTC_TIME), notes)


def _runs(written: pl.Series, twice: pl.Series) -> pl.DataFrame:
    """Return the timed rows, oldest first.

    `index` is the row's place in the file, `run` numbers the stretches inside and outside a repeated hour,
    and `back` marks where the clock steps back from within one.
    """
    rows = pl.DataFrame({"at": written.cast(pl.Int64), "twice": twice}).with_row_index().drop_nulls()
    steps = rows["at"].diff()
    if is_newest_first(steps):
        rows = rows.reverse()
    step = pl.col("at").diff()
    repeats = (steps == 0).fill_null(False)
    is_hourly = (median_of(step_sizes_us(rows["at"])) or HOUR_US) >= HOUR_US and repeats.sum() <= 1 + len(rows) / 8000
    steps_back = (step <= 0) if is_hourly else (step < 0)  # An hourly clock shows the same time again.
    back = steps_back & pl.col("twice").shift()
    return rows.with_columns(back=back.fill_null(False), run=pl.col("twice").rle_id())
