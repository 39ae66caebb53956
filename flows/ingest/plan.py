"""What an ingest has to do: the disk and the settings, compared with the warehouse."""

import hashlib
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...schemas.campaigns import DERIVING_REVISION, Campaign
from ...schemas.collectors import LabFile
from ...schemas.errors import count
from ...schemas.load import Withdrawal, read_campaigns, read_lab, read_withdrawn
from ...schemas.tables.raw import FileRecord
from ...sql import records, warehouse
from .scan import RawFile, Scanner, would_match

Key = tuple[int, str]  # A source's number and a path.
_STALE = (
    "the file is gone, so its rows stand as they were read under earlier settings. "
    "Put it back to read it again, or remove its rows with `sunrig withdraw`."
)
_ORPHANED = "the file is gone and no source matches its path, so its rows are kept but not used."


@dataclass
class Work:
    """One campaign's part. `after` is `before` with all that can be settled without reading a file."""

    campaign: Campaign
    before: dict[Key, FileRecord]
    after: dict[Key, FileRecord] = field(default_factory=dict)
    read: dict[Key, RawFile] = field(default_factory=dict)
    renumbered: dict[Key, int] = field(default_factory=dict)
    derive_all: bool = False

    @property
    def pending(self) -> bool:
        return bool(self.read or self.derive_all or self.after != self.before)


@dataclass
class Plan:
    lab: LabFile
    work: list[Work]
    dropped: list[str]  # Campaigns that have been withdrawn.
    lab_changed: bool
    reminders: list[str]

    @property
    def pending(self) -> bool:
        return bool(self.work or self.dropped) or self.lab_changed

    @property
    def small(self) -> bool:
        """Whether readers could be made to wait for it."""
        size = sum(file.size_bytes for work in self.work for file in work.read.values())
        settled = all(not work.derive_all and work.after == work.before for work in self.work)
        return settled and size < 16 * 2**20


def lab_fingerprint(lab: LabFile) -> str:
    rated = [(name, it.model_dump_json(exclude_none=True)) for name, it in sorted(lab.collectors.items()) if it.rating]
    return hashlib.sha256(repr((DERIVING_REVISION, rated)).encode()).hexdigest()[:16]


def make_plan(root: Path, rebuild: bool = False) -> Plan:
    """Changes nothing. Raises SunrigError on faulty settings."""
    lab = read_lab(root)
    campaigns = read_campaigns(root, lab)
    known: dict[str, dict[Key, FileRecord]] = defaultdict(dict)
    derived, compared = {}, None
    if (root / warehouse.FILE).exists():
        with warehouse.reading(root) as db:
            derived, compared = records.campaign_fingerprints(db), records.lab_fingerprint(db)
            for file in records.files(db):
                known[file.campaign][file.key] = file
    scanner, reminders, work = Scanner(root), [], []
    withdrawn = read_withdrawn(root)
    for campaign in campaigns:
        mine = [it for it in withdrawn if it.campaign == campaign.name]
        if any(it.file is None for it in mine):
            continue
        part = Work(
            campaign,
            known[campaign.name],
            derive_all=rebuild or derived.get(campaign.name) != campaign.fingerprint(),
        )
        reminders += _compare(part, scanner, mine)
        if part.pending:
            work.append(part)
    scanner.save()
    dropped = sorted(set(derived) & {it.campaign for it in withdrawn if it.file is None})
    for name in sorted(set(derived) - set(dropped) - {campaign.name for campaign in campaigns}):
        reminders.append(f"{name} has no campaign.toml any more. Its results stay until: sunrig withdraw {name}")
    if not campaigns:
        reminders.append("The lab has no campaign yet. Draft one with: sunrig add NAME FILE")
    return Plan(lab, work, dropped, rebuild or compared != lab_fingerprint(lab), reminders)


