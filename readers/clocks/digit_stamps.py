"""A time written as one long number: the digits of a date and a time, Unix time, or LabVIEW's seconds."""

import re
from datetime import date, datetime, timedelta
from typing import cast

import polars as pl

from ...schemas.diagnostics import Diagnostic, error, warning
from ...schemas.sources import UNIX_TICK_US
from ...utils.errors import Refused
from ..cells.dates import DIGIT_FORMATS, read_date, read_digits
from ..cells.vocabulary import has_meaning
from ..revisions import MAKER_FORMATS
from .clock import LoggerClock, TimeSource
from .column_kinds import unix_format
from .microseconds import DAY_US, as_datetimes, as_integers, map_texts, median_of, microseconds_of
from .numeric_times import numbers_of
from .steps import most_regular
from .title_dates import title_dates

_LABVIEW = "labview"
_LABVIEW_ZERO_US = microseconds_of(date(1904, 1, 1))
_LABVIEW_1993_US = microseconds_of(date(1993, 1, 1)) - _LABVIEW_ZERO_US
_YEAR_US = 366 * DAY_US
_FIRST_ROWS = 40  # Enough to rule out most formats before a long column is read in each.

_Readings = dict[str, pl.Series]  # The times in microseconds, by the value of time.format that gives them.


def read_digit_stamps(source: TimeSource, cells: pl.Series) -> LoggerClock:
    """Read the numbers in the one way that the file's heading, title, name and steps allow, or refuse them."""
    numbers = numbers_of(source, cells)
    if source.setting.format == _LABVIEW:
        return LoggerClock(as_datetimes(_since_1904(numbers)), utc=True)
    readings = _counts(numbers) | _written_digits(numbers)
    if not readings:
        return LoggerClock(as_datetimes(as_integers(numbers).clear(len(numbers))))
    for evidence in (_as_stated, _on_named_days, _with_whole_year_first):
        readings = evidence(source, readings) or readings
    is_certain = len(readings) == 1
    if not is_certain:
        readings = most_regular(_in_the_past(source, readings) or dict([next(iter(readings.items()))]))
    (time_format, time_us), *others = readings.items()
    others = [(name, other_us) for name, other_us in others if not other_us.equals(time_us)]
    notes: list[Diagnostic] = []
    if others:
        other_format, other_us = max(others, key=lambda reading: _first_us(reading[1]))
        doubt = {
            "text": cells.drop_nulls()[0].strip(),
            "time": _shown(time_us),
            "other_time": _shown(other_us),
            "format": time_format,
            "other_format": other_format,
            "settings_file": source.settings_file,
        }
        # Digits nearly always begin with the year. That is doubted only if another order gives a later date.
        if not time_format.startswith("%y") or _first_us(other_us) > _first_us(time_us):
            raise Refused(error("ambiguous_digits", **doubt))
        notes.append(warning("digits_taken_as_year_first", **doubt))
    elif time_format == _LABVIEW and not is_certain:
        notes.append(warning("seconds_taken_from_1904"))
    return LoggerClock(as_datetimes(time_us), utc="%" not in time_format, notes=notes)


def _since_1904(numbers: pl.Series) -> pl.Series:
    return as_integers(numbers * UNIX_TICK_US[unix_format(median_of(numbers) or 0) or "unix"]) + _LABVIEW_ZERO_US


def _counts(numbers: pl.Series) -> _Readings:
    """Read the numbers as a count since 1970, and since 1904 if all of them are large enough for that."""
    name = unix_format(median_of(numbers) or 0)
    if name is None:
        return {}
    time_us = as_integers(numbers * UNIX_TICK_US[name])
    if time_us.is_between(_YEAR_US, _LABVIEW_1993_US).any():
        return {name: time_us}
    return {name: time_us, _LABVIEW: time_us + _LABVIEW_ZERO_US}


def _written_digits(numbers: pl.Series) -> _Readings:
    """Read the numbers in each format of digits that fits most of them. A spreadsheet drops a leading zero."""
    width = len(f"{median_of(numbers) or 0:.0f}")
    width += width % 2
    if width not in DIGIT_FORMATS or (numbers % 1 != 0).any():
        return {}
    first = [f"{number:0{width}.0f}" for number in numbers.drop_nulls().head(_FIRST_ROWS)]
    readings = {}
    for time_format in DIGIT_FORMATS[width]:
        if 2 * sum(read_digits(text, time_format) is not None for text in first) > len(first):
            readings[time_format] = _in_format(as_integers(numbers), time_format)
    return readings


