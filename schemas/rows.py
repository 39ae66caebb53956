"""The pandera schemas: one guards every landed row, and one for each table guards what is derived."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from traceback import clear_frames
from typing import Any

import numpy as np
import polars as pl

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
}


class InvalidTable(Exception):
    """A derived table breaks its declaration. That is a fault of sunrig's, never of the user's."""


@dataclass(frozen=True)
class TableRows:
    """Rows on their way to a table, with the values that all of them share."""

    table: str
    frame: pl.DataFrame
    constants: Mapping[str, object] = field(default_factory=dict)


def rows_of(records: Iterable[Record]) -> list[TableRows]:
    """The records may be of several tables."""
    by_table: dict[str, list[Record]] = defaultdict(list)
    for row in records:
        by_table[row.table.name].append(row)
    return [
        TableRows(
            table,
            pl.DataFrame(
                pl.Series(it.name, [getattr(row, it.name) for row in mine], dtype_of(it.sql_type))
                for it in TABLES[table].columns.values()
            ),
        )
        for table, mine in by_table.items()
    ]


def stacked(parts: Iterable[TableRows]) -> list[TableRows]:
    """One for each table, with only its columns that hold anything. Checks and writes cost by the call."""
    by_table: dict[str, list[TableRows]] = defaultdict(list)
    for it in parts:
        if it.frame.height:
            by_table[it.table].append(_trimmed(it))
    return [mine[0] if len(mine) == 1 else _as_one(mine) for mine in by_table.values()]


def _trimmed(it: TableRows) -> TableRows:
    columns, height = TABLES[it.table].columns, it.frame.height
    filled = [
        column
        for column in it.frame.get_columns()
        if column.name in columns and column.name not in it.constants and column.null_count() < height
    ]
    return TableRows(
        it.table, pl.DataFrame(filled), {name: value for name, value in it.constants.items() if name in columns}
    )


def _as_one(parts: list[TableRows]) -> TableRows:
    columns = TABLES[parts[0].table].columns
    frames = [
        it.frame.with_columns(it.frame["file"].cast(pl.String)) if "file" in it.frame else it.frame for it in parts
    ]
    part_of_row = np.repeat(np.arange(len(parts)), [it.height for it in frames])
    shared = [
        pl.Series(name, [it.constants[name] for it in parts], dtype_of(columns[name].sql_type)).gather(part_of_row)
        for name in parts[0].constants
    ]
    return TableRows(parts[0].table, pl.concat(frames, how="diagonal_relaxed", rechunk=True).hstack(shared))


def checked(parts: Iterable[TableRows]) -> list[TableRows]:
    """Stacked, once they are known to keep their tables' declarations."""
    found = stacked(parts)
    for it in found:
        validate(TABLES[it.table], it.frame, it.constants)
    return found


def load_pandera() -> Any:
    """It takes 0.4 s, which the reading of a large file can hide: see `read_batches`."""
    import_module("pandera.polars")
    return import_module("pandera")


def dtype_of(sql_type: str) -> pl.DataType:
    if sql_type.endswith("[]"):
        return pl.List(dtype_of(sql_type.removesuffix("[]")))
    return _DTYPES[sql_type]


def out_of_range(rows: pl.DataFrame, ranges: dict[str, tuple[float, float]]) -> dict[str, pl.Series]:
    """For each column that holds impossible values, the mask of those rows. Nulls pass."""
    outside = {name: ~pl.col(name).is_between(*ends).fill_null(True) for name, ends in ranges.items()}
    if _keeps(rows.select(*ranges), [~it.any() for it in outside.values()], "readings"):
        return {}
    return {it.name: it for it in rows.select(**outside) if it.any()}


def validate(table: Table, rows: pl.DataFrame, constants: Mapping[str, object]) -> None:
    """Raise unless the rows, with the `constants` that all of them share, keep the table's declaration."""
    rules = _key_rule(table, [name for name in table.key if name not in constants], rows)
    present = set(rows.columns)
    for name, column in table.columns.items():
        if name in constants:
            rules |= _column_rules(column, pl.lit(constants[name]))
        elif name in present:
            rules |= _column_rules(column, pl.col(name))
        elif column.required:
            rules[f"{name} is required"] = pl.lit(False)
    if not _keeps(rows, list(rules.values()), table.name):
        broken = [rule for rule, kept in rows.select(**rules).row(0, named=True).items() if kept is False]
        raise InvalidTable(f"the table {table.name} was about to break its rules: {'; '.join(broken)}")


def _keeps(rows: pl.DataFrame, rules: list[pl.Expr], name: str) -> bool:
    """All rules in one check: pandera spends milliseconds on each check, however few the rows."""
    pandera = load_pandera()
    check = pandera.polars.Check(
        lambda data: data.lazyframe.select(pl.all_horizontal(rules).fill_null(True)).collect(engine="in-memory").item()
    )
    # Stated here, so that an environment variable meant for another program cannot switch it off.
    depth = pandera.config.ValidationDepth.SCHEMA_AND_DATA
    try:
        with pandera.config.config_context(validation_enabled=True, validation_depth=depth):
            pandera.polars.DataFrameSchema(checks=check, name=name).validate(rows)
    except pandera.errors.SchemaError as error:
        clear_frames(error.__traceback__)  # They form a circle, which would keep all the callers' rows in memory.
        return False
    return True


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
    if not varying or not set(varying) <= set(rows.columns):
        return {}
    first = rows[varying[0]]
    if first.dtype.is_temporal() and (first.to_physical().diff() > 0).all() and not first.has_nulls():
        return {}  # Times that only rise prove it, for a tenth of the work.
    keys = pl.struct(varying).filter(pl.all_horizontal(pl.col(varying).is_not_null()))
    return {f"no two rows share ({', '.join(table.key)})": keys.n_unique() == keys.len()}
