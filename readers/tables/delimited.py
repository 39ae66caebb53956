"""Delimited text. Tidy stretches go through polars; any other is split line by line."""

import re
from collections.abc import Collection, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
import polars as pl

from ...schemas.errors import Refused
from ...schemas.sources import Dialect
from ..cells.kinds import NUMBER, WORDS, kind
from .layout import SAMPLE_ROWS, Layout, Row, filled, find_layout, headings
from .separators import align_names, detect_separator, split_lines
from .table import Fault, Table, block_of, check_width, excerpt
from .text_lines import pieces

_UNFINISHED = "the last line has no line end and seems to be still being written. If it is whole, add one"


def head_lines(path: Path, encoding: str, count: int) -> list[str]:
    with closing(pieces(path, encoding, 2**13)) as stream:
        lines = (line for piece in stream for line in piece.decode().removesuffix("\n").split("\n"))
        return list(islice(lines, count))


def open_delimited(path: Path, encoding: str, dialect: Dialect) -> Table:
    overrides = dialect.separator, dialect.header_line, dialect.first_line
    separator, layout = _as_before(path, encoding, overrides) or _search(path, encoding, dialect, overrides)
    table = Table("delimited text", layout, headings(layout), lambda *_: iter(()), None, encoding, separator)
    if layout.body:
        table.blocks = _Body(path, encoding, separator, table).blocks
    return table


# The head of the last file: its lines, the overrides that applied, and what was found. A logger writes the
# same head every day, and finding the table anew would cost more than parsing it.
_last_head: list[tuple[list[str], object, str, Layout]] = []


def _as_before(path: Path, encoding: str, overrides: object) -> tuple[str, Layout] | None:
    for head, earlier_overrides, separator, layout in _last_head[:]:
        lines = head_lines(path, encoding, len(head) + SAMPLE_ROWS)
        body = list(split_lines(lines[len(head) :], separator, len(head) + 1))
        same = lines[: len(head)] == head and overrides == earlier_overrides
        if same and len(body) == SAMPLE_ROWS and all(filled(cells) for _, cells in body):
            shape, earlier = ([kind(cell) for cell in rows[0][1]] for rows in (body, layout.body))
            if shape == earlier:
                return separator, Layout(list(layout.title), list(layout.header), body)
    return None


def _search(path: Path, encoding: str, dialect: Dialect, overrides: object) -> tuple[str, Layout]:
    skipped = max(dialect.header_line or 0, dialect.first_line or 0)
    for count in (80, 400, 4000):  # Look further only while a long preamble may hide the table.
        lines = head_lines(path, encoding, skipped + count)
        separator, layout = _find(lines, dialect)
        numbers = sum(NUMBER in map(kind, cells) for _, cells in layout.body[-20:])
        if len(lines) < skipped + count or (len(layout.body) >= 20 and (layout.header or numbers == 20)):
            break
    if separator == " ":
        align_names(layout, lines)
    elif layout.header and layout.body:
        kept = Layout(list(layout.title), list(layout.header), layout.body[:1])
        _last_head[:] = [(lines[: layout.body[0][0] - 1], overrides, separator, kept)]
    return separator, layout


def _find(lines: list[str], dialect: Dialect) -> tuple[str, Layout]:
    text = "".join(lines[:50])
    if len(re.findall(r"[\x01-\x08\x0e-\x1f\ufffd]", text)) > 0.05 * len(text) + 2:
        raise Refused("it is not text or a workbook. Export it as CSV with the logger's own program.")
    check_width(max((line.count(mark) for line in lines[:5] for mark in ",;\t"), default=0))
    stated = re.fullmatch(r'"?sep=([,;\t|])"?[,;\t]*', lines[0], re.IGNORECASE) if lines else None
    separator = dialect.separator or (stated[1] if stated else detect_separator(lines))
    rows = list(split_lines(lines, separator))[bool(stated) :]
    check_width(max((len(cells) for _, cells in rows), default=0))
    return separator, find_layout(rows, dialect.header_line, dialect.first_line)


