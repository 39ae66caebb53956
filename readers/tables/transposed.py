"""Tables in which time runs along the columns, with one row for each quantity."""

from typing import NamedTuple

from ..cells.kinds import BLANK, CLOCK, NUMBER, TIMES, WORDS, kind
from ..cells.numbers import is_garbled_number
from .rows import Row, filled_length, padded

_MOST_ROWS = 400  # A longer table has a row for each time.


class Transposed(NamedTuple):
    title: list[Row]
    rows: list[Row]  # One for each column.


def transpose_if_needed(rows: list[Row]) -> Transposed | None:
    """Transpose a table in which time runs along the columns. Return None for any other."""
    rows = [row for row in rows[: _MOST_ROWS + 1] if filled_length(row.cells)]
    top = next((index for index, row in enumerate(rows[:30]) if _is_row_of_times(row)), None)
    if top is None or len(rows) > _MOST_ROWS:
        return None
    places = [index for index, cell in enumerate(rows[top].cells) if kind(cell) in TIMES]
    numbers = [index for row in rows[top + 1 :] for index, cell in enumerate(row.kinds) if cell == NUMBER]
    garbled = [index for index, cell in enumerate(rows[top].cells) if is_garbled_number(cell)]
    width = max([places[-1], *numbers, *garbled]) + 1  # Values under no time, or a garbled one, must be rejected.
    below = [[kind(cell) for cell in padded(row.cells, width)] for row in rows[top + 1 :] if not _is_row_of_times(row)]
    quantities = [row for row in below if WORDS in row[: places[0]] and NUMBER in row[places[0] :]]
    if not quantities or any(cell in TIMES for row in below for cell in row):
        return None
    # A further row of times below the quantities begins another day.
    if any(_is_row_of_times(row) for row in rows[top + 2 :]):
        return None
    if top and _holds_dates_over(rows[top - 1], places):
        top -= 1
    columns = zip(*(padded(row.cells, width) for row in rows[top:]), strict=True)
    return Transposed(rows[:top], [Row(number, list(cells)) for number, cells in enumerate(columns, 1)])


def _is_row_of_times(row: Row) -> bool:
    if row.kinds.count(NUMBER) >= len(row.kinds) - 1:  # The usual row of data.
        return False
    kinds = list(row.kinds[: filled_length(row.cells)])
    while len(kinds) > 4 and kinds[-1] == WORDS and CLOCK in kinds[-4:]:  # Such as Mean and Total.
        kinds.pop()
    first = next((position for position, cell in enumerate(kinds) if cell in TIMES), 0)
    times = [cell for cell in kinds[first:] if cell in TIMES]
    return first > 0 and len(times) >= 2 and len(times) >= 0.8 * (len(kinds) - first) and len(set(times)) == 1


def _holds_dates_over(row: Row, places: list[int]) -> bool:
    """Return whether a row holds the dates of the times below. Each may stand only over its day's first column."""
    kinds = [kind(cell) for cell in padded(row.cells, places[-1] + 1)[places[0] :]]
    return kinds[0] in TIMES and all(cell in (*TIMES, BLANK) for cell in kinds)
