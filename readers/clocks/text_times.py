"""Times given as text: by the settings' format where there is one, and otherwise by their shape."""

import re
from contextlib import suppress
from functools import partial
from typing import NamedTuple, cast

import polars as pl

from ...schemas.diagnostics import info, warning
from ...utils.zones import ABBREVIATIONS, offset_text
from ..cells.dates import other_calendar, read_date, split_format
from ..cells.kinds import CLOCK, PLAIN_STAMP, STAMP, WORDS
from ..cells.normalize import ASCII_MARKS, normalize_time
from ..cells.times_of_day import CLOCK_PATTERN, NO_DATE, OTHER_CLOCKS, are_spans, read_clock
from .checks import check_forwards, check_half_days, dates_only_refusal
from .clock import LoggerClock, TimeSource
from .day_order import OrderClues, order_in, resolve_dates
from .hour_numbers import with_written_clock
from .microseconds import (
    DAY_US,
    HOUR_US,
    as_datetimes,
    is_newest_first,
    map_texts,
    median_of,
    microseconds_of,
    step_sizes_us,
)
from .spans import add_spans, starts_and_ends
from .stated_zones import abbreviation_s
from .title_dates import title_dates
from .undated_rows import add_missing_dates

_ISO_FORMAT_BY_LENGTH = {19: "%Y-%m-%d %H:%M:%S", 16: "%Y-%m-%d %H:%M"}
_PERSIAN_ZONES = ("Asia/Tehran", "Asia/Kabul", "+03:30")
_THAI_ZONE = "Asia/Bangkok"
_CODES_READ_BY_SHAPE = ("%z", "%:z", "%Z", "%f")


class _Formatted(NamedTuple):
    """Text, and the format that polars can read it with."""

    text: pl.Series
    pattern: str


def read_text_times(
    source: TimeSource, columns: list[pl.Series], ends: pl.Series | None, lines: pl.Series
) -> LoggerClock:
    """Read one column of whole timestamps, or a date and the columns of its clock. `ends` are those of spans."""
    for index, position in enumerate(source.time_columns.columns):
        sample = source.table.sample(position)
        if not all(map(PLAIN_STAMP.fullmatch, sample)) and are_spans([normalize_time(cell) for cell in sample]):
            columns[index], ends = starts_and_ends(_normalized(columns[index]))
        elif source.table.kinds[position] == CLOCK and re.findall(r"\b[ap]m\b", source.table.words(position)) == ["pm"]:
            columns[index] = _normalized(columns[index]).str.replace(r"\d$", "${0} PM")  # The heading says it for all.
        elif index == 1 and source.table.kinds[position] == STAMP:  # Its own date is not the one that counts.
            columns[index] = _normalized(columns[index]).str.extract_all(CLOCK_PATTERN).list.last()
    source, columns = with_written_clock(source, columns)
    if _has_date_first(source):
        clock = _from_date_and_clock(source, columns, lines)
    elif len(columns) == 1 and not source.setting.format and (iso_times := _parse_iso(columns[0])) is not None:
        clock = LoggerClock(iso_times)
    else:
        clock = _from_text(source, _joined([_normalized(column) for column in columns]), lines)
    check_half_days(clock.written, lines)
    if ends is not None:
        add_spans(clock, _normalized(ends), lines)
    return clock


def _has_date_first(source: TimeSource) -> bool:
    first, *others = source.time_columns.columns
    return any(source.table.kinds[index] != WORDS for index in others) and first not in source.table.columns_of(CLOCK)


def _joined(columns: list[pl.Series]) -> pl.Series:
    return pl.select(pl.concat_str(columns, separator=" ")).to_series()


