"""Which of a file's sheets, tables or groups the settings ask for."""

from ...schemas.diagnostics import error, info
from ...utils.errors import Refused
from ..remedies import suggestion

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
    raise NoSuchSheet(
        error(
            "no_such_sheet",
            kind=called,
            name=wanted,
            suggestion=suggestion(str(wanted), names),
            setting=info("sheet_setting"),
        )
    )
