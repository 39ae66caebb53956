"""The lab's HTML report. One that is out of date is served only on request, and is then marked."""

from fastapi import APIRouter, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from ..flows.ingest.outdated import outdated
from ..reports.pages.stored_report import stored_report
from .pages import Context

router = APIRouter()
# The report brings its own scripts, so it runs apart from the app.
_SANDBOX = {"Content-Security-Policy": "sandbox allow-scripts allow-downloads allow-modals"}


@router.get("/report")
def report(context: Context, old: bool = False) -> Response:
    stored = stored_report(context.root, outdated(context.root))
    if stored and (stored.is_current or old):
        return HTMLResponse(stored.html, headers=_SANDBOX)
    return context.page("report_due.html", title="Report", has_old_report=bool(stored))


@router.post("/report")
def write(context: Context) -> Response:
    context.start_job("report")
    return RedirectResponse("/report", 303)
