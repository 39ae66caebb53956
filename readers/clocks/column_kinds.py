"""What a single column may contribute to a time, by its name and its first cells."""

import re

from ...schemas.sources import UNIX_TICK_US
from ...utils.zones import ABBREVIATIONS
from ..cells.dates import month_named
from ..cells.kinds import CLOCK, DATE, NUMBER, STAMP, WORDS
from ..cells.normalize import normalize_time
from ..cells.numbers import number
from ..cells.times_of_day import DURATION, DURATION_IN_UNITS, read_clock, split_stamp
from ..cells.vocabulary import has_meaning, means_only, strip_meanings
from ..tables.table import Table

PARTS = ("year", "yday", "month", "day", "clock", "hour", "minute", "second")


def has_time_name(table: Table, position: int) -> bool:
    words = table.words(position)
    return words in ("", "t") or has_meaning(words, "time")


def part_named(table: Table, position: int) -> str | None:
    """Return the part of a time that a column's name or its months' names show it to hold."""
    words, usual = table.words(position).removesuffix(" rtm"), table.kinds[position]  # Campbell writes Year_RTM.
    if usual == WORDS:
        return "month" if all(map(month_named, table.sample(position))) else None
    if usual == CLOCK:
        return None if has_meaning(words, "elapsed", "other_time") else "clock"
    if usual != NUMBER:
        return None
    return next(
        (part for part in PARTS if means_only(words, part) or means_only(strip_meanings(words, "zone"), part)), None
    )


def date_columns(table: Table) -> list[int]:
    return [position for position, usual in enumerate(table.kinds) if usual == DATE or _only_midnights(table, position)]


def is_day_column(table: Table, position: int) -> bool:
    """Return whether a column holds dates without a time of day, which may be numbers such as 20240614."""
    if table.kinds[position] != NUMBER:
        return table.kinds[position] == DATE or _only_midnights(table, position)
    return all(re.fullmatch(r"(19|20|25)\d\d[01]\d[0-3]\d", cell.strip()) for cell in table.sample(position))


def _only_midnights(table: Table, position: int) -> bool:
    if table.kinds[position] != STAMP:
        return False
    clocks = (read_clock(split_stamp(normalize_time(cell)).clock or "0:00") for cell in table.sample(position))
    return all(clock is None or clock.microseconds == 0 for clock in clocks)


def clock_numbers(table: Table) -> tuple[int, ...]:
    """Return the columns of numbers that are named as the time of day, or as its hour, minute and second."""
    roles: dict[str, int] = {}
    for position in table.columns_of(NUMBER):
        words = table.words(position)
        if is_day_column(table, position) or has_meaning(words, "elapsed"):
            continue
        if (part := part_named(table, position)) in ("hour", "minute", "second"):
            roles.setdefault(part, position)
        elif _is_named_as_clock(table, position):
            roles.setdefault("clock", position)
    if "hour" in roles and "minute" in roles:
        return tuple(roles[part] for part in ("hour", "minute", "second") if part in roles)
    return tuple(roles[part] for part in ("hour", "clock") if part in roles)[:1]


def _is_named_as_clock(table: Table, position: int) -> bool:
    """Return whether a name says "time of day" and nothing else, as `Hour (PST)` and `Local time (h)` do."""
    words, unit_s = table.words(position), time_unit_s(table, position)
    if unit_s not in (None, 3600) or has_meaning(words, "other_time", "date"):
        return False
    name = " ".join(word for word in strip_meanings(words, "about_clock").split() if word not in ABBREVIATIONS)
    if name in ("", "t"):
        return bool(unit_s) or words in ("h", "hrs", "hours")
    return not strip_meanings(name, "clock", "hour", "time")


def elapsed_column(table: Table) -> int | None:
    """Return the column that is named as elapsed time, or that has a time's name and a unit or a stopwatch's form."""
    for position, usual in enumerate(table.kinds):
        is_duration = usual != CLOCK and holds_durations(table, position)
        if usual not in (NUMBER, CLOCK) and not is_duration:
            continue
        if has_meaning(table.words(position), "elapsed") or (
            (is_duration or time_unit_s(table, position)) and has_time_name(table, position)
        ):
            return position
    return None


def holds_durations(table: Table, position: int) -> bool:
    """Return whether most of a column is written as a stopwatch may write it, as in 05:10.0 or 1:05:10."""
    cells = [cell for cell in table.sample(position) if re.search(r"\d", cell)]
    fitting = [cell for cell in cells if re.match(DURATION, cell) or re.match(DURATION_IN_UNITS, cell)]
    return 2 * len(fitting) > len(cells)


def time_unit_s(table: Table, position: int) -> float | None:
    """Return the length of the unit of time that a column's heading states."""
    unit = table.headings[position].unit
    return unit.factor if unit and unit.kind == "time" else None


def unix_format(number: float) -> str | None:
    """Return the unit in which a number is a Unix time between 1979 and 2103, as time.format names it."""
    return next((name for name, tick_us in UNIX_TICK_US.items() if 3e14 <= number * tick_us <= 4.2e15), None)


def sample_values(table: Table, position: int) -> list[float]:
    return [parsed.value for cell in table.sample(position) if (parsed := number(cell, table.decimal or "."))]
