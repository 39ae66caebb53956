"""Who leads on one question, by how much, and whether that changes with temperature: in sentences."""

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
class Question:
    """`value` and `estimate` give an entrant's figure at a temperature, in `unit`. `value` is the quicker."""

    entrants: list[Standing]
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
        return sorted(self.entrants, key=lambda it: -self.value(it, at))

    def lead(self, a: Standing, b: Standing, at: float) -> Interval:
        return gap(a.result, self.estimate(a, at), b.result, self.estimate(b, at))

    def figure(self, it: Standing) -> str:
        found = self.estimate(it, self.at).interval()
        decimals = decimals_by_u(found.u, self.decimals)
        low, high = (fixed(max(end or 0, self.least), decimals) for end in (found.low95, found.high95))
        outside = ", extrapolated" if it in self.extrapolated else ""
        return f"{fixed(found.value, decimals)} {self.unit} (95 % interval {low} to {high}{outside})"

    def margin(self, difference: Interval) -> str:
        decimals = decimals_by_u(difference.u, self.decimals)
        ends = span(difference.low95 or 0, difference.high95 or 0, decimals)
        return f"{fixed(difference.value, decimals)} {self.gap_unit} (95 % interval {ends})"


def named(it: Standing) -> str:
    converted = f", converted to {it.converted_to.text}" if it.converted_to else ""
    return f"{it.result.label} ({it.result.origin}{converted})"


def rivals(question: Question) -> list[Standing]:
    """The runner-up; and if that has the leader's shape, also the best of another shape."""
    top, *others = question.ranked(question.at)
    unlike = [it for it in others if it.result.geometry != top.result.geometry]
    return list(dict.fromkeys([*others[:1], *unlike[:1]]))


def judged(question: Question, top: Standing, rival: Standing, with_conditions: bool) -> str:
    lead = question.lead(top, rival, question.at)
    if verdict(lead) == "better":
        sentence = f"It is ahead of {named(rival)} by {question.margin(lead)}"
    else:
        sentence = f"It cannot be told apart from {named(rival)}: the gap is {question.margin(lead)}"
    conditions = conditions_text(conditions_apart(top.result, rival.result)) if with_conditions else None
    if conditions is None:
        return f"{sentence}."
    return f"{sentence}; they were tested {conditions}."


def other_shapes(question: Question) -> list[str]:
    top, *others = question.ranked(question.at)
    best: dict[str, Standing] = {}
    for it in others:
        if it.result.geometry != top.result.geometry:
            best.setdefault(it.result.geometry, it)
    if not best:
        return []
    figures = "; ".join(f"{named(it)}, {question.figure(it)}" for it in best.values())
    return [f"The best of each other shape: {figures}."]


def changes(question: Question) -> list[str]:
    """On either side, the nearest change of leader that the intervals bear out; or else the one that they do not."""
    if len(question.entrants) < 2:
        return []
    top, sentences = question.ranked(question.at)[0], []
    colder = [at for at in reversed(question.others) if at < question.at]
    for side, temperatures in (("Below", colder), ("Above", [at for at in question.others if at > question.at])):
        if found := _overtaking(question, top, temperatures):
            rival, at, lead = found
            turn = root(partial(_ahead, question, rival, top), *sorted((question.at, at))) or at
            change = "changes" if verdict(lead) == "better" else "may change"
            sentences.append(
                f"{side} about {turn:.0f} {question.degrees} the answer {change}: at {at:g} {question.degrees}, "
                f"{named(rival)} leads it by {question.margin(lead)}."
            )
    low, high = question.others[0], question.others[-1]
    return sentences or [f"It has the highest figure from {low:g} to {high:g} {question.degrees}."]


def _overtaking(
    question: Question, top: Standing, temperatures: list[float]
) -> tuple[Standing, float, Interval] | None:
    unsure = None
    for at in temperatures:
        ranked = question.ranked(at)
        ahead = [it for it in ranked[: ranked.index(top)] if _ahead(question, it, top, at) > 0]
        leads = [(rival, at, question.lead(rival, top, at)) for rival in ahead]
        if sure := [it for it in leads if verdict(it[2]) == "better"]:
            return sure[0]
        unsure = leads[0] if leads else unsure
    return unsure


def _ahead(question: Question, a: Standing, b: Standing, at: float) -> float:
    return question.value(a, at) - question.value(b, at)
