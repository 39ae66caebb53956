"""What the plan needs to know of studies, whose campaigns come and go with the table of runs. It does no I/O."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace

from ...readers.settings import LabSettings
from ...readers.tables.sheet_names import ALL_SHEETS, is_sheet
from ...schemas.campaigns import Campaign
from ...schemas.diagnostics import Diagnostic, warning
from ...schemas.manifest import CampaignManifest, FileImported, HistoryRecovered, Manifest, Version
from ...schemas.studies import Study, study_folder
from ...schemas.withdrawals import reasons_by_name
from .source_state import Scan, StudyScan, sources_that_match, would_match

SCAN_CODES = (
    "column_is_attribute",
    "fraction_may_be_per_cent",
    "files_without_run",
    "sheets_without_run",
    "archived_files_without_run",
)


def campaigns_of(study: str, settings: LabSettings) -> list[Campaign]:
    return [campaign for campaign in settings.campaigns if campaign.study and campaign.study.name == study]


def _recorded(study: str, manifest: Manifest) -> dict[str, CampaignManifest]:
    """Return every campaign that a study has ever had."""
    return {name: state for name, state in manifest.campaigns.items() if state.study == study}


def dissolved_campaigns(settings: LabSettings, manifest: Manifest) -> set[str]:
    """Return the campaigns of studies that no run belongs to any more."""
    present = {campaign.name for campaign in settings.campaigns}
    return {
        name
        for name, state in manifest.campaigns.items()
        if name not in present and (state.is_dissolved or state.study in settings.studies)
    }


def inherited_histories(campaign: Campaign, manifest: Manifest) -> list[HistoryRecovered]:
    """Give a campaign the versions of its files that the rest of its study knows.

    A run that moves here from another campaign then keeps its rows, even if its file has left the disk.
    """
    if campaign.study is None:
        return []
    return merged_histories(campaign, manifest, _recorded(campaign.study.name, manifest).values())


def merged_histories(
    campaign: Campaign, manifest: Manifest, states: Iterable[CampaignManifest], only: Collection[str] | None = None
) -> list[HistoryRecovered]:
    """Return the events that give a campaign these states' versions of its files, or `only` those with some hashes."""
    known: dict[str, dict[str, Version]] = defaultdict(dict)
    for state in states:
        for path, every in state.files.items():
            history = [version for version in every if only is None or version.sha256 in only]
            if history and any(would_match(campaign.folder, source.files, path) for source in campaign.config.sources):
                known[path] |= {
                    version.sha256: _merged(version, known[path].get(version.sha256)) for version in history
                }
    imports = (event for event in manifest.events if isinstance(event, FileImported))
    arrival = {event.sha256: position for position, event in enumerate(imports)}
    own = manifest.campaigns.get(campaign.name, CampaignManifest()).files
    histories = {
        path: tuple(sorted(versions.values(), key=lambda version: arrival.get(version.sha256, -1)))
        for path, versions in known.items()
    }
    return [
        HistoryRecovered(campaign=campaign.name, path=path, versions=history)
        for path, history in sorted(histories.items())
        if history != own.get(path)
    ]


def _merged(version: Version, other: Version | None) -> Version:
    if other is None:
        return version
    corrections = tuple(dict.fromkeys(other.corrects + version.corrects))
    return replace(version, renamed=version.renamed and other.renamed, corrects=corrections)


def find_study_renames(manifest: Manifest, scan: Scan, settings: LabSettings) -> dict[str, str]:
    """Return the new names of the folders and the campaigns of renamed studies, which are known by their files."""
    recorded = {state.study for state in manifest.campaigns.values() if state.study}
    gone, new = recorded - settings.studies.keys() - settings.faults.keys(), settings.studies.keys() - recorded
    pairs = [(old, name) for old in gone for name in new if _holds_files_of(old, name, manifest, scan, settings)]
    renames = {}
    for old, name in pairs:
        campaigns = {campaign: name + campaign.removeprefix(old) for campaign in _recorded(old, manifest)}
        is_only_pair = sum(old == pair[0] or name == pair[1] for pair in pairs) == 1
        if is_only_pair and manifest.campaigns.keys().isdisjoint(campaigns.values()):
            renames |= {study_folder(old): study_folder(name), **campaigns}
    return renames


