"""One raw file as timed rows of numbers, still in the file's own units."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from ..schemas.channels import CHANNELS
from ..schemas.errors import Refused
from ..schemas.sources import Context, Input, Source
from ..schemas.units import Unit, find_unit
from .cells.headings import key, split_unit
from .clocks.time_columns import TimeColumns, find_time, no_time
from .clocks.written_times import TimeReader
from .clocks.zones import UTC, stated_zone, to_utc
from .columns.body import Body, read_body
from .columns.finding import locate
from .columns.stated_units import unit_column
from .tables.opening import open_tables
from .tables.rows import Fault
from .tables.table import Table


@dataclass
class Extract:
    """`rows` has line, time, shift_s, repeat and a column for each input. Facet 3's is "facets:3"."""

    rows: pl.DataFrame
    labels: dict[str, str]
    format: str
    faults: list[Fault] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def extract(path: Path, source: Source, context: Context) -> Extract:
    """Raises Refused, with the cause and the remedy, where the file cannot be read without a guess."""
    names = [given.column for given in source.measured.values()] + [*(source.time.column or [])]
    tables = open_tables(path, source, [name for name in names if isinstance(name, str)])
    found, refusals = [], []
    for table in tables:
        try:
            found.append((table, _extract(table, path.name, source, context)))
        except Refused as refusal:
            refusals.append((table, refusal))
    filled = [(table, result) for table, result in found if result.rows.height]
    # A sheet that has the columns but cannot be read must not lose quietly to another.
    rivals = [(table, why) for table, why in refusals if _has_columns(table, source) and not _summary(table, source)]
    if len(filled) + len(rivals) > 1:
        sheets = ", ".join(f'"{table.sheet}"' for table, _ in [*filled, *rivals])
        raise Refused(
            f"the sheets {sheets} all have these columns. Set sheet in {context.settings}, "
            "with one source for each sheet that you want."
        )
    if refusals and not filled and (rivals or not any(table.headings for table, _ in found)):
        table, why = max(rivals or refusals, key=lambda item: len(item[0].layout.body))
        raise Refused(f'sheet "{table.sheet}": {why}' if table.sheet else str(why))
    if not found:
        raise Refused("the workbook has no visible sheet. Name a hidden one with sheet in the source.")
    return (filled or found)[0][1]


def _has_columns(table: Table, source: Source) -> bool:
    try:
        return bool(table.layout.body and _positions(table, source, Context()))
    except Refused:
        return False


def _summary(table: Table, source: Source) -> bool:
    try:
        return find_time(table, source.time, "") is None
    except Refused:
        return True


def _positions(table: Table, source: Source, context: Context) -> dict[str, int]:
    positions = {}
    for name, given in source.measured.items():
        setting = f"channels.{name} in {context.settings}"
        if given.column is not None:
            positions[name] = locate(given.column, table.headings, setting)
            continue
        if given.columns:
            columns = [locate(column, table.headings, setting) for column in given.columns]
        else:
            pattern = re.compile(re.escape(key(given.prefix or "")) + r"(\d+)")
            matches = [pattern.fullmatch(key(split_unit(heading.name)[0])) for heading in table.headings]
            columns = [at for _, at in sorted((int(match[1]), at) for at, match in enumerate(matches) if match)]
        if context.facet_count not in (None, len(columns)):
            raise Refused(
                f"{len(columns)} columns hold facets, but the collector has {context.facet_count}. "
                f"Correct {setting}, or the collector's sectors and bands in lab.toml."
            )
        positions |= {f"{name}:{number}": at for number, at in enumerate(columns, 1)}
    return positions


def _extract(table: Table, file_name: str, source: Source, context: Context) -> Extract:
    if not table.headings:
        return Extract(pl.DataFrame(), {}, table.format)
    positions = _positions(table, source, context)
    if not table.layout.body:
        return Extract(pl.DataFrame(), {}, table.format)
    found = find_time(table, source.time, context.settings)
    optional = not context.needs_time and source.time == type(source.time)()
    if found is None and not optional:
        raise no_time(table, context.settings)
    if optional and found:
        try:  # Finished points need no time, but keep one that can be read in full.
            timed = _read(table, found, positions, file_name, source, context)
            if not any(fault.column is None for fault in timed.faults):
                return timed
        except Refused:
            pass
    return _read(table, None if optional else found, positions, file_name, source, context)


