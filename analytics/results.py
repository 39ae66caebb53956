"""The two stages after reading, as frames in and tables out: what each day gives, and what all days give."""

import math
from collections import defaultdict
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from ..schemas.errors import count
from .arrays import floats, series
from .days import daily_totals
from .dynamic import dynamic_periods
from .dynamic_fit import dynamic_fit
from .estimate import Estimate
from .fitting import Fit, Unfitted
from .flow_rates import FlowRate, describe, find_flow_rates
from .losses import thermal_rows
from .models import UNITS
from .needs import flow_label, missing_input, points_needed
from .performance import derive, merge_loggers
from .periods import day_periods, point_periods
from .regression import outliers
from .rig import Rig
from .steady import steady_periods
from .steady_fits import daily_fit, steady_fits
from .transients import time_constants

Tables = dict[str, pl.DataFrame]
# With no method, steady periods are still found: they show the flow rates. Nothing is fitted to them.
_PERIODS = {"points": point_periods, "quasi_dynamic": dynamic_periods, "daily": day_periods}
_MAIN_MODEL = {"quasi_dynamic": "quasi_dynamic", "daily": "effectiveness"}


def derive_days(readings: pl.DataFrame, rig: Rig, days: tuple[date, date] | None) -> Tables:
    """The tables of a span of days (None: all). `readings` also holds the days beside them, for aligning loggers."""
    wanted = pl.lit(True) if days is None else pl.col("day").is_between(*days)
    rows, aside = merge_loggers(readings, rig)
    tables: dict[str, pl.DataFrame | None] = {"set_aside": pl.concat(aside).filter(wanted) if aside else None}
    rows, method = rows.filter(wanted), rig.campaign.test.method
    if rows.height:
        rows = derive(rows, rig)
        tables |= {"performance": rows, "thermal": thermal_rows(rows, rig)}
        tables["periods"] = _PERIODS.get(method or "", steady_periods)(rows, rig)
        if method != "points":
            tables |= {"test_days": daily_totals(rows, rig), "time_constants": time_constants(rows, rig)}
    return {name: table for name, table in tables.items() if table is not None and table.height}


def fit_all(periods: pl.DataFrame, rates: list[FlowRate], rig: Rig) -> list[Fit | Unfitted]:
    method = rig.campaign.test.method
    if method is None:
        return []
    main, accepted = _MAIN_MODEL.get(method, "inlet_linear"), periods.filter("accepted")
    if reason := missing_input(rig):
        return [Unfitted(main, flow, 0, reason) for flow in [rate.mass_flow_kg_s for rate in rates] or [None]]
    if not rates:
        return [Unfitted(main, None, 0, "no period is accepted yet")]
    if accepted.height and not (accepted["useful_gain_w"] > 0).any():
        reason = "no period gains heat: see whether inlet and outlet are swapped, or are the same column"
        return [Unfitted(main, rate.mass_flow_kg_s, rate.points.height, reason) for rate in rates]
    if method == "quasi_dynamic":
        return [dynamic_fit(accepted, rig)]
    if method == "daily":
        # A fan on a solar cell runs differently every day. Then all days together make the line.
        if any(rate.points.height < 3 for rate in rates) and len(rates) > 2:
            return [daily_fit(accepted, float(np.nanmean(floats(accepted["mass_flow_kg_s"]))), rig)]
        return [daily_fit(rate.points, rate.mass_flow_kg_s, rig) for rate in rates]
    return [fit for rate in rates for fit in steady_fits(rate, rig)]


def fit_campaign(periods: pl.DataFrame, steps: pl.DataFrame, rig: Rig) -> Tables:
    """The tables that rest on all of a campaign's periods (in order of time) and cover steps."""
    rates, test = find_flow_rates(periods, rig), rig.campaign.test
    rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
    residuals = []
    for rate in rates:
        facts = describe(rate, rig)
        label = flow_label(rate.mass_flow_kg_s, facts["volume_flow_l_min"], not rig.has("mass_flow"))
        needs = points_needed(rate, label, rig) if test.method == "steady_state" else []
        rows["flow_rates"].append(facts | {"flow": label, "needs": needs})
    for fit in fit_all(periods, rates, rig):
        if isinstance(fit, Unfitted):
            rows["unfitted"].append(vars(fit))
            continue
        key = {"mass_flow_kg_s": fit.mass_flow_kg_s, "model": fit.model.name}
        curve, points = _curve(fit, rig)
        rows["curves"].append(key | curve)
        rows["parameters"] += [key | row for row in _parameters(fit.estimate)]
        rows["parameters"] += [
            key | {"name": name, "value": 0.0, "unit": UNITS.get(name), "note": why} for name, why in fit.zeroed.items()
        ]
        rows["budget"] += [key | row for row in _budget(fit.estimate, rig)]
        residuals.append(points.with_columns(**{name: pl.lit(value) for name, value in key.items()}))
    rows["parameters"] += _time_constants(steps, rates)
    tables = {name: pl.DataFrame(found, infer_schema_length=None) for name, found in rows.items() if found}
    return tables | ({"residuals": pl.concat(residuals)} if residuals else {})


