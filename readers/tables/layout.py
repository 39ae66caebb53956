"""Find a table among the first rows of a file by its shape, in any language."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import lru_cache

from ...schemas.sources import Dialect
from ..cells.headings import lone_unit
from ..cells.kinds import BLANK, NUMBER, TIMES, WORDS, kind
from ..cells.numbers import is_garbled_number
from .rows import Row, filled_length

SAMPLE_ROWS = 24  # The rows that show what each column holds.
_NEAR_ROWS = 3  # How far a header may reach above and below the row by which it was found.

# Names that are mostly digits, such as T1, CH101, 10cm and 101 (C).
_CHANNEL_NAME = re.compile(r"[^\W\d_]+[ _.#-]?\d.*|\d+(?:[.,]\d+)? ?[(\[<]?(?:[^\W\d_]|[%°])\D*")

_Kinds = tuple[str, ...]  # The kind of each cell of a row.


@dataclass
class Layout:
    title: list[Row]
    header: list[Row]
    body: list[Row]  # Its first rows only, unless the table is turned.
    is_transposed: bool = False  # Time runs along the columns, and `body` is the whole file.

    @property
    def width(self) -> int:
        """The named columns; without names, those that most rows fill."""
        if self.header:
            named = max(filled_length(row.cells) for row in self.header)
            # A nameless last column is real if the header has a cell for it.
            used = max((filled_length(row.cells) for row in self.body[:SAMPLE_ROWS]), default=0)
            return max(named, min(used, len(self.header[0].cells)))
        return max((filled_length(row.cells) for row in self.body), default=0)


@dataclass(frozen=True)
class _Profile:
    """What a row of data looks like."""

    columns: dict[int, str]  # The usual kind of each column that holds numbers or times.
    stamp_position: int | None  # The first column that holds a time.


def lines_to_skip(dialect: Dialect) -> int:
    """Return how far down the settings place the table."""
    return max(dialect.header_line or 0, dialect.first_line or 0)


def find_layout(rows: list[Row], header_line: int | None = None, first_line: int | None = None) -> Layout:
    """Split rows into title, header and body. The two line numbers override what is found."""
    rows = [row for row in rows if filled_length(row.cells)]
    kinds = [row.kinds for row in rows]
    last_line_ruled_out = max(header_line or 0, (first_line or 1) - 1)
    earliest = sum(row.line <= last_line_ruled_out for row in rows)
    profile = _profile(tuple(Counter(kinds[earliest:]).items()))
    if not profile.columns:  # No values at all: at most a header, which is the widest row.
        return _without_body(rows, 0)

    first_data = earliest if first_line else _first_data_row(kinds, profile, earliest)
    if not last_line_ruled_out:
        if _is_title(kinds, first_data):
            return _without_body(rows, first_data + 1)
        if header := _header_below(rows, kinds, profile, first_data):
            return find_layout(rows, header_line=rows[header].line)
    if header_line is None:
        header = _header_above(rows, kinds, profile, first_data)
    else:
        header = next((index for index, row in enumerate(rows) if row.line == header_line), None)
    if header is None:
        start = _start_without_header(rows, profile, first_data, earliest)
        return Layout(rows[:start], [], rows[start:])

    end = _header_end(rows, kinds, header, first_data)
    if header_line is None:
        top = _header_top(rows, kinds, profile, header)
        header = top + _names_row(rows[top:end], profile)
    return Layout(rows[:header], rows[header:end], rows[max(end, earliest) :])


def _without_body(rows: list[Row], earliest: int) -> Layout:
    widest = max(range(earliest, len(rows)), key=lambda index: filled_length(rows[index].cells), default=0)
    return Layout(rows[:widest], rows[widest:], [])


def _is_title(kinds: list[_Kinds], index: int) -> bool:
    """Return whether the only values stand in a first line of words, above a header that has no rows yet."""
    below = kinds[index + 1 :]
    has_header = any(row.count(WORDS) > 1 for row in below) and not any(map(_data_weight, below))
    return (
        has_header
        and kinds[index].count(WORDS) >= kinds[index].count(NUMBER)
        and all(WORDS in row for row in kinds[: index + 1])
        and all(map(_data_weight, kinds[:index]))
    )


def _header_below(rows: list[Row], kinds: list[_Kinds], profile: _Profile, first_data: int) -> int | None:
    """Find the header under numbers that only look like data: a count of the rows, or a weather service's place."""
    if profile.stamp_position is not None:
        return None
    for index in range(first_data + 1, min(first_data + _NEAR_ROWS + 2, len(rows) - 1)):
        below = next((row for row in kinds[index + 1 : index + _NEAR_ROWS + 1] if _is_data(row, profile)), ())
        numbers = [column for column, cell in enumerate(below) if cell == NUMBER]
        if not numbers or any(column >= len(kinds[index]) or kinds[index][column] != WORDS for column in numbers):
            continue
        names, above = rows[index].cells, [row.cells for row in rows[:first_data]]
        is_narrower = all(filled_length(cells) != filled_length(names) for cells in above[-1:])
        is_like_data = any(row[: len(below)] == below for row in kinds[first_data:index])
        if names not in above and not _is_damaged_data(rows[index]) and (not is_like_data or (above and is_narrower)):
            return index
    return None


