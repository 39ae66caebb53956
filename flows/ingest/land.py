"""Bring a campaign's landed rows into line with its files and its archive. Each file lands whole or not at all."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path

from ...schemas.ledger import Version
from ...schemas.tables.raw import VersionRecord
from ...sql import archive, writes
from ...sql.connection import Connection
from ...utils.errors import count
from .copies import as_renamed, find_copies, find_renamed
from .plan import Work
from .read import BATCH_BYTES, batches, blank_record, read_batches
from .runner import Runner, who
from .supersede import supersede
from .versions import Chains, Key, Wanted


@dataclass
class Landed:
    work: Work
    versions: dict[Key, VersionRecord]  # As they now stand.
    rewritten: set[Key] = field(default_factory=set)  # Those whose rows were added to, or taken from.
    redated: Counter[Key] = field(default_factory=Counter)  # By new version: earlier rows that it holds at other times.
    spare: set[str] = field(default_factory=set)  # Hashes that the archive may no longer need.
    messages: list[str] = field(default_factory=list)


def land(db: Connection, root: Path, works: list[Work], runner: Runner) -> list[Landed]:
    """It also enters what has landed in each campaign's holdings, which the caller writes to the ledger."""
    found = [Landed(work, {key: replace(it) for key, it in work.before.items()}) for work in works]
    new = [
        (it, [chain[-1] for key, chain in it.work.situation.chains().items() if key in it.work.read]) for it in found
    ]
    deque(_read_in(db, root, new, runner), maxlen=0)
    saved, replaced = [], {}
    for it in found:
        _settle(db, root, it, runner)
        before = it.work.before
        changed = [key for key in before | it.versions if before.get(key) != it.versions.get(key)]
        saved += [it.versions[key] for key in sorted(changed) if key in it.versions]
        replaced[it.work.campaign.name] = [key for key in changed if key in before]
    writes.save_versions(db, saved, replaced)
    return found


def _settle(db: Connection, root: Path, landed: Landed, runner: Runner) -> None:
    """Once the new files are in: which versions count, and for which rows."""
    work = landed.work
    arrived = _enter_in_ledger(root, work, landed)
    chains, kept_out = work.situation.chains(), work.situation.withdrawn_records()
    wanted = {it.key for chain in chains.values() for it in chain}
    _remove(db, landed, [key for key in landed.versions if key not in wanted])
    _renew_chains(db, root, work, chains, landed, runner)
    _settle_twins(db, root, work, landed, arrived)
    landed.versions |= kept_out
    landed.messages += _on_earlier_rows(work, chains, landed)


def _read_in(
    db: Connection, root: Path, wanted: list[tuple[Landed, list[Wanted]]], runner: Runner
) -> Iterator[VersionRecord]:
    """Each version, once its rows are in the warehouse."""
    by_name, done = {it.work.campaign.name: it for it, _ in wanted}, 0
    parts = [(it.work.campaign, part) for it, own in wanted for part in batches(own)]
    groups = runner.groups(parts, lambda part: sum(it.raw.size_bytes for it in part[1]), BATCH_BYTES)
    has_large_file = any(it.raw.size_bytes > BATCH_BYTES for _, own in wanted for it in own)  # It is held whole.
    for batch in runner.map(read_batches, groups, lambda it: (root, it), 1 if has_large_file else 2):
        versions = batch.versions
        for name, own in groupby(versions, lambda it: it.campaign):
            landed, read = by_name[name], {it.key: it for it in own}
            _remove(db, landed, [key for key in read if key in landed.versions])
            landed.versions |= read
            landed.rewritten |= set(read)
        writes.append(db, batch.tables)
        del batch  # Its rows need not wait in memory for the next.
        done += len(versions)
        runner.say(f"{who(by_name)}: read {done:,} of {count(sum(len(own) for _, own in wanted), 'file')}")
        yield from versions


def _remove(db: Connection, landed: Landed, keys: list[Key]) -> None:
    gone = [landed.versions.pop(key) for key in keys]
    writes.delete_rows_of(db, landed.work.campaign.name, [it.key for it in gone if it.rows or it.rejects])
    landed.rewritten |= set(keys)


