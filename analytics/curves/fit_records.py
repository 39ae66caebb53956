"""A fit as the warehouse keeps it: rows of `curves`, `parameters`, `budget` and `residuals`."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
import polars as pl

from ...schemas.assumptions import LIGHT
from ...schemas.errors import count
from ...schemas.methods import MODELS
from ...schemas.tables.declaration import Record
from ...schemas.tables.fits import BudgetRecord, CurveRecord, ParameterRecord
from ..array_types import Floats
from ..arrays import series
from ..rig import Rig
from ..statistics.error_propagation import Estimate, Scatter
from ..statistics.least_squares import outliers
from .flow_rates import FlowRate, flow_label, volume_flow_l_min
from .model_fit import Fit
from .models import UNITS


def fit_records(fit: Fit, rig: Rig) -> list[Record]:
    parameters = _parameters(fit.estimate, fit.mass_flow_kg_s, fit.model.name, rig)
    for name, why in fit.zeroed.items():
        blank = {"u": None, "low95": None, "high95": None}
        parameters.append(replace(parameters[0], name=name, value=0.0, unit=UNITS.get(name), note=why, **blank))
    return [_curve(fit, rig), *parameters, *_budget(fit, rig)]


def residual_rows(fit: Fit) -> pl.DataFrame:
    return fit.periods.select("start_time", "file", "line").with_columns(
        series("x", fit.model.abscissa(fit.points)),
        series("observed", fit.model.observed(fit.points)),
        series("residual", fit.regression.residuals),
        outlier=outliers(fit.regression),
        mass_flow_kg_s=fit.mass_flow_kg_s,
        model=pl.lit(fit.model.name),
    )


def _mean(values: Floats) -> float | None:
    return float(np.nanmean(values)) if np.isfinite(values).any() else None


def _curve(fit: Fit, rig: Rig) -> CurveRecord:
    x, observed = fit.model.abscissa(fit.points), fit.model.observed(fit.points)
    squares = fit.regression.residuals @ fit.regression.residuals
    spread = float(np.sum((observed - observed.mean()) ** 2))
    flagged = int(outliers(fit.regression).sum())
    litres_min = volume_flow_l_min(fit.mass_flow_kg_s, _mean(fit.points["density_kg_m3"]))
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
        days=fit.periods["day"].drop_nulls().n_unique() or None,
        outliers=flagged,
        x_low=float(x.min()),
        x_high=float(x.max()),
        r2=float(1 - squares / spread) if spread else None,
        rmse=math.sqrt(squares / len(x)),
        holdout_rmse=fit.holdout.rmse if fit.holdout else None,
        holdout_bias=fit.holdout.bias if fit.holdout else None,
        autocorrelation=fit.regression.autocorrelation,
        dof=float(fit.regression.dof),
        names=list(fit.estimate.values),
        covariance=fit.estimate.covariance.tolist(),
        scatter_covariance=fit.estimate.scatters["scatter"].covariance.tolist(),
        scatter_only=_lacks_instruments(fit),
        notes=_notes(fit, flagged),
    )


def _lacks_instruments(fit: Fit) -> bool:
    return set(fit.estimate.shifts) <= set(LIGHT)


def _notes(fit: Fit, flagged: int) -> list[str]:
    notes = list(fit.notes)
    if _lacks_instruments(fit):
        covered = "only scatter and the model of the light" if fit.estimate.shifts else "scatter only"
        notes.append(f"no instrument is declared, so the intervals cover {covered}")
    if flagged:
        notes.append(f"{count(flagged, 'outlier')} flagged, and kept in the fit")
    if any(fit.estimate.values.get(name, 0) > 1 for name in ("fr_ta", "eta0", "eta0b")):
        notes.append("the efficiency exceeds 1: check the area, and the units of flow and irradiance")
    return notes


def _parameters(estimate: Estimate, mass_flow_kg_s: float, model: str, rig: Rig) -> list[ParameterRecord]:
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
    named = {item.channel: item.name for item in fit.errors}
    sources = fit.estimate.shifts | {"scatter": np.sqrt(np.diag(fit.estimate.scatters["scatter"].covariance))}
    variances = np.diag(fit.estimate.covariance)
    return [
        BudgetRecord(
            campaign=rig.campaign.name,
            origin=rig.campaign.origin,
            mass_flow_kg_s=fit.mass_flow_kg_s,
            model=fit.model.name,
            name=name,
            source=source,
            instrument=named.get(source),
            contribution=float(shift[at]),
            share=float(shift[at] ** 2 / variances[at]) if variances[at] else None,
        )
        for source, shift in sources.items()
        for at, name in enumerate(fit.estimate.values)
    ]


def time_constant_records(steps: pl.DataFrame, rates: list[FlowRate], rig: Rig) -> list[ParameterRecord]:
    """The mean of each flow rate's steps, uncertain by their spread and by when in a sample the cover fell."""
    groups: dict[float, list[tuple[float, float]]] = defaultdict(list)
    for flow, tau, u in steps.select("mass_flow_kg_s", "time_constant_s", "time_constant_u").rows():
        known = [rate.mass_flow_kg_s for rate in rates] + list(groups)
        near = [it for it in known if abs(it / flow - 1) < 0.1]
        groups[min(near, key=lambda it: abs(it - flow), default=flow)].append((tau, u))
    found = []
    for flow, members in groups.items():
        taus, timing = np.array(members).T
        scatters = {}
        if len(taus) > 1:
            scatters["scatter"] = Scatter(np.array([[taus.var(ddof=1) / len(taus)]]), len(taus) - 1.0)
        estimate = Estimate({"time_constant": float(taus.mean())}, {"sampling": np.array([timing.mean()])}, scatters)
        found += _parameters(estimate, flow, "step_response", rig)
    return found
