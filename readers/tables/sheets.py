"""Which of a file's sheets, tables or groups the settings ask for."""

from ...utils.errors import Refused, suggest

ALL_SHEETS = "*"


class NoSuchSheet(Refused):
    """None has the name or position."""


def chosen_sheets(names: list[str], wanted: str | int | None, called: str = "sheet") -> list[str]:
    if wanted in (None, ALL_SHEETS):
        return names
    for position, name in enumerate(names, 1):
        by_name = isinstance(wanted, str) and name.strip().casefold() == wanted.strip().casefold()
        if by_name or wanted == position:
            return [name]
    raise NoSuchSheet(f'there is no {called} "{wanted}". {suggest(str(wanted), names)} Correct sheet in the source.')
