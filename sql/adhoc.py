"""A user's own query, which can read the warehouse and touch nothing."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

from ..schemas.errors import SunrigError, suggest
from .frames import Connection

if TYPE_CHECKING:
    import polars as pl

_QUERIES = Path(__file__).with_name("queries")


def saved_queries() -> dict[str, str]:
    """Each example's name and text. Its first line says what it shows."""
    return {path.stem: path.read_text(encoding="utf-8") for path in sorted(_QUERIES.glob("*.sql"))}


def saved_query(name: str) -> str:
    known = saved_queries()
    if name not in known:
        raise SunrigError(f'There is no saved query "{name}". {suggest(name, known)}')
    return known[name]


def run_query(db: Connection, query: str, parameters: Any = None) -> "pl.DataFrame":
    """The result of the last statement."""
    import polars as pl

    try:
        db.execute("set temp_directory = ''; set enable_external_access = false")
        result = db.sql(query, params=parameters)
        if result is None:  # pyright: ignore[reportUnnecessaryComparison]
            raise SunrigError("The statement gives no rows. The warehouse is read-only here: use select.")
        # Polars has no interval type, takes no repeated names, and wants sums of integers as integers.
        casts = {
            "INTERVAL": "varchar",
            "HUGEINT": "bigint",
            "TIME WITH TIME ZONE": "varchar",
            "BIT": "varchar",
        }
        names = [f"{name}_{at}" if name in result.columns[:at] else name for at, name in enumerate(result.columns)]
        columns = [
            f"#{at}::{casts[str(kind)]} as c{at}" if str(kind) in casts else f"#{at} as c{at}"
            for at, kind in enumerate(result.types, 1)
        ]
        rows = pl.DataFrame(result.project(", ".join(columns)))
        rows.columns = names
        return rows
    except (duckdb.Error, pl.exceptions.PolarsError) as error:
        text = str(error)
        if "read-only" in text or isinstance(error, duckdb.PermissionException):
            raise SunrigError(
                "Queries are read-only, and cannot reach other files. Use --format csv or `sunrig export` to save "
                "a result, and `sunrig withdraw` to remove data."
            ) from None
        hint = "\nTo see the tables and columns: sunrig sql --saved dictionary"
        raise SunrigError(text + hint * isinstance(error, duckdb.CatalogException | duckdb.BinderException)) from None
