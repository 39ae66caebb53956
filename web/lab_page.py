"""The lab: its campaigns by site and study, and its jobs."""

import tempfile
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Response
from fastapi.responses import RedirectResponse

from ..flows.ingest.outdated import LabState, lab_state
from ..reports.answers.overview import overview
from ..reports.exports.export import export
from ..reports.pages.colours import lab_palette
from .forms.advice import in_page_words
from .jobs import KINDS
from .pages import Context, download

router = APIRouter()


@router.get("/")
def lab(context: Context, where: Annotated[list[str] | None, Query()] = None) -> Response:
    where = list(dict.fromkeys(filter(None, where or [])))
    state, summary = (lab_state(context.root), overview(context.root, where)) if context.is_lab else (LabState(), None)
    if state == LabState() and not (summary and summary.names):
        if not context.visitor.may_edit:
            return context.page("failure.html", title="Welcome", text="This lab has no campaigns yet.")
        return context.page("drop.html", title="Welcome", is_first=True)
    colours = lab_palette(context.root) if summary and summary.names else {}
    return context.page(
        "lab.html", title="Lab", overview=summary, state=state, where=where, colours=colours, worded=in_page_words
    )


@router.post("/jobs/{kind}")
def start(context: Context, kind: str) -> Response:
    if kind not in KINDS:
        raise HTTPException(404)
    context.start_job(kind)
    return RedirectResponse("/", 303)


@router.get("/job")
def job(context: Context) -> dict[str, str | None]:
    running = context.jobs.running()
    return {"step": running and "".join(running.steps or ["starting"])}


@router.get("/results.xlsx")
def workbook(context: Context) -> Response:
    with tempfile.TemporaryDirectory(prefix="sunrig-", ignore_cleanup_errors=True) as folder:
        (path,) = export(context.root, "xlsx", [], Path(folder, "results.xlsx")).paths
        return download(path.read_bytes(), path.name, "application/octet-stream")
