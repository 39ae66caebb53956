"""Rows of text as a frame, without those whose cells cannot be trusted. In text, unlike in a sheet, a cell can slip."""

from collections.abc import Collection

import polars as pl

from ..cells.kinds import has_number
from ..revisions import CAMPBELL_ARRAY
from .damaged_lines import blank_cut_numbers, trusted_last_row, without_short_rows, without_slipped_rows
from .rows import Reject, Row
from .short_rows import without_shifted_rows
from .table import Table, block_of


def checked_block(
    rows: list[Row], above: list[Row], table: Table, numeric: Collection[int], rejects: list[Reject]
) -> pl.DataFrame:
    """Return the sound ones of some whole lines. `above` are the lines just before them, to compare them with."""
    if table.separator == " " and table.format != CAMPBELL_ARRAY:
        rows = without_short_rows(rows, table, rejects)
    rows = without_slipped_rows(rows, table, rejects)
    blank_cut_numbers(rows, table, numeric, rejects)
    if table.format != CAMPBELL_ARRAY:  # Its rows have the lengths of their arrays.
        rows = without_shifted_rows(rows, above, table, numeric, rejects)
    return block_of(rows, len(table.headings))


def unfinished_block(
    row: Row, above: list[Row], table: Table, numeric: Collection[int], rejects: list[Reject]
) -> pl.DataFrame:
    """Return what can be trusted of the last line of a file that has no final line end."""
    above = [other for other in above if has_number(other.cells)]
    kept = trusted_last_row(row, [other.cells for other in above], table, numeric, rejects)
    return checked_block([kept] if kept else [], above, table, numeric, rejects)
