"""Word which result leads by one criterion, by how much, and whether that changes with temperature."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from ...analytics.comparison.differences import gap, verdict
from ...analytics.comparison.like_for_like import Standing
from ...analytics.comparison.other_days import conditions_apart
from ...analytics.statistics.error_propagation import Estimate, Interval
from ...analytics.statistics.roots import root
from ..text.numbers import decimals_by_u, fixed, span
from ..wording.results import conditions_text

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
    extrapolated: Sequence[Standing] = ()
    least: float = -math.inf  # That a figure can be.

    def ranked(self, at: float) -> list[Standing]:
        return sorted(self.candidates, key=lambda standing: -self.value(standing, at))

    def lead(self, a: Standing, b: Standing, at: float) -> Interval:
        return gap(a.result, self.estimate(a, at), b.result, self.estimate(b, at))

    def figure(self, standing: Standing) -> str:
        interval = self.estimate(standing, self.at).interval()
        decimals = decimals_by_u(interval.u, self.decimals)
        low, high = (fixed(max(end or 0, self.least), decimals) for end in (interval.low95, interval.high95))
        outside = ", extrapolated" if standing in self.extrapolated else ""
        return f"{fixed(interval.value, decimals)} {self.unit} (95 % interval {low} to {high}{outside})"

    def margin(self, difference: Interval) -> str:
        decimals = decimals_by_u(difference.u, self.decimals)
        ends = span(difference.low95 or 0, difference.high95 or 0, decimals)
        return f"{fixed(difference.value, decimals)} {self.gap_unit} (95 % interval {ends})"


def label_with_origin(standing: Standing) -> str:
    converted = f", converted to {standing.converted_to.text}" if standing.converted_to else ""
    return f"{standing.result.label} ({standing.result.origin}{converted})"


def runners_up(criterion: Criterion) -> list[Standing]:
    """Return the runner-up; and if that has the leader's shape, also the best of another shape."""
    top, *others = criterion.ranked(criterion.at)
    unlike = [standing for standing in others if standing.result.geometry != top.result.geometry]
    return list(dict.fromkeys([*others[:1], *unlike[:1]]))


def lead_sentence(criterion: Criterion, top: Standing, rival: Standing, with_conditions: bool) -> str:
    lead = criterion.lead(top, rival, criterion.at)
    if verdict(lead) == "better":
        sentence = f"It is ahead of {label_with_origin(rival)} by {criterion.margin(lead)}"
    else:
        sentence = f"It cannot be told apart from {label_with_origin(rival)}: the gap is {criterion.margin(lead)}"
    conditions = conditions_text(conditions_apart(top.result, rival.result)) if with_conditions else None
    if conditions is None:
        return f"{sentence}."
    return f"{sentence}; they were tested {conditions}."


def other_shape_sentences(criterion: Criterion) -> list[str]:
    top, *others = criterion.ranked(criterion.at)
    best: dict[str, Standing] = {}
    for standing in others:
        if standing.result.geometry != top.result.geometry:
            best.setdefault(standing.result.geometry, standing)
    if not best:
        return []
    figures = "; ".join(f"{label_with_origin(standing)}, {criterion.figure(standing)}" for standing in best.values())
    return [f"The best of each other shape: {figures}."]


def crossover_sentences(criterion: Criterion) -> list[str]:
    """Word the nearest significant change of leader on either side, or else the nearest that is not significant."""
    if len(criterion.candidates) < 2:
        return []
    top, sentences = criterion.ranked(criterion.at)[0], []
    colder = [at for at in reversed(criterion.others) if at < criterion.at]
    for side, temperatures in (("Below", colder), ("Above", [at for at in criterion.others if at > criterion.at])):
        if overtaking := _first_overtaking(criterion, top, temperatures):
            rival, at, lead = overtaking
            turn = root(partial(_ahead, criterion, rival, top), *sorted((criterion.at, at))) or at
            change = "changes" if verdict(lead) == "better" else "may change"
            sentences.append(
                f"{side} about {turn:.0f} {criterion.degrees} the answer {change}: at {at:g} {criterion.degrees}, "
                f"{label_with_origin(rival)} leads it by {criterion.margin(lead)}."
            )
    low, high = criterion.others[0], criterion.others[-1]
    return sentences or [f"It has the highest figure from {low:g} to {high:g} {criterion.degrees}."]


def _first_overtaking(
    criterion: Criterion, top: Standing, temperatures: list[float]
) -> tuple[Standing, float, Interval] | None:
    unsure = None
    for at in temperatures:
        ranked = criterion.ranked(at)
        ahead = [standing for standing in ranked[: ranked.index(top)] if _ahead(criterion, standing, top, at) > 0]
        leads = [(rival, at, criterion.lead(rival, top, at)) for rival in ahead]
        if sure := [lead for lead in leads if verdict(lead[2]) == "better"]:
            return sure[0]
        unsure = leads[0] if leads else unsure
    return unsure


def _ahead(criterion: Criterion, a: Standing, b: Standing, at: float) -> float:
    return criterion.value(a, at) - criterion.value(b, at)
