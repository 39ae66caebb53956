"""Complete the archive and its manifest from a warehouse or a backup: after an upgrade, or if parts were lost.

A file's bytes are archived if they can still be found. Otherwise its rows are, as they were read.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import takewhile
from operator import eq
from pathlib import Path

from ..schemas.campaigns import Campaign, settings_part
from ..schemas.manifest import (
    Blob,
    CampaignManifest,
    CampaignsRenamed,
    Event,
    HistoryRecovered,
    Manifest,
    PatternsChanged,
    SavedRows,
    Version,
    moved_path,
    recovery_events,
)
from ..schemas.tables.raw import VersionRecord
from . import archive, records
from .connection import Connection, statement


def recover_from_warehouse(db: Connection, root: Path) -> None:
    manifest, blobs, renames_known = archive.read_manifest(root), archive.list_blobs(root), records.renames_known(db)
    by_file: dict[str, dict[str, list[VersionRecord]]] = defaultdict(lambda: defaultdict(list))
    for record in records.versions(db):
        if record.belongs_in_manifest:
            by_file[record.campaign][record.file].append(record)
    # The warehouse counts the renames that it has followed. A new manifest needs as many, or it would skip the next.
    events: list[Event] = [CampaignsRenamed(new_names={})] * (renames_known - len(manifest.renames))
    for campaign in records.campaigns(db):
        name = campaign.name
        if manifest.present_name(name, renames_known) != name:
            continue  # It was complete when it was renamed, and another campaign may have its name by now.
        if name not in manifest.campaigns:
            events += recovery_events(name, campaign.model_dump_json(), {})
        state = manifest.campaigns.get(name, CampaignManifest())
        for path, imported in by_file[name].items():
            if not all(state.is_archived(path, record.sha256, blobs) for record in imported):
                history = _recovered_history(db, root, campaign, state, imported, blobs)
                if history != state.files.get(path, ()):
                    events.append(HistoryRecovered(campaign=name, path=path, versions=history))
    for state in archive.append_events(root, manifest, events).campaigns.values():
        for path, history in state.files.items():  # The warehouse knows nothing of withdrawn files' bytes.
            if history[-1].sha256 not in blobs and not history[-1].saved:
                _archive_from_disk(root, path, history[-1].blob)


def _recovered_history(
    db: Connection,
    root: Path,
    campaign: Campaign,
    state: CampaignManifest,
    imported: list[VersionRecord],
    blobs: Collection[str],
) -> tuple[Version, ...]:
    path, by_hash = imported[0].file, defaultdict(list)  # One version may feed several sources.
    for record in sorted(imported, key=lambda record: record.sequence):
        by_hash[record.sha256].append(record)
    history, recovered = list(state.files.get(path, ())), []
    for sha256, readings in by_hash.items():
        listed, blob = state.version(path, sha256), Blob(sha256, readings[0].size_bytes)
        if listed and state.is_archived(path, sha256, blobs):
            recovered.append(listed)
        elif not any(archive.has_grown(root, blob, version.blob) for version in history):
            version = _archived_again(db, root, campaign, readings)
            if listed and version:
                version = history[history.index(listed)] = replace(version, corrects=listed.corrects)
            elif listed:  # Neither bytes nor rows are left of it.
                history.remove(listed)
            recovered += [version] if version else []
    return _merged(root, history, recovered)


def _merged(root: Path, known: Sequence[Version], recovered: Sequence[Version]) -> tuple[Version, ...]:
    """Add the versions that `known` lacks, each behind the one that it followed. A file that only grew stays one."""
    history, position = list(known), 0
    for version in recovered:
        hashes = [other.sha256 for other in history]
        if version.sha256 in hashes:
            position = hashes.index(version.sha256)
            if history[position].saved and not version.saved:  # Bytes are better than rows saved in their place.
                history[position] = replace(history[position], saved=())
        elif any(archive.has_grown(root, version.blob, other.blob) for other in known):
            continue
        elif position < len(history) and archive.has_grown(root, history[position].blob, version.blob):
            history[position] = version
        else:
            history.insert(position, version)
        position += 1
    return tuple(history)


def _archived_again(db: Connection, root: Path, campaign: Campaign, readings: list[VersionRecord]) -> Version | None:
    first = readings[0]
    # Format 1 kept a file's rows when it turned unreadable, under the hash of the unreadable bytes.
    hash_is_right = not any(record.status == "refused" for record in readings)
    if hash_is_right and _archive_from_disk(root, first.file, Blob(first.sha256, first.size_bytes)):
        return Version(sha256=first.sha256, size_bytes=first.size_bytes, renamed=first.superseded == "renamed")
    saved = tuple(_save_rows(db, root, campaign, record) for record in readings if record.rows)
    if not saved:
        return None
    known_as = first if hash_is_right and len(first.sha256) == 64 else saved[0]
    return Version(sha256=known_as.sha256, size_bytes=known_as.size_bytes, saved=saved)


def _archive_from_disk(root: Path, file: str, blob: Blob) -> bool:
    """Return whether the archive has the version's bytes afterwards. A file that has grown still begins with them."""
    if archive.has_blob(root, blob.sha256):
        return True
    try:
        stream = (root / file).open("rb")
    except OSError:
        return False
    with stream:
        return archive.store(root, archive.chunks_of(stream, blob.size_bytes), only_if=blob.sha256) == blob


def _save_rows(db: Connection, root: Path, campaign: Campaign, record: VersionRecord) -> SavedRows:
    key = {"campaign": record.campaign, "source": record.source, "file": record.path}
    lines = db.execute(statement("saved_rows"), key)

    def chunks() -> Iterator[bytes]:
        while rows := lines.fetchmany(10_000):
            yield "".join(f"{line}\n" for (line,) in rows).encode()

    blob, effective = archive.store(root, chunks()), settings_part(record.fingerprint)
    for source in campaign.config.sources:
        if campaign.reading_fingerprint(source) == settings_part(record.fingerprint):
            effective = campaign.effective_fingerprint(source, record.last_time)
    return SavedRows(
        source=abs(record.source),  # Format 1 gave the rows of no source a number below 1.
        sha256=blob.sha256,
        size_bytes=blob.size_bytes,
        fingerprint=record.fingerprint,
        effective_fingerprint=effective,
        last_time=record.last_time,
        format=record.format,
        notes=record.notes,
    )


def events_from_backup(root: Path, manifest: Manifest, backup: Manifest) -> list[Event]:
    """Return the events that add to the lab's manifest what only the backup's has."""
    if backup.events[: len(manifest.events)] == manifest.events:
        return list(backup.events[len(manifest.events) :])
    events: list[Event] = []
    renames_known = len(list(takewhile(bool, map(eq, manifest.renames, backup.renames))))
    new_names = {name: manifest.present_name(name, renames_known) for name in backup.campaigns}
    for name, backed_up in backup.campaigns.items():
        name = new_names[name]
        if name not in manifest.campaigns:
            events += recovery_events(name, backed_up.settings, {}, backed_up.has_folder)
        state = manifest.campaigns.get(name, CampaignManifest())
        files, unmatched = state.files, {moved_path(path, new_names) for path in backed_up.unmatched}
        if left_out := unmatched - files.keys():  # Otherwise they would come back as deleted files, and count.
            events.append(PatternsChanged(campaign=name, unmatched=tuple(sorted({*state.unmatched, *left_out}))))
        for path, versions in backed_up.files.items():
            path = moved_path(path, new_names)
            if (history := _merged(root, files.get(path, ()), versions)) != files.get(path, ()):
                events.append(HistoryRecovered(campaign=name, path=path, versions=history))
    return events
