"""Parse the text of a settings file, and word what is wrong with it."""

import re
import tomllib
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ..schemas.base import BACKSLASH, FROM_FILE, BadKey
from ..schemas.campaigns import CampaignFile
from ..schemas.collectors import LabFile
from ..utils.errors import SunrigError, suggest

Model = TypeVar("Model", bound=BaseModel)


def parse_toml(text: str, file: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        remedy = "Put text in quotes, and write decimals with a point."
        if re.search(r"Unescaped|hex value|Escaped character", str(error)):
            remedy = BACKSLASH[0].upper() + BACKSLASH[1:]
        elif re.search(r"=\s*[“”„‘’]", text):
            remedy = 'The quotes are curly, as a word processor writes them. Type straight quotes: "'
        raise SunrigError(f"{file}: is not valid TOML: {error}. {remedy}") from None


def validate(table: dict[str, Any], file: str, model: type[Model]) -> Model:
    try:
        return model.model_validate(table, context=FROM_FILE)
    except ValidationError as error:
        raise SunrigError("\n".join(f"{file}: {word_fault(fault)}" for fault in error.errors())) from None


def unknown_in_lab(config: CampaignFile, lab: LabFile) -> list[str]:
    """Word the campaign's site or collector, if lab.toml lacks it, as `key: problem and remedy`."""
    named = (("site", config.site, lab.sites), ("collector", config.collector, lab.collectors))
    return [
        f"{key}: lab.toml has no [{key}s.{name}]. {suggest(name, known)}"
        for key, name, known in named
        if name not in known
    ]


def word_fault(fault: ErrorDetails) -> str:
    """Word one of pydantic's errors as `key: problem and remedy`."""
    place = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in fault["loc"])
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, BadKey):
        place += f".{cause.key}"
    if cause is not None and fault["type"] == "value_error":
        problem = str(cause)
    elif fault["type"] == "missing":
        problem = "missing. Add this key; docs/settings.md describes it."
    elif fault["type"] == "literal_error":
        choices = re.findall(r"'([^']*)'", fault.get("ctx", {})["expected"])
        problem = f'"{fault["input"]}" is not known. {suggest(str(fault["input"]), choices)}'
    elif fault["type"] in ("model_type", "dict_type"):
        problem = f"{fault['input']!r} must be a table, written {{ key = value, … }}."
        if place.startswith(".sources"):
            problem += " A key of the campaign itself belongs above [[sources]]."
    elif fault["type"] == "float_parsing":
        problem = f"must be a number, not {fault['input']!r}."
    elif fault["type"] == "list_type" and place == ".sources":
        problem = "must be a list. Write its heading with double brackets: [[sources]]."
    elif fault["msg"].startswith("Input should"):
        problem = f"must{fault['msg'].removeprefix('Input should')}, not {fault['input']!r}."
    else:
        problem = f"{fault['msg']}, not {fault['input']!r}."
    return f"{place.lstrip('.')}: {problem}" if place else problem
