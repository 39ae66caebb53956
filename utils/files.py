"""Put a file in place whole or not at all, as the same file: a link stays a link, and the owner stays the owner."""

import errno
import os
import re
import shutil
import time
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeVar

from .errors import Busy, SunrigError

RUNS_TABLE = "runs.csv"
# How long to wait for a file that another program has open: one of the lab's records, and one that people open.
RECORD_WAIT_S, DOCUMENT_WAIT_S = 20, 5
T = TypeVar("T")


def is_disk_full(error: BaseException) -> bool:
    """Whether a write failed for want of space. DuckDB and polars say so only in their message."""
    signs = ("no space", "quota", "too large", "not enough space")
    is_by_number = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    return is_by_number or any(sign in str(error).lower() for sign in signs)


def take_over(path: Path, model: Path) -> None:
    """Give a new file or folder the owner of `model`, as far as this user may."""
    if hasattr(os, "chown"):
        facts = model.stat()
        with suppress(PermissionError):
            os.chown(path, facts.st_uid, facts.st_gid)


def make_folder(folder: Path) -> None:
    """Create a folder with its parent's owner, so that what root makes in a user's lab is still the user's."""
    if not folder.is_dir():
        make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        take_over(folder, folder.parent)
        sync_folder(folder.parent)


def can_keep_owner(path: Path) -> bool:
    if not hasattr(os, "geteuid") or os.geteuid() == 0:
        return True
    facts = path.stat()
    return facts.st_uid == os.geteuid() and facts.st_gid in (os.getegid(), *os.getgroups())


def retry_while_held(action: Callable[[], T], wait_s: float) -> T:
    """Repeat an action on a file while it raises PermissionError, for at most `wait_s`.

    Windows cannot replace or delete an open file, and virus scanners and OneDrive open each new file for a moment.
    """
    deadline = time.monotonic() + wait_s
    while time.monotonic() < deadline:
        with suppress(PermissionError):
            return action()
        time.sleep(0.1)
    return action()


def remove_if_possible(path: Path) -> None:
    """Delete a file that is no longer needed. If another program has it open, a later run deletes it."""
    with suppress(PermissionError):
        path.unlink(missing_ok=True)


def sync_folder(folder: Path) -> None:
    """Write a folder's list of names to the disk, so that a power cut cannot undo a rename in it."""
    with suppress(OSError):  # Windows and some network file systems cannot.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def rename_over(draft: Path, target: Path, wait_s: float | None = None) -> None:
    """Rename a file for good. By default it waits `RECORD_WAIT_S` for programs that have either file open."""
    retry_while_held(lambda: draft.replace(target), RECORD_WAIT_S if wait_s is None else wait_s)
    sync_folder(target.parent)


def put_in_place(draft: Path, target: Path, wait_s: float | None = None) -> None:
    """Rename a draft over `target`, keeping its owner and mode. `target` is no link, and is on the same disk."""
    if target.exists():
        take_over(draft, target)
        shutil.copymode(target, draft)
    else:
        take_over(draft, target.parent)
    rename_over(draft, target, wait_s)


def replace_with(draft: Path, target: Path, is_record: bool = False) -> None:
    """Replace `target` with a draft. If another program keeps the file open, raise an error that says so."""
    try:
        put_in_place(draft, target, RECORD_WAIT_S if is_record else DOCUMENT_WAIT_S)
    except PermissionError:
        program = "a virus scanner, OneDrive" if is_record else "Excel"
        raise (Busy if is_record else SunrigError)(
            f"{target} cannot be replaced, and is unchanged. If it is open in {program} or another program, close it "
            "there and try again. Otherwise check its permissions."
        ) from None


@contextmanager
def drafting(target: Path, is_record: bool = False) -> Iterator[BinaryIO]:
    """Yield a stream whose bytes become `target` once all are on the disk."""
    target = target.resolve()
    draft = target.with_name(f".{target.name}.draft")
    try:
        with retry_while_held(lambda: draft.open("wb"), DOCUMENT_WAIT_S if draft.exists() else 0) as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        replace_with(draft, target, is_record)
    finally:
        remove_if_possible(draft)


def write_whole(target: Path, content: bytes, is_record: bool = False) -> None:
    with drafting(target, is_record) as stream:
        stream.write(content)


def stays_inside(name: str) -> bool:
    """Whether a relative path has no part that leads out of its folder, on any system."""
    return (
        not re.match(r"[A-Za-z]:", name)
        and "\0" not in name
        and all(part.strip(". ") for part in re.split(r"[/\\]", name))
    )


def is_plain_path(name: str) -> bool:
    """Whether a relative path stays inside its folder, and means the same file on Windows."""
    return stays_inside(name) and not re.search(r"[\\:]", name)


def is_settings(name: str) -> bool:
    """Whether a path within a lab is that of a settings file."""
    pattern = (
        r"(lab|ratings|withdrawn|imports|campaigns/[^/]+/campaign|studies/[^/]+/study)\.toml|expectations/.+\.json"
    )
    return stays_inside(name) and bool(re.fullmatch(pattern, name))


def runs_table_of(name: str, content: bytes) -> str | None:
    """Return the path of the table of runs, if this settings file is a study's."""
    if not name.startswith("studies/"):
        return None
    try:
        table = str(tomllib.loads(decode_settings(content)).get("runs", RUNS_TABLE))
    except ValueError:
        table = RUNS_TABLE
    path = name.removesuffix("study.toml") + table.removeprefix("./").replace("\\", "/")
    return path if stays_inside(path) else None


def decode_settings(content: bytes) -> str:
    return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")


def with_runs_tables(settings: dict[str, bytes], read_file: Callable[[str], bytes | None]) -> dict[str, bytes]:
    """Add the studies' tables of runs to some settings files. `read_file` gives None for a file that is missing."""
    tables = filter(None, (runs_table_of(name, content) for name, content in settings.items()))
    return settings | {table: content for table in tables if (content := read_file(table)) is not None}


def settings_files(root: Path) -> list[str]:
    """List a lab's settings files and tables of runs, by their paths within it."""
    patterns = ("*.toml", "campaigns/*/campaign.toml", "studies/*/study.toml", "expectations/**/*.json")
    names = [path.relative_to(root).as_posix() for pattern in patterns for path in root.glob(pattern)]
    tables = (runs_table_of(name, (root / name).read_bytes()) for name in names if name.startswith("studies/"))
    return sorted([*filter(is_settings, names), *(table for table in tables if table and (root / table).is_file())])
