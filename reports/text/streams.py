"""Frames as CSV or JSON, a part at a time, with the cells that `formats` would give."""

import io
from collections.abc import Iterable, Iterator

import polars as pl

from .formats import FORMULA, NUMBER, csv_cell, to_csv, to_json


def json_parts(parts: Iterable[pl.DataFrame]) -> Iterator[bytes]:
    opening = "["
    for rows in (part for part in parts if part.height):
        yield (opening + to_json(rows.to_dicts())[1:].removesuffix("\n]\n")).encode()
        opening = ","
    yield b"[]\n" if opening == "[" else b"\n]\n"


def csv_parts(parts: Iterable[pl.DataFrame]) -> Iterator[bytes]:
    for number, rows in enumerate(parts):
        text = io.BytesIO()
        if not number:
            text.write(to_csv(rows.columns, []).encode())
        blank = '""' if rows.width == 1 else ""  # An empty line would be passed over by whoever reads it.
        pl.DataFrame(map(_as_written, rows)).write_csv(text, include_header=False, null_value=blank)
        yield text.getvalue()


def _as_written(cells: pl.Series) -> pl.Series:
    kind = cells.dtype
    if kind.is_integer() or kind in (pl.Boolean, pl.Date):
        return cells
    if kind.is_float():
        return cells.cast(pl.Float64).set(~cells.is_finite().fill_null(True), None)
    if isinstance(kind, pl.Datetime):
        offset = "%:z" if kind.time_zone else ""
        return cells.dt.to_string(f"%FT%T%.6f{offset}").str.replace(".000000", "", literal=True)
    if kind == pl.String:
        is_formula = (cells.str.contains(FORMULA) & ~cells.str.contains(NUMBER)).fill_null(False)
        return ("'" + cells).zip_with(is_formula, cells).alias(cells.name).replace("", None)
    texts = (None if cell is None else str(csv_cell(cell)) or None for cell in cells.to_list())
    return pl.Series(cells.name, texts, pl.String)
