"""Check the unit in the settings against the one that a file states, and against the column's values."""

import math

import polars as pl

from ...schemas.channels import CHANNELS
from ...schemas.diagnostics import Diagnostic, error, info
from ...schemas.sources import Input
from ...schemas.units import TOTAL_OF, Unit, find_unit, units_of
from ...utils.errors import Refused
from ..cells.kinds import WORDS
from ..tables.rows import Reject
from ..tables.table import Table
from .body import Body

# Dead and open sensors read far outside these, so they tell a wrong unit from a broken wire.
_ORDINARY = {"temperature": (-30, 130), "irradiance": (-20, 1500), "pressure": (6e4, 11e4)}


def unit_column(table: Table, position: int) -> int | None:
    """Return the column that gives another's unit row by row. Hand meters write one after the values."""
    for other in range(position + 1, len(table.headings)):
        if table.kinds[other] == WORDS:
            cells = table.sample(other)[:10]
            units = [cell for cell in cells if find_unit(cell)]
            if 2 * len(units) > len(cells):
                return other
    return None


def keep_usual_unit(body: Body, table: Table, position: int, unit_position: int, declared: Unit | None) -> Unit | None:
    """Return the declared unit if any row has it, else the commonest, and reject the values in any other."""
    cells = body.rows[f"unit{unit_position}"].str.strip_chars()
    counts = cells.filter(body.rows[f"value{position}"].is_not_null()).drop_nulls().value_counts(sort=True)
    units = {text: unit for text, _ in counts.rows() if (unit := find_unit(text))}
    if not units:
        return None
    most_frequent = next(iter(units.values()))
    usual = declared if declared and declared in units.values() else most_frequent
    if unit_position != position + 1 and (declared is None or usual.kind != declared.kind):
        return None  # The unit belongs to another column.
    other = cells.is_in([text for text, unit in units.items() if unit != usual]).fill_null(False)
    for line, value, text in body.rows.filter(other).select("line", f"value{position}", f"unit{unit_position}").rows():
        reason = error("row_in_other_unit", row_unit=text.strip(), usual_unit=usual.name)
        body.rejects.append(Reject(line, reason, str(value), table.label(position)))
    body.rows = body.rows.with_columns(body.rows[f"value{position}"].set(other, None))
    return usual


def check_stated_unit(label: str, stated: Unit, channel: str, given: Input, settings: str) -> None:
    """Refuse a column whose unit in the file contradicts that in the settings."""
    declared = given.declared
    if declared is None or given.ignore_file_unit:
        return
    if declared.kind == "temperature" and stated.name in ("deg", "L"):  # Degrees, and left.
        return
    if stated.kind == declared.kind:
        if _converts_alike(stated, channel, given):
            return
        remedy = info("set_unit", unit=stated.name)
    elif given.scale != 1 or given.calibrations:
        return  # A raw signal with its calibration.
    elif stated.kind == TOTAL_OF.get(declared.kind):
        remedy = info("set_counter", unit=stated.name)
    else:
        remedy = info("choose_column_or_scale")
    raise Refused(
        error(
            "unit_differs",
            column=label,
            file_unit=stated.name,
            unit=given.unit,
            remedy=remedy,
            channel=channel,
            settings_file=settings,
        )
    )


def _converts_alike(stated: Unit, channel: str, given: Input) -> bool:
    """Return whether the two units are the same, or the user converts between them with scale and offset."""
    file_factor, file_zero = CHANNELS[channel].conversion(stated)
    factor, zero = CHANNELS[channel].conversion(given.declared)
    if file_factor == factor and file_zero == zero:
        return True
    rounding = 0 if given.scale == 1 else 0.05  # A typed scale may be rounded. With none, atm would pass for bar.
    same_scale = math.isclose(given.scale * factor, file_factor, rel_tol=rounding)
    return same_scale and abs(given.offset * factor + zero - file_zero) < 5


def wrong_unit_reason(values: pl.Series, label: str, channel: str, given: Input, settings: str) -> Diagnostic | None:
    """Return why to refuse values that are mostly impossible, if another unit would make them ordinary."""
    quantity = CHANNELS[channel].kind
    if quantity is None:
        return None
    values = values.drop_nulls() * given.scale + given.offset
    is_stuck = values.n_unique() == 1 and len(values) > 5
    if is_stuck and quantity != "temperature":
        return None
    if quantity.endswith("flow") and not (values > 0).any():
        return None  # A meter at rest, or mounted backwards.
    fitting = [
        unit.name for unit in units_of(quantity) if unit != given.declared and _look_ordinary(values, unit, channel)
    ]
    if not fitting:
        return None
    return error(
        "values_fit_other_unit",
        column=label,
        median=values.median(),
        channel=channel,
        unit=given.unit,
        fitting_units=fitting[:3],
        settings_file=settings,
    )


def _look_ordinary(values: pl.Series, unit: Unit, channel: str) -> bool:
    possible = CHANNELS[channel]
    low, high = _ORDINARY.get(channel if unit.kind == "pressure" else unit.kind, (possible.low, possible.high))
    factor, zero = possible.conversion(unit)
    ordinary = (values * factor + zero).is_between(max(low, possible.low), min(high, possible.high))
    return ordinary.sum() >= 0.9 * len(values)
