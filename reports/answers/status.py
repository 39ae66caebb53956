"""Where each campaign stands, in words."""

import math
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from ...analytics.rig import Rig, rig_of
from ...schemas.assumptions import ALBEDO_U_STATED, ALBEDO_U_UNSTATED
from ...schemas.campaigns import Campaign, Span
from ...schemas.channels import FLOW_CHANNELS, JUMPED
from ...schemas.diagnostics import Diagnostic
from ...schemas.methods import MAIN_MODELS, MODELS
from ...schemas.results import FittedCurve
from ...schemas.tables.days import DayRecord, PeriodRecord, RejectedPeriodsRecord
from ...schemas.tables.fits import (
    BudgetRecord,
    CurveRecord,
    FlowRateRecord,
    ParameterRecord,
    SummaryRecord,
    UnfittedRecord,
)
from ...schemas.tables.health import AgreementRecord, CampaignStatusRecord, FindingRecord
from ...schemas.tables.raw import CampaignRecord, VersionRecord
from ...sql import records, warehouse
from ...sql.connection import Connection
from ...sql.records import DataQuality, RejectSummary
from ...sql.results import load_curves
from ...utils.errors import count, line_text
from ..text.formats import Row
from ..text.names import file_status_name, parameter_name
from ..text.text_table import TextTable
from ..wording.messages import fill_template, message
from .advice import suggest_method, unused_settings
from .summaries import summary_cells, summary_headings, summary_notes, summary_table
from .warnings import doubts_among, sentence

_RULES = {  # A deviation is the largest one from the period's mean.
    "history_min": "only {value:.0f} min of data before it (minimum {allowed:.0f} min)",
    "flow_min": "the pump was off, or had just started",
    "irradiance_min": "irradiance was {value:.0f} W/m² (minimum {allowed:.0f} W/m²)",
    "irradiance_band": "irradiance deviated {value:.0f} W/m² (limit {allowed:.0f} W/m²)",
    "ambient_band": "ambient deviated {value:.2g} K (limit {allowed:.2g} K)",
    "flow_band": "flow rate deviated {value:.1%} (limit {allowed:.1%})",
    "inlet_band": "inlet deviated {value:.3g} K (limit {allowed:.2g} K)",
    "diffuse_share": "diffuse fraction was {value:.0%} (limit {allowed:.0%})",
    "wind_min": "wind speed was {value:.1f} m/s (minimum {allowed:.1f} m/s)",
    "wind_max": "wind speed was {value:.1f} m/s (limit {allowed:.1f} m/s)",
    "incidence": "incidence angle was {value:.1f}° (limit {allowed:.0f}°)",
    "shaded": "the collector was shaded",
    "coverage_min": "data cover {value:.0%} of it (minimum {allowed:.0%})",
    "row_step": "rows are {value:.0f} min apart (limit {allowed:.0f} min)",
    "missing": "a value is missing",
    "excluded": "the settings exclude this time",
}


@dataclass(frozen=True)
class BrokenRule:
    rule: str
    periods: int
    only_reason: int
    value: float
    allowed: float
    meaning: str


@dataclass
class CampaignStatus:
    """`problems` put files or results in doubt, `needs` are what the test lacks, and `remarks` qualify its results."""

    counts: CampaignStatusRecord
    profile: str | None
    rules: list[BrokenRule]
    problems: list[str]
    needs: list[str]
    remarks: list[str]
    audit_findings: list[str]  # They are also the last of the remarks.
    summary: SummaryRecord | None
    days: list[DayRecord]
    picked: bool
    study: str | None
    imported_files: list[str]
    codes: dict[str, str]  # The diagnostic code of each problem or need that has one.
    refusals: list[str]  # Those of the problems that are about a refused file.

    @property
    def as_tested(self) -> TextTable | None:
        return summary_table(self.summary, self.days) if self.summary else None

    @property
    def accepted(self) -> str:
        within = f" within the limits of the profile {self.profile}" if self.profile else ""
        if self.picked:
            within = ", as windows that you chose"
        return f"{self.counts.points:,} of {self.counts.periods:,} periods are accepted{within}."

    def as_row(self) -> Row:
        lists = {"problems": self.problems, "needs": self.needs, "remarks": self.remarks}
        summary = {"summary": vars(self.summary) if self.summary else None}
        return vars(self.counts) | {"rules": [vars(rule) for rule in self.rules]} | lists | summary


