"""Running totals: turn one into a rate, and recognise one that was taken for a rate."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from ..cells.vocabulary import says, words_of
from .false_readings import Finding, Readings

_GAP_FACTOR = 2.5


def as_rates(readings: Readings) -> tuple[pl.Series, list[Finding]]:
    """Each reading becomes the rise for each second since the one before. The first has none."""
    order = np.argsort(readings.seconds, kind="stable")
    rises, steps = np.diff(readings.values[order], prepend=np.nan), np.diff(readings.seconds[order], prepend=np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        rates = np.where(steps > 0, rises / steps, np.nan)
    falls = rises < 0
    # One false total, too high or too low, makes a fall and a rise that is far beyond the others.
    beside_fall = np.roll(falls, 1) | np.roll(falls, -1)
    calm = rates[(rates > 0) & ~beside_fall]
    leaps = beside_fall & (rates > 3 * calm.max()) if len(calm) else np.zeros(len(rates), bool)
    gaps = steps > _GAP_FACTOR * np.median(steps[steps > 0]) if np.any(steps > 0) else falls
    findings = [
        Finding(
            order[falls | leaps], "the counter falls or leaps, as at a reset, so the rate over this step is unknown"
        ),
        Finding(
            order[gaps & ~falls & ~leaps],
            "the counter's last reading lies before a gap, so the rate at this row is unknown",
        ),
    ]
    found = np.empty(len(order))
    found[order] = np.where(falls | leaps | gaps, np.nan, rates)
    return pl.Series(found).fill_nan(None), findings


def totals_taken_for_rates(readings: Readings, label: str, setting: str) -> Iterator[Finding]:
    """A flow wanders. A total only rises, but for a reset."""
    values = readings.values[np.argsort(readings.seconds, kind="stable")]
    steps = np.diff(values)
    rises, resets = np.count_nonzero(steps > 0), np.count_nonzero(values[1:] < values[:-1] / 2)
    if rises < 3 or np.count_nonzero(steps < 0) > resets or resets > rises / 10:
        return
    text = (
        f'column "{label}" only rises, like a running total. If it is one, set counter = true and the total\'s unit '
        f"for {setting}. If it is a rate, set counter = false."
    )
    if rises >= 20 or says(words_of(label), "total"):
        yield Finding(refusal=text)
    elif rises > len(steps) / 2:
        yield Finding(note=text[0].upper() + text[1:])
