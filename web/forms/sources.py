"""One logger's part of a form: how its files are read, and what their columns measure."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass, field

from ...flows.setup.draft_text import extra_entries, input_entry
from ...flows.setup.drafts import SettingsDraft, inspect_sample
from ...flows.setup.new_campaign import loggers_of
from ...flows.setup.toml_edits import Table
from ...readers.inspection import InspectedFile, Trace
from ...reports.answers.file_contents import FileContents, worded_inspection
from ...reports.wording.messages import message
from ...schemas.diagnostics import Diagnostic
from ...schemas.sources import Dialect
from ...utils.errors import Refused, SunrigError
from . import values
from .channels import CONSTANT, LABELS, ChannelRow, channel_row, plot_points, row_name
from .faults import in_form_words
from .form import Field, Form, Group, inner_table, put_back
from .runs_grid import column_of

_SEPARATORS = {"": "detected", ",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "spaces"}
_DECIMALS = {"": "detected", ".": "point", ",": "comma"}


@dataclass
class SourceSection:
    prefix: str
    title: str
    pattern: str
    file_count: int  # Of new files.
    contents: FileContents | None = None
    problem: Diagnostic | None = None  # What stops its sample, or the sample's times, being read.
    notes: list[str] = field(default_factory=list)
    sheet: Field | None = None
    groups: list[Group] = field(default_factory=list)
    rows: list[ChannelRow] = field(default_factory=list)
    plots: list[tuple[Trace, str]] = field(default_factory=list)
    columns_digest: str = ""
    has_facets: bool = False


def source_section(form: Form, draft: SettingsDraft, position: int) -> SourceSection:
    sources, logger = draft.config["sources"], draft.new_loggers.get(position)
    source, prefix = sources[position], f"sources[{position + 1}]."
    title = "Channels" if len(sources) == 1 else f"Channels of logger {position + 1}"
    section = SourceSection(prefix, title, str(source.get("files", "")), len(logger.files) if logger else 0)
    drafted = _dialect_of(source)
    section.sheet = _sheet_field(form, draft, position, prefix)
    section.groups = [_time_group(form, source, prefix), _layout_group(form, source, prefix)]
    inspected, guesses = None, []
    if logger and _dialect_of(source) == drafted:
        inspected, guesses = InspectedFile(logger.inspection, logger.traces), logger.guesses
    elif position in draft.samples:
        try:
            inspected = inspect_sample(draft.samples[position], _sheet_of_run(draft, position) | source)
            guesses = loggers_of([(logger.files[0], inspected)], None)[0].guesses if logger else []
        except Refused as refusal:
            section.problem = refusal.diagnostic
        except (SunrigError, ValueError):  # Saving says what is wrong with these settings.
            pass
    traces = inspected.traces if inspected else []
    if inspected:
        section.contents = FileContents(worded_inspection(inspected.inspection))
        section.problem = inspected.inspection.problem
        notes = (message(note) for note in inspected.inspection.notes if note.code != "other_sheets")
        section.notes = [in_form_words(form, note, prefix)[0] for note in notes]
    if section.problem and section.problem.code == "test_day_unknown" and column_of(draft.runs, "date"):
        section.problem = None
    section.plots = [(trace, plot_points(trace)) for trace in traces]
    section.columns_digest = hashlib.sha256(repr(sorted(trace.name for trace in traces)).encode()).hexdigest()[:12]
    if form.typed.get(f"{prefix}columns", section.columns_digest) != section.columns_digest and logger:
        # Another sheet has other columns, so what was chosen among the earlier ones no longer applies.
        form.typed = {name: text for name, text in form.typed.items() if not name.startswith(f"{prefix}channels.")}

    channels = inner_table(source, "channels")
    channels |= {guess.channel: input_entry(guess.trace, guess.unit, guess.counter) for guess in guesses}
    section.has_facets = "facets" in channels
    doubts = {row_name(guess.channel): guess.doubts for guess in guesses}
    section.rows = [channel_row(form, channels, prefix, name, traces, doubts.get(name, [])) for name in LABELS]
    put_back(source, "channels", channels)
    _check_ends(form, {row.name: row for row in section.rows})
    if logger:
        used = {row.columns.get(row.column.text) for row in section.rows}
        put_back(source, "extra", extra_entries([trace for at, trace in enumerate(traces) if at not in used]))
    return section


def _dialect_of(source: Table) -> str:
    return repr({key: source.get(key) for key in Dialect.model_fields})


def _sheet_of_run(draft: SettingsDraft, position: int) -> Table:
    """Return the sheet that a study reads in the sample, since another may be larger."""
    if logger := draft.new_loggers.get(position):
        return {"sheet": logger.inspection.sheet} if logger.is_of_runs and logger.inspection.sheet else {}
    files, name = column_of(draft.runs, "file"), draft.samples[position].path.name
    sheets = [sheet for row, sheet in column_of(draft.runs, "sheet").items() if files.get(row, name).endswith(name)]
    return {"sheet": sheets[0]} if sheets and sheets[0] else {}


def _sheet_field(form: Form, draft: SettingsDraft, position: int, prefix: str) -> Field | None:
    source, logger, name = draft.config["sources"][position], draft.new_loggers.get(position), f"{prefix}sheet"
    if position not in draft.samples or (column_of(draft.runs, "sheet") and "sheet" not in source):
        return None
    inspection = logger and logger.inspection
    with suppress(SunrigError):
        inspection = inspection or inspect_sample(draft.samples[position], {}).inspection
    if not (inspection and inspection.sheet):
        return None
    # A button beside another file may name a sheet that the sample lacks.
    sheets = sorted({inspection.sheet, *inspection.other_sheets, form.typed.get(name, "")} - {"", "*"})
    choices = {sheet: sheet for sheet in sheets} | {"*": "all sheets with these columns"}
    choices |= {} if "sheet" in source else {"": "the one with these columns"}
    return form.bind(Field(name, "Sheet to read", choices, is_hidden=len(sheets) < 2, refreshes=True), source, "sheet")


def _time_group(form: Form, source: Table, prefix: str) -> Group:
    time = inner_table(source, "time")

    def bind(key: str, label: str, kind: values.Kind, hint: str = "", suggestions: str = "") -> Field:
        return form.bind(Field(f"{prefix}time.{key}", label, hint=hint, suggestions=suggestions), time, key, kind)

    fields = [
        bind("column", "Column of the times", values.COLUMNS, "detected; or Date + Time"),
        bind("format", "Format of the times", values.TEXT, "detected", "formats"),
        bind("zone", "Zone of the logger's clock", values.ZONE, "the site's; or +01:00", "zones"),
        bind("start", "One start for all its files", values.MOMENT, "usually left empty"),
        bind("elapsed", "Unit of an elapsed time", values.TEXT, "s, min, h or 10 Hz"),
        bind(
            "offset_s",
            "Add to the clock, s",
            values.quantity({"s": 1, "min": 60, "h": 3600}, (-4e9, 4e9), (-9e4, 9e4)),
            "0",
        ),
    ]
    put_back(source, "time", time)
    return Group(fields, "How the times are read")


def _layout_group(form: Form, source: Table, prefix: str) -> Group:
    fields = [
        form.bind(Field(prefix + key, label, choices, hint), source, key, kind)
        for key, label, choices, hint, kind in (
            ("separator", "Separator", _SEPARATORS, "", values.TEXT),
            ("decimal", "Decimal mark", _DECIMALS, "", values.TEXT),
            ("header_line", "Line of the headings", None, "detected", values.NUMBER),
            ("encoding", "Encoding", None, "detected; or cp1252", values.TEXT),
            ("missing", "Texts for a missing reading", None, "such as: error; -99", values.WORDS),
        )
    ]
    return Group(fields, "How the table is read")


def _check_ends(form: Form, rows: dict[str, ChannelRow]) -> None:
    inlet, outlet = rows["t_in"], rows["t_out"]
    is_read = inlet.column.text not in ("", CONSTANT)
    if is_read and inlet.column.text == outlet.column.text:
        form.mark(
            outlet.column,
            "This column is the inlet already. If two loggers measured the inlet and the outlet, give each logger "
            "its own files, and only one of the two channels.",
        )
