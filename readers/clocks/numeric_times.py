"""Times given as numbers: Unix time, Excel's serial days, or a column for each part."""

import polars as pl

from ..cells.dates import date_of, month_named
from ..cells.kinds import NUMBER
from ..cells.normalize import normalize_time
from ..cells.times_of_day import read_clock, split_stamp
from ..columns.values import read_numbers
from .checks import check_half_days
from .clock import LoggerClock, TimeSource
from .hour_numbers import beside_dates, time_of_day_us
from .microseconds import DAY_US, as_datetimes, as_integers, map_texts, microseconds_of

_DAY_S = 86_400
_EXCEL_DAY_OF_1970 = 25_569
_EXCEL_1904_DAY_OF_1970 = 24_107  # In a workbook that counts from 1904.


def read_unix(source: TimeSource, cells: pl.Series) -> LoggerClock:
    time_us = as_integers(numbers_of(source, cells) * source.time_columns.tick_us)
    return LoggerClock(as_datetimes(time_us), utc=True)


def read_parts(source: TimeSource, columns: list[pl.Series], lines: pl.Series) -> LoggerClock:
    """Read times from their year, day and time of day, each in one or more columns."""
    cells = dict(zip(source.time_columns.roles, columns, strict=True))
    parts = {role: numbers_of(source, column) for role, column in cells.items() if role != "half"}
    if "month" in parts:
        named = {text: month_named(text) for text in cells["month"].drop_nulls().unique()}
        parts["month"] = parts["month"].fill_null(map_texts(cells["month"], named))
    positions = dict(zip(source.time_columns.roles, source.time_columns.columns, strict=True))
    if role := _lone_number_of_hours(parts):
        seconds = time_of_day_us(source, positions[role], cells[role], in_hours=True) / 1e6
    elif "clock" in parts:
        seconds = _hhmm_seconds(parts["clock"]).fill_null(_written_seconds(cells["clock"]))
        if "second" in parts and not (seconds % 60).max():
            seconds += parts["second"]
    else:
        seconds = parts["hour"] * 3600 + parts.get("minute", 0) * 60 + parts.get("second", 0)
    if "half" in cells:
        halves = {
            text: "P" in normalize_time(text).upper() for text in cells["half"].drop_nulls().unique() if text.strip()
        }
        twelve_hour = (seconds % (_DAY_S / 2) + map_texts(cells["half"], halves) * (_DAY_S / 2)).fill_nan(None)
        seconds = seconds.zip_with((seconds >= 13 * 3600).fill_null(False), twelve_hour)
    seconds = seconds.fill_nan(None)
    seconds = seconds.set(~seconds.is_between(0, _DAY_S).fill_null(False), None)
    clock = LoggerClock(as_datetimes(_midnights(parts) + as_integers(seconds * 1e6)))
    check_half_days(clock.written, lines)
    return clock


def _lone_number_of_hours(parts: dict[str, pl.Series]) -> str | None:
    """Return the role of the one column that holds the time of day, if it is a number but not plainly hhmm."""
    if "clock" not in parts:
        return None if "minute" in parts else "hour"
    clock = parts["clock"].drop_nulls()
    is_hourly = len(clock) > 1 and (clock <= 24).all() and (clock >= 5).any() and clock.diff().median() == 1
    return "clock" if "second" not in parts and (is_hourly or (clock % 1 != 0).any()) else None


def _written_seconds(cells: pl.Series) -> pl.Series:
    """Read times of day such as 13:05 or 1:05 PM as seconds since midnight."""
    clocks = {text: read_clock(split_stamp(normalize_time(text)).clock or "") for text in cells.drop_nulls().unique()}
    return map_texts(cells, {text: clock.microseconds for text, clock in clocks.items() if clock}) / 1e6


def _midnights(parts: dict[str, pl.Series]) -> pl.Series:
    year = as_integers(parts["year"])
    if "month" in parts and "day" in parts:
        month, day, later_days = as_integers(parts["month"]), as_integers(parts["day"]), 0
    else:
        yday = as_integers(parts["yday"])
        month, day, later_days = 1, 1, yday.set(~yday.is_between(1, 366).fill_null(False), None) - 1
    text = pl.select(pl.concat_str(year, pl.lit(month), pl.lit(day), separator=" ")).to_series()
    days = {ymd: date_of(*map(int, ymd.split())) for ymd in text.drop_nulls().unique()}
    return map_texts(text, {ymd: microseconds_of(day) for ymd, day in days.items() if day}) + later_days * DAY_US


def read_excel(source: TimeSource, columns: list[pl.Series]) -> LoggerClock:
    """Read Excel's serial days. Any further column adds the time of day."""
    days, *clocks = columns
    day_of_1970 = _EXCEL_1904_DAY_OF_1970 if source.table.counts_from_1904 else _EXCEL_DAY_OF_1970
    seconds = (numbers_of(source, days) - day_of_1970) * _DAY_S
    for position, cells in zip(source.time_columns.columns[1:], clocks, strict=True):
        clock = beside_dates(cells, columns[0])
        days = numbers_of(source, clock)
        if source.table.kinds[position] == NUMBER and (
            (days > 2).any() or (days.n_unique() > 2 and not (days % 1).max())
        ):
            seconds = seconds.forward_fill() + time_of_day_us(source, position, clock) / 1e6
        else:
            seconds = seconds.forward_fill() + (days * _DAY_S).fill_null(_written_seconds(clock))
    # A serial is seldom saved with enough digits for fractions of a second.
    is_fast = seconds.diff().abs().is_between(0.002, 0.8).sum() > len(seconds) / 2
    seconds = seconds.round(2 if is_fast else 0)
    return LoggerClock(as_datetimes(as_integers(seconds * 1e6)))


def plus_milliseconds(source: TimeSource, times: pl.Series, cells: pl.Series) -> pl.Series:
    milliseconds = numbers_of(source, cells).fill_null(0)
    return as_datetimes(times.cast(pl.Int64) + as_integers(milliseconds * 1000))


def numbers_of(source: TimeSource, cells: pl.Series) -> pl.Series:
    return read_numbers(cells, source.table.decimal).values.fill_nan(None)


def _hhmm_seconds(hhmm: pl.Series) -> pl.Series:
    """Convert numbers such as 1305, for 13:05, to seconds since midnight."""
    hhmm = hhmm.set((hhmm % 100 >= 60).fill_null(False), None)
    return hhmm // 100 * 3600 + hhmm % 100 * 60
