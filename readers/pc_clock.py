"""The PC's clock, as far as reading a file depends on it."""

import time
from datetime import date, datetime


class PcClock:
    """Answers questions about the present time, and records the earliest time at which an answer would change."""

    def __init__(self) -> None:
        self.now_us = int(time.time() * 1e6)
        self.recheck_after_us: int | None = None

    def has_reached(self, moment_us: int) -> bool:
        if moment_us > self.now_us:
            self.recheck_after_us = min(moment_us, self.recheck_after_us or moment_us)
        return moment_us <= self.now_us

    def has_reached_day(self, day: date) -> bool:
        """Return whether that day has begun in the PC's own zone."""
        if day <= date.fromtimestamp(self.now_us / 1e6):  # Windows has no timestamps for days around 1970.
            return True
        return self.has_reached(int(datetime(day.year, day.month, day.day).timestamp()) * 10**6)
