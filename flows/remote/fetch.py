"""Copy the new and changed files of external patterns into the archive. Nothing is ever written where they lie."""

import ftplib
import re
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path
from threading import Thread
from typing import Any, NamedTuple

from ...readers.size_limits import MAX_FILE_BYTES
from ...schemas.diagnostics import Diagnostic, error
from ...schemas.locations import is_passed_over
from ...sql import archive
from ...sql.warehouse import work_folder
from ...utils.progress import Progress
from .connections import TIMEOUT_S, Place, Server, Unusable, connected, resolve, without_secrets
from .listing import FetchedFile, Listing, PatternListing

_RETRY_AFTER_S = (1.0,)
_ROUNDS = 3  # Of listing and downloading, while files keep changing.
_STUCK_AFTER_S = 3 * TIMEOUT_S  # A share that hangs has no timeout of its own.


class ExternalPattern(NamedTuple):
    written: str
    base: Path  # Where it starts, if it is relative.
    stored_folder: str


class _RemoteFile(NamedTuple):
    name: str  # As its file system names it.
    size_bytes: int
    signature: str


@dataclass
class _Visit:
    """The work on one server. It runs in a thread of its own, so that one that is down holds up no other."""

    server: Server
    places: dict[str, tuple[ExternalPattern, Place]]  # By stored pattern.
    files: dict[str, FetchedFile]  # Those that need no download if their signature is the same.
    listed: dict[str, PatternListing] = field(default_factory=dict)
    downloading_to: Path | None = None
    steps_done: int = 0
    local_fault: OSError | None = None

    def activity(self) -> tuple[int, int]:
        """Return numbers that keep changing while it gets on."""
        try:
            return self.steps_done, self.downloading_to.stat().st_size if self.downloading_to else 0
        except OSError:
            return self.steps_done, 0


def fetch(root: Path, patterns: dict[str, ExternalPattern], before: Listing, progress: Progress) -> Listing:
    """Return the listing as it is now. A pattern that cannot be listed keeps its last files, and gets a problem."""
    listed, by_server = {}, defaultdict(dict)
    for stored, pattern in patterns.items():
        try:
            place = resolve(pattern.base, pattern.written)
            # Each local folder may be on a disk of its own.
            by_server[place.server, place.folder if place.server.protocol == "file" else ""][stored] = pattern, place
        except Unusable as unusable:
            listed[stored] = PatternListing(problem=unusable.diagnostic)
    archived = archive.list_blobs(root)
    kept = {path: file for path, file in before.files.items() if file.sha256 in archived}
    visits = [_Visit(server, places, dict(kept)) for (server, _), places in by_server.items()]
    with tempfile.TemporaryDirectory(dir=work_folder(root), prefix="fetch-", ignore_cleanup_errors=True) as folder:
        _run_side_by_side(root, visits, Path(folder), progress)
    files = dict(before.files)
    for visit in visits:
        if visit.local_fault:
            raise visit.local_fault
        files |= {path: file for path, file in dict(visit.files).items() if file != kept.get(path)}
        stuck = PatternListing(problem=error("no_answer", seconds=_STUCK_AFTER_S))
        listed |= {stored: visit.listed.get(stored, stuck) for stored in visit.places}
    for stored, now in listed.items():
        if now.paths is None and stored in before.patterns:
            listed[stored] = replace(before.patterns[stored], problem=now.problem)
    in_use = {path for now in listed.values() for path in now.paths or []}
    # What was downloaded before a connection broke is kept for the next try.
    unfinished = tuple(f"{patterns[stored].stored_folder}/" for stored, now in listed.items() if now.problem)
    return Listing(
        {path: file for path, file in files.items() if path in in_use or path.startswith(unfinished)}, listed
    )


