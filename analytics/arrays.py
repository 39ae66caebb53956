"""Sums over runs of rows. NumPy adds in a fixed order, so a day's result never depends on its batch."""

import numpy as np
import polars as pl

from .array_types import Floats, Indices


def floats(column: pl.Series) -> Floats:
    """The column with NaN for NULL."""
    return (column if isinstance(column.dtype, pl.Float64) else column.cast(pl.Float64)).to_numpy()


def series(name: str, values: Floats) -> pl.Series:
    """The array with NULL for NaN."""
    return pl.Series(name, values, pl.Float64, nan_to_null=True)


def unix_s(times: pl.Series) -> Floats:
    """Seconds since 1970, with NaN for NULL."""
    return floats(times.dt.epoch("us")) / 1e6


def where_known(values: Floats, other: Floats) -> Floats:
    """`values`, but NaN wherever `other` is: a NaN survives being multiplied by zero."""
    return values + 0 * other


def run_starts(keys: pl.Series) -> Indices:
    """Where each run of equal keys begins."""
    return np.flatnonzero(keys.ne_missing(keys.shift()).to_numpy())


def run_spans(keys: pl.Series) -> tuple[Indices, Indices]:
    """Where each run of equal keys begins, and the row after its last."""
    edges = np.append(run_starts(keys), len(keys))
    return edges[:-1], edges[1:]


def over_spans(operation: np.ufunc, values: Floats, starts: Indices, stops: Indices) -> Floats:
    """`operation` reduced over each span of rows. Spans are in order and not empty."""
    if not len(starts):
        return np.empty(0)
    edges = np.column_stack([starts, stops]).ravel()
    edges = edges[:-1] if edges[-1] == len(values) else edges  # reduceat runs to the end by itself.
    return operation.reduceat(np.append(values, 0) if edges.max() == len(values) else values, edges)[::2]


def span_sums(values: Floats, starts: Indices, stops: Indices) -> Floats:
    """Sums that pass over NaN, and are NaN where a span has no value."""
    known = ~np.isnan(values)
    if known.all():
        return over_spans(np.add, values, starts, stops)
    total = over_spans(np.add, np.where(known, values, 0), starts, stops)
    return np.where(over_spans(np.maximum, known, starts, stops) > 0, total, np.nan)


def span_means(values: Floats, weights: Floats, starts: Indices, stops: Indices) -> Floats:
    return ratio(span_sums(values * weights, starts, stops), span_sums(where_known(weights, values), starts, stops))


def ratio(top: Floats, bottom: Floats) -> Floats:
    """NaN wherever the divisor is not positive."""
    return top / np.where(bottom > 0, bottom, np.nan)


def rates(values: Floats, step_s: Floats) -> Floats:
    """Change for each second, across both neighbours. `step_s` is the time since the row before; infinite at a gap."""
    joined = np.isfinite(step_s)
    change, seconds = np.where(joined, np.diff(values, prepend=0), 0), np.where(joined, step_s, 0)
    return ratio(change + np.append(change[1:], 0), seconds + np.append(seconds[1:], 0))


def steps_s(rows: pl.DataFrame) -> Floats:
    """For rows with `second` and `after_gap`: the time since the row before, and infinite after a gap."""
    return np.where(rows["after_gap"].to_numpy(), np.inf, np.diff(floats(rows["second"]), prepend=-np.inf))
