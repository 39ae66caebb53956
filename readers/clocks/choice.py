"""Which of a table's times is that of its readings: weighed by behaviour and by name, and never by a toss."""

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
from ..cells.vocabulary import says
from ..columns.finding import locate
from ..remedies import setting_key
from ..tables.layout import SAMPLE_ROWS
from ..tables.table import Table, block_of
from .clock import LoggerClock, TimeSource
from .microseconds import DAY_US, median_of, step_sizes_us
from .reading import read_times
from .stated_zones import zone_in_heading
from .time_columns import TimeColumns, candidates, described, has_time_name

_QUARTER_HOUR_US = 900 * 10**6
# Two columns can be compared under any one reading of their dates.
_TRIAL_SETTINGS = [Time(format=order, start=datetime(2001, 6, 1)) for order in ("%d %m %y", "%m %d %y")]


class _Merit(NamedTuple):
    """Compared in this order."""

    is_filled: bool
    moves: bool
    is_no_other_time: bool
    has_date: bool
    is_no_end: bool
    has_time_name: bool


_FLAWS = (  # Of a time that lacks each merit.
    info("time_mostly_empty"),
    info("time_constant"),
    info("time_named_for_something_else"),
    info("time_without_date"),
    info("time_named_start_or_end"),
    info("time_not_named_time"),
)


def find_times(table: Table, setting: Time, settings_file: str) -> list[TimeColumns]:
    """The columns that the settings name, or else those with the best evidence.

    There are several only where tables stand side by side.
    """
    if setting.column is not None:
        columns = [locate(name, table.headings, setting_key("time.column", settings_file)) for name in setting.column]
        return [described(table, setting, tuple(columns))]
    if setting.elapsed and (stopwatch := elapsed_column(table)) is not None:
        return [described(table, setting, (stopwatch,))]
    found = _weighed(table, candidates(table), settings_file)
    if not (setting.elapsed or setting.format):
        return found
    first_named = next((at for at in range(len(table.headings)) if has_time_name(table, at)), 0)
    found = found or [TimeColumns("text", (first_named,))]
    return [replace(described(table, setting, it.columns), end=it.end, why=it.why) for it in found]


def time_of(found: list[TimeColumns], value_at: int) -> TimeColumns:
    """The nearest to the left."""
    return next((it for it in reversed(found) if it.columns[-1] < value_at), found[0])


def elapsed_column(table: Table) -> int | None:
    """One that is named as elapsed time, or that has a time's name and unit."""
    for at in table.columns_of(NUMBER, CLOCK):
        unit = table.headings[at].unit
        if says(table.words(at), "elapsed") or (unit and unit.kind == "time" and has_time_name(table, at)):
            return at
    return None


def no_time(table: Table, settings_file: str) -> Refused:
    return Refused(error("no_time_column", first_column=table.label(0), settings_file=settings_file))


def names_of(table: Table, found: TimeColumns) -> list[str]:
    return [table.label(at) for at in found.columns]


def _weighed(table: Table, found: list[TimeColumns], settings_file: str) -> list[TimeColumns]:
    """The winner; or one for each table, from left to right, where several stand side by side."""
    if len(found) < 2:
        return found
    merits = {it: _merit(table, it) for it in found}
    best = max(merits.values())
    first, *tied = [it for it in found if merits[it] == best]
    if len(tied) == 1 and (span := _as_span(table, first, tied[0])):
        return [span]
    heads = sorted((it for it in found if _may_stand_beside(merits[it], best)), key=lambda it: it.columns[-1])
    if _are_side_by_side(table, heads):
        return heads[:1] if all(_agree(table, heads[0], it, closely=True) for it in heads[1:]) else heads
    if rivals := [it for it in tied if not _agree(table, first, it)]:
        return [_with_known_zone(table, [first, *rivals], settings_file)]
    losers = [it for it in found if merits[it] != best and not _agree(table, first, it)]
    reasons = [
        info("time_column_passed_over", columns=names_of(table, it), flaw=_flaw(merits[it], best)) for it in losers[:3]
    ]
    return [replace(first, why=tuple(reasons))]


