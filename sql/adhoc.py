"""A user's own query, which can read the warehouse and touch nothing."""

from typing import Any

import duckdb
import polars as pl

from ..schemas.errors import SunrigError
from .connection import Connection

# Polars has no interval type, and wants sums of integers as integers.
_CASTS = {"INTERVAL": "varchar", "HUGEINT": "bigint", "TIME WITH TIME ZONE": "varchar", "BIT": "varchar"}


def run_query(db: Connection, query: str, parameters: Any = None) -> pl.DataFrame:
    """The result of the last statement."""
    try:
        # The last of these also bars the warehouse's own path, which could otherwise be attached again to write.
        db.execute(
            "set temp_directory = ''; set enable_external_access = false; set disabled_filesystems = 'LocalFileSystem'"
        )
        result = db.sql(query, params=parameters)
        if result is None:  # pyright: ignore[reportUnnecessaryComparison]
            raise SunrigError("The statement gives no rows. The warehouse is read-only here: use select.")
        return _as_frame(result)
    except (duckdb.IOException, duckdb.SerializationException):
        raise  # The fault is the file's, and not the query's.
    except (duckdb.Error, pl.exceptions.PolarsError) as error:
        raise SunrigError(_worded(error)) from None


def _as_frame(result: duckdb.DuckDBPyRelation) -> pl.DataFrame:
    columns = []
    for position, kind in enumerate(map(str, result.types), 1):
        cast = f"::{_CASTS[kind]}" if kind in _CASTS else ""
        columns.append(f"#{position}{cast} as c{position}")
    rows = pl.DataFrame(result.project(", ".join(columns)))
    # Polars takes no repeated names.
    rows.columns = [f"{name}_{at}" if name in result.columns[:at] else name for at, name in enumerate(result.columns)]
    return rows


def _worded(error: Exception) -> str:
    if "read-only" in str(error) or isinstance(error, duckdb.PermissionException):
        return (
            "Queries are read-only, and cannot reach other files. Use --format csv or `sunrig export` to save "
            "a result, and `sunrig withdraw` to remove data."
        )
    if isinstance(error, duckdb.CatalogException | duckdb.BinderException):
        return f"{error}\nTo see the tables and columns: sunrig sql --saved dictionary"
    return str(error)
