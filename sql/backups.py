"""A backup is one DuckDB file: the warehouse, and in its schema `backup` the archive and the settings."""

import hashlib
import zlib
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import duckdb

from ..schemas.ledger import Ledger, Stored
from ..utils.errors import Damaged, SunrigError
from ..utils.files import is_settings, make_folder, put_in_place
from . import archive
from .attach import DAMAGE, attach, failure, log_of
from .connection import Connection, identifier, literal

_PART_BYTES = 2**23


def write_copy(path: Path, target: Path, root: Path | None = None) -> None:
    """The warehouse at `path`, and given the `root` all that a backup holds. It is read back before it appears."""
    draft = target.with_name(f".{target.name}.draft")
    try:
        make_folder(target.parent)
        _remove(draft)
        with attach(path, True, 10) as db:
            _copy(db, path, draft, root)
            sums = checksums(db)
        with attach(draft, True) as db:
            if checksums(db) != sums:
                raise SunrigError(f"{target} did not read back as it was written, and was not kept. Check that disk.")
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
    """As a new database, to which DuckDB will never apply a log that the warehouse left behind."""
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
    settings = [
        it.relative_to(root).as_posix() for it in (*root.glob("*.toml"), *root.glob("campaigns/*/campaign.toml"))
    ]
    names = [name for name in sorted(settings) if is_settings(name)]
    for stored in sorted(archive.read_ledger(root).stored()):
        deque(archive.content(root, stored), maxlen=0)  # A damaged archive must not pass for a backup.
        names.append(archive.name_of(stored.sha256))
    if (root / archive.LEDGER).exists():
        names.append(archive.LEDGER)
    db.begin()
    for name in names:
        with (root / name).open("rb") as stream:
            for part, content in enumerate(iter(partial(stream.read, _PART_BYTES), b"")):
                db.execute("insert into copied.backup.files values (?, ?, ?)", [name, part, content])
    db.commit()


def checksums(db: Connection) -> dict[str, tuple[int, int]]:
    """Every value of every table is read for them. `warehouse` only says what format the file has."""
    tables = db.execute("select table_name from duckdb_tables() where database_name = 'lab' and schema_name = 'main'")
    return {
        name: db.execute(f"select count(*), sum(hash(whole)) from lab.{identifier(name)} as whole").fetchall()[0]
        for (name,) in tables.fetchall()
        if name != "warehouse"
    }


def _index(db: Connection) -> dict[str, list[int]]:
    """The rows that hold each file's parts. A plain warehouse has none."""
    if not db.execute(
        "select 1 from duckdb_schemas() where database_name = 'lab' and schema_name = 'backup'"
    ).fetchall():
        return {}
    return dict(db.execute("select name, list(rowid order by part) from lab.backup.files group by name").fetchall())


def _parts(db: Connection, rows: list[int]) -> Iterator[bytes]:
    for row in rows:
        yield db.execute("select content from lab.backup.files where rowid = ?", [row]).fetchall()[0][0]


def _ledger(db: Connection, index: dict[str, list[int]]) -> Ledger:
    return archive.parse_ledger(b"".join(_parts(db, index[archive.LEDGER]))) if archive.LEDGER in index else Ledger()


def _unzipped(db: Connection, index: dict[str, list[int]], stored: Stored) -> Iterator[bytes]:
    unpacker = zlib.decompressobj(wbits=31)
    with suppress(zlib.error):
        yield from map(unpacker.decompress, _parts(db, index.get(archive.name_of(stored.sha256), [])))


def check_archive(db: Connection, backup: Path) -> None:
    index = _index(db)
    for stored in _ledger(db, index).stored():
        digest = hashlib.sha256()
        for chunk in _unzipped(db, index, stored):
            digest.update(chunk)
        if digest.hexdigest() != stored.sha256:
            raise Damaged(f"{backup} is damaged: its copy of {archive.name_of(stored.sha256)} does not read back.")


def settings_in(db: Connection) -> dict[str, bytes]:
    """By their path within the lab."""
    return {name: b"".join(_parts(db, rows)) for name, rows in _index(db).items() if is_settings(name)}


def unpack_archive(db: Connection, root: Path) -> None:
    """Add to the lab's archive what it lacks. Nothing that has landed since the backup is taken out."""
    index = _index(db)
    if not index:
        return
    theirs = _ledger(db, index)
    try:
        ours = archive.read_ledger(root)
    except Damaged:
        ours = Ledger()
    for name, held in theirs.campaigns.items():
        if present_name := ours.successor(name):
            held.rename(name, present_name)
        holdings = ours.campaigns.setdefault(present_name or name, replace(held, files={}))
        for path, versions in held.files.items():
            archive.add_earlier(root, holdings, path, versions)
            for version in versions:  # The bytes are better than the rows that were saved in their place.
                mine = holdings.version(path, version.sha256)
                if mine and mine.saved and not version.saved:
                    holdings.put(path, replace(mine, saved=()))
    for stored in ours.stored() & theirs.stored():
        if not archive.is_sound(root, stored):
            archive.store(root, _unzipped(db, index, stored), only_if=stored.sha256)
    archive.write_ledger(root, ours)
    db.execute("drop schema lab.backup cascade")
