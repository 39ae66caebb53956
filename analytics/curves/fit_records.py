"""A fit as the warehouse keeps it: rows of `curves`, `parameters`, `budget` and `residuals`."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
import polars as pl

from ...schemas.diagnostics import Diagnostic, error, info, warning
from ...schemas.methods import MODELS
from ...schemas.results import Unworded
from ...schemas.tables.declaration import Record
from ...schemas.tables.fits import BudgetRecord, CurveRecord, ParameterRecord
from ..array_types import Floats
from ..arrays import floats, series
from ..physics.modifiers import B0_HOLDS_TO_DEG
from ..rig import Rig
from ..rows.instrument_errors import error_sources
from ..statistics.error_propagation import Estimate, Scatter
from ..typical_instruments import typical_accuracies
from .flow_rates import FlowRate, flow_label, volume_flow_l_min
from .model_fit import Fit, Forecast
from .model_form import reduced_range
from .models import UNITS, excess_k


def fit_records(fit: Fit, rig: Rig) -> list[Record | Unworded[Record]]:
    parameters = _parameters(fit.estimate, fit.mass_flow_kg_s, fit.model.name, rig)
    remarks = fit.remarks | _a1_remark(fit) | fit.zeroed
    for parameter in parameters:
        parameter.decided_by = fit.decided_by.get(parameter.name)
        if parameter.name in fit.positive and parameter.high95 is not None:
            factor = math.exp(min(parameter.high95 / parameter.value - 1, 10))
            parameter.low95, parameter.high95 = parameter.value / factor, parameter.value * factor
    for name in fit.zeroed:
        blank = {"u": None, "low95": None, "high95": None}
        parameters.append(replace(parameters[0], name=name, value=0.0, unit=UNITS.get(name), **blank))
    noted = [Unworded(parameter, note=remarks.get(parameter.name)) for parameter in parameters]
    return [Unworded(_curve(fit, rig), notes=_notes(fit, rig)), *noted, *_budget(fit, rig)]


def _a1_remark(fit: Fit) -> dict[str, Diagnostic]:
    """Return the remark that a1 needs where a2 was eliminated.

    With a2 set to zero, a1 takes up its loss, and its interval is not that of the collector's true a1.
    """
    if "a2" not in fit.zeroed:
        return {}
    excess = excess_k(fit.points)
    return {"a1": info("stands_for_a1_and_a2", low_k=float(excess.min()), high_k=float(excess.max()))}


def residual_rows(fit: Fit) -> pl.DataFrame:
    none = np.full(fit.periods.height, np.nan)
    forecast = fit.forecast or Forecast(none, none)
    return fit.periods[["start_time", "file", "line"]].hstack(
        [
            series("x", fit.model.abscissa(fit.points)),
            series("observed", fit.model.observed(fit.points)),
            series("residual", fit.regression.residuals),
            series("simulated_c", none if fit.simulated_c is None else fit.simulated_c),
            series("forecast_c", forecast.outlet_c),
            series("forecast_residual", forecast.misfit_w_m2),
            pl.Series("outlier", fit.outliers),
            series("mass_flow_kg_s", np.full(len(none), fit.mass_flow_kg_s, float)),
            pl.Series("model", [fit.model.name] * len(none), pl.String),
        ]
    )


def _forecast_errors(fit: Fit) -> tuple[float | None, float | None, int | None]:
    """Return the root mean square and mean of forecast minus measured, and the number of days."""
    if fit.forecast is None or not (known := np.isfinite(fit.forecast.misfit_w_m2)).any():
        return None, None, None
    error = -fit.forecast.misfit_w_m2[known]
    return float(np.sqrt(np.mean(error**2))), float(error.mean()), fit.periods["day"].filter(known).n_unique()


def _assumed_channels(fit: Fit, rig: Rig) -> list[str]:
    return [item.channel for item in rig.instruments if item.is_assumed and item.channel in fit.estimate.shifts]


def _notes(fit: Fit, rig: Rig) -> list[Diagnostic]:
    notes = fit.notes + [info("a1_includes_a2", remark=remark) for remark in _a1_remark(fit).values()]
    if rig.campaign.config.heats_tank:
        notes.append(warning("net_of_tank_losses"))
    if rig.campaign.config.takes_reported:
        notes.append(warning("fitted_to_reported_figures"))
    if rig.concentrates and fit.model.name not in ("effectiveness", "heat_loss"):
        notes.append(info("efficiency_on_beam"))
    if fit.estimate.values.get("b0", 0) < 0:
        notes.append(info("negative_b0", limit_deg=B0_HOLDS_TO_DEG))
    if channels := _assumed_channels(fit, rig):
        typical = [info("typical_instrument", channel=name, u=typical_accuracies()[name]) for name in channels]
        notes.append(info("instruments_assumed", instruments=typical))
    if flagged := int(fit.outliers.sum()):
        notes.append(
            info("outliers_downweighted", outliers=flagged)
            if fit.decided_by
            else info("outliers_kept", outliers=flagged)
        )
    if any(fit.estimate.values.get(name, 0) > 1 for name in ("fr_ta", "eta0", "eta0b", "efficiency")):
        notes.append(info("efficiency_above_one"))
    if 0 < fit.estimate.value < 0.1 and MODELS[fit.model.name].temperature_basis:
        notes.append(error("efficiency_very_low"))
    if _pump_cycles(fit.periods):
        notes.append(error("pump_may_cycle"))
    return notes


def _pump_cycles(periods: pl.DataFrame) -> bool:
    if not (floats(periods["duration_s"]) >= 300 * floats(periods["rows"])).any():
        return False
    flow, seconds = pl.col("mass_flow_kg_s"), pl.col("duration_s")
    follows = (pl.col("start_time").diff().dt.total_seconds() < 1.5 * seconds) & (seconds >= 300 * pl.col("rows"))
    change = (flow / flow.shift()).log()
    turns = follows & (change * change.shift(-1) < 0) & (change.abs() > 0.1)
    return periods.select(turns.sum()).item() > max(3, 0.2 * periods.height)


def _mean(values: Floats) -> float | None:
    return float(np.nanmean(values)) if np.isfinite(values).any() else None


def _curve(fit: Fit, rig: Rig) -> CurveRecord:
    x, observed = fit.model.abscissa(fit.points), fit.model.observed(fit.points)
    squares = fit.regression.residuals @ fit.regression.residuals
    spread = float(np.sum((observed - observed.mean()) ** 2))
    forecast_rmse, forecast_bias, forecast_days = _forecast_errors(fit)
    litres_min = volume_flow_l_min(fit.mass_flow_kg_s, _mean(fit.points["density_kg_m3"]))
    reduced_low, reduced_high = reduced_range(fit) if MODELS[fit.model.name].observes == "power" else (None, None)
    return CurveRecord(
        campaign=rig.campaign.name,
        origin=rig.campaign.origin,
        flow=flow_label(fit.mass_flow_kg_s, litres_min, rig),
        mass_flow_kg_s=fit.mass_flow_kg_s,
        volume_flow_l_min=litres_min,
        heat_capacity_j_kg_k=_mean(fit.points["heat_capacity_j_kg_k"]),
        model=fit.model.name,
        edition=MODELS[fit.model.name].edition,
        points=len(x),
        days=len(set(fit.periods["day"].to_list()) - {None}) or None,
        outliers=int(fit.outliers.sum()),
        x_low=float(x.min()),
        x_high=float(x.max()),
        r2=float(1 - squares / spread) if spread else None,
        rmse=math.sqrt(squares / len(x)),
        holdout_rmse=fit.holdout.rmse if fit.holdout else None,
        holdout_bias=fit.holdout.bias if fit.holdout else None,
        forecast_rmse=forecast_rmse,
        forecast_bias=forecast_bias,
        forecast_days=forecast_days,
        autocorrelation=fit.regression.autocorrelation,
        dof=float(fit.regression.dof),
        names=list(fit.estimate.values),
        covariance=fit.estimate.covariance.tolist(),
        scatter_covariance=fit.estimate.scatters["scatter"].covariance.tolist(),
        scatter_only=not rig.campaign.instruments,
        notes=[],
        assumed_instruments=_assumed_channels(fit, rig) or None,
        reduced_low=reduced_low,
        reduced_high=reduced_high,
        model_form=fit.model_form or None,
    )


def _parameters(estimate: Estimate, mass_flow_kg_s: float | None, model: str, rig: Rig) -> list[ParameterRecord]:
    return [
        ParameterRecord(
            campaign=rig.campaign.name,
            origin=rig.campaign.origin,
            mass_flow_kg_s=mass_flow_kg_s,
            model=model,
            name=name,
            unit=UNITS.get(name),
            **vars(estimate.interval(name)),
        )
        for name in estimate.values
    ]


def _budget(fit: Fit, rig: Rig) -> list[BudgetRecord]:
    named = {instrument.channel: instrument.name for instrument in error_sources(rig)}
    sources = fit.estimate.shifts | {"scatter": np.sqrt(np.diag(fit.estimate.scatters["scatter"].covariance).clip(0))}
    variances, assumed = np.diag(fit.estimate.covariance), _assumed_channels(fit, rig)
    return [
        BudgetRecord(
            campaign=rig.campaign.name,
            origin=rig.campaign.origin,
            mass_flow_kg_s=fit.mass_flow_kg_s,
            model=fit.model.name,
            name=name,
            source=source,
            instrument=named.get(source),
            contribution=float(shift[index]),
            share=float(shift[index] ** 2 / variances[index]) if variances[index] else None,
            assumed=source in assumed,
        )
        for source, shift in sources.items()
        for index, name in enumerate(fit.estimate.values)
    ]


def time_constant_records(steps: pl.DataFrame, rates: list[FlowRate], rig: Rig) -> list[ParameterRecord]:
    """Return the mean of each flow rate's steps, uncertain by their spread and by when in a sample the cover fell."""
    groups: dict[float, list[tuple[float, float]]] = defaultdict(list)
    for flow, tau, u in steps.select("mass_flow_kg_s", "time_constant_s", "time_constant_u").rows():
        known = [rate.mass_flow_kg_s for rate in rates if rate.mass_flow_kg_s] + list(groups)
        near = [known_flow for known_flow in known if abs(known_flow / flow - 1) < 0.1]
        groups[min(near, key=lambda near_flow: abs(near_flow - flow), default=flow)].append((tau, u))
    records = []
    for flow, members in groups.items():
        taus, timing = np.array(members).T
        scatters = {}
        if len(taus) > 1:
            scatters["scatter"] = Scatter(np.array([[taus.var(ddof=1) / len(taus)]]), len(taus) - 1.0)
        estimate = Estimate({"time_constant": float(taus.mean())}, {"sampling": np.array([timing.mean()])}, scatters)
        records += _parameters(estimate, flow, "step_response", rig)
    return records
