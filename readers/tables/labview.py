"""LabVIEW measurement files: segments, each with its own start time, whose rows count seconds from it."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta

import polars as pl

from ...schemas.diagnostics import error, warning
from ...schemas.sources import Dialect
from ...utils.errors import Refused
from ..cells.dates import read_date
from ..cells.headings import lone_unit, split_unit
from ..cells.kinds import WORDS, has_number, kind
from ..cells.numbers import is_garbled_number, number, number_or
from ..cells.times_of_day import read_clock
from ..revisions import LABVIEW
from .header_rows import headings_of, state_unit
from .layout import SAMPLE_ROWS, Layout
from .rows import Reject, Row, excerpt, padded
from .table import Table
from .text_rows import checked_block, unfinished_block

_X = "X_Value"
_NO_DATE = {"1903/12/31": datetime(1903, 12, 31), "1904/01/01": datetime(1904, 1, 1)}  # LabVIEW's zero, locally.
# The words with which a line of a header can begin, from NI's specification of the format.
_KEYWORD = re.compile(
    r"LabVIEW Measurement|(Writer|Reader)_Version|(Decimal_)?Separator|Multi_Headings|X_Columns|Time_Pref|Operator"
    r"|Project|Description|Date|Time|Channels|Samples|Notes|(Test|UUT)_\S+|[XY]_(Unit_Label|Dimension)|X0|Delta_X"
    r"|\*\*\*End_of_Header\*\*\*"
)


@dataclass
class _Reader:
    """What has been read so far."""

    dialect: Dialect
    header: dict[str, list[str]] = field(default_factory=dict)  # The cells after each keyword, as last stated.
    file_start: datetime | None = None
    first_undated: datetime | None = None
    x_columns: list[int] = field(default_factory=lambda: [0])
    channels: int = 1  # The columns that are neither X nor the comment.
    writes_x: bool = False  # Else a row's time follows from Delta_X.
    adds_x_columns: bool = False  # The file has no X, and each channel has its own step.
    starts: dict[int, datetime] = field(default_factory=dict)  # Of the segment, for each column of X.
    rows_read: int = 0  # Of the segment.
    rejects: list[Reject] = field(default_factory=list)

    @property
    def decimal(self) -> str:
        return self.stated("Decimal_Separator") or "."

    def stated(self, keyword: str, x_column: int = 0) -> str:
        """Return a keyword's value for the channel that follows this column of X."""
        cells, index = self.header.get(keyword) or [""], x_column // 2 if self.adds_x_columns else x_column
        return cells[index] if index < len(cells) and cells[index] else cells[0]

    def with_x_columns(self, cells: list[str]) -> list[str]:
        if not self.adds_x_columns:
            return cells
        first, values = cells[0], cells[1 : self.channels + 1]
        return [cell for value in values for cell in (first, value)] + cells[self.channels + 1 :]


def open_labview(text: str, dialect: Dialect) -> Table:
    """Open the file as a plain table, with times in place of X."""
    separator = "," if "Separator,Comma" in text[:500] else "\t"
    lines = _without_special_blocks([content.split(separator) for content in text.split("\n")])
    data = [row.cells for row in lines if not _KEYWORD.fullmatch(row.cells[0].strip()) and has_number(row.cells[:0:-1])]
    reader = _Reader(dialect, writes_x=2 * sum(bool(cells[0].strip()) for cells in data) > len(data))
    header, labels, rows, in_header = [], [], [], False
    for row in lines:
        first = row.cells[0].strip()
        if first == _X:
            in_header, (names, units) = False, _read_names(row, reader)
            if header:
                rows.append(names)  # It is checked like any header that is repeated.
            else:
                header, labels = [names], units
        elif _KEYWORD.fullmatch(first) or (in_header and first[:1].isalpha()):
            in_header = "End_of_Header" not in first
            if not in_header:
                reader.file_start = reader.file_start or _written_start(reader, 0)
            reader.header[first] = row.cells[1:]
            if first == "Time" or not in_header:  # A new segment begins.
                reader.starts, reader.rows_read = {}, 0
        elif _is_sample(row.cells, reader):
            rows += _with_times(row, reader)
            in_header, reader.rows_read = False, reader.rows_read + 1
    if reader.rejects and not rows:
        first_reject = reader.rejects[0]
        raise Refused(
            error("most_rows_unreadable", line=first_reject.line, value=first_reject.value, cause=first_reject.reason)
        )
    return _table(Layout([], header, rows[: 4 * SAMPLE_ROWS]), labels, rows, lines[-1].line, reader)


def _without_special_blocks(lines: list[list[str]]) -> list[Row]:
    """Number the lines, and leave out the blocks in which a program may store anything."""
    rows = [Row(line, cells) for line, cells in enumerate(lines, 1)]
    start, special = None, set()
    for row in rows:
        if row.cells[0] == "***Start_Special***":
            start = row.line
        elif row.cells[0] == "***End_Special***" and start:
            special, start = special | set(range(start, row.line + 1)), None
    return [row for row in rows if row.line not in special]


