"""Read the chosen columns of a table's body, and set aside the rows and cells that are no data."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

from ...schemas.diagnostics import error
from ...schemas.sources import Dialect
from ...schemas.units import Unit
from ..cells.kinds import CLOCK, DATE, NUMBER, STAMP, WORDS
from ..cells.normalize import CUT
from ..cells.numbers import DITTOS, prevailing_mark
from ..revisions import CAMPBELL_ARRAY, PARQUET, SQLITE, TDMS
from ..tables.layout import lines_to_skip
from ..tables.padded_rows import without_shifted_padded_rows
from ..tables.rows import Reject, excerpt
from ..tables.table import Table
from .cell_units import ExpectedUnit, settle_units
from .long_tables import Where, matching
from .non_data_rows import DateRow, repeated_headers, without_date_rows, without_other_arrays, without_summaries
from .values import ParseOptions, read_numbers

_CUT_OFF = error("cell_cut_by_zero_bytes")
_NOT_A_NUMBER = error("not_a_number")
_HELD_OVER = error("held_over_no_number")


@dataclass
class ChosenColumns:
    """The positions to read."""

    values: Collection[int]
    times: Collection[int] = ()
    units: Collection[int] = ()  # Columns that give a unit row by row.
    labels: Collection[int] = ()  # Columns that may name each row's sensor.
    switches: Collection[int] = ()  # Those of the values that may be written as on and off.
    held: Collection[int] = ()  # Those of the values that are logged only when they change.
    expected_units: Mapping[int, ExpectedUnit] = field(default_factory=dict)
    where: Where = ()

    @cached_property
    def texts(self) -> dict[str, int]:
        """The positions that stay text, by their names in `Body.rows`."""
        roles = {"time": self.times, "unit": self.units, "label": self.labels}
        return {f"{role}{position}": position for role, positions in roles.items() for position in positions}


@dataclass
class Body:
    """A table's data: `rows` has `line`, `value<position>` as floats, and the `texts` of the chosen columns."""

    rows: pl.DataFrame
    rejects: list[Reject]
    units: dict[int, set[Unit]]  # Written within the cells of each column of values.
    new_headers: list[int] = field(default_factory=list)  # Lines where the columns change their meaning.
    date_rows: list[DateRow] = field(default_factory=list)
    missing_marks: dict[int, str] = field(default_factory=dict)  # By position, as in `ColumnValues`.


def read_body(table: Table, dialect: Dialect, chosen: ChosenColumns) -> Body:
    body = Body(pl.DataFrame(), rejects=[], units={position: set() for position in chosen.values})
    if dialect.decimal:
        table.decimal = dialect.decimal
    only_numbers = set(chosen.values) - set(chosen.texts.values()) - {position for position, _ in chosen.where}
    first_time = next(iter(chosen.times), None)
    only_numbers -= set(chosen.held)
    may_repeat = {*chosen.values, *chosen.texts.values(), *dict(chosen.where)}
    may_repeat -= set() if chosen.where else set(table.columns_of(STAMP))
    body.rejects += _rows_above_table(table, dialect)
    parts = []
    for block in table.blocks(only_numbers, body.rejects):
        block = _with_dittos_filled(block, may_repeat)
        if table.format == CAMPBELL_ARRAY:
            block = without_other_arrays(block, table, dialect.array_id, body.rejects)
        elif table.format not in (PARQUET, SQLITE, TDMS) and not chosen.where:
            block = without_shifted_padded_rows(block, table, chosen.values, body.rejects)
        if first_time is None:
            block = without_summaries(block, body.rejects)
        elif table.kinds[first_time] == CLOCK or (
            len(chosen.times) == 1 and table.kinds[first_time] == NUMBER and "%" in (dialect.time.format or "")
        ):
            block = without_date_rows(block, first_time, chosen.values, body.date_rows, body.rejects)
        elif chosen.where and table.kinds[first_time] == DATE:  # It may be typed once, on another sensor's row.
            block = block.with_columns(pl.col(str(first_time)).replace("", None).forward_fill())
        block = matching(block, chosen.where)
        if not table.decimal:
            table.decimal = _proven_mark(block, chosen.values)
        parts.append(_read_block(block, table, dialect, chosen, body))
    if parts:
        body.rows = _concatenated(parts)
        _settle_cell_units(body, table, chosen)
    else:
        values = {f"value{position}": pl.Float64 for position in chosen.values}
        body.rows = pl.DataFrame(schema={"line": pl.Int64, **dict.fromkeys(chosen.texts, pl.String), **values})
    return body


