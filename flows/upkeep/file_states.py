"""Every file of a campaign or a study, and each of its versions, with its state."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Literal

from ...schemas.diagnostics import Diagnostic
from ...schemas.manifest import CampaignManifest
from ...schemas.tables.raw import VersionRecord
from ...schemas.withdrawals import Withdrawal
from ...sql import records, warehouse
from ...utils.errors import SunrigError
from ...utils.zones import zone_info
from ..ingest.plan import Plan, campaigns_to_plan
from ..ingest.scan import plan_ingest
from ..ingest.source_state import FolderScan
from ..setup.changes import REPLACED

State = Literal["imported", "waiting", "refused", "outdated", "copy", "replaced", "renamed", "withdrawn", "not read"]
_STATES: dict[str, State] = {"landed": "imported", "stale": "outdated", "duplicate": "copy", "refused": "refused"}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass
class FileVersion:
    file: str  # Its path within the lab.
    sha256: str
    state: State
    source: int = 1
    rows: int = 0
    rejects: int = 0
    first_time: datetime | None = None  # On the site's clock.
    last_time: datetime | None = None
    is_on_disk: bool = True
    reason: str | None = None
    refusal: Diagnostic | None = None
    notes: list[str] = field(default_factory=list)
    withdrawal: Withdrawal | None = None  # The entry that keeps it out.


@dataclass(frozen=True)
class CampaignFiles:
    folder: str
    study: str | None
    files: dict[str, list[FileVersion]]  # Those that need attention first, then the latest. So are their versions.
    also_read_by: list[str]  # Other campaigns that read some of the same files.
    withdrawal: Withdrawal | None  # Of the whole campaign.
    kept_copies: list[str]  # Of files that were replaced before they gave any rows.

    def movable(self, file: str) -> FileVersion:
        """Return a file's latest version, if it can move to another logger's folder with no loss to any campaign."""
        is_ours = file.startswith(f"{self.folder}/") and not (self.study or self.also_read_by)
        for latest in self.files.get(file, [])[:1]:
            if is_ours and latest.state == "refused" and latest.is_on_disk:
                return latest
        raise SunrigError("Only a refused file that no other campaign reads can be given a logger of its own.")


def campaign_files(root: Path, name: str) -> CampaignFiles:
    plan = plan_ingest(root)
    every = campaigns_to_plan(plan.settings, plan.manifest)
    campaigns = [campaign for campaign in every if name in campaign.names]
    if not campaigns:
        raise SunrigError(plan.settings.faults.get(name, f'There is no campaign "{name}".'))
    first, names = campaigns[0], [campaign.name for campaign in campaigns]
    entries = [entry for entry in plan.settings.withdrawn if entry.campaign in {*names, *first.names}]
    versions = _stored_versions(root, plan, names, first.zone)
    for campaign in names:
        for (source, path), file in plan.scan.folders.get(campaign, FolderScan()).files.items():
            versions.setdefault((path, file.sha256), FileVersion(path, file.sha256, "waiting", source))
    order = {}
    for campaign in names:
        for path, history in plan.manifest.campaigns.get(campaign, CampaignManifest()).files.items():
            order |= {(path, version.sha256): position for position, version in enumerate(history)}
    for key in order.keys() | versions.keys():
        if entry := _withdrawal_of(key[0], key[1], entries):
            versions[key] = FileVersion(key[0], key[1], "withdrawn", reason=entry.reason, withdrawal=entry)
    for path in plan.scan.folders.get(first.name, FolderScan()).strays:
        versions[path, ""] = FileVersion(path, "", "not read")
    files = defaultdict(list)
    for key in sorted(versions, key=lambda key: (key[0], -order.get(key, len(order)))):
        files[key[0]].append(versions[key])
    sharing = {
        campaign.names[-1]
        for campaign in every
        if campaign.folder != first.folder
        and any(path in files for _, path in plan.scan.folders.get(campaign.name, FolderScan()).files)
    }
    kept = (root / REPLACED / first.folder.partition("/")[2]).rglob("*")
    return CampaignFiles(
        folder=first.folder,
        study=first.study and first.study.name,
        files=dict(sorted(files.items(), key=lambda item: _urgency(item[1]), reverse=True)),
        also_read_by=sorted(sharing),
        withdrawal=next((entry for entry in entries if entry.is_campaign and entry.campaign == name), None),
        kept_copies=sorted(path.relative_to(root).as_posix() for path in kept if path.is_file()),
    )


def _withdrawal_of(path: str, sha256: str, entries: list[Withdrawal]) -> Withdrawal | None:
    def keeps_out(entry: Withdrawal) -> bool:
        return entry.version == sha256 if entry.version else entry.file == path or entry.sha256 == sha256

    return next(filter(keeps_out, entries), None)


def _urgency(versions: list[FileVersion]) -> tuple[bool, float]:
    latest = max((version.last_time.timestamp() for version in versions if version.last_time), default=0)
    return versions[0].state in ("waiting", "refused", "outdated", "not read", "withdrawn"), latest


def _stored_versions(root: Path, plan: Plan, names: list[str], zone: str) -> dict[tuple[str, str], FileVersion]:
    """Return the warehouse's versions by path and hash. A file that feeds several runs or sources is listed once."""
    groups: dict[tuple[str, str], list[VersionRecord]] = defaultdict(list)
    for record in plan.stored_versions:
        if record.campaign in names and record.status != "withdrawn":
            groups[record.file, record.sha256].append(record)
    reasons = {}
    if any(record.status == "refused" for group in groups.values() for record in group):
        with warehouse.reading(root) as db:
            reasons = records.refusal_reasons(db)

    def local(time_us: int | None) -> datetime | None:
        return None if time_us is None else (_EPOCH + timedelta(microseconds=time_us)).astimezone(zone_info(zone))

    versions = {}
    for key, group in groups.items():
        shown = max(group, key=lambda record: (record.status == "refused", record.rows))
        versions[key] = FileVersion(
            shown.file,
            shown.sha256,
            state=shown.superseded or _STATES[shown.status],
            source=shown.source,
            rows=sum(record.rows for record in group),
            rejects=sum(record.rejects for record in group),
            first_time=local(min((r.first_time for r in group if r.first_time is not None), default=None)),
            last_time=local(max((r.last_time for r in group if r.last_time is not None), default=None)),
            is_on_disk=shown.on_disk,
            reason=shown.reason,
            refusal=reasons.get((shown.campaign, *shown.key)),
            notes=list(dict.fromkeys(note for record in group for note in record.notes or [])),
        )
    return versions
