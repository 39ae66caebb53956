"""The pandera schemas: one guards every landed row, and one for each table guards what is derived."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

import polars as pl

from .tables.declaration import TIMESTAMP, Column, Table

_DTYPES: dict[str, pl.DataType] = {
    "VARCHAR": pl.String(),
    "DOUBLE": pl.Float64(),
    "BIGINT": pl.Int64(),
    "INTEGER": pl.Int32(),
    "BOOLEAN": pl.Boolean(),
    "DATE": pl.Date(),
    TIMESTAMP: pl.Datetime("us", "UTC"),
}


class InvalidTable(Exception):
    """A derived table breaks its declaration. That is a fault of sunrig's, never of the user's."""


def load_pandera() -> Any:
    """It takes 0.4 s, which the reading of a large file can hide: see `read_batch`."""
    import_module("pandera.polars")
    return import_module("pandera")


def dtype_of(sql_type: str) -> pl.DataType:
    if sql_type.endswith("[]"):
        return pl.List(dtype_of(sql_type.removesuffix("[]")))
    return _DTYPES[sql_type]


def out_of_range(rows: pl.DataFrame, ranges: dict[str, tuple[float, float]]) -> dict[str, pl.Series]:
    """For each column that holds impossible values, the mask of those rows. Nulls pass."""
    pa = load_pandera().polars
    columns = {name: pa.Column(pl.Float64, pa.Check.in_range(*ends), nullable=True) for name, ends in ranges.items()}
    faults = _faults(pa.DataFrameSchema(columns), rows.select(*ranges))
    return {fault.schema.name: ~fault.check_output.to_series() for fault in faults}


def validate(table: Table, rows: pl.DataFrame, constants: Mapping[str, object]) -> None:
    """Raise unless the rows, with the `constants` that all of them share, keep the table's declaration."""
    rules = _key_rule(table, [name for name in table.key if name not in constants], rows)
    for name, column in table.columns.items():
        if name in constants:
            rules |= _column_rules(column, pl.lit(constants[name]))
        elif name in rows.columns:
            rules |= _column_rules(column, pl.col(name))
        elif column.required:
            rules[f"{name} is required"] = pl.lit(False)

    def keeps_rules(data: Any) -> bool:
        return data.lazyframe.select(pl.all_horizontal(rules.values()).fill_null(True)).collect().item()

    pa = load_pandera().polars
    # All rules in one check: pandera spends milliseconds on each check, however few the rows.
    if _faults(pa.DataFrameSchema(checks=pa.Check(keeps_rules), name=table.name), rows):
        broken = [rule for rule, kept in rows.select(**rules).row(0, named=True).items() if kept is False]
        raise InvalidTable(f"the table {table.name} was about to break its rules: {'; '.join(broken)}")


def _column_rules(column: Column, values: pl.Expr) -> dict[str, pl.Expr]:
    """Each is true, or NULL where there is no value to judge."""
    name, about, rules = column.name, column.about, {}
    if column.required:
        rules[f"{name} is required"] = values.null_count() == 0
    if about.low is not None:
        rules[f"{name} is at least {about.low:g}"] = values.min() >= about.low
    if about.high is not None:
        rules[f"{name} is at most {about.high:g}"] = values.max() <= about.high
    if column.choices:
        rules[f"{name} is one of {', '.join(column.choices)}"] = values.cast(pl.String).is_in(column.choices).all()
    return rules


def _key_rule(table: Table, varying: list[str], rows: pl.DataFrame) -> dict[str, pl.Expr]:
    if not set(varying) <= set(rows.columns):
        return {}
    first = rows[varying[0]]
    if first.dtype.is_temporal() and (first.to_physical().diff() > 0).all() and not first.has_nulls():
        return {}  # Times that only rise prove it, for a tenth of the work.
    keys = pl.struct(varying).filter(pl.all_horizontal(pl.col(varying).is_not_null()))
    return {f"no two rows share ({', '.join(table.key)})": keys.n_unique() == keys.len()}


def _faults(schema: Any, rows: pl.DataFrame) -> list[Any]:
    config, errors = load_pandera().config, load_pandera().errors
    try:
        # Stated here, so that an environment variable meant for another program cannot switch it off.
        with config.config_context(validation_enabled=True, validation_depth=config.ValidationDepth.SCHEMA_AND_DATA):
            schema.validate(rows, lazy=True)
    except errors.SchemaErrors as found:
        return found.schema_errors
    return []
