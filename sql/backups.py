"""A backup is one DuckDB file: the warehouse, and in its schema `backup` the archive and the settings."""

import hashlib
import zlib
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import duckdb

from ..schemas.manifest import Blob, Manifest
from ..utils.errors import Damaged, SunrigError
from ..utils.files import is_settings, make_folder, put_in_place, settings_files, with_runs_tables
from . import archive
from .attach import DAMAGE, attach, failure, log_of
from .connection import Connection, identifier, literal
from .recovery import events_from_backup

_PART_BYTES = 2**23


def write_copy(path: Path, target: Path, root: Path | None = None) -> None:
    """Copy a warehouse, and with `root` the archive and settings too. The copy is read back before it appears."""
    draft = target.with_name(f".{target.name}.draft")
    try:
        make_folder(target.parent)
        _remove(draft)
        with attach(path, True, 10) as db:
            _copy(db, path, draft, root)
            sums = checksums(db)
        with attach(draft, True) as db:
            if checksums(db) != sums:
                raise SunrigError(f"{target} could not be read back correctly, so it was not kept. Check that disk.")
            check_archive(db, target)
        put_in_place(draft, target)
    except OSError as error:
        raise SunrigError(f"{target} cannot be written: {error.strerror}. Choose another place.") from None
    finally:
        with suppress(OSError):
            _remove(draft)


def _remove(draft: Path) -> None:
    draft.unlink(missing_ok=True)
    log_of(draft).unlink(missing_ok=True)


def _copy(db: Connection, path: Path, draft: Path, root: Path | None) -> None:
    """Copy into a new database, to which DuckDB will never apply a log that the warehouse left behind."""
    try:
        db.execute(f"attach {literal(str(draft))} as copied (type duckdb); copy from database lab to copied")
        if root:
            db.execute("create schema copied.backup")
            db.execute("create table copied.backup.files (name varchar, part integer, content blob)")
            # Copied over the warehouse by hand, it then counts as needing an upgrade, which unpacks the archive.
            db.execute("update copied.warehouse set definitions = 'backup'")
            _add_files(db, root)
        db.execute("checkpoint copied; detach copied")
    except (*DAMAGE, duckdb.TransactionException) as error:
        raise failure(error, draft if draft.name in str(error) else path) from None


def _add_files(db: Connection, root: Path) -> None:
    names = settings_files(root)
    for blob in sorted(archive.read_manifest(root).blobs()):
        if archive.has_blob(root, blob.sha256):  # One that is lost for good must not prevent every later backup.
            deque(archive.content(root, blob), maxlen=0)  # A damaged archive must not pass for a backup.
            names.append(archive.path_of(blob.sha256))
    if (root / archive.MANIFEST).exists():
        names.append(archive.MANIFEST)
    db.begin()
    for name in names:
        with (root / name).open("rb") as stream:
            for part, content in enumerate(iter(partial(stream.read, _PART_BYTES), b"")):
                db.execute("insert into copied.backup.files values (?, ?, ?)", [name, part, content])
    db.commit()


def checksums(db: Connection) -> dict[str, tuple[int, int]]:
    """Return the row count and a hash of every table but `warehouse`. Every value is read for them."""
    tables = db.execute("select table_name from duckdb_tables() where database_name = 'lab' and schema_name = 'main'")
    return {
        name: db.execute(f"select count(*), sum(hash(whole)) from lab.{identifier(name)} as whole").fetchall()[0]
        for (name,) in tables.fetchall()
        if name != "warehouse"
    }


def _index(db: Connection) -> dict[str, list[int]]:
    """Return the rows that hold each file's parts. A plain warehouse has none."""
    if not db.execute(
        "select 1 from duckdb_schemas() where database_name = 'lab' and schema_name = 'backup'"
    ).fetchall():
        return {}
    return dict(db.execute("select name, list(rowid order by part) from lab.backup.files group by name").fetchall())


def _parts(db: Connection, rows: list[int]) -> Iterator[bytes]:
    for row in rows:
        yield db.execute("select content from lab.backup.files where rowid = ?", [row]).fetchall()[0][0]


def _manifest(db: Connection, index: dict[str, list[int]]) -> Manifest:
    if archive.MANIFEST not in index:
        return Manifest()
    return archive.parse_manifest(b"".join(_parts(db, index[archive.MANIFEST])))


def _blobs(manifest: Manifest, index: dict[str, list[int]]) -> list[Blob]:
    """Return the manifest's blobs, but for those that the lab had lost when it was backed up."""
    return [blob for blob in manifest.blobs() if archive.path_of(blob.sha256) in index]


def _decompressed(db: Connection, index: dict[str, list[int]], blob: Blob) -> Iterator[bytes]:
    decompressor = zlib.decompressobj(wbits=31)
    with suppress(zlib.error):
        yield from map(decompressor.decompress, _parts(db, index[archive.path_of(blob.sha256)]))


def check_archive(db: Connection, backup: Path) -> None:
    index = _index(db)
    for blob in _blobs(_manifest(db, index), index):
        digest = hashlib.sha256()
        for chunk in _decompressed(db, index, blob):
            digest.update(chunk)
        if digest.hexdigest() != blob.sha256:
            raise Damaged(f"{backup} is damaged: its copy of {archive.path_of(blob.sha256)} cannot be read.")


def settings_in(db: Connection) -> dict[str, bytes]:
    """Return a backup's settings files, by their path within the lab."""
    index = _index(db)

    def read_file(name: str) -> bytes | None:
        return b"".join(_parts(db, index[name])) if name in index else None

    return with_runs_tables({name: read_file(name) or b"" for name in filter(is_settings, index)}, read_file)


def unpack_archive(db: Connection, root: Path) -> None:
    """Add to the lab's archive what it lacks of an open backup's. Nothing that was imported since is taken out."""
    index = _index(db)
    if not index:
        return
    backed_up, manifest = _manifest(db, index), archive.read_manifest(root)
    restored = {blob for blob in _blobs(backed_up, index) if not archive.is_intact(root, blob)}
    for blob in restored:
        archive.store(root, _decompressed(db, index, blob), only_if=blob.sha256)
    manifest = archive.append_events(root, manifest, events_from_backup(root, manifest, backed_up))
    archive.discard(root, {blob.sha256 for blob in restored}, manifest)  # Of files that have grown since.
    db.execute("drop schema lab.backup cascade")
