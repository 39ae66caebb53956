"""Chosen results under one sky and at one temperature, and their tables and figure as files."""

from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Response
from pydantic import BaseModel

from ..reports.answers.compare import SideBySide, side_by_side
from ..reports.answers.conclusions import conclusions
from ..reports.answers.query import query
from ..reports.answers.under_sky import UnderSky
from ..reports.pages.charts import rendered
from ..reports.pages.colours import lab_palette
from ..reports.pages.overview_charts import sky_chart
from ..reports.text.formats import for_excel, to_csv
from ..schemas.choices import SKIES, VERDICT_K, CompareChoices
from ..utils.errors import SunrigError
from .pages import Here, Visit, download

router = APIRouter()
_FIGURES = {"svg": "image/svg+xml", "png": "image/png", "pdf": "application/pdf"}
_TEXTS = {"md": "markdown", "tex": "latex"}


class Asked(BaseModel):
    campaign: list[str] = []
    sky: str = "blue"
    kelvin: float = VERDICT_K
    basis: Literal["inlet", "mean"] = "inlet"
    area: Literal["", "gross", "aperture", "absorber", "projected", "footprint"] = ""
    rated: bool = False
    published: bool = False


Choice = Annotated[Asked, Query()]


def _compared(visit: Visit, it: Asked) -> SideBySide:
    filters = {"campaign": it.campaign} if it.campaign else {}
    choices = CompareChoices(
        filters=filters, basis=it.basis, area=it.area or None, rated=it.rated, published=it.published
    )
    return side_by_side(visit.root, choices)


@router.get("/compare")
def compare(visit: Here, asked: Choice) -> Response:
    values: dict[str, object] = {"title": "Compare", "asked": asked, "skies": SKIES, "campaigns": [], "error": None}
    try:
        values["campaigns"] = query(visit.root, "select campaign, collector from campaigns order by all").rows()
        values["colours"] = colours = lab_palette(visit.root)
        found = _compared(visit, asked)
        ranking = UnderSky(found.comparison, asked.sky, asked.kelvin)
        chart = sky_chart(ranking, colours)
    except SunrigError as error:
        return visit.page("compare.html", **values | {"error": str(error)})
    values["query"] = asked.model_dump(exclude_defaults=True)
    return visit.page("compare.html", ranking=ranking.tables()[0], chart=chart, tables=found.tables(), **values)


@router.get("/compare/findings")
def findings(visit: Here, asked: Choice) -> Response:
    """They take longer, so the page fetches them afterwards."""
    return visit.part("findings.html", findings=conclusions(visit.root, _compared(visit, asked).comparison))


@router.get("/compare/{what}.{ending}")
def file(visit: Here, asked: Choice, what: Literal["figure", "ranking", "curves"], ending: str) -> Response:
    found, name = _compared(visit, asked), f"{what}.{ending}"
    ranking = UnderSky(found.comparison, asked.sky, asked.kelvin)
    answer = ranking if what == "ranking" else found
    if what == "figure" and ending in _FIGURES and (chart := sky_chart(ranking, lab_palette(visit.root))):
        return download(rendered(chart, ending), name, _FIGURES[ending])
    if what != "figure" and ending == "csv":
        rows = answer.rows()
        return download(for_excel(to_csv(list(rows[0]) if rows else [], rows)).encode(), name, "text/csv")
    if what != "figure" and ending in _TEXTS:
        return download(
            "\n".join(it.as_text(_TEXTS[ending]) for it in answer.tables() if it.rows).encode(), name, "text/plain"
        )
    raise HTTPException(404)
