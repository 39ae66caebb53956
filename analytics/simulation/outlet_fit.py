"""Vary a collector's parameters until its simulated outlet matches, and count all that the result rests on."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import polars as pl

from ...schemas.assumptions import DIFFUSE_MIX_U, MODIFIER_BEND_U, SKY_LOSS_K
from ...schemas.diagnostics import Diagnostic, info
from ...schemas.methods import COARSE_STEP_S
from ...schemas.priors import Prior
from ..array_types import Floats
from ..arrays import (
    Columns,
    floats,
    rates,
    run_starts,
    unix_s,
)
from ..curves.model_fit import instrument_errors, moved_points
from ..curves.models import Points, absorbed_w_m2, excess_k, gain_w_m2, lost_w_m2
from ..curves.stored_curves import REFERENCE_W_M2
from ..curves.stored_heat import warms_with_gain
from ..physics.modifiers import has_table, modifier_of, with_assumed
from ..rig import Rig
from ..rows.incident_light import BEAM, G
from ..statistics import robust_fit
from ..statistics.error_propagation import Estimate, Scatter, Values
from ..statistics.robust_fit import Problem, Solution
from . import nodes
from .runs import Simulation, SimulationData

RESPONSE = ("a5", "light_lag", "slow_share")
HIDDEN_BY_TANK = info("tank_hides_stored_heat")
# The scatter that is expected. The fit finds the first three, down to half of these.
_NOISE_W_M2 = 4
_CLOUD_SHARE = 0.3  # Of the light's jump from one row to the next.
_AUTOCORRELATED_SHARE, _CORRELATION_TIME_S = 0.01, 7200  # Of the heat absorbed, and of that lost.
_DAY_OPTICS, _DAY_LOSSES, _DAY_CLOUDS = 0.007, 0.03, 0.5
_UNREAD_SHARE = 0.07  # Of the light's usual jump: how far spot readings under clouds may bias a tank's gain.


@dataclass(frozen=True)
class OutletFit:
    """Parameters are in units of their priors, as in `robust_fit`, until `values` gives them their own."""

    priors: dict[str, Prior]
    data: SimulationData
    points: Columns
    days: list[slice]
    held: dict[str, Diagnostic]  # Parameters that stay at their priors, and why.

    @property
    def run(self) -> Simulation:
        return nodes.tank_c if self.data.on_tank else nodes.outlet_c

    def values(self, parameters: Floats) -> Values:
        pairs = zip(self.priors.items(), parameters.tolist(), strict=True)
        values = {
            name: prior.at(min(max(distance, -30), 30) if prior.factor else distance)
            for (name, prior), distance in pairs
        }
        return with_assumed(values)

    def misfit_w_m2(self, parameters: Floats) -> Floats:
        return self.data.misfit_w_m2(self.run(self.values(parameters), self.data.inputs))

    @cached_property
    def problem(self) -> Problem:
        free = np.array([name not in self.held for name in self.priors])
        return Problem(lambda parameters: self.misfit_w_m2(parameters * free), len(free), self.days, *_scatter(self))

    @cached_property
    def solution(self) -> Solution:
        return robust_fit.solve(self.problem)

    @property
    def is_informed(self) -> bool:
        """Tell whether the data, and not the priors, decide at least the test's own mean gain."""
        slopes = self.solution.slopes.mean(axis=0)
        return bool(slopes @ self.solution.covariance @ slopes <= 0.1 * slopes @ slopes)


def fit_outlet(priors: dict[str, Prior], data: SimulationData, periods: pl.DataFrame, points: Columns) -> OutletFit:
    days = [slice(*ends) for ends in pairwise([*run_starts(periods["day"]).tolist(), periods.height])]
    # The fit's own inputs stand in for the period's, as they have no blanks.
    columns = data.inputs.columns
    blank = [name for name in columns if name in periods and periods[name].has_nulls()]
    points = points.replacing({name: data.means(columns[name]) for name in (BEAM, "beam_slant_w_m2", *blank)})
    points["second"] = unix_s(periods["start_time"])
    fit = OutletFit(priors, data, points, days, {})
    if data.on_tank or _inlet_follows_gain(fit):
        # Then more heat capacity and more of every other parameter give the very same outlet.
        fit = replace(fit, held={"a5": HIDDEN_BY_TANK})
    step_s = float(np.median(data.inputs.columns["duration_s"]))
    if step_s > COARSE_STEP_S and (data.on_tank or _response_s(fit) < step_s):
        # What such rows seem to say of it comes from the light between them, which nobody read.
        fit = replace(fit, held=dict.fromkeys(RESPONSE, info("rows_too_coarse_for_response")) | fit.held)
    return fit


def _inlet_follows_gain(fit: OutletFit) -> bool:
    inputs = fit.data.inputs
    return warms_with_gain(fit.data.means(np.nan_to_num(rates(inputs.columns["t_in_c"], inputs.step_s))), fit.points)


def _response_s(fit: OutletFit) -> float:
    values = fit.values(fit.solution.parameters)
    return values["a5"] / float(fit.data.means(fit.data.inputs.columns["capacity"]).mean())


def _jumps_w_m2(inputs: nodes.Inputs) -> tuple[Floats, Floats]:
    """Return how far the light's change from the last row, and that to the next, depart from its trend."""
    joined = np.isfinite(inputs.step_s)
    change = pl.Series(np.where(joined, np.diff(inputs.columns[G], prepend=0), np.nan), nan_to_null=True)
    jump = np.nan_to_num(floats(change - change.rolling_median(5, min_samples=1, center=True)))
    return jump, np.append(jump[1:], 0)


