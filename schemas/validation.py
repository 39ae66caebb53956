"""The strict pandera schema of each table, which every frame passes before it is written.

The schemas are built from the declarations in `schemas/tables`. Those are not subclasses of pandera's DataFrameModel
because commands that only read, such as `compare`, use them too, and importing pandera would double their time.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache, partial
from traceback import clear_frames

import pandera.polars as pa
import polars as pl
from pandera.config import ValidationDepth, config_context
from pandera.errors import SchemaError, SchemaErrors

from .tables.catalogue import TABLES
from .tables.declaration import TIMESTAMP, Column, Record, Table

_DTYPES: dict[str, pl.DataType] = {
    "VARCHAR": pl.String(),
    "DOUBLE": pl.Float64(),
    "BIGINT": pl.Int64(),
    "INTEGER": pl.Int32(),
    "BOOLEAN": pl.Boolean(),
    "DATE": pl.Date(),
    TIMESTAMP: pl.Datetime("us", "UTC"),
    'STRUCT("rule" VARCHAR, "value" DOUBLE, allowed DOUBLE)': pl.Struct(
        {"rule": pl.String, "value": pl.Float64, "allowed": pl.Float64}
    ),
    "MAP(VARCHAR, DOUBLE)": pl.Map(pl.String, pl.Float64),
}


class InvalidTable(Exception):
    """A table breaks its schema. That is a fault of sunrig's, never of the user's."""


def dtype_of(sql_type: str) -> pl.DataType:
    if sql_type.endswith("[]"):
        return pl.List(dtype_of(sql_type.removesuffix("[]")))
    return _DTYPES[sql_type]


@cache
def schema_of(table: Table) -> pa.DataFrameSchema:
    """Return a table's schema. It refuses undeclared columns, and a column that may be NULL may be left out."""
    columns = {name: _column_schema(column) for name, column in table.columns.items()}
    checks = [pa.Check(_is_finite, error="numbers are finite")]
    if table.key:
        checks.append(pa.Check(partial(_has_unique_key, table), error=f"no two rows share ({', '.join(table.key)})"))
    return pa.DataFrameSchema(columns, checks=checks, strict=True, name=table.name)


def _column_schema(column: Column) -> pa.Column:
    dtype, checks = dtype_of(column.sql_type), _value_checks(column)
    if isinstance(dtype, pl.Map):  # pandera has no such type.
        is_map = pa.Check(lambda data: data.lazyframe.collect_schema()[data.key] == dtype, error=f"is a {dtype}")
        return pa.Column(None, [is_map], nullable=not column.required, required=column.required)
    return pa.Column(dtype, checks, nullable=not column.required, required=column.required)


def _value_checks(column: Column) -> list[pa.Check]:
    low, high = column.about.low, column.about.high
    if column.choices:
        return [pa.Check.isin(column.choices)]
    if low is not None and high is not None:
        return [pa.Check.in_range(low, high)]
    if low is not None:
        return [pa.Check.greater_than_or_equal_to(low)]
    return [] if high is None else [pa.Check.less_than_or_equal_to(high)]


def _is_finite(data: pa.PolarsData) -> bool:
    """An unknown is NULL, never NaN or infinity."""
    numbers = data.lazyframe.select(pl.col(pl.Float64).is_finite().all()).collect()
    return all(column.item() for column in numbers)


def _has_unique_key(table: Table, data: pa.PolarsData) -> bool:
    """Points with no time are exempt, which pandera's own `unique` cannot say: two sheets may both have a line 2."""
    rows = data.lazyframe.collect()
    times = [name for name in table.key if table.columns[name].sql_type == TIMESTAMP]
    if any(name not in rows for name in times):
        return True
    keys = rows.select(name for name in table.key if name in rows).drop_nulls(times)
    rising = [name for name in (*times, "line") if name in keys]
    if any((keys[name].to_physical().diff() > 0).all() for name in rising):
        return True  # One column that only rises proves it, for a tenth of the work.
    return keys.hash_rows().n_unique() == keys.height or keys.n_unique() == keys.height


def validated(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    """Check rows against their table's schema, and return them without the columns that hold only NULL."""
    rows = pl.DataFrame(
        _in_declared_type(values, table.columns[values.name]) if values.name in table.columns else values
        for values in rows
        if values.name not in table.columns or table.columns[values.name].required or values.null_count() < rows.height
    )
    try:
        # Stated here, so that an environment variable meant for another program cannot switch validation off.
        with config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA):
            schema_of(table).validate(rows)
    except (SchemaError, SchemaErrors) as error:
        clear_frames(error.__traceback__)  # They form a cycle, which would keep all the callers' rows in memory.
        raise InvalidTable(f"the table {table.name} was about to break its schema: {error}") from None
    return rows


def _in_declared_type(values: pl.Series, column: Column) -> pl.Series:
    """Widen integers and spell out categories. Any other difference of type is left for pandera to refuse."""
    declared = dtype_of(column.sql_type)
    is_category = values.dtype == pl.Enum and declared == pl.String
    return values.cast(declared) if is_category or (values.dtype.is_integer() and declared.is_integer()) else values


def frames_of(records: Iterable[Record]) -> dict[str, pl.DataFrame]:
    """Turn records into one frame for each table that they belong to."""
    by_table: dict[str, list[Record]] = defaultdict(list)
    for record in records:
        by_table[record.table.name].append(record)
    return {
        table: pl.DataFrame(
            pl.Series(name, [getattr(record, name) for record in rows], dtype_of(column.sql_type))
            for name, column in TABLES[table].columns.items()
        )
        for table, rows in by_table.items()
    }