def _read(
    table: Table,
    found: TimeColumns | None,
    positions: dict[str, int],
    file_name: str,
    source: Source,
    context: Context,
) -> Extract:
    unit_columns = {at: other for at in positions.values() if (other := unit_column(table, at)) is not None}
    texts = {f"time{at}": at for at in (found.used if found else [])}
    texts |= {f"unit{at}": at for at in unit_columns.values()}
    shaded = [positions["shaded"]] if "shaded" in positions else []
    body = read_body(table, source, set(positions.values()), texts, shaded)
    for name, at in positions.items():
        channel = name.partition(":")[0]
        stated = {table.headings[at].unit, *body.units[at]}
        if at in unit_columns:
            stated.add(_row_units(body, table, at, unit_columns[at], source.channels[channel]))
        for unit in sorted(filter(None, stated), key=str):
            _check_unit(table.label(at), unit, channel, source.channels[channel], context)
    notes = list(table.notes)
    rows = _timed(body, table, found, file_name, source, context, notes) if found else _untimed(body)
    _check_whole(body, rows, context)
    values = [rows[f"value{at}"].alias(name) for name, at in positions.items()]
    labels = {name: table.label(at) for name, at in positions.items()}
    placed = pl.DataFrame([*(rows[name] for name in ("line", "time", "shift_s")), *values])
    return Extract(placed, labels, table.format, body.faults, notes)


def _check_whole(body: Body, rows: pl.DataFrame, context: Context) -> None:
    last = rows["line"][-1] if rows.height else 0
    if changed := [line for line in body.new_headers if line < last]:
        raise Refused(
            f"line {changed[0]}: a new header puts other columns or units in these places. "
            "Split the file there, so that each part has one header."
        )
    lost = [fault for fault in body.faults if fault.column is None and "still being written" not in fault.reason]
    lost = [fault for fault in lost if not fault.reason.startswith("a summary")]
    if len(lost) > rows.height and (len(lost) > 8 or not rows.height):
        first = min(lost, key=lambda fault: fault.line)
        raise Refused(f'most rows cannot be read. Line {first.line} ("{first.value}"): {first.reason}.')


def _has_value() -> pl.Expr:
    return pl.any_horizontal(pl.col("^value.*$").is_not_null())


def _untimed(body: Body) -> pl.DataFrame:
    rows = body.rows.filter(_has_value())
    kept = set(rows["line"])
    body.faults[:] = [fault for fault in body.faults if fault.column is None or fault.line in kept]
    return rows.with_columns(time=pl.lit(None, UTC), shift_s=pl.lit(0.0))


def _timed(
    body: Body,
    table: Table,
    found: TimeColumns,
    name: str,
    source: Source,
    context: Context,
    notes: list[str],
) -> pl.DataFrame:
    clock = TimeReader(table, found, source.time, name, context.settings).read(body.rows)
    zone = source.time.zone or stated_zone(table, found.columns) or context.site_zone
    own_offsets = clock.utc or clock.offset_s is not None or (clock.counted_from and clock.counted_from.tzinfo)
    if zone is None and not own_offsets:
        if context.needs_zone:
            raise Refused(
                "nothing says which time zone its clock keeps, and the sun's position depends on it. "
                f"Set the site's timezone in lab.toml, or time.zone in {context.settings}."
            )
        notes.append("No time zone is stated, so the times were taken as UTC.")
    if source.time.zone and clock.offset_s is not None:
        notes.append("The rows carry their own offsets from UTC, which were used in place of time.zone.")
    times, remarks = to_utc(clock, zone or "UTC")
    notes += clock.notes + remarks
    if source.time.offset_s:
        times = (times.cast(pl.Int64) + round(source.time.offset_s * 1e6)).cast(UTC)
    rows = pl.DataFrame([*body.rows.get_columns(), times.alias("time")])
    if times.null_count():
        _report_untimed(rows.with_columns(written=clock.written), found, zone, body, context)
        rows = rows.drop_nulls("time")
    stamp, shift_s = source.time.stamp or table.stamp, 0.0
    if stamp != "instant":
        steps = rows.filter(_has_value())["time"].cast(pl.Int64).diff().abs().replace(0, None)
        shift_s = min(float(steps.median() or 0) / 2e6, 3600) * (1 if stamp == "start" else -1)  # pyright: ignore
    return pl.DataFrame([*rows.get_columns(), pl.Series("shift_s", [shift_s]).new_from_index(0, rows.height)])


