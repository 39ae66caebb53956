"""Word refusals and advice on other pages in the words of the forms."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

from ...flows.setup.drafts import SettingsDraft, stored_draft
from ...flows.upkeep.file_states import FileVersion
from ...utils.errors import SunrigError
from . import places
from .channels import LABELS
from .conditions import method_groups
from .faults import in_form_words, place_refusal
from .form import Form, Offer
from .settings_form import campaign_form


def refusals_in_form_words(root: Path, name: str, refused: list[FileVersion]) -> dict[str, tuple[str, list[Offer]]]:
    """Return the reason for each refused version, by its hash, and the buttons that would settle it."""
    worded = {}
    with suppress(SunrigError):  # Settings that the form cannot show keep the stored reasons.
        built = campaign_form(stored_draft(root, name), {}, is_submitted=False) if refused else None
        for version in refused:
            if built and version.refusal:
                prefix = f"sources[{built.draft.source_number(version.source, version.file)}]."
                worded[version.sha256] = place_refusal(built.form, version.refusal, prefix)[1:]
    return worded


def in_page_words(lines: Iterable[str]) -> list[str]:
    """Word advice on a result for the web app, where its settings are fields of a form."""
    plain = (line.replace("the setting uncertainty", "“Instruments” in the settings") for line in lines)
    return [in_form_words(_blank_form(), line)[0] for line in plain]


@cache
def _blank_form() -> Form:
    draft, form = SettingsDraft(Path(), {}, config={"sources": []}), Form({}, is_new=False, is_submitted=False)
    method_groups(form, draft, {name: {} for name in LABELS})
    places.instrument_fields(form, {}, "")
    places.collector_groups(form, {}, "collector.")
    return form
