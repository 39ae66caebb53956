"""The body of delimited text. Regular chunks go through polars; any other is split line by line."""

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
    trusted_last_row,
    without_rows_slipped_left,
    without_short_rows,
    without_slipped_rows,
)
from .rows import Reject, Row
from .separators import split_lines
from .table import Table, block_of
from .text_lines import line_chunks, lines_of

_TAIL_BYTES = 20_000  # Kept of each chunk, to judge an unfinished last line by those before it.


@dataclass
class DelimitedBody:
    path: Path
    encoding: str
    separator: str
    table: Table

    def blocks(self, numeric: Collection[int], rejects: list[Reject]) -> Iterator[pl.DataFrame]:
        """Yield one frame for each chunk of the file, as a `BlockReader` does."""
        first_line = self.table.layout.body[0].line
        line = 1
        tail = b""
        for chunk in line_chunks(self.path, self.encoding):
            if line < first_line:
                *passed, chunk = chunk.split(b"\n", first_line - line)
                line += len(passed)
            if not chunk or line < first_line:
                continue
            if not chunk.endswith(b"\n"):
                yield self._unfinished(chunk, line, tail, numeric, rejects)
                continue
            count = _occurrences(chunk, "\n")
            block = self._through_polars(chunk, line, count, numeric)
            if block is None:
                block = self._line_by_line(chunk, line, numeric, rejects)
            yield block
            line += count
            tail = chunk[-_TAIL_BYTES:]

    def _through_polars(self, chunk: bytes, line: int, count: int, numeric: Collection[int]) -> pl.DataFrame | None:
        """Parse the chunk's `count` lines with polars, or return None unless each is one row of the usual length."""
        width = len(self.table.headings)
        length = len(self.table.layout.body[0].cells)
        if self.separator == " " or length < width:
            return None
        blank_last_lines = chunk.count(b"\n\n", -4)
        if _occurrences(chunk, self.separator) < (count - blank_last_lines) * (length - 1):
            return None  # Some row is short, and may have been cut.
        block = self._parsed(chunk, length, numeric)
        if block is None or block.height != count:
            return None
        spilled = any(block[str(position)].null_count() < count for position in range(width, length))
        quoted_as_one_cell = length > 1 and block[str(length - 1)].null_count() == count and chunk.startswith(b'"')
        if spilled or quoted_as_one_cell:
            return None
        lines = pl.Series("line", np.arange(line, line + count, dtype=np.int64))
        return pl.DataFrame([lines, *block.get_columns()[:width]])

    def _parsed(self, chunk: bytes, length: int, numeric: Collection[int]) -> pl.DataFrame | None:
        """Parse a chunk with floats where polars can read all the numbers itself, else as text."""
        texts = {str(position): pl.String for position in range(length)}
        floats = {str(position): pl.Float64 for position in numeric}
        decimal_points = self.table.decimal == "." or (self.table.decimal is None and self.separator == ",")
        if decimal_points and floats:
            with suppress(pl.exceptions.PolarsError):
                return pl.read_csv(chunk, has_header=False, separator=self.separator, schema=texts | floats)
        with suppress(pl.exceptions.PolarsError):
            return pl.read_csv(chunk, has_header=False, separator=self.separator, schema=texts)
        return None

    def _line_by_line(self, chunk: bytes, line: int, numeric: Collection[int], rejects: list[Reject]) -> pl.DataFrame:
        rows = self._rows(chunk, line)
        if self.separator != " " and self.table.format != CAMPBELL_ARRAY:
            rows = without_rows_slipped_left(rows, self.table, rejects)
        blank_cut_numbers(rows, self.table, numeric, rejects)
        return self._block(rows, rejects)

    def _unfinished(
        self, chunk: bytes, line: int, tail: bytes, numeric: Collection[int], rejects: list[Reject]
    ) -> pl.DataFrame:
        """Read the last line of a file that has no final line end."""
        above = [row.cells for row in self._rows(tail, 0)[-20:] if has_number(row.cells)]
        if len(tail) == _TAIL_BYTES:  # It may begin in the middle of a line.
            above = above[1:]
        (row,) = self._rows(chunk, line)
        kept = trusted_last_row(row, above, self.table, numeric, rejects)
        return self._block([kept] if kept else [], rejects)

    def _rows(self, chunk: bytes, line: int) -> list[Row]:
        return split_lines(lines_of(chunk, errors="replace"), self.separator, line)

    def _block(self, rows: list[Row], rejects: list[Reject]) -> pl.DataFrame:
        if self.separator == " " and self.table.format != CAMPBELL_ARRAY:
            rows = without_short_rows(rows, self.table, rejects)
        rows = without_slipped_rows(rows, self.table, rejects)
        return block_of(rows, len(self.table.headings))


def _occurrences(chunk: bytes, character: str) -> int:
    """Count as bytes.count does, several times faster. A slice at a time stays in the processor's cache."""
    codes, code, size = np.frombuffer(chunk, np.uint8), ord(character), 2**18
    return sum(int(np.count_nonzero(codes[start : start + size] == code)) for start in range(0, len(codes), size))
