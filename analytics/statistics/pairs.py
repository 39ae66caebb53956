"""Each of some estimates minus each of others, all at once. An instrument that both name cancels."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from ..array_types import Floats
from .error_propagation import EXACT_DOF, Estimate


class PairDifferences(NamedTuple):
    """A row for each minuend and a column for each subtrahend. The variance is NaN where neither has one."""

    value: Floats
    variance: Floats
    welch_sum: Floats  # The sum over scatters of variance² / degrees of freedom (Welch and Satterthwaite).

    def u_and_half_width(self) -> tuple[Floats, Floats]:
        """Return the standard uncertainty, and half the 95 % interval."""
        with np.errstate(divide="ignore", invalid="ignore"):
            dof = np.fmin(self.variance**2 / self.welch_sum, EXACT_DOF)
        u = np.sqrt(self.variance)
        return u, u * scipy.special.stdtrit(dof, 0.975)


class _Side:
    """Single values, as arrays."""

    def __init__(self, estimates: Sequence[Estimate]) -> None:
        scatters = [
            [(part.covariance.item(), part.dof) for part in estimate.scatters.values()] for estimate in estimates
        ]
        self.value = np.array([estimate.value for estimate in estimates])
        self.is_known = np.array([bool(estimate.shifts or estimate.scatters) for estimate in estimates])
        self.scatter = np.array([sum(variance for variance, _ in parts) for parts in scatters], float)
        self.welch_sum = np.array([sum(variance**2 / dof for variance, dof in parts) for parts in scatters], float)
        self.has_one_scatter = np.array([len(parts) == 1 for parts in scatters])
        self.shifts: dict[str, dict[int, float]] = defaultdict(dict)
        self.squares = np.zeros(len(estimates))
        for index, estimate in enumerate(estimates):
            for source in sorted(estimate.shifts):  # In one order everywhere, so that what is the same cancels exactly.
                self.shifts[source][index] = shift = estimate.shifts[source].item()
                self.squares[index] += shift * shift


def pair_differences(
    firsts: Sequence[Estimate], seconds: Sequence[Estimate], correlation: Floats | None = None
) -> PairDifferences:
    """Subtract each of the second estimates from each of the first.

    `correlation` is that of each pair's two scatters, and NaN where they have nothing to do with each other.
    """
    first, second = _Side(firsts), _Side(seconds)
    shared = np.zeros((len(firsts), len(seconds)))
    for source in sorted(first.shifts.keys() & second.shifts.keys()):
        first_shifts, second_shifts = first.shifts[source], second.shifts[source]
        shared[np.ix_(list(first_shifts), list(second_shifts))] += np.outer(
            list(first_shifts.values()), list(second_shifts.values())
        )
    scatter, welch_sum = np.add.outer(first.scatter, second.scatter), np.add.outer(first.welch_sum, second.welch_sum)
    if correlation is not None:
        is_paired = np.outer(first.has_one_scatter, second.has_one_scatter) & ~np.isnan(correlation) & (scatter > 0)
        left = scatter - 2 * correlation * np.sqrt(np.outer(first.scatter, second.scatter))
        welch_sum = np.where(is_paired, welch_sum * (left / np.where(is_paired, scatter, 1)) ** 2, welch_sum)
        scatter = np.where(is_paired, left, scatter)
    variance = np.maximum(np.add.outer(first.squares, second.squares) - 2 * shared, 0) + scatter
    is_known = np.logical_or.outer(first.is_known, second.is_known)
    return PairDifferences(
        np.subtract.outer(first.value, second.value), np.where(is_known, variance, np.nan), welch_sum
    )
