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
            raise BadKey("factor", "needs a value above zero. Give u instead.")
        return self

    def at(self, uncertainties: float) -> float:
        """Return the value that lies so many standard uncertainties above the expected one."""
        if self.factor is None:
            return self.value + (self.u or 0) * uncertainties
        return self.value * self.factor**uncertainties

    @property
    def standard_u(self) -> float:
        if self.factor is None:
            return self.u or 0
        return self.value * math.log(self.factor)

    def widened(self, times: float) -> "Prior":
        if self.factor is None:
            return self.model_copy(update={"u": (self.u or 0) * times})
        return self.model_copy(update={"factor": round(min(self.factor**times, 10), 2)})

    def times(self, scale: float) -> "Prior":
        return self.model_copy(update={"value": self.value * scale, "u": self.u and self.u * scale})


NAMES = ("eta0", "b0", "kd", "a1", "a2", "a3", "a5", "light_lag", "slow_share", "a4", "a6", "eta0b")
POSITIVE = ("a1", "a5")
PER_AREA = ("a1", "a2", "a3", "a4", "a5")

_SOLID_J_KG_K, _USUAL_SOLID_SHARE = 280, 0.6


def weighed_heat_capacity(collector: Collector, fluid_j_l_k: float, area_m2: float, usual: Prior) -> Prior:
    """Return the prior of a5 on an area, from the collector's empty mass or its fluid content or both.

    The fluid counts in full. Of the empty mass, the absorber counts in full and glass and frame hardly at all. So a
    kilogram counts from about 100 J/K, in a framed plate, to 800 J/K, where nearly all of it is absorber.
    """
    solid, solid_factor = _USUAL_SOLID_SHARE * usual.value, usual.factor or 1
    fluid, fluid_factor = usual.value - solid, solid_factor
    if collector.mass_kg is not None:
        solid, solid_factor = collector.mass_kg * _SOLID_J_KG_K / area_m2, 1.8
    if collector.fluid_content_l is not None:
        fluid, fluid_factor = collector.fluid_content_l * fluid_j_l_k / area_m2, 1.1
    relative_u = math.hypot(solid * math.log(solid_factor), fluid * math.log(fluid_factor)) / (solid + fluid)
    return Prior(value=solid + fluid, factor=round(math.exp(relative_u), 2))


def usual_priors(collector: Collector) -> dict[str, Prior]:
    """Return the default priors for each m² of absorber.

    They start from a glazed plate's, and are sunrig's own figures.
    """
    priors = {
        "eta0": Prior(value=0.6, u=0.3),
        "b0": Prior(value=0.15, u=0.07),
        "kd": Prior(value=0.9, u=0.07),
        "a1": Prior(value=5, factor=2),
        "a2": Prior(value=0.015, factor=2),
        "a3": Prior(value=0.1, u=0.1),
        "a5": Prior(value=7500, factor=1.7),
        "light_lag": Prior(value=60, factor=2.5),
        "slow_share": Prior(value=0.04, u=0.05),
    }
    if not collector.flat:  # Beam and diffuse light both meet it at all angles.
        priors |= {"kd": Prior(value=1, u=0.15), "a5": Prior(value=10_000, factor=2)}
    if collector.concentrates:
        priors |= {
            "b0": Prior(value=0.2, u=0.15),
            "a1": Prior(value=0.5, factor=3),
            "a2": Prior(value=0.001, factor=3),
            "a3": Prior(value=0.02, u=0.05),
            "a5": Prior(value=2000, factor=3),
        }
    elif collector.geometry == "evacuated_tube":
        priors |= {
            "b0": Prior(value=0, u=0.2),
            "kd": Prior(value=1, u=0.15),
            "a1": Prior(value=1.5, factor=2),
            "a2": Prior(value=0.005, factor=2),
            "a3": Prior(value=0.02, u=0.02),
            "a5": Prior(value=15_000, factor=2),
        }
    elif not collector.glazed:
        priors |= {
            "b0": Prior(value=0.05, u=0.07),
            "a1": Prior(value=12, factor=2),
            "a3": Prior(value=2, u=1.5),
            "a4": Prior(value=0.5, u=0.25),
            "a5": Prior(value=15_000, factor=2),
            "a6": Prior(value=0.02, u=0.02),
        }
    return priors
