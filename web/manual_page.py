"""The manual, with its pictures and the data files that it links to."""

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import FileResponse

from ..reports.pages import manual
from .pages import Context

router = APIRouter(prefix=manual.ADDRESS)


@router.get("")
def contents(context: Context) -> Response:
    return context.page("manual.html", title="Manual", page=manual.contents_page(), is_contents=True)


@router.get("/{page}")
def page_or_attachment(context: Context, page: str) -> Response:
    if path := manual.attachments().get(page):
        return FileResponse(path, media_type="image/png" if path.suffix == ".png" else "text/plain; charset=utf-8")
    if page not in manual.page_files():
        raise HTTPException(404)
    shown = manual.manual_page(page)
    return context.page("manual.html", title=shown.headings[0].text, page=shown, is_contents=False)
