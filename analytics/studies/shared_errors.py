"""The errors that whole runs have in common: of their instruments, their sites and their modelled light.

Each is a term of the model, with a prior of one standard uncertainty about zero. So an error that all runs share only
scales an effect, one that differs between the levels counts in full, and the offset between two thermometers counts
as far as the levels differ in flow.
"""

from dataclasses import dataclass

import numpy as np

from ...schemas.channels import REPORTED
from ...schemas.instruments import Instrument
from ..array_types import Floats
from ..rows.instrument_errors import error_sources
from .observations import Observations, StudyRun

SITE_U = 0.015  # Of the absorbed power: sky, ground and shelter differ between sites.
_LIGHT_MODEL_U = 0.02  # Of modelled irradiance, for the sky model and again for splitting GHI.
_GAIN_SCALES = ("flow", "heat_capacity", "tank_kg", "area", *REPORTED)
_LIGHT_SENSORS = ("irradiance", "irradiance_beam", "irradiance_diffuse", "facets", "ghi", "dni", "dhi")
THERMOMETERS = ("t_in", "t_out", "delta_t")
Source = tuple[str, ...]  # A channel, or "site", and then what tells it from others of its kind.


@dataclass(frozen=True)
class Balance:
    """A first estimate of each observation's heat balance, which the errors are taken as shares of."""

    gain: Floats
    absorbed: Floats
    loss_w_m2_k: Floats


def error_columns(data: Observations, balance: Balance, shares_instruments: bool) -> dict[Source, Floats]:
    """Return for each source how one standard uncertainty moves the observed gain from the modelled one."""
    columns: dict[Source, Floats] = {}
    has_several_sites = len({run.site for run in data.runs}) > 1
    for index, run in enumerate(data.runs):
        own = data.run == index
        changes = {
            _source(instrument, run, shares_instruments): _change(instrument, run, data, balance, own)
            for instrument in error_sources(run.rig)
        }
        if has_several_sites:
            changes["site", run.site] = SITE_U * balance.absorbed[own]
        for source, change in changes.items():
            if np.any(change):
                columns.setdefault(source, np.zeros(len(own)))[own] = change
    return columns


def _source(instrument: Instrument, run: StudyRun, shares_instruments: bool) -> Source:
    channel = instrument.channel
    if channel == "heat_capacity":
        return channel, run.rig.campaign.config.fluid.model_dump_json()
    if channel == "area":
        return channel, run.collector
    if channel in ("sky_model", "decomposition"):
        return channel, run.site, *run.light_kind
    if instrument.name:
        return channel, instrument.name
    return channel, run.site if shares_instruments else run.rig.campaign.name


def _change(instrument: Instrument, run: StudyRun, data: Observations, balance: Balance, own: np.ndarray) -> Floats:
    rig, channel = run.rig, instrument.channel
    gain, absorbed, loss = balance.gain[own], balance.absorbed[own], balance.loss_w_m2_k[own]
    irradiance = data["irradiance"][own]
    if channel in _GAIN_SCALES:
        return gain * (instrument.relative + _absolute_share(instrument, run, data["flow"][own]))
    if channel in _LIGHT_SENSORS:
        share = _light_share(channel, run, data["diffuse"][own] / irradiance)
        return -absorbed * share * (instrument.relative + instrument.absolute / irradiance)
    if channel == "albedo" and rig.shape:
        ground_view = 1 - rig.shape.sky_view_m2 / rig.shape.surface_m2
        return -absorbed / irradiance * instrument.absolute * ground_view * data["ghi"][own]
    if channel in ("sky_model", "decomposition"):
        return -absorbed * _LIGHT_MODEL_U
    if channel in ("t_amb", "t_tank"):
        return loss * instrument.absolute * (1 if channel == "t_tank" else -1)
    if channel == "delta_t":
        return np.nan_to_num(data["capacity_rate"][own]) * instrument.absolute + gain * instrument.relative
    if channel in THERMOMETERS:
        error_k = instrument.absolute + instrument.relative * np.abs(data["t_mean_c"][own])
        if rig.has("delta_t") or any(other.channel == "delta_t" for other in rig.instruments):
            return loss * error_k * (channel == "t_in")
        return (np.nan_to_num(data["capacity_rate"][own]) * (1 if channel == "t_out" else -1) + loss / 2) * error_k
    return np.zeros(len(gain))


def _absolute_share(instrument: Instrument, run: StudyRun, flow: Floats) -> Floats | float:
    """Return the absolute part of an error of flow or area, as a share of the reading."""
    rig = run.rig
    if instrument.channel == "area":
        return instrument.absolute / (rig.area_m2 or 1)
    if instrument.channel != "flow" or not instrument.absolute:
        return 0.0
    litres = {"volume flow": 1000, "speed": 1000 * (rig.campaign.config.duct_area_m2 or 0)}.get(instrument.kind or "")
    error_is_volume, flow_is_volume = litres is not None, not rig.has("mass_flow")
    kg_per_litre = 0.0012 if rig.campaign.config.fluid.known()[1] else 1.0
    return np.nan_to_num(
        instrument.absolute * (litres or 1) * kg_per_litre ** (error_is_volume - flow_is_volume) / flow
    )


def _light_share(channel: str, run: StudyRun, diffuse_share: Floats) -> Floats | float:
    """Return the share of the irradiance on the collector that rests on one sensor."""
    rig = run.rig
    if channel in ("irradiance", "facets"):
        return 1.0
    if rig.concentrates:
        return float(channel in rig.beam_channels[:1])
    if rig.incident == "modelled":
        if rig.has("dni") and rig.has("dhi", "ghi"):
            return 1 - diffuse_share if channel == "dni" else diffuse_share
        return float(channel == "ghi")
    if rig.has("irradiance", "facets"):
        return 0.0
    return {"irradiance_beam": 1 - diffuse_share, "irradiance_diffuse": diffuse_share}.get(channel, 0.0)
