"""Put the app together, and word its failures."""

import os
import traceback
from functools import cache
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from .. import __version__
from ..reports.pages.rendering import TEMPLATES, vega_script
from ..utils.errors import Busy, NotAllowed, SunrigError, worded
from . import (
    add_page,
    campaign_page,
    compare_page,
    days_page,
    files_page,
    lab_page,
    manual_page,
    report_page,
    settings_page,
    sql_api,
    sql_page,
    study_page,
    uploads,
)
from .guard import Guard, wants_page
from .jobs import Jobs
from .pages import PageContext
from .visitors import Entrance

_STATIC = Path(__file__).with_name("static")
_STATUSES = ((NotAllowed, 403), (Busy, 503), (SunrigError, 400))


def create_app(root: Path, entrance: Entrance, jobs: Jobs) -> FastAPI:
    # FastAPI's own pages of documentation would load their scripts from the internet.
    app = FastAPI(title="sunrig", version=__version__, docs_url=None, redoc_url=None, openapi_url="/api/openapi.json")
    app.state.root, app.state.jobs = root, jobs
    for module in (
        study_page,
        lab_page,
        uploads,
        add_page,
        campaign_page,
        days_page,
        files_page,
        settings_page,
        compare_page,
        sql_page,
        report_page,
        manual_page,
    ):
        app.include_router(module.router, include_in_schema=False)
    app.include_router(sql_api.router)
    app.get("/static/{name}", include_in_schema=False)(_static)
    for kind in (SunrigError, OSError, HTTPException, RequestValidationError, Exception):
        app.add_exception_handler(kind, _failure)
    app.middleware("http")(Guard(root, entrance))
    return app


@cache
def _asset(name: str) -> str:
    if name == "vega.js":
        return vega_script()
    files = {path.name: path for path in (*_STATIC.iterdir(), TEMPLATES / "report.js", TEMPLATES / "report.css")}
    if name not in files:
        raise HTTPException(404)
    return files[name].read_text(encoding="utf-8")


def _static(name: str) -> Response:
    kind = "text/css" if name.endswith(".css") else "text/javascript"
    return Response(_asset(name), media_type=kind, headers={"Cache-Control": "private, max-age=600"})


def _failure(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        text, status = "There is no such page." if error.status_code == 404 else error.detail, error.status_code
    elif isinstance(error, RequestValidationError):
        text, status = " ".join(f"{fault['loc'][-1]}: {fault['msg']}." for fault in error.errors()), 400
    else:
        text, status = worded(error), next((status for kind, status in _STATUSES if isinstance(error, kind)), 500)
    if status == 500 and os.environ.get("SUNRIG_DEBUG"):
        traceback.print_exception(error)
    if not (wants_page(request) and hasattr(request.state, "visitor")):
        return Response(text, status, media_type="text/plain")
    return PageContext(request).page("failure.html", status, title="That did not work", text=text)
