"""Put the app together, and word its failures."""

import os
import traceback
from functools import cache
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from ..reports.pages.rendering import TEMPLATES, vega_script
from ..utils.errors import SunrigError, worded
from . import add_page, campaign_page, compare_page, lab_page, sql_page, uploads
from .guard import Guard
from .jobs import Jobs
from .pages import PageContext

_STATIC = Path(__file__).with_name("static")


def create_app(root: Path, port: int, token: str) -> FastAPI:
    app = FastAPI(docs_url=None, redoc_url=None, openapi_url=None)
    app.state.root, app.state.jobs = root, Jobs(root)
    for module in (lab_page, uploads, add_page, campaign_page, compare_page, sql_page):
        app.include_router(module.router)
    app.get("/static/{name}")(_static)
    for kind in (SunrigError, OSError, HTTPException, RequestValidationError, Exception):
        app.add_exception_handler(kind, _failure)
    app.middleware("http")(Guard(port, token))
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
        text, status = worded(error), 400 if isinstance(error, SunrigError) else 500
    if status == 500 and os.environ.get("SUNRIG_DEBUG"):
        traceback.print_exception(error)
    if "text/html" not in request.headers.get("accept", ""):
        return Response(text, status, media_type="text/plain")
    return PageContext(request).page("failure.html", status, title="That did not work", text=text)
