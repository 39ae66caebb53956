"""The steady efficiency curves of each flow rate: which models its points can carry, and why not the others."""

from typing import NamedTuple

import numpy as np
import polars as pl

from ...schemas.channels import SPLIT_AT
from ...schemas.diagnostics import Diagnostic, error, info, warning
from ...schemas.methods import MODELS
from ..array_types import Floats
from ..arrays import filtered, floats, known_floats
from ..physics.conversions import flow_factor
from ..rig import Rig
from ..statistics.least_squares import is_determined
from .flow_rates import FlowRate, has_broken, mean_of
from .model_fit import Fit, Unfitted, as_points, complete_periods, fit_model
from .models import (
    INCIDENCE_MODIFIER,
    INLET_LINEAR,
    MEAN_LINEAR,
    MEAN_QUADRATIC,
    SYSTEM_LINEAR,
    Model,
    missing_excess_k,
)
from .modifier_tables import modifier_range_notes, with_tables
from .stored_heat import stored_heat_bias

LEVEL_K = 5  # Inlet temperatures closer than this count as one level.
_CLOUD_SHARE = 0.2  # A clear day's irradiance stays closer than this to the line between hourly readings.
_MOST_LOSS_W_M2_K = {True: 25, False: 60}  # With a cover and without: more than twice the usual highest.
_EXCUSED = {"incidence", "irradiance_min", "diffuse_share"}


class _Minimum(NamedTuple):
    """The fewest points and the least range of the abscissa, in K·m²/W, that a model is fitted to."""

    points: int
    span: float


_LINEAR, _QUADRATIC = _Minimum(4, 0.01), _Minimum(6, 0.02)


def fit_each_flow_rate(
    _accepted: pl.DataFrame, rates: list[FlowRate], _rows: pl.DataFrame, rig: Rig
) -> list[Fit | Unfitted]:
    models = [INLET_LINEAR]
    if rig.campaign.config.has_rise or rig.campaign.config.heats_tank:
        models += [MEAN_LINEAR, MEAN_QUADRATIC]
    if rig.has("t_out_secondary"):
        models.append(SYSTEM_LINEAR)
    fits = []
    for rate in rates:
        rate_fits = [_curve(model, rate, rig) for model in models]
        if modifier := _modifier(rate, rig):
            rate_fits.append(modifier)
        stored_heat = stored_heat_bias(rate.points, rig)
        notes = [
            note
            for note in (
                stored_heat.note if stored_heat else None,
                _clouds_note(rate, rig),
                _windows_note(rate),
                _pooled_flows_note(rate, rate_fits[0], rig),
            )
            if note
        ]
        for fit in rate_fits:
            if isinstance(fit, Fit):
                fit.notes += notes
                if stored_heat and MODELS[fit.model.name].temperature_basis:
                    fit.model_form.append(stored_heat.shift)
        fits += rate_fits
    return fits


def _clouds_note(rate: FlowRate, rig: Rig) -> Diagnostic | None:
    """Count the finished points that are really rows of a log, read while the irradiance was changing fast."""
    if rig.campaign.config.method != "points" or rig.campaign.config.windows:
        return None
    irradiance, minutes = pl.col("irradiance_w_m2"), pl.col("start_time").diff().dt.total_seconds() / 60
    is_logged = minutes.is_between(0, 60, "right") & minutes.shift(-1).is_between(0, 60, "right")
    expected = irradiance.shift() + (irradiance.shift(-1) - irradiance.shift()) * minutes / (
        minutes + minutes.shift(-1)
    )
    is_unsteady = is_logged & ((irradiance - expected).abs() > _CLOUD_SHARE * pl.max_horizontal(irradiance, expected))
    count = rate.periods.select((is_unsteady & pl.col("accepted")).sum()).item()
    return warning("points_under_clouds", points=count, total=rate.points.height) if count else None


def _slope_notes(fit: Fit, rig: Rig) -> list[Diagnostic]:
    slope = fit.estimate.interval("fr_ul")
    # A cover keeps the loss small. Without one, a third of the temperature shows as much of it.
    least_k = (missing_excess_k(fit.points) or 0) / (1 if rig.campaign.collector.glazed else 3)
    excess_k = fit.points["t_in_c"] - fit.points["t_amb_c"]
    if max(excess_k.max(), np.ptp(excess_k)) < least_k:
        return [error("inlet_too_cold_for_slope", least_k=least_k)]
    if slope.value > _MOST_LOSS_W_M2_K[rig.campaign.collector.glazed] * rig.absorber_share:
        return [error("slope_impossible", slope=slope.value)]
    return [error("slope_interval_includes_zero")] if (slope.low95 or 0) < 0 <= slope.value else []


def _windows_note(rate: FlowRate) -> Diagnostic | None:
    if not rate.points["picked"].any():
        return None
    broken = dict.fromkeys(rule for reason in rate.points["reason"].drop_nulls() for rule in reason.split(", "))
    if not broken:
        return warning("points_from_windows")
    return warning("points_from_windows_break_limits", points=rate.points["reason"].count(), rules=list(broken))


