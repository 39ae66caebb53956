"""Keep a finished warehouse that could not replace the open one, for as long as it is valid.

Its name holds a digest of all that it depends on. So a file that is out of date is never looked for again.
"""

import glob
import hashlib
from pathlib import Path

from ..utils.files import remove_if_possible
from .archive import MANIFEST
from .attach import log_of
from .migrate import MIGRATIONS


def file_state(path: Path) -> tuple[int, ...]:
    """Return numbers that change whenever a database is written to, replaced or deleted."""
    facts = [file.stat() for file in (path, log_of(path)) if file.exists()]
    return tuple(number for fact in facts for number in (fact.st_size, fact.st_mtime_ns))


def _valid_name(root: Path, draft: Path, finished: Path, replaced: tuple[int, ...]) -> Path:
    manifest = (root / MANIFEST).read_bytes() if (root / MANIFEST).exists() else b""
    states = repr((len(MIGRATIONS), replaced, file_state(finished)))
    return draft.with_name(_prefix(draft) + hashlib.sha256(states.encode() + manifest).hexdigest()[:16])


def _prefix(draft: Path) -> str:
    return f"{draft.stem}.finished-"


def _kept_files(draft: Path) -> list[Path]:
    return list(draft.parent.glob(glob.escape(_prefix(draft)) + "*"))


def keep(root: Path, draft: Path, replaced: tuple[int, ...]) -> None:
    """Set a finished draft aside. `replaced` is the `file_state` of the warehouse that it was made from."""
    discard(draft)
    draft.replace(_valid_name(root, draft, draft, replaced))


def valid_work(root: Path, draft: Path, replaced: tuple[int, ...]) -> Path | None:
    """Return the kept file, unless it, the warehouse or the manifest has changed since. In that case delete it."""
    for kept in _kept_files(draft):
        if kept == _valid_name(root, draft, kept, replaced):
            return kept
        remove_if_possible(kept)
    return None


def discard(draft: Path) -> None:
    for kept in _kept_files(draft):
        remove_if_possible(kept)
