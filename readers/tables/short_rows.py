"""Rows that have fewer cells than their neighbours. One is kept only if its numbers show that they are in place.

Such a row may lack only its last cells, which does no harm. It may also have lost a cell in the middle, so that the
later ones stand too far left, or be a record of another kind, such as a battery's voltage.
"""

from bisect import bisect
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from enum import Enum, auto
from itertools import groupby
from math import inf
from statistics import mode
from typing import NamedTuple

from ...schemas.diagnostics import error
from ..cells.kinds import NUMBER, WORDS, has_number, kind
from ..cells.numbers import OVERLOAD, SENTINELS, number
from .rows import Reject, Row, excerpt, filled_length
from .table import Table

NEIGHBOURS = 3  # On either side.
_FEWEST_OF_A_HABIT = 5  # So many rows of one length are judged together, by a sample of them.
_SAMPLE = 24
SHIFTED_ROW = error("row_slipped_left")


class _Fit(Enum):
    IN_PLACE = auto()
    UNCLEAR = auto()  # Some of its numbers would fit further right as well, or fit nowhere.
    FOREIGN = auto()  # At least half of its numbers are unlike those of their columns.
    SHIFTED = auto()


class _Span(NamedTuple):
    """The lowest and highest number of a column in the rows nearby."""

    low: float
    high: float

    def distance(self, value: float) -> float:
        return max(self.low - value, value - self.high, 0)

    def ratio(self, value: float) -> float:
        """Return by what factor a value lies outside."""
        nearest = min(max(value, self.low), self.high)
        return max(value / nearest, nearest / value) if value * nearest > 0 else inf

    def admits(self, value: float, share: float = 0.05, widths: float = 2) -> bool:
        size = max(abs(self.low), abs(self.high))
        return self.distance(value) <= (max(widths * (self.high - self.low), share * size) if size else 1)


