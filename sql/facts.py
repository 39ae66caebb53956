"""The queries behind status, the analyses and the report."""

from typing import TYPE_CHECKING, Any

import duckdb

from ..schemas.campaigns import Campaign
from ..schemas.errors import SunrigError, suggest
from .frames import Connection, column_types, frame, identifier, literal, records

if TYPE_CHECKING:
    import polars as pl

Rows = list[dict[str, Any]]


def stored_campaigns(db: Connection, names: list[str] | None = None) -> list[Campaign]:
    """The settings that the results were derived from, which may be older than those on disk."""
    stored = dict(db.execute("select campaign, settings from campaigns order by campaign").fetchall())
    for name in names or []:
        if name not in stored:
            raise SunrigError(f'The warehouse has no campaign "{name}". {suggest(name, stored)}')
    return [Campaign.model_validate_json(stored[name]) for name in dict.fromkeys(names or stored)]


def rows_of(db: Connection, table: str, campaign: str, order: str = "all") -> Rows:
    return records(db, f"select * from {table} where campaign = ? order by {order}", campaign)


def frame_of(db: Connection, table: str, campaign: str, columns: list[str], order: str) -> "pl.DataFrame":
    return frame(db, f"select {', '.join(columns)} from {table} where campaign = ? order by {order}", campaign)


def reject_summary(db: Connection, campaign: str, files: list[str] | None = None) -> Rows:
    query = """
        select "column", reason, count(*) as cells, count(distinct file) as files,
            first(file order by file, line) as file, first(line order by file, line) as line,
            first(value order by file, line) as value
        from rejects where campaign = $1 and ($2::varchar[] is null or file in (select unnest($2::varchar[])))
        group by all order by cells desc, 1, 2"""
    return records(db, query, campaign, files)


def unchecked_rules(db: Connection, campaign: str) -> Rows:
    query = """
        with each_rule as (
            select unnest(string_split(unchecked, ', ')) as rule from periods where campaign = ? and accepted
        )
        select rule, count(*) as periods from each_rule group by rule order by rule"""
    return records(db, query, campaign)


def data_quality(db: Connection, campaign: str) -> dict[str, Any]:
    rows = """
        select count(useful_gain_w) as with_gain, count(*) filter (fluid_out_of_range) as out_of_range,
            count(excluded) as excluded, max(irradiance_w_m2) as brightest
        from performance where campaign = ?"""
    days = """
        select count(*) filter (gap_h > 0) as gap_days, coalesce(sum(gap_h), 0) as gap_h,
            count(*) filter (efficiency > 1 and incident_energy_kwh > 0.5 * area_m2) as over_one
        from test_days join campaigns using (campaign) where campaign = $1"""
    return records(db, rows, campaign)[0] | records(db, days, campaign)[0]


def sunlit_rows(db: Connection, campaign: str) -> "pl.DataFrame":
    query = (
        "select * from performance where campaign = ? and irradiance_w_m2 > 0 and time is not null order by time, line"
    )
    return frame(db, query, campaign)


def usual_shift_s(db: Connection, campaign: str, sources: list[int]) -> float:
    """From a row's stamp to its middle."""
    query = "select coalesce(mode(shift_s), 0) from file_rows where campaign = ? and source in (select unnest(?))"
    return db.execute(query, [campaign, sources]).fetchall()[0][0]


def dated_rejects(db: Connection, campaign: str) -> "pl.DataFrame":
    query = """
        select "column", time from rejects join file_rows using (campaign, source, file, line)
        where campaign = ? and "column" is not null and time is not null"""
    return frame(db, query, campaign)


def efficiency_residuals(db: Connection, campaign: str) -> "pl.DataFrame":
    """Each point's distance from the campaign's main curve, as an efficiency."""
    query = """
        select start_time as time, if(model = 'quasi_dynamic', residual / irradiance_w_m2, residual) as residual
        from residuals join periods using (campaign, start_time, file, line)
        where campaign = ? and model in ('inlet_linear', 'quasi_dynamic')"""
    return frame(db, query, campaign)


def shown_days(db: Connection, campaign: str, most: int) -> "pl.DataFrame":
    """Rows of the days with the most accepted periods."""
    query = """
        with chosen as (
            select day from test_days left join periods using (campaign, day) where campaign = $1 and covered_h > 0
            group by day order by count(*) filter (accepted) desc, max(useful_energy_kwh) desc, day limit $2
        )
        select day, time, irradiance_w_m2, ghi_w_m2, useful_gain_w, t_in_c, t_out_c, t_amb_c
        from performance where campaign = $1 and day in (select day from chosen) order by time"""
    return frame(db, query, campaign, most)


def whole_table(db: Connection, table: str, where: str = "true") -> "pl.DataFrame":
    """`table` must be a name from the registry."""
    return frame(db, f"select * from {table} where {where}")


def row_count(db: Connection, table: str, where: str = "true") -> int:
    return db.execute(f"select count(*) from {table} where {where}").fetchall()[0][0]


def copy_table(db: Connection, table: str, target: str, format: str, formula: str, number: str) -> None:
    """Write a table as Parquet or CSV. In CSV, text that matches `formula` but not `number` gets an apostrophe."""
    columns = []
    for name, kind in column_types(db, table).items():
        column = identifier(name)
        risky = f"regexp_matches({column}, {literal(formula)}) and not regexp_matches({column}, {literal(number)})"
        guarded = format == "csv" and kind == "VARCHAR"
        columns.append(f"if({risky}, '''' || {column}, {column}) as {column}" if guarded else column)
    try:
        db.execute(f"copy (select {', '.join(columns)} from {table}) to {literal(target)} (format {format})")
    except duckdb.IOException as error:
        raise SunrigError(f"{target} cannot be written: {error}") from None
