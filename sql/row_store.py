"""`row_store`, the one table behind the views `file_rows`, `performance` and `thermal`.

It has a row for each row of a raw file. What is derived from a row stands beside its readings, so the views need no
join and nothing is stored twice. A column exists only once a rig has filled it. Where a derived value has the name of
a reading but differs from it, as one from a second logger does, it is stored as `derived_NAME`, with NaN for NULL.
"""

from collections.abc import Collection, Iterable
from functools import cache

from ..schemas.channels import DARK_W_M2
from ..schemas.tables.days import PerformanceRecord, ThermalRecord
from ..schemas.tables.declaration import About, Column, Table
from ..schemas.tables.raw import FileRowRecord
from .connection import Connection, comment_statements, identifier

NAME = "row_store"
ROW_KEYS = ("campaign", "source", "file", "line", "time")
_LIGHT = f"if(irradiance_w_m2 >= {DARK_W_M2}, irradiance_w_m2, null)"
# These cost less to compute than to store. analytics/rows/performance.py has the same formulas for frames.
RATIOS = {
    "efficiency": f"useful_gain_w / ({_LIGHT} * area_m2)",
    "electric_efficiency": f"electric_power_w / ({_LIGHT} * area_m2)",
    "teq": f"(t_in_c - t_amb_c) / {_LIGHT}",
    "reduced_temperature": f"(t_mean_c - t_amb_c) / {_LIGHT}",
}
# Each view, and the column that is filled in just its rows.
_VIEWS = {FileRowRecord.table: "source", PerformanceRecord.table: "origin", ThermalRecord.table: "sky_estimated"}
VIEW_NAMES = {table.name for table in _VIEWS}


def derived_name(name: str) -> str:
    """Return the column of `row_store` that holds a column of `performance` or `thermal`."""
    return f"derived_{name}" if name in FileRowRecord.table.columns and name not in ROW_KEYS else name


@cache
def possible_columns() -> dict[str, Column]:
    columns = dict(FileRowRecord.table.columns)
    for name, column in (ThermalRecord.table.columns | PerformanceRecord.table.columns).items():
        if derived_name(name) != name:
            about = About(f"The derived {name}, where it differs from the reading; NaN stands for NULL")
            columns[derived_name(name)] = Column(derived_name(name), column.sql_type, about)
        elif name not in RATIOS:
            columns.setdefault(name, column)
    return columns | {"area_m2": Column("area_m2", "DOUBLE", About("The reference area", "m²"))}


def stored_columns(db: Connection) -> list[str]:
    return db.table(NAME).columns


def add_columns(db: Connection, names: Iterable[str]) -> None:
    """Give `row_store` those of these columns that it lacks, and let its views show them."""
    stored = stored_columns(db)
    if missing := [possible_columns()[name] for name in names if name not in stored]:
        db.execute(";".join(f"alter table {NAME} add column {identifier(new.name)} {new.sql_type}" for new in missing))
        install_views(db)


def install_views(db: Connection) -> None:
    stored = stored_columns(db)
    grain = "One row per row of a raw file, with what is derived from it. Query file_rows, performance or thermal."
    statements = comment_statements("table", NAME, grain, [possible_columns()[name] for name in stored])
    for table in _VIEWS:
        statements.append(f"create or replace view {table.name} as {view_query(table, stored)}")
        statements += comment_statements("view", table.name, table.grain, table.columns.values())
    db.execute(";".join(statements))


def view_query(table: Table, stored: Collection[str], with_source: bool = False) -> str:
    """Return a view's query. `with_source` adds the column `source` to a view of derived rows."""

    def stored_value(name: str) -> str:
        return identifier(name) if name in stored else f"null::{possible_columns()[name].sql_type}"

    def derived_value(name: str) -> str:
        if derived_name(name) != name and derived_name(name) in stored:
            return f"nullif(coalesce({derived_name(name)}, {stored_value(name)}), 'nan'::double)"
        return stored_value(name)

    rows = f"{NAME} where {stored_value(_VIEWS[table])} is not null"
    if table is FileRowRecord.table:
        return (
            f"select {', '.join(f'{stored_value(name)} as {identifier(name)}' for name in table.columns)} from {rows}"
        )
    inputs = [name for name in [*table.columns | PerformanceRecord.table.columns, "area_m2"] if name not in RATIOS]
    values = ", ".join(f"{derived_value(name)} as {identifier(name)}" for name in inputs)
    shown = ", ".join(f"{RATIOS.get(name, identifier(name))} as {identifier(name)}" for name in table.columns)
    source = ", source" if with_source else ""
    return f"select {shown}{source} from (select {values}{source} from {rows})"


def take_in_earlier_tables(db: Connection) -> None:
    """Finish the migration to format 8: copy the filled columns of its view `earlier_rows`, and drop what it read."""
    if db.execute("select count(*) from earlier_file_rows").fetchall()[0][0]:
        counts = db.execute("select count(columns(*)) from earlier_rows").fetchall()[0]
        filled = [name for name, count in zip(db.table("earlier_rows").columns, counts, strict=True) if count]
        add_columns(db, filled)
        chosen = ", ".join(map(identifier, filled))
        db.execute(f"insert into {NAME} by name select {chosen} from earlier_rows order by campaign, time, file, line")
    db.execute("drop view earlier_rows")
    for name in sorted(VIEW_NAMES):
        db.execute(f"drop table earlier_{name}")
