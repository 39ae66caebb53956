"""The derive task: from a campaign's readings of some days to their performance, periods and energies."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

import polars as pl

from ...analytics.campaign_tables import derive_days
from ...analytics.rig import Rig
from ...analytics.rows.merge_loggers import measured_columns
from ...schemas.campaigns import Campaign
from ...schemas.diagnostics import Diagnostic, error
from ...schemas.tables.catalogue import TABLES
from ...schemas.tables.declaration import Table
from ...schemas.tables.raw import FileRowRecord, VersionRecord
from ...schemas.validation import dtype_of, validated
from ...sql import row_store
from ...utils.zones import zone_info
from .staging import CHUNK_ROWS, Chunk, StagedTables, Staging, read_chunks, stacked

Days = tuple[date, date]  # The first and the last, both included.
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_READING_KEYS = ["source", "file", "line", "time", "shift_s", "span_s", "repeat"]
_PLAUSIBLE_AREA_M2 = (1e-6, 1e8)  # From a square millimetre to a hundred square kilometres.


@dataclass(frozen=True)
class Partition:
    """Some days of one campaign, or with no `days` all its rows, and the chunks that hold their readings."""

    campaign: str
    days: Days | None
    chunks: tuple[Chunk, ...]
    rows: int
    gone_files: frozenset[str]  # Where files overlap, one that is still on disk wins.


class ImplausibleSettings(Exception):
    """Settings that are well formed, but would give meaningless numbers."""

    def __init__(self, diagnostic: Diagnostic) -> None:
        super().__init__(diagnostic)
        self.diagnostic = diagnostic


def check_areas(rig: Rig) -> None:
    for basis in ("gross", "aperture", "absorber"):
        area_m2 = rig.areas_m2.get(basis, 1)
        if not _PLAUSIBLE_AREA_M2[0] <= area_m2 <= _PLAUSIBLE_AREA_M2[1]:
            collector = rig.campaign.config.collector
            raise ImplausibleSettings(error("area_implausible", collector=collector, basis=basis, area_m2=area_m2))


def widened(days: Days, campaign: Campaign) -> Days:
    """Add the days that a row's influence reaches.

    That is to the middle of a mean, for a second logger one day further, and as long as a value may be held.
    """
    margin = timedelta(1 if len(campaign.config.leading) == len(campaign.config.sources) else 2)
    margin += timedelta(math.ceil(campaign.config.longest_hold_s / 86_400))
    return days[0] - margin, days[1] + margin


def changed_days(changed: Iterable[VersionRecord], campaign: Campaign) -> list[Days]:
    """Return the ranges of days that these versions bear on."""

    def local_day(time_us: int | None) -> date:
        return (_EPOCH + timedelta(microseconds=time_us or 0)).astimezone(zone_info(campaign.zone)).date()

    ranges: list[Days] = []
    for first, last in sorted(widened((local_day(v.first_time), local_day(v.last_time)), campaign) for v in changed):
        if ranges and (first - ranges[-1][1]).days <= 30:  # One partition costs less than two.
            ranges[-1] = ranges[-1][0], max(last, ranges[-1][1])
        else:
            ranges.append((first, last))
    return ranges


def partitions(campaign: Campaign, days: Days | None, chunks: list[Chunk], gone: frozenset[str]) -> Iterator[Partition]:
    """Cut a range of days, or all, into partitions of about CHUNK_ROWS rows."""
    rows_by_day = sum((Counter(chunk.rows_by_day) for chunk in chunks), Counter())
    if days is None and (
        None in rows_by_day or not campaign.config.method_facts.timed or rows_by_day.total() < CHUNK_ROWS
    ):
        if chunks:
            yield Partition(campaign.name, None, tuple(chunks), rows_by_day.total(), gone)
        return
    dates = sorted(day for day in rows_by_day if day and (days is None or days[0] <= day <= days[1]))
    first, rows = 0, 0
    for index, day in enumerate(dates):
        rows += rows_by_day[day]
        if rows >= CHUNK_ROWS or day == dates[-1]:
            low, high = widened((dates[first], day), campaign)
            near = tuple(chunk for chunk in chunks if any(low <= other <= high for other in chunk.rows_by_day if other))
            gone_near = gone & frozenset().union(*(chunk.files for chunk in near))
            yield Partition(campaign.name, (dates[first], day), near, rows, gone_near)
            first, rows = index + 1, 0


def derive_partitions(staging: Staging, batch: Sequence[Partition]) -> StagedTables:
    """Derive and validate the tables of some partitions, and stage them with their readings."""
    parts: dict[str, list[pl.DataFrame]] = defaultdict(list)
    stored_readings, first_row = [], 0
    for partition in batch:
        rig, days = staging.rig(partition.campaign), partition.days
        readings = read_chunks(partition.chunks, days and pl.col("day").is_between(*widened(days, rig.campaign)))
        readings = in_order_of_time(readings).with_row_index("row", first_row)
        first_row += readings.height
        for name, rows in derived_tables(readings, rig, days, partition.gone_files).items():
            parts[name].append(rows)
        readings = readings.filter(pl.col("day").is_between(*days)) if days else readings
        constants = {"campaign": pl.lit(partition.campaign), "area_m2": pl.lit(rig.area_m2, pl.Float64)}
        stored_readings.append(readings.with_columns(**constants))
    tables, rows = {}, stacked(stored_readings)
    for name, frames in parts.items():
        frame = stacked(frames)
        if name in row_store.VIEW_NAMES:
            rows = _with_derived(rows, TABLES[name], validated(TABLES[name], frame.drop("row")), frame["row"])
        else:
            tables[name] = validated(TABLES[name], frame)
    filled = [values for values in rows.drop("row") if values.null_count() < rows.height]
    return staging.write_tables({row_store.NAME: pl.DataFrame(filled), **tables})


def in_order_of_time(readings: pl.DataFrame) -> pl.DataFrame:
    return readings if readings["time"].is_sorted() else readings.sort("time", maintain_order=True)


def derived_tables(
    readings: pl.DataFrame, rig: Rig, days: Days | None, gone: frozenset[str]
) -> dict[str, pl.DataFrame]:
    """Run the analytics on readings that have a `row` number, which `performance` and `thermal` keep."""
    declared, files = FileRowRecord.table.columns, readings["file"].rle().struct.field("value").unique().sort()
    inputs = (
        name if name in readings else pl.lit(None, dtype_of(declared[name].sql_type)).alias(name)
        for name in _READING_KEYS + measured_columns(rig.campaign.config.sources)
    )
    file = readings["file"].cast(pl.Enum(files))  # The file whose path sorts last wins an overlap.
    on_disk = ~pl.col("file").is_in(list(gone)) if gone else pl.lit(True)
    readings = readings.select("row", *inputs).with_columns(file, rank=file.to_physical(), on_disk=on_disk)
    constants = {"campaign": rig.campaign.name, "origin": rig.campaign.origin, "incident_basis": rig.incident}
    return {
        name: rows.with_columns(
            pl.col(pl.Enum).cast(pl.String),
            *(pl.lit(value, pl.String).alias(key) for key, value in constants.items() if key in TABLES[name].columns),
        )
        for name, rows in derive_days(readings, rig, days).items()
    }


def _with_derived(stored: pl.DataFrame, table: Table, derived: pl.DataFrame, row_numbers: pl.Series) -> pl.DataFrame:
    """Put the columns of `performance` or `thermal` beside the readings that they come from."""
    in_view = pl.lit(True)
    if not row_numbers.equals(stored["row"]):
        positions = pl.Series(dtype=pl.Int64).clear(stored.height)
        positions = positions.scatter(
            stored["row"].search_sorted(row_numbers), pl.int_range(derived.height, eager=True)
        )
        derived, in_view = derived.gather(positions), pl.lit(positions.is_not_null())
    added = []
    for name in table.columns:
        target = row_store.derived_name(name)
        if name in row_store.RATIOS or target in stored:
            continue
        if target == name or name not in stored:
            added += [derived[name].alias(target)] if name in derived else []
        elif name not in derived or not derived[name].equals(stored[name]):
            value = pl.lit(derived[name]) if name in derived else pl.lit(None, pl.Float64)
            added.append(
                pl.when(in_view & value.ne_missing(pl.col(name))).then(value.fill_null(float("nan"))).alias(target)
            )
    return stored.with_columns(added)
