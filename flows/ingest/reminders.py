"""What a user should know about files that are not being read, and whether data have stopped arriving. No I/O."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime

from ...schemas.base import duration_s
from ...schemas.campaigns import Campaign
from ...schemas.diagnostics import Diagnostic, error, info, warning
from ...schemas.locations import is_external
from ...schemas.tables.health import DiagnosticRecord
from ...schemas.tables.raw import FileRecord
from ...utils.zones import zone_info
from .plan import CampaignPlan, Plan, has_imported
from .source_state import FolderScan, SourceState, fixed_folder, would_match
from .study_plan import SCAN_CODES


def reminders(plan: Plan) -> list[Diagnostic]:
    """Return the reminders of a lab. An error among them means that data do not arrive, or have dropped out."""
    diagnostics = []
    for campaign in plan.campaigns:
        if campaign.has_folder:
            diagnostics += missing_folders(campaign)
            diagnostics += _from_former_places(campaign.state)
            for check in () if campaign.campaign.study else (_unused_archive, _idle_sources, _claimed_twice, _strays):
                diagnostics += check(campaign.state)
    diagnostics += [_settings_gone(campaign.campaign) for campaign in plan.campaigns if not campaign.has_folder]
    if not plan.settings.campaigns and not plan.settings.faults:
        diagnostics.append(info("no_campaign"))
    distinct = {repr(diagnostic): diagnostic for diagnostic in diagnostics}  # A study's campaigns repeat them.
    return list(distinct.values())


def _settings_gone(campaign: Campaign) -> Diagnostic:
    if campaign.study:
        return info("study_settings_gone", study=campaign.study.name)
    return info("settings_gone", campaign=campaign.name)


def study_warnings(plan: Plan, stored: Iterable[DiagnosticRecord] | None = None) -> list[Diagnostic]:
    """Return the remarks on studies: those of this scan, and those that were stored with their rows."""
    rows = plan.scan.imported.study_diagnostics if stored is None else stored
    return [remark for remarks in plan.study_remarks.values() for remark in remarks] + [
        Diagnostic.from_stored(row.code, row.severity, row.parameters)
        for row in rows
        if row.code not in SCAN_CODES and row.campaign in plan.study_remarks
    ]


def missing_folders(campaign: CampaignPlan) -> list[Diagnostic]:
    name, site = campaign.campaign.names[-1], campaign.campaign.config.site
    problems = campaign.state.scan.folders.get(campaign.name, FolderScan()).fetch_problems
    return [
        error("site_unreachable", campaign=name, site=site, folder=folder, cause=problems[folder])
        if folder in problems
        else error("folder_missing", folder=folder, campaign=name)
        for folder in campaign.missing_folders
    ]


def _first_of(paths: list[str]) -> Diagnostic | str:
    return info("file_and_others", file=paths[0], others=len(paths) - 1) if len(paths) > 1 else paths[0]


def _unused_archive(state: SourceState) -> Iterator[Diagnostic]:
    unused = [
        path
        for path in sorted(state.gone)
        if not state.sources_of_gone(path)
        and path not in state.manifest.unmatched
        and not all(version.renamed for version in state.manifest.files[path])
    ]
    if unused:
        yield error("archived_files_unmatched", files=_first_of(unused), settings=state.campaign.settings_path)


def _from_former_places(state: SourceState) -> Iterator[Diagnostic]:
    """Find files that still count although their place is no longer named. It may have moved, or been the wrong one."""
    campaign, present = state.campaign, {file.sha256 for file in state.files.values()}
    former = [
        path
        for path in sorted(filter(is_external, state.gone))
        if state.manifest.files[path][-1].sha256 not in present
        and not any(would_match(campaign.folder, source.files, path) for source in campaign.config.sources)
        and any(not v.renamed for n in state.sources_of_gone(path) for v in state.histories.get((n, path), ()))
    ]
    if former:
        yield info("files_from_former_place", files=_first_of(former), settings=campaign.settings_path)


def _idle_sources(state: SourceState) -> Iterator[Diagnostic]:
    busy, unreached = {number for number, _ in state.files}, state.scan.folders[state.campaign.name].fetch_problems
    for number, source in enumerate(state.campaign.config.sources, 1):
        is_reached = fixed_folder(state.campaign.folder, source.files) not in unreached
        if number not in busy and is_reached and not has_imported(state, source.files):
            yield info("no_file_matches", settings=state.campaign.settings_path, pattern=source.files)


def _claimed_twice(state: SourceState) -> Iterator[Diagnostic]:
    """Find two sources that both take the outlet from one sheet of one file, and so compete for every row."""
    config, leading = state.campaign.config, state.campaign.config.leading
    places = Counter(
        (path, (config.sources[number - 1].sheet, config.sources[number - 1].only))
        for number, path in state.files
        if number in leading
    )
    if twice := [path for (path, _), claims in places.items() if claims > 1]:
        yield warning("file_matches_two_sources", file=twice[0], settings=state.campaign.settings_path)


def _strays(state: SourceState) -> Iterator[Diagnostic]:
    if strays := state.scan.folders[state.campaign.name].strays:
        parameters = {"files": _first_of(list(strays)), "settings": state.campaign.settings_path}
        is_newest = max(strays.values()) > max((file.arrived_ns for file in state.files.values()), default=0)
        yield error("files_unmatched", **parameters) if is_newest else warning("files_unmatched", **parameters)


def silences(plan: Plan, new_files: Iterable[FileRecord] = ()) -> Iterator[Diagnostic]:
    """Yield a diagnostic for each source whose newest reading is older than its campaign allows."""
    now_us, newest_us = plan.scan.now_us, defaultdict(int)
    for file in (*plan.stored_versions, *new_files):
        if file.last_time and file.last_time < now_us + 86_400e6:  # A date in the future must not hide a silence.
            newest_us[file.campaign, file.source] = max(newest_us[file.campaign, file.source], file.last_time)
    for campaign, pattern, sources in _watched(plan):
        last_us = max(newest_us[source] for source in sources)
        if now_us - last_us > (duration_s(campaign.config.silence or "") or 0) * 1e6:
            last = datetime.fromtimestamp(last_us / 1e6, zone_info(campaign.zone))
            yield error(
                "logger_silent",
                pattern=pattern,
                campaign=campaign.names[-1],
                since=info("newest_reading", time=f"{last:%Y-%m-%d %H:%M}") if last_us else info("no_timed_reading"),
                settings=campaign.settings_path,
                allowed=campaign.config.silence,
            )


def _watched(plan: Plan) -> Iterator[tuple[Campaign, str, list[tuple[str, int]]]]:
    """Yield each logger that must not fall silent, with its pattern and its sources. A study's runs count as one."""
    of_study = defaultdict(list)
    for campaign in (c.campaign for c in plan.campaigns if c.has_folder and c.campaign.config.silence):
        if campaign.study:
            of_study[campaign.study.name].append(campaign)
        else:
            for number, source in enumerate(campaign.config.sources, 1):
                yield campaign, source.files, [(campaign.name, number)]
    for campaigns in of_study.values():
        sources = [(campaign.name, number) for campaign in campaigns for number in campaign.config.leading]
        yield campaigns[0], fixed_folder(campaigns[0].folder, campaigns[0].config.sources[-1].files), sources
