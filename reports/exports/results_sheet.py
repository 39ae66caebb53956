"""The workbook's first sheet: one row for each result with its headline figure, under readable headings."""

import polars as pl

from ...analytics.comparison.collector_results import collector_results
from ...analytics.comparison.like_for_like import Standing
from ...analytics.comparison.side_by_side import on_common_bases
from ...schemas.attributes import value_text
from ...schemas.choices import CompareChoices
from ...schemas.intervals import Interval
from ...schemas.results import LabResults
from ..answers.comparison_tables import why_not_ranked
from ..answers.headline import Figure, figures_of
from ..answers.under_sky import UnderSky
from ..answers.warnings import sentence, warnings_among
from ..text.formats import Row

_ALWAYS = ("Campaign", "Collector", "Data", "Flow rate", "Efficiency (%)", "95 % low (%)", "95 % high (%)")


def results_sheet(lab: LabResults) -> pl.DataFrame:
    """Return the rows. A column that is empty for every result of this lab is left out."""
    by_sky = UnderSky(on_common_bases(collector_results(LabResults(lab.campaigns, [], [])), CompareChoices()))
    compared = {standing.result.label: standing for standing in by_sky.comparison.between_shapes.standings}
    converted = {
        standing.result.label: by_sky.fields(standing) for standing in by_sky.ranked if by_sky.own_figure(standing)
    }
    rows = []
    for standing, figure in (pair for campaign in lab.campaigns.values() for pair in figures_of(campaign)):
        label = standing.result.label
        in_comparison = converted.get(label, {})
        rows.append(
            _own_columns(standing, figure)
            | {
                "Compared on the area": in_comparison.get("area_basis"),
                "Efficiency on that area (%)": 100 * in_comparison["efficiency"] if in_comparison else None,
                "Remarks": _remarks(compared.get(label, standing), figure),
            }
            | {f"Attribute: {name}": value_text(value) for name, value in standing.result.attributes.items()}
        )
    frame = pl.DataFrame(rows or dict.fromkeys(_ALWAYS, ()), infer_schema_length=None)
    return frame.select(column.name for column in frame if column.count() or column.name in _ALWAYS)


def _own_columns(standing: Standing, figure: Figure | None) -> Row:
    result, line = standing.result, standing.line() if standing.curve and not standing.unsound else None
    is_inlet = standing.temperature_basis == "inlet"

    def parameter(name: str) -> Interval | None:
        return line.interval(name) if line and is_inlet else None

    intercept, slope = parameter("intercept"), parameter("slope")
    efficiency = figure.interval if figure else None
    return {
        "Campaign": result.campaign,
        "Collector": result.collector,
        "Data": result.origin,
        "Flow rate": "all" if figure and figure.covers_all_flows else result.flow,
        "Efficiency (%)": efficiency and 100 * efficiency.value,
        "95 % low (%)": efficiency and efficiency.low95 and 100 * efficiency.low95,
        "95 % high (%)": efficiency and efficiency.high95 and 100 * efficiency.high95,
        "On the area": result.area_basis,
        "Area (m²)": result.area_m2,
        "What the efficiency is": figure and f"{figure.quantity} {figure.conditions}",
        "F_R(τα)": intercept and intercept.value,
        "F_R(τα), ± at 95 %": intercept and intercept.high95 and intercept.high95 - intercept.value,
        "F_R·U_L (W/(m² K))": slope and slope.value,
        "F_R·U_L, ± at 95 %": slope and slope.high95 and slope.high95 - slope.value,
        "Study": result.study,
        "Site": result.site,
        "Geometry": result.geometry.replace("_", " "),
        "Fluid": result.fluid and result.fluid.replace("_", " "),
    }


def _remarks(standing: Standing, figure: Figure | None) -> str | None:
    remarks = ["The efficiency is extrapolated."] if figure and figure.is_extrapolated else []
    if reason := why_not_ranked(standing):
        remarks.append(f"Not ranked: {reason}.")
    return " ".join(remarks + list(map(sentence, warnings_among(standing.notes)))) or None
