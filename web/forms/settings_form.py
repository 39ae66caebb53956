"""Put a whole form together from a draft, and take it through its checks to a change that can be saved."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from ...flows.ingest.trial import Trial, try_settings
from ...flows.setup.changes import Change, CheckedChange, check_change
from ...flows.setup.drafts import SettingsDraft, stored_draft
from ...flows.setup.new_campaign import unused_folder
from ...flows.setup.run_columns import UNKNOWN
from ...flows.setup.toml_edits import Table
from ...flows.upkeep.file_states import FileVersion
from ...readers.studies.columns import read_columns
from ...reports.wording.messages import message
from ...utils.errors import Busy, NotAllowed, SunrigError, count
from . import places
from .channels import LABELS, row_name
from .conditions import fluid_fields, method_groups, pyranometer_group
from .faults import gaps, in_form_words, mark_faults, place_refusal
from .form import Field, Form, Group, Offer, Section
from .runs_grid import RunsGrid, column_of, runs_grid
from .sources import SourceSection, source_section

_NEW = "+"  # The choice of a site or a collector that the lab does not have yet.
_INSTRUMENTS_NOTE = (
    "For each field that you leave empty, sunrig assumes an inexpensive instrument, which widens the intervals. "
    "Write “±0.1 K” for a data sheet's limit, and “0.1 K” for a standard uncertainty."
)


@dataclass
class SettingsForm:
    draft: SettingsDraft
    form: Form
    name: Field | None = None
    grid: RunsGrid | None = None
    sources: list[SourceSection] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)
    trial: Trial | None = None  # The effect of `change`, which the user has yet to confirm.
    change: Change | None = None

    @property
    def changed_fields(self) -> list[Field]:
        return [field for field in self.form.fields.values() if field.is_changed]


def lab_form(draft: SettingsDraft, typed: Mapping[str, str], is_submitted: bool) -> SettingsForm:
    built = SettingsForm(draft, form := Form(typed, False, is_submitted))
    for name, site in _entries(draft.lab, "site").items():
        groups = places.site_groups(form, site, f"sites.{name}.")
        fields = places.instrument_fields(form, site, f"sites.{name}.")
        groups.append(Group(fields, "Instruments that all its campaigns share", _INSTRUMENTS_NOTE))
        built.sections.append(Section("site", f"Site {name}", groups))
    for name, collector in _entries(draft.lab, "collector").items():
        groups = places.collector_groups(form, collector, f"collectors.{name}.")
        built.sections.append(Section("collector", f"Collector {name}", groups))
    return built


def campaign_form(draft: SettingsDraft, typed: Mapping[str, str], is_submitted: bool) -> SettingsForm:
    """Make the form of a campaign or a study."""
    built = SettingsForm(draft, form := Form(typed, draft.is_new, is_submitted))
    if draft.is_new:
        built.name = _name_field(form, draft)
    if draft.runs:
        built.grid = runs_grid(form, draft)
    built.sources = [source_section(form, draft, position) for position in range(len(draft.config["sources"]))]
    measured = {name: {f"{source.prefix}channels.{name}": () for source in built.sources} for name in LABELS}
    sites, site_sections = _place_sections(form, draft, "site")
    collectors, collector_sections = _place_sections(form, draft, "collector")
    if draft.is_new and collectors and not column_of(draft.runs, "incident"):
        geometries = {name: form.fields[f"{prefix}geometry"] for name, prefix in collectors.items()}
        collector_sections[-1].groups.append(pyranometer_group(form, draft, geometries, measured["irradiance"]))
    has_fluid_column = any(column_of(draft.runs, name) for name in ("fluid", "fluid.name"))
    fluid, folded = ([], []) if has_fluid_column else fluid_fields(form, draft.config)
    groups = method_groups(form, draft, measured)
    groups[0].fields[:0], groups[2:2] = fluid, folded
    groups.append(places.attribute_group(form, draft.config, "", "study" if draft.runs else "campaign"))
    inherited = _entries(draft.lab, "site")[next(iter(sites))].get("uncertainty") if len(sites) == 1 else None
    if given := _channels_in_table(draft):
        measured = {name: condition for name, condition in measured.items() if name not in given}
        for row in (row for source in built.sources for row in source.rows if row.name in given):
            row.column.choices = (row.column.choices or {}) | {"": "from the table of runs"}
    instruments = places.instrument_fields(form, draft.config, "", measured, inherited)
    built.sections = [
        *site_sections,
        *collector_sections,
        Section("test", "Test", groups),
        Section("instruments", "Instruments", [Group(instruments)], _INSTRUMENTS_NOTE),
    ]
    _drop_unused_sources(built)
    return built


def _channels_in_table(draft: SettingsDraft) -> set[str]:
    columns = read_columns(draft.runs)[0] if draft.runs else []
    return {row_name(column.key) for column in columns if column.kind == "channel"}


def _name_field(form: Form, draft: SettingsDraft) -> Field:
    label = f"Name of the {'study' if draft.runs else 'campaign'}"
    name = form.add(Field("name", label, hint="such as cone-2025", is_required=True, is_wide=True), draft.name)
    draft.name = name.text
    if name.text:
        try:
            unused_folder(draft.root, name.text, draft.folder.partition("/")[0])
        except SunrigError as error:
            form.mark(name, str(error))
    return name


def _entries(lab: Table, kind: str) -> dict[str, Table]:
    entries = lab.get(f"{kind}s")
    return (
        {name: entry for name, entry in entries.items() if isinstance(entry, dict)} if isinstance(entries, dict) else {}
    )


def _place_sections(form: Form, draft: SettingsDraft, kind: str) -> tuple[dict[str, str], list[Section]]:
    """Describe the site or the collector, or each that a study's table names. Return their fields' prefixes too."""
    known, prefixes, sections = _entries(draft.lab, kind), {}, []
    describe = places.site_groups if kind == "site" else places.collector_groups
    cells = column_of(draft.runs, kind)
    heads = {name: [] for name in cells.values() if name not in ("", UNKNOWN)}
    if not (cells and all(cells.values())):
        name, head = _choose_place(form, draft, kind, list(known))
        heads = {name: head} | {other: [] for other in heads if other != name}
    for name, head in heads.items():
        is_new = len(head) > 1 or (name not in known and name not in draft.rated_collectors)
        prefix = f"new-{kind}." if is_new and head else f"{kind}s.{name}."
        groups = [Group(head)] * bool(head)
        if is_new or name in known:
            entry = {} if is_new else known[name]
            if is_new and kind == "collector":
                entry["geometry"] = name if name in places.GEOMETRIES else "flat_plate"
            before = set(form.fields)
            groups += describe(form, entry, prefix)
            for added in form.fields.keys() - before:
                form.fields[added].key = added.replace(prefix, f"{kind}s.{name}.", 1)
            prefixes[name] = prefix
            if not (is_new and name in known):
                draft.lab.setdefault(f"{kind}s", {})[name] = entry
        if head and len(groups) > 1:
            groups[:2] = [Group([*head, *groups[1].fields], note=groups[1].note)]
        shared = f"A change here applies to every campaign with this {kind}." * (name in known and not is_new)
        sections.append(Section(kind, kind.capitalize() + f" {name}" * (not head), groups, shared))
    return prefixes, sections


def _choose_place(form: Form, draft: SettingsDraft, kind: str, known: list[str]) -> tuple[str, list[Field]]:
    """Return the name of the campaign's site or collector, and the fields that give it."""
    stored = str(draft.config.get(kind) or "")
    is_usable = stored in known or stored in draft.rated_collectors
    choices = {name: name for name in known} | {_NEW: "a new one…"}
    chosen = form.add(Field(kind, kind.capitalize(), choices, refreshes=True), stored if is_usable else _NEW)
    if chosen.text != _NEW:
        draft.config[kind] = chosen.text
        return chosen.text, [chosen]
    hint = "such as roof" if kind == "site" else "such as plate-1"
    name = form.add(Field(f"new-{kind}", f"Name of the {kind}", hint=hint))
    if not name.text or name.text in known:
        form.mark(name, f"The lab already has a {kind} with this name." if name.text else "Fill this in.")
    chosen.is_hidden, draft.config[kind] = not known, name.text
    return name.text, [chosen, name]


