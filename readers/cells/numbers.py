"""One number in any spelling, and the words and numbers that loggers write for a missing value."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from ...schemas.units import Unit, find_unit
from .normalize import normalize_cell

_PARTS = re.compile(
    r"(?P<sign>[+-]?) *(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?[.,]?)(?:[eEdD](?P<exponent>[+-]?\d+))?"
    r"(?P<trailing_minus>-?) *(?P<suffix>.*)",
    re.ASCII | re.DOTALL,
)
# Thousands as in 1,234,567, or as India groups them: 12,34,567.
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([.,' ])\d{3})(?:\1\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3}")
AMBIGUOUS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is a little over one, or over a thousand.
_NEGATIVE_SENTINELS = (-999, -999.9, -999.99, -6999, -7999, -9999, -9999.9, -9999.99, -99999, -999999, -32768)
_POSITIVE_SENTINELS = (6999, 7999, 9999, 9999.9, 9999.99, 99999, 999999)
SENTINELS = _NEGATIVE_SENTINELS + _POSITIVE_SENTINELS
POWER_ON = {"degC": 85, "degF": 185}  # What a DS18B20 holds until it has measured.
# Marks that stand for the cell above.
DITTOS = (
    '"',
    "''",
    '-"-',
    '- " -',
    "”",
    "“",
    "„",
    "″",
    "〃",
    "-„-",
    "-//-",
    "-||-",
    "ditto",
    "Ditto",
    "do.",
    "idem",
    "同上",
)
OVERLOAD = 9e36  # Multimeters write ±9.9E+37 for an open input.

_MISSING = re.compile(
    r"[-–—−_.?*+#/ ]*|[+-]?(nan|inf|infinity|o\.?l|over|under|overload|overflow|overrange|ovl|ovld|open)"
    r"|n/?a|n\.a\.?|n\.?d\.?|null|none|nil|nat|burnout|err|error|off|missing|no data|unavailable|unknown|\\n|<na>"
    r"|#[^\W\d][\w/.¡¿ ]*[!?]?|#[¡¿].*|err:\d+",
    re.IGNORECASE,
)


class Number(NamedTuple):
    value: float
    unit: Unit | None = None


def number(text: str, decimal: str = ".") -> Number | None:
    """Return the cell's value, and the unit written after it. `decimal` decides only what the cell leaves open."""
    text = normalize_cell(text)
    if text.startswith("(") and text.endswith(")"):  # A spreadsheet's accounting format.
        text = "-" + text[1:-1]
    match = _PARTS.fullmatch(text)
    if not match:
        return None
    sign, digits, exponent, trailing_minus, suffix = match.groups()
    unit = find_unit(suffix) if suffix else None
    if (suffix and unit is None) or (sign and trailing_minus):
        return None
    mark = decimal_mark(text)
    if mark is None and AMBIGUOUS.fullmatch(digits):
        mark = decimal
    plain = _plain_digits(digits, mark)
    if plain is None:
        return None
    return Number(float(f"{sign or trailing_minus}{plain}e{exponent or 0}"), unit)


def number_or(default: float, text: str, decimal: str = ".") -> float:
    """Return the cell's value, or `default` where it holds no number."""
    parsed = number(text, decimal)
    return parsed.value if parsed else default


def decimal_mark(text: str) -> str | None:
    """Return the decimal mark that this cell proves. `1,234` proves none."""
    match = _PARTS.fullmatch(normalize_cell(text))
    if not match or (match["suffix"] and not find_unit(match["suffix"])):
        return None
    digits = match["digits"]
    last = max(digits.rfind("."), digits.rfind(","))
    if last < 0:
        return None
    mark = digits[last]
    if digits.count(mark) > 1 or _may_group_thousands(match) or _plain_digits(digits, mark) is None:
        return None
    return mark


def prevailing_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark that most of the cells prove, if any does."""
    marked = [cell for cell in cells if "," in cell or "." in cell]
    text = "".join(marked)
    if "," not in text or ("." not in text and text.isascii()):  # With no rival, the first proof is enough.
        return ("," if "," in text else ".") if any(map(decimal_mark, marked)) else None
    marks = [decimal_mark(cell) for cell in marked]
    commas = marks.count(",")
    points = marks.count(".")
    if commas == points:
        return None
    return "," if commas > points else "."


def is_ambiguous(text: str) -> bool:
    """Return whether the cell, like `1,234`, is a number whose size depends on the decimal mark."""
    match = _PARTS.fullmatch(normalize_cell(text))
    return match is not None and _may_group_thousands(match)


def _may_group_thousands(parts: re.Match[str]) -> bool:
    return parts["exponent"] is None and AMBIGUOUS.fullmatch(parts["digits"]) is not None


def _plain_digits(digits: str, mark: str | None) -> str | None:
    """Rewrite `1.234,5` as `1234.5`, or return None if the digits make no number with this decimal mark."""
    whole = digits
    fraction = ""
    if mark is not None:
        whole, _, fraction = digits.partition(mark)
    if _GROUPED.fullmatch(whole):
        whole = re.sub(r"\D", "", whole)
    return f"{whole}.{fraction}" if (whole + fraction).isdigit() else None


def is_garbled_number(text: str) -> bool:
    """Return whether a cell that is no number is at least half digits, as `2#.5` is and a remark is not."""
    characters = re.sub(r"[\s.,:/-]", "", text)
    return 2 * sum(map(str.isdigit, characters)) >= len(characters) > 0


def is_missing(text: str) -> bool:
    return _MISSING.fullmatch(normalize_cell(text)) is not None
