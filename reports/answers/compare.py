"""Collectors side by side: in full, as collector × flow rate, or as the effect of flow rate."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from ...analytics.comparison.collector_results import CollectorResult, collector_results
from ...analytics.comparison.flow_effect import flow_effect
from ...analytics.comparison.like_for_like import Standing
from ...analytics.comparison.one_point import quoted
from ...analytics.comparison.outputs import is_extrapolated, under_sky
from ...analytics.comparison.side_by_side import BaselineNotRanked, Comparison, compare, comparison_record
from ...schemas.choices import CompareChoices
from ...schemas.results import LabResults
from ...schemas.tables.comparison import FlowEffectRecord
from ...sql import warehouse
from ...sql.results import load_results
from ...utils.errors import SunrigError
from ..text.formats import Row
from ..text.text_table import TextTable
from ..wording.messages import message
from ..wording.results import conditions_text, worded_record
from .comparison_tables import (
    ONE_TEQ,
    assumed_notes,
    comparison_tables,
    difference_table,
    efficiency_cell,
    flow_table,
    name_of,
    sky_kelvins,
)
from .under_sky import UnderSky

# The figures of the ranking under one sky, so that a download holds what the screen shows.
_SKY_FIELDS = (
    *("excess_k", "area_basis", "efficiency", "low95", "high95"),
    *("own_area_basis", "own_efficiency", "own_low95", "own_high95", "irradiance_w_m2"),
)


def stored_results(root: Path) -> LabResults:
    with warehouse.reading(root) as db:
        return load_results(db)


def compare_results(results: list[CollectorResult], choices: CompareChoices) -> Comparison:
    """Compare the results as chosen, or tell the user why the baseline will not do."""
    try:
        return compare(results, choices)
    except BaselineNotRanked as refusal:
        raise SunrigError(message(refusal.diagnostic)) from None


def teq_column(teq: float) -> str:
    """Name the column of an efficiency: efficiency_020 for 0.02 K·m²/W."""
    if not teq:
        return "efficiency_0"
    digits = f"{abs(teq) * 1000:03.0f}" if round(teq, 3) == teq else f"{abs(teq):f}".split(".")[1].rstrip("0")
    return f"efficiency_minus_{digits}" if teq < 0 else f"efficiency_{digits}"


@dataclass(frozen=True)
class SideBySide:
    comparison: Comparison
    sky: str = "blue"
    chosen_k: float | None = None  # As in `UnderSky`.

    @property
    def not_ranked_reasons(self) -> list[str]:
        """Return none: its tables list the results that are not ranked."""
        return []

    def rows(self) -> list[Row]:
        """Return a row for each result. With a baseline, each also holds its differences from it."""
        by_sky = UnderSky(self.comparison, self.sky, self.chosen_k)
        ranked = {standing.result.label: by_sky.fields(standing) for standing in by_sky.ranked}
        between_shapes = self._between_shapes(by_sky)
        return [
            self._comparison_fields(standing)
            | self._from_baseline(standing)
            | {"sky": self.sky}
            | {f"sky_{name}": ranked.get(standing.result.label, {}).get(name) for name in _SKY_FIELDS}
            | between_shapes.get(standing.result.label, dict.fromkeys(next(iter(between_shapes.values()), ())))
            for standing in self.comparison.standings
        ]

    def tables(self) -> list[TextTable]:
        tables = comparison_tables(self.comparison, self.sky, self.chosen_k)
        if self.comparison.differences:
            tables.append(difference_table(self.comparison.differences))
        return tables

    def _between_shapes(self, by_sky: UnderSky) -> dict[str, Row]:
        """Return the figures of the table that stands first where the shapes differ."""
        rows: dict[str, Row] = {}
        for standing in by_sky.ranked if self.comparison.mixes_shapes else []:
            row = rows[standing.result.label] = {}
            for kelvin in sky_kelvins(self.comparison, self.chosen_k):
                name, figure = f"sky_efficiency_{kelvin:g}k", under_sky(standing, kelvin, self.sky).interval()
                row |= {name: figure.value, f"{name}_low95": figure.low95, f"{name}_high95": figure.high95}
                row[f"{name}_extrapolated"] = is_extrapolated(standing, kelvin, self.sky)
        return rows

    def _comparison_fields(self, standing: Standing) -> Row:
        """Return the columns of `comparison`, but with the efficiencies that were asked for."""
        teqs, basis, row = self.comparison.choices.teqs, self.comparison.choices.basis, {}
        for name, value in vars(worded_record(comparison_record(standing, basis))).items():
            if name == "extrapolated":
                for teq in teqs:
                    estimate = quoted(standing, teq, basis)
                    row[teq_column(teq)] = estimate.value if estimate else None
                    row[f"{teq_column(teq)}_u"] = estimate.u() if estimate else None
                row[name] = [teq for teq in teqs if standing.extrapolated(teq)] or None
            elif not name.startswith("efficiency_"):
                row[name] = value
        return row

    def _from_baseline(self, standing: Standing) -> Row:
        if not self.comparison.choices.baseline:
            return {}
        gaps = [gap for gap in self.comparison.differences if gap.label == standing.result.label]
        by_teq = {gap.teq: gap for gap in gaps if gap.excess_k is None}
        first = next(iter(by_teq.values()), None)
        row = {"baseline": first.baseline if first else None, "crossing_teq": first.crossing_teq if first else None}
        for teq in (*self.comparison.choices.teqs, None):
            quantity = "effectiveness" if teq is None else teq_column(teq)
            for name in ("difference", "low95", "high95", "verdict"):
                row[f"{quantity}_{name}"] = getattr(by_teq[teq], name) if teq in by_teq else None
        row["conditions"] = conditions_text(first.test_conditions) if first else None
        for kelvin in dict.fromkeys(gap.excess_k for gap in self.comparison.differences if gap.excess_k is not None):
            gap = next((gap for gap in gaps if gap.excess_k == kelvin), None)
            for name in ("difference", "low95", "high95", "verdict"):
                row[f"blue_sky_{kelvin:g}k_{name}"] = getattr(gap, name, None)
        return row


@dataclass(frozen=True)
class FlowEffect:
    effects: list[FlowEffectRecord]
    notes: list[str]

    @property
    def not_ranked_reasons(self) -> list[str]:
        """Return none: each collector is on its own area here."""
        return []

    def rows(self) -> list[Row]:
        return [vars(effect) for effect in self.effects]

    def tables(self) -> list[TextTable]:
        table = flow_table(self.effects)
        table.notes += self.notes
        return [table]


@dataclass(frozen=True)
class Pivot:
    """Collector × flow rate: the efficiency at one Teq."""

    comparison: Comparison
    teq: float

    @property
    def not_ranked_reasons(self) -> list[str]:
        """Return a sentence for each campaign whose curves the table leaves out."""
        sentences = [
            f"{name_of(standing)} is not ranked: {message(standing.set_apart)}."
            for standing in self.comparison.standings
            if standing.curve and standing.set_apart
        ]
        return list(dict.fromkeys(sentences))

    def rows(self) -> list[Row]:
        rows = []
        for (collector, geometry, campaign, origin), by_flow in self._cells().items():
            row: Row = {"collector": collector, "geometry": geometry, "campaign": campaign, "origin": origin}
            row |= {flow: by_flow[flow].value_at(self.teq) if flow in by_flow else None for flow in self._flows()}
            row["extrapolated"] = [flow for flow, standing in by_flow.items() if standing.extrapolated(self.teq)]
            rows.append(row)
        return rows

    def tables(self) -> list[TextTable]:
        comparison, flows, body = self.comparison, self._flows(), []
        for by_flow in self._table_rows():
            cells = [efficiency_cell(by_flow[flow], self.teq) if flow in by_flow else "" for flow in flows]
            names = ", ".join(dict.fromkeys(map(name_of, by_flow.values())))
            body.append([f"{names} ({next(iter(by_flow.values())).result.origin})", *cells])
        notes = self.not_ranked_reasons
        if any(standing.extrapolated(self.teq) for standing in self._shown()):
            notes.append("* is extrapolated beyond the tested range.")
        notes += assumed_notes(self._shown())
        if comparison.mixes_shapes:
            notes.append(ONE_TEQ)
        bases = f"the {comparison.area} area and the {comparison.choices.basis} temperature"
        title = f"Efficiency at {self.teq:g} K·m²/W, on {bases}"
        return [TextTable(title, ["Collector", *flows], body, notes)]

    def _table_rows(self) -> list[dict[str, Standing]]:
        """Put campaigns on one row where they differ only in their flow rates."""
        groups = defaultdict(list)
        for by_flow in self._cells().values():
            result = next(iter(by_flow.values())).result
            groups[result.collector, result.origin, result.site, result.fluid].append(by_flow)
        rows = []
        for group in groups.values():
            joined = {flow: standing for by_flow in group for flow, standing in by_flow.items()}
            rows += [joined] if len(joined) == sum(map(len, group)) else group
        return rows

    def _shown(self) -> list[Standing]:
        return [standing for standing in self.comparison.standings if standing.curve and not standing.set_apart]

    def _flows(self) -> list[str]:
        in_order = sorted(self._shown(), key=lambda standing: standing.mass_flow_kg_s or 0)
        return list(dict.fromkeys(standing.result.flow or "–" for standing in in_order))

    def _cells(self) -> dict[tuple[str, str, str | None, str], dict[str, Standing]]:
        cells = defaultdict(dict)
        for standing in self._shown():
            result = standing.result
            cells[result.collector, result.geometry, result.campaign, result.origin][result.flow or "–"] = standing
        return cells


def side_by_side(root: Path, choices: CompareChoices) -> SideBySide:
    return SideBySide(compare_results(collector_results(stored_results(root)), choices))


def pivot(root: Path, choices: CompareChoices, teq: float) -> Pivot:
    return Pivot(side_by_side(root, choices).comparison, teq)


def effect_of_flow(root: Path, choices: CompareChoices, teq: float) -> FlowEffect:
    comparison = side_by_side(root, choices).comparison
    effects = [worded_record(effect) for effect in flow_effect(comparison.results, teq)]
    shown = {effect.campaign for effect in effects}
    return FlowEffect(effects, assumed_notes(side for side in comparison.standings if side.result.campaign in shown))
