"""A lab's results as typed records: all that comparisons, yields and reports are made from."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Generic, TypeVar

from .diagnostics import Diagnostic
from .methods import MODELS, ModelFacts
from .tables.comparison import PublishedRecord, RatingRecord
from .tables.declaration import Record
from .tables.fits import BudgetRecord, CurveRecord, FlowRateRecord, ParameterRecord, SummaryRecord, UnfittedRecord
from .tables.raw import CampaignRecord

AnyRecord = TypeVar("AnyRecord", bound=Record, covariant=True)
# The parameter under which a loaded diagnostic carries its message. Those of early formats have no other.
STORED_MESSAGE = "stored_message"


class Unworded(Generic[AnyRecord]):
    """A record whose text columns are still blank, with the diagnostics that belong in each of them."""

    def __init__(self, record: AnyRecord, **diagnostics: Diagnostic | list[Diagnostic] | None) -> None:
        self.record, self.diagnostics = record, diagnostics

    @property
    def all_diagnostics(self) -> list[Diagnostic]:
        columns = filter(None, self.diagnostics.values())
        return [note for column in columns for note in (column if isinstance(column, list) else [column])]


class UnfittedCurve(UnfittedRecord):
    """A row of `unfitted`, with its reason as a diagnostic."""

    diagnostic: Diagnostic


class FittedCurve(CurveRecord):
    """A row of `curves`, with its rows of `parameters`, `budget` and `diagnostics`."""

    parameters: list[ParameterRecord]
    budget: list[BudgetRecord]
    diagnostics: list[Diagnostic]  # Its notes, in their order. Without a slope, the first says why.

    @property
    def facts(self) -> ModelFacts:
        return MODELS[self.model]

    @property
    def has_slope(self) -> bool:
        """Tell whether it is a curve. Otherwise it holds one `efficiency`, at its `reduced_temperature`."""
        return "efficiency" not in self.names

    @property
    def values(self) -> dict[str, float]:
        """Return the fitted parameters, in the order of the covariances.

        Terms that were set to zero are not among them.
        """
        by_name = {parameter.name: parameter.value for parameter in self.parameters}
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
        return frozenset(day.month for day in self.days)


@dataclass(frozen=True)
class CampaignResults:
    about: CampaignRecord
    flow_rates: list[FlowRateRecord]
    curves: list[FittedCurve]
    unfitted: list[UnfittedCurve]
    parameters: list[ParameterRecord]  # Those of the curves, and the time constants.
    conditions: list[Conditions]
    summary: SummaryRecord | None


@dataclass(frozen=True)
class LabResults:
    campaigns: dict[str, CampaignResults]
    ratings: list[RatingRecord]
    published: list[PublishedRecord]
