"""The columns that together hold one time, and its form."""

import re
from dataclasses import dataclass, replace
from statistics import median_high
from typing import Literal

from ...schemas.diagnostics import Diagnostic, error
from ...schemas.sources import UNIX_TICK_US, Time
from ...utils.errors import Refused
from ..cells.dates import DIGIT_FORMATS, read_digits
from ..cells.headings import name_key
from ..cells.kinds import CLOCK, NUMBER, STAMP, TIMES, WORDS
from ..cells.normalize import normalize_time
from ..cells.vocabulary import has_meaning, means_only
from ..revisions import CAMPBELL_ARRAY, LABVIEW, MAKER_FORMATS
from ..tables.table import Table
from .column_kinds import (
    clock_numbers,
    date_columns,
    elapsed_column,
    has_time_name,
    is_day_column,
    part_named,
    sample_values,
    time_unit_s,
    unix_format,
)

TimeForm = Literal["text", "parts", "elapsed", "excel", "unix", "digits"]
_LOOKS_LIKE_ZONE = re.compile(
    r"(UTC|GMT)?[+-]\d\d?:\d\d|(UTC|GMT)([+-]\d+)?|[CEW]ES?T|MES?Z|A?[ECMP][SD]T"
    r"|(Africa|America|Asia|Australia|Europe|Pacific)/[\w/]+"
)


@dataclass(frozen=True)
class TimeColumns:
    form: TimeForm
    columns: tuple[int, ...]
    roles: tuple[str, ...] = ()  # For parts: what each column holds.
    tick_us: float = 1e6  # For Unix time.
    milliseconds: int | None = None  # A further column to add to the time.
    zone: int | None = None  # A column with each row's zone.
    end: int | None = None  # A column with the end of the span that each row is a mean over.
    reasons: tuple[Diagnostic, ...] = ()  # Given where other columns hold other times.

    @property
    def used(self) -> list[int]:
        return [
            *self.columns,
            *(position for position in (self.milliseconds, self.zone, self.end) if position is not None),
        ]


def describe_time_columns(table: Table, setting: Time, columns: tuple[int, ...]) -> TimeColumns:
    """Return the form of the given columns, by the settings or else by what they hold."""
    if setting.elapsed:
        return TimeColumns("elapsed", columns[-1:] if columns[0] in date_columns(table) else columns[:1])
    if setting.format == "labview":
        return TimeColumns("digits", columns)
    if setting.format == "excel":
        return TimeColumns("excel", columns)
    if setting.format in UNIX_TICK_US:
        return TimeColumns("unix", columns, tick_us=UNIX_TICK_US[setting.format])
    pattern = setting.format or ""
    if table.kinds[columns[0]] == NUMBER and re.search(r"%\w[-/.]%\w[-/.]%", pattern):
        pattern = ""  # It cannot fit a number, so it is meant for the source's other files.
    if not pattern and len(columns) == 2 and table.kinds[columns[0]] == NUMBER and columns[1] in date_columns(table):
        columns = columns[::-1]
    position = columns[0]
    named = _named_parts(table)
    if named and not pattern and set(columns) <= set(named.columns) and len(columns) >= len(named.columns) - 1:
        return named
    several_numbers = len(columns) > 2 and all(table.kinds[position] == NUMBER for position in columns[:2])
    if several_numbers and not is_day_column(table, position) and (not pattern or "%j" in pattern):
        if named and set(named.columns) == set(columns):
            return named
        if not pattern and len(columns) == 4 and table.kinds[columns[3]] == CLOCK:
            return TimeColumns("parts", columns, ("year", "month", "day", "clock"))
        if not pattern:
            _check_no_month_and_day(table, columns)
        return _listed_parts(columns, pattern)
    if not pattern and table.kinds[position] == NUMBER:
        return _form_by_magnitude(table, columns) or TimeColumns("text", columns)
    if len(columns) > 1:
        return _with_companion_columns(table, columns)
    if _is_own_stamp(table, position):
        return _with_companion_columns(table, columns)
    if position in date_columns(table) and (clocks := table.columns_of(CLOCK)):
        clock = min(
            clocks, key=lambda other: (has_meaning(table.words(other), "elapsed", "other_time"), abs(other - position))
        )
        return _with_companion_columns(table, (position, clock))
    if position in date_columns(table) and (numbers := clock_numbers(table)):
        return _with_companion_columns(table, (position, *numbers))
    return _with_date_column(table, position)[0]


