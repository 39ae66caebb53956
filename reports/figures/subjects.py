"""What a set of figures is about: a study or some campaigns, with their results and the names that legends use."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import polars as pl

from ...analytics.comparison.collector_results import CollectorResult, Exposure, tested_results
from ...analytics.comparison.like_for_like import Standing, on_bases
from ...analytics.curves.flow_rates import group_flows
from ...analytics.rig import Rig, rig_of
from ...schemas.attributes import AttributeValue, value_text
from ...schemas.campaigns import Campaign
from ...schemas.channels import FLOW_CHANNELS
from ...schemas.methods import MAIN_MODELS
from ...schemas.results import CampaignResults, FittedCurve
from ...schemas.tables.days import DayRecord, PeriodRecord
from ...schemas.tables.fits import ResidualRecord
from ...sql import frames, records
from ...sql.connection import Connection
from ...sql.results import load_results
from ...utils.errors import SunrigError
from ..answers.effects import StudyAnswer, stored_effects, whole_studies

FLOW, CAMPAIGN = "flow rate", "campaign"
Tags = dict[str, str]  # What tells results apart, such as {"collector": "plate", "flow rate": "2 L/min"}.
Item = TypeVar("Item")
_VAGUE_LEVELS = {"yes", "no", "true", "false", "on", "off", "none", "with", "without", "low", "medium", "high"}


@dataclass(frozen=True, eq=False)
class Test:
    """One campaign."""

    rig: Rig
    stored: CampaignResults
    days: list[DayRecord]
    tags: Tags

    @property
    def campaign(self) -> Campaign:
        return self.rig.campaign

    @property
    def identity(self) -> dict[str, Any]:
        """Return the fields that say whose a series is."""
        return {"campaigns": [self.campaign.name], "origin": self.campaign.origin}

    @property
    def basis(self) -> str:
        """Return what its efficiencies refer to."""
        return f"{self.rig.area_basis} area" + (", beam" if self.rig.concentrates else "")


@dataclass(frozen=True, eq=False)
class Result:
    """One campaign at one flow rate, on its own area and, where it can be, on the inlet temperature."""

    test: Test
    standing: Standing
    curve: FittedCurve | None  # Of its main model.
    points: pl.DataFrame  # The periods that the curve was fitted to. Without a curve, the accepted ones.
    tags: Tags

    @property
    def is_dynamic(self) -> bool:
        return self.test.campaign.config.method_facts.models[0].observes == "power"


@dataclass(frozen=True)
class Subject:
    study: str | None
    factors: list[str]  # Without the flow rate, which every result has as a tag.
    tests: list[Test]
    results: list[Result]
    effects: StudyAnswer | None = None  # Only where the whole study was chosen.


def chosen_subjects(db: Connection, names: Sequence[str]) -> list[Subject]:
    """Return a subject for each study among the names, and one for all other campaigns. No name means all."""
    campaigns = records.campaigns(db, list(names))
    if not campaigns:
        raise SunrigError("The lab has no campaigns yet. Add one with sunrig add, then run: sunrig ingest")
    stored = load_results(db, [campaign.name for campaign in campaigns]).campaigns
    by_study = grouped(campaigns, [campaign.study and campaign.study.name for campaign in campaigns])
    effects = {answer.name: answer for answer in stored_effects(db, whole_studies(db, names))}
    subjects = (_subject(db, members, stored) for members in by_study)
    return [replace(subject, effects=effects.get(subject.study or "")) for subject in subjects]


def grouped(items: Sequence[Item], keys: Iterable[object]) -> list[list[Item]]:
    """Return the items with equal keys together, in the order in which the keys first appear."""
    groups: dict[object, list[Item]] = {}
    for item, key in zip(items, keys, strict=True):
        groups.setdefault(key, []).append(item)
    return list(groups.values())


def level_text(campaign: Campaign, factor: str, value: AttributeValue | None, name_it: bool = False) -> str:
    """Return a factor's level as a legend shows it: "plate", "0.1 %", or "covers 2"."""
    if value is None:
        return f"no {factor}"
    unit = campaign.study.units.get(factor, "") if campaign.study and not isinstance(value, str) else ""
    is_clear = not name_it and bool(unit or (isinstance(value, str) and value.casefold() not in _VAGUE_LEVELS))
    return " ".join(filter(None, ["" if is_clear else factor, value_text(value), unit]))


