"""Fluid properties from CoolProp, tabulated once and cached, because it takes seconds to import."""

import hashlib
import json
import os
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from platformdirs import user_cache_path

ATMOSPHERE_PA = 101_325.0
# Round figures for ratings and conversions, where no fluid temperature is known.
WATER_J_KG_K, WATER_KG_M3 = 4180.0, 998.0
GLYCOLS = {"propylene_glycol": "MPG", "ethylene_glycol": "MEG"}
_PROPERTIES = {"density_kg_m3": "D", "heat_capacity_j_kg_k": "C", "viscosity_pa_s": "V"}

Properties = dict[str, list[tuple[float, float]]]


def cache_folder() -> Path:
    """Where sunrig keeps what it can make again."""
    return Path(os.environ.get("SUNRIG_CACHE") or user_cache_path("sunrig"))


@lru_cache
def tabulate(name: str, mass_fraction: float | None) -> tuple[Properties, bool]:
    """Each property as (°C, value) pairs, and whether the fluid is a gas. Raises ValueError if unknown."""
    key = hashlib.sha256(repr((1, name, mass_fraction)).encode()).hexdigest()[:16]
    path = cache_folder() / "fluids" / f"{key}.json"
    with suppress(OSError, ValueError):
        table, gas = json.loads(path.read_text())
        return table, gas
    result = _from_coolprop(name, mass_fraction)
    with suppress(OSError):  # A read-only home only costs time.
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_text(json.dumps(result))
        draft.replace(path)
    return result


def _from_coolprop(name: str, mass_fraction: float | None) -> tuple[Properties, bool]:
    from CoolProp.CoolProp import PropsSI, get_global_param_string  # noqa: PLC0415  # Only when the cache misses.

    code = GLYCOLS.get(name, name).removeprefix("INCOMP::")
    lists = (get_global_param_string(f"incompressible_list_{kind}") for kind in ("pure", "solution"))
    if name.startswith("INCOMP::") or (code in ",".join(lists).split(",") and code not in ("Water", "Air")):
        code = f"INCOMP::{code}" + ("" if mass_fraction is None else f"[{mass_fraction}]")
    elif mass_fraction is not None or "::" in code:
        raise ValueError(name)
    incompressible = code.startswith("INCOMP::")
    gas = not incompressible and PropsSI("D", "T", 293.15, "P", ATMOSPHERE_PA, code) < 50

    def pressure_pa(kelvin: float) -> float:
        if gas:
            return ATMOSPHERE_PA
        # Liquid loops are pressurised, so stay above the boiling pressure.
        return 5e6 if incompressible else max(2e5, 1.05 * PropsSI("P", "T", kelvin, "Q", 0, code))

    table: Properties = {key: [] for key in _PROPERTIES}
    for celsius in range(-60, 401 if gas or incompressible else 301):
        kelvin = celsius + (273.16 if celsius == 0 else 273.15)  # Water's data begin at its triple point.
        for key, symbol in _PROPERTIES.items():
            with suppress(ValueError):  # Outside the range that CoolProp knows.
                if not incompressible and kelvin < PropsSI("Tmin", code):
                    continue
                table[key].append((celsius, PropsSI(symbol, "T", kelvin, "P", pressure_pa(kelvin), code)))
    if not table["density_kg_m3"] or not table["heat_capacity_j_kg_k"]:
        raise ValueError(name)
    return table, gas
