"""Read a campaign's new and changed files, and land each one whole or not at all."""

import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from ...readers.extract import Extract, extract
from ...readers.standard_units import standardise
from ...schemas.campaigns import Campaign
from ...schemas.errors import Refused, count
from ...schemas.rows import load_pandera
from ...schemas.sources import Context, Source
from ...schemas.tables.raw import FileRecord, FileRowRecord, RejectRecord
from ...sql import writes
from ...sql.connection import Connection
from .plan import Key, Work
from .runner import Runner
from .scan import RawFile

BATCH_BYTES = 64 * 2**20
_RETRY_AFTER_S = (0.2, 1.0)


@dataclass
class Batch:
    files: list[FileRecord]
    rows: pl.DataFrame
    rejects: pl.DataFrame


def read_batch(campaign: Campaign, number: int, files: list[RawFile]) -> Batch:
    """Read and validate files of one source."""
    with ThreadPoolExecutor(1) as pool:
        if sum(file.size_bytes for file in files) > BATCH_BYTES / 4:
            pool.submit(load_pandera)  # Parsing leaves Python idle for that long. It saves a tenth of a year's ingest.
        read = [_read(file, campaign, number) for file in files]
    found = {record.path: record for record, _ in read}
    extracts = {record.path: rows for record, rows in read if rows}
    del read
    landing = standardise(extracts, campaign.test.sources[number - 1], campaign.context)
    for path, reason in landing.refused.items():
        found[path].status, found[path].reason = "refused", reason
    if landing.rows.height:
        micro = pl.col("time").dt.epoch("us")
        spans = landing.rows.group_by("file").agg(pl.len(), first=micro.min(), last=micro.max())
        for path, rows, first, last in spans.rows():
            found[path].rows, found[path].first_time, found[path].last_time = rows, first, last
    for path, rejects in landing.rejects.group_by("file").len().rows():
        found[path].rejects = rejects
    return Batch(list(found.values()), landing.rows, landing.rejects.sort("file", "line", maintain_order=True))


def _read(file: RawFile, campaign: Campaign, number: int) -> tuple[FileRecord, Extract | None]:
    source = campaign.test.sources[number - 1]
    record = FileRecord(
        campaign=campaign.name,
        source=number,
        path=file.path,
        status="refused",
        sha256=file.sha256,
        size_bytes=file.size_bytes,
        fingerprint=campaign.reading_fingerprint(source),
    )
    try:
        rows = _with_retries(Path(file.location), source, campaign.context)
        return replace(record, status="landed", format=rows.format, notes=rows.notes or None), rows
    except Refused as refusal:
        record.reason = str(refusal)
    except OSError as error:
        record.reason = f"it cannot be opened ({error.strerror}). The next ingest tries again."
        record.fingerprint = ""  # Unlike a bad file, this one is tried again: it has no fingerprint to match.
    except (Exception, pl.exceptions.PanicException) as error:  # One file must never stop the others.
        record.reason = (
            f"the reader failed on it ({type(error).__name__}: {str(error)[:200]}). Save it again as plain CSV."
        )
    return record, None


def _with_retries(path: Path, source: Source, context: Context) -> Extract:
    """A network share can drop out for a moment, and a logger can hold its file while it writes."""
    for pause_s in _RETRY_AFTER_S:
        try:
            return extract(path, source, context)
        except OSError:
            time.sleep(pause_s)
    return extract(path, source, context)


def _batches(work: Work) -> Iterator[tuple[Campaign, int, list[RawFile]]]:
    for number in sorted({number for number, _ in work.read}):
        batch, size = [], 0
        for (source, _), file in sorted(work.read.items()):
            if source == number:
                if batch and size + file.size_bytes > BATCH_BYTES:
                    yield work.campaign, number, batch
                    batch, size = [], 0
                batch.append(file)
                size += file.size_bytes
        yield work.campaign, number, batch


def land(db: Connection, work: Work, runner: Runner) -> tuple[dict[Key, FileRecord], list[FileRecord]]:
    """The campaign's files as they now stand, and every record, old or new, whose time span must be derived."""
    name, files, done = work.campaign.name, dict(work.after), 0
    stays = {key for key, it in files.items() if it.status != "withdrawn"} | set(work.renumbered)
    writes.delete_rows_of(
        db, name, [key for key, it in work.before.items() if key not in stays and it.status != "withdrawn"]
    )
    writes.renumber(db, name, work.renumbered)
    for batch in runner.map(read_batch, _batches(work)):
        settled = [_keep_earlier_rows(record, files.get(record.key)) for record in batch.files]
        replaced = [it.key for it in settled if it.key in files and not (it.status == "refused" and it.rows)]
        writes.delete_rows_of(db, name, replaced)
        writes.append_as_is(db, FileRowRecord.table, batch.rows, campaign=name, source=settled[0].source)
        landed = pl.col("file").is_in([it.path for it in settled if it.status == "landed"])
        writes.append_as_is(
            db, RejectRecord.table, batch.rejects.filter(landed), campaign=name, source=settled[0].source
        )
        files |= {record.key: record for record in settled}
        done += len(settled)
        runner.say(f"{name}: read {done:,} of {count(len(work.read), 'file')}")
        del batch
    writes.delete_rows_of(db, name, _settle_copies(files))
    touched = sorted(key for key in work.before | files if work.before.get(key) != files.get(key) or key in work.read)
    writes.save_files(db, name, [files[key] for key in touched if key in files], touched)
    return files, [
        record for key in touched for record in (work.before.get(key), files.get(key)) if record and record.rows
    ]


def _keep_earlier_rows(new: FileRecord, old: FileRecord | None) -> FileRecord:
    """If a file that once landed has turned unreadable, the warehouse may hold the only copy of its rows."""
    if not (old and old.rows) or new.rows:
        return new
    if new.status != "refused":
        new = replace(new, status="refused", reason="it no longer holds any rows.")
    if new.sha256 == old.sha256 and new.fingerprint and old.status != "refused":
        return new  # Only the settings changed. The rows can be read again, and would be wrong to keep.
    reason = f"{new.reason} The {count(old.rows, 'row')} that landed from it earlier are kept."
    return replace(
        new,
        reason=reason,
        rows=old.rows,
        rejects=old.rejects,
        first_time=old.first_time,
        last_time=old.last_time,
    )


def _settle_copies(files: dict[Key, FileRecord]) -> list[Key]:
    """Of files with the same bytes and times, the shortest path holds the rows. Returns those that give theirs up."""
    same: dict[tuple[int, str, int | None], list[FileRecord]] = defaultdict(list)
    for record in files.values():
        if record.status == "duplicate" or (record.status == "landed" and record.rows):
            same[record.source, record.sha256, record.first_time].append(record)
    present = {it.sha256 for it in files.values() if it.status == "landed" and it.on_disk and it.rows}
    losers = [it for it in files.values() if not it.on_disk and it.sha256 in present]
    for group in same.values():
        original, *copies = sorted(group, key=lambda it: (not it.on_disk, len(it.path), it.path))
        for copy in copies:
            if copy.rows:
                losers.append(copy)
            reason = f"it is a copy of {original.path}"
            files[copy.key] = replace(copy, status="duplicate", reason=reason, copy_of=original.path, rows=0, rejects=0)
    for record in losers:
        if not record.on_disk:  # It was renamed.
            files.pop(record.key, None)
    return [record.key for record in losers]
