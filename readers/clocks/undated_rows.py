"""Rows that hold only a time of day. Their date comes from the settings, the title or the file's name."""

import re
from datetime import date

import polars as pl

from ...schemas.errors import Refused
from ..cells.dates import dates_in
from ..cells.headings import key
from .checks import check_forwards, check_half_days
from .clock import LoggerClock, TimeSource
from .microseconds import DAY_US, HOUR_US, as_datetimes, is_newest_first, microseconds_of
from .title_dates import only_date, title_dates

_DATE_HEADING = re.compile(r"date|datum|fecha|day|tag|dia|jour")
_MIDNIGHT_FALL_US = -18 * HOUR_US  # A clock that falls further than this has passed midnight.


def on_their_day(source: TimeSource, micro: pl.Series, lines: pl.Series, words: list[str]) -> LoggerClock:
    """`micro` counts from midnight. `words` is whatever else stands in the time column."""
    if source.setting.column is None:
        _check_no_date_column(source)
    day = _first_day(source, words)
    check_half_days(micro, lines)
    step = micro.forward_fill().diff().fill_null(0)
    if is_newest_first(step):
        check_forwards(step > HOUR_US, lines)
    else:
        check_forwards(step.is_between(_MIDNIGHT_FALL_US, -HOUR_US // 6), lines)
    midnights_passed = (step < _MIDNIGHT_FALL_US).cum_sum().cast(pl.Int64)
    origin = "time.start" if source.setting.start else "the name or title"
    return LoggerClock(
        as_datetimes(micro + midnights_passed * DAY_US + microseconds_of(day)),
        notes=[f"The rows hold only a time of day. Their date was taken from {origin}."],
    )


def _check_no_date_column(source: TimeSource) -> None:
    """Dates that could not be read may span several days."""
    for at, heading in enumerate(source.table.headings):
        sample = source.table.sample(at)
        if sample and at not in source.found.columns and _DATE_HEADING.fullmatch(key(heading.name)):
            raise Refused(
                f'the dates in column "{heading.name}", such as {sample[0]}, cannot be read. They '
                "must be Gregorian, with a year. For a single day, set time.column and time.start in "
                f"{source.settings_file}."
            )


def _first_day(source: TimeSource, words: list[str]) -> date:
    start = source.setting.start
    in_title = title_dates(source)
    between_rows = sorted({found for text in words for found in dates_in(text)} - set(in_title))
    if between_rows and (start or in_title or len(between_rows) > 1):
        raise Refused(
            f"the rows hold only a time of day, and another date ({between_rows[0]}) stands between them. "
            "Add a date column, or keep one day in each file."
        )
    if start:
        return start.date()
    return only_date(source, in_title or between_rows)
