"""Look at a lab: its raw files and their hashes, its archive, and what its warehouse holds."""

import glob
import hashlib
import json
import os
import re
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from stat import S_ISREG
from typing import NamedTuple

from ...readers.settings import LabSettings, read_settings, read_withdrawn, write_withdrawn
from ...readers.size_limits import MAX_FILE_BYTES
from ...schemas.campaigns import Campaign
from ...schemas.locations import DATA_SUFFIXES, is_external, is_passed_over
from ...schemas.manifest import Manifest
from ...schemas.tables.raw import FileKey
from ...sql import archive, records, warehouse
from ...sql.recovery import recover_from_warehouse
from ...utils.files import make_folder, take_over
from ..remote.listing import Listing, read_listing
from ..team.authors import read_edits
from ..team.locks import team_lock
from .external_files import external_files, fetch_problems, other_external_files
from .plan import Plan, campaigns_to_plan, make_plan
from .sheet_cache import cached_sheets
from .source_state import FolderScan, Imported, RawFile, Scan, StudyScan, fixed_folder, lab_path
from .study_plan import campaigns_of

_NO_DATA_SUFFIXES = ("md", "pdf", "doc", "docx", "odt", "png", "jpg", "jpeg", "py", "ipynb", "toml")
_SETTLED_NS = 2 * 10**9  # Some file systems keep times no finer than this.


def plan_ingest(root: Path, rebuild: bool = False) -> Plan:
    """Scan a lab, and plan its ingest. It changes nothing but the cache of hashes."""
    settings = read_settings(root)
    return make_plan(*scan_lab(root, settings), settings, rebuild)


def scan_lab(root: Path, settings: LabSettings) -> tuple[Manifest, Scan]:
    imported = _read_imported(root)  # Opening an old warehouse may add to the manifest, so this comes first.
    manifest = archive.read_manifest(root)
    return manifest, _scan(root, settings, manifest, imported)


def prepare_ingest(root: Path, rebuild: bool = False) -> Plan:
    """Plan an ingest, having first completed the archive and followed renamed folders. The caller holds the lock."""
    resumed = warehouse.resume_kept_work(root)
    with team_lock(root):
        plan = plan_ingest(root, rebuild)
        if plan.repair_archive:
            with warehouse.reading(root) as db:
                recover_from_warehouse(db, root)
            plan = plan_ingest(root, rebuild)
        plan = replace(plan, edits=read_edits(root), resumed=resumed)
    if plan.folder_renames:
        if plan.settings.withdrawn != read_withdrawn(root):
            write_withdrawn(root, plan.settings.withdrawn)
        # This comes last: until it is written, a run that was killed finds the renames again.
        archive.append_events(root, archive.read_manifest(root), plan.manifest.events[-1:])
    return plan


def _read_imported(root: Path) -> Imported:
    if not (root / warehouse.FILE).exists():
        return Imported()
    with warehouse.reading(root) as db:
        versions = defaultdict(dict)
        for record in records.versions(db):
            versions[record.campaign][record.key] = record
        return Imported(
            exists=True,
            versions=dict(versions),
            fingerprints=records.campaign_fingerprints(db),
            settings=records.campaign_settings(db),
            lab_fingerprint=records.lab_fingerprint(db),
            renames_known=records.renames_known(db),
            diagnostics=records.diagnostics_on(db, "campaign"),
            study_diagnostics=records.diagnostics_on(db, "study"),
        )


