"""Read the warehouse as polars frames."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from itertools import pairwise

import polars as pl

from ..schemas.methods import MAIN_MODELS, MODELS
from ..schemas.tables.declaration import Table
from ..schemas.tables.raw import VersionRecord
from .connection import Connection, among, statement

READING_KEYS = ["source", "file", "line", "time", "shift_s", "span_s", "repeat"]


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


def readings(
    db: Connection, campaigns: list[str], channels: list[str], span: tuple[datetime, datetime] | None
) -> pl.DataFrame:
    """Landed rows, overlaps included, and for several campaigns with their names. With no span, the untimed too."""
    columns = READING_KEYS + channels + (["campaign"] if len(campaigns) > 1 else [])
    query = f"select {', '.join(columns)} from file_rows where {among(campaigns)}"
    return pl.DataFrame(
        db.sql(f"{query} and time between ? and ?" if span else query, params=[*campaigns, *(span or [])])
    )


def periods_to_fit(db: Connection, campaigns: list[str], with_rejected: list[str]) -> pl.DataFrame:
    return _frame(db, statement("periods_to_fit"), campaigns=campaigns, with_rejected=with_rejected)


def row_digests(db: Connection, it: VersionRecord, channels: list[str]) -> pl.DataFrame:
    """`line`, `time`, and `digest`, which is the same for rows with the same values."""
    query = f"select line, epoch_us(time) as time, hash({', '.join(channels)}) as digest from file_rows"
    where = "where campaign = $name and source = $source and file = $file order by line"
    return _frame(db, f"{query} {where}", name=it.campaign, source=it.source, file=it.path)


def rows_to_simulate(db: Connection, campaign: str, last_days: int) -> pl.DataFrame:
    """Of so many of the last days that have an accepted period."""
    query = "select distinct day from periods where campaign = ? and accepted order by day desc limit ?"
    days = [day for (day,) in db.execute(query, [campaign, last_days]).fetchall()] if last_days else []
    if not days:
        return pl.DataFrame()
    return _frame(db, statement("rows_to_simulate"), campaign=campaign, first=days[-1], days=days)


def lone_rows(db: Connection, campaign: str) -> pl.DataFrame:
    query = "select *, t_out_c as t_out_peak_c from performance where campaign = $name and duration_s is null"
    return _frame(db, f"{query} and useful_gain_w is not null order by time, file, line", name=campaign)


def reported_rows(db: Connection, campaign: str) -> pl.DataFrame:
    where = "campaign = $name and coalesce(reported_gain_w, reported_efficiency) is not null"
    return _frame(db, f"select * from performance where {where} order by time, file, line", name=campaign)


def extras_between(db: Connection, campaign: str, start: datetime, end: datetime) -> pl.DataFrame:
    query = "select time, name, value, unit from extra_readings where campaign = $name and time between $start and $end"
    return _frame(db, f"{query} order by time, name", name=campaign, start=start, end=end)


def outlet_by_period(db: Connection, campaign: str, model: str) -> pl.DataFrame:
    return _frame(db, statement("outlet_by_period"), campaign=campaign, model=model)


def sunlit_rows(db: Connection, campaign: str, cuts: list[datetime]) -> Iterator[pl.DataFrame]:
    """A frame for the time before the first cut, and one after each."""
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


def between(
    db: Connection, table: str, columns: Sequence[str], campaign: str, start: datetime, end: datetime
) -> pl.DataFrame:
    query = (
        f"select {', '.join(['time', *columns])} from {table} where campaign = $name and time between $start and $end"
    )
    return _frame(db, f"{query} order by time", name=campaign, start=start, end=end)
