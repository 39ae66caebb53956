"""Renew what depends on a campaign's readings: the days that changed, then the fits over all days."""

from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, time, timedelta

import polars as pl

from ...analytics.campaign_tables import DayTables, derive_days, fit_campaign
from ...analytics.methods.interface import method_of
from ...analytics.rig import Rig
from ...analytics.rows.merge_loggers import measured_columns
from ...schemas.channels import REPORTED
from ...schemas.rows import validate
from ...schemas.tables.catalogue import TABLES
from ...schemas.tables.days import DayBudgetRecord, DayRecord, TimeConstantRecord
from ...schemas.tables.fits import CurveRecord, ResidualRecord
from ...schemas.tables.raw import VersionRecord
from ...schemas.zones import in_zone, zone_info
from ...sql import frames, records, writes
from ...sql.connection import Connection
from .runner import Runner

PIECE_ROWS = 130_000
Days = tuple[date, date]
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def _margin(rig: Rig) -> timedelta:
    """How far a row's influence reaches: to the middle of a mean, and for a second logger into the next day."""
    test = rig.campaign.test
    return timedelta(hours=2 if len(test.leading) == len(test.sources) else 27)


def _changed_days(changed: list[VersionRecord], rig: Rig) -> list[Days]:
    zone, margin, merged = zone_info(rig.campaign.zone), _margin(rig), []

    def day(microseconds: int | None, shift: timedelta) -> date:
        return (_EPOCH + timedelta(microseconds=microseconds or 0) + shift).astimezone(zone).date()

    for first, last in sorted((day(it.first_time, -margin), day(it.last_time, margin)) for it in changed):
        if merged and (first - merged[-1][1]).days <= 30:  # One piece costs less than two.
            merged[-1] = merged[-1][0], max(last, merged[-1][1])
        else:
            merged.append((first, last))
    return merged


def _pieces(db: Connection, rig: Rig, days: Days | None) -> Iterator[Days]:
    """Spans of days that hold about PIECE_ROWS rows each, so that memory stays flat."""
    counts = records.rows_by_date(db, rig.campaign.name, _span(days, rig) if days else None)
    if not counts:
        return
    first, last = days or (counts[0][0] - timedelta(2), counts[-1][0] + timedelta(2))
    rows = 0
    for day, number in counts:
        rows += number
        if rows >= PIECE_ROWS and first <= day < last:
            yield first, day
            first, rows = day + timedelta(1), 0
    yield first, last


def derive(
    db: Connection, rig: Rig, files: list[VersionRecord], changed: list[VersionRecord] | None, runner: Runner
) -> None:
    """`changed` are the files, old and new, whose days to renew; None renews all."""
    campaign, name = rig.campaign, rig.campaign.name
    if campaign.test.method_facts.timed:
        spans = [None] if changed is None else _changed_days(changed, rig)
        pieces = [piece for days in spans for piece in _pieces(db, rig, days)]
    else:  # Points may have no time, and are few.
        spans = pieces = [None]
    for days in spans:
        writes.clear(db, writes.DAY_TABLES, name, days)
    derive_pieces(db, rig, files, pieces, runner)


def derive_pieces(
    db: Connection, rig: Rig, files: list[VersionRecord], pieces: Sequence[Days | None], runner: Runner
) -> None:
    """Their days have been cleared."""
    name = rig.campaign.name
    calls = ((readings, rig, days) for days in pieces if (readings := _readings(db, rig, files, days)).height)
    for done, tables in enumerate(runner.map(derive_piece, calls), 1):
        while tables:  # Each frame is let go as soon as it is written.
            table, rows = tables.popitem()
            writes.append_as_is(db, TABLES[table], rows, **_constants(rig))
            del rows
        runner.say(f"{name}: derived part {done} of {len(pieces)}")


def derive_piece(readings: pl.DataFrame, rig: Rig, days: Days | None) -> dict[str, pl.DataFrame]:
    """The tables are validated here, so that the one writer need not spend time on it."""
    tables = derive_days(readings, rig, days)
    for name, rows in tables.items():
        validate(TABLES[name], rows, _constants(rig))
    return tables


def _constants(rig: Rig) -> dict[str, str | None]:
    return {"campaign": rig.campaign.name, "origin": rig.campaign.origin, "incident_basis": rig.incident}


def _readings(db: Connection, rig: Rig, files: list[VersionRecord], days: Days | None) -> pl.DataFrame:
    """With `rank` and `on_disk`, which decide between rows that overlap."""
    channels = measured_columns(rig.campaign.test.sources)
    rows = frames.readings(db, rig.campaign.name, channels, _span(days, rig) if days else None)
    paths = pl.Enum(sorted({file.path for file in files}))
    gone = [file.path for file in files if not file.on_disk]
    rows = rows.with_columns(pl.col("file").cast(paths), pl.col("time").dt.convert_time_zone("UTC"))
    return rows.with_columns(rank=pl.col("file").to_physical(), on_disk=~pl.col("file").is_in(gone))


def fit(db: Connection, rig: Rig, has_stale_rows: bool) -> None:
    name = rig.campaign.name
    method = method_of(rig)
    periods = frames.periods_to_fit(db, name, method.uses_rejected)
    stored = DayTables(
        periods,
        frames.rows_to_simulate(db, name, method.row_days),
        frames.of_campaign(db, TimeConstantRecord.table, name, "time"),
        frames.of_campaign(db, DayRecord.table, name, "day"),
        frames.of_campaign(db, DayBudgetRecord.table, name, "source, day"),
        pl.DataFrame() if periods.height else frames.lone_rows(db, name),
        frames.reported_rows(db, name)
        if rig.has(*REPORTED) and not rig.campaign.test.takes_reported
        else pl.DataFrame(),
    )
    tables = fit_campaign(stored, rig)
    for record in tables.records:
        if has_stale_rows and isinstance(record, CurveRecord):
            record.notes.append("some of its rows were read under earlier settings, and cannot be read again")
    writes.clear(db, writes.FIT_TABLES + writes.AUDIT_TABLES, name)  # An audit speaks of the data that it saw.
    writes.append_records(db, tables.records)
    writes.append(db, ResidualRecord.table, tables.residuals, campaign=name, origin=rig.campaign.origin)


def _span(days: Days, rig: Rig) -> tuple[datetime, datetime]:
    start, end = (in_zone(datetime.combine(day, time()), rig.campaign.zone).astimezone(UTC) for day in days)
    return start - _margin(rig), end + timedelta(hours=25) + _margin(rig)
