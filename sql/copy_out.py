"""Let DuckDB write a whole table to a file."""

import duckdb

from ..schemas.tables.declaration import Table
from ..utils.errors import SunrigError
from .connection import Connection, identifier, literal


def copy_table(db: Connection, table: Table, target: str, format: str, formula: str, number: str) -> None:
    """As Parquet or CSV. In CSV, text that matches `formula` but not `number` gets an apostrophe."""
    columns = []
    for column in table.columns.values():
        name = identifier(column.name)
        if format == "csv" and column.sql_type == "VARCHAR":
            risky = f"regexp_matches({name}, {literal(formula)}) and not regexp_matches({name}, {literal(number)})"
            columns.append(f"if({risky}, '''' || {name}, {name}) as {name}")
        else:
            columns.append(name)
    try:
        db.execute(f"copy (select {', '.join(columns)} from {table.name}) to {literal(target)} (format {format})")
    except duckdb.IOException as error:
        raise SunrigError(f"{target} cannot be written: {error}") from None
