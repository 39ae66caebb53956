"""Open a file by what it holds, whatever its name says."""

import re
from pathlib import Path

from ...schemas.errors import Refused
from ...schemas.sources import Dialect
from ..size_limits import MAX_FILE_BYTES, MAX_UNPACKED_BYTES
from .delimited import open_delimited
from .labview import open_labview
from .makers import recognise
from .table import Table
from .text_lines import detect_encoding, pieces
from .workbook import open_markup, open_workbook

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def check_size(size: int, limit: int = MAX_FILE_BYTES) -> None:
    if size > limit:
        raise Refused(f"it is {size >> 20:,} MiB, over the limit of {limit >> 20:,} MiB. Split it into parts.")


def open_tables(path: Path, dialect: Dialect, names: list[str]) -> list[Table]:
    """The file's table, or one for each sheet. `names` are the columns expected, a clue to the code page."""
    size = path.stat().st_size
    check_size(size)
    with path.open("rb") as stream:
        head = stream.read(2**16)
    if head and not head.strip(b"\0"):
        raise Refused("it begins with nothing but zero bytes, as a power cut leaves. Download it again.")
    if head.startswith(_WORKBOOKS):
        return [recognise(table) for table in open_workbook(path, dialect)]
    encoding = dialect.encoding or detect_encoding(head, names)
    try:
        start = head[:4000].decode(encoding, "replace").lstrip("\ufeff \r\n")
        labview = start.startswith("LabVIEW Measurement")
        if labview or re.match(r"(?is)<(!doctype|html|table|\?xml|meta|head|body)", start):
            check_size(size, MAX_UNPACKED_BYTES)
            text = b"".join(pieces(path, encoding)).decode()
            return [open_labview(text, dialect) if labview else open_markup(text, dialect)]
        return [recognise(open_delimited(path, encoding, dialect))]
    except UnicodeError:
        raise Refused(f"it is not {encoding} text. Correct encoding in the source, or leave it out.") from None
