"""One number in any spelling: decimal commas, grouped thousands, a trailing minus, a unit after it."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from ...schemas.units import Unit, find_unit
from .tidying import tidy

_PARTS = re.compile(
    r"(?P<sign>[+-]?) *(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?[.,]?)(?:[eEdD](?P<exponent>[+-]?\d+))?"
    r"(?P<trailing_minus>-?) *(?P<suffix>.*)",
    re.ASCII | re.DOTALL,
)
# Thousands as in 1,234,567, or as India groups them: 12,34,567.
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([.,' ])\d{3})(?:\1\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3}")
AMBIGUOUS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is a little over one, or over a thousand.


class Number(NamedTuple):
    value: float
    unit: Unit | None = None


def number(text: str, decimal: str = ".") -> Number | None:
    """The cell's value, and the unit written after it. `decimal` settles only what the cell leaves open."""
    text = tidy(text)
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
    """The cell's value, or `default` where it holds no number."""
    found = number(text, decimal)
    return found.value if found else default


def decimal_mark(text: str) -> str | None:
    """The decimal mark that this cell proves. `1,234` proves none."""
    match = _PARTS.fullmatch(tidy(text))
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
    """The decimal mark that most of the cells prove, if any does."""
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
    """Whether the cell, like `1,234`, is a number whose size depends on the decimal mark."""
    match = _PARTS.fullmatch(tidy(text))
    return match is not None and _may_group_thousands(match)


def _may_group_thousands(parts: re.Match[str]) -> bool:
    return parts["exponent"] is None and AMBIGUOUS.fullmatch(parts["digits"]) is not None


def _plain_digits(digits: str, mark: str | None) -> str | None:
    """`1.234,5` as `1234.5`. None where the digits make no number with this decimal mark."""
    whole = digits
    fraction = ""
    if mark is not None:
        whole, _, fraction = digits.partition(mark)
    if _GROUPED.fullmatch(whole):
        whole = re.sub(r"\D", "", whole)
    return f"{whole}.{fraction}" if (whole + fraction).isdigit() else None
