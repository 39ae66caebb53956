"""A fluid's properties at temperature: the user's own table, or else CoolProp's."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ...schemas.campaigns import Fluid
from ..arrays import floats, series

DENSITY, HEAT_CAPACITY, VISCOSITY = "density_kg_m3", "heat_capacity_j_kg_k", "viscosity_pa_s"


@dataclass(frozen=True)
class Properties:
    tables: dict[str, list[tuple[float, float]]]
    ideal_gas: bool  # The density is for one atmosphere, and scales with pressure.

    def at(self, key: str, celsius: pl.Series) -> pl.Series:
        """Linear between the table's rows, and the end value beyond them."""
        table = np.array(self.tables.get(key) or [(0, np.nan)])
        if len(table) == 1:  # A constant holds even where the temperature is unknown.
            return series(key, np.full(len(celsius), table[0, 1]))
        return series(key, np.interp(floats(celsius), table[:, 0], table[:, 1]))

    def beyond(self, key: str, celsius: pl.Expr) -> pl.Expr:
        table = self.tables[key]
        return ~celsius.is_between(table[0][0], table[-1][0]) if len(table) > 1 else pl.lit(False)


def properties(fluid: Fluid) -> Properties:
    known, gas = fluid.known()
    own = {key: sorted(table) for key in (DENSITY, HEAT_CAPACITY, VISCOSITY) if (table := getattr(fluid, key))}
    return Properties(known | own, gas and DENSITY not in own)
