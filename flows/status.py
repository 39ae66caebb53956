"""Where each campaign stands, in words."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..schemas.errors import SunrigError, count
from ..sql import facts, store, warehouse
from ..sql.frames import Connection
from .plan import make_plan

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


@dataclass
class CampaignStatus:
    """`problems` concern the files, `needs` are what the test lacks, and `remarks` qualify its results."""

    counts: dict[str, Any]
    profile: str = ""
    rules: list[dict[str, Any]] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    needs: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def as_row(self) -> dict[str, Any]:
        return self.counts | {
            "rules": self.rules,
            "problems": self.problems,
            "needs": self.needs,
            "remarks": self.remarks,
        }


@dataclass
class LabStatus:
    campaigns: list[CampaignStatus]
    warnings: list[str]


def lab_status(root: Path, name: str | None = None) -> LabStatus:
    if not (root / warehouse.FILE).exists() and name is None:
        return LabStatus([], ["Nothing has been ingested yet. Run: sunrig ingest", *make_plan(root).reminders])
    with warehouse.reading(root) as db:
        campaigns = [campaign_status(db, it.name) for it in facts.stored_campaigns(db, [name] if name else None)]
    return LabStatus(campaigns, behind(root, reminders=True))


def behind(root: Path, reminders: bool = False) -> list[str]:
    """A warning if the results are older than the files or the settings."""
    try:
        plan = make_plan(root)
    except SunrigError as error:
        return [f"These results are from earlier settings. The present ones have a fault:\n{error}"]
    names = ", ".join([*(work.campaign.name for work in plan.work), *plan.dropped])
    what = f"Files or settings of {names}" if names else "The ratings, or sunrig itself,"
    warning = [f"{what} have changed since these results. Run: sunrig ingest"] * plan.pending
    return warning + [line for line in plan.reminders if reminders and " is still " not in line]


def reject_lines(rejects: list[dict[str, Any]]) -> list[str]:
    lines = []
    for it in rejects:
        what = f"{count(it['cells'], 'cell')} of {it['column']}" if it["column"] else count(it["cells"], "row")
        lines.append(f'Left out {what}, first at {it["file"]}, line {it["line"]} ("{it["value"]}"): {it["reason"]}.')
    return lines


def campaign_status(db: Connection, name: str) -> CampaignStatus:
    (about,), (counts,) = (facts.rows_of(db, table, name) for table in ("campaigns", "campaign_status"))
    status = CampaignStatus(counts, f" within the limits of profile {about['limits']}" if about["limits"] else "")
    files, rates = (
        facts.rows_of(db, "files", name, "path"),
        facts.rows_of(db, "flow_rates", name, "mass_flow_kg_s"),
    )
    status.problems += [
        f"{it['path']} is {it['status']}: {it['reason']}" for it in files if it["status"] in ("refused", "stale")
    ]
    status.problems += [
        f"{it['file']} disagrees with {it['kept_file']} on {count(it['rows'], 'row')}; the latter counts "
        "(conflicts view)."
        for it in store.conflict_summary(db, name)
    ]
    if about["method"]:
        for rule in facts.rows_of(db, "rejected_periods", name, "periods desc, rule"):
            status.rules.append(
                {key: rule[key] for key in rule if key != "campaign"} | {"meaning": _RULES[rule["rule"]].format(**rule)}
            )
    labels = {rate["mass_flow_kg_s"]: f" at {rate['flow']}" for rate in rates}
    lacking: dict[tuple[float | None, str], list[str]] = {}
    for it in facts.rows_of(db, "unfitted", name):
        lacking.setdefault((it["mass_flow_kg_s"], it["reason"]), []).append(it["model"])
    status.needs += [f"{need}." for rate in rates for need in rate["needs"] or []]
    status.needs += [
        f"No {' or '.join(models)} curve{labels.get(flow, '')}: {reason}." for (flow, reason), models in lacking.items()
    ]
    _add_quality(db, name, status)
    notes = dict.fromkeys(
        (note, it["model"] if "instrument" not in note else "")
        for it in facts.rows_of(db, "curves", name)
        for note in it["notes"] or []
    )
    status.remarks += [f"{model}: {note}." if model else f"{note[0].upper()}{note[1:]}." for note, model in notes]
    status.remarks += dict.fromkeys(note for it in files for note in it["notes"] or [])
    status.remarks += [f"Audit: {it['finding']} {it['cause']}" for it in facts.rows_of(db, "findings", name)]
    return status


def _add_quality(db: Connection, name: str, status: CampaignStatus) -> None:
    quality = facts.data_quality(db, name)
    if status.counts["rows"] and not quality["with_gain"]:
        status.problems.append("No row has a useful gain: it takes a flow and two temperatures at the same time.")
    if quality["brightest"] is not None and 0.2 < quality["brightest"] < 2:
        status.problems.append(f"Irradiance never exceeds {quality['brightest']:.2f} W/m². Is its unit kW/m2?")
    if quality["over_one"]:
        status.problems.append(
            f"Efficiency exceeds 1 on {count(quality['over_one'], 'day')}. Check the area and the units."
        )
    if unchecked := facts.unchecked_rules(db, name):
        status.remarks.append(f"Unchecked, because not measured: {', '.join(it['rule'] for it in unchecked)}.")
    if quality["gap_days"]:
        status.remarks.append(
            f"Gaps: {quality['gap_h']:,.1f} h on {count(quality['gap_days'], 'day')}. Energies do not bridge them."
        )
    if quality["excluded"]:
        status.remarks.append(f"Excluded by the settings: {count(quality['excluded'], 'row')}.")
    if quality["out_of_range"]:
        status.remarks.append(
            f"Fluid properties were held at the end of their range on {count(quality['out_of_range'], 'row')}."
        )
    status.remarks += reject_lines(facts.reject_summary(db, name)[:10])
