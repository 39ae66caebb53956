"""Open a file by what it holds, whatever its name says."""

import re
from pathlib import Path

from ...schemas.errors import Refused
from ...schemas.sources import Dialect
from ..size_limits import MAX_UNPACKED_BYTES, check_size
from .delimited import open_delimited
from .html_tables import open_markup
from .labview import open_labview
from .makers import recognise
from .table import Table
from .text_encodings import detect_encoding
from .text_lines import pieces
from .workbook import open_workbook

_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # A zip archive (.xlsx, .ods), and .xls.
_MARKUP_START = re.compile(r"(?is)<(!doctype|html|table|\?xml|meta|head|body)")


def open_tables(path: Path, dialect: Dialect, names: list[str]) -> list[Table]:
    """The file's table, or one for each sheet. `names` are the columns expected, a clue to the code page."""
    check_size(path.stat().st_size)
    with path.open("rb") as stream:
        head = stream.read(2**16)
    if head and not head.strip(b"\0"):
        raise Refused("it begins with nothing but zero bytes, as a power cut leaves. Download it again.")
    if head.startswith(_WORKBOOK_STARTS):
        return [recognise(table) for table in open_workbook(path, dialect)]
    encoding = dialect.encoding or detect_encoding(head, names)
    try:
        return [_open_text(path, head, encoding, dialect)]
    except UnicodeError:
        raise Refused(f"it is not {encoding} text. Correct encoding in the source, or leave it out.") from None


def _open_text(path: Path, head: bytes, encoding: str, dialect: Dialect) -> Table:
    start = head[:4000].decode(encoding, "replace").lstrip("\ufeff \r\n")
    if start.startswith("LabVIEW Measurement"):
        return open_labview(_whole_text(path, encoding), dialect)
    if _MARKUP_START.match(start):
        return open_markup(_whole_text(path, encoding), dialect)
    return recognise(open_delimited(path, encoding, dialect))


def _whole_text(path: Path, encoding: str) -> str:
    check_size(path.stat().st_size, MAX_UNPACKED_BYTES)
    return b"".join(pieces(path, encoding)).decode()
