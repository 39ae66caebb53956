"""Settings of a heat carrier."""

import re
import unicodedata
from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..data.fluids import GLYCOLS, PARTICLES, letters_of, tabulate
from ..utils.errors import suggest
from .base import BadKey, Positive, Settings
from .channels import USUAL_HOTTEST_C

Fraction = Annotated[float, Field(ge=0, le=1)]


def _property_table(value: Any) -> Any:
    if isinstance(value, list):
        return value
    return None if value is None else [[20.0, value]]


Property = Annotated[list[tuple[float, Positive]] | None, BeforeValidator(_property_table)]


# Wide enough for any heat carrier, narrow enough to catch kJ/(kg K), g/cm³ of a gas, and mPa·s.
_PLAUSIBLE = {"density_kg_m3": (0.05, 15e3), "heat_capacity_j_kg_k": (100, 20e3), "viscosity_pa_s": (0, 100)}


class Particles(Settings):
    name: str
    volume_fraction: Fraction | None = None
    mass_fraction: Fraction | None = None
    density_kg_m3: Annotated[float, Field(ge=100, le=25_000)] | None = None
    heat_capacity_j_kg_k: Annotated[float, Field(ge=50, le=10_000)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.volume_fraction is None) == (self.mass_fraction is None):
            raise ValueError("give either volume_fraction or mass_fraction.")
        if (self.volume_fraction or self.mass_fraction or 0) > 0.25:
            raise ValueError("give the fraction as a number from 0 to 1, such as 0.01 for 1 %.")
        if not all(self.solid):
            problem = f'"{self.name}" is not known. {suggest(self.name, PARTICLES)}'
            raise BadKey("name", f"{problem} Or give its density_kg_m3 and heat_capacity_j_kg_k.")
        return self

    @property
    def solid(self) -> tuple[float, float]:
        """Return density and heat capacity; 0 where not known."""
        name = letters_of(unicodedata.normalize("NFKC", self.name))
        density, capacity = next(
            (properties for known, properties in PARTICLES.items() if known.casefold() == name), (0, 0)
        )
        return self.density_kg_m3 or density, self.heat_capacity_j_kg_k or capacity


def base_fluid(label: str) -> str:
    """Return the name of the fluid in a `Fluid.label`, without a nanofluid's particles."""
    return re.sub(r" with \S+ % .* by (mass|volume)$", "", label)


class Fluid(Settings):
    name: str
    mass_fraction: Fraction | None = None
    volume_fraction: Fraction | None = None
    phase: Literal["gas", "liquid"] | None = None
    particles: Particles | None = None
    density_kg_m3: Property = None
    heat_capacity_j_kg_k: Property = None
    viscosity_pa_s: Property = None

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        return {"name": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, (low, high) in _PLAUSIBLE.items():
            table = getattr(self, key)
            if table is not None and (not table or len({t for t, _ in table}) < len(table)):
                raise BadKey(key, "give a number, or [°C, value] pairs with each temperature once.")
            if table and not all(low <= value <= high for _, value in table):
                raise BadKey(key, f"must lie between {low:g} and {high:g}. Check the unit in the key's name.")
        liquid_like = self.heat_capacity_j_kg_k and min(cp for _, cp in self.heat_capacity_j_kg_k) > 2500
        if liquid_like and self.density_kg_m3 and 0.7 < self.density_kg_m3[0][1] < 2:
            raise BadKey("density_kg_m3", "looks like g/cm³. Give kg/m³, such as 1040.")
        fractions = [fraction for fraction in (self.mass_fraction, self.volume_fraction) if fraction is not None]
        if self.name in GLYCOLS and not fractions and not self.self_described:
            raise BadKey(
                "mass_fraction", "missing. Give the glycol's mass fraction, such as 0.4, or give volume_fraction."
            )
        if len(fractions) > 1:
            raise BadKey("volume_fraction", "is given together with mass_fraction. Keep only one of them.")
        return self

    @property
    def self_described(self) -> bool:
        return bool(self.density_kg_m3 and self.heat_capacity_j_kg_k)

    @property
    def label(self) -> str:
        """Return a name that also distinguishes two nanofluids."""
        if (particles := self.particles) is None:
            return self.name
        by, share = (
            ("mass", particles.mass_fraction)
            if particles.volume_fraction is None
            else ("volume", particles.volume_fraction)
        )
        return f"{self.name} with {100 * (share or 0):g} % {particles.name} by {by}"

    def known(self) -> tuple[dict[str, list[tuple[float, float]]], bool]:
        """Return CoolProp's tables and whether it is a gas; nothing where the user gave both properties."""
        if self.self_described:
            return {}, False
        return tabulate(self.name, self.mass_fraction, self.volume_fraction, self.phase)

    def hottest_c(self, concentrated: bool) -> float:
        """Return the temperature above which a reading is a broken sensor's."""
        if self.name.casefold() in ("water", *GLYCOLS):
            return 375 if concentrated else USUAL_HOTTEST_C  # Water's critical point.
        if self.name.casefold() == "air" and not concentrated:
            return USUAL_HOTTEST_C
        table, gas = self.heat_capacity_j_kg_k or [], False
        with suppress(ValueError):  # `check_fluids` reports that.
            known, gas = self.known()
            table = table or known["heat_capacity_j_kg_k"]
        if gas or len(table) <= 1:
            return 1200 if concentrated else USUAL_HOTTEST_C
        return max(max(celsius for celsius, _ in table) + 50, USUAL_HOTTEST_C)
