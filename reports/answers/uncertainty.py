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
from ..text.names import parameter_legend, parameter_name, parameter_with_unit, source_name
from ..text.numbers import figures, share_text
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

    def summary(self) -> str:
        """State the first parameter at the highest flow rate, and its largest source of uncertainty."""
        budget = next((budget for budget in self.budgets if budget.curve is self.chosen.curves[-1]), None)
        if budget is None:
            return ""
        parameter, largest = budget.parameter, budget.sources[0]
        value = f"{figures(parameter.value)} {parameter.unit or ''}".strip()
        text = f"At {budget.curve.flow}, {parameter_name(parameter.name)} is {value}"
        if not largest.share:
            return f"{text}."
        return (
            f"{text} (95 % interval: {_interval(parameter)}). The largest source of uncertainty is "
            f"the {source_name(largest.source)}, with {share_text(largest.share)} of the variance."
        )

    def brief_tables(self) -> list[TextTable]:
        """Return the parameters that the data decided. A note names those that are mainly assumed."""
        table = self._parameter_table([budget for budget in self.budgets if budget.parameter.decided_by != "prior"])
        table.notes.append("For the whole uncertainty budget, add --details.")
        return [table]

    def tables(self) -> list[TextTable]:
        parameters, body = self._parameter_table(self.budgets), []
        parameters.notes += parameter_legend(budget.parameter.name for budget in self.budgets)
        for budget in self.budgets:
            group = [budget.curve.flow, parameter_with_unit(budget.parameter.name, budget.parameter.unit)]
            for part in (part for part in budget.sources if (part.share or 0) >= 0.005):
                source = source_name(part.source) + " (typical instrument)" * bool(part.assumed)
                body.append([*group, source, figures(abs(part.contribution), 2), share_text(part.share or 0)])
            body.append([*group, "all sources", figures(budget.parameter.u, 2), ""])
            if budget.monte_carlo:
                body.append([*group, "all sources, by Monte Carlo", figures(budget.monte_carlo.u, 2), ""])
        headings = ["Flow", "Parameter", "Source", "Standard uncertainty", "Share of the variance"]
        return [parameters, TextTable("Uncertainty budget", headings, body, groups=2, words=(2,))]

    def _parameter_table(self, budgets: list[ParameterBudget]) -> TextTable:
        body = []
        for budget in budgets:
            parameter, largest = budget.parameter, budget.sources[0]
            source = f"{source_name(largest.source)} {share_text(largest.share)}" if largest.share else ""
            name = parameter_with_unit(parameter.name, parameter.unit)
            body.append([budget.curve.flow, name, figures(parameter.value), _interval(parameter), source])
            if budget.monte_carlo:
                body.append([budget.curve.flow, "  by Monte Carlo", "", _interval(budget.monte_carlo), ""])
        headings = ["Flow", "Parameter", "Value", "95 % interval", "Largest source"]
        return TextTable(self.chosen.title, headings, body, self.chosen.notes, groups=1, words=(1, 4))


def _interval(estimate: ParameterRecord | Interval) -> str:
    return f"{figures(estimate.low95)} to {figures(estimate.high95)}"


def uncertainty(root: Path, campaign: str, model: str | None, draws: int, seed: int) -> Uncertainty:
    """Return each parameter's budget. With `draws`, each interval is also computed by Monte Carlo."""
    if draws and draws < 100:
        raise SunrigError("--monte-carlo needs at least 100 draws. A good number is 2000.")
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
