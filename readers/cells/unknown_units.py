"""Text that states a unit in a way that sunrig cannot convert, as against a label such as `(inlet)` or `(CMP11)`."""

import re
from functools import lru_cache
from itertools import pairwise

from ...schemas.units import Unit, find_unit, times_power_of_ten
from .headings import BRACKETS, lone_unit
from .vocabulary import has_meaning, strip_meanings, words_of

# Anything per time, per area or per volume. A number before it makes it a label, as in "Tout (2 L/min)".
_QUOTIENT = re.compile(
    r"(?:[^\W\d][\w.^]* ?){1,3}(?:/|\bper\b) ?\(?"
    r"(?:(?-i:[shd])|secs?|seconds?|min\w*|hrs?|hours?|days?|weeks?|fortnights?|months?|years?|yr|[ck]?m\^?[23²³]k?|(?:ft|in)\^?[23²³]|sq\w*)(?![a-z]).*"
    r"|(?:kg|lbs?|gal|ml|m\^?[3³]|k?wh|[km]j) ?/.+"
    r"|[^\W\d]\S*[ .·].*(?:s|h|min|m)\^?[-−⁻][12¹²]",
    re.IGNORECASE,
)
_WORD = re.compile(
    r"(?:°|º|deg\.? ?)[^\W\d]{1,2}|rankine|r[eé]aumur|[mµμ] ?(?:°|deg) ?[cf]|milli\w+|mk|beaufort|bft|‰|ppm"
    r"|[µμu][vaw]|[kmg]?ohms?|kω|amps?|mw|counts?|pulses?|imp|adc|lsb|bits?|digits?|rpm"
    r"|langleys?|ly|suns|klu?x|ppfd|btu|k?cal(?:orie)?s|kcal|joules?|tonnes?|ft[3³]|oz|grams?|psig|barg"
    r"|(?:tenth|hundredth)s?\b.*|(?-i:[dc]K)|% ?(?:of )?(?:fs|full.scale|range|span)"
    r"|cfs|s?cfh|cusecs?|cumecs?|mgd|gpd|lpd|bpd|ccm|pph|(?:i|uk ?|imp\w*\.? ?)gp[mh]",
    re.IGNORECASE,
)
# As in "°C x10", "m × 10³" or "W/m² /10". The values may have been multiplied by it, or may still have to be.
_MULTIPLIER = re.compile(
    r"(?:(?:×|(?<![\w*])[x*]|(?<=[CF%s2²])[x*]|(?<=[CF%²] )/|(?<=[CF%²])/) ?|(?=10(?:\^|[⁻²³⁴⁵⁶]))(?<![\w.]))"
    r"(?:10(?:\^|\*\*)?[-−⁻]?(?P<exponent>[1-6¹²³⁴⁵⁶])|1e[-+]?0?(?P<after_e>\d)|1(?P<zeros>0{1,6}))(?![\d.,])"
)
_FRACTION_OF_UNIT = re.compile(r"(?:0[.,](0*)1|1/1(0*)0|(1000)) ?(\D.*)")
_BETWEEN_WORDS = re.compile(r"[\s_,;]+")
_NO_UNIT = re.compile(r"(?i)[\W\d_]*|n/?a|none|unitless|units?|custom|arb\w*|smp|tot|ts|rn|inst\w*|float|double|.*\d.*")
_ALSO_WORDS = ("bar", "atm", "rad", "fraction")
_NAMES = (
    *("temperature", "flow", "light", "sun", "wind", "inlet", "outlet", "ambient", "air", "plate", "cover", "tank"),
    *("collector", "fluid", "neutral", "statistic", "total", "horizontal", "tilted", "other_equipment"),
)


@lru_cache(maxsize=4096)
def unknown_unit_in(heading: str) -> str | None:
    """Return the part of a heading that has the form of a unit, but is none that sunrig knows."""
    brackets = [(match[1] or match[2] or "").strip() for match in BRACKETS.finditer(heading)]
    if _MULTIPLIER.search(heading) and multiplied_unit(heading):
        return heading
    for text in brackets:
        if (_is_quotient(text) or _WORD.fullmatch(text)) and not lone_unit(text):
            return text
    words = _BETWEEN_WORDS.split(BRACKETS.sub("", heading).strip())[1:]
    return next(
        (text for text in words if (_is_quotient(text) or re.fullmatch(r"°\w+", text)) and not find_unit(text)), None
    )