def _curve(fit: Fit, rig: Rig) -> tuple[dict[str, Any], pl.DataFrame]:
    x, observed, regression = fit.model.abscissa(fit.points), fit.model.observed(fit.points), fit.regression
    flagged, squares, notes = (
        outliers(regression),
        regression.residuals @ regression.residuals,
        list(fit.notes),
    )
    if not fit.estimate.shifts:
        notes.append("no instrument is declared, so the intervals cover scatter only")
    if flagged.any():
        notes.append(f"{count(int(flagged.sum()), 'outlier')} flagged, and kept in the fit")
    optical = [value for name, value in fit.estimate.values.items() if name in ("fr_ta", "eta0", "eta0b")]
    if optical and optical[0] > 1:
        notes.append("the efficiency exceeds 1: check the area, and the units of flow and irradiance")
    spread = float(np.sum((observed - observed.mean()) ** 2))
    density, cp = (
        float(np.nanmean(np.append(fit.points[name], []))) if np.isfinite(fit.points[name]).any() else None
        for name in ("density_kg_m3", "heat_capacity_j_kg_k")
    )
    volume = density and fit.mass_flow_kg_s / density * 6e4
    curve = {
        "flow": flow_label(fit.mass_flow_kg_s, volume, not rig.has("mass_flow")),
        "volume_flow_l_min": volume,
        "heat_capacity_j_kg_k": cp,
        "points": len(x),
        "days": fit.periods["day"].drop_nulls().n_unique() or None,
        "x_low": float(x.min()),
        "x_high": float(x.max()),
        "r2": 1 - squares / spread if spread else None,
        "rmse": math.sqrt(squares / len(x)),
        "holdout_rmse": fit.holdout and fit.holdout[0],
        "holdout_bias": fit.holdout and fit.holdout[1],
        "autocorrelation": regression.autocorrelation,
        "dof": float(regression.dof),
        "outliers": int(flagged.sum()),
        "names": list(fit.estimate.values),
        "covariance": fit.estimate.covariance.tolist(),
        "scatter_covariance": fit.estimate.scatters["scatter"][0].tolist(),
        "scatter_only": not fit.estimate.shifts,
        "edition": "ISO 9806:2017" if fit.model.name == "quasi_dynamic" else None,
        "notes": notes,
    }
    points = fit.periods.select("start_time", "file", "line").with_columns(
        series("x", x),
        series("observed", observed),
        series("residual", regression.residuals),
        outlier=flagged,
    )
    return curve, points


def _parameters(estimate: Estimate) -> list[dict[str, Any]]:
    return [
        {"name": name, "value": value, "unit": UNITS.get(name)}
        | dict(zip(("u", "low95", "high95"), estimate.interval(name), strict=True))
        for name, value in estimate.values.items()
    ]


def _budget(estimate: Estimate, rig: Rig) -> list[dict[str, Any]]:
    named = {item.channel: item.name for item in rig.campaign.test.instruments}
    sources = estimate.shifts | {"scatter": np.sqrt(np.diag(estimate.scatters["scatter"][0]))}
    variances = np.diag(estimate.covariance)
    return [
        {
            "name": name,
            "source": source,
            "instrument": named.get(source),
            "contribution": float(shift[at]),
            "share": float(shift[at] ** 2 / variances[at]) if variances[at] else None,
        }
        for source, shift in sources.items()
        for at, name in enumerate(estimate.values)
    ]


def _time_constants(steps: pl.DataFrame, rates: list[FlowRate]) -> list[dict[str, Any]]:
    """The mean of each flow rate's steps, uncertain by their spread and by when in a sample the cover fell."""
    groups = defaultdict(list)
    for flow, tau, u in steps.select("mass_flow_kg_s", "time_constant_s", "time_constant_u").rows():
        known = [rate.mass_flow_kg_s for rate in rates] + list(groups)
        groups[
            min((it for it in known if abs(it / flow - 1) < 0.1), key=lambda it: abs(it - flow), default=flow)
        ].append((tau, u))
    rows = []
    for flow, found in groups.items():
        taus, timing = np.array(found).T
        scatters = {"scatter": (np.array([[taus.var(ddof=1) / len(taus)]]), len(taus) - 1.0)} if len(taus) > 1 else {}
        estimate = Estimate({"time_constant": float(taus.mean())}, {"sampling": np.array([timing.mean()])}, scatters)
        rows += [row | {"mass_flow_kg_s": flow, "model": "step_response"} for row in _parameters(estimate)]
    return rows
