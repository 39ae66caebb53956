"""How each instrument's error moves the quantities that results are made from (GUM 5.1)."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from ...data.fluids import ATMOSPHERE_PA
from ...schemas.channels import CHANNELS, REPORTED
from ...schemas.instruments import Instrument
from ..array_types import Floats
from ..arrays import Columns, floats, series
from ..rig import Rig
from .incident_light import BEAM, DIFFUSE, SKY_PARTS, G, irradiance_assumptions

GAIN, SYSTEM_GAIN, SLANT, ELECTRIC = "useful_gain_w", "system_gain_w", "beam_slant_w_m2", "electric_power_w"
Shifts = dict[str, Floats]


def error_sources(rig: Rig) -> list[Instrument]:
    """Return the instruments, declared or not, and the assumptions of modelled irradiance."""
    return [*rig.instruments, *irradiance_assumptions(rig)]


def shifts(rows: pl.DataFrame, rig: Rig) -> dict[Instrument, Shifts]:
    """Return for each instrument the change in each column, if it reads high by one standard uncertainty."""
    columns = Columns.of(rows)
    if SLANT not in rows:  # Only periods have it.
        columns[SLANT] = np.full(rows.height, np.nan)
    by_source = {
        instrument: _shifts(columns, instrument, rig) for instrument in error_sources(rig) if not instrument.is_exact
    }
    return {instrument: changes for instrument, changes in by_source.items() if changes}


def _error(columns: Columns, instrument: Instrument, column: str) -> Floats:
    return instrument.relative * np.abs(columns[column]) + instrument.absolute


def _share(columns: Columns, instrument: Instrument, column: str) -> Floats:
    """Return the error as a share of the reading."""
    return instrument.relative + _divided(instrument.absolute, columns[column])


def _divided(numerator: Floats | float, divisor: Floats) -> Floats:
    """Return the quotient, with 0 wherever the divisor is not positive."""
    return np.divide(numerator, divisor, out=np.zeros(len(divisor)), where=divisor > 0)


def _scaled(columns: Columns, share: Floats | float, *names: str) -> Shifts:
    return {name: columns[name] * share for name in names}


def _shifts(columns: Columns, instrument: Instrument, rig: Rig) -> Shifts:
    name, config = instrument.channel, rig.campaign.config
    declared = {other.channel for other in rig.instruments}
    capacity_rate = columns["mass_flow_kg_s"] * columns["heat_capacity_j_kg_k"]
    if config.takes_reported and name in REPORTED:
        return _scaled(columns, instrument.relative, GAIN)
    if config.takes_reported and name == "t_in":
        return dict.fromkeys(("t_in_c", "t_mean_c"), _error(columns, instrument, "t_in_c"))
    if (config.heats_tank or config.takes_reported) and name in ("flow", "t_in", "t_out", "delta_t"):
        return {}
    if config.heats_tank and name == "tank_kg":
        return _scaled(columns, instrument.relative, GAIN)
    if config.heats_tank and name == "t_tank":  # An offset cancels in its rise.
        return dict.fromkeys(("t_in_c", "t_mean_c"), _error(columns, instrument, "t_mean_c")) | _scaled(
            columns, instrument.relative, GAIN
        )
    if name == "flow":
        density = columns["density_kg_m3"]
        to_mass = {"volume flow": density, "speed": density * (config.duct_area_m2 or 0)}.get(
            instrument.kind or "", 1.0
        )
        per_kg_s = columns["heat_capacity_j_kg_k"] * columns["delta_t_k"]
        return {
            GAIN: columns[GAIN] * instrument.relative
            + (per_kg_s * to_mass * instrument.absolute if instrument.absolute else 0)
        }
    if name == "heat_capacity":
        return _scaled(columns, instrument.relative, GAIN)
    if name == "pressure" and rig.has("air_speed", "volume_flow") and config.fluid.known()[1]:
        return _scaled(columns, instrument.relative + instrument.absolute / ATMOSPHERE_PA, GAIN)
    if name == "delta_t":
        error = _error(columns, instrument, "delta_t_k")
        if not rig.has("t_in") and rig.has("t_out"):  # The inlet is then the outlet less the difference.
            return {GAIN: capacity_rate * error, "t_mean_c": -error / 2, "t_in_c": -error}
        return {GAIN: capacity_rate * error, "t_mean_c": error / 2}
    # A declared error of the difference already holds all that the two thermometers do to it.
    paired = "delta_t" in declared
    if name == "t_in":
        error = _error(columns, instrument, "t_in_c")
        if paired or rig.has("delta_t"):
            return {"t_in_c": error, "t_mean_c": error}
        return {"t_in_c": error, "t_mean_c": error / 2, GAIN: -capacity_rate * error}
    if name == "t_out" and rig.has("delta_t"):  # Then it only says where on the abscissa a point lies.
        return {} if rig.has("t_in") else dict.fromkeys(("t_in_c", "t_mean_c"), _error(columns, instrument, "t_out_c"))
    if name == "t_out" and not paired:
        return {
            "t_mean_c": _error(columns, instrument, "t_out_c") / 2,
            GAIN: capacity_rate * _error(columns, instrument, "t_out_c"),
        }
    if name in ("t_amb", "wind", "longwave", "electric_power"):
        column = CHANNELS[name].column
        return {column: _error(columns, instrument, column)}
    if name == "area" and rig.area_m2:
        return {"area_m2": np.full(len(capacity_rate), instrument.relative * rig.area_m2 + instrument.absolute)}
    if name.endswith("_secondary"):
        return _secondary(columns, instrument)
    return (
        _beam(columns, instrument, rig) if rig.concentrates else _irradiance_shifts(columns, instrument, rig, declared)
    )


def _beam(columns: Columns, instrument: Instrument, rig: Rig) -> Shifts:
    """Return an instrument's shifts for a concentrator, whose irradiance is one reading or the difference of two."""
    name, channels = instrument.channel, rig.beam_channels
    changes = {"ghi_w_m2": _error(columns, instrument, "ghi_w_m2")} if name == "ghi" else {}
    if name not in channels and not (name == "irradiance" and len(channels) == 1 and not rig.has(name)):
        return changes
    if len(channels) == 1:
        return changes | _scaled(
            columns, _share(columns, instrument, "dni_w_m2" if channels == ("dni",) else G), G, BEAM, SLANT
        )
    part = columns["dhi_w_m2" if "dhi" in channels else DIFFUSE]
    whole = columns["ghi_w_m2"] if "ghi" in channels else columns[G] + part
    error = (
        instrument.relative * whole + instrument.absolute
        if name == channels[0]
        else -instrument.relative * part - instrument.absolute
    )
    return changes | _scaled(columns, _divided(error, whole - part), G, BEAM, SLANT)


