"""A large .xlsx sheet as a series of small workbooks, since calamine holds all of a sheet that it is given."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import NamedTuple

from ...schemas.diagnostics import error
from ...utils.errors import Refused
from .. import size_limits
from .workbook_metadata import Cell, column_number

CHUNK_BYTES = 2**22
_ROWS_BEGIN = re.compile(rb"<((?:\w+:)?)sheetData>")
_NUMBERED_ROW = re.compile(rb'\s*<(\w+:)?row [^>]*\br="')
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+)(\d+):([A-Z]+)(\d+)"')
_SHARED = re.compile(r"(?i)\.rels$|^\[content_types\]\.xml$|^xl/(workbook|styles|sharedstrings)\.xml$")


class Chunk(NamedTuple):
    workbook: io.BytesIO
    rows: str  # As XML. They keep their numbers.


def is_large(archive: zipfile.ZipFile, member: str) -> bool:
    """Return whether a sheet is large and can be cut into chunks, for which its rows must state their numbers."""
    if archive.getinfo(member).file_size <= 2 * CHUNK_BYTES:
        return False
    with archive.open(member) as stream:
        start = stream.read(2**20)
    begin = _ROWS_BEGIN.search(start)
    return begin is not None and _NUMBERED_ROW.match(start, begin.end()) is not None


def sheet_chunks(archive: zipfile.ZipFile, member: str) -> Iterator[Chunk]:
    shared = {name: archive.read(name) for name in archive.namelist() if _SHARED.search(name)}
    with archive.open(member) as stream:
        text = b""
        while not (begin := _ROWS_BEGIN.search(text)):  # `is_large` has seen it.
            text += stream.read(CHUNK_BYTES)
        head, text = re.sub(rb"<(\w+:)?dimension [^>]*/>", b"", text[: begin.end()]), text[begin.end() :]
        row_end, foot = b"</%srow>" % begin[1], b"</%ssheetData></%sworksheet>" % (begin[1], begin[1])
        for more in chain([b""], iter(partial(stream.read, CHUNK_BYTES), b"")):
            text += more
            if (end := text.rfind(row_end)) >= 0:
                rows, text = text[: end + len(row_end)], text[end + len(row_end) :]
                yield Chunk(_zipped(shared | {member: head + rows + foot}), rows.decode(errors="replace"))
            elif len(text) > size_limits.MAX_UNPACKED_BYTES:
                raise Refused(error("sheet_row_too_large"))
        if b"sheetData>" not in text:
            raise zipfile.BadZipFile


def _zipped(members: dict[str, bytes]) -> io.BytesIO:
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    stream.seek(0)
    return stream


def merged_cells(archive: zipfile.ZipFile, member: str) -> list[tuple[Cell, Cell]]:
    """Return the first and last cell of each merged range. They are listed after the last row."""
    with archive.open(member) as stream:
        text = b""
        while b"mergeCells" not in text and (more := stream.read(CHUNK_BYTES)):
            text = text[-20:] + more
        text += stream.read(size_limits.MAX_UNPACKED_BYTES)
    return [
        ((int(top) - 1, column_number(left.decode()) - 1), (int(bottom) - 1, column_number(right.decode()) - 1))
        for left, top, right, bottom in _MERGED.findall(text)
    ]
