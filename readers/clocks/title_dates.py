"""Dates that stand outside the rows: in the title, the sheet's name or the file's name."""

import re
from datetime import date, datetime, time, timedelta, timezone

from ...schemas.diagnostics import error, info
from ...utils.errors import Refused
from ..cells.dates import dates_in
from ..cells.normalize import normalize_cell, normalize_time
from ..cells.times_of_day import read_clock, split_stamp
from ..cells.vocabulary import has_meaning, strip_meanings, words_of
from .clock import TimeSource
from .day_order import OrderClues, order_in, resolve_dates
from .stated_zones import abbreviation_s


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


def start_in_title(source: TimeSource) -> datetime:
    """Find the start in a title row with both a date and a time of day, or in a name such as 20240614_0930.csv."""
    name = (source.table.member or source.file_name).rpartition("/")[2]
    named = re.search(r"(?<!\d)(20\d\d)-?(\d\d)-?(\d\d)[ _T-]?(\d\d)[-_.h]?(\d\d)(?:[-_.]?(\d\d))?(?!\d)", name)
    from_name = ["{}-{}-{} {}:{}:{}".format(*named.groups("00"))] if named else []
    starts = [line for line in source.table.title if has_meaning(words_of(line), "start")]
    others = [line for line in source.table.title if not has_meaning(words_of(line), "start", "end")]
    for line in [*map(normalize_time, starts + others), *from_name]:
        clock, dates = read_clock(split_stamp(line).clock or ""), _test_dates(line)
        if clock and dates:
            offset_s = abbreviation_s(clock.zone, source) if clock.zone else clock.offset_s
            zone = None if offset_s is None else timezone(timedelta(seconds=offset_s))
            return datetime.combine(only_date(source, dates), time(), zone) + timedelta(microseconds=clock.microseconds)
    raise Refused(error("elapsed_start_unknown", settings_file=source.settings_file))


def only_date(source: TimeSource, texts: list[str]) -> date:
    """Return the one day that all the texts name."""
    clues = OrderClues(stated=order_in(source.setting.format or ""), other_dates=texts, pc_clock=source.table.pc_clock)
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
