"""Open a file by what it holds, whatever its name says."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from ...schemas.diagnostics import Diagnostic, error
from ...schemas.sources import Dialect
from ...utils.errors import Refused
from ..revisions import DELIMITED, LABVIEW, MARKUP, PARQUET, SQLITE, TDMS, WORKBOOK
from ..size_limits import MAX_UNPACKED_BYTES, check_size
from .containers import ZIP_START, is_container, members
from .delimited import open_delimited
from .html_tables import open_markup
from .labview import open_labview
from .makers import recognise
from .table import Table
from .text_encodings import detect_encoding
from .text_lines import line_chunks
from .typed_files import open_parquet, open_sqlite, open_tdms
from .workbook import open_workbook

_SIGNATURES = {
    ZIP_START: WORKBOOK,  # .xlsx and .ods
    b"\xd0\xcf\x11\xe0": WORKBOOK,  # .xls
    b"PAR1": PARQUET,
    b"SQLite format 3\0": SQLITE,
    b"TDSm": TDMS,
}
_MARKUP_START = re.compile(r"(?is)<(!doctype|html|table|\?xml|meta|head|body)")


class Unopened(NamedTuple):
    """A member of an archive that is no table."""

    member: str
    format: str  # That of the reader which refused it.
    reason: Diagnostic


def open_tables(path: Path, dialect: Dialect, names: list[str]) -> Iterator[Table | Unopened]:
    """Yield the file's table, or one for each sheet or member. Each must be read before the next is asked for.

    `names` are the columns expected, a clue to the code page.
    """
    check_size(path.stat().st_size)
    head = _head(path)
    if not is_container(path, head):
        yield from _tables_in(path, head, dialect, names)
        return
    for member in members(path, head):
        inner = _head(member.path)
        try:
            if is_container(member.path, inner):
                raise Refused(error("nested_archive"))
            for table in _tables_in(member.path, inner, dialect, names):
                table.member = member.name
                yield table
        except Refused as refusal:
            format = _binary_format(inner) or _text_format(inner, dialect.encoding or detect_encoding(inner, names))
            yield Unopened(member.name, format, refusal.diagnostic)


def _head(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(2**16)


def _binary_format(head: bytes) -> str | None:
    return next((format for signature, format in _SIGNATURES.items() if head.startswith(signature)), None)


def _text_format(head: bytes, encoding: str) -> str:
    start = head[:4000].decode(encoding, "replace").lstrip("\ufeff \r\n")
    if start.startswith("LabVIEW Measurement"):
        return LABVIEW
    return MARKUP if _MARKUP_START.match(start) else DELIMITED


def _tables_in(path: Path, head: bytes, dialect: Dialect, names: list[str]) -> Iterable[Table]:
    if head and not head.strip(b"\0"):
        raise Refused(error("zero_bytes"))
    format = _binary_format(head)
    if format == WORKBOOK:
        return map(recognise, open_workbook(path, dialect))
    if format == PARQUET:
        return open_parquet(path)
    if format == SQLITE:
        return open_sqlite(path, dialect)
    if format == TDMS:
        return open_tdms(path, dialect)
    if head[257:262] == b"ustar":
        raise Refused(error("tar_archive"))
    encoding = dialect.encoding or detect_encoding(head, names)
    try:
        return [_open_text(path, head, encoding, dialect)]
    except UnicodeError:
        raise Refused(error("wrong_encoding", encoding=encoding)) from None


def _open_text(path: Path, head: bytes, encoding: str, dialect: Dialect) -> Table:
    format = _text_format(head, encoding)
    if format == LABVIEW:
        return open_labview(_whole_text(path, encoding), dialect)
    if format == MARKUP:
        return open_markup(_whole_text(path, encoding), dialect)
    return recognise(open_delimited(path, encoding, dialect))


def _whole_text(path: Path, encoding: str) -> str:
    check_size(path.stat().st_size, MAX_UNPACKED_BYTES)
    return b"".join(line_chunks(path, encoding)).decode()
