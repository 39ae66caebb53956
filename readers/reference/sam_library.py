"""SAM's library of certified collectors: a row of names, one of units, one of variables, then one a collector."""

import csv
from pathlib import Path

from pydantic import ValidationError

from ...data.fluids import WATER_J_KG_K
from ...schemas.collectors import Collector
from ...utils.errors import SunrigError
from ..cells.numbers import number
from ..settings_text import word_fault
from ..tables.separators import detect_separator
from ..tables.text_encodings import detect_encoding

COLUMNS = ["Name", "SRCC Number", "Type", "Test Fluid", "Test Flow Rate", "Area", "FRta", "FRUL", "IAM"]
_NO_COLLECTOR = ("", "Units", "[0]")  # The names on blank rows, and on those of units and variables.


def read_library(path: Path, match: str) -> tuple[dict[str, Collector], list[str]]:
    """Return the collectors by name, and a message for each row that cannot be used."""
    rows = _rows(path)
    header = [name.strip() for name in rows[0]] if rows else []
    if absent := [name for name in COLUMNS if name not in header]:
        raise SunrigError(
            f"{path}: line 1 lacks {', '.join(absent)}. SAM's collector library begins: {','.join(COLUMNS)}"
        )
    collectors = {}
    skipped = []
    for line, cells in enumerate(rows[1:], 2):
        row = dict.fromkeys(COLUMNS, "")
        row.update(zip(header, map(str.strip, cells), strict=False))
        name = row["Name"]
        if name in _NO_COLLECTOR or match.casefold() not in f"{name} {row['SRCC Number']}".casefold():
            continue
        if any(cells[len(header) :]):
            skipped.append(
                f"{path}: line {line} has too many cells, and is left out. Put a name with a comma in quotes."
            )
            continue
        if name in collectors:
            name = f"{name} ({row['SRCC Number'] or line})"
        try:
            collectors[name] = _collector(row)
        except ValidationError as error:
            skipped.append(f"{path}: line {line} is left out: {word_fault(error.errors()[0])}")
    return collectors, skipped


def _rows(path: Path) -> list[list[str]]:
    raw = path.read_bytes()
    lines = raw.decode(detect_encoding(raw, []), "replace").lstrip("\ufeff").splitlines()
    try:
        return list(csv.reader(lines, delimiter=detect_separator(lines[:50])))
    except csv.Error:
        return []


def _collector(row: dict[str, str]) -> Collector:
    """Make a row's collector. It is checked like one in lab.toml, so that a fault is worded in the same way."""
    description = row["Type"].casefold()
    is_water = row["Test Fluid"].casefold() in ("0", "water")
    rating = {
        "fr_ta": _value(row["FRta"]),
        "fr_ul": _value(row["FRUL"]),
        "b0": _value(row["IAM"]),
        "mass_flow_kg_s": _value(row["Test Flow Rate"]) or None,  # The library writes 0 for unknown.
        "heat_capacity_j_kg_k": WATER_J_KG_K if is_water else None,
        "source": f"SRCC {row['SRCC Number']}, from SAM's library" if row["SRCC Number"] else "SAM's library",
    }
    return Collector.model_validate(
        {
            "geometry": _geometry(description),
            "glazed": "unglazed" not in description,
            "gross_area_m2": _value(row["Area"]),
            "rating": rating,
        }
    )


def _geometry(description: str) -> str:
    if "tub" in description:
        return "evacuated_tube"
    if "flat" in description:
        return "flat_plate"
    return "other"


def _value(cell: str) -> float | str | None:
    """Return a cell's number. Other text is passed on, for the check to name."""
    if parsed := number(cell):
        return parsed.value
    return cell or None
