"""A simulated collector: cover, absorber and fluid, in segments along the flow. It has no efficiency curve.

Its losses are by convection and radiation, so they change with temperature, wind and sky.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .simulator import Facets, Floats, Light

SEGMENTS = 8
_SIGMA, _KELVIN, _GLASS = 5.67e-8, 273.15, 0.88
Number = Any  # A float, or an array of them.


@dataclass(frozen=True, kw_only=True)
class Body:
    """Conductances and heat capacities are for each m² of absorber."""

    area_m2: float
    facets: Facets
    tau_alpha: float  # Head on.
    emissivity: float
    back_w_k: float
    to_fluid_w_k: float
    absorber_j_k: float = 2500
    fluid_j_k: float = 3000
    cover_j_k: float = 6000


class Nodes(NamedTuple):
    """Temperatures in °C."""

    cover: Number
    absorber: Number
    fluid: Number


class _Outside(NamedTuple):
    incident: Number
    taken: Number
    air: Number
    wind: Number
    surroundings: Number  # What the cover radiates to: part sky, part ground.


def _outside(body: Body, sky: pd.DataFrame, irradiance: Light) -> _Outside:
    air, wind, high = (sky[name].to_numpy(float) for name in ("air", "wind", "sky"))
    view = body.facets.shares @ (1 + np.cos(np.radians(body.facets.tilt_deg))) / 2
    return _Outside(*irradiance, air, wind, air + view * (high - air))


def _radiation_w_k(a_c: Number, b_c: Number) -> Number:
    a, b = a_c + _KELVIN, b_c + _KELVIN
    return _SIGMA * (a * a + b * b) * (a + b)


def _step(
    body: Body, before: list[Nodes], now: _Outside, inlet_c: Number, rate_w_k: Number, per_s: float
) -> list[Nodes]:
    """Take one implicit step of 1/`per_s` seconds, with the conductances of the step before.

    At 0, heat is not stored.
    """
    carried, exchange = rate_w_k * SEGMENTS / body.area_m2, 1 / (1 / body.emissivity + 1 / _GLASS - 1)
    to_air, film, upstream, after = 2.8 + 3 * now.wind, body.to_fluid_w_k, inlet_c, []
    for cover, absorber, fluid in before:
        gap = 1.1 + 0.8 * abs(absorber - cover) ** 0.25 + exchange * _radiation_w_k(absorber, cover)
        to_sky = _GLASS * _radiation_w_k(cover, now.surroundings)
        cover_sum = body.cover_j_k * per_s + gap + to_air + to_sky
        cover_in = body.cover_j_k * per_s * cover + 0.02 * now.incident + to_air * now.air + to_sky * now.surroundings
        fluid_sum = body.fluid_j_k * per_s + film + carried
        fluid_in = body.fluid_j_k * per_s * fluid + carried * upstream
        absorber_sum = body.absorber_j_k * per_s + gap + body.back_w_k + film
        absorber_in = body.absorber_j_k * per_s * absorber + body.tau_alpha * now.taken + body.back_w_k * now.air
        middle = (absorber_in + gap * cover_in / cover_sum + film * fluid_in / fluid_sum) / (
            absorber_sum - gap * gap / cover_sum - film * film / fluid_sum
        )
        upstream = (fluid_in + film * middle) / fluid_sum
        after.append(Nodes((cover_in + gap * middle) / cover_sum, middle, upstream))
    return after


def _steady_nodes(body: Body, now: _Outside, inlet_c: Number, rate_w_k: float) -> list[Nodes]:
    nodes = [Nodes(now.air, inlet_c, inlet_c)] * SEGMENTS
    for _ in range(8):
        nodes = _step(body, nodes, now, inlet_c, rate_w_k, 0)
    return nodes


def settled_gain_w(body: Body, sky: pd.DataFrame, irradiance: Light, inlet_c: Number, rate_w_k: float) -> Floats:
    """Return each row's steady-state gain. This is the truth that a test should find."""
    return rate_w_k * (_steady_nodes(body, _outside(body, sky, irradiance), inlet_c, rate_w_k)[-1].fluid - inlet_c)


def run(body: Body, sky: pd.DataFrame, irradiance: Light, inlet_c: Floats, rate_w_k: float) -> Nodes:
    """Simulate rows a minute apart, and return the mean cover, the mean absorber, and the outlet."""
    rows = [_Outside(*row) for row in np.array(_outside(body, sky, irradiance)).T.tolist()]
    nodes, states = _steady_nodes(body, rows[0], float(inlet_c[0]), rate_w_k), []
    for now, inlet in zip(rows, inlet_c.tolist(), strict=True):
        nodes = _step(body, nodes, now, inlet, rate_w_k, 1 / 60)
        states.append(nodes)
    cover, absorber, fluid = np.array(states).T
    return Nodes(cover.mean(axis=0), absorber.mean(axis=0), fluid[-1])


def run_on_tank(
    body: Body, sky: pd.DataFrame, irradiance: Light, start_c: float, rate_w_k: float, tank_j_k: float, tank_w_k: float
) -> tuple[Floats, Floats]:
    """Simulate inlet and outlet in a loop through a mixed tank.

    It loses `tank_w_k` to the air, and all starts as cold as it.
    """
    nodes, tank_c, states = [Nodes(sky["air"].iloc[0], start_c, start_c)] * SEGMENTS, start_c, []
    for row in np.array(_outside(body, sky, irradiance)).T.tolist():
        now = _Outside(*row)
        nodes = _step(body, nodes, now, tank_c, rate_w_k, 1 / 60)
        states.append((tank_c, nodes[-1].fluid))
        tank_c += 60 * (rate_w_k * (nodes[-1].fluid - tank_c) - tank_w_k * (tank_c - now.air)) / tank_j_k
    inlet, outlet = np.array(states).T
    return inlet, outlet
