"""The loss curve, from periods with no sun: −Qu/A = a1·ΔT + a2·ΔT², with ΔT = Tm − Ta."""

from dataclasses import replace

import numpy as np
import polars as pl

from ...schemas.channels import DARK_W_M2
from ...schemas.diagnostics import Diagnostic, info, warning
from ...schemas.methods import HEAT_LOSS as FACTS
from ..array_types import Floats
from ..arrays import filtered, floats, is_known
from ..rig import Rig
from ..rows.incident_light import G
from ..statistics.least_squares import solve
from .efficiency_curves import inlet_levels
from .flow_rates import has_broken, mean_of
from .model_fit import Fit, Unfitted, as_points, fit_model, regress_periods
from .models import Model, Points, excess_k, gain_w_m2

LEAST_EXCESS_K = 10
FEWEST_POINTS = 3
MOST_LOSS_W_M2_K = 60  # A bare metal sheet in a gale.
SUNLIGHT_RULES = ["irradiance_min", "diffuse_share", "incidence", "shaded", "wind_min", "wind_max"]
HEAT_LOSS = Model(
    FACTS.name,
    lambda points: -gain_w_m2(points),
    {"a1": excess_k, "a2": lambda points: excess_k(points) ** 2},
    excess_k,
)


def is_loss_test(irradiance_w_m2: Floats, excess: Floats) -> np.ndarray:
    return (irradiance_w_m2 < DARK_W_M2) & (excess >= LEAST_EXCESS_K)


def fit_heat_loss(periods: pl.DataFrame, rig: Rig) -> Fit | Unfitted | None:
    """Fit the loss curve to the periods that were rejected only for lack of sun. One fit spans all flow rates."""
    sunny = periods["accepted"].any()
    in_dark = is_loss_test(floats(periods[G]), floats(periods["t_mean_c"] - periods["t_amb_c"]))
    if not in_dark.any():
        return None
    only_dark = has_broken(periods, lambda rules: rules <= set(SUNLIGHT_RULES))
    picked = periods["picked"].to_numpy() & has_broken(periods, lambda rules: "flow_min" not in rules)
    periods = filtered(periods, in_dark & (only_dark | picked) & is_known(periods["useful_gain_w"]))
    flow, points = mean_of(periods, "mass_flow_kg_s"), as_points(periods, rig)
    if periods.height < FEWEST_POINTS:
        reason = warning("too_few_dark_points", points=periods.height, needed=FEWEST_POINTS)
        return Unfitted(FACTS.name, flow, periods.height, reason) if periods.height and not sunny else None
    model, stores = HEAT_LOSS, rig.campaign.config.method == "dynamic"
    if stores:
        model = replace(model, observed=lambda points: -gain_w_m2(points) - rig.priors["a5"].value * _rate(points))
    why_linear = _why_linear(model, points, periods)
    fit = fit_model(model.without("a2") if why_linear else model, periods, flow, rig)
    if fit.estimate.values["a1"] <= 0:
        return Unfitted(FACTS.name, flow, periods.height, warning("gains_heat_in_dark"))
    if fit.estimate.values["a1"] > MOST_LOSS_W_M2_K * rig.absorber_share:
        reason = warning("implausible_heat_loss")
        return Unfitted(FACTS.name, flow, periods.height, reason)
    if stores:
        fit.estimate.shifts["prior on a5"] = solve(
            fit.model.design(points), -rig.priors["a5"].standard_u * _rate(points)
        )
    if why_linear:
        fit.zeroed["a2"] = why_linear
    fit.notes.append(info("loss_measured_in_dark"))
    return fit


def _rate(points: Points) -> Floats:
    return np.nan_to_num(points["t_mean_rate_k_s"])


def _why_linear(model: Model, points: Points, periods: pl.DataFrame) -> Diagnostic | None:
    if periods.height < 4 or len(inlet_levels(excess_k(points))) < 3:
        return info("zeroed_too_few_points")
    regression = regress_periods(model, points, periods)
    if regression.coefficients[0] <= 0 or regression.coefficients[1] < max(
        3 * regression.covariance[1, 1] ** 0.5, 1e-6
    ):
        return info("zeroed_weak_or_negative")
    return None
