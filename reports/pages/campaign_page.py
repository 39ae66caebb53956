"""One campaign's part of the report."""

import json
import re
from dataclasses import dataclass, field

import polars as pl

from ...analytics.physics.modifiers import has_table
from ...schemas.campaigns import Campaign
from ...schemas.methods import HEAT_LOSS, MAIN_MODELS
from ...schemas.results import CampaignResults, FittedCurve
from ...schemas.tables.days import DayRecord, PeriodRecord, ThermalHourRecord
from ...schemas.tables.fits import CurveRecord, ResidualRecord
from ...schemas.tables.health import AuditResultRecord
from ...schemas.tables.raw import CampaignRecord, VersionRecord
from ...sql import frames, records
from ...sql.connection import Connection
from ...utils.errors import count
from ..answers.headline import headline
from ..answers.status import CampaignStatus, campaign_status
from ..text.names import file_status_name
from ..text.text_table import TextTable
from .charts import Chart
from .data_sheet import data_sheet
from .day_charts import SHOWN_DAYS, day_charts, energy_chart, extra_charts, hourly_charts, outlet_charts
from .fit_charts import fit_charts, modifier_chart
from .pressure_chart import pressure_charts
from .shape_charts import shape_charts

MOST_FILES = 1000
_INCIDENT_WORDS = {
    "plane": "the irradiance in one plane",
    "absorber_mean": "the mean irradiance on its absorber",
    "facets": "irradiance measured on facets",
    "modelled": "modelled irradiance",
    "beam": "the beam irradiance on its aperture",
}


@dataclass(kw_only=True)
class Page:
    about: CampaignRecord
    status: CampaignStatus
    summary: str
    headline: str
    colour: str
    audited: bool
    shown_days: int = 0
    shape: list[Chart] = field(default_factory=list)
    shades_periods: bool
    fit: list[Chart] = field(default_factory=list)
    outlet: list[Chart] = field(default_factory=list)
    forecast: str = ""
    days: list[Chart] = field(default_factory=list)
    others: list[Chart] = field(default_factory=list)
    sheet: list[TextTable] = field(default_factory=list)
    rules: TextTable | None = None
    provenance: TextTable
    settings: str

    @property
    def charts(self) -> list[Chart]:
        return [*self.fit, *self.shape, *self.outlet, *self.days, *self.others]


def main_curves(results: CampaignResults) -> list[FittedCurve]:
    """Return the curves of the main model, by rising flow rate."""
    main = [curve for curve in results.curves if curve.model in MAIN_MODELS]
    main = main or [curve for curve in results.curves if curve.model == HEAT_LOSS.name]
    return sorted(main, key=lambda curve: curve.mass_flow_kg_s or 0)


def main_charts(db: Connection, results: CampaignResults, prefix: str, colour: str) -> list[Chart]:
    """Draw the curves with their points, the residuals, the budget and the modifier, as far as there are any."""
    if not (main := main_curves(results)):
        return []
    order = "mass_flow_kg_s, start_time, file, line"
    residuals = frames.of_campaign(db, ResidualRecord.table, results.about.campaign, order)
    tabled = [curve for curve in results.curves if has_table(curve.values)]
    return fit_charts(main, residuals, prefix, colour) + [modifier_chart(curve, prefix, colour) for curve in tabled[:1]]


