"""Points on a campaign's curves, each with its 95 % band."""

from dataclasses import dataclass
from pathlib import Path

from ...analytics.curves.stored_curves import UNTESTED_CONDITION_CODES, curve_at, is_extrapolated, shown_at
from ...analytics.statistics.error_propagation import Interval
from ...schemas.results import FittedCurve
from ...sql import records, warehouse
from ...sql.results import load_results
from ...utils.errors import SunrigError, suggest
from ..text.formats import Row
from ..text.numbers import fixed, span
from ..text.text_table import TextTable
from .warnings import sentence, warnings_among

# Notes that are shown with a single curve, beside its errors and warnings.
SINGLE_CURVE_CODES = (
    *("instruments_assumed", "periods_at_stray_flows", *UNTESTED_CONDITION_CODES),
    *("efficiency_above_one", "negative_parameter", "no_slope_inlet_too_cold", "no_slope_loss_uncertain"),
    *("decided_by_priors", "priors_unused", "heat_capacity_assumed", "far_from_prior"),
    *("modifier_table_not_fitted", "modifier_table_ends", "transversal_table_ends", "longitudinal_table_ends"),
    *("a1_includes_a2", "efficiency_on_beam"),
)


@dataclass(frozen=True)
class _Axis:
    name: str
    unit: str
    decimals: int

    @property
    def heading(self) -> str:
        return f"{self.name}, {self.unit}" if self.unit else self.name

    def text(self, value: float) -> str:
        return f"{fixed(value, self.decimals)} {self.unit}".strip()


_REDUCED_TEMPERATURE = _Axis("Reduced temperature", "K·m²/W", 4)


@dataclass(frozen=True)
class ChosenCurves:
    """A campaign's curves of one model, by rising flow rate."""

    curves: list[FittedCurve]

    @property
    def title(self) -> str:
        first = self.curves[0]
        return f"{first.campaign} ({first.origin}): {first.facts.words}, on its own area"

    @property
    def notes(self) -> list[str]:
        notes = [note for curve in self.curves for note in curve.diagnostics]
        return [sentence(text) for text in warnings_among(notes, *SINGLE_CURVE_CODES)]


def chosen_curves(root: Path, campaign: str, model: str | None) -> ChosenCurves:
    with warehouse.reading(root) as db:
        (settings,) = records.campaigns(db, [campaign])
        curves = sorted(
            load_results(db, [campaign]).campaigns[campaign].curves, key=lambda curve: curve.mass_flow_kg_s or 0
        )
    models = [curve.model for curve in curves]
    if not curves:
        raise SunrigError(f"{campaign} has no curve. To see why: sunrig status {campaign}")
    if model is not None and model not in models:
        raise SunrigError(f'{campaign} has no "{model}" curve. {suggest(model, models)}')
    if model is None:
        model = settings.config.main_model if settings.config.main_model in models else models[0]
    return ChosenCurves([curve for curve in curves if curve.model == model])


def curve_key(curve: FittedCurve) -> Row:
    return {"campaign": curve.campaign, "origin": curve.origin, "flow": curve.flow, "model": curve.model}


@dataclass(frozen=True)
class CurvePoint:
    curve: FittedCurve
    x: float
    interval: Interval

    @property
    def extrapolated(self) -> bool:
        return is_extrapolated(self.curve, self.x)


@dataclass(frozen=True)
class CurvePoints:
    chosen: ChosenCurves
    points: list[CurvePoint]

    def rows(self) -> list[Row]:
        return [
            {
                **curve_key(point.curve),
                "x": point.x,
                **vars(point.interval),
                "extrapolated": point.extrapolated,
                "scatter_only": point.curve.scatter_only,
                "assumed_instruments": point.curve.assumed_instruments,
            }
            for point in self.points
        ]

    def summary(self) -> str:
        """State the first and the last point of the curve at the highest flow rate."""
        curve = self.chosen.curves[-1]
        x_axis, y_axis = _axes(curve)
        points = [point for point in self.points if point.curve is curve]
        values = [
            f"{y_axis.text(point.interval.value)}{' (extrapolated)' * point.extrapolated} "
            f"where {subject} is {x_axis.text(point.x)}"
            for point, subject in zip(points[:1] + points[1:][-1:], (f"the {x_axis.name.lower()}", "it"), strict=False)
        ]
        return f"At {curve.flow}, the {y_axis.name.lower()} of {curve.campaign} is {', and '.join(values)}."

    def tables(self) -> list[TextTable]:
        x_axis, y_axis = _axes(self.chosen.curves[0])
        body = []
        for point in self.points:
            low, high = point.interval.low95, point.interval.high95
            body.append(
                [
                    point.curve.flow,
                    fixed(point.x, x_axis.decimals),
                    fixed(point.interval.value, y_axis.decimals),
                    "" if low is None or high is None else span(low, high, y_axis.decimals),
                    "extrapolated" if point.extrapolated else "",
                ]
            )
        headings = ["Flow", x_axis.heading, y_axis.heading, "95 % interval", ""]
        notes = self.chosen.notes
        if any(point.x > 1 for point in self.points) and x_axis is _REDUCED_TEMPERATURE:
            notes.append("--at is in K·m²/W, not in degrees. For example, 20 K above ambient at 1000 W/m² is 0.02.")
        return [TextTable(self.chosen.title, headings, body, notes, groups=1, words=(4,))]

    def brief_tables(self) -> list[TextTable]:
        return self.tables()


def _axes(curve: FittedCurve) -> tuple[_Axis, _Axis]:
    if curve.facts.observes == "daily_gain":
        return _Axis("Daily irradiation", "kWh/m²", 2), _Axis("Daily useful energy", "kWh/m²", 2)
    if curve.facts.observes == "heat_loss":
        return _Axis("Temperature above ambient", "K", 1), _Axis("Heat loss", "W/m²", 1)
    x_axis = _Axis("Incidence angle", "°", 1) if curve.facts.against == "angle" else _REDUCED_TEMPERATURE
    return x_axis, _Axis("System efficiency" if curve.facts.observes == "system_efficiency" else "Efficiency", "", 3)


def curve_points(root: Path, campaign: str, model: str | None, xs: list[float] | None) -> CurvePoints:
    """Return points on a campaign's curves, by default five across the tested range."""
    chosen = chosen_curves(root, campaign, model)
    if xs and not chosen.curves[0].has_slope:
        raise SunrigError(
            f"{campaign} has only one efficiency, because its heat loss could not be fitted. Leave out --at to see it."
        )
    points = [CurvePoint(curve, x, curve_at(curve, x)) for curve in chosen.curves for x in xs or shown_at(curve, 5)]
    return CurvePoints(chosen, points)
