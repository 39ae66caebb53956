"""Parquet, SQLite and NI TDMS: files whose columns have names and types, so that no table need be searched for."""

import mmap
import os
import re
import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import quote

import numpy as np
import polars as pl

from ...schemas.diagnostics import error, info, warning
from ...schemas.sources import Dialect
from ...utils.errors import Refused
from ..cells.headings import split_unit
from ..revisions import PARQUET, SQLITE, TDMS
from ..size_limits import check_cells, check_width
from .header_rows import headings_of, state_unit
from .layout import SAMPLE_ROWS, Layout
from .rows import Reject, Row
from .table import Table, chosen_sheets


def open_parquet(path: Path) -> Iterator[Table]:
    try:
        rows = pl.scan_parquet(path, glob=False)
        check_cells(rows.select(pl.len()).collect().item() * len(rows.collect_schema()))
        columns = rows.collect().get_columns()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        raise _damaged("Parquet") from None
    yield _typed_table(columns, PARQUET)


def sqlite_uri(path: PurePath) -> str:
    """Return a file's URI for SQLite, which accepts no host name: a Windows share's server must be in the path."""
    text = quote(os.fsencode(path.as_posix()), safe="/:")
    return f"file://{text}" if text.startswith("/") else f"file:///{text}"


def open_sqlite(path: Path, dialect: Dialect) -> Iterator[Table]:
    """Yield a database's tables, but no views: those are programs. Nothing is written beside the file."""
    with path.open("rb") as stream:
        keeps_log = stream.read(19)[18:] == b"\2"
    try:
        with closing(sqlite3.connect(f"{sqlite_uri(path.resolve())}?mode=ro&immutable=1", uri=True)) as db:
            db.execute("pragma trusted_schema = off")
            db.text_factory = lambda text: text.decode(errors="replace")
            plain = "type = 'table' and rootpage > 0 and name not like 'sqlite_%'"
            names = [name for (name,) in db.execute(f"select name from sqlite_master where {plain} order by name")]
            if keeps_log and not names:
                raise Refused(error("sqlite_rows_in_log"))
            for name in chosen_sheets(names, dialect.sheet, "table"):
                table = _typed_table(_sqlite_columns(db, name), SQLITE, name)
                defaults = db.execute("select name, dflt_value from pragma_table_info(?)", [name]).fetchall()
                if not dialect.time.zone:
                    table.notes += [
                        warning("sqlite_default_is_utc", column=column)
                        for column, default in defaults
                        if re.search(r"(?i)current_timestamp|'now'", default or "") and "localtime" not in default
                    ]
                if keeps_log and not table.layout.body:
                    table.reason_if_empty = error("sqlite_rows_in_log")
                elif keeps_log:
                    table.notes.append(info("sqlite_log_unread"))
                yield table
    except sqlite3.Error:
        raise _damaged("SQLite") from None


def _sqlite_columns(db: sqlite3.Connection, name: str) -> list[pl.Series]:
    quoted = '"' + name.replace('"', '""') + '"'
    rows = db.execute(f"select * from {quoted}")
    names = [column[0] for column in rows.description]
    check_cells(db.execute(f"select count(*) from {quoted}").fetchone()[0] * len(names))
    columns = list(zip(*rows, strict=True)) or [()] * len(names)
    # Any cell may have any type.
    return [
        pl.Series(name, [None if cell is None else str(cell) for cell in cells], pl.String)
        for name, cells in zip(names, columns, strict=True)
    ]


def open_tdms(path: Path, dialect: Dialect) -> Iterator[Table]:
    """Yield each group as a table. A waveform's times come from its start and its step."""
    from nptdms import TdmsFile, log  # noqa: PLC0415

    log.log_manager.set_level(100)  # It would print its own warnings.
    try:
        with path.open("rb") as stream, TdmsFile.open(stream) as file:
            groups = {group.name: group.channels() for group in file.groups()}
            _check_one_run(path, [channel for channels in groups.values() for channel in channels])
            for name in chosen_sheets(list(groups), dialect.sheet, "group"):
                check_cells(max(map(len, groups[name]), default=0) * len(groups[name]))
                table = _typed_table(_tdms_columns(groups[name]), TDMS, name)
                labels = {_tdms_name(channel): channel.properties.get("unit_string") for channel in groups[name]}
                for heading in table.headings:
                    if not heading.unit:
                        state_unit(heading, str(labels.get(heading.name) or ""))
                if file.file_status.incomplete_final_segment:
                    table.notes.append(info("tdms_segment_unfinished"))
                yield table
    except (Refused, MemoryError):
        raise
    except Exception:  # The library raises whatever its parsing runs into.
        raise _damaged("TDMS") from None