def _from_date_and_clock(source: TimeSource, columns: list[pl.Series], lines: pl.Series) -> LoggerClock:
    dates, *clock_columns = (_normalized(column) for column in columns)
    # People type the date once, on a day's first row.
    has_date = dates.str.contains(r"\d").fill_null(False)
    dates = dates.set(~has_date, None).forward_fill()
    clock = _from_text(source, _joined([dates, *clock_columns]), lines)
    check_half_days(clock.written, lines)
    time_us = clock.written.cast(pl.Int64)
    step = time_us.forward_fill().diff()
    passes_midnight = ((step < -21 * HOUR_US) & (dates == dates.shift())).fill_null(False)
    if passes_midnight.any() and (median_of(step_sizes_us(time_us)) or 0) < DAY_US and not is_newest_first(step):
        rows = pl.DataFrame({"passes": passes_midnight, "date": dates.rle_id()})
        days = rows.select(pl.col("passes").cum_sum().over("date")).to_series()
        clock.written = as_datetimes(time_us + days.cast(pl.Int64) * DAY_US)
        clock.notes.append(warning("date_stays_over_midnight"))
    check_forwards(((step < -HOUR_US) & ~passes_midnight & ~has_date).fill_null(False), lines)
    return clock


def _normalized(cells: pl.Series) -> pl.Series:
    odd = cells.filter(cells.str.contains(rf"""[^ -~]|^\s*['"=]|{ASCII_MARKS}""")).unique()
    if len(odd):
        cells = cells.replace({text: normalize_time(text) for text in odd})
    return cells.str.strip_chars().replace("", None)


def _by_shape(source: TimeSource, text: pl.Series, lines: pl.Series) -> LoggerClock:
    """Read times with no format: polars splits off each date and clock, and Python reads each distinct one once."""
    if not text.str.contains(":", literal=True).all() or text.str.contains(r"^\d{8}:").any():
        for pattern, replacement in OTHER_CLOCKS:
            text = text.str.replace(pattern, replacement)
    text = text.str.replace(NO_DATE, "")
    clocks = text.str.extract_all(CLOCK_PATTERN).list.last()
    days = text.str.replace_all(CLOCK_PATTERN, " ").str.replace(r"(?i)\s(uhr|h)$", "").str.strip_chars()

    read = {written: parsed for written in clocks.drop_nulls().unique() if (parsed := read_clock(written))}
    time_us = _within_a_day(map_texts(clocks, {written: parsed.microseconds for written, parsed in read.items()}))
    if not read:
        if any(read_date(day) for day in days.drop_nulls().head(20)):
            raise dates_only_refusal(source.settings_file)
        return LoggerClock(as_datetimes(time_us))

    undated = (days.filter(time_us.is_not_null()) == "").sum()
    if 2 * undated > time_us.count():
        clock = add_missing_dates(source, time_us, lines)
    else:
        if len(source.time_columns.columns) == 1:  # Spreadsheets leave 00:00 out of a whole stamp.
            time_us = time_us.set(clocks.is_null(), 0)
        clock = _combine_with_dates(source, days, time_us)
    meanings = {name: abbreviation_s(name, source) for name in {parsed.zone for parsed in read.values()} if name}
    offsets = {written: meanings[parsed.zone] if parsed.zone else parsed.offset_s for written, parsed in read.items()}
    if any(offset is not None for offset in offsets.values()):
        clock.offset_s = map_texts(clocks, offsets)
    clock.notes += [
        info("zone_abbreviation_read", abbreviation=name, offset=offset_text(offset))
        for name, offset in sorted(meanings.items())
        if len(ABBREVIATIONS[name.lower()]) > 1
    ]
    return clock


def _within_a_day(time_us: pl.Series) -> pl.Series:
    """Wrap a time such as 24:10 past midnight where the clock has run up to it, and blank it elsewhere."""
    if not (time_us > DAY_US).any():
        return time_us
    is_over = (time_us >= DAY_US).fill_null(False)
    has_run_up = time_us.forward_fill().diff().is_between(0, 3 * HOUR_US).fill_null(False)
    return time_us.zip_with(~is_over, (time_us % DAY_US).set(~has_run_up, None))


def _parse_iso(cells: pl.Series) -> pl.Series | None:
    """Read ISO timestamps the quick way, or return None unless that reads every cell."""
    first = cells[0] if len(cells) else None
    if not first or len(first) not in _ISO_FORMAT_BY_LENGTH or first[4] != "-":
        return None
    pattern = _ISO_FORMAT_BY_LENGTH[len(first)]
    if first[10] == "T":
        pattern = pattern.replace(" ", "T")
    times = as_datetimes(cells.str.to_datetime(pattern, time_unit="us", strict=False, cache=False))
    return times if times.null_count() == cells.null_count() else None


