"""A campaign's main curves with their points, residuals and uncertainty budget."""

from collections import defaultdict

import numpy as np
import polars as pl

from ...analytics.curves.stored_curves import REFERENCE_W_M2, curve_at, curve_value
from ...analytics.physics.modifiers import has_table, knots
from ...schemas.results import FittedCurve
from ...schemas.tables.fits import BudgetRecord, ResidualRecord
from ...utils.errors import line_text
from ..text.formats import Row
from ..text.names import parameter_name, source_name
from . import charts
from .charts import Chart
from .colours import shades
from .overview_charts import TEQ_AXIS, band_row

MOST_POINTS = 500
RINGED = (
    "A ringed point is an outlier: it lies further from the fit than the scatter of the other points explains. "
    "It stays in the fit unless you exclude it."
)
_AXES = {  # By what the model observes: the abscissa, the ordinate and the residual.
    "efficiency": (TEQ_AXIS, "Efficiency", "Residual efficiency"),
    "power": ("Reduced temperature (Tm − Ta)/(1000 W/m²), K·m²/W", "Efficiency", "Residual, W/m²"),
    "daily_gain": ("Daily horizontal irradiation, kWh/m²", "Daily useful energy, kWh/m²", "Residual, kWh/m²"),
    "heat_loss": ("Mean fluid temperature above ambient, K", "Heat loss without sun, W/m²", "Residual, W/m²"),
}


def fit_charts(curves: list[FittedCurve], residuals: pl.DataFrame, prefix: str, colour: str) -> list[Chart]:
    """Draw the curves, the residuals and the budget. `curves` are those of one model, by rising flow rate."""
    first = curves[0]
    x, y, misfit = _AXES[first.facts.observes]
    if first.model == "daily_efficiency":
        x = "Daily irradiation on the collector, kWh/m²"
    lines = []
    for curve in curves:
        start = 0 if curve.facts.observes == "daily_gain" else curve.x_low
        lines += [band_row(curve.flow, at, curve_at(curve, at)) for at in np.linspace(start, curve.x_high, 13).tolist()]
    residuals = residuals.filter(pl.col("model") == first.model)
    drawn = [ResidualRecord(**row) for row in _thinned(residuals).to_dicts()]
    flows = {curve.mass_flow_kg_s: curve.flow for curve in curves}
    points = [_point(residual, flows, _height(residual, first)) for residual in drawn]
    misfits = [_point(residual, flows, residual.residual) for residual in drawn]
    by_flow = dict(zip(flows.values(), shades(colour, len(flows)), strict=True))
    for row in (*lines, *points, *misfits):
        row["colour"] = by_flow[row["series"]]
    misfits.sort(key=lambda row: list(by_flow).index(row["series"]))
    note = _note(first, drawn, residuals.height)
    misfit_note = RINGED if any(residual.outlier for residual in drawn) and not first.has_slope else ""
    panels = [
        charts.curves(f"{prefix}-curves", f"Points and curves ({first.origin})", lines, points, x, y, note),
        charts.residuals(f"{prefix}-residuals", f"Residuals ({first.origin})", misfits, x, misfit, misfit_note),
    ]
    if not first.has_slope:
        del panels[0]
    if any(part.source != "scatter" for part in first.budget):
        panels.append(charts.budget(f"{prefix}-budget", f"Uncertainty budget ({first.origin})", _shares(curves, flows)))
    return panels


def _thinned(rows: pl.DataFrame) -> pl.DataFrame:
    evenly = pl.int_range(pl.len()) % (rows.height // MOST_POINTS + 1) == 0
    return rows.filter(evenly | (pl.col("outlier") & (pl.col("outlier").cum_sum() <= 100)))


def _height(residual: ResidualRecord, curve: FittedCurve) -> float:
    if curve.facts.observes == "power":
        return curve_value(curve.model, curve.values, residual.x) + residual.residual / REFERENCE_W_M2
    return residual.observed


def _point(residual: ResidualRecord, flows: dict[float | None, str], y: float) -> Row:
    where = f"{residual.file.rpartition('/')[2][-24:]}, {line_text(residual.line)}"
    point = {
        "series": flows[residual.mass_flow_kg_s],
        "x": residual.x,
        "where": f"{where} (an outlier)" if residual.outlier else where,
        "outlier": residual.outlier,
        "y": y,
    }
    return point | {"file": residual.file.split("/", 2)[-1], "line": residual.line}


def _note(curve: FittedCurve, drawn: list[ResidualRecord], points: int) -> str:
    note = "Bands are 95 % intervals, instruments included."
    if curve.assumed_instruments:
        note += f" Typical uncertainties are assumed for these instruments: {', '.join(curve.assumed_instruments)}."
    if any(residual.outlier for residual in drawn):
        note += f" {RINGED}"
    if len(drawn) < points:
        note += f" {len(drawn):,} of {points:,} points are drawn."
    if curve.facts.observes == "power":
        note += (
            " The curve is for a steady irradiance of 1000 W/m² at normal incidence. The points are not measured "
            "efficiencies: each is the curve plus the model's residual for one period."
        )
    return note


def _shares(curves: list[FittedCurve], flows: dict[float | None, str]) -> list[Row]:
    """Return the budget of each parameter that the data decided, except a modifier's tables."""
    shares: dict[tuple[str, str], float] = defaultdict(float)
    guessed = {parameter.name for curve in curves for parameter in curve.parameters if parameter.decided_by == "prior"}
    parts = (
        part for curve in curves for part in curve.budget if part.name not in guessed and not has_table({part.name: 1})
    )
    for part in sorted(parts, key=lambda part: (part.name, part.mass_flow_kg_s or 0)):
        name = parameter_name(part.name) + (f" at {flows[part.mass_flow_kg_s]}" if len(flows) > 1 else "")
        shares[name, _source(part)] += part.share or 0
    return [{"parameter": name, "series": source, "share": share} for (name, source), share in shares.items() if share]


def modifier_chart(curve: FittedCurve, prefix: str, colour: str) -> Chart:
    """Draw each fitted table's values, with their 95 % intervals."""
    parameters, rows = {parameter.name: parameter for parameter in curve.parameters}, []
    for table, series in {"k": "Modifier", "kt": "Transversal", "kl": "Longitudinal"}.items():
        fitted = [(angle, parameters[f"{table}_{angle:g}"]) for angle in knots(curve.values, table)]
        if fitted:
            rows.append({"series": series, "x": 0, "y": 1})
        rows += [
            {"series": series, "x": round(x), "y": parameter.value, "low": parameter.low95, "high": parameter.high95}
            for x, parameter in fitted
        ]
    rows = [row | {"colour": shades(colour, 3)[1 + (row["series"] == "Longitudinal")]} for row in rows]
    title, note = (
        f"Incidence angle modifier ({curve.origin})",
        "Bars are 95 % intervals. No other angles were measured.",
    )
    return charts.lines(f"{prefix}-modifier", title, rows, "Incidence angle, °", "Modifier", note=note)


def _source(part: BudgetRecord) -> str:
    """Return the group of a source of uncertainty. A dynamic fit has more sources than a chart has colours."""
    if part.source.startswith("prior on"):
        return source_name(part.source) if part.source == "prior on a5" else "other assumed values"
    return "form of the model" if " " in part.source else source_name(part.source)
