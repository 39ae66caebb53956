"""Take into the archive what only the warehouse knows: after the upgrade from format 1, or if the archive was harmed.

A file's bytes are archived if they can still be found. Otherwise its rows are, as they were read.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ..schemas.campaigns import Campaign, of_settings
from ..schemas.ledger import Holdings, SavedRows, Stored, Version
from ..schemas.tables.raw import VersionRecord
from . import archive, records
from .connection import Connection, statement


def holds_rows(it: VersionRecord) -> bool:
    """Whether the ledger should list it. A copy holds its rows through its original."""
    return bool(it.rows or it.superseded) or it.status == "duplicate"


def is_secured(root: Path, holdings: Holdings, it: VersionRecord) -> bool:
    version = holdings.version(it.file, it.sha256)
    return version is not None and all(archive.holds(root, stored.sha256) for stored in version.stored)


def adopt(db: Connection, root: Path) -> None:
    ledger = archive.read_ledger(root)
    versions = defaultdict(list)
    for it in records.versions(db):
        if holds_rows(it):
            versions[it.campaign, it.file].append(it)
    campaigns = {it.name: it for it in records.campaigns(db) if not ledger.successor(it.name)}
    for name, campaign in campaigns.items():
        ledger.campaigns.setdefault(name, Holdings(settings=campaign.model_dump_json()))
    for (name, path), found in versions.items():
        if name in campaigns:
            _adopt_file(db, root, campaigns[name], ledger.campaigns[name], path, found)
    if campaigns:
        archive.write_ledger(root, ledger)


def _adopt_file(
    db: Connection, root: Path, campaign: Campaign, holdings: Holdings, path: str, found: list[VersionRecord]
) -> None:
    by_bytes = defaultdict(list)  # One file may feed several sources.
    for it in sorted(found, key=lambda it: it.sequence):
        if not is_secured(root, holdings, it):
            by_bytes[it.sha256].append(it)
    lost = []
    for sha256, readings in by_bytes.items():
        if archive.has_grown(root, Stored(sha256, readings[0].size_bytes), holdings.files.get(path, [])):
            continue
        version = _archived(db, root, campaign, readings)
        if version is None:  # Neither bytes nor rows are left of it.
            if left := [it for it in holdings.files.pop(path, []) if it.sha256 != sha256]:
                holdings.files[path] = left
        elif known := holdings.version(path, version.sha256):
            holdings.put(path, replace(version, corrects=known.corrects))
        else:
            lost.append(version)
    archive.add_earlier(root, holdings, path, lost)


def _archived(db: Connection, root: Path, campaign: Campaign, readings: list[VersionRecord]) -> Version | None:
    first = readings[0]
    # Format 1 kept a file's rows when it turned unreadable, under the hash of the unreadable bytes.
    hash_is_right = not any(it.status == "refused" for it in readings)
    if hash_is_right and _has_bytes(root, first):
        return Version(sha256=first.sha256, size_bytes=first.size_bytes, renamed=first.superseded == "renamed")
    saved = tuple(_saved_rows(db, root, campaign, it) for it in readings if it.rows)
    if not saved:
        return None
    known_as = first if hash_is_right and len(first.sha256) == 64 else saved[0]
    return Version(sha256=known_as.sha256, size_bytes=known_as.size_bytes, saved=saved)


def _has_bytes(root: Path, it: VersionRecord) -> bool:
    """A file that has grown since still begins with them."""
    if archive.holds(root, it.sha256):
        return True
    try:
        stream = (root / it.file).open("rb")
    except OSError:
        return False
    with stream:
        return archive.store(root, archive.chunks_of(stream, it.size_bytes), only_if=it.sha256).sha256 == it.sha256


def _saved_rows(db: Connection, root: Path, campaign: Campaign, it: VersionRecord) -> SavedRows:
    lines = db.execute(statement("saved_rows"), {"campaign": it.campaign, "source": it.source, "file": it.path})

    def chunks() -> Iterator[bytes]:
        while rows := lines.fetchmany(10_000):
            yield "".join(f"{line}\n" for (line,) in rows).encode()

    stored, effective = archive.store(root, chunks()), of_settings(it.fingerprint)
    for source in campaign.test.sources:
        if of_settings(campaign.reading_fingerprint(source)) == of_settings(it.fingerprint):
            effective = campaign.effective_fingerprint(source, it.last_time)
    return SavedRows(
        source=abs(it.source),  # Format 1 gave the rows of no source a number below 1.
        sha256=stored.sha256,
        size_bytes=stored.size_bytes,
        fingerprint=it.fingerprint,
        effective_fingerprint=effective,
        last_time=it.last_time,
        format=it.format,
        notes=it.notes,
    )
