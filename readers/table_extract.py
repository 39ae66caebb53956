"""One table as timed rows of numbers, still in the file's own units."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import polars as pl

from ..schemas.channels import CHANNELS
from ..schemas.diagnostics import Diagnostic, error, info, warning
from ..schemas.sources import Context, Input, Source, Time
from ..schemas.units import Unit
from ..utils.errors import Refused
from .clocks.clock import TimeSource
from .clocks.microseconds import constant
from .clocks.parsing import read_times
from .clocks.row_times import with_times, without_times
from .clocks.selection import column_labels, find_times, no_time_refusal, time_for_column
from .clocks.time_columns import TimeColumns
from .columns.body import Body, ChosenColumns, read_body
from .columns.cell_units import ExpectedUnit
from .columns.long_tables import Where, label_columns, mixed_sensors_refusal, note_on_quality, sensors_in, where_of
from .columns.positions import (
    channel_of,
    check_rows_fill_header,
    extra_input,
    extra_names,
    extra_positions,
    input_positions,
)
from .columns.units import check_stated_unit, is_interval_sum, keep_usual_unit, unit_column, units_in_heading
from .remedies import setting_key
from .revisions import DELIMITED
from .tables.rows import Reject
from .tables.table import Table

_FEW_LOST_ROWS = 8  # So few say nothing about the rest, even in a short file.


@dataclass
class Extract:
    """A file's timed rows, with line, time, shift_s, span_s and a column for each input. Facet 3's is "facets:3".

    Where the inputs have rows of their own, as in a long table, `stream` numbers each kind of row.
    """

    rows: pl.DataFrame
    labels: dict[str, str]  # What the file calls each input's column.
    format: str
    rejects: list[Reject] = field(default_factory=list)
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


class _TableJob(NamedTuple):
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
    """Extract a table's rows. Tables that stand side by side, each with its own time, give an extract each."""
    if not table.headings:
        return [Extract(pl.DataFrame(), {}, table.format)]
    positions = input_positions(table.headings, source, context) | extra_positions(table, source, context)
    if table.reason_if_empty:
        raise Refused(table.reason_if_empty)
    if not table.layout.body:
        return [Extract(pl.DataFrame(), {}, table.format)]
    if table.format == DELIMITED:
        check_rows_fill_header(table, source, context)
    job = _TableJob(table, file_name, source, context)
    _check_calculated(table, list(positions.values()))
    if context.needs_time or source.time != Time():
        return _with_times(job, positions)
    with suppress(Refused):  # Finished points need no time, but keep one that can be read in full.
        timed = _with_times(job, positions)
        if len(timed) == 1 and not any(reject.column is None for reject in timed[0].rejects):
            return timed
    return _streams(job, positions, [])


def _with_times(job: _TableJob, positions: dict[str, int]) -> list[Extract]:
    table, settings = job.table, job.context.settings
    times = find_times(table, job.source.time, settings)
    _check_calculated(table, [position for time in times for position in time.used] or list(table.uncalculated))
    if not times:
        raise no_time_refusal(table, settings)
    return _streams(job, positions, times)


def _check_calculated(table: Table, positions: list[int]) -> None:
    for position in positions:
        if position in table.uncalculated:
            raise Refused(
                error("uncalculated_formulas", line=table.uncalculated[position], column=table.label(position))
            )


def _streams(job: _TableJob, positions: dict[str, int], times: list[TimeColumns]) -> list[Extract]:
    table, streams = job.table, defaultdict(dict)
    for name, position in positions.items():
        where = where_of(job.given(name), table, job.setting(name))
        streams[_Stream(time_for_column(times, position) if times else None, where)][name] = position
    labels = {name: table.label(position) for name, position in positions.items() if channel_of(name) != "extra"}
    # All files of a source have the same inputs, in one order.
    labels |= {name: table.label(positions[name]) if name in positions else "" for name in extra_names(job.source)}
    by_time: dict[TimeColumns | None, list[Extract]] = defaultdict(list)
    for number, (stream, stream_positions) in enumerate(streams.items()):
        part = _read(job, stream, stream_positions, labels)
        if len(streams) > 1:
            part.rows = part.rows.with_columns(stream=pl.lit(number, pl.Int32))
        by_time[stream.time].append(part)
    extracts = [_joined(parts) for parts in by_time.values()]
    if any(stream.where for stream in streams) and not any(part.rows.height or part.rejects for part in extracts):
        raise Refused(error("no_row_matches_where", cause=extracts[0].notes[-1]))
    for time, extract in zip(by_time, extracts, strict=True):
        if time and len(by_time) > 1:
            names = " + ".join(f'"{name}"' for name in column_labels(table, time))
            extract.parts = [f"the table of column {time.columns[-1] + 1}, {names}"]
    return extracts


def _joined(parts: list[Extract]) -> Extract:
    """Join the extracts of a long table. A line that several `where` pick is still one row."""
    if len(parts) == 1:
        return parts[0]
    rows = pl.concat([part.rows for part in parts])
    if rows["line"].n_unique() < rows.height:
        rows = rows.group_by("line", maintain_order=True).agg(pl.all().drop_nulls().first())
    notes = list(dict.fromkeys(note for part in parts for note in part.notes))
    return replace(parts[0], rows=rows, rejects=[reject for part in parts for reject in part.rejects], notes=notes)


