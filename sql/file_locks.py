"""Keep a reader's lock on the warehouse for as long as it reads.

DuckDB takes a POSIX lock, which belongs to the process: closing any one descriptor of the file drops it for all the
connections that remain. A writer could then change the file in place under a reader. Linux has the means to prevent
that. Windows needs none, as its locks belong to the open file.
"""

import os
import struct
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

if sys.platform == "linux":
    import fcntl


@contextmanager
def lasting_read_lock(path: Path) -> Iterator[None]:
    """Hold a shared lock that belongs to one open file, and that DuckDB's writers respect."""
    if sys.platform != "linux":
        yield
        return
    with path.open("rb") as stream:
        with suppress(OSError):  # Some network file systems have no such locks.
            fcntl.fcntl(stream, fcntl.F_OFD_SETLK, struct.pack("hhqqi", fcntl.F_RDLCK, os.SEEK_SET, 0, 0, 0))
        yield


def open_descriptors(path: Path) -> list[int]:
    """List this process's descriptors of a file, such as that of a notebook's own connection."""
    descriptors = []
    if sys.platform == "linux":
        with suppress(OSError):
            identity = path.stat()
            for descriptor in map(int, os.listdir("/proc/self/fd")):  # noqa: PTH208
                with suppress(OSError):
                    if os.path.samestat(os.fstat(descriptor), identity):
                        descriptors.append(descriptor)
    return descriptors


def restore_process_lock(path: Path) -> None:
    """Lock the file again for whatever else has it open in this process."""
    if sys.platform == "linux":
        for descriptor in open_descriptors(path):
            with suppress(OSError):
                writes = fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE != os.O_RDONLY
                fcntl.lockf(descriptor, (fcntl.LOCK_EX if writes else fcntl.LOCK_SH) | fcntl.LOCK_NB)
