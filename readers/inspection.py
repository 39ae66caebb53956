"""What a file holds, found with no settings."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import cast

import polars as pl

from ..schemas.errors import Refused
from ..schemas.sources import Dialect
from ..schemas.units import find_unit
from .cells.kinds import BLANK, NUMBER, TIMES
from .cells.missing_values import OVERLOAD, SENTINELS
from .clocks.time_columns import find_time
from .clocks.written_times import TimeReader
from .clocks.zones import stated_zone
from .columns.body import read_body
from .columns.stated_units import unit_column
from .tables.opening import open_tables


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


def inspect_file(path: Path, dialect: Dialect | None = None) -> Inspection:
    dialect = dialect or Dialect()
    tables = open_tables(path, dialect, [])
    if not any(table.headings for table in tables):
        raise Refused("it holds no table. Check that this is the logger's export.")
    table = max(tables, key=lambda it: (any(kind in TIMES for kind in it.kinds), len(it.layout.body), len(it.kinds)))
    found = find_time(table, dialect.time, "campaign.toml") if table.layout.body else None
    texts = {f"time{at}": at for at in (found.used if found else [])}
    values = [at for at, usual in enumerate(table.kinds) if usual in (NUMBER, BLANK) and at not in texts.values()]
    rows = read_body(table, dialect, values, texts).rows
    columns = []
    for at, heading in enumerate(table.headings):
        unit = heading.unit
        if (
            unit is None
            and at in values
            and (other := unit_column(table, at)) is not None
            and at > max(texts.values(), default=-1)
        ):
            unit = find_unit(table.sample(other)[0])
        facts = ColumnFacts(at + 1, heading.name, "text", unit and unit.name, heading.aliases)
        if at in texts.values():
            facts.kind = "time"
        elif at in values:
            numbers = rows[f"value{at}"]
            numbers = numbers.filter((numbers.abs() < OVERLOAD) & ~numbers.is_in(list(map(float, SENTINELS))))
            facts.kind, facts.values = "number" if len(numbers) else "empty", len(numbers)
            facts.low, facts.median, facts.high = numbers.min(), numbers.median(), numbers.max()  # pyright: ignore
        columns.append(facts)
    filled = rows.filter(pl.any_horizontal(pl.col("^value.*$").is_not_null())).height if values else 0
    others = [f'"{other.sheet}"' for other in tables if other is not table and other.layout.body]
    notes = table.notes + ([f"Other sheets with numbers: {', '.join(others)}."] if others else [])
    result = Inspection(
        path.name,
        table.format,
        table.encoding,
        table.separator,
        table.decimal,
        table.sheet,
        filled,
        columns,
        notes,
    )
    if found is None:
        return result
    try:
        clock = TimeReader(table, found, dialect.time, path.name, "campaign.toml").read(rows)
    except Refused as refusal:
        result.problem = str(refusal)
        return result
    times = clock.written.drop_nulls()
    steps = times.cast(pl.Int64).diff().abs().replace(0, None) / 1e6
    result.rows, result.step_s = len(times), cast(float | None, steps.median())
    result.first, result.last = cast(tuple[datetime, datetime], (times.min(), times.max()))
    result.zone = (
        "UTC" if clock.utc else "on each row" if clock.offset_s is not None else stated_zone(table, found.columns)
    )
    result.stamp, result.notes = table.stamp, notes + clock.notes
    return result