def _check_no_month_and_day(table: Table, columns: tuple[int, ...]) -> None:
    """Refuse four numbers that may be year, month, day and hour, and not the year, its day, hhmm and seconds."""
    if len(columns) != 4:
        return
    ranges = (range(1, 13), range(1, 32), range(25))
    if all(
        value in fit
        for position, fit in zip(columns[1:], ranges, strict=True)
        for value in sample_values(table, position)
    ):
        raise Refused(error("ambiguous_time_parts"))


def _listed_parts(columns: tuple[int, ...], pattern: str) -> TimeColumns:
    """Assign roles to columns of parts whose names do not tell them: from the year down."""
    if "%j" not in pattern and len(columns) >= 5:
        roles = ("year", "month", "day", "hour", "minute", "second")
    elif re.search("%H( |$)", pattern):
        roles = ("year", "yday", "hour", "minute", "second")
    else:
        roles = ("year", "yday", "clock", "second")
    count = min(len(columns), len(roles))
    return TimeColumns("parts", columns[:count], roles[:count])


def time_candidates(table: Table) -> list[TimeColumns]:
    """Return every way in which the table may give a time."""
    if table.format == CAMPBELL_ARRAY:
        return [TimeColumns("parts", (1, 2, 3), ("year", "yday", "clock"))]
    if own := _makers_times(table):
        return own
    dates, parts = date_columns(table), _named_parts(table)
    times = [parts] if parts else []
    for position in (*table.columns_of(CLOCK), *table.columns_of(STAMP)):
        if position not in dates and not (parts and position in parts.columns):
            times += _with_date_column(table, position)
    times += _numeric_times(table)
    times += [TimeColumns("text", (position,)) for position in dates if _is_own_stamp(table, position)]
    return times or _without_written_clock(table) or [TimeColumns("text", (position,)) for position in dates[:1]]


def _makers_times(table: Table) -> list[TimeColumns]:
    """Return the timestamps that a logger writes itself: the first, and any of the same name for other channels."""
    first, *_ = positions = table.columns_of(*TIMES) or [0]
    if table.format not in (*MAKER_FORMATS, LABVIEW) or table.kinds[first] != STAMP or not has_time_name(table, first):
        return []
    if has_meaning(table.words(first), "other_time") or means_only(table.words(first), "date"):
        return []
    names = {position: re.sub(r"[\d ]", "", table.words(position)) for position in positions}
    return [_with_companion_columns(table, (position,)) for position in positions if names[position] == names[first]]


def _is_own_stamp(table: Table, position: int) -> bool:
    """Return whether a column of days is the time of a daily table, whose other times are such as of its maxima."""
    if any(position in time.columns for time in _makers_times(table)):
        return True
    days = table.sample(position)
    others = [other for other in table.columns_of(CLOCK, STAMP) if other != position]
    is_daily = position in date_columns(table) and len(set(days)) == len(days) > 1
    return is_daily and bool(others) and all(has_meaning(table.words(other), "other_time") for other in others)


def _without_written_clock(table: Table) -> list[TimeColumns]:
    """Find a time of day in numbers, or else a column of elapsed time."""
    days = [position for position in range(len(table.headings)) if is_day_column(table, position)][:1]
    stopwatch, numbers = elapsed_column(table), clock_numbers(table)
    if days and numbers and _needs_clock(table, days[0], numbers[0]):
        return [_with_companion_columns(table, (*days, *numbers))]
    hours = sample_values(table, numbers[0]) if len(numbers) == 1 else []
    are_daytime = len(hours) > 1 and hours == sorted(set(hours)) and 4 <= hours[0] < hours[-1] <= 24
    if are_daytime and (time_unit_s(table, numbers[0]) or has_meaning(table.words(numbers[0]), "hour")):
        return [TimeColumns("text", numbers)]
    if stopwatch is None:
        return []
    counts = sample_values(table, stopwatch)
    if table.kinds[stopwatch] == NUMBER and not (time_unit_s(table, stopwatch) and counts == sorted(set(counts))):
        return []
    return [TimeColumns("text", (*days, stopwatch))]


def _needs_clock(table: Table, day_position: int, position: int) -> bool:
    """Return whether numbers beside dates are their time of day. In a daily table they may be a count of hours."""
    days = table.sample(day_position)
    is_daily = len(set(days)) == len(days) == len(table.sample(position)) > 1
    return not is_daily or has_meaning(table.words(position), "hour", "clock")


def _named_parts(table: Table) -> TimeColumns | None:
    if not any(has_meaning(table.words(position), "year") for position in table.columns_of(NUMBER)):
        return None
    roles: dict[str, int] = {}
    for position in range(len(table.headings)):
        if part := part_named(table, position):
            roles.setdefault(part, position)
    if "day" in roles and "month" not in roles:
        roles.setdefault("yday", roles.pop("day"))
    if "year" not in roles or not {"yday", "day"} & set(roles) or not {"clock", "hour"} & set(roles):
        return None
    if (half := _half_column(table, roles.get("clock", roles.get("hour", 0)))) is not None:
        roles["half"] = half
    return TimeColumns("parts", tuple(roles.values()), tuple(roles), zone=_zone_column(table))


