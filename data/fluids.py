"""Fluid properties from CoolProp, tabulated once and cached, because it takes seconds to import."""

import hashlib
import json
import os
import re
import uuid
from contextlib import suppress
from functools import lru_cache
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path

from ..utils.files import rename_over

ATMOSPHERE_PA = 101_325.0
# Round figures for ratings and conversions, where no fluid temperature is known.
WATER_J_KG_K, WATER_KG_M3 = 4180.0, 998.0
GLYCOLS = {"propylene_glycol": ("MPG", "APG"), "ethylene_glycol": ("MEG", "AEG")}  # By mass, and by volume.
# CoolProp's own descriptions of its fluids.
TRADE_NAMES = {
    **{"Syltherm 800": "S800", "Syltherm XLT": "XLT", "Dowtherm J": "DowJ", "Dowtherm Q": "DowQ"},
    **{"Therminol VP-1": "TVP1", "Therminol 66": "T66", "Therminol 72": "T72", "Therminol D12": "TD12"},
    **{"Texatherm 22": "TX22", "Marlotherm X": "SAB", "Dynalene SF": "DSF", "Solar salt": "NaK"},
    **{f"Paratherm {grade}": f"P{grade}" for grade in ("CR", "GLT", "HE", "HR", "LR", "MR", "NF")},
    **{f"Antifrogen {grade}": f"A{grade}" for grade in ("KF", "L", "N")},
    **{f"Zitrec {grade}": f"Z{grade}" for grade in ("AC", "FC", "LC", "M", "MC")},
    **{"Glykosol N": "GKN", "Pekasol L": "PKL", "Pekasol 2000": "PK2"},
}
# Density in kg/m³ and heat capacity in J/(kg K). Sources differ by up to a tenth.
PARTICLES = {
    "Al2O3": (3970, 765),
    "CuO": (6310, 535),
    "TiO2": (4250, 686),
    "SiO2": (2220, 745),
    "Fe3O4": (5180, 670),
    "MWCNT": (2100, 711),
    "graphene": (2200, 709),
}
_PROPERTIES = {"density_kg_m3": "D", "heat_capacity_j_kg_k": "C", "viscosity_pa_s": "V"}
_ROOM_K = 293.15
_CACHE_FORMAT = 2

Properties = dict[str, list[tuple[float, float]]]


class Unsettled(ValueError):
    """CoolProp knows the fluid, but one key does not fit it."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(problem)
        self.key = key


def cache_folder() -> Path:
    """Return where sunrig keeps what it can make again."""
    return Path(os.environ.get("SUNRIG_CACHE") or user_cache_path("sunrig"))


def letters_of(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


@lru_cache
def tabulate(
    name: str, mass_fraction: float | None, volume_fraction: float | None = None, phase: str | None = None
) -> tuple[Properties, bool]:
    """Return each property as (°C, value) pairs, and whether the fluid is a gas. Raises ValueError if unknown."""
    inputs = (_CACHE_FORMAT, version("coolprop"), name, mass_fraction, volume_fraction, phase)
    key = hashlib.sha256(repr(inputs).encode()).hexdigest()[:16]
    path = cache_folder() / "fluids" / f"{key}.json"
    with suppress(OSError, ValueError):
        table, gas = json.loads(path.read_bytes())
        return table, gas
    result = _from_coolprop(_code(name, mass_fraction, volume_fraction), phase)
    with suppress(OSError):  # A read-only home only costs time.
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{uuid.uuid4().hex[:8]}")
        try:
            draft.write_text(json.dumps(result), encoding="utf-8")
            rename_over(draft, path, wait_s=0)
        finally:
            draft.unlink(missing_ok=True)
    return result


def _code(name: str, mass_fraction: float | None, volume_fraction: float | None) -> str:
    from CoolProp.CoolProp import AbstractState, get_global_param_string  # noqa: PLC0415  # When the cache misses.

    if name in GLYCOLS:
        mass_code, volume_code = GLYCOLS[name]
        code = mass_code if volume_fraction is None else volume_code
    else:
        traded = (short_name for trade, short_name in TRADE_NAMES.items() if letters_of(trade) == letters_of(name))
        code = next(traded, name.removeprefix("INCOMP::"))
    pure, mixed = (get_global_param_string(f"incompressible_list_{kind}").split(",") for kind in ("pure", "solution"))
    if code in mixed:
        # CoolProp takes a bare number as whichever fraction its data are in, and cannot convert.
        by_volume = AbstractState("INCOMP", code).using_volu_fractions()
        key, fraction = ("volume_fraction", volume_fraction) if by_volume else ("mass_fraction", mass_fraction)
        if fraction is None:
            raise Unsettled(
                key, f'missing. The data of "{name}" are by {key.removesuffix("_fraction")}: give that share.'
            )
        return f"INCOMP::{code}[{fraction}]"
    if code in pure and (name.startswith("INCOMP::") or code not in ("Water", "Air")):
        return f"INCOMP::{code}"
    if mass_fraction is not None or volume_fraction is not None or "::" in code:
        raise ValueError(name)
    return name


def _from_coolprop(code: str, phase: str | None) -> tuple[Properties, bool]:
    from CoolProp.CoolProp import PropsSI  # noqa: PLC0415  # Only when the cache misses.

    incompressible = code.startswith("INCOMP::")
    gas = not incompressible and PropsSI("D", "T", _ROOM_K, "P", ATMOSPHERE_PA, code) < 50
    if gas and PropsSI("Tcrit", code) > _ROOM_K:
        if phase is None:
            problem = f'missing. In a loop "{code}" may be "gas" or "liquid": say which. It must not boil.'
            raise Unsettled("phase", problem)
        gas = phase == "gas"
    elif phase not in (None, "gas" if gas else "liquid"):
        raise Unsettled(
            "phase", f"it is known only as a {'gas' if gas else 'liquid'}. Give its own properties instead."
        )

    def pressure_pa(kelvin: float) -> float:
        if gas:
            return ATMOSPHERE_PA
        # Liquid loops are pressurised, so stay above the boiling pressure.
        return 5e6 if incompressible else max(2e5, 1.05 * PropsSI("P", "T", kelvin, "Q", 0, code))

    table: Properties = {key: [] for key in _PROPERTIES}
    for celsius in [*range(-60, 401), *range(410, 1201, 10)] if gas or incompressible else range(-60, 301):
        kelvin = celsius + (273.16 if celsius == 0 else 273.15)  # Water's data begin at its triple point.
        for key, symbol in _PROPERTIES.items():
            with suppress(ValueError):  # Outside the range that CoolProp knows.
                if not incompressible and kelvin < PropsSI("Tmin", code):
                    continue
                table[key].append((celsius, PropsSI(symbol, "T", kelvin, "P", pressure_pa(kelvin), code)))
    if not table["density_kg_m3"] or not table["heat_capacity_j_kg_k"]:
        raise ValueError(code)
    return table, gas
