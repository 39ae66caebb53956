"""A study's effects, and the figures for a paper."""

import io
import tempfile
import threading
import zipfile
from pathlib import Path

from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse

from ..flows.ingest.outdated import outdated
from ..flows.setup.edit_settings import settings_text
from ..reports.pages.study_page import study_page
from ..schemas.choices import figure_choices
from ..utils.progress import silent
from .pages import Context, download, link

router = APIRouter()
_DRAWING = threading.Lock()  # matplotlib's settings are shared by all threads.


@router.get("/studies/{name}")
def study(context: Context, name: str) -> Response:
    if settings_text(context.root, name).study != name:
        return RedirectResponse(link("campaigns", name), 303)
    page = study_page(context.root, name)
    return context.page("study.html", title=name, campaign=name, study=page, outdated=outdated(context.root))


@router.get("/figures.zip")
def figures(context: Context, name: str = "") -> Response:
    from ..reports.figures.paper import write_paper  # noqa: PLC0415  # Only this page needs matplotlib.

    content = io.BytesIO()
    with _DRAWING, tempfile.TemporaryDirectory(prefix="sunrig-") as folder:
        paper = write_paper(context.root, figure_choices([name] if name else [], Path(folder), [], [], [], []), silent)
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
            for path in paper.paths:
                archive.write(path, path.name)
            if remarks := [*outdated(context.root), *paper.warnings, *(f"Skipped: {line}" for line in paper.skipped)]:
                archive.writestr("read me first.txt", "\n".join(dict.fromkeys(remarks)) + "\n")
    return download(content.getvalue(), "figures.zip", "application/zip")
