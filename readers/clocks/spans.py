"""Rows that are means over a span, such as 9:00-9:15."""

import re

import polars as pl

from ...schemas.diagnostics import error, info
from ...utils.errors import Refused
from ..cells.dates import read_date
from ..cells.times_of_day import CLOCK_PATTERN, SPAN_END, read_clock, split_stamp
from .clock import LoggerClock
from .microseconds import DAY_US, HOUR_US, map_texts

_HALF = r"(?i)[ap]\.?\s?m\b"


def starts_and_ends(spans: pl.Series) -> tuple[pl.Series, pl.Series]:
    starts = spans.str.replace(SPAN_END, "")
    marked = {text: _start_with_half(text) for text in spans.filter(spans.str.contains(_HALF)).unique()}
    if marked:
        starts = spans.replace_strict(marked, default=starts)
    return starts, spans.str.extract(SPAN_END)


def _start_with_half(span: str) -> str:
    """Return a span's start with AM or PM. In 11:00-1:00 PM it takes the one that puts it just before the end."""
    end, start = re.search(SPAN_END, span), re.sub(SPAN_END, "", span)
    clock, last = split_stamp(start).clock, read_clock(end[1]) if end else None
    first = read_clock(f"{clock} AM") if clock else None
    if first is None or last is None:
        return start
    return f"{start} {'AM' if 0 < (last.microseconds - first.microseconds) % DAY_US <= DAY_US / 2 else 'PM'}"


def add_spans(clock: LoggerClock, ends: pl.Series, lines: pl.Series) -> None:
    """Add each row's span to the clock. It ends within a day: past midnight, or past noon on a 12-hour clock."""
    written, clocks = clock.written.cast(pl.Int64), ends.str.extract_all(CLOCK_PATTERN).list.last()
    read = {text: end_clock.microseconds for text in clocks.drop_nulls().unique() if (end_clock := read_clock(text))}
    start, end = pl.col("start"), pl.col("end") + pl.col("days").fill_null(0) * DAY_US
    after_noon = (start < 13 * HOUR_US) & (end - start + DAY_US // 2).is_between(1, 6 * HOUR_US)
    rows = pl.DataFrame(
        {"start": written % DAY_US, "end": map_texts(clocks, read), "days": _days_later(clock.written, ends)}
    )
    span_us = rows.select(
        pl.when((end >= start) | pl.col("days").is_not_null())
        .then(end - start)
        .when(after_noon)
        .then(end - start + DAY_US // 2)
        .when(start - end >= 6 * HOUR_US)
        .then(end - start + DAY_US)
        .otherwise(end - start)
    ).to_series()
    if (is_backwards := span_us < 0).any():
        raise Refused(error("span_ends_before_start", line=lines.filter(is_backwards)[0]))
    if (is_too_long := span_us > DAY_US).any():
        raise Refused(error("span_too_long", line=lines.filter(is_too_long)[0]))
    if span_us.max():
        clock.span_s = span_us.replace(0, None) / 1e6
        clock.notes.append(info("times_are_spans"))


def _days_later(starts: pl.Series, ends: pl.Series) -> pl.Series:
    """Return the days from each start to its end, or null where the end has no date.

    Of a date's readings, the one nearest to the start counts.
    """
    pairs = pl.DataFrame({"day": starts.dt.date(), "text": ends.str.replace_all(CLOCK_PATTERN, " ").str.strip_chars()})
    distinct = pairs.drop_nulls().unique()
    later = [
        min(((end_day - day).days for end_day in read_date(text).values()), key=abs, default=None)
        for day, text in distinct.rows()
    ]
    known = distinct.with_columns(later=pl.Series(later, dtype=pl.Int64))
    return pairs.join(known, on=["day", "text"], how="left", maintain_order="left")["later"]
