"""A table's header rows as one heading for each column."""

from ...schemas.units import Unit
from ..cells.headings import Heading, lone_unit, split_unit
from .layout import Layout
from .rows import filled, padded


def headings_of(layout: Layout) -> list[Heading]:
    """The first header row names the columns. Lower ones give their units, and other names for them."""
    width = layout.width
    if not layout.header:
        return [Heading("") for _ in range(width)]
    header = [[" ".join(cell.split()) for cell in padded(row.cells, width)] for row in layout.header]
    groups = _group_row(layout)
    headings, group = [], ""
    for at in range(width):
        name, *lower = [cells[at] for cells in header]
        group = name or group  # A name over several columns stands in the first of them.
        aliases = []
        for cell in lower:
            if cell:
                aliases += [cell, f"{group} {cell}"]
        if groups:
            aliases += _group_aliases(name, groups, at)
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
    """The row just above the names, where it may name groups of columns."""
    if layout.title and filled(layout.title[-1].cells) > 1 and ": " not in layout.title[-1].cells[0]:
        return [cell.strip() for cell in layout.title[-1].cells]
    return None


def _group_aliases(name: str, groups: list[str], at: int) -> list[str]:
    """A group's name stands over the first of its columns."""
    group = next((cell for cell in reversed(groups[: at + 1]) if cell), "")
    aliases = [f"{group} {name}"]
    if at < len(groups) and groups[at]:
        aliases.append(groups[at])
    return aliases
