"""The answer to a user's own SQL."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import polars as pl

from ...sql import warehouse
from ...sql.adhoc import query_in_parts, run_query
from ..text.streams import csv_parts, json_parts


def query(
    root: Path, sql: str, parameters: Any = None, most_rows: int | None = None, limit_s: float | None = None
) -> pl.DataFrame:
    with warehouse.reading(root) as db:
        return run_query(db, sql, parameters, most_rows, limit_s)


def stream_query(root: Path, sql: str, format: str) -> Iterator[bytes]:
    """Yield the result as CSV or JSON in UTF-8, a batch of rows at a time."""
    with warehouse.reading(root) as db, closing(query_in_parts(db, sql)) as batches:
        yield from (csv_parts if format == "csv" else json_parts)(batches)
