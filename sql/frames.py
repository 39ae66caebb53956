"""Read the warehouse as polars frames."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from itertools import pairwise

import polars as pl

from ..schemas.methods import MAIN_MODELS, MODELS
from ..schemas.tables.days import PerformanceRecord
from ..schemas.tables.declaration import Table
from ..schemas.tables.raw import FileRowRecord
from . import row_store
from .connection import Connection, among, statement


def _frame(db: Connection, query: str, **parameters: object) -> pl.DataFrame:
    return pl.DataFrame(db.sql(query, params=parameters or None))


def whole_table(db: Connection, table: Table, where: str = "true") -> pl.DataFrame:
    return _frame(db, f"select * from {table.name} where {where}")


def of_campaign(
    db: Connection, table: Table, campaign: str, order: str, columns: Sequence[str] = ("*",)
) -> pl.DataFrame:
    query = f"select {', '.join(columns)} from {table.name} where campaign = $name order by {order}"
    return _frame(db, query, name=campaign)


def of_campaigns(db: Connection, table: Table, campaigns: list[str], order: str) -> pl.DataFrame:
    query = f"select * from {table.name} where {among(campaigns)} order by campaign, {order}"
    return pl.DataFrame(db.sql(query, params=campaigns))


def readings(db: Connection, campaign: str, days: tuple[date, date] | None, most_rows: int) -> Iterator[pl.DataFrame]:
    """Yield a campaign's imported rows of some days or all, in parts, with the columns that any rig has filled."""
    columns = [name for name in row_store.stored_columns(db) if name in FileRowRecord.table.columns]
    query = f"select {', '.join(columns)} from row_store where campaign = ?"
    rows = db.sql(f"{query} and day between ? and ?" if days else query, params=[campaign, *(days or [])])
    yield from pl.scan_arrow_c_stream(rows).collect_batches(chunk_size=most_rows)


def rows_of_files(db: Connection, campaign: str, source: int, files: list[str], channels: list[str]) -> pl.DataFrame:
    query = f"select {', '.join(['file', 'line', 'time', *channels])} from file_rows"
    where = "campaign = $name and source = $source and file in (select unnest($files))"
    return _frame(db, f"{query} where {where}", name=campaign, source=source, files=files)


def periods_to_fit(db: Connection, campaigns: list[str], with_rejected: list[str]) -> pl.DataFrame:
    return _frame(db, statement("periods_to_fit"), campaigns=campaigns, with_rejected=with_rejected)


def rows_to_simulate(db: Connection, campaign: str, last_days: int) -> pl.DataFrame:
    """Return the `performance` rows of so many of the last days that have an accepted period."""
    query = "select distinct day from periods where campaign = ? and accepted order by day desc limit ?"
    days = [day for (day,) in db.execute(query, [campaign, last_days]).fetchall()] if last_days else []
    if not days:
        return pl.DataFrame()
    return _frame(db, statement("rows_to_simulate"), campaign=campaign, first=days[-1], days=days)


def rows_with_source(db: Connection, campaigns: list[str], columns: Sequence[str]) -> pl.DataFrame:
    """Return the `performance` rows that have a gain, in order of time, with their campaign and source."""
    performance = row_store.view_query(PerformanceRecord.table, row_store.stored_columns(db), with_source=True)
    query = f"select campaign, source, {', '.join(columns)} from ({performance}) where {among(campaigns)}"
    condition = "useful_gain_w is not null and excluded is null"
    return pl.DataFrame(
        db.sql(f"{query} and {condition} order by campaign, time, source, file, line", params=campaigns)
    )


def lone_rows(db: Connection, campaigns: list[str]) -> pl.DataFrame:
    """Return the rows that have a gain but stand for no length of time."""
    return _performance(db, campaigns, "*, t_out_c as t_out_peak_c", "duration_s is null and useful_gain_w is not null")


def reported_rows(db: Connection, campaigns: list[str]) -> pl.DataFrame:
    return _performance(db, campaigns, "*", "coalesce(reported_gain_w, reported_efficiency) is not null")


def _performance(db: Connection, campaigns: list[str], columns: str, condition: str) -> pl.DataFrame:
    query = f"select {columns} from performance where {among(campaigns)} and {condition} order by time, file, line"
    return pl.DataFrame(db.sql(query, params=campaigns)) if campaigns else pl.DataFrame()


def extras_between(db: Connection, campaign: str, start: datetime, end: datetime) -> pl.DataFrame:
    query = "select time, name, value, unit from extra_readings where campaign = $name and time between $start and $end"
    return _frame(db, f"{query} order by time, name", name=campaign, start=start, end=end)


def outlet_by_period(db: Connection, campaign: str, model: str) -> pl.DataFrame:
    return _frame(db, statement("outlet_by_period"), campaign=campaign, model=model)


def sunlit_rows(db: Connection, campaign: str, cuts: list[datetime]) -> Iterator[pl.DataFrame]:
    """Yield the rows with irradiance: a frame for the time before the first cut, and one after each cut."""
    for start, end in pairwise(["-infinity", *cuts, "infinity"]):
        yield _frame(db, statement("sunlit_rows"), campaign=campaign, start=start, end=end)


def rows_of_days(db: Connection, campaign: str, columns: Sequence[str], first: date, last: date) -> pl.DataFrame:
    query = f"select {', '.join(columns)} from performance where campaign = $name and day between $first and $last"
    return _frame(db, f"{query} order by time, line", name=campaign, first=first, last=last)


def dated_rejects(db: Connection, campaign: str) -> pl.DataFrame:
    return _frame(db, statement("dated_rejects"), campaign=campaign)


def efficiency_residuals(db: Connection, campaign: str) -> pl.DataFrame:
    models = [name for name in sorted(MAIN_MODELS) if MODELS[name].temperature_basis]
    of_power = [name for name in models if MODELS[name].observes == "power"]
    return _frame(db, statement("efficiency_residuals"), campaign=campaign, models=models, power_models=of_power)


def best_days_rows(db: Connection, campaign: str, most: int) -> pl.DataFrame:
    return _frame(db, statement("best_days_rows"), campaign=campaign, most=most)


def facet_means(db: Connection, campaign: str) -> list[float | None]:
    return _frame(db, statement("facet_means"), campaign=campaign)["mean_w_m2"].to_list()


def facet_surveys(db: Connection, campaign: str, day: date) -> pl.DataFrame:
    return _frame(db, statement("facet_surveys"), campaign=campaign, day=day)


def between(
    db: Connection, table: str, columns: Sequence[str], campaign: str, start: datetime, end: datetime
) -> pl.DataFrame:
    query = (
        f"select {', '.join(['time', *columns])} from {table} where campaign = $name and time between $start and $end"
    )
    return _frame(db, f"{query} order by time", name=campaign, start=start, end=end)
