"""The registry of test methods and their models: all that settings, comparisons and reports know of them.

A method's own code is the module of its name in `analytics/methods`.
"""

from dataclasses import dataclass
from typing import Literal

_WORDS = {
    "inlet_linear": "linear curve on the inlet temperature",
    "mean_linear": "linear curve on the mean temperature",
    "mean_quadratic": "second-order curve on the mean temperature",
    "system_linear": "system efficiency curve",
    "quasi_dynamic": "quasi-dynamic model",
    "dynamic": "dynamic model",
    "heat_loss": "heat loss curve without sun",
}


@dataclass(frozen=True)
class ModelFacts:
    """A model that observes `power` has losses that go with the temperature alone, so its abscissa is at 1000 W/m²."""

    name: str
    observes: Literal["efficiency", "power", "system_efficiency", "daily_gain", "heat_loss"]
    against: Literal["inlet", "mean", "angle", "irradiation"]
    has_modifier: bool = False  # It may hold b0 and kd.
    only_if_bent: bool = False  # It stands for its campaign only where its a2 is significant.
    edition: str | None = None

    @property
    def words(self) -> str:
        """Return its name as a user would call it."""
        return _WORDS.get(self.name, self.name.replace("_", " "))

    @property
    def temperature_basis(self) -> str | None:
        """Return inlet or mean, for a model that gives the collector's efficiency curve."""
        is_curve = self.observes in ("efficiency", "power") and self.against in ("inlet", "mean")
        return self.against if is_curve else None


@dataclass(frozen=True)
class MethodFacts:
    models: tuple[ModelFacts, ...]  # The main one first.
    words: str  # For a user who chooses one.
    timed: bool = True  # Its rows need times, and add up to days.
    uses_profile: bool = False  # The campaign's `limits` judge its periods.
    short_periods: bool = False  # Its periods are parts of a day.
    takes_windows: bool = False


HEAT_LOSS = ModelFacts("heat_loss", "heat_loss", "mean")
_STEADY_MODELS = (
    ModelFacts("inlet_linear", "efficiency", "inlet"),
    ModelFacts("mean_linear", "efficiency", "mean"),
    ModelFacts("mean_quadratic", "efficiency", "mean", only_if_bent=True),
    ModelFacts("system_linear", "system_efficiency", "inlet"),
    ModelFacts("incidence_modifier", "efficiency", "angle", has_modifier=True),
    HEAT_LOSS,
)
METHODS = {
    "steady_state": MethodFacts(
        _STEADY_MODELS,
        "Steady state: constant inlet temperature, under a clear sky",
        uses_profile=True,
        short_periods=True,
        takes_windows=True,
    ),
    "points": MethodFacts(_STEADY_MODELS, "Points: each row is one test point", timed=False, takes_windows=True),
    "quasi_dynamic": MethodFacts(
        (ModelFacts("quasi_dynamic", "power", "mean", has_modifier=True, edition="ISO 9806:2017"),),
        "Quasi-dynamic: ISO 9806, logged every few minutes",
        short_periods=True,
    ),
    "dynamic": MethodFacts(
        (ModelFacts("dynamic", "power", "mean", has_modifier=True), HEAT_LOSS),
        "Dynamic: conditions may vary, as on a tank",
        short_periods=True,
    ),
    "daily": MethodFacts(
        tuple(ModelFacts(name, "daily_gain", "irradiation") for name in ("effectiveness", "daily_efficiency")),
        "Daily: one energy total for each day",
    ),
}
# With no method, steady periods are still found: they show the flow rates. Nothing is fitted to them.
DEFAULT_METHOD = "steady_state"

MODELS = {model.name: model for method in METHODS.values() for model in method.models}
# A daily test has one of its two models: on horizontal light where that is measured, and else on the collector's.
MAIN_MODELS = {method.models[0].name for method in METHODS.values()} | {"daily_efficiency"}
COARSE_STEP_S = 600  # Rows further apart than this do not show how a collector answers a change.
