"""What every page needs: the lab, the jobs, its form, and a template."""

import time
from functools import cache
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import parse_qsl, quote, urlencode

import jinja2
from fastapi import Depends, HTTPException, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from ..flows.setup.changes import Change, save_change, unarchived_targets
from ..reports.pages.manual import with_manual_links
from ..reports.pages.rendering import environment
from ..reports.text.formats import cell_text
from ..utils.errors import count
from .jobs import Jobs
from .visitors import Visitor

_MOST_FORM_BYTES = 2**20


def link(*parts: object, **query: object) -> str:
    """Return an address within the app. Each part is one step of its path."""
    given = {key: value for key, value in query.items() if value not in (None, "", [])}
    path = "/" + "/".join(quote(str(part), safe="") for part in parts)
    return f"{path}?{urlencode(given, doseq=True)}" if given else path


@cache
def _templates() -> jinja2.Environment:
    templates = environment(Path(__file__).with_name("templates"))
    templates.globals.update(link=link, count=count, cell_text=cell_text)
    templates.filters["with_manual_links"] = with_manual_links
    return templates


def rendered(template: str, values: dict[str, Any], status: int = 200) -> Response:
    return HTMLResponse(_templates().get_template(template).render(values), status)


class PageContext:
    def __init__(self, request: Request) -> None:
        self.request = request
        self.root: Path = request.app.state.root
        self.jobs: Jobs = request.app.state.jobs
        self.visitor: Visitor = request.state.visitor
        # If it ends while a page is being made, that page is out of date, and must still follow it and load again.
        self._job_at_start = self.jobs.running()

    @property
    def is_lab(self) -> bool:
        return (self.root / "lab.toml").is_file()

    def page(self, template: str, status: int = 200, /, **values: Any) -> Response:
        shared = {
            "lab": self.root.name,
            "job": self._job_at_start or self.jobs.to_show(self.visitor.name),
            "path": self.request.url.path,
            "visitor": self.visitor,
        }
        return rendered(template, shared | values, status)

    def part(self, template: str, **values: Any) -> Response:
        """Render a piece of a page, which a script puts in."""
        return rendered(template, values)

    def start_job(self, kind: str) -> None:
        self.jobs.start(kind, self.visitor.name)

    def ingest_and_go(self, address: str) -> Response:
        self.start_job("ingest")
        return RedirectResponse(address, 303)

    def save_and_go(self, change: Change, address: str) -> Response:
        if not (change.contents or change.copies):
            return RedirectResponse(address, 303)
        if unarchived_targets(self.root, change):  # A file's rows are imported before a new version takes its place.
            self.start_job("ingest")
            while self.jobs.running():
                time.sleep(0.1)
        save_change(self.root, change, self.visitor.name)
        return self.ingest_and_go(address)


async def form_of(request: Request) -> dict[str, str]:
    """Return the fields that were posted. A GET has none, whatever its body holds, since a read key may send one."""
    if request.method != "POST":
        return {}
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > _MOST_FORM_BYTES:
            raise HTTPException(413, "The form is too large.")
    return dict(parse_qsl(body.decode(errors="replace"), keep_blank_values=True))


def download(content: bytes, name: str, kind: str) -> Response:
    return Response(content, media_type=kind, headers={"Content-Disposition": f'attachment; filename="{name}"'})


Context = Annotated[PageContext, Depends(PageContext)]
Form = Annotated[dict[str, str], Depends(form_of)]
