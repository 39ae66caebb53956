"""Results to stdout as a table, CSV or JSON; progress and messages to stderr."""

import re
import sys
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..reports.formats import Row, plain, to_csv, to_json

if TYPE_CHECKING:
    from ..reports.tables import TextTable

TABLE_ROWS = 1000
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def _console(stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def safe(text: str, style: str = "") -> Text:
    """Users' text, with no power over the terminal."""
    return Text(_CONTROL.sub("\ufffd", text), style=style)


def say(text: str = "", style: str = "", stderr: bool = False) -> None:
    console = _console(stderr)
    # A pipe gets whole lines, which can be searched. A terminal gets them broken between words.
    console.print(safe(text, style), soft_wrap=not console.is_terminal)


def tell(text: str, style: str = "") -> None:
    say(text, style, stderr=True)


def paragraph(text: str, style: str = "") -> None:
    """Running text under a table, wrapped as the table is."""
    _console().print(safe(text, style))


@contextmanager
def progress() -> Iterator[Any]:
    """A function to call with each step: a spinner on a terminal, otherwise plain lines."""
    console = _console(stderr=True)
    if not console.is_terminal:
        yield (
            lambda step: (
                console.print(safe(step), soft_wrap=True) if not re.search(r": (read|derived part) \d", step) else None
            )
        )
        return
    with console.status("") as status:
        yield lambda step: status.update(safe(step))


def cell(value: Any) -> str:
    if isinstance(value, datetime):
        return value.isoformat(" ")
    value = plain(value)
    if isinstance(value, float):
        return f"{value:.0f}" if 1e6 <= abs(value) < 1e15 else f"{value:.6g}"
    if isinstance(value, list):
        return ", ".join(map(cell, value))
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {cell(item)}" for key, item in value.items()) + "}"
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def show_table(
    headings: Sequence[str], rows: Sequence[Sequence[Any]], right: Sequence[bool] = (), title: str = ""
) -> None:
    """Words wrap to fit the terminal. Numbers are never cut: a table that cannot fit comes in several parts."""
    console, texts = _console(), [[cell(value) for value in row] for row in rows]
    right = right or [any(type(row[at]) in (int, float) for row in rows) for at in range(len(headings))]
    least = []
    for at, heading in enumerate(headings):
        cells = [row[at] for row in texts]
        pieces = [
            part for text in cells for part in ([text] if right[at] or len(text) <= 25 else [*text.split(), "x" * 16])
        ]
        least.append(min(max(map(len, [*pieces, *heading.split(), ""])), console.width // 2) + 2)
    parts = [[0]]
    for at in range(1, len(headings)):
        if sum(least[column] for column in parts[-1]) + least[at] - 2 > console.width and len(parts[-1]) > 1:
            parts.append([0])
        parts[-1].append(at)
    if title:
        console.print(safe(title, "bold"))
    for part in parts:
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        natural = {
            at: max(len(line) for text in (headings[at], *(row[at] for row in texts)) for line in text.split("\n"))
            for at in part
        }
        widths = dict(natural)
        while sum(widths.values()) + 2 * (len(part) - 1) > console.width and (
            loose := [at for at in part if widths[at] > least[at] - 2]
        ):
            widths[max(loose, key=lambda at: widths[at])] -= 1
        for at in part:
            table.add_column(
                safe(headings[at]),
                justify="right" if right[at] else "left",
                overflow="fold",
                width=widths[at],
            )
        for row in texts:
            table.add_row(*(safe(row[at]) for at in part))
        console.print(table)
        if part is not parts[-1]:
            console.print()


def show_text(table: "TextTable") -> None:
    """A table whose groups of rows each get one line above them, so that it stays narrow."""
    console, headings, right = _console(), table.headings[table.groups :], table.right[table.groups :]
    rows = [row[table.groups :] for row in table.rows]
    widths = [max(map(len, [*heading.split(), *(row[at] for row in rows)])) for at, heading in enumerate(headings)]
    if not table.groups:
        show_table(headings, rows, right, table.title)
    else:
        spare = console.width - sum(widths) - 2 * len(widths)
        for at, heading in enumerate(headings):  # Headings take one line where there is room.
            extra = max(0, len(heading) - widths[at]) if len(heading) - widths[at] <= spare else 0
            widths[at], spare = widths[at] + extra, spare - extra
        if spare < 0 and not right[-1]:
            widths[-1] = max(20, widths[-1] + spare)

        def lines(cells: Sequence[str]) -> Iterator[str]:
            wrapped = [
                textwrap.wrap(text, width) if len(text) > width else [text]
                for text, width in zip(cells, widths, strict=True)
            ]
            for parts in zip_longest(*wrapped, fillvalue=""):
                yield "".join(
                    f"  {text:{'>' if flush else '<'}{width}}"
                    for text, flush, width in zip(parts, right, widths, strict=True)
                ).rstrip()

        paragraph(table.title, "bold")
        for line in lines(headings):
            console.print(safe(line, "bold"), soft_wrap=True)
        console.print("─" * min(console.width, sum(widths) + 2 * len(widths)))
        for name, members in table.grouped():
            paragraph(name, "cyan")
            for line in (line for row in members for line in lines(row)):
                console.print(safe(line), soft_wrap=True)
    for note in table.notes:
        paragraph(note, "dim")
    console.print()


def show(rows: list[Row], format: str, columns: Sequence[str] = ()) -> None:
    columns = list(columns or (rows[0] if rows else []))
    if format == "json":
        sys.stdout.write(to_json(rows))
    elif format == "csv":
        sys.stdout.write(to_csv(columns, rows))
    elif columns:
        show_table(columns, [[row[name] for name in columns] for row in rows[:TABLE_ROWS]])
