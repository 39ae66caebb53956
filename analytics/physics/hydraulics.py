"""Flow through the collector's pipe: Noghrehabadi, Hajidavalloo and Moravej 2016, eq. 7–11."""

import math
from dataclasses import dataclass

from ...schemas.collectors import Pipe

LAMINAR_UP_TO = 2_300


def darcy_friction(reynolds: float) -> float:
    """Return 64/Re, or Blasius' 0.316/Re^¼ for a smooth pipe. (0.079/Re^¼ is Fanning's factor, a quarter of it.)"""
    return 64 / reynolds if reynolds <= LAMINAR_UP_TO else 0.316 / reynolds**0.25


@dataclass(frozen=True)
class PipeFlow:
    reynolds: float
    friction_factor: float
    pressure_drop_pa: float
    pumping_power_w: float


def pipe_flow(pipe: Pipe, mass_flow_kg_s: float, density_kg_m3: float, viscosity_pa_s: float) -> PipeFlow:
    """Return Δp = (f·l/d + k)·ρV²/2 in a straight pipe, and the hydraulic power Δp·V̇ that it takes."""
    volume_m3_s = mass_flow_kg_s / density_kg_m3
    speed_m_s = volume_m3_s / pipe.parallel / (math.pi * pipe.diameter_m**2 / 4)
    reynolds = density_kg_m3 * speed_m_s * pipe.diameter_m / viscosity_pa_s
    friction = darcy_friction(reynolds)
    drop_pa = (friction * pipe.length_m / pipe.diameter_m + pipe.minor_loss) * density_kg_m3 * speed_m_s**2 / 2
    return PipeFlow(reynolds, friction, drop_pa, drop_pa * volume_m3_s)
