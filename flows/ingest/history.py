"""Record an ingest in `runs` and `parameter_history`: what changed, and what it did to each parameter."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from ... import __version__
from ...analytics.curves.parameter_changes import parameter_changes
from ...reports.text.names import file_status_name
from ...schemas.assumptions import USUAL_ALBEDO
from ...schemas.campaigns import Campaign
from ...schemas.manifest import moved_path, version_name
from ...schemas.tables.history import ParameterChangeRecord, RunRecord
from ...schemas.tables.raw import CampaignRecord, VersionRecord
from ...sql import records, writes
from ...sql.connection import Connection
from ..team.authors import RATINGS, WHOLE_CAMPAIGN, Edit, authors_of_settings
from .plan import Plan
from .update import CampaignUpdate

_LISTED = 3


@dataclass(frozen=True)
class StateBefore:
    """What the warehouse had of some campaigns before an ingest, under the names that they had then."""

    campaigns: dict[str, CampaignRecord]
    parameters: dict[str, list[ParameterChangeRecord]]


@dataclass(frozen=True)
class _Change:
    campaign: str
    why: str
    files: list[str]
    settings: str | None
    parameters: list[ParameterChangeRecord]
    authors: list[str]


def state_before(db: Connection, names: list[str]) -> StateBefore:
    campaigns = {record.campaign: record for record in records.of_campaigns(db, CampaignRecord, names)}
    return StateBefore(campaigns, parameters_by_campaign(db, names))


def parameters_by_campaign(db: Connection, names: list[str]) -> dict[str, list[ParameterChangeRecord]]:
    parameters = defaultdict(list)
    for parameter in records.parameters_now(db, names):
        parameters[parameter.campaign].append(parameter)
    return parameters


def record_run(
    db: Connection, plan: Plan, updates: Sequence[CampaignUpdate], before: StateBefore, ratings_changed: bool
) -> None:
    """Add a run to the history, unless it changed nothing."""
    parameters = parameters_by_campaign(db, [update.name for update in updates])
    changes = [change for update in updates if (change := _change_of(update, plan, before, parameters[update.name]))]
    changes += [
        _removal_of(name, plan, before)
        for name in plan.dropped
        if name in before.campaigns and name not in plan.renamed
    ]
    raters = list(dict.fromkeys(edit.author for edit in _edits_of(plan, RATINGS))) if ratings_changed else []
    reasons = [f"{change.campaign}: {change.why}" for change in changes]
    reasons += [f"the ratings changed{_by(raters)}"] * ratings_changed
    if not reasons:
        return
    settings = {change.campaign: json.loads(change.settings) for change in changes if change.settings}
    authors = [*(author for change in changes for author in change.authors), *raters]
    run = RunRecord(
        run=records.last_run(db) + 1,
        time=datetime.now(UTC),
        sunrig_version=__version__,
        why=". ".join(reasons),
        campaigns=[change.campaign for change in changes],
        files=[event for change in changes for event in change.files],
        settings=json.dumps(settings, ensure_ascii=False),
        changed_by=", ".join(dict.fromkeys(authors)) or None,
    )
    moved = [replace(row, run=run.run, why=change.why) for change in changes for row in change.parameters]
    writes.append_records(db, [run, *moved])


def _edits_of(plan: Plan, *campaigns: str) -> list[Edit]:
    return [edit for edit in plan.edits if edit.campaign in campaigns]


def _by(authors: list[str]) -> str:
    return f" (by {', '.join(authors)})" if authors else ""


def _authors_since(stored: CampaignRecord | None, now: Campaign | None, edits: list[Edit]) -> list[str]:
    then = Campaign.model_validate_json(stored.settings) if stored and edits else None
    return authors_of_settings(edits, then, now)


def _authors_of_whole(edits: list[Edit]) -> list[str]:
    return list(dict.fromkeys(edit.author for edit in edits if edit.file == WHOLE_CAMPAIGN))


def _removal_of(name: str, plan: Plan, before: StateBefore) -> _Change:
    is_dissolved = name in plan.dissolved
    noted = _edits_of(plan, name)
    authors = _authors_since(before.campaigns[name], None, noted) if is_dissolved else _authors_of_whole(noted)
    why = ("it has no runs any more" if is_dissolved else "the campaign was withdrawn") + _by(authors)
    return _Change(name, why, [], None, parameter_changes(before.parameters[name], []), authors)


def _change_of(
    update: CampaignUpdate, plan: Plan, before: StateBefore, now: list[ParameterChangeRecord]
) -> _Change | None:
    campaign, name = update.arrivals.plan.campaign, update.name
    former_name = next((old for old, new in plan.renamed.items() if new == name), "" if name in plan.renamed else name)
    stored, settings, reasons = before.campaigns.get(former_name), campaign.model_dump_json(), []
    parameters = parameter_changes([replace(row, campaign=name) for row in before.parameters[former_name]], now)
    earlier = plan.scan.imported.versions.get(former_name, {}).values()
    noted, authors, in_words = _edits_of(plan, name, former_name or name), [], defaultdict(list)
    if stored and former_name != name:
        authors += _authors_of_whole(noted)
        reasons.append(f"renamed from {former_name}{_by(authors)}")
        earlier = [
            replace(record, file=moved_path(record.file, {**plan.renamed, **plan.folder_renames})) for record in earlier
        ]
    events = _file_events(earlier, update.reconciled.versions.values(), update.arrivals.state.withdrawn)
    files = [f"{version} {fate}" for version, fate in events]
    uploaders = {edit.file: edit.author for edit in noted}
    for version, fate in events:
        in_words[uploaders.get(version)].append(f"{version.rpartition('/')[2]} {file_status_name(fate)}")
    for uploader, words in in_words.items():
        authors += [uploader] if uploader else []
        reasons.append(f"files: {_some(words)}{_by([uploader] if uploader else [])}")
    editors = _authors_since(stored, campaign, noted) or ([] if stored else _authors_of_whole(noted))
    if editors and not stored:
        authors += editors
        reasons.insert(0, f"a new campaign{_by(editors)}")
    if stored and (edits := _edits(_settings_then(stored, campaign), json.loads(settings))):
        authors += editors
        reasons.append(f"settings: {_some(edits)}{_by(editors)}")
    if stored and stored.sunrig_version != __version__ and (parameters or reasons):
        reasons.append(f"version: sunrig {stored.sunrig_version} → {__version__}")
    if not reasons and (parameters or not stored):
        reasons.append("the results were calculated again" if stored else "a new campaign")
    return _Change(name, "; ".join(reasons), files, settings, parameters, authors) if reasons else None


def _settings_then(about: CampaignRecord, now: Campaign) -> object:
    """Return a campaign's stored settings, with the keys that later versions have added."""
    then = Campaign.model_validate_json(about.settings).model_dump(mode="json")
    if about.sunrig_version.startswith("0.1.") and now.config.albedo is None and then["test"]["albedo"] == USUAL_ALBEDO:
        then["test"]["albedo"] = None  # That version stored the default as if it had been stated.
    return then


