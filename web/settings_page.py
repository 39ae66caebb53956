"""The settings of a campaign, a study or the lab: as a form, and as text. Each shows its effect before it saves."""

from functools import cache
from typing import Any
from zoneinfo import available_timezones

from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse

from ..flows.ingest.trial import try_settings
from ..flows.setup import drafts, edit_settings
from ..flows.setup.changes import check_change
from ..flows.setup.file_starts import lacking_in
from ..flows.upkeep.file_states import campaign_files
from ..reports.wording.messages import message
from ..utils.errors import Busy, NotAllowed, SunrigError
from . import uploads
from .forms.faults import line_of_fault, offers_for
from .forms.loggers import ask_about_shared_channels, chosen_loggers
from .forms.settings_form import campaign_form, lab_form
from .forms.starts import start_fields
from .forms.submission import mark_stored_faults, mark_unreadable_samples, ready_change
from .pages import Context, Form, PageContext, link

router = APIRouter()
_BOTH = ["GET", "POST"]


@cache
def _zones() -> list[str]:
    return ["UTC", *sorted(zone for zone in available_timezones() if "/" in zone and not zone.startswith("Etc"))]


@router.api_route("/settings", methods=_BOTH)
def of_lab(context: Context, form: Form) -> Response:
    try:
        draft = drafts.lab_draft(context.root)
    except SunrigError as error:
        return _text_page(context, None, {}, str(error))
    return form_page(context, draft, form, title="Sites and collectors")


@router.api_route("/campaigns/{name}/settings", methods=_BOTH)
def of_campaign(context: Context, name: str, form: Form, batch: str = "", own: str = "") -> Response:
    """With `batch`, dropped files join as new runs or a new logger. With `own`, a refused file gets its own logger."""
    try:
        draft, assignments = drafts.stored_draft(context.root, name), []
    except SunrigError as error:
        return _text_page(context, name, {}, str(error))
    if not context.visitor.may_edit:
        return form_page(context, draft, form, title=draft.name)
    if batch and draft.runs:
        drafts.add_new_runs(draft, *uploads.runs_of(context.root, batch))
    elif batch:
        tables, here = uploads.tables_of(context.root, batch)[0], link("campaigns", name, "settings", batch=batch)
        if asking := ask_for_starts(context, tables, form, here):
            return asking
        loggers, assignments = chosen_loggers(tables, form, len(draft.config["sources"]) + 1)
        draft.add_loggers(draft.folders_for(loggers))
    elif own:
        refused = campaign_files(context.root, draft.name).movable(own)
        draft.copy_source_for(own, refused.source)
        offers = offers_for(refused.refusal, f"sources[{len(draft.config['sources'])}].") if refused.refusal else []
        form = {offer.name: offer.text for offer in offers if offer.name.endswith(".unit")} | form
    return form_page(context, draft, form, batch, title=draft.name, assignments=assignments)


def ask_for_starts(
    context: PageContext, tables: uploads.Tables, typed: dict[str, str], here: str, may_skip: bool = False
) -> Response | None:
    """Return a page that asks when the dropped files begin, unless they all say so."""
    if not (lacking := {path: kind for path, (inspection, _) in tables if (kind := lacking_in(inspection))}):
        return None
    if starts := start_fields(lacking, typed):
        title = "When did the test take place?"
        return context.page("starts.html", title=title, starts=starts, action=here, may_skip=may_skip)
    return RedirectResponse(here, 303)


def form_page(
    context: PageContext, draft: drafts.SettingsDraft, typed: dict[str, str], batch: str = "", **values: Any
) -> Response:
    """Show a form, or save it once nothing in it needs attention."""
    is_submitted = context.request.method == "POST" and "refresh" not in typed
    built = (campaign_form if draft.config else lab_form)(draft, typed, is_submitted)
    ask_about_shared_channels(built)
    mark_unreadable_samples(built)
    if not (typed or draft.is_new):
        mark_stored_faults(built)
    if is_submitted and (change := ready_change(built, context.visitor.name)):
        onward = link("studies" if draft.runs else "campaigns", draft.name) if draft.config else "/"
        response = context.save_and_go(change, link("add", "beside", draft.name) if "then-another" in typed else onward)
        if batch:
            uploads.discard(context.root, batch)
        return response
    return context.page("settings.html", **vars(built), built=built, zones=_zones(), **values)


@router.post("/campaigns/{name}/settle")
def settle(context: Context, name: str, form: Form) -> Response:
    """Apply the one setting that a refused file needs. The answer is shown where the refusal is."""
    built = campaign_form(drafts.stored_draft(context.root, name), form, is_submitted=True)
    if change := ready_change(built, context.visitor.name):
        return context.save_and_go(change, link("campaigns", name, "files"))
    return context.part("settled.html", built=built, campaign=name, file=form.get("file"))


@router.api_route("/settings/text", methods=_BOTH)
def text_of_lab(context: Context, form: Form) -> Response:
    return _text_page(context, None, form)


@router.api_route("/campaigns/{name}/settings/text", methods=_BOTH)
def text_of_campaign(context: Context, name: str, form: Form) -> Response:
    return _text_page(context, name, form)


def _text_page(context: PageContext, name: str | None, typed: dict[str, str], error: str | None = None) -> Response:
    stored, trial, change, status = edit_settings.settings_text(context.root, name), None, None, 200
    is_whole = name or context.visitor.may_edit
    text = typed.get("text", stored.text if is_whole else edit_settings.lab_text_without_alerts(stored.text))
    if "text" in typed:
        change = edit_settings.text_change(context.root, name, text, typed.get("digest", ""))
        try:
            checked = check_change(context.root, change, context.visitor.name)
            if not checked.names_to_recalculate or typed.get("reviewed") == change.digest:
                return context.save_and_go(change, link("campaigns", name) if name else "/")
            trial = try_settings(context.root, checked.settings, checked.names_to_recalculate, {})
        except Busy:
            raise
        except SunrigError as fault:
            error, status = str(fault), 403 if isinstance(fault, NotAllowed) else 200
    return context.page(
        "settings_text.html",
        status,
        title=stored.path,
        name=stored.study or name,
        is_study=bool(stored.study),
        text=text,
        digest=typed.get("digest", stored.digest),
        error=error,
        line=error and line_of_fault(text, error),
        trial=trial,
        change=change,
        message=message,
    )
