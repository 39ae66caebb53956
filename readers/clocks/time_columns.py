"""Which columns hold the time, and in what form."""

import re
from dataclasses import dataclass
from statistics import median_high
from typing import Literal

from ...schemas.errors import Refused
from ...schemas.sources import Time
from ..cells.headings import bare_key, key
from ..cells.kinds import CLOCK, DATE, NUMBER, STAMP, TIMES, WORDS
from ..cells.numbers import number
from ..cells.tidying import tidy
from ..cells.times_of_day import read_clock, split_stamp
from ..columns.finding import locate
from ..tables.makers import CAMPBELL_ARRAY
from ..tables.table import Table

TimeForm = Literal["text", "parts", "elapsed", "excel", "unix", "unix_ms"]

_STOPWATCH_NAME = re.compile(r"elapsed|duration|runtime|dauer|laufzeit|transcurrido|duree|ecoule")
_TIME_NAME = re.compile(r"time|date|stamp|zeit|datum|fecha|hora|tiempo|temps|heure|epoch|unix|utc|^t$|^$")
_PART_NAMES = {
    "year": r"year|yr|yyyy|jahr|ano|annee",
    "yday": r"doy|dayofyear|julianday|jday|yday|dayofyr",
    "month": r"month|mon|monat|mes|mois",
    "day": r"day|dd|tag|dia|jour",
    "clock": r"hhmm|hourminute|hrmin|time|zeit|uhrzeit",
    "hour": r"hour|hr|hh|stunde|hora|heure",
    "minute": r"minute|min|minuto",
    "second": r"seconds?|sec|ss|sekunde|segundo|seconde",
}
# The lowest and highest number that is a time in each form.
_NUMBER_SPANS: dict[TimeForm, tuple[float, float]] = {
    "excel": (25_569, 73_051),
    "unix": (3e8, 4.2e9),
    "unix_ms": (3e11, 4.2e12),
    "text": (1.95e13, 2.101e13),  # 20240614120000
}


@dataclass
class TimeColumns:
    form: TimeForm
    columns: list[int]
    roles: tuple[str, ...] = ()  # For parts: what each column holds.
    milliseconds: int | None = None  # A further column to add to the time.

    @property
    def used(self) -> list[int]:
        if self.milliseconds is None:
            return self.columns
        return [*self.columns, self.milliseconds]


def find_time(table: Table, setting: Time, settings_file: str) -> TimeColumns | None:
    """The columns that the settings name, or else those that look like a time."""
    if setting.column is not None:
        columns = [locate(name, table.headings, f"time.column in {settings_file}") for name in setting.column]
        return _described(table, setting, columns)
    found = _detect(table)
    if not (setting.elapsed or setting.format):
        return found
    if found:
        return _described(table, setting, found.columns)
    first_named = next((at for at in range(len(table.headings)) if _has_time_name(table, at)), 0)
    return _described(table, setting, [first_named])


def no_time(table: Table, settings_file: str) -> Refused:
    return Refused(
        f'no column holds a date and time (the first is "{table.label(0)}"). Set time.column in {settings_file}, '
        'with time.elapsed and time.start if it counts from a start. For finished points, set method = "points".'
    )


def _described(table: Table, setting: Time, columns: list[int]) -> TimeColumns:
    """The form of the given columns, by the settings or else by what they hold."""
    if setting.elapsed:
        return TimeColumns("elapsed", columns[:1])
    if setting.format in ("unix", "unix_ms", "excel"):
        return TimeColumns(setting.format, columns)
    pattern = setting.format or ""
    several_numbers = len(columns) > 2 and all(table.kinds[at] == NUMBER for at in columns[:2])
    if several_numbers and (not pattern or "%j" in pattern):
        return _listed_parts(table, columns, pattern)
    if not pattern and table.kinds[columns[0]] == NUMBER:
        return TimeColumns(_number_form(table, columns[0]) or "text", columns)
    if len(columns) == 1:
        return _completed(table, columns[0])
    return TimeColumns("text", columns)


def _listed_parts(table: Table, columns: list[int], pattern: str) -> TimeColumns:
    """Parts that the settings list. Where their names do not tell, they run from the year down."""
    named = _named_parts(table)
    if named and set(named.columns) == set(columns):
        return named
    if "%j" not in pattern and len(columns) >= 5:
        roles = ("year", "month", "day", "hour", "minute", "second")
    elif "%H %M" in pattern:
        roles = ("year", "yday", "hour", "minute")
    else:
        roles = ("year", "yday", "clock", "second")
    count = min(len(columns), len(roles))
    return TimeColumns("parts", columns[:count], roles[:count])


def _detect(table: Table) -> TimeColumns | None:
    if table.format == CAMPBELL_ARRAY:
        return TimeColumns("parts", [1, 2, 3], ("year", "yday", "clock"))
    return _named_parts(table) or _written_time(table) or _numeric_time(table)


