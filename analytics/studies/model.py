"""One model of all of a study's runs, on the mean fluid temperature, with ΔT = Tm − Ta:

    q + a5·dTm/dt = optics[collector] − losses[collector] + Σ (gain[level]·K·G − loss[level]·ΔT) + errors + day

docs/methods.md lists the terms and their priors.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from ...schemas.assumptions import MODIFIER_BEND_U, REPRODUCIBILITY, loss_reproducibility
from ...schemas.channels import FLOW_CHANNELS
from ...schemas.priors import Prior
from ..array_types import Floats
from ..statistics.mixed_model import MixedFit, MixedModel, fit_mixed
from .design import COLLECTOR, Design, Pair
from .observations import Observations, StudyRun
from .shared_errors import Balance, Source, error_columns

_SKY_K = 12  # Wind also cools a cover that is at the air's temperature inside, as if it were this much warmer.
_DAILY_SKY_K = 1.0
_HAND_SET_FLOW_U = 0.01  # What is expected of a flow that is set anew for each run and not logged.
_NOISE_W_M2 = 10
_UNSTEADY_W_M2 = 20  # An observation whose irradiance lies this far off its neighbours' has half the weight.
_ROBUST_DOF = 4
_FREE = 1.0  # A prior on an efficiency that holds it to nothing.
_LEVEL_LOSS_U = {True: 0.4, False: 0.1}  # Of a1, where the inlet temperature varies enough to show it, and where not.
_SLOPE_SPAN_K = 15
_INTERACTION_RISK = 0.05  # Of finding one in a study that has none.
_OPTICAL = ("eta0", "b0", "bend", "kd", "high_sun", "gain", "pair")


class Term(NamedTuple):
    name: str
    owner: tuple[str, ...]  # The axis or the pair of axes that it belongs to, or the source of an error.
    prior: float
    prior_u: float
    values: Floats


@dataclass(frozen=True)
class StudyModel:
    data: Observations
    design: Design
    shares_instruments: bool

    @cached_property
    def collector_runs(self) -> list[StudyRun]:
        """Return the first run of each collector."""
        return [self.data.runs[index] for index in np.unique(self.design.run_codes[:, 0], return_index=True)[1]]

    @cached_property
    def priors(self) -> list[dict[str, Prior]]:
        """Return each collector's priors, on the study's area."""
        firsts = np.unique(self.design.run_codes[:, 0], return_index=True)[1]
        return [
            {
                name: prior.times(self.data.area_scales[index]) if name.startswith("a") else prior
                for name, prior in self.data.runs[index].rig.priors.items()
            }
            for index in firsts
        ]

    @cached_property
    def cell(self) -> np.ndarray:
        return self.data.of_runs(self.design.run_cells)

    @cached_property
    def collector(self) -> np.ndarray:
        return self.data.of_runs(self.design.run_codes[:, 0])

    @cached_property
    def weather(self) -> dict[str, Floats]:
        """Return the observations' conditions. Wind, long-wave irradiance and `warm_air_k` are from their means."""
        data = self.data
        weather = {name: data[name] for name in ("irradiance", "diffuse", "slant", "bend", "high_sun")}
        for name, column in (("wind", "wind_m_s"), ("longwave", "net_longwave"), ("warm_air_k", "t_amb_c")):
            known = np.isfinite(data[column])
            weather[name] = np.where(known, data[column] - (data[column][known].mean() if known.any() else 0), 0)
        return weather

    @cached_property
    def inlet_excess_k(self) -> Floats:
        return self.data["t_in_c"] - self.data["t_amb_c"]

    @cached_property
    def shows_slope(self) -> bool:
        low, high = np.percentile(self.inlet_excess_k, [5, 95])
        return bool(high - low >= _SLOPE_SPAN_K and self.data["has_ambient"].all())

    @cached_property
    def stored_heat(self) -> Floats:
        """Return a5·dTm/dt. a5 is held at its prior, because on a tank the fluid warms in step with the gain."""
        return np.array([priors["a5"].value for priors in self.priors])[self.collector] * self.data["warming_k_s"]

    def terms(self, cell: np.ndarray, weather: Mapping[str, Floats], excess_k: Floats) -> list[Term]:
        """Return the terms of the steady gain, for rows that each have a cell, a weather and a Tm − Ta."""
        design, terms = self.design, []
        collector = design.cell_codes[cell, 0]
        for code, (run, priors) in enumerate(zip(self.collector_runs, self.priors, strict=True)):
            terms += [
                Term(name, (COLLECTOR, run.collector), prior, prior_u, values * (collector == code))
                for name, prior, prior_u, values in _collector_terms(run, priors, weather, excess_k)
                if prior or prior_u
            ]
        b0 = np.array([priors["b0"].value for priors in self.priors])[collector]
        transmitted = weather["irradiance"] - b0 * weather["slant"]
        loss_u = _LEVEL_LOSS_U[self.shows_slope] * float(np.mean([priors["a1"].value for priors in self.priors]))
        for axis in list(design.axes)[1:]:
            for at_level in design.indicators(axis)[cell].T:
                terms.append(Term("gain", (axis,), 0, _FREE, transmitted * at_level))
                terms.append(Term("loss", (axis,), 0, loss_u, -excess_k * at_level))
        for pair in design.interactions:
            terms += [Term("pair", pair, 0, _FREE, transmitted * at) for at in design.pair_indicators(pair)[cell].T]
        return terms

    def observed_terms(self, warmer_k: float = 0) -> list[Term]:
        return self.terms(self.cell, self.weather, self.data["t_mean_c"] - self.data["t_amb_c"] + warmer_k)


