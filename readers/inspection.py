"""What a file holds, found with no settings."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import NamedTuple, cast

import polars as pl

from ..schemas.errors import Refused
from ..schemas.sources import Dialect
from ..schemas.units import Unit, find_unit
from .cells.kinds import BLANK, NUMBER, TIMES
from .cells.missing_values import OVERLOAD, SENTINELS
from .clocks.clock import TimeSource
from .clocks.microseconds import median_of, step_sizes_us
from .clocks.reading import read_times
from .clocks.time_columns import find_time
from .clocks.zones import stated_zone
from .columns.body import ChosenColumns, has_value, read_body
from .columns.stated_units import unit_column
from .tables.opening import open_tables
from .tables.table import Table

_SETTINGS_FILE = "campaign.toml"  # Where messages tell the user to put a setting.


@dataclass
class ColumnFacts:
    position: int
    name: str
    kind: str  # time, number, text or empty
    unit: str | None
    aliases: list[str]
    values: int = 0
    low: float | None = None
    median: float | None = None
    high: float | None = None
    drift: float | None = None  # Its usual change in a quarter of an hour, between 9 and 16 o'clock.


@dataclass
class Inspection:
    """`first` and `last` are as the file writes them. `problem` is what would stop the times being read."""

    file: str
    format: str
    encoding: str | None
    separator: str | None
    decimal: str | None
    sheet: str | None
    rows: int
    columns: list[ColumnFacts]
    notes: list[str]
    first: datetime | None = None
    last: datetime | None = None
    step_s: float | None = None
    zone: str | None = None
    stamp: str = "instant"
    problem: str | None = None


class _Promise(NamedTuple):
    """How likely a sheet is to hold the data, compared in this order."""

    has_times: bool
    rows: int
    columns: int


def inspect_file(path: Path, dialect: Dialect | None = None) -> Inspection:
    dialect = dialect or Dialect()
    tables = open_tables(path, dialect, [])
    if not any(table.headings for table in tables):
        raise Refused("it holds no table. Check that this is the logger's export.")
    table = max(tables, key=_promise)
    found = find_time(table, dialect.time, _SETTINGS_FILE) if table.layout.body else None
    times = found.used if found else []
    chosen = ChosenColumns(values=[at for at in table.columns_of(NUMBER, BLANK) if at not in times], times=times)
    rows = read_body(table, dialect, chosen).rows
    inspection = Inspection(
        file=path.name,
        format=table.format,
        encoding=table.encoding,
        separator=table.separator,
        decimal=table.decimal,
        sheet=table.sheet,
        rows=rows.filter(has_value()).height if chosen.values else 0,
        columns=[_column_facts(table, at, chosen, rows) for at in range(len(table.headings))],
        notes=list(table.notes),
    )
    if others := [f'"{other.sheet}"' for other in tables if other is not table and other.layout.body]:
        inspection.notes.append(f"Other sheets with numbers: {', '.join(others)}.")
    if found:
        _add_times(inspection, TimeSource(table, found, dialect.time, path.name, _SETTINGS_FILE), rows)
    return inspection


def _promise(table: Table) -> _Promise:
    return _Promise(bool(table.columns_of(*TIMES)), len(table.layout.body), len(table.headings))


def _column_facts(table: Table, at: int, chosen: ChosenColumns, rows: pl.DataFrame) -> ColumnFacts:
    heading = table.headings[at]
    unit = heading.unit or _unit_on_rows(table, at, chosen)
    facts = ColumnFacts(at + 1, heading.name, "text", unit.name if unit else None, heading.aliases)
    if at in chosen.times:
        facts.kind = "time"
    elif at in chosen.values:
        numbers = rows[f"value{at}"]
        numbers = numbers.filter((numbers.abs() < OVERLOAD) & ~numbers.is_in([float(code) for code in SENTINELS]))
        facts.kind = "number" if len(numbers) else "empty"
        facts.values = len(numbers)
        facts.low = cast(float | None, numbers.min())
        facts.median = median_of(numbers)
        facts.high = cast(float | None, numbers.max())
    return facts


def _unit_on_rows(table: Table, at: int, chosen: ChosenColumns) -> Unit | None:
    # A number before the time counts the rows, and has no unit.
    if at not in chosen.values or at < max(chosen.times, default=0):
        return None
    unit_at = unit_column(table, at)
    if unit_at is None:
        return None
    return find_unit(table.sample(unit_at)[0])


def _add_times(inspection: Inspection, source: TimeSource, rows: pl.DataFrame) -> None:
    try:
        clock = read_times(source, rows)
    except Refused as refusal:
        inspection.problem = str(refusal)
        return
    times = clock.written.drop_nulls()
    inspection.rows = len(times)
    inspection.first = cast(datetime | None, times.min())
    inspection.last = cast(datetime | None, times.max())
    inspection.step_s = median_of(step_sizes_us(times) / 1e6)
    inspection.stamp = source.table.stamp
    for column in (it for it in inspection.columns if it.kind == "number"):
        column.drift = _drift(clock.written, rows[f"value{column.position - 1}"])
    inspection.notes += clock.notes
    if clock.utc:
        inspection.zone = "UTC"
    elif clock.offset_s is not None:
        inspection.zone = "on each row"
    else:
        inspection.zone = stated_zone(source.table, source.found.columns)


def _drift(times: pl.Series, values: pl.Series) -> float | None:
    rows = pl.DataFrame({"time": times, "value": values}).drop_nulls().sort("time")
    quarters = rows.group_by_dynamic("time", every="15m").agg(pl.median("value"))
    minutes = pl.col("time").diff().dt.total_minutes()
    daytime = pl.col("time").dt.hour().is_between(9, 16) & (minutes <= 120)
    return quarters.select((pl.col("value").diff().abs() * 15 / minutes).filter(daytime).median()).item()
