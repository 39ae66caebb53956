"""Read versions of one source's files: from the disk, archiving them meanwhile, or from the archive."""

import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import polars as pl

from ...readers.extract import Extract, extract
from ...readers.size_limits import MAX_FILE_BYTES
from ...readers.standard_units import REJECTS, standardise
from ...reports.wording.files import reject_rows
from ...reports.wording.messages import message
from ...schemas.campaigns import Campaign
from ...schemas.ledger import SavedRows, Stored
from ...schemas.rows import TableRows, dtype_of, load_pandera, stacked
from ...schemas.sources import Context, Source
from ...schemas.tables.raw import FileRowRecord, RejectRecord, VersionRecord
from ...sql import archive, warehouse
from ...utils.errors import Refused
from .scan import RawFile, signature_of
from .versions import STALE, Wanted

BATCH_BYTES = 64 * 2**20
_ARCHIVED = "This version is in the archive only. Its rows are out of the results until the settings fit it again."
_RETRY_AFTER_S = (0.2, 1.0)


@dataclass
class Batch:
    versions: list[VersionRecord]
    tables: list[TableRows]  # Their rows and their rejects.


def read_batches(root: Path, batches: list[tuple[Campaign, list[Wanted]]]) -> Batch:
    with ThreadPoolExecutor(2) as pool:
        if sum(it.raw.size_bytes for _, wanted in batches for it in wanted) > BATCH_BYTES / 4:
            pool.submit(load_pandera)  # Parsing leaves Python idle for that long. It saves a tenth of a year's ingest.
        read = [_read_batch(root, campaign, wanted, pool) for campaign, wanted in batches]
    return Batch([it for batch in read for it in batch.versions], stacked(it for batch in read for it in batch.tables))


def _read_batch(root: Path, campaign: Campaign, wanted: list[Wanted], pool: ThreadPoolExecutor) -> Batch:
    found = {it.name: blank_record(campaign, it) for it in wanted}
    if saved := wanted[0].saved:
        return _counted(found, *_saved_rows(root, saved, found[wanted[0].name]))
    source, context, extracts = campaign.test.sources[wanted[0].source - 1], campaign.context, {}
    for it in wanted:
        if rows := _read(root, it, found[it.name], partial(_extract, source=source, context=context), pool):
            extracts[it.name] = rows
    landing = standardise(extracts, source, context)
    for name, notes in landing.notes.items():
        found[name].notes = [*(found[name].notes or []), *map(message, notes)]
    for name, reason in landing.refused.items():
        found[name].status, found[name].reason = "refused", message(reason)
    return _counted(found, landing.rows, reject_rows(landing))


def _counted(found: dict[str, VersionRecord], rows: pl.DataFrame, rejects: pl.DataFrame) -> Batch:
    if rows.height:
        micro = pl.col("time").dt.epoch("us")
        for name, number, first, last in (
            rows.group_by("file").agg(pl.len(), first=micro.min(), last=micro.max()).rows()
        ):
            found[name].rows, found[name].first_time, found[name].last_time = number, first, last
    for name, number in Counter(rejects["file"].to_list()).items():
        found[name].rejects = number
    versions, rejects = list(found.values()), rejects.sort("file", "line", maintain_order=True)
    key = {"campaign": versions[0].campaign, "source": versions[0].source}
    return Batch(
        versions, [TableRows(FileRowRecord.table.name, rows, key), TableRows(RejectRecord.table.name, rejects, key)]
    )


def batches(wanted: list[Wanted]) -> Iterator[list[Wanted]]:
    """In their order. Each is of one source, and saved rows come alone."""
    batch, size = [], 0
    for it in wanted:
        if batch and (
            it.saved or batch[0].saved or it.source != batch[0].source or size + it.raw.size_bytes > BATCH_BYTES
        ):
            yield batch
            batch, size = [], 0
        batch.append(it)
        size += it.raw.size_bytes
    if batch:
        yield batch


def blank_record(campaign: Campaign, it: Wanted) -> VersionRecord:
    return VersionRecord(
        campaign=campaign.name,
        source=it.source,
        path=it.name,
        file=it.file,
        sequence=it.sequence,
        status="stale" if it.stale else "landed",
        reason=STALE if it.stale else None,
        on_disk=it.on_disk is not None,
        sha256=it.raw.sha256,
        size_bytes=it.raw.size_bytes,
        fingerprint=it.fingerprint,
    )


