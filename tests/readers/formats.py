"""Write one grid of cells in each format that sunrig reads. The first row holds the names."""

import io
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
import polars as pl
import xlsxwriter
from nptdms import ChannelObject, TdmsWriter


def text(grid, separator=",", line_end="\n"):
    return "".join(separator.join(row) + line_end for row in grid)


def html(grid):
    return "<table>" + "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in grid)


def xlsx(grid, merged=()):
    """`merged` lists ranges as (first row, first column, last row, last column)."""
    stream = io.BytesIO()
    with xlsxwriter.Workbook(
        stream, {"in_memory": True, "strings_to_numbers": True, "strings_to_formulas": False}
    ) as book:
        sheet = book.add_worksheet()
        for top, left, bottom, right in merged:
            sheet.merge_range(top, left, bottom, right, "")
        for number, row in enumerate(grid):
            sheet.write_row(number, 0, row)
    return stream.getvalue()


def toa5(grid, units=None, processing=None):
    blank = [""] * (len(grid[0]) - 1)
    head = [
        ["TOA5", "rig", "CR300", "1"],
        grid[0],
        ["TS", *(units or blank)],
        ["", *(processing or ["Smp"] * len(blank))],
    ]
    return text([[f'"{cell}"' for cell in row] for row in head] + grid[1:])


def labview(grid, *segment):
    """The first column is X, in seconds from 2024-06-14 10:00. `segment` adds lines to the segment's header."""
    start = [["Date", "2024/06/14"], ["Time", "10:00:00"]]
    end = [["***End_of_Header***", ""]]
    head = [["LabVIEW Measurement", ""], *start, *end, [""], *start, ["Delta_X", "60"], *segment, *end]
    return text([*head, ["X_Value", *grid[0][1:], "Comment"], *grid[1:]], "\t")


def parquet(grid):
    stream = io.BytesIO()
    pl.DataFrame(grid[1:], dict.fromkeys(grid[0], pl.String), orient="row").write_parquet(stream)
    return stream.getvalue()


def sqlite(grid):
    with closing(sqlite3.connect(":memory:")) as db:
        db.execute(f"create table log ({', '.join(map(repr, grid[0]))})")
        db.executemany(f"insert into log values ({', '.join('?' * len(grid[0]))})", grid[1:])
        db.commit()
        return db.serialize()


def tdms(grid, **properties):
    channels = [
        ChannelObject("Rig", name, np.array(cells), properties.get(name)) for name, *cells in zip(*grid, strict=True)
    ]
    with tempfile.TemporaryDirectory() as folder:
        with TdmsWriter(Path(folder, "log.tdms")) as writer:
            writer.write_segment(channels)
        return Path(folder, "log.tdms").read_bytes()
