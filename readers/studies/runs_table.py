"""Read a study's table of runs, from a CSV file or a workbook, as text."""

import csv
import io
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from ...utils.errors import Refused, SunrigError
from ..tables.text_encodings import detect_encoding

RUNS_SHEET = "runs"
DATA_COLUMNS = ("file", "sheet", "date", "start", "end")
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class RunsTable:
    path: str
    headings: list[str]
    rows: dict[int, list[str]]  # By their number in a spreadsheet. Each has a cell for every heading.
    decimal: str = "."  # For a number such as 1,250, where no other cell shows the decimal mark.
    sheet: str | None = None
    heading_row: int = 1
    separator: str = ","  # Of a CSV file.
    title: tuple[tuple[str, ...], ...] = ()  # The rows above the headings.

    def mistake(self, row: int, heading: str, problem: str) -> str:
        return f'{self.path}: row {row}, column "{heading}": {problem}'


def read_runs_table(path: str, content: bytes) -> RunsTable:
    """Return the table's headings and its rows that are not empty."""
    sheet, decimal, separator = None, ".", ","
    if content.startswith(_WORKBOOK_STARTS):
        sheet, lines = _workbook_lines(path, content)
    else:
        separator, lines = _csv_lines(path, content)
        decimal = "," if separator == ";" else "."
    filled = {row: list(map(_cell_text, cells)) for row, cells in lines.items() if "".join(cells).strip()}
    heading_row = _heading_row(filled)
    filled = {row: cells for row, cells in filled.items() if row >= heading_row}
    if len(filled) < 2:
        raise SunrigError(f"{path}: it holds no runs. Give it a row of headings, and then one row for each run.")
    headings = filled.pop(heading_row)
    for row, cells in filled.items():
        for position, cell in enumerate(cells):
            if cell and not "".join(headings[position : position + 1]):
                raise SunrigError(
                    f'{path}: row {row}, column {position + 1}: "{cell}" has no heading above it. Add a heading. If a '
                    "cell of this row holds a comma, put that cell in quotes."
                )
    named = [position for position, heading in enumerate(headings) if heading]
    rows = {row: [cells[at] if at < len(cells) else "" for at in named] for row, cells in filled.items()}
    title = tuple(tuple(lines.get(row, ())) for row in range(1, heading_row))
    return RunsTable(path, [headings[at] for at in named], rows, decimal, sheet, heading_row, separator, title)


def runs_table_bytes(table: RunsTable) -> bytes:
    """Return a table as a CSV file for Excel, with each row at its own number."""
    text = io.StringIO()
    rows = (table.rows.get(row, ()) for row in range(table.heading_row + 1, max(table.rows, default=0) + 1))
    csv.writer(text, delimiter=table.separator, lineterminator="\n").writerows(
        [re.sub(r"^(?=\s*(?:[=+@]|-(?![\d.,]+$)))", "'", cell) for cell in cells]  # It must not become a formula.
        for cells in (*table.title, table.headings, *rows)
    )
    return text.getvalue().encode("utf-8-sig")


def _heading_row(filled: dict[int, list[str]]) -> int:
    """Return the row of the headings, which may have a title and notes above it."""
    widths = {row: sum(map(bool, cells)) for row, cells in filled.items()}
    naming_data = [row for row, cells in filled.items() if any(cell.casefold() in DATA_COLUMNS for cell in cells)]
    if naming_data:
        return max(naming_data, key=lambda row: widths[row])
    return next((row for row, width in widths.items() if width > 1), min(filled, default=0))


def _cell_text(cell: str) -> str:
    """Return a cell without the apostrophe that keeps a spreadsheet from taking it for a formula."""
    return re.sub(r"^'(?=\s*[=+@-])", "", cell.strip()).strip()


def _csv_lines(path: str, content: bytes) -> tuple[str, dict[int, list[str]]]:
    try:
        text = content.decode(detect_encoding(content, [])).lstrip("\ufeff")
        if text.startswith("sep="):  # Excel's own hint, which it does not show as a row.
            separator, text = text[4], text.partition("\n")[2]
        else:
            first_with_cells = next((line for line in text.splitlines() if re.search("[,;\t]", line)), "")
            separator = max(",;\t", key=first_with_cells.count)
        lines = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True)
        return separator, dict(enumerate(lines, 1))
    except (UnicodeError, IndexError, ValueError, csv.Error) as error:
        raise SunrigError(f"{path}: it cannot be read as a table ({error}). Save it again as CSV UTF-8.") from None


def _workbook_lines(path: str, content: bytes) -> tuple[str, dict[int, list[str]]]:
    """Return the sheet called "runs", or else the first that is visible."""
    from ..tables.workbook import sheet_rows, visible_sheets  # noqa: PLC0415  # It loads polars.

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        copy = Path(folder, f"runs{PurePosixPath(path).suffix}")
        copy.write_bytes(content)
        try:
            sheets = visible_sheets(copy)
            sheet = next((name for name in sheets if name.strip().casefold() == RUNS_SHEET), None) or sheets[0]
            return sheet, {row.line: row.cells for row in sheet_rows(copy, sheet)}
        except (Refused, IndexError):
            raise SunrigError(f"{path}: the workbook cannot be read. Open it, and save it again.") from None
