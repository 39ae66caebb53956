"""The lab: its campaigns, its jobs, and lab.toml."""

import tempfile
from pathlib import Path

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import FileResponse, RedirectResponse

from ..flows.ingest.outdated import waiting
from ..flows.setup import edit_settings
from ..reports.answers.overview import overview
from ..reports.exports.export import export
from ..reports.pages.colours import lab_palette
from ..utils.errors import SunrigError
from .jobs import KINDS
from .pages import Form, Here, Visit, download

router = APIRouter()
_REPORT = "reports/report.html"


@router.get("/")
def lab(visit: Here) -> Response:
    found = overview(visit.root, *waiting(visit.root)) if visit.is_lab else None
    if found is None or not (found.campaigns or found.waiting or found.warnings):
        return visit.page("drop.html", title="Welcome", is_first=True)
    colours = lab_palette(visit.root) if found.campaigns else {}
    return visit.page(
        "lab.html", title="Lab", found=found, colours=colours, has_report=(visit.root / _REPORT).is_file()
    )


@router.post("/jobs/{kind}")
def start(visit: Here, kind: str) -> Response:
    if kind not in KINDS:
        raise HTTPException(404)
    visit.jobs.start(kind)
    return RedirectResponse("/", 303)


@router.get("/job")
def job(visit: Here) -> dict[str, str | None]:
    running = visit.jobs.running()
    return {"step": running and "".join(running.steps or ["starting"])}


@router.get("/report")
def report(visit: Here) -> Response:
    if not (visit.root / _REPORT).is_file():
        raise HTTPException(404)
    # It brings its own scripts, so it runs apart from the app.
    return FileResponse(
        visit.root / _REPORT, headers={"Content-Security-Policy": "sandbox allow-scripts allow-downloads allow-modals"}
    )


@router.get("/results.xlsx")
def workbook(visit: Here) -> Response:
    with tempfile.TemporaryDirectory(prefix="sunrig-") as folder:
        (path,) = export(visit.root, "xlsx", [], Path(folder, "results.xlsx")).paths
        return download(path.read_bytes(), path.name, "application/octet-stream")


@router.get("/settings")
def settings(visit: Here) -> Response:
    return settings_page(visit, None)


@router.post("/settings")
def save(visit: Here, form: Form) -> Response:
    return save_settings(visit, None, form, "/")


def settings_page(visit: Visit, campaign: str | None, **typed: str) -> Response:
    it = edit_settings.settings_text(visit.root, campaign)
    values = {"text": it.text, "digest": it.digest, "error": None} | typed
    return visit.page("settings.html", title=it.path, campaign=campaign, **values)


def save_settings(visit: Visit, campaign: str | None, form: dict[str, str], onward: str) -> Response:
    text, digest = form.get("text", ""), form.get("digest", "")
    try:
        edit_settings.save_settings(visit.root, campaign, text, digest)
    except SunrigError as error:
        return settings_page(visit, campaign, text=text, digest=digest, error=str(error))
    return visit.ingest_and_go(onward)
