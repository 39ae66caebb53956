"""What a file holds, found with no settings."""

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
from .cells.dates import dates_in
from .cells.headings import lone_unit, split_unit
from .cells.kinds import BLANK, CLOCK, NUMBER, TIMES, WORDS
from .cells.numbers import OVERLOAD, SENTINELS
from .cells.vocabulary import has_meaning, means_only, symbols_matching, words_of
from .clocks.clock import LoggerClock, TimeSource
from .clocks.column_kinds import elapsed_column, has_time_name, sample_values, time_unit_s
from .clocks.faults import check_clock
from .clocks.microseconds import median_of, step_sizes_us
from .clocks.parsing import read_times
from .clocks.selection import find_times
from .clocks.stated_zones import stated_zone
from .clocks.time_columns import TimeColumns
from .clocks.title_dates import stated_start, step_in_title
from .columns.body import Body, ChosenColumns, has_value, read_body
from .columns.long_tables import label_columns, sensors_in
from .columns.units import unit_column
from .columns.values import switch_position
from .tables.opening import Unopened, open_tables
from .tables.table import Table

_SETTINGS_FILE = "campaign.toml"  # Where messages tell the user to put a setting.
_MOST_SENSORS = 200
Remark = TypeVar("Remark", Diagnostic, str)  # A diagnostic, until `reports` has worded it.


@dataclass
class ColumnSummary:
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
class ElapsedColumn:
    """A column of elapsed time, or one that counts samples."""

    column: str | int
    elapsed: str | None  # As time.elapsed takes it, where the file says.
    start: datetime | None  # Where its title or its name says.


@dataclass
class Inspection(Generic[Remark]):
    """What a table holds. `first` and `last` are as written, and `problem` is what stops the times being read."""

    file: str
    format: str
    encoding: str | None
    separator: str | None
    decimal: str | None
    sheet: str | None
    rows: int
    columns: list[ColumnSummary]
    notes: list[Remark]
    first: datetime | None = None
    last: datetime | None = None
    step_s: float | None = None
    zone: str | None = None
    stamp: str = "instant"
    problem: Remark | None = None
    member: str | None = None
    stopwatch: ElapsedColumn | None = None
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


class InspectedFile(NamedTuple):
    inspection: Inspection[Diagnostic]
    traces: list[Trace]


def inspect_file(path: Path, dialect: Dialect | None = None) -> InspectedFile:
    """Describe a file and its columns. Of several sheets or members, the one with the most data is taken."""
    dialect = dialect or Dialect()
    tables = []
    best, best_score = None, -1
    unopened = None
    for table in open_tables(path, dialect, []):
        if isinstance(table, Unopened):
            unopened = Refused(error("part_refused", part=f'member "{table.member}"', cause=table.reason))
        elif table.headings:
            tables.append(table)
            if _data_score(table) > best_score:
                best, best_score = (table, _inspect_table(table, path.name, dialect)), _data_score(table)
    if best is None:
        raise unopened or Refused(error("no_table"))
    table, inspected = best
    others = [other for other in tables if other is not table and other.layout.body]
    sheets = [other for other in others if other.member == table.member]
    inspected.inspection.other_sheets = [other.sheet or "" for other in sheets]
    inspected.inspection.sheets_alike = any(other.headings == table.headings for other in sheets)
    if sheets:
        inspected.inspection.notes.append(info("other_sheets", sheets=inspected.inspection.other_sheets))
    if members := {other.member for other in others} - {table.member}:
        inspected.inspection.notes.append(info("other_members", count=len(members)))
    return inspected


def inspect_sheets(path: Path) -> list[InspectedFile]:
    """Describe each sheet of a workbook, or else the file's one table."""
    sheets = []
    for table in open_tables(path, Dialect(), []):
        if isinstance(table, Unopened) or table.sheet is None or table.member:
            return [inspect_file(path)]
        if table.headings:
            sheets.append(_inspect_table(table, path.name, Dialect()))
    if not sheets:
        raise Refused(error("no_table"))
    return sheets


