"""Know whether sunrig itself is reading the warehouse. A writer waits longer for such a reader, as it will finish."""

import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_MARK = ".sunrig/being-read"
_reading_threads: list[int] = []


@contextmanager
def marked_as_reader(root: Path) -> Iterator[None]:
    """Keep the mark open. Windows cannot delete it until every reader has closed it or has died."""
    with ExitStack() as stack:
        _reading_threads.append(threading.get_ident())
        stack.callback(_reading_threads.remove, threading.get_ident())
        if sys.platform == "win32":
            with suppress(OSError):  # The lab may be read-only.
                stack.enter_context((root / _MARK).open("ab"))
        yield


def is_this_thread_reading() -> bool:
    return threading.get_ident() in _reading_threads


def has_own_readers(root: Path) -> bool:
    """Return whether any sunrig process is reading, on Windows. Elsewhere, readers are not in a writer's way."""
    try:
        (root / _MARK).unlink(missing_ok=True)
    except PermissionError as error:
        return getattr(error, "winerror", None) == 32  # ERROR_SHARING_VIOLATION
    return False
