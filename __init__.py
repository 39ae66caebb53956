"""sunrig: from the logger files of solar thermal collector tests to comparable results.

    import sunrig

    lab = sunrig.open_lab("my-lab")
    lab.ingest()
    lab.query("select * from comparison")

The names in `__all__` are the public API. Every submodule is private. Each method imports its own part
when it is called, so that `import sunrig` and `sunrig --help` load no scientific library.
"""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from .flows.setup.new_lab import find_lab
from .schemas.choices import (
    SET_TEMPERATURES_C,
    SET_TEQ,
    VERDICT_K,
    CompareChoices,
    ReportChoices,
    YieldChoices,
    figure_choices,
)
from .utils.errors import SunrigError
from .utils.progress import Progress, silent

if TYPE_CHECKING:
    import altair as alt
    import polars as pl

    from .flows.ingest.outcome import IngestResult
    from .reports.pages.charts import Chart

__version__ = "0.4.0"
__all__ = ["IngestResult", "Lab", "SunrigError", "open_lab"]

Names = str | Sequence[str] | None  # One name, several, or None for all.
Area = Literal["gross", "aperture", "absorber", "projected", "footprint"]
Basis = Literal["inlet", "mean"]
Sky = Literal["blue", "hazy", "grey"]


@dataclass(frozen=True)
class Lab:
    """A lab folder. It holds nothing open, so it never gets in the way of an ingest.

    Each frame has the columns of its command's JSON. Results that are older than the files or the settings come
    with a warning. Wrong settings or usage raise `SunrigError`.
    """

    root: Path

    def add(
        self,
        name: str,
        files: str | Path | Iterable[str | Path],
        *,
        site: str | None = None,
        collector: str | None = None,
        sheet: str | None = None,
        study: bool = False,
    ) -> Path:
        """Copy logger files into a new campaign, and draft its campaign.toml. Each line to check gives a warning.

        With `study`, draft study.toml and a table with a run for each file or sheet, or append to a study's table.
        """
        from .flows.setup.new_campaign import add_campaign
        from .flows.setup.new_study import add_study

        paths = [Path(files)] if isinstance(files, str | Path) else [Path(file) for file in files]
        draft = (add_study if study else add_campaign)(self.root, name, paths, site, collector, sheet)
        for line in [*filter(draft.is_doubt, draft.lines), *(f"left out {reason}" for reason in draft.left_out)]:
            warnings.warn(f"{draft.path}: {line}", stacklevel=2)
        return draft.path

    def ingest(
        self,
        *,
        direct: bool = True,
        dask: str | None = None,
        rebuild: bool = False,
        progress: Progress | None = None,
    ) -> "IngestResult":
        """Import what is new and update all that depends on it.

        With `direct=False` it runs as a Prefect flow, as it does with `dask` ("local", or a scheduler's
        address). `rebuild` derives everything again. `progress` is called with a line of text for each step.
        """
        from .flows import start

        return start.ingest(self.root, direct and dask is None, dask, rebuild, progress or silent)

    def import_lab(
        self,
        package: str | Path,
        prefix: str,
        *,
        same_collector: Mapping[str, str] | None = None,
        same_site: Mapping[str, str] | None = None,
        same_instrument: Mapping[str, str] | None = None,
        force: bool = False,
    ) -> "IngestResult":
        """Take in a partner's package or lab folder as `prefix`-NAME, and ingest, as `sunrig import` does.

        Each `same_` maps the partner's names to ours. A result that differs from the partner's gives a warning.
        """
        from .flows.packages.import_lab import import_lab, same_names

        same = same_names(same_site or {}, same_collector or {}, same_instrument or {})
        outcome = import_lab(self.root, Path(package), prefix, same, force, silent)
        for warning in outcome.notes + outcome.differences:
            warnings.warn(warning, stacklevel=2)
        return outcome.ingest

    def query(self, sql: str, parameters: list[Any] | dict[str, Any] | None = None) -> "pl.DataFrame":
        """Run read-only SQL. `parameters` fill its `?` or `$name` places."""
        from .reports.answers.query import query

        return query(self.root, sql, parameters)

    def status(self, campaign: str | None = None) -> "pl.DataFrame":
        """Return one row for each campaign.

        What has been imported, what keeps periods out, and what its test still lacks.
        """
        from .flows.upkeep.status import lab_status

        status = lab_status(self.root, campaign)
        for warning in status.warnings:
            warnings.warn(warning, stacklevel=2)
        return _frame([campaign_status.as_row() for campaign_status in status.campaigns])

    def compare(
        self,
        campaigns: Names = None,
        *,
        collector: Names = None,
        site: Names = None,
        geometry: Names = None,
        origin: Names = None,
        where: Mapping[str, str | float | Sequence[str | float]] | None = None,
        flow: str | None = None,
        area: Area | None = None,
        basis: Basis = "inlet",
        at_flow: str | None = None,
        teq: float | Sequence[float] = SET_TEQ,
        baseline: str | None = None,
        rated: bool = False,
        published: bool = False,
    ) -> "pl.DataFrame":
        """Return one row for each campaign and flow rate, like for like.

        The arguments are those of `sunrig compare`.
        """
        from .reports.answers.compare import side_by_side

        filters = {"campaign": campaigns, "collector": collector, "site": site, "geometry": geometry, "origin": origin}
        choices = CompareChoices(
            filters={key: _names(names) for key, names in filters.items() if names},
            where={name: _texts(values) for name, values in (where or {}).items()},
            flow=flow,
            area=area,
            basis=basis,
            at_flow=at_flow,
            teqs=_numbers(teq),
            baseline=baseline,
            rated=rated,
            published=published,
        )
        return _frame(side_by_side(self._checked_root(), choices).rows())

    def effects(self, names: Names = None, *, by: str | None = None) -> "pl.DataFrame":
        """Return the rows of the table `effects`: each level of a study's factors against its reference.

        `by` chooses one factor. It may also be an attribute, and `names` may then be ordinary campaigns.
        """
        from .reports.answers.effects import effects_of

        return _frame([row for study in effects_of(self._checked_root(), _names(names), by) for row in study.rows()])

    def curve(
        self, campaign: str, at: float | Sequence[float] | None = None, *, model: str | None = None
    ) -> "pl.DataFrame":
        """Return points on a campaign's curves, each with its 95 % band. By default five, across the tested range."""
        from .reports.answers.curve_points import curve_points
        from .reports.answers.each_campaign import for_each_campaign

        abscissas = None if at is None else list(_numbers(at))
        root = self._checked_root()
        return _frame(for_each_campaign(root, campaign, lambda name: curve_points(root, name, model, abscissas)).rows())

    def uncertainty(
        self, campaign: str, *, model: str | None = None, monte_carlo: int = 0, seed: int = 0
    ) -> "pl.DataFrame":
        """Return a campaign's parameters, their intervals and each source's share.

        `monte_carlo` is a number of draws.
        """
        from .reports.answers.each_campaign import for_each_campaign
        from .reports.answers.uncertainty import uncertainty

        root = self._checked_root()
        answers = for_each_campaign(root, campaign, lambda name: uncertainty(root, name, model, monte_carlo, seed))
        return _frame(answers.rows())

    def yields(
        self,
        names: Names = None,
        *,
        temperature: float | Sequence[float] = SET_TEMPERATURES_C,
        basis: Basis = "inlet",
        by: Literal["year", "month", "hour"] = "year",
        weather: str | Path | None = None,
        site: str | None = None,
        record: str | None = None,
        latitude: float | None = None,
        tilt: float | None = None,
        at_flow: str | None = None,
        shapes: Names = None,
    ) -> "pl.DataFrame":
        """Return the irradiation that collectors receive and the heat that they deliver, with the command's `notes`."""
        from .reports.answers.yields import yields

        choices = YieldChoices(
            names=_names(names),
            shapes=_names(shapes),
            temperatures_c=_numbers(temperature),
            basis=basis,
            by=by,
            weather=Path(weather) if weather else None,
            site=site,
            record=record,
            latitude=latitude,
            tilt_deg=tilt,
            at_flow=at_flow,
        )
        answer = yields(self._checked_root(), choices)
        return _frame([row | {"notes": answer.notes} for row in answer.rows()])

    def check(
        self, campaigns: Names = None, *, safety_factor: float | None = None, hours: bool = False
    ) -> "pl.DataFrame":
        """Return measured against rated power for each campaign; or with `hours`, the hours that ISO 24194 admits."""
        from .reports.answers.against_rating import check_ratings

        checks = check_ratings(self._checked_root(), _names(campaigns) or None, safety_factor)
        return _frame(checks.hours if hours else checks.rows())

    def audit(self, campaigns: Names = None) -> "pl.DataFrame":
        """Run the audit, and give its findings. The table audit_results has every check."""
        from .flows.upkeep.audit import audit

        findings = audit(self._checked_root(), _names(campaigns) or None, silent).findings
        return _frame(list(map(vars, findings))) if findings else self.query("from findings limit 0")

    def history(self, campaign: str | None = None) -> "pl.DataFrame":
        """Return one row for each parameter that a run moved, and why."""
        from .reports.answers.history import history

        return _frame(history(self._checked_root(), campaign).rows())

    def report(
        self,
        campaigns: Names = None,
        *,
        output: str | Path | None = None,
        charts: Names = None,
        area: Area | None = None,
        baseline: str | None = None,
        rated: bool = False,
        published: bool = False,
        weather: str | Path | None = None,
    ) -> Path:
        """Write the HTML report. `charts` also saves each as "svg", "png" or "pdf"."""
        from .flows import start

        choices = ReportChoices(
            campaigns=_names(campaigns),
            output=Path(output) if output else None,
            chart_formats=_names(charts),
            area=area,
            baseline=baseline,
            rated=rated,
            published=published,
            weather=Path(weather) if weather else None,
        )
        return start.report(self._checked_root(), choices, True, silent).path

    def export(
        self,
        names: Names = None,
        *,
        format: Literal["xlsx", "csv", "parquet", "sam", "energyplus"] | None = None,
        output: str | Path | None = None,
    ) -> list[Path]:
        """Write tables, or campaigns' parameters for a simulator. By default the main tables, as one workbook."""
        from .reports.exports.export import export

        exported = export(self._checked_root(), format, _names(names), Path(output) if output else None)
        for remark in exported.remarks:
            warnings.warn(remark, stacklevel=2)
        return exported.paths

    def figures(
        self,
        names: Names = None,
        *,
        output: str | Path | None = None,
        only: Names = None,
        days: date | str | Sequence[date | str] | None = None,
        columns: int | Sequence[int] | None = None,
        formats: Names = None,
    ) -> list[Path]:
        """Write a paper's figures, tables and methods, as `sunrig figures` does.

        A figure that was asked for by name, but that the data do not allow, gives a warning.
        """
        from .reports.figures.paper import write_paper

        dates = [days] if isinstance(days, date | str) else days or []
        widths = [columns] if isinstance(columns, int) else columns or []
        texts = (_names(only), list(map(str, dates)), list(map(str, widths)), _names(formats))
        choices = figure_choices(_names(names), Path(output) if output else None, *texts)
        paper = write_paper(self._checked_root(), choices, silent)
        for warning in [f"Skipped {line}" for line in paper.skipped if only or days] + paper.warnings:
            warnings.warn(warning, stacklevel=2)
        return paper.paths

    def compare_chart(
        self,
        campaigns: Names = None,
        *,
        sky: Sky = "blue",
        kelvin: float = VERDICT_K,
        basis: Basis = "inlet",
        rated: bool = False,
    ) -> "alt.TopLevelMixin":
        """Return efficiency against the fluid's temperature above the air, under one sky. `kelvin` is marked."""
        from .reports.answers.compare import side_by_side
        from .reports.answers.under_sky import UnderSky
        from .reports.pages.colours import lab_palette
        from .reports.pages.overview_charts import sky_chart

        choices = CompareChoices(filters={"campaign": _names(campaigns)}, basis=basis, rated=rated)
        ranking = UnderSky(side_by_side(self._checked_root(), choices).comparison, sky, kelvin)
        chart = sky_chart(ranking, lab_palette(self.root))
        return _altair([chart] if chart else [], "None of these has a curve that can be drawn under that sky.")

    def curve_chart(self, campaign: str) -> "alt.TopLevelMixin":
        """Return a campaign's curves, with their points and 95 % bands."""
        from .reports.pages.result_page import result_page

        charts = result_page(self._checked_root(), campaign).charts
        return _altair(charts[:1], f"{campaign} has no curve. Its status says why.")

    def day_chart(self, campaign: str, day: date | str | None = None, channels: Names = None) -> "alt.TopLevelMixin":
        """Return a day's channels, with its periods shaded. By default the last day that has an accepted one."""
        from .reports.pages.channel_charts import channel_charts

        try:
            start = datetime.combine(date.fromisoformat(day) if isinstance(day, str) else day, time()) if day else None
        except ValueError:
            raise SunrigError(f'"{day}" is not a day. Write it as "2024-06-14".') from None
        charts = channel_charts(self._checked_root(), campaign, start, None, _names(channels)).charts
        return _altair(charts, f"{campaign} has no timed readings of those channels on that day.")

    def _checked_root(self) -> Path:
        """Return the root, after a warning if the results are older than the files or the settings."""
        from .flows.ingest.outdated import outdated

        for warning in outdated(self.root):
            warnings.warn(warning, stacklevel=3)
        return self.root


def open_lab(folder: str | Path | None = None) -> Lab:
    """Return the lab in `folder`; by default the nearest folder, from the current one up, with a lab.toml."""
    return Lab(find_lab(folder))


def __getattr__(name: str) -> Any:
    if name != "IngestResult":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .flows.ingest.outcome import IngestResult

    return IngestResult


def _names(given: Names) -> list[str]:
    return [given] if isinstance(given, str) else list(given or [])


def _texts(given: str | float | Sequence[str | float]) -> list[str]:
    return [str(given)] if isinstance(given, str | int | float) else list(map(str, given))


def _numbers(given: float | Sequence[float]) -> tuple[float, ...]:
    return (float(given),) if isinstance(given, int | float) else tuple(dict.fromkeys(map(float, given)))


def _frame(rows: list[dict[str, Any]]) -> "pl.DataFrame":
    import polars as pl

    return pl.DataFrame(rows, infer_schema_length=None, strict=False).fill_nan(None)


def _altair(charts: "list[Chart]", error_if_empty: str) -> "alt.TopLevelMixin":
    from .reports.pages.charts import as_altair

    if not charts:
        raise SunrigError(error_if_empty)
    return as_altair(charts)
