"""Lines of text into cells: which separator, and how quotes and spaces group them."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress

from ..cells.kinds import NUMBER, TIMES, kind
from .layout import Layout, Row

_TOKEN = re.compile(r'"([^"]*)"|(\S+(?: [AaPp][Mm]\b)?)')
_LONGEST_CELL_LINES = 10


def split_lines(lines: list[str], separator: str, first: int = 1) -> Iterator[Row]:
    at = 0
    while at < len(lines):
        line, taken = lines[at], 1
        if separator == " ":
            cells = [quoted or bare for quoted, bare in _TOKEN.findall(line)]
        elif '"' not in line:
            cells = line.split(separator)
        else:
            cells, taken = _quoted(lines[at : at + _LONGEST_CELL_LINES], separator)
        yield first + at, cells
        at += taken


def _quoted(lines: list[str], separator: str) -> tuple[list[str], int]:
    """The first row of `lines`, and how many lines it takes. A stray quote never swallows rows of data."""
    with suppress(csv.Error):
        reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
        cells = next(reader)
        inside = [part for cell in cells for part in cell.split("\n")[1:]]
        swallowed = any(sum(kind(c) in (NUMBER, *TIMES) for c in part.split(separator)) > 1 for part in inside)
        if not swallowed and not cells[-1].endswith("\n"):
            if len(cells) == 1 and cells[0].count(separator) > 1 and "\n" not in cells[0]:
                return _quoted(cells, separator)  # A spreadsheet took the whole line for one cell.
            return cells, reader.line_num
    return [cell.strip('"') for cell in lines[0].split(separator)], 1


def detect_separator(lines: list[str]) -> str:
    """The separator under which the most text reads as numbers and times."""
    lines = [line for line in lines if line.strip()]
    probe = lines if len(lines) <= 24 else lines[:: len(lines) // 12] + lines[-12:]
    text = "\n".join(probe)

    def merit(separator: str) -> tuple[float, int]:
        rows = [cells for _, cells in split_lines(probe, separator) if len(cells) > 1]
        values = sum(len(cell.replace(" ", "")) for row in rows for cell in row if kind(cell) in (NUMBER, *TIMES))
        # Splitting at blanks also splits a tab-separated file, but loses its empty cells.
        return (values * 0.6, 0) if separator == " " else (values, sum(map(len, rows)))

    return max((mark for mark in ";\t,| " if mark in text), key=merit, default=",")


def align_names(layout: Layout, lines: list[str]) -> None:
    """Between spaces, names may hold spaces too. Regroup the header to fit the rows, or drop it."""
    if not layout.body:
        return
    row = max((cells for _, cells in layout.body[:20]), key=len)
    kinds = "".join(kind(cell)[0] for cell in row)
    header = []
    for line, cells in layout.header:
        text = lines[line - 1].strip().lstrip("#% ")
        with_units = re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", text)
        for names in (cells, text.split(), with_units, re.split(r"\s{2,}|\t", text)):
            if len(names) == len(row) - 1 and (at := kinds.find("dc") + 1):
                names = [*names[:at], "", *names[at:]]  # One name for both the date and the time.
            if len(names) == len(row) and names[0] not in ("#", "%"):
                header.append((line, names))
                break
        else:
            layout.title.append((line, cells))
    layout.header = header