def _enter_in_ledger(root: Path, work: Work, landed: Landed) -> list[VersionRecord]:
    """Returns the versions that are new to it."""
    situation, holdings, arrived = work.situation, work.situation.holdings, []
    holdings.settings = work.campaign.model_dump_json()
    holdings.let_go = sorted({*holdings.let_go, *situation.unmatched} - {path for _, path in situation.matched})
    read = [landed.versions[key] for key in work.read]
    spoiled = {it.file for it in read if not it.rows}
    for it in read:
        landed.spare.add(it.sha256)
        # The file may have changed since it was listed. What was read is what counts.
        situation.matched[it.key] = replace(work.read[it.key], sha256=it.sha256, size_bytes=it.size_bytes)
        if not it.rows:
            continue
        version, known = Version(sha256=it.sha256, size_bytes=it.size_bytes), holdings.version(it.file, it.sha256)
        if known:
            version = replace(version, corrects=known.corrects)
        if known is None or known.renamed:
            arrived.append(it)
        earlier = [other for other in holdings.files.get(it.file, []) if other.sha256 != it.sha256]
        if (
            known is None
            and earlier
            and it.file not in spoiled
            and archive.begins_with(root, version.raw, earlier[-1].raw)
        ):
            outgrown = earlier.pop()
            version = replace(version, corrects=outgrown.corrects)
            landed.spare |= {stored.sha256 for stored in outgrown.stored}
            if outgrown.sha256 in situation.withdrawn:
                landed.messages.append(
                    f"{it.file} has grown from a withdrawn version, so those rows count again. To keep a stretch of "
                    f"time out, use exclude in {work.campaign.settings_path}."
                )
        holdings.files[it.file] = [*earlier, version]
    for old in work.before.values():  # A copy that has left the disk needs no rows: its original has them.
        file, version = situation.matched.get(old.key), holdings.version(old.file, old.sha256)
        if (
            version
            and old.status == "duplicate"
            and (file.sha256 != old.sha256 if file else old.file in situation.gone())
        ):
            holdings.put(old.file, replace(version, renamed=True))
    return arrived


def _renew_chains(db: Connection, root: Path, work: Work, chains: Chains, landed: Landed, runner: Runner) -> None:
    """Read from the archive what each chain needs, and let each version stand in for those before it."""
    stored = defaultdict(list)
    for it in sorted(work.before.values(), key=lambda it: it.sequence):
        if work.situation.holdings.version(it.file, it.sha256):
            stored[it.source, it.file].append(it.sha256)
    starts = {key: _first_to_read(chain, stored[key], work, landed) for key, chain in chains.items()}
    again = []
    for key, chain in chains.items():
        for it in chain[starts[key] :]:
            if it.renamed and not it.sequence:  # It holds no rows, and stands in for none.
                _remove(db, landed, [it.key] if it.key in landed.versions else [])
                landed.versions[it.key] = as_renamed(blank_record(work.campaign, it))
            elif it.key not in work.read:
                again.append(it)
        for it in chain[: starts[key]]:
            landed.versions[it.key].on_disk = it.on_disk is not None

    def stand_in(new: VersionRecord) -> None:
        if new.sequence > starts[new.source, new.file]:
            earlier = [landed.versions[it.key] for it in chains[new.source, new.file][: new.sequence]]
            holdings, source = work.situation.holdings, work.campaign.test.sources[new.source - 1]
            version = holdings.version(new.file, new.sha256)
            trimmed = supersede(db, earlier, new, source, version.corrects if version else ())
            if version and trimmed.corrections:
                holdings.put(new.file, replace(version, corrects=(*version.corrects, *trimmed.corrections)))
            landed.rewritten |= {it.key for it in trimmed.versions}
            landed.redated[new.key] = trimmed.redated

    for version in _read_in(db, root, [(landed, again)], runner):
        stand_in(version)
    for key in work.read:
        if key in chains and chains[key][-1].on_disk:
            landed.versions[key].sequence = chains[key][-1].sequence
            stand_in(landed.versions[key])


def _first_to_read(chain: list[Wanted], stored: list[str], work: Work, landed: Landed) -> int:
    """From here on, the chain's versions must be in the warehouse whole. The length of the chain means none."""
    if work.read_all or stored != [it.raw.sha256 for it in chain[: len(stored)]]:
        return 0  # A version has been taken out, so the rows that it replaced count again.
    for it in chain:
        if it.key in work.read or not it.was_read_as(landed.versions.get(it.key)):
            return max(it.sequence - 1, 0)  # Telling a correction from new days takes the whole version before.
    return len(chain)


def _settle_twins(db: Connection, root: Path, work: Work, landed: Landed, arrived: list[VersionRecord]) -> None:
    holdings, settled = work.situation.holdings, []
    for path, sha256 in find_renamed(root, landed.versions, arrived):
        if version := holdings.version(path, sha256):
            holdings.put(path, replace(version, renamed=True))
    for it in landed.versions.values():
        version = None if it.on_disk else holdings.version(it.file, it.sha256)
        if version and version.renamed:
            settled.append(as_renamed(it))
    settled = [it for it in settled + find_copies(landed.versions) if it != landed.versions[it.key]]
    _remove(db, landed, [it.key for it in settled])
    landed.versions |= {it.key: it for it in settled}


def _on_earlier_rows(work: Work, chains: Chains, landed: Landed) -> list[str]:
    messages, before = [], {(it.source, it.file, it.sha256) for it in work.before.values()}
    for key in work.read:
        new = landed.versions[key]
        if (*key, new.sha256) in before:
            continue
        kept = sum(landed.versions[it.key].rows for it in chains.get(key, []) if not it.on_disk)
        if kept and new.status == "refused":
            messages.append(
                f"{new.path} has turned unreadable. The {count(kept, 'row')} that landed from it earlier are kept."
            )
        elif kept:
            messages.append(f"{new.path} has changed. Its earlier rows outside the new time span are kept: {kept:,}.")
        if landed.redated[key]:
            messages.append(
                f"{new.path} has the same readings as before under other times. That is taken as a correction, "
                f"so {count(landed.redated[key], 'row')} under the earlier times went."
            )
    return messages
