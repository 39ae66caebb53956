"""Take a form through its checks, to a change that can be saved."""

from contextlib import suppress

from ...flows.ingest.trial import Trial, try_settings
from ...flows.setup.changes import Change, CheckedChange, check_change
from ...reports.wording.messages import message
from ...reports.wording.remedies import root_cause
from ...schemas.diagnostics import Diagnostic
from ...utils.errors import Busy, NotAllowed, SunrigError, count
from .faults import gaps, in_form_words, mark_faults, place_refusal
from .form import Field
from .runs_grid import column_of
from .settings_form import SettingsForm


def mark_stored_faults(built: SettingsForm) -> None:
    """Show what is wrong with settings that were changed outside the app."""
    try:
        check_change(built.draft.root, Change(based_on=built.draft.based_on), None)
    except SunrigError as error:
        built.form.is_submitted = True
        mark_faults(built.form, built.grid, str(error))


def mark_unreadable_samples(built: SettingsForm) -> None:
    """Ask at once for what a new logger's first file needs, such as the order of its dates."""
    for source in built.sources:
        if source.problem and source.file_count:
            field, text, offers = place_refusal(built.form, source.problem, source.prefix)
            field.offers = offers
            field.errors.append(text)


def ready_change(built: SettingsForm, author: str | None) -> Change | None:
    """Return the change if it can be saved now. Otherwise mark the form, or give it the effect to show."""
    draft, form = built.draft, built.form
    if form.typed.get("digest", draft.digest) != draft.digest:
        form.errors.append("These settings were changed elsewhere since you opened them. Load this page again.")
    if form.errors or any(field.errors for field in form.fields.values()):
        return None
    try:
        change = draft.change()
        checked = check_change(draft.root, change, author)
        _ask_about_gaps(built, checked)
        if form.needs_attention:
            return None
        names = checked.names_to_recalculate
        if not names or form.typed.get("reviewed") == change.digest:
            return change
        trial = try_settings(draft.root, checked.settings, names, change.copies, with_results=not draft.is_new)
    except (Busy, NotAllowed):
        raise
    except SunrigError as error:
        mark_faults(form, built.grid, str(error))
        return None
    _mark_refusals(built, trial, {campaign.name for campaign in checked.campaigns if campaign.folder == draft.folder})
    if form.needs_attention:
        return None
    if draft.is_new:
        return change
    built.trial, built.change = trial, change
    return None


def _ask_about_gaps(built: SettingsForm, checked: CheckedChange) -> None:
    """Ask for what a campaign needs for an efficiency, unless it has been doing without."""
    by_key = {field.key: field for field in built.form.fields.values()}
    for campaign in checked.campaigns:
        known = set()
        with suppress(SunrigError):  # The user may be correcting a mistake.
            known = {gap for old in checked.before.values() if old.folder == campaign.folder for gap in gaps(old)}
        for key, sentence in (gap for gap in gaps(campaign) if gap not in known):
            cell = built.grid and campaign.study and built.grid.cell(campaign.study.runs[0].row, key)
            if field := cell or by_key.get(key):
                built.form.ask(field, sentence, "Save without it")


def _cell_of_missing_sheet(built: SettingsForm, refusal: Diagnostic) -> Field | None:
    if not (built.grid and (cause := root_cause(refusal)).code == "no_such_sheet"):
        return None
    rows = [row for row, sheet in column_of(built.draft.runs, "sheet").items() if sheet == cause.parameters["name"]]
    return built.grid.cell(rows[0], "sheet") if rows else None


def _mark_refusals(built: SettingsForm, trial: Trial, own_campaigns: set[str]) -> None:
    """Mark why files would be refused. Some may be, if the user says so, but not all."""
    form, new = built.form, [refusal for refusal in trial.refusals if refusal.is_new]
    if not new:
        return
    files = count(len({refusal.file for refusal in new}), "file")
    consequence = f"With these settings, {files} of {trial.files:,} would be refused."
    name = new[0].file.rpartition("/")[2]
    if cell := _cell_of_missing_sheet(built, new[0].reason):
        field, text = cell, "It has no sheet with this name. Correct the name, or empty the row."
    elif built.sources and new[0].campaign in own_campaigns:
        prefix = f"sources[{built.draft.source_number(new[0].source, new[0].file)}]."
        field, text, offers = place_refusal(form, new[0].reason, prefix)
        field.offers = offers
    else:
        field, text = built.changed_fields[0], in_form_words(form, message(new[0].reason))[0]
    if len({refusal.file for refusal in trial.refusals}) == trial.files:
        form.mark(field, f"{name}: {text} {consequence}")
    else:
        form.ask(field, f"{name}: {text} {consequence}", "Save, and let them be refused")
