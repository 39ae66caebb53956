"""Times given as numbers: Unix time, Excel's serial days, elapsed time, or a column for each part."""

import polars as pl

from ...schemas.errors import Refused
from ...schemas.units import find_unit
from ..columns.values import read_numbers
from .clock import LoggerClock, TimeSource
from .microseconds import DAY_US, as_datetimes, as_integers, microseconds_of
from .title_dates import start_in_title

_DAY_S = 86_400
_EXCEL_DAY_OF_1970 = 25_569


def read_unix(source: TimeSource, cells: pl.Series, unit_us: float) -> LoggerClock:
    micro = as_integers(_numbers(source, cells) * unit_us)
    return LoggerClock(as_datetimes(micro), utc=True)


def read_excel(source: TimeSource, columns: list[pl.Series]) -> LoggerClock:
    """Serial days. Any further column adds the time of day."""
    days, *clocks = columns
    seconds = (_numbers(source, days) - _EXCEL_DAY_OF_1970) * _DAY_S
    for clock in clocks:
        seconds = seconds.forward_fill() + _seconds(source, clock, unit_s=_DAY_S)
    # A serial is seldom saved with enough digits for fractions of a second.
    is_fast = seconds.diff().abs().is_between(0.002, 0.8).sum() > len(seconds) / 2
    seconds = seconds.round(2 if is_fast else 0)
    return LoggerClock(as_datetimes(as_integers(seconds * 1e6)))


def read_elapsed(source: TimeSource, cells: pl.Series) -> LoggerClock:
    unit = find_unit(source.setting.elapsed or "s")
    assert unit is not None  # The settings have checked it.
    stated = source.heading.unit
    if stated and stated.kind == "time" and stated != unit:
        raise Refused(
            f"the time column is in {stated.name}, but time.elapsed says {unit.name}. Correct {source.settings_file}."
        )
    start = source.setting.start or start_in_title(source)
    micro = as_integers(_seconds(source, cells, unit.factor) * 1e6)
    return LoggerClock(as_datetimes(micro + microseconds_of(start)), counted_from=start)


def read_parts(source: TimeSource, columns: list[pl.Series]) -> LoggerClock:
    """The year, the day and the time of day, each in one or more columns."""
    cells = dict(zip(source.found.roles, columns, strict=True))
    parts = {role: _numbers(source, column) for role, column in cells.items()}
    days = _days(parts)
    if "clock" in parts:
        seconds = _hhmm_seconds(parts["clock"]).fill_null(_colon_seconds(cells["clock"]))
    else:
        seconds = parts["hour"] * 3600 + parts.get("minute", 0) * 60
    seconds = (seconds + parts.get("second", 0)).fill_nan(None)
    seconds = seconds.set(~seconds.is_between(0, _DAY_S).fill_null(False), None)
    return LoggerClock(as_datetimes(days.cast(pl.Int64) * DAY_US + as_integers(seconds * 1e6)))


def plus_milliseconds(source: TimeSource, times: pl.Series, cells: pl.Series) -> pl.Series:
    milliseconds = _numbers(source, cells).fill_null(0)
    return as_datetimes(times.cast(pl.Int64) + as_integers(milliseconds * 1000))


def _days(parts: dict[str, pl.Series]) -> pl.Series:
    year = as_integers(parts["year"])
    full_year = pl.when(year < 100).then(year + 2000).otherwise(year)
    if "yday" in parts:
        pattern = "%Y %j"
        within_year = [parts["yday"]]
    else:
        pattern = "%Y %m %d"
        within_year = [parts["month"], parts["day"]]
    text = pl.select(pl.concat_str(full_year, *map(as_integers, within_year), separator=" ")).to_series()
    return text.str.to_date(pattern, strict=False)


def _numbers(source: TimeSource, cells: pl.Series) -> pl.Series:
    return read_numbers(cells, source.table.decimal).values.fill_nan(None)


def _seconds(source: TimeSource, cells: pl.Series, unit_s: float) -> pl.Series:
    """Numbers of a unit, or h:mm:ss."""
    return (_numbers(source, cells) * unit_s).fill_null(_colon_seconds(cells))


def _colon_seconds(cells: pl.Series) -> pl.Series:
    """h:mm or h:mm:ss, with any number of hours."""
    parts = cells.str.extract_groups(r"^\s*(\d+):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*$").struct.unnest()
    hours, minutes, seconds = (part.str.replace(",", ".").cast(pl.Float64) for part in parts)
    return hours * 3600 + minutes * 60 + seconds.fill_null(0)


def _hhmm_seconds(hhmm: pl.Series) -> pl.Series:
    """The number 1305 for 13:05."""
    hhmm = hhmm.set((hhmm % 100 >= 60).fill_null(False), None)
    return hhmm // 100 * 3600 + hhmm % 100 * 60
