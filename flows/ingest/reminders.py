"""What a user should know about files that are not being read, and whether data have stopped arriving. No I/O."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime

from ...schemas.base import duration_s
from ...schemas.diagnostics import Diagnostic, error, info, warning
from ...schemas.tables.raw import FileRecord
from ...utils.zones import zone_info
from .plan import CampaignPlan, Plan, has_imported
from .source_state import SourceState


def reminders(plan: Plan) -> list[Diagnostic]:
    """Return the reminders of a lab. An error among them means that data do not arrive, or have dropped out."""
    diagnostics = []
    for campaign in plan.campaigns:
        if campaign.has_folder:
            diagnostics += missing_folders(campaign)
            for check in (_unused_archive, _idle_sources, _claimed_twice, _strays):
                diagnostics += check(campaign.state)
    diagnostics += [info("settings_gone", campaign=c.name) for c in plan.campaigns if not c.has_folder]
    if not plan.settings.campaigns and not plan.settings.faults:
        diagnostics.append(info("no_campaign"))
    return diagnostics


def missing_folders(campaign: CampaignPlan) -> list[Diagnostic]:
    return [error("folder_missing", folder=folder, campaign=campaign.name) for folder in campaign.missing_folders]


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


def _idle_sources(state: SourceState) -> Iterator[Diagnostic]:
    busy = {number for number, _ in state.files}
    for number, source in enumerate(state.campaign.config.sources, 1):
        if number not in busy and not has_imported(state, source.files):
            yield info("no_file_matches", settings=state.campaign.settings_path, pattern=source.files)


def _claimed_twice(state: SourceState) -> Iterator[Diagnostic]:
    """Find two sources that both take the outlet from one sheet of one file, and so compete for every row."""
    config, leading = state.campaign.config, state.campaign.config.leading
    places = Counter((path, config.sources[number - 1].sheet) for number, path in state.files if number in leading)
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
    for campaign in (c.campaign for c in plan.campaigns if c.has_folder and c.campaign.config.silence):
        for number, source in enumerate(campaign.config.sources, 1):
            last_us = newest_us[campaign.name, number]
            if now_us - last_us > (duration_s(campaign.config.silence or "") or 0) * 1e6:
                last = datetime.fromtimestamp(last_us / 1e6, zone_info(campaign.zone))
                yield error(
                    "logger_silent",
                    pattern=source.files,
                    campaign=campaign.name,
                    since=info("newest_reading", time=f"{last:%Y-%m-%d %H:%M}")
                    if last_us
                    else info("no_timed_reading"),
                    settings=campaign.settings_path,
                    allowed=campaign.config.silence,
                )
