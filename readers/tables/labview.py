"""LabVIEW measurement files: segments, each with its own start time, whose rows count seconds from it."""

from dataclasses import dataclass
from datetime import datetime, time, timedelta

from ...schemas.errors import Refused
from ...schemas.sources import Dialect
from ..cells.dates import read_date
from ..cells.numbers import number, number_or
from ..cells.times_of_day import read_clock
from .rows import Row, padded
from .table import Table, table_of

_Header = dict[str, list[str]]  # The cells after each keyword, as last stated.


@dataclass
class _Segment:
    start: datetime
    x0: float
    delta_x: float
    rows_read: int = 0


def open_labview(text: str, dialect: Dialect) -> Table:
    """The file as a plain table, whose first column holds each row's time in place of X."""
    *whole_lines, _unfinished = text.split("\n")
    separator = "," if "Separator,Comma" in text[:500] else "\t"
    header: _Header = {}
    segment = None
    rows = []
    for line, content in enumerate(whole_lines, 1):
        cells = content.split(separator)
        first, *rest = cells
        x = number(first, _decimal(header))
        if first == "X_Value":
            rows.append(Row(line, _headings(cells, header)))
        elif first.strip() and x is None:
            header[first] = rest or [""]
            segment = None
        elif any(cell.strip() for cell in rest):
            if segment is None:
                segment = _segment(header, line, dialect)
            seconds = x.value if x else segment.x0 + segment.rows_read * segment.delta_x
            if not 0 <= seconds < 4e9:
                raise Refused(f'line {line}: X is "{first}", which is no time in seconds. Correct the file.')
            if seconds > 1e9:  # X counts from LabVIEW's epoch, and X0 is the segment's start on that scale.
                seconds -= segment.x0
            moment = segment.start + timedelta(seconds=seconds)
            rows.append(Row(line, [moment.isoformat(" "), *rest]))
            segment.rows_read += 1
    table = table_of(rows, dialect, "LabVIEW")
    table.decimal = _decimal(header)
    return table


def _stated(header: _Header, keyword: str, default: str = "") -> str:
    return header[keyword][0] if keyword in header else default


def _decimal(header: _Header) -> str:
    return _stated(header, "Decimal_Separator", ".")


def _headings(names: list[str], header: _Header) -> list[str]:
    units = padded(["", *header.get("Y_Unit_Label", [])], len(names))  # X has no unit among them.
    return [_heading(name, unit) for name, unit in zip(names, units, strict=True)]


def _heading(name: str, unit: str) -> str:
    if unit.strip() and unit not in name and name != "Comment":
        return f"{name} [{unit}]"
    return name


def _segment(header: _Header, line: int, dialect: Dialect) -> _Segment:
    return _Segment(
        start=_start(header, line, dialect),
        x0=number_or(0, _stated(header, "X0"), _decimal(header)),
        delta_x=number_or(0, _stated(header, "Delta_X"), _decimal(header)),
    )


def _start(header: _Header, line: int, dialect: Dialect) -> datetime:
    day = read_date(_stated(header, "Date")).get("any")
    clock = read_clock(_stated(header, "Time"))
    if day and clock:
        return datetime.combine(day, time()) + timedelta(microseconds=clock.microseconds)
    if dialect.time.start:
        return dialect.time.start.replace(tzinfo=None)
    raise Refused(f"the LabVIEW segment at line {line} has no Date and Time. Set time.start in the source.")
