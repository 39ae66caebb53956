"""Where a function is zero."""

from collections.abc import Callable

import numpy as np

from ..array_types import Floats

# Bisection, because importing scipy.optimize was measured at 0.14 s, and `compare` must answer within 1.1 s.
_HALVINGS = 44


def root(function: Callable[[float], float], low: float, high: float) -> float | None:
    """Find a zero between `low` and `high`. Return None unless the function changes sign there."""
    positive = function(low) > 0
    if positive == (function(high) > 0):
        return None
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        if (function(middle) > 0) == positive:
            low = middle
        else:
            high = middle
    return low


def roots(function: Callable[[Floats], Floats], high: Floats) -> Floats:
    """Find many zeros at once, each between 0 and its `high`. NaN stands where there is none."""
    low = np.zeros(high.shape)
    positive = function(low) > 0
    changes = positive != (function(high) > 0)
    for _ in range(_HALVINGS if changes.any() else 0):
        middle = (low + high) / 2
        is_below = (function(middle) > 0) == positive
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    return np.where(changes, low, np.nan)
