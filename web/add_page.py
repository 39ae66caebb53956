"""A new campaign: how the dropped files read, and the form that describes them."""

import re
from functools import lru_cache
from pathlib import Path
from zoneinfo import available_timezones

import polars as pl
from fastapi import APIRouter, Response

from ..flows.setup.described_campaign import create_campaign
from ..flows.setup.draft_text import Logger, suggested_method
from ..flows.setup.new_campaign import loggers_of
from ..readers.inspection import Trace
from ..readers.settings import read_lab
from ..reports.answers.file_contents import FileContents
from ..utils.errors import SunrigError
from . import add_form, uploads
from .pages import Form, Here, Visit, link

router = APIRouter()
_PLOT_POINTS = 120
# The form has no files yet, so a fault's key alone says which field is meant.
_PLACE_IN_FILE = re.compile(r"(?m)^(lab\.toml: (sites|collectors)\.[^:\n]*\.(?=\w+: )|campaigns/.*?\.toml: )")


@lru_cache(maxsize=1)
def _loggers(files: tuple[tuple[Path, int], ...], sheet: str) -> dict[str, Logger]:
    """The files come with their times, so that one that is dropped again is read again."""
    return loggers_of([path for path, _ in files], sheet or None)


def _read(visit: Visit, batch: str, sheet: str) -> dict[str, Logger]:
    try:
        return _loggers(tuple((it, it.stat().st_mtime_ns) for it in uploads.files_of(visit.root, batch)), sheet)
    except SunrigError as error:
        raise SunrigError(str(error).replace(f"{uploads.folder_of(visit.root, batch)}/", "")) from None


@router.get("/add")
def drop(visit: Here) -> Response:
    return visit.page("drop.html", title="Add a campaign", is_first=False)


@router.get("/add/{batch}")
def describe(visit: Here, batch: str, sheet: str = "") -> Response:
    try:
        loggers = _read(visit, batch, sheet)
    except SunrigError as error:
        return visit.page("drop.html", title="Add a campaign", is_first=False, error=str(error))
    return _form_page(visit, loggers, None, None)


@router.post("/add/{batch}")
def create(visit: Here, batch: str, form: Form, sheet: str = "") -> Response:
    loggers = _read(visit, batch, sheet)
    try:
        description = add_form.description(form, list(loggers.values()))
        create_campaign(visit.root, loggers, description)
    except SunrigError as error:
        return _form_page(visit, loggers, form, _PLACE_IN_FILE.sub("", str(error)))
    uploads.discard(visit.root, batch)
    return visit.ingest_and_go(link("campaigns", description.name))


def _form_page(visit: Visit, loggers: dict[str, Logger], typed: dict[str, str] | None, error: str | None) -> Response:
    found, lab = list(loggers.values()), read_lab(visit.root) if visit.is_lab else None
    has_campaigns = any(visit.root.glob("campaigns/*/campaign.toml"))
    known = {"site": list(lab.sites) if lab else [], "collector": list(lab.collectors) if lab else []}
    form = typed or add_form.first_values(found, known["site"][0] if has_campaigns and known["site"] else "")
    return visit.page(
        "add.html",
        title="Describe the test",
        loggers=[(it, FileContents(it.found), [_plot(trace) for trace in it.traces]) for it in found],
        form=form,
        error=error,
        known={kind: {"": "a new one…"} | {it: it for it in names} if names else {} for kind, names in known.items()},
        zones=sorted(zone for zone in available_timezones() if "/" in zone and not zone.startswith("Etc")),
        why=suggested_method(found).why,
        choices=add_form,
    )


def _plot(trace: Trace) -> str:
    """The points of a line in a box of 120 by 30. Each short stretch gives its lowest and its highest value."""
    step = pl.int_range(pl.len()) * _PLOT_POINTS // max(trace.rows.height - 1, 1)
    ends = trace.rows.group_by(step.alias("x"), maintain_order=True).agg(low=pl.min("value"), high=pl.max("value"))
    span = trace.high - trace.low
    return " ".join(
        f"{x},{28 - 26 * (value - trace.low) / span if span else 15:.1f}"
        for x, *values in ends.rows()
        for value in values
    )
