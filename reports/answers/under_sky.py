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
from .comparison_tables import marked, why_not_ranked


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
        able = [it for it in self.comparison.between_shapes.standings if has_outputs(it) and not it.set_apart]
        found = {it: under_sky(it, self.excess_k, self.sky).interval() for it in able if self._light_w_m2(it)}
        return dict(sorted(found.items(), key=lambda pair: -pair[1].value))

    def best_of_each(self) -> list[Standing]:
        best: dict[str, Standing] = {}
        for it in self.ranked:
            best.setdefault(it.result.campaign or it.result.label, it)
        return list(best.values())

    def _light_w_m2(self, it: Standing) -> float:
        return it.result.exposure.irradiance_w_m2(self.sky) if it.result.exposure else 0

    def rows(self) -> list[Row]:
        shown = set(self.best_of_each() if self.best_only else self.ranked)
        return [
            {
                **{name: getattr(it.result, name) for name in ("label", "collector", "geometry", "origin", "flow")},
                "sky": self.sky,
                "excess_k": self.excess_k,
                "temperature_basis": it.temperature_basis,
                "area_basis": it.area_basis,
                "irradiance_w_m2": self._light_w_m2(it),
                "efficiency": found.value,
                "u": found.u,
                "low95": found.low95,
                "high95": found.high95,
                "extrapolated": is_extrapolated(it, self.excess_k, self.sky),
            }
            for it, found in self.ranked.items()
            if it in shown
        ]

    def tables(self) -> list[TextTable]:
        body = []
        for it in self.rows():
            decimals = decimals_by_u(it["u"], 3)
            efficiency = starred(fixed(it["efficiency"], decimals), it["extrapolated"])
            interval = "" if it["u"] is None else span(it["low95"], it["high95"], decimals)
            light = fixed(it["irradiance_w_m2"], 0)
            body.append([marked(it["label"], it["origin"]), efficiency, interval, light, str(it["area_basis"])])
        (beam, diffuse), basis = SKIES[self.sky], self.comparison.choices.basis
        notes = [
            f"The sky has {beam:g} W/m² of beam from 45° high, and {diffuse:g} of diffuse light. G is what each m² of "
            "a shape takes of it. Intervals count a test on other days. * is extrapolated."
        ]
        by_reason: dict[str, dict[str, None]] = defaultdict(dict)
        for one in (one for one in self.comparison.between_shapes.standings if one not in self.ranked):
            by_reason[_why_not_ranked(one)][one.result.campaign or one.result.label] = None
        for reason, names in by_reason.items():
            notes.append(f"Not ranked here: {', '.join(names)}, as {reason}.")
        title = f"Under a {self.sky} sky, with the {basis} temperature {self.excess_k:g} K above the air"
        return [
            TextTable(
                title, ["Result", "Efficiency", "95 % interval", "G W/m²", "On the area"], body, notes, words=(0, 4)
            )
        ]


def _why_not_ranked(it: Standing) -> str:
    if not it.curve:
        return "there is no curve"
    return why_not_ranked(it) or (
        "it takes nothing of this sky" if it.result.exposure else "its size or axis is not known"
    )