def _data_score(table: Table) -> int:
    """Score how much data a table holds. Rows count for more than columns, and times for more still."""
    if not table.layout.body:
        return 0
    numbers = len(table.layout.body) * min(len(table.columns_of(NUMBER)), 5)
    return 1 + numbers * (3 if table.columns_of(*TIMES) else 1)


def _inspect_table(table: Table, file_name: str, dialect: Dialect) -> InspectedFile:
    time_columns, problem = None, None
    try:
        time_columns = next(iter(find_times(table, dialect.time, _SETTINGS_FILE)), None) if table.layout.body else None
    except Refused as refusal:
        problem = refusal.diagnostic
    elapsed_position = None if problem else _elapsed_position(table, time_columns)
    times = []
    if time_columns:
        times = time_columns.used
    elif elapsed_position is not None:
        times = [elapsed_position]
    switches = [
        position for position in table.columns_of(WORDS) if None not in map(switch_position, table.sample(position))
    ]
    values = [position for position in (*table.columns_of(NUMBER, BLANK), *switches) if position not in times]
    labels = label_columns(table, [*times, *switches]) if time_columns else []
    units = {
        unit_position for position in values if labels and (unit_position := unit_column(table, position)) is not None
    }
    chosen = ChosenColumns(values, times, units, labels, switches)
    body = read_body(table, dialect, chosen)
    if times:  # As in an ingest, a row with no time, such as one of totals, is no reading.
        body.rows = body.rows.filter(pl.any_horizontal(pl.col(r"^time\d+$").str.contains(r"\d")))
    inspection = Inspection[Diagnostic](
        file=file_name,
        format=table.format,
        encoding=table.encoding,
        separator=table.separator,
        decimal=table.decimal,
        sheet=table.sheet,
        rows=body.rows.filter(has_value()).height if values else 0,
        columns=[_column_summary(table, position, chosen, body) for position in range(len(table.headings))],
        notes=list(table.notes),
        problem=problem,
        member=table.member,
    )
    written = pl.Series(dtype=pl.Datetime("us")).extend_constant(None, body.rows.height)
    if elapsed_position is not None:
        source = TimeSource(table, TimeColumns("elapsed", (elapsed_position,)), Time(), file_name, _SETTINGS_FILE)
        inspection.stopwatch = _describe_elapsed(source)
    elif time_columns:
        source = TimeSource(table, time_columns, dialect.time, file_name, _SETTINGS_FILE, date_rows=body.date_rows)
        try:
            clock = read_times(source, body.rows)
            written = clock.written
            _add_times(inspection, source, clock)
        except Refused as refusal:
            inspection.problem = refusal.diagnostic
    rows = body.rows.with_columns(time=written)
    traces = _traces(table, inspection, rows, chosen)
    if written.count() and not any(trace.where for trace in traces):
        _add_clock_notes(inspection, rows.drop_nulls("time"), table)
    return InspectedFile(inspection, traces)


def _elapsed_position(table: Table, time_columns: TimeColumns | None) -> int | None:
    """Find the column of elapsed time: rising numbers under a time's name, or a count with a rate in the title."""
    position = elapsed_column(table)
    if time_columns:
        if position is None or time_columns.columns[-1] != position or time_columns.form not in ("text", "elapsed"):
            return None
        may_be_time_of_day = table.kinds[position] == CLOCK or (
            time_unit_s(table, position) == 3600
            and (len(time_columns.columns) > 1 or sample_values(table, position)[0] >= 4)
        )
        return position if has_meaning(table.words(position), "elapsed") or not may_be_time_of_day else None
    for candidate in [position] if position is not None else table.columns_of(NUMBER)[:2]:
        values, words = sample_values(table, candidate), table.words(candidate)
        is_named = candidate == position or words in ("ms", "s", "sec") or (words and has_time_name(table, candidate))
        if (is_named or (means_only(words, "index") and step_in_title(table).elapsed)) and values == sorted(
            set(values)
        ):
            return candidate
    return None


