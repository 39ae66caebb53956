"""The columns that have no channel. They keep the user's names and units, and land as one list for each row."""

from ...schemas.sources import Context, Input, Source
from ...utils.errors import Refused
from ..tables.table import Table
from .finding import Absent, locate


def extra_positions(table: Table, source: Source, context: Context) -> dict[str, int]:
    """A file may lack one, since a sensor may have been added later. That is noted."""
    positions = {}
    for input_name, (name, given) in zip(extra_names(source), source.extra.items(), strict=True):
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
        positions[input_name] = at
    if not positions and not source.measured:
        raise Refused(f"it has none of the columns in [sources.extra]. Correct the file or {context.settings}.")
    return positions


def extra_names(source: Source) -> list[str]:
    return [f"extra:{number}" for number in range(len(source.extra))]


def extra_input(source: Source, input_name: str) -> tuple[str, Input]:
    """The user's name and the settings of an input such as "extra:0"."""
    return list(source.extra.items())[extra_names(source).index(input_name)]
