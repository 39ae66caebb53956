"""Refuse times that can be read, but not placed without a guess."""

import numpy as np
import polars as pl

from ...schemas.diagnostics import error
from ...utils.errors import Refused
from ..cells.dates import read_date
from ..cells.normalize import normalize_cell
from ..cells.times_of_day import split_stamp
from ..cells.vocabulary import means_only
from ..tables.layout import SAMPLE_ROWS
from .clock import TimeSource
from .column_kinds import date_columns, part_named, sample_values
from .microseconds import DAY_US, HOUR_US


def dates_only_refusal(settings_file: str) -> Refused:
    return Refused(error("dates_without_times", settings_file=settings_file))


def check_has_time_of_day(times: pl.Series, settings_file: str) -> None:
    """Refuse times that are all at midnight with several on one day: their clock's column was not found."""
    time_us = times.cast(pl.Int64)
    all_midnights = not (time_us % DAY_US).max()
    if all_midnights and (time_us.diff() == 0).any():
        raise dates_only_refusal(settings_file)


def check_no_stray_dates(source: TimeSource) -> None:
    """Refuse rows with only a time of day if a column hints at dates, since they would all get one date."""
    table = source.table
    for position, heading in enumerate(table.headings):
        sample, part = table.sample(position), part_named(table, position)
        is_date = part in ("year", "yday", "month", "day") or any(
            means_only(table.words(position), meaning) for meaning in ("date", "day")
        )
        if sample and is_date and position not in source.time_columns.columns:
            raise Refused(
                error("incomplete_dates", column=heading.name, example=sample[0], settings_file=source.settings_file)
            )


def check_no_stray_months(source: TimeSource) -> None:
    """Refuse to take a column "Day" as the day of the year if a column beside it may hold the month."""
    table, time_columns = source.table, source.time_columns
    day_position = time_columns.columns[time_columns.roles.index("yday")]
    beside = [
        position
        for position in (day_position - 1, day_position + 1)
        if 0 <= position < len(table.headings) and position not in time_columns.used
    ]
    if means_only(table.words(day_position), "day") and max(sample_values(table, day_position), default=0) <= 31:
        for position in beside:
            if all(value in range(1, 13) for value in sample_values(table, position)) and table.sample(position):
                raise Refused(
                    error("possible_month_column", column=table.label(position), settings_file=source.settings_file)
                )


def check_dates_agree(source: TimeSource, times: pl.Series) -> None:
    """Refuse timestamps whose dates differ from a column of dates.

    A spreadsheet puts the day on which it was typed before a time of day.
    """
    table = source.table
    for position in date_columns(table):
        if (
            position not in source.time_columns.used
            and means_only(table.words(position), "date")
            and times.head(SAMPLE_ROWS).count()
        ):
            days = times.head(SAMPLE_ROWS).drop_nulls().dt.date()
            named = [
                day
                for cell in table.sample(position)
                for day in read_date(split_stamp(normalize_cell(cell)).day).values()
            ]
            if named and all(abs((day - other).days) > 1 for day in named for other in set(days)):
                raise Refused(
                    error(
                        "date_columns_disagree",
                        column=table.label(position),
                        time_column=source.heading.name,
                        settings_file=source.settings_file,
                    )
                )


def check_forwards(jumps_back: pl.Series, lines: pl.Series) -> None:
    if jumps_back.any():
        raise Refused(error("undated_time_jumps_back", line=lines.filter(jumps_back)[0]))


def check_half_days(times: pl.Series, lines: pl.Series) -> None:
    """Refuse a 12-hour clock with no AM or PM: it falls from late morning to the small hours, and never passes 12."""
    time_us = times.cast(pl.Int64)
    if (
        not time_us.has_nulls() and np.diff(time_us.to_numpy()).min(initial=0) > -3 * HOUR_US
    ):  # Far cheaper than polars.
        return
    step = time_us - time_us.shift()
    hour = time_us % DAY_US // HOUR_US
    falls = step.is_between(-12 * HOUR_US, -3 * HOUR_US)
    after_noon = (falls & hour.is_between(1, 7) & (hour.shift() >= 9)).fill_null(False)
    if after_noon.any() and not (hour > 12).any():
        raise Refused(error("twelve_hour_clock", line=lines.filter(after_noon)[0]))