def _pooled_flows_note(rate: FlowRate, line: Fit | Unfitted, rig: Rig) -> Diagnostic | None:
    flows = known_floats(rate.points["mass_flow_kg_s"])
    if not (rig.campaign.config.pool_flows and isinstance(line, Fit) and len(flows)):
        return None
    if flows.max() < SPLIT_AT * flows.min():
        return None
    pooled = {"low_kg_s": float(flows.min()), "high_kg_s": float(flows.max())}
    per_flow = (mean_of(rate.points, "heat_capacity_j_kg_k") or 0) / (rig.area_m2 or 1)
    if flows.max() > 1.5 * flows.min():  # The fitted slope is then no guide to what the flow does.
        return warning("flows_pooled_widely", **pooled)
    fr_ul, usual = line.estimate.values["fr_ul"], flows.mean() * per_flow
    if not 0 < fr_ul < usual:
        return warning("flows_pooled", **pooled)
    slow, fast = (flow_factor(fr_ul, usual, flow * per_flow) for flow in (flows.min(), flows.max()))
    return warning("flows_pooled_with_effect", relative_change=float(fast / slow - 1), **pooled)


def _curve(model: Model, rate: FlowRate, rig: Rig) -> Fit | Unfitted:
    fewest, narrowest = _QUADRATIC if "a2" in model.terms else _LINEAR
    periods = complete_periods(model, rate.points, rig)
    points = as_points(periods, rig)
    span = float(np.ptp(model.abscissa(points))) if periods.height else 0
    if not rig.power_follows_area:  # Naming another area rescales a shape's abscissa, and must not decide this.
        span *= rig.areas_m2.get("absorber", 1) / (rig.area_m2 or 1)
    if periods.height < fewest:
        reason = warning("too_few_points", points=periods.height, needed=fewest)
    elif span < narrowest:
        reason = warning("narrow_teq_range", span=span, needed=narrowest)
    elif not is_determined(model.design(points)) or ("a2" in model.terms and len(inlet_levels(points["t_in_c"])) < 3):
        reason = warning("too_few_inlet_levels")
    else:
        fit = fit_model(model, periods, rate.mass_flow_kg_s, rig)
        fit.notes += [info("negative_parameter", name=name) for name, value in fit.estimate.values.items() if value < 0]
        if model is INLET_LINEAR:
            fit.notes += _slope_notes(fit, rig)
        tubes = rig.campaign.collector.geometry == "evacuated_tube"
        limit = 15 if tubes else 35
        if rig.campaign.collector.flat and (points["incidence_angle_deg"] > limit).any():
            fit.notes.append(
                warning("oblique_points_on_tubes", limit_deg=limit)
                if tubes
                else info("oblique_points", limit_deg=limit)
            )
        elif rig.campaign.lacks_tube_angles:
            fit.notes.append(warning("curve_includes_tube_modifier"))
        return fit
    return Unfitted(model.name, rate.mass_flow_kg_s, periods.height, reason)


def inlet_levels(celsius: Floats) -> list[list[float]]:
    """Return the temperatures, in groups that are each one level of the inlet."""
    levels: list[list[float]] = []
    for value in np.sort(celsius).tolist():
        if not levels or value > levels[-1][0] + LEVEL_K:
            levels.append([])
        levels[-1].append(value)
    return levels


def _modifier(rate: FlowRate, rig: Rig) -> Fit | Unfitted | None:
    """Fit b0 to steady periods, including those that are too oblique, or therefore too dim, for the curve."""
    model, angles = INCIDENCE_MODIFIER, floats(rate.periods["incidence_angle_deg"])
    only_oblique = has_broken(rate.periods, lambda rules: "incidence" in rules and rules <= _EXCUSED)
    lit = (angles <= 65) & (floats(rate.periods["irradiance_w_m2"]) >= 300)
    usable = (rate.periods["accepted"].to_numpy() | only_oblique) & lit
    if not (rig.campaign.collector.flat and (angles[usable] >= 40).any()):
        return None
    periods = complete_periods(model, filtered(rate.periods, usable), rig)
    angles, teq = floats(periods["incidence_angle_deg"]), floats(periods["teq"])
    if (angles >= 40).sum() < 2 or not (angles <= 30).any():
        return None
    if np.abs(teq).max() <= 0.005:  # The usual test: with the inlet at ambient there are no losses to fit.
        model = model.without("fr_ul") if np.ptp(teq) < 0.002 else model
    elif np.ptp(teq[angles <= 30]) < _LINEAR.span:
        reason = warning("loss_confounded_with_angle")
        return Unfitted(model.name, rate.mass_flow_kg_s, periods.height, reason)
    points = as_points(periods, rig)
    if not is_determined(model.design(points)):
        return Unfitted(model.name, rate.mass_flow_kg_s, periods.height, warning("too_few_angles"))
    tabled = with_tables(model, model.terms["fr_ta"], points["irradiance_w_m2"], points, 2, rig)
    fit = fit_model(tabled or model, periods, rate.mass_flow_kg_s, rig)
    fit.notes += modifier_range_notes(fit.estimate.values, rig)
    return fit
