"""A fluid's properties at temperature: the user's own table, or else CoolProp's."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ...schemas.fluids import Fluid, Particles
from ..array_types import Floats
from ..arrays import floats, series

DENSITY, HEAT_CAPACITY, VISCOSITY = "density_kg_m3", "heat_capacity_j_kg_k", "viscosity_pa_s"


@dataclass(frozen=True)
class Properties:
    tables: dict[str, list[tuple[float, float]]]
    ideal_gas: bool  # The density is for one atmosphere, and scales with pressure.

    def at(self, key: str, celsius: pl.Series) -> pl.Series:
        """Interpolate a property linearly between its table's rows, and hold the end value beyond them."""
        table = np.array(self.tables.get(key) or [(0, np.nan)])
        if len(table) == 1:  # A constant holds even where the temperature is unknown.
            return series(key, np.full(len(celsius), table[0, 1]))
        return series(key, np.interp(floats(celsius), table[:, 0], table[:, 1]))

    def beyond(self, key: str, celsius: pl.Series) -> pl.Series:
        """Tell for each temperature whether it lies outside the property's table. A constant holds everywhere."""
        table = self.tables[key]
        if len(table) <= 1:
            return pl.Series(np.zeros(len(celsius), bool))
        return (celsius < float(table[0][0])) | (celsius > float(table[-1][0]))


def properties(fluid: Fluid) -> Properties:
    known, gas = fluid.known()
    given = {key: sorted(table) for key in (DENSITY, HEAT_CAPACITY, VISCOSITY) if (table := getattr(fluid, key))}
    base = Properties(known | given, gas and DENSITY not in given)
    return _with_particles(base, fluid.particles) if fluid.particles else base


def _with_particles(base: Properties, particles: Particles) -> Properties:
    """Return the properties of a nanofluid.

    ρ = (1 − φ)·ρf + φ·ρp and ρ·cp = (1 − φ)·ρf·cf + φ·ρp·cp, with φ by volume. The viscosity is Brinkman's.
    """
    solid_density, solid_capacity = particles.solid

    def mixed(celsius: list[float]) -> dict[str, Floats]:
        density, capacity, viscosity = (
            floats(base.at(key, pl.Series(celsius))) for key in (DENSITY, HEAT_CAPACITY, VISCOSITY)
        )
        share, by_mass = particles.volume_fraction, particles.mass_fraction or 0
        if share is None:
            share = by_mass / solid_density / (by_mass / solid_density + (1 - by_mass) / density)
        liquid, solid = (1 - share) * density, share * solid_density
        return {
            DENSITY: liquid + solid,
            HEAT_CAPACITY: (liquid * capacity + solid * solid_capacity) / (liquid + solid),
            VISCOSITY: viscosity / (1 - share) ** 2.5,
        }

    places = {key: [float(celsius) for celsius, _ in table] for key, table in base.tables.items() if table}
    return Properties(
        {key: list(zip(celsius, mixed(celsius)[key].tolist(), strict=True)) for key, celsius in places.items()}, False
    )
