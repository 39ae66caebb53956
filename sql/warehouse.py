"""Open the warehouse to read or to write, so that neither gets in the other's way and a crash loses nothing.

DuckDB lets a file have one writer or many readers. So the writer normally works on a copy and renames it
into place: readers keep the last complete state throughout. Only a small job on a large file writes in
place, in one transaction, and then only if nobody is reading.
"""

import shutil
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path

import duckdb

from ..schemas.errors import Busy, SunrigError
from ..schemas.progress import Progress, silent
from .connection import Connection, literal
from .migrate import MIGRATIONS, stored_format, upgrade

FILE = "warehouse.duckdb"
COPY_UP_TO_BYTES = 128 * 2**20
READER_WAIT_S = 10
WRITER_WAIT_S = 1800
_HELD = (
    "could not set lock",
    "conflicting lock",
    "being used by another",
    "file handle conflict",
    "already attached",
)


def work_folder(root: Path) -> Path:
    """For locks, caches, drafts and Prefect's history. No result depends on it."""
    (root / ".sunrig").mkdir(exist_ok=True)
    return root / ".sunrig"


def _attach(path: Path, read_only: bool, wait_s: float = 0) -> Connection:
    # Attached to a private instance, the file does not clash with a notebook's connection in this process.
    deadline = time.monotonic() + wait_s
    while True:
        db = duckdb.connect(config={"autoinstall_known_extensions": False, "python_enable_replacements": False})
        try:
            options = "type duckdb, read_only" if read_only else "type duckdb"
            db.execute(f"attach {literal(str(path))} as lab ({options}); use lab")
            db.execute("set TimeZone = 'UTC'; set enable_progress_bar = false")
            return db
        except duckdb.Error as error:
            db.close()
            if not any(sign in str(error).lower() for sign in _HELD):
                raise _failure(error, "Restore a backup, or move it away and ingest again.") from None
            if time.monotonic() >= deadline:
                raise Busy(
                    f"{FILE} is open for writing in another program. Close it there, or open it with "
                    "read_only=True, and try again."
                ) from None
        time.sleep(0.1)


def _failure(error: BaseException, remedy: str) -> SunrigError:
    text = str(error).splitlines()[0]
    if any(sign in text.lower() for sign in ("no space", "quota", "too large", "not enough space")):
        remedy = "The disk is full. Free some space and run the command again."
    return SunrigError(f"{FILE} cannot be used: {text} {remedy}")


@contextmanager
def reading(root: Path) -> Iterator[Connection]:
    """A read-only connection to the last complete state. An older format is brought up to date first."""
    if not (root / FILE).exists():
        raise SunrigError(f"{root} has no {FILE} yet. Run: sunrig ingest")
    with _attach(root / FILE, True, READER_WAIT_S) as db:
        if stored_format(db).current:
            yield db
            return
    with write_lock(root), writing(root):
        pass
    with _attach(root / FILE, True, READER_WAIT_S) as db:
        yield db


@contextmanager
def write_lock(root: Path, waiting: Progress = silent) -> Iterator[None]:
    """One sunrig writer at a time. The system frees the lock when its holder dies. It may be nested."""
    from filelock import FileLock, Timeout  # noqa: PLC0415  # It would add a twentieth to every query.

    with ExitStack() as stack:
        try:
            lock = FileLock(work_folder(root) / "write.lock", is_singleton=True)
            try:
                stack.enter_context(lock.acquire(timeout=0))
            except Timeout:
                waiting("Another ingest is running in this lab. Waiting for it to finish.")
                stack.enter_context(lock.acquire(timeout=WRITER_WAIT_S))
        except Timeout:
            raise Busy("Another ingest is still running in this lab. Try again when it has finished.") from None
        except OSError as error:
            raise SunrigError(
                f"{root} cannot be written to: {error.strerror}. Check the disk and its permissions."
            ) from None
        yield


@contextmanager
def writing(root: Path, small: bool = False) -> Iterator[Connection]:
    """One transaction, which readers see whole or not at all. The caller holds `write_lock`."""
    path, draft = root / FILE, work_folder(root) / "draft.duckdb"
    try:
        _remove(draft)
        db = _in_place(path) if small and path.exists() and path.stat().st_size > COPY_UP_TO_BYTES else None
        if db is not None:
            with db:
                yield from _transaction(db, root)
            return
        with ExitStack() as stack:
            if path.exists():
                with suppress(Busy):  # Fold in the log that a killed writer left.
                    if _log(path).exists():
                        _attach(path, False).close()
                # Held to the end, this keeps a foreign writer from changing the file that is being replaced.
                with _attach(path, True, 3) as old:
                    version = stored_format(old).version
                    _copy(path, draft)
                stack.enter_context(_attach(path, True, 3))
                if 0 < version < len(MIGRATIONS):
                    backup(
                        root,
                        root / "backups" / f"warehouse-format-{version}-{datetime.now():%Y%m%d-%H%M%S}.duckdb",
                    )
            with _attach(draft, False) as db:
                upgrade(db)
                yield from _transaction(db, root)
                db.execute("checkpoint lab")
        _log(path).unlink(missing_ok=True)
        draft.replace(path)
    except (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException, OSError) as error:
        raise _failure(error, "Close other programs that use it, and run the command again.") from None
    finally:
        with suppress(OSError):
            _remove(draft)


def _in_place(path: Path) -> Connection | None:
    with _attach(path, True, 3) as old:
        if not stored_format(old).current:
            return None
    with suppress(Busy):
        return _attach(path, False)
    return None


def _transaction(db: Connection, root: Path) -> Iterator[Connection]:
    db.execute(f"set temp_directory = {literal(str(work_folder(root) / 'spill'))}")
    # Several threads would write some row groups twice. One is as fast, and leaves a core for deriving.
    db.execute("set threads = 1; set memory_limit = '320MB'; set write_buffer_row_group_count = 1")
    db.begin()
    yield db
    db.commit()


def _log(path: Path) -> Path:
    return path.with_name(path.name + ".wal")


def _remove(path: Path) -> None:
    for leftover in path.parent.glob(path.name + "*"):
        leftover.unlink()


def _copy(path: Path, target: Path) -> None:
    shutil.copy(path, target)
    if _log(path).exists():
        shutil.copy(_log(path), _log(target))


def backup(root: Path, target: Path) -> None:
    """Copy the last complete state to one file, which appears whole or not at all."""
    draft = target.with_name(f".{target.name}.draft")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with _attach(root / FILE, True, READER_WAIT_S):
            _copy(root / FILE, draft)
        _attach(draft, False).close()  # Proves that it opens, and folds in its log.
        draft.replace(target)
    except OSError as error:
        raise SunrigError(f"{target} cannot be written: {error.strerror}. Choose another place.") from None
    finally:
        for leftover in (draft, _log(draft)):
            with suppress(OSError):
                leftover.unlink()
