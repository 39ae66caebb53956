"""Lines of text into cells: which separator, and how quotes and spaces group them."""

import csv
import re
from contextlib import suppress
from functools import partial
from itertools import accumulate, compress
from typing import NamedTuple

from ..cells.kinds import CLOCK, DATE, NUMBER, TIMES, kind, kinds_of
from .layout import Layout
from .rows import Row

_SEPARATORS = (";", "\t", ",", "|", " ")  # A tie goes to the first.
_BETWEEN_SPACES = re.compile(r'"([^"]*)"|(\S+(?: [AaPp][Mm]\b)?)')
_ENCLOSED = re.compile(r'[^"]*|"[^"]*"')
_TIME_RECEIVED = r"((?:\d{4}-\d\d-\d\d[ T])?\d\d?:\d\d:\d\d(?:[.:]\d+)?)"
# As Arduino's serial monitor, PlatformIO and Tera Term write it: "10:00:01.004 -> ", "10:00:01 > ", "[10:00:01] ".
_RECEIVED = re.compile(rf"{_TIME_RECEIVED} ?(?:[-=]*>|→) *|\[{_TIME_RECEIVED}\] +")
RECEIVED_HEADING = "PC time"
_LONGEST_CELL_LINES = 10
_WORTH_OF_SPACES = 0.6  # Splitting at blanks also splits a tab-separated file, but loses its empty cells.
_VALUES = frozenset((NUMBER, *TIMES))


class _QuotedRow(NamedTuple):
    cells: list[str]
    lines_taken: int


class _Score(NamedTuple):
    """The evidence for a separator, compared in this order."""

    value_characters: float
    cells: int


def split_lines(lines: list[str], separator: str, first_line: int = 1) -> list[Row]:
    rows = []
    index = 0
    while index < len(lines):
        text = lines[index]
        lines_taken = 1
        received = _RECEIVED.match(text)
        if received and not text.startswith(separator, received.end()):
            cells = _with_time_received(received, separator)
        elif '"' in text and (with_dittos := _split_at_dittos(text, separator)):
            cells = with_dittos
        elif separator == " ":
            cells = [quoted or bare for quoted, bare in _BETWEEN_SPACES.findall(text)]
        elif '"' not in text:
            cells = text.split(separator)
        else:
            cells, lines_taken = _quoted_row(lines[index : index + _LONGEST_CELL_LINES], separator)
        rows.append(Row(first_line + index, cells))
        index += lines_taken
    return rows


def has_times_received(lines: list[str]) -> bool:
    return any(map(_RECEIVED.match, lines))


def _with_time_received(received: re.Match[str], separator: str) -> list[str]:
    """Split a line that a terminal program has put its time in front of. Beside names, that time becomes a name."""
    (row,) = split_lines([received.string[received.end() :]], separator)
    if _values_among(row.cells):
        return [*(received[1] or received[2]).split(" " if separator == " " else "\0"), *row.cells]
    is_name = len(row.cells) == 1 and re.fullmatch(r"\w+( ?[(\[].*)?", row.cells[0])
    return [RECEIVED_HEADING, *row.cells] if len(row.cells) > 1 or is_name else row.cells


def _split_at_dittos(text: str, separator: str) -> list[str] | None:
    """Split a row of values in which a quotation mark alone means "as above", and so begins no quoted text."""
    cells = text.split(None if separator == " " else separator)
    bare = [cell.strip() for cell in cells]
    if '"' not in bare or not all(cell == '"' or _ENCLOSED.fullmatch(cell) for cell in bare):
        return None
    cells = [cell if cell == '"' else cell.strip('"') for cell in bare]
    return cells if _values_among(cells) else None


def _quoted_row(lines: list[str], separator: str) -> _QuotedRow:
    """Split the first row of `lines`. A stray quote never swallows rows of data."""
    with suppress(csv.Error):
        reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
        cells = next(reader)
        if not _swallows_data(cells, separator) and not cells[-1].endswith("\n"):
            if len(cells) == 1 and cells[0].count(separator) > 1 and "\n" not in cells[0]:
                return _quoted_row(cells, separator)  # A spreadsheet took the whole line for one cell.
            return _QuotedRow(cells, reader.line_num)
    return _QuotedRow([cell.strip('"') for cell in lines[0].split(separator)], 1)


def _swallows_data(cells: list[str], separator: str) -> bool:
    further_lines = [line for cell in cells for line in cell.split("\n")[1:]]
    return any(len(_values_among(line.split(separator))) > 1 for line in further_lines)


