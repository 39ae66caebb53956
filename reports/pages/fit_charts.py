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
from . import charts
from .charts import Chart
from .colours import shades
from .overview_charts import TEQ_AXIS, band_row

MOST_POINTS = 500
_AXES = {  # By what the model observes: the abscissa, the ordinate and the residual.
    "efficiency": (TEQ_AXIS, "Efficiency", "Residual efficiency"),
    "power": ("(Mean − ambient)/(1000 W/m²), K·m²/W", "Efficiency", "Residual, W/m²"),
    "daily_gain": ("Daily horizontal irradiation, kWh/m²", "Daily gain, kWh/m²", "Residual, kWh/m²"),
    "heat_loss": ("Mean − ambient, K", "Loss with no sun, W/m²", "Residual, W/m²"),
}


def fit_charts(curves: list[FittedCurve], residuals: pl.DataFrame, prefix: str, colour: str) -> list[Chart]:
    """`curves` are those of one model, by rising flow rate."""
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
    flows = {it.mass_flow_kg_s: it.flow for it in curves}
    points = [_point(it, flows, _height(it, first)) for it in drawn]
    misfits = [_point(it, flows, it.residual) for it in drawn]
    by_flow = dict(zip(flows.values(), shades(colour, len(flows)), strict=True))
    for row in (*lines, *points, *misfits):
        row["colour"] = by_flow[row["series"]]
    misfits.sort(key=lambda row: list(by_flow).index(row["series"]))
    note = _note(first, drawn, residuals.height)
    found = [
        charts.curves(f"{prefix}-curves", f"Points and curves ({first.origin})", lines, points, x, y, note),
        charts.residuals(f"{prefix}-residuals", f"Residuals ({first.origin})", misfits, x, misfit, ""),
    ]
    if not first.has_slope:
        del found[0]
    if any(it.source != "scatter" for it in first.budget):
        found.append(charts.budget(f"{prefix}-budget", f"Uncertainty budget ({first.origin})", _shares(curves, flows)))
    return found


def _thinned(rows: pl.DataFrame) -> pl.DataFrame:
    evenly = pl.int_range(pl.len()) % (rows.height // MOST_POINTS + 1) == 0
    return rows.filter(evenly | (pl.col("outlier") & (pl.col("outlier").cum_sum() <= 100)))


def _height(it: ResidualRecord, curve: FittedCurve) -> float:
    if curve.facts.observes == "power":
        return curve_value(curve.model, curve.values, it.x) + it.residual / REFERENCE_W_M2
    return it.observed


def _point(it: ResidualRecord, flows: dict[float | None, str], y: float) -> Row:
    where = f"{it.file.rpartition('/')[2][-24:]}, {line_text(it.line)}"
    point = {"series": flows[it.mass_flow_kg_s], "x": it.x, "where": where, "outlier": it.outlier, "y": y}
    return point | {"file": it.file.split("/", 2)[-1], "line": it.line}


def _note(curve: FittedCurve, drawn: list[ResidualRecord], points: int) -> str:
    if curve.scatter_only and any(it.source != "scatter" for it in curve.budget):
        note = "Bands are 95 % intervals of scatter and assumptions: no instrument is declared."
    elif curve.scatter_only:
        note = "Bands are 95 % intervals of scatter only: no instrument is declared, so there is no budget."
    else:
        note = "Bands are 95 % intervals, instruments included."
    if any(it.outlier for it in drawn):
        note += " Ringed points are outliers, which stay in the fit."
    if len(drawn) < points:
        note += f" {len(drawn):,} of {points:,} points are drawn."
    if curve.facts.observes == "power":
        note += (
            " The curve is for steady light of 1000 W/m², head on. A point is not a period's own efficiency: it is the"
            " curve plus what the model misses of that period's gain."
        )
    return note


def _shares(curves: list[FittedCurve], flows: dict[float | None, str]) -> list[Row]:
    """Of each parameter that the data decided, but for a modifier's tables."""
    shares: dict[tuple[str, str], float] = defaultdict(float)
    guessed = {it.name for curve in curves for it in curve.parameters if it.decided_by == "prior"}
    parts = (it for curve in curves for it in curve.budget if it.name not in guessed and not has_table({it.name: 1}))
    for it in sorted(parts, key=lambda it: (it.name, it.mass_flow_kg_s or 0)):
        shares[f"{it.name} at {flows[it.mass_flow_kg_s]}" if len(flows) > 1 else it.name, _source(it)] += it.share or 0
    return [{"parameter": name, "series": source, "share": it} for (name, source), it in shares.items() if it]


def modifier_chart(curve: FittedCurve, prefix: str, colour: str) -> Chart:
    """Each fitted table's values, with their 95 % intervals."""
    parameters, rows = {it.name: it for it in curve.parameters}, []
    for table, series in {"k": "Modifier", "kt": "Transversal", "kl": "Longitudinal"}.items():
        fitted = [(angle, parameters[f"{table}_{angle:g}"]) for angle in knots(curve.values, table)]
        if fitted:
            rows.append({"series": series, "x": 0, "y": 1})
        rows += [
            {"series": series, "x": round(x), "y": it.value, "low": it.low95, "high": it.high95} for x, it in fitted
        ]
    rows = [row | {"colour": shades(colour, 3)[1 + (row["series"] == "Longitudinal")]} for row in rows]
    title, note = f"Incidence modifier ({curve.origin})", "Bars are 95 % intervals. No other angles were measured."
    return charts.lines(f"{prefix}-modifier", title, rows, "Angle, °", "Modifier", note=note)


def _source(it: BudgetRecord) -> str:
    """A dynamic fit has more sources than a chart has colours."""
    if it.source.startswith("prior on"):
        return "prior on a5" if it.source == "prior on a5" else "other priors"
    return "form of the model" if " " in it.source else it.source
