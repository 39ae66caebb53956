"""Which encoding a text file has."""

import codecs
import re

from charset_normalizer import from_bytes

SINGLE_BYTE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1256",
    "cp1257",
    "cp1254",
    "cp1253",
    "cp850",
    "cp437",
    "mac_roman",
)
# Tried in turn on a header that is not UTF-8, until the settings' column names appear in it.
_CODE_PAGES = (*SINGLE_BYTE_PAGES, "cp932", "gbk", "cp949", "cp950")
# UTF-32 comes first, because its mark begins like that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def detect_encoding(head: bytes, names: list[str]) -> str:
    """Return the encoding of a file that begins with `head` and should hold columns called `names`."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    even = head[:2000:2]
    odd = head[1:2000:2]
    if _is_utf16(high_bytes=odd, low_bytes=even):
        return "utf-16-le"
    if _is_utf16(high_bytes=even, low_bytes=odd):
        return "utf-16-be"
    if head.isascii() or _is_utf8(head):
        return "utf-8"
    return _code_page(head[:20_000], names)


def _is_utf16(high_bytes: bytes, low_bytes: bytes) -> bool:
    """Return whether bytes alternate as in UTF-16, where the high byte of every digit and Latin letter is zero."""
    return high_bytes.count(0) > 0.6 * len(high_bytes) and low_bytes.count(0) < 0.1 * len(low_bytes)


def _is_utf8(head: bytes) -> bool:
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)  # The head may end within a character.
    except UnicodeDecodeError:
        return False
    return True


def _code_page(head: bytes, names: list[str]) -> str:
    # Digits are the same in all of these, so a wrong guess can cost a column's name but never a value.
    foreign = [name.casefold() for name in names if not name.isascii()]

    def names_found(page: str) -> int:
        text = head.decode(page, "replace").casefold()
        return sum(name in text for name in foreign)

    if foreign:
        return max(_CODE_PAGES, key=names_found)
    if re.search(rb"[\x80-\xff]{4}", head):  # Whole words outside ASCII: not a Western language.
        words = b" ".join(re.findall(rb"[^\s,;]*[\x80-\xff][^\s,;]*", head))
        if best := from_bytes(words, cp_isolation=list(_CODE_PAGES)).best():
            return best.encoding
    return "cp1252"
