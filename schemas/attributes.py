"""Attributes: a lab's own names for what it knows of a site, a collector, a campaign or a run."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date
from fnmatch import fnmatchcase
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from .base import BadKey

AttributeValue = str | float
AttributeOrigin = Literal["site", "collector", "campaign", "run"]


def _texts_and_numbers(given: Any) -> Any:
    if not isinstance(given, dict):
        return given
    for name, value in given.items():
        if not name.strip() or "=" in name:
            raise BadKey(name, "an attribute needs a name, without an equals sign.")
        if not isinstance(value, str | int | float | date):
            raise BadKey(name, 'give a text or a number, as in coating = "black paint" or covers = 2.')
    return {name: str(value).lower() if isinstance(value, bool | date) else value for name, value in given.items()}


Attributes = Annotated[dict[str, AttributeValue], BeforeValidator(_texts_and_numbers)]


def value_text(value: AttributeValue) -> str:
    """Return a value as it is shown and stored: 2 and not 2.0."""
    return value if isinstance(value, str) else f"{value:.12g}"


def attribute_named(attributes: Mapping[str, AttributeValue], name: str) -> AttributeValue | None:
    return next((value for given, value in attributes.items() if given.casefold() == name.casefold()), None)


def has_any_value(attributes: Mapping[str, AttributeValue], name: str, wanted: Iterable[str]) -> bool:
    """Tell whether an attribute has one of the values that a user typed, in which * matches anything."""
    value = attribute_named(attributes, name)
    return value is not None and any(_is_value(value, text) for text in wanted)


def _is_value(value: AttributeValue, typed: str) -> bool:
    with suppress(ValueError):  # 0.10 is 0.1.
        typed = typed if isinstance(value, str) else value_text(float(typed.replace(",", ".")))
    text = value_text(value).casefold()
    return text == typed.casefold() or fnmatchcase(text, typed.casefold())
