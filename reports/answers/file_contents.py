"""What a logger file holds, as sunrig reads it with no settings."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast

from ...readers.inspection import InspectedFile, Inspection, inspect_file
from ...readers.tables.table import NoSuchSheet
from ...schemas.diagnostics import Diagnostic
from ...schemas.locations import PROTOCOLS
from ...schemas.sources import Dialect
from ...utils.errors import SunrigError, count
from ..wording.files import worded_refusals
from ..wording.messages import message

_SEPARATORS = {"\t": "tabs", " ": "spaces", ",": "commas", ";": "semicolons", "|": "bars"}


@dataclass(frozen=True)
class FileContents:
    inspection: Inspection[str]

    @property
    def heading(self) -> str:
        inspection = self.inspection
        details = [inspection.format]
        if inspection.member:
            details.append(f'member "{inspection.member}"')
        if inspection.sheet:
            details.append(f'sheet "{inspection.sheet}"')
        if inspection.encoding:
            details.append(inspection.encoding)
        if inspection.separator in _SEPARATORS:
            details.append(_SEPARATORS[inspection.separator])
        if inspection.decimal == ",":
            details.append("decimal comma")
        return f"{inspection.file}: {', '.join(details)}"

    def sentences(self) -> list[str]:
        inspection = self.inspection
        text = f"The table has {count(inspection.rows, 'row')}"
        if inspection.first:
            text += f" from {inspection.first} to {inspection.last}"
        elif inspection.stopwatch:
            text += f', with elapsed time in column "{inspection.stopwatch.column}"'
        elif not inspection.problem:
            text += ", with no time column"
        if inspection.step_s:
            text += f", every {inspection.step_s:g} s"
        if inspection.zone:
            text += f", in the time zone {inspection.zone}"
        return (
            [f"{text}.", "Each row is a mean over the interval that ends at its time."]
            if inspection.stamp == "end"
            else [f"{text}."]
        )


def require_file(path: Path) -> None:
    """Raise unless the path is a file. An address is not repeated, because it may hold a password."""
    if path.is_file():
        return
    if path.parts and path.parts[0].lower() in {f"{protocol}:" for protocol in PROTOCOLS}:
        raise SunrigError(
            "This command reads files on this computer, not an address. Copy one file here, and draft the campaign "
            "from it with sunrig add. Then set files in its campaign.toml to the address."
        )
    raise SunrigError(f"{path} is not a file. Check its name.")


def inspect_named_sheet(path: Path, sheet: str | None = None) -> InspectedFile:
    """Inspect a file, and word any refusal. `sheet` is a name, or else a position."""
    require_file(path)
    with worded_refusals(path, sheet_setting="--sheet"):
        try:
            return inspect_file(path, Dialect(sheet=sheet or None))
        except NoSuchSheet:
            if not (sheet and sheet.isdecimal() and int(sheet)):
                raise
            return inspect_file(path, Dialect(sheet=int(sheet)))


def worded_inspection(inspection: Inspection[Diagnostic]) -> Inspection[str]:
    problem = message(inspection.problem) if inspection.problem else None
    return cast(Inspection[str], replace(inspection, notes=list(map(message, inspection.notes)), problem=problem))


def file_contents(path: Path, sheet: str | None = None) -> FileContents:
    inspection = worded_inspection(inspect_named_sheet(path, sheet).inspection)
    if inspection.first and inspection.last:
        inspection = replace(
            inspection, first=inspection.first.replace(microsecond=0), last=inspection.last.replace(microsecond=0)
        )
    return FileContents(inspection)
