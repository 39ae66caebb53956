"""Give each row of a table's body its time in UTC, and account for the rows that have none."""

import re
from datetime import timedelta
from typing import NamedTuple

import polars as pl

from ...schemas.diagnostics import Diagnostic, error, info, warning
from ...schemas.sources import Context
from ...utils.errors import Refused
from ...utils.zones import offset_at, offset_text
from ..cells.numbers import is_garbled_number
from ..columns.body import Body, has_value
from ..tables.rows import Reject
from .checks import check_dates_agree, check_no_stray_months
from .clock import LoggerClock, TimeSource
from .faults import check_clock
from .microseconds import constant, median_of, microseconds_of, step_sizes_us
from .parsing import read_times
from .selection import column_labels
from .stated_zones import StatedZone, stated_zone, zone_column_offsets, zone_in_heading
from .zones import UTC_TIME, line_following_zone, to_utc

_UNSPLIT = r"^\d.*\d[;,|\t] *-?\d.*\d[;,|\t] *-?\d"  # A whole row of numbers in one cell.
_LONGEST_SHIFT_S = 3600.0
_LONGEST_SPAN_SHIFT_S = 7200.0  # A day is derived from the rows within two hours of it.


class TimedRows(NamedTuple):
    """The body's rows with `time`; `shift_s`, from that time to the middle of what the row averages; and `span_s`."""

    rows: pl.DataFrame
    notes: list[Diagnostic]
    clock: Diagnostic | None = None  # Where the times came from.


class _Zone(NamedTuple):
    name: str | None
    origin: Diagnostic
    notes: list[Diagnostic]


def without_times(body: Body) -> TimedRows:
    """Return the rows of finished points, which need no time."""
    rows = body.rows.filter(has_value())
    kept = set(rows["line"])
    kept |= _lines_with_garbled_numbers(body)
    body.rejects = [reject for reject in body.rejects if reject.column is None or reject.line in kept]
    return TimedRows(rows.with_columns(time=pl.lit(None, UTC_TIME), shift_s=0.0, span_s=pl.lit(None, pl.Float64)), [])


def _lines_with_garbled_numbers(body: Body) -> set[int]:
    """Return the lines that are damaged rows, and no remarks, even if none of their values can be read."""
    return {reject.line for reject in body.rejects if reject.column and is_garbled_number(reject.value or "")}


def with_times(body: Body, source: TimeSource, context: Context) -> TimedRows:
    """Give the rows their times in UTC, and keep those with a sound one. Rejects for the others go into `body`."""
    setting, time_columns = source.setting, source.time_columns
    source.date_rows = body.date_rows
    if setting.column is None and "yday" in time_columns.roles:
        check_no_stray_months(source)
    clock = read_times(source, body.rows)
    if setting.column is None:
        check_dates_agree(source, clock.written)
    offset_s = setting.offset_s
    if abs(offset_s) >= 86_400 and not clock.counted_from:  # The zone's rules are those of the corrected date.
        clock.written, offset_s = clock.written + timedelta(seconds=offset_s), 0
    zone = _zone_of(source, clock, body.rows, context)
    times, zone_notes = to_utc(clock, zone.name or "UTC")
    notes = zone.notes + clock.notes + zone_notes
    if offset_s:
        times = (times.cast(pl.Int64) + round(offset_s * 1e6)).cast(UTC_TIME)
    span_s = constant("span_s", None, len(times)) if clock.span_s is None else clock.span_s.alias("span_s")
    rows = body.rows.hstack([times.alias("time"), clock.written.alias("written"), span_s])
    if times.null_count():
        _report_untimed(rows, source, zone.name, body)
        rows = rows.drop_nulls("time")
    if rows.height and not setting.trust:
        corrected = rows
        if offset_s:
            corrected = rows.with_columns(pl.col("written") + timedelta(seconds=offset_s))
        report = check_clock(corrected, clock.counted_from is not None, context, source.table.pc_clock)
        rows = _without_rejected(rows, report.rejected, source, body)
        notes += report.notes
    columns = column_labels(source.table, time_columns)
    if time_columns.reasons:
        notes.insert(0, info("time_column_chosen", columns=columns, reasons=list(time_columns.reasons)))
    return TimedRows(
        _with_shifts(rows, setting.stamp or _stamp_of(source)),
        notes,
        info("clock_columns_and_zone", columns=columns, zone=zone.origin),
    )


