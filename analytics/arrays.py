"""Columns as NumPy arrays, and sums over spans of rows.

NumPy adds in a fixed order, so a day's result never depends on its batch. On short columns it is also about twenty
times faster than polars, which spends 0.05 to 0.15 ms on each call.
"""

from collections.abc import Callable, Mapping

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .array_types import Flags, Floats, Indices


class Columns(dict[str, Floats]):
    """Arrays by name. Each is loaded when it is first indexed, since a model reads few of a table's columns."""

    def __init__(self, load: Callable[[str], Floats], loaded: Mapping[str, Floats] | None = None) -> None:
        super().__init__(loaded or {})
        self._load = load

    @classmethod
    def of(cls, frame: pl.DataFrame, **more: Floats) -> "Columns":
        return cls(lambda name: floats(frame.get_column(name)), more)

    def __missing__(self, name: str) -> Floats:
        self[name] = self._load(name)
        return self[name]

    def replacing(self, arrays: Mapping[str, Floats]) -> "Columns":
        """Return a view in which these arrays take the place of the columns of their names."""
        return Columns(self.__getitem__, arrays)


def floats(column: pl.Series) -> Floats:
    """Return the column with NaN for NULL."""
    if column.null_count() == len(column):
        return np.full(len(column), np.nan)
    values = column.to_numpy()
    if values.dtype == np.float64:
        return values
    return values.astype(float) if values.dtype.kind in "biu" else column.cast(pl.Float64).to_numpy()


def series(name: str, values: Floats) -> pl.Series:
    """Return the array with NULL for NaN."""
    return pl.Series(name, values.astype(float, copy=False), nan_to_null=True)


def flags(column: pl.Series, if_null: bool) -> Flags:
    return (column.fill_null(if_null) if column.has_nulls() else column).to_numpy()


def is_known(column: pl.Series) -> Flags:
    """Tell for each row whether it is not NULL."""
    nulls = column.null_count()
    if nulls in (0, len(column)):
        return np.full(len(column), not nulls)
    is_short_number = len(column) < 10_000 and column.dtype.is_float()
    return ~np.isnan(column.to_numpy()) if is_short_number else column.is_not_null().to_numpy()


def filtered(rows: pl.DataFrame, keep: Flags) -> pl.DataFrame:
    return rows if keep.all() else rows.filter(pl.Series(keep))


def known_floats(column: pl.Series) -> Floats:
    """Return the column's values without its NULLs."""
    values = floats(column)
    return values[~np.isnan(values)] if column.has_nulls() else values


def greatest(column: pl.Series) -> float | None:
    values = known_floats(column)
    return float(values.max()) if len(values) else None


def unix_us(times: pl.Series) -> NDArray[np.int64]:
    """Return microseconds since 1970. NULL becomes the least integer."""
    return times.to_numpy().astype("datetime64[us]", copy=False).view(np.int64)


def unix_s(times: pl.Series) -> Floats:
    """Return seconds since 1970, with NaN for NULL."""
    seconds = unix_us(times) / 1e6
    return np.where(is_known(times), seconds, np.nan) if times.has_nulls() else seconds


def or_zero(values: Floats) -> Floats:
    """Return the values with 0 for NaN."""
    return np.where(np.isnan(values), 0.0, values)


def where_known(values: Floats, other: Floats) -> Floats:
    """Return `values`, but NaN wherever `other` is. A NaN survives being multiplied by zero."""
    return values + 0 * other


def starts_run(keys: pl.Series | np.ndarray) -> Flags:
    """Tell for each row whether its key differs from the one before. Unknown keys count as equal."""
    keys = keys.to_numpy() if isinstance(keys, pl.Series) else keys
    starts = np.ones(len(keys), bool)
    starts[1:] = keys[1:] != keys[:-1]
    if keys.dtype.kind in "fM":
        unknown = np.isnan(keys)
        starts[1:] &= ~(unknown[1:] & unknown[:-1])
    return starts


def run_starts(keys: pl.Series | np.ndarray) -> Indices:
    """Return the row on which each run of equal keys begins."""
    return np.flatnonzero(starts_run(keys))


def run_spans(keys: pl.Series | np.ndarray) -> tuple[Indices, Indices]:
    """Return the first row of each run of equal keys, and the row after its last."""
    edges = np.append(run_starts(keys), len(keys))
    return edges[:-1], edges[1:]


def over_spans(operation: np.ufunc, values: np.ndarray, starts: Indices, stops: Indices) -> Floats:
    """Reduce each span of rows with `operation`. Spans are in order and not empty."""
    if not len(starts):
        return np.empty(0)
    edges = np.empty(2 * len(starts), np.intp)
    edges[::2], edges[1::2] = starts, stops
    edges = edges[:-1] if edges[-1] == len(values) else edges  # reduceat runs to the end by itself.
    return operation.reduceat(np.append(values, 0) if edges.max() == len(values) else values, edges)[::2]


def span_sums(values: Floats, starts: Indices, stops: Indices) -> Floats:
    """Sum each span, passing over NaN. The sum is NaN where a span has no value."""
    unknown = np.isnan(values)
    if not unknown.any():
        return over_spans(np.add, values, starts, stops)
    if unknown.all():
        return np.full(len(starts), np.nan)
    total = over_spans(np.add, np.where(unknown, 0, values), starts, stops)
    return np.where(over_spans(np.minimum, unknown, starts, stops), np.nan, total)


def span_means(values: Floats, weights: Floats, starts: Indices, stops: Indices) -> Floats:
    """Return the weighted mean of each span's known values."""
    known_weights = weights if np.isfinite(values).all() else where_known(weights, values)
    return ratio(span_sums(values * weights, starts, stops), span_sums(known_weights, starts, stops))


def ratio(numerator: Floats, divisor: Floats) -> Floats:
    """Return the quotient, with NaN wherever the divisor is not positive."""
    return numerator / np.where(divisor > 0, divisor, np.nan)


def rates(values: Floats, step_s: Floats) -> Floats:
    """Return the change per second across both neighbours. `step_s` is as `steps_s` gives it."""
    joined = np.isfinite(step_s)
    change, seconds = np.where(joined, np.diff(values, prepend=0), 0), np.where(joined, step_s, 0)
    return ratio(change + np.append(change[1:], 0), seconds + np.append(seconds[1:], 0))


def steps_s(rows: pl.DataFrame) -> Floats:
    """Return the time since the row before, which is infinite after a gap. The rows have `second` and `after_gap`."""
    return np.where(rows["after_gap"].to_numpy(), np.inf, np.diff(floats(rows["second"]), prepend=-np.inf))
