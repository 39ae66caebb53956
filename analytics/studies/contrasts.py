"""Efficiencies on the inlet basis under a study's mean conditions, and the uncertainty of their differences."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from ...schemas.channels import FLOW_CHANNELS
from ..array_types import Flags, Floats
from .design import COLLECTOR
from .model import StudyFit, matrix_of
from .shared_errors import THERMOMETERS

SEASON_U = 0.009  # Of the absorbed power: what the season changes beyond the measured weather.
_SEASON_DAYS = 90  # The time over which that change loses its correlation.
_YEAR_DAYS = 365.25
_READING_DELAY_S = 30  # Between the readings of inlet and outlet. On a warming tank it acts like an offset.
_OFFSET_DRIFT = 0.25  # The share of a thermometer's error that no fit removes, as it varies with the temperature.


@dataclass(frozen=True)
class Contrast:
    """A weighted sum of the cells' efficiencies. `budget` holds the variance from each kind of source."""

    value: float
    budget: dict[str, float]
    dof: float
    per_heat_capacity: Floats  # For each collector, the change if its a5 were higher by 1 J/(m² K).

    @property
    def u(self) -> float:
        return sum(self.budget.values()) ** 0.5

    def quantile(self, probability: float) -> float:
        return float(scipy.special.stdtrit(self.dof, probability)) * self.u

    @property
    def interval(self) -> tuple[float, float]:
        return self.value - self.quantile(0.975), self.value + self.quantile(0.975)

    @property
    def is_significant(self) -> bool:
        return abs(self.value) > self.quantile(0.975)


@dataclass(frozen=True)
class CellValues:
    """A quantity for each cell, with its derivatives by the coefficients of the model's terms."""

    values: Floats
    gradients: Floats


