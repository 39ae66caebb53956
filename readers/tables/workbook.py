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
from .rows import Fault, Row
from .sheet_pieces import is_large, merged_cells, pieces_of
from .sheets import ALL_SHEETS, chosen_sheets
from .table import Table, block_of, table_of
from .workbook_facts import Cell, SheetFacts, column_number, facts_of_xlsx, member_of, sheet_facts

_TOLD_ROWS = 50_000
DAMAGED_WORKBOOK = error("damaged_workbook")


def open_workbook(path: Path, dialect: Dialect) -> Iterator[Table]:
    """The visible sheets, or the one that the settings name."""
    with path.open("rb") as stream, _worded_faults():  # By content: the name's ending may be wrong.
        _check_unpacked_size(path)
        book = CalamineWorkbook.from_path(path) if _is_xlsx(path) else CalamineWorkbook.from_filelike(stream)
    with book:
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        if dialect.sheet in (None, ALL_SHEETS):
            sheets = [sheet for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        names = chosen_sheets([sheet.name for sheet in sheets], dialect.sheet)
        for name in names:
            table = _table_of_sheet(partial(_stretches, path, book, name), dialect, name)
            table.sibling_sheets = names
            yield table


def _is_xlsx(path: Path) -> bool:
    """By both its name and its content. calamine can then leave it on the disk."""
    if path.suffix != ".xlsx" or not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return "xl/workbook.xml" in archive.namelist()


class _Stretch(NamedTuple):
    """Rows of a sheet, as text."""

    rows: list[Row]
    facts: SheetFacts
    is_whole: bool


def _stretches(path: Path, book: CalamineWorkbook, name: str) -> Generator[_Stretch]:
    """A large sheet comes a few thousand rows at a time, and no merged cell is cut in two."""
    with _worded_faults(), ExitStack() as stack:
        archive = stack.enter_context(zipfile.ZipFile(path)) if zipfile.is_zipfile(path) else None
        member = member_of(archive, name) if archive else None
        if not (archive and member and is_large(archive, member)):
            sheet, facts = book.get_sheet_by_name(name), sheet_facts(path, name)
            rows = _rows_of(sheet, facts, 0)
            for first, last in facts.merged + (sheet.merged_cell_ranges or []):
                _spread(rows, first, last)
            yield _Stretch(rows, facts, True)
            return
        merged, rows, read = deque(sorted(_merged_cells(path, member, archive.getinfo(member).CRC))), [], 0
        for piece in pieces_of(archive, member):
            facts = facts_of_xlsx(archive, piece.rows)
            rows += _rows_of(CalamineWorkbook.from_filelike(piece.workbook).get_sheet_by_name(name), facts, read)
            if rows and rows[-1].line // _TOLD_ROWS > read // _TOLD_ROWS:
                announce(f"{path.name}: {rows[-1].line // _TOLD_ROWS * _TOLD_ROWS:,} rows read")
            read = rows[-1].line if rows else read
            while merged and merged[0][1][0] < read:
                _spread(rows, *merged.popleft())
            held = max(read - merged[0][0][0], 0) if merged else 0
            ready, rows = rows[: len(rows) - held], rows[len(rows) - held :]
            yield _Stretch(ready, facts, False)
        for first, last in merged:
            _spread(rows, first, last)
        yield _Stretch(rows, SheetFacts(), False)


@lru_cache(maxsize=1)
def _merged_cells(path: Path, member: str, _checksum: int) -> list[tuple[Cell, Cell]]:
    """Finding them takes a pass over the sheet, which is opened once for its head and again for its rows."""
    with zipfile.ZipFile(path) as archive:
        return merged_cells(archive, member)


def _rows_of(sheet: CalamineSheet, facts: SheetFacts, read: int) -> list[Row]:
    """Those after the first `read`, empty ones included."""
    top, left = sheet.start or (read, 0)
    grid = sheet.to_python()
    width = left + max(map(len, grid), default=0)
    rows = [Row(line, [""] * width) for line in range(read + 1, top + 1)]
    rows += [Row(line, [""] * left + list(map(_text, cells))) for line, cells in enumerate(grid, top + 1)]
    for (row, column), unit in facts.units.items():
        if (
            0 <= row - top < len(grid)
            and left <= column < width
            and type(grid[row - top][column - left]) in (int, float)
        ):
            rows[row - read].cells[column] += f" {unit}"
    return rows


def _table_of_sheet(stretches: Callable[[], Generator[_Stretch]], dialect: Dialect, name: str) -> Table:
    with closing(stretches()) as all_of_them:
        rows, facts, is_whole = next(all_of_them)
        while len(rows) < lines_to_skip(dialect) + 500 and (more := next(all_of_them, None)):
            rows += more.rows
    table = table_of(rows, dialect, WORKBOOK, name)
    table.counts_from_1904 = facts.counts_from_1904
    table.uncalculated = _uncalculated(rows, facts, table.layout.header[-1].line if table.layout.header else 0)

    def blocks(numeric: Collection[int], faults: list[Fault]) -> Iterator[pl.DataFrame]:
        for it in stretches():
            body = [row for row in it.rows if row.line >= table.layout.body[0].line]
            table.uncalculated = _uncalculated(body, it.facts, table.layout.body[0].line - 1) | table.uncalculated
            yield block_of(body, len(table.headings))

    if not is_whole:
        table.blocks = blocks
    return table


def _uncalculated(rows: list[Row], facts: SheetFacts, header_line: int) -> dict[int, int]:
    """For each column, the first line with such a formula. A mean under the rows does not count."""
    if not facts.uncalculated:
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
    return {column: row + 1 for row, column in reversed(facts.uncalculated) if header_line < row + 1 < end}


def _spread(rows: list[Row], first: Cell, last: Cell) -> None:
    """A merged value holds in every row that it covers, and a merged unit in every column. A title stays one cell."""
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
    """Sheets that are read in pieces may be as large as a file of text."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        sheets = [name for name in archive.namelist() if name.startswith("xl/worksheets/") and name.endswith(".xml")]
        in_pieces = sum(archive.getinfo(name).file_size for name in sheets if is_large(archive, name))
        unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked - in_pieces > MAX_UNPACKED_BYTES or unpacked > MAX_FILE_BYTES:
            limit = MAX_FILE_BYTES if unpacked - in_pieces <= MAX_UNPACKED_BYTES else MAX_UNPACKED_BYTES
            raise Refused(error("workbook_too_large", size_mib=unpacked >> 20, limit_mib=limit >> 20))
        for name in sheets:
            with archive.open(name) as sheet:
                _check_far_corner(sheet.read(4096))


@contextmanager
def _worded_faults() -> Iterator[None]:
    try:
        yield
    except (Refused, OSError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException:  # On damaged files calamine raises its own errors, and Rust panics.
        raise Refused(DAMAGED_WORKBOOK) from None


def _check_far_corner(sheet_start: bytes) -> None:
    """One stray cell far away makes a grid that fills the memory."""
    corner = re.search(rb'dimension ref="\w+:([A-Z]+)(\d+)"', sheet_start)
    if not corner:
        return
    letters, row = (part.decode() for part in corner.groups())
    if column_number(letters) * int(row) > MAX_SHEET_CELLS:
        raise Refused(error("sheet_too_large", column=letters, row=row, limit=MAX_SHEET_CELLS))


def _text(cell: object) -> str:
    """The cell as a text file would hold it, so that one reader serves both."""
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