def _zone_of(source: TimeSource, clock: LoggerClock, rows: pl.DataFrame, context: Context) -> _Zone:
    """Choose the zone: a row's own offset comes first, then the settings, then what the file states, then the site."""
    setting, site, stated = source.setting, context.site_zone, StatedZone()
    if source.time_columns.zone is not None and clock.offset_s is None:
        in_column = zone_column_offsets(source, rows[f"time{source.time_columns.zone}"])
        if isinstance(in_column, str):
            stated = StatedZone(in_column, info("zone_from_column"))
        elif (
            zone_in_heading(source.table, source.time_columns.columns) is None
        ):  # Or they tell of the place, not the clock.
            clock.offset_s = in_column
    if clock.utc:
        return _Zone("UTC", info("clock_counts_in_utc"), [])
    if not (setting.zone or stated.zone):
        stated = stated_zone(source, clock.written)
    name = setting.zone or stated.zone or site
    if clock.knows_its_offset:
        notes = [info("row_offsets_override_zone")]
        return _Zone(name, info("clock_with_row_offsets"), notes if setting.zone and clock.offset_s is not None else [])
    if name is None:
        if context.needs_zone:
            raise Refused(error("zone_unknown", settings_file=context.settings))
        return _Zone(None, info("clock_taken_as_utc"), [stated.note or warning("zone_taken_as_utc")])
    origin = info("zone_from_settings") if setting.zone else stated.where or info("zone_from_site")
    may_differ = site and "/" not in name and name != site and not setting.trust and not clock.counted_from
    if site and may_differ and (line := line_following_zone(clock.written, rows["line"], site)):
        if setting.zone:
            raise Refused(
                error("clock_follows_site_zone", line=line, site_zone=site, zone=name, settings_file=context.settings)
            )
        return _Zone(
            site,
            info("clock_zone_by_rows", zone=site),
            [warning("site_zone_used", line=line, site_zone=site, zone=name, origin=origin)],
        )
    return _Zone(name, info("clock_zone", zone=name, origin=origin), [stated.note] if stated.note else [])


def _without_rejected(
    rows: pl.DataFrame, reasons: dict[int, Diagnostic], source: TimeSource, body: Body
) -> pl.DataFrame:
    if not reasons:
        return rows
    lost = rows[list(reasons)].select("line", _time_text(source))
    lines = set(lost["line"])
    body.rejects = [reject for reject in body.rejects if reject.line not in lines]
    for (line, text), reason in zip(lost.rows(), reasons.values(), strict=True):
        body.rejects.append(Reject(line, reason, text[:200], routine=True))
    return rows.filter(~pl.col("line").is_in(lines))


def _time_text(source: TimeSource) -> pl.Expr:
    cells = [f"time{position}" for position in source.time_columns.columns]
    return pl.concat_str(cells, separator=" ", ignore_nulls=True).str.strip_chars().fill_null("")


def _stamp_of(source: TimeSource) -> str:
    """Return whether times mark a row's instant, start or end. Weather services call theirs `period_end`."""
    named = re.fullmatch(r"(?:period|interval) (start|end)\w*", source.table.words(source.time_columns.columns[-1]))
    return named[1] if named else source.table.stamp


def _with_shifts(rows: pl.DataFrame, stamp: str) -> pl.DataFrame:
    """Add `shift_s`: half a step, where rows are means that carry the time of their start or end."""
    if rows["span_s"].count():
        half = pl.col("span_s").fill_null(0) / 2
        shift = half.clip(0, _LONGEST_SPAN_SHIFT_S)
        return rows.with_columns(pl.col("time") + pl.duration(seconds=half - shift), shift_s=shift)
    if stamp == "instant":
        return rows.hstack([constant("shift_s", 0.0, rows.height)])
    step_us = median_of(step_sizes_us(rows.filter(has_value())["time"])) or 0.0
    half_step_s = min(step_us / 2e6, _LONGEST_SHIFT_S)
    return rows.with_columns(shift_s=half_step_s if stamp == "start" else -half_step_s)


def _report_untimed(rows: pl.DataFrame, source: TimeSource, zone: str | None, body: Body) -> None:
    """Record a reject for each row without a time, but for footers and remarks, which hold no value."""
    untimed = rows.filter(pl.col("time").is_null())
    lines, time_text = set(untimed["line"]), _time_text(source)
    begins_as_time = time_text.str.contains(r"^\d[^\p{L}]*$") & ~time_text.str.contains(_UNSPLIT)
    is_data = has_value() | pl.col("line").is_in(_lines_with_garbled_numbers(body) & lines)
    is_data |= begins_as_time & pl.col("line").is_in({reject.line for reject in body.rejects} & lines)
    body.rejects = [reject for reject in body.rejects if reject.column is None or reject.line not in lines]
    for line, text in untimed.filter(~is_data, time_text.str.contains(_UNSPLIT)).select("line", time_text).rows():
        reason = error("row_with_other_separator")
        body.rejects.append(Reject(line, reason, text[:200]))
    for line, text, written in untimed.filter(is_data).select("line", time_text, "written").rows():
        routine = False
        if written is not None:
            winter = offset_text(offset_at(str(zone), microseconds_of(written) // 10**6 - 2 * 86_400))
            reason = error("time_skipped_by_zone", zone=str(zone), offset=winter, settings_file=source.settings_file)
        elif re.search(r"\d", text):
            reason = error("unreadable_time", settings_file=source.settings_file)
        else:
            reason = error("row_without_time")
            routine = True
        body.rejects.append(Reject(line, reason, text[:200], routine=routine))
