"""The atmosphere's pressure, and the heat capacity of an ideal gas."""

from ...data.fluids import ATMOSPHERE_PA


def standard_pressure_pa(elevation_m: float | None) -> float:
    """p = 101,325 Pa·(1 − 2.25577e-5·h)^5.25588, the standard atmosphere of ISO 2533. An unknown h is sea level."""
    return ATMOSPHERE_PA * (1 - 2.25577e-5 * (elevation_m or 0)) ** 5.25588


def ideal_gas_heat_capacity(degrees_of_freedom: int, molar_mass_kg_mol: float) -> float:
    """cp = (i + 2)/2 · R/μ in J/(kg K). Pelece, Ziemelis and Putans, eq. 2."""
    return (degrees_of_freedom + 2) / 2 * 8.314462618 / molar_mass_kg_mol
