"""One campaign's result: its curves with their points, its parameters, and what stands in their way."""

from dataclasses import dataclass
from pathlib import Path

from ...schemas.tables.raw import CampaignRecord
from ...sql import records, warehouse
from ...sql.results import load_results
from ..answers.headline import headline
from ..answers.status import CampaignStatus, campaign_status
from ..text.text_table import TextTable
from .campaign_page import main_charts, main_curves, summary_of
from .charts import Chart
from .colours import palette
from .data_sheet import parameter_table
from .pressure_chart import pressure_charts
from .shape_charts import shape_charts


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


def result_page(root: Path, name: str) -> ResultPage:
    with warehouse.reading(root) as db:
        campaign = records.one_campaign(db, name)
        results = load_results(db, [name]).campaigns[name]
        colour = palette(records.collectors(db))[campaign.config.collector]
        charts, status = main_charts(db, results, "result", colour), campaign_status(db, name)
    curves = main_curves(results)
    parameters = parameter_table([parameter for curve in curves for parameter in curve.parameters], curves)
    others = shape_charts(campaign, [], "result") + pressure_charts(results.flow_rates, "result", colour)
    return ResultPage(
        results.about, summary_of(results.about), headline(results), colour, status, charts, others, parameters
    )
