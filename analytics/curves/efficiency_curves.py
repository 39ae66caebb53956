"""The steady efficiency curves of each flow rate: which models its points can carry, and why not the others."""

from typing import NamedTuple

import numpy as np
import polars as pl

from ...schemas.channels import SPLIT_AT
from ...utils.errors import count
from ..array_types import Floats
from ..arrays import floats
from ..physics.conversions import flow_factor
from ..rig import Rig
from ..statistics.least_squares import is_determined
from .flow_rates import FlowRate, mean_of
from .model_fit import Fit, Unfitted, as_points, complete, fit_model
from .models import INCIDENCE_MODIFIER, INLET_LINEAR, MEAN_LINEAR, MEAN_QUADRATIC, SYSTEM_LINEAR, Model
from .modifier_tables import reach_notes, with_tables
from .stored_heat import stored_heat_note

LEVEL_K = 5  # Inlet temperatures closer than this count as one level.
_EXCUSED = ["incidence", "irradiance_min", "diffuse_share"]


class _Least(NamedTuple):
    """The fewest points and the least range of the abscissa, in K·m²/W, that a model is fitted to."""

    points: int
    span: float


_LINE, _BENT = _Least(4, 0.01), _Least(6, 0.02)


def fit_each_flow_rate(
    _accepted: pl.DataFrame, rates: list[FlowRate], _rows: pl.DataFrame, rig: Rig
) -> list[Fit | Unfitted]:
    models = [INLET_LINEAR]
    if rig.campaign.test.has_rise or rig.campaign.test.heats_tank:
        models += [MEAN_LINEAR, MEAN_QUADRATIC]
    if rig.has("t_out_secondary"):
        models.append(SYSTEM_LINEAR)
    fits = []
    for rate in rates:
        found = [_curve(model, rate, rig) for model in models]
        if modifier := _modifier(rate, rig):
            found.append(modifier)
        notes = [
            note for note in (stored_heat_note(rate.points, rig), _picked(rate), _pooled(rate, found[0], rig)) if note
        ]
        for fit in found:
            if isinstance(fit, Fit):
                fit.notes += notes
        fits += found
    return fits


def _picked(rate: FlowRate) -> str | None:
    if not rate.points["picked"].any():
        return None
    broken = dict.fromkeys(rule for reason in rate.points["reason"].drop_nulls() for rule in reason.split(", "))
    limits = "none breaks a limit"
    if broken:
        limits = f"{rate.points['reason'].count()} of them break limits: {', '.join(broken)}"
    return f"its points are windows that the user picked, and {limits}"


def _pooled(rate: FlowRate, line: Fit | Unfitted, rig: Rig) -> str | None:
    flows = floats(rate.points["mass_flow_kg_s"].drop_nulls())
    if not (rig.campaign.test.pool_flows and isinstance(line, Fit) and len(flows)):
        return None
    if flows.max() < SPLIT_AT * flows.min():
        return None
    note = f"flows from {flows.min():.3g} to {flows.max():.3g} kg/s are pooled"
    per_flow = (mean_of(rate.points, "heat_capacity_j_kg_k") or 0) / (rig.area_m2 or 1)
    if flows.max() > 1.5 * flows.min():  # The fitted slope is then no guide to what the flow does.
        return f"{note}. That is more than a little: where the flow goes with the inlet, the slope is wrong"
    fr_ul, usual = line.estimate.values["fr_ul"], flows.mean() * per_flow
    if not 0 < fr_ul < usual:
        return note
    slow, fast = (flow_factor(fr_ul, usual, flow * per_flow) for flow in (flows.min(), flows.max()))
    return f"{note}, between which the efficiency differs by about {fast / slow - 1:.1%} of itself"


