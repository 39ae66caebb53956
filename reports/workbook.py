"""Tables as an Excel workbook: a row of names, a row of meanings with units, and formatted numbers."""

import io
import math
from datetime import date, datetime

import polars as pl
import xlsxwriter

from ..schemas import columns
from .formats import csv_cell

MOST_ROWS = 1_048_574


def _number_format(values: pl.Series) -> str:
    if values.dtype.is_integer():
        return "0"
    sizes = values.abs().replace(0, None)
    # Enough decimals that the smaller values still show three digits.
    small = float(sizes.quantile(0.1) or 1)  # pyright: ignore[reportArgumentType]
    return "0.00E+00" if small < 1e-5 else "0." + "0" * max(1, 2 - math.floor(math.log10(small)))


def to_workbook(tables: dict[str, pl.DataFrame]) -> bytes:
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"remove_timezone": True, "nan_inf_to_errors": True}) as book:
        bold = book.add_format({"bold": True, "bg_color": "#E8EDF3"})
        faint = book.add_format(
            {"text_wrap": True, "valign": "top", "font_size": 8, "font_color": "#555555", "bottom": 1}
        )
        for name, rows in tables.items():
            sheet = book.add_worksheet(name[:31])
            sheet.freeze_panes(2, 1)
            sheet.set_row(1, 58)
            for at, values in enumerate(rows.get_columns()):
                temporal = {pl.Date: "yyyy-mm-dd", pl.Datetime: "yyyy-mm-dd hh:mm:ss"}.get(type(values.dtype))
                style = book.add_format(
                    {"num_format": temporal or (_number_format(values) if values.dtype.is_numeric() else "@")}
                )
                longest = (
                    values.head(200).str.len_chars().max() if values.dtype == pl.String else 19 if temporal else 10
                )
                sheet.set_column(at, at, min(60, max(13, len(values.name) + 2, int(longest or 0) + 2)))  # pyright: ignore
                sheet.write_string(0, at, values.name, bold)
                sheet.write_string(
                    1,
                    at,
                    columns.meaning(name, values.name) + " (UTC)" * (values.dtype == pl.Datetime),
                    faint,
                )
                for row, value in enumerate(values.to_list(), 2):
                    if isinstance(value, date | datetime):
                        sheet.write(row, at, value, style)
                    elif isinstance(value, bool):
                        sheet.write_boolean(row, at, value)
                    elif isinstance(value, int | float):
                        sheet.write_number(row, at, value, style)
                    elif value is not None:  # Written as a string, text can never become a formula or a link.
                        sheet.write_string(row, at, value if isinstance(value, str) else csv_cell(value), style)
    return stream.getvalue()
