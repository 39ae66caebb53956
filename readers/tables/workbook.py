"""Sheets of .xlsx, .xls and .ods workbooks."""

import math
import re
import zipfile
from collections import deque
from collections.abc import Callable, Collection, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import date, datetime, time, timedelta
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple

import polars as pl
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ...schemas.diagnostics import error
from ...schemas.sources import Dialect
from ...utils.errors import Refused
from ...utils.progress import announce
from ..cells.headings import lone_unit
from ..cells.kinds import BLANK, WORDS, has_number, kind
from ..cells.numbers import AMBIGUOUS
from ..revisions import WORKBOOK
from ..size_limits import MAX_FILE_BYTES, MAX_SHEET_CELLS, MAX_UNPACKED_BYTES
from .layout import lines_to_skip
from .rows import Reject, Row
from .sheet_chunks import is_large, merged_cells, sheet_chunks
from .sheet_names import ALL_SHEETS
from .table import Table, block_of, chosen_sheets, table_of
from .workbook_metadata import Cell, SheetMetadata, column_number, member_of, sheet_metadata, xlsx_metadata

_PROGRESS_ROWS = 50_000
_FEWEST_READINGS = 3
DAMAGED_WORKBOOK = error("damaged_workbook")


def open_workbook(path: Path, dialect: Dialect) -> Iterator[Table]:
    """Yield the visible sheets, or the one that the settings name."""
    with _opened(path) as book:
        names = chosen_sheets(_sheet_names(book, dialect.sheet in (None, ALL_SHEETS)), dialect.sheet)
        for name in names:
            table = _table_of_sheet(partial(_chunks, path, book, name), dialect, name)
            table.sibling_sheets = names
            yield table


def visible_sheets(path: Path) -> list[str]:
    with _opened(path) as book:
        return _sheet_names(book, only_visible=True)


def sheet_rows(path: Path, name: str) -> list[Row]:
    """Return all the rows of a sheet as text."""
    with _opened(path) as book:
        return [row for chunk in _chunks(path, book, name) for row in chunk.rows]


def sheets_with_readings(path: Path) -> list[str]:
    """Return the visible sheets that hold several rows of numbers, as against notes."""
    with _opened(path) as book:
        names = _sheet_names(book, only_visible=True)
        first_rows = {name: next(_chunks(path, book, name)).rows for name in names}
    return [name for name in names if sum(has_number(row.cells) for row in first_rows[name]) >= _FEWEST_READINGS]


def _opened(path: Path) -> CalamineWorkbook:
    with path.open("rb") as stream, _refuse_damaged():  # By content: the name's ending may be wrong.
        _check_unpacked_size(path)
        return CalamineWorkbook.from_path(path) if _is_xlsx(path) else CalamineWorkbook.from_filelike(stream)


def _sheet_names(book: CalamineWorkbook, only_visible: bool) -> list[str]:
    sheets = (sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet)
    return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible or not only_visible]


def _is_xlsx(path: Path) -> bool:
    """Return whether a file is .xlsx by both its name and its content. calamine can then leave it on the disk."""
    if path.suffix != ".xlsx" or not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return "xl/workbook.xml" in archive.namelist()


class _SheetChunk(NamedTuple):
    """Rows of a sheet, as text."""

    rows: list[Row]
    metadata: SheetMetadata
    is_whole: bool


def _chunks(path: Path, book: CalamineWorkbook, name: str) -> Generator[_SheetChunk]:
    """Yield a sheet's rows: those of a large one a few thousand at a time, with no merged cell cut in two."""
    with _refuse_damaged(), ExitStack() as stack:
        archive = stack.enter_context(zipfile.ZipFile(path)) if zipfile.is_zipfile(path) else None
        member = member_of(archive, name) if archive else None
        if not (archive and member and is_large(archive, member)):
            sheet, metadata = book.get_sheet_by_name(name), sheet_metadata(path, name)
            rows = _rows_of(sheet, metadata, 0)
            for first, last in metadata.merged + (sheet.merged_cell_ranges or []):
                _spread(rows, first, last)
            yield _SheetChunk(rows, metadata, True)
            return
        merged, rows, read = deque(sorted(_merged_cells(path, member, archive.getinfo(member).CRC))), [], 0
        for chunk in sheet_chunks(archive, member):
            metadata = xlsx_metadata(archive, chunk.rows)
            rows += _rows_of(CalamineWorkbook.from_filelike(chunk.workbook).get_sheet_by_name(name), metadata, read)
            if rows and rows[-1].line // _PROGRESS_ROWS > read // _PROGRESS_ROWS:
                announce(f"{path.name}: {rows[-1].line // _PROGRESS_ROWS * _PROGRESS_ROWS:,} rows read")
            read = rows[-1].line if rows else read
            while merged and merged[0][1][0] < read:
                _spread(rows, *merged.popleft())
            held = max(read - merged[0][0][0], 0) if merged else 0
            ready, rows = rows[: len(rows) - held], rows[len(rows) - held :]
            yield _SheetChunk(ready, metadata, False)
        for first, last in merged:
            _spread(rows, first, last)
        yield _SheetChunk(rows, SheetMetadata(), False)


@lru_cache(maxsize=1)
def _merged_cells(path: Path, member: str, _checksum: int) -> list[tuple[Cell, Cell]]:
    """Return a sheet's merged ranges.

    They take a pass over it, and it is opened for its head and again for its rows.
    """
    with zipfile.ZipFile(path) as archive:
        return merged_cells(archive, member)