def _describe_elapsed(source: TimeSource) -> ElapsedColumn:
    table, (position,) = source.table, source.time_columns.columns
    units = [source.heading.unit, *map(find_unit, reversed(table.words(position).split()))]
    elapsed = next((unit.name for unit in units if unit and unit.kind == "time" and table.words(position) != "d"), None)
    if means_only(table.words(position), "index"):
        elapsed = step_in_title(table).elapsed
    stopwatch = ElapsedColumn(
        _reference(table, position), elapsed or ("s" if table.kinds[position] != NUMBER else None), None
    )
    with suppress(Refused):
        start = stated_start(source)
        stopwatch.start = start.moment if start else None
    return stopwatch


def _reference(table: Table, position: int) -> str | int:
    """Return a column's name, if no other has it, or else its position."""
    name = table.headings[position].name
    return name if name and sum(heading.name == name for heading in table.headings) == 1 else position + 1


def _readings(numbers: pl.Expr) -> pl.Expr:
    return (numbers.abs() < OVERLOAD) & ~numbers.is_in([float(code) for code in SENTINELS])


def _column_summary(table: Table, position: int, chosen: ChosenColumns, body: Body) -> ColumnSummary:
    heading, in_cells = table.headings[position], body.units.get(position) or {None}
    unit = (
        heading.unit
        or min(in_cells, key=lambda unit: abs(unit.factor - 1) if unit else 0)
        or _unit_on_rows(table, position, chosen)
    )
    summary = ColumnSummary(position + 1, heading.name, "text", unit.name if unit else None, heading.aliases)
    if position in chosen.times:
        summary.kind = "time"
    elif position in chosen.values:
        numbers = body.rows.select(pl.col(f"value{position}").filter(_readings(pl.col(f"value{position}")))).to_series()
        summary.kind = "number" if len(numbers) else "empty"
        summary.values = len(numbers)
        summary.low = cast(float | None, numbers.min())
        summary.median = median_of(numbers)
        summary.high = cast(float | None, numbers.max())
    return summary


def _unit_on_rows(table: Table, position: int, chosen: ChosenColumns) -> Unit | None:
    # A number before the time counts the rows, and has no unit.
    if position not in chosen.values or position < max(chosen.times, default=0):
        return None
    unit_position = unit_column(table, position)
    if unit_position is None:
        return None
    return find_unit(table.sample(unit_position)[0])


def _add_times(inspection: Inspection[Diagnostic], source: TimeSource, clock: LoggerClock) -> None:
    times, stated = clock.written.drop_nulls(), stated_zone(source, clock.written)
    inspection.rows = len(times)
    inspection.first = cast(datetime | None, times.min())
    inspection.last = cast(datetime | None, times.max())
    inspection.step_s = median_of(step_sizes_us(times) / 1e6)
    inspection.stamp = source.table.stamp
    inspection.notes += clock.notes
    if source.time_columns.reasons:
        inspection.notes.append(
            info("time_column_seen", column=source.heading.name, reasons=list(source.time_columns.reasons))
        )
    if clock.utc:
        inspection.zone = "UTC"
    elif clock.offset_s is not None or source.time_columns.zone is not None:
        inspection.zone = "on each row"
    else:
        inspection.zone = stated.zone


def _add_clock_notes(inspection: Inspection[Diagnostic], rows: pl.DataFrame, table: Table) -> None:
    """Note the clock's faults, but refuse nothing: with its zone, a clock that steps back may prove sound."""
    try:
        report = check_clock(rows.with_columns(written="time"), False, Context(), table.pc_clock)
    except Refused as refusal:
        inspection.notes.append(warning("refused_unless_zone_explains", cause=refusal.diagnostic))
        return
    rejected = Counter(report.rejected.values())
    inspection.notes += [warning("rows_will_be_rejected", rows=rows, cause=cause) for cause, rows in rejected.items()]
    inspection.notes += report.notes


