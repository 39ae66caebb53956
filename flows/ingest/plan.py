"""The plan of an ingest: a function without I/O from the manifest, a scan and the settings to what must be done."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from ...readers.settings import LabSettings
from ...schemas.campaigns import DERIVING_REVISION, Campaign
from ...schemas.collectors import LabFile
from ...schemas.diagnostics import Diagnostic
from ...schemas.manifest import (
    CampaignEvent,
    CampaignManifest,
    CampaignsRenamed,
    FoldersChanged,
    Manifest,
    PatternsChanged,
    SettingsChanged,
)
from ...schemas.tables.raw import FileKey, VersionRecord
from ...schemas.withdrawals import reasons_by_name
from ..team.authors import Edit
from .renames import find_renames, renamed_withdrawals
from .source_state import DesiredVersion, FolderScan, Scan, SourceState, fixed_folder, would_match
from .study_plan import (
    dissolved_campaigns,
    find_study_renames,
    inherited_histories,
    scan_diagnostics,
    studies_with_new_remarks,
)

FAILURE_CODES = ("settings_invalid", "campaign_failed")
_SMALL_BYTES = 16 * 2**20


@dataclass(frozen=True, kw_only=True)
class CampaignPlan:
    """What must be done for one campaign."""

    state: SourceState
    has_folder: bool
    is_stored: bool
    stored: Mapping[FileKey, VersionRecord]  # What the warehouse holds of it.
    parse: tuple[DesiredVersion, ...]  # From disk. What they hold decides which archived versions must follow.
    reconcile: bool  # Whether versions have gone or come back, or must be parsed from the archive.
    derive_all: bool
    describe: bool  # Whether its attributes or the rows of its runs in their table have changed.
    rebuild: bool
    events: tuple[CampaignEvent, ...]  # For the manifest, beside those that parsing will give.
    missing_folders: tuple[str, ...]
    newly_missing_folders: tuple[str, ...]
    last_failure: str | None  # The message, if it failed in the last ingest.

    @property
    def campaign(self) -> Campaign:
        return self.state.campaign

    @property
    def name(self) -> str:
        return self.state.campaign.name

    @property
    def changes_results(self) -> bool:
        return bool(self.parse) or self.reconcile or self.derive_all

    @property
    def pending(self) -> bool:
        return (
            self.changes_results
            or self.describe
            or bool(self.last_failure)
            or any(isinstance(event, FoldersChanged) for event in self.events)
        )


@dataclass(frozen=True, kw_only=True)
class Plan:
    """What must be done for a lab. `manifest` and `settings` already follow `folder_renames`."""

    settings: LabSettings
    manifest: Manifest
    scan: Scan
    folder_renames: Mapping[str, str]  # Found in this scan.
    campaigns: tuple[CampaignPlan, ...]  # All that are not withdrawn, and whose settings can be used.
    renamed: Mapping[str, str]  # The warehouse's campaigns that now have another name.
    dropped: tuple[str, ...]  # The warehouse's campaigns that are renamed, withdrawn or dissolved.
    dissolved: tuple[str, ...]  # The campaigns of studies that have just lost their last run.
    study_remarks: Mapping[str, list[Diagnostic]]  # What the scan shows of each study.
    compare_all: bool
    repair_archive: bool  # Whether the archive lacks something that the warehouse or the raw files still hold.
    edits: tuple[Edit, ...] = ()  # Who made the changes that the scan saw, if they came with a key.
    resumed: bool = False  # Whether the kept work of an earlier ingest has just been put in place.

    @property
    def work(self) -> list[CampaignPlan]:
        return [campaign for campaign in self.campaigns if campaign.pending]

    @property
    def pending(self) -> bool:
        """Whether the warehouse must change, unless for campaigns whose settings have a fault."""
        return bool(self.work) or self.changes_lab or self.compare_all

    @property
    def changes_lab(self) -> bool:
        """Whether there is something to store beside the work on single campaigns."""
        return bool(self.dropped or self.dissolved or self.folder_renames or self.studies_with_new_remarks)

    @property
    def studies_with_new_remarks(self) -> set[str]:
        return studies_with_new_remarks(self.study_remarks, self.scan)

    @property
    def outdated(self) -> list[str]:
        """The campaigns whose results it changes."""
        changed = [campaign.name for campaign in self.campaigns if campaign.changes_results or campaign.describe]
        return list(dict.fromkeys([*changed, *self.dropped]))

    @property
    def stored_versions(self) -> list[VersionRecord]:
        return [record for versions in self.scan.imported.versions.values() for record in versions.values()]

    @property
    def is_small(self) -> bool:
        """Whether readers could be made to wait for it."""
        size = sum(version.blob.size_bytes for campaign in self.work for version in campaign.parse)
        return size < _SMALL_BYTES and not any(campaign.reconcile or campaign.derive_all for campaign in self.work)


def make_plan(manifest: Manifest, scan: Scan, settings: LabSettings, rebuild: bool = False) -> Plan:
    imported, repair_archive = scan.imported, _needs_repair(manifest, scan)
    if folder_renames := find_renames(manifest, scan, settings) | find_study_renames(manifest, scan, settings):
        manifest = manifest.after([CampaignsRenamed(new_names=folder_renames)])
        settings = replace(settings, withdrawn=renamed_withdrawals(settings.withdrawn, folder_renames))
    withdrawn = {entry.campaign for entry in settings.withdrawn if entry.is_campaign}
    withdrawn |= {name for name, state in manifest.campaigns.items() if state.study in withdrawn}
    dissolved = dissolved_campaigns(settings, manifest)
    settings = replace(
        settings, faults={name: fault for name, fault in settings.faults.items() if name not in withdrawn}
    )
    present_names = {name: manifest.present_name(name, imported.renames_known) for name in imported.fingerprints}
    renamed = {old: new for old, new in present_names.items() if old != new}
    campaigns = tuple(
        _plan_campaign(campaign, manifest, scan, settings, rebuild, is_stored=campaign.name not in renamed)
        for campaign in campaigns_to_plan(settings, manifest)
        if withdrawn.isdisjoint(campaign.names)
    )
    remaining = {campaign.name for campaign in campaigns} | settings.faults.keys()
    never_imported = {diagnostic.campaign for diagnostic in imported.diagnostics} - imported.fingerprints.keys()
    dropped = renamed.keys() | ((withdrawn | dissolved) & imported.fingerprints.keys()) | (never_imported - remaining)
    return Plan(
        settings=settings,
        manifest=manifest,
        scan=scan,
        folder_renames=folder_renames,
        campaigns=campaigns,
        renamed=renamed,
        dropped=tuple(sorted(dropped)),
        dissolved=tuple(sorted(name for name in dissolved if not manifest.campaigns[name].is_dissolved)),
        study_remarks={
            name: scan_diagnostics(study, manifest, scan, settings)
            for name, study in settings.studies.items()
            if name not in withdrawn
        },
        compare_all=rebuild or imported.lab_fingerprint != lab_fingerprint(settings.lab),
        repair_archive=repair_archive,
    )


def campaigns_to_plan(settings: LabSettings, manifest: Manifest) -> list[Campaign]:
    """Return the campaigns that have a folder, then those whose folder is gone, with their last settings."""
    with_folder = {campaign.name for campaign in settings.campaigns} | settings.faults.keys()
    studies = settings.studies.keys() | settings.faults.keys()  # Their tables say which campaigns they have.
    return settings.campaigns + [
        last_settings(name, state)
        for name, state in manifest.campaigns.items()
        if name not in with_folder and state.study not in studies and not state.is_dissolved
    ]


def last_settings(name: str, state: CampaignManifest) -> Campaign:
    """Return the settings that a campaign was last ingested with, under its present names."""
    campaign = Campaign.model_validate_json(state.settings)
    study = campaign.study and campaign.study.model_copy(update={"name": state.study})
    return campaign.model_copy(update={"name": name, "study": study})


def lab_fingerprint(lab: LabFile) -> str:
    """Return a digest of what the comparison depends on beside the campaigns."""
    collectors = sorted(lab.collectors.items())
    rated = [
        (name, collector.model_dump_json(exclude_none=True, exclude={"attributes"}))
        for name, collector in collectors
        if collector.rating
    ]
    return hashlib.sha256(repr((DERIVING_REVISION, rated)).encode()).hexdigest()[:16]


def _needs_repair(manifest: Manifest, scan: Scan) -> bool:
    for name in scan.imported.fingerprints:
        if manifest.present_name(name, scan.imported.renames_known) == name:
            state, records = manifest.campaigns.get(name), scan.imported.versions.get(name, {}).values()
            imported = (record for record in records if record.belongs_in_manifest)
            if state is None or not all(state.is_archived(r.file, r.sha256, scan.archived) for r in imported):
                return True
    return scan.imported.exists and any(
        file.sha256 not in scan.archived and (version := state.version(file.path, file.sha256)) and not version.saved
        for name, state in manifest.campaigns.items()
        for file in scan.folders.get(name, FolderScan()).files.values()
    )


def _plan_campaign(
    campaign: Campaign, manifest: Manifest, scan: Scan, settings: LabSettings, rebuild: bool, is_stored: bool
) -> CampaignPlan:
    name, imported = campaign.name, scan.imported
    folder, stored = scan.folders.get(name, FolderScan()), imported.versions.get(name, {}) if is_stored else {}
    recorded, dumped = manifest.campaigns.get(name, CampaignManifest()), campaign.model_dump_json()
    has_new_settings = dumped != recorded.settings or recorded.is_dissolved
    inherited = inherited_histories(campaign, manifest) if has_new_settings else []
    changed = [SettingsChanged(campaign=name, settings=dumped)] if has_new_settings else []
    state = SourceState(
        campaign=campaign,
        manifest=recorded.after(inherited) if inherited else recorded,
        files=folder.files,
        withdrawn=reasons_by_name(settings.withdrawn, *campaign.names),
        scan=scan,
    )
    parse = _files_to_parse(state, stored, rebuild)
    has_folder = any(other.name == name for other in settings.campaigns)
    missing = _missing_folders(state, folder) if has_folder else ()
    return CampaignPlan(
        state=state,
        has_folder=has_folder,
        is_stored=name in imported.fingerprints,
        stored=stored,
        parse=parse,
        reconcile=not _rest_is_current(state, stored, {version.file for version in parse}),
        derive_all=rebuild or not is_stored or imported.fingerprints.get(name) != campaign.fingerprint(),
        describe=imported.settings.get(name, dumped) != dumped
        and _is_described_anew(campaign, imported.settings[name]),
        rebuild=rebuild,
        events=(*changed, *inherited, *_campaign_events(state, has_folder, missing)),
        missing_folders=missing,
        newly_missing_folders=tuple(path for path in missing if _was_there(path, state.manifest, stored)),
        last_failure=next(
            (row.message for row in imported.diagnostics if row.campaign == name and row.code in FAILURE_CODES), None
        ),
    )


def _is_described_anew(campaign: Campaign, stored_settings: str) -> bool:
    stored = Campaign.model_validate_json(stored_settings)
    return (stored.attribute_origins, stored.study) != (campaign.attribute_origins, campaign.study)


def _files_to_parse(
    state: SourceState, stored: Mapping[FileKey, VersionRecord], rebuild: bool
) -> tuple[DesiredVersion, ...]:
    on_disk = {key: version for key, version in state.desired.items() if version.on_disk}
    keys = {key for key, version in on_disk.items() if rebuild or not _is_imported(state, version, stored.get(key))}
    for key, record in stored.items():
        original = (record.source, record.copy_of or "")
        if record.copy_of and key in on_disk and (original in keys or original not in on_disk):
            keys.add(key)  # The copy may have to take the place of its original.
    return tuple(version for key, version in on_disk.items() if key in keys)


def _is_imported(state: SourceState, version: DesiredVersion, record: VersionRecord | None) -> bool:
    """Whether both the warehouse and the manifest have a file as it is on disk."""
    if record is None or not state.is_cached(version, record):
        return False
    latest = state.manifest.files.get(version.file, ())[-1:]
    return not record.belongs_in_manifest or any(
        listed.sha256 == record.sha256 and not (listed.renamed or listed.saved) for listed in latest
    )


def _rest_is_current(state: SourceState, stored: Mapping[FileKey, VersionRecord], being_parsed: set[str]) -> bool:
    """Whether the warehouse has just the desired versions of the files that are not about to be parsed."""
    for key, version in state.desired.items():
        if version.file not in being_parsed and not (
            state.is_cached(version, stored.get(key)) and stored[key].on_disk == bool(version.on_disk)
        ):
            return False
    undesired = {key: r for key, r in stored.items() if key not in state.desired and r.file not in being_parsed}
    return undesired == {key: r for key, r in state.withdrawn_records.items() if r.file not in being_parsed}


def _campaign_events(state: SourceState, has_folder: bool, missing: tuple[str, ...]) -> Iterator[CampaignEvent]:
    name, recorded = state.campaign.name, state.manifest
    if (has_folder, missing) != (recorded.has_folder, recorded.missing_folders):
        yield FoldersChanged(campaign=name, has_folder=has_folder, missing_folders=missing)
    unmatched = {*recorded.unmatched, *(recorded.files.keys() & state.scan.on_disk)} - state.matched_paths
    if unmatched != set(recorded.unmatched):
        yield PatternsChanged(campaign=name, unmatched=tuple(sorted(unmatched)))


def has_imported(state: SourceState, pattern: str) -> bool:
    """Whether a file that this pattern matches has ever given rows."""
    return any(would_match(state.campaign.folder, pattern, path) for path in state.manifest.files)


def _missing_folders(state: SourceState, folder: FolderScan) -> tuple[str, ...]:
    """Return the folders that files once came from and that are gone, and the external ones that failed."""
    patterns = {
        source.files: fixed_folder(state.campaign.folder, source.files) for source in state.campaign.config.sources
    }
    missing = (
        path for pattern, path in patterns.items() if path in folder.absent_folders and has_imported(state, pattern)
    )
    return tuple(dict.fromkeys([*missing, *folder.fetch_problems]))


def _was_there(folder: str, recorded: CampaignManifest, stored: Mapping[FileKey, VersionRecord]) -> bool:
    """Whether a folder was there at the last ingest."""
    if recorded.missing_folders is None:
        return any(record.on_disk and record.file.startswith(f"{folder}/") for record in stored.values())
    return folder not in recorded.missing_folders
