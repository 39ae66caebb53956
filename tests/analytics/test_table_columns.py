"""What `derive_days` returns can be stored as it is: declared columns, in their declared types, with finite numbers."""

import numpy as np
import polars as pl
import pytest
from kit import CHANNELS, campaign_text, derived, rig_from, sunny_day

from sunrig.analytics import campaign_tables
from sunrig.schemas.tables.catalogue import TABLES

SQL_TYPES = {
    pl.Float64: "DOUBLE",
    pl.Int64: "BIGINT",
    pl.Int32: "INTEGER",
    pl.String: "VARCHAR",
    pl.Boolean: "BOOLEAN",
    pl.Date: "DATE",
    pl.Datetime: "TIMESTAMP WITH TIME ZONE",
    pl.List: 'STRUCT("rule" VARCHAR, "value" DOUBLE, allowed DOUBLE)[]',
}
TANK = 't_tank = { column = "tank", unit = "degC" }\n'
DAY = sunny_day(np.repeat([20, 40, 60], 60), np.repeat([900, 0, 900], [90, 30, 60]), lag_min=3).with_columns(tank=30.0)


@pytest.mark.parametrize("method", ["steady_state", "points", "quasi_dynamic", "dynamic", "daily"])
def test_every_column_is_declared_with_its_type(method):
    head = f'method = "{method}"\nuncertainty = {{ flow = "1 %", t_in = "0.1 K" }}'
    tables = derived(DAY, rig_from(campaign_text(head, CHANNELS + TANK)))
    assert {"performance", "thermal", "periods", "test_days", "day_budget"} <= set(tables)
    for name, rows in tables.items():
        declared = TABLES[name].columns
        types = {column: SQL_TYPES[dtype.base_type()] for column, dtype in rows.schema.items()}
        assert types == {column: declared[column].sql_type for column in types if column in declared}, name


def test_a_number_that_is_not_finite_becomes_null(monkeypatch):
    original = campaign_tables.performance_rows
    spoilt = {"exergy_gain_w": np.inf, "exergy_efficiency": np.nan}
    monkeypatch.setattr(campaign_tables, "performance_rows", lambda *given: original(*given).with_columns(**spoilt))
    rows = derived(DAY, rig_from(campaign_text()))["performance"]
    assert [rows[name].count() for name in spoilt] == [0, 0]


def test_a_new_column_is_kept_for_the_writer_to_judge(monkeypatch):
    original = campaign_tables.performance_rows
    monkeypatch.setattr(campaign_tables, "performance_rows", lambda *given: original(*given).with_columns(gian_w=1.0))
    assert "gian_w" in derived(DAY, rig_from(campaign_text()))["performance"]
