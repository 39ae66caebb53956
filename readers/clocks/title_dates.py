"""Dates that stand outside the rows: in the title, the sheet's name or the file's name."""

import re
from datetime import date, datetime, time, timedelta

from ...schemas.errors import Refused
from ..cells.dates import dates_in
from ..cells.tidying import tidy, tidy_time
from ..cells.times_of_day import read_clock, split_stamp
from .clock import TimeSource
from .day_order import OrderClues, order_in, settle_dates


def title_dates(source: TimeSource) -> list[str]:
    """The name of a file with several sheets or members counts only for those that have no date of their own."""
    table = source.table
    under_names = [" ".join(row.cells) for row in table.layout.header[1:]]
    own = [*table.title, *under_names, table.sheet or "", (table.member or "").rpartition("/")[2]]
    found = dates_in(tidy(" ; ".join(own)))
    if found and (table.member or len(table.sibling_sheets) > 1):
        return found
    return found + dates_in(tidy(source.file_name)) or dates_in(tidy(table.member or ""))


def only_date(source: TimeSource, texts: list[str]) -> date:
    """The one day that all the texts name."""
    clues = OrderClues(stated=order_in(source.setting.format or ""), other_dates=texts)
    siblings = dates_in(tidy(" ; ".join(source.table.sibling_sheets)))
    days = {
        settle_dates(siblings if it in siblings else [it], clues, source.settings_file).days.get(it) for it in texts
    }
    day = days.pop() if len(days) == 1 else None
    if day is None:
        found = f"its name and title give several dates ({', '.join(texts)})" if texts else "no date is given"
        raise Refused(
            f"the rows hold only a time of day, and {found}. Put the test day alone in the file's name "
            f"(2024-06-14.csv) or in a title row, or set time.start in {source.settings_file}."
        )
    return day


def start_in_title(source: TimeSource) -> datetime:
    """From the first title row that has both a date and a time of day, or from a name such as 20240614_0930.csv."""
    name = (source.table.member or source.file_name).rpartition("/")[2]
    named = re.search(r"(?<!\d)(20\d\d)-?(\d\d)-?(\d\d)[ _T-]?(\d\d)[-_.h]?(\d\d)(?:[-_.]?(\d\d))?(?!\d)", name)
    from_name = ["{}-{}-{} {}:{}:{}".format(*named.groups("00"))] if named else []
    for line in [*map(tidy_time, source.table.title), *from_name]:
        clock = read_clock(split_stamp(line).clock or "")
        dates = dates_in(line)
        if clock and dates:
            return datetime.combine(only_date(source, dates), time()) + timedelta(microseconds=clock.microseconds)
    raise Refused(
        f"neither its title nor its name says when the elapsed time starts. Set time.start in {source.settings_file}."
    )