def _compare(work: Work, scanner: Scanner, withdrawn: list[Withdrawal]) -> list[str]:
    campaign, on_disk, reminders = work.campaign, {}, []
    prints = {number: campaign.reading_fingerprint(source) for number, source in enumerate(campaign.test.sources, 1)}
    for number, source in enumerate(campaign.test.sources, 1):
        found = scanner.matching(campaign.name, source.files)
        on_disk |= {(number, path): file for path, file in found.items()}
        if not found and not any(key[0] == number for key in work.before):
            reminders.append(f'{campaign.settings_path}: no file matches "{source.files}" yet.')
    reminders += _claimed_twice(campaign, list(on_disk))
    reasons = {name: it.reason for it in withdrawn for name in (it.file, it.sha256)}
    claimed = {path for _, path in on_disk}
    for key, file in list(on_disk.items()):
        if reason := reasons.get(file.path) or reasons.get(file.sha256):
            blank = {"sha256": "", "size_bytes": 0, "fingerprint": ""}
            work.after[key] = FileRecord(
                campaign=campaign.name, source=key[0], path=file.path, status="withdrawn", reason=reason, **blank
            )
            del on_disk[key]
    for key, old in work.before.items():
        if old.path in reasons or (key in work.after and work.after[key].status == "withdrawn"):
            continue
        if key in on_disk:
            work.after[key] = old if old.on_disk else replace(old, on_disk=True)
        elif old.rows and not scanner.holds(old.path):  # Otherwise the settings have let it go on purpose.
            _keep_vanished(work, old, prints)
    for key, file in on_disk.items():
        old = work.before.get(key)
        if old is None or (old.sha256, old.fingerprint) != (file.sha256, prints[key[0]]) or old.status == "stale":
            work.read[key] = file
    for key, old in work.before.items():
        original = (key[0], old.copy_of or "")
        if old.copy_of and key in on_disk and (original in work.read or original not in on_disk):
            work.read[key] = on_disk[key]  # The copy may have to stand in for its original.
    work.derive_all |= bool(work.renumbered)
    waiting = [it for key, it in work.after.items() if key not in work.read and work.before.get(key) == it]
    reminders += [f"{it.path} is still {it.status}: {it.reason}" for it in waiting if it.status in ("refused", "stale")]
    if stray := scanner.unclaimed(campaign.name, claimed):
        others = f" and {count(len(stray) - 1, 'other file')}" if len(stray) > 1 else ""
        reminders.append(f"Not read: {stray[0]}{others}. No files pattern in {campaign.settings_path} matches.")
    return reminders


def _claimed_twice(campaign: Campaign, keys: list[Key]) -> list[str]:
    """Two sources that both take the outlet from one sheet of one file compete for every row."""
    sources, leading = campaign.test.sources, campaign.test.leading
    places = Counter((path, sources[number - 1].sheet) for number, path in keys if number in leading)
    twice = [path for (path, _), claims in places.items() if claims > 1]
    if not twice:
        return []
    return [f"{twice[0]} matches two sources, and only the later counts. Narrow files in {campaign.settings_path}."]


def _keep_vanished(work: Work, old: FileRecord, prints: dict[int, str]) -> None:
    """Its rows stay, and follow their source if the sources are put in another order."""
    sources = work.campaign.test.sources
    claiming = [
        n for n in prints if len(prints) == 1 or would_match(work.campaign.name, sources[n - 1].files, old.path)
    ]
    claiming = [n for n in claiming if (n, old.path) not in work.after]
    # Rows of no source get a number below 1, which keeps them out of the results.
    source = max(claiming, key=lambda n: (prints[n] == old.fingerprint, n == old.source), default=-abs(old.source))
    if source != old.source:
        work.renumbered[old.key] = source
    fingerprint = old.fingerprint if old.status != "refused" else ""
    reason = None
    if source < 1:
        reason = _ORPHANED
    elif prints[source] != fingerprint:
        reason = _STALE
    status = "stale" if reason else "landed"
    kept = replace(old, source=source, on_disk=False, status=status, reason=reason, fingerprint=fingerprint)
    work.after[kept.key] = kept
