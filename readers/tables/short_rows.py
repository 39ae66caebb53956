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
from typing import NamedTuple

import numpy as np
import polars as pl

from ...schemas.diagnostics import error
from ..cells.kinds import NUMBER, WORDS, has_number, kind
from ..cells.numbers import OVERLOAD, SENTINELS, number
from .damaged_lines import ends_cut_short
from .rows import Reject, Row, excerpt, filled_length
from .table import Table, rows_of

_NEIGHBOURS = 3  # On either side.
_FEWEST_OF_A_HABIT = 5  # So many rows of one length are judged together, by a sample of them.
_SAMPLE = 24
_REASON = error("row_slipped_left")


class _Fit(Enum):
    IN_PLACE = auto()
    UNCLEAR = auto()  # Its last numbers would fit further right as well.
    UNLIKE = auto()  # Some of its numbers are unlike those of their columns.
    FOREIGN = auto()  # At least half of them are.
    SHIFTED = auto()


class _Span(NamedTuple):
    """The lowest and highest number of a column in the rows nearby."""

    low: float
    high: float

    def distance(self, value: float) -> float:
        return max(self.low - value, value - self.high, 0)

    def admits(self, value: float, share: float = 0.05) -> bool:
        size = max(abs(self.low), abs(self.high))
        return self.distance(value) <= (max(2 * (self.high - self.low), share * size) if size else 1)


