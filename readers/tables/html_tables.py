"""The HTML tables and Excel 2003 XML sheets that some programs save as .xls."""

from collections.abc import Collection
from html.parser import HTMLParser

import polars as pl

from ...schemas.sources import Dialect
from ...utils.errors import Refused
from ..cells.headings import lone_unit
from ..revisions import MARKUP
from .rows import Reject, Row
from .short_rows import without_shifted_rows
from .table import Table, block_of, table_of
from .workbook import DAMAGED_WORKBOOK

_ROW_TAGS = ("tr", "row")
_CELL_TAGS = ("td", "th", "cell")


class _Grid(HTMLParser):
    """Collects the text of each cell."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self.open_cell: int | None = None
        self.is_html = False  # Its cells have no numbers, so one that is left out shifts the later ones.
        self.covered_until: dict[int, int] = {}  # For each column, the last row that a cell with rowspan reaches.

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in _ROW_TAGS:
            self.rows.append([])
            self.is_html |= tag == "tr"
            self.open_cell = None
        elif tag in _CELL_TAGS and self.rows:
            sizes = {name: min(int(value), 10_000) for name, value in attrs if value and value.isdecimal()}
            row = self.rows[-1]
            if "ss:index" in sizes:  # Excel leaves empty cells out, and numbers the next one.
                row += [""] * (sizes["ss:index"] - 1 - len(row))
            while self.covered_until.get(len(row), 0) >= len(self.rows):
                row.append("")
            self.open_cell = len(row)
            columns_spanned = max(sizes.get("colspan", 1), sizes.get("ss:mergeacross", 0) + 1)
            row += [""] * columns_spanned
            if "rowspan" in sizes:
                last_row = len(self.rows) + sizes["rowspan"] - 1
                self.covered_until |= dict.fromkeys(range(self.open_cell, len(row)), last_row)

    def handle_endtag(self, tag: str) -> None:
        if tag in _CELL_TAGS:
            self.open_cell = None
        elif tag in ("thead", "tbody", "table"):
            self.covered_until.clear()

    def handle_data(self, data: str) -> None:
        if self.open_cell is not None:
            row = self.rows[-1]
            row[self.open_cell] += data
            if self.open_cell < len(row) - 1 and lone_unit(row[self.open_cell]):  # It holds for every column it spans.
                row[self.open_cell :] = [row[self.open_cell]] * (len(row) - self.open_cell)


def open_markup(text: str, dialect: Dialect) -> Table:
    grid = _Grid()
    try:
        grid.feed(text)
    except AssertionError:  # How the parser gives up on a broken declaration.
        raise Refused(DAMAGED_WORKBOOK) from None
    rows = [Row(line, cells) for line, cells in enumerate(grid.rows, 1)]
    table = table_of(rows, dialect, MARKUP)
    is_upright = all(note.code != "time_runs_along_columns" for note in table.notes)
    if grid.is_html and is_upright and table.layout.body:
        body = [row for row in rows if row.line >= table.layout.body[0].line]

        def blocks(numeric: Collection[int], rejects: list[Reject]) -> list[pl.DataFrame]:
            return [block_of(without_shifted_rows(body, [], table, numeric, rejects), len(table.headings))]

        table.blocks = blocks
    return table
