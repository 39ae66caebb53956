"""How far a curve can be trusted where its model, and not its data, gives the value."""

import numpy as np

from ...schemas.assumptions import CORRECTION_U
from ...schemas.diagnostics import Diagnostic, info
from ..physics.modifiers import beam_modifier, has_table, in_one_plane, with_assumed
from ..rig import Rig
from ..rows.incident_light import DIFFUSE, G
from ..statistics.error_propagation import Values
from .model_fit import Fit
from .models import excess_k
from .stored_curves import as_polynomial

_NOTICEABLE = 0.01  # Of efficiency. A smaller correction to the reference conditions is no extrapolation.
_REFERENCE_WIND_M_S, _REFERENCE_DIFFUSE_SHARE, _REFERENCE_REDUCED = 3.0, 0.15, 0.02
_SUNLIT_W_M2 = 100


def polynomial_shift(before: Values, after: Values) -> list[float]:
    """Return how a curve's intercept, a1 and a2 change between two sets of parameters."""
    old, new = as_polynomial(before), as_polynomial(after)
    return [float(new[name] - old[name]) for name in ("c0", "c1", "c2")]


def reduced_range(fit: Fit) -> tuple[float, float]:
    """Return the range of (Tm − Ta)/G in a dynamic model's periods. One stray reading does not extend it."""
    sunlit = fit.points[G] >= min(_SUNLIT_W_M2, np.median(fit.points[G]))
    low, high = np.quantile((excess_k(fit.points) / fit.points[G])[sunlit], [0.01, 0.99], method="nearest")
    return float(low), float(high)


def count_untested_conditions(fit: Fit, rig: Rig) -> None:
    """Note where a dynamic model corrects its curve to an angle, a wind or a sky that the test never had.

    The correction runs from the nearest tested condition to that of the curve, and part of it counts as uncertain.
    """
    for correction, note in _corrections(fit, rig):
        if abs(correction) > _NOTICEABLE:
            fit.notes.append(note)
            fit.model_form.append([CORRECTION_U * correction, 0.0, 0.0])


def _corrections(fit: Fit, rig: Rig) -> list[tuple[float, Diagnostic]]:
    values, points, corrections = fit.estimate.values, fit.points, []
    peak = fit.estimate.value

    def nearest(readings: np.ndarray, reference: float) -> float:
        known = readings[np.isfinite(readings)]
        return float(np.clip(reference, known.min(), known.max())) if len(known) else reference

    if "b0" in values or "b0" in fit.zeroed or has_table(values):
        angle = nearest(points["incidence_angle_deg"], 0)
        optics = {"b0": rig.priors["b0"].value} if "b0" in fit.zeroed else with_assumed(values)
        modifier = float(beam_modifier(optics, in_one_plane(np.array([angle])))[0])
        corrections.append((peak * (1 - modifier), info("extrapolated_in_angle", nearest_deg=angle)))
    if "a3" in values or "a6" in values:
        wind = nearest(points["wind_m_s"], _REFERENCE_WIND_M_S)
        per_m_s = values.get("a3", 0) * _REFERENCE_REDUCED + values.get("a6", 0)
        corrections.append((per_m_s * (_REFERENCE_WIND_M_S - wind), info("extrapolated_in_wind", nearest_m_s=wind)))
    if "kd" in values:
        share = nearest(points[DIFFUSE] / points[G], _REFERENCE_DIFFUSE_SHARE)
        change = peak * (1 - values["kd"]) * (share - _REFERENCE_DIFFUSE_SHARE)
        corrections.append((change, info("extrapolated_in_diffuse_share", nearest_share=share)))
    return corrections
