"""Write the campaigns of an ingest to the warehouse: their files, then their days, then their fits."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import polars as pl

from ...analytics.rig import Rig
from ...analytics.rows.merge_loggers import measured_columns
from ...reports.wording.messages import diagnostic_record
from ...schemas.tables.declaration import Record
from ...schemas.tables.raw import FileKey, VersionRecord
from ...schemas.validation import InvalidTable
from ...sql import archive, frames, records, row_store, writes
from ...sql.connection import Connection
from .derive import Days, Partition, changed_days, derive_partitions, partitions, widened
from .fit import fit_campaigns, stage_fits
from .parse import reading_digests
from .reconcile import Arrivals, ParsedVersion, Reconciled, reconcile
from .runner import Failures, Runner, campaigns_in_words
from .staging import CHUNK_ROWS, Chunk, Staging, read_chunks, read_staged, stacked, take_tables
from .supersede import RowDigests


@dataclass
class ParsedCampaign:
    """What parsing gave for one campaign. It outlasts a transaction that has to be begun again."""

    rig: Rig
    versions: dict[FileKey, ParsedVersion] = field(default_factory=dict)
    chunks: list[Chunk] = field(default_factory=list)
    rejects: list[Path] = field(default_factory=list)


@dataclass(frozen=True)
class CampaignUpdate:
    """One campaign with all decided about its files."""

    arrivals: Arrivals
    parsed: ParsedCampaign
    reconciled: Reconciled

    @property
    def name(self) -> str:
        return self.arrivals.plan.name

    campaign = name  # As the runner asks of what it puts in batches.

    @property
    def rewritten(self) -> set[FileKey]:
        """The versions that gain or lose rows or rejects. A copy and a refused file have none."""
        keys = self.parsed.versions.keys() | self.reconciled.emptied | self.reconciled.trimmed.keys()
        sides = (self.arrivals.plan.stored, self.reconciled.versions)
        return {key for side in sides for key in keys & side.keys() if side[key].rows or side[key].rejects}

    @property
    def row_count(self) -> int:
        return sum(record.rows for record in self.reconciled.versions.values())


def decide(db: Connection, root: Path, arrivals: Arrivals, parsed: ParsedCampaign) -> CampaignUpdate:
    load_rows = partial(_row_digests, db, parsed)
    return CampaignUpdate(
        arrivals, parsed, reconcile(arrivals, parsed.versions, load_rows, partial(archive.has_grown, root))
    )


def _row_digests(db: Connection, parsed: ParsedCampaign, versions: Sequence[VersionRecord]) -> dict[str, RowDigests]:
    """Load some versions of one source from the staged chunks if they were just parsed, and else from the warehouse."""
    campaign, number = parsed.rig.campaign, versions[0].source
    source, parts = campaign.config.sources[number - 1], []
    staged = {record.path for record in versions if record.key in parsed.versions}
    for chunk in parsed.chunks:
        if chunk.files & staged:
            parts.append(read_chunks([chunk], (pl.col("source") == number) & pl.col("file").is_in(list(staged))))
    if stored := [record.path for record in versions if record.path not in staged]:
        parts.append(frames.rows_of_files(db, campaign.name, number, stored, measured_columns([source])))
    digests = pl.concat(
        rows.select("file", "line", pl.col("time").dt.epoch("us"), digest=reading_digests(rows, source))
        for rows in parts
    )
    by_file = digests.sort("line", maintain_order=True).partition_by("file", as_dict=True, include_key=False)
    return {record.path: by_file.get((record.path,), digests.drop("file").clear()) for record in versions}


def write_files(db: Connection, updates: Sequence[CampaignUpdate]) -> None:
    """Update `file_versions`, `rejects` and the files' diagnostics, and delete the rows that no longer count."""
    rejects, new_records = [], []
    for update in updates:
        stored, result = update.arrivals.plan.stored, update.reconciled
        replaced = [key for key in update.parsed.versions.keys() | result.emptied if key in stored]
        writes.delete_files(db, [row_store.NAME, "rejects", "diagnostics"], update.name, replaced)
        rejects += [_without(read_staged(path), result.emptied) for path in update.parsed.rejects]
    if rejects:
        writes.insert(db, "rejects", stacked(rejects))
    for update in updates:
        stored, versions = update.arrivals.plan.stored, update.reconciled.versions
        for key, kept in update.reconciled.trimmed.items():
            kept = kept.select("line", pl.col("time").cast(pl.Datetime("us", "UTC")))
            rejects_gone = writes.keep_only_rows(db, versions[key], kept)
            versions[key] = replace(versions[key], rejects=versions[key].rejects - rejects_gone)
        changed = sorted(key for key in stored.keys() | versions.keys() if stored.get(key) != versions.get(key))
        writes.delete_files(db, ["file_versions"], update.name, [key for key in changed if key in stored])
        new_records += [*(versions[key] for key in changed if key in versions), *_file_diagnostics(update)]
    writes.append_records(db, new_records)


def _file_diagnostics(update: CampaignUpdate) -> Iterator[Record]:
    for (source, path), version in update.parsed.versions.items():
        if (source, path) not in update.reconciled.emptied:
            for position, diagnostic in enumerate(version.diagnostics):
                place = {"campaign": update.name, "subject": "file", "source": source, "file": path}
                yield diagnostic_record(diagnostic, **place, position=position)


def _without(rows: pl.DataFrame, versions: set[FileKey]) -> pl.DataFrame:
    paths = defaultdict(list)
    for source, path in versions:
        paths[source].append(path)
    for source, gone in paths.items():
        rows = rows.filter(~((pl.col("source") == source) & pl.col("file").is_in(gone)))
    return rows


