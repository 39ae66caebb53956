"""From readings to the `performance` table: one row an instant, with gain, efficiency and Teq."""

from functools import cache

import numpy as np
import polars as pl

from ...data.fluids import ATMOSPHERE_PA
from ...schemas.channels import DARK_W_M2
from ...schemas.fluids import Fluid
from ..arrays import floats, series
from ..physics.fluid_properties import DENSITY, HEAT_CAPACITY, properties
from ..physics.sky import KELVIN
from ..physics.sun import standard_pressure_pa
from ..rig import Rig
from .incident_light import G, with_irradiance
from .instrument_errors import row_uncertainties
from .tank import with_tank_gain

SUN_K = 5770


def useful_gain(mass_flow_kg_s: pl.Expr, cp_j_kg_k: pl.Expr, rise_k: pl.Expr) -> pl.Expr:
    """Return the heat that the fluid carries off, in W: Qu = ṁ·cp·(T_out − T_in).

    Negative while the collector cools it.
    """
    return mass_flow_kg_s * cp_j_kg_k * rise_k


@cache
def ratios(area_m2: float | None) -> dict[str, pl.Expr]:
    """Return η = Qu/(A·G), Teq = (T_in − T_amb)/G and (T_mean − T_amb)/G. NULL in the dark."""
    irradiance = pl.when(pl.col(G) >= DARK_W_M2).then(G)
    incident_w = irradiance * pl.lit(area_m2, pl.Float64)
    return {
        "efficiency": pl.col("useful_gain_w") / incident_w,
        "system_efficiency": pl.col("system_gain_w") / incident_w,
        "electric_efficiency": pl.col("electric_power_w") / incident_w,
        "teq": (pl.col("t_in_c") - pl.col("t_amb_c")) / irradiance,
        "reduced_temperature": (pl.col("t_mean_c") - pl.col("t_amb_c")) / irradiance,
    }


@cache
def _temperatures() -> dict[str, pl.Expr]:
    """Complete the inlet, the outlet and the temperature rise from any two of them, and add their mean."""
    inlet, outlet, rise = pl.col("t_in_c"), pl.col("t_out_c"), pl.col("delta_t_k")
    whole = {
        "t_in_c": inlet.fill_null(outlet - rise),
        "t_out_c": outlet.fill_null(inlet + rise),
        "delta_t_k": rise.fill_null(outlet - inlet),
    }
    return whole | {"t_mean_c": whole["t_in_c"] + whole["delta_t_k"] / 2}


def performance_rows(rows: pl.DataFrame, rig: Rig) -> pl.DataFrame:
    """Add every derived quantity to merged rows. A missing input blanks only what depends on it."""
    config = rig.campaign.config
    rows = rows.with_columns(
        **_temperatures(),
        volume_flow_m3_s=pl.col("volume_flow_m3_s").fill_null(pl.col("air_speed_m_s") * (config.duct_area_m2 or 0)),
        reported_efficiency=pl.col("reported_efficiency_pct") / 100,
        excluded=_exclusion(rows["time"], rig),
        spanned_s="duration_s",  # A tank's rows at the ends of a stretch stand for less than the time that they span.
    )
    if config.heats_tank:
        rows = rows.with_columns(t_in_c=pl.coalesce("t_in_c", "t_tank_c"), t_mean_c="t_tank_c")
    meter = "t_in_c" if config.flow_meter == "inlet" else "t_out_c"
    rows = rows.with_columns(*_circuit(rows, rig, config.fluid, "", rows[meter], rows["t_mean_c"]))
    rate = pl.lit(None, pl.Float64)
    if rig.has("t_out_secondary"):
        cold, warm = rows["t_in_secondary_c"], rows["t_out_secondary_c"]
        flow, _, capacity, _ = _circuit(rows, rig, config.secondary_fluid, "_secondary", cold, (cold + warm) / 2)
        rate = pl.lit(flow * capacity)
    counts = pl.col("excluded").is_null()
    if config.heats_tank:
        rows, gain = with_tank_gain(rows, rig), pl.col("useful_gain_w")
    else:
        gain = useful_gain(pl.col("mass_flow_kg_s"), pl.col(HEAT_CAPACITY), pl.col("delta_t_k"))
    rows = with_irradiance(rows, rig)
    if config.takes_reported:
        gain = pl.col("reported_gain_w").fill_null(pl.col("reported_efficiency") * pl.col("incident_power_w"))
    rows = rows.with_columns(
        useful_gain_w=pl.when(counts).then(gain),
        electric_power_w=pl.when(counts).then("electric_power_w"),
        system_gain_w=pl.when(counts).then(rate * (pl.col("t_out_secondary_c") - pl.col("t_in_secondary_c"))),
        secondary_rate_w_k=rate,
        incident_power_w=pl.when(counts).then("incident_power_w"),
    )
    rows = rows.with_columns(**ratios(rig.area_m2), exergy_gain_w=exergy_gain(config.heats_tank))
    return rows.with_columns(*row_uncertainties(rows, rig), exergy_efficiency=exergy_efficiency())


