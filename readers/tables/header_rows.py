"""A table's header rows as one heading for each column."""

import re

from ...schemas.units import Unit, find_unit
from ..cells.headings import BRACKETS, Heading, lone_unit, split_unit
from ..cells.kinds import WORDS, has_number, kind
from ..cells.unknown_units import (
    fraction_of_unit,
    multiplied_unit,
    unit_among_words,
    unit_before_label,
    units_within,
    unknown_unit_in,
    unknown_unit_of_label,
)
from .layout import Layout, is_unit_row
from .rows import filled_length, padded

_NEAR_TITLE_ROWS = 3
_PER_AREA = re.compile(
    r"(?i)(?:/|(?<![a-z])(?:per|pro|por|par))[ _]?(?:m\^?[2²]|(?:unit[ _])?area|sq)"
)  # Beside the unit.
_STANDARD_AIR = re.compile(r"(?i)(?<![a-z])(?:[sn]tp(?![a-z])|(?:norm(?:al)?|standard)[ _-]?(?:air|luft|vol))")


def headings_of(layout: Layout) -> list[Heading]:
    """Make a heading for each column. The first header row names it, and lower ones give its unit and aliases."""
    width = layout.width
    if not layout.header:
        return [Heading("") for _ in range(width)]
    header = [[" ".join(cell.split()) for cell in padded(row.cells, width)] for row in layout.header]
    groups = _group_row(layout)
    unit_row = next((cells for cells in header[1:] if is_unit_row(cells)), [""] * width)
    group_rows = [padded(groups, width), *header] if groups and not has_number(groups) else header
    in_title = _units_in_title(layout)
    headings, group = [], ""
    for position in range(width):
        name, *lower = [cells[position] for cells in header]
        group = name or group  # A name over several columns stands in the first of them.
        aliases = []
        for cell in lower:
            if cell:
                aliases += [cell, f"{group} {cell}"]
        if groups:
            aliases += _group_aliases(name, groups, position)
        heading = _with_unit(Heading(name, aliases), lower)
        if not heading.unit:
            state_unit(heading, unit_row[position])
        if not (heading.unit or heading.possible_units):
            within = [unit for text in (name, *lower) for unit in units_within(text)]
            heading.possible_units = [*within, *_units_of_groups(group_rows, position), *in_title]
        headings.append(heading)
    return headings


def state_unit(heading: Heading, label: str) -> None:
    """Give a heading the unit of a label that the file keeps for units, whether or not sunrig knows it."""
    if not label.strip() or heading.unknown_unit:
        return
    if fraction := fraction_of_unit(label):
        heading.possible_units = [fraction]
    elif unit := unit_among_words(label):
        heading.unit = unit
    else:
        heading.unknown_unit = unknown_unit_of_label(label)


def _with_unit(heading: Heading, lower: list[str]) -> Heading:
    """Set the unit that a column's own cells state. A cell that holds only a unit outranks the end of a name."""
    texts = [heading.name, *lower]
    whole_name = lone_unit(heading.name) if "/" in heading.name else None  # "W/m2" is no W in m2.
    in_name = whole_name or split_unit(heading.name).unit or unit_before_label(heading.name)
    below = _unit_below(lower)
    is_contradicted = in_name and below and in_name.kind == below.kind and BRACKETS.search(heading.name)
    heading.unit = below if any(map(lone_unit, lower)) and below and not is_contradicted else in_name or below
    if heading.unit and heading.unit.kind.endswith("flow") and _PER_AREA.search(split_unit(heading.name).name):
        heading.unit = find_unit(f"{heading.unit.name}/m2") or heading.unit
    if heading.unit and heading.unit.kind == "volume flow" and _STANDARD_AIR.search(heading.name):
        heading.unit = find_unit(f"standard {heading.unit.name}") or heading.unit
    heading.possible_units = [unit for text in texts if (unit := fraction_of_unit(text))]
    # A multiplier counts beside a known unit too, unless it is part of that.
    doubtful = [text for text in texts if not heading.unit or _is_multiplied(text, heading.unit)]
    doubtful += [f"[{cell}]" for cell in lower if not heading.unit]
    heading.unknown_unit = next(filter(None, map(unknown_unit_in, doubtful)), None)
    if heading.unit and heading.possible_units and heading.possible_units[0].kind == heading.unit.kind:
        heading.unit = heading.possible_units[0]  # "T (°C)" over "0.1 °C".
    return heading


def _is_multiplied(text: str, unit: Unit) -> bool:
    multiplied = multiplied_unit(text)
    return multiplied is not None and multiplied[0] == unit


def _unit_below(lower: list[str]) -> Unit | None:
    for find in (lone_unit, lambda cell: split_unit(cell).unit):
        for depth, cell in enumerate(lower):
            unit = find(cell)
            # In the row under the units, a logger's "Min" is a minimum.
            if unit and (depth == 0 or unit.kind != "time"):
                return unit
    return None


def _units_of_groups(rows: list[list[str]], position: int) -> list[Unit]:
    """Return the units of the headings that span this column. Each stands in its first column, with names under it."""
    units = []
    for depth, cells in enumerate(rows):
        first = next((other for other in range(position, -1, -1) if cells[other]), None)
        if first is not None and any(below[first] and below[position] for below in rows[depth + 1 :]):
            units.append(lone_unit(cells[first]) or split_unit(cells[first]).unit)
    return [unit for unit in units if unit]


def _units_in_title(layout: Layout) -> list[Unit]:
    """Return the units of titles such as `All temperatures in °F`. `Inlet at 140 °F` gives a value, and no unit."""
    filled = ([cell.strip() for cell in row.cells if cell.strip()] for row in layout.title[-_NEAR_TITLE_ROWS:])
    titles = [split_unit(cells[0]) for cells in filled if len(cells) == 1 and kind(cells[0]) == WORDS]
    return [unit for name, unit in titles if unit and not name.rstrip()[-1:].isdigit()]


def _group_row(layout: Layout) -> list[str] | None:
    """Return the row just above the names, where it may name groups of columns."""
    if layout.title and filled_length(layout.title[-1].cells) > 1 and ": " not in layout.title[-1].cells[0]:
        return [cell.strip() for cell in layout.title[-1].cells]
    return None


def _group_aliases(name: str, groups: list[str], position: int) -> list[str]:
    """Return a column's names with that of its group, which stands over the first of its columns."""
    group = next((cell for cell in reversed(groups[: position + 1]) if cell), "")
    aliases = [f"{group} {name}"]
    if position < len(groups) and groups[position]:
        aliases.append(groups[position])
    return aliases