@dataclass
class LabStatus:
    campaigns: list[CampaignStatus]
    warnings: list[str]

    @property
    def as_tested(self) -> TextTable:
        summaries = [status.summary for status in self.campaigns if status.summary]
        body = [[summary.campaign, *summary_cells(summary, summaries)] for summary in summaries]
        return TextTable(
            "As tested", ["Campaign", *summary_headings(summaries)], body, summary_notes(summaries), words=(0,)
        )


def campaign_statuses(root: Path, name: str | None) -> list[CampaignStatus]:
    with warehouse.reading(root) as db:
        return [campaign_status(db, campaign.name) for campaign in records.campaigns(db, [name] if name else None)]


def reject_line(reject: RejectSummary) -> str:
    left_out = f"{count(reject.cells, 'cell')} of {reject.column}" if reject.column else count(reject.cells, "row")
    return f'Left out {left_out}, first at {reject.file}, {line_text(reject.line)} ("{reject.value}"): {reject.reason}.'


def campaign_status(db: Connection, name: str) -> CampaignStatus:
    (about,) = records.of_campaign(db, CampaignRecord, name)
    (counts,) = records.of_campaign(db, CampaignStatusRecord, name)
    files, quality = records.files(db, name), records.data_quality(db, name)
    rig, curves = rig_of(Campaign.model_validate_json(about.settings)), load_curves(db, name)
    summary = next(iter(records.of_campaign(db, SummaryRecord, name)), None)
    advice = suggest_method(rig, counts, summary, curves, records.of_campaign(db, FlowRateRecord, name))
    empty, windows = _windows(db, rig)
    remarks = _data_remarks(db, name, quality) + unused_settings(rig) + windows + _measurement_advice(db, about)
    reported = records.of_campaign(db, AgreementRecord, name, "quantity, file nulls first, line")
    curve_remarks = _curve_remarks(curves)
    doubts = [
        text for doubt in doubts_among(curve_remarks.values()) for text, note in curve_remarks.items() if note is doubt
    ]
    slope_notes = _missing_slope_notes(curves)
    audit = [f"Audit: {finding.finding} {finding.cause}" for finding in records.of_campaign(db, FindingRecord, name)]
    on_results = [text for text, note in curve_remarks.items() if note.severity != "error"] + _outlier_remarks(curves)
    on_results += [note for file in files for note in file.notes or []]
    return CampaignStatus(
        counts=counts,
        profile=about.limits,
        rules=_broken_rules(db, name) if about.method else [],
        problems=_file_problems(db, name, files)
        + _implausible_data(quality, counts, rig)
        + [agreement.finding for agreement in reported if not agreement.agrees]
        + doubts,
        needs=([advice] if advice else []) + empty + _needs(db, name) + list(slope_notes),
        remarks=[
            *(agreement.finding for agreement in reported if agreement.agrees),
            *remarks,
            *dict.fromkeys(on_results),
            *audit,
        ],
        audit_findings=audit,
        summary=summary,
        days=records.of_campaign(db, DayRecord, name, "day"),
        picked=bool(rig.campaign.config.windows),
        study=about.study,
        imported_files=[file.path for file in files if file.status == "landed"],
        codes={text: curve_remarks[text].code for text in doubts} | slope_notes,
        refusals=[_file_problem(file) for file in files if file.status == "refused"],
    )


def _windows(db: Connection, rig: Rig) -> tuple[list[str], list[str]]:
    """Return remarks on the windows that hold no row, and on the limits that the others break."""
    campaign, empty, remarks = rig.campaign, [], []
    periods = records.of_campaign(db, PeriodRecord, campaign.name, "start_time") if campaign.config.windows else []
    for window in campaign.config.windows:
        inside = periods_in(window, periods, campaign.zone)
        name = f"The window from {window.start:%Y-%m-%d %H:%M}"
        if not inside:
            empty.append(
                f"{name} contains no complete row that is not excluded. Its times are read in {campaign.zone}."
            )
        if broken := [words for period in inside for words in broken_in_words(period)]:
            verdict = "is used" if any(period.accepted for period in inside) else "has no efficiency"
            remarks.append(
                f"{name} {verdict}. It is outside the limits of {campaign.config.limits.profile}: {'; '.join(broken)}."
            )
    return empty, remarks