def _read(
    root: Path, it: Wanted, record: VersionRecord, reader: Callable[[Path], Extract | str], pool: ThreadPoolExecutor
) -> Extract | None:
    """What became of the file goes into its record."""
    outcome = None
    if it.on_disk and it.on_disk.location:
        try:
            stored, outcome = _from_disk(root, it.on_disk, reader, pool)
            record.sha256, record.size_bytes = stored
        except _Unopened as error:
            outcome = f"it cannot be opened ({error}). The next ingest tries again."
            record.fingerprint = ""  # Unlike a bad file, this one is tried again: it has no fingerprint to match.
    if outcome is None:
        outcome = _from_archive(root, Stored(record.sha256, record.size_bytes), it.file, reader)
    if isinstance(outcome, str):
        record.status, record.reason = "refused", outcome if it.on_disk else f"{outcome} {_ARCHIVED}"
        return None
    record.format, record.notes = outcome.format, list(map(message, outcome.notes)) or None
    record.clock, record.parts = message(outcome.clock) if outcome.clock else None, outcome.parts or None
    return outcome


def _extract(path: Path, source: Source, context: Context) -> Extract | str:
    """Its rows, or why it is refused."""
    try:
        return extract(path, source, context)
    except Refused as refusal:
        return message(refusal.diagnostic)
    except OSError:
        raise
    except (Exception, pl.exceptions.PanicException) as error:  # One file must never stop the others.
        return f"the reader failed on it ({type(error).__name__}: {str(error)[:200]}). Save it again as plain CSV."


class _Unopened(Exception):
    """A raw file cannot be read. Any other OSError is the archive's, such as a full disk, and stops the ingest."""


def _from_disk(
    root: Path, file: RawFile, reader: Callable[[Path], Extract | str], pool: ThreadPoolExecutor
) -> tuple[Stored, Extract | str | None]:
    """A network share can drop out for a moment, and a logger can hold its file while it writes."""
    for pause_s in _RETRY_AFTER_S:
        try:
            return _read_and_archive(root, file, reader, pool)
        except _Unopened:
            time.sleep(pause_s)
    return _read_and_archive(root, file, reader, pool)


def _read_and_archive(
    root: Path, file: RawFile, reader: Callable[[Path], Extract | str], pool: ThreadPoolExecutor
) -> tuple[Stored, Extract | str | None]:
    """With no outcome if the file changed meanwhile: only the archived bytes may then be read."""
    stored, path = Stored(file.sha256, file.size_bytes), Path(file.location or "")
    is_kept = file.size_bytes > MAX_FILE_BYTES or archive.holds(root, file.sha256)
    storing = None if is_kept else pool.submit(archive.store, root, _chunks(path, file.size_bytes))
    try:
        outcome = reader(path)
        unchanged = signature_of(path.stat()) == file.signature or file.size_bytes > MAX_FILE_BYTES
    except OSError as error:
        raise _Unopened(error.strerror) from None
    finally:
        if storing:
            stored = storing.result()
    return stored, outcome if unchanged else None


def _chunks(path: Path, size_bytes: int) -> Iterator[bytes]:
    try:
        with path.open("rb") as stream:
            yield from archive.chunks_of(stream, size_bytes)
    except OSError as error:
        raise _Unopened(error.strerror) from None


def _from_archive(root: Path, stored: Stored, file: str, reader: Callable[[Path], Extract | str]) -> Extract | str:
    with tempfile.TemporaryDirectory(prefix="unpacked-", dir=warehouse.work_folder(root)) as folder:
        return reader(archive.unpack(root, stored, file, Path(folder)))


def _saved_rows(root: Path, saved: SavedRows, record: VersionRecord) -> tuple[pl.DataFrame, pl.DataFrame]:
    record.format, record.notes = saved.format, saved.notes
    columns = {
        it.name: dtype_of(it.sql_type)
        for it in FileRowRecord.table.columns.values()
        if it.name not in ("campaign", "source")
    }
    text = b"".join(archive.content(root, Stored(saved.sha256, saved.size_bytes)))
    lines = pl.read_ndjson(text, schema=pl.Schema(columns | dict(REJECTS) | {"time": pl.Int64()}))
    lines = lines.with_columns(pl.col("time").cast(columns["time"]), file=pl.lit(record.path))
    is_reject = pl.col("reason").is_not_null()
    return lines.filter(~is_reject).select(*columns), lines.filter(is_reject).select(*REJECTS)