def _merit(table: Table, it: TimeColumns) -> _Merit:
    words = " ".join(table.words(at) for at in it.columns) if it.form != "parts" else "time"
    samples = [table.sample(at) for at in it.columns]
    rows = max(len(table.sample(at)) for at in range(len(table.headings)))
    return _Merit(
        is_filled=2 * max(map(len, samples)) > rows,
        moves=any(len(set(cells)) > 1 for cells in samples),
        is_no_other_time=not says(words, "other_time", "elapsed"),
        has_date=table.kinds[it.columns[0]] != CLOCK,
        is_no_end=not says(words, "start", "end"),
        has_time_name=it.form == "parts" or any(has_time_name(table, at) for at in it.columns),
    )


def _may_stand_beside(merit: _Merit, best: _Merit) -> bool:
    """A second table may be shorter than the first, but its time is of the same kind."""
    is_of_its_kind = merit._replace(is_filled=best.is_filled, moves=best.moves) == best
    return is_of_its_kind and (merit.moves or not best.moves)


def _flaw(merit: _Merit, best: _Merit) -> Diagnostic:
    return next(flaw for flaw, has, should in zip(_FLAWS, merit, best, strict=True) if has != should)


def _as_span(table: Table, first: TimeColumns, second: TimeColumns) -> TimeColumns | None:
    start, end = first.columns[-1], second.columns[-1]
    are_written = {table.kinds[start], table.kinds[end]} <= {CLOCK, STAMP}
    if are_written and says(table.words(start), "start") and says(table.words(end), "end"):
        return replace(first, end=end)
    return None


def _are_side_by_side(table: Table, heads: list[TimeColumns]) -> bool:
    """Each time has values to its right, and repeats the name of the first or follows an empty column."""
    places = [it.columns[-1] for it in heads]
    names = [re.sub(r"[\d ]", "", table.words(at)) for at in places]
    for number, (at, after) in enumerate(zip(places, [*places[1:], len(table.kinds)], strict=True)):
        if not {NUMBER, BLANK} & set(table.kinds[at + 1 : after]):
            return False
        if names[number] != names[0] and BLANK not in table.kinds[max(0, at - len(heads[number].columns)) : at]:
            return False
    return len(heads) > 1


def _with_known_zone(table: Table, rivals: list[TimeColumns], settings_file: str) -> TimeColumns:
    """Local time beside UTC is one clock. Anything else is a tie."""
    known = [it for it in rivals if _knows_zone(table, it)]
    if known and all(_agree(table, known[0], it, but_for_zone=True) for it in rivals):
        return replace(known[0], why=(info("time_states_zone"),))
    raise Refused(
        error(
            "several_time_columns",
            columns=names_of(table, rivals[0]),
            other_columns=names_of(table, rivals[1]),
            settings_file=settings_file,
        )
    )


def _knows_zone(table: Table, it: TimeColumns) -> bool:
    clock = _sample_clock(table, it)
    return bool(clock and (clock.knows_its_offset or zone_in_heading(table, it.columns)))


def _agree(
    table: Table, one: TimeColumns, other: TimeColumns, closely: bool = False, but_for_zone: bool = False
) -> bool:
    """Whether their first rows show the same times, to within half a step, or `closely` a tenth."""
    mine, theirs = _sample_clock(table, one), _sample_clock(table, other)
    if mine is None or theirs is None:
        return False
    apart = mine.written.cast(pl.Int64) - theirs.written.cast(pl.Int64)
    if CLOCK in (table.kinds[one.columns[0]], table.kinds[other.columns[0]]):
        apart = (apart + DAY_US // 2) % DAY_US - DAY_US // 2
    if but_for_zone and abs(usual := median_of(apart) or 0) <= 56 * _QUARTER_HOUR_US:
        apart = apart - round(usual / _QUARTER_HOUR_US) * _QUARTER_HOUR_US
    step_us = max(median_of(step_sizes_us(it.written)) or 0 for it in (mine, theirs))
    allowed_us = 0.1 * step_us if closely else max(0.5 * step_us, 60e6)  # One may lack its seconds.
    return apart.count() > 0 and cast(int, apart.abs().max()) <= allowed_us


def _sample_clock(table: Table, it: TimeColumns) -> LoggerClock | None:
    block = block_of(table.layout.body[:SAMPLE_ROWS], len(table.headings))
    rows = block.select("line", **{f"time{at}": str(at) for at in it.used})
    for setting in _TRIAL_SETTINGS:
        with suppress(Refused):
            return read_times(TimeSource(table, it, setting.model_copy(update={"column": [1]}), "", ""), rows)
    return None
