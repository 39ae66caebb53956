"""Any text file as pieces of UTF-8 with plain line ends."""

import codecs
import re
from collections.abc import Generator
from pathlib import Path

from ...schemas.errors import Refused
from ..size_limits import MAX_LINE_BYTES

PIECE_BYTES = 8 * 2**20
# Tried in turn on a header that is not UTF-8, until the settings' column names appear in it.
CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1256", "cp1257", "cp1254", "cp1253", "cp850", "cp437")
CODE_PAGES += ("mac_roman", "cp932", "gbk", "cp949", "cp950")

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# Byte-order marks of joined files, the padding of SD cards, and DOS's end-of-file mark.
_LITTER = (codecs.BOM_UTF8, b"\0", b"\x1a")


def detect_encoding(head: bytes, names: list[str]) -> str:
    """The encoding of a file that begins with `head` and should hold columns called `names`."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[:2000:2], head[1:2000:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros) and letters.count(0) < 0.1 * len(letters):
            return encoding
    if head.isascii():
        return "utf-8"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
        return "utf-8"
    except UnicodeDecodeError:
        return _code_page(head[:20_000], names)


def _code_page(head: bytes, names: list[str]) -> str:
    # Digits are the same in all of these, so a wrong guess can cost a column's name but never a value.
    foreign = [name.casefold() for name in names if not name.isascii()]
    if foreign:
        return max(CODE_PAGES, key=lambda page: sum(n in head.decode(page, "replace").casefold() for n in foreign))
    if re.search(rb"[\x80-\xff]{4}", head):  # Whole words outside ASCII: not a Western language.
        from charset_normalizer import from_bytes

        words = b" ".join(re.findall(rb"[^\s,;]*[\x80-\xff][^\s,;]*", head))
        if best := from_bytes(words, cp_isolation=list(CODE_PAGES)).best():
            return best.encoding
    return "cp1252"


def pieces(path: Path, encoding: str, size: int = PIECE_BYTES) -> Generator[bytes]:
    """Whole lines, about `size` bytes at a time. A last line with no line end comes as a piece of its own."""
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    rest, lines_ended = b"", False
    with path.open("rb") as stream:
        while raw := stream.read(size):
            if not (encoding in ("utf-8", *CODE_PAGES[:10]) and raw.isascii()):
                raw = decoder.decode(raw).encode("utf-8", "replace")
            piece = rest + raw
            end = piece.rfind(b"\n") + 1
            lines_ended = lines_ended or end > 0
            if not lines_ended:  # An old Macintosh file. A final CR may yet prove half of CRLF.
                end = piece.rfind(b"\r", 0, -1) + 1
            piece, rest = piece[:end], piece[end:]
            if len(rest) > MAX_LINE_BYTES:
                rest = rest.replace(b"\0", b"")
            _check_length(piece, rest)
            if piece:
                yield _tidy(piece)
    rest = _tidy(rest)
    end = rest.rfind(b"\n") + 1
    yield from filter(bytes.strip, (rest[:end], rest[end:]))


def _tidy(piece: bytes) -> bytes:
    for litter in _LITTER:
        if litter[:1] in piece:
            piece = piece.replace(litter, b"")
    if b"\r" in piece:
        piece = piece.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return piece


def _check_length(piece: bytes, rest: bytes) -> None:
    # A line of twice the limit must cover one of these windows, so no byte-by-byte search is needed.
    windows = range(0, len(piece) - MAX_LINE_BYTES, MAX_LINE_BYTES)
    endless = (
        piece.find(b"\n", at, at + MAX_LINE_BYTES) < 0
        and piece.find(b"\r", at, at + MAX_LINE_BYTES) < 0
        and piece[at] != 0
        for at in windows
    )
    if len(rest) > MAX_LINE_BYTES or any(endless):
        raise Refused(
            f"a line is longer than the limit of {MAX_LINE_BYTES >> 20} MiB, so this is no logger table. "
            "Export it again as CSV, or keep it out of the source's files pattern."
        )
