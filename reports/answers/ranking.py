"""Rank results by one criterion: who leads, who is not significantly behind, and whether temperature changes that."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import takewhile
from typing import Literal, NamedTuple

from ...analytics.comparison.differences import gap, verdict
from ...analytics.comparison.like_for_like import Standing
from ...analytics.statistics.error_propagation import Estimate, Interval
from ...analytics.statistics.roots import root

Group = Literal["leading", "lower", "repeat", "other_flow", "reference"]


class RankedResult(NamedTuple):
    standing: Standing
    group: Group
    figure: Interval
    behind: Interval | None  # The leader's figure minus this one, for the other candidates.


class Overtaking(NamedTuple):
    """A result that is significantly ahead of the leader at another temperature."""

    rival: Standing
    at: float
    equal_at: float


@dataclass(frozen=True, kw_only=True)
class Ranking:
    """`value` and `estimate` give a result's figure at a temperature, in `unit`. `value` is the quicker."""

    candidates: list[Standing]
    also_shown: Sequence[tuple[Standing, Group]] = ()  # Results that are listed, but that cannot lead.
    value: Callable[[Standing, float], float]
    estimate: Callable[[Standing, float], Estimate]
    at: float
    others: Sequence[float] = ()  # The temperatures at which the answer is tried again, rising.
    degrees: str = ""
    quantity: str
    unit: str = "%"
    gap_unit: str = "points"
    decimals: int = 1
    is_extrapolated: Callable[[Standing, float], bool] = lambda _standing, _at: False
    least: float = -math.inf  # That a figure can be.

    def ranked(self, at: float) -> list[Standing]:
        return sorted(self.candidates, key=lambda standing: -self.value(standing, at))

    @cached_property
    def leader(self) -> Standing:
        return self.ranked(self.at)[0]

    def lead(self, first: Standing, second: Standing, at: float) -> Interval:
        return gap(first.result, self.estimate(first, at), second.result, self.estimate(second, at))

    @cached_property
    def rivals(self) -> list[RankedResult]:
        """The candidates behind the leader, in order. Those that it is not significantly ahead of are leading too."""
        leads = {standing: self.lead(self.leader, standing, self.at) for standing in self.ranked(self.at)[1:]}
        return [
            self._row(standing, "lower" if verdict(lead) == "better" else "leading", lead)
            for standing, lead in leads.items()
        ]

    @property
    def tied(self) -> list[RankedResult]:
        return [rival for rival in self.rivals if rival.group == "leading"]

    @cached_property
    def rows(self) -> list[RankedResult]:
        """Every result, group by group."""
        lower = [rival for rival in self.rivals if rival.group == "lower"]
        others = [self._row(standing, group, None) for standing, group in self.also_shown]
        return [self._row(self.leader, "leading", None), *self.tied, *lower, *others]

    def _row(self, standing: Standing, group: Group, behind: Interval | None) -> RankedResult:
        return RankedResult(standing, group, self.estimate(standing, self.at).interval(), behind)

    def overtakings(self) -> list[Overtaking]:
        """Return the nearest temperature on either side at which another result is significantly ahead."""
        colder, hotter = (
            [at for at in reversed(self.others) if at < self.at],
            [at for at in self.others if at > self.at],
        )
        return [overtaking for side in (colder, hotter) if (overtaking := self._first_overtaking(side))]

    def _first_overtaking(self, temperatures: list[float]) -> Overtaking | None:
        for at in temperatures:
            for rival in takewhile(lambda standing: standing is not self.leader, self.ranked(at)):
                if verdict(self.lead(rival, self.leader, at)) == "better":
                    equal_at = root(partial(self._ahead_of_leader, rival), *sorted((self.at, at)))
                    return Overtaking(rival, at, at if equal_at is None else equal_at)
        return None

    def _ahead_of_leader(self, rival: Standing, at: float) -> float:
        return self.value(rival, at) - self.value(self.leader, at)
