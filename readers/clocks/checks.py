"""Refuse times that can be read, but not placed without a guess."""

from typing import cast

import polars as pl

from ...schemas.errors import Refused
from ..cells.tidying import tidy
from ..cells.times_of_day import is_span
from .clock import TimeSource
from .microseconds import DAY_US, HOUR_US


def dates_only(settings_file: str) -> Refused:
    return Refused(
        f"the time column holds dates but no time of day. Set time.column in {settings_file} to "
        'both columns, as in ["Date", "Time"], with time.format if the clock is written oddly.'
    )


def check_has_time_of_day(times: pl.Series, settings_file: str) -> None:
    """Several rows on one day, and every row at midnight: the clock is in a column that was not found."""
    micro = times.cast(pl.Int64)
    all_midnights = not (micro % DAY_US).max()
    if all_midnights and (micro.diff() == 0).any():
        raise dates_only(settings_file)


def check_no_spans(source: TimeSource) -> None:
    for at in source.found.columns:
        sample = source.table.sample(at)
        if sample and all(is_span(tidy(cell)) for cell in sample[:5]):
            raise Refused(
                f'its times are spans, such as "{sample[0]}". Keep one end of each, and say which with '
                f"time.stamp in {source.settings_file}."
            )


def check_forwards(jumps_back: pl.Series, lines: pl.Series) -> None:
    if jumps_back.any():
        raise Refused(
            f"line {lines.filter(jumps_back)[0]}: the time of day jumps back, and no date says whether a new "
            "day began. Give that row its date in a column, or keep one day in each file."
        )


def check_half_days(times: pl.Series, lines: pl.Series) -> None:
    """A 12-hour clock with no AM or PM falls from late morning to the small hours, and never passes 12."""
    micro = times.cast(pl.Int64)
    step = micro.diff()
    longest_fall = cast(int | None, step.min())
    if longest_fall is None or longest_fall > -3 * HOUR_US:
        return
    hour = micro % DAY_US // HOUR_US
    falls = step.is_between(-12 * HOUR_US, -3 * HOUR_US)
    after_noon = (falls & hour.is_between(1, 7) & (hour.shift() >= 9)).fill_null(False)
    if after_noon.any() and not (hour > 12).any():
        raise Refused(
            f"line {lines.filter(after_noon)[0]}: the clock passes noon and starts again, with no AM or PM. "
            "Save the times on a 24-hour clock, or with AM and PM."
        )
