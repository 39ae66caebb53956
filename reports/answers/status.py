"""Where each campaign stands, in words."""

import math
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from ...analytics.rig import Rig, rig_of
from ...schemas.assumptions import ALBEDO_U_STATED, ALBEDO_U_UNSTATED
from ...schemas.campaigns import Campaign
from ...schemas.channels import FLOW_CHANNELS, JUMPED
from ...schemas.diagnostics import Diagnostic
from ...schemas.methods import MAIN_MODELS, MODELS
from ...schemas.results import FittedCurve
from ...schemas.tables.days import DayRecord, PeriodRecord, RejectedPeriodsRecord
from ...schemas.tables.fits import BudgetRecord, CurveRecord, FlowRateRecord, SummaryRecord, UnfittedRecord
from ...schemas.tables.health import AgreementRecord, CampaignStatusRecord, FindingRecord
from ...schemas.tables.raw import CampaignRecord, VersionRecord
from ...sql import records, warehouse
from ...sql.connection import Connection
from ...sql.records import DataQuality, RejectSummary
from ...sql.results import load_curves
from ...utils.errors import count, line_text
from ..text.formats import Row
from ..text.text_table import TextTable
from ..wording.messages import message
from .advice import suggest_method, unused_settings
from .summaries import summary_cells, summary_headings, summary_notes, summary_table
from .warnings import doubts_among, sentence

_RULES = {
    "history_min": "only {value:.0f} min of unbroken data before it; it takes {allowed:.0f}",
    "flow_min": "the pump stood still, or had only just started",
    "irradiance_min": "irradiance was {value:.0f} W/m²; it takes {allowed:.0f}",
    "irradiance_band": "irradiance moved ±{value:.0f} W/m²; ±{allowed:.0f} is allowed",
    "ambient_band": "ambient moved ±{value:.2g} K; ±{allowed:.2g} is allowed",
    "flow_band": "flow moved ±{value:.1%}; ±{allowed:.1%} is allowed",
    "inlet_band": "the inlet moved ±{value:.3g} K; ±{allowed:.2g} is allowed",
    "diffuse_share": "{value:.0%} of the light was diffuse; {allowed:.0%} is allowed",
    "wind_min": "wind of {value:.1f} m/s; it takes {allowed:.1f}",
    "wind_max": "wind of {value:.1f} m/s; {allowed:.1f} is allowed",
    "incidence": "the sun stood {value:.1f}° off the normal; {allowed:.0f}° is allowed",
    "shaded": "the collector was shaded",
    "coverage_min": "data cover {value:.0%} of it; it takes {allowed:.0%}",
    "row_step": "its rows are {value:.0f} min apart, too coarse for this method; {allowed:.0f} is allowed",
    "missing": "a value is blank",
    "excluded": "it lies in an excluded time",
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

    @property
    def as_tested(self) -> TextTable | None:
        return summary_table(self.summary, self.days) if self.summary else None

    @property
    def accepted(self) -> str:
        within = f" within the limits of profile {self.profile}" if self.profile else ""
        if self.picked:
            within = ", as windows that the user picked"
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
        needs=([advice] if advice else []) + empty + _needs(db, name) + _missing_slope_notes(curves),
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
    )


def _windows(db: Connection, rig: Rig) -> tuple[list[str], list[str]]:
    """Return remarks on the windows that hold no row, and on the limits that the others break."""
    campaign, empty, remarks = rig.campaign, [], []
    periods = records.of_campaign(db, PeriodRecord, campaign.name, "start_time") if campaign.config.windows else []
    for window in campaign.config.windows:
        start, end = window.microseconds(campaign.zone)
        inside = [
            period
            for period in periods
            if period.start_time and start <= round(period.start_time.timestamp() * 1e6) <= end
        ]
        name = f"The window from {window.start:%Y-%m-%d %H:%M}"
        if not inside:
            empty.append(
                f"{name} holds no whole row that is not excluded. Its times are on the clock of {campaign.zone}."
            )
        if broken := [words for period in inside for words in broken_in_words(period)]:
            verdict = "counts" if any(period.accepted for period in inside) else "has no efficiency"
            remarks.append(
                f"{name} {verdict}, and breaks limits of {campaign.config.limits.profile}: {'. '.join(broken)}."
            )
    return empty, remarks


def broken_in_words(period: PeriodRecord) -> list[str]:
    return [_RULES[str(limit["rule"])].format(**limit) for limit in period.broken or []]


def _missing_slope_notes(curves: list[FittedCurve]) -> list[str]:
    return [sentence(message(curve.diagnostics[0])) for curve in curves if not curve.has_slope]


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
    weight = "and count for little" if downweighted else "but stay in the fit"
    return [f"Outliers, which lie far from the curve {weight}: {count(outliers, 'point')}."]


def _broken_rules(db: Connection, name: str) -> list[BrokenRule]:
    return [
        BrokenRule(
            rejected.rule,
            rejected.periods,
            rejected.only_reason,
            rejected.value,
            rejected.allowed,
            _RULES[rejected.rule].format(**vars(rejected)),
        )
        for rejected in records.of_campaign(db, RejectedPeriodsRecord, name, "periods desc, rule")
    ]


