"""What the name of a file or sheet, such as "cone 0.1% 2 lpm", says about its run."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple, get_args

from ...data.fluids import PARTICLES
from ...schemas.collectors import Geometry
from ...schemas.units import Unit, find_unit, units_of
from ..cells.vocabulary import has_meaning, means_only, words_of

_LETTER, _BETWEEN = r"[^\W\d_]", r"[\W_]*"
_TAKEN = " | "  # Stands where a part was taken out, so that its neighbours do not join.
# File names often avoid the point: 0p3, 0_3 and 0-3 are all 0.3.
_NUMBER = r"0[_-]\d+|\d+(?:[.,p]\d+)?|(?<![\w.])\.\d+"
_UNIT_PIECE = re.compile(rf"[ _/.-]?(%|°|m3|{_LETTER}+)")
_SHARES = {
    **dict.fromkeys(("%", "pct", "percent", "pc"), "%"),
    **dict.fromkeys(("wt", "wt%", "%wt", "wtpct", "w%", "%w", "%ww", "mass%", "%mass", "gew%"), "wt%"),
    **dict.fromkeys(("vol", "vol%", "%vol", "volpct", "v%", "%v", "%vv"), "vol%"),
    "ppm": "ppm",
}
_OTHER_UNITS = {
    **{name: Unit(name, "length") for name in ("nm", "mm", "cm", "m")},
    **{"rpm": Unit("rpm", "speed"), "gl": Unit("g/L", "concentration"), "mgl": Unit("mg/L", "concentration")},
    # A file's name cannot hold a slash. 14th is no flow in t/h.
    **{
        unit.name.casefold().replace("/", ""): unit
        for unit in (*units_of("mass flow"), *units_of("volume flow"))
        if unit.name != "t/h" and not unit.per_area
    },
}
_PARTICLE_NAMES = {
    **{name.casefold(): name for name in (*PARTICLES, "ZnO", "MgO", "SiC", "CeO2", "ZrO2", "Fe2O3", "Cu", "Ag")},
    **{"swcnt": "SWCNT", "cnt": "MWCNT", "gnp": "graphene", "alumina": "Al2O3", "titania": "TiO2", "silica": "SiO2"},
}
_PARTICLE = re.compile(
    rf"(?:(?<!{_LETTER})|(?<=[a-z])(?=[A-Z]))(?i:({'|'.join(sorted(_PARTICLE_NAMES, key=len, reverse=True))})s?)"
    rf"(?!{_LETTER})"
)
_DAY, _MONTH, _YEAR = r"(?:[0-2]?\d|3[01])", r"(?:0?[1-9]|1[0-2])", r"(?:19|20)\d\d"
_MONTH_NAME = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?"
_DATES = [
    re.compile(rf"(?<!\d)(?<!\d[.,])(?:{pattern})(?!\d|[.,]\d)")
    for pattern in (
        rf"{_YEAR}([-_. ]){_MONTH}\1{_DAY}t\d\d[-_.:]?\d\d(?:[-_.:]?\d\d)?",
        rf"{_YEAR}([-_. ]){_MONTH}\1{_DAY}",
        rf"{_DAY}([-_. ]){_DAY}\1{_YEAR}",
        rf"{_YEAR}[01]\d[0-3]\d(?:[t_-]?\d{{6}})?",
        r"\d\d([-_.:])\d\d\1\d\d|\d\d?:\d\d",
        rf"{_DAY}(?:st|nd|rd|th)?[-_. ]?{_MONTH_NAME}(?!{_LETTER})(?:[-_. ]?{_YEAR})?",
        rf"(?<!{_LETTER}){_MONTH_NAME}[-_. ]?(?:{_DAY}(?:st|nd|rd|th)?(?:[-_., ]+{_YEAR})?|{_YEAR})",
    )
]
# Of two in one name, as in "water-EG" or "water, air gap", the later one is the fluid.
_FLUIDS = ("air", "water", "oil", "glycol", "propylene_glycol", "ethylene_glycol")


class Quantity(NamedTuple):
    value: float
    unit: Unit
    word_before: str


@dataclass
class NameParts:
    collector: str | None = None  # A name in lab.toml.
    geometry: str | None = None
    fluid: str | None = None
    particles: list[str] = field(default_factory=list)
    quantities: list[Quantity] = field(default_factory=list)
    words: list[str] = field(default_factory=list)  # All others, and numbers without a unit, in their order.

    def of_kind(self, *kinds: str) -> list[Quantity]:
        return [quantity for quantity in self.quantities if quantity.unit.kind in kinds]


def read_name(name: str, collectors: Collection[str]) -> NameParts:
    """Split a name into its parts. Dates, and counters such as "day 2", are left out."""
    parts = NameParts()
    text, parts.collector = _without_collector(_spaced(name), collectors)
    parts.particles = list(dict.fromkeys(_PARTICLE_NAMES[match.casefold()] for match in _PARTICLE.findall(text)))
    text = re.sub(r"(?i)h2o", " water ", _PARTICLE.sub(_TAKEN, text)).casefold()
    for pattern in _DATES:
        text = pattern.sub(lambda date: date[0] if _unit_at(date.string, date.end()) else _TAKEN, text)
    text = re.sub(rf"({_LETTER}+)[ _.#-]*\d+(?!\d|[.,p]\d)|\(\d+\)|#\d+|\d+(?:st|nd|rd|th)\b", _without_counter, text)
    text, parts.quantities = _without_quantities(text)
    for word in re.findall(rf"{_LETTER}+(?:=?\d+(?:[.,]\d+)?)?|\d+(?:[.,]\d+)?", text):
        _add_word(parts, word)
    return parts


def is_no_run(name: str) -> bool:
    """Tell whether a name is that of notes, a summary or the like."""
    return has_meaning(words_of(name), "no_run")


def _spaced(name: str) -> str:
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]{2})", " ", unicodedata.normalize("NFKC", name.replace("º", "°")))


def _without_collector(text: str, collectors: Collection[str]) -> tuple[str, str | None]:
    """Take out the longest name of a collector. The 2 of "plate 2 lpm" does not make it plate-2."""
    for name in sorted(collectors, key=len, reverse=True):
        pieces = re.findall(rf"{_LETTER}+|\d+", _spaced(name))
        if not pieces or name.isdecimal():
            continue
        ends_in_digit = pieces[-1].isdecimal()
        end = r"(?!\d|[.,]\d)" if ends_in_digit else rf"(?!{_LETTER})"
        for match in re.finditer(rf"(?i)(?<!{_LETTER}){_BETWEEN.join(pieces)}{end}", text):
            is_unit = find_unit(name) and re.search(r"\d[ °]*$", text[: match.start()])
            if not is_unit and not (ends_in_digit and _unit_at(text.casefold(), match.end())):
                return text[: match.start()] + _TAKEN + text[match.end() :], name
    return text, None


def _without_counter(match: re.Match[str]) -> str:
    is_counter = not match[1] or means_only(words_of(match[1]), "counter")
    return _TAKEN if is_counter and not (match[1] and _unit_at(match.string, match.end())) else match[0]


def _unit_at(text: str, start: int) -> tuple[Unit, int] | None:
    """Return the longest unit that begins at a place in the text, and the place where it ends."""
    pieces, end, longest = [], start, None
    while len(pieces) < 3 and (piece := _UNIT_PIECE.match(text, end)):
        pieces, end = [*pieces, piece[1]], piece.end()
        is_lone_letter = len(pieces) == 1 and piece[1].isalpha() and len(piece[1]) == 1 and piece[0][0] in "_.-"
        if (unit := _unit_of(pieces)) and not is_lone_letter:
            longest = unit, end
    return longest


def _unit_of(pieces: list[str]) -> Unit | None:
    joined = "".join(pieces)
    if joined in _SHARES:
        return Unit(_SHARES[joined], "share")
    spellings = (joined, joined.replace("per", ""), "/".join(pieces))
    unit = next(filter(None, (_OTHER_UNITS.get(text) or find_unit(text) for text in spellings)), None)
    return None if unit is None or unit.name == "d" or joined in ("of", "ma") else unit


def _without_quantities(text: str) -> tuple[str, list[Quantity]]:
    quantities, kept, done = [], "", 0
    # One digit before an underscore is the whole part of a number, as in water_1_5lpm, unless it opens the name.
    numbers = re.compile(rf"(?<=[ _-])\d_\d\d?(?![\d.,_]|p\d)|{_NUMBER}")
    position = 0
    while number := numbers.search(text, position):
        if not (unit_and_end := _unit_at(text, number.end())):
            position = number.start() + len(re.split("[_-]", number[0])[0])
            continue
        before, (unit, position) = text[done : number.start()], unit_and_end
        value = float(re.sub(r"\D", ".", number[0]))
        is_negative = unit.kind == "temperature" and re.search(r"(^|[ _])-$", text[: number.start()])
        word = re.search(rf"({_LETTER}+)[ _=-]*$", before)
        quantities.append(Quantity(-value if is_negative else value, unit, word[1] if word else ""))
        kept, done = kept + before + _TAKEN, position
    return kept + text[done:], quantities


def _add_word(parts: NameParts, word: str) -> None:
    letters = re.sub(r"[\d.,=]", "", word)
    plain = words_of(letters)
    geometry = next((name for name in get_args(Geometry) if name != "other" and means_only(plain, f"is_{name}")), None)
    fluid = next((name for name in _FLUIDS if means_only(plain, f"is_{name}")), None)
    if geometry and letters == word and not parts.collector and parts.geometry in (None, geometry):
        parts.geometry = geometry
    elif fluid:
        parts.fluid = max(fluid, parts.fluid or fluid, key=_FLUIDS.index)
        if letters != word and "glycol" in fluid:  # EG30
            share = float(re.sub(rf"{_LETTER}|=", "", word).replace(",", "."))
            parts.quantities.append(Quantity(share, Unit("%", "share"), letters))
    elif not means_only(plain, "filler") and not (letters == word and means_only(plain, "counter")):
        parts.words.append(word)
