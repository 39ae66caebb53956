"""Tell from a column's values that the settings give it the wrong unit."""

import polars as pl

from ...schemas.channels import CHANNELS
from ...schemas.diagnostics import Diagnostic, error
from ...schemas.sources import Input
from ...schemas.units import Unit, units_of

# Dead and open sensors read far outside these, so they tell a wrong unit from a broken wire.
_ORDINARY = {"temperature": (-30, 130), "irradiance": (-20, 1500), "pressure": (6e4, 11e4)}


def wrong_unit_reason(values: pl.Series, label: str, channel: str, given: Input, settings: str) -> Diagnostic | None:
    """For values that are mostly impossible: why to refuse them, if another unit would make them ordinary."""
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
    low, high = _ORDINARY.get(unit.kind, (possible.low, possible.high))
    factor, zero = possible.conversion(unit)
    ordinary = (values * factor + zero).is_between(max(low, possible.low), min(high, possible.high))
    return ordinary.sum() >= 0.9 * len(values)
