"""One row of cells, and the record of a row or a cell that is left out."""

from dataclasses import dataclass, field

from ...schemas.diagnostics import Diagnostic
from ..cells.kinds import kinds_of


@dataclass(slots=True)  # One is made for every line of an irregular file.
class Row:
    line: int  # In the file or sheet, counted from 1.
    cells: list[str]
    _kinds: tuple[str, ...] | None = field(default=None, repr=False, compare=False)

    @property
    def kinds(self) -> tuple[str, ...]:
        """The kind of each cell. It is worked out once, so the cells must not change afterwards."""
        if self._kinds is None:
            self._kinds = kinds_of(self.cells)
        return self._kinds


@dataclass
class Reject:
    """A row that is left out, or with `column` one of its cells."""

    line: int
    reason: Diagnostic
    value: str | None = None
    column: str | None = None
    routine: bool = False  # Sound files have such rows too, so they are no sign of a misread table.


def filled_length(cells: list[str]) -> int:
    """Return the number of cells, not counting blank ones at the end."""
    length = len(cells)
    while length and not cells[length - 1].strip():
        length -= 1
    return length


def padded(cells: list[str], width: int) -> list[str]:
    """Return exactly `width` cells: cut off, or filled up with blank ones."""
    return cells[:width] + [""] * (width - len(cells))


def excerpt(cells: list[str]) -> str:
    return " | ".join(cells[: filled_length(cells)])[:200]
