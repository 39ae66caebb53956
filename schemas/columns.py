"""The meaning of each table and column, from columns.toml and the channel registry."""

import tomllib
from functools import cache
from pathlib import Path

from .channels import CHANNELS
from .units import units_of

REGISTRY = Path(__file__).with_name("columns.toml")
_SIGNS = {"degC": "°C", "W/m2": "W/m²", "m3/s": "m³/s", "deg": "°"}


@cache
def _registry() -> dict[str, dict[str, str]]:
    registry = tomllib.loads(REGISTRY.read_text(encoding="utf-8"))
    for channel in CHANNELS.values():
        unit = "K" if channel.difference else units_of(channel.kind)[0].name if channel.kind else ""
        registry["columns"][channel.column] = f"{channel.meaning}, {_SIGNS.get(unit, unit)}".rstrip(", ")
    return registry


def tables() -> dict[str, str]:
    return _registry()["tables"]


def meaning(table: str, column: str) -> str:
    columns = _registry()["columns"]
    return columns.get(f"{table}.{column}") or columns[column]
