"""Fit one model to one set of periods, with instrument errors and scatter kept apart."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from ...schemas.diagnostics import Diagnostic
from ...schemas.instruments import Instrument
from ..array_types import Floats
from ..arrays import Columns, filtered, or_zero, unix_s
from ..rig import Rig
from ..rows.instrument_errors import Shifts, shifts
from ..statistics.error_propagation import Estimate, Scatter, Values
from ..statistics.least_squares import Regression, outliers, regress, solve
from .models import Model, Points

Draws = dict[str, Floats]


class Holdout(NamedTuple):
    """The error on days that the fit has not seen, given their measured outlet, in W/m²."""

    rmse: float
    bias: float


class Forecast(NamedTuple):
    """Each period as simulated by a fit that has not seen its day; NaN where it was not."""

    outlet_c: Floats
    misfit_w_m2: Floats


@dataclass
class Fit:
    model: Model
    mass_flow_kg_s: float | None  # A tank's rise has none.
    periods: pl.DataFrame
    regression: Regression
    estimate: Estimate
    points: Columns
    outliers: np.ndarray
    draws: Callable[[int, int], Draws]  # So many of each parameter, from a seed: a check on the stated intervals.
    notes: list[Diagnostic] = field(default_factory=list)
    zeroed: dict[str, Diagnostic] = field(default_factory=dict)  # Eliminated terms, each with its reason.
    remarks: dict[str, Diagnostic] = field(default_factory=dict)  # On the other parameters.
    decided_by: dict[str, Literal["data", "prior"]] = field(default_factory=dict)
    positive: set[str] = field(default_factory=set)  # Fitted as logarithms, so that their intervals are lopsided.
    model_form: list[list[float]] = field(default_factory=list)  # As the column of `curves`.
    holdout: Holdout | None = None
    simulated_c: Floats | None = None
    forecast: Forecast | None = None


@dataclass(frozen=True)
class Unfitted:
    model: str
    mass_flow_kg_s: float | None
    points: int
    reason: Diagnostic


def complete_periods(model: Model, periods: pl.DataFrame, rig: Rig) -> pl.DataFrame:
    """Return the periods that have every quantity that the model needs."""
    points = as_points(periods, rig)
    return filtered(periods, np.isfinite(model.design(points).sum(axis=1) + model.observed(points)))


def regress_periods(model: Model, points: Points, periods: pl.DataFrame) -> Regression:
    design, observed = model.design(points), model.observed(points)
    if periods["start_time"].null_count():
        return regress(design, observed)
    return regress(design, observed, unix_s(periods["start_time"]), periods["day"].to_numpy().astype(float))


def as_points(periods: pl.DataFrame, rig: Rig) -> Columns:
    return Columns.of(periods, area_m2=np.full(periods.height, rig.area_m2 or np.nan))


def instrument_errors(periods: pl.DataFrame, rig: Rig) -> dict[Instrument, Shifts]:
    """Return each instrument's `shifts` of the periods' columns, with 0 where they are unknown."""
    return {
        instrument: {name: or_zero(change) for name, change in changes.items()}
        for instrument, changes in shifts(periods, rig).items()
    }


def moved_points(points: Columns, errors: list[tuple[Shifts, float]]) -> Points:
    moved = points.replacing({})
    for changes, size in errors:
        moved |= {name: moved[name] + size * change for name, change in changes.items()}
    return moved


def fit_model(model: Model, periods: pl.DataFrame, mass_flow_kg_s: float | None, rig: Rig) -> Fit:
    """Fit a model to periods by least squares.

    An instrument's error is the same on every point, so its effect comes from moving them all and refitting.
    """
    points = as_points(periods, rig)
    regression, errors = regress_periods(model, points, periods), instrument_errors(periods, rig)

    def refit(moves: list[tuple[Shifts, float]]) -> Floats:
        moved = moved_points(points, moves)
        return solve(model.design(moved), model.observed(moved))

    def draws(count: int, seed: int) -> Draws:
        """Draw the parameters by refitting, with no linearisation (GUM supplement 1)."""
        random = np.random.default_rng(seed)
        scatter = _scatter_draws(Scatter(regression.covariance, regression.dof), random, count)
        sizes = {instrument: _error_draws(instrument.rectangular, random, count) for instrument in errors}
        refits = (
            refit([(errors[instrument], sizes[instrument][index]) for instrument in errors]) + scatter[index]
            for index in range(count)
        )
        return _by_name([model.report(dict(zip(model.terms, coefficients, strict=True))) for coefficients in refits])

    moves = {
        instrument.channel: (refit([(changes, 0.01)]) - refit([(changes, -0.01)])) / 0.02
        for instrument, changes in errors.items()
    }
    size = np.abs(regression.coefficients)
    estimate = Estimate(
        dict(zip(model.terms, regression.coefficients.tolist(), strict=True)),
        {channel: move for channel, move in moves.items() if (np.abs(move) > 1e-10 * size).any()},
        {"scatter": Scatter(regression.covariance, regression.dof)} if regression.dof else {},
    )
    estimate = estimate.map(model.report) if model.modifiers else estimate
    return Fit(model, mass_flow_kg_s, periods, regression, estimate, points, outliers(regression), draws)


def linearised_draws(estimate: Estimate, report: Callable[[Values], Values], rig: Rig, count: int, seed: int) -> Draws:
    """Draw the parameters of a fit that is too slow to repeat.

    Each error has its own distribution, but moves the fit along a line.
    """
    random, limits = (
        np.random.default_rng(seed),
        {instrument.channel for instrument in rig.instruments if instrument.rectangular},
    )
    samples = np.array(list(estimate.values.values())) + _scatter_draws(estimate.scatters["scatter"], random, count)
    for source, shift in estimate.shifts.items():
        samples += np.outer(_error_draws(source in limits, random, count), shift)
    return _by_name([report(dict(zip(estimate.values, sample, strict=True))) for sample in samples])


def _scatter_draws(scatter: Scatter, random: np.random.Generator, count: int) -> Floats:
    zeros = np.zeros(len(scatter.covariance))
    normal = random.multivariate_normal(zeros, scatter.covariance, count, method="eigh", check_valid="ignore")
    return normal / np.sqrt(random.chisquare(scatter.dof, (count, 1)) / scatter.dof)


def _error_draws(rectangular: bool, random: np.random.Generator, count: int) -> Floats:
    return random.uniform(-math.sqrt(3), math.sqrt(3), count) if rectangular else random.normal(size=count)


def _by_name(results: list[Values]) -> Draws:
    return {name: np.array([result[name] for result in results]) for name in results[0]}
