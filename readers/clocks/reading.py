"""Read a table's time columns, in whichever form they have, as times on the logger's own clock."""

import polars as pl

from .checks import check_has_time_of_day
from .clock import LoggerClock, TimeSource
from .numeric_times import plus_milliseconds, read_elapsed, read_excel, read_parts, read_unix
from .written_times import read_written


def read_times(source: TimeSource, rows: pl.DataFrame) -> LoggerClock:
    """`rows` are those of a `Body`."""
    found = source.found
    cells = [rows[f"time{at}"] for at in found.columns]
    match found.form:
        case "text":
            ends = None if found.end is None else rows[f"time{found.end}"]
            clock = read_written(source, cells, ends, rows["line"])
        case "parts":
            clock = read_parts(source, cells, rows["line"])
        case "elapsed":
            clock = read_elapsed(source, cells[0])
        case "excel":
            clock = read_excel(source, cells)
        case "unix":
            clock = read_unix(source, cells[0])
    if found.milliseconds is not None:
        clock.written = plus_milliseconds(source, clock.written, rows[f"time{found.milliseconds}"])
    check_has_time_of_day(clock.written, source.settings_file)
    return clock
