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

    The scatter is a sum of patterns. Those in `own` and `lingering` each have a size, which is found with the fit.
    """

    residuals: Callable[[Floats], Floats]  # Observed minus modelled.
    parameters: int
    days: list[slice]
    own: Floats  # Patterns by points: variances that no other point shares.
    lingering: list[Floats]  # For each day, a covariance of its points.
    fixed: list[Floats]  # Another, whose size is taken as known.


@dataclass(frozen=True)
class Solution:
    parameters: Floats
    residuals: Floats
    slopes: Floats  # Of the modelled values, points by parameters.
    weighted: Floats  # The slopes times the inverse of the scatter's covariance.
    weights: Floats  # Near 1 for a usual point, and near 0 for a wild one.
    sizes: Floats  # The variances of the own patterns, and of the lingering one.
    dof: float = 1
    converged: bool = False

    @property
    def covariance(self) -> Floats:
        return np.linalg.inv(self.slopes.T @ self.weighted + np.eye(len(self.parameters)))

    @property
    def influence(self) -> Floats:
        """How the parameters move with each observation."""
        return self.covariance @ self.weighted.T

    @property
    def step(self) -> Floats:
        """Gauss and Newton's."""
        return self.covariance @ (self.weighted.T @ self.residuals - self.parameters)


def _inverses(problem: Problem, sizes: Floats, weights: Floats) -> list[Floats]:
    own = sizes[:-1] @ problem.own / weights
    parts = zip(problem.days, problem.lingering, problem.fixed, strict=True)
    return [np.linalg.inv(np.diag(own[day]) + sizes[-1] * lingering + fixed) for day, lingering, fixed in parts]


def _bounded(step: Floats) -> Floats:
    return step / max(1, np.abs(step).max() / 2)


def solve(problem: Problem) -> Solution:
    """The most probable parameters. The scatter's sizes and the points' weights are found in turns with them."""
    count, parameters = problem.own.shape[1], np.zeros(problem.parameters)
    blank = np.zeros((count, problem.parameters))
    start = Solution(parameters, np.zeros(count), blank, blank, np.ones(count), np.ones(len(problem.own) + 1))
    found = _from(problem, start, 0.02)
    # Weights that follow the residuals overstate what the points tell: Student's t holds only this much.
    inverses = _inverses(problem, found.sizes, found.weights * (TAIL_DOF + 1) / (TAIL_DOF + 3))
    return replace(found, weighted=_times(inverses, problem.days, found.slopes))


def _from(problem: Problem, found: Solution, tolerance: float) -> Solution:
    """Until the next step is under `tolerance` standard uncertainties."""
    parameters = found.parameters
    for number in range(_MOST_ROUNDS):
        residuals = problem.residuals(parameters)
        found = replace(
            found, parameters=parameters, residuals=residuals, slopes=_slopes(problem, parameters, residuals)
        )
        for _ in range(3):  # These cost no simulation.
            found = _rescattered(problem, found)
        if (np.abs(found.step) < tolerance * np.sqrt(np.diag(found.covariance))).all():
            return replace(found, converged=True)
        parameters = parameters + _bounded(found.step) / (1 + number // 10)
    return replace(found, converged=False)


def _rescattered(problem: Problem, it: Solution) -> Solution:
    """One round of restricted likelihood: each size moves by what its pattern explains over what it should."""
    inverses = _inverses(problem, it.sizes, it.weights)
    it = replace(it, weighted=_times(inverses, problem.days, it.slopes))
    pulls, covariance = _times(inverses, problem.days, it.residuals - it.slopes @ it.step), it.covariance
    diagonals, lingers, could_linger = [], 0.0, 0.0
    for day, inverse, lingering in zip(problem.days, inverses, problem.lingering, strict=True):
        precision = inverse - it.weighted[day] @ covariance @ it.weighted[day].T  # What the parameters leave of it.
        diagonals.append(np.diag(precision))
        lingers += pulls[day] @ lingering @ pulls[day]
        could_linger += (lingering * precision).sum()
    alone, patterns = np.concatenate(diagonals), problem.own / it.weights
    explained = it.sizes**2 * np.append(patterns @ pulls**2, lingers)
    dofs = it.sizes * np.append(patterns @ alone, could_linger)
    own = it.sizes[:-1] @ patterns
    squares = (own * pulls**2 + 1 - own * alone) / it.weights  # Of each point's own error, over its usual size.
    return replace(
        it,
        weights=(TAIL_DOF + 1) / (TAIL_DOF + squares),
        sizes=np.maximum((explained + _PRIOR_WEIGHT) / (dofs + _PRIOR_WEIGHT), _LEAST_SIZE),
        dof=float(dofs[-1] + len(problem.days) + _PRIOR_WEIGHT),
    )


def _slopes(problem: Problem, parameters: Floats, residuals: Floats) -> Floats:
    steps = 1e-5 * np.eye(problem.parameters)
    return np.column_stack([(residuals - problem.residuals(parameters + step)) / 1e-5 for step in steps])


def _times(inverses: list[Floats], days: list[slice], columns: Floats) -> Floats:
    return np.concatenate([inverse @ columns[day] for inverse, day in zip(inverses, days, strict=True)])


def without(problem: Problem, whole: Solution, held_out: np.ndarray) -> Floats:
    """The parameters that the other points give. `held_out` marks whole days. `whole` is only where it starts."""
    kept = [at for at, day in enumerate(problem.days) if not held_out[day.start]]
    ends = np.cumsum([0, *(problem.days[at].stop - problem.days[at].start for at in kept)]).tolist()
    rest = Problem(
        residuals=lambda parameters: problem.residuals(parameters)[~held_out],
        parameters=problem.parameters,
        days=[slice(*it) for it in pairwise(ends)],
        own=problem.own[:, ~held_out],
        lingering=[problem.lingering[at] for at in kept],
        fixed=[problem.fixed[at] for at in kept],
    )
    return _from(rest, replace(whole, weights=whole.weights[~held_out]), 0.1).parameters
