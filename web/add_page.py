"""A new campaign: how the dropped files read, and the form that describes them."""

import re
from functools import lru_cache
from pathlib import Path
from zoneinfo import available_timezones

import polars as pl
from fastapi import APIRouter, Depends, Response

from ..flows.setup.described_campaign import create_campaign
from ..flows.setup.draft_text import Logger, suggested_method
from ..flows.setup.new_campaign import group_into_loggers
from ..readers.inspection import Trace
from ..readers.settings import read_lab
from ..reports.answers.file_contents import FileContents
from ..utils.errors import SunrigError
from . import add_form, uploads
from .pages import Context, Form, PageContext, link
from .visitors import require_editor

router = APIRouter(dependencies=[Depends(require_editor)])
_PLOT_POINTS = 120
# The form has no files yet, so a fault's key alone says which field is meant.
_PLACE_IN_FILE = re.compile(r"(?m)^(lab\.toml: (sites|collectors)\.[^:\n]*\.(?=\w+: )|campaigns/.*?\.toml: )")


@lru_cache(maxsize=1)
def _loggers(files: tuple[tuple[Path, int], ...], sheet: str) -> dict[str, Logger]:
    """Read the dropped files. The files come with their times, so that one that is dropped again is read again."""
    return group_into_loggers([path for path, _ in files], sheet or None)


def _read(context: PageContext, batch: str, sheet: str) -> dict[str, Logger]:
    try:
        return _loggers(tuple((path, path.stat().st_mtime_ns) for path in uploads.files_of(context.root, batch)), sheet)
    except SunrigError as error:
        raise SunrigError(str(error).replace(f"{uploads.folder_of(context.root, batch)}/", "")) from None


@router.get("/add")
def drop(context: Context) -> Response:
    return context.page("drop.html", title="Add a campaign", is_first=False)


@router.get("/add/{batch}")
def describe(context: Context, batch: str, sheet: str = "") -> Response:
    try:
        loggers = _read(context, batch, sheet)
    except SunrigError as error:
        return context.page("drop.html", title="Add a campaign", is_first=False, error=str(error))
    return _form_page(context, loggers, None, None)


@router.post("/add/{batch}")
def create(context: Context, batch: str, form: Form, sheet: str = "") -> Response:
    loggers = _read(context, batch, sheet)
    try:
        description = add_form.description(form, list(loggers.values()))
        create_campaign(context.root, loggers, description, context.visitor.name)
    except SunrigError as error:
        return _form_page(context, loggers, form, _PLACE_IN_FILE.sub("", str(error)))
    uploads.discard(context.root, batch)
    return context.ingest_and_go(link("campaigns", description.name))


def _form_page(
    context: PageContext, loggers: dict[str, Logger], typed: dict[str, str] | None, error: str | None
) -> Response:
    described, lab = list(loggers.values()), read_lab(context.root) if context.is_lab else None
    has_campaigns = any(context.root.glob("campaigns/*/campaign.toml")) or any(
        context.root.glob("studies/*/study.toml")
    )
    known = {"site": list(lab.sites) if lab else [], "collector": list(lab.collectors) if lab else []}
    form = typed or add_form.first_values(described, known["site"][0] if has_campaigns and known["site"] else "")
    return context.page(
        "add.html",
        title="Describe the test",
        loggers=[
            (logger, FileContents(logger.worded_inspection), [_plot(trace) for trace in logger.traces])
            for logger in described
        ],
        form=form,
        error=error,
        known={
            kind: {"": "a new one…"} | {name: name for name in names} if names else {} for kind, names in known.items()
        },
        zones=sorted(zone for zone in available_timezones() if "/" in zone and not zone.startswith("Etc")),
        why=suggested_method(described).why,
        curved_collectors=[name for name, collector in lab.collectors.items() if not collector.flat] if lab else [],
        choices=add_form,
    )


def _plot(trace: Trace) -> str:
    """Return the points of a line in a box of 120 by 30. Each short stretch gives its lowest and its highest value."""
    step = pl.int_range(pl.len()) * _PLOT_POINTS // max(trace.rows.height - 1, 1)
    ends = trace.rows.group_by(step.alias("x"), maintain_order=True).agg(low=pl.min("value"), high=pl.max("value"))
    span = trace.high - trace.low
    return " ".join(
        f"{x},{28 - 26 * (value - trace.low) / span if span else 15:.1f}"
        for x, *values in ends.rows()
        for value in values
    )