def _scan(root: Path, settings: LabSettings, manifest: Manifest, imported: Imported) -> Scan:
    hashes, campaigns = _HashCache(root), campaigns_to_plan(settings, manifest)
    patterns = {campaign.name: (campaign.folder, _patterns(campaign)) for campaign in campaigns}
    for name in settings.faults:  # Nothing of these is read, but their files show whether they have been renamed.
        state = manifest.campaigns.get(name)
        last_patterns = _patterns(Campaign.model_validate_json(state.settings)) if state else ["**/*"]
        patterns[name] = f"campaigns/{name}", last_patterns
    matched = {name: _matching_files(root, *patterns[name], hashes) for name in patterns}
    hashes.save()
    listing = read_listing(root)
    for campaign in campaigns:
        local = _without_table_of_runs(matched[campaign.name], campaign, settings)
        matched[campaign.name] = local | external_files(campaign, listing, imported)
    claimed = {path for files in matched.values() for _, path in files}
    claimed |= {study.table for study in settings.studies.values()}
    by_folder = defaultdict(list)  # The campaigns of a study share their folder.
    for folder, of_campaign in patterns.values():
        by_folder[folder] += of_campaign
    walked = {folder: _scan_folder(root, folder, by_folder[folder], claimed) for folder in by_folder}
    folders = {name: replace(walked[folder], files=matched[name]) for name, (folder, _) in patterns.items()}
    listed = claimed | {path for folder in walked.values() for path in folder.other_files}
    for campaign in settings.campaigns:
        folders[campaign.name] = _with_listing(folders[campaign.name], campaign, listing, claimed)
        listed |= other_external_files(campaign, listing)
    elsewhere = {path for state in manifest.campaigns.values() for path in state.files} - listed
    manifest_path = root / archive.MANIFEST
    return Scan(
        folders=folders,
        studies={name: _scan_study(root, campaigns_of(name, settings), folders) for name in settings.studies},
        on_disk=frozenset(
            listed | {path for path in elsewhere if not is_external(path) and _stat_if_filled(f"{root}/{path}")}
        ),
        archived=archive.list_blobs(root),
        imported=imported,
        manifest_written_ns=manifest_path.stat().st_mtime_ns if manifest_path.exists() else 0,
        now_us=int(time.time() * 1e6),
    )


def _patterns(campaign: Campaign) -> list[str]:
    return [source.files for source in campaign.config.sources]


def _without_table_of_runs(
    files: dict[FileKey, RawFile], campaign: Campaign, settings: LabSettings
) -> dict[FileKey, RawFile]:
    """Leave out a study's table where a pattern matches it, unless it is a workbook that also holds the run's sheet."""
    study = campaign.study and settings.studies.get(campaign.study.name)
    if not study:
        return files
    sources = campaign.config.sources
    return {
        (number, path): file
        for (number, path), file in files.items()
        if path != study.table or (study.table_sheet and sources[number - 1].sheet is not None)
    }


def _with_listing(folder: FolderScan, campaign: Campaign, listing: Listing, claimed: set[str]) -> FolderScan:
    """Add what the last fetch found. Other files on a server are no concern, unless they may be a study's runs."""
    others = sorted(other_external_files(campaign, listing) - claimed) if campaign.study else []
    strays = {path: 0 for path in others if path.lower().rpartition(".")[2] in DATA_SUFFIXES}
    return replace(folder, fetch_problems=fetch_problems(campaign, listing), strays={**folder.strays, **strays})


def _scan_study(root: Path, campaigns: list[Campaign], folders: dict[str, FolderScan]) -> StudyScan:
    workbooks = {
        file.path: file
        for campaign in campaigns
        for (number, _), file in folders[campaign.name].files.items()
        if campaign.config.sources[number - 1].sheet
    }
    sheets = {path: cached_sheets(root, file) for path, file in sorted(workbooks.items())}
    return StudyScan(strays=sorted({path for c in campaigns for path in folders[c.name].strays}), sheets=sheets)


def _scan_folder(root: Path, top: str, patterns: list[str], claimed: set[str]) -> FolderScan:
    """Scan a folder for all but the files that its patterns match."""
    raw_folders = {fixed_folder(top, pattern) for pattern in patterns if not is_external(pattern)}
    other_files, strays = set(), {}
    for folder, _, names in os.walk(root / top):
        inside = lab_path(Path(folder).relative_to(root).as_posix())
        for name in names:
            path, suffix = lab_path(f"{inside}/{name}"), name.lower().rpartition(".")[2]
            if path in claimed or not (facts := _stat_if_filled(f"{folder}/{name}")):
                continue
            other_files.add(path)
            # Text and files of unknown kinds count as data only among the raw files. Elsewhere they are notes.
            is_among_raw_files = inside != top and inside in raw_folders and suffix not in _NO_DATA_SUFFIXES
            if (suffix in DATA_SUFFIXES or is_among_raw_files) and not is_passed_over(path):
                strays[path] = _arrived_ns(facts)
    settings = _stat_if_filled(f"{root}/{top}/campaign.toml")
    return FolderScan(
        other_files=frozenset(other_files),
        strays=dict(sorted(strays.items())),
        absent_folders=frozenset(folder for folder in raw_folders if not (root / folder).is_dir()),
        settings_modified_ns=settings.st_mtime_ns if settings else 0,
        settings_arrived_ns=_arrived_ns(settings) if settings else 0,
    )


