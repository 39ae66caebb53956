"""Load the fitted results of campaigns from the warehouse, as typed records."""

from ..schemas.methods import MAIN_MODELS
from ..schemas.results import CampaignResults, Conditions, FittedCurve, LabResults
from ..schemas.tables.comparison import PublishedRecord, RatingRecord
from ..schemas.tables.fits import (
    BudgetRecord,
    CurveRecord,
    FlowRateRecord,
    ParameterRecord,
    SummaryRecord,
    UnfittedRecord,
)
from ..schemas.tables.raw import CampaignRecord
from .connection import Connection, statement
from .records import TableRecord, fetch, of_campaigns, of_lab


def load_results(db: Connection, names: list[str] | None = None) -> LabResults:
    """Of some campaigns, or of all."""

    def stored(kind: type[TableRecord]) -> list[TableRecord]:
        return of_lab(db, kind) if names is None else of_campaigns(db, kind, names)

    summaries = {it.campaign: it for it in stored(SummaryRecord)}
    found = {
        it.campaign: CampaignResults(it, [], [], [], [], [], summaries.get(it.campaign))
        for it in stored(CampaignRecord)
    }
    curves: dict[tuple[str, float | None, str], FittedCurve] = {}
    for row in stored(CurveRecord):
        curve = FittedCurve(**vars(row), parameters=[], budget=[])
        curves[row.campaign, row.mass_flow_kg_s, row.model] = curve
        found[row.campaign].curves.append(curve)
    for parameter in stored(ParameterRecord):
        found[parameter.campaign].parameters.append(parameter)
        if curve := curves.get((parameter.campaign, parameter.mass_flow_kg_s, parameter.model)):
            curve.parameters.append(parameter)
    for share in stored(BudgetRecord):
        curves[share.campaign, share.mass_flow_kg_s, share.model].budget.append(share)
    for rate in stored(FlowRateRecord):
        found[rate.campaign].flow_rates.append(rate)
    for unfitted in stored(UnfittedRecord):
        found[unfitted.campaign].unfitted.append(unfitted)
    for conditions in fetch(db, Conditions, statement("test_conditions"), models=sorted(MAIN_MODELS), campaigns=names):
        found[conditions.campaign].conditions.append(conditions)
    return LabResults(found, of_lab(db, RatingRecord), of_lab(db, PublishedRecord))
