"""The lab: its campaigns, its jobs, and lab.toml."""

import tempfile
from pathlib import Path

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import RedirectResponse

from ..flows.ingest.outdated import waiting
from ..flows.setup import edit_settings
from ..reports.answers.overview import overview
from ..reports.exports.export import export
from ..reports.pages.colours import lab_palette
from ..utils.errors import NotAllowed, SunrigError
from .jobs import KINDS
from .pages import Context, Form, PageContext, download

router = APIRouter()


@router.get("/")
def lab(context: Context) -> Response:
    summary = overview(context.root, *waiting(context.root)) if context.is_lab else None
    if summary is None or not (summary.campaigns or summary.waiting or summary.warnings):
        if not context.visitor.may_edit:
            return context.page("failure.html", title="Welcome", text="This lab has no campaigns yet.")
        return context.page("drop.html", title="Welcome", is_first=True)
    colours = lab_palette(context.root) if summary.campaigns else {}
    return context.page("lab.html", title="Lab", overview=summary, colours=colours)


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


@router.get("/settings")
def settings(context: Context) -> Response:
    return settings_page(context, None)


@router.post("/settings")
def save(context: Context, form: Form) -> Response:
    return save_settings(context, None, form, "/")


def settings_page(context: PageContext, campaign: str | None, status: int = 200, **typed: str) -> Response:
    stored = edit_settings.settings_text(context.root, campaign)
    is_whole = campaign or context.visitor.may_edit
    text = stored.text if is_whole else edit_settings.lab_text_without_alerts(stored.text)
    values = {"text": text, "digest": stored.digest, "error": None} | typed
    return context.page("settings.html", status, title=stored.path, campaign=campaign, **values)


def save_settings(context: PageContext, campaign: str | None, form: dict[str, str], onward: str) -> Response:
    text, digest = form.get("text", ""), form.get("digest", "")
    try:
        edit_settings.save_settings(context.root, campaign, text, digest, context.visitor.name)
    except SunrigError as error:
        status = 403 if isinstance(error, NotAllowed) else 200
        return settings_page(context, campaign, status, text=text, digest=digest, error=str(error))
    return context.ingest_and_go(onward)
