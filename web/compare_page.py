"""Chosen results under one sky and at one temperature, and their tables and figures as files."""

from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Response
from pydantic import BaseModel

from ..reports.answers.compare import side_by_side
from ..reports.answers.effects import effects_of_whole_studies
from ..reports.answers.under_sky import UnderSky
from ..reports.pages.charts import rendered
from ..reports.pages.colours import lab_palette
from ..reports.pages.comparison_page import ComparisonPage, campaign_options
from ..reports.pages.effect_charts import study_sections
from ..reports.pages.overview_charts import sky_chart
from ..reports.text.formats import for_excel, to_csv
from ..schemas.choices import SKIES, VERDICT_K, CompareChoices
from ..utils.errors import SunrigError
from .pages import Context, PageContext, download

router = APIRouter()
_FIGURES = {"svg": "image/svg+xml", "png": "image/png", "pdf": "application/pdf"}
_TEXTS = {"md": "markdown", "tex": "latex"}


class CompareForm(BaseModel):
    campaign: list[str] = []  # Campaigns or studies.
    ticked: bool = False  # The page's form sends this. Without it, an address that names no campaign means all.
    sky: str = "blue"
    kelvin: float = VERDICT_K
    basis: Literal["inlet", "mean"] = "inlet"
    area: Literal["", "gross", "aperture", "absorber", "projected", "footprint"] = ""
    rated: bool = False
    published: bool = False

    @property
    def names(self) -> list[str] | None:
        return self.campaign if self.campaign or self.ticked else None


Submitted = Annotated[CompareForm, Query()]


def _compared(context: PageContext, form: CompareForm) -> ComparisonPage:
    if form.names == []:
        raise SunrigError("No campaign is chosen. Tick at least one, and press Compare.")
    filters = {"campaign": form.campaign} if form.campaign else {}
    choices = CompareChoices(
        filters=filters, basis=form.basis, area=form.area or None, rated=form.rated, published=form.published
    )
    return ComparisonPage(UnderSky(side_by_side(context.root, choices).comparison, form.sky, form.kelvin))


@router.get("/compare")
def compare(context: Context, form: Submitted) -> Response:
    values: dict[str, object] = {"title": "Compare", "form": form, "skies": SKIES, "by_study": {}}
    try:
        values["by_study"] = campaign_options(context.root, form.names)
        values["colours"] = colours = lab_palette(context.root)
        page, studies = _compared(context, form), effects_of_whole_studies(context.root, form.campaign)
    except SunrigError as error:
        return context.page("compare.html", error=str(error), **values)
    return context.page(
        "compare.html",
        error=None,
        page=page,
        chart=sky_chart(page.by_sky, colours),
        studies=study_sections(studies),
        opens_with_studies={r.study for r in page.by_sky.comparison.results} == {study.name for study in studies},
        query=form.model_dump(exclude_defaults=True),
        **values,
    )


@router.get("/compare/findings")
def findings(context: Context, form: Submitted) -> Response:
    """Render the findings that follow the first. They take longer, so the page fetches them afterwards."""
    return context.part("findings.html", findings=_compared(context, form).further_findings(context.root))


@router.get("/compare/{stem}.{ending}")
def file(context: Context, form: Submitted, stem: Literal["figure", "ranking", "curves"], ending: str) -> Response:
    page, name = _compared(context, form), f"{stem}.{ending}"
    answer = page if stem == "ranking" else page.all_curves
    if stem == "figure" and ending in _FIGURES and (chart := sky_chart(page.by_sky, lab_palette(context.root))):
        return download(rendered(chart, ending), name, _FIGURES[ending])
    if stem == "ranking" and ending in _FIGURES and page.answer and page.answer.chart:
        return download(rendered(page.answer.chart, ending), name, _FIGURES[ending])
    if stem != "figure" and ending == "csv":
        rows = answer.rows()
        return download(for_excel(to_csv(list(rows[0]) if rows else [], rows)).encode(), name, "text/csv")
    if stem != "figure" and ending in _TEXTS:
        text = "\n".join(table.as_text(_TEXTS[ending]) for table in answer.tables() if table.rows)
        return download(text.encode(), name, "text/plain")
    raise HTTPException(404)
