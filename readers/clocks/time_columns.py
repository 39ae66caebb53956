"""The columns that together hold one time, and its form."""

import re
from dataclasses import dataclass, replace
from statistics import median_high
from typing import Literal

from ...schemas.diagnostics import Diagnostic, error
from ...schemas.sources import UNIX_TICK_US, Time
from ...utils.errors import Refused
from ..cells.dates import month_named
from ..cells.headings import key
from ..cells.kinds import CLOCK, DATE, NUMBER, STAMP, TIMES, WORDS
from ..cells.numbers import number
from ..cells.tidying import tidy_time
from ..cells.times_of_day import read_clock, split_stamp
from ..cells.vocabulary import says, says_only, without
from ..revisions import CAMPBELL_ARRAY
from ..tables.table import Table

TimeForm = Literal["text", "parts", "elapsed", "excel", "unix"]
PARTS = ("year", "yday", "month", "day", "clock", "hour", "minute", "second")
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
    why: tuple[Diagnostic, ...] = ()  # Given where other columns hold other times.

    @property
    def used(self) -> list[int]:
        return [*self.columns, *(at for at in (self.milliseconds, self.zone, self.end) if at is not None)]


def described(table: Table, setting: Time, columns: tuple[int, ...]) -> TimeColumns:
    """The form of the given columns, by the settings or else by what they hold."""
    if setting.elapsed:
        return TimeColumns("elapsed", columns[:1])
    if setting.format == "excel":
        return TimeColumns("excel", columns)
    if setting.format in UNIX_TICK_US:
        return TimeColumns("unix", columns, tick_us=UNIX_TICK_US[setting.format])
    pattern, at = setting.format or "", columns[0]
    named = _named_parts(table)
    if named and not pattern and set(columns) <= set(named.columns) and len(columns) >= len(named.columns) - 1:
        return named
    several_numbers = len(columns) > 2 and all(table.kinds[at] == NUMBER for at in columns[:2])
    if several_numbers and (not pattern or "%j" in pattern):
        if named and set(named.columns) == set(columns):
            return named
        if not pattern:
            _check_no_month_and_day(table, columns)
        return _listed_parts(columns, pattern)
    if not pattern and table.kinds[at] == NUMBER:
        return _by_size(table, columns) or TimeColumns("text", columns)
    if len(columns) > 1:
        return _with_marks(table, columns)
    if at in date_columns(table) and (clocks := table.columns_of(CLOCK)):
        clock = min(clocks, key=lambda other: (says(table.words(other), "elapsed", "other_time"), abs(other - at)))
        return _with_marks(table, (at, clock))
    return _completed(table, at)[0]


def _check_no_month_and_day(table: Table, columns: tuple[int, ...]) -> None:
    """Four numbers are taken for the year, its day, hhmm and seconds. They may be year, month, day and hour."""
    if len(columns) != 4:
        return
    ranges = (range(1, 13), range(1, 32), range(25))
    if all(value in fit for at, fit in zip(columns[1:], ranges, strict=True) for value in sample_values(table, at)):
        raise Refused(error("ambiguous_time_parts"))


def _listed_parts(columns: tuple[int, ...], pattern: str) -> TimeColumns:
    """Parts whose names do not tell run from the year down."""
    if "%j" not in pattern and len(columns) >= 5:
        roles = ("year", "month", "day", "hour", "minute", "second")
    elif re.search("%H( |$)", pattern):
        roles = ("year", "yday", "hour", "minute", "second")
    else:
        roles = ("year", "yday", "clock", "second")
    count = min(len(columns), len(roles))
    return TimeColumns("parts", columns[:count], roles[:count])


def candidates(table: Table) -> list[TimeColumns]:
    """Every way in which the table may give a time."""
    if table.format == CAMPBELL_ARRAY:
        return [TimeColumns("parts", (1, 2, 3), ("year", "yday", "clock"))]
    dates, parts = date_columns(table), _named_parts(table)
    found = [parts] if parts else []
    for at in (*table.columns_of(CLOCK), *table.columns_of(STAMP)):
        if at not in dates and not (parts and at in parts.columns):
            found += _completed(table, at)
    found += _numeric_times(table)
    return found or [TimeColumns("text", (at,)) for at in dates[:1]]


def part_named(table: Table, at: int) -> str | None:
    """The part of a time that a column's name or its months' names show it to hold."""
    words, usual = table.words(at).removesuffix(" rtm"), table.kinds[at]  # Campbell writes Year_RTM.
    if usual == WORDS:
        return "month" if all(map(month_named, table.sample(at))) else None
    if usual == CLOCK:
        return None if says(words, "elapsed", "other_time") else "clock"
    if usual != NUMBER:
        return None
    return next((part for part in PARTS if says_only(words, part) or says_only(without(words, "zone"), part)), None)


