"""The parse task: read versions of raw files from the disk, archiving them meanwhile, or from the archive."""

import tempfile
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path

import polars as pl

from ...analytics.rows.merge_loggers import measured_columns
from ...analytics.rows.timeline import local_time
from ...readers.extract import Extract, extract
from ...readers.revisions import WORKBOOK
from ...readers.size_limits import MAX_FILE_BYTES
from ...readers.standard_units import REJECTS, standardise
from ...readers.stretches import dated_by_stretch, within_stretch
from ...reports.wording.files import reject_rows
from ...reports.wording.messages import message
from ...schemas.campaigns import Campaign
from ...schemas.diagnostics import Diagnostic, error, info, warning
from ...schemas.manifest import Blob, SavedRows
from ...schemas.sources import Context, Source
from ...schemas.tables.raw import FileRowRecord, RejectRecord
from ...schemas.validation import dtype_of, validated
from ...sql import archive
from ...utils.errors import Damaged, Refused
from .reconcile import ParsedVersion
from .runner import CAMPAIGN_FAULTS
from .scan import signature_of
from .source_state import LOST_FROM_ARCHIVE, TRY_AGAIN, DesiredVersion, RawFile
from .staging import Chunk, Staging, stacked

BATCH_BYTES = 64 * 2**20
_REOPEN_AFTER_S = (0.2, 1.0)
_FEWEST_CHANGES = 3  # Readings that change less often than this could be the same by chance.


@dataclass
class ParseResult:
    versions: list[ParsedVersion] = field(default_factory=list)
    chunks: list[tuple[str, Chunk]] = field(default_factory=list)  # Each with its campaign.
    rejects: list[tuple[str, Path]] = field(default_factory=list)


@dataclass(frozen=True)
class _Outcome:
    """What came of reading one version: its extract, or why there is none."""

    blob: Blob
    extract: Extract | None = None
    refusal: Diagnostic | None = None
    recheck_after_us: int | None = None
    fingerprint: str | None = None  # Where the refusal is no fault of its content.


def parse_files(staging: Staging, versions: Sequence[DesiredVersion]) -> ParseResult:
    """Parse and validate versions of raw files, and stage their rows and rejects."""
    result, staged, all_rejects = ParseResult(), [], []
    with ThreadPoolExecutor(1) as archiver:
        for (name, number, saved), group in groupby(versions, lambda v: (v.campaign, v.source, v.saved)):
            campaign, group = staging.rig(name).campaign, list(group)
            for batch in [[version] for version in group] if saved else [group]:
                if saved:
                    parsed, rows, rejects = _load_saved_rows(staging.root, saved, batch[0])
                else:
                    parsed, rows, rejects = _parse_source(staging, campaign, batch, archiver)
                result.versions += _with_counts(parsed, rows, rejects, campaign.config.sources[number - 1])
                key = {
                    "campaign": pl.lit(name),
                    "source": pl.lit(number, pl.Int32),
                    "file": pl.col("file").cast(pl.String),
                }
                if rows.height:
                    staged.append((campaign, rows.with_columns(**key)))
                if rejects.height:
                    all_rejects.append(rejects.sort("file", "line", maintain_order=True).with_columns(**key))
    if all_rejects:
        by_campaign = validated(RejectRecord.table, stacked(all_rejects)).partition_by("campaign")
        result.rejects = [(rejects["campaign"][0], staging.write(rejects)) for rejects in by_campaign]
    if staged:
        validated(FileRowRecord.table, stacked([rows for _, rows in staged]))
    for campaign, rows in staged:
        result.chunks += [
            (campaign.name, chunk) for chunk in staging.write_chunks(rows.drop("campaign"), campaign.zone)
        ]
    return result


