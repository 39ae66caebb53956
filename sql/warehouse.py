"""Open the warehouse to read or to write, so that neither gets in the other's way and a crash loses nothing.

DuckDB lets a file have one writer or many readers. So the writer normally works on a copy and renames it
into place: readers keep the last complete state throughout. Only a small job on a large file writes in
place, in one transaction, and then only if nobody is reading. So does a user who could not keep the file's owner.

Windows cannot replace a file that is open. There the writer holds back new readers, and waits for the others.
"""

import glob
import shutil
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path

import duckdb

from ..utils.errors import Busy, SunrigError
from ..utils.files import can_keep_owner, make_folder, put_in_place, retry_while_held, take_over
from ..utils.progress import Progress, silent
from . import kept_work
from .attach import DAMAGE, ForeignLog, attach, failure, log_of
from .backups import unpack_archive, write_copy
from .connection import Connection, literal
from .file_locks import open_descriptors
from .migrate import MIGRATIONS, Format, stored_format, upgrade
from .own_readers import has_own_readers, is_this_thread_reading, marked_as_reader
from .recovery import recover_from_warehouse

FILE = "warehouse.duckdb"
COPY_UP_TO_BYTES = 128 * 2**20
READER_WAIT_S = 10
WRITER_WAIT_S = 1800
OWN_READER_WAIT_S = 600
_WRITER_IS_WAITING = ".sunrig/writer-is-waiting"


def work_folder(root: Path) -> Path:
    """Return the folder for locks, caches, drafts and Prefect's history. No result depends on it."""
    make_folder(root / ".sunrig")
    return root / ".sunrig"


def location(root: Path) -> Path:
    """Return where the warehouse really lies, since the lab's may be a link."""
    return (root / FILE).resolve()


@contextmanager
def last_complete_state(root: Path) -> Iterator[Connection]:
    """Open the warehouse read-only, in whatever format it has."""
    path = location(root)
    with ExitStack() as stack:

        def opened() -> Connection:
            return stack.enter_context(attach(path, True, READER_WAIT_S))

        try:
            # A thread that is reading already must go on, because the writer is waiting for it.
            if (root / _WRITER_IS_WAITING).exists() and not is_this_thread_reading():
                raise Busy
            db = opened()
        except Busy:
            with write_lock(root):  # An ingest that needs the file to itself holds this lock until it has finished.
                db = stack.enter_context(attach(path, True))
        except ForeignLog:
            with write_lock(root):
                try:
                    db = opened()
                except ForeignLog:  # A backup was copied over the file that this log belonged to.
                    log_of(path).replace(path.with_name(f"{path.name}.wal-of-replaced-file"))
                    db = opened()
        with marked_as_reader(root):
            yield db


@contextmanager
def reading(root: Path) -> Iterator[Connection]:
    """Open a read-only connection to the last complete state. An older format is brought up to date first."""
    if not (root / FILE).exists():
        raise SunrigError(f"{root} has no {FILE} yet. Run: sunrig ingest")
    try:
        with last_complete_state(root) as db:
            if stored_format(db).current:
                yield db
                return
        with write_lock(root), writing(root):
            pass
        with last_complete_state(root) as db:
            yield db
    except DAMAGE as error:
        raise failure(error, location(root)) from None


def limit_memory(db: Connection, root: Path, megabytes: int) -> None:
    """Limit the memory of DuckDB, which would otherwise keep all that it has read."""
    db.execute(f"set temp_directory = {literal(str(root / '.sunrig/spill'))}; set memory_limit = '{megabytes}MB'")


@contextmanager
def write_lock(root: Path, waiting: Progress = silent) -> Iterator[None]:
    """Hold the lab for one writer. The system frees the lock when its holder dies. It may be nested."""
    from filelock import FileLock, Timeout  # noqa: PLC0415  # It would add a twentieth to every query.

    with ExitStack() as stack:
        try:
            lock = FileLock(work_folder(root) / "write.lock", is_singleton=True)
            try:
                stack.enter_context(lock.acquire(timeout=0))
            except Timeout:
                waiting("Another ingest is running in this lab. Waiting for it to finish.")
                stack.enter_context(lock.acquire(timeout=WRITER_WAIT_S))
            with suppress(FileNotFoundError):
                take_over(Path(lock.lock_file), root)
            (root / _WRITER_IS_WAITING).unlink(missing_ok=True)  # A killed writer may have left it.
        except Timeout:
            raise Busy("Another ingest is still running in this lab. Try again when it has finished.") from None
        except OSError as error:
            raise SunrigError(
                f"{root} cannot be written to: {error.strerror}. Check the disk and its permissions."
            ) from None
        yield


@contextmanager
def writing(root: Path, small: bool = False, keep_if_held: bool = False) -> Iterator[Connection]:
    """Open one transaction, which readers see whole or not at all. The caller holds `write_lock`.

    With `keep_if_held`, work that cannot replace an open warehouse is kept for `resume_kept_work`.
    """
    path = location(root)
    try:
        with ExitStack() as stack:
            db = _in_place(root, small, stack) if path.exists() else None
            db = db or stack.enter_context(_on_a_copy(root, keep_if_held))
            bring_up_to_date(db, root)
            limit_memory(db, root, 320)
            # Several threads would write some row groups twice. One is as fast, and leaves a core for deriving.
            db.execute("set threads = 1; set write_buffer_row_group_count = 1")
            # Trying these on every column is a sixth of the writing, and they save a tenth of the file.
            db.execute("set disabled_compression_methods = 'alp,alprd,fsst'")
            db.begin()
            yield db
            db.commit()
    except (
        duckdb.IOException,
        duckdb.TransactionException,
        duckdb.FatalException,
        duckdb.SerializationException,
        OSError,
    ) as error:
        raise failure(error, path) from None


