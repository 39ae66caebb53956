"""An instrument's error as a data sheet gives it, turned into a standard uncertainty (GUM 4.3)."""

import math
import re
from dataclasses import dataclass
from typing import Any, Self

from pydantic import model_validator

from ..utils.errors import suggest
from .assumptions import LIGHT, REPEATED
from .base import BadKey, Positive, Settings
from .channels import CHANNELS, FLOW_CHANNELS
from .units import find_unit

_FLOW_KINDS = ("mass flow", "volume flow", "speed")
# The kinds of unit that an absolute error may have, beside a percentage.
_KINDS: dict[str, tuple[str | None, ...]] = {
    **{name: (channel.kind,) for name, channel in CHANNELS.items() if channel.kind},
    "flow": _FLOW_KINDS,
    "mass_flow": _FLOW_KINDS,
    "volume_flow": _FLOW_KINDS,
    "area": ("area",),
    **dict.fromkeys(("heat_capacity", "tank_kg", *LIGHT, *REPEATED), ()),
}
INSTRUMENT_CHANNELS = frozenset(_KINDS) - {*LIGHT, *REPEATED}
_TERM = re.compile(r"\s*(\d+(?:\.\d*)?(?:e-?\d+)?|\.\d+)\s*(.+?)(?:\s+of (?:the )?reading)?\s*")
_COVERAGE = re.compile(r"[\s,;(]+k\s*=\s*(\d+(?:\.\d+)?)\)?\s*$")
_PLUS_MINUS = re.compile(r"^\s*(±|\+/-|\+-)")


class Accuracy(Settings):
    """`"0.1 K"`, `"±0.3 K"`, `"2 % (k=2)"`, or the same as a table, which can also name the instrument."""

    standard: str | None = None
    limit: str | None = None
    expanded: str | None = None
    k: Positive | None = None
    instrument: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, given: Any) -> Any:
        if isinstance(given, int | float):
            raise ValueError(f'add the unit, in quotes: "{given} K" or "{given} %".')
        if not isinstance(given, str):
            return given
        if match := _COVERAGE.search(given):
            return {"expanded": given[: match.start()], "k": float(match[1])}
        return {"limit" if _PLUS_MINUS.match(given) else "standard": given}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(form is not None for form in (self.standard, self.limit, self.expanded)) != 1:
            raise ValueError("give exactly one of standard, limit and expanded.")
        if (self.expanded is None) != (self.k is None):
            raise BadKey("k", 'expanded and k must be given together, as in { expanded = "0.2 K", k = 2 }.')
        return self


@dataclass(frozen=True)
class Instrument:
    """One standard uncertainty: `relative`·|reading| + `absolute`, in the standard unit of `kind`."""

    channel: str
    relative: float = 0.0
    absolute: float = 0.0
    kind: str | None = None
    name: str | None = None
    rectangular: bool = False
    is_assumed: bool = False  # The lab has not declared it, so its uncertainty is a typical one.

    @property
    def is_exact(self) -> bool:
        return self.channel in INSTRUMENT_CHANNELS and not (self.relative or self.absolute)


def declared_instruments(uncertainty: dict[str, Accuracy]) -> list[Instrument]:
    """Return the instruments of an `uncertainty` table, without its assumptions. Raise BadKey for a mistake in it."""
    stated = [instrument(channel, given) for channel, given in uncertainty.items()]
    if [item.channel for item in stated].count("flow") > 1:
        raise BadKey("uncertainty.flow", "the flow meter is given twice. Keep one entry.")
    named = [item.name for item in stated if item.name]
    if twice := [name for name in named if named.count(name) > 1]:
        raise BadKey("uncertainty", f'two channels name the instrument "{twice[0]}". Give each sensor its own name.')
    return [item for item in stated if item.channel in INSTRUMENT_CHANNELS]


def instrument(channel: str, given: Accuracy) -> Instrument:
    key = f"uncertainty.{channel}"
    if channel not in _KINDS:
        raise BadKey(key, f"unknown key. {suggest(channel, _KINDS)}")
    text = _PLUS_MINUS.sub("", given.standard or given.limit or given.expanded or "").strip(" ()")
    # A limit is read as a rectangular distribution.
    divisor = math.sqrt(3) if given.limit else given.k or 1.0
    relative, absolute, kind = 0.0, 0.0, None
    for term in text.split("+"):
        match = _TERM.fullmatch(term)
        unit = find_unit(match[2]) if match else None
        if match and unit and unit.name == "%":
            relative += float(match[1]) / 100
        elif match and unit and unit.kind in _KINDS[channel] and not unit.per_area and kind in (None, unit.kind):
            absolute, kind = absolute + float(match[1]) * unit.factor, unit.kind
        else:
            raise BadKey(
                key,
                f'cannot read "{text}" as an error of {channel}. Give a number with the channel\'s unit or '
                'with %, such as "0.1 K", "1.6 %" or "±(1 % + 5 W/m2)".',
            )
    name = "flow" if channel in FLOW_CHANNELS else channel
    return Instrument(name, relative / divisor, absolute / divisor, kind, given.instrument, bool(given.limit))
