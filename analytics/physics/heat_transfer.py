"""Heat losses and plate factors, after Duffie and Beckman and Armenta-Déu 2023 (doi:10.21926/jept.2303022)."""

import math

import numpy as np

from ...schemas.collectors import Construction
from ..array_types import Floats
from .sky import KELVIN, SIGMA

_LEAST_DIFFERENCE_K = 5  # Under this, a loss coefficient is mostly the thermometers' error.


def loss_from_temperatures(
    t_plate_c: Floats,
    t_cover_c: Floats,
    t_sky_c: Floats,
    t_amb_c: Floats,
    wind_m_s: Floats,
    built: Construction,
) -> Floats:
    """Return U_L = k/e + 1/(1/h_r + 1/(h_v + h′_r)) in W/(m² K): eq. 22–28, with the outer terms at the cover."""
    if not (built.plate_emissivity and built.cover_emissivity and built.insulation_m and built.insulation_w_m_k):
        return np.full(len(t_plate_c), np.nan)
    plate, cover, sky = t_plate_c + KELVIN, t_cover_c + KELVIN, t_sky_c + KELVIN
    gap = (
        SIGMA * (plate + cover) * (plate**2 + cover**2) / (1 / built.plate_emissivity + 1 / built.cover_emissivity - 1)
    )
    warmer = np.where(t_cover_c - t_amb_c > 0.5, t_cover_c - t_amb_c, np.nan)
    outside = 5.7 + 3.8 * wind_m_s + built.cover_emissivity * SIGMA * (cover**4 - sky**4) / warmer
    return built.insulation_w_m_k / built.insulation_m + 1 / (1 / gap + 1 / outside)


def loss_from_balance(absorbed_w_m2: Floats, gain_w_m2: Floats, above_ambient_k: Floats, removal: float) -> Floats:
    """Return U_L = (S − q/F_R)/(T_in − T_amb) in W/(m² K); or, with F_R = 1, on the plate's temperature."""
    difference_k = np.where(above_ambient_k >= _LEAST_DIFFERENCE_K, above_ambient_k, np.nan)
    return (absorbed_w_m2 - gain_w_m2 / removal) / difference_k


def tank_loss_ratio(t_plate_c: Floats, t_cover_c: Floats, t_sink_c: Floats) -> Floats:
    """Return the losses with the tank inside the collector over those with it outside.

    (Tc⁴ − Ts⁴)/(Tc⁴ + Tp⁴ − 2·Ts⁴), eq. 12.
    """
    plate, cover, sink = ((celsius + KELVIN) ** 4 for celsius in (t_plate_c, t_cover_c, t_sink_c))
    return (cover - sink) / np.where(cover + plate > 2 * sink, cover + plate - 2 * sink, np.nan)


def fin_efficiency(loss_w_m2_k: float, built: Construction) -> float | None:
    """Return F = tanh(x)/x, with x = m·(W − D)/2 and m² = U_L/(k·δ)."""
    if not (built.tube_spacing_m and built.tube_diameter_m and built.plate_w_m_k and built.plate_thickness_m):
        return None
    m = math.sqrt(loss_w_m2_k / (built.plate_w_m_k * built.plate_thickness_m))
    x = m * (built.tube_spacing_m - built.tube_diameter_m) / 2
    return math.tanh(x) / x if x else 1.0


def efficiency_factor(loss_w_m2_k: float, built: Construction) -> float | None:
    """Return F′ = 1/(U_L·W·[1/(U_L·(D + (W − D)·F)) + 1/C_b + 1/(π·D·h)]) of a sheet-and-tube absorber.

    The bond is perfect unless its conductance C_b is given.
    """
    fin, spacing, tube = fin_efficiency(loss_w_m2_k, built), built.tube_spacing_m, built.tube_diameter_m
    if not (fin and spacing and tube and built.tube_film_w_m2_k):
        return None
    resistance = 1 / (loss_w_m2_k * (tube + (spacing - tube) * fin)) + 1 / (math.pi * tube * built.tube_film_w_m2_k)
    return 1 / (loss_w_m2_k * spacing * (resistance + 1 / (built.bond_w_m_k or math.inf)))


def heat_removal_factor(loss_w_m2_k: float, factor: float, capacity_w_m2_k: float) -> float:
    """Return F_R = C/U_L·(1 − exp(−U_L·F′/C)), with C = ṁ·cp/A."""
    return capacity_w_m2_k / loss_w_m2_k * -math.expm1(-loss_w_m2_k * factor / capacity_w_m2_k)


def critical_irradiance_w_m2(fr_ta: float, fr_ul: float, above_ambient_k: float) -> float:
    """Return G_c = FR·UL·(T_in − T_amb)/FR(τα), at which the gain is zero."""
    return fr_ul * above_ambient_k / fr_ta


def utilizability(irradiance_w_m2: Floats, critical_w_m2: Floats, hours: Floats) -> float:
    """Return Φ = Σ(G − G_c)⁺/ΣG, the share of the irradiation that lies above the critical level: eq. 8."""
    total = irradiance_w_m2 @ hours
    return float(np.maximum(irradiance_w_m2 - np.maximum(critical_w_m2, 0), 0) @ hours / total) if total else math.nan


def ideal_gas_heat_capacity(degrees_of_freedom: int, molar_mass_kg_mol: float) -> float:
    """Return cp = (i + 2)/2 · R/μ in J/(kg K). Pelece, Ziemelis and Putans, eq. 2."""
    return (degrees_of_freedom + 2) / 2 * 8.314462618 / molar_mass_kg_mol
