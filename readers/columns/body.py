"""Read the chosen columns of a table's body as numbers, and set aside the rows that are no data."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

import polars as pl

from ...schemas.sources import Dialect
from ...schemas.units import Unit, find_unit
from ..cells.headings import Heading, is_named, key, split_unit
from ..cells.kinds import NUMBER, WORDS, kind
from ..cells.numbers import prevailing_mark
from ..tables.rows import Fault, excerpt
from ..tables.table import Table
from .values import read_numbers

_SUMMARY = (
    r"(?i)^[\s(]*(grand )?(totals?|sums?|means?|averages?|avg|median|min(imum)?|max(imum)?|st\.?d?\.? ?dev\w*|std|sd"
    r"|standard deviation|uncertainty|count|summe|gesamt|mittel(wert)?|durchschnitt|suma|media|promedio|somme"
    r"|moy(enne)?|[øσ])( values?)?[\s.:=)]*$"
)


@dataclass
class Body:
    """`rows` has `line`, `value<position>` as floats, and `time<position>` or `unit<position>` as text."""

    rows: pl.DataFrame
    faults: list[Fault]
    units: dict[int, set[Unit]] = field(default_factory=dict)
    new_headers: list[int] = field(default_factory=list)  # Lines where the columns change their meaning.


def read_body(
    table: Table,
    dialect: Dialect,
    values: Collection[int],
    texts: dict[str, int],
    truth: Collection[int] = (),
) -> Body:
    """`values` are the positions of numbers; `texts` names the positions that stay text."""
    schema = {
        "line": pl.Int64,
        **dict.fromkeys(texts, pl.String),
        **{f"value{at}": pl.Float64 for at in values},
    }
    body = Body(pl.DataFrame(schema=schema), [], {at: set() for at in values})
    if dialect.decimal:
        table.decimal = dialect.decimal
    parts = []
    for block in table.blocks(set(values) - set(texts.values()), body.faults):
        if table.format == "Campbell array":
            block = _one_array(block, table, dialect, body)
        if not texts:
            block = _without_summaries(block, body)
        table.decimal = table.decimal or _proven_mark(block, values)
        read = {
            at: read_numbers(block[str(at)], table.decimal, dialect.decimal, dialect.missing, at in truth)
            for at in values
        }
        part = pl.DataFrame(
            [
                block["line"],
                *(block[str(at)].alias(name) for name, at in texts.items()),
                *(numbers.values.alias(f"value{at}") for at, numbers in read.items()),
            ]
        )
        masks = {at: numbers.unreadable for at, numbers in read.items() if numbers.unreadable is not None}
        if masks:
            wordy = pl.select(pl.any_horizontal(*masks.values())).to_series()
            empty = part.select(pl.all_horizontal(pl.col("^value.*$").is_null())).to_series()
            headers = _repeated_headers(block.filter(wordy & empty), table, values, list(texts.values()), body)
            for at, mask in masks.items():
                cells = block.filter(mask & ~block["line"].is_in(headers)).select("line", str(at))
                reason = "not a number. If it stands for a missing value, add it to the source's missing list"
                body.faults += [Fault(line, reason, text[:200], table.label(at)) for line, text in cells.rows()]
            part = part.filter(~pl.col("line").is_in(headers))
        for at, numbers in read.items():
            body.units[at] |= numbers.units
        parts.append(part)
    if parts:
        body.rows = pl.concat(parts)
    return body


def _proven_mark(block: pl.DataFrame, values: Collection[int]) -> str | None:
    """Where the first rows hold whole numbers only, later ones may show the decimal mark."""
    texts = [block[str(at)] for at in values if block[str(at)].dtype == pl.String]
    return prevailing_mark(cell for it in texts for cell in it.filter(it.str.contains("[.,]")).head(200))


def _repeated_headers(
    block: pl.DataFrame, table: Table, values: Collection[int], times: list[int], body: Body
) -> list[int]:
    """The lines that hold a title or a header, as a logger writes them when it restarts."""
    known = {key(excerpt(cells)) for _, cells in (*table.layout.title, *table.layout.header)}
    lines = []
    for line, *row in block.rows():
        cells = ["" if cell is None else str(cell) for cell in row]
        if key(excerpt(cells)) in known:
            lines.append(line)
            continue
        names = any(is_named(heading, cells[at]) for at in (*values, *times) for heading in table.headings)
        units = any(find_unit(cells[at].strip("()[] ")) for at in values)
        # Without a time to tell by, words in every column begin another table.
        words = not times and len(values) > 1 and all(kind(cells[at]) == WORDS for at in values)
        if names or units or words:
            lines.append(line)
            zones = [set(re.findall(r"[+-]\d+", text)) for at in times for text in (cells[at], table.headings[at].name)]
            if zones[::2] != zones[1::2] or not all(_same_column(table.headings[at], cells[at]) for at in values):
                body.new_headers.append(line)
    return lines


def _same_column(heading: Heading, cell: str) -> bool:
    if unit := find_unit(cell.strip("()[] ")):
        return unit == heading.unit
    return is_named(heading, cell) and split_unit(cell)[1] in (None, heading.unit)


def _without_summaries(block: pl.DataFrame, body: Body) -> pl.DataFrame:
    """With no time to tell them apart, a row of means under the points would count as one more point."""
    words = [pl.col(name).str.contains(_SUMMARY) for name, dtype in block.schema.items() if dtype == pl.String]
    summary = block.select(pl.any_horizontal(*words, pl.col("line") < 0).fill_null(False)).to_series()
    for line, *row in block.filter(summary).rows():
        cells = ["" if cell is None else str(cell) for cell in row]
        if NUMBER in map(kind, cells):
            body.faults.append(Fault(line, "a summary row, not a measurement", excerpt(cells)))
    return block.filter(~summary)


def _one_array(block: pl.DataFrame, table: Table, dialect: Dialect, body: Body) -> pl.DataFrame:
    """Arrays with other numbers have other columns."""
    numbers = [re.sub(r"\.0*$", "", cell.strip()) for cell in table.sample(0)]
    chosen = dialect.array_id or float(max(numbers, key=numbers.count))
    other = (read_numbers(block["0"], ".").values != chosen).fill_null(False)
    if dialect.array_id is None:
        reason = f"not a row of array {chosen:g}, the most frequent one. Set array_id in the source to choose"
        body.faults += [Fault(line, reason, str(first)) for line, first in block.filter(other)["line", "0"].rows()]
    return block.filter(~other)
