"""What flow rate does to a collector's efficiency, temperature rise and pumping."""

import math
from collections import defaultdict
from dataclasses import replace
from functools import reduce

import numpy as np

from ...schemas.choices import FLOW_TEQ
from ...schemas.diagnostics import info
from ...schemas.results import Unworded
from ...schemas.tables.comparison import FlowEffectRecord
from ..array_types import Floats
from ..statistics.error_propagation import Estimate, Scatter, joined
from .collector_results import CollectorResult
from .like_for_like import Standing, on_bases


def flow_groups(results: list[CollectorResult]) -> list[list[Standing]]:
    """Return the curves of each collector, site and fluid, on one area, by rising flow rate."""
    groups = defaultdict(list)
    for result in results:
        if result.campaign and result.mass_flow_kg_s and result.curves:
            groups[result.collector, result.origin, result.site, result.fluid].append(result)
    ranked_groups = []
    for group in groups.values():
        group.sort(key=lambda result: result.mass_flow_kg_s)
        standings = [on_bases(result, group[0].area_basis, "inlet") for result in group]
        ranked_groups.append([standing for standing in standings if not standing.set_apart])
    return [group for group in ranked_groups if group]


def flow_effect(results: list[CollectorResult], teq: float = FLOW_TEQ) -> list[Unworded[FlowEffectRecord]]:
    """Evaluate each flow rate at one Teq, in the irradiance that its shape receives from the blue sky."""
    records = []
    for group in flow_groups(results):
        limit = _asymptote(
            [standing.mass_flow_kg_s or 0 for standing in group], [standing.at(teq) for standing in group]
        )
        if limit and limit.value > 1:
            records += [Unworded(_record(standing, teq, None), note=info("asymptote_above_one")) for standing in group]
        else:
            records += [Unworded(_record(standing, teq, limit)) for standing in group]
    return records


def rise_under_sky_k(standing: Standing, efficiency: float, sky: str = "blue") -> float | None:
    result = standing.result
    if not (result.exposure and standing.area_m2 and standing.mass_flow_kg_s and result.heat_capacity_j_kg_k):
        return None
    power_w = efficiency * result.exposure.irradiance_w_m2(sky) * standing.area_m2
    return power_w / (standing.mass_flow_kg_s * result.heat_capacity_j_kg_k)


def _record(standing: Standing, teq: float, limit: Estimate | None) -> FlowEffectRecord:
    result, efficiency = standing.result, standing.at(teq)
    assert result.campaign and result.site is not None and result.fluid is not None and result.flow
    assert result.mass_flow_kg_s and standing.area_m2
    irradiance, pumping_w = result.exposure.irradiance_w_m2("blue") if result.exposure else None, result.pumping_power_w
    return FlowEffectRecord(
        collector=result.collector,
        fluid=result.fluid,
        campaign=result.campaign,
        site=result.site,
        origin=result.origin,
        flow=result.flow,
        mass_flow_kg_s=result.mass_flow_kg_s,
        volume_flow_l_min=result.volume_flow_l_min,
        teq=teq,
        efficiency=efficiency.value,
        efficiency_u=efficiency.u(),
        delta_t_k=rise_under_sky_k(standing, efficiency.value),
        pumping_power_w=pumping_w,
        net_efficiency=efficiency.value - pumping_w / (irradiance * standing.area_m2)
        if pumping_w and irradiance
        else None,
        asymptote=limit.values["asymptote"] if limit else None,
        asymptote_u=limit.u("asymptote") if limit else None,
        flow_scale_kg_s=limit.values["scale"] if limit else None,
        extrapolated=standing.extrapolated(teq),
        irradiance_w_m2=irradiance,
    )


def removal(flows_kg_s: Floats, scale_kg_s: float | Floats) -> Floats:
    """Return FR/F′ = (ṁ/k)·(1 − exp(−k/ṁ)) at each flow, where the scale is k = F′UL·A/cp (Duffie and Beckman)."""
    return -np.expm1(-scale_kg_s / flows_kg_s) * flows_kg_s / scale_kg_s


def _asymptote(flows: list[float], values: list[Estimate]) -> Estimate | None:
    """Fit η = η∞·FR/F′, by trying every scale on a fine grid."""
    mass, observed = np.array(flows), np.array([estimate.value for estimate in values])
    if len(set(np.round(np.log(mass) / 0.06))) < 3 or observed.min() <= 0:
        return None
    scales = mass.min() * np.geomspace(1e-4, 10, 4000)
    shapes = removal(mass[None, :], scales[:, None])
    tops = shapes @ observed / np.sum(shapes**2, axis=1)
    misfits = np.sum((tops[:, None] * shapes - observed) ** 2, axis=1)
    best = int(np.argmin(misfits))
    top, scale = float(tops[best]), float(scales[best])
    if best == len(scales) - 1 or not math.isfinite(top):
        return None  # Still rising in proportion: the tested flows show no limit.
    by_scale = top * (removal(mass, scale * 1.001) - shapes[best]) / (0.001 * scale)
    slopes = np.linalg.pinv(np.column_stack([shapes[best], by_scale]))
    limit = reduce(joined, values).along({"asymptote": top, "scale": scale}, slopes)
    form = Scatter(slopes @ slopes.T * misfits[best] / (len(mass) - 2), len(mass) - 2.0)
    return replace(limit, scatters=limit.scatters | {"form": form})
