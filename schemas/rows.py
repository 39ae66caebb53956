"""The pandera schemas: one guards every landed row, and one for each table guards what is derived."""

from functools import cache, partial

import pandera.polars as pa
import polars as pl
from pandera.config import ValidationDepth, config_context
from pandera.errors import SchemaError, SchemaErrors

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


def dtype_of(sql_type: str) -> pl.DataType:
    if sql_type.endswith("[]"):
        return pl.List(dtype_of(sql_type.removesuffix("[]")))
    return _DTYPES[sql_type]


def out_of_range(rows: pl.DataFrame, ranges: dict[str, tuple[float, float]]) -> dict[str, pl.Series]:
    """For each column that holds impossible values, the mask of those rows. Nulls pass."""
    columns = {name: pa.Column(pl.Float64, pa.Check.in_range(*ends), nullable=True) for name, ends in ranges.items()}
    faults = _faults(pa.DataFrameSchema(columns), rows.select(*ranges))
    return {fault.schema.name: ~fault.check_output.to_series() for fault in faults}  # pyright: ignore


def validate(table: Table, rows: pl.DataFrame, constants: dict[str, object]) -> None:
    """Raise unless the rows, with the `constants` that all of them share, keep the table's declaration."""
    guarded = [it for it in table.columns.values() if it.name in table.key or _rules(it)]
    known = {name: pl.col(name) for name in rows.columns} | {name: pl.lit(value) for name, value in constants.items()}
    whole = rows.with_columns(known.get(it.name, pl.lit(None)).alias(it.name) for it in guarded)
    if _faults(_schema(table), whole):
        passed = whole.select(**_all_rules(table))
        broken = [rule for rule in passed.columns if not passed[rule].all()]
        raise InvalidTable(f"the table {table.name} was about to break its rules: {'; '.join(broken)}")


def _rules(column: Column) -> dict[str, pl.Expr]:
    name, about, values = column.name, column.about, pl.col(column.name)
    rules = {}
    if column.required:
        rules[f"{name} is required"] = values.null_count() == 0
    if about.low is not None:
        rules[f"{name} is at least {about.low:g}"] = values.min() >= about.low
    if about.high is not None:
        rules[f"{name} is at most {about.high:g}"] = values.max() <= about.high
    if column.choices:
        rules[f"{name} is one of {', '.join(column.choices)}"] = values.cast(pl.String).is_in(column.choices).all()
    return rules


@cache
def _all_rules(table: Table) -> dict[str, pl.Expr]:
    rules = {name: rule for column in table.columns.values() for name, rule in _rules(column).items()}
    keys = pl.struct(table.key).filter(pl.all_horizontal(pl.col(table.key).is_not_null()))
    rules[f"no two rows share ({', '.join(table.key)})"] = keys.n_unique() == keys.len()
    return {name: rule.fill_null(True) for name, rule in rules.items()}


@cache
def _schema(table: Table) -> pa.DataFrameSchema:
    """All rules in one check: pandera spends milliseconds on each check, however few the rows."""
    keeps_rules = partial(_keeps, list(_all_rules(table).values()))
    return pa.DataFrameSchema(checks=pa.Check(keeps_rules, name="declaration"), name=table.name)


def _keeps(rules: list[pl.Expr], data: pa.PolarsData) -> bool:
    return data.lazyframe.select(pl.all_horizontal(rules)).collect().item()


def _faults(schema: pa.DataFrameSchema, rows: pl.DataFrame) -> list[SchemaError]:
    try:
        # Stated here, so that an environment variable meant for another program cannot switch it off.
        with config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA):
            schema.validate(rows, lazy=True)
    except SchemaErrors as errors:
        return errors.schema_errors
    return []
