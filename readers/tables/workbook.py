"""Sheets of .xlsx, .xls and .ods workbooks, and the HTML tables that some programs save as .xls."""

import re
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from html.parser import HTMLParser
from pathlib import Path

from ...schemas.errors import Refused, suggest
from ...schemas.sources import Dialect
from ..cells.numbers import AMBIGUOUS
from ..size_limits import MAX_SHEET_CELLS, MAX_UNPACKED_BYTES
from .layout import Row, find_layout, headings
from .table import Table, block_of, check_width

_DAMAGED = "it is damaged, locked by a password, or not a workbook. Open it and save it again as .xlsx or CSV."


def table_of(rows: list[Row], dialect: Dialect, format: str, sheet: str | None = None) -> Table:
    """A table from rows that are already in memory."""
    check_width(max((len(cells) for _, cells in rows), default=0))
    skipped = max(dialect.header_line or 0, dialect.first_line or 0)
    layout = find_layout(rows[: skipped + 400], dialect.header_line, dialect.first_line)
    names = headings(layout)
    # A cell cannot slip sideways in a grid, so whatever stands beside the table is simply not read.
    body = [(line, cells[: len(names)]) for line, cells in rows if layout.body and line >= layout.body[0][0]]
    return Table(format, layout, names, lambda _, faults: iter([block_of(body, len(names), faults)]), sheet)


def open_workbook(path: Path, dialect: Dialect) -> Iterator[Table]:
    """The visible sheets, or the one that the settings name."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        _check_size(path)
        with path.open("rb") as stream:  # By content: the name's ending may be wrong.
            book = CalamineWorkbook.from_filelike(stream)
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        if dialect.sheet is not None:
            names = [_sheet_named(dialect.sheet, [sheet.name for sheet in sheets])]
        grids = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except (Refused, OSError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # On damaged files calamine raises its own errors, and Rust panics.
        raise Refused(_DAMAGED) from None
    for name, grid in grids.items():
        rows = [(line, [_text(cell) for cell in cells]) for line, cells in enumerate(grid, 1)]
        yield table_of(rows, dialect, "workbook", name)


def _sheet_named(wanted: str | int, names: list[str]) -> str:
    for position, name in enumerate(names, 1):
        if wanted == position or str(name).strip().casefold() == (
            wanted if isinstance(wanted, int) else wanted.strip().casefold()
        ):
            return name
    raise Refused(f'there is no sheet "{wanted}". {suggest(str(wanted), names)} Correct sheet in the source.')


def _check_size(path: Path) -> None:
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
                    corner = re.search(rb'dimension ref="\w+:([A-Z]+)(\d+)"', sheet.read(4096))
                if corner:
                    columns = sum((letter - 64) * 26**at for at, letter in enumerate(corner[1][::-1]))
                    if columns * int(corner[2]) > MAX_SHEET_CELLS:
                        raise Refused(
                            f"a sheet reaches to cell {(corner[1] + corner[2]).decode()}, over the limit of "
                            f"{MAX_SHEET_CELLS:,} cells. Delete the unused rows and columns, or save it as CSV."
                        )


def _text(cell: object) -> str:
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


class _Grid(HTMLParser):
    """Collects the cells of an HTML table, or of an Excel 2003 XML sheet."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self.open: int | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("tr", "row"):
            self.rows.append([])
            self.open = None
        elif tag in ("td", "th", "cell") and self.rows:
            sizes = {name: min(int(value), 10_000) for name, value in attrs if value and value.isdecimal()}
            row = self.rows[-1]
            row += [""] * (sizes.get("ss:index", 0) - 1 - len(row))
            self.open = len(row)
            row += [""] * max(sizes.get("colspan", 1), sizes.get("ss:mergeacross", 0) + 1)

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "cell"):
            self.open = None

    def handle_data(self, data: str) -> None:
        if self.open is not None:
            self.rows[-1][self.open] += data


def open_markup(text: str, dialect: Dialect) -> Table:
    grid = _Grid()
    try:
        grid.feed(text)
    except AssertionError:
        raise Refused(_DAMAGED) from None
    return table_of(list(enumerate(grid.rows, 1)), dialect, "HTML or XML table")
