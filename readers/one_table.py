"""One table as timed rows of numbers, still in the file's own units."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import polars as pl

from ..schemas.channels import CHANNELS
from ..schemas.diagnostics import Diagnostic, error, warning
from ..schemas.sources import Context, Input, Source, Time
from ..schemas.units import Unit
from ..utils.errors import Refused
from .clocks.choice import find_times, names_of, no_time, time_of
from .clocks.clock import TimeSource
from .clocks.microseconds import constant
from .clocks.reading import read_times
from .clocks.row_times import with_times, without_times
from .clocks.time_columns import TimeColumns
from .columns.body import Body, ChosenColumns, read_body
from .columns.extras import extra_input, extra_names, extra_positions
from .columns.finding import channel_of, check_rows_fill_header, input_positions
from .columns.long_tables import Where, label_columns, mixed_sensors, note_on_quality, series_in, where_of
from .columns.stated_units import check_stated_unit, keep_usual_unit, unit_column
from .remedies import setting_key
from .revisions import DELIMITED
from .tables.rows import Fault
from .tables.table import Table

_FEW_LOST_ROWS = 8  # So few say nothing about the rest, even in a short file.


@dataclass
class Extract:
    """`rows` has line, time, shift_s, span_s and a column for each input. Facet 3's is "facets:3".

    Where the inputs have rows of their own, as in a long table, `stream` numbers each kind of row.
    """

    rows: pl.DataFrame
    labels: dict[str, str]  # What the file calls each input's column.
    format: str
    faults: list[Fault] = field(default_factory=list)
    notes: list[Diagnostic] = field(default_factory=list)
    clock: Diagnostic | None = None  # Where its times came from.
    parts: list[str] = field(default_factory=list)  # The places of the tables that it was read from.
    last_input: str | None = None  # The one that ends each line of text, where a power failure can cut it.
    # Where the outcome depended on the PC's clock: the earliest time, since 1970, at which it could be another.
    recheck_after_us: int | None = None


class _Stream(NamedTuple):
    """Inputs that share their rows and their time."""

    time: TimeColumns | None
    where: Where


class _Job(NamedTuple):
    table: Table
    file_name: str
    source: Source
    context: Context

    def given(self, name: str) -> Input:
        if channel_of(name) == "extra":
            _, given = extra_input(self.source, name)
            return given
        return self.source.channels[channel_of(name)]

    def setting(self, name: str) -> Diagnostic:
        channel = channel_of(name)
        key = "extra" if channel == "extra" else f"channels.{channel}"
        return setting_key(key, self.context.settings)


def read_table(table: Table, file_name: str, source: Source, context: Context) -> list[Extract]:
    """Several where tables stand side by side, each with a time of its own."""
    if not table.headings:
        return [Extract(pl.DataFrame(), {}, table.format)]
    positions = input_positions(table.headings, source, context) | extra_positions(table, source, context)
    if not table.layout.body:
        return [Extract(pl.DataFrame(), {}, table.format)]
    if table.format == DELIMITED:
        check_rows_fill_header(table, source, context)
    job = _Job(table, file_name, source, context)
    _check_calculated(table, list(positions.values()))
    if context.needs_time or source.time != Time():
        return _with_times(job, positions)
    with suppress(Refused):  # Finished points need no time, but keep one that can be read in full.
        timed = _with_times(job, positions)
        if len(timed) == 1 and not any(fault.column is None for fault in timed[0].faults):
            return timed
    return _streams(job, positions, [])


def _with_times(job: _Job, positions: dict[str, int]) -> list[Extract]:
    table, settings = job.table, job.context.settings
    found = find_times(table, job.source.time, settings)
    _check_calculated(table, [at for it in found for at in it.used] or list(table.uncalculated))
    if not found:
        raise no_time(table, settings)
    return _streams(job, positions, found)


def _check_calculated(table: Table, positions: list[int]) -> None:
    for at in positions:
        if at in table.uncalculated:
            raise Refused(error("uncalculated_formulas", line=table.uncalculated[at], column=table.label(at)))


def _streams(job: _Job, positions: dict[str, int], times: list[TimeColumns]) -> list[Extract]:
    table, streams = job.table, defaultdict(dict)
    for name, at in positions.items():
        where = where_of(job.given(name), table, job.setting(name))
        streams[_Stream(time_of(times, at) if times else None, where)][name] = at
    labels = {name: table.label(at) for name, at in positions.items() if channel_of(name) != "extra"}
    # All files of a source have the same inputs, in one order.
    labels |= {name: table.label(positions[name]) if name in positions else "" for name in extra_names(job.source)}
    by_time: dict[TimeColumns | None, list[Extract]] = defaultdict(list)
    for number, (stream, own) in enumerate(streams.items()):
        found = _read(job, stream, own, labels)
        if len(streams) > 1:
            found.rows = found.rows.with_columns(stream=pl.lit(number, pl.Int32))
        by_time[stream.time].append(found)
    extracts = [_joined(parts) for parts in by_time.values()]
    if any(stream.where for stream in streams) and not any(it.rows.height or it.faults for it in extracts):
        raise Refused(error("no_row_matches_where", cause=extracts[0].notes[-1]))
    for time, extract in zip(by_time, extracts, strict=True):
        if time and len(by_time) > 1:
            names = " + ".join(f'"{name}"' for name in names_of(table, time))
            extract.parts = [f"the table of column {time.columns[-1] + 1}, {names}"]
    return extracts


def _joined(parts: list[Extract]) -> Extract:
    """A line that several `where` pick is still one row."""
    if len(parts) == 1:
        return parts[0]
    rows = pl.concat([it.rows for it in parts])
    if rows["line"].n_unique() < rows.height:
        rows = rows.group_by("line", maintain_order=True).agg(pl.all().drop_nulls().first())
    notes = list(dict.fromkeys(note for it in parts for note in it.notes))
    return replace(parts[0], rows=rows, faults=[fault for it in parts for fault in it.faults], notes=notes)


def _read(job: _Job, stream: _Stream, positions: dict[str, int], labels: dict[str, str]) -> Extract:
    table, _, source, context = job
    body = _read_inputs(job, stream, positions)
    notes = list(table.notes)
    if stream.where and body.rows.is_empty():
        name, (at, _) = next(iter(positions)), stream.where[0]
        seen = ", ".join(dict.fromkeys(cell.strip() for cell in table.sample(at)))
        notes.append(
            warning("where_matches_nothing", setting=job.setting(name), column=table.label(at), cells=seen[:200])
        )
    if stream.time and (body.rows.height or not stream.where):
        times = TimeSource(table, stream.time, source.time, job.file_name, context.settings, context.site_zone)
        _check_one_sensor(job, body, times, next(iter(positions)))
        rows, time_notes, clock = with_times(body, times, context)
    else:
        rows, time_notes, clock = without_times(body)
    for label in (name for name in rows.columns if name.startswith("label")):
        notes += note_on_quality(table, int(label.removeprefix("label")), rows[label])
    _check_one_header(body, rows)
    _check_mostly_read(body, rows)
    columns = [rows[name] for name in ("line", "time", "shift_s", "span_s")]
    for name in labels:
        if name in positions:
            columns.append(rows[f"value{positions[name]}"].alias(name))
        else:
            columns.append(constant(name, None, rows.height))
    last = next((name for name, at in positions.items() if at == len(table.headings) - 1), None)
    return Extract(
        pl.DataFrame(columns),
        labels,
        table.format,
        body.faults,
        notes + time_notes,
        clock,
        last_input=last if table.separator else None,
    )


def _read_inputs(job: _Job, stream: _Stream, positions: dict[str, int]) -> Body:
    """The body, once every unit that it states for an input agrees with the settings."""
    table, _, source, context = job
    unit_columns = {at: other for at in positions.values() if (other := unit_column(table, at)) is not None}
    times = stream.time.used if stream.time else []
    taken = [*times, *positions.values(), *unit_columns.values(), *(at for at, _ in stream.where)]
    chosen = ChosenColumns(
        values=set(positions.values()),
        times=times,
        units=unit_columns.values(),
        labels=label_columns(table, taken) if times and "facet" not in source.channels else (),
        switches=[at for name, at in positions.items() if _may_be_switch(channel_of(name))],
        wanted_units={at: unit for name, at in positions.items() if (unit := _unit_for_cells(job.given(name)))},
        where=stream.where,
    )
    body = read_body(table, source, chosen)
    _check_calculated(table, taken)  # A large sheet shows its later formulas only now.
    for name, at in positions.items():
        if (channel := channel_of(name)) == "extra":
            continue
        given = source.channels[channel]
        stated = {table.headings[at].unit, *body.units[at]}
        if at in unit_columns:
            stated.add(keep_usual_unit(body, table, at, unit_columns[at], given.declared))
        if given.declared in body.units[at] and len(body.units[at]) > 1 and not given.ignore_file_unit:
            names = sorted(unit.name for unit in body.units[at])
            raise Refused(error("cells_in_several_units", column=table.label(at), units=names))
        for unit in sorted((unit for unit in stated if unit), key=str):
            check_stated_unit(table.label(at), unit, channel, given, context.settings)
    return body


def _may_be_switch(channel: str) -> bool:
    return channel in ("shaded", "extra") or CHANNELS[channel].kind in ("mass flow", "volume flow")


def _unit_for_cells(given: Input) -> Unit | None:
    """Only a prefix is converted. A temperature in another scale may be a difference, and is refused."""
    unit, is_plain = given.declared, given.scale == 1 and not (given.ignore_file_unit or given.calibrations)
    return unit if unit and is_plain and unit.kind != "temperature" else None


def _check_one_sensor(job: _Job, body: Body, times: TimeSource, name: str) -> None:
    varying = [it for it in body.rows.columns if it.startswith("label") and body.rows[it].n_unique() > 1]
    if varying and not job.source.time.trust:
        written = read_times(replace(times, date_rows=body.date_rows), body.rows).written
        for column in varying:
            at = int(column.removeprefix("label"))
            if names := series_in(job.table, at, body.rows[column], written):
                raise mixed_sensors(job.table, at, names, job.setting(name))


def _check_one_header(body: Body, rows: pl.DataFrame) -> None:
    """A new header does no harm once the last row has been read."""
    last_line = rows["line"][-1] if rows.height else 0
    for line in body.new_headers:
        if line < last_line:
            raise Refused(error("header_changes", line=line))


def _check_mostly_read(body: Body, rows: pl.DataFrame) -> None:
    lost = [fault for fault in body.faults if fault.column is None and not fault.routine]
    if len(lost) > rows.height and (len(lost) > _FEW_LOST_ROWS or not rows.height):
        first = min(lost, key=lambda fault: fault.line)
        raise Refused(error("most_rows_unreadable", line=first.line, value=str(first.value), cause=first.reason))
