"""Units that are written in a column's cells, as in `25.4 °C`. One odd cell never sets the column's unit."""

from collections import Counter
from typing import NamedTuple

import polars as pl

from ...schemas.diagnostics import error
from ...schemas.units import Unit, convert, find_unit
from ..tables.rows import Reject

_ODD_SHARE = 0.1  # A unit on no more than this share of the cells, or on only one, is not the column's.


class ExpectedUnit(NamedTuple):
    """The unit that the settings give a column."""

    unit: Unit | None = None
    converts: bool = False  # Cells that state another of its kind, as 1.01 kW/m² among W/m², are converted.


class SettledColumn(NamedTuple):
    values: pl.Series
    units: set[Unit]  # Those that the cells state for the column.
    rejects: list[Reject]


def settle_units(cells: pl.DataFrame, expected: ExpectedUnit | None, label: str) -> SettledColumn:
    """Convert or reject the cells in another unit. `cells` has `line`, `value`, and the name of each cell's `unit`.

    With no settings, the unit of most cells is expected.
    """
    names, values = cells["unit"], cells["value"]
    counts = Counter({unit: count for name, count in names.value_counts().rows() if name and (unit := find_unit(name))})
    bare = values.filter(names.is_null()).drop_nulls()
    if expected is None:
        usual = next((unit for unit, count in counts.items() if 2 * count > values.count()), None)
        expected = ExpectedUnit(usual, converts=usual is not None and usual.kind != "temperature")
    stated, rejects = set(), []
    for unit, count in counts.items():
        is_in_unit = (names == unit.name).fill_null(False)
        is_lone = count == counts.total() == len(bare) == 1
        is_odd = unit != expected.unit and (is_lone or _is_odd(unit, count, values.count(), expected.unit))
        if is_odd and _marks_the_column(cells, unit, expected.unit, bare):
            is_odd = False
        own, wanted = values.filter(is_in_unit), expected.unit
        if wanted and unit != wanted and expected.converts and convert(0, unit, wanted) is not None:
            # Bare numbers beside these cells may be in either unit.
            is_clear = bare.is_empty() or wanted in counts or wanted.kind == "share"
            if is_clear or (is_odd and _fits_better_converted(own[0], unit, wanted, bare)):
                converted = {value: convert(value, unit, wanted) for value in own.unique()}
                values = values.clone().scatter(is_in_unit.arg_true(), own.replace_strict(converted))
                stated.add(wanted)
                continue
        if is_odd:
            reason = error("cell_in_other_unit", cell_unit=unit.name)
            for line, value in cells.filter(is_in_unit).select("line", "value").rows():
                rejects.append(Reject(line, reason, f"{value:.10g} {unit.name}", label))
            values = values.set(is_in_unit, None)
        else:
            stated.add(unit)
    return SettledColumn(values, stated, rejects)


def _is_odd(unit: Unit, count: int, numbers: int, expected: Unit | None) -> bool:
    if 2 * count >= numbers:
        return False
    is_flag = expected is not None and unit.kind != expected.kind  # Such as the L in "0.02 L", for low.
    return is_flag or count <= max(1, _ODD_SHARE * numbers)


def _marks_the_column(cells: pl.DataFrame, unit: Unit, expected: Unit | None, bare: pl.Series) -> bool:
    """Return whether the unit was typed only at the top, and the bare numbers below go on in it: 77 °F, 78, 79."""
    _, value, name = cells.drop_nulls("value").row(0)
    if name != unit.name or expected is None or unit.kind != expected.kind or bare.is_empty():
        return False
    return not _fits_better_converted(value, unit, expected, bare.head(3))


def _fits_better_converted(value: float, unit: Unit, wanted: Unit, bare: pl.Series) -> bool:
    converted, usual = convert(value, unit, wanted), bare.sort()[len(bare) // 2]
    return converted is not None and abs(converted - usual) < abs(value - usual)
