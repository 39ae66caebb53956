"""The report: one HTML file, with its scripts and data inside it."""

from dataclasses import dataclass, field
from datetime import date
from functools import cache, partial
from pathlib import Path

from markupsafe import Markup

from ... import __version__
from ...analytics.comparison.collector_results import collector_results
from ...analytics.comparison.differences import Difference, differences
from ...analytics.comparison.flow_effect import flow_effect
from ...analytics.comparison.round_robin import differ_only_in_site
from ...schemas.choices import SET_TEMPERATURES_C, CompareChoices, ReportChoices
from ...sql import records, warehouse
from ...sql.results import load_results
from ...utils.errors import SunrigError
from ...utils.files import write_whole
from ...utils.progress import Progress
from ..answers.compare import SideBySide, compare_results
from ..answers.comparison_tables import comparison_tables, difference_table, flow_table
from ..answers.conclusions import Conclusions
from ..answers.effects import stored_effects, whole_studies
from ..answers.ranking_text import Finding
from ..answers.under_sky import UnderSky
from ..answers.year_findings import annual_findings, scenario_of
from ..answers.yield_weather import NoLatitude
from ..output_files import prepared
from ..text.formats import Row, markdown_text
from ..text.text_table import TextTable
from ..wording.results import worded_record
from . import charts
from .campaign_page import campaign_page
from .charts import Chart
from .colours import Palette, palette
from .effect_charts import StudySection, study_sections
from .overview_charts import FindingSection, curve_charts, finding_section, flow_charts, ranking_chart, yield_charts
from .page_cache import PageCache
from .rendering import environment, vega_script
from .stored_report import report_stamp


@dataclass(frozen=True)
class Report:
    path: Path
    rows: list[Row]  # Of the comparison.
    markdown: str


@dataclass(kw_only=True)
class _Contents:
    """What templates/report.html shows."""

    lab: str
    stamp: str
    warnings: list[str]
    opens_with_studies: bool
    studies: list[StudySection]
    answer: FindingSection | None
    round_robins: list[FindingSection]  # Those that are not the answer, as for the next.
    daily: FindingSection | None
    flow: Finding | None
    not_ranked: Finding | None
    comparison: list[TextTable]
    differences: TextTable | None
    curve_charts: list[Chart]
    flow_charts: list[Chart]
    flow_table: TextTable
    pages: list[Markup]
    no_yield: str | None = None
    annual: list[FindingSection] = field(default_factory=list)
    yield_charts: list[Chart] = field(default_factory=list)
    yield_tables: list[TextTable] = field(default_factory=list)

    @property
    def sections(self) -> list[FindingSection]:
        return [*filter(None, [self.answer, *self.round_robins, self.daily]), *self.annual]

    @property
    def charts(self) -> list[Chart]:
        rankings = [section.chart for section in (*self.studies, *self.sections) if section.chart]
        return [*rankings, *self.curve_charts, *self.flow_charts, *self.yield_charts]