def _secondary(columns: Columns, instrument: Instrument) -> Shifts:
    if instrument.channel.startswith("t_"):
        sign = 1 if instrument.channel == "t_out_secondary" else -1
        return {
            SYSTEM_GAIN: sign * columns["secondary_rate_w_k"] * _error(columns, instrument, f"{instrument.channel}_c")
        }
    column = "mass_flow_secondary_kg_s" if instrument.kind == "mass flow" else "volume_flow_secondary_m3_s"
    return _scaled(columns, _share(columns, instrument, column), SYSTEM_GAIN)


def _irradiance_shifts(columns: Columns, instrument: Instrument, rig: Rig, declared: set[str]) -> Shifts:
    name, modelled = instrument.channel, rig.incident == "modelled"
    if name == "irradiance" or (name == "facets" and rig.incident == "facets"):
        changes = _scaled(columns, _share(columns, instrument, G), G, BEAM, DIFFUSE, SLANT)
        if "ghi" not in declared and not rig.has("irradiance", "facets"):  # The only pyranometer lies level.
            changes["ghi_w_m2"] = _error(columns, instrument, "ghi_w_m2")
        return changes
    changes = {"ghi_w_m2": _error(columns, instrument, "ghi_w_m2")} if name == "ghi" else {}
    if name in ("albedo", "sky_model"):
        return dict.fromkeys((G, DIFFUSE), columns[f"{name}_shift_w_m2"])
    if name == "decomposition" or (modelled and name in SKY_PARTS and rig.has(name)):
        total, beam = columns[f"{name}_shift_w_m2"], columns[f"{name}_beam_shift_w_m2"]
        slant = _divided(columns[SLANT] * beam, columns[BEAM])
        return changes | {G: total, BEAM: beam, DIFFUSE: total - beam, SLANT: slant}
    beam = name == "irradiance_beam" or (name == "dni" and not rig.has("irradiance_beam", "irradiance_diffuse"))
    if rig.incident == "plane" and (beam or name == "irradiance_diffuse"):
        measured, other = (BEAM, DIFFUSE) if beam else (DIFFUSE, BEAM)
        moved = (BEAM, SLANT) if beam else (DIFFUSE,)
        changes = _scaled(columns, _share(columns, instrument, f"{name}_w_m2"), *moved)
        if not rig.has("irradiance"):
            return changes | {G: changes[measured]}
        # The other part is the remainder of a measured total, unless it has its own instrument.
        return changes if rig.has(other.removesuffix("_w_m2")) else changes | {other: -changes[measured]}
    return changes