def _collector_terms(
    run: StudyRun, priors: Mapping[str, Prior], weather: Mapping[str, Floats], excess_k: Floats
) -> list[tuple[str, float, float, Floats]]:
    """Return name, prior, its standard uncertainty and the regressor, for each term of one collector."""
    collector, irradiance, a1 = run.rig.campaign.collector, weather["irradiance"], priors["a1"].value
    usual_eta0, nothing = 0.7, Prior(value=0, u=0)

    def stated(name: str, values: Floats, scale: float = 1) -> tuple[str, float, float, Floats]:
        prior = priors.get(name, nothing)
        return name, prior.value * scale, max(prior.standard_u * scale, 1e-9) if name in priors else 0, values

    return [
        ("eta0", usual_eta0, _FREE, irradiance),
        stated("b0", -weather["slant"], usual_eta0),
        ("bend", 0, 0.3 if run.rig.modifier_tables else MODIFIER_BEND_U, weather["bend"]),
        ("kd", (priors["kd"].value - 1) * usual_eta0, priors["kd"].standard_u + 1e-9, weather["diffuse"]),
        # One pyranometer follows the light on a curved collector only roughly as the sun climbs.
        ("high_sun", 0, 0 if collector.flat else 0.5 if run.rig.incident == "plane" else 0.05, weather["high_sun"]),
        stated("a1", -excess_k),
        stated("a2", -excess_k * np.abs(excess_k)),
        stated("a3", -weather["wind"] * (excess_k + _SKY_K)),
        stated("a4", weather["longwave"]),
        stated("a6", -weather["wind"] * irradiance),
        ("sky", 2.5 * a1, 2.5 * a1, -np.ones(len(excess_k))),
        # Radiation grows with the absolute temperature, and a clear sky is less cold over warm air.
        ("warm_loss", 0.003 * a1, 0.002 * a1, -weather["warm_air_k"] * excess_k),
        ("warm_sky", 0, 0.04 * a1, weather["warm_air_k"]),
    ]


def matrix_of(terms: list[Term]) -> Floats:
    return np.column_stack([term.values for term in terms])


@dataclass(frozen=True)
class StudyFit:
    """The coefficients are those of the model's terms, and then those of `errors`."""

    model: StudyModel
    mixed: MixedFit
    terms: list[Term]
    errors: dict[Source, Floats]
    balance: Balance
    weights: Floats

    @property
    def coefficients(self) -> Floats:
        return self.mixed.coefficients[: len(self.terms)]

    @cached_property
    def day_residuals(self) -> Floats:
        """Return the observed gain minus the modelled one, with each day's own deviation left in."""
        columns = np.column_stack([matrix_of(self.terms), *self.errors.values()])
        return self.model.data["gain"] + self.model.stored_heat - columns @ self.mixed.coefficients

    @property
    def daily_scatter(self) -> float:
        """Return the root mean square of what the model leaves of each run's efficiency on each day."""
        data = self.model.data
        left = np.bincount(data.run_day, self.weights * self.day_residuals)
        light = np.bincount(data.run_day, self.weights * data["irradiance"])
        return float(np.sqrt(np.mean((left / light) ** 2)))


def fit_study(model: StudyModel) -> StudyFit:
    """Fit the model, with outliers weighed down and with the interactions that the data show."""
    data = model.data
    loss = np.array([priors["a1"].value for priors in model.priors])[model.collector]
    absorbed = 0.65 * data["irradiance"]
    steady = 1 / (1 + (data["unsteadiness"] / _UNSTEADY_W_M2) ** 2)
    fit = _fit(model, Balance(absorbed, absorbed, loss), steady, None)
    for _ in range(2):
        fit = _fit(model, _balance(fit), steady * _robust_weights(fit, steady), fit.mixed.scales)
    run_days = int(data.run_day.max()) + 1
    risk = _INTERACTION_RISK / max(len(model.design.testable_pairs(run_days)), 1)
    while pairs := fit.model.design.testable_pairs(run_days):
        widened = {pair: replace(fit.model, design=fit.model.design.with_interaction(pair)) for pair in pairs}
        fits = {pair: _fit(wider, fit.balance, fit.weights, fit.mixed.scales) for pair, wider in widened.items()}
        chances = {pair: _chance_of_interaction(fits[pair], pair) for pair in pairs}
        best = min(pairs, key=chances.__getitem__)
        if chances[best] > risk:
            break
        fit = fits[best]
    return fit


