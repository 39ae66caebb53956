"""All that sunrig can do, as functions that return data. The command line, the web app and `Lab` are its faces.

This is the lazy boundary: each function imports its own part when it is called, so that `sunrig --help` loads
no scientific library, and no command loads another's. The parts themselves import at their top, as usual.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .utils.errors import SunrigError

if TYPE_CHECKING:
    from datetime import datetime

    import polars as pl

    from .flows.ingest.outcome import IngestResult
    from .flows.ingest.preview import Preview
    from .flows.packages.verify import Verification
    from .flows.setup.demo import Demo
    from .flows.setup.described_campaign import Description
    from .flows.setup.draft_text import Logger
    from .flows.setup.edit_settings import SettingsText, SpanEdit
    from .flows.setup.new_campaign import Draft
    from .flows.upkeep.audit import Audit
    from .flows.upkeep.ratings import Imported
    from .reports.answers.against_rating import RatingChecks
    from .reports.answers.compare import FlowEffect, Pivot, SideBySide
    from .reports.answers.curve_points import CurvePoints
    from .reports.answers.file_contents import FileContents
    from .reports.answers.history import History
    from .reports.answers.overview import Overview
    from .reports.answers.paper_figures import PaperFigures
    from .reports.answers.raw_lines import RawLines
    from .reports.answers.status import LabStatus
    from .reports.answers.uncertainty import Uncertainty
    from .reports.answers.under_sky import UnderSky
    from .reports.answers.yields import Yields
    from .reports.exports.export import Exported
    from .reports.pages.charts import Chart
    from .reports.pages.colours import Palette
    from .reports.pages.report import Report
    from .reports.pages.result_page import ResultPage
    from .reports.pages.stretch import Stretch
    from .schemas.choices import CompareChoices, ReportChoices, YieldChoices
    from .utils.progress import Progress


def find_lab(folder: str | Path | None, may_be_new: bool = False) -> Path:
    """The lab in `folder`; by default the nearest folder, from the current one up, with a lab.toml."""
    start = Path(folder or ".").expanduser().resolve()
    for root in [start] if folder else [start, *start.parents]:
        if (root / "lab.toml").is_file():
            return root
    if (start / "lab.toml.txt").is_file():
        from .readers.settings import wrong_ending

        raise SunrigError(wrong_ending(start / "lab.toml.txt"))
    if may_be_new and not start.is_file():
        return start
    where = f"{folder} has no lab.toml." if folder else "There is no lab.toml in this folder or above it."
    raise SunrigError(f"{where} Name a lab with --lab DIR, or start one with: sunrig init DIR")


# Setting up


def demo(root: Path, direct: bool, progress: Progress) -> Demo:
    from .flows import start

    return start.demo(root, direct, progress)


def init(root: Path) -> None:
    from .flows.setup.new_lab import init_lab

    init_lab(root)


def add(
    root: Path, name: str, files: list[Path], site: str | None, collector: str | None, sheet: str | None = None
) -> Draft:
    from .flows.setup.new_campaign import add_campaign

    return add_campaign(root, name, files, site, collector, sheet)


def inspect(file: Path, sheet: str | None = None) -> FileContents:
    from .reports.answers.file_contents import file_contents

    return file_contents(file, sheet)


def loggers(files: list[Path], sheet: str | None) -> dict[str, Logger]:
    """How the files read, and what their columns seem to measure."""
    from .flows.setup.new_campaign import loggers_of

    return loggers_of(files, sheet)


def create_campaign(root: Path, loggers: dict[str, Logger], description: Description) -> None:
    from .flows.setup.described_campaign import create_campaign

    create_campaign(root, loggers, description)


def add_files(root: Path, campaign: str, files: list[Path]) -> None:
    from .flows.setup.described_campaign import add_files

    add_files(root, campaign, files)


def settings(root: Path, campaign: str | None) -> SettingsText:
    from .flows.setup.edit_settings import settings_text

    return settings_text(root, campaign)


def save_settings(root: Path, campaign: str | None, text: str, digest: str) -> None:
    from .flows.setup.edit_settings import save_settings

    save_settings(root, campaign, text, digest)


def preview(root: Path, campaign: str, edit: SpanEdit) -> Preview:
    from .flows.ingest.preview import preview
    from .flows.setup.edit_settings import edited_campaign

    return preview(root, edited_campaign(root, campaign, edit))


def add_span(root: Path, campaign: str, edit: SpanEdit) -> None:
    from .flows.setup.edit_settings import add_span

    add_span(root, campaign, edit)


def remove_span(root: Path, campaign: str, edit: SpanEdit) -> None:
    from .flows.setup.edit_settings import remove_span

    remove_span(root, campaign, edit.key, edit.start, edit.end)


def ratings(root: Path, library: Path, match: str) -> Imported:
    from .flows.upkeep.ratings import import_ratings

    return import_ratings(root, library, match)


# Changing a lab


def ingest(root: Path, *, direct: bool, dask: str | None, rebuild: bool, progress: Progress) -> IngestResult:
    """Dask runs through Prefect, whatever `direct` says."""
    from .flows import start

    return start.ingest(root, direct and dask is None, dask, rebuild, progress)


def audit(root: Path, campaigns: list[str] | None, progress: Progress) -> Audit:
    from .flows.upkeep.audit import audit

    return audit(root, campaigns, progress)


def serve(root: Path, every: str | None, cron: str | None, port: int, dask: str | None, say: Progress) -> None:
    from .flows import start

    start.serve(root, every, cron, port, dask, say)


def backup(root: Path, target: Path | None, progress: Progress) -> Path:
    from .flows.upkeep.backup import backup

    return backup(root, target, progress)


def restore(root: Path, saved: Path, progress: Progress) -> list[str]:
    """Returns remarks. `root` need not be a lab yet."""
    from .flows.upkeep.backup import restore

    return restore(root, saved, progress)


def withdraw(root: Path, target: str, reason: str, undo: bool, progress: Progress) -> IngestResult:
    from .flows.upkeep.withdraw import withdraw

    return withdraw(root, target, reason, undo, progress)


# Asking


def outdated(root: Path) -> list[str]:
    """Warnings, if the results are older than the files or the settings."""
    from .flows.ingest.outdated import outdated

    return outdated(root)


def status(root: Path, campaign: str | None) -> LabStatus:
    from .flows.ingest.outdated import outdated
    from .flows.ingest.plan import make_plan
    from .reports.answers.status import LabStatus, campaign_statuses
    from .sql.warehouse import FILE

    if not (root / FILE).exists() and campaign is None:
        return LabStatus([], ["Nothing has been ingested yet. Run: sunrig ingest", *make_plan(root).reminders])
    return LabStatus(campaign_statuses(root, campaign), outdated(root, with_reminders=True))


def overview(root: Path) -> Overview:
    from .flows.ingest.outdated import waiting
    from .reports.answers.overview import overview

    return overview(root, *waiting(root))


def result(root: Path, campaign: str) -> ResultPage:
    from .reports.pages.result_page import result_page

    return result_page(root, campaign)


def stretch(root: Path, campaign: str, start: datetime | None, end: datetime | None, channels: list[str]) -> Stretch:
    from .reports.pages.stretch import stretch

    return stretch(root, campaign, start, end, channels)


def raw_lines(root: Path, campaign: str, file: str, line: int) -> RawLines:
    from .reports.answers.raw_lines import raw_lines

    return raw_lines(root, campaign, file, line)


def colours(root: Path) -> Palette:
    from .reports.pages.colours import palette
    from .sql import records, warehouse

    with warehouse.reading(root) as db:
        return palette(records.collectors(db))


def under_sky(
    root: Path, found: SideBySide, sky: str, excess_k: float, best_only: bool = False
) -> tuple[UnderSky, Chart | None]:
    from .reports.answers.under_sky import UnderSky
    from .reports.pages.overview_charts import sky_chart

    ranking = UnderSky(found.comparison, sky, excess_k, best_only)
    return ranking, sky_chart(ranking, colours(root))


def history(root: Path, campaign: str | None) -> History:
    from .reports.answers.history import history

    return history(root, campaign)


def query(
    root: Path, sql: str, parameters: Any = None, most_rows: int | None = None, limit_s: float | None = None
) -> pl.DataFrame:
    from .sql.adhoc import run_query
    from .sql.warehouse import reading

    with reading(root) as db:
        return run_query(db, sql, parameters, most_rows, limit_s)


def query_as_text(root: Path, sql: str, format: str) -> Iterator[bytes]:
    """As CSV or JSON in UTF-8, a part at a time."""
    from .reports.text.streams import csv_parts, json_parts
    from .sql.adhoc import query_in_parts
    from .sql.warehouse import reading

    with reading(root) as db, closing(query_in_parts(db, sql)) as parts:
        yield from (csv_parts if format == "csv" else json_parts)(parts)


def saved_queries() -> dict[str, str]:
    from .sql.saved_queries import saved_queries

    return saved_queries()


def saved_query(name: str) -> str:
    from .sql.saved_queries import saved_query

    return saved_query(name)


def compare(root: Path, choices: CompareChoices) -> SideBySide:
    from .reports.answers.compare import side_by_side

    return side_by_side(root, choices)


def findings(root: Path, found: SideBySide) -> list[list[str]]:
    """Each is an answer and the sentences that bear on it. The year's heat, slow to load, is for unlike shapes."""
    from .reports.answers.findings import findings, leaders

    if not found.comparison.mixes_shapes:
        return findings(found.comparison, [])
    from .reports.answers.year_findings import on_a_year, scene_of
    from .reports.answers.yield_weather import NoLatitude

    names = [str(it.result.campaign) for it in leaders(found.comparison)]
    try:
        year = on_a_year(scene_of(root, found.comparison, names), found.comparison)
    except NoLatitude:
        year = [["To compare their heat in a year, give a site its latitude or its weather."]]
    except SunrigError as error:
        year = [[f"Their heat in a year cannot be compared. {error}"]]
    return findings(found.comparison, year)


