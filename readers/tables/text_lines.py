"""Any text file as pieces of UTF-8 with plain line ends."""

import codecs
import re
from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path

import numpy as np

from ...schemas.diagnostics import error
from ...utils.errors import Refused
from ..cells.tidying import CUT
from ..size_limits import MAX_LINE_BYTES
from .text_encodings import SINGLE_BYTE_PAGES

PIECE_BYTES = 8 * 2**20
_RUNS_INTO_ZEROS = re.compile(rb"(?<=[^\r\n\0])\0\0+")
# Byte-order marks of joined files, the padding of SD cards, and DOS's end-of-file mark.
_LITTER = (codecs.BOM_UTF8, b"\0", b"\x1a")


def pieces(path: Path, encoding: str, size: int = PIECE_BYTES) -> Generator[bytes]:
    """Whole lines, about `size` bytes at a time. A last line with no line end comes as a piece of its own."""
    rest = b""
    has_line_feeds = False
    for chunk in _utf8_chunks(path, encoding, size):
        if end := chunk.rfind(b"\n") + 1:
            has_line_feeds = True
            piece, rest = b"".join([rest, memoryview(chunk)[:end]]), chunk[end:]  # With a single copy.
        else:
            rest += chunk
            if not has_line_feeds:  # An old Macintosh file. A final CR may yet prove half of CRLF.
                end = rest.rfind(b"\r", 0, -1) + 1
            piece, rest = rest[:end], rest[end:]
        if len(rest) > MAX_LINE_BYTES:
            rest = re.sub(b"\0\0+", b"\0\0", rest)
        _check_length(piece, rest)
        if piece:
            yield _cleaned(piece)
    rest = _cleaned(rest)
    end = rest.rfind(b"\n") + 1
    for piece in (rest[:end], rest[end:]):
        if piece.strip():
            yield piece


def lines_of(piece: bytes, errors: str = "strict") -> list[str]:
    return piece.decode(errors=errors).removesuffix("\n").split("\n")


def head_lines(path: Path, encoding: str, count: int) -> list[str]:
    with closing(pieces(path, encoding, 2**13)) as stream:
        lines = (line for piece in stream for line in lines_of(piece))
        return list(islice(lines, count))


def _utf8_chunks(path: Path, encoding: str, size: int) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    keeps_ascii = encoding == "utf-8" or encoding in SINGLE_BYTE_PAGES
    with path.open("rb") as stream:
        while chunk := stream.read(size):
            if not (keeps_ascii and chunk.isascii()):
                chunk = decoder.decode(chunk).encode("utf-8", "replace")
            yield chunk


def _cleaned(piece: bytes) -> bytes:
    if 0 in piece:
        marked, cuts = _RUNS_INTO_ZEROS.subn(CUT.encode(), piece)
        if cuts == 1 or 2 * cuts <= piece.count(b"\n"):  # Some loggers pad every line.
            piece = marked
    for litter in _LITTER:
        if litter[0] in piece:  # One byte is found far faster than a run of three.
            piece = piece.replace(litter, b"")
    if b"\r" in piece:
        codes = np.frombuffer(piece, np.uint8)
        if codes[-1] != ord("\r") and (codes[np.flatnonzero(codes == ord("\r")) + 1] == ord("\n")).all():
            return piece.replace(b"\r", b"")  # Several times faster.
        piece = piece.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return piece


def _check_length(piece: bytes, rest: bytes) -> None:
    # A line of twice the limit must cover one of these windows, so no byte-by-byte search is needed.
    windows = range(0, len(piece) - MAX_LINE_BYTES, MAX_LINE_BYTES)
    if len(rest) > MAX_LINE_BYTES or any(_is_endless(piece, start) for start in windows):
        raise Refused(error("line_too_long", limit_mib=MAX_LINE_BYTES >> 20))


def _is_endless(piece: bytes, start: int) -> bool:
    end = start + MAX_LINE_BYTES
    is_padding = piece[start] == 0
    return not is_padding and piece.find(b"\n", start, end) < 0 and piece.find(b"\r", start, end) < 0
