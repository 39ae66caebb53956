"""The HTML tables and Excel 2003 XML sheets that some programs save as .xls."""

from html.parser import HTMLParser

from ...schemas.sources import Dialect
from ...utils.errors import Refused
from ..revisions import MARKUP
from .rows import Row
from .table import Table, table_of
from .workbook import DAMAGED_WORKBOOK

_ROW_TAGS = ("tr", "row")
_CELL_TAGS = ("td", "th", "cell")


class _Grid(HTMLParser):
    """Collects the text of each cell."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self.open_cell: int | None = None
        self.covered_until: dict[int, int] = {}  # For each column, the last row that a cell with rowspan reaches.

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in _ROW_TAGS:
            self.rows.append([])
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
            self.rows[-1][self.open_cell] += data


def open_markup(text: str, dialect: Dialect) -> Table:
    grid = _Grid()
    try:
        grid.feed(text)
    except AssertionError:  # How the parser gives up on a broken declaration.
        raise Refused(DAMAGED_WORKBOOK) from None
    rows = [Row(line, cells) for line, cells in enumerate(grid.rows, 1)]
    return table_of(rows, dialect, MARKUP)
