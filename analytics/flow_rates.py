"""The flow rates of a campaign, found from its periods, and what the collector does at each."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl

from ..schemas.channels import SPLIT_AT
from .arrays import floats
from .fluids import VISCOSITY, properties
from .hydraulics import pipe_flow
from .losses import efficiency_factor, fin_efficiency, heat_removal_factor
from .rig import Rig
from .types import Floats

WIDEST = 1.25  # A flow that varies without steps is cut into bands no wider than this.


def group_flows(flows: Floats) -> list[tuple[float, float]]:
    """The lowest and highest flow of each rate."""
    flows, groups = np.sort(flows), []
    for chain in np.split(flows, np.flatnonzero(flows[1:] > SPLIT_AT * flows[:-1]) + 1) if len(flows) else []:
        bands = max(1, math.ceil(math.log(chain[-1] / chain[0], WIDEST)))
        edges = np.geomspace(chain[0], chain[-1], bands + 1)[1:-1]
        groups += [
            (float(part[0]), float(part[-1])) for part in np.split(chain, np.searchsorted(chain, edges)) if len(part)
        ]
    return groups


@dataclass(frozen=True)
class FlowRate:
    """`points` are the accepted periods at this rate; `periods` the rejected ones near it too."""

    mass_flow_kg_s: float
    points: pl.DataFrame
    periods: pl.DataFrame


def find_flow_rates(periods: pl.DataFrame, rig: Rig) -> list[FlowRate]:
    """Rates with accepted periods first settle the groups. A rate that has only rejected ones is listed too."""
    metered = pl.col("mass_flow_kg_s")
    if not rig.has("mass_flow"):  # What the rig holds constant is the volume, whatever the temperature.
        metered = metered / pl.col("density_kg_m3")
    held = ~pl.col("reason").fill_null("").str.contains("flow_|history|coverage")
    periods = periods.filter(pl.col("mass_flow_kg_s") > rig.stopped_kg_s, held).with_columns(metered=metered)
    periods, flow = periods.drop_nulls("metered"), pl.col("metered")
    groups = group_flows(floats(periods.filter("accepted")["metered"]))
    rest = (
        periods.filter(~flow.is_between(low / SPLIT_AT, high * SPLIT_AT) for low, high in groups) if groups else periods
    )
    unproven = group_flows(floats(rest["metered"])) if rig.campaign.test.method in ("steady_state", None) else []
    rates = []
    for low, high in sorted(groups + unproven):
        near = periods.filter(flow.is_between(low / SPLIT_AT**0.5, high * SPLIT_AT**0.5))
        points = near.filter("accepted", flow.is_between(low, high))
        if points.height or near.height >= 3:
            typical = floats((points if points.height else near)["mass_flow_kg_s"]).mean()
            rates.append(FlowRate(float(typical), points, near))
    return rates


def mean_of(points: pl.DataFrame, column: str) -> float | None:
    values = floats(points[column].drop_nulls())
    return float(values.mean()) if len(values) else None


def describe(rate: FlowRate, rig: Rig) -> dict[str, float | None]:
    """A row of the `flow_rates` table."""
    collector, seen = rig.campaign.collector, rate.points if rate.points.height else rate.periods
    density, cp, celsius = (mean_of(seen, name) for name in ("density_kg_m3", "heat_capacity_j_kg_k", "t_mean_c"))
    row = {
        "mass_flow_kg_s": rate.mass_flow_kg_s,
        "volume_flow_l_min": density and rate.mass_flow_kg_s / density * 6e4,
        "heat_capacity_j_kg_k": cp,
        "points": rate.points.height,
        "t_out_peak_c": rate.periods["t_out_peak_c"].max(),
        **{
            name: mean_of(rate.points, name)
            for name in ("efficiency", "teq", "delta_t_k", "useful_gain_w", "irradiance_w_m2")
        },
    }
    viscosity = properties(rig.campaign.test.fluid).at(VISCOSITY, pl.Series([celsius], dtype=pl.Float64))[0]
    if collector.pipe and density and viscosity:
        row |= pipe_flow(collector.pipe, rate.mass_flow_kg_s, density, viscosity)
    built, area = collector.construction, rig.areas_m2.get("absorber", rig.area_m2)
    if loss := built.loss_coefficient_w_m2_k:
        factor = efficiency_factor(loss, built)
        row |= {"fin_efficiency": fin_efficiency(loss, built), "efficiency_factor": factor}
        if factor and cp and area:
            row["heat_removal_factor"] = heat_removal_factor(loss, factor, rate.mass_flow_kg_s * cp / area)
    return row