def _subject(db: Connection, campaigns: list[Campaign], stored: dict[str, CampaignResults]) -> Subject:
    study = campaigns[0].study
    factors = [factor for factor in (study.factors if study else []) if factor not in FLOW_CHANNELS]
    units = Counter(study.units.get(factor) for factor in factors) if study else Counter()
    if study:  # Numbers rise, and words keep the order of the table of runs.
        campaigns = sorted(campaigns, key=lambda campaign: min(run.row for run in (campaign.study or study).runs))
        for factor in reversed(factors):
            levels = list(dict.fromkeys(campaign.attributes.get(factor) for campaign in campaigns))
            levels = sorted(levels, key=lambda level: level if isinstance(level, float | int) else math.inf)
            campaigns.sort(key=lambda campaign: levels.index(campaign.attributes.get(factor)))

    def tags_of(campaign: Campaign) -> Tags:
        shares_unit = {name: bool(study and name in study.units and units[study.units[name]] > 1) for name in factors}
        return {name: level_text(campaign, name, campaign.attributes.get(name), shares_unit[name]) for name in factors}

    tags = [tags_of(campaign) for campaign in campaigns]
    if not factors or len({tuple(of_one.values()) for of_one in tags}) < len(tags):
        tags = [of_one | {CAMPAIGN: campaign.name} for of_one, campaign in zip(tags, campaigns, strict=True)]
    tests = [
        Test(rig_of(campaign), stored[campaign.name], records.of_campaign(db, DayRecord, campaign.name), of_one)
        for campaign, of_one in zip(campaigns, tags, strict=True)
    ]
    results = [result for test in tests for result in _results(db, test)]
    if not study:
        return Subject(None, [], tests, results)
    return _without_flow_factors(Subject(study.name, factors, tests, _with_flow_levels(results)))


def _results(db: Connection, test: Test) -> list[Result]:
    name, key = test.campaign.name, ["start_time", "file", "line"]
    columns = [f'"{column}"' for column in PeriodRecord.table.columns if column != "broken"]
    periods = frames.of_campaign(db, PeriodRecord.table, name, ", ".join(key), columns).filter("accepted")
    residuals = frames.of_campaign(db, ResidualRecord.table, name, ", ".join(key))
    tested, results = tested_results(test.stored), []
    flows = [result.mass_flow_kg_s for result in tested if result.mass_flow_kg_s]
    for result in tested:
        flow, points = result.mass_flow_kg_s, periods
        curves = (curve for curve in test.stored.curves if curve.model in MAIN_MODELS and curve.mass_flow_kg_s == flow)
        if curve := next(curves, None):
            fitted = residuals.filter(pl.col("mass_flow_kg_s").eq_missing(flow), model=curve.model)
            points = periods.join(fitted.select(*key, "x", "observed"), key, nulls_equal=True, maintain_order="left")
        elif flow:
            nearest = pl.min_horizontal((pl.col("mass_flow_kg_s") / other).log().abs() for other in flows)
            points = periods.filter((pl.col("mass_flow_kg_s") / flow).log().abs() <= nearest + 1e-9)
        tags = test.tags | {FLOW: result.flow or ""}
        results.append(Result(test, on_bases(_on_own_area(result), result.area_basis, "inlet"), curve, points, tags))
    return results


def _on_own_area(result: CollectorResult) -> CollectorResult:
    """Keep a curved collector on its campaign's area, where its points are. A comparison moves it to its absorber."""
    if result.power_follows_area:
        return result
    ratio = result.areas_m2.get("absorber", 0) / result.area_m2 if result.area_m2 else 0
    exposure = (
        Exposure(result.exposure.beam * ratio, result.exposure.diffuse * ratio) if result.exposure and ratio else None
    )
    return replace(result, power_follows_area=True, exposure=exposure)


def is_set_by_volume(results: Iterable[Result]) -> bool:
    return all(result.standing.result.volume_flow_l_min and not result.test.rig.has("mass_flow") for result in results)


def flow_of(result: Result, by_volume: bool) -> float:
    """Return its flow rate in L/min or kg/s, or 0 if it has none."""
    return (result.standing.result.volume_flow_l_min if by_volume else result.standing.result.mass_flow_kg_s) or 0


def _with_flow_levels(results: list[Result]) -> list[Result]:
    """Give one name to flow rates that were meant to be the same, though the meter read a little differently."""
    by_volume = is_set_by_volume(results)
    flows = {result: flow_of(result, by_volume) for result in results}
    names = {}
    for low, high in group_flows(np.array([flow for flow in flows.values() if flow])):
        members = sorted((result for result in results if low <= flows[result] <= high), key=flows.__getitem__)
        names |= dict.fromkeys(members, members[len(members) // 2].tags[FLOW])
    repeated = Counter((result.test, name) for result, name in names.items())
    return [
        replace(result, tags=result.tags | {FLOW: names[result]})
        if result in names and repeated[result.test, names[result]] == 1
        else result
        for result in results
    ]


def _without_flow_factors(subject: Subject) -> Subject:
    """Drop each factor that only names the flow rate in other words."""
    factors, results = list(subject.factors), subject.results
    for factor in subject.factors:
        pairs = {(result.tags[factor], result.tags[FLOW]) for result in results}
        is_flow = len(pairs) == len({level for level, _ in pairs}) == len({flow for _, flow in pairs}) > 1
        if is_flow and "flow" in factor.casefold():
            factors.remove(factor)
            results = [replace(result, tags=without(result.tags, factor)) for result in results]
    return replace(subject, factors=factors, results=results)


def without(tags: Tags, *names: str) -> Tags:
    return {name: level for name, level in tags.items() if name not in names}


def tag_text(tags: Tags) -> str:
    return ", ".join(filter(None, tags.values()))
