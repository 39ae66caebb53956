"""A short lock for changes to a lab's keys and settings. Unlike the write lock, it is free while an ingest works."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ...sql.warehouse import WRITER_WAIT_S, work_folder
from ...utils.errors import Busy
from ...utils.files import take_over


@contextmanager
def team_lock(root: Path) -> Iterator[None]:
    """Keep out other editors, and any ingest that is about to scan the lab. It may be nested."""
    from filelock import FileLock, Timeout  # noqa: PLC0415  # Queries import this module, and never need it.

    lock = FileLock(work_folder(root) / "edit.lock", is_singleton=True)
    try:
        held = lock.acquire(timeout=WRITER_WAIT_S)
    except Timeout:
        raise Busy("Another program is still changing this lab. Try again when it has finished.") from None
    with held:
        with suppress(FileNotFoundError):
            take_over(Path(lock.lock_file), root)
        yield