def _read(job: _TableJob, stream: _Stream, positions: dict[str, int], labels: dict[str, str]) -> Extract:
    table, _, source, context = job
    body = _read_inputs(job, stream, positions)
    notes = list(table.notes)
    if stream.where and body.rows.is_empty():
        name, (position, _) = next(iter(positions)), stream.where[0]
        seen = ", ".join(dict.fromkeys(cell.strip() for cell in table.sample(position)))
        notes.append(
            warning("where_matches_nothing", setting=job.setting(name), column=table.label(position), cells=seen[:200])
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
    last = next((name for name, position in positions.items() if position == len(table.headings) - 1), None)
    return Extract(
        pl.DataFrame(columns),
        labels,
        table.format,
        body.rejects,
        notes + time_notes,
        clock,
        last_input=last if table.separator else None,
    )


def _read_inputs(job: _TableJob, stream: _Stream, positions: dict[str, int]) -> Body:
    """Read the inputs' columns, and check every unit that the file states for them against the settings."""
    table, _, source, context = job
    unit_columns = {
        position: other for position in positions.values() if (other := unit_column(table, position)) is not None
    }
    times = stream.time.used if stream.time else []
    taken = [*times, *positions.values(), *unit_columns.values(), *(position for position, _ in stream.where)]
    chosen = ChosenColumns(
        values=set(positions.values()),
        times=times,
        units=unit_columns.values(),
        labels=label_columns(table, taken) if times and "facet" not in source.channels else (),
        switches=[position for name, position in positions.items() if _may_be_switch(channel_of(name))],
        held=[position for name, position in positions.items() if job.given(name).hold],
        expected_units={position: _expected_unit(job.given(name)) for name, position in positions.items()},
        where=stream.where,
    )
    body = read_body(table, source, chosen)
    marks = body.missing_marks.items()
    table.notes += [info("missing_value_mark", mark=mark, column=table.label(position)) for position, mark in marks]
    _check_calculated(table, taken)  # A large sheet shows its later formulas only now.
    for name, position in positions.items():
        if (channel := channel_of(name)) == "extra":
            continue
        given = source.channels[channel]
        heading = table.headings[position]
        stated: set[Unit | str | None] = {*units_in_heading(heading, given), *body.units[position]}
        if position in unit_columns:
            stated.add(keep_usual_unit(body, table, position, unit_columns[position], given.declared))
        if given.declared in body.units[position] and len(body.units[position]) > 1 and not given.ignore_file_unit:
            names = sorted(unit.name for unit in body.units[position])
            raise Refused(error("cells_in_several_units", column=table.label(position), units=names))
        for unit in sorted((unit for unit in stated if unit), key=str):
            check_stated_unit(heading, table.label(position), unit, channel, given, context.settings)
        if given.counter is True and is_interval_sum(heading):
            raise Refused(
                error("interval_sum_taken_for_total", column=table.label(position), setting=job.setting(name))
            )
    return body


def _may_be_switch(channel: str) -> bool:
    return channel in ("shaded", "extra") or CHANNELS[channel].kind in ("mass flow", "volume flow")


def _expected_unit(given: Input) -> ExpectedUnit:
    """Return the unit of a column's plain numbers, and whether cells that state another are converted to it.

    A temperature in another scale may be a difference, so it is never converted.
    """
    unit, is_plain = given.declared, given.scale == 1 and not (given.ignore_file_unit or given.calibrations)
    return ExpectedUnit(unit, unit.kind != "temperature") if unit and is_plain else ExpectedUnit()


def _check_one_sensor(job: _TableJob, body: Body, times: TimeSource, name: str) -> None:
    varying = [
        column for column in body.rows.columns if column.startswith("label") and body.rows[column].n_unique() > 1
    ]
    if varying and not job.source.time.trust:
        written = read_times(replace(times, date_rows=body.date_rows), body.rows).written
        for column in varying:
            position = int(column.removeprefix("label"))
            if names := sensors_in(job.table, position, body.rows[column], written):
                raise mixed_sensors_refusal(job.table, position, names, job.setting(name))


def _check_one_header(body: Body, rows: pl.DataFrame) -> None:
    """Refuse a new header that changes the columns before the last row."""
    last_line = rows["line"][-1] if rows.height else 0
    for line in body.new_headers:
        if line < last_line:
            raise Refused(error("header_changes", line=line))


def _check_mostly_read(body: Body, rows: pl.DataFrame) -> None:
    lost = [reject for reject in body.rejects if reject.column is None and not reject.routine]
    if len(lost) > rows.height and (len(lost) > _FEW_LOST_ROWS or not rows.height):
        first = min(lost, key=lambda reject: reject.line)
        raise Refused(error("most_rows_unreadable", line=first.line, value=str(first.value), cause=first.reason))
