"""Check the unit in the settings against the one that a file states, and against the column's values."""

import math
import re

import polars as pl

from ...schemas.channels import CHANNELS
from ...schemas.diagnostics import Diagnostic, error, info
from ...schemas.sources import Input
from ...schemas.units import TOTAL_OF, Unit, find_unit, times_power_of_ten, units_of
from ...utils.errors import Refused
from ..cells.headings import Heading, split_unit
from ..cells.kinds import WORDS
from ..cells.unknown_units import multiplied_unit, unknown_unit_of_label
from ..cells.vocabulary import means_only
from ..tables.rows import Reject
from ..tables.table import Table
from .body import Body

# Dead and open sensors read far outside these, so they tell a wrong unit from a broken wire.
_ORDINARY = {"temperature": (-30, 130), "irradiance": (-20, 1500), "pressure": (6e4, 11e4)}
_PER_INTERVAL = re.compile(r"(?i)(hourly|interval)[ _](sum|total)|(per|each)[ _](interval|step|row)|stundensumme")
_ALSO_WORDS = ("min", "rad", "atm")  # In a name, they are more often a minimum, radiation and the atmosphere.
_ALSO_PLACES = ("deg", "L")  # Of a temperature: degrees, and left.


def unit_column(table: Table, position: int) -> int | None:
    """Return the column that gives another's unit row by row. Hand meters write one after the values."""
    for other in range(position + 1, len(table.headings)):
        if table.kinds[other] == WORDS:
            cells = table.sample(other)[:10]
            units = [cell for cell in cells if find_unit(cell)]
            if 2 * len(units) > len(cells) or (other == position + 1 and means_only(table.words(other), "unit")):
                return other
    return None


def keep_usual_unit(
    body: Body, table: Table, position: int, unit_position: int, declared: Unit | None
) -> Unit | str | None:
    """Return the declared unit if any row has it, else the commonest, and reject the values in any other.

    A unit that sunrig does not know is returned as its text.
    """
    cells, values = body.rows[f"unit{unit_position}"].str.strip_chars(), body.rows[f"value{position}"]
    counts = cells.filter(values.is_not_null()).drop_nulls().value_counts(sort=True)
    units = {text: unit for text, _ in counts.rows() if (unit := find_unit(text) or unknown_unit_of_label(text))}
    if not units:
        return None
    usual = declared if declared and declared in units.values() else next(iter(units.values()))
    if unit_position != position + 1 and (declared is None or getattr(usual, "kind", None) != declared.kind):
        return None  # The unit belongs to another column.
    other = cells.is_in([text for text, unit in units.items() if unit != usual]).fill_null(False) & values.is_not_null()
    for line, value, text in body.rows.filter(other).select("line", f"value{position}", f"unit{unit_position}").rows():
        reason = error("row_in_other_unit", row_unit=text.strip(), usual_unit=getattr(usual, "name", usual))
        body.rejects.append(Reject(line, reason, str(value), table.label(position)))
    body.rows = body.rows.with_columns(values.set(other, None))
    return usual


def units_in_heading(heading: Heading, given: Input) -> list[Unit | str]:
    """Return the units that a heading states for a channel, and in a long table those in its sensor's name."""
    in_names = [split_unit(str(name)).unit for names in given.where.values() for name in names]
    kind = given.declared.kind if given.declared else None
    possible = [unit for unit in (*in_names, *heading.possible_units) if unit and unit.kind == kind]
    if stated := heading.unknown_unit or heading.unit:
        return [stated]
    return list(possible[:1])  # The nearest.


def check_stated_unit(
    heading: Heading, label: str, stated: Unit | str, channel: str, given: Input, settings: str
) -> None:
    """Refuse a column whose unit in the file contradicts that in the settings, or is not known."""
    if given.declared is None or given.ignore_file_unit:
        return
    if isinstance(stated, str):
        remedy = _remedy_for_unknown(stated, given, given.declared)
    else:
        remedy = _remedy(heading, stated, channel, given, given.declared)
    if remedy:
        raise Refused(
            error(
                "unit_differs",
                column=label,
                file_unit=stated if isinstance(stated, str) else stated.name,
                unit=given.unit,
                remedy=remedy,
                channel=channel,
                settings_file=settings,
            )
        )