def _rows_above_table(table: Table, dialect: Dialect) -> list[Reject]:
    """Account for rows of data that stand above the header, unless the settings say where the table begins."""
    return [
        Reject(row.line, error("row_above_header"), excerpt(row.cells), routine=True)
        for row in ([] if lines_to_skip(dialect) else table.layout.title)
        if NUMBER in row.kinds and {STAMP, CLOCK} & set(row.kinds[:2]) and WORDS not in row.kinds[:2]
    ]


def _with_dittos_filled(block: pl.DataFrame, positions: Collection[int]) -> pl.DataFrame:
    """Replace each ditto mark by the cell above it. A mark with nothing above it stays, and is rejected."""
    for cells in (block[str(position)] for position in positions):
        if cells.dtype == pl.String and (is_ditto := cells.str.strip_chars(" ").is_in(DITTOS)).any():
            above = cells.fill_null("").set(is_ditto.fill_null(False), None).forward_fill()
            block = block.with_columns(pl.when(above != "").then(above).otherwise(cells).alias(cells.name))
    return block


def _settle_cell_units(body: Body, table: Table, chosen: ChosenColumns) -> None:
    for position in chosen.values:
        if (units := f"cell_unit{position}") in body.rows.columns:
            cells = body.rows.select("line", value=f"value{position}", unit=units)
            column = settle_units(cells, chosen.expected_units.get(position), table.label(position))
            body.rows = body.rows.drop(units).with_columns(column.values.alias(f"value{position}"))
            body.units[position] = column.units
            body.rejects += column.rejects


def _concatenated(parts: list[pl.DataFrame]) -> pl.DataFrame:
    """Join `parts` a column at a time, and empty the list. Left to polars, a large file would be held twice."""
    if len(parts) == 1:
        return parts.pop()
    columns = pl.concat(parts, how="diagonal").get_columns()
    parts.clear()
    return pl.DataFrame([columns.pop(0).rechunk() for _ in range(len(columns))])


def _read_block(block: pl.DataFrame, table: Table, dialect: Dialect, chosen: ChosenColumns, body: Body) -> pl.DataFrame:
    """Read one block as rows of the body. What it shows of new headers and bad cells goes into `body`."""
    columns = [block["line"]]
    columns += [block[str(position)].alias(name) for name, position in chosen.texts.items()]
    unreadable = {}
    for position in chosen.values:
        options = ParseOptions(dialect.decimal, dialect.missing, position in chosen.switches, position in chosen.held)
        read = read_numbers(block[str(position)], table.decimal, options)
        columns.append(read.values.alias(f"value{position}"))
        if read.units is not None:
            columns.append(read.units.alias(f"cell_unit{position}"))
        if read.missing_mark:
            body.missing_marks.setdefault(position, read.missing_mark)
        if read.unreadable is not None:
            unreadable[position] = read.unreadable
    rows = pl.DataFrame(columns)
    if not unreadable:
        return rows

    has_words = pl.select(pl.any_horizontal(*unreadable.values())).to_series()
    has_no_value = rows.select(~has_value()).to_series()
    texts = [*chosen.times, *chosen.units]
    headers = repeated_headers(block.filter(has_words & has_no_value), table, chosen.values, texts)
    body.new_headers += [header.line for header in headers if header.changes_columns]
    is_header = block["line"].is_in([header.line for header in headers])
    for position, mask in unreadable.items():
        for line, text in block.filter(mask & ~is_header).select("line", str(position)).rows():
            reason = _CUT_OFF if CUT in text else _HELD_OVER if position in chosen.held else _NOT_A_NUMBER
            body.rejects.append(Reject(line, reason, text.partition(CUT)[0][:200], table.label(position)))
    return rows.filter(~is_header)


def has_value() -> pl.Expr:
    """Return an expression that is true for the rows of a `Body` that hold any number."""
    return pl.any_horizontal(pl.col("^value.*$").is_not_null())


def _proven_mark(block: pl.DataFrame, values: Collection[int]) -> str | None:
    """Find the decimal mark in a block, for a table whose first rows hold whole numbers only."""
    texts = [
        block[str(position)]
        for position in values
        if block[str(position)].dtype == pl.String and block[str(position)].count()
    ]
    return prevailing_mark(cell for cells in texts for cell in cells.filter(cells.str.contains("[.,]")).head(200))
