"""Tables as an Excel workbook: a row of names, a row of meanings with units, and formatted numbers."""

import io
import math
from datetime import date, datetime

import polars as pl
import xlsxwriter
from xlsxwriter.format import Format as CellFormat
from xlsxwriter.worksheet import Worksheet

from ...schemas.tables.declaration import Table
from ..text.formats import csv_cell

MOST_ROWS = 1_048_574


def to_workbook(tables: dict[Table, pl.DataFrame], results: pl.DataFrame | None = None) -> bytes:
    """Write a sheet for each table. `results` goes first, with its columns' names as the only row of headings."""
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"remove_timezone": True, "nan_inf_to_errors": True}) as book:
        bold = book.add_format({"bold": True, "bg_color": "#E8EDF3"})
        faint = book.add_format(
            {"text_wrap": True, "valign": "top", "font_size": 8, "font_color": "#555555", "bottom": 1}
        )
        if results is not None:
            _write_results(book, results)
        for table, rows in tables.items():
            sheet = book.add_worksheet(table.name[:31])
            sheet.freeze_panes(2, 1)
            sheet.set_row(1, 58)
            for at, values in enumerate(rows.get_columns()):
                meaning = table.columns[values.name].about.comment
                sheet.set_column(at, at, _width(values))
                sheet.write_string(0, at, values.name, bold)
                sheet.write_string(1, at, f"{meaning} (UTC)" if values.dtype == pl.Datetime else meaning, faint)
                _write_column(sheet, at, values, book.add_format({"num_format": _cell_format(values)}))
    return stream.getvalue()


def _write_results(book: xlsxwriter.Workbook, results: pl.DataFrame) -> None:
    sheet = book.add_worksheet("Results")
    heading = book.add_format({"bold": True, "bg_color": "#E8EDF3", "text_wrap": True, "valign": "top"})
    sheet.freeze_panes(1, 1)
    sheet.set_row(0, 32)
    for at, values in enumerate(results.get_columns()):
        sheet.set_column(at, at, _width(values.alias("")))
        sheet.write_string(0, at, values.name, heading)
        cell_format = "0.0" if values.name.endswith("(%)") else _cell_format(values)
        _write_column(sheet, at, values, book.add_format({"num_format": cell_format}), first_row=1)


def _cell_format(values: pl.Series) -> str:
    if values.dtype == pl.Date:
        return "yyyy-mm-dd"
    if values.dtype == pl.Datetime:
        return "yyyy-mm-dd hh:mm:ss"
    if values.dtype.is_integer():
        return "0"
    if not values.dtype.is_numeric():
        return "@"
    # Enough decimals that the smaller values still show three digits.
    small = values.abs().replace(0, None).quantile(0.1) or 1
    return "0.00E+00" if small < 1e-5 else "0." + "0" * max(1, 2 - math.floor(math.log10(small)))


def _width(values: pl.Series) -> int:
    if values.dtype == pl.String:
        longest = max(values.head(200).str.len_chars().drop_nulls(), default=0)
    else:
        longest = 19 if values.dtype.is_temporal() else 10
    return min(60, max(13, len(values.name) + 2, longest + 2))


def _write_column(sheet: Worksheet, column: int, values: pl.Series, style: CellFormat, first_row: int = 2) -> None:
    for row, value in enumerate(values.to_list(), first_row):
        if isinstance(value, date | datetime):
            sheet.write(row, column, value, style)
        elif isinstance(value, bool):
            sheet.write_boolean(row, column, value)
        elif isinstance(value, int | float):
            sheet.write_number(row, column, value, style)
        elif value is not None:  # Written as a string, text can never become a formula or a link.
            sheet.write_string(row, column, value if isinstance(value, str) else csv_cell(value), style)