def write_report(root: Path, choices: ReportChoices, warnings: list[str], progress: Progress) -> Report:
    """Write the report, and any charts. `warnings` stand at the top of the page."""
    progress("writing the report")
    with warehouse.reading(root) as db:
        campaigns, lab = records.campaigns(db, choices.campaigns), load_results(db)
        colours = palette(results.about.collector for results in lab.campaigns.values())
        page_cache, pages, campaign_charts = PageCache(db, root), [], []
        for number, campaign in enumerate(campaigns, 1):
            colour = colours[campaign.config.collector]
            page = cache(partial(campaign_page, db, campaign, lab.campaigns[campaign.name], number, colour))
            pages.append(page_cache.html(campaign.name, number, colour, page))
            campaign_charts += page().charts if choices.chart_formats else []
        page_cache.delete_outdated()
        stamp = report_stamp(db, warnings)
        studies = stored_effects(db, whole_studies(db, choices.campaigns))
    wanted = CompareChoices(
        filters={"campaign": choices.campaigns},
        published=choices.published,
        rated=choices.rated,
        area=choices.area,
        baseline=choices.baseline,
    )
    comparison = compare_results(collector_results(lab), wanted)
    effects = [worded_record(effect) for effect in flow_effect(comparison.results)]
    by_sky = UnderSky(comparison)
    conclusions, gaps = Conclusions(by_sky), comparison.differences
    if not gaps and not conclusions.is_round_robin:
        gaps = _against_the_best(by_sky)
    if simulated := [campaign.name for campaign in campaigns if campaign.config.simulated]:
        names = ", ".join(simulated) if len(simulated) <= 3 else f"{len(simulated)} of the {len(campaigns)} campaigns"
        warnings = [*warnings, f"Simulated, not measured: {names}."]
    contents = _Contents(
        lab=root.name,
        stamp=stamp,
        warnings=warnings,
        opens_with_studies={campaign.names[-1] for campaign in campaigns} == {study.name for study in studies},
        studies=study_sections(studies),
        answer=finding_section("ranking", conclusions.main),
        round_robins=[
            FindingSection(finding, ranking_chart(f"round-robin-{at}", finding))
            for at, finding in enumerate(conclusions.round_robins[conclusions.is_round_robin :], 1)
        ],
        daily=finding_section("ranking-daily", conclusions.daily if conclusions.efficiency else None),
        flow=conclusions.flow,
        not_ranked=conclusions.not_ranked if conclusions.efficiency or conclusions.daily else None,
        comparison=comparison_tables(comparison),
        differences=difference_table(gaps) if gaps else None,
        curve_charts=curve_charts(by_sky, colours),
        flow_charts=flow_charts(effects, colours),
        flow_table=flow_table(effects),
        pages=pages,
    )
    _add_yields(contents, root, choices, by_sky, colours)
    output = choices.output or root / "reports"
    path = prepared(root, output / "report.html" if output.is_dir() or not output.suffix else output)
    write_whole(path, _html(contents).encode())
    for format in choices.chart_formats:
        progress(f"saving {len(contents.charts + campaign_charts)} charts as {format}")
        for chart in contents.charts + campaign_charts:
            write_whole(
                prepared(root, path.parent / "charts" / f"{chart.name}.{format}"), charts.rendered(chart, format)
            )
    findings = [section.finding for section in contents.sections]
    markdown = [markdown_text(" ".join(finding.sentences)) + "\n" for finding in findings]
    tables = [*(finding.table for finding in findings[:1] if finding.table), *contents.comparison]
    markdown += [table.as_text("markdown") for table in tables]
    of_studies = [table.as_text("markdown") for study in studies for table in study.tables()]
    return Report(path, SideBySide(comparison).rows(), "\n".join(of_studies + markdown))


def _against_the_best(by_sky: UnderSky) -> list[Difference]:
    """Compare each campaign's best curve with the best of all, for a report with no baseline."""
    comparison, pairs = by_sky.comparison, []
    standings = comparison.between_shapes.standings
    if ranked := by_sky.best_tested:
        best, *others = ranked
        others = others or [standing for standing in standings if standing.result.campaign == best.result.campaign]
        others = [standing for standing in others if not differ_only_in_site(best.result, standing.result)]
        pairs += differences(others + [standing for standing in standings if not standing.result.campaign], [best])
    if daily := [standing for standing in comparison.standings if standing.effectiveness and not standing.set_apart]:
        pairs += differences(daily[1:], [daily[0]])
    return pairs


def _add_yields(contents: _Contents, root: Path, choices: ReportChoices, by_sky: UnderSky, colours: Palette) -> None:
    try:
        scenario = scenario_of(root, by_sky.comparison, choices.campaigns, choices.weather)
    except NoLatitude:
        contents.no_yield = "There are no yields, because no site has a latitude. Give it, or use --weather FILE."
    except SunrigError as error:
        if choices.weather:
            raise
        contents.no_yield = f"There are no yields. {error}"
    else:
        is_round_robin = contents.answer and contents.answer.finding.sites
        findings = enumerate([] if is_round_robin else annual_findings(scenario, by_sky), 1)
        contents.annual = [FindingSection(finding, ranking_chart(f"year-{at}", finding)) for at, finding in findings]
        contents.yield_tables = scenario.yields(SET_TEMPERATURES_C, "year").tables()
        contents.yield_charts = yield_charts(scenario, colours)


def _html(contents: _Contents) -> str:
    vega = Markup(vega_script().replace("</script", "<\\/script"))
    template = environment().get_template("report.html")
    return template.render(vega=vega, today=date.today(), version=__version__, **vars(contents))
