"""Which columns hold the time, and in what form."""

import re
from dataclasses import dataclass

from ...schemas.errors import Refused
from ...schemas.sources import Time
from ..cells.headings import key, split_unit
from ..cells.kinds import CLOCK, DATE, NUMBER, STAMP, TIMES, WORDS
from ..cells.numbers import number
from ..cells.tidying import tidy
from ..cells.times_of_day import read_clock, split_stamp
from ..columns.finding import locate
from ..tables.table import Table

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
_NUMBER_SPANS = {
    "excel": (25_569, 73_051),
    "unix": (3e8, 4.2e9),
    "unix_ms": (3e11, 4.2e12),
    "text": (1.95e13, 2.101e13),  # 20240614120000
}


@dataclass
class TimeColumns:
    """`form` is text, parts, elapsed, excel, unix or unix_ms. For parts, `roles` names each column."""

    form: str
    columns: list[int]
    roles: tuple[str, ...] = ()
    milliseconds: int | None = None

    @property
    def used(self) -> list[int]:
        return self.columns + ([] if self.milliseconds is None else [self.milliseconds])


def find_time(table: Table, time: Time, settings: str) -> TimeColumns | None:
    """The columns that the settings name, or else those that look like a time."""
    if time.column is None:
        found = _detect(table)
        if time.elapsed or time.format:
            named = [at for at, heading in enumerate(table.headings) if _TIME_NAME.search(key(heading.name))]
            return _described(table, time, found.columns if found else named[:1] or [0])
        return found
    columns = [locate(name, table.headings, f"time.column in {settings}") for name in time.column]
    return _described(table, time, columns)


def _described(table: Table, time: Time, columns: list[int]) -> TimeColumns:
    if time.elapsed:
        return TimeColumns("elapsed", columns[:1])
    if time.format in ("unix", "unix_ms", "excel"):
        return TimeColumns(time.format, columns)
    by_day_number = "%j" in (time.format or "")
    if len(columns) > 2 and all(table.kinds[at] == NUMBER for at in columns[:2]) and (by_day_number or not time.format):
        named = _named_parts(table)
        if named and set(named.columns) == set(columns):
            return named
        if by_day_number or len(columns) < 5:
            last = ("hour", "minute") if "%H %M" in (time.format or "") else ("clock", "second")
            return TimeColumns("parts", columns[:4], ("year", "yday", *last)[: len(columns)])
        return TimeColumns("parts", columns[:6], ("year", "month", "day", "hour", "minute", "second")[: len(columns)])
    if not time.format and table.kinds[columns[0]] == NUMBER:
        return TimeColumns(_number_form(table, columns[0]) or "text", columns)
    return _completed(table, columns) if len(columns) == 1 else TimeColumns("text", columns)


def _detect(table: Table) -> TimeColumns | None:
    if table.format == "Campbell array":
        return TimeColumns("parts", [1, 2, 3], ("year", "yday", "clock"))
    if parts := _named_parts(table):
        return parts
    for wanted in (STAMP, DATE, CLOCK):
        if wanted in table.kinds and not (wanted == STAMP and DATE in table.kinds and CLOCK in table.kinds):
            found = [at for at, usual in enumerate(table.kinds) if usual == wanted]
            return _completed(table, [min(found, key=lambda at: _is_stopwatch(table, at))])
    for at, heading in enumerate(table.headings):
        named = _TIME_NAME.search(key(heading.name)) and (heading.name or at == 0)
        if named and table.kinds[at] == NUMBER and (form := _number_form(table, at)):
            if form == "excel" and heading.unit and heading.unit.kind == "time":
                continue  # 40,000 elapsed seconds look like a date in 2009.
            whole_days = form == "excel" and all(value % 1 == 0 for value in _values(table, at))
            if not whole_days:
                return TimeColumns(form, [at])
            if at + 1 < len(table.kinds) and _TIME_NAME.search(key(table.headings[at + 1].name)):
                return TimeColumns(form, [at, at + 1])
    return None


def _completed(table: Table, columns: list[int]) -> TimeColumns:
    """Add the clock to a date, the date to a clock, and any column of AM/PM or milliseconds."""
    at, kinds = columns[0], table.kinds
    dated = [other for other, usual in enumerate(kinds) if usual == DATE or _only_midnights(table, other)]
    if at in dated and (clocks := [other for other, usual in enumerate(kinds) if usual in (CLOCK, STAMP)]):
        others = [other for other in clocks if other not in dated and (kinds[other] == CLOCK or other == at + 1)]
        columns = [at, *sorted(others, key=lambda other: (_is_stopwatch(table, other), abs(other - at)))[:1]]
    elif kinds[at] == CLOCK and dated:
        columns = [min(dated, key=lambda other: abs(other - at)), at]
    elif kinds[at] == CLOCK and at and kinds[at - 1] == NUMBER and _number_form(table, at - 1) == "excel":
        return TimeColumns("excel", [at - 1, at])
    after = max(columns) + 1
    if after < len(kinds) and kinds[columns[-1]] in TIMES:
        if kinds[after] == WORDS and {re.sub(r"\W", "", cell).upper() for cell in table.sample(after)} <= {"AM", "PM"}:
            return TimeColumns("text", [*columns, after])
        if key(table.headings[after].name) in ("ms", "msec", "milliseconds"):
            return TimeColumns("text", columns, milliseconds=after)
    return TimeColumns("text", columns)


def _is_stopwatch(table: Table, at: int) -> bool:
    return bool(
        re.search(r"elapsed|duration|runtime|dauer|laufzeit|transcurrido|duree|ecoule", key(table.headings[at].name))
    )


def _only_midnights(table: Table, at: int) -> bool:
    if table.kinds[at] != STAMP:
        return False
    clocks = (read_clock(split_stamp(tidy(cell))[1] or "0:00") for cell in table.sample(at))
    return all(clock is None or clock[0] == 0 for clock in clocks)


def _named_parts(table: Table) -> TimeColumns | None:
    roles: dict[str, int] = {}
    for at, heading in enumerate(table.headings):
        name = key(split_unit(heading.name)[0]).removesuffix("rtm")
        for role, pattern in _PART_NAMES.items():
            if re.fullmatch(pattern, name) and table.kinds[at] in (NUMBER, CLOCK):
                roles.setdefault("clock" if table.kinds[at] == CLOCK else role, at)
    if "day" in roles and "month" not in roles:
        roles.setdefault("yday", roles.pop("day"))
    if "year" in roles and {"yday", "day"} & set(roles) and {"clock", "hour"} & set(roles):
        return TimeColumns("parts", list(roles.values()), tuple(roles))
    return None


def _values(table: Table, at: int) -> list[float]:
    return [found[0] for cell in table.sample(at) if (found := number(cell, table.decimal or "."))]


def _number_form(table: Table, at: int) -> str | None:
    values = sorted(_values(table, at))
    middle = values[len(values) // 2] if values else 0
    return next((form for form, (low, high) in _NUMBER_SPANS.items() if low <= middle <= high), None)


def no_time(table: Table, settings: str) -> Refused:
    return Refused(
        f'no column holds a date and time (the first is "{table.label(0)}"). Set time.column in {settings}, '
        'with time.elapsed and time.start if it counts from a start. For finished points, set method = "points".'
    )
