"""The flow rates of a campaign, found from its periods, and what the collector does at each."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ...schemas.channels import SPLIT_AT
from ...schemas.tables.fits import FlowRateRecord
from ..array_types import Flags, Floats
from ..arrays import (
    filtered,
    floats,
    greatest,
    known_floats,
)
from ..physics.fluid_properties import VISCOSITY, properties
from ..physics.heat_transfer import efficiency_factor, fin_efficiency, heat_removal_factor
from ..physics.hydraulics import pipe_flow
from ..rig import Rig
from ..rows.pressure_drop import DROP, running_periods

WIDEST = 1.25  # A flow that varies without steps is cut into bands no wider than this.
_UNSTEADY_FLOW_RULES = {"flow_min", "flow_band", "history_min", "coverage_min"}


def group_flows(flows: Floats) -> list[tuple[float, float]]:
    """Return the lowest and highest flow of each rate."""
    if not len(flows):
        return []
    flows, groups = np.sort(flows), []
    for chain in np.split(flows, np.flatnonzero(flows[1:] > SPLIT_AT * flows[:-1]) + 1):
        bands = max(1, math.ceil(math.log(chain[-1] / chain[0], WIDEST)))
        edges = np.geomspace(chain[0], chain[-1], bands + 1)[1:-1]
        groups += [
            (float(part[0]), float(part[-1])) for part in np.split(chain, np.searchsorted(chain, edges)) if len(part)
        ]
    return groups


@dataclass(frozen=True)
class FlowRate:
    """`points` are the accepted periods at this rate; `periods` the rejected ones near it too."""

    mass_flow_kg_s: float | None  # A tank's rise has none.
    points: pl.DataFrame
    periods: pl.DataFrame

    @property
    def typical(self) -> pl.DataFrame:
        return self.points if self.points.height else self.periods


def find_flow_rates(periods: pl.DataFrame, rig: Rig) -> list[FlowRate]:
    """Group the periods by flow rate.

    Accepted periods define the groups, and a rate that has only rejected ones is listed too.
    """
    config = rig.campaign.config
    if config.heats_tank or (config.takes_reported and not config.has_flow):
        return [FlowRate(None, periods.filter("accepted"), periods)] if periods.height else []
    accepted, mass_flow = periods["accepted"].to_numpy(), floats(periods["mass_flow_kg_s"])
    metered = mass_flow
    if not rig.has("mass_flow") and periods["density_kg_m3"].count():
        # What the rig holds constant is the volume, whatever the temperature.
        metered = mass_flow / floats(periods["density_kg_m3"])
    flow_was_held = accepted | has_broken(periods, _UNSTEADY_FLOW_RULES.isdisjoint)
    metered = np.where((mass_flow > rig.stopped_kg_s) & flow_was_held, metered, np.nan)

    def between(low: float, high: float) -> Flags:
        return (low <= metered) & (metered <= high)

    ungrouped = ~np.isnan(metered)
    groups = group_flows(metered[ungrouped & accepted])
    if config.pool_flows and groups:
        groups = [(groups[0][0], groups[-1][1])]
    for low, high in groups:
        ungrouped &= ~between(low / SPLIT_AT, high * SPLIT_AT)
    unproven = group_flows(metered[ungrouped]) if config.method_facts.uses_profile else []
    rates = []
    for low, high in sorted(groups + unproven):
        is_near, is_point = between(low / SPLIT_AT**0.5, high * SPLIT_AT**0.5), accepted & between(low, high)
        if is_point.any() or is_near.sum() >= 3:
            typical = float(mass_flow[is_point if is_point.any() else is_near].mean())
            rates.append(FlowRate(typical, filtered(periods, is_point), filtered(periods, is_near)))
    return rates


def has_broken(periods: pl.DataFrame, matches: Callable[[set[str]], bool]) -> Flags:
    """Tell for each period whether it broke any rules, and the set of their names matches."""
    reasons = periods["reason"].to_list()
    verdicts = {reason: bool(reason) and matches(set(reason.split(", "))) for reason in set(reasons)}
    return np.array([verdicts[reason] for reason in reasons], bool)


def mean_of(points: pl.DataFrame, column: str) -> float | None:
    values = known_floats(points[column])
    return float(values.mean()) if len(values) else None


def volume_flow_l_min(mass_flow_kg_s: float | None, density_kg_m3: float | None) -> float | None:
    return mass_flow_kg_s / density_kg_m3 * 6e4 if mass_flow_kg_s and density_kg_m3 else None


def flow_label(mass_flow_kg_s: float | None, litres_min: float | None, rig: Rig) -> str:
    """Return a flow rate in the terms in which the rig sets it."""
    if mass_flow_kg_s is None:
        return f"a {rig.campaign.config.tank_kg:g} kg tank" if rig.campaign.config.tank_kg else "an unknown flow"
    if rig.has("mass_flow") or not litres_min:
        return f"{mass_flow_kg_s:.3g} kg/s"
    if litres_min >= 100:
        return f"{litres_min * 0.06:.3g} m³/h"
    return f"{round(litres_min, 2 if litres_min < 1 else 1):g} L/min"


def flow_rate_record(rate: FlowRate, rig: Rig) -> FlowRateRecord:
    campaign, mass = rig.campaign, rate.mass_flow_kg_s
    assert mass is not None
    density, cp = mean_of(rate.typical, "density_kg_m3"), mean_of(rate.typical, "heat_capacity_j_kg_k")
    litres_min = volume_flow_l_min(mass, density)
    record = FlowRateRecord(
        campaign=campaign.name,
        origin=campaign.origin,
        flow=flow_label(mass, litres_min, rig),
        mass_flow_kg_s=mass,
        volume_flow_l_min=litres_min,
        heat_capacity_j_kg_k=cp,
        points=rate.points.height,
        efficiency=mean_of(rate.points, "efficiency"),
        teq=mean_of(rate.points, "teq"),
        irradiance_w_m2=mean_of(rate.points, "irradiance_w_m2"),
        useful_gain_w=mean_of(rate.points, "useful_gain_w"),
        delta_t_k=mean_of(rate.points, "delta_t_k"),
        t_out_peak_c=greatest(rate.periods["t_out_peak_c"]),
        needs=[],
    )
    if rig.has("pressure_drop"):
        running = running_periods(rate.points if rate.points[DROP].count() else rate.periods, rig)
        running = running.with_columns(power_w=pl.col(DROP) * pl.col("mass_flow_kg_s") / pl.col("density_kg_m3"))
        record.measured_pressure_drop_pa = mean_of(running, DROP)
        record.measured_pumping_power_w = mean_of(running, "power_w")
    if campaign.collector.pipe and density:
        celsius = pl.Series([mean_of(rate.typical, "t_mean_c")], dtype=pl.Float64)
        if viscosity := properties(campaign.config.fluid).at(VISCOSITY, celsius).item():
            record = replace(record, **vars(pipe_flow(campaign.collector.pipe, mass, density, viscosity)))
    built, area = campaign.collector.construction, rig.areas_m2.get("absorber", rig.area_m2)
    if loss := built.loss_coefficient_w_m2_k:
        record.fin_efficiency = fin_efficiency(loss, built)
        record.efficiency_factor = efficiency_factor(loss, built)
        if record.efficiency_factor and cp and area:
            record.heat_removal_factor = heat_removal_factor(loss, record.efficiency_factor, mass * cp / area)
    return record
