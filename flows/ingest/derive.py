"""Renew the days that changed: from landed rows to performance, periods and energies."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta

import polars as pl

from ...analytics.campaign_tables import derive_days
from ...analytics.rig import Rig
from ...analytics.rows.merge_loggers import measured_columns
from ...schemas.rows import TableRows, checked
from ...schemas.tables.raw import VersionRecord
from ...sql import frames, records, writes
from ...sql.connection import Connection
from ...utils.zones import in_zone, zone_info
from .runner import Runner, who

PIECE_ROWS = 130_000
Days = tuple[date, date]
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Renewal:
    rig: Rig
    files: list[VersionRecord]
    changed: list[VersionRecord] | None  # The files, old and new, whose days to renew. None renews all.
    is_new: bool = False  # The warehouse has no results of it.

    @property
    def name(self) -> str:
        return self.rig.campaign.name

    @property
    def rows(self) -> int:
        return sum(it.rows for it in self.files)


@dataclass(frozen=True)
class Piece:
    rig: Rig
    paths: list[str]  # Of the campaign's files, sorted.
    gone: list[str]  # Those that are not on disk.
    days: Days | None


def piece_of(it: Renewal, days: Days | None) -> Piece:
    return Piece(
        it.rig, sorted({file.path for file in it.files}), [file.path for file in it.files if not file.on_disk], days
    )


def derive(db: Connection, renewals: list[Renewal], runner: Runner) -> None:
    whole, groups = [], []
    for it in renewals:
        # Points may have no time, and are few.
        if not it.rig.campaign.test.method_facts.timed or (it.changed is None and it.rows < PIECE_ROWS):
            whole.append(it)
            continue
        for days in [None] if it.changed is None else _changed_days(it.changed, it.rig):
            writes.clear(db, writes.DAY_TABLES, [it.name], days)
            groups += [[piece_of(it, part)] for part in _pieces(db, it.rig, days)]
    writes.clear(db, writes.DAY_TABLES, [it.name for it in whole if not it.is_new])
    groups += [[piece_of(it, None) for it in group] for group in runner.groups(whole, lambda it: it.rows, PIECE_ROWS)]
    derive_groups(db, groups, runner)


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


def _span(days: Days, rig: Rig) -> tuple[datetime, datetime]:
    start, end = (in_zone(datetime.combine(day, time()), rig.campaign.zone).astimezone(UTC) for day in days)
    return start - _margin(rig), end + timedelta(hours=25) + _margin(rig)


def derive_groups(db: Connection, groups: list[list[Piece]], runner: Runner) -> None:
    """Their days have been cleared. A group is one piece, or several whole campaigns."""
    for done, tables in enumerate(runner.map(derive_pieces, groups, lambda it: (_readings(db, it), it)), 1):
        while tables:  # Each frame is let go as soon as it is written.
            writes.append(db, [tables.pop()])
        runner.say(f"{who(it.rig.campaign.name for it in groups[done - 1])}: derived part {done} of {len(groups)}")


def _readings(db: Connection, group: list[Piece]) -> pl.DataFrame:
    campaigns, first = [it.rig.campaign for it in group], group[0]
    channels = measured_columns([source for it in campaigns for source in it.test.sources])
    return frames.readings(
        db, [it.name for it in campaigns], channels, _span(first.days, first.rig) if first.days else None
    )


def derive_pieces(readings: pl.DataFrame, pieces: list[Piece]) -> list[TableRows]:
    """The tables are validated here, so that the one writer need not spend time on it."""
    readings, found = readings.with_columns(pl.col("time").dt.convert_time_zone("UTC")), []
    for it, rows in zip(pieces, by_campaign(readings, [it.rig for it in pieces]), strict=True):
        if rows.height:
            constants = {
                "campaign": it.rig.campaign.name,
                "origin": it.rig.campaign.origin,
                "incident_basis": it.rig.incident,
            }
            tables = derive_days(_own_readings(rows, it), it.rig, it.days)
            found += [TableRows(name, table, constants) for name, table in tables.items()]
    return checked(found)


def by_campaign(rows: pl.DataFrame, rigs: list[Rig]) -> list[pl.DataFrame]:
    if len(rigs) == 1:
        return [rows]
    parts = rows.partition_by("campaign", as_dict=True)
    return [parts[it.campaign.name,] if (it.campaign.name,) in parts else rows.clear() for it in rigs]


def _own_readings(rows: pl.DataFrame, piece: Piece) -> pl.DataFrame:
    """With `rank` and `on_disk`, which decide between rows that overlap."""
    files = rows["file"].cast(pl.Enum(piece.paths))
    rows = rows[[*frames.READING_KEYS, *measured_columns(piece.rig.campaign.test.sources)]]
    return rows.with_columns(files, rank=files.to_physical(), on_disk=~files.is_in(piece.gone))
