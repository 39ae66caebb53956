"""Where each campaign stands, in words."""

import math
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from ...schemas.assumptions import ALBEDO_U_STATED, ALBEDO_U_UNSTATED
from ...schemas.campaigns import Campaign
from ...schemas.errors import count
from ...schemas.methods import MAIN_MODELS
from ...schemas.tables.days import RejectedPeriodsRecord
from ...schemas.tables.fits import BudgetRecord, CurveRecord, FlowRateRecord, UnfittedRecord
from ...schemas.tables.health import CampaignStatusRecord, FindingRecord
from ...schemas.tables.raw import CampaignRecord, VersionRecord
from ...sql import records, warehouse
from ...sql.connection import Connection
from ...sql.records import DataQuality, RejectSummary
from ..text.formats import Row

_RULES = {
    "history_min": "only {value:.0f} min of unbroken data before it; it takes {allowed:.0f}",
    "flow_min": "the pump stood still, or had only just started",
    "irradiance_min": "{value:.0f} W/m²; it takes {allowed:.0f}",
    "irradiance_band": "irradiance moved ±{value:.0f} W/m²; ±{allowed:.0f} is allowed",
    "ambient_band": "ambient moved ±{value:.2g} K; ±{allowed:.2g} is allowed",
    "flow_band": "flow moved ±{value:.1%}; ±{allowed:.1%} is allowed",
    "inlet_band": "the inlet moved ±{value:.3g} K; ±{allowed:.2g} is allowed",
    "diffuse_share": "{value:.0%} of the light was diffuse; {allowed:.0%} is allowed",
    "wind_min": "wind of {value:.1f} m/s; it takes {allowed:.1f}",
    "wind_max": "wind of {value:.1f} m/s; {allowed:.1f} is allowed",
    "incidence": "the sun stood {value:.0f}° off the normal; {allowed:.0f}° is allowed",
    "shaded": "the collector was shaded",
    "coverage_min": "data cover {value:.0%} of it; it takes {allowed:.0%}",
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
    """`problems` concern the files, `needs` are what the test lacks, and `remarks` qualify its results."""

    counts: CampaignStatusRecord
    profile: str | None
    rules: list[BrokenRule]
    problems: list[str]
    needs: list[str]
    remarks: list[str]

    @property
    def accepted(self) -> str:
        within = f" within the limits of profile {self.profile}" if self.profile else ""
        return f"{self.counts.points:,} of {self.counts.periods:,} periods are accepted{within}."

    def as_row(self) -> Row:
        lists = {"problems": self.problems, "needs": self.needs, "remarks": self.remarks}
        return vars(self.counts) | {"rules": [vars(it) for it in self.rules]} | lists


@dataclass
class LabStatus:
    campaigns: list[CampaignStatus]
    warnings: list[str]


def campaign_statuses(root: Path, name: str | None) -> list[CampaignStatus]:
    with warehouse.reading(root) as db:
        return [campaign_status(db, it.name) for it in records.campaigns(db, [name] if name else None)]


def reject_line(it: RejectSummary) -> str:
    what = f"{count(it.cells, 'cell')} of {it.column}" if it.column else count(it.cells, "row")
    return f'Left out {what}, first at {it.file}, line {it.line} ("{it.value}"): {it.reason}.'


def campaign_status(db: Connection, name: str) -> CampaignStatus:
    (about,) = records.of_campaign(db, CampaignRecord, name)
    (counts,) = records.of_campaign(db, CampaignStatusRecord, name)
    files, quality = records.files(db, name), records.data_quality(db, name)
    return CampaignStatus(
        counts=counts,
        profile=about.limits,
        rules=_broken_rules(db, name) if about.method else [],
        problems=_file_problems(db, name, files) + _odd_data(quality, counts),
        needs=_needs(db, name),
        remarks=_data_remarks(db, name, quality) + _worth_measuring(db, about) + _result_remarks(db, name, files),
    )


def _broken_rules(db: Connection, name: str) -> list[BrokenRule]:
    return [
        BrokenRule(it.rule, it.periods, it.only_reason, it.value, it.allowed, _RULES[it.rule].format(**vars(it)))
        for it in records.of_campaign(db, RejectedPeriodsRecord, name, "periods desc, rule")
    ]


def _file_problems(db: Connection, name: str, files: list[VersionRecord]) -> list[str]:
    problems = [f"{it.path} is {it.status}: {it.reason}" for it in files if it.status in ("refused", "stale")]
    return problems + [
        f"{it.file} disagrees with {it.kept_file} on {count(it.rows, 'row')}; the latter counts (conflicts view)."
        for it in records.conflict_summary(db, name)
    ]


def _odd_data(quality: DataQuality, counts: CampaignStatusRecord) -> list[str]:
    problems = []
    if counts.rows and not quality.rows_with_gain:
        problems.append("No row has a useful gain: it takes a flow and two temperatures at the same time.")
    if quality.brightest_w_m2 is not None and 0.2 < quality.brightest_w_m2 < 2:
        problems.append(f"Irradiance never exceeds {quality.brightest_w_m2:.2f} W/m². Is its unit kW/m2?")
    if quality.days_over_one:
        problems.append(f"Efficiency exceeds 1 on {count(quality.days_over_one, 'day')}. Check the area and the units.")
    return problems


def _needs(db: Connection, name: str) -> list[str]:
    rates = records.of_campaign(db, FlowRateRecord, name, "mass_flow_kg_s")
    labels: dict[float | None, str] = {rate.mass_flow_kg_s: f" at {rate.flow}" for rate in rates}
    lacking = defaultdict(list)
    for it in records.of_campaign(db, UnfittedRecord, name):
        lacking[it.mass_flow_kg_s, it.reason].append(it.model)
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
    if quality.rows_excluded:
        remarks.append(f"Excluded by the settings: {count(quality.rows_excluded, 'row')}.")
    if quality.rows_out_of_range:
        rows = count(quality.rows_out_of_range, "row")
        remarks.append(f"Fluid properties were held at the end of their range on {rows}.")
    return remarks + [reject_line(it) for it in records.reject_summary(db, name)[:10]]


def _worth_measuring(db: Connection, about: CampaignRecord) -> list[str]:
    """What each assumption of modelled light costs the first parameter of the last main curve."""
    curves = records.of_campaign(db, CurveRecord, about.campaign, "mass_flow_kg_s")
    curve = next((it for it in reversed(curves) if it.model in MAIN_MODELS), None)
    if curve is None or about.incident_basis != "modelled":
        return []
    name, variance, remarks = curve.names[0], curve.covariance[0][0], []
    test = Campaign.model_validate_json(about.settings).test
    # Even a measured albedo keeps some of its uncertainty, and Perez's sky half of the isotropic one's.
    left = {"albedo": ALBEDO_U_STATED / max(test.assumed("albedo", ALBEDO_U_UNSTATED), ALBEDO_U_STATED)}
    left |= {"decomposition": 0, "sky_model": 0 if test.sky_model == "perez" else 0.5}
    remedies = {
        "albedo": "Measuring the ground's albedo, and stating it," if test.albedo is None else None,
        "decomposition": "Measuring dhi or dni as well",
        "sky_model": "Surveying the light on facets" if test.sky_model == "perez" else 'Setting sky_model = "perez"',
    }
    for it in records.of_campaign(db, BudgetRecord, about.campaign, "share desc"):
        mine = (it.mass_flow_kg_s, it.model, it.name) == (curve.mass_flow_kg_s, curve.model, name)
        if mine and remedies.get(it.source) and (it.share or 0) >= 0.05:
            after = math.sqrt(max(variance - it.contribution**2 * (1 - left[it.source] ** 2), 0))
            remarks.append(
                f"{remedies[it.source]} would take the standard uncertainty of {name} at {curve.flow} from "
                f"{math.sqrt(variance):.3f} to about {after:.3f}."
            )
    return remarks


def _result_remarks(db: Connection, name: str, files: list[VersionRecord]) -> list[str]:
    remarks = []
    for curve in records.of_campaign(db, CurveRecord, name):
        for note in curve.notes:  # One about the instruments holds for every model.
            remarks.append(f"{note[0].upper()}{note[1:]}." if "instrument" in note else f"{curve.model}: {note}.")
    remarks += [note for it in files for note in it.notes or []]
    audit = [f"Audit: {it.finding} {it.cause}" for it in records.of_campaign(db, FindingRecord, name)]
    return [*dict.fromkeys(remarks), *audit]
