"""The tables' declarations, against the warehouse and against what is written."""

from datetime import UTC, datetime

import duckdb
import polars as pl
import pytest
from kit import PROJECT, minutes, snapshot

from sunrig.analytics import campaign_tables
from sunrig.schemas.tables.catalogue import TABLES
from sunrig.schemas.tables.declaration import About, Column
from sunrig.schemas.validation import InvalidTable, schema_of, validated
from sunrig.sql import frames, migrate, row_store, warehouse

PERFORMANCE = pl.DataFrame(
    {
        "campaign": "t",
        "origin": "measured",
        "time": [datetime(2024, 6, 14, 12, minute, tzinfo=UTC) for minute in range(2)],
        "file": "a.csv",
        "line": [2, 3],
        "useful_gain_w": 800.0,
        "efficiency": 0.4,
    }
)


def test_the_migrations_and_views_give_exactly_the_declared_tables(landed):
    with duckdb.connect(landed.root / "warehouse.duckdb", read_only=True) as db:
        query = "select table_name, list((column_name, data_type, comment) order by column_index) from duckdb_columns()"
        stored = dict(db.sql(f"{query} where not internal and table_name != 'row_store' group by all").fetchall())
        views = {name for (name,) in db.sql("select view_name from duckdb_views() where not internal").fetchall()}
    assert stored == {
        name: [(column.name, column.sql_type, column.about.comment) for column in table.columns.values()]
        for name, table in TABLES.items()
    }
    assert views == {name for name, table in TABLES.items() if table.is_view}


def test_every_table_and_view_of_the_demo_keeps_its_schema(demo_run):
    with warehouse.reading(demo_run[0]) as db:
        tables = {table: frames.whole_table(db, table) for table in TABLES.values()}
    assert sum(rows.height > 0 for rows in tables.values()) >= 28
    for table, rows in tables.items():
        validated(table, rows)


def test_rows_that_keep_their_schema_pass_without_their_empty_columns():
    assert validated(TABLES["performance"], PERFORMANCE.with_columns(teq=None)).equals(PERFORMANCE)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"useful_gain_w": pl.lit("800")}, "'useful_gain_w' to have type Float64"),
        ({"efficiency": float("inf")}, "numbers are finite"),
        ({"efficiency": float("nan")}, "numbers are finite"),
        ({"usefull_gain_w": 800.0}, "'usefull_gain_w' not in DataFrameSchema"),
        ({"usefull_gain_w": None}, "'usefull_gain_w' not in DataFrameSchema"),
        ({"line": pl.lit(None, pl.Int64)}, "'line' contains null values"),
        ({"duration_s": -60.0}, r"'duration_s' failed .*greater_than_or_equal_to\(0\)"),
        ({"sun_elevation_deg": 91.0}, r"'sun_elevation_deg' failed .*in_range\(-90, 90\)"),
        ({"origin": pl.lit("guessed")}, "'origin' failed .*isin"),
        ({"time": pl.col("time").first(), "line": 2}, "no two rows share"),
    ],
)
def test_the_schema_refuses(change, complaint, monkeypatch):
    monkeypatch.setenv("PANDERA_VALIDATION_ENABLED", "False")
    with pytest.raises(InvalidTable, match=complaint):
        validated(TABLES["performance"], PERFORMANCE.with_columns(**change))


def test_a_missing_required_column_is_refused():
    with pytest.raises(InvalidTable, match="'file' not in dataframe"):
        validated(TABLES["performance"], PERFORMANCE.drop("file"))


def spoil_performance(monkeypatch, spoil):
    def spoiled(*arguments):
        tables = campaign_tables.derive_days(*arguments)
        return tables | {"performance": spoil(tables["performance"])}

    monkeypatch.setattr("sunrig.flows.ingest.derive.derive_days", spoiled)


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (lambda rows: pl.concat([rows, rows.head(1)]), "no two rows share"),
        (lambda rows: rows.rename({"useful_gain_w": "usefull_gain_w"}), "usefull_gain_w"),
    ],
)
def test_a_faulty_derived_table_is_never_written(landed, monkeypatch, spoil, complaint):
    before = snapshot(landed.root)
    spoil_performance(monkeypatch, spoil)
    landed.drop("b.csv", minutes(5, "2024-06-15 12:00"))
    assert complaint in landed.ingest(may_fail=True).failures["t"]
    assert {name for name, rows in snapshot(landed.root).items() if rows != before[name]} == {"diagnostics"}


def test_a_derived_column_takes_only_its_formula_and_its_declaration(landed, monkeypatch):
    for name in ("performance", "periods"):
        monkeypatch.setitem(TABLES[name].columns, "gain_kw", Column("gain_kw", "DOUBLE", About("Useful gain", "kW")))
    monkeypatch.setattr(migrate, "_definitions", lambda: "with gain_kw")
    for cached in (schema_of, row_store.possible_columns):
        cached.cache_clear()
    spoil_performance(monkeypatch, lambda rows: rows.with_columns(gain_kw=pl.col("useful_gain_w") / 1000))
    try:
        landed.ingest(rebuild=True)
        assert landed.rows("select distinct gain_kw, (select count(gain_kw) from periods) from performance") == [
            (0.8, 0)
        ]
    finally:
        for cached in (schema_of, row_store.possible_columns):
            cached.cache_clear()


def test_each_statement_and_view_states_its_grain():
    paths = [*PROJECT.glob("sql/statements/*.sql"), *PROJECT.glob("sql/views/*.sql")]
    assert len(paths) > 15
    assert [path.name for path in paths if not path.read_text(encoding="utf-8").startswith("-- One row")] == []
