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
from .runs import Simulation, Track

RESPONSE = ("a5", "light_lag", "slow_share")
HIDDEN_BY_TANK = info("tank_hides_stored_heat")
# The scatter that is expected. The fit finds the first three, down to half of these.
_NOISE_W_M2 = 4
_CLOUD_SHARE = 0.3  # Of the light's jump from one row to the next.
_LINGERING_SHARE, _LINGERING_S = 0.01, 7200  # Of the heat absorbed, and of that lost.
_DAY_OPTICS, _DAY_LOSSES, _DAY_CLOUDS = 0.007, 0.03, 0.5
_UNREAD_SHARE = 0.07  # Of the light's usual jump: how far spot readings under clouds may bias a tank's gain.


@dataclass(frozen=True)
class OutletFit:
    """Parameters are in units of their priors, as in `robust_fit`, until `values` gives them their own."""

    priors: dict[str, Prior]
    track: Track
    points: Columns
    days: list[slice]
    held: dict[str, Diagnostic]  # Parameters that stay at their priors, and why.

    @property
    def run(self) -> Simulation:
        return nodes.tank_c if self.track.on_tank else nodes.outlet_c

    def values(self, parameters: Floats) -> Values:
        pairs = zip(self.priors.items(), parameters.tolist(), strict=True)
        values = {name: prior.at(min(max(it, -30), 30) if prior.factor else it) for (name, prior), it in pairs}
        return with_assumed(values)

    def misfit_w_m2(self, parameters: Floats) -> Floats:
        return self.track.misfit_w_m2(self.run(self.values(parameters), self.track.inputs))

    @cached_property
    def problem(self) -> Problem:
        free = np.array([name not in self.held for name in self.priors])
        return Problem(lambda parameters: self.misfit_w_m2(parameters * free), len(free), self.days, *_scatter(self))

    @cached_property
    def solution(self) -> Solution:
        return robust_fit.solve(self.problem)

    @property
    def is_informed(self) -> bool:
        """Whether the data, and not the priors, decide at least the test's own mean gain."""
        slopes = self.solution.slopes.mean(axis=0)
        return bool(slopes @ self.solution.covariance @ slopes <= 0.1 * slopes @ slopes)


def fit_outlet(priors: dict[str, Prior], track: Track, periods: pl.DataFrame, points: Columns) -> OutletFit:
    days = [slice(*ends) for ends in pairwise([*run_starts(periods["day"]).tolist(), periods.height])]
    # The fit's own inputs stand in for the period's, as they have no blanks.
    columns = track.inputs.columns
    blank = [name for name in columns if name in periods and periods[name].has_nulls()]
    points = points.replacing({name: track.means(columns[name]) for name in (BEAM, "beam_slant_w_m2", *blank)})
    points["second"] = unix_s(periods["start_time"])
    found = OutletFit(priors, track, points, days, {})
    if track.on_tank or _inlet_follows_gain(found):
        # Then more heat capacity and more of every other parameter give the very same outlet.
        found = replace(found, held={"a5": HIDDEN_BY_TANK})
    step_s = float(np.median(track.inputs.columns["duration_s"]))
    if step_s > COARSE_STEP_S and (track.on_tank or _response_s(found) < step_s):
        # What such rows seem to say of it comes from the light between them, which nobody read.
        found = replace(found, held=dict.fromkeys(RESPONSE, info("rows_too_coarse_for_response")) | found.held)
    return found


def _inlet_follows_gain(it: OutletFit) -> bool:
    inputs = it.track.inputs
    return warms_with_gain(it.track.means(np.nan_to_num(rates(inputs.columns["t_in_c"], inputs.step_s))), it.points)


def _response_s(it: OutletFit) -> float:
    values = it.values(it.solution.parameters)
    return values["a5"] / float(it.track.means(it.track.inputs.columns["capacity"]).mean())


def _jumps_w_m2(inputs: nodes.Inputs) -> tuple[Floats, Floats]:
    """How far the light's change from the last row, and that to the next, depart from its trend."""
    joined = np.isfinite(inputs.step_s)
    change = pl.Series(np.where(joined, np.diff(inputs.columns[G], prepend=0), np.nan), nan_to_null=True)
    jump = np.nan_to_num(floats(change - change.rolling_median(5, min_samples=1, center=True)))
    return jump, np.append(jump[1:], 0)


def _unseen_share(inputs: nodes.Inputs) -> Floats:
    """How much of a jump of the light falls between two readings."""
    return np.minimum(inputs.columns["duration_s"] / COARSE_STEP_S, 1) ** 2


