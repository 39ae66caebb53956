"""Read a table's time columns, in whichever form they have, as times on the logger's own clock."""

import polars as pl

from .checks import check_has_time_of_day
from .clock import LoggerClock, TimeSource
from .digit_stamps import read_digit_stamps
from .numeric_times import plus_milliseconds, read_excel, read_parts, read_unix
from .stopwatches import is_stopwatch, read_elapsed
from .text_times import read_text_times


def read_times(source: TimeSource, rows: pl.DataFrame) -> LoggerClock:
    """Read the time columns of a `Body`'s rows with the parser for their form."""
    time_columns = source.time_columns
    cells = [rows[f"time{position}"] for position in time_columns.columns]
    match time_columns.form:
        case "text" if time_columns.end is None and is_stopwatch(source, cells[-1]):
            clock = read_elapsed(source, time_columns.columns[-1], cells[-1])
        case "text":
            ends = None if time_columns.end is None else rows[f"time{time_columns.end}"]
            clock = read_text_times(source, cells, ends, rows["line"])
        case "parts":
            clock = read_parts(source, cells, rows["line"])
        case "elapsed":
            clock = read_elapsed(source, time_columns.columns[0], cells[0])
        case "excel":
            clock = read_excel(source, cells)
        case "digits":
            clock = read_digit_stamps(source, cells[0])
        case "unix":
            clock = read_unix(source, cells[0])
    if time_columns.milliseconds is not None:
        clock.written = plus_milliseconds(source, clock.written, rows[f"time{time_columns.milliseconds}"])
    check_has_time_of_day(clock.written, source.settings_file)
    return clock
