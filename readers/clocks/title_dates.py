"""Dates that stand outside the rows: in the title, the sheet's name or the file's name."""

import re
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta, timezone
from functools import reduce
from typing import NamedTuple

from ...schemas.diagnostics import error, info
from ...schemas.sources import Time
from ...utils.errors import Refused
from ..cells.dates import dates_in, split_format
from ..cells.normalize import normalize_cell, normalize_time
from ..cells.times_of_day import CLOCK_PATTERN, TimeOfDay, read_clock, split_stamp
from ..cells.vocabulary import has_meaning, means_only, strip_meanings, words_of
from ..tables.table import Table
from .clock import TimeSource
from .day_order import OrderClues, order_in, resolve_dates
from .stated_zones import abbreviation_s

_TIME_IN_NAME = (
    r"(?<!\d)(20\d\d[-_.]?\d\d[-_.]?\d\d|\d\d[-_.]\d\d[-_.]20\d\d)[ _T-]?([01]\d|2[0-3])[-_.h]?([0-5]\d)"
    r"(?:[-_.m]?([0-5]\d))?(?!\d)"
)


def title_dates(source: TimeSource) -> list[str]:
    """Return the dates in the table's title and in the file's name.

    The name of a file with several sheets or members counts only for those that have no date of their own.
    """
    dates = table_dates(source)
    if dates and (source.table.member or len(source.table.sibling_sheets) > 1):
        return dates
    return dates + dates_in(normalize_cell(source.file_name))


def table_dates(source: TimeSource) -> list[str]:
    """Return the dates in the table's title, its sheet or its member; or else in the member's folder."""
    table = source.table
    under_names = [" ".join(row.cells) for row in table.layout.header[1:]]
    lines = [*table.title, *under_names, table.sheet or "", (table.member or "").rpartition("/")[2]]
    return [day for line in lines for day in _test_dates(normalize_cell(line))] or dates_in(
        normalize_cell(table.member or "")
    )


def _test_dates(line: str) -> list[str]:
    """Return the dates in a line, but for those of something else, as in "calibrated 2024-03-20"."""

    def is_of_the_test(day: str) -> bool:
        before = words_of(re.split(r"[,;\d]", line.partition(day)[0])[-1])
        return not has_meaning(strip_meanings(before, "statistic"), "other_time")

    return list(filter(is_of_the_test, dates_in(line)))


class Start(NamedTuple):
    moment: datetime
    is_called_start: bool  # Any other time may also be that of the export.


def stated_start(source: TimeSource) -> Start | None:
    """Find the start in the title, or in a name such as 20240614_0930.csv. Its date may stand apart from its time."""
    table = source.table
    lines = [normalize_time(line) for line in table.title]
    name = (table.member or source.file_name).rpartition("/")[2]
    if named := re.search(_TIME_IN_NAME, table.sheet or "") or re.search(_TIME_IN_NAME, name):
        lines.append("{} {}:{}:{}".format(*named.groups("00")))
    clocks = [clock for line in lines for clock in _clocks_in(line)]
    start_days = [day for line in lines if has_meaning(words_of(line), "start") for day in _test_dates(line)]
    for _, is_called_start, clock, days in sorted(clocks, key=lambda clock: clock.rank):
        first_cells = [split_stamp(table.sample(position)[0]).day for position in source.time_columns.columns[:-1]]
        if days := days or start_days[:1] or first_cells or title_dates(source):
            day = only_date(source, days)
        elif source.setting.start:
            day = source.setting.start.date()
        else:
            continue
        offset_s = abbreviation_s(clock.zone, source) if clock.zone else clock.offset_s
        zone = None if offset_s is None else timezone(timedelta(seconds=offset_s))
        return Start(datetime.combine(day, time(), zone) + timedelta(microseconds=clock.microseconds), is_called_start)
    return None


class _TitleClock(NamedTuple):
    rank: int  # The lowest is most likely the start.
    is_called_start: bool
    clock: TimeOfDay
    days: list[str]  # The date that stands with it, if any.


def _clocks_in(line: str) -> Iterator[_TitleClock]:
    """Yield the times of day in a line of the title, unless the words before them name something else."""
    matches = list(re.finditer(CLOCK_PATTERN, line))
    for number, match in enumerate(matches):
        before = line[matches[number - 1].end() if number else 0 : match.start()]
        days = _test_dates(before)[-1:] or _test_dates(line)[:1]
        label = re.split(r"\d", reduce(lambda text, day: text.replace(day, " "), dates_in(before), before))[-1]
        words, clock = words_of(label), read_clock(match[0])
        others = ("other_time", "elapsed", *(() if has_meaning(words, "start") else ("interval", "end")))
        if clock is None or has_meaning(strip_meanings(words, "statistic"), *others):
            continue
        if has_meaning(words_of(before), "start"):
            yield _TitleClock(0, True, clock, days)
        elif days or means_only(words, "time"):
            yield _TitleClock(1 if days else 2, False, clock, days)


def step_in_title(table: Table) -> Time:
    """Return the step or rate of sampling that the title states, as the `elapsed` of a setting."""
    match = re.search(
        r"(?i)(?:rate|interval|period|freq\w*|step)\D{0,12}?(\d+(?:[.,]\d+)?) ?(hz|ms|s|min)", " ; ".join(table.title)
    )
    step = f"{match[1].replace(',', '.')} {match[2].lower().replace('hz', 'Hz')}" if match else None
    return Time.model_construct(elapsed=step)


def only_date(source: TimeSource, texts: list[str]) -> date:
    """Return the one day that all the texts name."""
    order, clock_format = (
        order_in(source.setting.format or ""),
        split_format(source.given_format or source.setting.format)[1],
    )
    clues = OrderClues(order, [*texts, *title_dates(source)], source.table.pc_clock, clock_format=clock_format)
    siblings = dates_in(normalize_cell(" ; ".join(source.table.sibling_sheets)))
    days = {
        resolve_dates(siblings if text in siblings else [text], clues, source.settings_file).days.get(text)
        for text in texts
    }
    day = days.pop() if len(days) == 1 else None
    if day is None:
        cause = info("several_dates_given", dates=texts) if texts else info("no_date_given")
        raise Refused(error("test_day_unknown", cause=cause, settings_file=source.settings_file))
    return day