def _run_side_by_side(root: Path, visits: list[_Visit], folder: Path, progress: Progress) -> None:
    threads = [
        Thread(target=_visit_with_retries, args=(root, visit, folder / str(number)), daemon=True)
        for number, visit in enumerate(visits)
    ]
    for thread in threads:
        thread.start()
    last_change = dict.fromkeys(threads, ((0, 0), time.monotonic()))
    has_said = False
    while waiting := [t for t in threads if t.is_alive() and time.monotonic() - last_change[t][1] < _STUCK_AFTER_S]:
        waiting[0].join(1)
        for thread, visit in zip(threads, visits, strict=True):
            if (activity := visit.activity()) != last_change[thread][0]:
                last_change[thread] = activity, time.monotonic()
        if waiting[0].is_alive() and not has_said:
            progress("fetching files from other computers")
            has_said = True


def _visit_with_retries(root: Path, visit: _Visit, download: Path) -> None:
    visit.downloading_to = download
    for delay_s in (*_RETRY_AFTER_S, None):
        try:
            with connected(visit.server) as file_system:
                visit.listed = _fetch_until_settled(root, visit, file_system, download)
            return
        except Exception as fault:  # Each driver has errors of its own.
            if visit.local_fault:
                return
            if delay_s is None or isinstance(fault, Unusable) or _is_refused_login(fault):
                visit.listed = {
                    stored: PatternListing(problem=_problem(fault, pattern, visit.server))
                    for stored, (pattern, _) in visit.places.items()
                }
                return
            visit.steps_done += 1
            time.sleep(delay_s)


def _is_refused_login(fault: Exception) -> bool:
    is_ftp_refusal = isinstance(fault, ftplib.error_perm) and str(fault).startswith("530")
    return is_ftp_refusal or type(fault).__name__ in ("NoCredentialsError", "LogonFailure", "SMBAuthenticationError")


def _problem(fault: Exception, pattern: ExternalPattern, server: Server) -> Diagnostic:
    if isinstance(fault, Unusable):
        return fault.diagnostic
    if _is_refused_login(fault):
        return error("login_refused")
    return error("connection_failed", cause=_cause(fault, pattern, server))


def _cause(fault: Exception, pattern: ExternalPattern, server: Server) -> str:
    text = getattr(fault, "strerror", None) or str(fault) or type(fault).__name__
    return without_secrets(text, pattern.written, server).splitlines()[0][:200].rstrip(".")


def _fetch_until_settled(root: Path, visit: _Visit, file_system: Any, download: Path) -> dict[str, PatternListing]:
    """List and download, and do so again if anything came: a file may have changed while it was being read."""
    listed, failed = {}, {}
    for _ in range(_ROUNDS):
        file_system.invalidate_cache()
        folders, known_before = _Folders(file_system, visit), dict(visit.files)
        for stored, (pattern, place) in visit.places.items():
            try:
                matched, others = folders.matching(place)
            except (FileNotFoundError, NotADirectoryError):
                listed[stored] = PatternListing(problem=error("remote_folder_missing"))
                continue
            except PermissionError as fault:
                listed[stored] = PatternListing(
                    problem=error("remote_folder_refused", cause=_cause(fault, pattern, visit.server))
                )
                continue
            paths = {f"{pattern.stored_folder}/{name}": file for name, file in sorted(matched.items())}
            for path, file in paths.items():
                if path not in failed and (path not in visit.files or visit.files[path].signature != file.signature):
                    failed |= _download(root, visit, file_system, path, file, download, pattern)
            listed[stored] = PatternListing(
                [path for path in paths if path in visit.files],
                [f"{pattern.stored_folder}/{name}" for name in sorted(others)],
                next((failed[path] for path in paths if path in failed), None),
            )
        if visit.files == known_before:
            break
    return listed