def _curve(model: Model, rate: FlowRate, rig: Rig) -> Fit | Unfitted:
    fewest, narrowest = _BENT if "a2" in model.terms else _LINE
    periods = complete(model, rate.points, rig)
    points = as_points(periods, rig)
    span = float(np.ptp(model.abscissa(points))) if periods.height else 0
    if not rig.power_follows_area:  # Naming another area rescales a shape's abscissa, and must not decide this.
        span *= rig.areas_m2.get("absorber", 1) / (rig.area_m2 or 1)
    if periods.height < fewest:
        reason = f"too few points: {count(periods.height, 'point')}, and it takes {fewest}"
    elif span < narrowest:
        reason = (
            f"too narrow a range: the points span {span:.4f} K·m²/W, and it takes {narrowest}. "
            "Test at other inlet temperatures"
        )
    elif not is_determined(model.design(points)) or ("a2" in model.terms and len(inlet_levels(points["t_in_c"])) < 3):
        reason = "too few inlet temperatures: it takes three that are well apart"
    else:
        fit = fit_model(model, periods, rate.mass_flow_kg_s, rig)
        fit.notes += [
            f"{name} is negative, which is unphysical" for name, value in fit.estimate.values.items() if value < 0
        ]
        if model is INLET_LINEAR and ((slope := fit.estimate.interval("fr_ul")).low95 or 0) < 0 <= slope.value:
            fit.notes.append("the points do not fix the slope, whose interval includes zero. Look for stray ones")
        tubes = rig.campaign.collector.geometry == "evacuated_tube"
        limit, effect = (15, "their modifier, which may exceed 1") if tubes else (35, "their loss")
        if rig.campaign.collector.flat and (points["incidence_angle_deg"] > limit).any():
            fit.notes.append(f"some points lie beyond {limit}° of incidence, so the curve includes {effect}")
        elif rig.campaign.lacks_tube_angles:
            fit.notes.append(f"the sun's angles are unknown without tilt_deg, so the curve includes {effect}")
        return fit
    return Unfitted(model.name, rate.mass_flow_kg_s, periods.height, reason)


def inlet_levels(celsius: Floats) -> list[list[float]]:
    """The temperatures, in groups that are each one level of the inlet."""
    levels: list[list[float]] = []
    for value in np.sort(celsius).tolist():
        if not levels or value > levels[-1][0] + LEVEL_K:
            levels.append([])
        levels[-1].append(value)
    return levels


def _modifier(rate: FlowRate, rig: Rig) -> Fit | Unfitted | None:
    """b0 from periods that are steady, but may be too oblique or (for that reason) too dim for the curve."""
    broken = pl.col("reason").str.split(", ")
    only_oblique = broken.list.contains("incidence") & (broken.list.set_difference(_EXCUSED).list.len() == 0)
    lit = (pl.col("incidence_angle_deg") <= 65) & (pl.col("irradiance_w_m2") >= 300)
    model = INCIDENCE_MODIFIER
    periods = complete(model, rate.periods.filter(pl.col("accepted") | only_oblique, lit), rig)
    angles, teq = floats(periods["incidence_angle_deg"]), floats(periods["teq"])
    if not rig.campaign.collector.flat or (angles >= 40).sum() < 2 or not (angles <= 30).any():
        return None
    if np.abs(teq).max() <= 0.005:  # The usual test: with the inlet at ambient there are no losses to fit.
        model = model.without("fr_ul") if np.ptp(teq) < 0.002 else model
    elif np.ptp(teq[angles <= 30]) < _LINE.span:
        reason = "losses and angle cannot be told apart: hold the inlet at ambient, or test at more inlet temperatures"
        return Unfitted(model.name, rate.mass_flow_kg_s, periods.height, reason)
    points = as_points(periods, rig)
    if not is_determined(model.design(points)):
        return Unfitted(model.name, rate.mass_flow_kg_s, periods.height, "too few points at different angles")
    tabled = with_tables(model, model.terms["fr_ta"], points["irradiance_w_m2"], points, 2, rig)
    fit = fit_model(tabled or model, periods, rate.mass_flow_kg_s, rig)
    fit.notes += reach_notes(fit.estimate.values, rig)
    return fit