def _fit(model: StudyModel, balance: Balance, weights: Floats, start_scales: Floats | None) -> StudyFit:
    data, terms = model.data, model.observed_terms()
    errors = error_columns(data, balance, model.shares_instruments)
    random = _random_columns(model, balance)
    mixed = MixedModel(
        observed=data["gain"] + model.stored_heat,
        fixed=np.column_stack([matrix_of(terms), *errors.values()]),
        prior=np.array([term.prior for term in terms] + [0.0] * len(errors)),
        prior_u=np.array([term.prior_u for term in terms] + [1.0] * len(errors)),
        random=random,
        component=np.minimum(np.arange(random.shape[1]), 3),
        block=data.day,
        weights=weights,
        expected_noise=_NOISE_W_M2,
    )
    return StudyFit(model, fit_mixed(mixed, start_scales), terms, errors, balance, weights)


def sets_flow_by_hand(run: StudyRun) -> bool:
    config = run.rig.campaign.config
    return not config.heats_tank and any(
        name in FLOW_CHANNELS for source in config.sources for name in source.constants
    )


def _random_columns(model: StudyModel, balance: Balance) -> Floats:
    """Return the expected deviations of a day in absorbed power, heat loss and sky, and then of each of its runs."""
    data, runs = model.data, model.data.runs
    optics = data.of_runs([run.rig.campaign.assumed("reproducibility", REPRODUCIBILITY) for run in runs])
    usual_loss = data.run_means(balance.loss_w_m2_k)
    loss = data.of_runs(
        [
            run.rig.campaign.assumed("loss_reproducibility", loss_reproducibility(a1)) * a1
            for run, a1 in zip(runs, usual_loss, strict=True)
        ]
    )
    # A measured wind explains about half of that.
    loss = loss * np.where(np.isnan(data["wind_m_s"]), 1, 0.5)
    sky_k = np.where(data["has_ambient"] > 0, _DAILY_SKY_K, 5)
    setting = data.of_runs([_HAND_SET_FLOW_U if sets_flow_by_hand(run) else REPRODUCIBILITY for run in runs])
    first_of_day = np.minimum.reduceat(data.run_day, np.flatnonzero(np.diff(data.day, prepend=-1)))
    position = data.run_day - first_of_day[data.day]
    of_runs = np.eye(position.max() + 1)[position] * (setting * balance.gain)[:, None]
    excess_k = data["t_mean_c"] - data["t_amb_c"]
    return np.column_stack([optics * balance.absorbed, loss * excess_k, sky_k * balance.loss_w_m2_k, of_runs])


def _balance(fit: StudyFit) -> Balance:
    columns, is_optical = matrix_of(fit.terms), np.array([term.name in _OPTICAL for term in fit.terms])
    gain = columns @ fit.coefficients
    loss = gain - matrix_of(fit.model.observed_terms(warmer_k=1)) @ fit.coefficients
    collector = fit.model.collector
    usual_loss = np.maximum(np.bincount(collector, loss) / np.bincount(collector), 0.1)
    return Balance(gain, columns @ (fit.coefficients * is_optical), usual_loss[collector])


def _robust_weights(fit: StudyFit, steady: Floats) -> Floats:
    """Return the weights of Student's t, with a scale of its own for each collector that has the rows for one."""
    sizes, collector = np.abs(fit.mixed.residuals) * np.sqrt(steady), fit.model.collector
    overall = max(1.48 * float(np.median(sizes)), 0.2 * _NOISE_W_M2)
    scale = np.full(len(sizes), overall)
    for code in np.flatnonzero(np.bincount(collector) >= 30):
        scale[collector == code] = max(1.48 * float(np.median(sizes[collector == code])), 0.5 * overall)
    return (_ROBUST_DOF + 1) / (_ROBUST_DOF + (sizes / scale) ** 2) * (overall / scale) ** 2


def _chance_of_interaction(fit: StudyFit, pair: Pair) -> float:
    """Return the p-value of Wald's F test that a pair's terms are all zero."""
    own = np.flatnonzero([term.name == "pair" and term.owner == pair for term in fit.terms])
    values, covariance = fit.mixed.coefficients[own], fit.mixed.covariance[np.ix_(own, own)]
    unit_vectors = np.eye(len(fit.mixed.coefficients))[own]
    dof = min(2 * np.diag(covariance) ** 2 / [fit.mixed.variance_of_variance(vector) for vector in unit_vectors])
    return float(scipy.special.fdtrc(len(own), dof, values @ np.linalg.solve(covariance, values) / len(own)))
