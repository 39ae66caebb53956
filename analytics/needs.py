"""What a campaign still lacks, in words that an engineer can act on."""

import numpy as np

from ..schemas.errors import count
from .arrays import floats
from .flow_rates import FlowRate, mean_of
from .rig import Rig
from .steady_fits import LEVEL_K

_USUAL_TOP_K = 60  # Above ambient: the highest level suggested for a test that has not gone further.


def missing_input(rig: Rig) -> str | None:
    """Why the settings can give no curve, whatever the files hold."""
    test, site = rig.campaign.test, rig.campaign.site
    if not test.has_flow:
        return "no flow is given: add mass_flow, volume_flow or air_speed, as a column or a constant"
    if sum(map(rig.has, ("t_in", "t_out", "delta_t"))) < 2:
        return "the temperature rise is not known: add t_in with t_out or delta_t"
    if rig.area_m2 is None:
        return f"no area is given: add one to [collectors.{test.collector}] in lab.toml"
    if test.method == "daily":
        return None if rig.has("ghi") else "no horizontal irradiance is measured: add the channel ghi"
    if rig.incident is None:
        return "no irradiance is measured: add irradiance, ghi or facets"
    if rig.incident == "modelled" and site.latitude is None:
        return f"light cannot be modelled without the site's latitude and longitude: add them to [sites.{test.site}]"
    if rig.incident == "modelled" and rig.shape is None:
        lacking = "tilt_deg in the campaign" if rig.campaign.collector.flat else "its dimensions, and a cylinder's axis"
        return f"light cannot be modelled without the collector's shape: give {lacking}"
    if not rig.has("t_amb"):
        return "no ambient temperature is measured, so there is no Teq and no curve: add the channel t_amb"
    return None


def flow_label(mass_flow_kg_s: float | None, volume_flow_l_min: float | None, by_volume: bool) -> str:
    """A flow rate in the terms in which the rig sets it."""
    if by_volume and volume_flow_l_min:
        large = volume_flow_l_min >= 100
        return (
            f"{volume_flow_l_min * 0.06:.3g} m³/h"
            if large
            else f"{round(volume_flow_l_min, 2 if volume_flow_l_min < 1 else 1):g} L/min"
        )
    return "" if mass_flow_kg_s is None else f"{mass_flow_kg_s:.3g} kg/s"


def points_needed(rate: FlowRate, label: str, rig: Rig) -> list[str]:
    """The points that the profile asks for and this flow rate has not got."""
    limits, inlets = rig.campaign.test.limits, np.sort(floats(rate.points["t_in_c"].drop_nulls()))
    ambient = mean_of(rate.points if rate.points.height else rate.periods, "t_amb_c")
    if ambient is None:
        return []
    levels: list[list[float]] = []
    for inlet in inlets:
        if not levels or inlet > levels[-1][0] + LEVEL_K:
            levels.append([])
        levels[-1].append(inlet)
    have = sorted(((float(np.mean(level)), len(level)) for level in levels), key=lambda level: -level[1])
    plan = have[: limits.inlet_levels]
    near = limits.near_ambient_k
    if near is not None and (rate.points["t_in_c"] - rate.points["t_amb_c"]).abs().le(near).sum() == 0:
        plan = [*plan[: limits.inlet_levels - 1], (ambient, 0)]
    # Further levels go where they are farthest from those in hand; first to temperatures already tried.
    tried = floats(rate.periods["t_in_c"].drop_nulls())
    grid = np.arange(np.ceil(ambient / 5) * 5, ambient + _USUAL_TOP_K + 1, 5)
    often = np.array([(np.abs(tried - celsius) <= 2.5).sum() >= limits.points_per_level for celsius in grid])
    while len(plan) < limits.inlet_levels:
        distance = np.min([np.abs(grid - celsius) for celsius, _ in plan], axis=0) if plan else 100 + grid[0] - grid
        plan.append((float(grid[np.argmax(distance + 1000 * (often & (distance >= 2 * LEVEL_K)))]), 0))
    return [
        f"{label} needs {count(limits.points_per_level - got, 'more point')} near {celsius:.0f} °C inlet"
        for celsius, got in sorted(plan)
        if got < limits.points_per_level
    ]
