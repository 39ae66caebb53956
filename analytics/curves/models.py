"""What a model is, and the steady-state ones. Each is linear in its coefficients, and losses are positive."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ..array_types import Floats
from ..physics.modifiers import beam_modifier, has_table
from ..physics.sky import KELVIN, SIGMA
from ..rows.incident_light import BEAM, DIFFUSE, G, angles_of
from ..statistics.error_propagation import Values

Points = dict[str, Floats]  # The columns of `periods`, and `area_m2`.
Term = Callable[[Points], Floats]

_LEAST_EXCESS_K = 15  # In 1000 W/m².
UNITS = {
    "fr_ul": "W/(m² K)",
    "a1": "W/(m² K)",
    "a2": "W/(m² K²)",
    "a3": "J/(m³ K)",
    "a5": "J/(m² K)",
    "a6": "s/m",
    "a7": "s/m",
    "a8": "W/(m² K⁴)",
    "time_constant": "s",
    "light_lag": "s",
    "reduced_temperature": "K·m²/W",
}


@dataclass(frozen=True)
class Model:
    """observed = Σ coefficient · term. The coefficients in `modifiers` are reported over the first one."""

    name: str
    observed: Term
    terms: dict[str, Term]
    abscissa: Term
    modifiers: tuple[str, ...] = ()
    offsets: Values = field(default_factory=dict)  # Where the model is a tangent: the modifiers at which it touches.

    def design(self, points: Points) -> Floats:
        return np.array([term(points) for term in self.terms.values()]).T

    def report(self, coefficients: Values) -> Values:
        first = next(iter(coefficients.values())) or math.inf
        moved = {
            name: self.offsets.get(name, 0) + value / first
            for name, value in coefficients.items()
            if name in self.modifiers
        }
        return coefficients | moved

    def without(self, name: str) -> "Model":
        return replace(self, terms={key: term for key, term in self.terms.items() if key != name})


def _ones(points: Points) -> Floats:
    return np.ones(len(points[G]))


def gain_w_m2(points: Points) -> Floats:
    return points["useful_gain_w"] / points["area_m2"]


def _efficiency(points: Points) -> Floats:
    return gain_w_m2(points) / points[G]


def _teq(points: Points) -> Floats:
    return (points["t_in_c"] - points["t_amb_c"]) / points[G]


def excess_k(points: Points) -> Floats:
    return points["t_mean_c"] - points["t_amb_c"]


def missing_excess_k(points: Points) -> float | None:
    """Return how far above the air the inlet must get to show the heat loss, or None if it does.

    The temperature rise goes with the irradiance, so only the inlet can tell the loss from the optics.
    """
    least_k = _LEAST_EXCESS_K * min(float(points[G].max()) / 1000, 1)
    return least_k if (points["t_in_c"] - points["t_amb_c"]).max() < least_k else None


def wind_excess(points: Points) -> Floats:
    return points["wind_m_s"] - 3


def net_longwave(points: Points) -> Floats:
    return points["longwave_w_m2"] - SIGMA * (points["t_amb_c"] + KELVIN) ** 4


def absorbed_w_m2(values: Values, points: Points) -> Floats:
    """Return the terms of the quasi-dynamic model that do not depend on the collector's temperature."""
    irradiance = points[BEAM] if "kd" in values else points[G]
    if has_table(values) or values.get("b0", 0) < 0:
        irradiance = irradiance * beam_modifier(values, angles_of(points))
    elif values.get("b0"):  # The same, but right for a period's mean too.
        irradiance = irradiance - values["b0"] * points["beam_slant_w_m2"]
    if "kd" in values:
        irradiance = irradiance + values["kd"] * points[DIFFUSE]
    heat = values.get("eta0b", values.get("eta0", 0)) * irradiance
    if values.get("a4"):
        heat = heat + values["a4"] * net_longwave(points)
    if values.get("a6"):
        heat = heat - values["a6"] * wind_excess(points) * points[G]
    if values.get("a7"):
        heat = heat - values["a7"] * wind_excess(points) * net_longwave(points)
    return heat


def _linear_loss(values: Values, points: Points) -> Floats | float:
    return values["a1"] + values["a3"] * wind_excess(points) if values.get("a3") else values["a1"]


def lost_w_m2(values: Values, points: Points, excess: Floats) -> Floats:
    """Return the terms of the quasi-dynamic model that depend on the fluid's `excess` over the air, in kelvin."""
    loss = (_linear_loss(values, points) + values.get("a2", 0) * excess) * excess
    return loss + values["a8"] * excess**4 if values.get("a8") else loss


def loss_slope_w_m2_k(values: Values, points: Points, excess: Floats) -> Floats:
    slope = _linear_loss(values, points) + 2 * values.get("a2", 0) * excess
    return slope + 4 * values["a8"] * excess**3 if values.get("a8") else slope


def _reduced(points: Points) -> Floats:
    return excess_k(points) / points[G]


def _slant(points: Points) -> Floats:
    return 1 / np.cos(np.radians(points["incidence_angle_deg"])) - 1


INLET_LINEAR = Model("inlet_linear", _efficiency, {"fr_ta": _ones, "fr_ul": lambda points: -_teq(points)}, _teq)
MEAN_LINEAR = Model("mean_linear", _efficiency, {"eta0": _ones, "a1": lambda points: -_reduced(points)}, _reduced)
MEAN_QUADRATIC = replace(
    MEAN_LINEAR,
    name="mean_quadratic",
    terms=MEAN_LINEAR.terms | {"a2": lambda points: -excess_k(points) * _reduced(points)},
)
SYSTEM_LINEAR = replace(
    INLET_LINEAR, name="system_linear", observed=lambda points: points["system_gain_w"] / points["area_m2"] / points[G]
)
INCIDENCE_MODIFIER = Model(
    "incidence_modifier",
    _efficiency,
    INLET_LINEAR.terms | {"b0": lambda points: -_slant(points)},
    lambda points: points["incidence_angle_deg"],
    ("b0",),
)
