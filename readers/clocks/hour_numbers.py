"""A time of day written as a number: whole or decimal hours, hours.minutes, hhmm, or a fraction of a day."""

import re
from dataclasses import replace
from typing import cast

import polars as pl

from ...schemas.diagnostics import error
from ...utils.errors import Refused
from ..cells.dates import split_format
from ..cells.kinds import CLOCK, NUMBER, STAMP
from ..cells.vocabulary import has_meaning
from ..columns.values import read_numbers
from .clock import TimeSource
from .column_kinds import is_day_column, time_unit_s
from .microseconds import DAY_US, HOUR_US, as_integers, median_of
from .steps import most_regular

# As time.format names them.
_HOURS, _DECIMAL, _MINUTES, _HHMM, _HHMMSS = "%H", "%H.%f", "%H.%M", "%H%M", "%H%M%S"
_FORMATS = (_HOURS, _DECIMAL, _MINUTES, _HHMM, _HHMMSS)
_IN_HEADING = {_HHMMSS: "hhmmss", _HHMM: "hhmm", _MINUTES: r"\bh+[.,]m", _DECIMAL: r"\bde[cz]|déc|\bh+[.,]h|ondalık"}
_AFTER_DATE = r"^\s*(\S+[./-]\S+[./-]\S+)[ T_]+(\d\d?(?:[.,]\d+)?)\s*$"


def with_written_clock(source: TimeSource, columns: list[pl.Series]) -> tuple[TimeSource, list[pl.Series]]:
    """Rewrite a time of day that is given in numbers as h:mm:ss, and change the source's time.format to match."""
    table, positions = source.table, source.time_columns.columns
    day_format, clock_format = split_format(source.setting.format)
    if clock_format and ":" not in clock_format and clock_format not in _FORMATS:
        return source, columns
    numeric = [index for index, position in enumerate(positions) if index and table.kinds[position] == NUMBER]
    is_dated = is_day_column(table, positions[0]) or (len(positions) == 2 and clock_format in _FORMATS)
    sample = table.sample(positions[0])
    if numeric and is_dated and not any(table.kinds[position] in (CLOCK, STAMP) for position in positions[1:]):
        parts = [beside_dates(columns[index], columns[0]) for index in numeric]
        time_us = _from_parts(parts) if len(parts) > 1 else time_of_day_us(source, positions[numeric[0]], parts[0])
        others = [column for index, column in enumerate(columns) if index and index not in numeric]
        columns = [columns[0], _as_text(time_us), *others]
    elif len(positions) == 1 and table.kinds[positions[0]] == NUMBER and (not day_format or ":" in clock_format):
        columns = [_as_text(time_of_day_us(source, positions[0], columns[0]))]
    elif len(positions) == 1 and sample and all(re.match(_AFTER_DATE, cell) for cell in sample):
        days, numbers = (columns[0].str.extract(_AFTER_DATE, group) for group in (1, 2))
        clocks = _as_text(time_of_day_us(source, positions[0], numbers, in_hours=True, usual=_MINUTES))
        columns = [(days + " " + clocks).fill_null(columns[0])]
    else:
        return source, columns
    setting = source.setting.model_copy(update={"format": f"{day_format} %H:%M:%S" if day_format else None})
    return replace(source, setting=setting, given_format=source.setting.format), columns


def beside_dates(cells: pl.Series, days: pl.Series) -> pl.Series:
    """Blank the numbers of rows that have a word in place of their date. The mean of the hours is no time."""
    return cells.set(days.str.contains(r"^\D*\p{L}{3}\D*$").fill_null(False), None)


