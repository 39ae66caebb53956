"""A column's heading: its name, the unit that it states, and how settings find it."""

import re
import unicodedata
from dataclasses import dataclass, field
from functools import lru_cache

from ...schemas.errors import Refused, suggest
from ...schemas.units import Unit, find_unit

_BRACKETS = re.compile(r"\(([^()]*(?:\([^()]*\))?[^()]*)\)|\[([^\[\]]*)\]")
_UNSURE = re.compile(r"[A-Za-z]|[A-Za-z]{2}|min|grad|day|days|ord")


@dataclass
class Heading:
    name: str
    aliases: list[str] = field(default_factory=list)
    unit: Unit | None = None


@lru_cache(maxsize=4096)
def split_unit(heading: str) -> tuple[str, Unit | None]:
    """`Tin (°F)`, `Temp, °F (LGR S/N: 1)` or `flow_kg_h` as a bare name and the unit that it states."""
    for match in _BRACKETS.finditer(heading):
        if unit := find_unit(match[1] or match[2] or ""):
            return (heading[: match.start()] + heading[match.end() :]).strip(" ,"), unit
    bare = re.sub(r"\s*\(LGR S/N.*", "", heading).strip()
    for cut in re.finditer(r"\s+in\s+|\s*[,/]\s*|[\s_]+|(?=[°º])", bare):
        name, tail = bare[: cut.start()], bare[cut.end() :]
        # In T_F or T_K a lone letter may as well be "fluid" or "Kollektor".
        if (
            name
            and not _UNSURE.fullmatch(tail)
            and name.count("(") + name.count("[") == name.count(")") + name.count("]")
        ):
            for spelling in (tail, tail.replace("_", "/"), tail.replace("_", " ")):
                if unit := find_unit(spelling):
                    return name, unit
    return bare, None


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """A name without the differences that people do not mean: case, spacing, accents and a leading #."""
    name = re.sub("[°º˚\ufffd]", "", name.lstrip("# ") or name)
    letters = unicodedata.normalize("NFKD", name.casefold())
    return re.sub(r"[\s_\"'\u200b-\u200f\ufeff]|[\u0300-\u036f]", "", letters).replace("[", "(").replace("]", ")")


def _bare(name: str) -> str:
    return key(split_unit(name)[0])


def _loose(name: str) -> str:
    return re.sub(r"[-.:,]", "", _bare(name))


def is_named(heading: Heading, name: str) -> bool:
    return any(_bare(alias) == _bare(name) for alias in (heading.name, *heading.aliases) if alias)


def locate(wanted: str | int, headings: list[Heading], setting: str) -> int:
    """The index of a column. `setting` names the key that asks for it."""
    if isinstance(wanted, int):
        if wanted > len(headings):
            raise Refused(f"there is no column {wanted}, only {len(headings)}. Correct {setting}.")
        return wanted - 1
    for form in (str.strip, key, _bare, _loose):
        target = form(wanted)
        found = [at for at, heading in enumerate(headings) if heading.name and form(heading.name) == target]
        found = found or [at for at, heading in enumerate(headings) if target in map(form, heading.aliases)]
        if len(found) == 1:
            return found[0]
        if found:
            places = " and ".join(f'{at + 1} ("{headings[at].name}")' for at in found[:4])
            raise Refused(f'"{wanted}" fits columns {places}. Give the full name or the position in {setting}.')
    names = [heading.name for heading in headings if heading.name]
    if not names:
        raise Refused(f'no header row names "{wanted}". Give its position, or header_line, for {setting}.')
    raise Refused(f'there is no column "{wanted}". {suggest(wanted, names)} Correct the file or {setting}.')
