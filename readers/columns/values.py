"""A column of text as numbers. Polars reads the plain cells, and `cells.number` each distinct other one."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import polars as pl

from ...schemas.errors import Refused
from ...schemas.units import Unit
from ..cells.missing_values import is_missing
from ..cells.numbers import AMBIGUOUS, is_ambiguous, number, prevailing_mark
from ..cells.tidying import tidy

_TRUTH: dict[str, float] = dict.fromkeys(
    ("true", "yes", "y", "wahr", "ja", "verdadero", "si", "sí", "vrai", "oui", "x"), 1.0
)
_TRUTH |= dict.fromkeys(("false", "no", "n", "falsch", "nein", "falso", "faux", "non"), 0.0)


@dataclass
class Numbers:
    values: pl.Series
    unreadable: pl.Series | None = None  # A mask, where there are any.
    units: set[Unit] = field(default_factory=set)  # Written in the cells, as in "25.4 °C".


def read_numbers(
    cells: pl.Series,
    file_mark: str | None,
    stated_mark: str | None = None,
    missing: Sequence[str | float] = (),
    truth: bool = False,
) -> Numbers:
    if cells.dtype == pl.Float64:
        return Numbers(cells)
    cells = cells.str.strip_chars()
    has_comma, has_point = (cells.str.contains(mark, literal=True) for mark in ",.")
    if has_comma.any() or file_mark == ",":
        proof = cells.filter(has_comma | has_point).unique(maintain_order=True).head(500)
        mark = stated_mark or prevailing_mark(proof) or file_mark
    else:
        mark = stated_mark or "."
        if not (stated_mark or file_mark) and has_point.any():
            _check_no_thousands(cells.filter(has_point), cells.filter(~has_point))
    plain = cells.set(has_point.fill_null(False), None).str.replace(",", ".") if mark == "," else cells
    values = plain.cast(pl.Float64, strict=False)
    odd = values.is_null() & (cells != "").fill_null(False)
    if not odd.any():
        return Numbers(values)
    absent = {tidy(word).casefold() for word in missing if isinstance(word, str)}
    found, unreadable, units = {}, [], set()
    for text in cells.filter(odd).unique(maintain_order=True):
        word = tidy(text).casefold()
        if mark is None and "," in text and is_ambiguous(text):
            raise _ambiguous(text)
        if word in absent or is_missing(text):
            continue
        if parsed := (_TRUTH[word], None) if truth and word in _TRUTH else number(text, mark or "."):
            found[text] = parsed[0]
            units.add(parsed[1])
        else:
            unreadable.append(text)
    if found:
        values = values.fill_null(cells.replace_strict(found, default=None, return_dtype=pl.Float64))
    return Numbers(values, cells.is_in(unreadable).fill_null(False) if unreadable else None, units - {None})


def _check_no_thousands(dotted: pl.Series, whole: pl.Series) -> None:
    """1.012 among numbers like 980 may be 1,012."""
    if dotted.str.contains(rf"^-?{AMBIGUOUS.pattern}$").all() and whole.str.contains(r"^\d{3}$").any():
        raise _ambiguous(dotted[0])


def _ambiguous(text: str) -> Refused:
    return Refused(
        f'the mark in "{text}" can be a decimal mark or a thousands separator. '
        'Set decimal = "," or decimal = "." in the source.'
    )