def _values_among(cells: list[str]) -> list[str]:
    kinds = kinds_of(cells)
    return cells if _VALUES.issuperset(kinds) else list(compress(cells, map(_VALUES.__contains__, kinds)))


def detect_separator(lines: list[str]) -> str:
    """Return the separator under which the most text reads as numbers and times."""
    probe = [line for line in lines if line.strip()]
    if len(probe) > 24:
        probe = probe[:: len(probe) // 12] + probe[-12:]
    text = "\n".join(probe)
    present = [separator for separator in _SEPARATORS if separator in text]
    if any(
        all(" " not in line and len(_values_among(line.split(mark))) > 1 for line in probe[-2:]) for mark in present
    ):
        present = [mark for mark in present if mark != " "]  # In a short file, the title's dates would speak for it.
    if header_marks := _marks_of_last_header(probe, present):
        return header_marks[0]
    if "," in present and " " in present and _has_only_decimal_commas(lines):
        present.remove(",")
    if len(present) == 2 and present[1] == " " and _outweighs_spaces(probe, present[0], text):
        return present[0]
    return present[0] if len(present) == 1 else max(present, key=partial(_score, probe), default=",")


def _marks_of_last_header(lines: list[str], present: list[str]) -> list[str]:
    """Return the separators in the last line of a file with no rows yet, whose title would otherwise decide."""
    rows = (row.cells for mark in present for row in split_lines(lines[::-1], mark))
    marks = [mark for mark in present if mark != " " and mark in lines[-1]]
    if not marks or any(len(cells) > 1 and 2 * len(_values_among(cells)) >= len(cells) for cells in rows):
        return []
    return [] if re.search(r"\d[.,:]\d", lines[-1]) else sorted(marks, key=lines[-1].count, reverse=True)


def _has_only_decimal_commas(lines: list[str]) -> bool:
    """Return whether the commas all stand within numbers between spaces.

    `12:00:00 -1,25` could also be a time with its offset, and 25. The header would then have a comma too.
    """
    last_lines = [line for line in lines if line.strip()][-12:]
    rows = [row.cells for row in split_lines(last_lines, " ") if "," in "".join(row.cells) and _values_among(row.cells)]
    if not rows or any(len(cells) < 2 or kind(cell) != NUMBER for cells in rows for cell in cells if "," in cell):
        return False
    names = [line for line in lines if line.strip() and not _values_among(re.split(r"[\s,]+", line))]
    return "," not in names[-1] if names else all("".join(cells).count(",") > 1 for cells in rows)


def _outweighs_spaces(lines: list[str], separator: str, text: str) -> bool:
    """Return True as soon as the separator is sure to win, even if all the text were values between spaces."""
    rows = (row.cells for row in split_lines(lines, separator)[::-1] if len(row.cells) > 1)
    return any(total >= _WORTH_OF_SPACES * len(text) for total in accumulate(map(_value_characters, rows)))


def _value_characters(cells: list[str]) -> int:
    return len("".join(_values_among(cells)).replace(" ", ""))


def _score(lines: list[str], separator: str) -> _Score:
    rows = [row for row in split_lines(lines, separator) if len(row.cells) > 1]
    characters = sum(_value_characters(row.cells) for row in rows)
    cells = sum(len(row.cells) for row in rows)
    return _Score(characters * _WORTH_OF_SPACES, 0) if separator == " " else _Score(characters, cells)


def align_names(layout: Layout, lines: list[str]) -> None:
    """Regroup each header row to fit the data, or make it a title. Between spaces, names may hold spaces too."""
    if not layout.body:
        return
    rows = [row.kinds for row in layout.body[:20]]
    widest, usual = max(rows, key=len), max(rows, key=rows.count)
    header = []
    for row in layout.header:
        line = lines[row.line - 1]
        if names := _names_that_fit(row.cells, line, widest) or _names_that_fit(row.cells, line, usual):
            header.append(Row(row.line, names))
        else:
            layout.title.append(row)
    layout.header = header


def _names_that_fit(cells: list[str], line: str, kinds: tuple[str, ...]) -> list[str] | None:
    text = line.strip().lstrip("#% ")
    with_units = re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", text)
    between_wide_gaps = re.split(r"\s{2,}|\t", text)
    clock_position = next(
        (position for position in range(1, len(kinds)) if kinds[position - 1] == DATE and kinds[position] == CLOCK),
        None,
    )
    for names in (cells, text.split(), with_units, between_wide_gaps):
        if len(names) == len(kinds) - 1 and clock_position is not None:
            names = [*names[:clock_position], "", *names[clock_position:]]  # One name for both the date and the time.
        if len(names) == len(kinds) and names[0] not in ("#", "%"):
            return names
    return None
