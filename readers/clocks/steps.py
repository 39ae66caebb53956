"""What the steps between a file's times show: which reading of them is right, and which rows do not belong."""

from typing import NamedTuple, TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .microseconds import DAY_US, HOUR_US

Reading = TypeVar("Reading")

_ROUND_STEPS_S = {size * unit_s for size in (1, 2, 5, 6, 10, 12, 15, 20, 30) for unit_s in (1, 60)}
MOST_STRAY_ROWS = 5


class _Regularity(NamedTuple):
    """The evidence for one reading of a column, compared in this order."""

    even_steps: int
    readable_rows: int
    has_round_step: bool


def most_regular(readings: dict[Reading, pl.Series]) -> dict[Reading, pl.Series]:
    """Return those readings of a column, each in microseconds, whose steps are most like a logger's."""
    if len(readings) < 2:
        return readings
    scores = {name: _regularity(time_us) for name, time_us in readings.items()}
    return {name: time_us for name, time_us in readings.items() if scores[name] == max(scores.values())}


def _regularity(time_us: pl.Series) -> _Regularity:
    steps_s = (time_us.drop_nulls().diff().drop_nulls().abs() / 1e6).round(3)
    steps_s = steps_s.filter(steps_s > 0).sort()
    usual_s = steps_s[(len(steps_s) - 1) // 2] if len(steps_s) else 0
    even_steps = int((steps_s == usual_s).sum())
    if not even_steps or 2 * even_steps < len(steps_s):
        return _Regularity(0, time_us.count(), False)
    return _Regularity(even_steps, time_us.count(), usual_s in _ROUND_STEPS_S or usual_s % 3600 == 0)


def is_autumn_step(before_us: int, size_us: int, usual_us: float) -> bool:
    """Return whether a step back is one of an hour at night, as at the end of summer time."""
    return abs(size_us + usual_us - HOUR_US) <= usual_us and (before_us + HOUR_US) % DAY_US < 5 * HOUR_US


def stray_ends(time_us: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Return which rows are a few at either end that a step back parts from an otherwise orderly log.

    A logger writes such rows before its clock is set. `time_us` is on the logger's clock, oldest first.
    """
    is_stray, steps = np.zeros(len(time_us), bool), np.diff(time_us)
    backs = np.flatnonzero(steps < 0).tolist()
    if not backs or len(backs) > 2 or not (steps > 0).any():
        return is_stray
    usual_us = float(np.median(steps[steps > 0]))
    for index in backs:
        size_us, before, after = -steps[index], index + 1, len(steps) - index
        rows = min(before, after)
        may_be_autumn = is_autumn_step(time_us[index], size_us, usual_us)
        may_be_another_day = rows > 1 and size_us >= DAY_US / 2 and steps[index] % DAY_US > 1.5 * usual_us
        is_few = rows <= min(MOST_STRAY_ROWS, max(before, after) / 3)
        if is_few and size_us > 2.5 * usual_us and not (may_be_autumn or may_be_another_day):
            is_stray[slice(before) if before < after else slice(before, None)] = True
    return is_stray