def _is_quotient(text: str) -> bool:
    """Return whether a text has the form of a unit with a divisor. One known side is enough, as in `ton/saat`."""
    amount, _, divisor = (part.strip() for part in text.partition("/"))
    if _QUOTIENT.fullmatch(text):
        return True
    if not (amount[:1].isalpha() and divisor) or re.fullmatch("[A-Z]+", divisor):  # "N/S" and "H/L" are labels.
        return False
    units = find_unit(f"kg/{divisor}"), find_unit(f"{amount}/min") if len(divisor) > 2 else None
    return any(unit and unit.kind.endswith("flow") for unit in units)


@lru_cache(maxsize=4096)
def unit_before_label(heading: str) -> Unit | None:
    """Return a unit with a divisor after which a heading only says what is measured, as in `G (W/m² tilted)`."""
    for text in [*(match[1] or match[2] or "" for match in BRACKETS.finditer(heading)), BRACKETS.sub("", heading)]:
        words = re.split(r"[\s,;]+", text.strip())
        for place, word in enumerate(words):
            is_after_number = any(before[-1:].isdigit() for before in words[:place])
            unit = find_unit(word) if "/" in word and not is_after_number else None
            if unit and all(map(_is_label, words[place + 1 :])):
                return unit
    return None


def _is_label(word: str) -> bool:
    return bool(re.fullmatch(r"@?\d+°", word)) or (
        word.isalpha() and len(word) > 2 and not strip_meanings(words_of(word), *_NAMES)
    )


def multiplied_unit(text: str) -> tuple[Unit, int] | None:
    """Return the unit and the exponent, without its sign, of a text such as `Flow (kg/s) x 1000`."""
    factor = _MULTIPLIER.search(text)
    if factor is None:
        return None
    rest = f"{text[: factor.start()]} {text[factor.end() :]}"
    candidates = [match[1] or match[2] or "" for match in BRACKETS.finditer(rest)] + rest.split()[-1:]
    unit = next(filter(None, map(lone_unit, candidates)), None)
    digit = factor["exponent"] or factor["after_e"]
    exponent = int(digit.translate(str.maketrans("¹²³⁴⁵⁶", "123456"))) if digit else len(factor["zeros"])
    return (unit, exponent) if unit else None


def fraction_of_unit(text: str) -> Unit | None:
    """Return the unit in a heading such as `T (0.1 °C)`. In `Tout (0.01 kg/s)`, the same form is only a label."""
    for part in [text, *(match[1] or match[2] or "" for match in BRACKETS.finditer(text))]:
        match = _FRACTION_OF_UNIT.fullmatch(part.strip().removeprefix("in "))
        unit = find_unit(match[4]) if match else None
        if match and unit and match[3]:
            return times_power_of_ten(unit, 3) if unit.kind.endswith("flow") else None  # 1000 W/m² is a level.
        if match and unit:
            return times_power_of_ten(unit, -1 - len(match[1] or match[2] or ""))
    return None


@lru_cache(maxsize=4096)
def units_within(heading: str) -> tuple[Unit, ...]:
    """Return the units among the words of a heading such as `T (inlet, °F)` or `Flow_gpm_Avg`."""
    words = re.split(r"[\s_,;:()\[\]{}<>]+", heading)
    # A short word may be anything, and a unit after a number is that of the number.
    sure = [
        word for before, word in pairwise(words) if len(word) > 2 or "°" in word if not re.fullmatch(r"[\d.]+", before)
    ]
    return tuple(unit for word in sure if word.casefold() not in _ALSO_WORDS and (unit := find_unit(word)))


def unit_among_words(cell: str) -> Unit | None:
    """Return the unit of a label that also names a statistic, such as `avg °C`."""
    words = [word for word in cell.split() if not has_meaning(words_of(word), "statistic", "neutral")]
    return lone_unit(" ".join(words))


def unknown_unit_of_label(cell: str) -> str | None:
    """Return the text of a cell that stands where units do, unless it is a placeholder or says what is measured."""
    text = cell.strip("()[] ") if cell.count("(") < 2 and cell.lstrip().startswith(("(", "[")) else cell.strip()
    if unknown_unit_in(f"[{text}]"):
        return text
    is_no_unit = _NO_UNIT.fullmatch(text) or has_meaning(words_of(text), *_NAMES)
    return None if is_no_unit else text
