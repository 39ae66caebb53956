"""Fields that are bound to keys of a table of settings. Declaring a field also applies what was typed into it."""

import hashlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...flows.setup.toml_edits import Table
from .values import TEXT, TICK, Kind, Mistake

# It holds if any of these fields has one of the listed values. An empty list stands for any value.
Condition = Mapping[str, Collection[str]]


class Question(NamedTuple):
    text: str
    answer: str  # The label of the box to tick.
    name: str
    is_answered: bool


class Offer(NamedTuple):
    """A button that types a text into a field."""

    label: str
    name: str
    text: str


@dataclass
class Field:
    name: str
    label: str
    choices: dict[str, str] | None = None
    hint: str = ""
    suggestions: str = ""  # The id of a datalist.
    when: list[Condition] = field(default_factory=list)  # It is shown only while all of these hold.
    is_required: bool = False
    is_wide: bool = False
    is_tick: bool = False
    is_hidden: bool = False
    refreshes: bool = False  # Whether other fields come and go with its value, so that the form is made again.
    key: str = ""  # As messages on the settings name it. Usually that is its name.
    stored: str = ""
    text: str = ""
    errors: list[str] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    offers: list[Offer] = field(default_factory=list)

    @property
    def is_changed(self) -> bool:
        return self.text != self.stored

    @property
    def needs_attention(self) -> bool:
        return bool(self.errors) or not all(question.is_answered for question in self.questions)

    def in_words(self, text: str) -> str:
        return (self.choices or {}).get(text, text) or ("no" if self.is_tick else "empty")


@dataclass
class Group:
    """Fields side by side. With a title, they are folded away until they are needed."""

    fields: list[Field]
    title: str = ""
    note: str = ""


@dataclass
class Section:
    topic: str  # It chooses the page of the manual.
    title: str
    groups: list[Group]
    note: str = ""


class Form:
    def __init__(self, typed: Mapping[str, str], is_new: bool, is_submitted: bool) -> None:
        self.typed, self.is_new = dict(typed), is_new
        self.is_submitted = is_submitted  # Otherwise it is only shown, and nothing is marked.
        self.fields: dict[str, Field] = {}
        self.errors: list[str] = []  # Those that belong to no field.

    @property
    def needs_attention(self) -> bool:
        return bool(self.errors) or any(field.needs_attention for field in self.fields.values())

    def add(self, field: Field, stored: str = "") -> Field:
        """Add a field that is bound to no key."""
        field.key, field.stored = field.key or field.name, stored
        if field.choices is not None and stored not in field.choices:
            field.choices = field.choices | {stored: stored or "choose…"}
        typed = self.typed.get(field.name, stored).strip() if field.choices is None else self.typed.get(field.name)
        is_known = typed is not None and (field.choices is None or typed in field.choices)
        field.text = typed if typed is not None and is_known and self.applies(field) else stored
        self.fields[field.name] = field
        if field.is_required and not field.text and self.applies(field) and self._is_checked(field):
            self.mark(field, "Fill this in." if field.choices is None else "Choose one.")
        return field

    def bind(self, field: Field, table: Table, key: str, kind: Kind = TEXT, drops: bool = False) -> Field:
        """Add a field for `table[key]`. With `drops`, the key goes once the user makes the field disappear."""
        field.is_tick = kind is TICK
        self.add(field, kind.show(table[key]) if key in table else "")
        has_just_gone = not self.applies(field) and any(self.fields[name].is_changed for name in self._causes(field))
        if (drops and has_just_gone) or (field.is_changed and not field.text):
            table.pop(key, None)
        elif field.is_changed and (value := self.parsed(field, kind)) is not None:
            table[key] = value
        return field

    def parsed(self, field: Field, kind: Kind) -> Any:
        """Return a field's value, or None if it has a mistake. An unusual value gets a question."""
        try:
            value = kind.parse(field.text)
        except Mistake as mistake:
            self.mark(field, str(mistake))
            return None
        if doubt := kind.doubt(value):
            self.ask(field, doubt, "This value is right")
        return value

    def applies(self, field: Field) -> bool:
        def holds(name: str, values: Collection[str]) -> bool:
            other = self.fields[name]
            return self.applies(other) and (other.text in values if values else bool(other.text))

        return all(any(holds(*pair) for pair in condition.items()) for condition in field.when)

    def mark(self, field: Field, error: str) -> None:
        if self.is_submitted and error not in field.errors:
            field.errors.append(error)

    def ask(self, field: Field, question: str, answer: str) -> None:
        """Hold back the form until the user changes the field, or ticks the answer."""
        name = "sure-" + hashlib.sha256(f"{field.name} {question}".encode()).hexdigest()[:12]
        if self.is_submitted and all(asked.name != name for asked in field.questions):
            field.questions.append(Question(question, answer, name, bool(self.typed.get(name))))

    def _causes(self, field: Field) -> list[str]:
        names = [name for condition in field.when for name in condition]
        return names + [cause for name in names for cause in self._causes(self.fields[name])]

    def _is_checked(self, field: Field) -> bool:
        """A stored setting that the user has left alone is no reason to refuse another change."""
        causes = (self.fields[name] for name in self._causes(field))
        return self.is_new or field.is_changed or any(cause.is_changed for cause in causes)


def inner_table(table: Table, key: str, shorthand: str = "name") -> Table:
    """Return a copy of the table under a key. A text such as "water" stands for its `shorthand` key."""
    given = table.get(key, {})
    return dict(given) if isinstance(given, dict) else {shorthand: given}


def put_back(table: Table, key: str, inner: Table, shorthand: str = "name") -> None:
    """Store what `inner_table` gave, if it has changed. An empty table is left out."""
    if inner == inner_table(table, key, shorthand):
        return
    if inner:
        table[key] = inner
    else:
        del table[key]
