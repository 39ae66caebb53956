"""What each column of a table of runs means, and the values in its cells."""

import math
import re
import tomllib
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any, Literal

from ...schemas.attributes import AttributeValue, value_text
from ...schemas.campaigns import CampaignFile
from ...schemas.channels import CHANNELS, FLOW_CHANNELS
from ...schemas.sources import Source
from ...schemas.units import Unit, convert, find_unit
from ..cells.headings import split_unit
from ..cells.numbers import Number, number, prevailing_mark
from .runs_table import DATA_COLUMNS, RunsTable

_NAME_AND_UNIT = re.compile(r"(.+?)\s*[(\[]([^()\[\]]+)[)\]]")
_NAMED_BY_TEXT = ("site", "collector")
_SHARES = ("fraction", "albedo")
_CONTRADICTING_UNITS = {"volume_fraction": r"wt|weight|mass|w/w", "mass_fraction": r"vol|v/v"}
_UNLIKELY_PARTICLE_FRACTION = 0.05  # Few nanofluids hold 5 % of particles, and many hold 0.05 % or 0.1 %.


@dataclass
class Column:
    """One column: data (which rows are the run's), a setting, a constant channel, or an attribute."""

    heading: str
    name: str  # Without its unit.
    unit: str | None
    kind: Literal["data", "setting", "channel", "attribute"] = "attribute"
    key: str = ""  # The data column, the dotted key of campaign.toml, or the channel that it stands for.
    texts: dict[int, str] = field(default_factory=dict)  # By row. Empty cells are left out.
    values: dict[int, AttributeValue] = field(default_factory=dict)

    @property
    def is_flow(self) -> bool:
        return self.kind == "channel" and self.key in FLOW_CHANNELS

    def is_called(self, name: str) -> bool:
        return _as_key(name) in (_as_key(self.heading), _as_key(self.name), self.key)


def read_columns(table: RunsTable) -> tuple[list[Column], list[str]]:
    """Return the table's columns, and the mistakes in them."""
    columns, mistakes = [], []
    decimal = prevailing_mark(cell for cells in table.rows.values() for cell in cells) or table.decimal
    for position, heading in enumerate(table.headings):
        match = _NAME_AND_UNIT.fullmatch(heading)
        column = Column(heading, match[1] if match else heading, match[2].strip() if match else None)
        column.texts = {row: cells[position] for row, cells in table.rows.items() if cells[position]}
        if _as_key(column.name) in DATA_COLUMNS:
            column.kind, column.key = "data", _as_key(column.name)
        else:
            mistakes += _read_values(column, decimal, table)
            _classify(column)
        if problem := _problem_with_heading(column, columns):
            mistakes.append(table.mistake(table.heading_row, heading, problem))
        columns.append(column)
    return columns, mistakes


def _as_key(name: str) -> str:
    return re.sub(r"\s+", "_", name.strip().casefold())


def _unit_of(text: str | None) -> Unit | None:
    """Return the unit that a heading states. "wt%" and "vol %" are per cent."""
    return find_unit(text) or (find_unit("%") if "%" in text else None) if text else None


def _read_values(column: Column, decimal: str, table: RunsTable) -> list[str]:
    """Fill in a column's values: numbers in one unit if it has a unit or holds only numbers, and else texts."""
    numbers = {row: number(text, decimal) for row, text in column.texts.items()}
    stated = {cell.unit for cell in numbers.values() if cell}
    is_numeric = all(numbers.values()) and len({unit.kind for unit in stated if unit}) < 2
    if _as_key(column.name) in _NAMED_BY_TEXT or not (column.unit or is_numeric):
        column.values = dict(column.texts)
        return []
    if column.unit is None and (units := sorted(unit.name for unit in stated if unit)):
        column.unit = "%" if "fraction" in units else units[0]  # A workbook holds 0.1 % as the fraction 0.001.
        numbers = {row: cell if cell and (cell.unit or not cell.value) else None for row, cell in numbers.items()}
    mistakes = []
    for row, cell in numbers.items():
        if cell and (value := _in_unit(cell, _unit_of(column.unit))) is not None and math.isfinite(value):
            column.values[row] = value
        else:
            problem = f'"{column.texts[row]}" is not a number in {column.unit}. Give the unit in the heading, and only '
            mistakes.append(table.mistake(row, column.heading, problem + "numbers below it, such as 0 for none."))
    return mistakes


def _in_unit(cell: Number, unit: Unit | None) -> float | None:
    if cell.unit is None or cell.unit == unit:
        return cell.value
    return convert(cell.value, cell.unit, unit) if unit else None


