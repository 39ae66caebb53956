"""The columns that have no channel. They keep the user's names and units, and land as one list for each row."""

import polars as pl

from ...schemas.errors import Refused
from ...schemas.sources import Context, Source
from ..tables.table import Table
from .finding import Absent, locate

PREFIX = "extra:"


def extra_positions(table: Table, source: Source, context: Context) -> dict[str, int]:
    """A file may lack one, since a sensor may have been added later. That is noted."""
    positions = {}
    for number, (name, given) in enumerate(source.extra.items()):
        try:
            at = locate(given.column or "", table.headings, f"extra.{name} in {context.settings}")
        except Absent as lacking:
            if not source.measured and len(source.extra) == 1:
                raise
            table.notes.append(f"Its values of extra.{name} are blank: {lacking}")
            continue
        stated, declared = table.headings[at].unit, given.declared
        is_converted = given.ignore_file_unit or given.scale != 1 or given.offset or given.calibrations
        if stated and declared and stated.kind == declared.kind and stated != declared and not is_converted:
            raise Refused(
                f'the file gives column "{table.label(at)}" in {stated.name}, but the settings say {given.unit}. Set '
                f'unit = "{stated.name}" for extra.{name} in {context.settings}, or ignore_file_unit = true.'
            )
        positions[f"{PREFIX}{number}"] = at
    if not positions and not source.measured:
        raise Refused(f"it has none of the columns in [sources.extra]. Correct the file or {context.settings}.")
    return positions


def extra_names(source: Source) -> list[str]:
    return [f"{PREFIX}{number}" for number in range(len(source.extra))]


def as_one_list(rows: pl.DataFrame, source: Source) -> pl.DataFrame:
    names = extra_names(source)
    any_measured = pl.any_horizontal(pl.col(names).is_not_null())
    return rows.with_columns(extra=pl.when(any_measured).then(pl.concat_list(names))).drop(names)
