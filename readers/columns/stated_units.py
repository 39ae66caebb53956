"""The unit that a file states for a column, held against the settings."""

from ...schemas.units import find_unit
from ..cells.kinds import WORDS
from ..tables.table import Table


def unit_column(table: Table, at: int) -> int | None:
    """The column that gives, row by row, the unit of column `at`: hand meters write one after the values."""
    for other in range(at + 1, len(table.headings)):
        cells = table.sample(other)[:10] if table.kinds[other] == WORDS else []
        if cells and 2 * sum(find_unit(cell) is not None for cell in cells) > len(cells):
            return other
    return None