def _in_format(numbers: pl.Series, time_format: str) -> pl.Series:
    clock_digits = len(time_format) - time_format.index("%H")
    day_digits = 8 if "%Y" in time_format else 6
    days, hhmmss = numbers // 10**clock_digits, numbers % 10**clock_digits * 10 ** (6 - clock_digits)
    midnights = days.cast(pl.String).str.zfill(day_digits) + "0" * clock_digits
    read = {text: read_digits(text, time_format) for text in midnights.drop_nulls().unique()}
    seconds = hhmmss // 10_000 * 3600 + hhmmss // 100 % 100 * 60 + hhmmss % 100
    is_valid = (hhmmss <= 240_000) & (hhmmss // 100 % 100 < 60) & (hhmmss % 100 < 60)
    time_us = map_texts(midnights, {text: microseconds_of(day) for text, day in read.items() if day}) + seconds * 10**6
    return time_us.set(~is_valid.fill_null(False), None)


def _as_stated(source: TimeSource, readings: _Readings) -> _Readings:
    """Return the readings that the heading or the title names, as in `Time (yymmddhhmm)` or `seconds since 1904`."""
    table, heading = source.table, source.heading.with_first_alias
    text = " ".join([heading, *table.title]).casefold()
    spelled = re.findall(r"[ymdhns]{10,14}", re.sub(r"[ _-]", "", text))
    if stated := {name: time_us for name, time_us in readings.items() if _spelling(name) in spelled}:
        return stated
    if _LABVIEW in readings and re.search(r"labview|\b1904\b", text):
        return {_LABVIEW: readings[_LABVIEW]}
    is_count = has_meaning(table.words(source.time_columns.columns[0]), "count_of_seconds") or source.heading.unit
    if is_count or re.search(r"\b(unix|1970)\b", text) or table.format in MAKER_FORMATS:
        return {name: time_us for name, time_us in readings.items() if "%" not in name}
    return {}


def _spelling(time_format: str) -> str:
    return re.sub(r"%(\w)", r"\1\1", time_format.replace("%Y", "yyyy")).lower()


def _on_named_days(source: TimeSource, readings: _Readings) -> _Readings:
    """Return the readings that cover a date in the file's name or title, give or take a day for its zone."""
    if len(readings) < 2:
        return readings
    days_us = [microseconds_of(day) for text in title_dates(source) for day in read_date(text).values()]
    for slack_us in (0, DAY_US):
        if named := {
            name: time_us
            for name, time_us in readings.items()
            if any(
                time_us.is_between(day_us - slack_us, day_us + DAY_US + slack_us, "left").any() for day_us in days_us
            )
        }:
            return named
    six_digits = re.findall(r"(?<!\d)\d{6}(?!\d)", source.file_name)
    if source.table.sample(source.time_columns.columns[0])[0].strip()[:6] in six_digits:
        return {name: time_us for name, time_us in readings.items() if "%" in name}
    if days_us and _LABVIEW in readings and _first_us(readings[_LABVIEW]) > max(days_us) + _YEAR_US:
        return {name: time_us for name, time_us in readings.items() if name != _LABVIEW}  # Such as NTP's 1900.
    return {}


def _with_whole_year_first(source: TimeSource, readings: _Readings) -> _Readings:
    """Return the reading that begins with a year of four digits, unless another has more regular steps."""
    if not any(name.startswith("%Y") for name in readings):
        return {}
    return {name: time_us for name, time_us in most_regular(readings).items() if name.startswith("%Y")}


def _in_the_past(source: TimeSource, readings: _Readings) -> _Readings:
    has_reached = source.table.pc_clock.has_reached
    return {name: time_us for name, time_us in readings.items() if has_reached(_first_us(time_us) - DAY_US)}


def _first_us(time_us: pl.Series) -> int:
    return cast(int, time_us.drop_nulls()[0])


def _shown(time_us: pl.Series) -> str:
    return f"{datetime(1970, 1, 1) + timedelta(microseconds=_first_us(time_us)):%Y-%m-%d %H:%M}"
