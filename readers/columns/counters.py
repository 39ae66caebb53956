"""Running totals and sums over each interval: turn them into rates, and recognise one that was taken for another."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...schemas.diagnostics import Diagnostic, error, warning
from ..cells.headings import split_unit
from ..cells.vocabulary import has_meaning, words_of
from .invalid_readings import Finding, Floats, Readings

_GAP_FACTOR = 2.5


def as_rates(readings: Readings) -> tuple[pl.Series, list[Finding]]:
    """Turn a counter's readings into its rise per second since the timestamp before. The first has none.

    Readings that share a stamp, as where it lacks the seconds, share the rise up to the last of them.
    """
    order = np.argsort(readings.seconds, kind="stable")
    stamps, stamp_of, counts = np.unique(readings.seconds[order], return_inverse=True, return_counts=True)
    rises, steps = np.diff(readings.values[order][counts.cumsum() - 1], prepend=np.nan), np.diff(stamps, prepend=np.nan)
    rates = rises / steps
    false, unknown = _false_steps(rates), _after_gaps(rates, steps)
    is_short = np.zeros(len(rates), bool)
    is_short[-1] = len(counts) > 1 and counts[-1] < counts[-2]
    causes = {
        error("counter_reset"): false,
        error("counter_gap"): unknown & ~false,
        error("counter_last_stamp_short"): is_short & ~unknown & ~false,
    }
    row_rates = np.empty(len(order))
    row_rates[order] = np.where(false | unknown | is_short, np.nan, rates)[stamp_of]
    return pl.Series(row_rates).fill_nan(None), [
        Finding(order[is_cause[stamp_of]], reason) for reason, is_cause in causes.items()
    ]


def sums_as_rates(readings: Readings, span_s: Floats, looks_ahead: bool) -> tuple[pl.Series, list[Finding]]:
    """Divide each row's sum by its interval: its written span, or else the time since the row before.

    With `looks_ahead`, rows are stamped at their start, and it is the time until the next row. The row at the end of
    the file that has no such neighbour takes the interval beside it.
    """
    order = np.argsort(readings.seconds, kind="stable")[:: -1 if looks_ahead else 1]
    steps = np.abs(np.diff(readings.seconds[order]))
    usual = pl.Series(steps).rolling_quantile(0.5, "lower", 7, min_samples=1, center=True).to_numpy()
    steps = np.where((steps > 0) & (steps <= 1.5 * usual), steps, np.nan)
    interval_s = np.empty(len(order))
    interval_s[order] = np.concatenate([steps[:1] if len(steps) else [np.nan], steps])
    interval_s = np.where(span_s > 0, span_s, interval_s)
    unknown = Finding(np.flatnonzero(np.isnan(interval_s)), error("interval_unknown"))
    return pl.Series(readings.values / interval_s).fill_nan(None), [unknown]


def sums_taken_for_totals(readings: Readings, label: str, setting: Diagnostic) -> Iterator[Finding]:
    """Refuse a counter that keeps falling. A running total falls only at a reset, or after a false reading."""
    values = readings.values[np.argsort(readings.seconds, kind="stable")]
    steps = np.diff(values)
    is_fall = steps < 0
    is_fall &= (2 * values[1:] > values[:-1]) | np.append(False, is_fall[:-1])
    falls, is_large = np.count_nonzero(is_fall), -steps[is_fall].sum() > 0.05 * steps[steps > 0].sum()
    if is_large and falls >= 0.15 * np.count_nonzero(steps) and (falls > 1 or values[-1] < values.max()):
        yield Finding(refusal=error("interval_sum_taken_for_total", column=label, setting=setting))
    elif split_unit(label).name.endswith("_Tot"):  # Campbell's name for such a sum, and some people's for a total.
        yield Finding(note=warning("possible_interval_sum", column=label, setting=setting))


def _false_steps(rates: Floats) -> NDArray[np.bool_]:
    """Mark the steps to and from a false total: a rise far beyond the others, and mostly a fall too."""
    falls, rising = rates < 0, rates[rates > 0]
    beside_fall = np.roll(falls, 1) | np.roll(falls, -1)
    calm = rates[(rates > 0) & ~beside_fall]
    leaps = beside_fall & (rates > 3 * calm.max()) if len(calm) else np.zeros(len(rates), bool)
    if len(rising) > 2:
        beside = np.fmax(np.append(rates[1:], np.nan), np.append(np.nan, rates[:-1]))
        leaps |= rates > 10 * np.fmax(beside, np.quantile(rising, 0.75, method="lower"))
    moves = np.flatnonzero(rates != 0)
    for fall, leap in pairwise(moves[falls[moves] | leaps[moves]]):  # It may stay at its false total for a while.
        if falls[fall] and leaps[leap] and not rates[fall + 1 : leap].any():
            leaps[fall:leap] = True
    return falls | leaps


def _after_gaps(rates: Floats, steps: Floats) -> NDArray[np.bool_]:
    """Mark the rates after a gap. A mean over a long step still holds at its end if the rate beside it is the same."""
    is_long = steps > _GAP_FACTOR * np.median(steps[1:]) if len(steps) > 1 else np.zeros(1, bool)
    before, after = (np.abs(np.roll(rates, shift) - rates) < 0.05 * rates for shift in (1, -1))
    return is_long & ~((before | after) & (steps <= 3600))


def totals_taken_for_rates(readings: Readings, label: str, setting: Diagnostic) -> Iterator[Finding]:
    """Refuse or note a flow that only rises, but for a reset, as a running total does."""
    values = readings.values[np.argsort(readings.seconds, kind="stable")]
    steps = np.diff(values)
    rises, resets = np.count_nonzero(steps > 0), np.count_nonzero(values[1:] < values[:-1] / 2)
    if rises < 3 or np.count_nonzero(steps < 0) > resets or resets > rises / 10 or np.isnan(readings.seconds).all():
        return
    may_drift = split_unit(label).unit is not None and values.max() < 1.25 * values.min()
    if (rises >= 20 or has_meaning(words_of(label), "total")) and not may_drift:
        yield Finding(refusal=error("total_taken_for_rate", column=label, setting=setting))
    elif rises > len(steps) / 2:
        yield Finding(note=warning("possible_running_total", column=label, setting=setting))
