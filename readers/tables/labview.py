"""LabVIEW measurement files: segments, each with its own start time, whose rows count seconds from it."""

from dataclasses import dataclass, field
from datetime import datetime, time, timedelta

from ...schemas.diagnostics import error, warning
from ...schemas.sources import Dialect
from ...utils.errors import Refused
from ..cells.dates import read_date
from ..cells.numbers import number, number_or
from ..cells.times_of_day import read_clock
from ..revisions import LABVIEW
from .rows import Row, padded
from .table import Table, table_of

_X = "X_Value"
_NO_DATE = {"1903/12/31": datetime(1903, 12, 31), "1904/01/01": datetime(1904, 1, 1)}  # LabVIEW's zero, locally.


@dataclass
class _Reader:
    """What has been read so far."""

    dialect: Dialect
    header: dict[str, list[str]] = field(default_factory=dict)  # The cells after each keyword, as last stated.
    file_start: datetime | None = None
    first_undated: datetime | None = None
    x_columns: list[int] = field(default_factory=lambda: [0])
    starts: dict[int, datetime] = field(default_factory=dict)  # Of the segment, for each column of X.
    rows_read: int = 0  # Of the segment.

    @property
    def decimal(self) -> str:
        return self.stated("Decimal_Separator") or "."

    def stated(self, keyword: str, x_column: int = 0) -> str:
        """Return a keyword's value for the channel that follows this column of X."""
        cells = self.header.get(keyword) or [""]
        return cells[x_column] if x_column < len(cells) and cells[x_column] else cells[0]


def open_labview(text: str, dialect: Dialect) -> Table:
    """Open the file as a plain table, with times in place of X."""
    *whole_lines, _unfinished = text.split("\n")
    separator = "," if "Separator,Comma" in text[:500] else "\t"
    reader, rows = _Reader(dialect), []
    for line, content in enumerate(whole_lines, 1):
        first, *rest = cells = content.split(separator)
        if first == _X:
            reader.x_columns = [position for position, name in enumerate(cells) if name == _X]
            rows.append(Row(line, _headings(cells, reader)))
            if len(reader.x_columns) == 1 and len(set(filter(None, reader.header.get("Delta_X", [])))) > 1:
                raise Refused(error("labview_steps_differ", line=line))
        elif first.strip() and number(first, reader.decimal) is None:
            if "End_of_Header" in first:
                reader.file_start = reader.file_start or _written_start(reader, 0)
            reader.header[first], reader.starts, reader.rows_read = rest, {}, 0
        elif any(cell.strip() for cell in rest):
            for position in reader.x_columns:
                if position == 0 or "".join(cells[position : position + 2]).strip():
                    cells[position] = _moment(reader, cells[position], position, line).isoformat(" ")
            rows.append(Row(line, cells))
            reader.rows_read += 1
    table = table_of(rows, dialect, LABVIEW)
    table.decimal = reader.decimal
    if reader.first_undated:
        table.notes.append(warning("labview_segment_undated"))
    return table


def _headings(names: list[str], reader: _Reader) -> list[str]:
    units = padded(["", *reader.header.get("Y_Unit_Label", [])], len(names))  # X has no unit among them.
    return [_heading(name, unit) for name, unit in zip(names, units, strict=True)]


def _heading(name: str, unit: str) -> str:
    if unit.strip() and unit not in name and name not in ("Comment", _X):
        return f"{name} [{unit}]"
    return name


def _moment(reader: _Reader, cell: str, position: int, line: int) -> datetime:
    if position not in reader.starts:
        reader.starts[position] = _start(reader, position, line)
    x0, step = (number_or(0, reader.stated(keyword, position), reader.decimal) for keyword in ("X0", "Delta_X"))
    seconds = number_or(x0 + reader.rows_read * step, cell, reader.decimal)
    if not 0 <= seconds < 4e9:
        raise Refused(error("labview_x_is_no_time", line=line, value=cell))
    if seconds > 1e9:  # X counts from LabVIEW's epoch, and X0 is the segment's start on that scale.
        seconds -= x0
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
