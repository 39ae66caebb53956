"""Values read off a stored curve, with their uncertainty. It needs no polars, so `compare` does without."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...schemas.assumptions import EXTRAPOLATED_SLOPE_U
from ...schemas.diagnostics import Diagnostic
from ...schemas.methods import MODELS
from ...schemas.results import FittedCurve
from ...schemas.tables.fits import BudgetRecord
from ..array_types import Floats
from ..physics.conversions import hemispherical
from ..physics.modifiers import Angles, beam_modifier, in_one_plane, knots, modifier_of, with_assumed
from ..statistics.error_propagation import Estimate, Interval, Scatter, Values

REFERENCE_W_M2 = 1000.0
NET_LONGWAVE_W_M2 = -100.0  # A blue sky. It matters to unglazed collectors only.
# A value this close to the tested range, in K·m²/W, counts as inside it: 3 K in full sun.
RANGE_SLACK = 0.003
UNTESTED_CONDITION_CODES = ("extrapolated_in_angle", "extrapolated_in_wind", "extrapolated_in_diffuse_share")


def source_name(share: BudgetRecord) -> str:
    """Name a source of error. One that has no name of its own is shared within its campaign only."""
    return f"named {share.instrument}" if share.instrument else f"{share.source} of {share.campaign}"


def estimate_of(curve: FittedCurve) -> Estimate:
    """Rebuild a stored curve's parameters with their errors."""
    shifts: dict[str, Floats] = defaultdict(lambda: np.zeros(len(curve.names)))
    for share in curve.budget:
        if share.source != "scatter":
            shifts[source_name(share)][curve.names.index(share.name)] += share.contribution
    return Estimate(curve.values, dict(shifts), {"scatter": Scatter(np.array(curve.scatter_covariance), curve.dof)})


def polynomial_of(curve: FittedCurve) -> Estimate:
    """Return a stored efficiency curve as c0 to c4, with the errors of its model's form.

    `beyond` is expected at 0, and at 1 stands for one standard uncertainty of `extrapolation_w_m2`.
    """
    polynomial, name = estimate_of(curve).map(as_polynomial), f"{curve.campaign} at {curve.mass_flow_kg_s}"
    of_form = {
        f"model form {number} of {name}": np.pad(shift, (0, len(polynomial.values) - len(shift)))
        for number, shift in enumerate(curve.model_form or [])
    }
    polynomial = replace(polynomial, shifts=polynomial.shifts | of_form)
    return polynomial.assuming("beyond", 0, {f"extrapolation of {name}": 1})


@dataclass(frozen=True)
class TestedRange:
    """What a curve's points covered. A steady curve depends on one abscissa, and a dynamic model on ΔT and G apart."""

    reduced: tuple[float, float] | None  # (T − Ta)/G, in K·m²/W.
    kelvin: tuple[float, float] | None = None  # T − Ta.

    @classmethod
    def of(cls, curve: FittedCurve) -> "TestedRange":
        if curve.facts.observes != "power":
            return cls((curve.x_low, curve.x_high))
        reduced = (
            None if curve.reduced_low is None or curve.reduced_high is None else (curve.reduced_low, curve.reduced_high)
        )
        return cls(reduced, (curve.x_low * REFERENCE_W_M2, curve.x_high * REFERENCE_W_M2))

    def beyond_k(self, excess_k: Any, irradiance_w_m2: Any) -> Any:
        """Return by how many kelvin a condition lies above the range, or below it if negative. Each may be an array."""
        above, below = 0.0, 0.0
        for ends, scale, slack_k in (
            (self.reduced, irradiance_w_m2, RANGE_SLACK * irradiance_w_m2),
            (self.kelvin, 1.0, RANGE_SLACK * REFERENCE_W_M2),
        ):
            if ends:
                above = np.maximum(above, excess_k - ends[1] * scale - slack_k)
                below = np.maximum(below, ends[0] * scale - slack_k - excess_k)
        return np.where(above >= below, above, -below)


def extrapolation_w_m2(tested: TestedRange, loss_w_m2_k: float, excess_k: Any, irradiance_w_m2: Any) -> Any:
    """Return the standard uncertainty of the heat, with a sign, that comes from reading a curve outside its range."""
    return EXTRAPOLATED_SLOPE_U * loss_w_m2_k * tested.beyond_k(excess_k, irradiance_w_m2)


def has_untested_conditions(notes: Iterable[Diagnostic]) -> bool:
    """Tell whether a curve holds for an angle, a wind or a sky that its test never had."""
    return any(note.code in UNTESTED_CONDITION_CODES for note in notes)


def is_bent(curve: FittedCurve) -> bool:
    """Tell whether this is a quadratic curve whose a2 stands three standard errors clear of the scatter."""
    if not curve.facts.only_if_bent:
        return False
    index = curve.names.index("a2")
    return curve.values["a2"] > max(3 * curve.scatter_covariance[index][index] ** 0.5, 1e-6)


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
    if not (curve.has_slope and curve.facts.temperature_basis):
        return estimate_of(curve).single(lambda values: curve_value(curve.model, values, x)).interval()
    polynomial = polynomial_of(curve)
    loss = (polynomial_efficiency(polynomial.values, 0) - polynomial_efficiency(polynomial.values, 0.05)) / 0.05
    u = float(extrapolation_w_m2(TestedRange.of(curve), loss, x * REFERENCE_W_M2, REFERENCE_W_M2)) / REFERENCE_W_M2
    return polynomial.single(lambda values: polynomial_efficiency(values, x) + values["beyond"] * u).interval()


def is_extrapolated(curve: FittedCurve, x: float) -> bool:
    if not curve.facts.temperature_basis:
        return not curve.x_low - RANGE_SLACK <= x <= curve.x_high + RANGE_SLACK
    is_beyond = TestedRange.of(curve).beyond_k(x * REFERENCE_W_M2, REFERENCE_W_M2)
    return curve.has_slope and bool(is_beyond or has_untested_conditions(curve.diagnostics))


def shown_at(curve: FittedCurve, count: int) -> list[float]:
    """Return `count` abscissas across the tested range."""
    if not curve.has_slope:
        return [curve.values["reduced_temperature"]]
    return np.linspace(curve.x_low, curve.x_high, count).tolist()
