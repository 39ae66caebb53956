"""A campaign's or a study's files: drop more, withdraw one, and rename or withdraw the whole."""

from itertools import islice

from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse

from ..flows.setup.dropped_files import place_files
from ..flows.upkeep.file_states import campaign_files
from ..flows.upkeep.rename import rename
from ..flows.upkeep.withdraw import record_withdrawal
from ..schemas.withdrawals import Withdrawal
from ..utils.errors import SunrigError
from . import uploads
from .forms.advice import refusals_in_form_words
from .forms.form import Field
from .forms.starts import start_fields
from .pages import Context, Form, PageContext, link

router = APIRouter(prefix="/campaigns/{name}")
_MOST_LISTED = 100


@router.get("/files")
def files(context: Context, name: str, batch: str = "", every: bool = False) -> Response:
    """With `batch`, it also says what became of the dropped files that were not taken."""
    return _files_page(context, name, batch, every)


def _files_page(
    context: PageContext,
    name: str,
    batch: str = "",
    every: bool = False,
    starts: list[Field] | None = None,
    **values: object,
) -> Response:
    listing = campaign_files(context.root, name)
    shown = dict(islice(listing.files.items(), None if every else _MOST_LISTED))
    has_rest = batch and context.visitor.may_edit and uploads.folder_of(context.root, batch).is_dir()
    drop = place_files(context.root, name, uploads.files_of(context.root, batch)) if has_rest else None
    refused = [version for versions in shown.values() for version in versions if version.refusal]
    return context.page(
        "files.html",
        title=name,
        campaign=name,
        listing=listing,
        shown=shown,
        drop=drop,
        batch=batch,
        starts=starts or start_fields(drop.undated if drop else {}, {}),
        refusals=refusals_in_form_words(context.root, name, refused),
        **values,
    )


@router.post("/files/{batch}")
def take(context: Context, name: str, batch: str, form: Form) -> Response:
    """Take the files that have a place. The others stay in the batch, for the page to ask about them."""
    chosen = {key.removeprefix("logger-of-"): int(number) for key, number in form.items() if number.isdecimal()}
    if any(key.startswith("start-of-") for key in form):
        undated = place_files(context.root, name, uploads.files_of(context.root, batch)).undated
        if starts := start_fields(undated, form):
            return _files_page(context, name, batch, starts=starts)
    dropped = uploads.files_of(context.root, batch)
    drop = place_files(context.root, name, dropped, chosen)
    if drop.new_runs:
        return RedirectResponse(link("campaigns", name, "settings", batch=batch), 303)
    rest = set(dropped) - set(drop.change.copies.values())
    response = context.save_and_go(drop.change, link("campaigns", name, "files", batch=batch if rest else None))
    uploads.discard(context.root, batch, keep=rest)
    return response


@router.post("/withdraw")
def withdraw(context: Context, name: str, form: Form) -> Response:
    """Withdraw a version, a file, or without either the whole campaign. With `undo`, bring it back."""
    given = {key: text for key in ("file", "version", "reason") if (text := form.get(key, "").strip())}
    asked = Withdrawal(campaign=name, **given)
    record_withdrawal(context.root, asked, "undo" in form, context.visitor.name)
    return context.ingest_and_go("/" if asked.is_campaign else link("campaigns", name, "files"))


@router.post("/rename")
def rename_campaign(context: Context, name: str, form: Form) -> Response:
    new_name = form.get("name", "").strip()
    try:
        if new_name != name:
            rename(context.root, name, new_name, context.visitor.name)
    except SunrigError as error:
        return _files_page(context, name, new_name=new_name, name_error=str(error))
    return context.ingest_and_go(link("campaigns", new_name, "files"))
