"""Put a file in place whole or not at all, as the same file: a link stays a link, and the owner stays the owner."""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from .errors import SunrigError


def take_over(path: Path, model: Path) -> None:
    """Give a new file or folder the owner of `model`, as far as this user may."""
    if hasattr(os, "chown"):
        facts = model.stat()
        with suppress(PermissionError):
            os.chown(path, facts.st_uid, facts.st_gid)


def make_folder(folder: Path) -> None:
    """What root makes in a user's lab must still be the user's."""
    if not folder.is_dir():
        make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        take_over(folder, folder.parent)


def can_keep_owner(path: Path) -> bool:
    if not hasattr(os, "geteuid") or os.geteuid() == 0:
        return True
    facts = path.stat()
    return facts.st_uid == os.geteuid() and facts.st_gid in (os.getegid(), *os.getgroups())


def put_in_place(draft: Path, target: Path) -> None:
    """`target` is no link, and lies on the same disk as `draft`."""
    if target.exists():
        take_over(draft, target)
        shutil.copymode(target, draft)
    else:
        take_over(draft, target.parent)
    draft.replace(target)


def replace_with(draft: Path, target: Path) -> None:
    """As `put_in_place`, for a file that people open."""
    try:
        put_in_place(draft, target)
    except PermissionError:  # Windows lets nobody replace a file that Excel has open.
        raise SunrigError(
            f"{target} cannot be replaced, and is unchanged. If it is open in Excel or another program, close it "
            "there and try again. Otherwise check its permissions."
        ) from None


@contextmanager
def drafting(target: Path) -> Iterator[BinaryIO]:
    """A stream whose bytes become `target` once all are on the disk."""
    target = target.resolve()
    draft = target.with_name(f".{target.name}.draft")
    try:
        with draft.open("wb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        replace_with(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def write_whole(target: Path, content: bytes) -> None:
    with drafting(target) as stream:
        stream.write(content)


def is_plain_path(name: str) -> bool:
    """Whether it stays within the folder that it starts from, on any system."""
    return not re.search(r"[\\:\0]", name) and all(part.strip(". ") for part in name.split("/"))


def is_settings(name: str) -> bool:
    """Whether it is the path of one of a lab's settings files."""
    return is_plain_path(name) and bool(
        re.fullmatch(r"(lab|ratings|withdrawn)\.toml|campaigns/[^/]+/campaign\.toml", name)
    )
