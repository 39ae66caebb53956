"""Find the columns that the settings name, for channels and for the extra columns that have none."""

import re
from collections.abc import Callable

from ...schemas.diagnostics import Diagnostic, error, info
from ...schemas.sources import Context, Input, Source
from ...utils.errors import Refused
from ..cells.headings import Heading, bare_key, loose_key, name_key
from ..cells.vocabulary import has_meaning
from ..remedies import setting_key, suggestion
from ..tables.table import Table

# From the strictest to the loosest. The first that finds anything decides.
_SPELLINGS = (str.strip, name_key, bare_key, loose_key)


class Absent(Refused):
    """No column has the name or position."""


def input_positions(headings: list[Heading], source: Source, context: Context) -> dict[str, int]:
    """Return the index of each measured input's column. Facet 3 is the input "facets:3"."""
    positions = {}
    for channel, given in source.measured.items():
        setting = setting_key(f"channels.{channel}", context.settings)
        if given.column is not None:
            positions[channel] = locate(given.column, headings, setting)
            continue
        if given.columns:
            columns = [locate(column, headings, setting) for column in given.columns]
        else:
            columns = _numbered_columns(given.prefix or "", headings)
        if context.facet_count not in (None, len(columns)):
            raise Refused(
                error("facet_count_differs", columns=len(columns), facets=context.facet_count, setting=setting)
            )
        for facet, position in enumerate(columns, 1):
            positions[f"{channel}:{facet}"] = position
    return positions


def check_rows_fill_header(table: Table, source: Source, context: Context) -> None:
    """Refuse a table whose rows are all short: nothing shows which cell they lack.

    Columns for remarks, at the end, do no harm.
    """
    longest = max(len(row.cells) for row in table.layout.body)
    unfilled = [position for position in range(longest, len(table.headings)) if table.headings[position].name]
    if source.column_names and not all(has_meaning(table.words(position), "remark") for position in unfilled):
        raise Refused(
            error("all_rows_short", cells=longest, headings=len(table.headings), settings_file=context.settings)
        )


def channel_of(input_name: str) -> str:
    """Return the channel that an input feeds: "facets" for "facets:3", else its own name."""
    return input_name.split(":")[0]


def locate(wanted: str | int | list[str], headings: list[Heading], setting: Diagnostic) -> int:
    """Return the index of a column. `setting` names the key that asks for it. Of several names, the first counts."""
    if isinstance(wanted, list):
        present = [name for spelling in _SPELLINGS for name in wanted if _called(name, headings, spelling)]
        position = locate((present or wanted)[0], headings, setting)
        # A header that is repeated further down may have another of the names.
        headings[position].aliases += [name for name in wanted if name not in present + headings[position].aliases]
        return position
    if isinstance(wanted, int):
        if wanted > len(headings):
            raise Absent(error("no_such_position", position=wanted, columns=len(headings), setting=setting))
        return wanted - 1
    for spelling in _SPELLINGS:
        matches = _called(wanted, headings, spelling)
        if len(matches) == 1:
            return matches[0]
        if matches:
            places = [
                info("column_at_position", position=position + 1, name=headings[position].name)
                for position in matches[:4]
            ]
            raise Refused(error("ambiguous_column", name=wanted, columns=places, setting=setting))
    names = [heading.name for heading in headings if heading.name]
    if not names:
        raise Refused(error("no_header_row", name=wanted, setting=setting))
    raise Absent(error("no_such_column", name=wanted, suggestion=suggestion(wanted, names), setting=setting))


def _called(wanted: str, headings: list[Heading], spelling: Callable[[str], str]) -> list[int]:
    """Return the columns of this name, or else those with it as an alias."""
    target = spelling(wanted)
    by_name = [
        position for position, heading in enumerate(headings) if heading.name and spelling(heading.name) == target
    ]
    if by_name:
        return by_name
    return [position for position, heading in enumerate(headings) if target in map(spelling, heading.aliases)]


def _numbered_columns(prefix: str, headings: list[Heading]) -> list[int]:
    """Return the columns named by the prefix and a number, in the order of those numbers."""
    pattern = re.compile(re.escape(name_key(prefix)) + r"(\d+)")
    numbers = {}
    for position, heading in enumerate(headings):
        if match := pattern.fullmatch(bare_key(heading.name)):
            numbers[position] = int(match[1])
    return sorted(numbers, key=lambda position: numbers[position])


def extra_positions(table: Table, source: Source, context: Context) -> dict[str, int]:
    """Return the index of each extra column. An absent one is only noted: its sensor may have been added later."""
    positions = {}
    for input_name, (name, given) in zip(extra_names(source), source.extra.items(), strict=True):
        try:
            position = locate(given.column or "", table.headings, setting_key(f"extra.{name}", context.settings))
        except Absent as lacking:
            if not source.measured and len(source.extra) == 1:
                raise
            table.notes.append(info("extra_column_absent", name=name, cause=lacking.diagnostic))
            continue
        stated, declared = table.headings[position].unit, given.declared
        is_converted = given.ignore_file_unit or given.scale != 1 or given.offset or given.calibrations
        if stated and declared and stated.kind == declared.kind and stated != declared and not is_converted:
            raise Refused(
                error(
                    "extra_unit_differs",
                    column=table.label(position),
                    file_unit=stated.name,
                    unit=given.unit,
                    name=name,
                    settings_file=context.settings,
                )
            )
        positions[input_name] = position
    if not positions and not source.measured:
        raise Refused(error("no_extra_column", settings_file=context.settings))
    return positions


def extra_names(source: Source) -> list[str]:
    return [f"extra:{number}" for number in range(len(source.extra))]


def extra_input(source: Source, input_name: str) -> tuple[str, Input]:
    """Return the user's name and the settings of an input such as "extra:0"."""
    return list(source.extra.items())[extra_names(source).index(input_name)]
