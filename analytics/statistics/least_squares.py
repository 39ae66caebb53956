"""Least squares, with a covariance that allows for autocorrelated scatter."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from ..array_types import Floats

MANY_DAYS = 30
_CORRELATIONS = np.linspace(0, 0.96, 17)
_FEWEST_CORRELATION_TIMES = 4


@dataclass(frozen=True)
class Regression:
    coefficients: Floats
    covariance: Floats
    dof: float
    residuals: Floats
    leverages: Floats | float = 0
    autocorrelation: float | None = None


def solve(design: Floats, observed: Floats) -> Floats:
    scale = _scale(design)
    return scipy.linalg.lstsq(design / scale, observed, lapack_driver="gelsy", check_finite=False)[0] / scale  # pyright: ignore


def _scale(design: Floats) -> Floats:
    lengths = np.sqrt(np.einsum("ij,ij->j", design, design))
    return np.where(lengths > 0, lengths, 1)


def _gram(design: Floats) -> Floats:
    scaled = design / _scale(design)
    return scaled.T @ scaled


def is_determined(design: Floats) -> bool:
    """Tell whether the data can tell all the terms apart."""
    return len(design) > design.shape[1] and bool(np.linalg.eigvalsh(_gram(design))[0] > 1e-10)


def term_correlations(design: Floats) -> Floats:
    """Return how the coefficients' errors go together, from the design alone."""
    inverse = np.linalg.inv(_gram(design))
    return inverse / np.sqrt(np.outer(np.diag(inverse), np.diag(inverse)))


def regress(design: Floats, observed: Floats, seconds: Floats | None = None, days: Floats | None = None) -> Regression:
    """Fit by ordinary least squares. Given the points' times, in order, the covariance allows for autocorrelation."""
    count, terms = design.shape
    coefficients, scale = solve(design, observed), _scale(design)
    residuals = observed - design @ coefficients
    inverse = np.linalg.inv(_gram(design)) / np.outer(scale, scale)
    influence = design @ inverse  # Row i: how the coefficients move with observation i.
    leverages = np.einsum("ij,ij->i", influence, design)
    dof = count - terms
    covariance = inverse * (residuals @ residuals) / max(dof, 1)
    correlation = None
    if seconds is not None and days is not None and residuals @ residuals > 1e-20 * (observed @ observed):
        starts = np.flatnonzero(np.diff(days, prepend=np.nan))
        if len(starts) >= MANY_DAYS and count >= 3 * len(starts):
            # With many days, take each as one independent observation, whatever goes on within it.
            by_day = np.add.reduceat(influence * residuals[:, None], starts)
            covariance = by_day.T @ by_day * len(starts) / (len(starts) - terms)
            dof = len(starts) - 1
            correlation = float(residuals[1:] @ residuals[:-1] / (residuals @ residuals))
        elif count - terms >= 4 and (
            correlated := _autocorrelated_covariance(design / scale, residuals, influence, seconds)
        ):
            covariance, dof, correlation = correlated
    return Regression(coefficients, covariance, dof, residuals, leverages, correlation)


def _autocorrelated_covariance(
    design: Floats, residuals: Floats, influence: Floats, seconds: Floats
) -> tuple[Floats, float, float] | None:
    """Return the covariance, degrees of freedom and ρ of scatter that is correlated as ρ^(Δt/step).

    ρ is weighed by its restricted likelihood, as it is never well known.
    """
    intervals, dof = np.diff(seconds), len(design) - design.shape[1]
    if intervals.min() <= 0:
        return None
    # A record shows only what dies away well within it. What lasts longer is the difference between two tests.
    steps = intervals / np.median(intervals)
    correlations = _CORRELATIONS[_CORRELATIONS ** (steps.sum() / _FEWEST_CORRELATION_TIMES) <= 1 / math.e]
    links = correlations[:, None] ** steps
    both, innovations = np.column_stack([design, residuals]), 1 - links**2
    white = np.empty((len(links), *both.shape))
    white[:, 0], white[:, 1:] = both[0], (both[1:] - links[:, :, None] * both[:-1]) / np.sqrt(innovations)[:, :, None]
    diagonals = np.diagonal(np.linalg.qr(white, "r"), axis1=1, axis2=2) ** 2
    variances, log_residuals = diagonals[:, -1] / dof, np.array([math.log(square) for square in diagonals[:, -1]])
    likelihoods = -(np.log(innovations).sum(axis=1) + np.log(diagonals[:, :-1]).sum(axis=1) + dof * log_residuals) / 2
    evidence = likelihoods - likelihoods[0]
    if evidence.max() < 0.5:  # Independent scatter explains the residuals as well.
        return None
    carried = np.zeros((len(links), design.shape[1]))
    crossed = np.zeros((len(design), len(links), design.shape[1]))
    for index in range(1, len(design)):
        crossed[index] = carried = links[:, index - 1, None] * (carried + influence[index - 1])
    lagged = np.einsum("ni,nrj->rij", influence, crossed)
    covariances = (influence.T @ influence + lagged + lagged.transpose(0, 2, 1)) * variances[:, None, None]
    weights = np.exp(evidence - evidence.max())
    weights /= weights.sum()
    # Average the logarithm of the size; its spread costs degrees of freedom (Satterthwaite).
    sizes = np.log(np.einsum("rii->ri", covariances)).mean(axis=1)
    size = weights @ sizes
    covariance = np.einsum("r,rij->ij", weights * np.exp(size - sizes), covariances)
    dof = max(1 / (1 / dof + weights @ (sizes - size) ** 2 / 2), _FEWEST_CORRELATION_TIMES)
    return covariance, dof, float(weights @ correlations)


def outliers(fit: Regression) -> np.ndarray:
    """Return the points whose deleted residual would be this large by chance in under 5 % of tests (Bonferroni)."""
    count, total = len(fit.residuals), fit.residuals @ fit.residuals
    dof = count - len(fit.coefficients) - 1
    if dof < 2 or total < 1e-20 * count:
        return np.zeros(count, bool)
    squares = fit.residuals**2 / np.maximum(1 - fit.leverages, 1e-12)
    return squares * dof > scipy.special.stdtrit(dof, 1 - 0.025 / count) ** 2 * (total - squares)