def time_of_day_us(
    source: TimeSource, position: int, cells: pl.Series, in_hours: bool = False, usual: str | None = None
) -> pl.Series:
    """Read numbers as the time since midnight: as the settings or the heading say, or else by their own steps.

    Where two readings remain, the `usual` one is taken. Without one, the file is refused.
    """
    numbers = _numbers(cells)
    heading, (day_format, stated) = source.table.headings[position], split_format(source.setting.format)
    if stated not in _FORMATS:
        text = heading.with_first_alias.casefold()
        stated = next((name for name, sign in _IN_HEADING.items() if re.search(sign, text)), None)
    if stated or not numbers.count():
        return _read(numbers, stated or _HOURS)
    in_hours = (
        in_hours or has_meaning(source.table.words(position), "hour") or time_unit_s(source.table, position) == 3600
    )
    is_whole, lowest, highest = not (numbers % 1 != 0).any(), cast(float, numbers.min()), cast(float, numbers.max())
    if has_meaning(source.table.words(position), "elapsed"):
        names = []
    elif is_whole:
        names = _whole_formats(numbers, cells, in_hours)
    elif highest <= 1 and not usual and (lowest >= 0.2 or (not in_hours and (numbers.round(3) != numbers).any())):
        return as_integers(numbers * DAY_US / 1e6) * 10**6  # A spreadsheet's fraction of a day.
    else:  # Small numbers with no unit may as well count seconds or minutes.
        names = [_DECIMAL, _MINUTES] if in_hours or numbers.drop_nulls()[0] >= 4 or 20 < highest <= 24 else []
    readings = {name: _read(numbers, name) for name in names}
    readings = most_regular({name: read for name, read in readings.items() if 2 * read.count() > numbers.count()})
    if usual in readings:
        return readings[usual]
    if len(readings) == 1:
        return next(iter(readings.values()))
    place = {"column": source.table.label(position), "settings_file": source.settings_file}
    before = f"{day_format} " if day_format else ""
    if not readings:
        formats = [before + name for name in ((_HOURS, _HHMM, _HHMMSS) if is_whole else (_DECIMAL, _MINUTES))]
        raise Refused(error("numbers_are_no_clock", text=cells.drop_nulls()[0].strip(), formats=formats, **place))
    differing = (readings[_DECIMAL] != readings[_MINUTES]).arg_true()[0]
    decimal, minutes = (_as_text(readings[name])[differing].removesuffix(":00") for name in (_DECIMAL, _MINUTES))
    text = cells[differing].strip()
    raise Refused(error("ambiguous_hours", text=text, decimal=decimal, minutes=minutes, before=before, **place))


def _whole_formats(numbers: pl.Series, cells: pl.Series, in_hours: bool) -> list[str]:
    """Return the format of whole numbers, or none if they may as well count minutes or seconds."""
    highest, width = cast(float, numbers.quantile(0.9)), cast(int, cells.str.strip_chars().str.len_chars().median())
    has_zeros = cells.str.contains(r"^\s*0\d{3}(\d\d)?\s*$").any()
    if highest <= 24 and not has_zeros:
        step, lowest = median_of(numbers.diff().abs()) or 1, cast(float, numbers.min())
        return [_HOURS] if in_hours or (lowest >= 5 and step <= 3) or (highest > 20 and step == 1) else []
    name = _HHMMSS if highest > 2400 or (has_zeros and width == 6) else _HHMM
    if has_zeros or (name == _HHMMSS and width == 6):
        return [name]
    count_us = as_integers(numbers * (1e6 if name == _HHMMSS else 60e6))
    best = most_regular({name: _read(numbers, name), "count": count_us})
    return [name] if name in best and (len(best) == 1 or (name == _HHMM and cast(float, numbers.min()) >= 500)) else []


def _read(numbers: pl.Series, time_format: str) -> pl.Series:
    """Return the microseconds since midnight, with null for a number that is no such time."""
    if time_format in (_HOURS, _DECIMAL):
        seconds = _decimal_seconds(numbers)
    else:
        hhmmss = (numbers * {_MINUTES: 10_000, _HHMM: 100, _HHMMSS: 1}[time_format]).round(3)
        minutes, rest = hhmmss // 100 % 100, hhmmss % 100
        is_valid = (minutes < 60) & (rest < 60 if time_format == _HHMMSS else rest == 0)
        seconds = (hhmmss // 10_000 * 3600 + minutes * 60 + rest).set(~is_valid.fill_null(False), None)
    return as_integers(seconds.set(~seconds.is_between(0, 86_400).fill_null(False), None) * 1e6)


def _decimal_seconds(hours: pl.Series) -> pl.Series:
    """Convert hours to seconds. They are whole minutes if only the rounding of their digits says otherwise: 9.17."""
    digits = next((digits for digits in (2, 3) if (hours.round(digits) == hours).all()), 4)
    minutes = (hours * 60).round()
    return minutes * 60 if ((minutes / 60 - hours).abs() <= 0.51 * 10**-digits).all() else (hours * 3600).round()


def _from_parts(parts: list[pl.Series]) -> pl.Series:
    hours, minutes, *seconds = map(_numbers, parts)
    return as_integers(hours * HOUR_US + (minutes * 60 + (seconds[0] if seconds else 0)) * 1e6)


def _numbers(cells: pl.Series) -> pl.Series:
    return read_numbers(cells.str.replace(",", ".", literal=True), ".").values.fill_nan(None)


def _as_text(time_us: pl.Series) -> pl.Series:
    clocks = (time_us % DAY_US * 1000).cast(pl.Time).dt.to_string("%H:%M:%S%.f")
    return clocks.set((time_us == DAY_US).fill_null(False), "24:00:00")
