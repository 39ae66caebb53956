"""A first column that the header has no cell for: R's row names, or the time that a terminal program has added."""

from itertools import pairwise

from ..cells.kinds import CLOCK, DATE, TIMES
from ..cells.vocabulary import has_meaning, words_of
from .layout import SAMPLE_ROWS, Layout
from .rows import Row, filled_length
from .separators import RECEIVED_HEADING, has_times_received


def name_first_column(layout: Layout, lines: list[str]) -> None:
    """Move the header one column to the right, if the rows show that their extra cell is the first."""
    rows = layout.body[:SAMPLE_ROWS]
    if not (layout.header and rows):
        return
    names = layout.header[0].cells
    if 2 * sum(len(row.cells) > len(names) for row in rows) <= len(rows) or filled_length(names) < len(names):
        return
    texts = [lines[row.line - 1] for row in rows]
    if has_times_received(texts):
        name = RECEIVED_HEADING if names[0] != RECEIVED_HEADING else None
        is_short = 2 * sum(filled_length(row.cells) > len(names) for row in rows) > len(rows)
    else:
        name, is_short = "", _has_row_names(names, rows, texts)
    if name is not None and is_short:
        layout.header = [Row(row.line, [name, *row.cells]) for row in layout.header]


def _has_row_names(names: list[str], rows: list[Row], texts: list[str]) -> bool:
    first_cells, kinds = [row.cells[0] for row in rows], rows[0].kinds
    if len(set(first_cells)) < len(rows) or any(len(row.cells) <= len(names) for row in rows):
        return False
    is_time = [has_meaning(words_of(name), "time", "date") for name in names]
    time_position = next((position for position, kind in enumerate(kinds) if kind in TIMES), None)
    if time_position is not None and any(is_time):
        return time_position == is_time.index(True) + 1
    # R puts the names of rows in quotes, even if they are numbers, and no other number.
    is_quoted = all(text.startswith('"') and not text.rstrip().endswith('"') for text in texts)
    extra_cells = len(kinds) - len(names) - ((DATE, CLOCK) in pairwise(kinds))
    return is_quoted and extra_cells == 1 and filled_length(rows[0].cells) > len(names)