def _is_garbled(cell: str) -> bool:
    return is_garbled_number(cell) and not _CHANNEL_NAME.fullmatch(cell.strip())


def _is_damaged_data(row: Row) -> bool:
    """Return whether a row with words is data all the same, since it begins with a value or a garbled one."""
    return WORDS in row.kinds and (row.kinds[0] in (NUMBER, *TIMES) or _is_garbled(row.cells[0]))


def _has_a_name(row: Row) -> bool:
    return any(
        cell_kind == WORDS and not _is_garbled(cell) for cell, cell_kind in zip(row.cells, row.kinds, strict=True)
    )


def _header_above(rows: list[Row], kinds: list[_Kinds], profile: _Profile, first_data: int) -> int | None:
    """Find the nearest row of names. A remark below rows that have their time, but words for values, is none."""
    headers = [index for index in range(first_data) if _is_header(kinds[index], profile) and _has_a_name(rows[index])]
    headers = [index for index in headers if not _is_damaged_data(rows[index])] or headers
    stamp_position = profile.stamp_position
    if stamp_position is not None and stamp_position < len(kinds[first_data]):
        like_data = kinds[first_data][stamp_position], len(kinds[first_data])
        for index in headers[:-1]:
            below, width = kinds[index + 1], len(kinds[index]) - kinds[index].count(BLANK)
            is_as_wide = len(below) > stamp_position and (below[stamp_position], len(below)) == like_data
            if is_as_wide and (NUMBER in below or width > kinds[headers[-1]].count(WORDS)) and width == len(below):
                return index
    return headers[-1] if headers else None


@lru_cache(maxsize=1024)
def _data_weight(row: _Kinds) -> float:
    """Score how much a row looks like data: zero where it holds no number and no time."""
    values = row.count(NUMBER) + 3 * sum(row.count(time) for time in TIMES)
    if not values:
        return 0
    return values**2 / (values + row.count(WORDS))


@lru_cache(maxsize=256)
def _profile(repeats: tuple[tuple[_Kinds, int], ...]) -> _Profile:
    """Describe the rows of data, given how often each pattern of kinds occurs.

    Rows are grouped by where their first time stands. The weightiest group is the data.
    """
    groups: dict[int | None, dict[_Kinds, int]] = defaultdict(dict)
    for row, count in repeats:
        if _data_weight(row):
            first_time = next((position for position, cell in enumerate(row) if cell in TIMES), None)
            groups[first_time][row] = count
    if not groups:
        return _Profile({}, None)
    stamp_position = max(
        groups,
        key=lambda position: sum(_data_weight(row) for row, count in groups[position].items() for _ in range(count)),
    )
    votes: dict[int, Counter[str]] = defaultdict(Counter)
    for row, count in groups[stamp_position].items():
        weight = count * (1 + len(row) - row.count(BLANK) - row.count(WORDS))
        for position, cell in enumerate(row):
            if cell != BLANK:
                votes[position][cell] += weight
    usual = {position: max(tally, key=lambda cell: tally[cell]) for position, tally in votes.items()}
    return _Profile({position: cell for position, cell in usual.items() if cell != WORDS}, stamp_position)


