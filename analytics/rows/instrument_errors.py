"""How each instrument's error moves the quantities that results are made from (GUM 5.1)."""

import polars as pl

from ...data.fluids import ATMOSPHERE_PA
from ...schemas.channels import REPORTED
from ...schemas.instruments import Instrument
from ..rig import Rig
from .incident_light import BEAM, DIFFUSE, SKY_PARTS, G, light_assumptions

GAIN, SYSTEM_GAIN, SLANT = "useful_gain_w", "system_gain_w", "beam_slant_w_m2"
Shifts = dict[str, pl.Expr]


def shifts(rig: Rig) -> dict[Instrument, Shifts]:
    """For each instrument: the change in each column if it reads high by one standard uncertainty."""
    found = {item: _shifts(item, rig) for item in (*rig.campaign.test.instruments, *light_assumptions(rig))}
    return {item: changes for item, changes in found.items() if changes}


def _error(item: Instrument, column: str) -> pl.Expr:
    return item.relative * pl.col(column).abs() + item.absolute


def _share(item: Instrument, column: str) -> pl.Expr:
    """The error as a share of the reading."""
    reading = pl.col(column)
    return item.relative + pl.when(reading > 0).then(item.absolute / reading).otherwise(0.0)


def _scaled(share: pl.Expr | float, *columns: str) -> Shifts:
    return {column: pl.col(column) * share for column in columns}


def _shifts(item: Instrument, rig: Rig) -> Shifts:
    name, test = item.channel, rig.campaign.test
    declared = {other.channel for other in test.instruments}
    capacity_rate = pl.col("mass_flow_kg_s") * pl.col("heat_capacity_j_kg_k")
    if test.takes_reported and name in REPORTED:
        return _scaled(item.relative, GAIN)
    if test.takes_reported and name == "t_in":
        return dict.fromkeys(("t_in_c", "t_mean_c"), _error(item, "t_in_c"))
    if (test.heats_tank or test.takes_reported) and name in ("flow", "t_in", "t_out", "delta_t"):
        return {}
    if test.heats_tank and name == "tank_kg":
        return _scaled(item.relative, GAIN)
    if test.heats_tank and name == "t_tank":  # An offset cancels in its rise.
        return dict.fromkeys(("t_in_c", "t_mean_c"), _error(item, "t_mean_c")) | _scaled(item.relative, GAIN)
    if name == "flow":
        density = pl.col("density_kg_m3")
        to_mass = {"volume flow": density, "speed": density * (test.duct_area_m2 or 0)}.get(item.kind or "", 1.0)
        per_kg_s = pl.col("heat_capacity_j_kg_k") * pl.col("delta_t_k")
        return {GAIN: pl.col(GAIN) * item.relative + (per_kg_s * to_mass * item.absolute if item.absolute else 0)}
    if name == "heat_capacity":
        return _scaled(item.relative, GAIN)
    if name == "pressure" and rig.has("air_speed", "volume_flow") and test.fluid.known()[1]:
        return _scaled(item.relative + item.absolute / ATMOSPHERE_PA, GAIN)
    if name == "delta_t":
        error = _error(item, "delta_t_k")
        if not rig.has("t_in") and rig.has("t_out"):  # The inlet is then the outlet less the difference.
            return {GAIN: capacity_rate * error, "t_mean_c": -error / 2, "t_in_c": -error}
        return {GAIN: capacity_rate * error, "t_mean_c": error / 2}
    # A declared error of the difference already holds all that the two thermometers do to it.
    paired = "delta_t" in declared
    if name == "t_in":
        error = _error(item, "t_in_c")
        if paired or rig.has("delta_t"):
            return {"t_in_c": error, "t_mean_c": error}
        return {"t_in_c": error, "t_mean_c": error / 2, GAIN: -capacity_rate * error}
    if name == "t_out" and rig.has("delta_t"):  # Then it only says where on the abscissa a point lies.
        return {} if rig.has("t_in") else dict.fromkeys(("t_in_c", "t_mean_c"), _error(item, "t_out_c"))
    if name == "t_out" and not paired:
        return {"t_mean_c": _error(item, "t_out_c") / 2, GAIN: capacity_rate * _error(item, "t_out_c")}
    if name in ("t_amb", "wind", "longwave"):
        column = {"t_amb": "t_amb_c", "wind": "wind_m_s", "longwave": "longwave_w_m2"}[name]
        return {column: _error(item, column)}
    if name == "area" and rig.area_m2:
        return {"area_m2": pl.lit(item.relative * rig.area_m2 + item.absolute)}
    if name.endswith("_secondary"):
        return _secondary(item)
    return _beam(item, rig) if rig.concentrates else _light(item, rig, declared)


