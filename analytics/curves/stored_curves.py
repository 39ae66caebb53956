"""Values read off a stored curve, with their uncertainty. It needs no polars, so `compare` does without."""

from collections import defaultdict

import numpy as np

from ...schemas.methods import MODELS
from ...schemas.results import FittedCurve
from ..array_types import Floats
from ..physics.conversions import hemispherical
from ..physics.modifiers import Angles, beam_modifier, in_one_plane, knots, modifier_of, with_assumed
from ..statistics.error_propagation import Estimate, Interval, Scatter, Values

REFERENCE_W_M2 = 1000.0
NET_LONGWAVE_W_M2 = -100.0  # A blue sky. It matters to unglazed collectors only.
# A value this close to the tested range, in K·m²/W, counts as inside it: 3 K in full sun.
RANGE_SLACK = 0.003


def estimate_of(curve: FittedCurve) -> Estimate:
    """An instrument without a name is shared within its campaign only."""
    shifts: dict[str, Floats] = defaultdict(lambda: np.zeros(len(curve.names)))
    for it in curve.budget:
        if it.source != "scatter":
            source = f"named {it.instrument}" if it.instrument else f"{it.source} of {it.campaign}"
            shifts[source][curve.names.index(it.name)] += it.contribution
    return Estimate(curve.values, dict(shifts), {"scatter": Scatter(np.array(curve.scatter_covariance), curve.dof)})


def is_bent(curve: FittedCurve) -> bool:
    """Whether this is a quadratic curve whose a2 stands three standard errors clear of the scatter."""
    if not curve.facts.only_if_bent:
        return False
    at = curve.names.index("a2")
    return curve.values["a2"] > max(3 * curve.scatter_covariance[at][at] ** 0.5, 1e-6)


def is_outside(x: float, low: float, high: float) -> bool:
    return not low - RANGE_SLACK <= x <= high + RANGE_SLACK


def as_polynomial(values: Values) -> Values:
    """Any model's parameters as c0 to c4: at normal incidence, 3 m/s of wind, and a steady temperature.

    Those that carry the curve to other skies come along, so that their covariances are kept.
    """
    kept = modifier_of(values) | {name: values[name] for name in ("kd", "a4") if name in values}
    if "fr_ta" in values:
        return {"c0": values["fr_ta"], "c1": values.get("fr_ul", 0), "c2": 0, "c4": 0} | kept
    # A concentrator has eta0b and no kd: its light is all beam.
    peak = hemispherical(values["eta0b"], values.get("kd", 1)) if "eta0b" in values else values["eta0"]
    sky = values.get("a4", 0) * NET_LONGWAVE_W_M2 / REFERENCE_W_M2
    return {"c0": peak + sky, "c1": values["a1"], "c2": values.get("a2", 0), "c4": values.get("a8", 0)} | kept


def polynomial_efficiency(c: Values, x: float) -> float:
    """η = c0 − c1·x − c2·G·x² − c4·G³·x⁴, at G = 1000 W/m² and x in K·m²/W."""
    if not (c["c2"] or c["c4"]):
        return c["c0"] - c["c1"] * x
    return c["c0"] - c["c1"] * x - c["c2"] * REFERENCE_W_M2 * x**2 - c["c4"] * REFERENCE_W_M2**3 * x**4


def curve_value(model: str, values: Values, x: float) -> float:
    """What a model gives at its own abscissa: an efficiency at 1000 W/m², a day's gain in kWh/m², a loss in W/m²."""
    if "efficiency" in values:  # It has no slope, and `shown_at` gives its only abscissa.
        return values["efficiency"]
    if MODELS[model].observes == "heat_loss":
        return (values["a1"] + values.get("a2", 0) * x) * x
    if MODELS[model].against == "irradiation":
        return values["slope"] * x
    if MODELS[model].against == "angle":
        angle = np.array([x])
        angles = Angles(angle, angle, 0 * angle) if knots(values, "kt") else in_one_plane(angle)
        return values["fr_ta"] * float(beam_modifier(with_assumed(values), angles)[0])
    return polynomial_efficiency(as_polynomial(values), x)


def curve_at(curve: FittedCurve, x: float) -> Interval:
    return estimate_of(curve).single(lambda values: curve_value(curve.model, values, x)).interval()


def shown_at(curve: FittedCurve, count: int) -> list[float]:
    """So many abscissas across the tested range."""
    if not curve.has_slope:
        return [curve.values["reduced_temperature"]]
    return np.linspace(curve.x_low, curve.x_high, count).tolist()