def _unseen_share(inputs: nodes.Inputs) -> Floats:
    """Return how much of a jump of the light falls between two readings."""
    return np.minimum(inputs.columns["duration_s"] / COARSE_STEP_S, 1) ** 2


def _scatter(fit: OutletFit) -> tuple[Floats, list[Floats], list[Floats]]:
    """Return the patterns of `Problem`: the independent scatter, the autocorrelated, and that of a whole day."""
    data, expected = fit.data, np.zeros(len(fit.priors))
    before, after = _jumps_w_m2(data.inputs)
    rough = data.means((before**2 + after**2) / 2)
    unseen = _unseen_share(data.inputs)
    clouds = [_DAY_CLOUDS * data.means(unseen * jump) for jump in (before, after)]
    if data.on_tank:
        # A tank sums the light that nobody read too. Its errors cancel only if dim and bright readings count alike.
        rough = np.concatenate([np.full(day.stop - day.start, rough[day].mean()) for day in fit.days])
        clouds = []
    independent = np.array([np.full(len(rough), _NOISE_W_M2**2), _CLOUD_SHARE**2 * rough])
    # The heat absorbed as the outlet shows it. With the light itself, a day's error could mimic a faster collector.
    run, values, first = fit.run, fit.values(expected), next(iter(fit.priors))
    dark = data.misfit_w_m2(run(values | {first: 0.0}, data.inputs))
    absorbed = dark - fit.misfit_w_m2(expected)
    lost = values["a1"] * (np.abs(excess_k(fit.points)) + SKY_LOSS_K)
    by_day = np.array([_DAY_OPTICS * absorbed, _DAY_LOSSES * lost, *clouds])
    sizes, second = _AUTOCORRELATED_SHARE * np.array([absorbed, lost]), fit.points["second"]
    autocorrelated: list[Floats] = [
        sizes[:, day].T @ sizes[:, day] * np.exp(-np.abs(second[day, None] - second[day]) / _CORRELATION_TIME_S)
        for day in fit.days
    ]
    return independent, autocorrelated, [by_day[:, day].T @ by_day[:, day] for day in fit.days]


def uncertainty_budget(fit: OutletFit, rig: Rig, periods: pl.DataFrame) -> Estimate:
    """Return the parameters in units of their priors, with each source of error apart."""
    solution, values = fit.solution, fit.values(fit.solution.parameters)
    covariance, influence, shifts = solution.covariance, solution.influence, {}

    def steady_misfit(points: Points) -> Floats:
        return gain_w_m2(points) - absorbed_w_m2(values, points) + lost_w_m2(values, points, excess_k(points))

    # An instrument's error is slow, so it moves the outlet as it would in a steady state.
    periods = periods.with_columns(pl.Series("beam_slant_w_m2", fit.points["beam_slant_w_m2"]))
    for instrument, changes in instrument_errors(periods, rig).items():
        high, low = (steady_misfit(moved_points(fit.points, [(changes, size)])) for size in (0.01, -0.01))
        shifts[instrument.channel] = influence @ np.nan_to_num(high - low) / 0.02
    for index, (name, prior) in enumerate(fit.priors.items()):
        if not prior.standard_u:
            continue
        moved = covariance[index]
        if name in fit.held:
            moved = (
                moved + influence @ (fit.misfit_w_m2(solution.parameters + 1e-4 * moved) - solution.residuals) / 1e-4
            )
        shifts[f"prior on {name}"] = moved
    shifts |= {name: influence @ error for name, error in _model_form_errors(values, fit.points, rig).items()}
    if fit.data.on_tank:
        jumps_w_m2 = np.mean(_unseen_share(fit.data.inputs) * np.abs(_jumps_w_m2(fit.data.inputs)[0]))
        shifts["light between readings"] = influence @ np.full(len(solution.residuals), _UNREAD_SHARE * jumps_w_m2)
    return Estimate(
        dict(zip(fit.priors, solution.parameters.tolist(), strict=True)),
        {source: shift for source, shift in shifts.items() if np.abs(shift).max() > 1e-9},
        {"scatter": Scatter(covariance - covariance @ covariance, solution.dof)},
    )


def _model_form_errors(values: Values, points: Points, rig: Rig) -> dict[str, Floats]:
    """Return in W/m² what the model leaves out on every day alike, which no number of days averages away."""
    peak, irradiance = next(iter(values.values())), np.maximum(points[BEAM if "kd" in values else G], 1)
    # The curve's intercept holds the loss to the sky as it is at 1000 W/m².
    errors = {"loss to the sky": SKY_LOSS_K / 2 * values["a1"] * (1 - points[G] / REFERENCE_W_M2)}
    if "b0" in values and not has_table(values):
        errors["shape of the modifier"] = (
            MODIFIER_BEND_U * peak * points["beam_slant_w_m2"] * (1 - points["beam_slant_w_m2"] / irradiance)
        )
    if "eta0" in values and rig.campaign.collector.flat:
        errors["diffuse share"] = DIFFUSE_MIX_U * peak * points[G]
    return errors


def on_mean_temperature(values: Values, capacity: float, excess: float) -> Values:
    """Convert the parameters of the nodes to the mean temperature basis.

    Nodes lose heat at their own temperatures, and the standard's model at the mean of inlet and outlet.

    This factor makes the two give one steady gain at the test's flow. It is 0.998 for a liquid, and 0.95 for slow air.
    """
    half = (values["a1"] + 2 * values["a2"] * max(excess, 0)) / (2 * capacity)
    factor = math.tanh(half) / half if half else 1
    kept = (*RESPONSE, *modifier_of(values), "kd")
    return {name: value if name in kept else value * factor for name, value in values.items()}
