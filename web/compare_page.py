"""Chosen results under one sky and at one temperature, and their tables and figure as files."""

from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Response
from pydantic import BaseModel

from ..reports.answers.compare import SideBySide, side_by_side
from ..reports.answers.conclusions import Conclusions
from ..reports.answers.effects import effects_of_whole_studies
from ..reports.answers.query import query
from ..reports.answers.under_sky import UnderSky
from ..reports.pages.charts import rendered
from ..reports.pages.colours import lab_palette
from ..reports.pages.effect_charts import study_sections
from ..reports.pages.overview_charts import finding_section, sky_chart
from ..reports.text.formats import for_excel, to_csv
from ..schemas.choices import SKIES, VERDICT_K, CompareChoices
from ..utils.errors import SunrigError
from .pages import Context, PageContext, download

router = APIRouter()
_FIGURES = {"svg": "image/svg+xml", "png": "image/png", "pdf": "application/pdf"}
_TEXTS = {"md": "markdown", "tex": "latex"}


class CompareForm(BaseModel):
    campaign: list[str] = []
    sky: str = "blue"
    kelvin: float = VERDICT_K
    basis: Literal["inlet", "mean"] = "inlet"
    area: Literal["", "gross", "aperture", "absorber", "projected", "footprint"] = ""
    rated: bool = False
    published: bool = False


Submitted = Annotated[CompareForm, Query()]


def _compared(context: PageContext, form: CompareForm) -> SideBySide:
    filters = {"campaign": form.campaign} if form.campaign else {}
    choices = CompareChoices(
        filters=filters, basis=form.basis, area=form.area or None, rated=form.rated, published=form.published
    )
    return side_by_side(context.root, choices)


@router.get("/compare")
def compare(context: Context, form: Submitted) -> Response:
    values: dict[str, object] = {"title": "Compare", "form": form, "skies": SKIES, "campaigns": [], "error": None}
    try:
        values["campaigns"] = query(context.root, "select campaign, collector from campaigns order by all").rows()
        values["colours"] = colours = lab_palette(context.root)
        answer = _compared(context, form)
        ranking = UnderSky(answer.comparison, form.sky, form.kelvin)
        chart, conclusions = sky_chart(ranking, colours), Conclusions(ranking)
        values["answer"] = finding_section(
            "ranking", conclusions.main if conclusions.is_round_robin else ranking.finding() or conclusions.main
        )
        studies = effects_of_whole_studies(context.root, form.campaign)
        values["studies"] = study_sections(studies)
        values["opens_with_studies"] = {r.study for r in answer.comparison.results} == {study.name for study in studies}
    except SunrigError as error:
        return context.page("compare.html", **values | {"error": str(error)})
    values["query"] = form.model_dump(exclude_defaults=True)
    return context.page(
        "compare.html",
        is_ranked=bool(ranking.ranked) and not conclusions.is_round_robin,
        chart=chart,
        tables=answer.tables(),
        **values,
    )


@router.get("/compare/findings")
def findings(context: Context, form: Submitted) -> Response:
    """Render the findings that follow the first. They take longer, so the page fetches them afterwards."""
    conclusions = Conclusions(UnderSky(_compared(context, form).comparison, form.sky, form.kelvin))
    return context.part("findings.html", findings=conclusions.in_full(context.root)[1:])


@router.get("/compare/{stem}.{ending}")
def file(context: Context, form: Submitted, stem: Literal["figure", "ranking", "curves"], ending: str) -> Response:
    compared, name = _compared(context, form), f"{stem}.{ending}"
    ranking = UnderSky(compared.comparison, form.sky, form.kelvin)
    answer = ranking if stem == "ranking" else compared
    if stem == "figure" and ending in _FIGURES and (chart := sky_chart(ranking, lab_palette(context.root))):
        return download(rendered(chart, ending), name, _FIGURES[ending])
    if stem != "figure" and ending == "csv":
        rows = answer.rows()
        return download(for_excel(to_csv(list(rows[0]) if rows else [], rows)).encode(), name, "text/csv")
    if stem != "figure" and ending in _TEXTS:
        return download(
            "\n".join(table.as_text(_TEXTS[ending]) for table in answer.tables() if table.rows).encode(),
            name,
            "text/plain",
        )
    raise HTTPException(404)
