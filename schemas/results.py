"""A lab's results as typed records: all that comparisons, yields and reports are made from."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

from .methods import MODELS, ModelFacts
from .tables.comparison import PublishedRecord, RatingRecord
from .tables.fits import BudgetRecord, CurveRecord, FlowRateRecord, ParameterRecord, SummaryRecord, UnfittedRecord
from .tables.raw import CampaignRecord


class FittedCurve(CurveRecord):
    """A row of `curves`, with its rows of `parameters` and `budget`."""

    parameters: list[ParameterRecord]
    budget: list[BudgetRecord]

    @property
    def facts(self) -> ModelFacts:
        return MODELS[self.model]

    @property
    def has_slope(self) -> bool:
        """Without one, it holds one `efficiency`, at its `reduced_temperature`."""
        return "efficiency" not in self.names

    @property
    def values(self) -> dict[str, float]:
        """The fitted parameters, in the order of the covariances. Terms that were set to zero are not among them."""
        by_name = {it.name: it.value for it in self.parameters}
        return {name: by_name[name] for name in self.names}


@dataclass(frozen=True)
class Conditions:
    """Of the points that one flow rate's main curve rests on."""

    campaign: str
    mass_flow_kg_s: float | None
    days: list[date]
    t_amb_c: float | None
    wind_m_s: float | None
    half_hours: list[int]  # Counted from 1970.
    residuals: list[float]  # The mean in each of them.

    @cached_property
    def day_set(self) -> frozenset[date]:
        return frozenset(self.days)

    @cached_property
    def months(self) -> frozenset[int]:
        return frozenset(it.month for it in self.days)


@dataclass(frozen=True)
class CampaignResults:
    about: CampaignRecord
    flow_rates: list[FlowRateRecord]
    curves: list[FittedCurve]
    unfitted: list[UnfittedRecord]
    parameters: list[ParameterRecord]  # Those of the curves, and the time constants.
    conditions: list[Conditions]
    summary: SummaryRecord | None


@dataclass(frozen=True)
class LabResults:
    campaigns: dict[str, CampaignResults]
    ratings: list[RatingRecord]
    published: list[PublishedRecord]
