"""Files with the same bytes: copies side by side on the disk, and files that have moved to another name."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from ...schemas.ledger import Stored
from ...schemas.tables.raw import VersionRecord
from ...sql import archive
from .versions import Key


def as_renamed(it: VersionRecord) -> VersionRecord:
    """The same whether or not its rows were read."""
    kept = {
        name: getattr(it, name)
        for name in ("campaign", "source", "path", "file", "sequence", "sha256", "size_bytes", "fingerprint")
    }
    return VersionRecord(**kept, status="landed", on_disk=False, superseded="renamed")


def find_copies(versions: dict[Key, VersionRecord]) -> list[VersionRecord]:
    """Of files on disk with the same bytes and times, the shortest path holds the rows. These are the others."""
    same = defaultdict(list)
    for it in versions.values():
        if it.on_disk and (it.status == "duplicate" or (it.status == "landed" and it.rows)):
            same[it.source, it.sha256, it.first_time].append(it)
    copies = []
    for group in same.values():
        original, *others = sorted(group, key=lambda it: (len(it.path), it.path))
        reason = f"it is a copy of {original.path}"
        copies += [
            replace(it, status="duplicate", reason=reason, copy_of=original.path, rows=0, rejects=0) for it in others
        ]
    return copies


def find_renamed(root: Path, versions: dict[Key, VersionRecord], arrived: list[VersionRecord]) -> set[tuple[str, str]]:
    """The path and hash of each version that has left the disk, and whose rows a file on the disk now holds.

    A file that has just `arrived` with the same bytes may give them other dates: its name was corrected. One that
    has been there for longer must agree in its times. And a logger may add a last few rows before it renames its file.
    """
    present = {(it.source, it.sha256, it.first_time) for it in versions.values() if it.on_disk and it.rows}
    new_hashes, by_start = {it.sha256 for it in arrived}, defaultdict(list)
    for it in versions.values():
        if it.on_disk and it.rows:
            by_start[it.source, it.first_time].append(it)

    def has_moved(it: VersionRecord) -> bool:
        if it.sha256 in new_hashes or (it.source, it.sha256, it.first_time) in present:
            return True
        longer = [
            Stored(new.sha256, new.size_bytes) for new in by_start[it.source, it.first_time] if new.file != it.file
        ]
        return any(archive.begins_with(root, stored, Stored(it.sha256, it.size_bytes)) for stored in longer)

    verdicts = defaultdict(list)  # A file may feed several sources, and none may lose its rows.
    for it in versions.values():
        if it.rows and not it.on_disk:
            verdicts[it.file, it.sha256].append(has_moved(it))
    return {key for key, moved in verdicts.items() if all(moved)}
