"""Elapsed time: how to tell it from a time of day, and how to read it."""

import re
from contextlib import suppress
from datetime import datetime, time
from typing import cast

import polars as pl

from ...schemas.diagnostics import Diagnostic, error, info, warning
from ...utils.errors import Refused
from ..cells.dates import split_format
from ..cells.kinds import CLOCK, NUMBER
from ..cells.times_of_day import DURATION, DURATION_IN_UNITS
from ..cells.vocabulary import has_meaning, symbols_matching
from ..tables.table import Table
from .clock import LoggerClock, TimeSource
from .column_kinds import holds_durations, sample_values, time_unit_s
from .microseconds import as_datetimes, as_integers, median_of, microseconds_of
from .numeric_times import numbers_of
from .title_dates import Start, stated_start, step_in_title

_HOUR_S, _DAY_S = 3600, 86_400
_DARK_W_M2, _SUNNY_W_M2 = 20, 100
_FOUR_PARTS = r"^\s*(\d+):(\d\d:\d\d):(\d\d)\s*$"


def is_stopwatch(source: TimeSource, cells: pl.Series) -> bool:
    """Return whether the last time column counts from a start, though the settings do not say so.

    The file is refused if its heading, title, name and values leave that open.
    """
    table, (*dates, position) = source.table, source.time_columns.columns
    is_named, unit_s = has_meaning(table.words(position), "elapsed"), time_unit_s(table, position)
    is_number = table.kinds[position] == NUMBER
    if not (unit_s if is_number else holds_durations(table, position)) or (dates and not (is_named or is_number)):
        return False
    has_no_hour = unit_s != _HOUR_S if is_number else table.kinds[position] != CLOCK or _says_minutes(source, position)
    seconds = _seconds(source, cells, unit_s or 1, in_minutes=has_no_hour).drop_nulls()
    if seconds.is_empty():
        return False
    first_s, last_s, step_s = min(seconds[0], seconds[-1]), cast(float, seconds.max()), _usual_step(seconds)
    begins_at_zero = first_s <= min(1.5 * step_s, _HOUR_S)
    if not (is_named or has_no_hour or first_s <= _HOUR_S):
        return False
    start = _start(source)
    if start and start.is_called_start and first_s <= min(_HOUR_S, _since_midnight_s(start.moment) - _HOUR_S):
        begins_at_zero = True  # As times of day, the rows would come before their own start.
    doubt = {"column": table.label(position), "text": table.sample(position)[0].strip()}
    doubt["settings_file"] = source.settings_file
    if has_no_hour:
        if is_named or begins_at_zero or (is_number and start and first_s < _HOUR_S):
            return True
        raise Refused(error("times_without_hour", unit=_unit_name(table, position), **doubt))
    day_format, clock_format = split_format(source.setting.format)
    is_declared_clock = bool(clock_format) and not day_format
    if (
        start
        and abs(_since_midnight_s(start.moment) - first_s) <= max(step_s, 60)
        and not (is_named and begins_at_zero)
    ):
        return False
    if is_named and (begins_at_zero or (start and not is_declared_clock)):
        return True
    if is_declared_clock or not (is_named or begins_at_zero):
        return False
    if start and start.is_called_start:
        return True
    irradiance = _first_irradiance(table)
    if not is_named and (last_s > 20 * _HOUR_S or (irradiance is not None and irradiance < _DARK_W_M2)):
        return False
    # A time in a name may also be that of the export, just after the last row.
    if start and not 0 <= _since_midnight_s(start.moment) - last_s <= max(2 * step_s, 900):
        return True
    if is_named or (irradiance or 0) > _SUNNY_W_M2 or (is_number and not dates):
        raise Refused(error("elapsed_or_time_of_day", format="%H.%f" if is_number else "%H:%M:%S", **doubt))
    return False


def read_elapsed(source: TimeSource, position: int, cells: pl.Series) -> LoggerClock:
    """Read a column of elapsed time, and count it from the start that the settings or the file give."""
    setting, table, notes = source.setting, source.table, []
    stated_s = time_unit_s(table, position)
    tick_s = setting.tick_s or stated_s or 1
    if stated_s and stated_s != tick_s:
        units = {"file_unit": _unit_name(table, position), "unit": setting.elapsed}
        raise Refused(error("elapsed_unit_differs", **units, settings_file=source.settings_file))
    start = Start(setting.start, True) if setting.elapsed and setting.start else _start(source)
    if start is None:
        raise Refused(error("elapsed_start_unknown", settings_file=source.settings_file))
    cells = _without_fourth_part(source, position, cells)
    in_minutes = counts_minutes(source, position, cells, notes)
    seconds = _seconds(source, cells, tick_s, in_minutes)
    if table.kinds[position] != NUMBER:
        seconds = _unwrapped(seconds, _HOUR_S if in_minutes else _DAY_S)
    if setting.counts_samples and seconds.min() == tick_s:  # Sample 1 is the first, and was taken at the start.
        seconds = seconds - tick_s
    if not setting.elapsed:
        notes.append(info("times_are_elapsed", column=table.label(position), start=f"{start.moment:%F %T}"))
    written = as_datetimes(as_integers(seconds * 1e6) + microseconds_of(start.moment))
    return LoggerClock(written, counted_from=start.moment, notes=notes)


