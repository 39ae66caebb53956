"""Record an ingest in `runs` and `parameter_history`: what changed, and what it did to each parameter."""

import json
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from ... import __version__
from ...analytics.curves.parameter_changes import parameter_changes
from ...schemas.assumptions import USUAL_ALBEDO
from ...schemas.campaigns import Campaign
from ...schemas.ledger import moved_path, version_name
from ...schemas.tables.history import ParameterChangeRecord, RunRecord
from ...schemas.tables.raw import CampaignRecord, VersionRecord
from ...sql import records, writes
from ...sql.connection import Connection
from .land import Landed

_LISTED = 3


@dataclass(frozen=True)
class Before:
    """A campaign as the warehouse had it, under its present name or a former one."""

    about: CampaignRecord | None
    parameters: list[ParameterChangeRecord]
    versions: list[VersionRecord]


@dataclass(frozen=True)
class Change:
    campaign: str
    why: str
    files: list[str]
    settings: str | None
    parameters: list[ParameterChangeRecord]


def as_they_stand(db: Connection, versions: dict[str, list[VersionRecord]]) -> dict[str, Before]:
    """`versions` are those that the warehouse has of each campaign."""
    about = {it.campaign: it for it in records.of_campaigns(db, CampaignRecord, list(versions))}
    parameters = parameters_by_campaign(db, list(versions))
    return {name: Before(about.get(name), parameters[name], own) for name, own in versions.items()}


def parameters_by_campaign(db: Connection, names: list[str]) -> dict[str, list[ParameterChangeRecord]]:
    found = {name: [] for name in names}
    for it in records.parameters_now(db, names):
        found[it.campaign].append(it)
    return found


def change_of(landed: Landed, before: Before, now: list[ParameterChangeRecord]) -> Change | None:
    campaign = landed.work.campaign
    name, settings, reasons = campaign.name, campaign.model_dump_json(), []
    parameters = parameter_changes([replace(it, campaign=name) for it in before.parameters], now)
    earlier = before.versions
    if before.about and before.about.campaign != name:
        reasons.append(f"renamed from {before.about.campaign}")
        earlier = [replace(it, file=moved_path(it.file, it.campaign, name)) for it in earlier]
    files = _file_events(earlier, list(landed.versions.values()), landed.work.situation.withdrawn)
    if files:
        reasons.append(f"files: {_some([event.rpartition('/')[2] for event in files])}")
    if before.about and (edits := _edits(_settings_then(before.about, campaign), json.loads(settings))):
        reasons.append(f"settings: {_some(edits)}")
    if before.about and before.about.sunrig_version != __version__ and (parameters or reasons):
        reasons.append(f"version: sunrig {before.about.sunrig_version} → {__version__}")
    if not reasons and (parameters or not before.about):
        reasons.append("derived again" if before.about else "a new campaign")
    return Change(name, "; ".join(reasons), files, settings, parameters) if reasons else None


def _settings_then(about: CampaignRecord, now: Campaign) -> object:
    """With the keys that later versions have added."""
    then = Campaign.model_validate_json(about.settings).model_dump(mode="json")
    if about.sunrig_version.startswith("0.1.") and now.test.albedo is None and then["test"]["albedo"] == USUAL_ALBEDO:
        then["test"]["albedo"] = None  # That version stored the default as if it had been stated.
    return then


def withdrawal_of(name: str, before: Before) -> Change:
    return Change(name, "the campaign was withdrawn", [], None, parameter_changes(before.parameters, []))


def record_run(db: Connection, changes: list[Change], ratings_changed: bool) -> None:
    reasons = [f"{it.campaign}: {it.why}" for it in changes]
    if ratings_changed:
        reasons.append("the ratings changed")
    if not reasons:
        return
    run = RunRecord(
        run=records.last_run(db) + 1,
        time=datetime.now(UTC),
        sunrig_version=__version__,
        why=". ".join(reasons),
        campaigns=[it.campaign for it in changes],
        files=[event for it in changes for event in it.files],
        settings=json.dumps(
            {it.campaign: json.loads(it.settings) for it in changes if it.settings}, ensure_ascii=False
        ),
    )
    writes.append_records(
        db, [run, *(replace(row, run=run.run, why=it.why) for it in changes for row in it.parameters)]
    )


def _some(items: list[str]) -> str:
    more = f" and {len(items) - _LISTED:,} more" if len(items) > _LISTED else ""
    return ", ".join(items[:_LISTED]) + more


def _fates(versions: list[VersionRecord]) -> dict[tuple[str, str], str]:
    fates = {}
    for it in versions:
        if it.status != "withdrawn":
            gone = it.status == "landed" and not it.on_disk and it.path == it.file
            fates[it.file, it.sha256] = it.superseded or ("gone from disk" if gone else it.status)
    return fates


def _file_events(before: list[VersionRecord], after: list[VersionRecord], withdrawn: dict[str, str]) -> list[str]:
    was, now = _fates(before), _fates(after)
    events = {key: fate for key, fate in now.items() if was.get(key) != fate}
    has_new_version = {path for path, sha256 in events if (path, sha256) not in was}
    for path, sha256 in was.keys() - now.keys():
        if path in withdrawn or sha256 in withdrawn:
            events[path, sha256] = "withdrawn"
        elif path not in has_new_version:  # Otherwise it has only grown.
            events[path, sha256] = "no longer read"
    return [f"{version_name(*key)} {fate}" for key, fate in sorted(events.items())]


def _edits(old: object, new: object, key: str = "") -> list[str]:
    """Each setting that differs, as `collector.gross_area_m2 2.0 → 2.1`."""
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