def _named_parts(table: Table) -> TimeColumns | None:
    if not any(says(table.words(at), "year") for at in table.columns_of(NUMBER)):
        return None
    roles: dict[str, int] = {}
    for at in range(len(table.headings)):
        if part := part_named(table, at):
            roles.setdefault(part, at)
    if "day" in roles and "month" not in roles:
        roles.setdefault("yday", roles.pop("day"))
    if "year" not in roles or not {"yday", "day"} & set(roles) or not {"clock", "hour"} & set(roles):
        return None
    if (half := _half_column(table, roles.get("clock", roles.get("hour", 0)))) is not None:
        roles["half"] = half
    return TimeColumns("parts", tuple(roles.values()), tuple(roles), zone=_zone_column(table))


def _numeric_times(table: Table) -> list[TimeColumns]:
    """Columns named like a time, whose numbers are those of a date."""
    found = []
    for at in table.columns_of(NUMBER):
        heading = table.headings[at]
        it = _by_size(table, (at,)) if has_time_name(table, at) and (heading.name or at == 0) else None
        if it and it.form != "excel":
            found.append(it)
        elif it and not (heading.unit and heading.unit.kind == "time"):  # 40,000 elapsed seconds look like 2009.
            if any(value % 1 != 0 for value in sample_values(table, at)):
                found.append(it)
            elif table.kinds[at + 1 : at + 2] == [NUMBER] and has_time_name(table, at + 1):  # Whole days need a clock.
                found.append(replace(it, columns=(at, at + 1)))
    return found


def _by_size(table: Table, columns: tuple[int, ...]) -> TimeColumns | None:
    middle = median_high(sample_values(table, columns[0]) or [0])
    if 25_569 <= middle <= 73_051:
        return TimeColumns("excel", columns)
    may_be_hour = 1.99e9 <= middle <= 2.101e9 and middle % 100 < 24
    is_hour = may_be_hour and not table.pc_clock.has_reached(int(middle - 86_400) * 10**6)  # No Unix time yet.
    if 1.95e13 <= middle <= 2.101e13 or 1.95e11 <= middle <= 2.101e11 or is_hour:  # 20240614120000, or its start.
        return TimeColumns("text", columns)
    ticks = [tick_us for tick_us in UNIX_TICK_US.values() if 3e14 <= middle * tick_us <= 4.2e15]
    return TimeColumns("unix", columns, tick_us=ticks[0]) if ticks else None


def date_columns(table: Table) -> list[int]:
    return [at for at, usual in enumerate(table.kinds) if usual == DATE or _only_midnights(table, at)]


def _completed(table: Table, at: int) -> list[TimeColumns]:
    """A clock with the date beside it, or else with each date that may be its own."""
    if table.kinds[at] != CLOCK:
        return [_with_marks(table, (at,))]
    dates = date_columns(table)
    dates = [it for it in dates if not says(table.words(it), "other_time")] or dates
    dates = [it for it in dates if it == at - 1] or [it for it in dates if it == at + 1] or dates
    if dates:
        return [_with_marks(table, (date_at, at)) for date_at in dates]
    serial = _by_size(table, (at - 1, at)) if at > 0 and table.kinds[at - 1] == NUMBER else None
    if serial and serial.form == "excel":
        return [serial]
    compact = at > 0 and all(re.fullmatch(r"(19|20)\d{6}", cell.strip()) for cell in table.sample(at - 1) or [""])
    return [_with_marks(table, (at - 1, at) if compact else (at,))]


def _with_marks(table: Table, columns: tuple[int, ...]) -> TimeColumns:
    """Add any column of AM and PM, of milliseconds, or of zones."""
    found, after = TimeColumns("text", columns, zone=_zone_column(table)), max(columns) + 1
    if table.kinds[columns[-1]] not in TIMES:
        return found
    if (half := _half_column(table, columns[-1])) is not None:
        return replace(found, columns=(*columns, half))
    if after < len(table.headings) and key(table.headings[after].name) in ("ms", "msec", "milliseconds"):
        return replace(found, milliseconds=after)
    return found


def _half_column(table: Table, clock_at: int) -> int | None:
    """The column of AM and PM that is nearest to the clock; of two as near, the one after it."""
    halves = [
        at
        for at in table.columns_of(WORDS)
        if all(re.sub(r"\W", "", tidy_time(cell)).upper() in ("AM", "PM") for cell in table.sample(at))
    ]
    return min(halves, key=lambda at: (abs(at - clock_at), at < clock_at), default=None)


def _zone_column(table: Table) -> int | None:
    for at in table.columns_of(WORDS, NUMBER, CLOCK):
        words, cells = table.words(at), table.sample(at)
        if words != "zone" and says_only(words, "zone"):  # A bare "zone" may be one of a building.
            return at
        if table.kinds[at] == WORDS and all(_LOOKS_LIKE_ZONE.fullmatch(cell.strip()) for cell in cells):
            return at
    return None


def has_time_name(table: Table, at: int) -> bool:
    words = table.words(at)
    return words in ("", "t") or says(words, "time")


def _only_midnights(table: Table, at: int) -> bool:
    if table.kinds[at] != STAMP:
        return False
    clocks = (read_clock(split_stamp(tidy_time(cell)).clock or "0:00") for cell in table.sample(at))
    return all(clock is None or clock.microseconds == 0 for clock in clocks)


def sample_values(table: Table, at: int) -> list[float]:
    return [found.value for cell in table.sample(at) if (found := number(cell, table.decimal or "."))]