@dataclass(frozen=True)
class Predictions:
    fit: StudyFit

    @cached_property
    def excess_k(self) -> float:
        """Return the study's mean inlet temperature above the air."""
        return float(self.fit.model.inlet_excess_k.mean())

    @cached_property
    def weather(self) -> dict[str, Floats]:
        """Return each cell's weather: the study's mean, but the light only of collectors that take the same."""
        model = self.fit.model
        kinds = [run.light_kind for run in model.collector_runs]
        kind = np.array([kinds.index(own) for own in kinds])
        of_row, of_cell = kind[model.collector], kind[model.design.cell_codes[:, 0]]
        counts = np.maximum(np.bincount(of_row), 1)
        weather: dict[str, Floats] = {
            name: (np.bincount(of_row, values) / counts)[of_cell] for name, values in model.weather.items()
        }
        weather.update(dict.fromkeys(("wind", "longwave", "warm_air_k"), np.zeros(len(of_cell))))
        return weather

    @cached_property
    def capacity_rates(self) -> Floats:
        """Return each cell's ṁ·cp/A, which is infinite without a flow.

        The fluid follows all factors. The flow follows only those that set it, so that a level is not credited with a
        flow that it had by chance.
        """
        data, design = self.fit.model.data, self.fit.model.design
        flow, rate = np.log(data.run_means(data["flow"])), np.log(data.run_means(data["capacity_rate"]))
        known = np.isfinite(flow + rate)
        if not known.any():
            return np.full(len(design.cell_codes), np.inf)
        cells = design.run_cells[known]

        def fitted(values: Floats, axes: list[str]) -> Floats:
            matrix, mean = design.matrix(axes), values[known].mean()
            return mean + matrix @ np.linalg.lstsq(matrix[cells], values[known] - mean, rcond=1e-9)[0]

        def misfit(axes: list[str]) -> float:
            return float(np.mean((fitted(flow, axes)[cells] - flow[known]) ** 2)) + 0.02**2

        axes = list(design.axes)
        setting = [
            axis
            for axis in axes
            if axis in (COLLECTOR, *FLOW_CHANNELS) or misfit([name for name in axes if name != axis]) > 5 * misfit(axes)
        ]
        has_flow = np.isin(design.cell_codes[:, 0], design.run_codes[known, 0])
        return np.where(has_flow, np.exp(fitted(flow, setting) + fitted(rate - flow, axes)), np.inf)

    def _efficiencies(self, inlet_excess_k: float) -> CellValues:
        """Solve q = f(Tin − Ta + q/(2C)) for each cell by Newton's method. This is where F_R enters."""
        model, coefficients = self.fit.model, self.fit.coefficients
        cells, half_rise = np.arange(len(self.capacity_rates)), 0.5 / self.capacity_rates
        gain, gradients = np.zeros(len(cells)), np.zeros(0)
        for _ in range(4):
            excess_k = inlet_excess_k + gain * half_rise
            here, warmer = (matrix_of(model.terms(cells, self.weather, excess_k + step)) for step in (0, 0.01))
            damping = 1 + np.maximum((here - warmer) @ coefficients / 0.01 * half_rise, -0.5)
            gain, gradients = gain + (here @ coefficients - gain) / damping, here / damping[:, None]
        return CellValues(gain / self.weather["irradiance"], gradients / self.weather["irradiance"][:, None])

    @cached_property
    def efficiencies(self) -> CellValues:
        return self._efficiencies(self.excess_k)

    @cached_property
    def intercepts(self) -> CellValues:
        """Return F_R(τα): the efficiency with the inlet at ambient, at the study's mean angle of incidence."""
        return self._efficiencies(0)

    @cached_property
    def losses(self) -> CellValues:
        """Return F_R·U_L in W/(m² K), as the slope from ambient to the study's warm end."""
        warm_k = max(float(np.percentile(self.fit.model.inlet_excess_k, 90)), 10)
        cold, warm, scale = self.intercepts, self._efficiencies(warm_k), self.weather["irradiance"] / warm_k
        return CellValues((cold.values - warm.values) * scale, (cold.gradients - warm.gradients) * scale[:, None])

    def contrast(self, weights: Floats, of: CellValues | None = None, is_of_sites: bool = False) -> Contrast:
        """Return a weighted sum over the cells, by default of their efficiencies, with all its uncertainty."""
        fit, mixed, model, cells = self.fit, self.fit.mixed, self.fit.model, of or self.efficiencies
        gradient = np.append(weights @ cells.gradients, np.zeros(len(fit.errors)))
        spread, influence = mixed.covariance @ gradient, mixed.influence @ gradient
        budget = defaultdict[str, float](float)
        for source, shift in zip(fit.errors, spread[len(fit.terms) :], strict=True):
            budget[source[0]] += shift**2
        budget["days"] = max(float(gradient @ spread) - sum(budget.values()), 1e-16)
        if is_of_sites:  # What the site does is then the effect itself.
            budget.pop("site", None)
        for source, column in fit.errors.items():
            if source[0] in THERMOMETERS and of is None:
                budget[source[0]] += (_OFFSET_DRIFT * self._offset_effect(weights, column)) ** 2
        per_a5 = np.bincount(model.collector, influence * model.data["warming_k_s"]).astype(float)
        budget["a5"] = float(np.sum((per_a5 * [priors["a5"].standard_u for priors in model.priors]) ** 2))
        drift_w_m2_s = np.nan_to_num(model.data["capacity_rate"]) * model.data["warming_k_s"]
        budget["timing"] = float(_READING_DELAY_S * influence @ drift_w_m2_s) ** 2
        season_u = np.where(model.data["has_ambient"] > 0, SEASON_U, 3 * SEASON_U)
        budget["season"] = self.season_variance(influence * season_u * fit.balance.absorbed)
        variances = {name: float(variance) for name, variance in budget.items()}
        dof = 2 * sum(variances.values()) ** 2 / max(mixed.variance_of_variance(gradient), 1e-300)
        return Contrast(float(weights @ cells.values), variances, min(max(dof, 1), 1e6), per_a5)

    def _offset_effect(self, weights: Floats, column: Floats) -> float:
        """Return what a thermometer's error would do to a contrast as far as its cells differ in ṁ·cp/A."""
        rates = self.fit.model.data["capacity_rate"]
        has_flow = np.isfinite(rates)
        if not has_flow.any():
            return 0.0
        error_k = np.mean(column[has_flow] / rates[has_flow])
        cell_rates = np.nan_to_num(self.capacity_rates, posinf=0)
        return float(error_k * weights @ (cell_rates / self.weather["irradiance"]))

    def season_variance(self, shifts: Floats) -> float:
        """Return the variance that a slow change adds, given how far it would move a result through each observation.

        What it would add in a random order of days is taken off, since the scatter between the days holds that.
        """
        dated, correlation = self._season_correlation
        if dated.sum() < 2:
            return 0.0
        of_days, count = np.bincount(self.fit.model.data.day, shifts)[dated], len(correlation)
        usual = (correlation.sum() - count) / (count * (count - 1)) if count > 3 else 1  # Fewer show no scatter.
        centred = of_days - of_days.mean()
        return max(float(centred @ correlation @ centred - (1 - usual) * centred @ centred), 0)

    @cached_property
    def _season_correlation(self) -> tuple[Flags, Floats]:
        """Return which days have a date, and the correlation between each two of those."""
        data = self.fit.model.data
        dates = np.bincount(data.day, data["date"]) / np.bincount(data.day)
        known = dates[np.isfinite(dates)]
        apart = np.abs((known[:, None] - known + _YEAR_DAYS / 2) % _YEAR_DAYS - _YEAR_DAYS / 2)
        return np.isfinite(dates), np.exp(-apart / _SEASON_DAYS)

    def run_efficiencies(self) -> tuple[Floats, Floats]:
        """Return each run's efficiency as measured, and as it would have been under the study's mean conditions."""
        data, fit = self.fit.model.data, self.fit
        irradiance = data["irradiance"]
        deviation = data.run_means(fit.weights * fit.day_residuals) / data.run_means(fit.weights * irradiance)
        measured = data.run_means(data["gain"]) / data.run_means(irradiance)
        return measured, self.efficiencies.values[fit.model.design.run_cells] + deviation
