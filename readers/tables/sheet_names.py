"""How settings name the sheets of a workbook."""

ALL_SHEETS = "*"


def is_sheet(name: str, wanted: str) -> bool:
    return name.strip().casefold() == wanted.strip().casefold()
