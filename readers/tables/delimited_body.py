"""The body of delimited text. Regular chunks go through polars; any other is split line by line."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from .rows import Reject, Row
from .separators import split_lines
from .table import Table
from .text_lines import line_chunks, lines_of
from .text_rows import checked_block, unfinished_block

_TAIL_BYTES = 20_000  # Kept of each chunk, to judge the next lines by those before them.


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
                (row,) = self._rows(chunk, line)
                yield unfinished_block(row, self._rows_above(tail, line), self.table, numeric, rejects)
                continue
            count = _occurrences(chunk, "\n")
            block = self._through_polars(chunk, line, count, numeric)
            if block is None:
                block = checked_block(
                    self._rows(chunk, line), self._rows_above(tail, line), self.table, numeric, rejects
                )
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
        spare_separators = _occurrences(chunk, self.separator) - (count - blank_last_lines) * (length - 1)
        if spare_separators < 0:
            return None  # Some row is short, and may have been cut.
        block = self._parsed(chunk, length, numeric)
        if block is None or block.height != count:
            return None
        if block[str(length - 1)].null_count() > blank_last_lines and spare_separators != self._within_cells(
            block, chunk
        ):
            return None  # Separators in remarks, or in a longer row, make up for those that a short row lacks.
        spilled = any(block[str(position)].null_count() < count for position in range(width, length))
        quoted_as_one_cell = length > 1 and block[str(length - 1)].null_count() == count and chunk.startswith(b'"')
        if spilled or quoted_as_one_cell:
            return None
        lines = pl.Series("line", np.arange(line, line + count, dtype=np.int64))
        return pl.DataFrame([lines, *block.get_columns()[:width]])

    def _within_cells(self, block: pl.DataFrame, chunk: bytes) -> int:
        """Count the separators that stand within quotes."""
        texts = [cells for cells in block if cells.dtype == pl.String] if b'"' in chunk else []
        return sum(int(cells.str.count_matches(self.separator, literal=True).sum()) for cells in texts)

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

    def _rows(self, chunk: bytes, line: int) -> list[Row]:
        return split_lines(lines_of(chunk, errors="replace"), self.separator, line)

    def _rows_above(self, tail: bytes, line: int) -> list[Row]:
        rows = self._rows(tail, line - tail.count(b"\n")) if tail else []
        return rows[len(tail) == _TAIL_BYTES :][-20:]  # The tail may begin in the middle of a line.


def _occurrences(chunk: bytes, character: str) -> int:
    """Count as bytes.count does, several times faster. A slice at a time stays in the processor's cache."""
    codes, code, size = np.frombuffer(chunk, np.uint8), ord(character), 2**18
    return sum(int(np.count_nonzero(codes[start : start + size] == code)) for start in range(0, len(codes), size))
