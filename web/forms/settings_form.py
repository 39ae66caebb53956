"""Put a whole form together from a draft."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ...flows.ingest.trial import Trial
from ...flows.setup.changes import Change
from ...flows.setup.drafts import SettingsDraft
from ...flows.setup.new_campaign import unused_folder
from ...flows.setup.run_columns import UNKNOWN
from ...flows.setup.toml_edits import Table
from ...readers.studies.columns import read_columns
from ...utils.errors import SunrigError
from . import places
from .channels import LABELS, row_name
from .conditions import fluid_fields, method_groups, pyranometer_group
from .form import Field, Form, Group, Section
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
