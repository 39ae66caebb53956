"""Values with all that is known of their errors, and arithmetic that carries those along (GUM 5 and G.4)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy  # It loads a submodule on first use. `special` takes 0.23 s, which a run without a fit is spared.

from ...schemas.intervals import Interval
from ..array_types import Floats

Values = dict[str, float]
EXACT_DOF = 1e9  # Of an error that rests on no scatter.


class Scatter(NamedTuple):
    covariance: Floats
    dof: float


@dataclass(frozen=True)
class Estimate:
    """`shifts` holds how far each instrument, one standard uncertainty high, moves each value.

    `scatters` has an entry for each fit that the values rest on. With neither, the uncertainty is unknown,
    as it is for a published figure.
    """

    values: Values
    shifts: dict[str, Floats] = field(default_factory=dict)
    scatters: dict[str, Scatter] = field(default_factory=dict)

    @property
    def value(self) -> float:
        """Return the first value, which is often the only one."""
        return next(iter(self.values.values()))

    @cached_property
    def covariance(self) -> Floats:
        parts = [shift[:, None] * shift for shift in self.shifts.values()]
        parts += [scatter.covariance for scatter in self.scatters.values()]
        return sum(parts, np.zeros((len(self.values), len(self.values))))

    def u(self, name: str | None = None) -> float | None:
        """Return the standard uncertainty of a value; by default of the first."""
        if not self.shifts and not self.scatters:
            return None
        index = self._position(name)
        return math.sqrt(max(self.covariance[index, index], 0))

    def interval(self, name: str | None = None) -> Interval:
        index, u = self._position(name), self.u(name)
        value = list(self.values.values())[index]
        if u is None:
            return Interval(value)
        welch_sum = sum(scatter.covariance[index, index] ** 2 / scatter.dof for scatter in self.scatters.values())
        half = u * float(
            scipy.special.stdtrit(min((u**2) ** 2 / welch_sum, EXACT_DOF) if welch_sum else EXACT_DOF, 0.975)
        )
        return Interval(value, u, value - half, value + half)

    def map(self, function: Callable[[Values], Values]) -> "Estimate":
        """Compute other values from these, and propagate the errors to first order."""
        result, columns = function(self.values), []
        for (name, value), variance in zip(self.values.items(), self.covariance.diagonal().tolist(), strict=True):
            if not variance:
                columns.append([0.0] * len(result))
                continue
            step = 1e-6 * max(abs(value), 1e-3)
            above = function(self.values | {name: value + step})
            below = function(self.values | {name: value - step})
            columns.append([(above[key] - below[key]) / (2 * step) for key in result])
        return self.along(result, np.array(columns).T)

    def single(self, function: Callable[[Values], float]) -> "Estimate":
        """Compute one value from these, as `map` does."""
        return self.map(lambda values: {"value": function(values)})

    def along(self, result: Values, slopes: Floats) -> "Estimate":
        """Propagate the errors to new values, given those and their derivatives by the old."""
        return Estimate(
            {name: float(value) for name, value in result.items()},
            {source: slopes @ shift for source, shift in self.shifts.items()},
            {
                fit: Scatter(slopes @ scatter.covariance @ slopes.T, scatter.dof)
                for fit, scatter in self.scatters.items()
            },
        )

    def assuming(self, name: str, value: float, errors: dict[str, float]) -> "Estimate":
        """Add one more value, with how far each of its sources moves it. What had no uncertainty gets none."""
        zeros = [0.0] * len(self.values)
        if not self.shifts and not self.scatters:
            return Estimate(self.values | {name: value})
        shifts = {
            source: np.array(
                [*(self.shifts[source].tolist() if source in self.shifts else zeros), errors.get(source, 0.0)]
            )
            for source in self.shifts | errors
        }
        scatters = {fit: _padded(scatter, 0, 1) for fit, scatter in self.scatters.items()}
        return Estimate(self.values | {name: value}, shifts, scatters)

    def _position(self, name: str | None) -> int:
        return 0 if name is None else list(self.values).index(name)


def joined(first: Estimate, second: Estimate) -> Estimate:
    """Join two estimates, with their names prefixed "a." and "b.". An instrument that both name moves both."""
    before, after = len(first.values), len(second.values)
    values = {f"a.{name}": value for name, value in first.values.items()}
    values |= {f"b.{name}": value for name, value in second.values.items()}
    shifts = {
        source: np.concatenate([first.shifts.get(source, np.zeros(before)), second.shifts.get(source, np.zeros(after))])
        for source in first.shifts | second.shifts
    }
    scatters = {f"a.{fit}": _padded(scatter, 0, after) for fit, scatter in first.scatters.items()}
    scatters |= {f"b.{fit}": _padded(scatter, before, 0) for fit, scatter in second.scatters.items()}
    return Estimate(values, shifts, scatters)


def _padded(scatter: Scatter, before: int, after: int) -> Scatter:
    """Extend a scatter to further values, which it does not move."""
    size = len(scatter.covariance)
    covariance = np.zeros((before + size + after,) * 2)
    covariance[before : before + size, before : before + size] = scatter.covariance
    return Scatter(covariance, scatter.dof)


def combined(*parts: float) -> float:
    """Return the root sum square of independent uncertainties."""
    return sum(part**2 for part in parts) ** 0.5
