"""Word which result leads by one criterion, by how much, and whether that changes with temperature."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import takewhile

from ...analytics.comparison.differences import gap, instrument_caveat, verdict
from ...analytics.comparison.like_for_like import Standing
from ...analytics.comparison.other_days import conditions_apart
from ...analytics.statistics.error_propagation import Estimate, Interval
from ...analytics.statistics.roots import root
from ..text.numbers import decimals_by_u, fixed, span
from ..wording.messages import message
from ..wording.results import conditions_text
from .warnings import sentence

_MOST_NAMED = 3
Finding = list[str]  # An answer, and the sentences that bear on it.


@dataclass(frozen=True, kw_only=True)
class Criterion:
    """`value` and `estimate` give a candidate's figure at a temperature, in `unit`. `value` is the quicker."""

    candidates: list[Standing]
    value: Callable[[Standing, float], float]
    estimate: Callable[[Standing, float], Estimate]
    at: float
    others: Sequence[float]  # The temperatures at which the answer is tried again, rising.
    degrees: str
    unit: str
    gap_unit: str
    decimals: int
    is_extrapolated: Callable[[Standing, float], bool] = lambda _standing, _at: False
    least: float = -math.inf  # That a figure can be.

    def ranked(self, at: float) -> list[Standing]:
        return sorted(self.candidates, key=lambda standing: -self.value(standing, at))

    def lead(self, a: Standing, b: Standing, at: float) -> Interval:
        return gap(a.result, self.estimate(a, at), b.result, self.estimate(b, at))

    @cached_property
    def tied(self) -> list[Standing]:
        """Return the candidates that the one with the highest figure is not significantly ahead of."""
        top, *others = self.ranked(self.at)
        return [rival for rival in others if verdict(self.lead(top, rival, self.at)) != "better"]

    def figure(self, standing: Standing) -> str:
        interval = self.estimate(standing, self.at).interval()
        decimals = decimals_by_u(interval.u, self.decimals)
        if round(interval.value, decimals) <= self.least:  # Errors cannot be propagated where a figure is cut off.
            return "next to nothing"
        low, high = (fixed(max(end or 0, self.least), decimals) for end in (interval.low95, interval.high95))
        outside = ", extrapolated" if self.is_extrapolated(standing, self.at) else ""
        return f"{fixed(interval.value, decimals)} {self.unit} (95 % interval {low} to {high}{outside})"

    def margin(self, difference: Interval, is_extrapolated: bool = False) -> str:
        decimals = decimals_by_u(difference.u, self.decimals)
        ends = span(difference.low95 or 0, difference.high95 or 0, decimals)
        outside = ", extrapolated" if is_extrapolated else ""
        return f"{fixed(difference.value, decimals)} {self.gap_unit} (95 % interval {ends}{outside})"


def label_with_origin(standing: Standing) -> str:
    converted = f", converted to {standing.converted_to.text}" if standing.converted_to else ""
    return f"{standing.result.label} ({standing.result.origin}{converted})"


def leader_sentences(
    criterion: Criterion, opening: str, wins: str, has: str, basis: str, with_conditions: bool
) -> list[str]:
    """Name the leader if it is significantly ahead of all others, and otherwise make the tie the headline.

    `wins` and `has` are the verbs for a leader and for a lone result. `basis` follows a figure, as in " on its area".
    """
    top, *others = criterion.ranked(criterion.at)
    figure = f"{criterion.figure(top)}{basis}"
    if not others:
        return [f"{opening}, {label_with_origin(top)} {has} {figure}."]
    if not criterion.tied:
        unlike = [standing for standing in others if standing.result.geometry != top.result.geometry]
        sentences = [f"{opening}, {label_with_origin(top)} {wins} {figure}."]
        for rival in dict.fromkeys([others[0], *unlike[:1]]):
            margin = criterion.margin(criterion.lead(top, rival, criterion.at))
            start = f"It is ahead of {label_with_origin(rival)} by {margin}"
            sentences += _on_the_pair(start, criterion, top, rival, with_conditions)
        return sentences + _crossover_sentences(criterion)
    rival, *also_tied = criterion.tied
    sentences = [
        f"{opening}, there is no clear winner: {label_with_origin(top)} and {label_with_origin(rival)} are not "
        "significantly different.",
        f"The first has {figure}, and the second {criterion.figure(rival)}.",
    ]
    start = f"The gap is {criterion.margin(criterion.lead(top, rival, criterion.at))}"
    sentences += _on_the_pair(start, criterion, top, rival, with_conditions)
    if also_tied:
        named = ", ".join(map(label_with_origin, also_tied[:_MOST_NAMED]))
        more = f" and {len(also_tied) - _MOST_NAMED:,} more" * (len(also_tied) > _MOST_NAMED)
        sentences.append(f"Nor is the first significantly different from {named}{more}.")
    if behind := next((standing for standing in others if standing not in criterion.tied), None):
        margin = criterion.margin(criterion.lead(top, behind, criterion.at))
        sentences.append(f"The first is ahead of {label_with_origin(behind)} by {margin}.")
    return sentences


def _on_the_pair(start: str, criterion: Criterion, top: Standing, rival: Standing, with_conditions: bool) -> list[str]:
    conditions = conditions_text(conditions_apart(top.result, rival.result)) if with_conditions else None
    sentences = [f"{start}; they were tested {conditions}." if conditions else f"{start}."]
    if caveat := instrument_caveat(top, rival, lambda side: criterion.estimate(side, criterion.at)):
        sentences.append(sentence(message(caveat)))
    return sentences


def other_shape_sentences(criterion: Criterion) -> list[str]:
    top, *others = criterion.ranked(criterion.at)
    best: dict[str, Standing] = {}
    for standing in others:
        if standing.result.geometry != top.result.geometry:
            best.setdefault(standing.result.geometry, standing)
    best = {geometry: standing for geometry, standing in best.items() if standing not in criterion.tied[:1]}
    if not best:
        return []
    figures = "; ".join(f"{label_with_origin(standing)}, {criterion.figure(standing)}" for standing in best.values())
    return [f"The highest figure for each other shape: {figures}."]


def _crossover_sentences(criterion: Criterion) -> list[str]:
    """Word the nearest temperature on either side at which another result is significantly ahead of the leader."""
    top, sentences = criterion.ranked(criterion.at)[0], []
    colder = [at for at in reversed(criterion.others) if at < criterion.at]
    for side, temperatures in (("Below", colder), ("Above", [at for at in criterion.others if at > criterion.at])):
        if overtaking := _first_overtaking(criterion, top, temperatures):
            rival, at, lead = overtaking
            turn = root(partial(_ahead, criterion, rival, top), *sorted((criterion.at, at))) or at
            outside = criterion.is_extrapolated(rival, at) or criterion.is_extrapolated(top, at)
            sentences.append(
                f"{side} about {turn:.0f} {criterion.degrees} the answer changes: at {at:g} {criterion.degrees}, "
                f"{label_with_origin(rival)} leads it by {criterion.margin(lead, outside)}."
            )
    return sentences


def _first_overtaking(
    criterion: Criterion, top: Standing, temperatures: list[float]
) -> tuple[Standing, float, Interval] | None:
    for at in temperatures:
        for rival in takewhile(lambda standing: standing is not top, criterion.ranked(at)):
            if verdict(lead := criterion.lead(rival, top, at)) == "better":
                return rival, at, lead
    return None


def _ahead(criterion: Criterion, a: Standing, b: Standing, at: float) -> float:
    return criterion.value(a, at) - criterion.value(b, at)
