"""Attributes: a lab's own names for what it knows of a site, a collector, a campaign or a run."""

from datetime import date
from typing import Annotated, Any

from pydantic import BeforeValidator

from .base import BadKey

AttributeValue = str | float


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


def has_value(value: AttributeValue | None, wanted: str) -> bool:
    """Tell whether a value is the one that a user typed. Numbers are compared as numbers, and case is ignored."""
    if value is None or isinstance(value, str):
        return value is not None and value.casefold() == wanted.casefold()
    try:
        return value_text(float(wanted.replace(",", "."))) == value_text(value)
    except ValueError:
        return False
