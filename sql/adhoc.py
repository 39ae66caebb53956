"""A user's own query, which can read the warehouse and touch nothing."""

import threading
import time
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import Any

import duckdb
import polars as pl

from ..utils.errors import SunrigError
from .connection import Connection

_PART_ROWS = 20_000
# Polars has no interval type, and wants sums of integers as integers.
_CASTS = {"INTERVAL": "varchar", "HUGEINT": "bigint", "TIME WITH TIME ZONE": "varchar", "BIT": "varchar"}


def run_query(
    db: Connection, query: str, parameters: Any = None, most_rows: int | None = None, limit_s: float | None = None
) -> pl.DataFrame:
    """The result of the last statement, or its first rows."""
    with _guarded(db, limit_s):
        result = _relation(db, query, parameters)
        rows = pl.DataFrame(_typed(result if most_rows is None else result.limit(most_rows)))
        rows.columns = _names(result)
        return rows


def query_in_parts(db: Connection, query: str) -> Generator[pl.DataFrame]:
    """The same, however large. An empty result comes as one part with no rows."""
    with _guarded(db, None):
        result = _relation(db, query, None)
        names, rows = _names(result), pl.scan_arrow_c_stream(_typed(result))
        rows = rows.rename(dict(zip(rows.collect_schema(), names, strict=True)))
        parts = iter(rows.collect_batches(chunk_size=_PART_ROWS))
        yield next(parts, pl.DataFrame(schema=rows.collect_schema()))
        yield from parts


@contextmanager
def _guarded(db: Connection, limit_s: float | None) -> Iterator[None]:
    """With a time limit, the query is one of many in this process, and gets a limit on its memory too."""
    started, done = time.monotonic(), threading.Event()

    def watch() -> None:
        if not done.wait(limit_s):
            while not done.wait(0.05):  # One interruption ends only one statement.
                db.interrupt()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        # The last of these also bars the warehouse's own path, which could otherwise be attached again to write.
        db.execute(
            "set temp_directory = ''; set enable_external_access = false; set disabled_filesystems = 'LocalFileSystem'"
        )
        if limit_s:
            db.execute("set memory_limit = '1GB'; set lock_configuration = true")
        yield
    except (duckdb.IOException, duckdb.SerializationException):
        raise  # The fault is the file's, and not the query's.
    except (duckdb.Error, pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        if limit_s and time.monotonic() - started >= limit_s:
            raise SunrigError(f"The query was stopped after {limit_s:g} s. Narrow it, or use: sunrig sql") from None
        raise SunrigError(_worded(error)) from None
    finally:
        done.set()
        watcher.join()


def _relation(db: Connection, query: str, parameters: Any) -> duckdb.DuckDBPyRelation:
    result = db.sql(query, params=parameters)
    if result is None:  # pyright: ignore[reportUnnecessaryComparison]
        raise SunrigError("The statement gives no rows. The warehouse is read-only here: use select.")
    return result


def _typed(result: duckdb.DuckDBPyRelation) -> duckdb.DuckDBPyRelation:
    columns = []
    for position, kind in enumerate(map(str, result.types), 1):
        cast = f"::{_CASTS[kind]}" if kind in _CASTS else ""
        columns.append(f"#{position}{cast} as c{position}")
    return result.project(", ".join(columns))


def _names(result: duckdb.DuckDBPyRelation) -> list[str]:
    """Polars takes no repeated ones."""
    return [f"{name}_{at}" if name in result.columns[:at] else name for at, name in enumerate(result.columns)]


def _worded(error: BaseException) -> str:
    if "read-only" in str(error) or isinstance(error, duckdb.PermissionException):
        return (
            "Queries are read-only, and cannot reach other files. Use --output FILE or `sunrig export` to save a "
            "result, and `sunrig withdraw` to remove data."
        )
    if isinstance(error, duckdb.CatalogException | duckdb.BinderException):
        return f"{error}\nTo see the tables and columns: sunrig sql --saved dictionary"
    return str(error).removeprefix("got external error: ")
