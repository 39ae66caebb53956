"""Select the time columns of a table's readings, by their values and names. A tie is refused."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple, cast

import polars as pl

from ...schemas.diagnostics import Diagnostic, error, info
from ...schemas.sources import Time
from ...utils.errors import Refused
from ..cells.kinds import BLANK, CLOCK, NUMBER, STAMP
from ..cells.vocabulary import has_meaning
from ..columns.positions import locate
from ..remedies import setting_key
from ..tables.layout import SAMPLE_ROWS
from ..tables.table import Table, block_of
from .clock import LoggerClock, TimeSource
from .column_kinds import elapsed_column, has_time_name
from .microseconds import DAY_US, median_of, step_sizes_us
from .parsing import read_times
from .stated_zones import zone_in_heading
from .time_columns import TimeColumns, describe_time_columns, time_candidates

_QUARTER_HOUR_US = 900 * 10**6
# Two columns can be compared under any one reading of their dates.
_TRIAL_SETTINGS = [Time(format=order, start=datetime(2001, 6, 1)) for order in ("%d %m %y", "%m %d %y")]


class _Score(NamedTuple):
    """The evidence for a time column, compared in this order."""

    is_filled: bool
    moves: bool
    is_no_other_time: bool
    has_date: bool
    is_no_end: bool
    has_time_name: bool


_SHORTCOMINGS = (  # Of a time that lacks each merit.
    info("time_mostly_empty"),
    info("time_constant"),
    info("time_named_for_something_else"),
    info("time_without_date"),
    info("time_named_start_or_end"),
    info("time_not_named_time"),
)


def find_times(table: Table, setting: Time, settings_file: str) -> list[TimeColumns]:
    """Return the columns that the settings name, or else those with the best evidence.

    There are several only where tables stand side by side.
    """
    if setting.column is not None:
        columns = [locate(name, table.headings, setting_key("time.column", settings_file)) for name in setting.column]
        return [describe_time_columns(table, setting, tuple(columns))]
    if setting.elapsed and (stopwatch := elapsed_column(table)) is not None:
        return [describe_time_columns(table, setting, (stopwatch,))]
    chosen = _select(table, time_candidates(table), settings_file)
    if not (setting.elapsed or setting.format):
        return chosen
    first_named = next((position for position in range(len(table.headings)) if has_time_name(table, position)), 0)
    chosen = chosen or [TimeColumns("text", (first_named,))]
    return [
        replace(describe_time_columns(table, setting, time.columns), end=time.end, reasons=time.reasons)
        for time in chosen
    ]


def time_for_column(times: list[TimeColumns], value_position: int) -> TimeColumns:
    """Return the time that is nearest to the left of a column of values."""
    return next((time for time in reversed(times) if time.columns[-1] < value_position), times[0])


def no_time_refusal(table: Table, settings_file: str) -> Refused:
    return Refused(error("no_time_column", first_column=table.label(0), settings_file=settings_file))


def column_labels(table: Table, time: TimeColumns) -> list[str]:
    return [table.label(position) for position in time.columns]


def _select(table: Table, times: list[TimeColumns], settings_file: str) -> list[TimeColumns]:
    """Select the best time; or one for each table, from left to right, where several stand side by side."""
    if len(times) < 2:
        return times
    scores = {time: _score(table, time) for time in times}
    best = max(scores.values())
    first, *tied = [time for time in times if scores[time] == best]
    if len(tied) == 1 and (span := _as_span(table, first, tied[0])):
        return [span]
    heads = sorted((time for time in times if _may_stand_beside(scores[time], best)), key=lambda time: time.columns[-1])
    if _are_side_by_side(table, heads):
        return heads[:1] if all(_agree(table, heads[0], time, closely=True) for time in heads[1:]) else heads
    if tied_times := [time for time in tied if not _agree(table, first, time)]:
        return [_with_known_zone(table, [first, *tied_times], settings_file)]
    rejected = [time for time in times if scores[time] != best and not _agree(table, first, time)]
    reasons = [
        info(
            "time_column_passed_over", columns=column_labels(table, time), shortcoming=_shortcoming(scores[time], best)
        )
        for time in rejected[:3]
    ]
    return [replace(first, reasons=tuple(reasons))]


def _score(table: Table, time: TimeColumns) -> _Score:
    words = " ".join(table.words(position) for position in time.columns) if time.form != "parts" else "time"
    samples = [table.sample(position) for position in time.columns]
    rows = max(len(table.sample(position)) for position in range(len(table.headings)))
    return _Score(
        is_filled=2 * max(map(len, samples)) > rows,
        moves=any(len(set(cells)) > 1 for cells in samples),
        is_no_other_time=not has_meaning(words, "other_time", "elapsed"),
        has_date=table.kinds[time.columns[0]] != CLOCK,
        is_no_end=not has_meaning(words, "start", "end"),
        has_time_name=time.form == "parts" or any(has_time_name(table, position) for position in time.columns),
    )


def _may_stand_beside(score: _Score, best: _Score) -> bool:
    """Return whether a time can be that of a second table, which may be shorter but has a time of the same kind."""
    is_of_its_kind = score._replace(is_filled=best.is_filled, moves=best.moves) == best
    return is_of_its_kind and (score.moves or not best.moves)


def _shortcoming(score: _Score, best: _Score) -> Diagnostic:
    return next(
        shortcoming for shortcoming, has, should in zip(_SHORTCOMINGS, score, best, strict=True) if has != should
    )


def _as_span(table: Table, first: TimeColumns, second: TimeColumns) -> TimeColumns | None:
    start, end = first.columns[-1], second.columns[-1]
    are_written = {table.kinds[start], table.kinds[end]} <= {CLOCK, STAMP}
    if are_written and has_meaning(table.words(start), "start") and has_meaning(table.words(end), "end"):
        return replace(first, end=end)
    return None


def _are_side_by_side(table: Table, heads: list[TimeColumns]) -> bool:
    """Return whether each time has values to its right, and repeats the first's name or follows an empty column."""
    places = [head.columns[-1] for head in heads]
    names = [re.sub(r"[\d ]", "", table.words(position)) for position in places]
    for number, (position, after) in enumerate(zip(places, [*places[1:], len(table.kinds)], strict=True)):
        if not {NUMBER, BLANK} & set(table.kinds[position + 1 : after]):
            return False
        if (
            names[number] != names[0]
            and BLANK not in table.kinds[max(0, position - len(heads[number].columns)) : position]
        ):
            return False
    return len(heads) > 1


