"""The rows of a form that say which column, in which unit, each channel is."""

import json
import re
from dataclasses import dataclass

import polars as pl

from ...flows.setup.draft_text import entry_of
from ...flows.setup.toml_edits import Table
from ...readers.cells.headings import bare_key
from ...readers.inspection import Trace
from ...schemas.channels import CHANNELS
from ...schemas.units import TOTAL_OF, Unit, find_unit, units_of
from . import values
from .form import Condition, Field, Form

FLOW, CONSTANT = "flow", "constant"  # The flow's unit says whether it is of mass or of volume.
_FLOWS = ("mass_flow", "volume_flow")
MAIN = {
    "t_in": "Inlet",
    "t_out": "Outlet",
    "t_amb": "Ambient",
    FLOW: "Flow",
    "irradiance": "Irradiance on the collector",
}
LABELS = MAIN | {
    name: channel.meaning for name, channel in CHANNELS.items() if name not in (*MAIN, *_FLOWS, "facets", "facet")
}
_PLACE_KEYS = ("column", "where")
_PLOT_POINTS = 120
_SUMS = {"total": "running total", "interval": "sum of each interval"}
_COUNTER = values.Kind(lambda text: text == "total" or text, lambda stored: "total" if stored is True else stored or "")


@dataclass(frozen=True)
class ChannelRow:
    name: str
    column: Field
    beside: list[Field]  # A constant's value, and the unit.
    corrections: list[Field]
    columns: dict[str, int]  # The position of each choice among the file's columns.
    doubts: list[str]

    @property
    def fields(self) -> list[Field]:
        return [self.column, *self.beside, *self.corrections]

    @property
    def is_in_use(self) -> bool:
        return self.name in MAIN or bool(self.column.text or self.column.stored or self.column.needs_attention)


def row_name(channel: str) -> str:
    return FLOW if channel in _FLOWS else channel


def _unit_choices(name: str, others: list[Unit | None]) -> dict[str, Unit]:
    """Return a channel's listed units, and those among `others` that suit it, such as one that its file states."""
    rates = ("volume flow", "mass flow") if name == FLOW else (CHANNELS[name].kind or "",)
    kinds = [*rates, *(TOTAL_OF[kind] for kind in rates if kind in TOTAL_OF)]
    units = [*(unit for kind in kinds for unit in units_of(kind)), *others]
    return {unit.name: unit for unit in units if unit and unit.kind in kinds}


def _unit_words(name: str) -> str:
    return re.sub(r"(?<=[mt])[23]", lambda power: "²³"[int(power[0]) - 2], name.replace("deg", "°"))


def channel_row(
    form: Form, channels: Table, prefix: str, name: str, traces: list[Trace], doubts: list[str]
) -> ChannelRow:
    """Declare one channel's fields, and apply them to the source's table of `channels`."""
    stored_name = next((key for key in (_FLOWS if name == FLOW else (name,)) if key in channels), name)
    stored = channels.get(stored_name, {})
    entry, label, key = dict(stored) if isinstance(stored, dict) else {}, LABELS[name], f"{prefix}channels.{name}"
    column, positions = _column_field(form, key, label, entry, traces)
    is_read = {column.name: [text for text in column.choices or () if text.startswith("{")] or ["no column"]}
    constant = Field(f"{key}.value", f"{label}, value", when=[{column.name: [CONSTANT]}], is_required=True)
    form.add(constant, values.NUMBER.show(entry["value"]) if "value" in entry else "")
    beside = _unit_fields(form, entry, name, column, constant, traces)
    if constant.is_changed and constant.text and not constant.errors:
        entry["value"] = form.parsed(constant, values.NUMBER)
        if doubt := values.thousands_doubt(constant.text):
            form.ask(constant, doubt, "This value is right")
    corrections = [
        form.bind(Field(f"{key}.{part}", words, hint=hint, when=[is_read]), entry, part, kind, drops=True)
        for part, words, hint, kind in (
            ("scale", f"{label}, multiply by", "1", values.NUMBER),
            ("offset", f"{label}, then add", "0", values.difference_in(find_unit(str(entry.get("unit"))))),
            ("hold", f"{label}, hold each value for", "if it logs only changes", values.DURATION),
        )
    ]
    corrections.append(_other_name_field(form, entry, column, is_read))
    wrong_unit = Field(f"{key}.ignore_file_unit", f"{label}: the file states a wrong unit", when=[is_read])
    corrections.append(form.bind(wrong_unit, entry, "ignore_file_unit", values.TICK, drops=True))
    new_name = stored_name
    if name == FLOW and (unit := find_unit(beside[0].text)) and (beside[0].is_changed or column.is_changed):
        new_name = "mass_flow" if "mass" in unit.kind else "volume_flow"
    if new_name != stored_name or not column.text:
        channels.pop(stored_name, None)
    if column.text and (entry != stored or new_name != stored_name):
        channels[new_name] = entry
    return ChannelRow(name, column, [constant, *beside], corrections, positions, [] if column.is_changed else doubts)


