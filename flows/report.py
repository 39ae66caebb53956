"""Gather all that the report shows from one state of the warehouse, and write it."""

import re
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

from .. import __version__
from ..analytics.comparison import differences, flow_effect
from ..analytics.entries import all_entries
from ..analytics.selection import Choices, Comparison, compare
from ..reports import tables
from ..reports.findings import findings, leaders
from ..reports.formats import markdown_text
from ..schemas.campaigns import Campaign
from ..schemas.errors import SunrigError
from ..sql import facts, store, warehouse
from ..sql.frames import Connection
from .exchange import prepared, write_whole
from .runner import Progress
from .status import behind, campaign_status
from .yields import YieldChoices, yields

SHOWN_DAYS = 4


@dataclass(frozen=True)
class ReportChoices:
    campaigns: list[str] = field(default_factory=list)
    output: Path | None = None
    chart_formats: list[str] = field(default_factory=list)
    area: str | None = None
    baseline: str | None = None
    references: tuple[str, ...] = ()
    weather: Path | None = None


@dataclass(frozen=True)
class Report:
    path: Path
    rows: list[dict[str, Any]]
    markdown: str


def start_report(root: Path, choices: ReportChoices, direct: bool, progress: Progress) -> Report:
    if direct or not (root / warehouse.FILE).exists():  # With no warehouse, that says so at once.
        return write_report(root, choices, progress)
    from .server import prefect_server

    progress("starting Prefect")
    with prefect_server() as server:
        from .prefect_flows import run_report

        server.wait()
        return run_report(root, choices, progress)[0]


def _campaign_data(db: Connection, campaign: Campaign) -> Any:
    from ..reports.campaign_page import CampaignData

    name = campaign.name
    return CampaignData(
        campaign=campaign,
        about=facts.rows_of(db, "campaigns", name)[0],
        status=campaign_status(db, name),
        residuals=facts.frame_of(db, "residuals", name, ["*"], "mass_flow_kg_s, start_time, file, line"),
        days=facts.rows_of(db, "test_days", name, "day"),
        day_rows=facts.shown_days(db, name, SHOWN_DAYS),
        accepted=facts.frame_of(
            db, "periods", name, ["day", "start_time", "duration_s", "accepted"], "start_time"
        ).filter("accepted"),
        hourly=facts.rows_of(db, "thermal_by_hour", name, "hour"),
        files=facts.rows_of(db, "files", name, "path, source"),
        audited=bool(facts.rows_of(db, "audit_results", name)),
    )


def _against_the_best(it: Comparison) -> list[dict[str, Any]]:
    """With no baseline named: each campaign's best curve against the best of all."""
    best = leaders(it)
    others = best[1:] or [s for s in it.standings if best and s.entry.campaign == best[0].entry.campaign]
    daily = [s for s in it.standings if s.effectiveness and not s.set_apart]
    return differences([*others, *(s for s in it.standings if not s.entry.campaign)], best[:1]) + differences(
        daily[1:], daily[:1]
    )


def _yields(root: Path, choices: ReportChoices, campaigns: list[Campaign]) -> dict[str, Any]:
    from ..reports.overview import yield_charts

    sites = [it.test.site for it in campaigns if it.site.latitude is not None]
    asked = YieldChoices(
        names=choices.campaigns, weather=choices.weather, site=max(sites, key=sites.count, default=None)
    )
    try:
        rows, notes = yields(root, asked)
        charts = [
            chart for by in ("month", "hour") for chart in yield_charts(by, yields(root, replace(asked, by=by))[0])
        ]
    except SunrigError as error:
        if choices.weather:
            raise
        return {
            "no_yield": f"There are no yields. {str(error).replace('--latitude, or', 'it one, or give')}",
            "yield_charts": [],
            "yield_tables": [],
        }
    return {
        "no_yield": None,
        "yield_charts": charts,
        "yield_tables": tables.yield_tables(rows, "year", notes),
    }


def write_report(root: Path, choices: ReportChoices, progress: Progress) -> Report:
    from ..reports import charts, html, overview
    from ..reports.campaign_page import campaign_page

    progress("writing the report")
    with warehouse.reading(root) as db:
        campaigns, results = facts.stored_campaigns(db, choices.campaigns), store.load_results(db)
        data = [_campaign_data(db, campaign) for campaign in campaigns]
    wanted = Choices(
        {"campaign": choices.campaigns},
        references=choices.references,
        area=choices.area,
        baseline=choices.baseline,
    )
    found = compare(all_entries(results), wanted)
    flows, gaps = (
        flow_effect([it.entry for it in found.standings]),
        found.differences or _against_the_best(found),
    )
    warnings = behind(root)
    if simulated := [it.name for it in campaigns if it.test.simulated]:
        warnings.append(f"Simulated, not measured: {', '.join(simulated)}.")
    parts = {
        "findings": findings(found, flows),
        "comparison": tables.comparison_tables(replace(found, differences=[])),
        "differences": tables.difference_table(gaps) if gaps else None,
        "curve_charts": overview.curve_chart(found),
        "flow_charts": overview.flow_charts(flows),
        "flow_table": tables.flow_table(flows),
        "pages": [
            campaign_page(
                it, results, f"{number:02}-" + re.sub(r"[^A-Za-z0-9]+", "-", it.campaign.name).strip("-")[:60]
            )
            for number, it in enumerate(data, 1)
        ],
        **_yields(root, choices, campaigns),
    }
    output = choices.output or root / "reports"
    path = prepared(root, output / "report.html" if output.is_dir() or not output.suffix else output)
    write_whole(
        path,
        html.render(lab=root.name, today=date.today(), version=__version__, warnings=warnings, **parts).encode(),
    )
    drawn = [
        *parts["curve_charts"],
        *parts["flow_charts"],
        *parts["yield_charts"],
        *(chart for page in parts["pages"] for chart in page.charts),
    ]
    for format in choices.chart_formats:
        progress(f"saving {len(drawn)} charts as {format}")
        for chart in drawn:
            write_whole(
                prepared(root, path.parent / "charts" / f"{chart.name}.{format}"),
                charts.rendered(chart, format),
            )
    markdown = "\n".join(
        [
            *(markdown_text(it) + "\n" for it in parts["findings"]),
            *(it.as_text("markdown") for it in parts["comparison"]),
        ]
    )
    return Report(path, found.rows(), markdown)
