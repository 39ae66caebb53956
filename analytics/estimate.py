"""A set of parameters with all that is known of its errors, and arithmetic that carries those along."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from .regression import coverage_factor
from .types import Floats

Values = dict[str, float]


@dataclass(frozen=True)
class Estimate:
    """`shifts` holds how far each instrument, one standard uncertainty high, moves each value.

    `scatters` holds a covariance and its degrees of freedom for each fit that the values rest on.
    With neither, the uncertainty is unknown, as it is for a published figure.
    """

    values: Values
    shifts: dict[str, Floats] = field(default_factory=dict)
    scatters: dict[str, tuple[Floats, float]] = field(default_factory=dict)

    @property
    def covariance(self) -> Floats:
        parts = [np.outer(shift, shift) for shift in self.shifts.values()]
        return sum([*parts, *(part for part, _ in self.scatters.values())], np.zeros((len(self.values),) * 2))

    def u(self, at: int) -> float | None:
        """The standard uncertainty of the value at this position."""
        return math.sqrt(max(self.covariance[at, at], 0)) if self.shifts or self.scatters else None

    def interval(self, name: str) -> tuple[float | None, float | None, float | None]:
        """The standard uncertainty, and the ends of the 95 % interval."""
        at = list(self.values).index(name)
        if (u := self.u(at)) is None:
            return None, None, None
        half = u * coverage_factor(u**2, *((part[at, at], dof) for part, dof in self.scatters.values()))
        return u, self.values[name] - half, self.values[name] + half

    def map(self, function: Callable[[Values], Values]) -> "Estimate":
        """Other values computed from these, with errors propagated to first order."""
        result, columns = function(self.values), []
        for name, value in self.values.items():
            step = 1e-6 * max(abs(value), 1e-3)
            above, below = (function(self.values | {name: value + sign * step}) for sign in (1, -1))
            columns.append([(above[key] - below[key]) / (2 * step) for key in result])
        return self.along(result, np.array(columns).T)

    def along(self, result: Values, slopes: Floats) -> "Estimate":
        """The same, given the new values and their derivatives by the old."""
        return Estimate(
            {name: float(value) for name, value in result.items()},
            {source: slopes @ shift for source, shift in self.shifts.items()},
            {fit: (slopes @ part @ slopes.T, dof) for fit, (part, dof) in self.scatters.items()},
        )


def joined(first: Estimate, second: Estimate) -> Estimate:
    """Both as one, their names prefixed "a." and "b.". An instrument that both name moves them together."""
    sizes = len(first.values), len(second.values)
    values = {
        f"{side}.{name}": value for side, it in (("a", first), ("b", second)) for name, value in it.values.items()
    }
    shifts = {
        source: np.concatenate(
            [it.shifts.get(source, np.zeros(size)) for it, size in zip((first, second), sizes, strict=True)]
        )
        for source in first.shifts | second.shifts
    }
    scatters = {f"a.{fit}": (np.pad(part, (0, sizes[1])), dof) for fit, (part, dof) in first.scatters.items()}
    scatters |= {f"b.{fit}": (np.pad(part, (sizes[0], 0)), dof) for fit, (part, dof) in second.scatters.items()}
    return Estimate(values, shifts, scatters)
