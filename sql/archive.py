"""The lab's archive: every imported version of every raw file as gzip under its SHA-256, and the manifest."""

import gzip
import hashlib
import io
import json
import os
import re
import uuid
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, get_args

from pydantic import TypeAdapter

from ..schemas.manifest import Blob, Event, FirstFormat, Manifest
from ..utils.errors import Damaged
from ..utils.files import RECORD_WAIT_S, make_folder, remove_if_possible, replace_with, retry_while_held, write_whole

try:
    from isal.isal_zlib import compressobj  # It is four times as fast as Python's own.
except ImportError:  # It has no build for Windows on Arm.
    from zlib import compressobj

FOLDER = "archive"
MANIFEST = f"{FOLDER}/ledger.json"  # Backups and published packages know it by this name.
_MANIFEST_FORMAT = 2
_EVENT_TYPES = {kind.__name__: kind for kind in get_args(Event)}
_CHUNK_BYTES = 2**22


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def parse_manifest(content: bytes) -> Manifest:
    try:
        document = json.loads(content)
        if document.get("format") == _MANIFEST_FORMAT:
            events = [_adapter(_EVENT_TYPES[event["event"]]).validate_python(event) for event in document["events"]]
        else:
            events = _adapter(FirstFormat).validate_python(document).events()
    except (ValueError, LookupError, AttributeError, TypeError):
        raise Damaged(
            f"{MANIFEST} is damaged, or from a newer sunrig. Upgrade sunrig; or move that file away, and the next "
            "ingest rebuilds it from the warehouse."
        ) from None
    return Manifest().after(events)


def manifest_bytes(manifest: Manifest) -> bytes:
    """Return one JSON document with an event on each line. Unlike bare JSON lines, it shows when it is cut short."""
    lines = (
        json.dumps({"event": type(event).__name__, **vars(event)}, ensure_ascii=False, default=vars)
        for event in manifest.events
    )
    return (f'{{"format": {_MANIFEST_FORMAT}, "events": [\n' + ",\n".join(lines) + "\n]}\n").encode()


def read_manifest(root: Path) -> Manifest:
    if not (root / MANIFEST).exists():
        return Manifest()
    return parse_manifest(retry_while_held((root / MANIFEST).read_bytes, RECORD_WAIT_S if os.name == "nt" else 0))


def append_events(root: Path, manifest: Manifest, events: Iterable[Event]) -> Manifest:
    """Write the lab's manifest with these events added, and return it. The caller holds the write lock."""
    extended = manifest.after(events)
    if len(extended.events) > len(manifest.events):
        make_folder(root / FOLDER)
        write_whole(root / MANIFEST, manifest_bytes(extended), is_record=True)
    return extended


def path_of(sha256: str) -> str:
    """Return a blob's path within the lab."""
    return f"{FOLDER}/{sha256[:2]}/{sha256}.gz"


def has_blob(root: Path, sha256: str) -> bool:
    return (root / path_of(sha256)).exists()


def list_blobs(root: Path) -> frozenset[str]:
    """Return the hash of every blob in the archive."""
    return frozenset(name[:-3] for _, _, names in os.walk(root / FOLDER) for name in names if name.endswith(".gz"))


def chunks_of(stream: io.BufferedIOBase, most_bytes: int) -> Iterator[bytes]:
    while most_bytes > 0 and (chunk := stream.read(min(_CHUNK_BYTES, most_bytes))):
        most_bytes -= len(chunk)
        yield chunk


def store(root: Path, chunks: Iterable[bytes], only_if: str | None = None) -> Blob:
    """Archive bytes under their hash. With `only_if`, bytes of any other hash are not kept."""
    make_folder(root / FOLDER)
    draft, digest, size = root / FOLDER / f".{uuid.uuid4().hex}.draft", hashlib.sha256(), 0
    try:
        with draft.open("wb") as stream:
            compressor = compressobj(1, wbits=31)  # gzip
            for chunk in chunks:
                digest.update(chunk)
                size += len(chunk)
                stream.write(compressor.compress(chunk))
            stream.write(compressor.flush())
            stream.flush()
            os.fsync(stream.fileno())
        if only_if in (None, digest.hexdigest()):
            target = root / path_of(digest.hexdigest())
            make_folder(target.parent)
            replace_with(draft, target, is_record=True)
    finally:
        remove_if_possible(draft)
    return Blob(digest.hexdigest(), size)


def _decompressed(root: Path, sha256: str, most_bytes: int) -> Iterator[bytes]:
    """Yield a blob's bytes, ending early where it is missing or damaged."""
    with (
        suppress(FileNotFoundError, EOFError, gzip.BadGzipFile, zlib.error),
        gzip.open(root / path_of(sha256)) as stream,
    ):
        yield from chunks_of(stream, most_bytes)


def content(root: Path, blob: Blob) -> Iterator[bytes]:
    """Yield a blob's bytes. After the last chunk, raise Damaged unless they are those that were stored."""
    digest = hashlib.sha256()
    for chunk in _decompressed(root, *blob):
        digest.update(chunk)
        yield chunk
    if digest.hexdigest() != blob.sha256:
        raise damaged(path_of(blob.sha256))


def damaged(path: str) -> Damaged:
    return Damaged(
        f"{path} is missing or damaged. Put it back with: sunrig restore BACKUP\n"
        "With no backup, delete it: the next ingest archives what the warehouse and the raw folder still hold."
    )


def unpack(root: Path, blob: Blob, file: str, folder: Path) -> Path:
    """Write a blob into a folder under its file's own name, which may hold its date."""
    path = folder / (re.sub(r"[\\:\0]", "_", file.rpartition("/")[2]).lstrip(".") or "file")
    with path.open("wb") as stream:
        stream.writelines(content(root, blob))
    return path


def is_intact(root: Path, blob: Blob) -> bool:
    return _starts_with(root, blob.sha256, blob)


def has_grown(root: Path, start: Blob, longer: Blob) -> bool:
    """Whether `longer` is `start` with more bytes at its end. Only `longer` need be in the archive."""
    return start.size_bytes < longer.size_bytes and _starts_with(root, longer.sha256, start)


def _starts_with(root: Path, sha256: str, start: Blob) -> bool:
    digest = hashlib.sha256()
    for chunk in _decompressed(root, sha256, start.size_bytes):
        digest.update(chunk)
    return digest.hexdigest() == start.sha256


def discard(root: Path, hashes: set[str], manifest: Manifest) -> None:
    """Delete those of these blobs that the manifest does not list. So a lost manifest never empties the archive."""
    for sha256 in hashes - {blob.sha256 for blob in manifest.blobs()}:
        remove_if_possible(root / path_of(sha256))
    for draft in (root / FOLDER).glob(".*.draft"):
        remove_if_possible(draft)
