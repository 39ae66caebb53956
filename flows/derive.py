"""Renew what depends on a campaign's readings: the days that changed, then the fits over all days."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta

import polars as pl

from .. import __version__
from ..analytics.light import estimates_longwave
from ..analytics.performance import measured_columns
from ..analytics.results import derive_days, fit_campaign
from ..analytics.rig import Rig
from ..schemas.base import in_zone, zone_info
from ..sql import store
from ..sql.frames import Connection, insert, insert_records
from .outcome import FileRecord
from .runner import Runner

PIECE_ROWS = 130_000
Days = tuple[date, date]


def _margin(rig: Rig) -> timedelta:
    """How far a row's influence reaches: to the middle of a mean, and for a second logger into the next day."""
    test = rig.campaign.test
    return timedelta(hours=2 if len(test.leading) == len(test.sources) else 27)


def _changed_days(changed: list[FileRecord], rig: Rig) -> list[Days]:
    zone, margin, merged = zone_info(rig.campaign.zone), _margin(rig), []

    def day(microseconds: int, sign: int) -> date:
        return (
            (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(microseconds=microseconds) + sign * margin)
            .astimezone(zone)
            .date()
        )

    for first, last in sorted((day(it.first_time or 0, -1), day(it.last_time or 0, 1)) for it in changed):
        if merged and (first - merged[-1][1]).days <= 30:  # One piece costs less than two.
            merged[-1] = merged[-1][0], max(last, merged[-1][1])
        else:
            merged.append((first, last))
    return merged


def _span(days: Days, rig: Rig) -> tuple[datetime, datetime]:
    start, end = (in_zone(datetime.combine(day, time()), rig.campaign.zone).astimezone(UTC) for day in days)
    return start - _margin(rig), end + timedelta(hours=25) + _margin(rig)


def _pieces(db: Connection, rig: Rig, days: Days | None) -> Iterator[Days]:
    """Spans of days that hold about PIECE_ROWS rows each, so that memory stays flat."""
    counts = store.rows_by_date(db, rig.campaign.name, days and _span(days, rig))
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


def derive(db: Connection, rig: Rig, files: list[FileRecord], changed: list[FileRecord] | None, runner: Runner) -> None:
    """`changed` are the files, old and new, whose days to renew; None renews all."""
    campaign, name = rig.campaign, rig.campaign.name
    if campaign.test.method == "points":  # Points may have no time, and are few.
        store.clear(db, store.DAY_TABLES, name)
        pieces = [None]
    else:
        spans = [None] if changed is None else _changed_days(changed, rig)
        for days in spans:
            store.clear(db, store.DAY_TABLES, name, days)
        pieces = [piece for days in spans for piece in _pieces(db, rig, days)]
    paths = pl.Enum(sorted({file.path for file in files}))
    gone = [file.path for file in files if not file.on_disk]

    def readings(days: Days | None) -> pl.DataFrame:
        rows = store.load_readings(db, name, measured_columns(campaign.test.sources), days and _span(days, rig))
        rows = rows.with_columns(pl.col("file").cast(paths), pl.col("time").dt.convert_time_zone("UTC"))
        rows = rows.filter(pl.col("time").is_not_null()) if days else rows
        return rows.with_columns(rank=pl.col("file").to_physical(), on_disk=~pl.col("file").is_in(gone))

    calls = ((rows, rig, days) for days in pieces if (rows := readings(days)).height)
    for done, tables in enumerate(runner.map(derive_days, calls), 1):
        while tables:
            insert(db, *tables.popitem(), campaign=name, origin=campaign.origin, incident_basis=rig.incident)
        runner.say(f"{name}: derived part {done} of {len(pieces)}")


def stored_periods(db: Connection, rig: Rig) -> pl.DataFrame:
    """Rejected periods matter to the steady methods only: they show flow rates and oblique angles."""
    return store.load_periods(db, rig.campaign.name, rig.campaign.test.method == "quasi_dynamic")


def fit(db: Connection, rig: Rig) -> None:
    campaign, test = rig.campaign, rig.campaign.test
    tables = fit_campaign(stored_periods(db, rig), store.load_steps(db, campaign.name), rig)
    # An audit speaks of the data that it saw.
    store.clear(db, ("campaigns", *store.FIT_TABLES, *store.AUDIT_TABLES), campaign.name)
    for table, rows in tables.items():
        insert(db, table, rows, campaign=campaign.name, origin=campaign.origin)
    about = {
        "campaign": campaign.name,
        "origin": campaign.origin,
        "site": test.site,
        "collector": test.collector,
        "geometry": campaign.collector.geometry,
        "method": test.method,
        "limits": test.limits.profile if test.method in ("steady_state", None) else None,
        "fluid": test.fluid.name,
        "timezone": campaign.zone,
        "incident_basis": rig.incident,
        "area_basis": rig.area_basis,
        "area_m2": rig.area_m2,
        "power_follows_area": rig.power_follows_area,
        "longwave_estimated": estimates_longwave(rig),
        "settings": campaign.model_dump_json(),
        "fingerprint": campaign.fingerprint(),
        "sunrig_version": __version__,
    }
    insert_records(db, "campaigns", [about | {f"{basis}_area_m2": area for basis, area in rig.areas_m2.items()}])
