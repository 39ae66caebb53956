"""The stretch of time that is a run's, from the columns date, start and end."""

from datetime import date, datetime, time, timedelta
from itertools import combinations
from typing import NamedTuple

from ..cells.dates import read_date
from ..cells.times_of_day import read_clock, split_stamp
from .columns import Column
from .runs_table import RunsTable

Bound = datetime | time | None


class RunTime(NamedTuple):
    """The first and last instant of a run on the site's clock. A time without a date holds on any day."""

    start: Bound = None
    end: Bound = None

    def overlaps(self, other: "RunTime") -> bool:
        return not (_is_at_or_after(self.start, other.end) or _is_at_or_after(other.start, self.end))

    def after(self, others: "list[RunTime]") -> "RunTime":
        """Leave out the first instant if another run ends there: that reading shows what came before it."""
        if self.start is None or self.start not in [other.end for other in others]:
            return self
        return RunTime(self.start.replace(microsecond=self.start.microsecond + 1), self.end)


def _is_at_or_after(start: Bound, end: Bound) -> bool:
    if isinstance(start, datetime) and isinstance(end, datetime):
        return start >= end
    return isinstance(start, time) and isinstance(end, time) and start >= end


def read_run_times(table: RunsTable, columns: list[Column]) -> tuple[dict[int, RunTime], list[str]]:
    """Return each row's stretch of time, and the mistakes in those cells."""
    timed = {column.key: column for column in columns if column.kind == "data" and column.key not in ("file", "sheet")}
    days = _days([split_stamp(text).day for column in timed.values() for text in column.texts.values()])
    times, mistakes = {}, []
    for row in table.rows:
        cells: dict[str, tuple[date | None, time | None]] = {}
        for key, column in timed.items():
            try:
                cells[key] = _day_and_time(column.texts.get(row, ""), days, needs_day=key == "date")
            except ValueError as problem:
                mistakes.append(table.mistake(row, column.heading, str(problem)))
        day = cells.get("date", (None, None))[0]
        (first_day, start), (last_day, end) = (cells.get(key, (None, None)) for key in ("start", "end"))
        first_day = first_day or day
        last_day = last_day or day or (first_day if end else None)
        times[row] = RunTime(
            datetime.combine(first_day, start or time.min) if first_day else start,
            datetime.combine(last_day, end or time.max) if last_day else end,
        )
        if "end" in timed and _is_at_or_after(*times[row]):
            problem = "the run ends before it starts. For a run over midnight, give the end with its date."
            mistakes.append(table.mistake(row, timed["end"].heading, problem))
    return times, mistakes


def _days(texts: list[str]) -> dict[str, date]:
    """Return the dates that leave no doubt, taken together. A spreadsheet saves them in its own order."""
    readings = {text: by_order for text in texts if (by_order := read_date(text))}
    doubtful = [by_order for by_order in readings.values() if "any" not in by_order]
    orders = [order for order in ("dmy", "mdy", "ymd") if all(order in by_order for by_order in doubtful)]
    agree = all(by_order[a] == by_order[b] for by_order in doubtful for a, b in combinations(orders, 2))
    return {
        text: by_order.get("any") or by_order[orders[0]]
        for text, by_order in readings.items()
        if "any" in by_order or (orders and agree)
    }


def _day_and_time(text: str, days: dict[str, date], needs_day: bool) -> tuple[date | None, time | None]:
    day_text, clock_text = split_stamp(text)
    clock = read_clock(clock_text) if clock_text else None
    if day_text not in days and (day_text or (text and needs_day)):
        doubt = "can be read as more than one date" if read_date(day_text) else "is not a date or a time"
        raise ValueError(f'"{text}" {doubt}. Write a date as 2024-06-14, and a time of day as 10:30.')
    if clock_text and (clock is None or clock.offset_s is not None or clock.zone or clock.microseconds >= 86_400e6):
        raise ValueError(f'"{text}" is not a time on the site\'s clock. Write it as 10:30, without a zone.')
    return days.get(day_text), (datetime.min + timedelta(microseconds=clock.microseconds)).time() if clock else None
