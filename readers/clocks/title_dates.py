"""Dates that stand outside the rows: in the title, the sheet's name or the file's name."""

from datetime import date, datetime, time, timedelta

from ...schemas.errors import Refused
from ..cells.dates import dates_in
from ..cells.tidying import tidy
from ..cells.times_of_day import read_clock, split_stamp
from .clock import TimeSource
from .day_order import OrderClues, order_in, settle_dates


def title_dates(source: TimeSource) -> list[str]:
    places = [*source.table.title, source.table.sheet or "", source.file_name]
    return dates_in(tidy(" ; ".join(places)))


def only_date(source: TimeSource, texts: list[str]) -> date:
    """The one day that all the texts name."""
    clues = OrderClues(stated=order_in(source.setting.format or ""), other_dates=texts)
    days = {settle_dates([text], clues, source.settings_file).days.get(text) for text in texts}
    day = days.pop() if len(days) == 1 else None
    if day is None:
        found = f"its name and title give several dates ({', '.join(texts)})" if texts else "no date is given"
        raise Refused(
            f"the rows hold only a time of day, and {found}. Put the test day alone in the file's name "
            f"(2024-06-14.csv) or in a title row, or set time.start in {source.settings_file}."
        )
    return day


def start_in_title(source: TimeSource) -> datetime:
    """From the first title row that has both a date and a time of day."""
    for line in map(tidy, source.table.title):
        clock = read_clock(split_stamp(line).clock or "")
        dates = dates_in(line)
        if clock and dates:
            return datetime.combine(only_date(source, dates), time()) + timedelta(microseconds=clock.microseconds)
    raise Refused(f"no title row says when the elapsed time starts. Set time.start in {source.settings_file}.")
