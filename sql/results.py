"""Load the fitted results of campaigns from the warehouse, as typed records."""

from collections import defaultdict
from dataclasses import replace

from ..schemas.diagnostics import Diagnostic
from ..schemas.methods import MAIN_MODELS
from ..schemas.results import STORED_MESSAGE, CampaignResults, Conditions, FittedCurve, LabResults, UnfittedCurve
from ..schemas.tables.comparison import PublishedRecord, RatingRecord
from ..schemas.tables.fits import (
    BudgetRecord,
    CurveRecord,
    FlowRateRecord,
    ParameterRecord,
    SummaryRecord,
    UnfittedRecord,
)
from ..schemas.tables.health import DiagnosticRecord
from ..schemas.tables.raw import CampaignRecord
from .connection import Connection, statement
from .records import TableRecord, fetch, of_campaigns, of_lab

_FitKey = tuple[str, float | None, str | None]  # Campaign, mass flow and model.


def load_results(db: Connection, names: list[str] | None = None) -> LabResults:
    """Load the results of the named campaigns, or of all, with the lab's ratings and the published results."""
    summaries = {row.campaign: row for row in _stored(db, SummaryRecord, names)}
    campaigns = {
        row.campaign: CampaignResults(row, [], [], [], [], [], summaries.get(row.campaign))
        for row in _stored(db, CampaignRecord, names)
    }
    diagnostics, curves = _fit_diagnostics(db, names), {}
    for row in _stored(db, CurveRecord, names):
        curves[_key(row)] = FittedCurve(**vars(row), parameters=[], budget=[], diagnostics=diagnostics[_key(row)])
        campaigns[row.campaign].curves.append(curves[_key(row)])
    for parameter in _stored(db, ParameterRecord, names):
        campaigns[parameter.campaign].parameters.append(parameter)
        if curve := curves.get(_key(parameter)):
            curve.parameters.append(parameter)
    for share in _stored(db, BudgetRecord, names):
        curves[_key(share)].budget.append(share)
    for rate in _stored(db, FlowRateRecord, names):
        campaigns[rate.campaign].flow_rates.append(rate)
    for row in _stored(db, UnfittedRecord, names):
        campaigns[row.campaign].unfitted.append(UnfittedCurve(**vars(row), diagnostic=diagnostics[_key(row)][0]))
    for conditions in fetch(db, Conditions, statement("test_conditions"), models=sorted(MAIN_MODELS), campaigns=names):
        campaigns[conditions.campaign].conditions.append(conditions)
    return LabResults(campaigns, of_lab(db, RatingRecord), of_lab(db, PublishedRecord))


def load_curves(db: Connection, name: str) -> list[FittedCurve]:
    """Load one campaign's curves with their diagnostics, but without their parameters and budgets."""
    diagnostics = _fit_diagnostics(db, [name])
    return [
        FittedCurve(**vars(row), parameters=[], budget=[], diagnostics=diagnostics[_key(row)])
        for row in _stored(db, CurveRecord, [name])
    ]


def _stored(db: Connection, kind: type[TableRecord], names: list[str] | None) -> list[TableRecord]:
    return of_lab(db, kind) if names is None else of_campaigns(db, kind, names)


def _key(row: CurveRecord | UnfittedRecord | ParameterRecord | BudgetRecord | DiagnosticRecord) -> _FitKey:
    return row.campaign, row.mass_flow_kg_s, row.model


def _fit_diagnostics(db: Connection, names: list[str] | None) -> dict[_FitKey, list[Diagnostic]]:
    query = """
        from diagnostics
        where subject = 'result' and model is not null
            and ($names::varchar[] is null or list_contains($names, campaign))
        order by position"""
    by_fit = defaultdict(list)
    for row in fetch(db, DiagnosticRecord, query, names=names):
        diagnostic = Diagnostic.from_stored(row.code, row.severity, row.parameters)
        by_fit[_key(row)].append(replace(diagnostic, parameters={**diagnostic.parameters, STORED_MESSAGE: row.message}))
    return by_fit
