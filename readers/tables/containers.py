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
_LITTER = re.compile(r"(^|/)(\.[^./]|~\$|__MACOSX/|thumbs\.db$|desktop\.ini$)|/$", re.IGNORECASE)


class Member(NamedTuple):
    name: str
    path: Path


def is_container(path: Path, head: bytes) -> bool:
    """A workbook is a zip too."""
    if not head.startswith(ZIP_START) or not zipfile.is_zipfile(path):
        return head.startswith(GZIP_START)
    try:
        with zipfile.ZipFile(path) as archive:
            return not {"[Content_Types].xml", "mimetype", "xl/sharedStrings.xml"} & set(archive.namelist())
    except (zipfile.BadZipFile, NotImplementedError, UnicodeError):
        return False


def members(path: Path, head: bytes) -> Iterator[Member]:
    """Each lasts until the next is asked for. No member's own name is ever used as a path."""
    with tempfile.TemporaryDirectory(prefix="sunrig-") as folder:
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
        wanted = [it for it in archive.infolist() if it.file_size and not _LITTER.search(it.filename)]
        if len(wanted) > _MOST_MEMBERS:
            raise Refused(error("too_many_members", members=len(wanted), limit=_MOST_MEMBERS))
        for it in sorted(wanted, key=lambda it: it.filename):
            yield it.filename, archive.open(it)


def _unpack(stream: IO[bytes] | gzip.GzipFile, target: Path, room: int) -> int:
    """The sizes that an archive states need not be true, so the bytes are counted."""
    size = 0
    with target.open("wb") as copy:
        while chunk := stream.read(2**20):
            size += len(chunk)
            if size > room:
                raise Refused(error("archive_too_large", limit_mib=size_limits.MAX_UNPACKED_BYTES >> 20))
            copy.write(chunk)
    return size