def _file_problems(db: Connection, name: str, files: list[VersionRecord]) -> list[str]:
    problems = [f"{file.path} is {file.status}: {file.reason}" for file in files if file.status in ("refused", "stale")]
    return problems + [
        f"{conflict.file} disagrees with {conflict.kept_file} on {count(conflict.rows, 'row')}; "
        "the latter counts (conflicts view)."
        for conflict in records.conflict_summary(db, [name])
    ]


def _implausible_data(quality: DataQuality, counts: CampaignStatusRecord, rig: Rig) -> list[str]:
    problems, config = [], rig.campaign.config
    if counts.rows and not quality.rows_with_gain:
        needed = "a flow and two temperatures at the same time"
        if config.heats_tank:
            needed = "readings of the tank at most two hours apart"
        problems.append(f"No row has a useful gain: it takes {needed}.")
    assumed_flow = any(name in source.constants for source in config.sources for name in FLOW_CHANNELS)
    if assumed_flow and abs(quality.dark_kwh) > 0.1 * quality.sunlit_kwh > 0:
        problems.append(
            f"{quality.dark_kwh:+.3g} kWh of the energy are from the dark, against {quality.sunlit_kwh:.3g} in the "
            "light. The flow is a constant: if the pump stood then, exclude those hours."
        )
    if quality.brightest_w_m2 is not None and 0.2 < quality.brightest_w_m2 < 2:
        problems.append(f"Irradiance never exceeds {quality.brightest_w_m2:.2f} W/m². Is its unit kW/m2?")
    if quality.sunlit_kwh < 0 and (quality.brightest_w_m2 or 0) > 500:
        problems.append("In the light, the fluid loses more heat than it gains. Are inlet and outlet swapped?")
    if quality.days_over_one:
        problems.append(f"Efficiency exceeds 1 on {count(quality.days_over_one, 'day')}. Check the area and the units.")
    return problems


def _needs(db: Connection, name: str) -> list[str]:
    rates = records.of_campaign(db, FlowRateRecord, name, "mass_flow_kg_s")
    labels: dict[float | None, str] = {rate.mass_flow_kg_s: f" at {rate.flow}" for rate in rates}
    lacking = defaultdict(list)
    for unfitted in records.of_campaign(db, UnfittedRecord, name):
        lacking[unfitted.mass_flow_kg_s, unfitted.reason].append(unfitted.model)
    needs = [f"{need}." for rate in rates for need in rate.needs]
    return needs + [
        f"No {' or '.join(models)} curve{labels.get(flow, '')}: {reason}." for (flow, reason), models in lacking.items()
    ]


def _data_remarks(db: Connection, name: str, quality: DataQuality) -> list[str]:
    remarks = []
    if unchecked := records.unchecked_rules(db, name):
        remarks.append(f"Unchecked, because not measured: {', '.join(unchecked)}.")
    if quality.days_with_gaps:
        days = count(quality.days_with_gaps, "day")
        remarks.append(f"Gaps: {quality.gap_h:,.1f} h on {days}. Energies do not bridge them.")
    if by_settings := quality.rows_excluded - quality.tank_jumps:
        remarks.append(f"Excluded by the settings: {count(by_settings, 'row')}.")
    if quality.tank_jumps:
        remarks.append(f"Left out {count(quality.tank_jumps, 'row')} where {JUMPED}.")
    if quality.rows_out_of_range:
        rows = count(quality.rows_out_of_range, "row")
        remarks.append(f"Fluid properties were held at the end of their range on {rows}.")
    return remarks + [reject_line(reject) for reject in records.reject_summary(db, [name])[:10]]


def _measurement_advice(db: Connection, about: CampaignRecord) -> list[str]:
    """Say what each assumption of modelled irradiance costs the first parameter of the last main curve."""
    curves = records.of_campaign(db, CurveRecord, about.campaign, "mass_flow_kg_s")
    curve = next((curve for curve in reversed(curves) if curve.model in MAIN_MODELS), None)
    if curve is None or about.incident_basis != "modelled":
        return []
    name, variance, remarks = curve.names[0], curve.covariance[0][0], []
    campaign = Campaign.model_validate_json(about.settings)
    config = campaign.config
    # Even a measured albedo keeps some of its uncertainty, and Perez's sky half of the isotropic one's.
    left = {"albedo": ALBEDO_U_STATED / max(campaign.assumed("albedo", ALBEDO_U_UNSTATED), ALBEDO_U_STATED)}
    left |= {"decomposition": 0, "sky_model": 0 if config.sky_model == "perez" else 0.5}
    remedies = {
        "albedo": "Measuring the ground's albedo, and stating it," if config.albedo is None else None,
        "decomposition": "Measuring dhi or dni as well",
        "sky_model": "Surveying the light on facets" if config.sky_model == "perez" else 'Setting sky_model = "perez"',
    }
    for part in records.of_campaign(db, BudgetRecord, about.campaign, "share desc"):
        is_of_parameter = (part.mass_flow_kg_s, part.model, part.name) == (curve.mass_flow_kg_s, curve.model, name)
        if is_of_parameter and remedies.get(part.source) and (part.share or 0) >= 0.05:
            after = math.sqrt(max(variance - part.contribution**2 * (1 - left[part.source] ** 2), 0))
            remarks.append(
                f"{remedies[part.source]} would take the standard uncertainty of {name} at {curve.flow} from "
                f"{math.sqrt(variance):.3f} to about {after:.3f}."
            )
    return remarks
