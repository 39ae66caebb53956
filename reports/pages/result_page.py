"""One campaign's result: its curves with their points, its parameters, and what stands in their way."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from ...schemas.campaigns import Campaign
from ...schemas.tables.fits import ResidualRecord
from ...schemas.tables.raw import CampaignRecord
from ...sql import frames, records, warehouse
from ...sql.connection import Connection
from ...sql.results import load_results
from ...utils.errors import line_text
from ..answers.headline import headline
from ..answers.status import CampaignStatus, campaign_status
from ..text.text_table import TextTable
from .campaign_page import main_charts, main_curves, summary_of
from .charts import Chart
from .colours import palette
from .data_sheet import parameter_table
from .period_shades import on_clock
from .pressure_chart import pressure_charts
from .shape_charts import shape_charts

_FEWEST_LISTED, _MOST_LISTED = 10, 100


class FarPoint(NamedTuple):
    """A point that lies far from the fit."""

    time: datetime | None  # On the site's clock.
    file: str
    line: int
    place: str
    is_outlier: bool


@dataclass(frozen=True)
class ResultPage:
    about: CampaignRecord
    summary: str
    headline: str
    colour: str
    status: CampaignStatus
    charts: list[Chart]
    others: list[Chart]
    parameters: TextTable
    far_points: list[FarPoint]


def result_page(root: Path, name: str) -> ResultPage:
    with warehouse.reading(root) as db:
        campaign = records.one_campaign(db, name)
        results = load_results(db, [name]).campaigns[name]
        colour = palette(records.collectors(db))[campaign.config.collector]
        charts, status = main_charts(db, results, "result", colour), campaign_status(db, name)
        curves = main_curves(results)
        far_points = _far_points(db, campaign, curves[0].model) if curves else []
    parameters = parameter_table([parameter for curve in curves for parameter in curve.parameters], curves)
    others = shape_charts(campaign, [], "result") + pressure_charts(results.flow_rates, "result", colour)
    return ResultPage(
        results.about,
        summary_of(results.about),
        headline(results),
        colour,
        status,
        charts,
        others,
        parameters,
        far_points,
    )


def _far_points(db: Connection, campaign: Campaign, model: str) -> list[FarPoint]:
    """Return the outliers and the next furthest points, the furthest first."""
    order = "outlier desc, abs(residual) desc, file, line"
    points = frames.of_campaign(db, ResidualRecord.table, campaign.name, order).filter(model=model)
    points = points.head(min(max(int(points["outlier"].sum()), _FEWEST_LISTED), _MOST_LISTED))
    return [
        FarPoint(
            time and on_clock(time, campaign.zone), file, line, f"{file.rpartition('/')[2]}, {line_text(line)}", outlier
        )
        for time, file, line, outlier in points.select("start_time", "file", "line", "outlier").rows()
    ]
