"""The table that a text file or a sheet holds, before its cells are read, and which sheets the settings ask for."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest

import polars as pl

from ...schemas.diagnostics import Diagnostic, error, info
from ...schemas.sources import Dialect
from ...utils.errors import Refused
from ..cells.headings import Heading
from ..cells.kinds import BLANK, NUMBER
from ..cells.numbers import prevailing_mark
from ..cells.vocabulary import words_of
from ..pc_clock import PcClock
from ..remedies import suggestion
from ..revisions import WORKBOOK
from ..size_limits import check_width
from .header_rows import headings_of
from .layout import SAMPLE_ROWS, Layout, find_layout, lines_to_skip
from .rows import Reject, Row, padded
from .sheet_names import ALL_SHEETS, is_sheet
from .transposed import transpose_if_needed

# Gives a table's body as frames of `line` and one column for each position ("0", "1", …). Columns are text,
# except that the positions asked for as numbers may come as floats. Rows that are left out go into the list.
BlockReader = Callable[[Collection[int], list[Reject]], Iterable[pl.DataFrame]]


def _no_blocks(numeric: Collection[int], rejects: list[Reject]) -> list[pl.DataFrame]:
    return []


@dataclass
class Table:
    format: str
    layout: Layout
    headings: list[Heading]
    blocks: BlockReader = _no_blocks
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    stamp: str = "instant"  # Or "start" or "end", where rows are means over a step.
    notes: list[Diagnostic] = field(default_factory=list)
    member: str | None = None  # Of an archive.
    sibling_sheets: list[str] = field(default_factory=list)  # Their names may show the order of a date.
    counts_from_1904: bool = False
    uncalculated: dict[int, int] = field(default_factory=dict)  # For each column, the first line with such a formula.
    reason_if_empty: Diagnostic | None = None  # Where a table with no rows is no ordinary start of a log.
    pc_clock: PcClock = field(default_factory=PcClock)  # The only source of the present time for its readers.

    @property
    def place(self) -> str:
        """Where in its file it is, for messages."""
        places = {"member": self.member, "sheet" if self.format == WORKBOOK else "table": self.sheet}
        return ", ".join(f'{word} "{name}"' for word, name in places.items() if name)

    @cached_property
    def _samples(self) -> list[tuple[list[str], str]]:
        """For each column, its first cells that are not blank, and their most usual kind."""
        rows = self.layout.body[:SAMPLE_ROWS]
        cells = zip_longest(*(row.cells for row in rows), fillvalue="")
        patterns = {row.kinds for row in rows}
        if len(patterns) == 1 and BLANK not in rows[0].kinds:  # The usual case, at a fifth of the cost.
            samples = list(zip(map(list, cells), rows[0].kinds, strict=True))
        else:
            samples = list(map(_sample, cells, zip_longest(*(row.kinds for row in rows), fillvalue=BLANK)))
        samples = samples[: len(self.headings)]
        return samples + [([], BLANK)] * (len(self.headings) - len(samples))

    def sample(self, position: int) -> list[str]:
        """Return the first cells of a column that are not blank."""
        return self._samples[position][0]

    @cached_property
    def kinds(self) -> list[str]:
        """The most usual kind of cell in each column."""
        return [usual for _, usual in self._samples]

    def columns_of(self, *kinds: str) -> list[int]:
        """Return the positions of the columns that usually hold one of these kinds."""
        return [position for position, usual in enumerate(self.kinds) if usual in kinds]

    @cached_property
    def decimal(self) -> str | None:
        """The decimal mark that the first rows prove. A reader that knows better assigns to it."""
        return prevailing_mark(cell for position in self.columns_of(NUMBER) for cell in self.sample(position))

    @property
    def title(self) -> list[str]:
        return [" ".join(cell.strip() for cell in row.cells if cell.strip()) for row in self.layout.title]

    def words(self, position: int) -> str:
        """Return the words of a column's name, as the vocabulary takes them."""
        return words_of(self.headings[position].name)

    def label(self, position: int) -> str:
        return self.headings[position].name or str(position + 1)


def _sample(cells: tuple[str, ...], kinds: tuple[str, ...]) -> tuple[list[str], str]:
    distinct = [kind for kind in dict.fromkeys(kinds) if kind != BLANK]  # In order, so that a tie goes to the first.
    not_blank = [cell for cell, kind in zip(cells, kinds, strict=True) if kind != BLANK]
    return not_blank, max(distinct, key=kinds.count, default=BLANK)


def table_of(rows: list[Row], dialect: Dialect, format: str, sheet: str | None = None) -> Table:
    """Find the table in a grid that is already in memory."""
    check_width(max((len(row.cells) for row in rows), default=0))
    transposed = None if lines_to_skip(dialect) else transpose_if_needed(rows)
    if transposed:
        rows = transposed.rows
    layout = find_layout(rows[: lines_to_skip(dialect) + 400], dialect.header_line, dialect.first_line)
    headings = headings_of(layout)
    notes = []
    if transposed:
        layout.title = transposed.title + layout.title
        notes.append(info("time_runs_along_columns"))
    width = len(headings)
    body = []
    if layout.body:
        first_line = layout.body[0].line
        body = [row for row in rows if row.line >= first_line]

    def blocks(numeric: Collection[int], rejects: list[Reject]) -> list[pl.DataFrame]:
        # A cell cannot slip sideways in a grid, so whatever stands beside the table is simply not read.
        return [block_of(body, width)]

    return Table(format, layout, headings, blocks, sheet, notes=notes)


def block_of(rows: list[Row], width: int) -> pl.DataFrame:
    """Return rows as a frame of text, cut off or filled up to `width` columns."""
    lines = pl.Series("line", [row.line for row in rows], pl.Int64)
    grid = [row.cells if len(row.cells) == width else padded(row.cells, width) for row in rows]
    columns = zip(*grid, strict=True) if grid else [()] * width
    texts = [pl.Series(str(position), cells, pl.String) for position, cells in enumerate(columns)]
    return pl.DataFrame([lines, *texts])


def rows_of(block: pl.DataFrame) -> Iterator[Row]:
    """Yield a frame's rows as text again."""
    for line, *cells in block.rows():
        yield Row(line, ["" if cell is None else str(cell) for cell in cells])


class NoSuchSheet(Refused):
    """No sheet has the name or position."""


def chosen_sheets(names: list[str], wanted: str | int | None, called: str = "sheet") -> list[str]:
    if wanted in (None, ALL_SHEETS):
        return names
    for position, name in enumerate(names, 1):
        by_name = isinstance(wanted, str) and is_sheet(name, wanted)
        if by_name or wanted == position:
            return [name]
    raise NoSuchSheet(
        error(
            "no_such_sheet",
            kind=called,
            name=wanted,
            suggestion=suggestion(str(wanted), names),
            setting=info("sheet_setting"),
        )
    )
