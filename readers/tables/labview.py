"""LabVIEW measurement files: segments, each with its own start time, whose rows count seconds from it."""

from datetime import datetime, time, timedelta

from ...schemas.errors import Refused
from ...schemas.sources import Dialect
from ..cells.dates import read_date
from ..cells.numbers import number
from ..cells.times_of_day import read_clock
from .layout import Row
from .table import Table
from .workbook import table_of


def open_labview(text: str, dialect: Dialect) -> Table:
    """The file as a plain table, whose first column holds each row's time in place of X."""
    lines = text.split("\n")[:-1] if not text.endswith("\n") else text.split("\n")
    separator = "," if "Separator,Comma" in text[:500] else "\t"
    keys: dict[str, list[str]] = {}
    rows: list[Row] = []
    start, sample, in_header = None, 0, True
    for line, content in enumerate(lines, 1):
        first, *rest = cells = content.split(separator)
        decimal = keys.get("Decimal_Separator", ["."])[0]
        x = number(first, decimal)
        if first == "X_Value":
            units = ["", *keys.get("Y_Unit_Label", []), *[""] * len(cells)]
            rows.append((line, [_heading(name, unit) for name, unit in zip(cells, units, strict=False)]))
        elif first.strip() and x is None:
            keys[first], in_header = rest or [""], True
        elif any(cell.strip() for cell in rest):
            if in_header:
                start, sample, in_header = _start(keys, line, dialect), 0, False
            x0, step = (number(keys.get(name, ["0"])[0], decimal) or (0, None) for name in ("X0", "Delta_X"))
            seconds = x[0] if x else x0[0] + sample * step[0]
            if start is None or not 0 <= seconds < 4e9:
                raise Refused(f'line {line}: X is "{first}", which is no time in seconds. Correct the file.')
            # Where X is absolute, it counts from LabVIEW's epoch and X0 is the segment's start on that scale.
            moment = start + timedelta(seconds=seconds - (x0[0] if seconds > 1e9 else 0))
            rows.append((line, [moment.isoformat(" "), *rest]))
            sample += 1
    table = table_of(rows, dialect, "LabVIEW")
    table.decimal = keys.get("Decimal_Separator", ["."])[0]
    return table


def _heading(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit.strip() and unit not in name and name != "Comment" else name


def _start(keys: dict[str, list[str]], line: int, dialect: Dialect) -> datetime:
    day = read_date(keys.get("Date", [""])[0]).get("any")
    clock = read_clock(keys.get("Time", [""])[0])
    if day and clock:
        return datetime.combine(day, time()) + timedelta(microseconds=clock[0])
    if dialect.time.start:
        return dialect.time.start.replace(tzinfo=None)
    raise Refused(f"the LabVIEW segment at line {line} has no Date and Time. Set time.start in the source.")
