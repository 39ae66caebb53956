"""Long tables: one column names the sensor, and `where` picks each channel's rows."""

import polars as pl

from ...schemas.errors import Refused
from ...schemas.load import toml_text
from ...schemas.sources import Input
from ..cells.kinds import NUMBER, WORDS
from ..cells.tidying import tidy
from ..cells.vocabulary import says, says_only
from ..tables.table import Table
from .finding import locate

Where = tuple[tuple[int, tuple[str, ...]], ...]  # For each column, the values that it may have.


def where_of(given: Input, table: Table, setting: str) -> Where:
    conditions = (
        (locate(column, table.headings, f"where of {setting}"), tuple(_plain(value) for value in values))
        for column, values in given.where.items()
    )
    return tuple(sorted(conditions))


def _plain(value: object) -> str:
    return tidy(str(value)).lower().removesuffix(".0")


def matching(block: pl.DataFrame, where: Where) -> pl.DataFrame:
    for at, wanted in where:
        cells = block[str(at)]
        block = block.filter(cells.is_in([text for text in cells.drop_nulls().unique() if _plain(text) in wanted]))
    return block


def label_columns(table: Table, taken: list[int]) -> list[int]:
    """Those that may say what each row measures."""
    named = [at for at in table.columns_of(NUMBER) if _is_named_series(table, at) and _are_whole(table.sample(at))]
    worded = [at for at in table.columns_of(WORDS) if not says(table.words(at), "remark", "unit")]
    return [at for at in (*worded, *named) if at not in taken]


def _is_named_series(table: Table, at: int) -> bool:
    return says_only(table.words(at), "series")


def _are_whole(cells: list[str]) -> bool:
    return all(cell.strip().isdigit() for cell in cells)


def series_in(table: Table, at: int, labels: pl.Series, times: pl.Series) -> list[str]:
    """The sensors that a column tells apart: none unless several were logged over the same time."""
    rows = pl.DataFrame(
        {"label": labels.str.strip_chars().replace("", None), "time": times.cast(pl.Int64)}
    ).drop_nulls()
    names = rows["label"].unique(maintain_order=True)
    if not 2 <= len(names) <= 0.75 * rows.height or rows.height < 0.9 * len(labels):
        return []
    changes = pl.col("label") != pl.col("label").shift()
    spans = rows.group_by("label").agg(first=pl.min("time"), last=pl.max("time")).sort("first")
    overlap = (spans["first"][1:] <= spans["last"].cum_max()[:-1]).any()
    step, direction = pl.col("time").diff(), pl.col("time").diff().filter(~changes).median().sign().fill_null(1)
    turns, stalls, stalls_within = rows.select(
        turns=changes.sum(), stalls=(changes & (step * direction <= 0)).sum(), within=(~changes & (step == 0)).sum()
    ).row(0)
    is_named = _is_named_series(table, at) and (table.kinds[at] == WORDS or 2 * turns > rows.height or stalls)
    return names.to_list() if overlap and (is_named or (3 * stalls > turns and stalls_within < stalls)) else []


def mixed_sensors(table: Table, at: int, names: list[str], setting: str) -> Refused:
    column = toml_text(table.label(at))
    return Refused(
        f"its rows are of several sensors, which column {column} names ({', '.join(names[:4])}). Pick the rows of "
        f"each channel, as with where = {{ {column} = {toml_text(names[0])} }} for {setting}."
    )
