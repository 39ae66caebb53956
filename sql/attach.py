"""Attach a DuckDB file to a connection of its own, and word what can go wrong with that."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import duckdb

from ..utils.errors import Busy, Damaged, SunrigError
from ..utils.files import is_disk_full
from .connection import Connection, literal
from .file_locks import lasting_read_lock, restore_process_lock

# The system's part of a message comes in the user's language. Only "file is already open in" is DuckDB's own.
_HELD = (
    "could not set lock",
    "conflicting lock",
    "file is already open in",
    "being used by another",
    "sharing violation",
    "file handle conflict",
    "already attached",
)
_DAMAGED = (
    "could not read enough bytes",
    "could not read all bytes",
    "end of file",
    "end of the file",
    "not a valid duckdb",
    "corrupt",
    "checksum",
    "serialization error",
    "replaying wal",
)
DAMAGE = (duckdb.IOException, duckdb.SerializationException, duckdb.FatalException, duckdb.InternalException)


class ForeignLog(Damaged):
    """The write-ahead log beside the file belongs to another database."""


def log_of(path: Path) -> Path:
    return path.with_name(path.name + ".wal")


@contextmanager
def attach(path: Path, read_only: bool, wait_s: float = 0) -> Iterator[Connection]:
    """Open a file as `lab` in a private DuckDB instance, where it cannot clash with a notebook's connection."""
    with ExitStack() as stack:
        stack.callback(restore_process_lock, path)
        db = _connect(path, read_only, wait_s)
        if read_only:
            stack.enter_context(lasting_read_lock(path))
        yield stack.enter_context(db)


def _connect(path: Path, read_only: bool, wait_s: float) -> Connection:
    deadline, options = time.monotonic() + wait_s, "type duckdb, read_only" if read_only else "type duckdb"
    while True:
        db = duckdb.connect(config={"autoinstall_known_extensions": False, "python_enable_replacements": False})
        try:
            db.execute(f"attach {literal(str(path))} as lab ({options}); use lab")
            db.execute("set TimeZone = 'UTC'; set enable_progress_bar = false")
            _check_length(db, path)
            return db
        except duckdb.Error as error:
            db.close()
            problem = failure(error, path)
            if not isinstance(problem, Busy) or time.monotonic() >= deadline:
                raise problem from None
        time.sleep(0.1)


def _check_length(db: Connection, path: Path) -> None:
    """Refuse a file that was cut short. DuckDB opens it, and fails only on the query that reaches the cut."""
    query = "select used_blocks * block_size from pragma_database_size() where database_name = 'lab'"
    if not log_of(path).exists() and path.stat().st_size < db.execute(query).fetchall()[0][0]:
        raise duckdb.IOException("The file is corrupt: it is incomplete.")


def failure(error: Exception, path: Path) -> SunrigError:
    text, first_line = str(error).lower(), str(error).splitlines()[0].rstrip(".") + "."
    if any(sign in text for sign in _HELD):
        return Busy(
            f"{path.name} is open for writing in another program. Close it there, or open it with "
            "read_only=True, and try again."
        )
    if is_disk_full(error):
        return SunrigError(
            f"{path.name} cannot be used: {first_line} The disk is full. Free some space and run the command again."
        )
    if any(sign in text for sign in _DAMAGED) or isinstance(
        error, duckdb.SerializationException | duckdb.InternalException
    ):
        kind = ForeignLog if "wal does not match" in text else Damaged
        return kind(
            f"{path.name} is damaged: {first_line} Restore a backup with: sunrig restore BACKUP\nOr move the file "
            "away and ingest: everything except the history is rebuilt from the archive."
        )
    return SunrigError(
        f"{path.name} cannot be used: {first_line} Check its disk and permissions, close other programs that use it, "
        "and run the command again."
    )