def _drop_unused_sources(built: SettingsForm) -> None:
    """A second collector does not read a logger that measures only the first. Any other logger needs a column."""
    sources = built.draft.config["sources"]
    for source, section in zip(list(sources), built.sources, strict=True):
        has_column = any(
            "value" not in given for given in source.get("channels", {}).values() if isinstance(given, dict)
        )
        if has_column or (source.get("extra") and len(sources) > 1):
            continue
        if built.draft.shares_files_of and len(sources) > 1:
            sources.remove(source)
        else:
            built.form.mark(section.rows[0].column, "Choose the column of at least one channel.")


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
        names = checked.with_other_results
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


def _mark_refusals(built: SettingsForm, trial: Trial, own_campaigns: set[str]) -> None:
    """Mark why files would be refused. Some may be, if the user says so, but not all."""
    form, new = built.form, [refusal for refusal in trial.refusals if refusal.is_new]
    if not new:
        return
    files = count(len({refusal.file for refusal in new}), "file")
    consequence = f"With these settings, {files} of {trial.files:,} would be refused."
    name = new[0].file.rpartition("/")[2]
    if built.sources and new[0].campaign in own_campaigns:
        prefix = f"sources[{built.draft.source_number(new[0].source, new[0].file)}]."
        field, text, offers = place_refusal(form, new[0].reason, prefix)
        field.offers = offers
    else:
        field, text = built.changed_fields[0], in_form_words(form, message(new[0].reason))[0]
    if len({refusal.file for refusal in trial.refusals}) == trial.files:
        form.mark(field, f"{name}: {text} {consequence}")
    else:
        form.ask(field, f"{name}: {text} {consequence}", "Save, and let them be refused")
