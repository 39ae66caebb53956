"""Times given as text: by the settings' format where there is one, and otherwise by their shape."""

import re
from contextlib import suppress
from functools import partial
from typing import NamedTuple, cast

import polars as pl

from ...schemas.diagnostics import info, warning
from ...utils.zones import ABBREVIATIONS, offset_text
from ..cells.dates import is_persian, read_date
from ..cells.kinds import CLOCK, PLAIN_STAMP, WORDS
from ..cells.tidying import ASCII_MARKS, tidy_time
from ..cells.times_of_day import CLOCK_PATTERN, NO_DATE, OTHER_CLOCKS, are_spans, read_clock
from .checks import check_forwards, check_half_days, dates_only
from .clock import LoggerClock, TimeSource
from .day_order import OrderClues, order_in, settle_dates
from .microseconds import (
    DAY_US,
    HOUR_US,
    as_datetimes,
    is_newest_first,
    looked_up,
    median_of,
    microseconds_of,
    step_sizes_us,
)
from .spans import add_spans, starts_and_ends
from .stated_zones import abbreviation_s
from .title_dates import title_dates
from .undated_rows import on_their_day

_ISO_FORMAT_BY_LENGTH = {19: "%Y-%m-%d %H:%M:%S", 16: "%Y-%m-%d %H:%M"}
_PERSIAN_ZONES = ("Asia/Tehran", "Asia/Kabul", "+03:30")
_CODES_READ_BY_SHAPE = ("%z", "%:z", "%Z", "%f")


class _Formatted(NamedTuple):
    """Text, and the format that polars can read it with."""

    text: pl.Series
    pattern: str


def read_written(source: TimeSource, columns: list[pl.Series], ends: pl.Series | None, lines: pl.Series) -> LoggerClock:
    """One column of whole stamps, or the date followed by the columns of its clock. `ends` are those of spans."""
    for at, position in enumerate(source.found.columns):
        sample = source.table.sample(position)
        if not all(map(PLAIN_STAMP.fullmatch, sample)) and are_spans([tidy_time(cell) for cell in sample]):
            columns[at], ends = starts_and_ends(_tidied(columns[at]))
        elif source.table.kinds[position] == CLOCK and re.findall(r"\b[ap]m\b", source.table.words(position)) == ["pm"]:
            columns[at] = _tidied(columns[at]).str.replace(r"\d$", "${0} PM")  # The heading says it for all.
    if _has_date_first(source):
        clock = _from_date_and_clock(source, columns, lines)
    elif len(columns) == 1 and not source.setting.format and (iso_times := _plain_iso(columns[0])) is not None:
        clock = LoggerClock(iso_times)
    else:
        clock = _from_text(source, _joined([_tidied(column) for column in columns]), lines)
    check_half_days(clock.written, lines)
    if ends is not None:
        add_spans(clock, _tidied(ends), lines)
    return clock


def _has_date_first(source: TimeSource) -> bool:
    first, *others = source.found.columns
    return any(source.table.kinds[at] != WORDS for at in others) and first not in source.table.columns_of(CLOCK)


def _joined(columns: list[pl.Series]) -> pl.Series:
    return pl.select(pl.concat_str(columns, separator=" ")).to_series()


def _from_date_and_clock(source: TimeSource, columns: list[pl.Series], lines: pl.Series) -> LoggerClock:
    dates, *clock_columns = (_tidied(column) for column in columns)
    # People type the date once, on a day's first row.
    has_date = dates.str.contains(r"\d").fill_null(False)
    dates = dates.set(~has_date, None).forward_fill()
    clock = _from_text(source, _joined([dates, *clock_columns]), lines)
    check_half_days(clock.written, lines)
    micro = clock.written.cast(pl.Int64)
    step = micro.forward_fill().diff()
    passes_midnight = ((step < -21 * HOUR_US) & (dates == dates.shift())).fill_null(False)
    if passes_midnight.any() and (median_of(step_sizes_us(micro)) or 0) < DAY_US and not is_newest_first(step):
        rows = pl.DataFrame({"passes": passes_midnight, "date": dates.rle_id()})
        days = rows.select(pl.col("passes").cum_sum().over("date")).to_series()
        clock.written = as_datetimes(micro + days.cast(pl.Int64) * DAY_US)
        clock.notes.append(warning("date_stays_over_midnight"))
    check_forwards(((step < -HOUR_US) & ~passes_midnight & ~has_date).fill_null(False), lines)
    return clock


def _tidied(cells: pl.Series) -> pl.Series:
    odd = cells.filter(cells.str.contains(rf"""[^ -~]|^\s*['"=]|{ASCII_MARKS}""")).unique()
    if len(odd):
        cells = cells.replace({text: tidy_time(text) for text in odd})
    return cells.str.strip_chars().replace("", None)


