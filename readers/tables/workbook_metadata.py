"""Read the metadata that calamine omits: formats' units, formulas, and its first year."""

import html
import re
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

from ...schemas.units import find_unit

Cell = tuple[int, int]  # Row and column, from 0.

_XLS_1904 = b"\x22\x00\x02\x00\x01\x00"  # The record DATE1904, switched on.
_PER_CENT_FORMATS = {"9": "0%", "10": "0.00%"}  # Built in.
_XLSX_CELL = r'<(?:\w+:)?c r="([A-Z]+)(\d+)"'
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ODS_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"


@dataclass
class SheetMetadata:
    counts_from_1904: bool = False
    units: dict[Cell, str] = field(default_factory=dict)  # Shown by the cell's format. 65 % is stored as a fraction.
    uncalculated: list[Cell] = field(default_factory=list)
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)  # First and last cell.


def sheet_metadata(path: Path, sheet: str) -> SheetMetadata:
    if not zipfile.is_zipfile(path):
        with path.open("rb") as stream:
            return SheetMetadata(_XLS_1904 in stream.read(2**14))
    with zipfile.ZipFile(path) as archive:
        if "content.xml" in archive.namelist():
            return _ods_metadata(ElementTree.fromstring(archive.read("content.xml")), sheet)
        member = member_of(archive, sheet)
        return xlsx_metadata(archive, archive.read(member).decode(errors="replace")) if member else SheetMetadata()


def _elements(archive: zipfile.ZipFile, member: str, path: str) -> list[dict[str, str]]:
    """Return the attributes of each element at a path, without their namespaces."""
    if member not in archive.namelist():
        return []
    elements = ElementTree.fromstring(archive.read(member)).findall("/".join("{*}" + tag for tag in path.split("/")))
    return [{name.rpartition("}")[2]: value for name, value in element.attrib.items()} for element in elements]


def _is_on(archive: zipfile.ZipFile, element: str, switch: str) -> bool:
    return any(attributes.get(switch) in ("1", "true") for attributes in _elements(archive, "xl/workbook.xml", element))


def member_of(archive: zipfile.ZipFile, sheet: str) -> str | None:
    """Return where an .xlsx file keeps the sheet."""
    links = [entry["id"] for entry in _elements(archive, "xl/workbook.xml", "sheets/sheet") if entry["name"] == sheet]
    targets = [
        link["Target"]
        for link in _elements(archive, "xl/_rels/workbook.xml.rels", "Relationship")
        if link["Id"] in links
    ]
    return next((target[1:] if target.startswith("/") else f"xl/{target}" for target in targets), None)


def xlsx_metadata(archive: zipfile.ZipFile, text: str) -> SheetMetadata:
    """Read the metadata from the XML of a sheet, or of some of its rows."""
    metadata = SheetMetadata(_is_on(archive, "workbookPr", "date1904"))
    codes = _PER_CENT_FORMATS | {
        number_format["numFmtId"]: number_format["formatCode"]
        for number_format in _elements(archive, "xl/styles.xml", "numFmts/numFmt")
    }
    styles = _elements(archive, "xl/styles.xml", "cellXfs/xf")
    units = {
        str(index): unit
        for index, style in enumerate(styles)
        if (unit := _unit_shown(codes.get(style.get("numFmtId", ""), "")))
    }
    if units:
        for letters, row, style in re.findall(rf'{_XLSX_CELL}[^>]*? s="({"|".join(units)})"', text):
            metadata.units[int(row) - 1, column_number(letters) - 1] = units[style]
    if re.search(r"f(?<=[<:]f)[ >]", text):
        formulas = re.findall(
            rf"{_XLSX_CELL}([^>]*)><(?:\w+:)?f\b(?:[^>]*/>|[^>]*>[^<]*</[\w:]+>)(?:<[\w:]*v>([^<]*))?", text
        )
        # Programs that write workbooks store no result, or a zero, and ask Excel to calculate on opening.
        asks = _is_on(archive, "calcPr", "fullCalcOnLoad")
        calculated = {letters for letters, *_, result in formulas if result not in ("", "0")}
        metadata.uncalculated = [
            (int(row) - 1, column_number(letters) - 1)
            for letters, row, attributes, result in formulas
            if (asks and letters not in calculated) or (not result and 't="str"' not in attributes)
        ]
    return metadata


def column_number(letters: str) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + ord(letter) - ord("A") + 1
    return number


def _unit_shown(code: str) -> str | None:
    """Return the unit that a number format such as `0.0 "°F"` shows."""
    code = html.unescape(code).partition(";")[0]
    literal = r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|([°℃℉])'
    pattern = re.sub(literal, "", code)
    if "%" in pattern:
        return "fraction"
    if re.search(r"[0#],+\s*$", pattern):  # Shown in thousands, so the unit is not that of the stored number.
        return None
    unit = find_unit("".join(map("".join, re.findall(literal, code))))
    return unit.name if unit else None


def _ods_metadata(content: ElementTree.Element, sheet: str) -> SheetMetadata:
    metadata, row = SheetMetadata(), 0
    table = next(element for element in content.iter(f"{_ODS}table") if element.get(f"{_ODS}name") == sheet)
    for cells in table.iter(f"{_ODS}table-row"):
        column, rows = 0, int(cells.get(f"{_ODS}number-rows-repeated", 1))
        for cell in cells:
            columns, down, across = (
                int(cell.get(f"{_ODS}number-{name}", 1))
                for name in ("columns-repeated", "rows-spanned", "columns-spanned")
            )
            if down * across > 1:
                metadata.merged.append(((row, column), (row + down - 1, column + across - 1)))
            if cell.get(_ODS_TYPE) == "percentage":
                metadata.units |= {(row + r, column + c): "fraction" for r in range(rows) for c in range(columns)}
            column += columns
        row += rows
    return metadata
