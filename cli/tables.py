"""Results as a table that fits the terminal, or as CSV or JSON."""

import codecs
import io
import os
import shutil
import stat
import sys
import tempfile
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from pathlib import Path
from typing import Any

from ..reports.text.formats import Row, cell_text, for_excel, to_csv, to_json
from ..reports.text.text_table import SummarizedAnswer, TextTable
from ..utils.errors import SunrigError
from ..utils.files import drafting
from .terminal import console, paragraph, rich_package, safe

TABLE_ROWS = 1000
_GAP = 2
_SHORTEST_NAME = 12
_FORMAT_BY_ENDING = {".csv": "csv", ".json": "json", ".md": "markdown", ".tex": "latex", ".txt": "table"}


def format_of(path: Path | None, given: str | None, default: str = "table") -> str:
    """Return the format that was given, or else the one that the file's ending names, or else the default."""
    ending = path.suffix.lower() if path else ""
    if ending in (".xlsx", ".xls", ".parquet", ".docx", ".pdf"):
        raise SunrigError(
            f"{path}: this command writes only text files. Use the ending .csv, which Excel opens, or `sunrig export`."
        )
    return given or _FORMAT_BY_ENDING.get(ending, default)


@contextmanager
def output_to(root: Path, path: Path | None) -> Iterator[None]:
    """Write what is printed to a UTF-8 file, or to the terminal if there is no path.

    The file appears only when it is complete, so an error leaves an earlier file as it was.
    """
    from ..reports.output_files import prepared

    if path is None:
        yield
        return
    if path.is_dir():
        raise SunrigError(f"{path} is a folder. Give --output the name of a file, such as {path / 'results.csv'}.")
    with drafting(prepared(root, path)) as stream:
        text = io.TextIOWrapper(stream, encoding="utf-8", errors="replace", newline="")
        try:
            with redirect_stdout(text):
                yield
        finally:
            text.detach()  # This flushes the text, and leaves the stream open for `drafting`.


def show_summarized(answer: SummarizedAnswer, format: str, details: bool = False) -> None:
    """Print an answer's summary and its short tables, or all its tables with `details`."""
    if format == "table":
        show_summary(answer.summary(), answer.tables() if details else answer.brief_tables())
    else:
        show_rows(answer.rows(), format)


def show_summary(summary: str, tables: Iterable[TextTable]) -> None:
    if summary:
        paragraph(summary)
        console().print()
    for table in tables:
        show_text(table)


def show_list(heading: str, lines: Sequence[str]) -> None:
    """Print sentences as a list under a heading. A pipe gets each on one line, so that it can be searched."""
    if not lines:
        return
    screen = console()
    screen.print(safe(heading, "bold"))
    for line in lines:
        text = f"- {line}"
        if screen.is_terminal:
            text = textwrap.fill(
                text, screen.width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
            )
        screen.print(safe(text), soft_wrap=True)
    screen.print()


def show_rows(rows: list[Row], format: str, columns: Sequence[str] = ()) -> None:
    columns = list(columns or (rows[0] if rows else []))
    if format == "json":
        sys.stdout.write(to_json(rows))
    elif format == "csv":
        text = to_csv(columns, rows)
        sys.stdout.write(for_excel(text) if _begins_a_file() else text)
    elif columns:
        show_table(columns, [[row[name] for name in columns] for row in rows[:TABLE_ROWS]])


def show_parts(parts: Iterable[bytes], format: str) -> None:
    """Print streamed output.

    CSV that goes into a file waits on the disk until it is known whether Excel needs its mark.
    """
    if format != "csv" or not _begins_a_file():
        for part in parts:
            sys.stdout.write(part.decode())
        return
    with tempfile.TemporaryFile() as waiting:
        is_ascii = True
        for part in parts:
            is_ascii &= part.isascii()
            waiting.write(part)
        waiting.seek(0)
        sys.stdout.buffer.write(b"" if is_ascii else codecs.BOM_UTF8)
        shutil.copyfileobj(waiting, sys.stdout.buffer)


def _begins_a_file() -> bool:
    """Return whether the output goes straight into an empty file. A program that reads a pipe wants no mark."""
    with suppress(OSError, ValueError):
        facts = os.fstat(sys.stdout.fileno())
        return stat.S_ISREG(facts.st_mode) and not facts.st_size
    return False


