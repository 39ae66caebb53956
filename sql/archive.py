"""The lab's archive: every landed version of every raw file, as gzip under its SHA-256, and their ledger."""

import gzip
import hashlib
import io
import os
import re
import uuid
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from isal import isal_zlib
from pydantic import TypeAdapter, ValidationError

from ..schemas.ledger import Holdings, Ledger, Stored, Version
from ..utils.errors import Damaged
from ..utils.files import make_folder, put_in_place, write_whole

FOLDER = "archive"
LEDGER = f"{FOLDER}/ledger.json"
_CHUNK_BYTES = 2**22


@cache
def _adapter() -> TypeAdapter[Ledger]:
    return TypeAdapter(Ledger)


def parse_ledger(content: bytes) -> Ledger:
    try:
        return _adapter().validate_json(content)
    except ValidationError:
        raise Damaged(
            f"{LEDGER} is damaged, or from a newer sunrig. Upgrade sunrig; or move that file away, and the next "
            "ingest makes it again from the warehouse."
        ) from None


def ledger_bytes(ledger: Ledger) -> bytes:
    return _adapter().dump_json(ledger, indent=1, exclude_defaults=True)


def read_ledger(root: Path) -> Ledger:
    return parse_ledger((root / LEDGER).read_bytes()) if (root / LEDGER).exists() else Ledger()


def write_ledger(root: Path, ledger: Ledger) -> None:
    make_folder(root / FOLDER)
    write_whole(root / LEDGER, ledger_bytes(ledger))


def name_of(sha256: str) -> str:
    """Its path within the lab."""
    return f"{FOLDER}/{sha256[:2]}/{sha256}.gz"


def holds(root: Path, sha256: str) -> bool:
    return os.path.exists(f"{root}/{name_of(sha256)}")  # noqa: PTH110  # Asked of thousands of files at each ingest.


def chunks_of(stream: io.BufferedIOBase, most_bytes: int) -> Iterator[bytes]:
    while most_bytes > 0 and (chunk := stream.read(min(_CHUNK_BYTES, most_bytes))):
        most_bytes -= len(chunk)
        yield chunk


def store(root: Path, chunks: Iterable[bytes], only_if: str | None = None) -> Stored:
    """The name comes from the bytes that were really read. With `only_if`, bytes of another hash are not kept."""
    make_folder(root / FOLDER)
    draft, digest, size = root / FOLDER / f".{uuid.uuid4().hex}.draft", hashlib.sha256(), 0
    try:
        with draft.open("wb") as stream:
            packer = isal_zlib.compressobj(1, wbits=31)  # gzip, at four times the speed of Python's own.
            for chunk in chunks:
                digest.update(chunk)
                size += len(chunk)
                stream.write(packer.compress(chunk))
            stream.write(packer.flush())
            stream.flush()
            os.fsync(stream.fileno())
        if only_if in (None, digest.hexdigest()):
            target = root / name_of(digest.hexdigest())
            make_folder(target.parent)
            put_in_place(draft, target)
    finally:
        draft.unlink(missing_ok=True)
    return Stored(digest.hexdigest(), size)


def _unpacked(root: Path, sha256: str, most_bytes: int) -> Iterator[bytes]:
    """It ends early where the file is missing or damaged."""
    with (
        suppress(FileNotFoundError, EOFError, gzip.BadGzipFile, zlib.error),
        gzip.open(root / name_of(sha256)) as stream,
    ):
        yield from chunks_of(stream, most_bytes)


def content(root: Path, stored: Stored) -> Iterator[bytes]:
    """Raises Damaged, after the last chunk, unless the bytes are those that were stored."""
    digest = hashlib.sha256()
    for chunk in _unpacked(root, *stored):
        digest.update(chunk)
        yield chunk
    if digest.hexdigest() != stored.sha256:
        raise Damaged(
            f"{name_of(stored.sha256)} is missing or damaged. Put it back with: sunrig restore BACKUP\n"
            "With no backup, delete it: the next ingest archives what the warehouse and the raw folder still hold."
        )


def unpack(root: Path, stored: Stored, file: str, folder: Path) -> Path:
    """Under its own name, which may hold its date."""
    path = folder / (re.sub(r"[\\:\0]", "_", file.rpartition("/")[2]).lstrip(".") or "file")
    with path.open("wb") as stream:
        stream.writelines(content(root, stored))
    return path


def is_sound(root: Path, stored: Stored) -> bool:
    return _starts_as(root, stored.sha256, stored)


def begins_with(root: Path, longer: Stored, start: Stored) -> bool:
    """Whether one file is another, grown. Only the longer need be in the archive."""
    return start.size_bytes < longer.size_bytes and _starts_as(root, longer.sha256, start)


def _starts_as(root: Path, sha256: str, start: Stored) -> bool:
    digest = hashlib.sha256()
    for chunk in _unpacked(root, sha256, start.size_bytes):
        digest.update(chunk)
    return digest.hexdigest() == start.sha256


def discard(root: Path, hashes: set[str], ledger: Ledger) -> None:
    """Those that the ledger does not list. Only named files go, so that a lost ledger never empties the archive."""
    for sha256 in hashes - {it.sha256 for it in ledger.stored()}:
        (root / name_of(sha256)).unlink(missing_ok=True)
    for draft in (root / FOLDER).glob(".*.draft"):
        draft.unlink()


def add_earlier(root: Path, holdings: Holdings, path: str, earlier: list[Version]) -> None:
    """Put versions that the ledger has lost in front of those that it has. One that has grown since is not lost."""
    known = holdings.files.get(path, [])
    lost = [it for it in earlier if not holdings.version(path, it.sha256) and not has_grown(root, it.raw, known)]
    if lost:
        holdings.files[path] = lost + known


def has_grown(root: Path, start: Stored, versions: list[Version]) -> bool:
    return any(begins_with(root, it.raw, start) for it in versions)
