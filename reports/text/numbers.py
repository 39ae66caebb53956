"""Numbers as they are printed."""

import math


def fixed(value: float | None, decimals: int, sign: str = "") -> str:
    if value is None:
        return ""
    return f"{round(value, decimals) + 0:{sign},.{decimals}f}"  # Adding 0 turns −0.0 into 0.0.


def figures(value: float | None, digits: int = 3) -> str:
    """Rounded to significant digits, without an exponent where that stays readable."""
    if value is None:
        return ""
    if abs(value) < 1e-6:
        return f"{value:.{digits}g}"
    return fixed(value, decimals_for(value, digits))


def decimals_for(value: float | None, digits: int = 3) -> int:
    return max(0, digits - 1 - math.floor(math.log10(abs(value)))) if value else 0


def span(low: float, high: float, decimals: int, sign: str = "") -> str:
    """An interval, with up to two more decimals to show on which side of zero it ends."""
    nearest = min(abs(low), abs(high))
    for _ in range(2):
        if 0 < nearest < 0.5 * 10**-decimals:
            decimals += 1
    return f"{fixed(low, decimals, sign)} to {fixed(high, decimals, sign)}"


def with_u(value: float | None, u: float | None, decimals: int) -> str:
    if u is None:
        return fixed(value, decimals)
    if u < 0.5 * 10**-decimals:
        decimals += 1
    return f"{fixed(value, decimals)}±{fixed(u, decimals)}"


def starred(text: str, extrapolated: bool) -> str:
    """A space stands in for the star, so that digits stay in line."""
    return text + ("*" if extrapolated else " ")
