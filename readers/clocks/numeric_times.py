"""Times given as numbers: Unix time, Excel's serial days, elapsed time, or a column for each part."""

import re

import polars as pl

from ...schemas.diagnostics import error, warning
from ...utils.errors import Refused
from ..cells.dates import date_of, month_named
from ..cells.normalize import normalize_time
from ..cells.times_of_day import read_clock
from ..columns.values import read_numbers
from ..tables.layout import SAMPLE_ROWS
from .checks import check_half_days
from .clock import LoggerClock, TimeSource
from .microseconds import DAY_US, as_datetimes, as_integers, map_texts, microseconds_of
from .title_dates import start_in_title

_DAY_S = 86_400
_EXCEL_DAY_OF_1970 = 25_569
_EXCEL_1904_DAY_OF_1970 = 24_107  # In a workbook that counts from 1904.


def read_unix(source: TimeSource, cells: pl.Series) -> LoggerClock:
    time_us = as_integers(_numbers(source, cells) * source.time_columns.tick_us)
    return LoggerClock(as_datetimes(time_us), utc=True)


def read_elapsed(source: TimeSource, cells: pl.Series) -> LoggerClock:
    setting, stated = source.setting, source.heading.unit
    tick_s = setting.tick_s or 1
    if stated and stated.kind == "time" and stated.factor != tick_s:
        raise Refused(
            error(
                "elapsed_unit_differs", file_unit=stated.name, unit=setting.elapsed, settings_file=source.settings_file
            )
        )
    start = setting.start or start_in_title(source)
    notes = []
    if re.search(r"(?i)(?<![hs]:)\b(mm?|min):s", source.heading.with_first_alias):
        cells = cells.str.replace(r"^\s*(\d+):(\d\d(?:[.,]\d+)?)\s*$", "0:${1}:${2}")
    elif tick_s <= 1 and cells.head(SAMPLE_ROWS).str.contains(r"^\s*\d+:\d\d\s*$").any():
        notes.append(warning("elapsed_read_as_hours"))
    seconds = _seconds(source, cells, tick_s)
    if setting.counts_samples and seconds.min() == tick_s:  # Sample 1 is the first, and was taken at the start.
        seconds = seconds - tick_s
    return LoggerClock(
        as_datetimes(as_integers(seconds * 1e6) + microseconds_of(start)), counted_from=start, notes=notes
    )


def read_parts(source: TimeSource, columns: list[pl.Series], lines: pl.Series) -> LoggerClock:
    """Read times from their year, day and time of day, each in one or more columns."""
    cells = dict(zip(source.time_columns.roles, columns, strict=True))
    parts = {role: _numbers(source, column) for role, column in cells.items() if role != "half"}
    if "month" in parts:
        named = {text: month_named(text) for text in cells["month"].drop_nulls().unique()}
        parts["month"] = parts["month"].fill_null(map_texts(cells["month"], named))
    if "clock" in parts:
        written = {text: read_clock(normalize_time(text)) for text in cells["clock"].drop_nulls().unique()}
        time_us = map_texts(cells["clock"], {text: parsed.microseconds for text, parsed in written.items() if parsed})
        seconds = _hhmm_seconds(parts["clock"]).fill_null(time_us / 1e6)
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
    seconds = (_numbers(source, days) - day_of_1970) * _DAY_S
    for clock in clocks:
        seconds = seconds.forward_fill() + _seconds(source, clock, unit_s=_DAY_S)
    # A serial is seldom saved with enough digits for fractions of a second.
    is_fast = seconds.diff().abs().is_between(0.002, 0.8).sum() > len(seconds) / 2
    seconds = seconds.round(2 if is_fast else 0)
    return LoggerClock(as_datetimes(as_integers(seconds * 1e6)))


def plus_milliseconds(source: TimeSource, times: pl.Series, cells: pl.Series) -> pl.Series:
    milliseconds = _numbers(source, cells).fill_null(0)
    return as_datetimes(times.cast(pl.Int64) + as_integers(milliseconds * 1000))


def _numbers(source: TimeSource, cells: pl.Series) -> pl.Series:
    return read_numbers(cells, source.table.decimal).values.fill_nan(None)


def _seconds(source: TimeSource, cells: pl.Series, unit_s: float) -> pl.Series:
    """Read durations in seconds, from numbers of a unit or from h:mm:ss."""
    return (_numbers(source, cells) * unit_s).fill_null(_colon_seconds(cells))


def _colon_seconds(cells: pl.Series) -> pl.Series:
    """Read h:mm or h:mm:ss as seconds, with any number of hours."""
    parts = cells.str.extract_groups(r"^\s*(\d+):(\d+)(?::(\d\d(?:[.,]\d+)?))?\s*$").struct.unnest()
    hours, minutes, seconds = (part.str.replace(",", ".").cast(pl.Float64) for part in parts)
    return hours * 3600 + minutes * 60 + seconds.fill_null(0)


def _hhmm_seconds(hhmm: pl.Series) -> pl.Series:
    """Convert numbers such as 1305, for 13:05, to seconds since midnight."""
    hhmm = hhmm.set((hhmm % 100 >= 60).fill_null(False), None)
    return hhmm // 100 * 3600 + hhmm % 100 * 60
