"""What a scan of a lab finds, and which versions of which files a campaign's rows should come from. It does no I/O."""

import glob
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cached_property
from itertools import takewhile

from ...readers.revisions import reader_revision
from ...schemas.campaigns import Campaign, settings_part
from ...schemas.diagnostics import Diagnostic
from ...schemas.locations import VARIABLE, is_external, stored_folder, stored_pattern, without_server
from ...schemas.manifest import Blob, CampaignManifest, SavedRows, Version, version_name
from ...schemas.tables.health import DiagnosticRecord
from ...schemas.tables.raw import FileKey, VersionRecord

# Two fingerprints for a version that could not be parsed through no fault of its content.
TRY_AGAIN = ""
LOST_FROM_ARCHIVE = "lost"


@dataclass(frozen=True)
class RawFile:
    path: str  # Within the lab, with forward slashes.
    location: str | None  # None if only the archive has it, as when it was fetched from another computer.
    size_bytes: int
    sha256: str
    signature: str = ""  # It changes whenever the file does.
    arrived_ns: int = 0


@dataclass(frozen=True, kw_only=True)
class FolderScan:
    """What is on disk for one campaign."""

    files: Mapping[FileKey, RawFile] = field(default_factory=dict)  # Those that its sources match, withdrawn or not.
    other_files: frozenset[str] = frozenset()  # In its folder, and matched by no source of any campaign.
    strays: Mapping[str, int] = field(default_factory=dict)  # Those of them that may be data, with when each arrived.
    absent_folders: frozenset[str] = frozenset()  # Named by its patterns.
    fetch_problems: Mapping[str, Diagnostic] = field(default_factory=dict)  # By external folder.
    settings_modified_ns: int = 0
    settings_arrived_ns: int = 0


@dataclass(frozen=True, kw_only=True)
class StudyScan:
    """What is on disk for a study as a whole."""

    strays: Sequence[str] = ()  # Files that may be data, and that no source matches.
    sheets: Mapping[str, Sequence[str]] = field(default_factory=dict)  # Those with readings, by their workbook's path.


@dataclass(frozen=True, kw_only=True)
class Imported:
    """What the warehouse holds. Its rows are the cache of parsing, and these are the keys of that cache."""

    exists: bool = False
    versions: Mapping[str, Mapping[FileKey, VersionRecord]] = field(default_factory=dict)  # By campaign.
    fingerprints: Mapping[str, str] = field(default_factory=dict)  # Of the settings that each was derived with.
    settings: Mapping[str, str] = field(default_factory=dict)
    lab_fingerprint: str | None = None
    renames_known: int = 0
    diagnostics: Sequence[DiagnosticRecord] = ()  # Those about whole campaigns.
    study_diagnostics: Sequence[DiagnosticRecord] = ()


@dataclass(frozen=True, kw_only=True)
class Scan:
    """All that the plan needs to know of the disk, the archive, the warehouse and the clock."""

    folders: Mapping[str, FolderScan]  # By campaign.
    studies: Mapping[str, StudyScan] = field(default_factory=dict)
    on_disk: frozenset[str] = frozenset()  # Every file in a campaign's folder, a pattern or the manifest.
    archived: frozenset[str] = frozenset()  # The hashes of the archive's blobs.
    imported: Imported = field(default_factory=Imported)
    manifest_written_ns: int = 0
    now_us: int = 0


