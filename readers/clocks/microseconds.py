"""Times as whole microseconds since 1970, the form in which they are added and compared."""

from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from typing import cast

import polars as pl

from ..cells.dates import FIRST_YEAR, LAST_YEAR

HOUR_US = 3_600 * 10**6
DAY_US = 24 * HOUR_US


def microseconds_of(moment: date) -> int:
    """Return a day's midnight or a moment in microseconds, as its own clock shows it."""
    if not isinstance(moment, datetime):
        moment = datetime.combine(moment, time())
    return (moment.replace(tzinfo=None) - datetime(1970, 1, 1)) // timedelta(microseconds=1)


_EARLIEST_US = microseconds_of(date(FIRST_YEAR, 1, 1))
_LATEST_US = microseconds_of(date(LAST_YEAR, 12, 31))


def as_integers(values: pl.Series) -> pl.Series:
    """Round to integers, with null where there is no such integer."""
    return values.round().cast(pl.Int64, strict=False)


def as_datetimes(values: pl.Series) -> pl.Series:
    """Convert microseconds or datetimes to datetimes, with null outside the years that a test can have."""
    time_us = values.cast(pl.Int64)
    wild = (time_us < _EARLIEST_US) | (time_us > _LATEST_US)
    if wild.any():
        time_us = time_us.set(wild.fill_null(False), None)
    return time_us.cast(pl.Datetime("us"))


def step_sizes_us(times: pl.Series) -> pl.Series:
    """Return the distance from each row to the one before it, null where they share a time."""
    return times.cast(pl.Int64).diff().abs().replace(0, None)


def constant(name: str, value: float | None, length: int) -> pl.Series:
    """Make a column of one number, at a tenth of the cost of an expression."""
    return pl.Series(name, [value], pl.Float64).new_from_index(0, length)


def median_of(values: pl.Series) -> float | None:
    """Return the median of a series of numbers. Polars declares a type wide enough for any series."""
    return cast(float | None, values.median())


def is_newest_first(steps: pl.Series) -> bool:
    """Return whether the rows run backwards. One step back is a change of the clock."""
    return (steps < 0).sum() > max(1, (steps > 0).sum())


def map_texts(texts: pl.Series, values: Mapping[str, int | None]) -> pl.Series:
    """Replace each text by its integer in `values`, or else by null."""
    known = {text: int(value) for text, value in values.items() if value is not None}
    if not known:
        return pl.Series([None] * len(texts), dtype=pl.Int64)
    return texts.replace_strict(known, default=None, return_dtype=pl.Int64)
