"""The web app's comparison: chosen campaigns under one sky and at one temperature, and the files of what it shows."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from ...schemas.tables.raw import CampaignRecord
from ...sql import records, warehouse
from ..answers.compare import SideBySide
from ..answers.conclusions import Conclusions
from ..answers.ranking_text import Finding, group_name
from ..answers.under_sky import UnderSky
from ..text.formats import Row
from ..text.text_table import TextTable
from .overview_charts import FindingSection, finding_section


class Option(NamedTuple):
    campaign: str
    collector: str
    is_chosen: bool


def campaign_options(root: Path, names: list[str] | None) -> dict[str, list[Option]]:
    """Return the campaigns by study, first those of no study, under "". `names` may be studies; None chooses all."""
    by_study = defaultdict(list)
    with warehouse.reading(root) as db:
        for about in sorted(records.of_lab(db, CampaignRecord), key=lambda about: (about.study or "", about.campaign)):
            is_chosen = names is None or about.campaign in names or about.study in names
            by_study[about.study or ""].append(Option(about.campaign, about.collector, is_chosen))
    return dict(by_study)


@dataclass(frozen=True)
class ComparisonPage:
    """Its `rows` and `tables` are those of the answer that stands first."""

    by_sky: UnderSky

    @cached_property
    def _conclusions(self) -> Conclusions:
        return Conclusions(self.by_sky)

    @cached_property
    def finding(self) -> Finding | None:
        ranking = None if self._conclusions.is_round_robin else self.by_sky.finding()
        return ranking or self._conclusions.main

    @cached_property
    def answer(self) -> FindingSection | None:
        return finding_section("ranking", self.finding)

    @property
    def is_under_sky(self) -> bool:
        """Whether the answer is an efficiency under the chosen sky. Daily results, for example, give none."""
        return bool(self.by_sky.best_tested)

    @property
    def all_curves(self) -> SideBySide:
        return SideBySide(self.by_sky.comparison, self.by_sky.sky, self.by_sky.chosen_k)

    def further_findings(self, root: Path) -> list[Finding]:
        first_title = self.finding and self.finding.table and self.finding.table.title
        findings = self._conclusions.in_full(root)
        return [finding for finding in findings if not finding.table or finding.table.title != first_title]

    def rows(self) -> list[Row]:
        if self.finding and self.finding.sites:
            return [{"sky": self.by_sky.sky, "excess_k": self.by_sky.excess_k} | vars(s) for s in self.finding.sites]
        if not (self.is_under_sky and self.finding and (ranking := self.finding.ranking)):
            return []
        by_label = {row["label"]: row for row in self.by_sky.rows()}
        return [
            by_label[row.standing.result.label] | {"verdict": group_name(ranking, row.group)} for row in ranking.rows
        ]

    def tables(self) -> list[TextTable]:
        return [self.finding.table] if self.finding and self.finding.table else []