def _table(layout: Layout, labels: list[str], rows: list[Row], last_line: int, reader: _Reader) -> Table:
    table = Table(LABVIEW, layout, headings_of(layout))
    for heading, label in zip(table.headings, labels, strict=False):
        if not heading.unit:
            state_unit(heading, label)

    def blocks(numeric: Collection[int], rejects: list[Reject]) -> list[pl.DataFrame]:
        rejects += reader.rejects
        if rows and rows[-1].line == last_line:  # No line end follows it.
            whole = checked_block(rows[:-1], [], table, numeric, rejects)
            return [whole, unfinished_block(rows[-1], rows[-21:-1], table, numeric, rejects)]
        return [checked_block(rows, [], table, numeric, rejects)]

    table.blocks, table.decimal = blocks, reader.decimal
    if reader.first_undated:
        table.notes.append(warning("labview_segment_undated"))
    return table


def _read_names(row: Row, reader: _Reader) -> tuple[Row, list[str]]:
    """Take in a row of names. Return its headings, and the label of each one's unit."""
    names = row.cells
    reader.channels = sum(bool(name.strip()) and name not in ("Comment", _X) for name in names)
    steps = {number_or(0, step, reader.decimal) for step in reader.header.get("Delta_X", [])[: reader.channels] if step}
    reader.adds_x_columns = not reader.writes_x and names.count(_X) == 1 and len(steps) > 1
    units = padded(["", *reader.header.get("Y_Unit_Label", [])], len(names))  # X has no unit among them.
    names, units = reader.with_x_columns(names), reader.with_x_columns(units)
    reader.x_columns = [position for position, name in enumerate(names) if name == _X]
    units = ["" if name in ("Comment", _X) else unit.strip() for name, unit in zip(names, units, strict=True)]
    return Row(row.line, list(map(_heading, names, units))), units


def _heading(name: str, unit: str) -> str:
    is_in_name = unit in name and split_unit(name).unit == lone_unit(unit)
    return f"{name} [{unit}]" if unit and not is_in_name else name


def _is_sample(cells: list[str], reader: _Reader) -> bool:
    """Return whether a line holds a sample, however damaged, and is not blank or only a comment."""
    measured = reader.with_x_columns(cells)[: reader.channels + len(reader.x_columns)]
    filled = [cell for cell in measured if cell.strip()]
    if any(kind(cell) != WORDS or is_garbled_number(cell) for cell in filled):
        return True
    return not cells[0].strip() and len(filled) == reader.channels > 0


def _with_times(row: Row, reader: _Reader) -> list[Row]:
    """Put times in place of a row's X. The values of an X that cannot be read are rejected."""
    cells = list(reader.with_x_columns(row.cells))
    filled = [
        position for position in reader.x_columns if position == 0 or "".join(cells[position : position + 2]).strip()
    ]
    unreadable = []
    for position in filled:
        if moment := _moment(reader, cells[position], position, row.line):
            cells[position] = moment.isoformat(" ")
        else:
            unreadable.append(position)
    for position in unreadable:
        if len(reader.x_columns) == 1 or "".join(cells[position : position + 2]).strip():
            reason = error("labview_x_is_no_time", value=cells[position])
            reader.rejects.append(Reject(row.line, reason, excerpt(row.cells)))
        cells[position : position + 2] = ["", ""]
    return [Row(row.line, cells)] if len(unreadable) < len(filled) else []


def _moment(reader: _Reader, cell: str, position: int, line: int) -> datetime | None:
    x0, step = (number_or(0, reader.stated(keyword, position), reader.decimal) for keyword in ("X0", "Delta_X"))
    written = number(cell, reader.decimal)
    if reader.writes_x and (written is None or written.unit):
        return None
    seconds = written.value if written and reader.writes_x else x0 + reader.rows_read * step
    if not 0 <= seconds < 4e9:
        return None
    if seconds > 1e9:  # X counts from LabVIEW's epoch, and X0 is the segment's start on that scale.
        seconds -= x0
    if position not in reader.starts:
        reader.starts[position] = _start(reader, position, line)
    return reader.starts[position] + timedelta(seconds=seconds)


def _written_start(reader: _Reader, position: int) -> datetime | None:
    day, clock = read_date(reader.stated("Date", position)).get("any"), read_clock(reader.stated("Time", position))
    return datetime.combine(day, time()) + timedelta(microseconds=clock.microseconds) if day and clock else None


def _start(reader: _Reader, position: int, line: int) -> datetime:
    if written := _written_start(reader, position):
        return written
    start = reader.dialect.time.start or reader.file_start
    if start is None:
        raise Refused(error("labview_start_missing", line=line))
    clock, zero = read_clock(reader.stated("Time", position)), _NO_DATE.get(reader.stated("Date", position))
    if clock and zero:  # Later segments keep their distance from the first.
        undated = zero + timedelta(microseconds=clock.microseconds)
        reader.first_undated = reader.first_undated or undated
        start += undated - reader.first_undated
    return start.replace(tzinfo=None)