def _in_place(root: Path, small: bool, stack: ExitStack) -> Connection | None:
    """Open the warehouse itself for writing, where that is needed, or saves a large copy and is possible."""
    path = location(root)
    must, large = not can_keep_owner(path), path.stat().st_size > COPY_UP_TO_BYTES
    if not must and not (small and large):
        return None
    with last_complete_state(root) as old:
        stored = stored_format(old)
    if must:
        _save_older_format(root, stored)
        with _holding_back_readers(root):
            return stack.enter_context(attach(path, False, 2 * READER_WAIT_S))
    if stored.current and not open_descriptors(path):  # A process's own lock does not keep it out.
        with suppress(Busy):
            return stack.enter_context(attach(path, False))
    return None


@contextmanager
def _on_a_copy(root: Path, keep_if_held: bool) -> Iterator[Connection]:
    path = location(root)
    with draft_of(root, keep_if_held) as draft, ExitStack() as stack:
        if path.exists():
            with last_complete_state(root) as old:
                stored = stored_format(old)
                shutil.copy(path, draft)
                if log_of(path).exists():  # A killed writer left it.
                    shutil.copy(log_of(path), log_of(draft))
            _save_older_format(root, stored)
            # Held to the end, this keeps a foreign writer from changing the file that is being replaced.
            stack.enter_context(attach(path, True, 3))
        with attach(draft, False) as db:
            yield db
            db.execute("checkpoint lab")


def _draft_path(root: Path) -> Path:
    path = location(root)
    # A rename cannot cross from one disk to another, as a link can.
    return path.with_name(f".{path.name}.draft") if (root / FILE).is_symlink() else work_folder(root) / "draft.duckdb"


@contextmanager
def draft_of(root: Path, keep_if_held: bool = False) -> Iterator[Path]:
    """Yield a path for a new warehouse, which replaces the present one unless an error is raised."""
    path, draft = location(root), _draft_path(root)
    try:
        retry_while_held(lambda: _remove(draft), 2 * READER_WAIT_S if draft.exists() else 0)
        yield draft
        _fold_in_or_drop_log(path)
        replaced = kept_work.file_state(path)
        if not _replace(root, draft, replaced, 2 * READER_WAIT_S):
            next_step = "run the command again. The warehouse is unchanged."
            if keep_if_held and kept_work.file_state(path) == replaced:
                with suppress(OSError):
                    kept_work.keep(root, draft, replaced)
                    next_step = "run: sunrig ingest\nThe finished work is kept, and that run will use it."
            raise Busy(
                f"{path} cannot be replaced, because it is open in another program or is read-only. Close the "
                f"notebook or database viewer that uses it, or pause OneDrive. Then {next_step}"
            )
        kept_work.discard(draft)
    finally:
        with suppress(OSError):
            _remove(draft)


def resume_kept_work(root: Path) -> bool:
    """Put in place what an earlier ingest finished, and return whether that was done. The caller holds `write_lock`."""
    replaced = kept_work.file_state(location(root))
    kept = kept_work.valid_work(root, _draft_path(root), replaced)
    # The wait is short, since the ingest that follows must still archive new files, and then waits again.
    return kept is not None and _replace(root, kept, replaced, READER_WAIT_S / 5)


@contextmanager
def _holding_back_readers(root: Path) -> Iterator[None]:
    """Make new readers wait for the write lock. With many readers, the file would otherwise never be free."""
    (root / _WRITER_IS_WAITING).touch()
    try:
        yield
    finally:
        (root / _WRITER_IS_WAITING).unlink(missing_ok=True)


def _replace(root: Path, draft: Path, replaced: tuple[int, ...], wait_s: float) -> bool:
    """Put a new warehouse in place of the one with the state `replaced`, and return whether that was possible."""
    path = location(root)

    def attempt() -> bool:
        if kept_work.file_state(path) != replaced:  # Another program has written to it in the meantime.
            return False
        put_in_place(draft, path, wait_s=0)
        return True

    with suppress(PermissionError):
        return attempt()
    with _holding_back_readers(root), suppress(PermissionError):
        deadline = time.monotonic() + OWN_READER_WAIT_S
        while has_own_readers(root) and not is_this_thread_reading() and time.monotonic() < deadline:
            time.sleep(0.1)
        return retry_while_held(attempt, wait_s)
    return False


def _fold_in_or_drop_log(path: Path) -> None:
    """Remove the old file's log, which the new file must not meet. Folding it in keeps the old file whole."""
    if log_of(path).exists() and path.exists():
        with suppress(SunrigError), attach(path, False):
            pass
    log_of(path).unlink(missing_ok=True)


def _remove(draft: Path) -> None:
    for leftover in draft.parent.glob(glob.escape(draft.name) + "*"):
        leftover.unlink()


def _save_older_format(root: Path, stored: Format) -> None:
    if 0 < stored.version < len(MIGRATIONS):
        name = f"warehouse-format-{stored.version}-{datetime.now():%Y%m%d-%H%M%S}.duckdb"
        write_copy(location(root), root / "backups" / name)


def bring_up_to_date(db: Connection, root: Path) -> None:
    stored = stored_format(db)
    if stored.current:
        return
    db.begin()
    upgrade(db, stored)
    unpack_archive(db, root)
    if stored.version:
        recover_from_warehouse(db, root)
    db.commit()