def campaign_page(db: Connection, campaign: Campaign, results: CampaignResults, number: int, colour: str) -> Page:
    name, about = campaign.name, results.about
    prefix = f"{number:02}-" + re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:60]
    page = Page(
        about=about,
        status=campaign_status(db, name),
        summary=summary_of(about),
        headline=headline(results),
        colour=colour,
        audited=bool(records.of_campaign(db, AuditResultRecord, name)),
        shades_periods=bool(about.method) and campaign.config.method_facts.short_periods,
        provenance=_provenance(records.files(db, name), campaign.folder),
        settings=_settings(campaign),
    )
    if main := main_curves(results):
        page.fit, page.sheet = main_charts(db, results, prefix, colour), data_sheet(results)
        if (outlet := frames.outlet_by_period(db, name, main[0].model)).height:
            page.outlet, page.forecast = outlet_charts(outlet, campaign, prefix, colour), _forecast(main[0])
    page.shape = shape_charts(
        campaign, frames.facet_means(db, name) if "facets" in campaign.config.channels else [], prefix
    )
    periods = frames.of_campaign(
        db, PeriodRecord.table, name, "start_time", ["day", "start_time", "duration_s", "accepted"]
    )
    shaded = periods.filter("accepted") if page.shades_periods else periods.clear()
    rows = frames.best_days_rows(db, name, SHOWN_DAYS)
    page.days = day_charts(rows, shaded, campaign, about.area_m2, prefix, colour)
    page.shown_days = rows["day"].n_unique()
    if rows.height and any(source.extra for source in campaign.config.sources):
        day = rows.filter(pl.col("day") == rows["day"][-1])  # The latest is the likeliest to have them all.
        page.others += extra_charts(
            frames.extras_between(db, name, day["time"][0], day["time"][-1]), day["day"][0], campaign, prefix
        )
    if len(days := records.of_campaign(db, DayRecord, name, "day")) > 1:
        page.others.append(energy_chart(days, prefix, colour))
    page.others += pressure_charts(results.flow_rates, prefix, colour)
    page.others += hourly_charts(records.of_campaign(db, ThermalHourRecord, name, "hour"), prefix)
    if body := [[rule.rule, f"{rule.periods:,}", rule.meaning] for rule in page.status.rules]:
        page.rules = TextTable("Why periods were rejected", ["Limit", "Periods", "Typical case"], body, words=(0, 2))
    return page


def _forecast(curve: CurveRecord) -> str:
    if curve.forecast_rmse is None:
        return "No day can be left out of the fit, so there is no forecast."
    return (
        f"Each of {count(curve.forecast_days or 0, 'day')} was forecast from its inputs alone, by a fit that left out "
        f"that day. The error in a period's useful gain is {curve.forecast_rmse:.1f} W/m² (root mean square), and its "
        f"mean is {curve.forecast_bias:+.1f} W/m². It includes the effect of irradiance changes between two rows."
    )


def summary_of(about: CampaignRecord) -> str:
    parts = [
        f"Collector {about.collector} at {about.site}",
        about.geometry.replace("_", " "),
        about.fluid.replace("_", " "),
    ]
    if about.area_m2:
        parts.append(f"{about.area_basis} area {about.area_m2:.4g} m²")
    parts += [
        _INCIDENT_WORDS.get(about.incident_basis or "", "no irradiance"),
        f"{about.method.replace('_', '-')} method" if about.method else "no method",
    ]
    return "; ".join(parts) + "."


def _provenance(files: list[VersionRecord], folder: str) -> TextTable:
    body = [
        [file.path.removeprefix(f"{folder}/"), file_status_name(file.status), f"{file.rows:,}", file.sha256]
        for file in files[:MOST_FILES]
    ]
    table = TextTable("Files", ["File", "Status", "Rows", "SHA-256"], body, words=(0, 1, 3))
    if len(files) > MOST_FILES:
        table.notes.append(f"The files table lists the other {len(files) - MOST_FILES:,}.")
    return table


def _settings(campaign: Campaign) -> str:
    settings = campaign.model_dump(mode="json", exclude_none=True, exclude_defaults=True, exclude={"name"})
    if campaign.study:  # Its runs' sources repeat each other, but for what their rows say.
        settings["test"]["sources"] = settings["test"]["sources"][: min(run.sources[0] for run in campaign.study.runs)]
        runs = {f"row {run.row}": {"file": run.file, "sheet": run.sheet} | run.values for run in campaign.study.runs}
        settings["study"] = {
            name: {key: cell for key, cell in run.items() if cell is not None} for name, run in runs.items()
        }
    return "\n".join(
        f"{part}.{key} = {json.dumps(value, ensure_ascii=False)}".removeprefix("test.")
        for part, table in settings.items()
        for key, value in table.items()
    )