def without_shifted_rows(
    rows: list[Row], above: list[Row], table: Table, numeric: Collection[int], rejects: list[Reject]
) -> list[Row]:
    """Reject the short rows of a text whose numbers may stand in the wrong columns. `above` precede `rows`."""
    whole, runs = _whole_and_short([*above, *rows], table, numeric)
    lines, lost = [row.line for row in whole], set()

    def fit(row: Row, reach: int = _NEIGHBOURS) -> _Fit:
        place = bisect(lines, row.line)
        nearby = whole[max(0, place - reach) : place + reach]
        return _fit(row.cells, nearby[:: len(nearby) // (2 * _SAMPLE) + 1], table, numeric)

    for same_length in runs.values() if whole else ():
        short = [row for run in same_length for row in run]
        if len(short) >= _FEWEST_OF_A_HABIT:
            # Only the ends of a run have whole rows beside them. The longer it is, the more may have changed.
            sample = same_length[:: len(same_length) // _SAMPLE + 1]
            ends = [(row, len(run)) for run in sample for row in (run[0], run[-1]) if _is_beside(row, run, lines)]
            fits = Counter(fit(row, max(length, _NEIGHBOURS)) for row, length in ends)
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
        lost |= {row.line for row in short if fit(row) != _Fit.IN_PLACE}
    rejects += [Reject(row.line, _REASON, excerpt(row.cells)) for row in rows if row.line in lost]
    return [row for row in rows if row.line not in lost] if lost else rows


def without_shifted_padded_rows(
    block: pl.DataFrame, table: Table, numeric: Collection[int], rejects: list[Reject]
) -> pl.DataFrame:
    """Reject the short rows that a spreadsheet has filled up with blank cells.

    A blank cell is usually just that, so the row must be plainly wrong.
    """
    last = block[str(max(table.columns_of(NUMBER), default=0))]
    is_blank = last.is_null() | (last == "") if last.dtype == pl.String else last.is_null()
    if not is_blank.any():
        return block
    blank = is_blank.to_numpy()
    filled_nearby = np.convolve(~blank, np.ones(2 * _NEIGHBOURS + 1))[_NEIGHBOURS:-_NEIGHBOURS]
    lost = []
    for count, index in enumerate(np.flatnonzero(blank & (filled_nearby >= _NEIGHBOURS)).tolist()):
        if count >= 10 * _SAMPLE * (len(lost) + 1):  # The column just has gaps.
            break
        start = max(0, index - _NEIGHBOURS)
        nearby = list(rows_of(block[start : index + _NEIGHBOURS + 1]))
        row = nearby[index - start]
        whole = [other for place, other in enumerate(nearby, start) if not blank[place]]
        if _is_plainly_wrong(row.cells[: filled_length(row.cells)], whole, table, numeric):
            lost.append(Reject(row.line, _REASON, excerpt(row.cells)))
    rejects += lost
    return block.filter(~pl.col("line").is_in([reject.line for reject in lost])) if lost else block


def _is_plainly_wrong(cells: list[str], whole: list[Row], table: Table, numeric: Collection[int]) -> bool:
    spans, values = _spans(whole, table), _numbers(cells, table)
    unlike = [
        position for position, value in values.items() if position in spans and not spans[position].admits(value, 0.15)
    ]
    if not any(position in numeric for position in unlike) or kind(cells[0]) == WORDS:
        return False
    is_all_unlike = len(unlike) == len(values) and not any(values[position] == 0 for position in unlike)
    if is_all_unlike and (len(unlike) > 1 or len(spans) > 2):
        return True
    # Every number from the first odd one on belongs in a column further right.
    moved = [position for position in values if position >= unlike[0]]
    return values[unlike[0]] != 0 and any(
        all(position + shift in spans and spans[position + shift].admits(values[position]) for position in moved)
        for shift in [max(spans) - moved[-1]]
        if shift > 0
    )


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


def _is_beside(row: Row, run: list[Row], whole_lines: list[int]) -> bool:
    """Return whether this end of a run has whole rows beyond it."""
    return (row is run[0] and whole_lines[0] < row.line) or (row is run[-1] and row.line < whole_lines[-1])


def _ends_further_right(row: Row, whole: list[Row], lines: list[int], table: Table) -> bool:
    """Return whether a row beside whole ones ends in a number like theirs. This is quick, where `_fit` is not."""
    place = max(bisect(lines, row.line) - 1, 0)
    if abs(lines[place] - row.line) > _NEIGHBOURS:
        return False
    last = filled_length(row.cells) - 1
    value, own = (
        _number(cells[last], table) if last < len(cells) else None for cells in (row.cells, whole[place].cells)
    )
    return value is not None and (own is None or abs(value - own) > 0.1 * abs(own))


def _number(cell: str, table: Table) -> float | None:
    parsed = number(cell, table.decimal or ".") if kind(cell) == NUMBER else None
    return parsed.value if parsed and abs(parsed.value) < OVERLOAD and parsed.value not in SENTINELS else None


def _numbers(cells: Sequence[str], table: Table) -> dict[int, float]:
    return {position: value for position, cell in enumerate(cells) if (value := _number(cell, table)) is not None}


def _spans(rows: list[Row], table: Table) -> dict[int, _Span]:
    columns = defaultdict(list)
    for row in rows:
        for position, value in _numbers(row.cells[: len(table.headings)], table).items():
            columns[position].append(value)
    return {position: _span_of(sorted(values)) for position, values in columns.items()}


def _span_of(values: list[float]) -> _Span:
    """Return the span of sorted numbers, but for a single wild one, which would let anything pass."""
    for rest, end in ((values[:-1], values[-1]), (values[1:], values[0])) if len(values) > 2 else ():
        if not (span := _Span(rest[0], rest[-1])).admits(end, 0.9):
            return span
    return _Span(values[0], values[-1])


def _fit(cells: list[str], whole: list[Row], table: Table, numeric: Collection[int]) -> _Fit:
    """Compare a short row's numbers with those of whole rows, in their own columns and in those further right."""
    spans, values = _spans(whole, table), _numbers(cells, table)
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
    if ends_cut_short(cells, [row.cells for row in whole]) and len(cells) - 1 in numeric:
        values.pop(len(cells) - 1, None)  # It will be blanked.
    unlike = sum(
        not spans[position].admits(value) if position in spans else table.kinds[position : position + 1] == [WORDS]
        for position, value in values.items()
    )
    if unlike:
        return _Fit.FOREIGN if 2 * unlike >= len(values) else _Fit.UNLIKE
    return _Fit.UNCLEAR if is_unclear else _Fit.IN_PLACE
