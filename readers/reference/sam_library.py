"""SAM's library of certified collectors: a row of names, one of units, one of variables, then one a collector."""

import csv
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ...data.fluids import WATER_J_KG_K
from ...schemas.collectors import Collector
from ...schemas.errors import SunrigError
from ...schemas.load import word_fault
from ..cells.numbers import number
from ..tables.separators import detect_separator
from ..tables.text_encodings import detect_encoding

COLUMNS = ["Name", "SRCC Number", "Type", "Test Fluid", "Test Flow Rate", "Area", "FRta", "FRUL", "IAM"]


def read_library(path: Path, match: str) -> tuple[dict[str, Collector], list[str]]:
    """The collectors by name, and a message for each row that cannot be used."""
    raw = path.read_bytes()
    lines = raw.decode(detect_encoding(raw, []), "replace").lstrip("\ufeff").splitlines()
    try:
        rows = list(csv.reader(lines, delimiter=detect_separator(lines[:50])))
    except csv.Error:
        rows = []
    header = [name.strip() for name in rows[0]] if rows else []
    if absent := [name for name in COLUMNS if name not in header]:
        raise SunrigError(
            f"{path}: line 1 lacks {', '.join(absent)}. SAM's collector library begins: {','.join(COLUMNS)}"
        )
    found, skipped = {}, []
    for line, cells in enumerate(rows[1:], 2):
        row = dict.fromkeys(COLUMNS, "") | dict(zip(header, map(str.strip, cells), strict=False))
        if (
            row["Name"] in ("", "Units", "[0]")
            or match.casefold() not in f"{row['Name']} {row['SRCC Number']}".casefold()
        ):
            continue
        if any(cells[len(header) :]):
            skipped.append(
                f"{path}: line {line} has too many cells, and is left out. Put a name with a comma in quotes."
            )
            continue
        try:
            name = f"{row['Name']} ({row['SRCC Number'] or line})" if row["Name"] in found else row["Name"]
            found[name] = Collector.model_validate(_collector(row))
        except ValidationError as error:
            skipped.append(f"{path}: line {line} is left out: {word_fault(error.errors()[0])}")
    return found, skipped


def _collector(row: dict[str, str]) -> dict[str, Any]:
    def value(name: str) -> float | str | None:
        return parsed[0] if (parsed := number(row[name])) else row[name] or None

    kind = row["Type"].casefold()
    return {
        "geometry": "evacuated_tube" if "tub" in kind else "flat_plate" if "flat" in kind else "other",
        "glazed": "unglazed" not in kind,
        "gross_area_m2": value("Area"),
        "rating": {
            "fr_ta": value("FRta"),
            "fr_ul": value("FRUL"),
            "b0": value("IAM"),
            "mass_flow_kg_s": value("Test Flow Rate") or None,  # The library writes 0 for unknown.
            "heat_capacity_j_kg_k": WATER_J_KG_K if row["Test Fluid"].casefold() in ("0", "water") else None,
            "source": f"SRCC {row['SRCC Number']}, from SAM's library" if row["SRCC Number"] else "SAM's library",
        },
    }
