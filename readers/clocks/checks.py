"""Refuse times that can be read, but not placed without a guess."""

import numpy as np
import polars as pl

from ...schemas.diagnostics import error
from ...utils.errors import Refused
from ..cells.dates import read_date
from ..cells.tidying import tidy
from ..cells.times_of_day import split_stamp
from ..cells.vocabulary import says_only
from ..tables.layout import SAMPLE_ROWS
from .clock import TimeSource
from .microseconds import DAY_US, HOUR_US
from .time_columns import date_columns, part_named, sample_values


def dates_only(settings_file: str) -> Refused:
    return Refused(error("dates_without_times", settings_file=settings_file))


def check_has_time_of_day(times: pl.Series, settings_file: str) -> None:
    """Several rows on one day, and every row at midnight: the clock is in a column that was not found."""
    micro = times.cast(pl.Int64)
    all_midnights = not (micro % DAY_US).max()
    if all_midnights and (micro.diff() == 0).any():
        raise dates_only(settings_file)


def check_no_stray_dates(source: TimeSource) -> None:
    """Rows with only a time of day get one date for all, so no column may hint at another."""
    table = source.table
    for at, heading in enumerate(table.headings):
        sample, part = table.sample(at), part_named(table, at)
        is_date = part in ("year", "yday", "month", "day") or any(
            says_only(table.words(at), it) for it in ("date", "day")
        )
        if sample and is_date and at not in source.found.columns:
            raise Refused(
                error("incomplete_dates", column=heading.name, example=sample[0], settings_file=source.settings_file)
            )


def check_no_stray_months(source: TimeSource) -> None:
    """A column "Day" is the day of the year only if nothing can be its month."""
    table, found = source.table, source.found
    day_at = found.columns[found.roles.index("yday")]
    beside = [at for at in (day_at - 1, day_at + 1) if 0 <= at < len(table.headings) and at not in found.used]
    if says_only(table.words(day_at), "day") and max(sample_values(table, day_at), default=0) <= 31:
        for at in beside:
            if all(value in range(1, 13) for value in sample_values(table, at)) and table.sample(at):
                raise Refused(
                    error("possible_month_column", column=table.label(at), settings_file=source.settings_file)
                )


def check_dates_agree(source: TimeSource, times: pl.Series) -> None:
    """A spreadsheet puts the day on which it was typed before a time of day. The column of dates then differs."""
    table = source.table
    for at in date_columns(table):
        if at not in source.found.used and says_only(table.words(at), "date") and times.head(SAMPLE_ROWS).count():
            days = times.head(SAMPLE_ROWS).drop_nulls().dt.date()
            named = [day for cell in table.sample(at) for day in read_date(split_stamp(tidy(cell)).day).values()]
            if named and all(abs((day - other).days) > 1 for day in named for other in set(days)):
                raise Refused(
                    error(
                        "date_columns_disagree",
                        column=table.label(at),
                        time_column=source.heading.name,
                        settings_file=source.settings_file,
                    )
                )


def check_forwards(jumps_back: pl.Series, lines: pl.Series) -> None:
    if jumps_back.any():
        raise Refused(error("undated_time_jumps_back", line=lines.filter(jumps_back)[0]))


def check_half_days(times: pl.Series, lines: pl.Series) -> None:
    """A 12-hour clock with no AM or PM falls from late morning to the small hours, and never passes 12."""
    micro = times.cast(pl.Int64)
    if not micro.has_nulls() and np.diff(micro.to_numpy()).min(initial=0) > -3 * HOUR_US:  # Far cheaper than polars.
        return
    step = micro - micro.shift()
    hour = micro % DAY_US // HOUR_US
    falls = step.is_between(-12 * HOUR_US, -3 * HOUR_US)
    after_noon = (falls & hour.is_between(1, 7) & (hour.shift() >= 9)).fill_null(False)
    if after_noon.any() and not (hour > 12).any():
        raise Refused(error("twelve_hour_clock", line=lines.filter(after_noon)[0]))
