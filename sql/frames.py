"""Rows between DuckDB and Python. Values always travel as parameters or Arrow data, never as SQL text."""

from typing import TYPE_CHECKING, Any

from duckdb import DuckDBPyConnection as Connection

if TYPE_CHECKING:
    import polars as pl


class _Stream:
    """Offers a frame through Arrow's C interface alone, so that DuckDB does not ask for pyarrow."""

    def __init__(self, frame: "pl.DataFrame") -> None:
        self.frame = frame

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.frame.__arrow_c_stream__(requested_schema)


def literal(text: str) -> str:
    """For the few statements that take no parameters."""
    return "'" + text.replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def column_types(db: Connection, table: str) -> dict[str, str]:
    relation = db.sql(f"select * from {table}")
    return dict(zip(relation.columns, map(str, relation.types), strict=True))


def records(db: Connection, query: str, *parameters: Any) -> list[dict[str, Any]]:
    result = db.execute(query, parameters)
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]


def frame(db: Connection, query: str, *parameters: Any) -> "pl.DataFrame":
    import polars as pl

    return pl.DataFrame(db.sql(query, params=parameters or None))


def insert(db: Connection, table: str, rows: "pl.DataFrame", **constants: Any) -> None:
    """Append the frame's columns that the table has, and the constants that it has."""
    if rows.is_empty():
        return
    names = list(column_types(db, table))
    fixed = {name: value for name, value in constants.items() if name in names}
    columns = [
        name for name in names if name in rows.columns and name not in fixed and rows[name].null_count() < rows.height
    ]
    chosen = [f"? as {identifier(name)}" for name in fixed] + [identifier(name) for name in columns]
    stream = _Stream(rows.select(columns))
    db.register("incoming", stream)
    try:
        db.execute(f"insert into {table} by name select {', '.join(chosen)} from incoming", list(fixed.values()))
    finally:
        db.unregister("incoming")
        del stream.frame  # DuckDB keeps the stream until the transaction ends.


def insert_records(db: Connection, table: str, rows: list[dict[str, Any]], **constants: Any) -> None:
    import polars as pl

    insert(db, table, pl.DataFrame(rows, infer_schema_length=None), **constants)
