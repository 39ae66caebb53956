"""Which raw files are on disk, and their hashes."""

import glob
import hashlib
import json
import os
import re
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import takewhile
from pathlib import Path
from stat import S_ISREG
from typing import NamedTuple

from ...readers.size_limits import MAX_FILE_BYTES
from ...schemas.campaigns import Campaign
from ...utils.files import make_folder, take_over

_PASSED_OVER = re.compile(
    r"(^|/)(\.[^./][^/]*|~\$[^/]*|__MACOSX)(/|$)|(^|/)(campaign\.toml|thumbs\.db|desktop\.ini)$"
    r"|(~|\.(tmp|part|partial|crdownload|lock|lck|swp|tdms_index)|\.(db|sqlite3?)-(wal|shm|journal))$",
    re.IGNORECASE,
)
_DATA_SUFFIXES = ("csv", "tsv", "dat", "lvm", "xls", "xlsx", "xlsm", "ods", "parquet", "tdms")
_NO_DATA_SUFFIXES = ("md", "pdf", "doc", "docx", "odt", "png", "jpg", "jpeg", "py", "ipynb", "toml")
_SETTLED_NS = 2 * 10**9  # Some file systems keep times no finer than this.


@dataclass(frozen=True)
class RawFile:
    path: str  # Within the lab, with forward slashes.
    location: str | None  # None if only the archive has it, as when a package is rebuilt.
    size_bytes: int
    sha256: str
    signature: str = ""  # It changes whenever the file does.
    arrived_ns: int = 0


def signature_of(facts: os.stat_result) -> str:
    return f"{facts.st_size} {facts.st_mtime_ns} {facts.st_ctime_ns} {facts.st_ino}"


def _arrived_ns(facts: os.stat_result) -> int:
    """A file that is copied in may keep its old time of modification."""
    return max(facts.st_mtime_ns, facts.st_ctime_ns)


class _Listed(NamedTuple):
    path: str
    location: str
    facts: os.stat_result


class Scanner:
    """Hashes a file only when its size or times have changed. Losing its cache costs time and nothing else."""

    def __init__(self, root: Path) -> None:
        self.root, self.cache = root, root / ".sunrig" / "hashes.json"
        self.before: dict[str, list[str]] = {}
        self.now: dict[str, list[str]] = {}
        with suppress(OSError, ValueError, TypeError):
            self.before = dict(json.loads(self.cache.read_text(encoding="utf-8")))

    def matching(self, campaign: Campaign, number: int) -> dict[str, RawFile]:
        """The files of one source, by path."""
        listed = list(self._listed(campaign.name, campaign.test.sources[number - 1].files))
        # Large files are hashed side by side. For small ones, threads would cost more than they save.
        large = [it for it in listed if it.facts.st_size > 2**24]
        with ThreadPoolExecutor(4) as pool:
            hashes = dict(zip(large, pool.map(self._hash, large), strict=True))
        return {
            it.path: RawFile(
                it.path,
                it.location,
                it.facts.st_size,
                hashes.get(it) or self._hash(it),
                signature_of(it.facts),
                _arrived_ns(it.facts),
            )
            for it in listed
        }

    def _listed(self, campaign: str, pattern: str) -> Iterator[_Listed]:
        # Plain strings, as pathlib would double the time of an ingest that finds nothing new among thousands of files.
        folder = f"{self.root}/campaigns/{campaign}"
        for name in sorted(glob.glob(_either_case(pattern), root_dir=folder, recursive=True)):  # noqa: PTH207
            if _PASSED_OVER.search(name.replace(os.sep, "/")):
                continue
            with suppress(FileNotFoundError):  # It went between the listing and now.
                facts = os.stat(f"{folder}/{name}")  # noqa: PTH116
                if S_ISREG(facts.st_mode) and facts.st_size:
                    yield _Listed(_shown(f"campaigns/{campaign}/{name}"), f"{folder}/{name}", facts)

    def _hash(self, file: _Listed) -> str:
        facts = file.facts
        signature = signature_of(facts)
        known_signature, digest = self.now.get(file.path) or self.before.get(file.path) or ("", "")
        if known_signature == signature:
            self.now[file.path] = [signature, digest]
            return digest
        if facts.st_size > MAX_FILE_BYTES:
            return f"unread, {facts.st_size} bytes"
        try:
            with Path(file.location).open("rb") as stream:
                digest = hashlib.file_digest(stream, "sha256").hexdigest()
        except OSError:
            return "unread"
        if time.time_ns() - facts.st_mtime_ns > _SETTLED_NS:
            self.now[file.path] = [signature, digest]
        return digest

    def strays(self, campaign: Campaign, claimed: set[str]) -> dict[str, int]:
        """Files in the campaign's folder that may be data but match no source, with when each arrived."""
        top = f"campaigns/{campaign.name}"
        raw_folders = {fixed_folder(campaign.name, source.files) for source in campaign.test.sources} - {top}
        found = {}
        for folder, _, names in os.walk(self.root / top):
            inside = _shown(Path(folder).relative_to(self.root).as_posix())
            for name in names:
                path, suffix = _shown(f"{inside}/{name}"), name.lower().rpartition(".")[2]
                # Text and files of unknown kinds count only among the raw files. Elsewhere they are notes.
                may_be_data = suffix in _DATA_SUFFIXES or (inside in raw_folders and suffix not in _NO_DATA_SUFFIXES)
                if may_be_data and path not in claimed and not _PASSED_OVER.search(path):
                    with suppress(OSError):
                        if (facts := Path(folder, name).stat()).st_size:
                            found[path] = _arrived_ns(facts)
        return dict(sorted(found.items()))

    def has_folder(self, campaign: str, pattern: str) -> bool:
        return (self.root / fixed_folder(campaign, pattern)).is_dir()

    def holds(self, path: str) -> bool:
        with suppress(OSError):
            return (self.root / path).stat().st_size > 0
        return False

    def save(self) -> None:
        if self.now != self.before:
            with suppress(OSError):
                make_folder(self.cache.parent)
                self.cache.write_text(json.dumps(self.now), encoding="utf-8")
                take_over(self.cache, self.root)


def _either_case(pattern: str) -> str:
    """Loggers write DATA.CSV where people type *.csv."""

    def both(match: re.Match[str]) -> str:
        found = match[0]
        return found if found.startswith("[") else f"[{found.lower()}{found.upper()}]"

    return re.sub(r"\[.*?\]|[a-zA-Z]", both, pattern.replace("\\", "/"))


def fixed_folder(campaign: str, pattern: str) -> str:
    """The deepest folder that a pattern names outright, as a path within the lab."""
    folders = takewhile(lambda part: not re.search(r"[*?\[]", part), pattern.replace("\\", "/").split("/")[:-1])
    return _shown("/".join(["campaigns", campaign, *folders]))


def would_match(campaign: str, pattern: str, path: str) -> bool:
    """For a file that is no longer there to be listed."""
    whole = _shown(f"campaigns/{glob.escape(campaign)}/" + pattern.replace("\\", "/")).casefold()
    depth_fits = "**" in whole or whole.count("/") == path.count("/")
    return depth_fits and fnmatchcase(path.casefold(), whole.replace("**/", "*"))


def _shown(path: str) -> str:
    text = os.path.normpath(path).replace(os.sep, "/")
    return text if text.isascii() else os.fsencode(text).decode("utf-8", "backslashreplace")
