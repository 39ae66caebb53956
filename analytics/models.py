"""The collector models, each linear in its coefficients. Losses are positive."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .estimate import Values
from .light import BEAM, DIFFUSE, G
from .sky import KELVIN, SIGMA
from .types import Floats

Points = dict[str, Floats]  # The columns of `periods`, and `area_m2`.
Term = Callable[[Points], Floats]

UNITS = {"fr_ul": "W/(m² K)", "a1": "W/(m² K)", "a2": "W/(m² K²)", "a3": "J/(m³ K)", "a5": "J/(m² K)"}
UNITS |= {"a6": "s/m", "a7": "s/m", "a8": "W/(m² K⁴)", "time_constant": "s"}


@dataclass(frozen=True)
class Model:
    """observed = Σ coefficient · term. The coefficients in `modifiers` are reported over the first one."""

    name: str
    observed: Term
    terms: dict[str, Term]
    abscissa: Term
    modifiers: tuple[str, ...] = ()

    def design(self, points: Points) -> Floats:
        return np.array([term(points) for term in self.terms.values()]).T

    def report(self, coefficients: Values) -> Values:
        first = next(iter(coefficients.values())) or math.inf
        return {name: value / first if name in self.modifiers else value for name, value in coefficients.items()}

    def without(self, name: str) -> "Model":
        return replace(self, terms={key: term for key, term in self.terms.items() if key != name})


def _one(p: Points) -> Floats:
    return np.ones(len(p[G]))


def _gain(p: Points) -> Floats:
    return p["useful_gain_w"] / p["area_m2"]


def _efficiency(p: Points) -> Floats:
    return _gain(p) / p[G]


def _teq(p: Points) -> Floats:
    return (p["t_in_c"] - p["t_amb_c"]) / p[G]


def _excess(p: Points) -> Floats:
    return p["t_mean_c"] - p["t_amb_c"]


def _reduced(p: Points) -> Floats:
    return _excess(p) / p[G]


def _wind(p: Points) -> Floats:
    return p["wind_m_s"] - 3


def _net_longwave(p: Points) -> Floats:
    return p["longwave_w_m2"] - SIGMA * (p["t_amb_c"] + KELVIN) ** 4


def _slant(p: Points) -> Floats:
    return 1 / np.cos(np.radians(p["incidence_angle_deg"])) - 1


def _daily_sun(p: Points) -> Floats:
    return p["ghi_w_m2"] * p["duration_s"] / 3.6e6


INLET_LINEAR = Model("inlet_linear", _efficiency, {"fr_ta": _one, "fr_ul": lambda p: -_teq(p)}, _teq)
MEAN_LINEAR = Model("mean_linear", _efficiency, {"eta0": _one, "a1": lambda p: -_reduced(p)}, _reduced)
MEAN_QUADRATIC = replace(
    MEAN_LINEAR, name="mean_quadratic", terms=MEAN_LINEAR.terms | {"a2": lambda p: -_excess(p) * _reduced(p)}
)
SYSTEM_LINEAR = replace(INLET_LINEAR, name="system_linear", observed=lambda p: p["system_gain_w"] / p["area_m2"] / p[G])
INCIDENCE_MODIFIER = Model(
    "incidence_modifier",
    _efficiency,
    INLET_LINEAR.terms | {"b0": lambda p: -_slant(p)},
    lambda p: p["incidence_angle_deg"],
    ("b0",),
)
EFFECTIVENESS = Model("effectiveness", lambda p: _gain(p) * p["duration_s"] / 3.6e6, {"slope": _daily_sun}, _daily_sun)

# ISO 9806:2017. `eta0` stands in for the next three terms where beam and diffuse are not known apart.
QUASI_DYNAMIC = Model(
    "quasi_dynamic",
    _gain,
    {
        "eta0": lambda p: p[G],
        "eta0b": lambda p: p[BEAM],
        "b0": lambda p: -p["beam_slant_w_m2"],
        "kd": lambda p: p[DIFFUSE],
        "a1": lambda p: -_excess(p),
        "a2": lambda p: -(_excess(p) ** 2),
        "a3": lambda p: -_wind(p) * _excess(p),
        "a4": _net_longwave,
        "a5": lambda p: -p["t_mean_rate_k_s"],
        "a6": lambda p: -_wind(p) * p[G],
        "a7": lambda p: -_wind(p) * _net_longwave(p),
        "a8": lambda p: -(_excess(p) ** 4),
    },
    # Its losses go with the temperature and not with the light, so its range is that of Tm − Ta, at 1000 W/m².
    lambda p: _excess(p) / 1000,
    ("b0", "kd"),
)
