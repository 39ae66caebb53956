"""Long tables: one column names the sensor, and `where` picks each channel's rows."""

import numpy as np
import polars as pl

from ...schemas.diagnostics import Diagnostic, error, info, warning
from ...schemas.sources import Input
from ...utils.errors import Refused
from ..cells.kinds import NUMBER, WORDS
from ..cells.normalize import normalize_cell
from ..cells.vocabulary import has_meaning, means_only
from ..settings import toml_text
from ..tables.table import Table
from .positions import locate

Where = tuple[tuple[int, tuple[str, ...]], ...]  # For each column, the values that it may have.


def where_of(given: Input, table: Table, setting: Diagnostic) -> Where:
    conditions = (
        (
            locate(column, table.headings, info("where_of_setting", setting=setting)),
            tuple(_plain(value) for value in values),
        )
        for column, values in given.where.items()
    )
    return tuple(sorted(conditions))


def _plain(value: object) -> str:
    return normalize_cell(str(value)).lower().removesuffix(".0")


def matching(block: pl.DataFrame, where: Where) -> pl.DataFrame:
    for position, wanted in where:
        cells = block[str(position)]
        block = block.filter(cells.is_in([text for text in cells.drop_nulls().unique() if _plain(text) in wanted]))
    return block


def label_columns(table: Table, taken: list[int]) -> list[int]:
    """Return the columns that may say what each row measures."""
    named = [position for position in table.columns_of(NUMBER) if _may_number_sensors(table, position)]
    worded = [
        position for position in table.columns_of(WORDS) if not has_meaning(table.words(position), "remark", "unit")
    ]
    return [position for position in (*worded, *named) if position not in taken]


def _is_named_as_sensor(table: Table, position: int) -> bool:
    return means_only(table.words(position), "series")


def _may_number_sensors(table: Table, position: int) -> bool:
    """Return whether a column holds whole numbers that are named as sensors, or that come round in turn."""
    cells = table.sample(position)
    turn = cells.index(cells[0], 1) if cells[0] in cells[1:] else 0
    is_in_turn = 1 < turn <= len(cells) / 3 and cells[turn:] == cells[:-turn]
    return (is_in_turn or _is_named_as_sensor(table, position)) and all(cell.strip().isdigit() for cell in cells)


def sensors_in(table: Table, position: int, labels: pl.Series, times: pl.Series) -> list[str]:
    """Return the sensors that a column tells apart: none unless several were logged over the same time."""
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
    is_named = _is_named_as_sensor(table, position) and (
        table.kinds[position] == WORDS or 2 * turns > rows.height or stalls
    )
    steps = rows["time"].diff().abs().drop_nulls().to_numpy()
    # Sensors are read in a burst, or within seconds of each other. No state changes as fast.
    is_quick = np.quantile(steps, 0.25) <= max(0.2 * steps.mean(), 10e6 if table.kinds[position] == WORDS else 0)
    is_in_turn = turns > 0.85 * len(steps) and rows.height >= 3 * len(names) and is_quick
    shares_stamps = 3 * stalls > turns and stalls_within < stalls
    return names.to_list() if overlap and (is_named or is_in_turn or shares_stamps) else []


def note_on_quality(table: Table, position: int, labels: pl.Series) -> list[Diagnostic]:
    """Warn of rows that a column marks as bad, as a plant's historian does."""
    if bad := labels.str.contains(r"(?i)^\s*(bad|invalid)\b").sum():
        column = toml_text(table.label(position))
        return [warning("rows_marked_bad", quoted_column=column, rows=int(bad))]
    return []


def mixed_sensors_refusal(table: Table, position: int, names: list[str], setting: Diagnostic) -> Refused:
    column = toml_text(table.label(position))
    return Refused(
        error(
            "several_sensors",
            quoted_column=column,
            sensors=names[:4],
            quoted_sensor=toml_text(names[0]),
            setting=setting,
        )
    )