def _rows_of(sheet: CalamineSheet, metadata: SheetMetadata, read: int) -> list[Row]:
    """Return a sheet's rows after the first `read` as text, empty ones included."""
    top, left = sheet.start or (read, 0)
    grid = sheet.to_python()
    width = left + max(map(len, grid), default=0)
    rows = [Row(line, [""] * width) for line in range(read + 1, top + 1)]
    rows += [Row(line, [""] * left + list(map(_text, cells))) for line, cells in enumerate(grid, top + 1)]
    for (row, column), unit in metadata.units.items():
        if (
            0 <= row - top < len(grid)
            and left <= column < width
            and type(grid[row - top][column - left]) in (int, float)
        ):
            rows[row - read].cells[column] += f" {unit}"
    return rows


def _table_of_sheet(chunks: Callable[[], Generator[_SheetChunk]], dialect: Dialect, name: str) -> Table:
    with closing(chunks()) as remaining:
        rows, metadata, is_whole = next(remaining)
        while len(rows) < lines_to_skip(dialect) + 500 and (more := next(remaining, None)):
            rows += more.rows
    table = table_of(rows, dialect, WORKBOOK, name)
    table.counts_from_1904 = metadata.counts_from_1904
    table.uncalculated = _uncalculated(rows, metadata, table.layout.header[-1].line if table.layout.header else 0)

    def blocks(numeric: Collection[int], rejects: list[Reject]) -> Iterator[pl.DataFrame]:
        for chunk in chunks():
            body = [row for row in chunk.rows if row.line >= table.layout.body[0].line]
            table.uncalculated = _uncalculated(body, chunk.metadata, table.layout.body[0].line - 1) | table.uncalculated
            yield block_of(body, len(table.headings))

    if not is_whole:
        table.blocks = blocks
    return table


def _uncalculated(rows: list[Row], metadata: SheetMetadata, header_line: int) -> dict[int, int]:
    """Return each column's first line with an uncalculated formula. A mean under the rows does not count."""
    if not metadata.uncalculated:
        return {}
    end = math.inf
    for row in reversed(rows):
        first = kind(row.cells[0]) if row.cells else BLANK
        if first not in (WORDS, BLANK):
            break
        if row.line <= header_line + 1:  # All its rows begin with words, so none is a footer.
            end = math.inf
        elif first == WORDS:
            end = row.line
    return {column: row + 1 for row, column in reversed(metadata.uncalculated) if header_line < row + 1 < end}


def _spread(rows: list[Row], first: Cell, last: Cell) -> None:
    """Copy a merged value into every row that it covers, and a merged unit into every column.

    A title stays one cell.
    """
    above = rows[0].line - 1 if rows else 0
    top, left, bottom, right = first[0] - above, first[1], last[0] - above, last[1]
    text = rows[top].cells[left] if top < len(rows) and left < len(rows[top].cells) else ""
    is_beside_values = any(has_number(row.cells) for row in rows[top + 1 : bottom + 1])
    if is_beside_values and (kind(text) != WORDS or has_number(rows[top].cells)):
        for row in rows[top : bottom + 1]:
            row.cells[left : left + 1] = [text]
    elif lone_unit(text):
        cells = rows[top].cells
        cells[left : right + 1] = [text] * len(cells[left : right + 1])


def _check_unpacked_size(path: Path) -> None:
    """Refuse a workbook that unpacks too large. Sheets that are read in chunks may be as large as a file of text."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        sheets = [name for name in archive.namelist() if name.startswith("xl/worksheets/") and name.endswith(".xml")]
        chunked_bytes = sum(archive.getinfo(name).file_size for name in sheets if is_large(archive, name))
        unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked - chunked_bytes > MAX_UNPACKED_BYTES or unpacked > MAX_FILE_BYTES:
            limit = MAX_FILE_BYTES if unpacked - chunked_bytes <= MAX_UNPACKED_BYTES else MAX_UNPACKED_BYTES
            raise Refused(error("workbook_too_large", size_mib=unpacked >> 20, limit_mib=limit >> 20))
        for name in sheets:
            with archive.open(name) as sheet:
                _check_far_corner(sheet.read(4096))


@contextmanager
def _refuse_damaged() -> Iterator[None]:
    try:
        yield
    except (Refused, OSError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException:  # On damaged files calamine raises its own errors, and Rust panics.
        raise Refused(DAMAGED_WORKBOOK) from None


def _check_far_corner(sheet_start: bytes) -> None:
    """Refuse a sheet with a stray cell so far away that its grid would fill the memory."""
    corner = re.search(rb'dimension ref="\w+:([A-Z]+)(\d+)"', sheet_start)
    if not corner:
        return
    letters, row = (part.decode() for part in corner.groups())
    if column_number(letters) * int(row) > MAX_SHEET_CELLS:
        raise Refused(error("sheet_too_large", column=letters, row=row, limit=MAX_SHEET_CELLS))


def _text(cell: object) -> str:
    """Return the cell as a text file would hold it, so that one reader serves both."""
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        # A real number must not be taken for text whose point might group thousands.
        return text + "0" if text[-4:-3] == "." and AMBIGUOUS.fullmatch(text.lstrip("-")) else text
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


def _rounded(moment: datetime) -> datetime:
    # Times that were filled down a column drift by a millisecond or so.
    return moment.replace(microsecond=0) + timedelta(microseconds=round(moment.microsecond, -4))
