"""Which levels a study's runs combine, and which differences that lets it estimate."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, permutations, product

import numpy as np

from ...schemas.attributes import AttributeValue
from ..array_types import Flags, Floats, Indices
from .observations import StudyRun

COLLECTOR = "collector"
Level = AttributeValue | None  # None for a run whose cell is blank.
Pair = tuple[str, str]
_BASE_FLUID = re.compile(r"water|glycol|none|base|pure|^-$", re.IGNORECASE)


def levels_of(runs: Iterable[StudyRun], factor: str) -> list[AttributeValue]:
    """Return a factor's levels, the reference first: numbers in rising order, and texts in the order of their runs."""
    in_order = sorted(runs, key=lambda run: run.number)
    levels = list(dict.fromkeys(run.levels[factor] for run in in_order if factor in run.levels))
    return levels if any(isinstance(level, str) for level in levels) else sorted(levels)


def _is_base_fluid(level: Level) -> bool:
    return level is None or (isinstance(level, str) and bool(_BASE_FLUID.search(level)))


@dataclass(frozen=True)
class Design:
    """The model's axes are the collector, and each factor that varies on one collector.

    Any other factor, such as a coating, is a property of the collectors, and its effect is the difference between them.
    A cell is one combination of the axes' levels, whether or not a run had it.
    """

    runs: Sequence[StudyRun]
    factors: Sequence[str]
    interactions: tuple[Pair, ...] = ()

    def run_levels(self, factor: str) -> list[Level]:
        return [run.collector if factor == COLLECTOR else run.levels.get(factor) for run in self.runs]

    def runs_at(self, factor: str, level: Level) -> Flags:
        return np.array([own == level for own in self.run_levels(factor)])

    @cached_property
    def axes(self) -> dict[str, list[Level]]:
        collectors = self.run_levels(COLLECTOR)
        varying = [
            factor
            for factor in self.factors
            if len(set(zip(collectors, self.run_levels(factor), strict=True))) > len(set(collectors))
        ]
        return {axis: list(dict.fromkeys(self.run_levels(axis))) for axis in (COLLECTOR, *varying)}

    @cached_property
    def run_codes(self) -> Indices:
        """Return runs × axes: the position of each run's level on each axis."""
        return np.array([list(map(levels.index, self.run_levels(axis))) for axis, levels in self.axes.items()]).T

    @cached_property
    def cell_codes(self) -> Indices:
        return np.array(list(product(*(range(len(levels)) for levels in self.axes.values()))))

    @cached_property
    def run_cells(self) -> Indices:
        sizes = [len(levels) for levels in self.axes.values()]
        return np.asarray(np.ravel_multi_index(tuple(self.run_codes.T), sizes))

    def indicators(self, axis: str) -> Floats:
        """Return cells × levels, with 1 where the cell has the level."""
        return np.eye(len(self.axes[axis]))[self.cell_codes[:, list(self.axes).index(axis)]]

    def pair_indicators(self, pair: Pair) -> Floats:
        first, second = (self.indicators(axis)[:, 1:] for axis in pair)
        return (first[:, :, None] * second[:, None, :]).reshape(len(first), -1)

    def matrix(self, axes: Iterable[str]) -> Floats:
        """Return the cells' design matrix for the main effects of some axes."""
        return np.column_stack([np.ones(len(self.cell_codes)), *map(self.indicators, axes)])

    def testable_pairs(self, run_days: int) -> list[Pair]:
        """Return the pairs of axes whose interaction the runs determine, with three degrees of freedom to spare."""
        present = np.column_stack([self.matrix(self.axes), *map(self.pair_indicators, self.interactions)])
        rank, pairs = np.linalg.matrix_rank(present[self.run_cells]), []
        for pair in combinations(self.axes, 2):
            added = self.pair_indicators(pair)
            if 0 < added.shape[1] <= run_days - rank - 3:
                gained = np.linalg.matrix_rank(np.column_stack([present, added])[self.run_cells]) - rank
                pairs += [pair] * bool(gained == added.shape[1])
        return pairs

    def with_interaction(self, pair: Pair) -> "Design":
        return replace(self, interactions=(*self.interactions, pair))

    def axis_of(self, factor: str) -> str:
        return factor if factor in self.axes else COLLECTOR

    def collectors_at(self, factor: str, level: Level) -> list[int]:
        return np.unique(self.run_codes[self.runs_at(factor, level), 0]).tolist()

    def cell_weights(self, factor: str, level: Level, other: Level) -> Floats:
        """Return the weights that average the cells of one level over the other factors, to compare it with `other`.

        They are all zero if a property of the collectors cannot be told from another one.
        """
        collector = self.cell_codes[:, 0]
        if factor != COLLECTOR and factor in self.axes:
            seen = [set(self.collectors_at(factor, own)) for own in self.axes[factor]]
            varied_on = [code for code in set.union(*seen) if sum(code in codes for codes in seen) > 1]
            weights = self.indicators(factor)[:, self.axes[factor].index(level)] * np.isin(collector, varied_on)
        else:
            weights, groups = np.zeros(len(collector)), self._like_collectors(factor, level)
            for properties in filter(self._like_collectors(factor, other).__contains__, groups):
                weights += np.isin(collector, groups[properties]) / len(groups[properties])
        weights = weights * self.possible_cells
        return weights / (weights.sum() or 1)

    @cached_property
    def possible_cells(self) -> Flags:
        """Tell which cells can exist. The base fluid has no concentration, and no nanofluid has one of zero."""
        possible = np.ones(len(self.cell_codes), bool)
        for dose, kind in permutations(list(self.axes)[1:], 2):
            for no_dose, base in product((0, None), filter(_is_base_fluid, self.axes[kind])):
                plain_runs = self.runs_at(kind, base)
                if no_dose in self.axes[dose] and (self.runs_at(dose, no_dose) == plain_runs).all():
                    plain_cells = self.indicators(kind)[:, self.axes[kind].index(base)]
                    possible &= self.indicators(dose)[:, self.axes[dose].index(no_dose)] == plain_cells
        return possible

    def other_properties(self, factor: str) -> list[str]:
        """Return the other factors that are properties of the collectors, and differ between them."""
        others = [name for name in self.factors if name not in self.axes and name != factor]
        return [] if factor in self.axes else [name for name in others if len(set(self.run_levels(name))) > 1]

    def _like_collectors(self, factor: str, level: Level) -> dict[tuple[Level, ...], list[int]]:
        """Group the collectors of one level by their other properties."""
        groups: dict[tuple[Level, ...], list[int]] = {}
        for code in self.collectors_at(factor, level):
            run = self.runs[int(np.argmax(self.run_codes[:, 0] == code))]
            groups.setdefault(tuple(map(run.levels.get, self.other_properties(factor))), []).append(code)
        return groups

    def design_variance(self, contrast: Floats, axes: Iterable[str]) -> float:
        """Return the variance of a contrast of cells if each run had variance 1. It is infinite if not estimable."""
        cells = self.matrix(axes)
        runs, wanted = cells[self.run_cells], contrast @ cells
        run_weights = np.linalg.lstsq(runs.T, wanted, rcond=1e-9)[0]
        return float(run_weights @ run_weights) if np.allclose(runs.T @ run_weights, wanted, atol=1e-7) else np.inf

    def confounding(self, factor: str, contrast: Floats) -> tuple[float, list[str]]:
        """Return how many times the other axes inflate a contrast's variance, and those that are to blame."""
        own = self.axis_of(factor)
        others = [axis for axis in self.axes if axis != own]
        alone, inflated = self.design_variance(contrast, [own]), self.design_variance(contrast, self.axes)
        beside = {axis: self.design_variance(contrast, [own, axis]) for axis in others}
        worst = max(beside.values(), default=0)
        blamed = [axis for axis in others if beside[axis] >= 0.9 * worst and beside[axis] > 1.1 * alone]
        return inflated / alone, blamed or [axis for axis in others if len(self.axes[axis]) > 1]
