"""Rows within a table's body that are no data: repeated headers, summaries, and a Campbell logger's other arrays."""

import re
from collections.abc import Collection
from typing import NamedTuple

import polars as pl

from ...schemas.diagnostics import error
from ..cells.dates import dates_in, hints_at_a_day, is_filler
from ..cells.headings import Heading, is_named, lone_unit, name_key, split_unit
from ..cells.kinds import NUMBER, TIMES, WORDS, has_number, kind
from ..cells.normalize import normalize_cell
from ..cells.vocabulary import strip_meanings, words_of
from ..tables.rows import Reject, excerpt
from ..tables.table import Table, rows_of
from .values import read_numbers

_SUMMARY = (
    r"(?i)^[\s(]*(grand )?(totals?|sums?|means?|averages?|avg|median|min(imum)?|max(imum)?|st\.?d?\.? ?dev\w*|std|sd"
    r"|standard deviation|uncertainty|count|summe|gesamt|mittel(wert)?|durchschnitt|suma|media|promedio|somme"
    r"|moy(enne)?|[øσ])( values?)?[\s.:=)]*$"
)


class RepeatedHeader(NamedTuple):
    line: int
    changes_columns: bool


class DateRow(NamedTuple):
    """A row with a date and no time of day, among rows that have only that."""

    line: int
    text: str
    is_alone: bool  # It says nothing but the date.


def without_date_rows(
    block: pl.DataFrame, clock_position: int, values: Collection[int], date_rows: list[DateRow], rejects: list[Reject]
) -> pl.DataFrame:
    """Move the rows that name a day to `date_rows`. One that also has readings gets a reject for them."""
    has_clock = pl.col(str(clock_position)).str.contains(r"^\s*\d+:\d\d").fill_null(False)
    lines = []
    for row in rows_of(block.filter(~has_clock)):
        text = normalize_cell(" ; ".join(row.cells))
        if len(dates := set(dates_in(text))) == 1:
            (day,) = dates
            other_words = strip_meanings(words_of(text.replace(day, " ")), "date", "day").split()
            date_rows.append(
                DateRow(row.line, day, all(word.isdigit() or is_filler(word) or word == "test" for word in other_words))
            )
            lines.append(row.line)
        elif hints_at_a_day(text):
            date_rows.append(DateRow(row.line, text.strip("; "), True))
            lines.append(row.line)
        if lines[-1:] == [row.line] and 2 * sum(kind(row.cells[position]) == NUMBER for position in values) > len(
            values
        ):
            rejects.append(Reject(row.line, error("row_without_time"), excerpt(row.cells), routine=True))
    return block.filter(~pl.col("line").is_in(lines)) if lines else block


def repeated_headers(
    block: pl.DataFrame, table: Table, values: Collection[int], texts: Collection[int]
) -> list[RepeatedHeader]:
    """Return the rows that hold a title or a header, as a logger writes them when it restarts."""
    known = {name_key(excerpt(row.cells)) for row in table.layout.title + table.layout.header}
    headers = []
    for row in rows_of(block):
        cells = row.cells
        if name_key(excerpt(cells)) in known:
            headers.append(RepeatedHeader(row.line, changes_columns=False))
        elif _looks_like_header(cells, table, values, texts):
            same_zones = all(
                _offsets_in(cells[position]) == _offsets_in(table.headings[position].name) for position in texts
            )
            same_columns = all(_same_column(table.headings[position], cells[position]) for position in values)
            headers.append(RepeatedHeader(row.line, changes_columns=not (same_zones and same_columns)))
    return headers


def _looks_like_header(cells: list[str], table: Table, values: Collection[int], texts: Collection[int]) -> bool:
    if any(kind(cells[position]) in TIMES for position in texts):
        return False
    if any(is_named(heading, cells[position]) for position in (*values, *texts) for heading in table.headings):
        return True
    if any(lone_unit(cells[position]) for position in values):
        return True
    # Without a time to tell by, words in every column begin another table.
    return not texts and len(values) > 1 and all(kind(cells[position]) == WORDS for position in values)


def _offsets_in(heading: str) -> set[str]:
    return set(re.findall(r"[+-]\d+", heading))


def _same_column(heading: Heading, cell: str) -> bool:
    if unit := lone_unit(cell):
        return unit == heading.unit
    return is_named(heading, cell) and split_unit(cell).unit in (None, heading.unit)


def without_summaries(block: pl.DataFrame, rejects: list[Reject]) -> pl.DataFrame:
    """Drop summary rows. With no time to tell them apart, a row of means would count as one more point."""
    words = [pl.col(name).str.contains(_SUMMARY) for name, dtype in block.schema.items() if dtype == pl.String]
    if not words:
        return block
    summary = block.select(pl.any_horizontal(words).fill_null(False)).to_series()
    for row in rows_of(block.filter(summary)):
        if has_number(row.cells):
            rejects.append(Reject(row.line, error("summary_row"), excerpt(row.cells), routine=True))
    return block.filter(~summary)


def without_other_arrays(
    block: pl.DataFrame, table: Table, array_id: int | None, rejects: list[Reject]
) -> pl.DataFrame:
    """Keep the rows of one Campbell array. Arrays with other numbers have other columns."""
    numbers = [re.sub(r"\.0*$", "", cell.strip()) for cell in table.sample(0)]
    chosen = array_id or float(max(numbers, key=numbers.count))
    other = (read_numbers(block["0"], ".").values != chosen).fill_null(False)
    if array_id is None:
        reason = error("row_of_other_array", array_id=chosen)
        for line, first in block.filter(other).select("line", "0").rows():
            rejects.append(Reject(line, reason, str(first)))
    return block.filter(~other)