def _is_data(row: _Kinds, profile: _Profile) -> bool:
    cells = [row[position] for position, usual in profile.columns.items() if usual == NUMBER and position < len(row)]
    if profile.stamp_position is None:
        enough = cells.count(NUMBER) * 2 >= len(profile.columns)
    else:
        enough = profile.stamp_position < len(row) and row[profile.stamp_position] in TIMES and NUMBER in cells
    return enough and cells.count(WORDS) * 2 <= cells.count(NUMBER)


def _is_header(row: _Kinds, profile: _Profile) -> bool:
    if any(cell in TIMES for cell in row):
        return False
    width = len(profile.columns)
    words = [position for position in profile.columns if position < len(row) and row[position] == WORDS]
    full = len(row) - row.count(BLANK)
    # A lone cell of words is a title, unless the table is as narrow as that.
    if len(words) * 2 >= width and (full > 1 or (len(row) == width and width <= 2)):
        return True
    # Channels may be named by number, but the time column never is.
    stamps = [position for position, usual in profile.columns.items() if usual in TIMES]
    return bool(stamps) and all(position in words for position in stamps) and full >= max(2, width)


def _first_data_row(kinds: list[_Kinds], profile: _Profile, earliest: int) -> int:
    """Return the first row that fits the profile. If none does, the last that holds a value."""
    for index in range(earliest, len(kinds)):
        if _is_data(kinds[index], profile):
            return index
    return max(index for index, row in enumerate(kinds) if _data_weight(row))


def _start_without_header(rows: list[Row], profile: _Profile, first_data: int, earliest: int) -> int:
    """Return the first row of a table with no header. Full rows without names just above the data belong to it."""

    def belongs(row: Row) -> bool:
        if WORDS not in row.kinds:
            return len(row.cells) >= len(profile.columns)
        return len(row.cells) == len(rows[first_data].cells) and row.kinds.count(BLANK) < 2 and _is_damaged_data(row)

    start = first_data
    while start > earliest and belongs(rows[start - 1]):
        start -= 1
    return start


def _header_top(rows: list[Row], kinds: list[_Kinds], profile: _Profile, header: int) -> int:
    top = header
    while top > max(0, header - _NEAR_ROWS) and _is_header(kinds[top - 1], profile):
        if NUMBER in kinds[top - 1] and not is_unit_row(rows[top].cells):
            break  # The logger's own settings.
        if filled_length(rows[top - 1].cells) > max(len(row.cells) for row in rows[top : top + SAMPLE_ROWS]):
            break  # A title with commas in it.
        top -= 1
    return top


def _header_end(rows: list[Row], kinds: list[_Kinds], header: int, first_data: int) -> int:
    """Return the first row after the header."""
    end = header + 1
    if end < len(rows) and _numbers_the_columns(rows[end].cells):
        end += 1
    while end < first_data and end <= header + _NEAR_ROWS and not _data_weight(kinds[end]):
        if _is_damaged_data(rows[end]):
            break
        end += 1  # A sparse row of units.
    return end


def _numbers_the_columns(cells: list[str]) -> bool:
    """Return whether the row reads (1), (2), (3) …"""
    numbers = [cell.strip("() ") for cell in cells[: filled_length(cells)]]
    return len(numbers) > 2 and numbers == [str(n + 1) for n in range(len(numbers))]


def is_unit_row(cells: list[str]) -> bool:
    words = [cell for cell in cells if kind(cell) == WORDS]
    units = [cell for cell in words if lone_unit(cell)]
    return 2 * len(units) >= max(1, len(words))


def _names_row(header: list[Row], profile: _Profile) -> int:
    """Return the first of the rows above the units that has the most distinct names."""

    def distinct_names(index: int) -> int:
        cells = header[index].cells
        names = {cells[column].strip() for column in profile.columns if column < len(cells)}
        return len([name for name in names if name and not name.endswith(":")])

    units_row = next((index for index in range(1, len(header)) if is_unit_row(header[index].cells)), len(header))
    return max(range(units_row), key=distinct_names)
