"""What is believed of a collector before its test. The dynamic method leans on it where the data say nothing."""

import math
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from .base import BadKey, NotNegative, Settings
from .collectors import Collector


class Prior(Settings):
    """A value with its standard uncertainty: `u` in its own unit, or a `factor` for what cannot be negative."""

    value: float
    u: NotNegative | None = None
    factor: Annotated[float, Field(ge=1, le=10)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _is_table(cls, given: Any) -> Any:
        if isinstance(given, int | float):
            raise ValueError(f"add its uncertainty, as in {{ value = {given}, factor = 1.3 }}. u = 0 fixes it.")
        return given

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.u is None) == (self.factor is None):
            raise ValueError("give either u or factor. u = 0 fixes the value.")
        if self.factor is not None and self.value <= 0:
            raise BadKey("factor", "takes a value above zero. Give u instead.")
        return self

    def at(self, uncertainties: float) -> float:
        """The value that lies so many standard uncertainties above the expected one."""
        if self.factor is None:
            return self.value + (self.u or 0) * uncertainties
        return self.value * self.factor**uncertainties

    @property
    def standard_u(self) -> float:
        return self.u or 0 if self.factor is None else self.value * math.log(self.factor)

    def times(self, scale: float) -> "Prior":
        return self.model_copy(update={"value": self.value * scale, "u": self.u and self.u * scale})

    @property
    def text(self) -> str:
        value = f"{self.value:,.0f}" if abs(self.value) >= 1000 else f"{self.value:.3g}"
        return f"{value} ± {self.u:.2g}" if self.factor is None else f"{value} within a factor {self.factor:g}"


# For each m² of absorber, as (value, u) or (value, None, factor). These are sunrig's own figures.
_GLAZED_PLATE = {
    "eta0": (0.6, 0.3),
    "b0": (0.15, 0.07),
    "kd": (0.9, 0.07),
    "a1": (5, None, 2),
    "a2": (0.015, None, 2),
    "a3": (0.1, 0.1),
    "a5": (7500, None, 1.7),
    "light_lag": (60, None, 2.5),
    "slow_share": (0.04, 0.05),
}
_TUBES = {"b0": (0, 0.2), "kd": (1, 0.15), "a1": (1.5, None, 2), "a2": (0.005, None, 2), "a3": (0.02, 0.02)}
_UNGLAZED = {"b0": (0.05, 0.07), "a1": (12, None, 2), "a3": (2, 1.5), "a4": (0.5, 0.25), "a6": (0.02, 0.02)}
_CONCENTRATOR = {
    "b0": (0.2, 0.15),
    "a1": (0.5, None, 3),
    "a2": (0.001, None, 3),
    "a3": (0.02, 0.05),
    "a5": (2000, None, 3),
}
NAMES = (*(_GLAZED_PLATE | _UNGLAZED), "eta0b")
POSITIVE = ("a1", "a5")
PER_AREA = ("a1", "a2", "a3", "a4", "a5")


def usual_priors(collector: Collector) -> dict[str, Prior]:
    found = dict(_GLAZED_PLATE)
    if not collector.flat:  # Beam and diffuse light both meet it at all angles.
        found |= {"kd": (1, 0.15), "a5": (10_000, None, 2)}
    if collector.concentrates:
        found |= _CONCENTRATOR
    elif collector.geometry == "evacuated_tube":
        found |= _TUBES | {"a5": (15_000, None, 2)}
    elif not collector.glazed:
        found |= _UNGLAZED | {"a5": (15_000, None, 2)}
    return {
        name: Prior.model_validate(dict(zip(("value", "u", "factor"), figures, strict=False)))
        for name, figures in found.items()
    }
