"""A column of text as numbers. Polars reads the plain cells, and `cells.numbers` each distinct other one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from ...schemas.diagnostics import error
from ...utils.errors import Refused
from ..cells.normalize import normalize_cell
from ..cells.numbers import AMBIGUOUS, DITTOS, Number, is_ambiguous, is_missing, number, prevailing_mark
from ..cells.vocabulary import means_only, words_of


class ParseOptions(NamedTuple):
    """What the settings say of a column's cells."""

    decimal: str | None = None
    missing: Sequence[str | float] = ()
    is_switch: bool = False  # On and off may stand for 1 and 0.
    is_held: bool = False  # A blank cell means "as before", so a word for a missing value must not become one.


@dataclass
class ColumnValues:
    values: pl.Series
    unreadable: pl.Series | None = None  # A mask, where there are any.
    units: pl.Series | None = None  # The name of each cell's unit, where any is written as in "25.4 °C".
    missing_mark: str | None = None  # The first word, such as "OL", by which the logger marks a missing reading.


def read_numbers(cells: pl.Series, file_mark: str | None, options: ParseOptions = ParseOptions()) -> ColumnValues:  # noqa: B008
    """Read a column as numbers. The decimal mark is the stated one, else that of the column, else the file's."""
    if cells.dtype == pl.Float64:
        return ColumnValues(cells)
    if ((options.decimal or file_mark) == "." and not options.is_held) or not cells.count():
        values = cells.cast(pl.Float64, strict=False)
        if values.null_count() == cells.null_count():  # All are plain numbers.
            return ColumnValues(values)
    cells = cells.str.strip_chars()
    mark = options.decimal or _column_mark(cells, file_mark)
    values = _plain_numbers(cells, mark)
    if options.is_held:
        values = values.fill_nan(None)
    odd = values.is_null() & (cells != "").fill_null(False)
    if not odd.any():
        return ColumnValues(values)

    absent = {normalize_cell(word).casefold() for word in options.missing if isinstance(word, str)}
    is_switch = options.is_switch and values.drop_nulls().is_in([0.0, 1.0]).all()  # Among numbers, "off" is no reading.
    stops = options.is_switch and options.is_held  # Or else "off" would leave the flow as it was.
    numbers: dict[str, Number] = {}
    unreadable, missing_mark = [], None
    for text in cells.filter(odd).unique(maintain_order=True):
        if mark is None and "," in text and is_ambiguous(text):
            raise _ambiguous(text)
        if normalize_cell(text).casefold() in absent:
            continue
        if (is_switch or stops) and (state := switch_position(text)) is not None and (is_switch or not state):
            numbers[text] = Number(state)
        elif is_missing(text) and not (options.is_held or text in DITTOS or text in ("'", "=")):
            missing_mark = missing_mark or text
        elif parsed := number(text, mark or "."):
            numbers[text] = parsed
        else:
            unreadable.append(text)
    if numbers:
        value_of = {text: parsed.value for text, parsed in numbers.items()}
        values = values.fill_null(cells.replace_strict(value_of, default=None, return_dtype=pl.Float64))
    mask = cells.is_in(unreadable).fill_null(False) if unreadable else None
    unit_of = {text: parsed.unit.name for text, parsed in numbers.items() if parsed.unit}
    return ColumnValues(values, mask, cells.replace_strict(unit_of, default=None) if unit_of else None, missing_mark)


def switch_position(text: str) -> float | None:
    words = words_of(normalize_cell(text))
    if means_only(words, "on"):
        return 1.0
    return 0.0 if means_only(words, "off") else None


def _column_mark(cells: pl.Series, file_mark: str | None) -> str | None:
    if file_mark == "," or cells.str.contains(",", literal=True).any():
        marked = cells.str.contains(",", literal=True) | cells.str.contains(".", literal=True)
        return prevailing_mark(cells.filter(marked).unique(maintain_order=True).head(500)) or file_mark
    if not file_mark:
        _check_no_thousands(cells)
    return "."


def _plain_numbers(cells: pl.Series, mark: str | None) -> pl.Series:
    if mark == ",":  # A point may then group thousands, which polars would misread.
        has_point = cells.str.contains(".", literal=True).fill_null(False)
        cells = cells.set(has_point, None).str.replace(",", ".")
    return cells.cast(pl.Float64, strict=False)


def _check_no_thousands(cells: pl.Series) -> None:
    """Refuse a number such as 1.012 among those like 980, since it may be 1,012."""
    has_point = cells.str.contains(".", literal=True)
    if not has_point.any():
        return
    dotted = cells.filter(has_point)
    whole = cells.filter(~has_point)
    if dotted.str.contains(rf"^-?{AMBIGUOUS.pattern}$").all() and whole.str.contains(r"^\d{3}$").any():
        raise _ambiguous(dotted[0])


def _ambiguous(text: str) -> Refused:
    return Refused(error("ambiguous_decimal_mark", text=text))
