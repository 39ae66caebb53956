"""The body of delimited text. Tidy stretches go through polars; any other is split line by line."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from ..cells.kinds import has_number
from ..revisions import CAMPBELL_ARRAY
from .damaged_lines import (
    blank_cut_numbers,
    finished_part,
    without_rows_slipped_left,
    without_short_rows,
    without_slipped_rows,
)
from .rows import Fault, Row
from .separators import split_lines
from .table import Table, block_of
from .text_lines import lines_of, pieces

_TAIL_BYTES = 20_000  # Kept of each piece, to judge an unfinished last line by those before it.


@dataclass
class DelimitedBody:
    path: Path
    encoding: str
    separator: str
    table: Table

    def blocks(self, numeric: Collection[int], faults: list[Fault]) -> Iterator[pl.DataFrame]:
        """One frame for each piece of the file: a `BlockReader`."""
        first_line = self.table.layout.body[0].line
        line = 1
        tail = b""
        for piece in pieces(self.path, self.encoding):
            if line < first_line:
                *passed, piece = piece.split(b"\n", first_line - line)
                line += len(passed)
            if not piece or line < first_line:
                continue
            if not piece.endswith(b"\n"):
                yield self._unfinished(piece, line, tail, numeric, faults)
                continue
            count = _occurrences(piece, "\n")
            block = self._through_polars(piece, line, count, numeric)
            if block is None:
                block = self._line_by_line(piece, line, numeric, faults)
            yield block
            line += count
            tail = piece[-_TAIL_BYTES:]

    def _through_polars(self, piece: bytes, line: int, count: int, numeric: Collection[int]) -> pl.DataFrame | None:
        """The piece's `count` lines as a frame. None unless each line is one row of the usual length."""
        width = len(self.table.headings)
        length = len(self.table.layout.body[0].cells)
        if self.separator == " " or length < width:
            return None
        blank_last_lines = piece.count(b"\n\n", -4)
        if _occurrences(piece, self.separator) < (count - blank_last_lines) * (length - 1):
            return None  # Some row is short, and may have been cut.
        block = self._parsed(piece, length, numeric)
        if block is None or block.height != count:
            return None
        spilled = any(block[str(at)].null_count() < count for at in range(width, length))
        quoted_as_one_cell = length > 1 and block[str(length - 1)].null_count() == count and piece.startswith(b'"')
        if spilled or quoted_as_one_cell:
            return None
        lines = pl.Series("line", np.arange(line, line + count, dtype=np.int64))
        return pl.DataFrame([lines, *block.get_columns()[:width]])

    def _parsed(self, piece: bytes, length: int, numeric: Collection[int]) -> pl.DataFrame | None:
        """With floats where polars can read all the numbers itself, else as text."""
        texts = {str(at): pl.String for at in range(length)}
        floats = {str(at): pl.Float64 for at in numeric}
        decimal_points = self.table.decimal == "." or (self.table.decimal is None and self.separator == ",")
        if decimal_points and floats:
            with suppress(pl.exceptions.PolarsError):
                return pl.read_csv(piece, has_header=False, separator=self.separator, schema=texts | floats)
        with suppress(pl.exceptions.PolarsError):
            return pl.read_csv(piece, has_header=False, separator=self.separator, schema=texts)
        return None

    def _line_by_line(self, piece: bytes, line: int, numeric: Collection[int], faults: list[Fault]) -> pl.DataFrame:
        rows = self._rows(piece, line)
        if self.separator != " " and self.table.format != CAMPBELL_ARRAY:
            rows = without_rows_slipped_left(rows, self.table, faults)
        blank_cut_numbers(rows, self.table, numeric, faults)
        return self._block(rows, faults)

    def _unfinished(
        self, piece: bytes, line: int, tail: bytes, numeric: Collection[int], faults: list[Fault]
    ) -> pl.DataFrame:
        """The last line of a file that has no final line end."""
        above = [row.cells for row in self._rows(tail, 0)[-20:] if has_number(row.cells)]
        if len(tail) == _TAIL_BYTES:  # It may begin in the middle of a line.
            above = above[1:]
        (row,) = self._rows(piece, line)
        kept = finished_part(row, above, self.table, numeric, faults)
        return self._block([kept] if kept else [], faults)

    def _rows(self, piece: bytes, line: int) -> list[Row]:
        return split_lines(lines_of(piece, errors="replace"), self.separator, line)

    def _block(self, rows: list[Row], faults: list[Fault]) -> pl.DataFrame:
        if self.separator == " " and self.table.format != CAMPBELL_ARRAY:
            rows = without_short_rows(rows, self.table, faults)
        rows = without_slipped_rows(rows, self.table, faults)
        return block_of(rows, len(self.table.headings))


def _occurrences(piece: bytes, character: str) -> int:
    """Count as bytes.count does, several times faster. A slice at a time stays in the processor's cache."""
    codes, code, size = np.frombuffer(piece, np.uint8), ord(character), 2**18
    return sum(int(np.count_nonzero(codes[start : start + size] == code)) for start in range(0, len(codes), size))
