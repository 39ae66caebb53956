"""What one cell's text means: a number in any spelling, a missing value, a time, or words."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from ...schemas.units import Unit, find_unit
from .dates import stamp_kind

# Kinds of cell. A stamp is DATE, CLOCK or both (STAMP).
NUMBER, BLANK, WORDS, DATE, CLOCK, STAMP = "n", "-", "w", "d", "c", "s"
TIMES = (DATE, CLOCK, STAMP)

SENTINELS = (-999, -999.9, -999.99, -6999, -7999, -9999, -9999.9, -9999.99, -99999, -999999, -32768)
SENTINELS += (6999, 7999, 9999, 9999.9, 9999.99, 99999, 999999)
OVERLOAD = 9e36  # Multimeters write ±9.9E+37 for an open input.

_MISSING = re.compile(
    r"[-–—−_.?*+#/ ]*|[+-]?(nan|inf|infinity|o\.?l|over|under|overload|overflow|overrange|ovl|ovld|open)"
    r"|n/?a|n\.a\.?|n\.?d\.?|null|none|nil|nat|burnout|err|error|off|missing|no data|\\n|<na>"
    r"|#[^\W\d][\w/.¡¿ ]*[!?]?|#[¡¿].*|err:\d+",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_PARTS = re.compile(r"([+-]?) *([.,]?\d(?:[\d.,' ]*\d)?[.,]?)(?:[eEdD]([+-]?\d+))?(-?) *(.*)", re.ASCII | re.S)
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([.,' ])\d{3})(?:\1\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3}")
AMBIGUOUS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GLYPHS = str.maketrans(
    {**dict(zip("۰۱۲۳۴۵۶۷۸۹٠١٢٣٤٥٦٧٨٩", "0123456789" * 2, strict=True)), "−": "-", "–": "-", "’": "'"}
    | {"٫": ".", "٬": "'", "،": ","}
    | dict.fromkeys("\u200b\u200e\u200f\u202a\u202b\u202c\u061c\ufeff")
)


def tidy(text: str) -> str:
    """The cell with ASCII digits, signs and spaces, and without a spreadsheet's guards (`'1`, `="1"`)."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.replace("º", "°")).translate(_GLYPHS)
    text = text.strip()
    if text[:1] in ("'", '"', "="):
        text = text.removeprefix("=").strip("'\" ")
    return text


def is_missing(text: str) -> bool:
    return _MISSING.fullmatch(tidy(text)) is not None


def decimal_mark(text: str) -> str | None:
    """The decimal mark that this cell proves. `1,234` proves none."""
    match = _PARTS.fullmatch(tidy(text))
    if not match or (match[5] and not find_unit(match[5])):
        return None
    digits = match[2]
    last = max(digits.rfind("."), digits.rfind(","))
    if last < 0 or digits.count(digits[last]) > 1 or (AMBIGUOUS.fullmatch(digits) and match[3] is None):
        return None
    return digits[last] if _value(digits, digits[last]) is not None else None


def prevailing_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that most of the cells prove, if any does."""
    marked = [cell for cell in cells if "," in cell or "." in cell]
    if not any("," in cell for cell in marked):
        return next(filter(None, map(decimal_mark, marked)), None)
    marks = [decimal_mark(cell) for cell in marked]
    commas, points = marks.count(","), marks.count(".")
    return None if commas == points else "," if commas > points else "."


def is_ambiguous(text: str) -> bool:
    """Whether the cell, like `1,234`, is a number whose size depends on the decimal mark."""
    match = _PARTS.fullmatch(tidy(text))
    return bool(match and match[3] is None and AMBIGUOUS.fullmatch(match[2]))


def number(text: str, decimal: str = ".") -> tuple[float, Unit | None] | None:
    """The cell's value, and the unit written after it. `decimal` settles only what the cell leaves open."""
    text = tidy(text)
    if text[:1] == "(" and text[-1:] == ")":  # A spreadsheet's accounting format.
        text = "-" + text[1:-1]
    match = _PARTS.fullmatch(text)
    if not match:
        return None
    sign, digits, exponent, trailing_minus, suffix = match.groups()
    unit = find_unit(suffix) if suffix else None
    plain = _value(digits, decimal_mark(text) or (decimal if AMBIGUOUS.fullmatch(digits) else "\0"))
    if plain is None or (suffix and unit is None) or (sign and trailing_minus):
        return None
    return float(f"{sign or trailing_minus}{plain}e{exponent or 0}"), unit


def _value(digits: str, mark: str) -> str | None:
    whole, _, fraction = digits.partition(mark)
    if _GROUPED.fullmatch(whole):
        whole = re.sub(r"\D", "", whole)
    return f"{whole}.{fraction}" if (whole + fraction).isdigit() else None


@lru_cache(maxsize=20_000)
def kind(text: str) -> str:
    if _PLAIN.fullmatch(text):
        return NUMBER
    if len(text) > 64:
        return WORDS
    if is_missing(text):
        return BLANK
    return stamp_kind(tidy(text)) or (NUMBER if number(text) else WORDS)
