"""The tables' declarations, against the migrations and against what is written."""

import duckdb
import polars as pl
import pytest
from kit import PROJECT, minutes, snapshot

from sunrig.analytics import campaign_tables
from sunrig.schemas.rows import InvalidTable, validate
from sunrig.schemas.tables.catalogue import TABLES
from sunrig.sql import frames, warehouse


def test_the_migrations_and_views_give_exactly_the_declared_tables(rig):
    rig.ingest()
    with duckdb.connect(rig.root / "warehouse.duckdb", read_only=True) as db:
        query = "select table_name, list((column_name, data_type, comment) order by column_index) from duckdb_columns()"
        stored = dict(db.sql(f"{query} where not internal group by all").fetchall())
        views = {name for (name,) in db.sql("select view_name from duckdb_views() where not internal").fetchall()}
    assert stored == {
        name: [(it.name, it.sql_type, it.about.comment) for it in table.columns.values()]
        for name, table in TABLES.items()
    }
    assert views == {name for name, table in TABLES.items() if table.is_view}


def test_every_table_and_view_of_the_demo_keeps_its_declaration(demo_run):
    with warehouse.reading(demo_run[0]) as db:
        found = {table: frames.whole_table(db, table) for table in TABLES.values() if table.key}
    assert sum(rows.height > 0 for rows in found.values()) >= 28
    for table, rows in found.items():
        validate(table, rows, {})


@pytest.mark.parametrize(
    ("spoil", "rule"),
    [
        (lambda rows: pl.concat([rows, rows.head(1)]), "no two rows share"),
        (lambda rows: rows.with_columns(line=None), "line is required"),
        (lambda rows: rows.with_columns(duration_s=-60.0), "duration_s is at least 0"),
        (lambda rows: rows.with_columns(sun_elevation_deg=91.0), "sun_elevation_deg is at most 90"),
    ],
)
def test_a_faulty_derived_table_is_never_written(rig, monkeypatch, spoil, rule):
    rig.drop("a.csv", minutes(5))
    rig.ingest()
    before, right = snapshot(rig.root), campaign_tables.derive_days

    def faulty(*arguments):
        return {"performance": spoil(right(*arguments)["performance"])}

    monkeypatch.setattr("sunrig.flows.ingest.derive.derive_days", faulty)
    rig.drop("b.csv", minutes(5, "2024-06-15 12:00"))
    with pytest.raises(InvalidTable, match=rule):
        rig.ingest()
    assert snapshot(rig.root) == before


def test_a_value_outside_a_columns_choices_is_refused():
    with pytest.raises(InvalidTable, match="origin is one of"):
        validate(
            TABLES["comparison_all"],
            pl.DataFrame({"label": "a", "collector": "c", "geometry": "cone"}),
            {"origin": "x"},
        )


def test_each_statement_and_view_states_its_grain():
    paths = [*PROJECT.glob("sql/statements/*.sql"), *PROJECT.glob("sql/views/*.sql")]
    assert len(paths) > 15
    assert [path.name for path in paths if not path.read_text(encoding="utf-8").startswith("-- One row")] == []
