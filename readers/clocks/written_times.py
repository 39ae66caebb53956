"""Times given as text: by the settings' format where there is one, and otherwise by their shape."""

import re
from contextlib import suppress
from functools import partial
from typing import NamedTuple, cast

import polars as pl

from ..cells.dates import read_date
from ..cells.tidying import tidy
from ..cells.times_of_day import CLOCK_PATTERN, NO_DATE, OTHER_CLOCKS, read_clock
from .checks import check_forwards, check_half_days, check_no_spans, dates_only
from .clock import LoggerClock, TimeSource
from .day_order import OrderClues, order_in, settle_dates
from .microseconds import DAY_US, HOUR_US, as_datetimes, median_of, microseconds_of, step_sizes_us
from .title_dates import title_dates
from .undated_rows import on_their_day

_ISO_FORMAT_BY_LENGTH = {19: "%Y-%m-%d %H:%M:%S", 16: "%Y-%m-%d %H:%M"}
_CODES_READ_BY_SHAPE = ("%z", "%:z", "%Z", "%f")


class _Formatted(NamedTuple):
    """Text, and the format that polars can read it with."""

    text: pl.Series
    pattern: str


def read_written(source: TimeSource, columns: list[pl.Series], lines: pl.Series) -> LoggerClock:
    """One column of whole stamps, or the date followed by the columns of its clock."""
    check_no_spans(source)
    if len(columns) > 1:
        return _from_date_and_clock(source, columns, lines)
    if not source.setting.format and (iso_times := _plain_iso(columns[0])) is not None:
        clock = LoggerClock(iso_times)
    else:
        clock = _from_text(source, _tidied(columns[0]), lines)
    check_half_days(clock.written, lines)
    return clock


def _plain_iso(cells: pl.Series) -> pl.Series | None:
    """The quick way for the usual case. None unless it reads every cell."""
    first = cells[0] if len(cells) else None
    if not first or len(first) not in _ISO_FORMAT_BY_LENGTH or first[4] != "-":
        return None
    pattern = _ISO_FORMAT_BY_LENGTH[len(first)]
    if first[10] == "T":
        pattern = pattern.replace(" ", "T")
    times = as_datetimes(cells.str.to_datetime(pattern, time_unit="us", strict=False, cache=False))
    return times if times.null_count() == cells.null_count() else None


def _from_date_and_clock(source: TimeSource, columns: list[pl.Series], lines: pl.Series) -> LoggerClock:
    dates, *clock_columns = (_tidied(column) for column in columns)
    # People type the date once, on a day's first row.
    has_date = dates.str.contains(r"\d").fill_null(False)
    dates = dates.set(~has_date, None).forward_fill()
    text = pl.select(pl.concat_str(dates, *clock_columns, separator=" ")).to_series()
    clock = _from_text(source, text, lines)
    check_half_days(clock.written, lines)
    jumps_back = (clock.written.cast(pl.Int64).diff() < -HOUR_US).fill_null(False)
    check_forwards(jumps_back & ~has_date, lines)
    return clock


def _tidied(cells: pl.Series) -> pl.Series:
    odd = cells.filter(cells.str.contains(r"""[^ -~]|^\s*['"=]""")).unique()
    if len(odd):
        cells = cells.replace({text: tidy(text) for text in odd})
    return cells.str.strip_chars().replace("", None)


def _from_text(source: TimeSource, text: pl.Series, lines: pl.Series) -> LoggerClock:
    text, pattern = _completed(text, source.setting.format or "")
    by_format = None
    if pattern and not any(code in pattern for code in _CODES_READ_BY_SHAPE):
        with suppress(pl.exceptions.PolarsError):
            if "%y" in pattern.lower():
                by_format = as_datetimes(text.str.to_datetime(pattern, time_unit="us", strict=False))
            elif "%d" not in pattern:  # A time of day alone. Its date comes from elsewhere.
                text = text.str.to_time(pattern, strict=False).dt.to_string("%T%.f").fill_null(text)
    if by_format is None:
        return _by_shape(source, text, lines)
    if by_format.null_count() == text.null_count():
        return LoggerClock(by_format)
    clock = _by_shape(source, text, lines)  # For the cells that the format misses, such as 24:00.
    clock.written = by_format.fill_null(clock.written)
    return clock


