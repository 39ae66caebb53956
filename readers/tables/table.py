"""The table that a text file or a sheet holds, before its cells are read as numbers and times."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from statistics import mode

import polars as pl

from ...schemas.errors import Refused
from ..cells.headings import Heading
from ..cells.kinds import BLANK, NUMBER, WORDS, kind
from ..cells.numbers import prevailing_mark
from ..size_limits import MAX_COLUMNS
from .layout import SAMPLE_ROWS, Layout, Row, filled


@dataclass
class Fault:
    """A row, or one of its cells, that is left out."""

    line: int
    reason: str
    value: str | None = None
    column: str | None = None


@dataclass
class Table:
    format: str
    layout: Layout
    headings: list[Heading]
    # Frames of `line` and one column for each position ("0", "1", …). Columns are text, except that those
    # asked for as numbers may come as floats. Rows that are left out go into the list.
    blocks: Callable[[Collection[int], list[Fault]], Iterator[pl.DataFrame]]
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    stamp: str = "instant"
    zone: str | None = None
    notes: list[str] = field(default_factory=list)

    @cached_property
    def _samples(self) -> list[list[tuple[str, str]]]:
        rows = [cells for _, cells in self.layout.body[:SAMPLE_ROWS]]
        columns = ([cells[at] for cells in rows if at < len(cells)] for at in range(len(self.headings)))
        return [[(cell, found) for cell in cells if (found := kind(cell)) != BLANK] for cells in columns]

    def sample(self, at: int) -> list[str]:
        """The first cells of a column that are not blank."""
        return [cell for cell, _ in self._samples[at]]

    @cached_property
    def kinds(self) -> list[str]:
        """The most usual kind of cell in each column."""
        columns = [[found for _, found in cells] for cells in self._samples]
        return [max(dict.fromkeys(kinds), key=kinds.count, default=BLANK) for kinds in columns]

    @cached_property
    def decimal(self) -> str | None:
        numbers = (at for at, usual in enumerate(self.kinds) if usual == NUMBER)
        return prevailing_mark(cell for at in numbers for cell in self.sample(at))

    @property
    def title(self) -> list[str]:
        return [" ".join(cell.strip() for cell in cells if cell.strip()) for _, cells in self.layout.title]

    def label(self, at: int) -> str:
        return self.headings[at].name or str(at + 1)


def check_width(width: int) -> None:
    if width > MAX_COLUMNS:
        raise Refused(
            f"a row has {width:,} cells, over the limit of {MAX_COLUMNS:,} columns. "
            "Save the table with one row for each time."
        )


def block_of(rows: list[Row], width: int, faults: list[Fault], ends_in_words: bool = False) -> pl.DataFrame:
    """Rows as a frame of text. A row that is too long is left out, unless what spills over is a remark."""
    lines, kept = [], []
    usual = mode(len(cells) for _, cells in rows[:100]) if rows else 0
    for line, cells in rows:
        if len(cells) > width and (filled(cells) > width or len(cells) > usual):
            last, spilled = kind(cells[width - 1]), kind(cells[width])
            if last != WORDS and (spilled == NUMBER or (ends_in_words and last == NUMBER)):
                reason = (
                    f"the row has {len(cells)} cells under {width} headings, so its values may have "
                    "slipped sideways. Look for a decimal comma or a lost line end"
                )
                faults.append(Fault(line, reason, excerpt(cells)))
                continue
        lines.append(line)
        kept.append(cells if len(cells) == width else [*cells, *[""] * width][:width])
    columns = zip(*kept, strict=True) if kept else [()] * width
    texts = [pl.Series(str(at), cells, pl.String) for at, cells in enumerate(columns)]
    return pl.DataFrame([pl.Series("line", lines, pl.Int64), *texts])


def excerpt(cells: list[str]) -> str:
    return " | ".join(cells[: filled(cells)])[:200]
