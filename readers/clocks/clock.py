"""The input and the output of the time parsers."""

from dataclasses import dataclass, field
from datetime import datetime

import polars as pl

from ...schemas.diagnostics import Diagnostic
from ...schemas.sources import Time
from ..cells.headings import Heading
from ..columns.non_data_rows import DateRow
from ..tables.table import Table
from .time_columns import TimeColumns


@dataclass
class TimeSource:
    """A table's time columns, and all else that may say what they mean."""

    table: Table
    time_columns: TimeColumns
    setting: Time
    file_name: str
    settings_file: str  # Named in messages.
    site_zone: str | None = None
    date_rows: list[DateRow] = field(default_factory=list)
    given_format: str | None = None  # time.format as the user wrote it, where `setting` has another.

    @property
    def heading(self) -> Heading:
        """The heading of the first time column."""
        return self.table.headings[self.time_columns.columns[0]]


@dataclass
class LoggerClock:
    """Each row's time on the logger's own clock."""

    written: pl.Series  # Null where unreadable.
    offset_s: pl.Series | None = None  # From UTC, where rows state their own.
    counted_from: datetime | None = None  # Where the rows hold the time elapsed since a start.
    utc: bool = False
    notes: list[Diagnostic] = field(default_factory=list)
    span_s: pl.Series | None = None  # Where each row is a mean over so long, from its time on.

    @property
    def knows_its_offset(self) -> bool:
        """Whether it can be turned into UTC with no zone."""
        start_has_offset = self.counted_from is not None and self.counted_from.tzinfo is not None
        return self.utc or self.offset_s is not None or start_has_offset
