"""Non-linear least squares with priors, for scatter that has heavy tails and is partly shared within a day."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..array_types import Floats

TAIL_DOF = 4  # Of Student's t, which the points' own errors follow.
_PRIOR_WEIGHT = 2  # A pattern's expected size counts as this many observations of it.
_LEAST_SIZE = 0.25  # However well a model follows smooth data, it is not trusted further.
_MOST_ROUNDS = 40


@dataclass(frozen=True)
class Problem:
    """Parameters are in units of their priors: each is expected at 0, with a standard uncertainty of 1.

    The scatter is a sum of patterns. The fit finds the size of each `independent` and `autocorrelated` one.
    """

    residuals: Callable[[Floats], Floats]  # Observed minus modelled.
    parameters: int
    days: list[slice]
    independent: Floats  # Patterns by points: variances that no other point shares.
    autocorrelated: list[Floats]  # For each day, a covariance of its points.
    fixed: list[Floats]  # Another, whose size is taken as known.


@dataclass(frozen=True)
class Solution:
    parameters: Floats
    residuals: Floats
    slopes: Floats  # Of the modelled values, points by parameters.
    weighted: Floats  # The slopes times the inverse of the scatter's covariance.
    weights: Floats  # Near 1 for a usual point, and near 0 for a wild one.
    sizes: Floats  # The variances of the independent patterns, and of the autocorrelated one.
    dof: float = 1
    converged: bool = False

    @property
    def covariance(self) -> Floats:
        return np.linalg.inv(self.slopes.T @ self.weighted + np.eye(len(self.parameters)))

    @property
    def influence(self) -> Floats:
        """Return how the parameters move with each observation."""
        return self.covariance @ self.weighted.T

    @property
    def step(self) -> Floats:
        """Return the Gauss-Newton step."""
        return self.covariance @ (self.weighted.T @ self.residuals - self.parameters)


def _inverses(problem: Problem, sizes: Floats, weights: Floats) -> list[Floats]:
    variances = sizes[:-1] @ problem.independent / weights
    parts = zip(problem.days, problem.autocorrelated, problem.fixed, strict=True)
    return [
        np.linalg.inv(np.diag(variances[day]) + sizes[-1] * autocorrelated + fixed)
        for day, autocorrelated, fixed in parts
    ]


def _bounded(step: Floats) -> Floats:
    return step / max(1, np.abs(step).max() / 2)


def solve(problem: Problem) -> Solution:
    """Return the most probable parameters. The scatter's sizes and the points' weights are found in turns with them."""
    count, parameters = problem.independent.shape[1], np.zeros(problem.parameters)
    blank = np.zeros((count, problem.parameters))
    start = Solution(parameters, np.zeros(count), blank, blank, np.ones(count), np.ones(len(problem.independent) + 1))
    solution = _iterate(problem, start, 0.02)
    # Weights that follow the residuals overstate what the points tell: Student's t holds only this much.
    inverses = _inverses(problem, solution.sizes, solution.weights * (TAIL_DOF + 1) / (TAIL_DOF + 3))
    return replace(solution, weighted=_blockwise_product(inverses, problem.days, solution.slopes))


def _iterate(problem: Problem, solution: Solution, tolerance: float) -> Solution:
    """Iterate until the next step is under `tolerance` standard uncertainties."""
    parameters = solution.parameters
    for number in range(_MOST_ROUNDS):
        residuals = problem.residuals(parameters)
        solution = replace(
            solution, parameters=parameters, residuals=residuals, slopes=_slopes(problem, parameters, residuals)
        )
        for _ in range(3):  # These cost no simulation.
            solution = _update_scatter(problem, solution)
        if (np.abs(solution.step) < tolerance * np.sqrt(np.diag(solution.covariance))).all():
            return replace(solution, converged=True)
        parameters = parameters + _bounded(solution.step) / (1 + number // 10)
    return replace(solution, converged=False)


def _update_scatter(problem: Problem, solution: Solution) -> Solution:
    """Update the scatter by one round of restricted likelihood.

    Each size moves by what its pattern explains over what it should.
    """
    inverses = _inverses(problem, solution.sizes, solution.weights)
    solution = replace(solution, weighted=_blockwise_product(inverses, problem.days, solution.slopes))
    pulls, covariance = (
        _blockwise_product(inverses, problem.days, solution.residuals - solution.slopes @ solution.step),
        solution.covariance,
    )
    diagonals, explained_shared, shared_dof = [], 0.0, 0.0
    for day, inverse, autocorrelated in zip(problem.days, inverses, problem.autocorrelated, strict=True):
        precision = (
            inverse - solution.weighted[day] @ covariance @ solution.weighted[day].T
        )  # What the parameters leave of it.
        diagonals.append(np.diag(precision))
        explained_shared += pulls[day] @ autocorrelated @ pulls[day]
        shared_dof += (autocorrelated * precision).sum()
    alone, patterns = np.concatenate(diagonals), problem.independent / solution.weights
    explained = solution.sizes**2 * np.append(patterns @ pulls**2, explained_shared)
    dofs = solution.sizes * np.append(patterns @ alone, shared_dof)
    variances = solution.sizes[:-1] @ patterns
    squares = (
        variances * pulls**2 + 1 - variances * alone
    ) / solution.weights  # Of each point's own error, over its usual size.
    return replace(
        solution,
        weights=(TAIL_DOF + 1) / (TAIL_DOF + squares),
        sizes=np.maximum((explained + _PRIOR_WEIGHT) / (dofs + _PRIOR_WEIGHT), _LEAST_SIZE),
        dof=float(dofs[-1] + len(problem.days) + _PRIOR_WEIGHT),
    )


def _slopes(problem: Problem, parameters: Floats, residuals: Floats) -> Floats:
    steps = 1e-5 * np.eye(problem.parameters)
    return np.column_stack([(residuals - problem.residuals(parameters + step)) / 1e-5 for step in steps])


def _blockwise_product(inverses: list[Floats], days: list[slice], columns: Floats) -> Floats:
    return np.concatenate([inverse @ columns[day] for inverse, day in zip(inverses, days, strict=True)])


def refit_without(problem: Problem, whole: Solution, held_out: np.ndarray) -> Floats:
    """Return the parameters that the other points give.

    `held_out` marks whole days. `whole` is only where it starts.
    """
    kept = [index for index, day in enumerate(problem.days) if not held_out[day.start]]
    ends = np.cumsum([0, *(problem.days[index].stop - problem.days[index].start for index in kept)]).tolist()
    rest = Problem(
        residuals=lambda parameters: problem.residuals(parameters)[~held_out],
        parameters=problem.parameters,
        days=[slice(*bounds) for bounds in pairwise(ends)],
        independent=problem.independent[:, ~held_out],
        autocorrelated=[problem.autocorrelated[index] for index in kept],
        fixed=[problem.fixed[index] for index in kept],
    )
    return _iterate(rest, replace(whole, weights=whole.weights[~held_out]), 0.1).parameters
