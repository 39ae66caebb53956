"""The curves of one flow rate: which models its points can carry, and why not the others."""

import numpy as np
import polars as pl

from ..schemas.errors import count
from .arrays import floats
from .fitting import Fit, Unfitted, as_points, complete, fit_model
from .flow_rates import FlowRate
from .models import (
    EFFECTIVENESS,
    INCIDENCE_MODIFIER,
    INLET_LINEAR,
    MEAN_LINEAR,
    MEAN_QUADRATIC,
    SYSTEM_LINEAR,
    Model,
)
from .regression import is_determined
from .rig import Rig

LEVEL_K = 5  # Inlet temperatures closer than this count as one level.
# The fewest points and the least range of the abscissa, in K·m²/W, that a model is fitted to.
LEAST = {
    "inlet_linear": (4, 0.01),
    "mean_linear": (4, 0.01),
    "system_linear": (4, 0.01),
    "mean_quadratic": (6, 0.02),
}


def steady_fits(rate: FlowRate, rig: Rig) -> list[Fit | Unfitted]:
    models = [
        INLET_LINEAR,
        MEAN_LINEAR,
        MEAN_QUADRATIC,
        *([SYSTEM_LINEAR] if rig.has("t_out_secondary") else []),
    ]
    found = [_curve(model, rate, rig) for model in models]
    return found + _modifier(rate, rig)


def _curve(model: Model, rate: FlowRate, rig: Rig) -> Fit | Unfitted:
    periods, (fewest, narrowest) = complete(model, rate.points, rig), LEAST[model.name]
    points = as_points(periods, rig)
    span = float(np.ptp(model.abscissa(points))) if periods.height else 0
    if not rig.power_follows_area:  # Naming another area rescales a shape's abscissa, and must not decide this.
        span *= rig.areas_m2.get("absorber", 1) / (rig.area_m2 or 1)
    if periods.height < fewest:
        reason = f"too few points: {count(periods.height, 'point')}, and it takes {fewest}"
    elif span < narrowest:
        reason = (
            f"too narrow a range: the points span {span:.4f} K·m²/W, and it takes {narrowest}. Test at other inlet "
            "temperatures"
        )
    elif not is_determined(model.design(points)) or ("a2" in model.terms and _levels(points["t_in_c"]) < 3):
        reason = "too few inlet temperatures: it takes three that are well apart"
    else:
        fit = fit_model(model, periods, rate.mass_flow_kg_s, rig)
        fit.notes += [
            f"{name} is negative, which is unphysical" for name, value in fit.estimate.values.items() if value < 0
        ]
        if rig.campaign.collector.flat and (points["incidence_angle_deg"] > 35).any():
            fit.notes.append("some points lie beyond 35° of incidence, so the curve includes their loss")
        return fit
    return Unfitted(model.name, rate.mass_flow_kg_s, periods.height, reason)


def _levels(celsius: np.ndarray) -> int:
    levels, top = 0, -np.inf
    for value in np.sort(celsius):
        if value > top:
            levels, top = levels + 1, value + LEVEL_K
    return levels


def _modifier(rate: FlowRate, rig: Rig) -> list[Fit | Unfitted]:
    """b0 from periods that are steady, but may be too oblique or (for that reason) too dim for the curve."""
    steady = pl.col("reason").fill_null("").str.replace_all("incidence|irradiance_min|diffuse_share|, ", "") == ""
    oblique = pl.col("accepted") | pl.col("reason").str.contains("incidence")
    periods = rate.periods.filter(
        steady, oblique, pl.col("incidence_angle_deg") <= 65, pl.col("irradiance_w_m2") >= 300
    )
    periods = complete(INCIDENCE_MODIFIER, periods, rig)
    angles, teq, model = floats(periods["incidence_angle_deg"]), floats(periods["teq"]), INCIDENCE_MODIFIER
    if not rig.campaign.collector.flat or (angles >= 40).sum() < 2 or not (angles <= 30).any():
        return []
    if np.abs(teq).max() <= 0.005:  # The usual test: with the inlet at ambient there are no losses to fit.
        model = model.without("fr_ul") if np.ptp(teq) < 0.002 else model
    elif np.ptp(teq[angles <= 30]) < LEAST["inlet_linear"][1]:
        reason = "losses and angle cannot be told apart: hold the inlet at ambient, or test at more inlet temperatures"
        return [Unfitted(model.name, rate.mass_flow_kg_s, periods.height, reason)]
    if not is_determined(model.design(as_points(periods, rig))):
        return [Unfitted(model.name, rate.mass_flow_kg_s, periods.height, "too few points at different angles")]
    return [fit_model(model, periods, rate.mass_flow_kg_s, rig)]


def daily_fit(days: pl.DataFrame, mass_flow_kg_s: float, rig: Rig) -> Fit | Unfitted:
    """Daily gain for each m² against daily horizontal irradiation, through the origin."""
    days = complete(EFFECTIVENESS, days, rig)
    if days.height < 3:
        return Unfitted(EFFECTIVENESS.name, mass_flow_kg_s, days.height, f"too few days: {days.height}, and it takes 3")
    return fit_model(EFFECTIVENESS, days, mass_flow_kg_s, rig)
