"""Results in order of their efficiency under one sky and at one temperature."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

from ...analytics.comparison.like_for_like import Standing
from ...analytics.comparison.outputs import has_outputs, is_extrapolated, under_sky
from ...analytics.comparison.side_by_side import Comparison
from ...analytics.statistics.error_propagation import Interval
from ...schemas.choices import SKIES, check_choice
from ...utils.errors import SunrigError
from ..text.formats import Row
from ..text.numbers import decimals_by_u, fixed, span, starred
from ..text.text_table import TextTable
from .comparison_tables import assumed_notes, marked, why_not_ranked


@dataclass(frozen=True)
class UnderSky:
    comparison: Comparison
    sky: str
    excess_k: float
    best_only: bool = False  # Of each campaign's flow rates.

    def __post_init__(self) -> None:
        check_choice("sky", self.sky, SKIES)
        if not -30 <= self.excess_k <= 500:
            raise SunrigError("Give a temperature from -30 to 500 K above the air.")

    @cached_property
    def ranked(self) -> dict[Standing, Interval]:
        able = [
            standing
            for standing in self.comparison.between_shapes.standings
            if has_outputs(standing) and not standing.set_apart
        ]
        efficiencies = {
            standing: under_sky(standing, self.excess_k, self.sky).interval()
            for standing in able
            if self._light_w_m2(standing)
        }
        return dict(sorted(efficiencies.items(), key=lambda pair: -pair[1].value))

    def best_of_each(self) -> list[Standing]:
        best: dict[str, Standing] = {}
        for standing in self.ranked:
            best.setdefault(standing.result.campaign or standing.result.label, standing)
        return list(best.values())

    def _light_w_m2(self, standing: Standing) -> float:
        return standing.result.exposure.irradiance_w_m2(self.sky) if standing.result.exposure else 0

    def rows(self) -> list[Row]:
        shown = set(self.best_of_each() if self.best_only else self.ranked)
        return [
            {
                **{
                    name: getattr(standing.result, name)
                    for name in ("label", "collector", "geometry", "origin", "flow")
                },
                "sky": self.sky,
                "excess_k": self.excess_k,
                "temperature_basis": standing.temperature_basis,
                "area_basis": standing.area_basis,
                "irradiance_w_m2": self._light_w_m2(standing),
                "efficiency": efficiency.value,
                "u": efficiency.u,
                "low95": efficiency.low95,
                "high95": efficiency.high95,
                "extrapolated": is_extrapolated(standing, self.excess_k, self.sky),
                "assumed_instruments": standing.result.assumed_instruments,
            }
            for standing, efficiency in self.ranked.items()
            if standing in shown
        ]

    def tables(self) -> list[TextTable]:
        body = []
        for row in self.rows():
            decimals = decimals_by_u(row["u"], 3)
            efficiency = starred(fixed(row["efficiency"], decimals), row["extrapolated"])
            interval = "" if row["u"] is None else span(row["low95"], row["high95"], decimals)
            irradiance = fixed(row["irradiance_w_m2"], 0)
            body.append([marked(row["label"], row["origin"]), efficiency, interval, irradiance, str(row["area_basis"])])
        (beam, diffuse), basis = SKIES[self.sky], self.comparison.choices.basis
        notes = [
            f"The sky has {beam:g} W/m² of beam from 45° high, and {diffuse:g} of diffuse light. G is what each m² of "
            "a shape takes of it. Intervals count a test on other days. * is extrapolated."
        ]
        notes += assumed_notes(self.ranked)
        by_reason: dict[str, dict[str, None]] = defaultdict(dict)
        for standing in (
            standing for standing in self.comparison.between_shapes.standings if standing not in self.ranked
        ):
            by_reason[_why_not_ranked(standing)][standing.result.campaign or standing.result.label] = None
        for reason, names in by_reason.items():
            notes.append(f"Not ranked here: {', '.join(names)}, as {reason}.")
        title = f"Under a {self.sky} sky, with the {basis} temperature {self.excess_k:g} K above the air"
        return [
            TextTable(
                title, ["Result", "Efficiency", "95 % interval", "G W/m²", "On the area"], body, notes, words=(0, 4)
            )
        ]


def _why_not_ranked(standing: Standing) -> str:
    if not standing.curve:
        return "there is no curve"
    return why_not_ranked(standing) or (
        "it takes nothing of this sky" if standing.result.exposure else "its size or axis is not known"
    )