def without_shifted_rows(
    rows: list[Row], above: list[Row], table: Table, numeric: Collection[int], rejects: list[Reject]
) -> list[Row]:
    """Reject the short rows of a text whose numbers may stand in the wrong columns. `above` precede `rows`."""
    whole, runs = _whole_and_short([*above, *rows], table, numeric)
    lines, lost = [row.line for row in whole], _slid_though_long_enough(whole, table)

    def fit(row: Row, reach: int = NEIGHBOURS, is_rare: bool = False) -> _Fit:
        place = bisect(lines, row.line)
        nearby = whole[max(0, place - reach) : place + reach]
        return _fit(row.cells, nearby[:: len(nearby) // (2 * _SAMPLE) + 1], table, numeric, is_rare)

    for same_length in runs.values() if whole else ():
        short = [row for run in same_length for row in run]
        if len(short) >= _FEWEST_OF_A_HABIT:
            # Only the ends of a run have whole rows beside them. The longer it is, the more may have changed.
            sample = same_length[:: len(same_length) // _SAMPLE + 1]
            ends = [(row, len(run)) for run in sample for row in (run[0], run[-1]) if _is_beside(row, run, lines)]
            fits = Counter(fit(row, max(length, NEIGHBOURS)) for row, length in ends)
            share_wrong = (fits[_Fit.SHIFTED] + fits[_Fit.FOREIGN]) / max(len(ends), 1)
            if share_wrong <= 0.25:  # The logger leaves out empty cells at the end of a line.
                lost |= {
                    row.line
                    for row in short
                    if _ends_further_right(row, whole, lines, table) and fit(row) == _Fit.SHIFTED
                }
                continue
            if share_wrong >= 0.75:
                lost |= {row.line for row in short}
                continue
        is_rare = len(short) < _FEWEST_OF_A_HABIT
        lost |= {row.line for row in short if fit(row, is_rare=is_rare) != _Fit.IN_PLACE}
    lost &= {row.line for row in rows}
    if not lost:
        return rows
    rejects[:] = [reject for reject in rejects if reject.line not in lost]  # One reason for the row is enough.
    rejects += [Reject(row.line, SHIFTED_ROW, excerpt(row.cells)) for row in rows if row.line in lost]
    return [row for row in rows if row.line not in lost]


def _whole_and_short(
    rows: list[Row], table: Table, numeric: Collection[int]
) -> tuple[list[Row], dict[int, list[list[Row]]]]:
    """Return the whole rows, and for each length the runs of short ones."""
    width, needed = len(table.headings), max([*table.columns_of(NUMBER), *numeric], default=0) + 1
    lengths = Counter(len(row.cells) for row in rows if len(row.cells) >= needed)
    full = max((length for length, count in lengths.items() if 5 * count >= lengths.total()), default=needed)

    def length_if_short(row: Row) -> int:
        cells = row.cells
        if len(cells) < needed:
            return len(cells)
        if len(cells) >= max(full, width) and table.separator != " ":
            return 0
        last = kind(cells[needed - 1])
        return len(cells) if last == WORDS or (last != NUMBER and len(cells) < full) else 0

    whole, runs = [], defaultdict(list)
    for length, run in groupby((row for row in rows if has_number(row.cells[::-1])), length_if_short):
        if length:
            runs[length].append(list(run))
        else:
            whole += run
    return whole, runs


def _slid_though_long_enough(rows: list[Row], table: Table) -> set[int]:
    """Return the lines that have a cell for every number, but fewer cells than most, and whose numbers have slid."""
    usual = mode(len(row.cells) for row in rows) if rows else 0
    longer = [row for row in rows if len(row.cells) >= usual]
    lines, slid = [row.line for row in longer], set()
    is_habit = len(rows) - len(longer) > max(_FEWEST_OF_A_HABIT, len(rows) / 20)  # As with an optional remark.
    for row in () if is_habit else rows:
        if len(row.cells) < usual and _ends_further_right(row, longer, lines, table):
            place = bisect(lines, row.line)
            spans = spans_of(longer[max(0, place - NEIGHBOURS) : place + NEIGHBOURS], table)
            if have_slid(numbers_in(row.cells, table), spans):
                slid.add(row.line)
    return slid


def have_slid(values: dict[int, float], spans: dict[int, _Span]) -> bool:
    """Return whether two numbers are unlike their own columns, but like the next ones on the same side."""

    def is_like(value: float, position: int) -> bool:
        return position in spans and spans[position].admits(value, 0.3)

    unlike = {position: value for position, value in values.items() if value and not is_like(value, position)}
    return any(sum(is_like(value, position + side) for position, value in unlike.items()) > 1 for side in (1, -1))


def _is_beside(row: Row, run: list[Row], whole_lines: list[int]) -> bool:
    """Return whether this end of a run has whole rows beyond it."""
    return (row is run[0] and whole_lines[0] < row.line) or (row is run[-1] and row.line < whole_lines[-1])


def _ends_further_right(row: Row, whole: list[Row], lines: list[int], table: Table) -> bool:
    """Return whether a row beside whole ones ends in a number like theirs. This is quick, where `_fit` is not."""
    place = max(bisect(lines, row.line) - 1, 0)
    if abs(lines[place] - row.line) > NEIGHBOURS:
        return False
    last = filled_length(row.cells) - 1
    value, own = (
        _number(cells[last], table) if last < len(cells) else None for cells in (row.cells, whole[place].cells)
    )
    return value is not None and (own is None or abs(value - own) > 0.1 * abs(own))


def _number(cell: str, table: Table) -> float | None:
    parsed = number(cell, table.decimal or ".") if kind(cell) == NUMBER else None
    return parsed.value if parsed and abs(parsed.value) < OVERLOAD and parsed.value not in SENTINELS else None


def numbers_in(cells: Sequence[str], table: Table) -> dict[int, float]:
    return {position: value for position, cell in enumerate(cells) if (value := _number(cell, table)) is not None}


def spans_of(rows: list[Row], table: Table) -> dict[int, _Span]:
    columns = defaultdict(list)
    for row in rows:
        for position, value in numbers_in(row.cells[: len(table.headings)], table).items():
            columns[position].append(value)
    return {position: _span_of(sorted(values)) for position, values in columns.items()}


def _span_of(values: list[float]) -> _Span:
    """Return the span of sorted numbers, but for a single wild one, which would let anything pass."""
    for rest, end in ((values[:-1], values[-1]), (values[1:], values[0])) if len(values) > 2 else ():
        if not (span := _Span(rest[0], rest[-1])).admits(end, 0.9):
            return span
    return _Span(values[0], values[-1])


def _has_only_changed(value: float, position: int, spans: dict[int, _Span]) -> bool:
    """Return whether an unusual number is still most like its own column, as irradiance under a cloud is."""
    further = (span.ratio(value) for other, span in spans.items() if other > position)
    return position in spans and spans[position].ratio(value) < min(5, min(further, default=inf) / 2)


def _fit(cells: list[str], whole: list[Row], table: Table, numeric: Collection[int], is_rare: bool) -> _Fit:
    """Compare a short row's numbers with those of whole rows, in their own columns and in those further right."""
    spans, values = spans_of(whole, table), numbers_in(cells, table)
    lost = max(max(len(row.cells) for row in whole) - len(cells), 1)
    is_unclear = False
    for position in sorted(values, reverse=True):  # If any cell has moved, so have all after it.
        value, own = values[position], spans.get(position)
        further = [spans[other] for other in range(position + 1, position + lost + 1) if other in spans]
        nearest = min((span.distance(value) for span in further if span.admits(value, 0.5)), default=inf)
        own_distance = own.distance(value) if own else inf
        if nearest == inf or nearest > 3 * own_distance:
            break
        if 3 * nearest < own_distance and (own or table.kinds[position] == WORDS):
            return _Fit.SHIFTED
        is_unclear |= position in numeric
    unlike = [
        position
        for position, value in values.items()
        if (not spans[position].admits(value) if position in spans else table.kinds[position : position + 1] == [WORDS])
    ]
    if unlike and 2 * len(unlike) >= len(values):
        return _Fit.FOREIGN
    if is_rare and 2 * len(values) <= len(spans):  # It is as likely a record of another kind, so it must fit closely.
        is_unclear |= not all(spans[at].admits(value, 0.015, 1) for at, value in values.items() if at in spans)
    is_unclear |= not all(_has_only_changed(values[position], position, spans) for position in unlike)
    return _Fit.UNCLEAR if is_unclear else _Fit.IN_PLACE
