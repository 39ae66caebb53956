"""Short rows that a spreadsheet has filled up with blank cells, so that their length no longer shows them."""

from collections.abc import Collection

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..cells.kinds import NUMBER, WORDS, kind
from ..cells.numbers import OVERLOAD
from .rows import Reject, Row, excerpt, filled_length
from .short_rows import NEIGHBOURS, SHIFTED_ROW, have_slid, numbers_in, spans_of
from .table import Table, rows_of

_SUSPECTS_PER_REJECT = 50  # If more prove sound, the last column just has gaps.


def without_shifted_padded_rows(
    block: pl.DataFrame, table: Table, numeric: Collection[int], rejects: list[Reject]
) -> pl.DataFrame:
    """Reject the short rows that a spreadsheet has filled up with blank cells.

    A blank cell is usually just that, so the row must be plainly wrong.
    """
    last = block[str(max(table.columns_of(NUMBER), default=0))]
    if last.dtype != pl.String and not last.null_count():
        return block
    blank = (last.is_null() | (last == "") if last.dtype == pl.String else last.is_null()).to_numpy()
    if blank.all() or not blank.any():
        return block
    filled_nearby = np.convolve(~blank, np.ones(2 * NEIGHBOURS + 1))[NEIGHBOURS:-NEIGHBOURS]
    lost = []
    suspects = _with_a_jump(block, np.flatnonzero(blank & (filled_nearby >= NEIGHBOURS)), blank, numeric)
    for count, index in enumerate(suspects.tolist()):
        if count >= _SUSPECTS_PER_REJECT * (len(lost) + 1):
            break
        start = max(0, index - NEIGHBOURS)
        nearby = list(rows_of(block[start : index + NEIGHBOURS + 1]))
        row = nearby[index - start]
        whole = [other for place, other in enumerate(nearby, start) if not blank[place]]
        if _is_plainly_wrong(row.cells[: filled_length(row.cells)], whole, table, numeric):
            lost.append(Reject(row.line, SHIFTED_ROW, excerpt(row.cells)))
    rejects += lost
    return block.filter(~pl.col("line").is_in([reject.line for reject in lost])) if lost else block


def _with_a_jump(
    block: pl.DataFrame, places: NDArray[np.intp], blank: NDArray[np.bool_], numeric: Collection[int]
) -> NDArray[np.intp]:
    """Return those places at which a number is far from that in the whole rows on both sides. This saves time."""
    whole = np.flatnonzero(~blank)
    following, jumps = np.searchsorted(whole, places), np.zeros(len(places), bool)
    for cells in (block[str(position)] for position in numeric if len(places)):
        if cells.dtype == pl.String:
            cells = cells.str.strip_chars().str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        values = cells.to_numpy().clip(-OVERLOAD, OVERLOAD)
        beside = values[whole[np.clip([following - 1, following], 0, len(whole) - 1)]]
        jumps |= (np.abs(values[places] - beside) > 0.1 * np.abs(beside)).all(axis=0)
    return places[jumps]


def _is_plainly_wrong(cells: list[str], whole: list[Row], table: Table, numeric: Collection[int]) -> bool:
    spans, values = spans_of(whole, table), numbers_in(cells, table)
    unlike = [
        position for position, value in values.items() if position in spans and not spans[position].admits(value, 0.15)
    ]
    if not any(position in numeric for position in unlike) or kind(cells[0]) == WORDS:
        return False
    is_all_unlike = len(unlike) == len(values) and not any(values[position] == 0 for position in unlike)
    if (is_all_unlike and (len(unlike) > 1 or len(spans) > 2)) or have_slid(values, spans):
        return True
    # Every number from the first odd one on belongs in a column further right.
    moved = [position for position in values if position >= unlike[0]]
    shift = max(spans) - moved[-1]
    fits_there = all(
        position + shift in spans and spans[position + shift].admits(values[position]) for position in moved
    )
    return shift > 0 and values[unlike[0]] != 0 and fits_there