def _check_one_run(path: Path, channels: list[Any]) -> None:
    """Refuse a channel with several runs. The library keeps only the last start, and would time all from there."""
    kept = {str(channel.properties["wf_start_time"]) for channel in channels if "wf_start_time" in channel.properties}
    with path.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as content:
        written = set(re.findall(rb"(?s)wf_start_time\x44\0\0\0(.{16})", content))
    if len(written) > len(kept):
        raise Refused(error("tdms_several_runs"))


def _tdms_columns(channels: list[Any]) -> list[pl.Series]:
    columns, last_timing = [], None
    has_stamps = any(channel.dtype.kind == "M" for channel in channels)
    for channel in channels:
        properties = channel.properties
        step_s = properties.get("wf_increment")
        timing = properties.get("wf_start_time"), properties.get("wf_start_offset", 0), step_s, len(channel)
        if step_s and timing != last_timing and not has_stamps:
            columns.append(_waveform_times(*timing))
            last_timing = timing
        values = pl.Series(_tdms_name(channel), channel[:])
        columns.append(values.dt.replace_time_zone("UTC") if values.dtype == pl.Datetime else values)
    return columns


def _tdms_name(channel: Any) -> str:
    return f"{channel.name} [{unit}]" if (unit := channel.properties.get("unit_string")) else channel.name


def _waveform_times(start: np.datetime64 | None, offset_s: float, step_s: float, count: int) -> pl.Series:
    seconds = offset_s + step_s * np.arange(count)
    if start is None or start < np.datetime64("1905"):  # LabVIEW's zero: no time was set.
        return pl.Series("Elapsed time [s]", seconds)
    times = start.astype("M8[us]") + np.round(seconds * 1e6).astype("m8[us]")
    return pl.Series("Time", times).dt.replace_time_zone("UTC")


def _damaged(format: str) -> Refused:
    return Refused(error("damaged_typed_file", format=format))


def _typed_table(columns: list[pl.Series], format: str, sheet: str | None = None) -> Table:
    """Make a table of typed columns. Its lines are the numbers of its rows, from 1."""
    columns = [
        column for column in columns if not column.dtype.is_nested() and column.dtype not in (pl.Binary, pl.Object)
    ]
    columns = [
        column.alias(f"{split_unit(column.name).name} [s]") if column.dtype == pl.Duration else column
        for column in columns
    ]
    check_width(len(columns))
    height = max(map(len, columns), default=0)
    columns = [column.extend_constant(None, height - len(column)) for column in columns]
    first = zip(*(_as_text(column.head(SAMPLE_ROWS)).fill_null("") for column in columns), strict=True)
    header = [Row(0, [column.name for column in columns])]
    layout = Layout([], header, [Row(line, list(cells)) for line, cells in enumerate(first, 1)])

    def blocks(numeric: Collection[int], rejects: list[Reject]) -> list[pl.DataFrame]:
        cells = {
            str(position): column if position in numeric and column.dtype == pl.Float64 else _as_text(column)
            for position, column in enumerate(columns)
        }
        return [pl.DataFrame({"line": np.arange(1, height + 1, dtype=np.int64), **cells})]

    table = Table(format, layout, headings_of(layout), blocks, sheet)
    table.decimal = "."
    return table


def _as_text(cells: pl.Series) -> pl.Series:
    if isinstance(cells.dtype, pl.Datetime) and cells.dtype.time_zone:
        return cells.dt.convert_time_zone("UTC").dt.to_string("%F %T%.fZ")
    if cells.dtype in (pl.Datetime, pl.Time):
        return cells.dt.to_string("%F %T%.f" if cells.dtype == pl.Datetime else "%T%.f")
    if cells.dtype == pl.Duration:
        cells = cells.dt.total_microseconds() / 1e6
    return cells.cast(pl.String)
