"""What an ingest has to do: the disk, the archive and the settings, compared with the warehouse."""

import hashlib
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from ...readers.settings import read_campaigns, read_lab, read_withdrawn
from ...schemas.campaigns import DERIVING_REVISION, Campaign
from ...schemas.collectors import LabFile
from ...schemas.ledger import Holdings, Ledger, Version
from ...schemas.tables.raw import VersionRecord
from ...schemas.withdrawals import Withdrawal, reasons_by_name
from ...sql import archive, records, warehouse
from ...sql.adopt import holds_rows
from .reminders import reminders
from .scan import RawFile, Scanner
from .versions import Key, Situation, Wanted


@dataclass(kw_only=True)
class Work:
    """One campaign's part."""

    situation: Situation
    before: dict[Key, VersionRecord]
    read: dict[Key, RawFile]  # The files on disk that must be read. Others may follow from the archive.
    settled: bool  # Whether all that is not in `read` stands as it should.
    derive_all: bool
    read_all: bool

    @property
    def campaign(self) -> Campaign:
        return self.situation.campaign

    @property
    def pending(self) -> bool:
        return bool(self.read) or self.derive_all or not self.settled


@dataclass(kw_only=True)
class Plan:
    lab: LabFile
    ledger: Ledger
    work: list[Work] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)  # Campaigns that have been withdrawn or renamed.
    lab_changed: bool = False
    stored: dict[str, dict[Key, VersionRecord]] = field(default_factory=dict)  # By campaign.
    on_disk: dict[str, Situation] = field(default_factory=dict)  # The campaigns that have a campaign.toml.
    reminders: list[str] = field(default_factory=list)
    waiting: list[VersionRecord] = field(default_factory=list)  # Refused or stale before, and unchanged.
    alarms: list[str] = field(default_factory=list)  # Reminders that mean that data are not arriving.

    @property
    def pending(self) -> bool:
        return bool(self.work or self.dropped) or self.lab_changed

    @property
    def touched(self) -> list[str]:
        """The campaigns that it changes."""
        return [*(work.campaign.name for work in self.work), *self.dropped]

    @property
    def versions(self) -> list[VersionRecord]:
        return [it for versions in self.stored.values() for it in versions.values()]

    @property
    def small(self) -> bool:
        """Whether readers could be made to wait for it."""
        size = sum(file.size_bytes for work in self.work for file in work.read.values())
        return all(work.settled and not work.derive_all for work in self.work) and size < 16 * 2**20


def lab_fingerprint(lab: LabFile) -> str:
    rated = [(name, it.model_dump_json(exclude_none=True)) for name, it in sorted(lab.collectors.items()) if it.rating]
    return hashlib.sha256(repr((DERIVING_REVISION, rated)).encode()).hexdigest()[:16]


def make_plan(root: Path, rebuild: bool = False, scanner: Scanner | None = None) -> Plan:
    """Changes nothing. Raises SunrigError on faulty settings."""
    lab = read_lab(root)
    campaigns, withdrawn = read_campaigns(root, lab), read_withdrawn(root)
    derived, compared, stored = {}, None, defaultdict(dict)
    if (root / warehouse.FILE).exists():
        with warehouse.reading(root) as db:
            derived, compared = records.campaign_fingerprints(db), records.lab_fingerprint(db)
            for it in records.versions(db):
                stored[it.campaign][it.key] = it
    plan = Plan(lab=lab, ledger=archive.read_ledger(root), stored={name: stored[name] for name in derived})
    plan.lab_changed = rebuild or compared != lab_fingerprint(lab)
    scanner, left_out = scanner or Scanner(root), {it.campaign for it in withdrawn if it.is_campaign}
    present = {it.name for it in campaigns}
    # A campaign whose folder is gone goes on with the settings that it last had.
    folderless = [name for name in sorted(plan.ledger.campaigns) if name not in present | left_out]
    for campaign in campaigns + [_last_settings(name, plan.ledger) for name in folderless]:
        if campaign.name in left_out:
            continue
        situation = _situation(campaign, plan.ledger, scanner, withdrawn)
        work = _work(situation, stored[campaign.name], rebuild, derived.get(campaign.name) != campaign.fingerprint())
        if situation.holdings.has_folder != (campaign.name in present):
            situation.holdings.has_folder, work.settled = campaign.name in present, False
        if work.pending:
            plan.work.append(work)
        if campaign.name in present:
            plan.on_disk[campaign.name] = situation
        if work.settled:
            plan.waiting += [
                it for key, it in work.before.items() if it.status in ("refused", "stale") and key not in work.read
            ]
    scanner.save()
    plan.dropped = [
        name for name in sorted(derived) if name in left_out or (name not in present and plan.ledger.successor(name))
    ]
    plan.reminders, plan.alarms = reminders(list(plan.on_disk.values()), scanner)
    for name in sorted({*derived, *folderless} - present - set(plan.dropped)):
        plan.reminders.append(f"{name} has no campaign.toml any more. Its results stay until: sunrig withdraw {name}")
    if not campaigns:
        plan.reminders.append("The lab has no campaign yet. Draft one with: sunrig add NAME FILE")
    return plan


def _last_settings(name: str, ledger: Ledger) -> Campaign:
    return Campaign.model_validate_json(ledger.campaigns[name].settings).model_copy(update={"name": name})


def _situation(campaign: Campaign, ledger: Ledger, scanner: Scanner, withdrawn: list[Withdrawal]) -> Situation:
    matched = {}
    for number in range(1, len(campaign.test.sources) + 1):
        matched |= {(number, path): file for path, file in scanner.matching(campaign, number).items()}
    holdings = ledger.campaigns.get(campaign.name) or Holdings(settings=campaign.model_dump_json())
    paths = {path for _, path in matched}
    return Situation(
        campaign=campaign,
        holdings=holdings,
        matched=matched,
        unmatched={path for path in holdings.files if path not in paths and scanner.holds(path)},
        withdrawn=reasons_by_name(withdrawn, campaign.name),
    )


def _work(situation: Situation, before: dict[Key, VersionRecord], rebuild: bool, new_settings: bool) -> Work:
    wanted = {it.key: it for chain in situation.chains().values() for it in chain}
    on_disk = {key: it.on_disk for key, it in wanted.items() if it.on_disk}
    read = {
        key: file
        for key, file in on_disk.items()
        if rebuild or _must_read(wanted[key], before.get(key), situation.holdings)
    }
    for key, old in before.items():
        original = (old.source, old.copy_of or "")
        if old.copy_of and key in on_disk and (original in read or original not in on_disk):
            read[key] = on_disk[key]  # The copy may have to stand in for its original.
    kept_out, being_read = situation.withdrawn_records(), {path for _, path in read}
    others = [it for it in wanted.values() if it.file not in being_read]
    settled = (
        all(it.was_read_as(before.get(it.key)) and before[it.key].on_disk == bool(it.on_disk) for it in others)
        and all(key in wanted or key in kept_out or it.file in being_read for key, it in before.items())
        and all(before.get(key) == it for key, it in kept_out.items())
    )
    return Work(
        situation=situation,
        before=before,
        read=read,
        settled=settled,
        derive_all=rebuild or new_settings,
        read_all=rebuild,
    )


def _must_read(it: Wanted, old: VersionRecord | None, holdings: Holdings) -> bool:
    if old is None or not it.was_read_as(old):
        return True
    latest = holdings.files.get(it.file, [])[-1:]
    return holds_rows(old) and latest != [Version(sha256=it.raw.sha256, size_bytes=it.raw.size_bytes)]
