"""A campaign's parameters with their intervals, and each source's share of them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...analytics.array_types import Floats
from ...analytics.statistics.error_propagation import Interval
from ...schemas.results import FittedCurve
from ...schemas.tables.fits import BudgetRecord, ParameterRecord
from ...utils.errors import SunrigError
from ..text.formats import Row
from ..text.numbers import figures
from ..text.text_table import TextTable
from .curve_points import ChosenCurves, chosen_curves, curve_key


@dataclass(frozen=True)
class ParameterBudget:
    curve: FittedCurve
    parameter: ParameterRecord
    sources: list[BudgetRecord]  # The largest first.
    monte_carlo: Interval | None


@dataclass(frozen=True)
class Uncertainty:
    chosen: ChosenCurves
    budgets: list[ParameterBudget]

    def rows(self) -> list[Row]:
        rows = []
        for budget in self.budgets:
            row = curve_key(budget.curve) | {
                name: getattr(budget.parameter, name) for name in ("name", "value", "u", "low95", "high95")
            }
            row |= {"dominant": budget.sources[0].source, "dominant_share": budget.sources[0].share}
            row |= {"scatter_only": budget.curve.scatter_only, "decided_by": budget.parameter.decided_by}
            row |= {"assumed_instruments": budget.curve.assumed_instruments}
            if budget.monte_carlo:
                row |= {f"monte_carlo_{name}": getattr(budget.monte_carlo, name) for name in ("u", "low95", "high95")}
            rows.append(row)
        return rows

    def tables(self) -> list[TextTable]:
        body = []
        for budget in self.budgets:
            shares = ", ".join(
                f"{part.source}{' (assumed)' * bool(part.assumed)} {part.share:.0%}"
                for part in budget.sources
                if (part.share or 0) >= 0.005
            )
            body.append(
                [
                    budget.curve.flow,
                    budget.parameter.name,
                    figures(budget.parameter.value, 4),
                    *_spread(budget.parameter),
                    shares,
                ]
            )
            if budget.monte_carlo:
                body.append([budget.curve.flow, "", "", *_spread(budget.monte_carlo), "Monte Carlo"])
        headings = ["Flow", "Name", "Value", "u", "95 % interval", "Share of the variance"]
        return [TextTable(self.chosen.title, headings, body, self.chosen.notes, groups=1, words=(1, 5))]


def _spread(estimate: ParameterRecord | Interval) -> list[str]:
    return [figures(estimate.u, 2), f"{figures(estimate.low95, 4)} to {figures(estimate.high95, 4)}"]


def uncertainty(root: Path, campaign: str, model: str | None, draws: int, seed: int) -> Uncertainty:
    """Return each parameter's budget. With `draws`, each interval is also computed by Monte Carlo."""
    if draws and draws < 100:
        raise SunrigError("--monte-carlo takes the number of draws, at least 100. 2000 is a good start.")
    chosen, samples = chosen_curves(root, campaign, model), None
    if draws:
        from .monte_carlo import draw_parameters  # noqa: PLC0415  # The fits are slow to load.

        samples = draw_parameters(root, chosen, draws, seed)
    budgets = []
    for curve in chosen.curves:
        parameters = {parameter.name: parameter for parameter in curve.parameters}
        for name in (name for name in curve.names if parameters[name].u != 0 or not parameters[name].decided_by):
            sources = sorted((part for part in curve.budget if part.name == name), key=lambda part: -(part.share or 0))
            drawn = _interval_of(samples[curve.mass_flow_kg_s][name]) if samples else None
            budgets.append(ParameterBudget(curve, parameters[name], sources, drawn))
    return Uncertainty(chosen, budgets)


def _interval_of(values: Floats) -> Interval:
    low, high = np.quantile(values, [0.025, 0.975]).tolist()
    return Interval(float(values.mean()), float(values.std(ddof=1)), low, high)