def _beam(item: Instrument, rig: Rig) -> Shifts:
    """A concentrator's light is one reading, or the difference of two."""
    name, channels = item.channel, rig.beam_channels
    changes = {"ghi_w_m2": _error(item, "ghi_w_m2")} if name == "ghi" else {}
    if name not in channels and not (name == "irradiance" and len(channels) == 1 and not rig.has(name)):
        return changes
    if len(channels) == 1:
        return changes | _scaled(_share(item, "dni_w_m2" if channels == ("dni",) else G), G, BEAM, SLANT)
    part = pl.col("dhi_w_m2" if "dhi" in channels else DIFFUSE)
    whole = pl.col("ghi_w_m2") if "ghi" in channels else pl.col(G) + part
    error = item.relative * whole + item.absolute if name == channels[0] else -item.relative * part - item.absolute
    return changes | _scaled(pl.when(whole > part).then(error / (whole - part)).otherwise(0.0), G, BEAM, SLANT)


def _secondary(item: Instrument) -> Shifts:
    if item.channel.startswith("t_"):
        sign = 1 if item.channel == "t_out_secondary" else -1
        return {SYSTEM_GAIN: sign * pl.col("secondary_rate_w_k") * _error(item, f"{item.channel}_c")}
    column = "mass_flow_secondary_kg_s" if item.kind == "mass flow" else "volume_flow_secondary_m3_s"
    return _scaled(_share(item, column), SYSTEM_GAIN)


def _light(item: Instrument, rig: Rig, declared: set[str]) -> Shifts:
    name, modelled = item.channel, rig.incident == "modelled"
    if name == "irradiance" or (name == "facets" and rig.incident == "facets"):
        changes = _scaled(_share(item, G), G, BEAM, DIFFUSE, SLANT)
        if "ghi" not in declared and not rig.has("irradiance", "facets"):  # The only pyranometer lies level.
            changes["ghi_w_m2"] = _error(item, "ghi_w_m2")
        return changes
    changes = {"ghi_w_m2": _error(item, "ghi_w_m2")} if name == "ghi" else {}
    if name in ("albedo", "sky_model"):
        return dict.fromkeys((G, DIFFUSE), pl.col(f"{name}_shift_w_m2"))
    if name == "decomposition" or (modelled and name in SKY_PARTS and rig.has(name)):
        total, beam = pl.col(f"{name}_shift_w_m2"), pl.col(f"{name}_beam_shift_w_m2")
        slant = pl.when(pl.col(BEAM) > 0).then(pl.col(SLANT) * beam / pl.col(BEAM)).otherwise(0.0)
        return changes | {G: total, BEAM: beam, DIFFUSE: total - beam, SLANT: slant}
    beam = name == "irradiance_beam" or (name == "dni" and not rig.has("irradiance_beam", "irradiance_diffuse"))
    if rig.incident == "plane" and (beam or name == "irradiance_diffuse"):
        mine, other = (BEAM, DIFFUSE) if beam else (DIFFUSE, BEAM)
        moved = (BEAM, SLANT) if beam else (DIFFUSE,)
        changes = _scaled(_share(item, f"{name}_w_m2"), *moved)
        if not rig.has("irradiance"):
            return changes | {G: changes[mine]}
        # The other part is the remainder of a measured total, unless it has its own instrument.
        return changes if rig.has(other.removesuffix("_w_m2")) else changes | {other: -changes[mine]}
    return changes


def row_uncertainties(rig: Rig) -> dict[str, pl.Expr]:
    """Standard uncertainty of gain, efficiency and Teq: NULL where no declared instrument bears on it."""
    light, area = pl.col(G), rig.area_m2 or float("nan")
    efficiency, teq = pl.col("efficiency"), pl.col("teq")
    of_efficiency = {GAIN: 1 / (light * area), G: -efficiency / light, "area_m2": -efficiency / area}
    of_teq = {"t_in_c": 1 / light, "t_amb_c": -1 / light, G: -teq / light}
    # Assumptions alone would pass for a row's whole uncertainty.
    errors = list(shifts(rig).values()) if rig.campaign.test.instruments else []
    return {
        "useful_gain_u": _combined(GAIN, {GAIN: pl.lit(1.0)}, errors),
        "efficiency_u": _combined("efficiency", of_efficiency, errors),
        "teq_u": _combined("teq", of_teq, errors),
    }


def _combined(result: str, slopes: dict[str, pl.Expr], errors: list[Shifts]) -> pl.Expr:
    """`slopes` are the result's derivatives by columns. One instrument's effects add up before they are squared."""
    variance, any_bears = pl.lit(0.0), False
    for moved in errors:
        if parts := [slopes[name] * by for name, by in moved.items() if name in slopes]:
            variance = variance + sum(parts[1:], parts[0]) ** 2
            any_bears = True
    return pl.when(pl.col(result).is_not_null() & any_bears).then(variance.sqrt())