def _holds_files_of(old: str, name: str, manifest: Manifest, scan: Scan, settings: LabSettings) -> bool:
    histories = [history for state in _recorded(old, manifest).values() for history in state.files.values()]
    return not _claimed_hashes(name, scan, settings).isdisjoint(v.sha256 for history in histories for v in history)


def _claimed_hashes(study: str, scan: Scan, settings: LabSettings) -> set[str]:
    return {file.sha256 for c in campaigns_of(study, settings) for file in scan.folders[c.name].files.values()}


def scan_diagnostics(study: Study, manifest: Manifest, scan: Scan, settings: LabSettings) -> list[Diagnostic]:
    """Return the remarks on a study's table, and on the files and sheets that no run claims."""
    seen, campaigns = scan.studies.get(study.name, StudyScan()), campaigns_of(study.name, settings)
    withdrawn, diagnostics = reasons_by_name(settings.withdrawn, study.name), list(study.diagnostics)
    if strays := [path for path in seen.strays if path not in withdrawn]:
        diagnostics.append(warning("files_without_run", files=strays[:5], count=len(strays), table=study.table))
    for path, sheets in seen.sheets.items():
        if unclaimed := [sheet for sheet in sheets if not _is_claimed(path, sheet, study, campaigns, scan)]:
            diagnostics.append(warning("sheets_without_run", file=path, sheets=unclaimed, table=study.table))
    claimed = _claimed_hashes(study.name, scan, settings)
    if archived := sorted(set(_unclaimed_archive(study, campaigns, manifest, scan, {*claimed, *withdrawn}))):
        diagnostics.append(warning("archived_files_without_run", file=archived[0], table=study.table))
    return diagnostics


def _is_claimed(path: str, sheet: str, study: Study, campaigns: list[Campaign], scan: Scan) -> bool:
    sources = (
        campaign.config.sources[number - 1]
        for campaign in campaigns
        for number, matched in scan.folders[campaign.name].files
        if matched == path
    )
    is_table_of_runs = (path, sheet) == (study.table, study.table_sheet)
    return is_table_of_runs or any(
        not isinstance(source.sheet, str) or source.sheet == ALL_SHEETS or is_sheet(sheet, source.sheet)
        for source in sources
    )


def _unclaimed_archive(
    study: Study, campaigns: list[Campaign], manifest: Manifest, scan: Scan, accounted_for: set[str]
) -> Iterator[str]:
    patterns = {source.files for campaign in campaigns for source in campaign.config.sources}
    for name, state in _recorded(study.name, manifest).items():
        for path in state.files.keys() - scan.on_disk - accounted_for:
            latest = state.files[path][-1]
            is_matched = any(would_match(study_folder(study.name), pattern, path) for pattern in patterns)
            is_matched |= any(sources_that_match(campaign, path) for campaign in campaigns if campaign.name == name)
            if not (is_matched or latest.renamed or latest.sha256 in accounted_for):
                yield path


def studies_with_new_remarks(remarks: Mapping[str, list[Diagnostic]], scan: Scan) -> set[str]:
    """Return the studies for which the warehouse holds other remarks than these from the scan."""
    stored, now = defaultdict(list), defaultdict(list)
    for row in scan.imported.study_diagnostics:
        if row.code in SCAN_CODES or row.campaign not in remarks:
            stored[row.campaign].append((row.code, row.parameters))
    for name, diagnostics in remarks.items():
        now[name] = [(diagnostic.code, diagnostic.parameters_json) for diagnostic in diagnostics]
    return {name for name in {*stored, *now} if stored[name] != now[name]}
