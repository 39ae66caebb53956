"""A campaign's channels day by day, where a time span can be excluded or made a window."""

from calendar import Calendar
from datetime import date, datetime, time, timedelta
from typing import Annotated
from urllib.parse import parse_qs

from fastapi import APIRouter, Query, Response
from pydantic import NaiveDatetime

from ..flows.ingest.preview import periods_without_windows, preview
from ..flows.setup import edit_settings
from ..flows.setup.edit_settings import SpanEdit
from ..reports.pages.channel_charts import LONGEST, ChannelCharts, channel_charts, range_problem
from ..reports.pages.period_shades import joined_shades, on_clock
from ..utils.errors import SunrigError
from .pages import Context, Form, PageContext, link

router = APIRouter(prefix="/campaigns/{name}")


@router.get("/days")
def days(
    context: Context,
    name: str,
    start: NaiveDatetime | None = None,
    end: NaiveDatetime | None = None,
    show: Annotated[list[str] | None, Query()] = None,
    mark: NaiveDatetime | None = None,
) -> Response:
    error = range_problem(start, end) if start and end else None
    if (moment := start or mark) and (error or not start):  # Show the whole of that day.
        start, end = datetime.combine(moment.date(), time()), None
    window = channel_charts(context.root, name, start, end, show or [], mark, periods_without_windows)
    values = _navigation(window, window.start, window.end, bool(end)) if window.start and window.end else {}
    return context.page(
        "days.html",
        title=f"{name}, days",
        campaign=name,
        window=window,
        show=show,
        mark=mark and mark.isoformat(),
        is_zoomed=bool(end),
        error=error,
        periods=joined_shades(window.shades),
        on_clock=on_clock,
        **values,
    )


def _navigation(window: ChannelCharts, start: datetime, end: datetime, is_zoomed: bool) -> dict[str, object]:
    """Return the calendar of the year in view, the days before and after, this view and a wider one."""
    by_day, day = {logged.day: logged for logged in window.days}, start.date()
    months = dict.fromkeys(logged_day.replace(day=1) for logged_day in by_day if logged_day.year == day.year)
    first_of_year: dict[int, date] = {}
    for logged_day in by_day:
        first_of_year.setdefault(logged_day.year, logged_day)
    margin = min(end - start, (LONGEST - (end - start)) / 2 - timedelta(seconds=1))
    return {
        "by_day": by_day,
        "months": {month: Calendar().monthdatescalendar(month.year, month.month) for month in months},
        "years": first_of_year,
        "most_kwh": max((logged.useful_energy_kwh or 0 for logged in window.days), default=0),
        "earlier": max((logged_day for logged_day in by_day if logged_day < day), default=None),
        "later": min((logged_day for logged_day in by_day if logged_day > end.date()), default=None),
        "view": {"start": start.isoformat(), "end": end.isoformat()} if is_zoomed else {"start": day},
        "wider": [moment.isoformat(timespec="seconds") for moment in (start - margin, end + margin)],
        "longest_days": LONGEST.days,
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
        edited = edit_settings.edited_campaign(context.root, name, edit)
        effect, is_first_window = preview(context.root, edited), len(edited.config.windows) == 1
    except SunrigError as error:
        return context.part("preview.html", error=str(error))
    values = {"edit": edit, "effect": effect, "is_first_window": is_first_window, "view": form.get("view", "")}
    return context.part("preview.html", campaign=name, error=None, **values)


def _back_to_view(context: PageContext, name: str, form: dict[str, str]) -> Response:
    """Ingest, and show the time span and the channels that the form was sent from."""
    sent = parse_qs(form.get("view", "").partition("?")[2])
    view = {key: sent[key] for key in ("start", "end", "show") if key in sent} or {"start": _edit(form).start.date()}
    return context.ingest_and_go(link("campaigns", name, "days", **view))


@router.post("/spans")
def add_span(context: Context, name: str, form: Form) -> Response:
    edit_settings.add_span(context.root, name, _edit(form), context.visitor.name)
    return _back_to_view(context, name, form)


@router.post("/spans/remove")
def remove_span(context: Context, name: str, form: Form) -> Response:
    edit = _edit(form)
    edit_settings.remove_span(context.root, name, edit.key, edit.start, edit.end, context.visitor.name)
    return _back_to_view(context, name, form)
