"""Results in order of their efficiency under one sky and at one temperature."""

from dataclasses import dataclass
from functools import cache, cached_property

from ...analytics.comparison.differences import gap, verdict
from ...analytics.comparison.like_for_like import Standing
from ...analytics.comparison.outputs import full_model, has_outputs, is_extrapolated, sky_efficiency, under_sky
from ...analytics.comparison.side_by_side import Comparison
from ...analytics.statistics.error_propagation import Estimate, Interval, Values
from ...schemas.choices import SET_EXCESSES_K, SKIES, VERDICT_K, check_choice
from ...utils.errors import SunrigError
from ..text.formats import Row
from ..text.numbers import per_cent
from ..text.text_table import TextTable
from .comparison_tables import assumed_notes, marked, name_of
from .headline import own_standing, quoted_at_k, sky_conditions, temperature_condition
from .ranking import Group, Ranking
from .ranking_text import (
    Finding,
    condition_remarks,
    instrument_notes,
    listed,
    ranking_sentences,
    ranking_table,
    warning_notes,
)

OWN_FIGURE = "Own figure"


def in_per_cent(estimate: Estimate) -> Estimate:
    return estimate.single(lambda values: 100 * values["value"])


@dataclass(frozen=True)
class UnderSky:
    comparison: Comparison
    sky: str = "blue"
    chosen_k: float | None = None  # By default that of the headline figures.

    def __post_init__(self) -> None:
        check_choice("sky", self.sky, SKIES)
        if not -30 <= (self.chosen_k or 0) <= 500:
            raise SunrigError("Give a temperature from -30 to 500 K above ambient.")

    @cached_property
    def _models(self) -> dict[Standing, Values]:
        standings = self.comparison.between_shapes.standings
        able = [standing for standing in standings if has_outputs(standing) and not standing.set_apart]
        return {standing: full_model(standing).values for standing in able if self._irradiance_w_m2(standing)}

    @cached_property
    def excess_k(self) -> float:
        tested = [standing for standing in self._models if standing.result.campaign]
        return quoted_at_k(tested) if self.chosen_k is None else self.chosen_k

    def _value(self, standing: Standing, kelvin: float) -> float:
        return sky_efficiency(standing, self._models[standing], self.sky, kelvin)

    @cached_property
    def ranked(self) -> list[Standing]:
        """Every result that can be ranked under this sky, the most efficient first."""
        return sorted(self._models, key=lambda standing: -self._value(standing, self.excess_k))

    @cached_property
    def best_of_each(self) -> list[Standing]:
        """Each campaign at its best flow rate, with any ratings and published results."""
        best: dict[str, Standing] = {}
        for standing in self.ranked:
            best.setdefault(standing.result.campaign or standing.result.label, standing)
        return list(best.values())

    @property
    def best_tested(self) -> list[Standing]:
        return [standing for standing in self.best_of_each if standing.result.campaign]

    @cached_property
    def candidates(self) -> list[Standing]:
        """Each campaign's best result, except that of a test which only repeats a much more precise one.

        Its random error must not win for it.
        """
        efficiencies = {standing: under_sky(standing, self.excess_k, self.sky) for standing in self.best_tested}
        by_collector: dict[object, list[Standing]] = {}
        for standing in efficiencies:
            result = standing.result
            by_collector.setdefault((result.collector, result.fluid, result.origin), []).append(standing)

        def repeats(standing: Standing, surer: Standing) -> bool:
            own, other = efficiencies[standing], efficiencies[surer]
            if (other.u() or 0) >= 2 / 3 * (own.u() or 0) or standing.result.study:
                return False
            return verdict(gap(standing.result, own, surer.result, other)) == "not distinguishable"

        repeated = {s for group in by_collector.values() for s in group if any(repeats(s, other) for other in group)}
        return [standing for standing in efficiencies if standing not in repeated]

    def ranking(self, all_flows: bool) -> Ranking | None:
        """Rank the campaigns, or the flow rates of a campaign that is alone."""
        tested = [standing for standing in self.ranked if standing.result.campaign]
        candidates = tested if len(self.best_tested) == 1 else self.candidates
        if not candidates:
            return None
        groups: dict[Group, list[Standing]] = {
            "repeat": self.best_tested,
            "other_flow": tested if all_flows else [],
            "reference": [standing for standing in self.ranked if not standing.result.campaign],
        }
        also_shown: dict[Standing, Group] = {}
        for group, standings in groups.items():
            also_shown |= {standing: group for standing in standings if standing not in also_shown}
        hotter_by_k = max(self.excess_k - VERDICT_K, 0) if self.excess_k > max(SET_EXCESSES_K) else 0
        return Ranking(
            candidates=candidates,
            also_shown=[(standing, group) for standing, group in also_shown.items() if standing not in candidates],
            value=lambda standing, kelvin: 100 * self._value(standing, kelvin),
            estimate=cache(lambda standing, kelvin: in_per_cent(under_sky(standing, kelvin, self.sky))),
            at=self.excess_k,
            others=[kelvin + hotter_by_k for kelvin in SET_EXCESSES_K],
            is_extrapolated=lambda standing, kelvin: is_extrapolated(standing, kelvin, self.sky),
            degrees="K",
            quantity="Efficiency",
        )

    def finding(self, all_flows: bool = True) -> Finding | None:
        """Say which result is the most efficient, and tabulate them all."""
        if (ranking := self.ranking(all_flows)) is None:
            return None
        leader, shown = ranking.leader, [row.standing for row in ranking.rows]
        basis, area = self.comparison.choices.basis, self.comparison.between_shapes.area
        quantity = "efficiency on the beam" if leader.result.on_beam else "efficiency"
        condition = sky_conditions(self.sky, basis, self.excess_k).replace("under", "Under", 1)
        if self.sky == "blue":  # The usual sky is named in the table's title only.
            condition = temperature_condition(basis, self.excess_k).replace("with", "With", 1)
        figure = per_cent(under_sky(leader, self.excess_k, self.sky).interval())
        lone_figure = f"has an {quantity} of {figure} % on its {leader.area_basis} area"
        sentences = ranking_sentences(ranking, condition, f"has the highest {quantity}", lone_figure)
        if ranking.value(leader, self.excess_k) <= 0:
            who = "none of these" if ranking.rivals else marked(name_of(leader), leader.result.origin)
            sentences = [f"{condition}, {who} gains {'any' if ranking.rivals else 'no'} heat under this sky."]
        title = f"{quantity.capitalize()} on the {area} area {sky_conditions(self.sky, basis, self.excess_k)}"
        if converted_to := next(filter(None, (standing.converted_to for standing in shown)), None):
            title += f", converted (→) to {converted_to.text}"
        notes = [*self._basis_notes(shown), *instrument_notes(ranking), *warning_notes(shown), *assumed_notes(shown)]
        table = ranking_table(ranking, title, notes, {OWN_FIGURE: self._own_cell})
        return Finding(sentences, table, ranking, remarks=[*condition_remarks(ranking), self._sky_remark()])

    def own_figure(self, standing: Standing) -> Interval | None:
        """Return a result's figure on its own bases, if this comparison has converted it to others."""
        own = own_standing(standing.result)
        is_same = (own.area_basis, own.temperature_basis) == (standing.area_basis, standing.temperature_basis)
        if (is_same and not standing.converted_to) or not has_outputs(own):
            return None
        return under_sky(own, self.excess_k, self.sky).interval()

    def _own_cell(self, standing: Standing) -> str:
        own = self.own_figure(standing)
        return f"{per_cent(own).partition(' ')[0]} {standing.result.area_basis}" if own else ""

    @property
    def area_note(self) -> str | None:
        """Why the ranking is not on the area that was asked for, if it is not."""
        asked, used = self.comparison.choices.area, self.comparison.between_shapes.area
        if asked in (None, used):
            return None
        remedy = f" To rank on the {asked} area, choose only flat collectors." * (asked in ("gross", "aperture"))
        return f"The shapes differ, so they are ranked on the {used} area and not on the {asked} area.{remedy}"

    def _basis_notes(self, shown: list[Standing]) -> list[str]:
        notes, area = [self.area_note] if self.area_note else [], self.comparison.between_shapes.area
        if any(map(self.own_figure, shown)):
            notes.append(f"{OWN_FIGURE} is the campaign's own result, before it was converted to compare it.")
        for basis in sorted({str(standing.area_basis) for standing in shown} - {area}):
            names = listed(list(dict.fromkeys(name_of(s) for s in shown if s.area_basis == basis)))
            notes.append(f"The {basis} area is used in place of the {area} area for {names}.")
        return notes

    def _sky_remark(self) -> str:
        beam, diffuse = SKIES[self.sky]
        remark = f"This sky gives {beam:g} W/m² of beam and {diffuse:g} W/m² of diffuse irradiance."
        if not all(standing.result.flat for standing in self.ranked):
            remark += " The sun stands 45° high, and a curved shape receives only a part of it on each m²."
        return remark + " The intervals include how much a test on other days would differ."

    def _irradiance_w_m2(self, standing: Standing) -> float:
        return standing.result.exposure.irradiance_w_m2(self.sky) if standing.result.exposure else 0

    def fields(self, standing: Standing) -> Row:
        """Return a ranked result's figures, as compared and on its own bases, for JSON and CSV."""
        efficiency = under_sky(standing, self.excess_k, self.sky).interval()
        own = self.own_figure(standing) or efficiency
        return {
            "sky": self.sky,
            "excess_k": self.excess_k,
            "temperature_basis": standing.temperature_basis,
            "area_basis": standing.area_basis,
            "irradiance_w_m2": self._irradiance_w_m2(standing),
            "efficiency": efficiency.value,
            "u": efficiency.u,
            "low95": efficiency.low95,
            "high95": efficiency.high95,
            "extrapolated": is_extrapolated(standing, self.excess_k, self.sky),
            "assumed_instruments": standing.result.assumed_instruments,
            "own_area_basis": standing.result.area_basis,
            "own_efficiency": own.value,
            "own_low95": own.low95,
            "own_high95": own.high95,
        }

    def rows(self) -> list[Row]:
        names = ("label", "collector", "geometry", "origin", "flow")
        return [{name: getattr(s.result, name) for name in names} | self.fields(s) for s in self.ranked]

    def tables(self) -> list[TextTable]:
        finding = self.finding()
        return [finding.table] if finding and finding.table else []