def pivot(root: Path, choices: CompareChoices, teq: float) -> Pivot:
    from .reports.answers.compare import pivot

    return pivot(root, choices, teq)


def flow_effect(root: Path, choices: CompareChoices, teq: float) -> FlowEffect:
    from .reports.answers.compare import effect_of_flow

    return effect_of_flow(root, choices, teq)


def curve(root: Path, campaign: str, model: str | None, xs: list[float] | None) -> CurvePoints:
    from .reports.answers.curve_points import curve_points

    return curve_points(root, campaign, model, xs)


def uncertainty(root: Path, campaign: str, model: str | None, draws: int, seed: int) -> Uncertainty:
    """With `draws`, each interval gets its Monte Carlo twin."""
    from .reports.answers.curve_points import chosen_curves
    from .reports.answers.uncertainty import uncertainty

    if draws and draws < 100:
        raise SunrigError("--monte-carlo takes the number of draws, at least 100. 2000 is a good start.")
    chosen = chosen_curves(root, campaign, model)
    if not draws:
        return uncertainty(chosen)
    from .reports.answers.monte_carlo import draw_parameters

    return uncertainty(chosen, draw_parameters(root, chosen, draws, seed))


def check(root: Path, campaigns: list[str] | None, safety_factor: float | None) -> RatingChecks:
    from .reports.answers.against_rating import check_ratings

    return check_ratings(root, campaigns, safety_factor)


def yields(root: Path | None, choices: YieldChoices) -> Yields:
    from .reports.answers.yields import yields

    return yields(root, choices)


def papers() -> PaperFigures:
    from .reports.answers.paper_figures import recomputed_papers

    return recomputed_papers()


# Writing results out


def report(root: Path, choices: ReportChoices, direct: bool, progress: Progress) -> Report:
    from .flows import start

    return start.report(root, choices, direct, progress)


def export(root: Path, format: str | None, names: list[str], output: Path | None) -> Exported:
    from .reports.exports.export import export

    return export(root, format, names, output)


def publish(root: Path, campaigns: list[str], output: Path, progress: Progress) -> Path:
    from .flows.packages.publish import publish

    return publish(root, campaigns, output, progress)


def verify(package: Path, progress: Progress) -> Verification:
    from .flows.packages.verify import verify

    return verify(package, progress)
