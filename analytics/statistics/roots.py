"""Where a function is zero."""

from collections.abc import Callable


def root(function: Callable[[float], float], low: float, high: float) -> float | None:
    """None unless the function changes sign between `low` and `high`."""
    positive = function(low) > 0
    if positive == (function(high) > 0):
        return None
    for _ in range(44):  # Bisection: importing scipy.optimize would take longer than all the rest of `compare`.
        middle = (low + high) / 2
        if (function(middle) > 0) == positive:
            low = middle
        else:
            high = middle
    return low