@dataclass(frozen=True, kw_only=True)
class DesiredVersion:
    """A version of a file that should count for one source of a campaign."""

    campaign: str
    source: int
    file: str
    path: str  # In the tables. That of an earlier version ends in @ and the start of its hash.
    sequence: int
    blob: Blob
    reading_fingerprint: str
    on_disk: RawFile | None = None
    renamed: bool = False
    saved: SavedRows | None = None  # If only its rows are left.
    stale: bool = False  # If those rows were read under other settings.

    @property
    def key(self) -> FileKey:
        return self.source, self.path

    def fingerprint(self, format: str | None) -> str:
        """Return what parsing depends on beside the bytes: the settings, and the revision of that format's reader."""
        return self.saved.fingerprint if self.saved else f"{self.reading_fingerprint}+{reader_revision(format)}"

    def blank_record(self) -> VersionRecord:
        """Return its row of `file_versions` before it has been parsed."""
        return VersionRecord(
            campaign=self.campaign,
            source=self.source,
            path=self.path,
            file=self.file,
            sequence=self.sequence,
            status="stale" if self.stale else "landed",
            on_disk=self.on_disk is not None,
            sha256=self.blob.sha256,
            size_bytes=self.blob.size_bytes,
            fingerprint=self.fingerprint(None),
        )


@dataclass(frozen=True, kw_only=True)
class SourceState:
    """One campaign's settings, manifest and files, from which its desired versions follow."""

    campaign: Campaign
    manifest: CampaignManifest
    files: Mapping[FileKey, RawFile]
    withdrawn: Mapping[str, str]  # The reason, by path or hash.
    scan: Scan

    @cached_property
    def matched_paths(self) -> frozenset[str]:
        return frozenset(path for _, path in self.files)

    @cached_property
    def gone(self) -> frozenset[str]:
        """The files that were imported and are no longer on disk, unless they are withdrawn."""
        return frozenset(self.manifest.files.keys() - self.scan.on_disk - self.matched_paths - self.withdrawn.keys())

    @cached_property
    def histories(self) -> dict[FileKey, list[DesiredVersion]]:
        """The versions of each file that should count for each source, the oldest first."""
        keys = [*self.files, *((source, path) for path in self.gone for source in self.sources_of_gone(path))]
        histories = {key: self._version_history(*key) for key in sorted(keys) if key[1] not in self.withdrawn}
        return {key: history for key, history in histories.items() if history}

    @cached_property
    def desired(self) -> dict[FileKey, DesiredVersion]:
        return {version.key: version for history in self.histories.values() for version in history}

    @cached_property
    def withdrawn_records(self) -> dict[FileKey, VersionRecord]:
        """The rows of `file_versions` for the files on disk that are kept out."""
        blank = {"sha256": "", "size_bytes": 0, "fingerprint": ""}
        return {
            (source, path): VersionRecord(
                campaign=self.campaign.name,
                source=source,
                path=path,
                file=path,
                status="withdrawn",
                reason=reason,
                **blank,
            )
            for (source, path), file in self.files.items()
            if (reason := self.withdrawn.get(path) or self.withdrawn.get(file.sha256))
        }

    @cached_property
    def _reading_fingerprints(self) -> dict[int, str]:
        sources = enumerate(self.campaign.config.sources, 1)
        return {number: self.campaign.reading_fingerprint(source) for number, source in sources}

    def is_cached(self, version: DesiredVersion, record: VersionRecord | None) -> bool:
        """Whether parsing a version again would give what the warehouse already holds under this record."""
        if record is None or (record.sha256, record.sequence) != (version.blob.sha256, version.sequence):
            return False
        if record.fingerprint == LOST_FROM_ARCHIVE:
            return not version.on_disk and (version.saved or version.blob).sha256 not in self.scan.archived
        return (
            record.fingerprint == version.fingerprint(record.format)
            and (record.status == "stale", record.superseded == "renamed") == (version.stale, version.renamed)
            and (record.recheck_after is None or record.recheck_after > self.scan.now_us)
        )

    def sources_of_gone(self, path: str) -> list[int]:
        """Return the sources that read a deleted file. An only source does, even if its pattern has moved on."""
        sources = self.campaign.config.sources
        if len(sources) == 1 and not self.campaign.study and path not in self.manifest.unmatched:
            return [1]
        return sources_that_match(self.campaign, path)

    def _version_history(self, source: int, path: str) -> list[DesiredVersion]:
        file, versions = self.files.get((source, path)), self.manifest.files.get(path, ())
        latest, history = file.sha256 if file else versions[-1].sha256, []

        def add(blob: Blob, **details: object) -> None:
            history.append(
                DesiredVersion(
                    campaign=self.campaign.name,
                    source=source,
                    file=path,
                    path=path if blob.sha256 == latest else version_name(path, blob.sha256),
                    sequence=len(history),
                    blob=blob,
                    reading_fingerprint=self._reading_fingerprints[source],
                    **details,  # pyright: ignore[reportArgumentType]
                )
            )

        for version in versions:
            is_withdrawn = version.sha256 in self.withdrawn and not version.renamed
            saved = self._saved_rows_for(source, path, version)
            if not (is_withdrawn or (file and version.sha256 == latest) or (version.saved and not saved)):
                stale = saved is not None and not version.renamed and not self._settings_fit(saved, source)
                add(version.blob, renamed=version.renamed, saved=saved, stale=stale)
        if file and file.sha256 not in self.withdrawn:
            add(Blob(file.sha256, file.size_bytes), on_disk=file)
        return history

    def _settings_fit(self, saved: SavedRows, source: int) -> bool:
        """Whether a source's settings would give the rows that were saved."""
        effective = self.campaign.effective_fingerprint(self.campaign.config.sources[source - 1], saved.last_time)
        is_same = settings_part(saved.fingerprint) == self._reading_fingerprints[source]
        return is_same or saved.effective_fingerprint == effective

    def _saved_rows_for(self, source: int, path: str, version: Version) -> SavedRows | None:
        """Return the saved rows that belong to a source. They follow it if the sources are put in another order."""
        if not version.saved:
            return None
        free = [number for number, other in self.files if other == path] or self.sources_of_gone(path)
        for saved in version.saved:
            ranked = sorted(free, key=lambda number: (not self._settings_fit(saved, number), number != saved.source))
            if source in ranked[:1]:
                return saved
            free = ranked[1:]
        return None


