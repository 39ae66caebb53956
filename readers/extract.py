"""One raw file as timed rows of numbers, still in the file's own units."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import polars as pl

from ..schemas.errors import Refused
from ..schemas.sources import Context, Source, Time
from .clocks.clock import TimeSource
from .clocks.row_times import with_times, without_times
from .clocks.time_columns import find_time, no_time
from .columns.body import Body, ChosenColumns, read_body
from .columns.extras import PREFIX, extra_names, extra_positions
from .columns.finding import channel_of, input_positions
from .columns.stated_units import check_stated_unit, keep_usual_unit, unit_column
from .tables.opening import open_tables
from .tables.rows import Fault
from .tables.table import Table

_FEW_LOST_ROWS = 8  # So few say nothing about the rest, even in a short file.


@dataclass
class Extract:
    """`rows` has line, time, shift_s and a column for each input. Facet 3's is "facets:3"."""

    rows: pl.DataFrame
    labels: dict[str, str]  # What the file calls each input's column.
    format: str
    faults: list[Fault] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class _ReadTable(NamedTuple):
    table: Table
    result: Extract


class _RefusedTable(NamedTuple):
    table: Table
    reason: str


def extract(path: Path, source: Source, context: Context) -> Extract:
    """Raises Refused, with the cause and the remedy, where the file cannot be read without a guess."""
    read = []
    refused = []
    for table in open_tables(path, source, _column_names(source)):
        try:
            read.append(_ReadTable(table, _extract_table(table, path.name, source, context)))
        except Refused as refusal:
            refused.append(_RefusedTable(table, str(refusal)))
    return _the_one_table(read, refused, source, context)


def _column_names(source: Source) -> list[str]:
    columns = [given.column for given in (*source.measured.values(), *source.extra.values())]
    columns += source.time.column or []
    return [column for column in columns if isinstance(column, str)]


def _the_one_table(read: list[_ReadTable], refused: list[_RefusedTable], source: Source, context: Context) -> Extract:
    """A text file has one table. Of a workbook's sheets, only one may hold the data."""
    with_rows = [sheet for sheet in read if sheet.result.rows.height]
    # A sheet that has the columns but cannot be read must not lose quietly to another.
    rivals = [sheet for sheet in refused if _has_columns_and_time(sheet.table, source)]
    if len(with_rows) + len(rivals) > 1:
        names = ", ".join(f'"{sheet.table.sheet}"' for sheet in [*with_rows, *rivals])
        raise Refused(
            f"the sheets {names} all have these columns. Set sheet in {context.settings}, "
            "with one source for each sheet that you want."
        )
    if with_rows:
        return with_rows[0].result
    if rivals:
        raise _refusal(rivals[0])
    awaits_rows = any(sheet.table.headings for sheet in read)  # It has the right header, and nothing under it yet.
    if refused and not awaits_rows:
        raise _refusal(max(refused, key=lambda sheet: len(sheet.table.layout.body)))
    if not read:
        raise Refused("the workbook has no visible sheet. Name a hidden one with sheet in the source.")
    return read[0].result


def _refusal(refused: _RefusedTable) -> Refused:
    if refused.table.sheet:
        return Refused(f'sheet "{refused.table.sheet}": {refused.reason}')
    return Refused(refused.reason)


def _has_columns_and_time(table: Table, source: Source) -> bool:
    """With the columns but no time, a sheet is only a summary."""
    try:
        if not table.layout.body or not input_positions(table.headings, source, Context()):
            return False
        return find_time(table, source.time, "") is not None
    except Refused:
        return False


def _extract_table(table: Table, file_name: str, source: Source, context: Context) -> Extract:
    if not table.headings:
        return Extract(pl.DataFrame(), {}, table.format)
    positions = input_positions(table.headings, source, context) | extra_positions(table, source, context)
    if not table.layout.body:
        return Extract(pl.DataFrame(), {}, table.format)
    found = find_time(table, source.time, context.settings)
    times = TimeSource(table, found, source.time, file_name, context.settings) if found else None
    if context.needs_time or source.time != Time():
        if times is None:
            raise no_time(table, context.settings)
        return _read(table, times, positions, source, context)
    if times:  # Finished points need no time, but keep one that can be read in full.
        with suppress(Refused):
            timed = _read(table, times, positions, source, context)
            if not any(fault.column is None for fault in timed.faults):
                return timed
    return _read(table, None, positions, source, context)


def _read(
    table: Table, times: TimeSource | None, positions: dict[str, int], source: Source, context: Context
) -> Extract:
    body = _read_inputs(table, times.found.used if times else [], positions, source, context)
    rows, time_notes = with_times(body, times, context) if times else without_times(body)
    _check_one_header(body, rows)
    _check_mostly_read(body, rows)
    columns = [rows["line"], rows["time"], rows["shift_s"]]
    columns += [rows[f"value{at}"].alias(name) for name, at in positions.items()]
    labels = {name: table.label(at) for name, at in positions.items()}
    if source.extra:  # All files of a source have the same columns, in one order.
        labels = {name: it for name, it in labels.items() if not name.startswith(PREFIX)}
        labels |= {name: table.label(positions[name]) if name in positions else "" for name in extra_names(source)}
        columns += [
            pl.repeat(None, rows.height, dtype=pl.Float64, eager=True).alias(it) for it in labels if it not in positions
        ]
    return Extract(
        pl.DataFrame(columns).select("line", "time", "shift_s", *labels),
        labels,
        table.format,
        body.faults,
        table.notes + time_notes,
    )


def _read_inputs(
    table: Table, time_columns: list[int], positions: dict[str, int], source: Source, context: Context
) -> Body:
    """The body, once every unit that it states for an input agrees with the settings."""
    unit_columns = {at: other for at in positions.values() if (other := unit_column(table, at)) is not None}
    chosen = ChosenColumns(
        values=set(positions.values()),
        times=time_columns,
        units=unit_columns.values(),
        yes_or_no=[at for name, at in positions.items() if channel_of(name) in ("shaded", "extra")],
    )
    body = read_body(table, source, chosen)
    for name, at in positions.items():
        if (channel := channel_of(name)) == "extra":
            continue
        given = source.channels[channel]
        stated = {table.headings[at].unit, *body.units[at]}
        if at in unit_columns:
            stated.add(keep_usual_unit(body, table, at, unit_columns[at], given.declared))
        for unit in sorted((unit for unit in stated if unit), key=str):
            check_stated_unit(table.label(at), unit, channel, given, context.settings)
    return body


def _check_one_header(body: Body, rows: pl.DataFrame) -> None:
    """A new header does no harm once the last row has been read."""
    last_line = rows["line"][-1] if rows.height else 0
    for line in body.new_headers:
        if line < last_line:
            raise Refused(
                f"line {line}: a new header puts other columns or units in these places. "
                "Split the file there, so that each part has one header."
            )


def _check_mostly_read(body: Body, rows: pl.DataFrame) -> None:
    lost = [fault for fault in body.faults if fault.column is None and not fault.routine]
    if len(lost) > rows.height and (len(lost) > _FEW_LOST_ROWS or not rows.height):
        first = min(lost, key=lambda fault: fault.line)
        raise Refused(f'most rows cannot be read. Line {first.line} ("{first.value}"): {first.reason}.')
