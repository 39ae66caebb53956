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
    """Rebuild a stored curve's parameters with their errors.

    An instrument without a name is shared within its campaign only.
    """
    shifts: dict[str, Floats] = defaultdict(lambda: np.zeros(len(curve.names)))
    for share in curve.budget:
        if share.source != "scatter":
            source = f"named {share.instrument}" if share.instrument else f"{share.source} of {share.campaign}"
            shifts[source][curve.names.index(share.name)] += share.contribution
    return Estimate(curve.values, dict(shifts), {"scatter": Scatter(np.array(curve.scatter_covariance), curve.dof)})


def is_bent(curve: FittedCurve) -> bool:
    """Tell whether this is a quadratic curve whose a2 stands three standard errors clear of the scatter."""
    if not curve.facts.only_if_bent:
        return False
    index = curve.names.index("a2")
    return curve.values["a2"] > max(3 * curve.scatter_covariance[index][index] ** 0.5, 1e-6)


def is_outside(x: float, low: float, high: float) -> bool:
    return not low - RANGE_SLACK <= x <= high + RANGE_SLACK


def as_polynomial(values: Values) -> Values:
    """Return any model's parameters as c0 to c4: at normal incidence, 3 m/s of wind, and a steady temperature.

    Those that carry the curve to other skies come along, so that their covariances are kept.
    """
    kept = modifier_of(values) | {name: values[name] for name in ("kd", "a4") if name in values}
    if "fr_ta" in values:
        return {"c0": values["fr_ta"], "c1": values.get("fr_ul", 0), "c2": 0, "c4": 0} | kept
    # A concentrator has eta0b and no kd: its light is all beam.
    peak = hemispherical(values["eta0b"], values.get("kd", 1)) if "eta0b" in values else values["eta0"]
    sky = values.get("a4", 0) * NET_LONGWAVE_W_M2 / REFERENCE_W_M2
    return {"c0": peak + sky, "c1": values["a1"], "c2": values.get("a2", 0), "c4": values.get("a8", 0)} | kept


def polynomial_efficiency(coefficients: Values, x: float) -> float:
    """Return η = c0 − c1·x − c2·G·x² − c4·G³·x⁴, at G = 1000 W/m² and x in K·m²/W."""
    if not (coefficients["c2"] or coefficients["c4"]):
        return coefficients["c0"] - coefficients["c1"] * x
    return (
        coefficients["c0"]
        - coefficients["c1"] * x
        - coefficients["c2"] * REFERENCE_W_M2 * x**2
        - coefficients["c4"] * REFERENCE_W_M2**3 * x**4
    )


def curve_value(model: str, values: Values, x: float) -> float:
    """Return what a model gives at its own abscissa.

    An efficiency at 1000 W/m², a day's gain in kWh/m², a loss in W/m².
    """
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
    """Return `count` abscissas across the tested range."""
    if not curve.has_slope:
        return [curve.values["reduced_temperature"]]
    return np.linspace(curve.x_low, curve.x_high, count).tolist()
