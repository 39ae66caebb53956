"""The `thermal` table: surface temperatures, and the loss coefficients that follow from them."""

import numpy as np
import polars as pl

from ...schemas.channels import DARK_W_M2, SIDES
from ..arrays import floats, series
from ..physics.heat_transfer import loss_from_balance, loss_from_temperatures, tank_loss_ratio
from ..physics.sky import KELVIN, sky_emissivity
from ..rig import Rig
from .incident_light import G
from .timeline import local_time

THERMAL_CHANNELS = ("t_plate", "t_cover", "t_tank", "t_sky", *(f"t_{side}" for side in SIDES))


def thermal_rows(rows: pl.DataFrame, identifiers: list[str], rig: Rig) -> pl.DataFrame | None:
    """Return the `thermal` table, for rigs that measure or describe enough to have one. It keeps the `identifiers`."""
    built = rig.campaign.collector.construction
    if not rig.has(*THERMAL_CHANNELS, "t_out_secondary") and not (built.tau_alpha and built.heat_removal_factor):
        return None
    rows = rows.filter(pl.col("excluded").is_null())
    plate, cover, air, irradiance = (floats(rows[name]) for name in ("t_plate_c", "t_cover_c", "t_amb_c", G))
    if rig.has("t_sky"):
        sky = floats(rows["t_sky_c"])
    else:
        sky = (air + KELVIN) * sky_emissivity(air, floats(rows["humidity_pct"])) ** 0.25 - KELVIN
    working = (irradiance >= DARK_W_M2) & (floats(rows["mass_flow_kg_s"]) > rig.stopped_kg_s)
    balance = loss_from_balance(
        np.where(working, irradiance, np.nan) * (built.tau_alpha or np.nan),
        floats(rows["useful_gain_w"]) / (rig.area_m2 or np.nan),
        (floats(rows["t_in_c"]) if built.heat_removal_factor else plate) - air,
        built.heat_removal_factor or 1,
    )
    # The temperatures give a coefficient for each m² of surface. Both columns are for the reference area.
    to_reference = rig.areas_m2.get("absorber", rig.area_m2 or 1) / (rig.area_m2 or 1)
    direct = loss_from_temperatures(plate, cover, sky, air, floats(rows["wind_m_s"]), built) * to_reference
    return rows.select(
        *identifiers,
        *(f"{channel}_c" for channel in THERMAL_CHANNELS if channel != "t_sky"),
        "efficiency",
        "system_gain_w",
        "system_efficiency",
        series("t_sky_c", sky),
        series("loss_from_temperatures_w_m2_k", direct),
        series("loss_from_balance_w_m2_k", balance),
        series("tank_loss_ratio", tank_loss_ratio(plate, cover, sky)),
        local_hour=local_time(pl.col("middle"), rig.campaign.zone).dt.hour().cast(pl.Int32),
        sky_estimated=pl.lit(not rig.has("t_sky")),
    )
