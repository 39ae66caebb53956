"""Several loggers on one timeline: that of the logger which records the outlet."""

import numpy as np
import polars as pl

from .arrays import floats, series, span_means


def aligned(base: pl.DataFrame, other: pl.DataFrame, columns: list[str], tolerance_s: float | None) -> pl.DataFrame:
    """The other logger's `columns` for each base row. Both frames have passed `with_durations`.

    A base row takes the nearest reading within the tolerance, by default half the other logger's step, so
    nothing is carried over a gap. A base row that is a mean takes the mean of a faster logger's readings.
    """
    other = other.filter(pl.any_horizontal(pl.col(columns).is_not_null()))
    if other.is_empty():
        return other.select(columns).clear(base.height)
    mine, theirs = (floats(rows["middle"].dt.epoch("us")) / 1e6 for rows in (base, other))
    right = np.minimum(np.searchsorted(theirs, mine), len(theirs) - 1)
    left = np.maximum(right - 1, 0)
    nearest = np.where(mine - theirs[left] <= np.abs(theirs[right] - mine), left, right)
    step, my_step = floats(other["step_s"])[nearest], floats(base["step_s"])
    if tolerance_s is None:
        reach = np.nan_to_num(np.where(np.isnan(step), my_step, step)) / 2
        # Between two readings with no gap, one of them is always near enough, however uneven the steps.
        between = (theirs[left] <= mine) & (mine <= theirs[right]) & ~other["after_gap"].to_numpy()[right]
    else:
        reach, between = tolerance_s, False
    near = between | (np.abs(theirs[nearest] - mine) <= reach + 1e-6)
    found = other.select(columns).gather(pl.Series(nearest).set(pl.Series(~near), None))
    half = np.abs(floats(base["shift_s"]))
    starts, stops = np.searchsorted(theirs, mine - half + 1e-6), np.searchsorted(theirs, mine + half + 1e-6)
    averaged = np.flatnonzero(stops - starts > 1)
    if len(averaged):
        starts, stops, weights = starts[averaged], stops[averaged], floats(other["duration_s"])
        for column in columns:
            values, mean = floats(other[column]), floats(found[column]).copy()
            covered = span_means(~np.isnan(values) * 1.0, weights, starts, stops) * (stops - starts) * step[averaged]
            mean[averaged] = np.where(
                covered >= 1.5 * half[averaged], span_means(values, weights, starts, stops), np.nan
            )
            found = found.with_columns(series(column, mean))
    return found
