"""A column's heading: its name, the unit that it states, and which spellings count as the same name."""

import re
import unicodedata
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from ...schemas.units import Unit, find_unit, units_of

BRACKETS = re.compile(r"\(([^()]*(?:\([^()]*\))?[^()]*)\)|\[([^\[\]]*)\]")
_BEFORE_UNIT = re.compile(r"\s+in\s+|\s*[,/]\s*|[\s_]+|(?=[°º])")
# In T_F or T_K a lone letter may as well be "fluid" or "Kollektor".
_UNSURE = re.compile(r"[A-Za-z]|[A-Za-z]{2}|min|grad|day|days|ord")
_RADIATION = re.compile(r"(?i)(solar|sol|sun|global|net|diffuse|direct)[ _]rad\.?$")  # No angle in radians.


@dataclass
class Heading:
    name: str
    aliases: list[str] = field(default_factory=list)
    unit: Unit | None = None
    unknown_unit: str | None = None  # Stated, in words that sunrig cannot convert.
    # Stated for a group of columns, or in words that may be a label. Each counts only for a channel of its kind.
    possible_units: list[Unit] = field(default_factory=list)

    @property
    def with_first_alias(self) -> str:
        """The name and what stands under it, where a date's order or a zone may be stated."""
        if self.aliases:
            return f"{self.name} {self.aliases[0]}"
        return self.name


class NameAndUnit(NamedTuple):
    name: str
    unit: Unit | None


@lru_cache(maxsize=4096)
def split_unit(heading: str) -> NameAndUnit:
    """Split a heading such as `Tin (°F)`, `Temp, °F (LGR S/N: 1)` or `flow_kg_h` into its name and its unit."""
    for match in BRACKETS.finditer(heading):
        if unit := lone_unit(match[1] or match[2] or ""):
            name = heading[: match.start()] + heading[match.end() :]
            return NameAndUnit(name.strip(" ,"), unit)
    bare = re.sub(r"\s*\(LGR S/N.*", "", heading).strip()
    for cut in _BEFORE_UNIT.finditer(bare):
        name = bare[: cut.start()]
        tail = bare[cut.end() :]
        if not name or _UNSURE.fullmatch(tail) or _RADIATION.search(bare) or not _brackets_closed(name):
            continue
        for spelling in (tail, tail.replace("_", "/"), tail.replace("_", " ")):
            unit = find_unit(spelling)
            # T_m_min is no speed in m/min.
            if unit and (spelling == tail or tail[1] != "_" or unit in units_of(unit.kind)):
                return NameAndUnit(name, unit)
    return NameAndUnit(bare, None)


def _brackets_closed(text: str) -> bool:
    return text.count("(") + text.count("[") == text.count(")") + text.count("]")


def lone_unit(cell: str) -> Unit | None:
    """Return the unit of a cell that holds nothing else, such as `°C` or `[kg/h]`."""
    return find_unit(cell.strip("()[] ").removeprefix("in "))


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """Return a name without the differences that people do not mean: case, spacing, accents and a leading #."""
    name = re.sub("[°º˚\ufffd]", "", name.lstrip("# ") or name)
    letters = unicodedata.normalize("NFKD", name.casefold())
    return re.sub(r"[\s_\"'\u200b-\u200f\ufeff]|[\u0300-\u036f]", "", letters).replace("[", "(").replace("]", ")")


def bare_key(name: str) -> str:
    """Return the key of a name without its unit."""
    return name_key(split_unit(name).name)


def loose_key(name: str) -> str:
    """Return the key of a name without its unit or punctuation."""
    return re.sub(r"[-.:,]", "", bare_key(name))


def is_named(heading: Heading, name: str) -> bool:
    return any(bare_key(alias) == bare_key(name) for alias in (heading.name, *heading.aliases) if alias)
