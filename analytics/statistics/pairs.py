"""Each of some estimates minus each of others, all at once. An instrument that both name cancels."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from ..array_types import Floats
from .error_propagation import EXACT_DOF, Estimate


class Gaps(NamedTuple):
    """A row for each minuend and a column for each subtrahend. The variance is NaN where neither has one."""

    value: Floats
    variance: Floats
    doubt: Floats  # The sum over scatters of variance² / degrees of freedom (Welch and Satterthwaite).

    def u_and_half_width(self) -> tuple[Floats, Floats]:
        """The standard uncertainty, and half the 95 % interval."""
        with np.errstate(divide="ignore", invalid="ignore"):
            dof = np.fmin(self.variance**2 / self.doubt, EXACT_DOF)
        u = np.sqrt(self.variance)
        return u, u * scipy.special.stdtrit(dof, 0.975)


class _Side:
    """Single values, as arrays."""

    def __init__(self, estimates: Sequence[Estimate]) -> None:
        scatters = [[(part.covariance.item(), part.dof) for part in it.scatters.values()] for it in estimates]
        self.value = np.array([it.value for it in estimates])
        self.is_known = np.array([bool(it.shifts or it.scatters) for it in estimates])
        self.scatter = np.array([sum(variance for variance, _ in own) for own in scatters], float)
        self.doubt = np.array([sum(variance**2 / dof for variance, dof in own) for own in scatters], float)
        self.has_one_scatter = np.array([len(own) == 1 for own in scatters])
        self.shifts: dict[str, dict[int, float]] = defaultdict(dict)
        self.squares = np.zeros(len(estimates))
        for at, it in enumerate(estimates):
            for source in sorted(it.shifts):  # In one order everywhere, so that what is the same cancels exactly.
                self.shifts[source][at] = shift = it.shifts[source].item()
                self.squares[at] += shift * shift


def gaps_between(firsts: Sequence[Estimate], seconds: Sequence[Estimate], correlation: Floats | None = None) -> Gaps:
    """`correlation` is that of each pair's two scatters, and NaN where they have nothing to do with each other."""
    a, b = _Side(firsts), _Side(seconds)
    shared = np.zeros((len(firsts), len(seconds)))
    for source in sorted(a.shifts.keys() & b.shifts.keys()):
        mine, theirs = a.shifts[source], b.shifts[source]
        shared[np.ix_(list(mine), list(theirs))] += np.outer(list(mine.values()), list(theirs.values()))
    scatter, doubt = np.add.outer(a.scatter, b.scatter), np.add.outer(a.doubt, b.doubt)
    if correlation is not None:
        is_paired = np.outer(a.has_one_scatter, b.has_one_scatter) & ~np.isnan(correlation) & (scatter > 0)
        left = scatter - 2 * correlation * np.sqrt(np.outer(a.scatter, b.scatter))
        doubt = np.where(is_paired, doubt * (left / np.where(is_paired, scatter, 1)) ** 2, doubt)
        scatter = np.where(is_paired, left, scatter)
    variance = np.maximum(np.add.outer(a.squares, b.squares) - 2 * shared, 0) + scatter
    is_known = np.logical_or.outer(a.is_known, b.is_known)
    return Gaps(np.subtract.outer(a.value, b.value), np.where(is_known, variance, np.nan), doubt)