@dataclass(frozen=True)
class _Column:
    heading: str
    cells: list[str]
    right: bool

    @property
    def natural_width(self) -> int:
        return max(len(line) for text in (self.heading, *self.cells) for line in text.split("\n"))

    @cached_property
    def least_width(self) -> int:
        """Return the narrowest that the column can be. Long texts may wrap between words, down to 16 characters."""
        widths = [len(word) for word in self.heading.split()]
        for text in self.cells:
            widths += [len(text)] if self.right or len(text) <= 25 else [16, *map(len, text.split())]
        return min(max(widths, default=0), console().width // 2)


def show_table(
    headings: Sequence[str], rows: Sequence[Sequence[Any]], right: Sequence[bool] = (), title: str = ""
) -> None:
    """Print a table.

    Words wrap to fit the terminal. Numbers are never cut: a table that cannot fit comes in several parts.
    """
    right = right or [any(type(row[at]) in (int, float) for row in rows) for at in range(len(headings))]
    first, *others = (
        _Column(heading, [cell_text(row[at]) for row in rows], right[at]) for at, heading in enumerate(headings)
    )
    screen, parts = console(), [[first]]
    for column in others:
        if (
            len(parts[-1]) > 1
            and sum(placed.least_width + _GAP for placed in parts[-1]) + column.least_width > screen.width
        ):
            parts.append([first])
        parts[-1].append(column)
    if title:
        screen.print(safe(title, "bold"))
    rich = rich_package()
    for part in parts:
        table = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for column, width in zip(part, _fitted_widths(part, screen.width), strict=True):
            table.add_column(
                safe(column.heading), justify="right" if column.right else "left", overflow="fold", width=width
            )
        for cells in zip(*(column.cells for column in part), strict=True):
            table.add_row(*map(safe, cells))
        screen.print(table)
        if part is not parts[-1]:
            screen.print()


def _fitted_widths(columns: list[_Column], room: int) -> list[int]:
    """Return column widths that fit the room. The widest column that can still wrap gives way first."""
    widths = [column.natural_width for column in columns]
    while sum(widths) + _GAP * (len(columns) - 1) > room:
        loose = [at for at, column in enumerate(columns) if widths[at] > column.least_width]
        if not loose:
            break
        widths[max(loose, key=lambda at: widths[at])] -= 1
    return widths


def show_text(table: TextTable) -> None:
    if table.groups or table.shortens_names:
        _show_grouped(table)
    else:
        show_table(table.headings, table.rows, table.right, table.title)
    for note in table.notes:
        paragraph(note, "dim")
    console().print()


def _show_grouped(table: TextTable) -> None:
    """Print a table whose rows come in groups.

    Each group of rows gets one line above it, so that the table stays narrow.
    """
    screen = console()
    headings, right = table.headings[table.groups :], table.right[table.groups :]
    rows = [row[table.groups :] for row in table.rows]
    widths = [max(map(len, [*heading.split(), *(row[at] for row in rows)])) for at, heading in enumerate(headings)]
    spare = screen.width - sum(widths) - _GAP * len(widths)
    for at, heading in enumerate(headings):  # Headings take one line where there is room.
        if 0 < len(heading) - widths[at] <= spare:
            spare -= len(heading) - widths[at]
            widths[at] = len(heading)
    if spare < 0 and table.shortens_names:
        widths[0] = max(_SHORTEST_NAME, widths[0] + spare)
    elif spare < 0 and not right[-1]:
        widths[-1] = max(20, widths[-1] + spare)

    def print_row(cells: Sequence[str], style: str = "") -> None:
        wrapped = [
            textwrap.wrap(text, width) if len(text) > width else [text]
            for text, width in zip(cells, widths, strict=True)
        ]
        for texts in zip_longest(*wrapped, fillvalue=""):
            padded = (
                text.rjust(width) if flush else text.ljust(width)
                for text, flush, width in zip(texts, right, widths, strict=True)
            )
            screen.print(safe("".join(f"  {text}" for text in padded).rstrip(), style), soft_wrap=True)

    paragraph(table.title, "bold")
    print_row(headings, "bold")
    screen.print("─" * min(screen.width, sum(widths) + _GAP * len(widths)))
    for name, members in table.grouped():
        if name:
            paragraph(name, "cyan")
        for first, *cells in members:
            print_row([_shortened(first, widths[0]) if table.shortens_names else first, *cells])


def _shortened(name: str, width: int) -> str:
    """Cut the middle out of a name. Names in one table usually differ at their ends."""
    head = (width - 1) // 3
    return name if len(name) <= width else f"{name[:head]}…{name[head + 1 - width :]}"
