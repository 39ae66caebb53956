"""Dates that stand outside the rows: in the title, the sheet's name or the file's name."""

import re
from datetime import date, datetime, time, timedelta, timezone

from ...schemas.diagnostics import error, info
from ...utils.errors import Refused
from ..cells.dates import dates_in
from ..cells.tidying import tidy, tidy_time
from ..cells.times_of_day import read_clock, split_stamp
from ..cells.vocabulary import says, without, words_of
from .clock import TimeSource
from .day_order import OrderClues, order_in, settle_dates
from .stated_zones import abbreviation_s


def title_dates(source: TimeSource) -> list[str]:
    """The name of a file with several sheets or members counts only for those that have no date of their own."""
    found = own_dates(source)
    if found and (source.table.member or len(source.table.sibling_sheets) > 1):
        return found
    return found + dates_in(tidy(source.file_name))


def own_dates(source: TimeSource) -> list[str]:
    """Those of the table's title, its sheet or its member; or else of the member's folder."""
    table = source.table
    under_names = [" ".join(row.cells) for row in table.layout.header[1:]]
    own = [*table.title, *under_names, table.sheet or "", (table.member or "").rpartition("/")[2]]
    return [day for line in own for day in _test_dates(tidy(line))] or dates_in(tidy(table.member or ""))


def _test_dates(line: str) -> list[str]:
    """But for those that the words before them give to something else, as in "calibrated 2024-03-20"."""

    def is_of_the_test(day: str) -> bool:
        before = words_of(re.split(r"[,;\d]", line.partition(day)[0])[-1])
        return not says(without(before, "statistic"), "other_time")

    return list(filter(is_of_the_test, dates_in(line)))


def start_in_title(source: TimeSource) -> datetime:
    """From a title row that has both a date and a time of day, or from a name such as 20240614_0930.csv."""
    name = (source.table.member or source.file_name).rpartition("/")[2]
    named = re.search(r"(?<!\d)(20\d\d)-?(\d\d)-?(\d\d)[ _T-]?(\d\d)[-_.h]?(\d\d)(?:[-_.]?(\d\d))?(?!\d)", name)
    from_name = ["{}-{}-{} {}:{}:{}".format(*named.groups("00"))] if named else []
    starts = [line for line in source.table.title if says(words_of(line), "start")]
    others = [line for line in source.table.title if not says(words_of(line), "start", "end")]
    for line in [*map(tidy_time, starts + others), *from_name]:
        clock, dates = read_clock(split_stamp(line).clock or ""), _test_dates(line)
        if clock and dates:
            offset_s = abbreviation_s(clock.zone, source) if clock.zone else clock.offset_s
            zone = None if offset_s is None else timezone(timedelta(seconds=offset_s))
            return datetime.combine(only_date(source, dates), time(), zone) + timedelta(microseconds=clock.microseconds)
    raise Refused(error("elapsed_start_unknown", settings_file=source.settings_file))


def only_date(source: TimeSource, texts: list[str]) -> date:
    """The one day that all the texts name."""
    clues = OrderClues(stated=order_in(source.setting.format or ""), other_dates=texts, pc_clock=source.table.pc_clock)
    siblings = dates_in(tidy(" ; ".join(source.table.sibling_sheets)))
    days = {
        settle_dates(siblings if it in siblings else [it], clues, source.settings_file).days.get(it) for it in texts
    }
    day = days.pop() if len(days) == 1 else None
    if day is None:
        found = info("several_dates_given", dates=texts) if texts else info("no_date_given")
        raise Refused(error("test_day_unknown", cause=found, settings_file=source.settings_file))
    return day