def _classify(column: Column) -> None:
    key, unit = _as_key(column.name), _unit_of(column.unit)
    first, dot, _ = key.partition(".")
    if unit and unit.kind in ("mass flow", "volume flow") and re.fullmatch(r"(mass_|volume_)?flow(_?rate)?", key):
        column.kind, column.key = "channel", unit.kind.replace(" ", "_")
    elif key in CHANNELS and not any(isinstance(value, str) for value in column.values.values()):
        column.kind, column.key = "channel", key
    elif first == "attributes" and dot:
        column.name = column.name.partition(".")[2]
    elif first in CampaignFile.model_fields:
        column.kind, column.key = "setting", key
    elif first in Source.model_fields and dot:
        column.kind, column.key = "setting", f"sources.{key}"
    elif unit and f"{key}_{unit.name}" in CampaignFile.model_fields:  # "tilt (°)"
        column.kind, column.key = "setting", f"{key}_{unit.name}"
    if column.key == key:
        column.name = key


def _problem_with_heading(column: Column, earlier: list[Column]) -> str | None:
    for other in earlier:
        if (column.key or _as_key(column.name)) == (other.key or _as_key(other.name)):
            return f'it means the same as the column "{other.heading}". Keep one of them.'
        if column.is_flow and other.is_flow and column.values.keys() & other.values.keys():
            return f'the column "{other.heading}" gives the flow of the same runs. Keep one of them.'
    if column.kind == "channel" and column.unit is None and (unit := CHANNELS[column.key].unit):
        return f'a channel needs its unit. Write the heading as "{column.name} ({unit})".'
    contradiction = _CONTRADICTING_UNITS.get(column.key.rpartition(".")[2])
    if contradiction and re.search(contradiction, column.unit or "", re.IGNORECASE):
        return "its name and its unit disagree. Use mass_fraction for wt%, and volume_fraction for vol%."
    if column.kind == "setting" and column.unit and _factor_to_setting(column) is None:
        return f"the setting {column.key} cannot be given in {column.unit}. Convert it, and remove the unit."
    return None


def _factor_to_setting(column: Column) -> float | None:
    """Return the factor from a column's unit to that of its setting, which stands in the setting's name."""
    unit, last = _unit_of(column.unit), column.key.rpartition(".")[2]
    if column.key.startswith("uncertainty."):
        return 1.0
    if last.endswith(_SHARES) and (column.unit or "").casefold() == "ppm":
        return 1e-6
    wanted = find_unit("fraction") if last.endswith(_SHARES) else split_unit(last).unit or _unit_of(last.split("_")[-1])
    return unit.factor / wanted.factor if unit and wanted and unit.kind == wanted.kind else None


def setting_value(column: Column, row: int) -> Any:
    """Return a cell as campaign.toml would hold it."""
    value = column.values[row]
    if isinstance(value, str):
        try:
            is_toml = value.startswith(("{", "[")) or value.casefold() in ("true", "false")
            return (
                tomllib.loads(f"value = {value.lower() if value.isalpha() else value}")["value"] if is_toml else value
            )
        except tomllib.TOMLDecodeError:
            return value
    if column.key.startswith("uncertainty.") and column.unit:
        return f"{value_text(value)} {column.unit}"
    scaled = float(value_text(value * (_factor_to_setting(column) or 1)))
    return int(scaled) if scaled.is_integer() else scaled


def doubtful_fraction(column: Column) -> float | None:
    """Return the largest fraction of particles in a column without a unit, if it looks like a value in per cent."""
    if column.unit or not (column.key.startswith("fluid.particles.") and column.key.endswith("_fraction")):
        return None
    largest = max((value for value in column.values.values() if not isinstance(value, str)), default=0)
    return largest if largest >= _UNLIKELY_PARTICLE_FRACTION else None


def spelled_twice(column: Column, table: RunsTable) -> list[str]:
    """Return a mistake for each text that differs from an earlier one only in capitals or spaces."""
    first_rows, mistakes = {}, []
    for row, value in column.values.items():
        if isinstance(value, str) and column.key not in _NAMED_BY_TEXT:
            first = first_rows.setdefault(" ".join(value.casefold().split()), row)
            if column.values[first] != value:
                problem = f'"{value}" is written "{column.values[first]}" in row {first}. Write it the same way.'
                mistakes.append(table.mistake(row, column.heading, problem))
    return mistakes


def likely_meant(column: Column) -> str | None:
    """Return the setting, channel or data column whose name an attribute's nearly is."""
    key, known = _as_key(column.name), [*DATA_COLUMNS, *CampaignFile.model_fields, *CHANNELS]
    if column.kind != "attribute":
        return None
    if key.endswith(("volume_fraction", "mass_fraction")):
        return "fluid.particles." + "_".join(key.replace(".", "_").split("_")[-2:])
    if key in ("tilt", "azimuth", "tilt_angle"):
        return f"{key.removesuffix('_angle')}_deg"
    return next((name for name in get_close_matches(key, known, n=1, cutoff=0.88) if name != key), None)
