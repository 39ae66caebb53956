"""The members of gzip and zip files, unpacked one at a time and within the size limit."""

import gzip
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

from ...schemas.diagnostics import error
from ...utils.errors import Refused
from .. import size_limits

GZIP_START, ZIP_START = b"\x1f\x8b", b"PK\x03\x04"
_MOST_MEMBERS = 10_000
_IGNORED = re.compile(r"(^|/)(\.[^./]|~\$|__MACOSX/|thumbs\.db$|desktop\.ini$)|/$", re.IGNORECASE)


class Member(NamedTuple):
    name: str
    path: Path


def is_container(path: Path, head: bytes) -> bool:
    """Return whether a file is a gzip or a zip, but no workbook, which is a zip too."""
    if not head.startswith(ZIP_START) or not zipfile.is_zipfile(path):
        return head.startswith(GZIP_START)
    try:
        with zipfile.ZipFile(path) as archive:
            return not {"[Content_Types].xml", "mimetype", "xl/sharedStrings.xml"} & set(archive.namelist())
    except (zipfile.BadZipFile, NotImplementedError, UnicodeError):
        return False


def members(path: Path, head: bytes) -> Iterator[Member]:
    """Yield the members, each unpacked until the next is asked for. No member's name is ever used as a path."""
    with tempfile.TemporaryDirectory(prefix="sunrig-", ignore_cleanup_errors=True) as folder:
        unpacked, room = Path(folder, "member"), size_limits.MAX_UNPACKED_BYTES
        try:
            for name, stream in _streams(path, head):
                with stream:
                    room -= _unpack(stream, unpacked, room)
                yield Member(name, unpacked)
        except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError):
            raise Refused(error("damaged_archive")) from None


def _streams(path: Path, head: bytes) -> Iterator[tuple[str, IO[bytes] | gzip.GzipFile]]:
    if head.startswith(GZIP_START):
        yield re.sub(r"(?i)\.gz$", "", path.name), gzip.GzipFile(path)
        return
    with zipfile.ZipFile(path) as archive:
        wanted = [entry for entry in archive.infolist() if entry.file_size and not _IGNORED.search(entry.filename)]
        if len(wanted) > _MOST_MEMBERS:
            raise Refused(error("too_many_members", members=len(wanted), limit=_MOST_MEMBERS))
        for entry in sorted(wanted, key=lambda entry: entry.filename):
            yield entry.filename, archive.open(entry)


def _unpack(stream: IO[bytes] | gzip.GzipFile, target: Path, room: int) -> int:
    """Unpack a member and return its size. The bytes are counted, since a stated size need not be true."""
    size = 0
    with target.open("wb") as copy:
        while chunk := stream.read(2**20):
            size += len(chunk)
            if size > room:
                raise Refused(error("archive_too_large", limit_mib=size_limits.MAX_UNPACKED_BYTES >> 20))
            copy.write(chunk)
    return size