def row_uncertainties(rows: pl.DataFrame, rig: Rig) -> list[pl.Series | pl.Expr]:
    """Return the standard uncertainties of gain, efficiencies and Teq. They are NULL if no instrument is declared."""
    if not rig.campaign.instruments:
        return [pl.lit(None, pl.Float64).alias(name) for name in ("useful_gain_u", "efficiency_u", "teq_u")]
    gain, efficiency, teq, irradiance = (floats(rows[name]) for name in (GAIN, "efficiency", "teq", G))
    irradiance, area = np.where(irradiance > 0, irradiance, np.nan), rig.area_m2 or np.nan
    of_efficiency = {GAIN: 1 / (irradiance * area), G: -efficiency / irradiance, "area_m2": -efficiency * (1 / area)}
    of_teq = {"t_in_c": 1 / irradiance, "t_amb_c": -1 / irradiance, G: -teq / irradiance}
    errors = list(shifts(rows, rig).values())
    uncertainties: list[pl.Series | pl.Expr] = [
        series("useful_gain_u", _combined(gain, {GAIN: np.ones(rows.height)}, errors)),
        series("efficiency_u", _combined(efficiency, of_efficiency, errors)),
        series("teq_u", _combined(teq, of_teq, errors)),
    ]
    if rig.has("electric_power"):
        electric = floats(rows["electric_efficiency"])
        slopes = {ELECTRIC: 1 / (irradiance * area), G: -electric / irradiance, "area_m2": -electric / area}
        uncertainties.append(series("electric_efficiency_u", _combined(electric, slopes, errors)))
    return uncertainties


def period_uncertainties(periods: pl.DataFrame, rig: Rig) -> dict[str, Floats]:
    """Return the standard uncertainties of four of the periods' columns. As in a fit, assumed instruments count."""
    columns, by_source = Columns.of(periods), shifts(periods, rig)
    irradiance, area = np.where(columns[G] > 0, columns[G], np.nan), rig.area_m2 or np.nan
    efficiency, errors = columns["efficiency"], list(by_source.values())
    slopes = {"efficiency": {GAIN: 1 / (irradiance * area), G: -efficiency / irradiance, "area_m2": -efficiency / area}}
    for name, fluid in (("teq", "t_in_c"), ("reduced_temperature", "t_mean_c")):
        slopes[name] = {fluid: 1 / irradiance, "t_amb_c": -1 / irradiance, G: -columns[name] / irradiance}
    # What a thermometer does to the gain, it does through the temperature rise.
    of_rise = [changes for source, changes in by_source.items() if source.channel in ("t_in", "t_out", "delta_t")]
    per_watt = _divided(1.0, columns["mass_flow_kg_s"] * columns["heat_capacity_j_kg_k"])
    rise = {"delta_t_k": _combined(columns["delta_t_k"], {GAIN: per_watt}, of_rise)}
    return rise | {name: _combined(columns[name], of_name, errors) for name, of_name in slopes.items()}


def _combined(result: Floats, slopes: Mapping[str, Floats], errors: list[Shifts]) -> Floats:
    """Combine the errors of a result, given its derivatives by columns. One instrument's add up before squaring."""
    effects = [[slopes[name] * change for name, change in changes.items() if name in slopes] for changes in errors]
    variances = [sum(parts[1:], parts[0]) ** 2 for parts in effects if parts]
    return np.where(np.isnan(result), np.nan, np.sqrt(sum(variances, np.zeros(len(result)))))
