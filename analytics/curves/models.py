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
            name: self.offsets.get(name, 0) + it / first for name, it in coefficients.items() if name in self.modifiers
        }
        return coefficients | moved

    def without(self, name: str) -> "Model":
        return replace(self, terms={key: term for key, term in self.terms.items() if key != name})


def _one(p: Points) -> Floats:
    return np.ones(len(p[G]))


def gain_w_m2(p: Points) -> Floats:
    return p["useful_gain_w"] / p["area_m2"]


def _efficiency(p: Points) -> Floats:
    return gain_w_m2(p) / p[G]


def _teq(p: Points) -> Floats:
    return (p["t_in_c"] - p["t_amb_c"]) / p[G]


def excess_k(p: Points) -> Floats:
    return p["t_mean_c"] - p["t_amb_c"]


def wind_excess(p: Points) -> Floats:
    return p["wind_m_s"] - 3


def net_longwave(p: Points) -> Floats:
    return p["longwave_w_m2"] - SIGMA * (p["t_amb_c"] + KELVIN) ** 4


def absorbed_w_m2(values: Values, p: Points) -> Floats:
    """The terms of the quasi-dynamic model that do not depend on the collector's temperature."""
    light = p[BEAM] if "kd" in values else p[G]
    if has_table(values) or values.get("b0", 0) < 0:
        light = light * beam_modifier(values, angles_of(p))
    elif values.get("b0"):  # The same, but right for a period's mean too.
        light = light - values["b0"] * p["beam_slant_w_m2"]
    if "kd" in values:
        light = light + values["kd"] * p[DIFFUSE]
    heat = values.get("eta0b", values.get("eta0", 0)) * light
    if values.get("a4"):
        heat = heat + values["a4"] * net_longwave(p)
    if values.get("a6"):
        heat = heat - values["a6"] * wind_excess(p) * p[G]
    if values.get("a7"):
        heat = heat - values["a7"] * wind_excess(p) * net_longwave(p)
    return heat


def _linear_loss(values: Values, p: Points) -> Floats | float:
    return values["a1"] + values["a3"] * wind_excess(p) if values.get("a3") else values["a1"]


def lost_w_m2(values: Values, p: Points, excess: Floats) -> Floats:
    """The terms that do, with the fluid `excess` kelvin above the air."""
    loss = (_linear_loss(values, p) + values.get("a2", 0) * excess) * excess
    return loss + values["a8"] * excess**4 if values.get("a8") else loss


def loss_slope_w_m2_k(values: Values, p: Points, excess: Floats) -> Floats:
    slope = _linear_loss(values, p) + 2 * values.get("a2", 0) * excess
    return slope + 4 * values["a8"] * excess**3 if values.get("a8") else slope


def _reduced(p: Points) -> Floats:
    return excess_k(p) / p[G]


def _slant(p: Points) -> Floats:
    return 1 / np.cos(np.radians(p["incidence_angle_deg"])) - 1


INLET_LINEAR = Model("inlet_linear", _efficiency, {"fr_ta": _one, "fr_ul": lambda p: -_teq(p)}, _teq)
MEAN_LINEAR = Model("mean_linear", _efficiency, {"eta0": _one, "a1": lambda p: -_reduced(p)}, _reduced)
MEAN_QUADRATIC = replace(
    MEAN_LINEAR, name="mean_quadratic", terms=MEAN_LINEAR.terms | {"a2": lambda p: -excess_k(p) * _reduced(p)}
)
SYSTEM_LINEAR = replace(INLET_LINEAR, name="system_linear", observed=lambda p: p["system_gain_w"] / p["area_m2"] / p[G])
INCIDENCE_MODIFIER = Model(
    "incidence_modifier",
    _efficiency,
    INLET_LINEAR.terms | {"b0": lambda p: -_slant(p)},
    lambda p: p["incidence_angle_deg"],
    ("b0",),
)
