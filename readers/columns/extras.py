"""The columns that have no channel. They keep the user's names and units, and land as one list for each row."""

from ...schemas.diagnostics import error, info
from ...schemas.sources import Context, Input, Source
from ...utils.errors import Refused
from ..remedies import setting_key
from ..tables.table import Table
from .finding import Absent, locate


def extra_positions(table: Table, source: Source, context: Context) -> dict[str, int]:
    """A file may lack one, since a sensor may have been added later. That is noted."""
    positions = {}
    for input_name, (name, given) in zip(extra_names(source), source.extra.items(), strict=True):
        try:
            at = locate(given.column or "", table.headings, setting_key(f"extra.{name}", context.settings))
        except Absent as lacking:
            if not source.measured and len(source.extra) == 1:
                raise
            table.notes.append(info("extra_column_absent", name=name, cause=lacking.diagnostic))
            continue
        stated, declared = table.headings[at].unit, given.declared
        is_converted = given.ignore_file_unit or given.scale != 1 or given.offset or given.calibrations
        if stated and declared and stated.kind == declared.kind and stated != declared and not is_converted:
            raise Refused(
                error(
                    "extra_unit_differs",
                    column=table.label(at),
                    file_unit=stated.name,
                    unit=given.unit,
                    name=name,
                    settings_file=context.settings,
                )
            )
        positions[input_name] = at
    if not positions and not source.measured:
        raise Refused(error("no_extra_column", settings_file=context.settings))
    return positions


def extra_names(source: Source) -> list[str]:
    return [f"extra:{number}" for number in range(len(source.extra))]


def extra_input(source: Source, input_name: str) -> tuple[str, Input]:
    """The user's name and the settings of an input such as "extra:0"."""
    return list(source.extra.items())[extra_names(source).index(input_name)]