def _named_parts(table: Table) -> TimeColumns | None:
    roles: dict[str, int] = {}
    for at, heading in enumerate(table.headings):
        if table.kinds[at] not in (NUMBER, CLOCK):
            continue
        name = bare_key(heading.name).removesuffix("rtm")  # Campbell writes Year_RTM.
        for role, pattern in _PART_NAMES.items():
            if re.fullmatch(pattern, name):
                roles.setdefault("clock" if table.kinds[at] == CLOCK else role, at)
    if "day" in roles and "month" not in roles:
        roles.setdefault("yday", roles.pop("day"))
    has_day = "yday" in roles or "day" in roles
    has_clock = "clock" in roles or "hour" in roles
    if "year" in roles and has_day and has_clock:
        return TimeColumns("parts", list(roles.values()), tuple(roles))
    return None


def _written_time(table: Table) -> TimeColumns | None:
    """A date with a clock comes first; then a whole stamp, a date alone, and a clock alone."""
    has_date_and_clock = DATE in table.kinds and CLOCK in table.kinds
    preferred = (DATE,) if has_date_and_clock else (STAMP, DATE, CLOCK)
    for wanted in preferred:
        if candidates := table.columns_of(wanted):
            return _completed(table, _first_not_stopwatch(table, candidates))
    return None


def _numeric_time(table: Table) -> TimeColumns | None:
    """A column named like a time, whose numbers are those of a date."""
    for at in table.columns_of(NUMBER):
        heading = table.headings[at]
        if not _has_time_name(table, at) or (not heading.name and at > 0):
            continue
        form = _number_form(table, at)
        if form is None:
            continue
        if form != "excel":
            return TimeColumns(form, [at])
        if heading.unit and heading.unit.kind == "time":
            continue  # 40,000 elapsed seconds look like a date in 2009.
        if any(value % 1 != 0 for value in _sample_values(table, at)):
            return TimeColumns("excel", [at])
        if at + 1 < len(table.headings) and _has_time_name(table, at + 1):  # Whole days need a clock beside them.
            return TimeColumns("excel", [at, at + 1])
    return None


def _completed(table: Table, at: int) -> TimeColumns:
    """Add the clock to a date, the date to a clock, and any column of AM/PM or milliseconds."""
    kinds = table.kinds
    dates = [other for other, usual in enumerate(kinds) if usual == DATE or _only_midnights(table, other)]
    columns = [at]
    if at in dates:
        if (clock := _clock_for(table, at, dates)) is not None:
            columns = [at, clock]
    elif kinds[at] == CLOCK and dates:
        nearest_date = min(dates, key=lambda other: abs(other - at))
        columns = [nearest_date, at]
    elif kinds[at] == CLOCK and at > 0 and kinds[at - 1] == NUMBER and _number_form(table, at - 1) == "excel":
        return TimeColumns("excel", [at - 1, at])
    after = max(columns) + 1
    if after < len(kinds) and kinds[columns[-1]] in TIMES:
        if _holds_am_or_pm(table, after):
            return TimeColumns("text", [*columns, after])
        if key(table.headings[after].name) in ("ms", "msec", "milliseconds"):
            return TimeColumns("text", columns, milliseconds=after)
    return TimeColumns("text", columns)


def _clock_for(table: Table, date_at: int, dates: list[int]) -> int | None:
    """The nearest clock. A stamp just after the date counts: a spreadsheet puts a dummy date before a clock."""
    clocks = [
        at
        for at in table.columns_of(CLOCK, STAMP)
        if at not in dates and (table.kinds[at] == CLOCK or at == date_at + 1)
    ]
    if not clocks:
        return None
    return _first_not_stopwatch(table, sorted(clocks, key=lambda at: abs(at - date_at)))


def _first_not_stopwatch(table: Table, columns: list[int]) -> int:
    """A column of elapsed time is taken only where there is no other."""
    for at in columns:
        if not _STOPWATCH_NAME.search(key(table.headings[at].name)):
            return at
    return columns[0]


def _has_time_name(table: Table, at: int) -> bool:
    return _TIME_NAME.search(key(table.headings[at].name)) is not None


def _holds_am_or_pm(table: Table, at: int) -> bool:
    if table.kinds[at] != WORDS:
        return False
    return all(re.sub(r"\W", "", cell).upper() in ("AM", "PM") for cell in table.sample(at))


def _only_midnights(table: Table, at: int) -> bool:
    if table.kinds[at] != STAMP:
        return False
    clocks = (read_clock(split_stamp(tidy(cell)).clock or "0:00") for cell in table.sample(at))
    return all(clock is None or clock.microseconds == 0 for clock in clocks)


def _sample_values(table: Table, at: int) -> list[float]:
    return [found.value for cell in table.sample(at) if (found := number(cell, table.decimal or "."))]


def _number_form(table: Table, at: int) -> TimeForm | None:
    middle = median_high(_sample_values(table, at) or [0])
    for form, (low, high) in _NUMBER_SPANS.items():
        if low <= middle <= high:
            return form
    return None
