"""One campaign: its result, its days, the lines of its files, and its settings."""

from calendar import Calendar
from datetime import date, datetime, timedelta
from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import NaiveDatetime

from ..flows.ingest.outdated import outdated
from ..flows.ingest.preview import preview
from ..flows.setup import edit_settings
from ..flows.setup.described_campaign import add_files
from ..flows.setup.edit_settings import SpanEdit
from ..reports.answers.raw_lines import raw_lines
from ..reports.pages.result_page import result_page
from ..reports.pages.stretch import LONGEST, Stretch, stretch
from ..utils.errors import SunrigError
from . import uploads
from .lab_page import save_settings, settings_page
from .pages import Form, Here, Visit, link

router = APIRouter(prefix="/campaigns/{name}")


@router.get("")
def result(visit: Here, name: str) -> Response:
    try:
        found = result_page(visit.root, name)
    except SunrigError:
        edit_settings.settings_text(visit.root, name)  # It raises unless the campaign only awaits its first ingest.
        return visit.page("waiting.html", title=name, campaign=name)
    return visit.page("result.html", title=name, campaign=name, found=found, outdated=outdated(visit.root))


@router.get("/days")
def days(
    visit: Here,
    name: str,
    start: NaiveDatetime | None = None,
    end: NaiveDatetime | None = None,
    show: Annotated[list[str] | None, Query()] = None,
) -> Response:
    found = stretch(visit.root, name, start, end, show or [])
    values = _ways_on(found, found.start, found.end) if found.start and found.end else {}
    return visit.page("days.html", title=name, campaign=name, found=found, show=show, is_zoomed=bool(end), **values)


def _ways_on(found: Stretch, start: datetime, end: datetime) -> dict[str, object]:
    """The calendar of the year in view, the days before and after, and a wider view."""
    by_day, day = {it.day: it for it in found.days}, start.date()
    months = dict.fromkeys(it.replace(day=1) for it in by_day if it.year == day.year)
    first_of_year: dict[int, date] = {}
    for it in by_day:
        first_of_year.setdefault(it.year, it)
    margin = min(end - start, (LONGEST - (end - start)) / 2 - timedelta(seconds=1))
    return {
        "by_day": by_day,
        "near_spans": {
            key: [it for it in getattr(found.campaign.test, key) if it.end.date() >= day]
            for key in ("exclude", "windows")
        },
        "months": {it: Calendar().monthdatescalendar(it.year, it.month) for it in months},
        "years": first_of_year,
        "most_kwh": max((it.useful_energy_kwh or 0 for it in found.days), default=0),
        "earlier": max((it for it in by_day if it < day), default=None),
        "later": min((it for it in by_day if it > end.date()), default=None),
        "wider": [it.isoformat(timespec="seconds") for it in (start - margin, end + margin)],
    }


def _edit(form: dict[str, str]) -> SpanEdit:
    try:
        start, end = (datetime.fromisoformat(form.get(key, "")) for key in ("start", "end"))
    except ValueError:
        raise SunrigError("Drag over a chart, or give the start and the end.") from None
    return SpanEdit("windows" if form.get("key") == "windows" else "exclude", start, end, form.get("reason", ""))


@router.post("/preview")
def preview_edit(visit: Here, name: str, form: Form) -> Response:
    try:
        edit = _edit(form)
        effect = preview(visit.root, edit_settings.edited_campaign(visit.root, name, edit))
        return visit.part("preview.html", campaign=name, edit=edit, found=effect, error=None)
    except SunrigError as error:
        return visit.part("preview.html", error=str(error))


def _back_to_day(visit: Visit, name: str, edit: SpanEdit) -> Response:
    return visit.ingest_and_go(link("campaigns", name, "days", start=edit.start.date()))


@router.post("/spans")
def add_span(visit: Here, name: str, form: Form) -> Response:
    edit_settings.add_span(visit.root, name, _edit(form))
    return _back_to_day(visit, name, _edit(form))


@router.post("/spans/remove")
def remove_span(visit: Here, name: str, form: Form) -> Response:
    edit = _edit(form)
    edit_settings.remove_span(visit.root, name, edit.key, edit.start, edit.end)
    return _back_to_day(visit, name, edit)


@router.get("/line")
def line(visit: Here, name: str, file: str, line: Annotated[int, Query(ge=1, le=2**53)]) -> Response:
    return visit.page("line.html", title=name, campaign=name, found=raw_lines(visit.root, name, file, line))


@router.post("/files/{batch}", status_code=204)
def add_uploads(visit: Here, name: str, batch: str) -> None:
    try:
        add_files(visit.root, name, uploads.files_of(visit.root, batch))
    finally:
        uploads.discard(visit.root, batch)
    visit.jobs.start("ingest")


@router.get("/settings")
def settings(visit: Here, name: str) -> Response:
    return settings_page(visit, name)


@router.post("/settings")
def save(visit: Here, name: str, form: Form) -> Response:
    return save_settings(visit, name, form, link("campaigns", name))
