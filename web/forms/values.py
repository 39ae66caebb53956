"""How a typed text becomes a setting's value, and back. Every number may have a unit and a decimal comma."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from pydantic import ValidationError

from ...schemas.attributes import value_text
from ...schemas.base import BadKey, duration_s
from ...schemas.instruments import Accuracy, instrument
from ...schemas.units import POUND_KG, Unit, find_unit
from ...utils.zones import zone_info

_NUMBER = re.compile(r"([+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d+)?) ?(\D.*)?")
_MAY_HAVE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_DEGREES_AND_MINUTES = re.compile(r"(\d+) ?° ?(\d+(?:[.,]\d+)?) ?['′](?: ?(\d+(?:[.,]\d+)?) ?(?:\"|′′|''))?")
LENGTH = {"m": 1, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}
AREA = {"m²": 1, "cm²": 1e-4, "mm²": 1e-6, "ft²": 0.3048**2}
ANGLE = {"°": 1, "deg": 1}
MASS = {"kg": 1, "g": 0.001, "lb": POUND_KG}


class Mistake(ValueError):
    """A typed text cannot be used. The message is a whole sentence in the form's words."""


@dataclass(frozen=True)
class Kind:
    parse: Callable[[str], Any] = str
    show: Callable[[Any], str] = str
    doubt: Callable[[Any], str | None] = lambda _: None  # The question to ask about an unusual value.


def number_and_unit(text: str) -> tuple[str, str]:
    """Split a text into its number, as typed, and what follows it."""
    plain = unicodedata.normalize("NFKC", text.replace("º", "°")).translate(str.maketrans("−–٫", "--,"))
    match = _NUMBER.fullmatch(re.sub(r"(?<=\d) (?=\d{3}\b)", "", plain))
    if not match or (match[2] or "").startswith((".", ",")) or not math.isfinite(as_float(match[1])):
        raise Mistake(f'"{text}" is not a number. Type one such as 2.5 or 2,5.')
    return match[1], (match[2] or "").strip()


def thousands_doubt(text: str, marks: str = ".,") -> str | None:
    """Return a question if the mark in a number such as 1,440 may separate thousands."""
    if not (_MAY_HAVE_THOUSANDS.fullmatch(text) and text[-4] in marks):
        return None
    return f"{text} is read as {as_float(text):g}. If you mean {1000 * as_float(text):g}, type that without a mark."


def as_float(number: str) -> float:
    return float(number.replace(",", "."))


def tidy(value: float) -> float | int:
    """Return a number without the digits that a conversion leaves behind."""
    rounded = float(value_text(value))
    return int(rounded) if rounded.is_integer() and abs(rounded) < 1e15 else rounded


def _number_text(value: Any, factor: float = 1) -> str:
    return value_text(value * factor) if isinstance(value, int | float) else str(value)


def quantity(
    units: Mapping[str, float],
    possible: tuple[float, float],
    usual: tuple[float, float] | None = None,
    stored_as: float = 1,
) -> Kind:
    """Return the kind of a number in the first of `units`. The setting holds that number times `stored_as`."""
    unit, (usual_low, usual_high) = next(iter(units)), usual or possible
    factors = {unicodedata.normalize("NFKC", name): factor for name, factor in units.items()} | {"": 1}

    def with_unit(value: float) -> str:
        return f"{value:g}{' ' * (unit != '°')}{unit}".strip()

    def parse(text: str) -> float:
        number, stated = number_and_unit(text)
        if (factor := factors.get(stated.replace("^", "").lower())) is None:
            raise Mistake(f'The unit "{stated}" does not fit here. Use {" or ".join(units) or "no unit"}.')
        value = as_float(number) * factor
        if _MAY_HAVE_THOUSANDS.fullmatch(number) and usual_low <= 1000 * value <= usual_high:
            if usual_low <= value:
                raise Mistake(
                    f"{number} can mean {1000 * as_float(number):g} or {as_float(number):g}. Type one of these."
                )
            value *= 1000
        if not possible[0] <= value <= possible[1]:
            raise Mistake(f"Give a value from {with_unit(possible[0])} to {with_unit(possible[1])}.")
        return tidy(value * stored_as)

    def doubt(stored: float) -> str | None:
        if usual_low <= (value := stored / stored_as) <= usual_high:
            return None
        meant = f" Did you mean {100 * value:g} %?" if unit == "%" and usual_low <= 100 * value <= usual_high else ""
        usual_range = f"between {with_unit(usual_low)} and {with_unit(usual_high)}"
        return f"{with_unit(value)} is unusual, because most values lie {usual_range}.{meant}"

    return Kind(parse, lambda stored: _number_text(stored, 1 / stored_as), doubt)


