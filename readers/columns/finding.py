"""Find the columns that the settings name."""

import re
from collections.abc import Callable

from ...schemas.diagnostics import Diagnostic, error, info
from ...schemas.sources import Context, Source
from ...utils.errors import Refused
from ..cells.headings import Heading, bare_key, key, loose_key
from ..cells.vocabulary import says
from ..remedies import setting_key, suggestion
from ..tables.table import Table

# From the strictest to the loosest. The first that finds anything decides.
_SPELLINGS = (str.strip, key, bare_key, loose_key)


class Absent(Refused):
    """No column has the name or position."""


def input_positions(headings: list[Heading], source: Source, context: Context) -> dict[str, int]:
    """The index of each measured input's column. Facet 3 is the input "facets:3"."""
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
        for facet, at in enumerate(columns, 1):
            positions[f"{channel}:{facet}"] = at
    return positions


def check_rows_fill_header(table: Table, source: Source, context: Context) -> None:
    """If every row is short, nothing shows which cell it lacks. Columns for remarks, at the end, do no harm."""
    longest = max(len(row.cells) for row in table.layout.body)
    unfilled = [at for at in range(longest, len(table.headings)) if table.headings[at].name]
    by_name = any(isinstance(given.column, str) for given in (*source.measured.values(), *source.extra.values()))
    if by_name and not all(says(table.words(at), "remark") for at in unfilled):
        raise Refused(
            error("all_rows_short", cells=longest, headings=len(table.headings), settings_file=context.settings)
        )


def channel_of(input_name: str) -> str:
    """The channel that an input feeds: "facets" for "facets:3", else its own name."""
    return input_name.split(":")[0]


def locate(wanted: str | int, headings: list[Heading], setting: Diagnostic) -> int:
    """The index of a column. `setting` names the key that asks for it."""
    if isinstance(wanted, int):
        if wanted > len(headings):
            raise Absent(error("no_such_position", position=wanted, columns=len(headings), setting=setting))
        return wanted - 1
    for spelling in _SPELLINGS:
        found = _called(wanted, headings, spelling)
        if len(found) == 1:
            return found[0]
        if found:
            places = [info("column_at_position", position=at + 1, name=headings[at].name) for at in found[:4]]
            raise Refused(error("ambiguous_column", name=wanted, columns=places, setting=setting))
    names = [heading.name for heading in headings if heading.name]
    if not names:
        raise Refused(error("no_header_row", name=wanted, setting=setting))
    raise Absent(error("no_such_column", name=wanted, suggestion=suggestion(wanted, names), setting=setting))


def _called(wanted: str, headings: list[Heading], spelling: Callable[[str], str]) -> list[int]:
    """The columns of this name, or else those with it as an alias."""
    target = spelling(wanted)
    by_name = [at for at, heading in enumerate(headings) if heading.name and spelling(heading.name) == target]
    if by_name:
        return by_name
    return [at for at, heading in enumerate(headings) if target in map(spelling, heading.aliases)]


def _numbered_columns(prefix: str, headings: list[Heading]) -> list[int]:
    """The columns named by the prefix and a number, in the order of those numbers."""
    pattern = re.compile(re.escape(key(prefix)) + r"(\d+)")
    numbers = {}
    for at, heading in enumerate(headings):
        if match := pattern.fullmatch(bare_key(heading.name)):
            numbers[at] = int(match[1])
    return sorted(numbers, key=lambda at: numbers[at])
