"""Read any text file as chunks of UTF-8 with plain line ends."""

import codecs
import re
from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path

import numpy as np

from ...schemas.diagnostics import error
from ...utils.errors import Refused
from ..cells.normalize import CUT
from ..size_limits import MAX_LINE_BYTES
from .text_encodings import SINGLE_BYTE_PAGES

CHUNK_BYTES = 8 * 2**20
_RUNS_INTO_ZEROS = re.compile(rb"(?<=[^\r\n\0])\0\0+")
# Byte-order marks of joined files, the padding of SD cards, and DOS's end-of-file mark.
_IGNORED = (codecs.BOM_UTF8, b"\0", b"\x1a")


def line_chunks(path: Path, encoding: str, size: int = CHUNK_BYTES) -> Generator[bytes]:
    """Yield whole lines, about `size` bytes at a time. A last line with no line end is a chunk of its own."""
    rest = b""
    has_line_feeds = False
    for data in _utf8_chunks(path, encoding, size):
        if end := data.rfind(b"\n") + 1:
            has_line_feeds = True
            chunk, rest = b"".join([rest, memoryview(data)[:end]]), data[end:]  # With a single copy.
        else:
            rest += data
            if not has_line_feeds:  # An old Macintosh file. A final CR may yet prove half of CRLF.
                end = rest.rfind(b"\r", 0, -1) + 1
            chunk, rest = rest[:end], rest[end:]
        if len(rest) > MAX_LINE_BYTES:
            rest = re.sub(b"\0\0+", b"\0\0", rest)
        _check_length(chunk, rest)
        if chunk:
            yield _cleaned(chunk)
    rest = _cleaned(rest)
    end = rest.rfind(b"\n") + 1
    for chunk in (rest[:end], rest[end:]):
        if chunk.strip():
            yield chunk


def lines_of(chunk: bytes, errors: str = "strict") -> list[str]:
    return chunk.decode(errors=errors).removesuffix("\n").split("\n")


def head_lines(path: Path, encoding: str, count: int) -> list[str]:
    with closing(line_chunks(path, encoding, 2**13)) as stream:
        lines = (line for chunk in stream for line in lines_of(chunk))
        return list(islice(lines, count))


def _utf8_chunks(path: Path, encoding: str, size: int) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    keeps_ascii = encoding == "utf-8" or encoding in SINGLE_BYTE_PAGES
    with path.open("rb") as stream:
        while data := stream.read(size):
            if not (keeps_ascii and data.isascii()):
                data = decoder.decode(data).encode("utf-8", "replace")
            yield data


def _cleaned(chunk: bytes) -> bytes:
    if 0 in chunk:
        marked, cuts = _RUNS_INTO_ZEROS.subn(CUT.encode(), chunk)
        if cuts == 1 or 2 * cuts <= chunk.count(b"\n"):  # Some loggers pad every line.
            chunk = marked
    for ignored in _IGNORED:
        if ignored[0] in chunk:  # One byte is found far faster than a run of three.
            chunk = chunk.replace(ignored, b"")
    if b"\r" in chunk:
        codes = np.frombuffer(chunk, np.uint8)
        if codes[-1] != ord("\r") and (codes[np.flatnonzero(codes == ord("\r")) + 1] == ord("\n")).all():
            return chunk.replace(b"\r", b"")  # Several times faster.
        chunk = chunk.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return chunk


def _check_length(chunk: bytes, rest: bytes) -> None:
    # A line of twice the limit must cover one of these windows, so no byte-by-byte search is needed.
    windows = range(0, len(chunk) - MAX_LINE_BYTES, MAX_LINE_BYTES)
    if len(rest) > MAX_LINE_BYTES or any(_is_endless(chunk, start) for start in windows):
        raise Refused(error("line_too_long", limit_mib=MAX_LINE_BYTES >> 20))


def _is_endless(chunk: bytes, start: int) -> bool:
    end = start + MAX_LINE_BYTES
    is_padding = chunk[start] == 0
    return not is_padding and chunk.find(b"\n", start, end) < 0 and chunk.find(b"\r", start, end) < 0
