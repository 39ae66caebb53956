"""Sheets of .xlsx, .xls and .ods workbooks."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from pathlib import Path

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ...schemas.errors import Refused
from ...schemas.sources import Dialect
from ..cells.headings import lone_unit
from ..cells.kinds import BLANK, WORDS, has_number, kind
from ..cells.numbers import AMBIGUOUS
from ..size_limits import MAX_SHEET_CELLS, MAX_UNPACKED_BYTES
from .rows import Row
from .sheets import ALL_SHEETS, chosen_sheets
from .table import Table, table_of
from .workbook_facts import Cell, SheetFacts, column_number, sheet_facts

DAMAGED_WORKBOOK = "it is damaged, locked by a password, or not a workbook. Open it and save it again as .xlsx or CSV."


def open_workbook(path: Path, dialect: Dialect) -> Iterator[Table]:
    """The visible sheets, or the one that the settings name."""
    with _worded_faults():
        _check_unpacked_size(path)
        with path.open("rb") as stream:  # By content: the name's ending may be wrong.
            book = CalamineWorkbook.from_filelike(stream)
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if dialect.sheet in (None, ALL_SHEETS):
        sheets = [sheet for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    names = chosen_sheets([sheet.name for sheet in sheets], dialect.sheet)
    for name in names:
        with _worded_faults():
            sheet, facts = book.get_sheet_by_name(name), sheet_facts(path, name)
            grid = sheet.to_python(skip_empty_area=False)
            facts.merged += sheet.merged_cell_ranges or []
        table = _table_of_sheet(grid, facts, dialect, name)
        table.sibling_sheets = names
        yield table


@contextmanager
def _worded_faults() -> Iterator[None]:
    try:
        yield
    except (Refused, OSError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # On damaged files calamine raises its own errors, and Rust panics.
        raise Refused(DAMAGED_WORKBOOK) from None


def _table_of_sheet(grid: Sequence[Sequence[object]], facts: SheetFacts, dialect: Dialect, name: str) -> Table:
    rows = [Row(line, [_text(cell) for cell in cells]) for line, cells in enumerate(grid, 1)]
    for (row, column), unit in facts.units.items():
        if row < len(grid) and column < len(grid[row]) and type(grid[row][column]) in (int, float):
            rows[row].cells[column] += f" {unit}"
    for first, last in facts.merged:
        _spread(rows, first, last)
    table = table_of(rows, dialect, "workbook", name)
    table.counts_from_1904 = facts.counts_from_1904
    first_line = table.layout.header[-1].line if table.layout.header else 0
    last_line = next((it.line for it in reversed(rows) if it.cells and kind(it.cells[0]) not in (WORDS, BLANK)), 0)
    footer = [it.line for it in rows[last_line:] if last_line > first_line and it.cells and kind(it.cells[0]) == WORDS]
    end = min(footer, default=len(rows) + 2) - 1  # A mean under the rows is not read.
    table.uncalculated = {
        column: row + 1
        for row, column in reversed(facts.uncalculated)
        if row >= first_line and not (footer and row >= end)
    }
    return table


def _spread(rows: list[Row], first: Cell, last: Cell) -> None:
    """A merged value holds in every row that it covers, and a merged unit in every column. A title stays one cell."""
    (top, left), (bottom, right) = first, last
    text = rows[top].cells[left] if top < len(rows) and left < len(rows[top].cells) else ""
    is_beside_values = any(has_number(row.cells) for row in rows[top + 1 : bottom + 1])
    if is_beside_values and (kind(text) != WORDS or has_number(rows[top].cells)):
        for row in rows[top : bottom + 1]:
            row.cells[left] = text
    elif lone_unit(text):
        cells = rows[top].cells
        cells[left : right + 1] = [text] * len(cells[left : right + 1])


def _check_far_corner(sheet_start: bytes) -> None:
    """One stray cell far away makes a grid that fills the memory."""
    corner = re.search(rb'dimension ref="\w+:([A-Z]+)(\d+)"', sheet_start)
    if not corner:
        return
    letters, row = (part.decode() for part in corner.groups())
    if column_number(letters) * int(row) > MAX_SHEET_CELLS:
        raise Refused(
            f"a sheet reaches to cell {letters}{row}, over the limit of "
            f"{MAX_SHEET_CELLS:,} cells. Delete the unused rows and columns, or save it as CSV."
        )


def _text(cell: object) -> str:
    """The cell as a text file would hold it, so that one reader serves both."""
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        # A real number must not be taken for text whose point might group thousands.
        return text + "0" if AMBIGUOUS.fullmatch(text.lstrip("-")) else text
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell) - datetime.min
    elif isinstance(cell, date) and cell.year < 1905:  # A clock that was filled down past midnight.
        moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        cell = max(
            moment - (datetime(1904, 1, 1) if cell.year == 1904 else datetime(1899, 12, 31)),
            moment - datetime.combine(cell, time()),
        )
    if isinstance(cell, datetime):
        return _rounded(cell).isoformat(" ")
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds(), 2), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:05.2f}"
    return str(cell)


def _check_unpacked_size(path: Path) -> None:
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise Refused(
                f"it unpacks to {unpacked >> 20:,} MiB, over the limit of {MAX_UNPACKED_BYTES >> 20} MiB for a "
                "workbook. Save the sheet as CSV."
            )
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                with archive.open(name) as sheet:
                    _check_far_corner(sheet.read(4096))


def _rounded(moment: datetime) -> datetime:
    # Times that were filled down a column drift by a millisecond or so.
    return moment.replace(microsecond=0) + timedelta(microseconds=round(moment.microsecond, -4))