def _stat_if_filled(location: str) -> os.stat_result | None:
    """Return the facts of a regular file that is not empty."""
    # Plain strings, as pathlib would double the time of an ingest that finds nothing new among thousands of files.
    with suppress(OSError):
        facts = os.stat(location)  # noqa: PTH116
        if S_ISREG(facts.st_mode) and facts.st_size:
            return facts
    return None


def signature_of(facts: os.stat_result) -> str:
    """Return a text that changes whenever the file does."""
    return f"{facts.st_size} {facts.st_mtime_ns} {facts.st_ctime_ns} {facts.st_ino}"


def _arrived_ns(facts: os.stat_result) -> int:
    """Return when a file came or last changed. One that is copied in may keep its old time of modification."""
    return max(facts.st_mtime_ns, facts.st_ctime_ns)


class _ListedFile(NamedTuple):
    path: str
    location: str
    facts: os.stat_result


class _HashCache:
    """Hashes a file only when its size or times have changed. Losing the cache costs time and nothing else."""

    def __init__(self, root: Path) -> None:
        self.root, self.path = root, root / ".sunrig" / "hashes.json"
        self.before: dict[str, list[str]] = {}
        self.now: dict[str, list[str]] = {}
        with suppress(OSError, ValueError, TypeError):
            self.before = dict(json.loads(self.path.read_text(encoding="utf-8")))

    def sha256(self, file: _ListedFile) -> str:
        signature = signature_of(file.facts)
        known_signature, digest = self.now.get(file.path) or self.before.get(file.path) or ("", "")
        if known_signature == signature:
            self.now[file.path] = [signature, digest]
            return digest
        if file.facts.st_size > MAX_FILE_BYTES:
            return f"unread, {file.facts.st_size} bytes"
        try:
            with Path(file.location).open("rb") as stream:
                digest = hashlib.file_digest(stream, "sha256").hexdigest()
        except OSError:
            return "unread"
        if time.time_ns() - file.facts.st_mtime_ns > _SETTLED_NS:
            self.now[file.path] = [signature, digest]
        return digest

    def save(self) -> None:
        if self.now != self.before:
            with suppress(OSError):
                make_folder(self.path.parent)
                self.path.write_text(json.dumps(self.now), encoding="utf-8")
                take_over(self.path, self.root)


def _matching_files(root: Path, folder: str, patterns: list[str], cache: _HashCache) -> dict[FileKey, RawFile]:
    matched = {}
    for number, pattern in enumerate(patterns, 1):
        listed = [] if is_external(pattern) else list(_list_files(root, folder, pattern))
        # Large files are hashed side by side. For small ones, threads would cost more than they save.
        large = [file for file in listed if file.facts.st_size > 2**24]
        with ThreadPoolExecutor(4) as pool:
            hashes = dict(zip(large, pool.map(cache.sha256, large), strict=True))
        for file in listed:
            sha256, facts = hashes.get(file) or cache.sha256(file), file.facts
            matched[number, file.path] = RawFile(
                file.path, file.location, facts.st_size, sha256, signature_of(facts), _arrived_ns(facts)
            )
    return matched


def _list_files(root: Path, top: str, pattern: str) -> Iterator[_ListedFile]:
    folder = f"{root}/{top}"
    for name in sorted(glob.glob(either_case(pattern), root_dir=folder, recursive=True)):  # noqa: PTH207
        if not is_passed_over(name.replace(os.sep, "/")) and (facts := _stat_if_filled(f"{folder}/{name}")):
            yield _ListedFile(lab_path(f"{top}/{name}"), f"{folder}/{name}", facts)


def either_case(pattern: str) -> str:
    """Make a glob pattern ignore case: loggers write DATA.CSV where people type *.csv."""

    def both_cases(match: re.Match[str]) -> str:
        return match[0] if match[0].startswith("[") else f"[{match[0].lower()}{match[0].upper()}]"

    return re.sub(r"\[.*?\]|[a-zA-Z]", both_cases, pattern.replace("\\", "/"))
