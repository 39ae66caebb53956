"""The least that any loader does: parse the files with polars and write them to DuckDB."""

import sys
from pathlib import Path

import duckdb
import polars as pl


class Stream:
    def __init__(self, rows: pl.DataFrame) -> None:
        self.rows = rows

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.rows.__arrow_c_stream__(requested_schema)


lab = Path(sys.argv[1])
with duckdb.connect(lab / "warehouse.duckdb") as db:
    for number, path in enumerate(sorted(lab.glob("campaigns/*/raw/*.csv"))):
        with path.open() as lines:
            time, *others = lines.readline().strip().split(";")
        schema = {time: pl.Datetime("us"), **dict.fromkeys(others, pl.Float64)}
        db.register("parsed", Stream(pl.read_csv(path, separator=";", schema=schema)))
        db.execute("insert into rows from parsed" if number else "create table rows as from parsed")