def _some(items: list[str]) -> str:
    more = f" and {len(items) - _LISTED:,} more" if len(items) > _LISTED else ""
    return ", ".join(items[:_LISTED]) + more


def _fates(versions: Iterable[VersionRecord]) -> dict[tuple[str, str], str]:
    fates = {}
    for record in versions:
        if record.status != "withdrawn":
            gone = record.status == "landed" and not record.on_disk and record.path == record.file
            fates[record.file, record.sha256] = record.superseded or ("gone from disk" if gone else record.status)
    return fates


def _file_events(
    before: Iterable[VersionRecord], after: Iterable[VersionRecord], withdrawn: Mapping[str, str]
) -> list[tuple[str, str]]:
    was, now = _fates(before), _fates(after)
    events = {key: fate for key, fate in now.items() if was.get(key) != fate}
    has_new_version = {path for path, sha256 in events if (path, sha256) not in was}
    for path, sha256 in was.keys() - now.keys():
        if path in withdrawn or sha256 in withdrawn:
            events[path, sha256] = "withdrawn"
        elif path not in has_new_version:  # Otherwise it has only grown.
            events[path, sha256] = "no longer read"
    return [(version_name(*key), fate) for key, fate in sorted(events.items())]


def _edits(old: object, new: object, key: str = "") -> list[str]:
    """List each setting that differs, as `collector.gross_area_m2 2.0 → 2.1`."""
    if old == new or key == "name":
        return []
    if isinstance(old, dict) and isinstance(new, dict):
        return [
            edit for name in old | new for edit in _edits(old.get(name), new.get(name), f"{key}.{name}".lstrip("."))
        ]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new) and key.endswith("sources"):
        return [edit for at, pair in enumerate(zip(old, new, strict=True), 1) for edit in _edits(*pair, f"{key}[{at}]")]
    name = key.removeprefix("test.")
    if isinstance(old, dict | list) or isinstance(new, dict | list):
        return [name]
    return [f"{name} {'unset' if old is None else old} → {'unset' if new is None else new}"]