def coordinate(most_deg: float, positive: str, negative: str) -> Kind:
    """Return the kind of a latitude or a longitude, which may be typed as 30.6 S or as 30°36' S."""
    degrees = quantity(ANGLE, (-most_deg, most_deg))

    def parse(text: str) -> float:
        side = text[-1].upper() if text[-1].upper() in (positive, negative) else ""
        rest = text[: len(text) - len(side)].strip()
        if parts := _DEGREES_AND_MINUTES.fullmatch(unicodedata.normalize("NFKC", rest.replace("º", "°"))):
            rest = f"{sum(as_float(part or '0') / 60**at for at, part in enumerate(parts.groups())):.6f}"
        value = degrees.parse(rest)
        if side and value < 0:
            raise Mistake(f"Give either a minus sign or the letter {side}, but not both.")
        return -value if side == negative else value

    return Kind(parse, _number_text)


def _plain_number(text: str) -> float:
    number, unit = number_and_unit(text)
    if unit:
        raise Mistake("Give only a number here, without a unit.")
    return tidy(as_float(number))


def difference_in(unit: Unit | None) -> Kind:
    """Return the kind of a difference in a channel's unit, which may be typed in another, such as K for °F."""

    def parse(text: str) -> float:
        number, stated = number_and_unit(text)
        if not stated:
            return tidy(as_float(number))
        given = find_unit(stated)
        if not (unit and given and (given.kind, given.per_area) == (unit.kind, unit.per_area)):
            raise Mistake(f'The unit "{stated}" does not fit here. Give a number in the channel\'s own unit.')
        return tidy(as_float(number) * given.factor / unit.factor)

    return Kind(parse, _number_text)


def _zone(text: str) -> str:
    try:
        zone_info(text)
    except ValueError:
        raise Mistake(
            f'"{text}" is not a time zone. Choose one such as Europe/Madrid, or type one such as +01:00.'
        ) from None
    return text


def _moment(text: str) -> date | datetime:
    try:
        return date.fromisoformat(text) if len(text) == 10 else datetime.fromisoformat(text)
    except ValueError:
        raise Mistake("Write the year first, as in 2024-06-14 or 2024-06-14 09:30.") from None


def _duration(text: str) -> str:
    if not duration_s(text := text.replace(",", ".")):
        raise Mistake("Give a length of time, such as 45 min, 6 h or 3 d.")
    return text


def _columns(text: str) -> list[str | int] | str | int:
    columns = [int(name) if name.isdecimal() else name for name in re.split(r"\s+\+\s+", text)]
    return columns if len(columns) > 1 else columns[0]


def _number_or_text(text: str) -> str | float:
    """Return a number where the text is just one. A code such as 007 stays a text."""
    return tidy(as_float(text)) if re.fullmatch(r"-?(0|[1-9]\d{0,11})([.,]\d+)?", text) else text


def _listed(separator: str) -> Callable[[Any], str]:
    return lambda stored: separator.join(map(_number_text, stored if isinstance(stored, list) else [stored]))


def accuracy(channel: str, example: str) -> Kind:
    """Return the kind of an instrument's accuracy, which is stored as text."""

    def parse(text: str) -> str:
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
        try:
            instrument(channel, Accuracy.model_validate(text))
        except (BadKey, ValidationError):
            raise Mistake(f"Give a number with its unit or with %, such as {example}.") from None
        return text

    def show(stored: Any) -> str:
        if not isinstance(stored, dict):
            return str(stored)
        if "limit" in stored:
            return f"±{str(stored['limit']).lstrip('±')}"
        return f"{stored['expanded']} (k={stored.get('k')})" if "expanded" in stored else str(stored.get("standard"))

    def doubt(text: str) -> str | None:
        given = instrument(channel, Accuracy.model_validate(text))
        if given.relative > 0.2 or (given.kind == "temperature" and given.absolute > 3):
            return f"{text} is much larger than the error of a usual instrument, such as {example}."
        if "%" in example and 0 < given.relative < 5e-4 and not given.absolute:
            return f"{text} is much smaller than the error of a usual instrument, such as {example}."
        return None

    return Kind(parse, show, doubt)


def named_accuracy(text: str, name: str) -> dict[str, Any]:
    """Return an accuracy as the table that also names its instrument."""
    return Accuracy.model_validate(text).model_dump(exclude_none=True) | {"instrument": name}


TEXT = Kind()
NUMBER = Kind(_plain_number, _number_text)
NUMBER_OR_TEXT = Kind(_number_or_text, _number_text)
TICK = Kind(bool, lambda stored: "yes" if stored else "")
ZONE = Kind(_zone)
MOMENT = Kind(_moment)
DURATION = Kind(_duration)
COLUMNS = Kind(_columns, _listed(" + "))
WORDS = Kind(lambda text: [_number_or_text(word.strip()) for word in text.split(";") if word.strip()], _listed("; "))
