"""A table's header rows as one heading for each column."""

from ...schemas.units import Unit
from ..cells.headings import Heading, lone_unit, split_unit
from .layout import Layout
from .rows import filled_length, padded


def headings_of(layout: Layout) -> list[Heading]:
    """Make a heading for each column. The first header row names it, and lower ones give its unit and aliases."""
    width = layout.width
    if not layout.header:
        return [Heading("") for _ in range(width)]
    header = [[" ".join(cell.split()) for cell in padded(row.cells, width)] for row in layout.header]
    groups = _group_row(layout)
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
        headings.append(Heading(name, aliases, split_unit(name).unit or _unit_below(lower)))
    return headings


def _unit_below(lower: list[str]) -> Unit | None:
    for depth, cell in enumerate(lower):
        unit = lone_unit(cell) or split_unit(cell).unit
        # In the row under the units, a logger's "Min" is a minimum.
        if unit and (depth == 0 or unit.kind != "time"):
            return unit
    return None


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
