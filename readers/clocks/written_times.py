"""A file's time columns as times on the logger's own clock."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta

import polars as pl

from ...schemas.errors import Refused
from ...schemas.sources import Time
from ...schemas.units import find_unit
from ..cells.dates import FIRST_YEAR, LAST_YEAR, dates_in, read_date
from ..cells.headings import key
from ..cells.tidying import tidy
from ..cells.times_of_day import CLOCK_PATTERN, NO_DATE, OTHER_CLOCKS, is_span, read_clock, split_stamp
from ..columns.values import read_numbers
from ..tables.table import Table
from .day_order import order_in, settle
from .time_columns import TimeColumns

HOUR_US, DAY_US = 3_600 * 10**6, 86_400 * 10**6
_STAMP = pl.Datetime("us")
_ISO_FORMATS = {19: "%Y-%m-%d %H:%M:%S", 16: "%Y-%m-%d %H:%M"}


@dataclass
class Clock:
    """Times as written, null where unreadable. `counted_from` is set where they count on from a start."""

    written: pl.Series
    offset_s: pl.Series | None = None
    counted_from: datetime | None = None
    utc: bool = False
    notes: list[str] = field(default_factory=list)


@dataclass
class TimeReader:
    table: Table
    found: TimeColumns
    setting: Time
    file_name: str
    settings: str

    def read(self, rows: pl.DataFrame) -> Clock:
        cells = [rows[f"time{at}"] for at in self.found.columns]
        form = {"text": self._text, "parts": self._parts, "elapsed": self._elapsed}.get(self.found.form)
        clock = (form or self._serial)(cells, rows["line"])
        if self.found.milliseconds is not None:
            extra = self._numbers(rows[f"time{self.found.milliseconds}"]).fill_null(0)
            clock.written = _stamps(clock.written.cast(pl.Int64) + _whole(extra * 1000))
        micro = clock.written.cast(pl.Int64)
        if micro.count() > 1 and not (micro % DAY_US).max() and (micro.diff() == 0).any():
            raise self._dates_only()
        return clock

    def _dates_only(self) -> Refused:
        return Refused(
            f"the time column holds dates but no time of day. Set time.column in {self.settings} to "
            'both columns, as in ["Date", "Time"], with time.format if the clock is written oddly.'
        )

    def _numbers(self, cells: pl.Series) -> pl.Series:
        return read_numbers(cells, self.table.decimal).values.fill_nan(None)

    def _seconds(self, cells: pl.Series, unit_s: float) -> pl.Series:
        """Numbers of a unit, or h:mm:ss with any number of hours."""
        parts = cells.str.extract_groups(r"^\s*(\d+):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*$").struct.unnest()
        hours, minutes, seconds = (part.str.replace(",", ".").cast(pl.Float64) for part in parts)
        return (self._numbers(cells) * unit_s).fill_null(hours * 3600 + minutes * 60 + seconds.fill_null(0))

    def _serial(self, cells: list[pl.Series], _: pl.Series) -> Clock:
        if self.found.form != "excel":
            micro = self._numbers(cells[0]) * (1e6 if self.found.form == "unix" else 1e3)
            return Clock(_stamps(_whole(micro)), utc=True)
        seconds = (self._numbers(cells[0]) - 25_569) * 86_400
        for extra in cells[1:]:
            seconds = seconds.forward_fill() + self._seconds(extra, 86_400)
        # A serial is seldom saved with enough digits for fractions of a second.
        fast = seconds.diff().abs().is_between(0.002, 0.8).sum() > len(seconds) / 2
        return Clock(_stamps(_whole(seconds.round(2 if fast else 0) * 1e6)))

    def _elapsed(self, cells: list[pl.Series], _: pl.Series) -> Clock:
        unit, stated = find_unit(self.setting.elapsed or "s"), self.table.headings[self.found.columns[0]].unit
        assert unit is not None
        if stated and stated.kind == "time" and stated != unit:
            raise Refused(
                f"the time column is in {stated.name}, but time.elapsed says {unit.name}. Correct {self.settings}."
            )
        start = self.setting.start or self._start_in_title()
        micro = _whole(self._seconds(cells[0], unit.factor) * 1e6)
        return Clock(_stamps(micro + _microseconds(start)), counted_from=start)

    def _start_in_title(self) -> datetime:
        for line in self.table.title:
            clock = read_clock(split_stamp(tidy(line))[1] or "")
            if clock and (found := dates_in(tidy(line))):
                return datetime.combine(self._one_date(found), time()) + timedelta(microseconds=clock[0])
        raise Refused(f"no title row says when the elapsed time starts. Set time.start in {self.settings}.")

    def _parts(self, cells: list[pl.Series], _: pl.Series) -> Clock:
        part = dict(zip(self.found.roles, cells, strict=True))
        value = {role: self._numbers(column) for role, column in part.items()}
        year = _whole(value["year"])
        year = year + (year < 100).cast(pl.Int64) * 2000
        others = ("yday",) if "yday" in part else ("month", "day")
        text = pl.select(pl.concat_str(year, *(_whole(value[role]) for role in others), separator=" ")).to_series()
        day = text.str.to_date("%Y %j" if "yday" in part else "%Y %m %d", strict=False)
        if "clock" in part:
            hhmm = value["clock"].set((value["clock"] % 100 >= 60).fill_null(False), None)
            seconds = (hhmm // 100 * 3600 + hhmm % 100 * 60).fill_null(self._seconds(part["clock"], float("nan")))
        else:
            seconds = value["hour"] * 3600 + value.get("minute", 0) * 60
        seconds = (seconds + value.get("second", 0)).fill_nan(None)
        seconds = seconds.set(~seconds.is_between(0, 86_400).fill_null(False), None)
        return Clock(_stamps(day.cast(pl.Int64) * DAY_US + _whole(seconds * 1e6)))

    def _text(self, cells: list[pl.Series], lines: pl.Series) -> Clock:
        for at in self.found.columns:
            if (sample := self.table.sample(at)) and all(is_span(tidy(cell)) for cell in sample[:5]):
                raise Refused(
                    f'its times are spans, such as "{sample[0]}". Keep one end of each, and say which with '
                    f"time.stamp in {self.settings}."
                )
        if len(cells) == 1 and not self.setting.format and (quick := _plain_iso(cells[0])) is not None:
            self._check_half_days(quick.cast(pl.Int64), lines)
            return Clock(quick)
        first, *rest = (_tidied(column) for column in cells)
        dated = None
        if rest:  # People type the date once, on a day's first row.
            dated = first.str.contains(r"\d").fill_null(False)
            first = first.set(~dated, None).forward_fill().set(rest[0].is_null(), None)
        text = pl.select(pl.concat_str(first, *rest, separator=" ")).to_series()
        by_format, text = self._by_format(text)
        if by_format is not None and by_format.null_count() == text.null_count():
            clock = Clock(by_format)
        else:
            clock = self._by_shape(text, lines, midnight_if_bare=not rest)
            clock.written = clock.written if by_format is None else by_format.fill_null(clock.written)
        micro = clock.written.cast(pl.Int64)
        self._check_half_days(micro, lines)
        if dated is not None:
            self._check_forwards((micro.diff() < -HOUR_US).fill_null(False) & ~dated, lines)
        return clock

    def _by_format(self, text: pl.Series) -> tuple[pl.Series | None, pl.Series]:
        pattern = (self.setting.format or "").replace(".%f", "%.f")
        if re.search("%[HI]", pattern) and "%M" not in pattern:
            pattern, text = f"{pattern} %M", text + " 00"
        elif pattern.endswith("%H.%M"):  # A spreadsheet keeps 10.30 as the number 10.3.
            text = text.str.replace(r"(^| )(\d\d?)$", "${1}${2}.0").str.replace(r"(^| )(\d\d?\.\d)$", "${1}${2}0")
        elif pattern.endswith("%H%M"):
            text = text.str.replace(r"(^| )(\d{1,3})$", "${1}000${2}").str.replace(r"(^| )0*(\d{4})$", "${1}${2}")
        if pattern and not any(code in pattern for code in ("%z", "%:z", "%Z", "%f")):
            with suppress(pl.exceptions.PolarsError):
                if "%y" in pattern.lower():
                    return _stamps(text.str.to_datetime(pattern, time_unit="us", strict=False)), text
                if "%d" not in pattern:  # A time of day alone. Its date comes from elsewhere.
                    return None, text.str.to_time(pattern, strict=False).dt.to_string("%T%.f").fill_null(text)
        return None, text

    def _by_shape(self, text: pl.Series, lines: pl.Series, midnight_if_bare: bool) -> Clock:
        if not text.str.contains(":", literal=True).all():
            for pattern, replacement in OTHER_CLOCKS:
                text = text.str.replace(pattern, replacement)
        text = text.str.replace(NO_DATE, "")
        clocks = text.str.extract_all(CLOCK_PATTERN).list.last()
        days = text.str.replace_all(CLOCK_PATTERN, " ").str.replace(r"(?i)\s(uhr|h)$", "").str.strip_chars()
        read = {clock: found for clock in clocks.drop_nulls().unique() if (found := read_clock(clock))}
        micro = _mapped(clocks, {clock: found[0] for clock, found in read.items()})
        zones = {clock: found[1] for clock, found in read.items() if found[1] is not None}
        offsets = _mapped(clocks, zones) if zones else None
        if not read:
            if any(read_date(day) for day in days.drop_nulls().head(20)):
                raise self._dates_only()
            return Clock(_stamps(micro))
        if (days.filter(micro.is_not_null()) == "").sum() * 2 > micro.count():
            return self._time_of_day(micro, offsets, lines, days.drop_nulls().unique().to_list())
        if midnight_if_bare:  # Spreadsheets leave 00:00 out.
            micro = micro.set(clocks.is_null(), 0)

        def runs_through(earlier: str, later: str) -> bool:
            step = micro.filter(days.is_in([earlier, later])).diff().abs().replace(0, None).median()
            ends = micro.filter(days == earlier).max(), micro.filter(days == later).min()
            return isinstance(step, float) and DAY_US - ends[0] + ends[1] <= min(2 * step, 3 * HOUR_US)  # pyright: ignore

        heading = self.table.headings[self.found.columns[0]]
        stated = order_in(self.setting.format or " ".join([heading.name, *heading.aliases[:1]]))
        texts = days.filter(micro.is_not_null()).drop_nulls().unique(maintain_order=True).to_list()
        dates, note = settle(texts, stated, self._clues(), runs_through, self.settings)
        midnights = _mapped(days, {written: _microseconds(day) for written, day in dates.items()})
        return Clock(_stamps(midnights + micro), offsets, notes=[note] if note else [])

    def _clues(self) -> list[str]:
        return dates_in(tidy(" ; ".join([*self.table.title, self.table.sheet or "", self.file_name])))

    def _one_date(self, texts: list[str]) -> date:
        order = order_in(self.setting.format or "")
        days = {settle([text], order, texts, lambda *_: False, self.settings)[0].get(text) for text in texts}
        if len(days) != 1 or (day := days.pop()) is None:
            found = f"its name and title give several dates ({', '.join(texts)})" if texts else "no date is given"
            raise Refused(
                f"the rows hold only a time of day, and {found}. Put the test day alone in the file's name "
                f"(2024-06-14.csv) or in a title row, or set time.start in {self.settings}."
            )
        return day

    def _time_of_day(self, micro: pl.Series, offsets: pl.Series | None, lines: pl.Series, words: list[str]) -> Clock:
        start = self.setting.start
        for at, heading in enumerate(self.table.headings if self.setting.column is None else []):
            if (
                re.fullmatch(r"date|datum|fecha|day|tag|dia|jour", key(heading.name))
                and at not in self.found.columns
                and self.table.sample(at)
            ):
                raise Refused(
                    f'the dates in column "{heading.name}", such as {self.table.sample(at)[0]}, cannot be read. They '
                    "must be Gregorian, with a year. For a single day, set time.column and time.start in "
                    f"{self.settings}."
                )
        between = sorted({found for text in words for found in dates_in(text)} - set(self._clues()))
        if between and (start or self._clues() or len(between) > 1):
            raise Refused(
                f"the rows hold only a time of day, and another date ({between[0]}) stands between them. "
                "Add a date column, or keep one day in each file."
            )
        day = start.date() if start else self._one_date(self._clues() or between)
        self._check_half_days(micro, lines)
        step = micro.forward_fill().diff().fill_null(0)
        newest_first = (step < 0).sum() > max(1, (step > 0).sum())
        self._check_forwards((step > HOUR_US) if newest_first else step.is_between(-18 * HOUR_US, -HOUR_US // 6), lines)
        passed = (step < -18 * HOUR_US).cum_sum().cast(pl.Int64) * DAY_US
        note = (
            "The rows hold only a time of day. Their date was taken from "
            f"{'time.start' if start else 'the name or title'}."
        )
        return Clock(_stamps(micro + passed + _microseconds(day)), offsets, notes=[note])

    def _check_forwards(self, jumps_back: pl.Series, lines: pl.Series) -> None:
        if jumps_back.any():
            raise Refused(
                f"line {lines.filter(jumps_back)[0]}: the time of day jumps back, and no date says whether a new "
                "day began. Give that row its date in a column, or keep one day in each file."
            )

    def _check_half_days(self, micro: pl.Series, lines: pl.Series) -> None:
        step = micro.diff()
        if (step.min() or 0) > -3 * HOUR_US:  # pyright: ignore[reportOperatorIssue]
            return
        hour = micro % DAY_US // HOUR_US
        noon = (step.is_between(-12 * HOUR_US, -3 * HOUR_US) & hour.is_between(1, 7) & (hour.shift() >= 9)).fill_null(
            False
        )
        if noon.any() and not (hour > 12).any():
            raise Refused(
                f"line {lines.filter(noon)[0]}: the clock passes noon and starts again, with no AM or PM. "
                "Save the times on a 24-hour clock, or with AM and PM."
            )


def _plain_iso(cells: pl.Series) -> pl.Series | None:
    first = cells[0] if len(cells) else None
    if not first or len(first) not in _ISO_FORMATS or first[4] != "-":
        return None
    pattern = _ISO_FORMATS[len(first)].replace(" ", "T" if first[10] == "T" else " ")
    stamps = _stamps(cells.str.to_datetime(pattern, time_unit="us", strict=False, cache=False))
    return stamps if stamps.null_count() == cells.null_count() else None


def _tidied(cells: pl.Series) -> pl.Series:
    odd = cells.filter(cells.str.contains(r"""[^ -~]|^\s*['"=]""")).unique()
    if len(odd):
        cells = cells.replace({text: tidy(text) for text in odd})
    return cells.str.strip_chars().replace("", None)


def _mapped(keys: pl.Series, values: dict[str, int]) -> pl.Series:
    if not values:
        return pl.Series([None] * len(keys), dtype=pl.Int64)
    return keys.replace_strict(values, default=None, return_dtype=pl.Int64)


def _whole(values: pl.Series) -> pl.Series:
    return values.round().cast(pl.Int64, strict=False)


def _microseconds(moment: date) -> int:
    naive = moment.replace(tzinfo=None) if isinstance(moment, datetime) else datetime.combine(moment, time())
    return (naive - datetime(1970, 1, 1)) // timedelta(microseconds=1)


def _stamps(values: pl.Series) -> pl.Series:
    """Microseconds or datetimes as datetimes, null outside the years that a test can have."""
    micro = values.cast(pl.Int64)
    wild = (micro < _microseconds(date(FIRST_YEAR, 1, 1))) | (micro > _microseconds(date(LAST_YEAR, 12, 31)))
    return (micro.set(wild.fill_null(False), None) if wild.any() else micro).cast(_STAMP)
