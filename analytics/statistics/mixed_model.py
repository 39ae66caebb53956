"""A linear mixed model with priors, fitted by restricted maximum likelihood (REML).

    y = X·β + Z·b + ε,   β ~ N(prior, prior_u²),   b ~ N(0, τ²) anew in each block,   ε ~ N(0, σ²/weight)

statsmodels' MixedLM does not fit the job. It takes no priors on β, without which a test on mains water has no heat
loss, none on τ, without which two days give no interval, and no row weights or Satterthwaite degrees of freedom.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import scipy

from ..array_types import Floats, Indices

_PRIOR_DOF = 2  # The expected size of each variance counts as much as this many blocks do.
_STEP = 0.05  # For derivatives by the logarithm of a standard deviation.


@dataclass(frozen=True)
class MixedModel:
    """The rows of a block are adjacent. Each column of `random` has the expected size of its effect.

    `component` says for each of those columns which variance it has, counted from 0.
    """

    observed: Floats
    fixed: Floats
    prior: Floats
    prior_u: Floats
    random: Floats
    component: Indices
    block: Indices
    weights: Floats
    expected_noise: float


@dataclass(frozen=True)
class MixedFit:
    coefficients: Floats
    covariance: Floats
    influence: Floats  # Rows × coefficients: how each coefficient follows each observation.
    residuals: Floats  # Without the random effects.
    scales: Floats  # The standard deviation of each component and, last, of the noise, over its expected size.
    covariance_slopes: Floats  # How the covariance follows the logarithm of each scale.
    log_scale_covariance: Floats

    def variance_of_variance(self, gradient: Floats) -> float:
        """Return how uncertain the variance of gradient·β is, for Satterthwaite's degrees of freedom."""
        slopes = self.covariance_slopes @ gradient @ gradient
        return float(slopes @ self.log_scale_covariance @ slopes)


class _Likelihood:
    """The model reduced to cross products, with β measured from its prior in standard uncertainties."""

    def __init__(self, model: MixedModel) -> None:
        self.model, self.root = model, np.sqrt(model.weights)[:, None] / model.expected_noise
        self.data = np.column_stack([model.fixed * model.prior_u, model.observed - model.fixed @ model.prior])
        self.data *= self.root
        self.random = model.random * self.root
        edges = np.flatnonzero(np.diff(model.block)) + 1
        blocks = list(zip(np.split(self.random, edges), np.split(self.data, edges), strict=True))
        self.block = np.searchsorted(edges, np.arange(len(self.data)), "right")
        self.data_data = self.data.T @ self.data
        self.random_random = np.array([random.T @ random for random, _ in blocks])
        self.random_data = np.array([random.T @ data for random, data in blocks])

    def reduced(self, log_scales: Floats) -> tuple[Floats, Floats]:
        """Return the cross products once the random effects are integrated out, and each block's own matrix."""
        ratios = np.exp(2 * (log_scales[-1] - log_scales[self.model.component]))
        inner = self.random_random + np.diag(ratios)
        width = self.data.shape[1]
        explained = self.random_data.reshape(-1, width).T @ (np.linalg.inv(inner) @ self.random_data).reshape(-1, width)
        return (self.data_data - explained) * np.exp(-2 * log_scales[-1]) + np.eye(width), inner

    def cost(self, log_scales: Floats) -> float:
        """Return the negative logarithm of the restricted likelihood times the scales' priors."""
        products, inner = self.reduced(log_scales)
        diagonal = np.diag(np.linalg.cholesky(products))
        log_ratios = log_scales[self.model.component] - log_scales[-1]
        return float(
            len(self.data) * log_scales[-1]
            + np.linalg.slogdet(inner)[1].sum() / 2
            + len(inner) * log_ratios.sum()
            + np.log(diagonal[:-1]).sum()
            + diagonal[-1] ** 2 / 2
            + _PRIOR_DOF * (log_scales + np.exp(-2 * log_scales) / 2).sum()  # A scaled inverse chi-squared prior.
        )

    def covariance(self, log_scales: Floats) -> Floats:
        return np.linalg.inv(self.reduced(log_scales)[0][:-1, :-1]) * np.outer(self.model.prior_u, self.model.prior_u)

    def curvature(self, log_scales: Floats) -> Floats:
        steps, centre = np.eye(len(log_scales)) * _STEP, self.cost(log_scales)

        def along(step: Floats) -> float:
            return (self.cost(log_scales + step) + self.cost(log_scales - step) - 2 * centre) / _STEP**2

        curvature = np.diag([along(step) for step in steps])
        for i, j in combinations(range(len(steps)), 2):
            curvature[i, j] = curvature[j, i] = (along(steps[i] + steps[j]) - curvature[i, i] - curvature[j, j]) / 2
        return curvature


def fit_mixed(model: MixedModel, start_scales: Floats | None = None) -> MixedFit:
    """Fit the model. Raise numpy's LinAlgError if its equations cannot be solved."""
    likelihood, count = _Likelihood(model), int(model.component.max()) + 2
    log_scales = scipy.optimize.minimize(
        likelihood.cost,
        np.zeros(count) if start_scales is None else np.log(start_scales),
        method="L-BFGS-B",
        bounds=[(-3, 5)] * count,
        options={"eps": 1e-5, "ftol": 1e-7, "gtol": 0.01},
    ).x
    covariance, inner = likelihood.covariance(log_scales), likelihood.reduced(log_scales)[1]
    explained, remaining = np.linalg.solve(inner, likelihood.random_data), likelihood.data.copy()
    for column in range(model.random.shape[1]):
        remaining -= likelihood.random[:, column, None] * explained[likelihood.block, column]
    remaining /= likelihood.root
    precisions = likelihood.root**2 * np.exp(-2 * log_scales[-1])
    influence = (remaining[:, :-1] / model.prior_u * precisions) @ covariance
    change = (model.observed - model.fixed @ model.prior) @ influence
    slopes = [
        (likelihood.covariance(log_scales + step) - likelihood.covariance(log_scales - step)) / (2 * _STEP)
        for step in np.eye(count) * _STEP
    ]
    strengths, directions = np.linalg.eigh(likelihood.curvature(log_scales))
    return MixedFit(
        coefficients=model.prior + change,
        covariance=covariance,
        influence=influence,
        residuals=remaining[:, -1] - remaining[:, :-1] @ (change / model.prior_u),
        scales=np.exp(log_scales),
        covariance_slopes=np.array(slopes),
        log_scale_covariance=directions / np.maximum(strengths, _PRIOR_DOF) @ directions.T,
    )
