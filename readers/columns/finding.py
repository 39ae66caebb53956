"""Find the columns that the settings name."""

from ...schemas.errors import Refused, suggest
from ..cells.headings import Heading, bare_key, key, loose_key


def locate(wanted: str | int, headings: list[Heading], setting: str) -> int:
    """The index of a column. `setting` names the key that asks for it."""
    if isinstance(wanted, int):
        if wanted > len(headings):
            raise Refused(f"there is no column {wanted}, only {len(headings)}. Correct {setting}.")
        return wanted - 1
    for form in (str.strip, key, bare_key, loose_key):
        target = form(wanted)
        found = [at for at, heading in enumerate(headings) if heading.name and form(heading.name) == target]
        found = found or [at for at, heading in enumerate(headings) if target in map(form, heading.aliases)]
        if len(found) == 1:
            return found[0]
        if found:
            places = " and ".join(f'{at + 1} ("{headings[at].name}")' for at in found[:4])
            raise Refused(f'"{wanted}" fits columns {places}. Give the full name or the position in {setting}.')
    names = [heading.name for heading in headings if heading.name]
    if not names:
        raise Refused(f'no header row names "{wanted}". Give its position, or header_line, for {setting}.')
    raise Refused(f'there is no column "{wanted}". {suggest(wanted, names)} Correct the file or {setting}.')