def _by_shape(source: TimeSource, text: pl.Series, lines: pl.Series) -> LoggerClock:
    """Polars splits each cell into a date and a clock. Python reads each distinct one of those once."""
    if not text.str.contains(":", literal=True).all() or text.str.contains(r"^\d{8}:").any():
        for pattern, replacement in OTHER_CLOCKS:
            text = text.str.replace(pattern, replacement)
    text = text.str.replace(NO_DATE, "")
    clocks = text.str.extract_all(CLOCK_PATTERN).list.last()
    days = text.str.replace_all(CLOCK_PATTERN, " ").str.replace(r"(?i)\s(uhr|h)$", "").str.strip_chars()

    read = {written: found for written in clocks.drop_nulls().unique() if (found := read_clock(written))}
    micro = _within_a_day(looked_up(clocks, {written: found.microseconds for written, found in read.items()}))
    if not read:
        if any(read_date(day) for day in days.drop_nulls().head(20)):
            raise dates_only(source.settings_file)
        return LoggerClock(as_datetimes(micro))

    undated = (days.filter(micro.is_not_null()) == "").sum()
    if 2 * undated > micro.count():
        clock = on_their_day(source, micro, lines)
    else:
        if len(source.found.columns) == 1:  # Spreadsheets leave 00:00 out of a whole stamp.
            micro = micro.set(clocks.is_null(), 0)
        clock = _on_their_dates(source, days, micro)
    meanings = {name: abbreviation_s(name, source) for name in {it.zone for it in read.values()} if name}
    offsets = {written: meanings[it.zone] if it.zone else it.offset_s for written, it in read.items()}
    if any(offset is not None for offset in offsets.values()):
        clock.offset_s = looked_up(clocks, offsets)
    clock.notes += [
        info("zone_abbreviation_read", abbreviation=name, offset=offset_text(offset))
        for name, offset in sorted(meanings.items())
        if len(ABBREVIATIONS[name.lower()]) > 1
    ]
    return clock


def _within_a_day(micro: pl.Series) -> pl.Series:
    """24:10 is a time only where the clock has run up to it."""
    if not (micro > DAY_US).any():
        return micro
    is_over = (micro >= DAY_US).fill_null(False)
    has_run_up = micro.forward_fill().diff().is_between(0, 3 * HOUR_US).fill_null(False)
    return micro.zip_with(~is_over, (micro % DAY_US).set(~has_run_up, None))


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


def _from_text(source: TimeSource, text: pl.Series, lines: pl.Series) -> LoggerClock:
    text, pattern = _completed(text, source.setting.format or "")
    by_format = None
    if pattern and not any(code in pattern for code in _CODES_READ_BY_SHAPE) and not _spells_a_zone(pattern):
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


def _spells_a_zone(pattern: str) -> bool:
    """As in %H:%M:%SZ. Polars would match the letters, and take no meaning from them."""
    clock = read_clock("0:00" + re.split(r"%\.?\w", pattern)[-1])
    return clock is not None and (clock.zone is not None or clock.offset_s is not None)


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


def _on_their_dates(source: TimeSource, days: pl.Series, micro: pl.Series) -> LoggerClock:
    """`days` is the text of each row's date, and `micro` counts from its midnight."""
    clues = OrderClues(
        stated=order_in(source.setting.format or source.heading.with_first_alias),
        other_dates=title_dates(source),
        pc_clock=source.table.pc_clock,
        runs_through=partial(_runs_through_midnight, days, micro),
    )
    texts = days.filter(micro.is_not_null()).drop_nulls().unique(maintain_order=True).to_list()
    settled = settle_dates(texts, clues, source.settings_file)
    midnights = looked_up(days, {text: microseconds_of(day) for text, day in settled.days.items()})
    if any(map(is_persian, settled.days)):
        settled.notes.append(info("persian_calendar"))
    elif source.site_zone in _PERSIAN_ZONES and texts and not re.search(r"\d{4}|[^\W\d]{3}", texts[0]):
        settled.notes.append(warning("year_taken_as_gregorian", date=texts[0]))
    if texts and (unknown := re.search(r"\b[A-Z]{1,3}[SD]T\b", texts[0])):
        settled.notes.append(
            warning("zone_abbreviation_unknown", abbreviation=unknown[0], settings_file=source.settings_file)
        )
    return LoggerClock(as_datetimes(midnights + micro), notes=settled.notes)


def _runs_through_midnight(days: pl.Series, micro: pl.Series, earlier: str, later: str) -> bool:
    step = median_of(step_sizes_us(micro.filter(days.is_in([earlier, later]))))
    if step is None:
        return False
    evening = cast(int, micro.filter(days == earlier).max())
    morning = cast(int, micro.filter(days == later).min())
    return DAY_US - evening + morning <= min(2 * step, 3 * HOUR_US)