def petela_factor(ambient_k: pl.Expr) -> pl.Expr:
    """Return the share of sunlight that is exergy: 1 − 4r/3 + r⁴/3, with r = Ta/5770 K."""
    ratio = ambient_k / SUN_K
    return 1 - ratio * (4 - ratio * ratio * ratio) / 3


@cache
def exergy_gain(on_tank: bool) -> pl.Expr:
    """Return ṁ·cp·(Tout − Tin − Ta·ln(Tout/Tin)), which is the gain times 1 − Ta/T at the logarithmic mean T."""
    ambient, inlet, rise = pl.col("t_amb_c") + KELVIN, pl.col("t_in_c") + KELVIN, pl.col("delta_t_k")
    mean = pl.when(rise.abs() > 1e-6).then(rise / (rise / inlet).log1p()).otherwise(inlet + rise / 2)
    return pl.col("useful_gain_w") * (1 - ambient / (pl.col("t_mean_c") + KELVIN if on_tank else mean))


@cache
def exergy_efficiency() -> pl.Expr:
    """Return the exergy gain over the exergy of the incident power. It is NULL in the dark."""
    incident_exergy_w = pl.col("incident_power_w") * petela_factor(pl.col("t_amb_c") + KELVIN)
    return pl.col("exergy_gain_w") / pl.when(pl.col(G) >= DARK_W_M2).then(incident_exergy_w)


def _circuit(
    rows: pl.DataFrame, rig: Rig, fluid: Fluid, suffix: str, at_meter: pl.Series, mean: pl.Series
) -> list[pl.Series]:
    """Return the mass flow, the density at the flow meter, the heat capacity at the mean, and `fluid_out_of_range`."""
    fluid_properties, mass = properties(fluid), floats(rows[f"mass_flow{suffix}_kg_s"])
    density = fluid_properties.at(DENSITY, at_meter)
    if fluid_properties.ideal_gas:
        pressure = rows["pressure_pa"] if rig.has("pressure") else standard_pressure_pa(rig.campaign.site.elevation_m)
        density = density * pressure / ATMOSPHERE_PA
    by_volume = np.isnan(mass)
    if by_volume.any():
        mass = np.where(by_volume, floats(rows[f"volume_flow{suffix}_m3_s"]) * floats(density), mass)
    density_beyond = pl.Series(by_volume) & fluid_properties.beyond(DENSITY, at_meter)
    return [
        series("mass_flow_kg_s", mass),
        density,
        fluid_properties.at(HEAT_CAPACITY, mean),
        (fluid_properties.beyond(HEAT_CAPACITY, mean) | density_beyond).alias("fluid_out_of_range"),
    ]


def _exclusion(times: pl.Series, rig: Rig) -> pl.Expr | pl.Series:
    """Return each row's reason, which is that of the first entry that covers it."""
    spans = rig.campaign.config.exclude
    if not spans:
        return pl.lit(None, pl.String)
    micro = floats(times.dt.epoch("us"))
    order, entry = np.argsort(micro), np.full(len(micro), len(spans))
    starts, ends = np.array([span.microseconds(rig.campaign.zone) for span in spans], float).T
    firsts, stops = np.searchsorted(micro[order], starts), np.searchsorted(micro[order], ends, "right")
    for index in np.flatnonzero(stops > firsts)[::-1]:
        entry[order[firsts[index] : stops[index]]] = index
    return pl.Series([*(span.reason for span in spans), None], dtype=pl.String).gather(entry)
