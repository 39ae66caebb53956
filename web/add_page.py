"""A new campaign or study: from dropped files, or for another collector in the files of a campaign."""

from fastapi import APIRouter, Depends, Response
from fastapi.responses import RedirectResponse

from ..flows.setup import drafts
from ..flows.setup.dropped_files import campaign_holding
from ..utils.errors import SunrigError
from . import uploads
from .forms.form import Field
from .forms.loggers import chosen_loggers
from .pages import Context, Form, PageContext, link
from .settings_page import ask_for_starts, form_page
from .visitors import require_editor

router = APIRouter(prefix="/add", dependencies=[Depends(require_editor)])
_KINDS = {
    "campaign": "one campaign: one collector, with the same settings",
    "study": "a study: runs that differ in some factors",
}


@router.get("")
def drop(context: Context) -> Response:
    return _drop_page(context)


def _drop_page(context: PageContext, error: str | None = None) -> Response:
    return context.page("drop.html", title="Add a campaign or a study", is_first=False, error=error)


@router.api_route("/beside/{name}", methods=["GET", "POST"])
def another_collector(context: Context, name: str, form: Form) -> Response:
    draft = drafts.sibling_draft(context.root, name)
    return form_page(context, draft, form, title=f"Another collector in the files of {name}")


@router.api_route("/{batch}", methods=["GET", "POST"])
def describe(context: Context, batch: str, form: Form, undated: bool = False) -> Response:
    try:
        tables, left_out = uploads.tables_of(context.root, batch)
    except SunrigError as error:
        return _drop_page(context, str(error))
    if not tables:
        return _drop_page(context, "\n".join(["No file holds a logger's readings.", *left_out]))
    if not undated and (asking := ask_for_starts(context, tables, form, link("add", batch), may_skip=True)):
        return asking
    holder, has_just_these = campaign_holding(context.root, [path for path, _ in tables])
    if holder and has_just_these and not form:
        return RedirectResponse(link("add", "beside", holder), 303)
    runs, no_runs = uploads.runs_of(context.root, batch) if _may_be_study(tables) else ([], [])
    study = drafts.new_study_draft(context.root, runs, no_runs) if len(runs) > 1 else None
    is_likely_study = (
        study and study.config["factors"] and sum("t_in" in run.channels and run.measures_heat for run in runs) > 1
    )
    kind = Field("kind", "These files are", _KINDS, is_wide=True, refreshes=True)
    kind.text = form.get("kind", "study" if is_likely_study else "campaign")
    if study and kind.text == "study":
        draft, assignments = study, []
    else:
        loggers, assignments = chosen_loggers(tables, form)
        draft = drafts.new_campaign_draft(context.root, loggers)
        draft.left_out = left_out
    return form_page(
        context,
        draft,
        form,
        batch,
        title="Describe the test",
        kind=study and kind,
        assignments=assignments,
        holder=holder,
    )


def _may_be_study(tables: uploads.Tables) -> bool:
    return len(tables) > 1 or bool(tables[0][1].inspection.other_sheets)