def _unit_fields(
    form: Form, entry: Table, name: str, column: Field, constant: Field, traces: list[Trace]
) -> list[Field]:
    """Return the unit's field. An amount, such as a volume, also needs to say how it was added up."""
    key = f"{column.name}.unit"
    _take_typed_unit(form, constant, key, name)
    if not (units := _unit_choices(name, [*(trace.unit for trace in traces), find_unit(form.typed.get(key, ""))])):
        return []
    unit = Field(key, f"{column.label}, unit", {text: _unit_words(text) for text in units}, when=[{column.name: ()}])
    unit.is_required = name != "reported_efficiency"
    form.bind(unit, entry, "unit", values.Kind(show=lambda text: getattr(find_unit(str(text)), "name", str(text))))
    if not (amounts := [text for text, known in units.items() if known.kind in TOTAL_OF.values()]):
        return [unit]
    counter = Field(f"{column.name}.counter", f"{column.label}, kind of sum", _SUMS, when=[{key: amounts}])
    counter.is_required = True
    return [unit, form.bind(counter, entry, "counter", _COUNTER, drops=True)]


def _other_name_field(form: Form, entry: Table, column: Field, is_read: Condition) -> Field:
    """Offer further names for a column that is renamed in some files."""
    given = entry.get("column")
    first, *others = given if isinstance(given, list) and given else [given]
    field = Field(f"{column.name}.also", f"{column.label}, other heading", hint="if it was renamed", when=[is_read])
    form.add(field, "; ".join(map(str, others)))
    if field.is_changed and isinstance(first, str):
        names = [first, *filter(None, map(str.strip, field.text.split(";")))]
        entry["column"] = names if names[1:] else first
    return field


def _column_field(form: Form, name: str, label: str, entry: Table, traces: list[Trace]) -> tuple[Field, dict[str, int]]:
    """Offer the file's columns. Each choice is the JSON of the keys that find it."""
    place = {key: entry[key] for key in _PLACE_KEYS if key in entry}
    stored = json.dumps(place) if "column" in place else CONSTANT if "value" in entry else ""
    chosen = next((trace for trace in traces if entry_of(trace) == place), None)
    chosen = chosen or next((trace for trace in traces if _is_column(trace, place)), None)
    positions = {stored if trace is chosen else json.dumps(entry_of(trace)): at for at, trace in enumerate(traces)}
    choices = {"": "not measured"} | {text: traces[at].name for text, at in positions.items()}
    if "column" in place and chosen is None:
        choices[stored] = (
            f"column {place['column']}" if isinstance(place["column"], int) else values.COLUMNS.show(place["column"])
        )
    field = form.add(Field(name, label, choices | {CONSTANT: "a constant…"}), stored)
    if field.is_changed:
        for key in (*_PLACE_KEYS, "value", *(("calibrations",) if field.text == CONSTANT else ())):
            entry.pop(key, None)
        kept = dict(entry)
        entry.clear()
        entry.update((json.loads(field.text) if field.text.startswith("{") else {}) | kept)
    return field, positions


def _is_column(trace: Trace, place: Table) -> bool:
    """Tell whether the settings mean this column, although they spell its name in another way."""
    given = place.get("column")
    names = [name for name in (given if isinstance(given, list) else [given]) if isinstance(name, str)]
    is_named = bare_key(str(trace.column)) in map(bare_key, names)
    return is_named and place.get("where", {}) == trace.where


def _take_typed_unit(form: Form, constant: Field, unit_name: str, name: str) -> None:
    """Move the unit of a constant such as "2 L/min" to the unit's own field."""
    if not (constant.is_changed and constant.text):
        return
    try:
        number, stated = values.number_and_unit(constant.text)
    except values.Mistake as mistake:
        form.mark(constant, str(mistake))
        return
    if (unit := find_unit(stated)) and unit.name in _unit_choices(name, [unit]):
        constant.text, form.typed[unit_name] = number, unit.name
    elif stated:
        form.mark(constant, f'The unit "{stated}" does not fit here. Choose the unit from the list.')


def plot_points(trace: Trace) -> str:
    """Return the points of a line in a box of 120 by 30. Each short stretch gives its lowest and its highest value."""
    step = pl.int_range(pl.len()) * _PLOT_POINTS // max(trace.rows.height - 1, 1)
    ends = trace.rows.group_by(step.alias("x"), maintain_order=True).agg(low=pl.min("value"), high=pl.max("value"))
    span = trace.high - trace.low
    return " ".join(
        f"{x},{28 - 26 * (value - trace.low) / span if span else 15:.1f}" for x, *pair in ends.rows() for value in pair
    )