def _download(
    root: Path, visit: _Visit, file_system: Any, path: str, file: _RemoteFile, download: Path, pattern: ExternalPattern
) -> dict[str, Diagnostic]:
    """Put one file in the archive. Return its path with the problem, if it alone cannot be read."""
    if file.size_bytes > MAX_FILE_BYTES:
        return {path: error("remote_file_too_large", file=path, limit_mib=MAX_FILE_BYTES >> 20)}
    try:
        with download.open("wb") as stream:
            if visit.server.protocol == "ftp":  # Opening a file there would start a transfer for each block.
                file_system.get_file(file.name, stream)
            else:
                with file_system.open(file.name, "rb") as remote:
                    if visit.server.protocol == "sftp":  # Otherwise each small block waits for its own answer.
                        remote.prefetch(file.size_bytes, max_concurrent_requests=64)
                    stream.writelines(archive.chunks_of(remote, file.size_bytes))
    except FileNotFoundError:  # The logger has just moved it.
        return {}
    except (PermissionError, ftplib.error_perm) as fault:
        return {path: error("remote_file_refused", file=path, cause=_cause(fault, pattern, visit.server))}
    visit.steps_done += 1
    if (received := download.stat().st_size) < file.size_bytes:  # These bytes are no version of it.
        file_system.invalidate_cache()
        if _has_changed(file_system, visit, file):  # It is being written anew.
            return {}
        return {path: error("remote_file_incomplete", file=path, received=received, listed=file.size_bytes)}
    try:
        with download.open("rb") as stream:
            blob = archive.store(root, archive.chunks_of(stream, file.size_bytes))
    except OSError as fault:
        visit.local_fault = fault
        raise
    visit.files[path] = FetchedFile(file.signature, *blob, time.time_ns())
    return {}


def _has_changed(file_system: Any, visit: _Visit, file: _RemoteFile) -> bool:
    folder = file.name.rpartition("/")[0] or "/"
    return file not in _Folders(file_system, visit).listed(folder).values()


class _Folders:
    """Lists each folder of a file system at most once."""

    def __init__(self, file_system: Any, visit: _Visit) -> None:
        self.file_system, self.visit = file_system, visit
        self.entries: dict[str, dict[str, _RemoteFile | None]] = {}  # None stands for a folder.

    def matching(self, place: Place) -> tuple[dict[str, _RemoteFile], set[str]]:
        """Return the files that a place's pattern matches, and the other files beside them, by relative path."""
        matched, others = {}, set()
        for name, file, is_match in self._walk(place.folder, "", place.steps):
            if is_match:
                matched[name] = file
            else:
                others.add(name)
        return matched, others - matched.keys()

    def _walk(self, top: str, prefix: str, steps: tuple[str, ...]) -> Iterator[tuple[str, _RemoteFile, bool]]:
        step, rest = steps[0].casefold(), steps[1:]
        if step == "**":
            yield from self._walk(top, prefix, rest or ("*",))
        for name, file in self.listed(f"{top.rstrip('/')}/{prefix}".rstrip("/") or "/").items():
            is_match = fnmatchcase(name.casefold(), step)
            if is_passed_over(name):
                continue
            if file is None and is_match and (rest or step == "**") and prefix.count("/") < 20:
                yield from self._walk(top, f"{prefix}{name}/", steps if step == "**" else rest)
            elif file and file.size_bytes and not rest and step != "**":
                yield prefix + name, file, is_match

    def listed(self, folder: str) -> dict[str, _RemoteFile | None]:
        if folder not in self.entries:
            self.entries[folder] = dict(filter(None, map(self._entry, self._details(folder))))
            self.visit.steps_done += 1
        return self.entries[folder]

    def _details(self, folder: str) -> list[dict[str, Any]]:
        try:
            details = self.file_system.ls(folder, detail=True)
        except FileNotFoundError:  # S3 has no empty folders.
            if self.visit.server.protocol == "s3" and self.file_system.exists(folder.partition("/")[0]):
                return []
            raise
        return [entry for entry in details if entry["name"].rstrip("/") != folder.rstrip("/")]

    def _entry(self, details: dict[str, Any]) -> tuple[str, _RemoteFile | None] | None:
        name = re.split(r"[/\\]", details["name"].rstrip("/"))[-1]
        if details["type"] not in ("file", "directory"):  # A link.
            try:
                details = self.file_system.info(details["name"]) | {"name": details["name"]}
            except FileNotFoundError:
                return None
        if name in ("", ".", "..") or details["type"] not in ("file", "directory"):
            return None
        modified = [str(details[key]) for key in ("ETag", "modify", "mtime") if key in details]
        file = _RemoteFile(details["name"], int(details["size"] or 0), " ".join([str(details["size"]), *modified]))
        return name, file if details["type"] == "file" else None
