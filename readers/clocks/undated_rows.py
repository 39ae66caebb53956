"""Rows that hold only a time of day. Their date stands above them, in the file's name, or in the settings."""

import polars as pl

from ...schemas.diagnostics import error, info
from ...utils.errors import Refused
from ..cells.dates import dates_in, hints_at_a_day, read_date
from ..cells.normalize import normalize_cell
from .checks import check_forwards, check_half_days, check_no_stray_dates
from .clock import LoggerClock, TimeSource
from .day_order import OrderClues, order_in, resolve_dates
from .microseconds import DAY_US, HOUR_US, as_datetimes, is_newest_first, microseconds_of
from .steps import stray_ends
from .title_dates import only_date, table_dates, title_dates

_MIDNIGHT_FALL_US = -18 * HOUR_US  # A clock that falls further than this has passed midnight.


def add_missing_dates(source: TimeSource, time_us: pl.Series, lines: pl.Series) -> LoggerClock:
    """Add their date to times that count from midnight."""
    if source.setting.column is None:
        check_no_stray_dates(source)
    blocks = _blocks(source, time_us, lines)
    if blocks:
        return _in_blocks(source, blocks, time_us, lines)
    start = None if _is_named_for_its_day(source) else source.setting.start
    day = start.date() if start else only_date(source, title_dates(source))
    note = info("date_from_settings") if start else info("date_from_name_or_title")
    return LoggerClock(as_datetimes(_past_midnights(time_us, lines) + microseconds_of(day)), notes=[note])


def _is_named_for_its_day(source: TimeSource) -> bool:
    """Return whether this is one of several sheets or members, with a date that is not the whole file's."""
    table = source.table
    if not table.member and len(table.sibling_sheets) < 2:
        return False
    is_dated = bool(table_dates(source))
    if not is_dated and sum(map(hints_at_a_day, table.sibling_sheets)) > 1 and hints_at_a_day(table.sheet or ""):
        raise Refused(error("sheet_date_incomplete"))
    return is_dated


def _past_midnights(time_us: pl.Series, lines: pl.Series) -> pl.Series:
    check_half_days(time_us, lines)
    step = time_us.forward_fill().diff().fill_null(0)
    if is_newest_first(step):
        check_forwards(step > HOUR_US, lines)
    else:
        jumps_back = step.is_between(_MIDNIGHT_FALL_US, -HOUR_US // 6)
        if jumps_back.any():  # A few stray rows are rejected later. After a longer fall, a new day may have begun.
            is_stray = pl.Series(stray_ends(time_us.forward_fill().backward_fill().to_numpy()))
            jumps_back &= ~((is_stray != is_stray.shift()).fill_null(False) & (step > -3 * HOUR_US))
        check_forwards(jumps_back, lines)
    return time_us + (step < _MIDNIGHT_FALL_US).cum_sum().cast(pl.Int64) * DAY_US


def _blocks(source: TimeSource, time_us: pl.Series, lines: pl.Series) -> dict[int, str]:
    """Return by line the dates that open a block of rows. One in a remark does only if the clock starts again."""
    blocks = {}
    for line, text, is_alone in source.date_rows:
        before, after = (time_us.filter(side).drop_nulls() for side in (lines < line, lines > line))
        if after.is_empty():
            continue
        if not read_date(text):
            raise Refused(error("block_date_incomplete", line=line, text=text))
        if not is_alone and len(before) and after[0] > before[-1]:
            raise Refused(error("date_in_remark", line=line, date=text))
        blocks[line] = text
    return blocks


def _in_blocks(source: TimeSource, blocks: dict[int, str], time_us: pl.Series, lines: pl.Series) -> LoggerClock:
    start, layout = source.setting.start, source.table.layout
    if time_us.filter(lines < min(blocks)).count():
        above = [dates_in(normalize_cell(" ".join(row.cells))) for row in (*layout.title, *layout.header[1:])]
        first = next(filter(None, reversed(above)), None) or ([f"{start:%F}"] if start else title_dates(source))
        if len(set(first)) != 1:
            only_date(source, first)  # Refuses the file, unless they are all one day.
        blocks = {0: first[0], **blocks}
    clues = OrderClues(order_in(source.setting.format or ""), title_dates(source), source.table.pc_clock)
    resolved = resolve_dates(list(dict.fromkeys(blocks.values())), clues, source.settings_file)
    parts = [time_us.filter(lines < min(blocks))]
    for (line, text), end in zip(blocks.items(), [*list(blocks)[1:], 2**62], strict=True):
        within = lines.is_between(line, end, "left")
        if text not in resolved.days:
            raise Refused(error("block_date_in_other_order", line=line, date=text))
        parts.append(
            _past_midnights(time_us.filter(within), lines.filter(within)) + microseconds_of(resolved.days[text])
        )
    note = info("dates_from_blocks")
    return LoggerClock(as_datetimes(pl.concat(parts)), notes=[note, *resolved.notes])