def _from_text(source: TimeSource, text: pl.Series, lines: pl.Series) -> LoggerClock:
    text, pattern = _with_full_clock(text, source.setting.format or "")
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
    """Return whether a format ends in a zone, as %H:%M:%SZ does. Polars would take no meaning from its letters."""
    clock = read_clock("0:00" + re.split(r"%\.?\w", pattern)[-1])
    return clock is not None and (clock.zone is not None or clock.offset_s is not None)


def _with_full_clock(text: pl.Series, pattern: str) -> _Formatted:
    """Put in the minutes and the zeros that polars needs and files leave out."""
    pattern = pattern.replace(".%f", "%.f")  # Polars' spelling of a decimal fraction.
    if re.search("%[HI]", pattern) and "%M" not in pattern:
        return _Formatted(text + " 00", f"{pattern} %M")
    if re.fullmatch(r"(%[yYmdHMS])+", pattern):  # A spreadsheet drops the leading zero of 0106241040.
        text = text.str.zfill(len(pattern.replace("%Y", "yyyy")))
    elif pattern.endswith("%H.%M"):  # A spreadsheet keeps 10.30 as the number 10.3.
        text = text.str.replace(r"(^| )(\d\d?)$", "${1}${2}.0").str.replace(r"(^| )(\d\d?\.\d)$", "${1}${2}0")
    elif pattern.endswith("%H%M"):  # And 0130 as 130.
        text = text.str.replace(r"(^| )(\d{1,3})$", "${1}000${2}").str.replace(r"(^| )0*(\d{4})$", "${1}${2}")
    return _Formatted(text, pattern)


def _combine_with_dates(source: TimeSource, days: pl.Series, time_us: pl.Series) -> LoggerClock:
    """Add each row's date, whose text is in `days`, to its time since midnight."""
    clues = OrderClues(
        stated=order_in(source.setting.format or source.heading.with_first_alias),
        other_dates=title_dates(source),
        pc_clock=source.table.pc_clock,
        runs_through=partial(_runs_through_midnight, days, time_us),
        clock_format=split_format(source.given_format or source.setting.format)[1],
    )
    days = _with_buddhist_century(source, days, clues.other_dates)
    texts = days.filter(time_us.is_not_null()).drop_nulls().unique(maintain_order=True).to_list()
    resolved = resolve_dates(texts, clues, source.settings_file)
    midnights = map_texts(days, {text: microseconds_of(day) for text, day in resolved.days.items()})
    if calendar := next(filter(None, map(other_calendar, resolved.days)), None):
        resolved.notes.append(info("other_calendar", calendar=calendar))
    elif source.site_zone in _PERSIAN_ZONES and texts and not re.search(r"\d{4}|[^\W\d]{3}", texts[0]):
        resolved.notes.append(warning("year_taken_as_gregorian", date=texts[0]))
    if texts and (unknown := re.search(r"\b[A-Z]{1,3}[SD]T\b", texts[0])):
        resolved.notes.append(
            warning("zone_abbreviation_unknown", abbreviation=unknown[0], settings_file=source.settings_file)
        )
    return LoggerClock(as_datetimes(midnights + time_us), notes=resolved.notes)


def _with_buddhist_century(source: TimeSource, days: pl.Series, other_dates: list[str]) -> pl.Series:
    """Write 14/6/67 as 14/6/2567, at a site in Thailand or where the file's name or title gives that year."""
    named = {(day.year + 43) % 100 for text in other_dates if (day := read_date(text).get("any"))}
    years = range(50, 90) if source.site_zone == _THAI_ZONE else [year for year in named if 50 <= year < 90]
    if not years:
        return days
    return days.str.replace(rf"^(\d\d?[/ -][^/ -]+[/ -])({'|'.join(map(str, years))})$", "${1}25${2}")


def _runs_through_midnight(days: pl.Series, time_us: pl.Series, earlier: str, later: str) -> bool:
    step = median_of(step_sizes_us(time_us.filter(days.is_in([earlier, later]))))
    if step is None:
        return False
    evening = cast(int, time_us.filter(days == earlier).max())
    morning = cast(int, time_us.filter(days == later).min())
    return DAY_US - evening + morning <= min(2 * step, 3 * HOUR_US)