@dataclass
class _Body:
    path: Path
    encoding: str
    separator: str
    table: Table

    def blocks(self, numeric: Collection[int], faults: list[Fault]) -> Iterator[pl.DataFrame]:
        first, line, previous = self.table.layout.body[0][0], 1, b""
        for piece in pieces(self.path, self.encoding):
            if line < first:
                *passed, piece = piece.split(b"\n", first - line)
                line += len(passed)
            if not piece or line < first:
                continue
            if piece.endswith(b"\n"):
                count = _occurrences(piece, "\n")
                block = self._fast(piece, line, count, numeric)
                yield (
                    block
                    if block is not None
                    else self._slow(self._uncut(self._rows(piece, line), numeric, faults), faults)
                )
                line, previous = line + count, piece[-20_000:]
            else:
                yield self._slow(self._last_row(self._rows(piece, line), previous, numeric, faults), faults)

    def _fast(self, piece: bytes, line: int, count: int, numeric: Collection[int]) -> pl.DataFrame | None:
        width = len(self.table.headings)
        cells = len(self.table.layout.body[0][1])
        if self.separator == " " or cells < width:
            return None
        if _occurrences(piece, self.separator) < count * (cells - 1) - (cells - 1) * piece.count(b"\n\n", -4):
            return None  # Some row is short, and may have been cut.
        texts = dict.fromkeys(map(str, range(cells)), pl.String)
        floats = dict.fromkeys(map(str, numeric), pl.Float64)
        points = self.table.decimal == "." or (self.table.decimal is None and self.separator == ",")
        for schema in ({**texts, **floats}, texts) if points and floats else (texts,):
            with suppress(pl.exceptions.PolarsError):
                block = pl.read_csv(piece, has_header=False, separator=self.separator, schema=schema)
                spilled = any(block[str(at)].null_count() < count for at in range(width, cells))
                whole_lines = cells > 1 and block[str(cells - 1)].null_count() == count and piece[:1] == b'"'
                if block.height != count or spilled or whole_lines:
                    return None
                lines = pl.Series("line", np.arange(line, line + count, dtype=np.int64))
                return pl.DataFrame([lines, *block.get_columns()[:width]])
        return None

    def _rows(self, piece: bytes, line: int) -> list[Row]:
        lines = piece.decode(errors="replace").removesuffix("\n").split("\n")
        return list(split_lines(lines, self.separator, line))

    def _slow(self, rows: list[Row], faults: list[Fault]) -> pl.DataFrame:
        width = len(self.table.headings)
        if self.separator == " " and self.table.format != "Campbell array":
            # Between spaces an empty cell leaves no trace, so nothing shows which value is absent.
            needed = max((at + 1 for at, usual in enumerate(self.table.kinds) if usual == NUMBER), default=0)
            reason = f"the row has fewer than {needed} cells, and spaces do not show which is blank"
            short = {line: cells for line, cells in rows if len(cells) < needed}
            faults += [Fault(n, reason, excerpt(cells)) for n, cells in short.items() if NUMBER in map(kind, cells)]
            rows = [(n, cells) for n, cells in rows if n not in short or NUMBER not in map(kind, cells)]
        remarks = self.table.kinds[-1] != NUMBER or 2 * len(self.table.sample(width - 1)) < len(self.table.sample(0))
        return block_of(rows, width, faults, remarks)

    def _uncut(self, rows: list[Row], numeric: Collection[int], faults: list[Fault]) -> list[Row]:
        """A power cut can end a line in the middle of a number, before the logger goes on with the next."""
        for at, (line, cells) in enumerate(rows):
            last = len(cells) - 1
            if last in numeric and at and len(cells) < len(rows[at - 1][1]):
                above = [row[last] for _, row in rows[max(0, at - 20) : at] if len(row) > last]
                if _cut_short(cells[last], above):
                    faults.append(
                        Fault(line, "the line breaks off in this number", cells[last], self.table.label(last))
                    )
                    cells[last] = ""
        return rows

    def _last_row(self, rows: list[Row], previous: bytes, numeric: Collection[int], faults: list[Fault]) -> list[Row]:
        """A last line with no line end is whole only if it has the shape of the lines before it."""
        line, cells = rows[0]
        above = [row for _, row in self._rows(previous, 0)[-20:] if NUMBER in map(kind, row)]
        above = above[1:] if len(previous) == 20_000 else above
        at = len(cells) - 1
        if not above or (at and all(kind(cell) not in (NUMBER, kind(above[-1][0])) for cell in cells)):
            return rows
        if len(cells) < min(map(len, above)):
            if kind(cells[0]) != WORDS or (at == 0 and cells[0][:1].isdigit()):
                faults.append(Fault(line, _UNFINISHED, excerpt(cells)))
                return []
        elif at in numeric and _cut_short(cells[at], [row[at] for row in above if len(row) > at]):
            faults.append(Fault(line, _UNFINISHED, cells[at], self.table.label(at)))
            cells[at] = ""
        return rows


def _occurrences(piece: bytes, character: str) -> int:
    return int(np.count_nonzero(np.frombuffer(piece, np.uint8) == ord(character)))  # Faster than bytes.count.


def _cut_short(cell: str, above: list[str]) -> bool:
    def shape(text: str) -> tuple[int, int]:
        whole, *fraction = re.split(r"[.,]", text.strip().lstrip("+-"), maxsplit=1)
        return len(whole), len(fraction[0]) if fraction else -1

    shapes = [shape(text) for text in above if kind(text) == NUMBER]
    if not shapes or kind(cell) != NUMBER:
        return False
    whole, decimals = shape(cell)
    if decimals == 0 and all(places != 0 for _, places in shapes):
        return True
    if len({places for _, places in shapes}) == 1 and len(shapes) > 2 and shapes[0][1] > 0:
        return decimals < shapes[0][1]  # The logger writes a fixed number of decimals.
    return decimals < 0 and whole < min(digits for digits, _ in shapes) and cell.strip() != "0"
