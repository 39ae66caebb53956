"""What is particular to each maker's format. The table itself is found by its shape, whoever wrote it."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from ...schemas.diagnostics import info
from ..cells.kinds import NUMBER
from ..cells.numbers import number_or
from ..revisions import CAMPBELL_ARRAY
from .header_rows import headings_of, state_unit
from .table import Table

# The lowest and highest value in each of its first columns.
_ARRAY_COLUMNS = {"array": (1, 511), "year": (1980, 2100), "day of the year": (1, 366), "hhmm": (0, 2400)}
_TOA5_HEAD_ROWS = 4  # The station, the names, the units, and how each column was processed.


def _toa5(table: Table) -> None:
    """Move the station's line from the header to the title, and mark means as stamped at their end."""
    layout = table.layout
    head = layout.title + layout.header
    if head[0].cells[0].strip() == "TOA5" and (len(head) >= _TOA5_HEAD_ROWS or not layout.title):
        layout.title, layout.header = head[:1], head[1:]
        table.headings = headings_of(layout)
        for heading, unit in zip(table.headings, head[2].cells if len(head) > 2 else [], strict=False):
            if not heading.unit:
                state_unit(heading, unit)
    if any("Avg" in row.cells for row in layout.header[1:]):
        table.stamp = "end"


def _benchlink(table: Table) -> None:
    """Let `101 <inlet> (C)` also answer to 101 and to inlet."""
    for heading in table.headings:
        if match := re.match(r"(\d+) <(.+)>", heading.name):
            heading.aliases += match.groups()


def _graphtec(table: Table) -> None:
    """Let each channel answer to its signal name in the amplifier settings."""
    signals = {row.cells[0]: row.cells[1] for row in table.layout.title if len(row.cells) > 1}
    for heading in table.headings:
        if signals.get(heading.name):
            heading.aliases.insert(0, signals[heading.name])


def _hoboconnect(table: Table) -> None:
    table.notes.append(info("hoboconnect_zone_unused"))


@dataclass(frozen=True)
class Maker:
    name: str
    sign: str  # Searched in the title rows and the row of names.
    adjust: Callable[[Table], None] | None = None


MAKERS = [
    Maker("Campbell TOA5", r"\ATOA5\b", _toa5),
    Maker("HOBOware", r"LGR S/N"),
    Maker("HOBOconnect", r"^# Date-Time \(", _hoboconnect),
    Maker("HOBOmobile", r"Date Time - GMT"),
    Maker("Keysight BenchLink", r"\d{3} <.+> \(|3497\dA|DAQ97\dA", _benchlink),
    Maker("Graphtec", r"GRAPHTEC", _graphtec),
    Maker("PicoLog", r" (Last|Ave\.) \("),
    Maker("SD-card meter", r"^(Place|Position) Date Time"),
]


def recognise(table: Table) -> Table:
    """Give a table the name of its maker's format, and apply that format's conventions."""
    lines = list(table.title)
    if table.layout.header:
        lines.append(" ".join(table.layout.header[0].cells))
    text = "\n".join(lines)
    for maker in MAKERS:
        if re.search(maker.sign, text, re.MULTILINE):
            table.format = maker.name
            if maker.adjust:
                maker.adjust(table)
            return table
    if _is_campbell_array(table):
        table.format = CAMPBELL_ARRAY
    return table


def _is_campbell_array(table: Table) -> bool:
    """Return whether a table has no header, and begins with the array's number, the year, its day, and hhmm."""
    if table.layout.header or table.kinds[:4] != [NUMBER] * 4:
        return False
    for position, (low, high) in enumerate(_ARRAY_COLUMNS.values()):
        values = [number_or(-1, cell) for cell in table.sample(position)]
        fitting = [value for value in values if low <= value <= high and value % 1 == 0]
        if 2 * len(fitting) <= len(values):
            return False
    return True
