"""The dynamic method: simulate the collector through the test, so that nothing in it needs to be steady."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from ...schemas.channels import DARK_W_M2
from ...schemas.diagnostics import Diagnostic, error, info, warning
from ...schemas.priors import Prior, usual_priors
from ..array_types import Floats
from ..arrays import floats, over_spans, run_spans, span_means, span_sums
from ..curves.flow_fits import fit_by_flow
from ..curves.flow_rates import FlowRate
from ..curves.heat_loss import is_loss_test
from ..curves.model_fit import Fit, Unfitted, as_points, linearised_draws
from ..curves.model_form import count_untested_conditions
from ..curves.models import Model, excess_k, gain_w_m2, missing_excess_k
from ..curves.modifier_tables import covered_knots, modifier_range_notes
from ..curves.stored_curves import REFERENCE_W_M2, as_polynomial, polynomial_efficiency
from ..physics.modifiers import modifier_of
from ..rig import Rig
from ..rows.incident_light import BEAM, G, estimates_longwave
from ..rows.instrument_errors import error_sources
from ..rows.period_means import Rules, period_table, with_warming
from ..simulation.heat_capacity import FINE_STEP_S, capacity_from_delay, shows_response
from ..simulation.outlet_fit import (
    HIDDEN_BY_TANK,
    RESPONSE,
    OutletFit,
    fit_outlet,
    on_mean_temperature,
    uncertainty_budget,
)
from ..simulation.runs import folds_of, forecast, in_runs, simulation_data
from ..statistics.error_propagation import Estimate, Values
from ..statistics.least_squares import Regression
from ..statistics.robust_fit import refit_without
from .interface import ALL_DAYS, Method
from .missing_inputs import missing_for_simulation

DYNAMIC = Model("dynamic", gain_w_m2, {}, lambda points: excess_k(points) / REFERENCE_W_M2)
INCIDENCE_MAX_DEG = 65  # Beyond it b0 no longer describes glass.
COVERAGE_MIN = 0.5
FEWEST_PERIODS, FEWEST_AT_AN_ANGLE = 3, 4
SLOPE_SHARE_U, SLOPE_U = 0.15, 0.3  # The data hold a slope if they fix it to this share, or in W/(m² K).
_CONTRADICTED = 3  # Standard uncertainties between a parameter and its prior.
_OUTLIER_WEIGHT = 0.2  # The weight of a period that lies 4.6 times its usual scatter off.


def run_periods(rows: pl.DataFrame, rig: Rig) -> pl.DataFrame | None:
    """Return the means over fixed stretches of the clock, each within one run."""
    window_s, rows = rig.campaign.config.averaging_min * 60, in_runs(rows, rig)
    if rows.is_empty():
        return None
    rows = with_warming(rows)
    window = pl.col("time").dt.epoch("s") // window_s + pl.col("after_gap").cum_sum()
    starts, stops = run_spans(rows.select(window).to_series())
    seconds = floats(rows["duration_s"])

    def average(name: str) -> Floats:
        return span_means(floats(rows[name]), seconds, starts, stops)

    cooling = is_loss_test(average(G), average("t_mean_c") - average("t_amb_c")) & (average("blocked") == 0)
    wanted = (average(G) >= DARK_W_M2) | cooling
    starts, stops = starts[wanted], stops[wanted]
    settling_s = np.where(average("blocked") == 0, floats(rows["settling_s"])[starts], 0)
    rules: Rules = {
        "history_min": (floats(rows["history_s"])[starts] / 60, settling_s / 60),
        "coverage_min": (np.minimum(span_sums(floats(rows["spanned_s"]), starts, stops) / window_s, 1), COVERAGE_MIN),
        "irradiance_min": (average(G), DARK_W_M2),
    }
    if not rig.campaign.config.heats_tank:
        rules["flow_min"] = (average("mass_flow_kg_s"), rig.stopped_kg_s * (1 + 1e-8))
    if rig.campaign.collector.flat:
        rules["incidence"] = (average("incidence_angle_deg"), INCIDENCE_MAX_DEG)
    if rig.has("shaded"):
        rules["shaded"] = (over_spans(np.fmax, floats(rows["shaded"]), starts, stops), 0)
    return period_table(rows, starts, stops, rules, rig)


def fit_runs(periods: pl.DataFrame, rates: list[FlowRate], rows: pl.DataFrame, rig: Rig) -> list[Fit | Unfitted]:
    return fit_by_flow(periods, rates, rig, lambda points, flow: _fit(points, flow, rows, rig))


def _fit(periods: pl.DataFrame, flow: float | None, rows: pl.DataFrame, rig: Rig) -> Fit | Unfitted:
    """Fit the simulated outlet to the measured one, and again if the data contradict a prior."""
    if periods.height < FEWEST_PERIODS:
        reason = warning("too_few_simulated_periods", periods=periods.height, needed=FEWEST_PERIODS)
        return Unfitted(DYNAMIC.name, flow, periods.height, reason)
    priors, points = _priors(periods, rig), as_points(periods, rig)
    rows = rows.filter(pl.col("day").is_in(periods["day"].unique().implode()))
    data = simulation_data(rows, periods, "kd" in priors, rig)
    outlet_fit = fit_outlet(priors, data, periods, points)
    if not outlet_fit.is_informed and not rig.campaign.config.priors:
        return Unfitted(DYNAMIC.name, flow, periods.height, warning("outlet_ignores_irradiance"))
    revised, notes = _revised_priors(outlet_fit, rig)
    if revised:
        outlet_fit = fit_outlet(priors | revised, data, periods, points)
    return _result(outlet_fit, periods, flow, notes, rig)


def _revised_priors(outlet_fit: OutletFit, rig: Rig) -> tuple[dict[str, Prior], list[Diagnostic]]:
    """Return new priors in place of those that the data contradict, and notes on them and on the heat capacity."""
    priors, revised, notes = outlet_fit.priors, {}, []
    for (name, prior), distance in zip(priors.items(), outlet_fit.solution.parameters, strict=True):
        if abs(distance) > _CONTRADICTED and prior.standard_u and name not in ("light_lag", "slow_share"):
            revised[name] = prior.widened(abs(distance))
            notes.append(info("prior_widened", name=name, prior=_described(prior)))
    if outlet_fit.held.get("a5") == HIDDEN_BY_TANK and priors["a5"].standard_u:
        usual, is_stated = usual_priors(rig.campaign.collector)["a5"], rig.states_heat_capacity
        slow = capacity_from_delay(outlet_fit, usual.times(rig.absorber_share), rig.absorber_share)
        if slow and (not is_stated or priors["a5"].at(2) < slow.at(-1)):
            revised["a5"] = slow
            capacities = {"assumed_kj": priors["a5"].value / 1000, "likely_kj": slow.value / 1000}
            notes.append(warning("heat_capacity_raised", **capacities, factor=slow.factor))
        elif not is_stated and not shows_response(outlet_fit, FINE_STEP_S):
            notes.append(info("heat_capacity_assumed", assumed_kj=priors["a5"].value / 1000))
    return revised, notes


def _priors(periods: pl.DataFrame, rig: Rig) -> dict[str, Prior]:
    """Return the priors of the terms whose inputs were measured."""

    def mostly_known(column: str) -> bool:
        return 2 * periods[column].count() > periods.height

    known = {
        "b0": rig.campaign.collector.flat and mostly_known("incidence_angle_deg"),
        "kd": mostly_known(BEAM) and not rig.concentrates,
        "a3": mostly_known("wind_m_s"),
        "a4": mostly_known("longwave_w_m2"),
        "a6": mostly_known("wind_m_s"),
    }
    peak, table = "eta0b" if mostly_known(BEAM) else "eta0", {}
    if rig.campaign.tracking == "two_axis" and not rig.has("incidence_angle"):
        known["b0"] = False
    if known["b0"] and rig.modifier_tables and "b0" not in rig.campaign.config.priors:
        points = as_points(periods, rig)
        table = covered_knots(
            rig.modifier_tables[0], points, points[BEAM if peak == "eta0b" else G], FEWEST_AT_AN_ANGLE
        )
        known["b0"] = not table
    priors = {peak if name == "eta0" else name: prior for name, prior in rig.priors.items() if known.get(name, True)}
    return priors | dict.fromkeys(table, Prior(value=1, u=0.4))


def _result(outlet_fit: OutletFit, periods: pl.DataFrame, flow: float | None, notes: list[Diagnostic], rig: Rig) -> Fit:
    solution, data, points = outlet_fit.solution, outlet_fit.data, outlet_fit.points
    capacity = float(data.means(data.inputs.columns["capacity"]).mean())

    def curve(parameters: Values) -> Values:
        values = outlet_fit.values(np.array(list(parameters.values())))
        values = {name: values[name] for name in outlet_fit.priors}
        return values if data.on_tank else on_mean_temperature(values, capacity, float(excess_k(points).mean()))

    budget, notes, report = uncertainty_budget(outlet_fit, rig, periods), notes + _notes(outlet_fit, rig), curve
    # An instrument's error widens an interval, but does not decide what the rows hold.
    instruments = {source.channel for source in error_sources(rig)}
    without_instruments = replace(
        budget, shifts={name: shift for name, shift in budget.shifts.items() if name not in instruments}
    )
    if reason := _why_no_slope(without_instruments.map(curve), outlet_fit, rig):
        # Here the efficiency is the same whatever the slope is.
        x = float(excess_k(points) @ points[G] / (points[G] @ points[G]))
        report = partial(_without_slope, curve, x)
        notes.insert(0, reason)
    estimate = budget.map(report)
    scatter = estimate.scatters["scatter"]
    regression = Regression(
        np.array(list(estimate.values.values())), scatter.covariance, scatter.dof, solution.residuals
    )
    draws = partial(linearised_draws, budget, report, rig)
    fit = Fit(DYNAMIC, flow, periods, regression, estimate, points, solution.weights < _OUTLIER_WEIGHT, draws, notes)
    fit.simulated_c = data.means(outlet_fit.run(outlet_fit.values(solution.parameters), data.inputs))
    _record_prior_influence(fit, outlet_fit, without_instruments)
    if "efficiency" not in estimate.values:
        count_untested_conditions(fit, rig)
    if len(outlet_fit.days) > 1:
        folds = folds_of(periods)
        fit.forecast = forecast(
            data,
            folds,
            lambda fold: outlet_fit.values(refit_without(outlet_fit.problem, solution, folds == fold)),
            outlet_fit.run,
        )
    return fit


def _why_no_slope(estimate: Estimate, outlet_fit: OutletFit, rig: Rig) -> Diagnostic | None:
    warmest = float(excess_k(outlet_fit.points).max())
    if (least_k := missing_excess_k(outlet_fit.points)) and "a1" not in rig.campaign.config.priors:
        return info("no_slope_inlet_too_cold", least_k=least_k)

    slope = estimate.single(lambda values: values["a1"] + values["a2"] * warmest)
    # The limit is for each m² of absorber, whichever area the campaign names.
    u, least_u = slope.u() or 0, SLOPE_U * min(rig.absorber_share, rig.priors["a1"].value / 1.5)
    if u > max(SLOPE_SHARE_U * slope.value, least_u):
        relative_u = u / abs(slope.value)
        return info("no_slope_loss_uncertain", relative_u=relative_u, relative_half_width=1.96 * relative_u)
    return None


def _without_slope(curve: Callable[[Values], Values], x: float, parameters: Values) -> Values:
    values = curve(parameters)
    kept = {name: value for name, value in values.items() if name in ("kd", *RESPONSE)} | modifier_of(values)
    return {"efficiency": polynomial_efficiency(as_polynomial(values), x), "reduced_temperature": x} | kept


def _record_prior_influence(fit: Fit, outlet_fit: OutletFit, budget: Estimate) -> None:
    """Record for each parameter whether the data or its prior decided it.

    The data decided a parameter if they at least halved the variance of its prior.
    """
    fit.positive = {name for name, prior in outlet_fit.priors.items() if prior.factor}
    for (name, prior), variance in zip(outlet_fit.priors.items(), np.diag(budget.covariance), strict=True):
        if name in fit.estimate.values:
            fit.decided_by[name] = "data" if variance <= 0.5 and prior.standard_u else "prior"
            fit.remarks[name] = (
                info("parameter_held_at_prior", prior=_described(prior), reason=outlet_fit.held[name])
                if name in outlet_fit.held
                else info("parameter_has_prior", prior=_described(prior))
            )
    if "efficiency" in fit.estimate.values:
        fit.decided_by |= {"efficiency": "data", "reduced_temperature": "data"}
        fit.remarks["reduced_temperature"] = info("abscissa_of_efficiency")
    if guessed := [name for name, by in fit.decided_by.items() if by == "prior"]:
        fit.notes.append(info("decided_by_priors", names=guessed))


def _described(prior: Prior) -> Diagnostic:
    if prior.factor is None:
        return info("normal_prior", value=prior.value, u=prior.u)
    return info("lognormal_prior", value=prior.value, factor=prior.factor)


def _notes(outlet_fit: OutletFit, rig: Rig) -> list[Diagnostic]:
    notes, priors = [], outlet_fit.priors
    values = dict.fromkeys(priors, 1.0)
    if modifier_of(values) or rig.campaign.lacks_tube_angles:
        notes += modifier_range_notes(values, rig)
    elif rig.campaign.collector.flat and rig.campaign.tracking != "two_axis":
        notes.append(info("incidence_angle_unknown"))
    if estimates_longwave(rig):
        notes.append(info("longwave_estimated"))
    if idle := [name for name in rig.campaign.config.priors if name not in priors and not name.startswith("eta0")]:
        notes.append(info("priors_unused", names=idle))
    if not outlet_fit.solution.converged:
        notes.append(error("fit_not_converged"))
    usual_misfit, usual_gain = (
        np.median(np.abs(power_w_m2)) for power_w_m2 in (outlet_fit.solution.residuals, gain_w_m2(outlet_fit.points))
    )
    if usual_misfit > 0.15 * usual_gain:
        notes.append(error("poor_simulation_fit", misfit_w_m2=float(usual_misfit)))
    for (name, prior), distance in zip(priors.items(), outlet_fit.solution.parameters, strict=True):
        if abs(distance) > _CONTRADICTED and prior.standard_u and name not in ("light_lag", "slow_share"):
            notes.append(info("far_from_prior", name=name, prior=_described(prior)))
    return notes


METHOD = Method(choose_periods=run_periods, fit=fit_runs, missing_input=missing_for_simulation, row_days=ALL_DAYS)