def _traces(table: Table, inspection: Inspection[Diagnostic], rows: pl.DataFrame, chosen: ChosenColumns) -> list[Trace]:
    numbers = [column for column in inspection.columns if column.kind == "number"]
    sensors = {
        position: names
        for position in chosen.labels
        if (names := sensors_in(table, position, rows[f"label{position}"], rows["time"]))
    }
    label_position = max(sensors, key=lambda position: len(sensors[position]), default=None)
    if label_position is None:
        return [_trace(table, column, rows, chosen) for column in numbers]
    names, label, traces = sensors[label_position], table.label(label_position), []
    inspection.notes.append(info("long_table", column=label, sensors=len(names)))
    numbers = [column for column in numbers if column.position - 1 != label_position]
    for sensor in names[:_MOST_SENSORS]:
        sensor_rows = rows.filter(pl.col(f"label{label_position}").str.strip_chars() == sensor)
        for summary in numbers:
            if len(numbers) == 1 or sensor_rows[f"value{summary.position - 1}"].n_unique() > 1:
                trace = _of_sensor(
                    _trace(table, summary, sensor_rows, chosen), label, sensor, is_only_column=len(numbers) == 1
                )
                if chosen.units:
                    cells = sensor_rows[f"unit{next(iter(chosen.units))}"].drop_nulls()
                    trace.unit = find_unit(cells[0]) if len(cells) else None
                traces.append(trace)
    return [trace for trace in traces if trace.rows.height]


def _of_sensor(trace: Trace, label: str, sensor: str, is_only_column: bool) -> Trace:
    """Name a long table's trace for its sensor. The name of an only column of values says nothing of that."""
    where, words, unit = {label: sensor}, words_of(sensor), split_unit(sensor).unit
    if is_only_column:
        return replace(trace, where=where, name=sensor, words=words, unit=unit)
    name = f"{sensor} {trace.name}"
    return replace(trace, where=where, name=name, words=f"{words} {trace.words}", unit=unit or trace.unit)


def _alias_describes_column(table: Table, summary: ColumnSummary) -> bool:
    """Return whether what stands under or above a column's name says what the column holds.

    A row such as `Date | 2024-06-01` names no group of columns, and a symbol such as Tin needs none.
    """
    if not summary.aliases or lone_unit(summary.aliases[0]):
        return False
    position = summary.position - 1
    below = [cell for row in table.layout.header[1:] for cell in row.cells[position : position + 1]]
    if not table.layout.title or "".join(below).strip():
        return True
    above, words = table.layout.title[-1], words_of(summary.name)
    has_values = bool({NUMBER, *TIMES} & set(above.kinds)) or bool(dates_in(" ; ".join(above.cells)))
    is_symbol = bool(symbols_matching(words)) and _reference(table, position) == summary.name
    return not (has_values or is_symbol)


def _trace(table: Table, summary: ColumnSummary, rows: pl.DataFrame, chosen: ChosenColumns) -> Trace:
    position = summary.position - 1
    name, words = summary.name, words_of(summary.name)
    in_place_of_name = summary.aliases[:2][-1] if summary.aliases else str(summary.position)  # With its group's name.
    if _alias_describes_column(table, summary):
        words = f"{words} {words_of(summary.aliases[0])}" if name else words_of(in_place_of_name)
    readings = rows.select("line", "time", value=f"value{position}").filter(_readings(pl.col("value")))
    unit = find_unit(summary.unit or "")
    return Trace(
        _reference(table, position),
        name or in_place_of_name,
        words.strip(),
        unit,
        readings,
        is_switch=position in chosen.switches,
    )
