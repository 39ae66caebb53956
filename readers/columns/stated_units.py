"""The unit that a file states for a column, held against the settings."""

import math

from ...schemas.channels import CHANNELS
from ...schemas.diagnostics import error, info
from ...schemas.sources import Input
from ...schemas.units import TOTAL_OF, Unit, find_unit
from ...utils.errors import Refused
from ..cells.kinds import WORDS
from ..tables.rows import Fault
from ..tables.table import Table
from .body import Body


def unit_column(table: Table, at: int) -> int | None:
    """The column that gives, row by row, the unit of column `at`: hand meters write one after the values."""
    for other in range(at + 1, len(table.headings)):
        if table.kinds[other] == WORDS:
            cells = table.sample(other)[:10]
            units = [cell for cell in cells if find_unit(cell)]
            if 2 * len(units) > len(cells):
                return other
    return None


def keep_usual_unit(body: Body, table: Table, at: int, unit_at: int, declared: Unit | None) -> Unit | None:
    """The declared unit if any row has it, else that on most rows. Values on rows with another are set aside."""
    cells = body.rows[f"unit{unit_at}"].str.strip_chars()
    counts = cells.filter(body.rows[f"value{at}"].is_not_null()).drop_nulls().value_counts(sort=True)
    units = {text: unit for text, _ in counts.rows() if (unit := find_unit(text))}
    if not units:
        return None
    most_frequent = next(iter(units.values()))
    usual = declared if declared and declared in units.values() else most_frequent
    if unit_at != at + 1 and (declared is None or usual.kind != declared.kind):
        return None  # The unit belongs to another column.
    other = cells.is_in([text for text, unit in units.items() if unit != usual]).fill_null(False)
    for line, value, text in body.rows.filter(other).select("line", f"value{at}", f"unit{unit_at}").rows():
        reason = error("row_in_other_unit", row_unit=text.strip(), usual_unit=usual.name)
        body.faults.append(Fault(line, reason, str(value), table.label(at)))
    body.rows = body.rows.with_columns(body.rows[f"value{at}"].set(other, None))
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
    """Whether the two units are the same, or the user converts between them with scale and offset."""
    file_factor, file_zero = CHANNELS[channel].conversion(stated)
    factor, zero = CHANNELS[channel].conversion(given.declared)
    if file_factor == factor and file_zero == zero:
        return True
    rounding = 0 if given.scale == 1 else 0.05  # A typed scale may be rounded. With none, atm would pass for bar.
    same_scale = math.isclose(given.scale * factor, file_factor, rel_tol=rounding)
    return same_scale and abs(given.offset * factor + zero - file_zero) < 5