def _parse_source(
    staging: Staging, campaign: Campaign, versions: list[DesiredVersion], archiver: ThreadPoolExecutor
) -> tuple[list[ParsedVersion], pl.DataFrame, pl.DataFrame]:
    """Parse files of one source. They are converted and screened as one frame, which is faster for small files."""
    source = campaign.config.sources[versions[0].source - 1]
    copies = [archiver.submit(_archive, staging.root, version.on_disk) for version in versions]
    first_reads = [_read_from_disk(version, campaign) for version in versions]
    outcomes = {
        version.path: _confirmed(staging, campaign, version, first_read, copy)
        for version, first_read, copy in zip(versions, first_reads, copies, strict=True)
    }
    standard = standardise({path: o.extract for path, o in outcomes.items() if o.extract}, source, campaign.context)
    outside = {}
    if source.only:
        local = local_time(pl.col("time"), campaign.zone)
        standard, outside = within_stretch(standard, source.only, campaign.zone, local)
    parsed = []
    for version in versions:
        outcome = outcomes[version.path]
        record, notes = replace(version.blank_record(), **outcome.blob._asdict()), []
        record.recheck_after = outcome.recheck_after_us
        if read := outcome.extract:
            notes = [*read.notes, *standard.notes.get(version.path, [])]
            record.format, record.notes, record.parts = (
                read.format,
                list(map(message, notes)) or None,
                read.parts or None,
            )
            record.clock, record.recheck_after = read.clock and message(read.clock), read.recheck_after_us
        record.fingerprint = version.fingerprint(record.format) if outcome.fingerprint is None else outcome.fingerprint
        if refusal := outcome.refusal or standard.refused.get(version.path):
            record.status, record.reason, notes = "refused", message(refusal), [refusal, *notes]
        parsed.append(ParsedVersion(record, [*notes, *filter(None, [outside.get(version.path)])]))
    return parsed, standard.rows, reject_rows(standard)


class _CannotOpen(Exception):
    """A raw file cannot be read. Any other OSError is the archive's, such as a full disk, and fails the task."""


def _archive(root: Path, file: RawFile | None) -> Blob | None:
    """Copy a file on disk into the archive, unless it is there or too large to be read. Return what was copied."""
    if file is None or file.location is None or file.size_bytes > MAX_FILE_BYTES or archive.has_blob(root, file.sha256):
        return None

    def chunks() -> Iterator[bytes]:
        try:
            with Path(file.location or "").open("rb") as stream:
                yield from archive.chunks_of(stream, file.size_bytes)
        except OSError as fault:
            raise _CannotOpen(fault.strerror) from None

    return archive.store(root, chunks())


def _read_from_disk(version: DesiredVersion, campaign: Campaign) -> _Outcome | _CannotOpen | None:
    """Read a version where it lies. Return None if it is not on disk, or has changed since it was scanned."""
    file = version.on_disk
    if file is None or file.location is None:
        return None
    try:
        outcome = _extract(Path(file.location), version.blob, version, campaign)
        is_unchanged = signature_of(Path(file.location).stat()) == file.signature
    except OSError as fault:
        return _CannotOpen(fault.strerror)
    return outcome if is_unchanged or file.size_bytes > MAX_FILE_BYTES else None


def _confirmed(
    staging: Staging,
    campaign: Campaign,
    version: DesiredVersion,
    outcome: _Outcome | _CannotOpen | None,
    copy: Future[Blob | None],
) -> _Outcome:
    """Return the outcome of the very bytes that were archived, reading them from the archive if need be."""
    for delay_s in (0, *_REOPEN_AFTER_S):  # A share can drop out for a moment, and a logger can hold its file.
        try:
            if delay_s:
                time.sleep(delay_s)
                outcome = _read_from_disk(version, campaign)
            blob = (_archive(staging.root, version.on_disk) if delay_s else copy.result()) or version.blob
        except _CannotOpen as fault:
            outcome = fault
            continue
        if outcome is None:
            return _read_from_archive(staging, blob, version, campaign)
        if isinstance(outcome, _Outcome):
            return replace(outcome, blob=blob)
    return _Outcome(version.blob, refusal=error("file_unopened", cause=str(outcome)), fingerprint=TRY_AGAIN)


def _read_from_archive(staging: Staging, blob: Blob, version: DesiredVersion, campaign: Campaign) -> _Outcome:
    with tempfile.TemporaryDirectory(dir=staging.folder, ignore_cleanup_errors=True) as folder:
        try:
            path = archive.unpack(staging.root, blob, version.file, Path(folder))
        except Damaged:
            return _lost(staging.root, blob, blob)
        outcome = _extract(path, blob, version, campaign)
    if outcome.refusal and not version.on_disk:
        return replace(outcome, refusal=error("archived_version_refused", cause=outcome.refusal))
    return outcome


def _lost(root: Path, version: Blob, copy: Blob) -> _Outcome:
    refusal = error("archive_copy_lost", blob=archive.path_of(copy.sha256))
    return _Outcome(
        version, refusal=refusal, fingerprint=TRY_AGAIN if archive.has_blob(root, copy.sha256) else LOST_FROM_ARCHIVE
    )