def periods_in(window: Span, periods: list[PeriodRecord], zone: str) -> list[PeriodRecord]:
    """Return the periods that begin within a window."""
    start, end = window.microseconds(zone)
    return [
        period for period in periods if period.start_time and start <= round(period.start_time.timestamp() * 1e6) <= end
    ]


def broken_in_words(period: PeriodRecord) -> list[str]:
    return [fill_template(_RULES[str(limit["rule"])], **limit) for limit in period.broken or []]


def _missing_slope_notes(curves: list[FittedCurve]) -> dict[str, str]:
    """Return the code of each distinct sentence that says why a heat loss was not fitted."""
    reasons = [curve.diagnostics[0] for curve in curves if not curve.has_slope]
    return {sentence(message(reason)): reason.code for reason in reasons}


def _curve_remarks(curves: list[FittedCurve]) -> dict[str, Diagnostic]:
    """Return each note once, by its sentence. A note that holds only for a lesser model names that model."""
    notes: dict[str, Diagnostic] = {}
    models: dict[str, dict[str, None]] = defaultdict(dict)
    for curve in curves:
        for note in curve.diagnostics if curve.has_slope else curve.diagnostics[1:]:
            if note.code not in ("outliers_kept", "outliers_downweighted"):
                text = message(note)
                notes[text], models[text][curve.model] = note, None

    def remark(text: str) -> str:
        if MAIN_MODELS & set(models[text]):
            return sentence(text)
        return f"For the {' and the '.join(MODELS[model].words for model in models[text])}, {text}."

    return {remark(text): note for text, note in notes.items()}


def _outlier_remarks(curves: list[FittedCurve]) -> list[str]:
    if not (outliers := sum(curve.outliers for curve in curves if curve.model in MAIN_MODELS)):
        return []
    downweighted = any(note.code == "outliers_downweighted" for curve in curves for note in curve.diagnostics)
    weight = "The fit gives little weight to" if downweighted else "The fit includes"
    return [f"{weight} {count(outliers, 'outlier')}, far from the curve."]


def _broken_rules(db: Connection, name: str) -> list[BrokenRule]:
    return [
        BrokenRule(
            rejected.rule,
            rejected.periods,
            rejected.only_reason,
            rejected.value,
            rejected.allowed,
            fill_template(_RULES[rejected.rule], **vars(rejected)),
        )
        for rejected in records.of_campaign(db, RejectedPeriodsRecord, name, "periods desc, rule")
    ]


def _file_problem(file: VersionRecord) -> str:
    return f"{file.path} is {file_status_name(file.status)}: {file.reason}"


def _file_problems(db: Connection, name: str, files: list[VersionRecord]) -> list[str]:
    problems = [_file_problem(file) for file in files if file.status in ("refused", "stale")]
    return problems + [
        f"{conflict.file} disagrees with {conflict.kept_file} on {count(conflict.rows, 'row')}. "
        "The results use the second file. The view conflicts lists these rows."
        for conflict in records.conflict_summary(db, [name])
    ]


def _implausible_data(quality: DataQuality, counts: CampaignStatusRecord, rig: Rig) -> list[str]:
    problems, config = [], rig.campaign.config
    if counts.rows and not quality.rows_with_gain:
        needed = "a flow rate and two temperatures at the same time"
        if config.heats_tank:
            needed = "readings of the tank at most two hours apart"
        problems.append(f"No row has a useful gain, which needs {needed}.")
    assumed_flow = any(name in source.constants for source in config.sources for name in FLOW_CHANNELS)
    if assumed_flow and abs(quality.dark_kwh) > 0.1 * quality.sunlit_kwh > 0:
        problems.append(
            f"{quality.dark_kwh:+.3g} kWh of the useful energy is from hours without sun, against "
            f"{quality.sunlit_kwh:.3g} kWh in sunshine. The flow rate is set as a constant. If the pump was off in "
            "those hours, exclude them."
        )
    if quality.brightest_w_m2 is not None and 0.2 < quality.brightest_w_m2 < 2:
        problems.append(
            f"The irradiance never exceeds {quality.brightest_w_m2:.2f} W/m². Check whether its unit is kW/m2."
        )
    if quality.sunlit_kwh < 0 and (quality.brightest_w_m2 or 0) > 500:
        problems.append(
            "In sunshine, the fluid loses more heat than it gains. Check whether inlet and outlet are swapped."
        )
    if quality.days_over_one:
        problems.append(
            f"The efficiency is above 100 % on {count(quality.days_over_one, 'day')}. Check the area and the units."
        )
    return problems