def _without_fourth_part(source: TimeSource, position: int, cells: pl.Series) -> pl.Series:
    """Rewrite durations such as 00:01:05:10, with days or with hundredths. Refuse them if nothing says which."""
    four_parts = cells.filter(cells.str.contains(_FOUR_PARTS))
    if 2 * len(four_parts) <= cells.count():
        return cells
    stated = f"{source.setting.format or ''} {source.table.headings[position].with_first_alias}"
    if re.search(r"(?i)\b(d+|days?):%?h", stated):
        return cells.str.replace(_FOUR_PARTS, "${1}d ${2}:${3}")
    if re.search(r"(?i)s:%?[a-z]", stated):
        return cells.str.replace(_FOUR_PARTS, "${1}:${2}.${3}")
    raise Refused(error("ambiguous_four_parts", text=four_parts[0].strip(), settings_file=source.settings_file))


def counts_minutes(source: TimeSource, position: int, cells: pl.Series, notes: list[Diagnostic]) -> bool:
    """Return whether durations of two parts, such as 05:10, are minutes and seconds. Refuse them if nothing says."""
    parts = _duration_parts(cells)
    two_parts = parts.filter(pl.col("first").is_not_null(), pl.col("third").is_null())
    if two_parts.is_empty():
        return False
    if _says_minutes(source, position) or two_parts["fraction"].count() or parts["third"].count():
        return True
    heading = source.table.headings[position].with_first_alias
    if re.search(r"(?i)\bh+r?:m", heading) or split_format(source.setting.format)[1].startswith("%H"):
        return False
    seconds = _seconds(source, cells, 1, in_minutes=True)
    if not _unwrapped(seconds, _HOUR_S).equals(seconds):
        return True
    step_s = _usual_step(seconds.drop_nulls())
    if step_s and (stated_s := step_in_title(source.table).tick_s) in (step_s, 60 * step_s):
        return stated_s == step_s
    doubt = {"text": source.table.sample(position)[0].strip(), "settings_file": source.settings_file}
    if (source.setting.tick_s or 1) < 60:
        raise Refused(error("ambiguous_duration", **doubt))
    if source.setting.tick_s != _HOUR_S:
        notes.append(warning("elapsed_read_as_hours", **doubt))
    return False


def _says_minutes(source: TimeSource, position: int) -> bool:
    in_heading = re.search(r"(?i)(?<![hs]:)\b(mm?|min):s", source.table.headings[position].with_first_alias)
    return bool(in_heading) or split_format(source.setting.format)[1].startswith("%M")


def _start(source: TimeSource) -> Start | None:
    """Return the start with its time of day. A time.start at midnight may be meant to give only the date."""
    given = source.setting.start
    if given and given.time() != time():
        return Start(given, False)
    if source.setting.elapsed or has_meaning(source.table.words(source.time_columns.columns[-1]), "elapsed"):
        return stated_start(source)
    with suppress(Refused):  # Rows that need no start are not refused for a doubtful one.
        return stated_start(source)
    return None


def _since_midnight_s(moment: datetime) -> float:
    return microseconds_of(moment) / 1e6 % _DAY_S


def _unit_name(table: Table, position: int) -> str:
    unit = table.headings[position].unit
    return unit.name if unit else "s"


def _first_irradiance(table: Table) -> float | None:
    """Return the highest irradiance in the first rows, or None if no column is named as one."""
    values = [
        value
        for position in table.columns_of(NUMBER)
        if has_meaning(table.words(position), "light")
        or "irradiance" in symbols_matching(table.words(position))
        or ((unit := table.headings[position].unit) and unit.kind == "irradiance")
        for value in sample_values(table, position)[:4]
    ]
    return max(values, default=None)


def _usual_step(seconds: pl.Series) -> float:
    return median_of(seconds.diff().abs().replace(0, None)) or 0


def _duration_parts(cells: pl.Series) -> pl.DataFrame:
    return cells.str.extract_groups(DURATION).struct.unnest()


def _seconds(source: TimeSource, cells: pl.Series, unit_s: float, in_minutes: bool) -> pl.Series:
    """Read durations in seconds: numbers of a unit, `1d 2:03:04.5`, `03:04.5` or `2h 3m 4s`."""
    numbers = numbers_of(source, cells) * unit_s if not cells.str.contains(":", literal=True).all() else None
    if numbers is not None and numbers.null_count() == cells.null_count():
        return numbers

    def part(name: str) -> pl.Expr:
        return pl.col(name).str.replace(r"[,:]", ".").cast(pl.Float64)

    two_parts = part("first") * 60 + part("second")
    clock = pl.coalesce(two_parts * 60 + part("third"), two_parts * (1 if in_minutes else 60))
    with_colons = _duration_parts(cells).select(
        part("days").fill_null(0) * _DAY_S + clock + part("fraction").fill_null(0)
    )
    seconds = with_colons.to_series() if numbers is None else with_colons.to_series().fill_null(numbers)
    if seconds.null_count() == cells.null_count():
        return seconds
    sizes_s = {"days": _DAY_S, "hours": _HOUR_S, "minutes": 60, "seconds": 1}
    amounts = [part(name) * size_s for name, size_s in sizes_s.items()]
    in_units = pl.when(pl.coalesce(amounts).is_not_null()).then(pl.sum_horizontal(amounts))
    return seconds.fill_null(cells.str.extract_groups(DURATION_IN_UNITS).struct.unnest().select(in_units).to_series())


def _unwrapped(seconds: pl.Series, period_s: int) -> pl.Series:
    """Add the hours or days that a spreadsheet leaves out, where the count runs up to one and goes on from zero."""
    steps = seconds.forward_fill().diff()
    wraps = (steps < 0) & (steps + period_s).is_between(0, 2.5 * _usual_step(seconds), "right")
    return seconds + wraps.fill_null(False).cum_sum() * period_s