def fixed_folder(folder: str, pattern: str) -> str:
    """Return the deepest folder that a pattern names outright. Both folders are paths within the lab."""
    if is_external(pattern):
        return stored_folder(folder, pattern)
    folders = takewhile(lambda part: not re.search(r"[*?\[]", part), pattern.replace("\\", "/").split("/")[:-1])
    return lab_path("/".join([folder, *folders]))


def would_match(folder: str, pattern: str, path: str) -> bool:
    """Whether a pattern that starts from this folder would match a file that is no longer there to be listed."""
    if is_external(pattern):
        top = stored_folder(folder, pattern)
        below = VARIABLE.sub("*", stored_pattern(folder, pattern).removeprefix(top)) or "/*"
        return fnmatchcase(path.casefold(), (glob.escape(top) + below.replace("**/", "*")).casefold())
    whole = lab_path(f"{glob.escape(folder)}/" + pattern.replace("\\", "/")).casefold()
    depth_fits = "**" in whole or whole.count("/") == path.count("/")
    return depth_fits and fnmatchcase(path.casefold(), whole.replace("**/", "*"))


def sources_that_match(campaign: Campaign, path: str) -> list[int]:
    """Return the sources that would match a file that is gone, or else the only one that would on another server.

    A logger may get a new address after it has deleted its old files.
    """
    patterns = dict(enumerate((source.files for source in campaign.config.sources), 1))
    if exact := [number for number, pattern in patterns.items() if would_match(campaign.folder, pattern, path)]:
        return exact
    moved = [
        number
        for number, pattern in patterns.items()
        if would_match(campaign.folder, without_server(pattern), without_server(path))
    ]
    return moved if len({patterns[number] for number in moved}) == 1 else []


def lab_path(path: str) -> str:
    """Normalise a path for the tables: forward slashes, and escapes for bytes that are not UTF-8."""
    text = os.path.normpath(path).replace(os.sep, "/")
    return text if text.isascii() else os.fsencode(text).decode("utf-8", "backslashreplace")