def _scatter(it: OutletFit) -> tuple[Floats, list[Floats], list[Floats]]:
    """The patterns of `Problem`: a period's own scatter, what lingers for hours, and what a whole day shares."""
    track, expected = it.track, np.zeros(len(it.priors))
    before, after = _jumps_w_m2(track.inputs)
    rough = track.means((before**2 + after**2) / 2)
    unseen = _unseen_share(track.inputs)
    clouds = [_DAY_CLOUDS * track.means(unseen * jump) for jump in (before, after)]
    if track.on_tank:
        # A tank sums the light that nobody read too. Its errors cancel only if dim and bright readings count alike.
        rough = np.concatenate([np.full(day.stop - day.start, rough[day].mean()) for day in it.days])
        clouds = []
    own = np.array([np.full(len(rough), _NOISE_W_M2**2), _CLOUD_SHARE**2 * rough])
    # The heat absorbed as the outlet shows it. With the light itself, a day's error could mimic a faster collector.
    run, values, first = it.run, it.values(expected), next(iter(it.priors))
    dark = track.misfit_w_m2(run(values | {first: 0.0}, track.inputs))
    absorbed = dark - it.misfit_w_m2(expected)
    lost = values["a1"] * (np.abs(excess_k(it.points)) + SKY_LOSS_K)
    by_day = np.array([_DAY_OPTICS * absorbed, _DAY_LOSSES * lost, *clouds])
    sizes, second = _LINGERING_SHARE * np.array([absorbed, lost]), it.points["second"]
    lingering: list[Floats] = [
        sizes[:, day].T @ sizes[:, day] * np.exp(-np.abs(second[day, None] - second[day]) / _LINGERING_S)
        for day in it.days
    ]
    return own, lingering, [by_day[:, day].T @ by_day[:, day] for day in it.days]


def budget_of(it: OutletFit, rig: Rig, periods: pl.DataFrame) -> Estimate:
    """The parameters in units of their priors, with each source of error apart."""
    solution, values = it.solution, it.values(it.solution.parameters)
    covariance, influence, shifts = solution.covariance, solution.influence, {}

    def steady_misfit(p: Points) -> Floats:
        return gain_w_m2(p) - absorbed_w_m2(values, p) + lost_w_m2(values, p, excess_k(p))

    # An instrument's error is slow, so it moves the outlet as it would in a steady state.
    periods = periods.with_columns(pl.Series("beam_slant_w_m2", it.points["beam_slant_w_m2"]))
    for item, changes in instrument_errors(periods, rig).items():
        high, low = (steady_misfit(moved_points(it.points, [(changes, size)])) for size in (0.01, -0.01))
        shifts[item.channel] = influence @ np.nan_to_num(high - low) / 0.02
    for at, (name, prior) in enumerate(it.priors.items()):
        if not prior.standard_u:
            continue
        moved = covariance[at]
        if name in it.held:
            moved = moved + influence @ (it.misfit_w_m2(solution.parameters + 1e-4 * moved) - solution.residuals) / 1e-4
        shifts[f"prior on {name}"] = moved
    shifts |= {name: influence @ error for name, error in _errors_of_form(values, it.points, rig).items()}
    if it.track.on_tank:
        jumps_w_m2 = np.mean(_unseen_share(it.track.inputs) * np.abs(_jumps_w_m2(it.track.inputs)[0]))
        shifts["light between readings"] = influence @ np.full(len(solution.residuals), _UNREAD_SHARE * jumps_w_m2)
    return Estimate(
        dict(zip(it.priors, solution.parameters.tolist(), strict=True)),
        {source: shift for source, shift in shifts.items() if np.abs(shift).max() > 1e-9},
        {"scatter": Scatter(covariance - covariance @ covariance, solution.dof)},
    )


def _errors_of_form(values: Values, p: Points, rig: Rig) -> dict[str, Floats]:
    """In W/m²: what the model leaves out on every day alike, so that no number of days averages it away."""
    peak, light = next(iter(values.values())), np.maximum(p[BEAM if "kd" in values else G], 1)
    # The curve's intercept holds the loss to the sky as it is at 1000 W/m².
    found = {"loss to the sky": SKY_LOSS_K / 2 * values["a1"] * (1 - p[G] / REFERENCE_W_M2)}
    if "b0" in values and not has_table(values):
        found["shape of the modifier"] = (
            MODIFIER_BEND_U * peak * p["beam_slant_w_m2"] * (1 - p["beam_slant_w_m2"] / light)
        )
    if "eta0" in values and rig.campaign.collector.flat:
        found["diffuse share"] = DIFFUSE_MIX_U * peak * p[G]
    return found


def on_mean_temperature(values: Values, capacity: float, excess: float) -> Values:
    """Nodes lose heat at their own temperatures, and the standard's model at the mean of inlet and outlet.

    This factor makes the two give one steady gain at the test's flow. It is 0.998 for a liquid, and 0.95 for slow air.
    """
    half = (values["a1"] + 2 * values["a2"] * max(excess, 0)) / (2 * capacity)
    factor = math.tanh(half) / half if half else 1
    kept = (*RESPONSE, *modifier_of(values), "kd")
    return {name: value if name in kept else value * factor for name, value in values.items()}
