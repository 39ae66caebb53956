"""Fit one model to one set of periods, with instrument errors and scatter kept apart."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import polars as pl

from ...schemas.instruments import Instrument
from ..array_types import Floats
from ..arrays import floats
from ..rig import Rig
from ..rows.instrument_errors import shifts
from ..statistics.error_propagation import Estimate, Scatter
from ..statistics.least_squares import Regression, regress, solve
from .models import Model, Points


class Holdout(NamedTuple):
    """The error on days that the fit has not seen, in W/m²."""

    rmse: float
    bias: float


@dataclass
class Fit:
    model: Model
    mass_flow_kg_s: float
    periods: pl.DataFrame
    regression: Regression
    estimate: Estimate
    errors: dict[Instrument, Points]
    points: Points
    notes: list[str] = field(default_factory=list)
    zeroed: dict[str, str] = field(default_factory=dict)  # Eliminated terms, each with its reason.
    holdout: Holdout | None = None


@dataclass(frozen=True)
class Unfitted:
    model: str
    mass_flow_kg_s: float | None
    points: int
    reason: str


def as_points(periods: pl.DataFrame, rig: Rig) -> Points:
    points = {name: floats(periods[name]) for name, dtype in periods.schema.items() if dtype == pl.Float64}
    return points | {"area_m2": np.full(periods.height, rig.area_m2 or np.nan)}


def complete(model: Model, periods: pl.DataFrame, rig: Rig) -> pl.DataFrame:
    """The periods that have every quantity that the model needs."""
    points = as_points(periods, rig)
    return periods.filter(np.isfinite(model.design(points).sum(axis=1) + model.observed(points)))


def regress_periods(model: Model, points: Points, periods: pl.DataFrame) -> Regression:
    design, observed = model.design(points), model.observed(points)
    if periods["start_time"].null_count():
        return regress(design, observed)
    return regress(
        design,
        observed,
        floats(periods["start_time"].dt.epoch("us")) / 1e6,
        floats(periods["day"].cast(pl.Int32)),
    )


def _refit(model: Model, points: Points, errors: list[tuple[Points, float]]) -> Floats:
    moved = dict(points)
    for changes, size in errors:
        moved |= {name: moved[name] + size * change for name, change in changes.items()}
    return solve(model.design(moved), model.observed(moved))


def fit_model(model: Model, periods: pl.DataFrame, mass_flow_kg_s: float, rig: Rig) -> Fit:
    """An instrument's error is the same on every point, so its effect comes from moving them all and refitting."""
    points = as_points(periods, rig)
    regression, errors = regress_periods(model, points, periods), {}
    for item, changes in shifts(rig).items():
        sizes = periods.with_columns(**changes)
        errors[item] = {name: np.nan_to_num(floats(sizes[name])) for name in changes}
    moves = {
        item.channel: (_refit(model, points, [(changes, 0.01)]) - _refit(model, points, [(changes, -0.01)])) / 0.02
        for item, changes in errors.items()
    }
    size = np.abs(regression.coefficients)
    estimate = Estimate(
        dict(zip(model.terms, regression.coefficients.tolist(), strict=True)),
        {channel: move for channel, move in moves.items() if (np.abs(move) > 1e-10 * size).any()},
        {"scatter": Scatter(regression.covariance, regression.dof)},
    )
    estimate = estimate.map(model.report) if model.modifiers else estimate
    return Fit(model, mass_flow_kg_s, periods, regression, estimate, errors, points)


def monte_carlo(fit: Fit, draws: int, seed: int) -> dict[str, Floats]:
    """Draws of each parameter, with no linearisation (GUM supplement 1): a check on the stated intervals."""
    random, regression = np.random.default_rng(seed), fit.regression
    scatter = random.multivariate_normal(
        np.zeros(len(regression.coefficients)), regression.covariance, draws, method="eigh"
    )
    scatter /= np.sqrt(random.chisquare(regression.dof, (draws, 1)) / regression.dof)
    sizes = {
        item: random.uniform(-math.sqrt(3), math.sqrt(3), draws) if item.rectangular else random.normal(size=draws)
        for item in fit.errors
    }
    results = []
    for draw in range(draws):
        found = _refit(fit.model, fit.points, [(changes, sizes[item][draw]) for item, changes in fit.errors.items()])
        results.append(fit.model.report(dict(zip(fit.model.terms, found + scatter[draw], strict=True))))
    return {name: np.array([result[name] for result in results]) for name in fit.model.terms}
