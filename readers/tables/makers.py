"""What is particular to each maker's format. The table itself is found by its shape, whoever wrote it."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from ...schemas.units import find_unit
from ..cells.kinds import NUMBER, WORDS
from ..cells.numbers import number
from .layout import headings
from .table import Table


def _toa5(table: Table) -> None:
    """Four header lines, of which the first describes the station. Means carry the time of their end."""
    layout = table.layout
    if layout.header and layout.header[0][1][0].strip() == "TOA5":
        layout.title.append(layout.header.pop(0))
        table.headings = headings(layout)
    if any("Avg" in cells for _, cells in layout.header[1:]):
        table.stamp = "end"


def _benchlink(table: Table) -> None:
    """`101 <inlet> (C)` also answers to 101 and to inlet."""
    for heading in table.headings:
        if match := re.match(r"(\d+) <(.+)>", heading.name):
            heading.aliases += match.groups()


def _graphtec(table: Table) -> None:
    """The amplifier settings give each channel a signal name."""
    signals = {cells[0]: cells[1] for _, cells in table.layout.title if len(cells) > 1}
    for heading in table.headings:
        if signals.get(heading.name):
            heading.aliases.insert(0, signals[heading.name])


def _hoboconnect(table: Table) -> None:
    table.notes.append("HOBOconnect can name a zone that its clock did not keep, so the name is not used.")


@dataclass(frozen=True)
class Maker:
    name: str
    sign: str  # Searched in the title rows and the row of names.
    adjust: Callable[[Table], None] = lambda _: None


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
    text = "\n".join([*table.title, *(" ".join(cells) for _, cells in table.layout.header[:1])])
    maker = next((maker for maker in MAKERS if re.search(maker.sign, text, re.MULTILINE)), None)
    if maker:
        table.format = maker.name
        maker.adjust(table)
    elif not table.layout.header and _is_campbell_array(table):
        table.format = "Campbell array"
    return table


def _is_campbell_array(table: Table) -> bool:
    """No header; then the array's number, the year, the day of the year, and hhmm."""
    if table.kinds[:4] != [NUMBER] * 4:
        return False
    spans = [(1, 511), (1980, 2100), (1, 366), (0, 2400)]
    columns = [[(number(cell) or (-1, None))[0] for cell in table.sample(at)] for at in range(4)]
    return all(
        sum(low <= value <= high and value % 1 == 0 for value in column) > len(column) / 2
        for column, (low, high) in zip(columns, spans, strict=True)
    )


def unit_column(table: Table, at: int) -> int | None:
    """The column that gives, row by row, the unit of column `at`: hand meters write one after the values."""
    for other in range(at + 1, len(table.headings)):
        cells = table.sample(other)[:10] if table.kinds[other] == WORDS else []
        if cells and 2 * sum(find_unit(cell) is not None for cell in cells) > len(cells):
            return other
    return None