def _completed(text: pl.Series, pattern: str) -> _Formatted:
    """Put in the minutes and the zeros that polars needs and files leave out."""
    pattern = pattern.replace(".%f", "%.f")  # Polars' spelling of a decimal fraction.
    if re.search("%[HI]", pattern) and "%M" not in pattern:
        return _Formatted(text + " 00", f"{pattern} %M")
    if pattern.endswith("%H.%M"):  # A spreadsheet keeps 10.30 as the number 10.3.
        text = text.str.replace(r"(^| )(\d\d?)$", "${1}${2}.0").str.replace(r"(^| )(\d\d?\.\d)$", "${1}${2}0")
    elif pattern.endswith("%H%M"):  # And 0130 as 130.
        text = text.str.replace(r"(^| )(\d{1,3})$", "${1}000${2}").str.replace(r"(^| )0*(\d{4})$", "${1}${2}")
    return _Formatted(text, pattern)


def _by_shape(source: TimeSource, text: pl.Series, lines: pl.Series) -> LoggerClock:
    """Polars splits each cell into a date and a clock. Python reads each distinct one of those once."""
    if not text.str.contains(":", literal=True).all():
        for pattern, replacement in OTHER_CLOCKS:
            text = text.str.replace(pattern, replacement)
    text = text.str.replace(NO_DATE, "")
    clocks = text.str.extract_all(CLOCK_PATTERN).list.last()
    days = text.str.replace_all(CLOCK_PATTERN, " ").str.replace(r"(?i)\s(uhr|h)$", "").str.strip_chars()

    read = {written: found for written in clocks.drop_nulls().unique() if (found := read_clock(written))}
    micro = _looked_up(clocks, {written: found.microseconds for written, found in read.items()})
    if not read:
        if any(read_date(day) for day in days.drop_nulls().head(20)):
            raise dates_only(source.settings_file)
        return LoggerClock(as_datetimes(micro))

    undated = (days.filter(micro.is_not_null()) == "").sum()
    if 2 * undated > micro.count():
        clock = on_their_day(source, micro, lines, days.drop_nulls().unique().to_list())
    else:
        if len(source.found.columns) == 1:  # Spreadsheets leave 00:00 out of a whole stamp.
            micro = micro.set(clocks.is_null(), 0)
        clock = _on_their_dates(source, days, micro)
    offsets = {written: found.offset_s for written, found in read.items() if found.offset_s is not None}
    if offsets:
        clock.offset_s = _looked_up(clocks, offsets)
    return clock


def _on_their_dates(source: TimeSource, days: pl.Series, micro: pl.Series) -> LoggerClock:
    """`days` is the text of each row's date, and `micro` counts from its midnight."""
    clues = OrderClues(
        stated=order_in(source.setting.format or source.heading.with_first_alias),
        other_dates=title_dates(source),
        runs_through=partial(_runs_through_midnight, days, micro),
    )
    texts = days.filter(micro.is_not_null()).drop_nulls().unique(maintain_order=True).to_list()
    settled = settle_dates(texts, clues, source.settings_file)
    midnights = _looked_up(days, {text: microseconds_of(day) for text, day in settled.days.items()})
    return LoggerClock(as_datetimes(midnights + micro), notes=settled.notes)


def _runs_through_midnight(days: pl.Series, micro: pl.Series, earlier: str, later: str) -> bool:
    step = median_of(step_sizes_us(micro.filter(days.is_in([earlier, later]))))
    if step is None:
        return False
    evening = cast(int, micro.filter(days == earlier).max())
    morning = cast(int, micro.filter(days == later).min())
    return DAY_US - evening + morning <= min(2 * step, 3 * HOUR_US)


def _looked_up(texts: pl.Series, values: dict[str, int]) -> pl.Series:
    if not values:
        return pl.Series([None] * len(texts), dtype=pl.Int64)
    return texts.replace_strict(values, default=None, return_dtype=pl.Int64)