def _extract(path: Path, blob: Blob, version: DesiredVersion, campaign: Campaign) -> _Outcome:
    source = campaign.config.sources[version.source - 1]
    try:
        return _Outcome(blob, _extract_dated(path, source, campaign.context))
    except Refused as refusal:
        diagnostic = refusal.diagnostic
        if campaign.study and diagnostic.code == "no_such_sheet":
            if version.path != version.file:  # An earlier version of the workbook, from before this run was made.
                return _Outcome(blob, Extract(pl.DataFrame(), {}, WORKBOOK))
            setting = info("sheet_of_run", table=campaign.study.table)
            diagnostic = replace(diagnostic, parameters={**diagnostic.parameters, "setting": setting})
        return _Outcome(blob, refusal=diagnostic, recheck_after_us=refusal.recheck_after_us)
    except OSError:
        raise
    except CAMPAIGN_FAULTS as fault:  # One file must never stop the others.
        return _Outcome(blob, refusal=error("reader_failed", cause=f"{type(fault).__name__}: {str(fault)[:200]}"))


def _extract_dated(path: Path, source: Source, context: Context) -> Extract:
    """Read a file by its own dates. Only if that fails does the date of the source's stretch stand in for them."""
    try:
        return extract(path, source, context)
    except Refused:
        if (dated := dated_by_stretch(source)) is None:
            raise
    return extract(path, dated, context)


def _load_saved_rows(
    root: Path, saved: SavedRows, version: DesiredVersion
) -> tuple[list[ParsedVersion], pl.DataFrame, pl.DataFrame]:
    record, blob = version.blank_record(), Blob(saved.sha256, saved.size_bytes)
    try:
        text = b"".join(archive.content(root, blob))
    except Damaged:
        lost = _lost(root, version.blob, blob)
        assert lost.refusal
        record = replace(record, status="refused", reason=message(lost.refusal), fingerprint=lost.fingerprint)
        return [ParsedVersion(record, [lost.refusal])], pl.DataFrame(), REJECTS.to_frame()
    declared = FileRowRecord.table.columns
    columns = {name: dtype_of(declared[name].sql_type) for name in declared if name not in ("campaign", "source")}
    lines = pl.read_ndjson(text, schema=pl.Schema(columns | dict(REJECTS) | {"time": pl.Int64()}))
    lines = lines.with_columns(pl.col("time").cast(columns["time"]), file=pl.lit(record.path))
    diagnostics = [warning("rows_stale")] if version.stale else []
    record.format, record.notes, record.reason = saved.format, saved.notes, next(map(message, diagnostics), None)
    is_reject = pl.col("reason").is_not_null()
    return (
        [ParsedVersion(record, diagnostics)],
        lines.filter(~is_reject).select(*columns),
        lines.filter(is_reject).select(*REJECTS),
    )


def reading_digests(rows: pl.DataFrame, source: Source) -> pl.Series:
    """Hash each row's readings, leaving out the channels whose dated calibrations make them depend on the time."""
    undated = {name: given for name, given in source.channels.items() if not given.calibrations}
    columns = measured_columns([source.model_copy(update={"channels": undated, "extra": {}})]) or measured_columns(
        [source]
    )
    declared = FileRowRecord.table.columns
    values = (
        rows[name] if name in rows else pl.lit(None, dtype_of(declared[name].sql_type)).alias(name) for name in columns
    )
    return (
        rows.select("line", *values).drop("line").hash_rows()
        if columns
        else pl.zeros(rows.height, pl.UInt64, eager=True)
    )


def _with_counts(
    parsed: list[ParsedVersion], rows: pl.DataFrame, rejects: pl.DataFrame, source: Source
) -> list[ParsedVersion]:
    """Complete each record with what its rows and rejects show."""
    reject_counts, summaries, rejected_lines = Counter(rejects["file"].to_list()), {}, set()
    if rows.height:
        time_us, digest = pl.col("time").dt.epoch("us"), pl.col("digest")
        by_file = rows.select("file", "line", "time", digest=reading_digests(rows, source)).group_by("file")
        totals = by_file.agg(
            pl.len(),
            first=time_us.min(),
            last=time_us.max(),
            last_line=pl.col("line").max(),
            digest=digest.sum(),
            varies=(digest != digest.shift()).sum() >= _FEWEST_CHANGES,
        )
        summaries = {file: summary for file, *summary in totals.rows()}
        rejected_lines = (
            set(rejects.group_by("file").agg(pl.col("line").filter(pl.col("column").is_not_null()).max()).rows())
            if rejects.height
            else set()
        )
    completed = []
    for version in parsed:
        record = version.record
        count, first_us, last_us, last_line, digest, varies = summaries.get(record.path, (0, None, None, 0, 0, False))
        record.rows, record.first_time, record.last_time, record.rejects = (
            count,
            first_us,
            last_us,
            reject_counts[record.path],
        )
        record.readings_digest = f"{digest:016x}" if varies else None
        completed.append(replace(version, ends_in_reject=(record.path, last_line) in rejected_lines))
    return completed