def _numeric_times(table: Table) -> list[TimeColumns]:
    """Find the columns that are named like a time, and whose numbers are those of a date."""
    times = []
    for position in table.columns_of(NUMBER):
        heading = table.headings[position]
        time = (
            _form_by_magnitude(table, (position,))
            if has_time_name(table, position) and (heading.name or position == 0)
            else None
        )
        if time and time.form != "excel":
            times.append(time)
        elif time and not (heading.unit and heading.unit.kind == "time"):  # 40,000 elapsed seconds look like 2009.
            if any(value % 1 != 0 for value in sample_values(table, position)):
                times.append(time)
            elif table.kinds[position + 1 : position + 2] == [NUMBER] and (
                has_time_name(table, position + 1) or clock_numbers(table) == (position + 1,)
            ):  # Whole days need a clock.
                times.append(replace(time, columns=(position, position + 1)))
    return times


def _form_by_magnitude(table: Table, columns: tuple[int, ...]) -> TimeColumns | None:
    middle = median_high(sample_values(table, columns[0]) or [0])
    if 25_569 <= middle <= 73_051:
        return TimeColumns("excel", columns)
    if unix_format(middle):
        return TimeColumns("digits", columns)
    stamps = [f"{value:.0f}" for value in sample_values(table, columns[0])]
    stamps = [stamp.zfill(len(stamp) + len(stamp) % 2) for stamp in stamps]
    formats = DIGIT_FORMATS.get(len(stamps[0]), ()) if stamps and not time_unit_s(table, columns[0]) else ()
    is_written = any(2 * sum(bool(read_digits(stamp, name)) for stamp in stamps) > len(stamps) for name in formats)
    return TimeColumns("digits", columns) if is_written else None


def _with_date_column(table: Table, position: int) -> list[TimeColumns]:
    """Pair a time of day with the date beside it, or else with each date that may be its own."""
    if table.kinds[position] != CLOCK:
        return [_with_companion_columns(table, (position,))]
    dates = date_columns(table)
    dates = [
        date_position for date_position in dates if not has_meaning(table.words(date_position), "other_time")
    ] or dates
    dates = (
        [date_position for date_position in dates if date_position == position - 1]
        or [date_position for date_position in dates if date_position == position + 1]
        or dates
    )
    if dates:
        return [_with_companion_columns(table, (date_position, position)) for date_position in dates]
    serial = (
        _form_by_magnitude(table, (position - 1, position))
        if position > 0 and table.kinds[position - 1] == NUMBER
        else None
    )
    if serial and serial.form == "excel":
        return [serial]
    compact = position > 0 and is_day_column(table, position - 1)
    return [_with_companion_columns(table, (position - 1, position) if compact else (position,))]


def _with_companion_columns(table: Table, columns: tuple[int, ...]) -> TimeColumns:
    """Add any column of AM and PM, of milliseconds, or of zones."""
    time, after = TimeColumns("text", columns, zone=_zone_column(table)), max(columns) + 1
    if table.kinds[columns[-1]] not in TIMES and not (len(columns) > 1 and is_day_column(table, columns[0])):
        return time
    if (half := _half_column(table, columns[-1])) is not None and half not in columns:
        return replace(time, columns=(*columns, half))
    if after < len(table.headings) and name_key(table.headings[after].name) in ("ms", "msec", "milliseconds"):
        return replace(time, milliseconds=after)
    return time


def _half_column(table: Table, clock_position: int) -> int | None:
    """Return the column of AM and PM that is nearest to the clock; of two as near, the one after it."""
    halves = [
        position
        for position in table.columns_of(WORDS)
        if all(re.sub(r"\W", "", normalize_time(cell)).upper() in ("AM", "PM") for cell in table.sample(position))
    ]
    return min(halves, key=lambda position: (abs(position - clock_position), position < clock_position), default=None)


def _zone_column(table: Table) -> int | None:
    for position in table.columns_of(WORDS, NUMBER, CLOCK):
        words, cells = table.words(position), table.sample(position)
        if words != "zone" and means_only(words, "zone"):  # A bare "zone" may be one of a building.
            return position
        if table.kinds[position] == WORDS and all(_LOOKS_LIKE_ZONE.fullmatch(cell.strip()) for cell in cells):
            return position
    return None
