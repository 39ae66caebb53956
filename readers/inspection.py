"""What a file holds, found with no settings."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar, cast

import polars as pl

from ..schemas.diagnostics import Diagnostic, error, info, warning
from ..schemas.sources import Context, Dialect, Time
from ..schemas.units import Unit, find_unit
from ..utils.errors import Refused
from .cells.headings import lone_unit, split_unit
from .cells.kinds import BLANK, NUMBER, TIMES, WORDS
from .cells.missing_values import OVERLOAD, SENTINELS
from .cells.vocabulary import says, says_only, words_of
from .clocks.choice import elapsed_column, find_times
from .clocks.clock import LoggerClock, TimeSource
from .clocks.microseconds import median_of, step_sizes_us
from .clocks.reading import read_times
from .clocks.soundness import judge_clock
from .clocks.stated_zones import stated_zone
from .clocks.time_columns import TimeColumns, has_time_name, sample_values
from .clocks.title_dates import start_in_title
from .columns.body import Body, ChosenColumns, has_value, read_body
from .columns.long_tables import label_columns, series_in
from .columns.stated_units import unit_column
from .columns.values import switch_position
from .tables.opening import Unopened, open_tables
from .tables.table import Table

_SETTINGS_FILE = "campaign.toml"  # Where messages tell the user to put a setting.
_MOST_SENSORS = 200
Remark = TypeVar("Remark", Diagnostic, str)  # A diagnostic, until `reports` has worded it.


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
class Stopwatch:
    """A column of elapsed time, or one that counts samples."""

    column: str | int
    elapsed: str | None  # As time.elapsed takes it, where the file says.
    start: datetime | None  # Where its title or its name says.


@dataclass
class Inspection(Generic[Remark]):
    """`first` and `last` are as the file writes them. `problem` is what would stop the times being read."""

    file: str
    format: str
    encoding: str | None
    separator: str | None
    decimal: str | None
    sheet: str | None
    rows: int
    columns: list[ColumnFacts]
    notes: list[Remark]
    first: datetime | None = None
    last: datetime | None = None
    step_s: float | None = None
    zone: str | None = None
    stamp: str = "instant"
    problem: Remark | None = None
    member: str | None = None
    stopwatch: Stopwatch | None = None
    other_sheets: list[str] = field(default_factory=list)  # Those with numbers.
    sheets_alike: bool = False  # Another has the same columns.


@dataclass
class Trace:
    """The readings of one column, or of one sensor of a long table."""

    column: str | int  # As the settings can name it.
    name: str
    words: str
    unit: Unit | None
    rows: pl.DataFrame  # `line`, `time` on the logger's clock, and `value`.
    where: dict[str, str] = field(default_factory=dict)
    is_switch: bool = False

    @property
    def values(self) -> pl.Series:
        return self.rows["value"]

    @property
    def low(self) -> float:
        return cast(float, self.values.min())

    @property
    def high(self) -> float:
        return cast(float, self.values.max())

    @property
    def median(self) -> float:
        return cast(float, self.values.median())


class Look(NamedTuple):
    found: Inspection[Diagnostic]
    traces: list[Trace]


def look_at(path: Path, dialect: Dialect | None = None) -> Look:
    """Of several sheets or members, at the one with the most data."""
    dialect = dialect or Dialect()
    tables = []
    best, most = None, -1
    unopened = None
    for table in open_tables(path, dialect, []):
        if isinstance(table, Unopened):
            unopened = Refused(error("part_refused", part=f'member "{table.member}"', cause=table.reason))
        elif table.headings:
            tables.append(table)
            if _promise(table) > most:
                best, most = (table, _look_at_table(table, path.name, dialect)), _promise(table)
    if best is None:
        raise unopened or Refused(error("no_table"))
    table, look = best
    others = [it for it in tables if it is not table and it.layout.body]
    sheets = [it for it in others if it.member == table.member]
    look.found.other_sheets = [it.sheet or "" for it in sheets]
    look.found.sheets_alike = any(it.headings == table.headings for it in sheets)
    if sheets:
        look.found.notes.append(info("other_sheets", sheets=look.found.other_sheets))
    if members := {it.member for it in others} - {table.member}:
        look.found.notes.append(info("other_members", count=len(members)))
    return look


def _promise(table: Table) -> int:
    """Long tables count for more than wide ones, and those with times for more still."""
    if not table.layout.body:
        return 0
    numbers = len(table.layout.body) * min(len(table.columns_of(NUMBER)), 5)
    return 1 + numbers * (3 if table.columns_of(*TIMES) else 1)


def _look_at_table(table: Table, file_name: str, dialect: Dialect) -> Look:
    found, problem = None, None
    try:
        found = next(iter(find_times(table, dialect.time, _SETTINGS_FILE)), None) if table.layout.body else None
    except Refused as refusal:
        problem = refusal.diagnostic
    stopwatch_at = None if problem else _stopwatch_column(table, found)
    times = []
    if found:
        times = found.used
    elif stopwatch_at is not None:
        times = [stopwatch_at]
    switches = [at for at in table.columns_of(WORDS) if None not in map(switch_position, table.sample(at))]
    values = [at for at in (*table.columns_of(NUMBER, BLANK), *switches) if at not in times]
    labels = label_columns(table, [*times, *switches]) if found else []
    units = {unit_at for at in values if labels and (unit_at := unit_column(table, at)) is not None}
    chosen = ChosenColumns(values, times, units, labels, switches)
    body = read_body(table, dialect, chosen)
    inspection = Inspection[Diagnostic](
        file=file_name,
        format=table.format,
        encoding=table.encoding,
        separator=table.separator,
        decimal=table.decimal,
        sheet=table.sheet,
        rows=body.rows.filter(has_value()).height if values else 0,
        columns=[_column_facts(table, at, chosen, body) for at in range(len(table.headings))],
        notes=list(table.notes),
        problem=problem,
        member=table.member,
    )
    written = pl.Series(dtype=pl.Datetime("us")).extend_constant(None, body.rows.height)
    if stopwatch_at is not None:
        source = TimeSource(table, TimeColumns("elapsed", (stopwatch_at,)), Time(), file_name, _SETTINGS_FILE)
        inspection.stopwatch = _stopwatch(source)
    elif found:
        source = TimeSource(table, found, dialect.time, file_name, _SETTINGS_FILE, date_rows=body.date_rows)
        try:
            clock = read_times(source, body.rows)
            written = clock.written
            _add_times(inspection, source, clock)
        except Refused as refusal:
            inspection.problem = refusal.diagnostic
    rows = body.rows.with_columns(time=written)
    traces = _traces(table, inspection, rows, chosen)
    if written.count() and not any(it.where for it in traces):
        _add_verdict(inspection, rows.drop_nulls("time"), table)
    return Look(inspection, traces)


def _stopwatch_column(table: Table, found: TimeColumns | None) -> int | None:
    """Where there is no clock: rising numbers under the name of a time, or a count with a rate in the title."""
    at = elapsed_column(table)
    if found:
        return at if at is not None and found.columns == (at,) and says(table.words(at), "elapsed") else None
    for it in [at] if at is not None else table.columns_of(NUMBER)[:2]:
        values, words = sample_values(table, it), table.words(it)
        is_named = it == at or words in ("ms", "s", "sec") or (words and has_time_name(table, it))
        if (is_named or (says_only(words, "index") and _sample_step(table))) and values == sorted(set(values)):
            return it
    return None


def _sample_step(table: Table) -> str | None:
    match = re.search(
        r"(?i)(?:rate|interval|period|freq\w*|step)\D{0,12}?(\d+(?:[.,]\d+)?) ?(hz|ms|s|min)", " ; ".join(table.title)
    )
    return f"{match[1].replace(',', '.')} {match[2].lower().replace('hz', 'Hz')}" if match else None


def _stopwatch(source: TimeSource) -> Stopwatch:
    table, (at,) = source.table, source.found.columns
    units = [source.heading.unit, *map(find_unit, reversed(table.words(at).split()))]
    elapsed = next((unit.name for unit in units if unit and unit.kind == "time" and table.words(at) != "d"), None)
    if says_only(table.words(at), "index"):
        elapsed = _sample_step(table)
    found = Stopwatch(_reference(table, at), elapsed or ("s" if table.kinds[at] != NUMBER else None), None)
    with suppress(Refused):
        found.start = start_in_title(source)
    return found


def _reference(table: Table, at: int) -> str | int:
    """Its name, if no other column has it, or else its position."""
    name = table.headings[at].name
    return name if name and sum(it.name == name for it in table.headings) == 1 else at + 1


def _readings(numbers: pl.Expr) -> pl.Expr:
    return (numbers.abs() < OVERLOAD) & ~numbers.is_in([float(code) for code in SENTINELS])


def _column_facts(table: Table, at: int, chosen: ChosenColumns, body: Body) -> ColumnFacts:
    heading, in_cells = table.headings[at], body.units.get(at) or {None}
    unit = (
        heading.unit
        or min(in_cells, key=lambda it: abs(it.factor - 1) if it else 0)
        or _unit_on_rows(table, at, chosen)
    )
    facts = ColumnFacts(at + 1, heading.name, "text", unit.name if unit else None, heading.aliases)
    if at in chosen.times:
        facts.kind = "time"
    elif at in chosen.values:
        numbers = body.rows.select(pl.col(f"value{at}").filter(_readings(pl.col(f"value{at}")))).to_series()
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


def _add_times(inspection: Inspection[Diagnostic], source: TimeSource, clock: LoggerClock) -> None:
    times, stated = clock.written.drop_nulls(), stated_zone(source, clock.written)
    inspection.rows = len(times)
    inspection.first = cast(datetime | None, times.min())
    inspection.last = cast(datetime | None, times.max())
    inspection.step_s = median_of(step_sizes_us(times) / 1e6)
    inspection.stamp = source.table.stamp
    inspection.notes += clock.notes
    if source.found.why:
        inspection.notes.append(info("time_column_seen", column=source.heading.name, reasons=list(source.found.why)))
    if clock.utc:
        inspection.zone = "UTC"
    elif clock.offset_s is not None or source.found.zone is not None:
        inspection.zone = "on each row"
    else:
        inspection.zone = stated.zone


def _add_verdict(inspection: Inspection[Diagnostic], rows: pl.DataFrame, table: Table) -> None:
    """Only as notes: with its zone, a clock that steps back may prove sound."""
    try:
        verdict = judge_clock(rows.with_columns(written="time"), False, Context(), table.pc_clock)
    except Refused as refusal:
        inspection.notes.append(warning("refused_unless_zone_explains", cause=refusal.diagnostic))
        return
    rejected = Counter(verdict.rejected.values())
    inspection.notes += [warning("rows_will_be_rejected", rows=rows, cause=cause) for cause, rows in rejected.items()]
    inspection.notes += verdict.notes


def _traces(table: Table, inspection: Inspection[Diagnostic], rows: pl.DataFrame, chosen: ChosenColumns) -> list[Trace]:
    numbers = [it for it in inspection.columns if it.kind == "number"]
    sensors = {at: names for at in chosen.labels if (names := series_in(table, at, rows[f"label{at}"], rows["time"]))}
    label_at = max(sensors, key=lambda at: len(sensors[at]), default=None)
    if label_at is None:
        return [_trace(table, it, rows, chosen) for it in numbers]
    names, label, traces = sensors[label_at], table.label(label_at), []
    inspection.notes.append(info("long_table", column=label, sensors=len(names)))
    numbers = [it for it in numbers if it.position - 1 != label_at]
    for sensor in names[:_MOST_SENSORS]:
        own = rows.filter(pl.col(f"label{label_at}").str.strip_chars() == sensor)
        for facts in numbers:
            if len(numbers) == 1 or own[f"value{facts.position - 1}"].n_unique() > 1:
                trace = _of_sensor(_trace(table, facts, own, chosen), label, sensor, is_only_column=len(numbers) == 1)
                if chosen.units:
                    cells = own[f"unit{next(iter(chosen.units))}"].drop_nulls()
                    trace.unit = find_unit(cells[0]) if len(cells) else None
                traces.append(trace)
    return [it for it in traces if it.rows.height]


def _of_sensor(trace: Trace, label: str, sensor: str, is_only_column: bool) -> Trace:
    """The name of a long table's only column of values says nothing of any one sensor."""
    where, words, unit = {label: sensor}, words_of(sensor), split_unit(sensor).unit
    if is_only_column:
        return replace(trace, where=where, name=sensor, words=words, unit=unit)
    name = f"{sensor} {trace.name}"
    return replace(trace, where=where, name=name, words=f"{words} {trace.words}", unit=unit or trace.unit)


def _trace(table: Table, facts: ColumnFacts, rows: pl.DataFrame, chosen: ChosenColumns) -> Trace:
    at = facts.position - 1
    name, words = facts.name, words_of(facts.name)
    in_place_of_name = facts.aliases[:2][-1] if facts.aliases else str(facts.position)  # With its group's name.
    if facts.aliases and not lone_unit(facts.aliases[0]):  # What stands under the name.
        words = f"{words} {words_of(facts.aliases[0])}" if name else words_of(in_place_of_name)
    own = rows.select("line", "time", value=f"value{at}").filter(_readings(pl.col("value")))
    unit = find_unit(facts.unit or "")
    return Trace(
        _reference(table, at), name or in_place_of_name, words.strip(), unit, own, is_switch=at in chosen.switches
    )