def _with_known_zone(table: Table, tied_times: list[TimeColumns], settings_file: str) -> TimeColumns:
    """Choose the time that states its zone, where local time stands beside UTC. Refuse any other tie."""
    known = [time for time in tied_times if _knows_zone(table, time)]
    if known and all(_agree(table, known[0], time, but_for_zone=True) for time in tied_times):
        return replace(known[0], reasons=(info("time_states_zone"),))
    raise Refused(
        error(
            "several_time_columns",
            columns=column_labels(table, tied_times[0]),
            other_columns=column_labels(table, tied_times[1]),
            settings_file=settings_file,
        )
    )


def _knows_zone(table: Table, time: TimeColumns) -> bool:
    clock = _sample_clock(table, time)
    return bool(clock and (clock.knows_its_offset or zone_in_heading(table, time.columns)))


def _agree(
    table: Table, time: TimeColumns, other: TimeColumns, closely: bool = False, but_for_zone: bool = False
) -> bool:
    """Return whether their first rows show the same times, to within half a step, or `closely` a tenth."""
    clock, other_clock = _sample_clock(table, time), _sample_clock(table, other)
    if clock is None or other_clock is None:
        return False
    apart = clock.written.cast(pl.Int64) - other_clock.written.cast(pl.Int64)
    if CLOCK in (table.kinds[time.columns[0]], table.kinds[other.columns[0]]):
        apart = (apart + DAY_US // 2) % DAY_US - DAY_US // 2
    if but_for_zone and abs(usual := median_of(apart) or 0) <= 56 * _QUARTER_HOUR_US:
        apart = apart - round(usual / _QUARTER_HOUR_US) * _QUARTER_HOUR_US
    step_us = max(median_of(step_sizes_us(side.written)) or 0 for side in (clock, other_clock))
    allowed_us = 0.1 * step_us if closely else max(0.5 * step_us, 60e6)  # One may lack its seconds.
    return apart.count() > 0 and cast(int, apart.abs().max()) <= allowed_us


def _sample_clock(table: Table, time: TimeColumns) -> LoggerClock | None:
    block = block_of(table.layout.body[:SAMPLE_ROWS], len(table.headings))
    rows = block.select("line", **{f"time{position}": str(position) for position in time.used})
    for setting in _TRIAL_SETTINGS:
        with suppress(Refused):
            return read_times(TimeSource(table, time, setting.model_copy(update={"column": [1]}), "", ""), rows)
    return None
