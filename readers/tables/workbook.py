"""Sheets of .xlsx, .xls and .ods workbooks."""

import re
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from pathlib import Path

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ...schemas.errors import Refused, suggest
from ...schemas.sources import Dialect
from ..cells.numbers import AMBIGUOUS
from ..size_limits import MAX_SHEET_CELLS, MAX_UNPACKED_BYTES
from .rows import Row
from .table import Table, table_of

DAMAGED_WORKBOOK = "it is damaged, locked by a password, or not a workbook. Open it and save it again as .xlsx or CSV."


def open_workbook(path: Path, dialect: Dialect) -> Iterator[Table]:
    """The visible sheets, or the one that the settings name."""
    try:
        _check_unpacked_size(path)
        with path.open("rb") as stream:  # By content: the name's ending may be wrong.
            book = CalamineWorkbook.from_filelike(stream)
        names = _sheets_to_read(book, dialect.sheet)
        grids = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except (Refused, OSError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # On damaged files calamine raises its own errors, and Rust panics.
        raise Refused(DAMAGED_WORKBOOK) from None
    for name, grid in grids.items():
        rows = [Row(line, [_text(cell) for cell in cells]) for line, cells in enumerate(grid, 1)]
        yield table_of(rows, dialect, "workbook", name)


def _sheets_to_read(book: CalamineWorkbook, wanted: str | int | None) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is None:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    names = [sheet.name for sheet in sheets]
    for position, name in enumerate(names, 1):
        by_name = isinstance(wanted, str) and name.strip().casefold() == wanted.strip().casefold()
        if by_name or wanted == position:
            return [name]
    raise Refused(f'there is no sheet "{wanted}". {suggest(str(wanted), names)} Correct sheet in the source.')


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


def _check_far_corner(sheet_start: bytes) -> None:
    """One stray cell far away makes a grid that fills the memory."""
    corner = re.search(rb'dimension ref="\w+:([A-Z]+)(\d+)"', sheet_start)
    if not corner:
        return
    letters, row = (part.decode() for part in corner.groups())
    columns = 0
    for letter in letters:
        columns = columns * 26 + ord(letter) - ord("A") + 1
    if columns * int(row) > MAX_SHEET_CELLS:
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
    if isinstance(cell, datetime):
        return _rounded(cell).isoformat(" ")
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds(), 2), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:05.2f}"
    return str(cell)


def _rounded(moment: datetime) -> datetime:
    # Times that were filled down a column drift by a millisecond or so.
    return moment.replace(microsecond=0) + timedelta(microseconds=round(moment.microsecond, -4))