def _needs(db: Connection, name: str) -> list[str]:
    rates = records.of_campaign(db, FlowRateRecord, name, "mass_flow_kg_s")
    labels: dict[float | None, str] = {rate.mass_flow_kg_s: f" at {rate.flow}" for rate in rates}
    lacking = defaultdict(list)
    for unfitted in records.of_campaign(db, UnfittedRecord, name):
        lacking[unfitted.mass_flow_kg_s, unfitted.reason].append(_model_words(unfitted.model))
    needs = [f"{need}." for rate in rates for need in rate.needs]
    return needs + [
        f"No {' or '.join(models)} was fitted{labels.get(flow, '')}: {reason}."
        for (flow, reason), models in lacking.items()
    ]


def _model_words(model: str) -> str:
    return MODELS[model].words if model in MODELS else model.replace("_", " ")


def _data_remarks(db: Connection, name: str, quality: DataQuality) -> list[str]:
    remarks = []
    if unchecked := records.unchecked_rules(db, name):
        remarks.append(
            f"These limits were not checked, because their quantities were not measured: {', '.join(unchecked)}."
        )
    if quality.days_with_gaps:
        days = count(quality.days_with_gaps, "day")
        remarks.append(
            f"The data have gaps of {quality.gap_h:,.1f} h in total, on {days}. The energy totals leave them out."
        )
    if by_settings := quality.rows_excluded - quality.tank_jumps:
        remarks.append(f"The settings exclude {count(by_settings, 'row')}.")
    if quality.tank_jumps:
        remarks.append(f"Left out {count(quality.tank_jumps, 'row')} where {JUMPED}.")
    if quality.rows_out_of_range:
        rows = count(quality.rows_out_of_range, "row")
        remarks.append(
            f"On {rows}, the temperature is outside the fluid's property data, so the nearest values were used."
        )
    return remarks + [reject_line(reject) for reject in records.reject_summary(db, [name])[:10]]


def _measurement_advice(db: Connection, about: CampaignRecord) -> list[str]:
    """Say what each assumption of modelled irradiance costs the first parameter of the last main curve."""
    curves = records.of_campaign(db, CurveRecord, about.campaign, "mass_flow_kg_s")
    curve = next((curve for curve in reversed(curves) if curve.model in MAIN_MODELS), None)
    if curve is None or about.incident_basis != "modelled":
        return []
    name, variance, remarks = curve.names[0], curve.covariance[0][0], []
    key = curve.mass_flow_kg_s, curve.model, name
    parameters = records.of_campaign(db, ParameterRecord, about.campaign)
    (fitted,) = (row for row in parameters if (row.mass_flow_kg_s, row.model, row.name) == key)
    half_width = ((fitted.high95 or 0) - (fitted.low95 or 0)) / 2
    campaign = Campaign.model_validate_json(about.settings)
    config = campaign.config
    # Even a measured albedo keeps some of its uncertainty, and Perez's sky half of the isotropic one's.
    left = {"albedo": ALBEDO_U_STATED / max(campaign.assumed("albedo", ALBEDO_U_UNSTATED), ALBEDO_U_STATED)}
    left |= {"decomposition": 0, "sky_model": 0 if config.sky_model == "perez" else 0.5}
    remedies = {
        "albedo": "Measuring the ground's albedo and setting it" if config.albedo is None else None,
        "decomposition": "Measuring dhi or dni as well",
        "sky_model": "Measuring irradiance on facets" if config.sky_model == "perez" else 'Setting sky_model = "perez"',
    }
    for part in records.of_campaign(db, BudgetRecord, about.campaign, "share desc"):
        is_of_parameter = (part.mass_flow_kg_s, part.model, part.name) == key
        if is_of_parameter and remedies.get(part.source) and (part.share or 0) >= 0.05:
            after = math.sqrt(max(variance - part.contribution**2 * (1 - left[part.source] ** 2), 0))
            remarks.append(
                f"{remedies[part.source]} would narrow the 95 % interval of {parameter_name(name)} at {curve.flow} "
                f"from ±{half_width:.3f} to about ±{half_width * after / math.sqrt(variance):.3f}."
            )
    return remarks