def _is_scaled(given: Input) -> bool:
    """Return whether the settings convert the values. A scale close to 1 only corrects them."""
    return any(abs(step.scale - 1) > 0.05 for step in (given, *given.calibrations))


def _remedy_for_unknown(text: str, given: Input, declared: Unit) -> Diagnostic | None:
    if _is_scaled(given):
        return None
    if multiplied := multiplied_unit(text):
        unit, exponent = multiplied
        smaller, larger = times_power_of_ten(unit, -exponent), times_power_of_ten(unit, exponent)
        if declared in (smaller, larger):
            return None
        if unit.kind == declared.kind:
            return info(
                "choose_power_of_ten", smaller=smaller.name, larger=larger.name, size=10**exponent, unit=unit.name
            )
    return info("convert_unknown_unit", unit=declared.name)


def _remedy(heading: Heading, stated: Unit, channel: str, given: Input, declared: Unit) -> Diagnostic | None:
    """Return the change to the settings after which the column is read right, or None if it needs none."""
    kind = CHANNELS[channel].kind or ""
    if stated.kind != declared.kind and stated.name in _ALSO_WORDS + _ALSO_PLACES * (kind == "temperature"):
        return None
    if stated.gas_volume and stated.gas_volume == declared.gas_volume:
        return None  # "Normal" and "standard" have several meanings, and the user has said which.
    if (stated.kind, stated.per_area) == (declared.kind, declared.per_area):
        if _converts_alike(stated, channel, given):
            return None
        is_converted = _is_scaled(given) or abs(given.offset) > 5
        return (
            info("set_unit_in_place_of_scale", unit=stated.name) if is_converted else info("set_unit", unit=stated.name)
        )
    needs_more = stated.per_area or declared.per_area or stated.gas_volume
    if _is_scaled(given) or (not needs_more and (given.scale != 1 or given.calibrations)):
        return None  # A raw signal with its calibration.
    if stated.kind == "standard volume flow" and kind.endswith("flow"):
        return info("set_reference_temperature", unit=stated.gas_volume)
    if stated.kind == kind or (stated.gas_volume and kind == "volume flow"):
        return info("set_rate", unit=stated.name) if given.counter else info("set_unit", unit=stated.name)
    if stated.kind == TOTAL_OF.get(kind):
        return (
            info("set_interval_sum", unit=stated.name)
            if is_interval_sum(heading)
            else info("set_counter", unit=stated.name)
        )
    if kind.endswith("flow") and stated.kind.startswith(("mass", "volume")):
        other = f"{stated.kind.split()[0]}_flow{channel.partition('_flow')[2]}"
        return info("use_other_flow_channel", channel=other, unit=stated.name)
    return info("choose_column_or_scale", file_unit=stated.name, unit=declared.name)


def is_interval_sum(heading: Heading) -> bool:
    """Return whether the column's name, or a Campbell logger, marks it as the sum over each row's interval."""
    return "Tot" in heading.aliases or bool(_PER_INTERVAL.search(heading.name))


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
    others = [unit for unit in units_of(quantity) if unit != given.declared and not (unit.per_area or unit.gas_volume)]
    fitting = [unit.name for unit in others if _look_ordinary(values, unit, channel)]
    if not fitting:
        return None
    return error(
        "values_fit_other_unit",
        column=label,
        median=values.median(),
        channel=channel,
        unit=given.unit,
        fitting_units=fitting,
        settings_file=settings,
    )


def _look_ordinary(values: pl.Series, unit: Unit, channel: str) -> bool:
    possible = CHANNELS[channel]
    low, high = _ORDINARY.get(channel if unit.kind == "pressure" else unit.kind, (possible.low, possible.high))
    factor, zero = possible.conversion(unit)
    ordinary = (values * factor + zero).is_between(max(low, possible.low), min(high, possible.high))
    return ordinary.sum() >= 0.9 * len(values)
