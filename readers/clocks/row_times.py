"""Give each row of a table's body its time in UTC, and account for the rows that have none."""

import re
from typing import NamedTuple

import polars as pl

from ...schemas.errors import Refused
from ...schemas.sources import Context
from ..columns.body import Body, has_value
from ..tables.rows import Fault
from .clock import TimeSource
from .microseconds import median_of, step_sizes_us
from .reading import read_times
from .zones import UTC_TIME, stated_zone, to_utc

_UNSPLIT = r"^\d.*\d[;,|\t] *-?\d.*\d[;,|\t] *-?\d"  # A whole row of numbers in one cell.
_LONGEST_SHIFT_S = 3600.0


class TimedRows(NamedTuple):
    """The body's rows with `time`, and with `shift_s`: from that time to the middle of what the row averages."""

    rows: pl.DataFrame
    notes: list[str]


def without_times(body: Body) -> TimedRows:
    """Finished points, which need no time."""
    rows = body.rows.filter(has_value())
    kept = set(rows["line"])
    body.faults = [fault for fault in body.faults if fault.column is None or fault.line in kept]
    return TimedRows(rows.with_columns(time=pl.lit(None, UTC_TIME), shift_s=pl.lit(0.0)), [])


def with_times(body: Body, source: TimeSource, context: Context) -> TimedRows:
    """The rows that have a time. Faults for the others go into `body`."""
    setting = source.setting
    clock = read_times(source, body.rows)
    zone = setting.zone or stated_zone(source.table, source.found.columns) or context.site_zone
    notes = []
    if zone is None and not clock.knows_its_offset:
        if context.needs_zone:
            raise Refused(
                "nothing says which time zone its clock keeps, and the sun's position depends on it. "
                f"Set the site's timezone in lab.toml, or time.zone in {context.settings}."
            )
        notes.append("No time zone is stated, so the times were taken as UTC.")
    if setting.zone and clock.offset_s is not None:
        notes.append("The rows carry their own offsets from UTC, which were used in place of time.zone.")
    times, zone_notes = to_utc(clock, zone or "UTC")
    if setting.offset_s:
        times = (times.cast(pl.Int64) + round(setting.offset_s * 1e6)).cast(UTC_TIME)
    rows = body.rows.hstack([times.alias("time")])
    if times.null_count():
        _report_untimed(rows.with_columns(written=clock.written), source, zone, body)
        rows = rows.drop_nulls("time")
    shift_s = _shift_s(rows, setting.stamp or source.table.stamp)
    rows = rows.with_columns(pl.Series("shift_s", [shift_s]).new_from_index(0, rows.height))
    return TimedRows(rows, notes + clock.notes + zone_notes)


def _shift_s(rows: pl.DataFrame, stamp: str) -> float:
    """Half a step, where rows are means that carry the time of their start or end."""
    if stamp == "instant":
        return 0.0
    step_us = median_of(step_sizes_us(rows.filter(has_value())["time"])) or 0.0
    half_step_s = min(step_us / 2e6, _LONGEST_SHIFT_S)
    return half_step_s if stamp == "start" else -half_step_s


def _report_untimed(rows: pl.DataFrame, source: TimeSource, zone: str | None, body: Body) -> None:
    """Footers and remarks hold no value and need no report. Every other row without a time gets one."""
    untimed = rows.filter(pl.col("time").is_null())
    lines = set(untimed["line"])
    body.faults = [fault for fault in body.faults if fault.column is None or fault.line not in lines]
    time_cells = [f"time{at}" for at in source.found.columns]
    time_text = pl.concat_str(time_cells, separator=" ", ignore_nulls=True).str.strip_chars().fill_null("")
    for line, text in untimed.filter(~has_value(), time_text.str.contains(_UNSPLIT)).select("line", time_text).rows():
        reason = "its values are not separated as in the rest of the file. Put such rows in a file of their own"
        body.faults.append(Fault(line, reason, text[:200]))
    for line, text, written in untimed.filter(has_value()).select("line", time_text, "written").rows():
        routine = False
        if written is not None:
            reason = (
                f"this time does not exist in {zone}, whose clocks skip that hour. The logger's clock may keep "
                f'a fixed offset; if so, set time.zone in {source.settings_file}, for example "+01:00"'
            )
        elif re.search(r"\d", text):
            reason = f"the time cannot be read. Correct it, or set time.format in {source.settings_file}"
        else:
            reason = "a summary row or a row without a time, not a measurement"
            routine = True
        body.faults.append(Fault(line, reason, text[:200], routine=routine))
