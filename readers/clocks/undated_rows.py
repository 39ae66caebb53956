"""Rows that hold only a time of day. Their date stands above them, in the file's name, or in the settings."""

import polars as pl

from ...schemas.diagnostics import error, info
from ...utils.errors import Refused
from ..cells.dates import dates_in, hints_at_a_day, read_date
from ..cells.tidying import tidy
from .checks import check_forwards, check_half_days, check_no_stray_dates
from .clock import LoggerClock, TimeSource
from .day_order import OrderClues, order_in, settle_dates
from .microseconds import DAY_US, HOUR_US, as_datetimes, is_newest_first, microseconds_of
from .title_dates import only_date, own_dates, title_dates

_MIDNIGHT_FALL_US = -18 * HOUR_US  # A clock that falls further than this has passed midnight.


def on_their_day(source: TimeSource, micro: pl.Series, lines: pl.Series) -> LoggerClock:
    """`micro` counts from midnight."""
    if source.setting.column is None:
        check_no_stray_dates(source)
    blocks = _blocks(source, micro, lines)
    if blocks:
        return _in_blocks(source, blocks, micro, lines)
    start = None if _has_own_day(source) else source.setting.start
    day = start.date() if start else only_date(source, title_dates(source))
    note = info("date_from_settings") if start else info("date_from_name_or_title")
    return LoggerClock(as_datetimes(_past_midnights(micro, lines) + microseconds_of(day)), notes=[note])


def _has_own_day(source: TimeSource) -> bool:
    """One of several sheets or members that is named for its day cannot share the date of the whole file."""
    table = source.table
    if not table.member and len(table.sibling_sheets) < 2:
        return False
    is_dated = bool(own_dates(source))
    if not is_dated and sum(map(hints_at_a_day, table.sibling_sheets)) > 1 and hints_at_a_day(table.sheet or ""):
        raise Refused(error("sheet_date_incomplete"))
    return is_dated


def _past_midnights(micro: pl.Series, lines: pl.Series) -> pl.Series:
    check_half_days(micro, lines)
    step = micro.forward_fill().diff().fill_null(0)
    if is_newest_first(step):
        check_forwards(step > HOUR_US, lines)
    else:
        check_forwards(step.is_between(_MIDNIGHT_FALL_US, -HOUR_US // 6), lines)
    return micro + (step < _MIDNIGHT_FALL_US).cum_sum().cast(pl.Int64) * DAY_US


def _blocks(source: TimeSource, micro: pl.Series, lines: pl.Series) -> dict[int, str]:
    """By line, the dates that open a block of rows. A date in a remark opens one only if the clock starts again."""
    blocks = {}
    for line, text, is_alone in source.date_rows:
        before, after = (micro.filter(side).drop_nulls() for side in (lines < line, lines > line))
        if after.is_empty():
            continue
        if not read_date(text):
            raise Refused(error("block_date_incomplete", line=line, text=text))
        if not is_alone and len(before) and after[0] > before[-1]:
            raise Refused(error("date_in_remark", line=line, date=text))
        blocks[line] = text
    return blocks


def _in_blocks(source: TimeSource, blocks: dict[int, str], micro: pl.Series, lines: pl.Series) -> LoggerClock:
    start, layout = source.setting.start, source.table.layout
    if micro.filter(lines < min(blocks)).count():
        above = [dates_in(tidy(" ".join(row.cells))) for row in (*layout.title, *layout.header[1:])]
        first = next(filter(None, reversed(above)), None) or ([f"{start:%F}"] if start else title_dates(source))
        if len(set(first)) != 1:
            only_date(source, first)  # Refuses the file, unless they are all one day.
        blocks = {0: first[0], **blocks}
    clues = OrderClues(order_in(source.setting.format or ""), title_dates(source), source.table.pc_clock)
    settled = settle_dates(list(dict.fromkeys(blocks.values())), clues, source.settings_file)
    parts = [micro.filter(lines < min(blocks))]
    for (line, text), end in zip(blocks.items(), [*list(blocks)[1:], 2**62], strict=True):
        within = lines.is_between(line, end, "left")
        if text not in settled.days:
            raise Refused(error("block_date_in_other_order", line=line, date=text))
        parts.append(_past_midnights(micro.filter(within), lines.filter(within)) + microseconds_of(settled.days[text]))
    note = info("dates_from_blocks")
    return LoggerClock(as_datetimes(pl.concat(parts)), notes=[note, *settled.notes])
