"""One campaign: its result, and the line of a file that a point comes from."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import RedirectResponse

from ..flows.ingest.outdated import lab_state, outdated
from ..flows.setup import edit_settings
from ..flows.upkeep.file_states import campaign_files
from ..reports.answers.raw_lines import raw_lines
from ..reports.pages.fit_charts import RINGED
from ..reports.pages.result_page import result_page
from ..utils.errors import SunrigError
from .forms.advice import in_page_words, refusals_in_form_words
from .pages import Context, link

router = APIRouter(prefix="/campaigns/{name}")
_MOST_REFUSALS = 3


@router.get("")
def result(context: Context, name: str) -> Response:
    try:
        page = result_page(context.root, name)
    except SunrigError:
        # This raises unless the name is a study's, or that of a campaign which only awaits its first ingest.
        if edit_settings.settings_text(context.root, name).study == name:
            return RedirectResponse(link("studies", name), 303)
        return context.page("waiting.html", title=name, campaign=name)
    warnings = outdated(context.root)
    needs_ingest = bool(warnings) and name in lab_state(context.root).waiting
    files = campaign_files(context.root, name).files if page.status.counts.refused else {}
    refused = [version for versions in files.values() for version in versions if version.refusal][:_MOST_REFUSALS]
    return context.page(
        "result.html",
        title=name,
        campaign=name,
        result=page,
        outdated=warnings,
        needs_ingest=needs_ingest,
        refused=refused,
        worded=in_page_words,
        refusals=refusals_in_form_words(context.root, name, refused),
    )


@router.get("/line")
def line(context: Context, name: str, file: str, line: Annotated[int, Query(ge=1, le=2**53)]) -> Response:
    return context.page(
        "line.html", title=name, campaign=name, excerpt=raw_lines(context.root, name, file, line), ringed=RINGED
    )