def _report_untimed(rows: pl.DataFrame, found: TimeColumns, zone: str | None, body: Body, context: Context) -> None:
    """Footers and remarks hold no value and need no report. Every other row without a time gets one."""
    text = pl.concat_str((f"time{at}" for at in found.columns), separator=" ", ignore_nulls=True).str.strip_chars()
    untimed = rows.filter(pl.col("time").is_null())
    lines = set(untimed["line"])
    body.faults[:] = [fault for fault in body.faults if fault.column is None or fault.line not in lines]
    for line, value, written in untimed.filter(_has_value()).select("line", text, "written").rows():
        if written is not None:
            reason = (
                f"this time does not exist in {zone}, whose clocks skip that hour. The logger's clock may keep "
                f'a fixed offset; if so, set time.zone in {context.settings}, for example "+01:00"'
            )
        elif not re.search(r"\d", value or ""):
            reason = "a summary row or a row without a time, not a measurement"
        else:
            reason = f"the time cannot be read. Correct it, or set time.format in {context.settings}"
        body.faults.append(Fault(line, reason, (value or "")[:200]))


def _row_units(body: Body, table: Table, at: int, unit_at: int, given: Input) -> Unit | None:
    """The unit on most rows. Values on rows with another are set aside."""
    cells = body.rows[f"unit{unit_at}"].str.strip_chars()
    counts = cells.filter(body.rows[f"value{at}"].is_not_null()).drop_nulls().value_counts(sort=True)
    units = {text: unit for text, _ in counts.rows() if (unit := find_unit(text))}
    usual = given.declared if given.declared in units.values() else next(iter(units.values()), None)
    if usual is None or (unit_at != at + 1 and (given.declared is None or usual.kind != given.declared.kind)):
        return None  # The unit belongs to another column.
    other = cells.is_in([text for text, unit in units.items() if unit != usual]).fill_null(False)
    for line, value, text in body.rows.filter(other).select("line", f"value{at}", f"unit{unit_at}").rows():
        reason = f"this row is in {text.strip()}, the others in {usual.name}"
        body.faults.append(Fault(line, reason, str(value), table.label(at)))
    body.rows = body.rows.with_columns(body.rows[f"value{at}"].set(other, None))
    return usual


def _check_unit(label: str, stated: Unit, channel: str, given: Input, context: Context) -> None:
    declared, registry = given.declared, CHANNELS[channel]
    if declared is None or given.ignore_file_unit or (stated.name == "deg" and declared.kind == "temperature"):
        return
    rescaled = given.scale != 1 or bool(given.calibrations)
    if stated.kind != declared.kind and rescaled:
        return  # A raw signal with its calibration.
    if stated.kind == declared.kind:
        (factor, zero), (my_factor, my_zero) = registry.conversion(stated), registry.conversion(declared)
        if (factor, zero) == (my_factor, my_zero):
            return
        by_hand = math.isclose(given.scale * my_factor, factor, rel_tol=0.05)
        if by_hand and abs(given.offset * my_factor + my_zero - zero) < 5:
            return
    remedy = f'Set unit = "{stated.name}"' if stated.kind == declared.kind else "Choose another column or set scale"
    raise Refused(
        f'the file gives column "{label}" in {stated.name}, but the settings say {given.unit}. {remedy} for '
        f"channels.{channel} in {context.settings}, or ignore_file_unit = true if the file is wrong."
    )
