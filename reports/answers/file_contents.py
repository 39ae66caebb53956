"""What a logger file holds, as sunrig reads it with no settings."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast

from ...readers.inspection import Inspection, Look, look_at
from ...readers.tables.sheets import NoSuchSheet
from ...schemas.diagnostics import Diagnostic
from ...schemas.sources import Dialect
from ...utils.errors import SunrigError, count
from ..wording.files import worded_refusals
from ..wording.messages import message

_SEPARATORS = {"\t": "tabs", " ": "spaces", ",": "commas", ";": "semicolons", "|": "bars"}


@dataclass(frozen=True)
class FileContents:
    found: Inspection[str]

    @property
    def heading(self) -> str:
        it = self.found
        details = [it.format]
        if it.member:
            details.append(f'member "{it.member}"')
        if it.sheet:
            details.append(f'sheet "{it.sheet}"')
        if it.encoding:
            details.append(it.encoding)
        if it.separator in _SEPARATORS:
            details.append(_SEPARATORS[it.separator])
        if it.decimal == ",":
            details.append("decimal comma")
        return f"{it.file}: {', '.join(details)}"

    def sentences(self) -> list[str]:
        it = self.found
        text = count(it.rows, "row")
        if it.first:
            text += f" from {it.first} to {it.last}"
        elif it.stopwatch:
            text += f', with elapsed time in column "{it.stopwatch.column}"'
        elif not it.problem:
            text += ", with no time column"
        if it.step_s:
            text += f", every {it.step_s:g} s"
        if it.zone:
            text += f", zone {it.zone}"
        return [f"{text}.", "The rows are means, stamped at their end."] if it.stamp == "end" else [f"{text}."]


def looked_at(path: Path, sheet: str | None = None) -> Look:
    """`sheet` is a name, or else a position."""
    if not path.is_file():
        raise SunrigError(f"{path} is not a file. Check its name.")
    with worded_refusals(path, sheet_setting="--sheet"):
        try:
            return look_at(path, Dialect(sheet=sheet or None))
        except NoSuchSheet:
            if not (sheet and sheet.isdecimal() and int(sheet)):
                raise
            return look_at(path, Dialect(sheet=int(sheet)))


def worded_inspection(inspection: Inspection[Diagnostic]) -> Inspection[str]:
    problem = message(inspection.problem) if inspection.problem else None
    return cast(Inspection[str], replace(inspection, notes=list(map(message, inspection.notes)), problem=problem))


def file_contents(path: Path, sheet: str | None = None) -> FileContents:
    it = worded_inspection(looked_at(path, sheet).found)
    if it.first and it.last:
        it = replace(it, first=it.first.replace(microsecond=0), last=it.last.replace(microsecond=0))
    return FileContents(it)