def days_to_derive(db: Connection, update: CampaignUpdate) -> list[Days | None]:
    """Return the ranges of days to derive again: none if no row has changed, and None for the whole campaign."""
    plan, versions, keys = update.arrivals.plan, update.reconciled.versions, update.rewritten
    moved = {key for key in plan.stored.keys() & versions.keys() if plan.stored[key].on_disk != versions[key].on_disk}
    if moved - keys:  # Whether a file is on disk matters only where it overlaps another.
        overlapping = records.overlapping_files(db, update.name)
        keys |= {key for key in moved if key[1] in overlapping}
    changed = [record for key in keys for record in (plan.stored.get(key), versions.get(key)) if record and record.rows]
    has_untimed_rows = any(record.first_time is None for record in changed) or any(
        None in chunk.rows_by_day for chunk in update.parsed.chunks
    )
    if plan.derive_all or (changed and (has_untimed_rows or not plan.campaign.config.method_facts.timed)):
        return [None]
    return [*changed_days(changed, plan.campaign)]


def derive(
    db: Connection,
    staging: Staging,
    work: Sequence[tuple[CampaignUpdate, list[Days | None]]],
    runner: Runner,
    failures: Failures,
) -> None:
    """Derive these days again, and write them with their readings."""
    todo = [partition for update, ranges in work for partition in _stage_days(db, staging, update, ranges)]
    writes.clear_days(db, [u.name for u, ranges in work if ranges == [None] and u.arrivals.plan.stored], None)
    for update, ranges in work:
        for days in filter(None, ranges):
            writes.clear_days(db, [update.name], days)
    batches = runner.batches(todo, lambda partition: partition.rows, CHUNK_ROWS)
    for done, (batch, tables) in enumerate(runner.run(derive_partitions, staging, batches, failures), 1):
        for name, rows in take_tables(tables):
            writes.insert(db, name, rows)
        runner.progress(f"{campaigns_in_words(part.campaign for part in batch)}: derived part {done} of {len(batches)}")
    # Readings are deleted and written again with their days, so make sure that none was lost or doubled on the way.
    counts = records.row_counts(db, [update.name for update, _ in work])
    for update, _ in work:
        if (stored := counts.get(update.name, 0)) != update.row_count:
            failures.setdefault(
                update.name, InvalidTable(f"{stored} rows were about to be stored, not {update.row_count}")
            )


def _stage_days(db: Connection, staging: Staging, update: CampaignUpdate, ranges: list[Days | None]) -> list[Partition]:
    """Stage the stored readings of these days beside those just parsed, and cut them into partitions."""
    campaign, versions = update.parsed.rig.campaign, update.reconciled.versions
    parsed = [kept for chunk in update.parsed.chunks for kept in _counting_rows(staging, chunk, update)]
    gone, todo = frozenset(record.path for record in versions.values() if not record.on_disk), []
    has_stored_rows = any(record.rows and key not in update.parsed.versions for key, record in versions.items())
    for days in ranges:
        stored = (
            frames.readings(db, update.name, days and widened(days, campaign), CHUNK_ROWS) if has_stored_rows else []
        )
        chunks = [chunk for rows in stored for chunk in staging.write_chunks(rows.drop("campaign"), campaign.zone)]
        todo += partitions(campaign, days, parsed + chunks, gone)
    return todo


def _counting_rows(staging: Staging, chunk: Chunk, update: CampaignUpdate) -> list[Chunk]:
    """Return a parsed chunk without the rows of copies, of renamed files, and those that later versions replaced."""
    emptied = {key for key in update.reconciled.emptied if key[1] in chunk.files}
    trimmed = {key: kept for key, kept in update.reconciled.trimmed.items() if key[1] in chunk.files}
    if not emptied and not trimmed:
        return [chunk]
    rows = read_chunks([chunk])
    parts = [_without(rows, emptied | trimmed.keys())]
    if trimmed:
        time = pl.col("time").cast(rows["time"].dtype)
        kept = pl.concat(
            lines.select("line", time, source=pl.lit(source, pl.Int32), file=pl.lit(path))
            for (source, path), lines in trimmed.items()
        )
        parts.append(rows.join(kept, on=kept.columns, how="semi", nulls_equal=True, maintain_order="left"))
    return staging.write_chunks(pl.concat(parts), update.parsed.rig.campaign.zone)


def fit(
    db: Connection, staging: Staging, updates: Sequence[CampaignUpdate], runner: Runner, failures: Failures
) -> None:
    """Fit these campaigns again, over all their stored days."""
    stored = [update for update in updates if update.name in update.arrivals.state.scan.imported.fingerprints]
    writes.clear_fits(db, [update.name for update in stored])
    # An audit speaks of the data that it saw. It still holds when files have only left the disk.
    writes.clear(db, writes.AUDIT_TABLES, [u.name for u in stored if u.rewritten or u.arrivals.plan.derive_all])
    stale = {
        u.name for u in updates for record in u.reconciled.versions.values() if record.status == "stale" and record.rows
    }
    groups = runner.batches(updates, lambda update: update.row_count, CHUNK_ROWS)
    batches = (stage_fits(db, staging, [update.parsed.rig for update in group], stale) for group in groups)
    done = 0
    for batch, tables in runner.run(fit_campaigns, staging, batches, failures):
        for name, rows in take_tables(tables):
            writes.insert(db, name, rows)
        if (done := done + len(batch)) < len(updates):
            runner.progress(f"fitted {done:,} of {campaigns_in_words(update.name for update in updates)}")
