"""One campaign: its result, its days, and the lines of its files."""

from calendar import Calendar
from datetime import date, datetime, timedelta
from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import RedirectResponse
from pydantic import NaiveDatetime

from ..flows.ingest.outdated import outdated
from ..flows.ingest.preview import preview
from ..flows.setup import edit_settings
from ..flows.setup.edit_settings import SpanEdit
from ..reports.answers.raw_lines import raw_lines
from ..reports.pages.channel_charts import LONGEST, ChannelCharts, channel_charts
from ..reports.pages.result_page import result_page
from ..utils.errors import SunrigError
from .pages import Context, Form, PageContext, link

router = APIRouter(prefix="/campaigns/{name}")


@router.get("")
def result(context: Context, name: str) -> Response:
    try:
        page = result_page(context.root, name)
    except SunrigError:
        # This raises unless the name is a study's, or that of a campaign which only awaits its first ingest.
        if edit_settings.settings_text(context.root, name).study == name:
            return RedirectResponse(link(), 303)  # The lab's page lists the study's campaigns.
        return context.page("waiting.html", title=name, campaign=name)
    return context.page("result.html", title=name, campaign=name, result=page, outdated=outdated(context.root))


@router.get("/days")
def days(
    context: Context,
    name: str,
    start: NaiveDatetime | None = None,
    end: NaiveDatetime | None = None,
    show: Annotated[list[str] | None, Query()] = None,
) -> Response:
    window = channel_charts(context.root, name, start, end, show or [])
    values = _navigation(window, window.start, window.end) if window.start and window.end else {}
    return context.page("days.html", title=name, campaign=name, window=window, show=show, is_zoomed=bool(end), **values)


def _navigation(window: ChannelCharts, start: datetime, end: datetime) -> dict[str, object]:
    """Return the calendar of the year in view, the days before and after, and a wider view."""
    by_day, day = {logged.day: logged for logged in window.days}, start.date()
    months = dict.fromkeys(logged_day.replace(day=1) for logged_day in by_day if logged_day.year == day.year)
    first_of_year: dict[int, date] = {}
    for logged_day in by_day:
        first_of_year.setdefault(logged_day.year, logged_day)
    margin = min(end - start, (LONGEST - (end - start)) / 2 - timedelta(seconds=1))
    return {
        "by_day": by_day,
        "near_spans": {
            key: [span for span in getattr(window.campaign.config, key) if span.end.date() >= day]
            for key in ("exclude", "windows")
        },
        "months": {month: Calendar().monthdatescalendar(month.year, month.month) for month in months},
        "years": first_of_year,
        "most_kwh": max((logged.useful_energy_kwh or 0 for logged in window.days), default=0),
        "earlier": max((logged_day for logged_day in by_day if logged_day < day), default=None),
        "later": min((logged_day for logged_day in by_day if logged_day > end.date()), default=None),
        "wider": [moment.isoformat(timespec="seconds") for moment in (start - margin, end + margin)],
    }


def _edit(form: dict[str, str]) -> SpanEdit:
    try:
        start, end = (datetime.fromisoformat(form.get(key, "")) for key in ("start", "end"))
    except ValueError:
        raise SunrigError("Drag over a chart, or give the start and the end.") from None
    return SpanEdit("windows" if form.get("key") == "windows" else "exclude", start, end, form.get("reason", ""))


@router.post("/preview")
def preview_edit(context: Context, name: str, form: Form) -> Response:
    try:
        edit = _edit(form)
        effect = preview(context.root, edit_settings.edited_campaign(context.root, name, edit))
        return context.part("preview.html", campaign=name, edit=edit, effect=effect, error=None)
    except SunrigError as error:
        return context.part("preview.html", error=str(error))


def _back_to_day(context: PageContext, name: str, edit: SpanEdit) -> Response:
    return context.ingest_and_go(link("campaigns", name, "days", start=edit.start.date()))


@router.post("/spans")
def add_span(context: Context, name: str, form: Form) -> Response:
    edit_settings.add_span(context.root, name, _edit(form), context.visitor.name)
    return _back_to_day(context, name, _edit(form))


@router.post("/spans/remove")
def remove_span(context: Context, name: str, form: Form) -> Response:
    edit = _edit(form)
    edit_settings.remove_span(context.root, name, edit.key, edit.start, edit.end, context.visitor.name)
    return _back_to_day(context, name, edit)


@router.get("/line")
def line(context: Context, name: str, file: str, line: Annotated[int, Query(ge=1, le=2**53)]) -> Response:
    return context.page("line.html", title=name, campaign=name, excerpt=raw_lines(context.root, name, file, line))
