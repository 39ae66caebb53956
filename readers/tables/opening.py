"""Open a file by what it holds, whatever its name says."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from ...schemas.sources import Dialect
from ...utils.errors import Refused
from ..size_limits import MAX_UNPACKED_BYTES, check_size
from .containers import ZIP_START, is_container, members
from .delimited import open_delimited
from .html_tables import open_markup
from .labview import open_labview
from .makers import recognise
from .table import Table
from .text_encodings import detect_encoding
from .text_lines import pieces
from .typed_files import PARQUET_START, SQLITE_START, TDMS_START, open_parquet, open_sqlite, open_tdms
from .workbook import open_workbook

_WORKBOOK_STARTS = (ZIP_START, b"\xd0\xcf\x11\xe0")  # A zip archive (.xlsx, .ods), and .xls.
_MARKUP_START = re.compile(r"(?is)<(!doctype|html|table|\?xml|meta|head|body)")


class Unopened(NamedTuple):
    """A member of an archive that is no table."""

    member: str
    reason: str


def open_tables(path: Path, dialect: Dialect, names: list[str]) -> Iterator[Table | Unopened]:
    """The file's table, or one for each sheet or member. Each must be read before the next is asked for.

    `names` are the columns expected, a clue to the code page.
    """
    check_size(path.stat().st_size)
    head = _head(path)
    if not is_container(path, head):
        yield from _tables_in(path, head, dialect, names)
        return
    for member in members(path, head):
        try:
            if is_container(member.path, inner := _head(member.path)):
                raise Refused("it is an archive within an archive. Unpack it.")
            for table in _tables_in(member.path, inner, dialect, names):
                table.member = member.name
                yield table
        except Refused as refusal:
            yield Unopened(member.name, str(refusal))


def _head(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(2**16)


def _tables_in(path: Path, head: bytes, dialect: Dialect, names: list[str]) -> Iterable[Table]:
    if head and not head.strip(b"\0"):
        raise Refused("it begins with nothing but zero bytes, as a power cut leaves. Download it again.")
    if head.startswith(_WORKBOOK_STARTS):
        return map(recognise, open_workbook(path, dialect))
    if head.startswith(PARQUET_START):
        return open_parquet(path)
    if head.startswith(SQLITE_START):
        return open_sqlite(path, dialect)
    if head.startswith(TDMS_START):
        return open_tdms(path, dialect)
    if head[257:262] == b"ustar":
        raise Refused("it is a tar archive. Unpack it, or pack its files as a zip.")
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
