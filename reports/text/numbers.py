"""Numbers as they are printed."""

import math


def fixed(value: float | None, decimals: int, sign: str = "") -> str:
    """Format a number with so many decimals. Negative decimals round to tens or hundreds."""
    if value is None:
        return ""
    return f"{round(value, decimals) + 0:{sign},.{max(decimals, 0)}f}"  # Adding 0 turns −0.0 into 0.0.


def decimals_by_u(u: float | None, most: int) -> int:
    """Return the decimals that show no digit beyond the second of the uncertainty (GUM 7.2.6)."""
    return min(most, 1 - math.floor(math.log10(float(f"{u:.2g}")))) if u and math.isfinite(u) else most


def with_u(value: float | None, u: float | None, decimals: int) -> str:
    if u is None:
        return fixed(value, decimals)
    decimals = decimals + 1 if u < 0.5 * 10**-decimals else decimals_by_u(u, decimals)
    return f"{fixed(value, decimals)}±{fixed(u, decimals)}"


def figures(value: float | None, digits: int = 3) -> str:
    """Format a number to significant digits, without an exponent where that stays readable."""
    if value is None:
        return ""
    if abs(value) < 1e-6:
        return f"{value:.{digits}g}"
    return fixed(value, decimals_for(value, digits))


def decimals_for(value: float | None, digits: int = 3) -> int:
    return max(0, digits - 1 - math.floor(math.log10(abs(value)))) if value else 0


def span(low: float, high: float, decimals: int, sign: str = "") -> str:
    """Format an interval, with up to two more decimals to show on which side of zero it ends."""
    nearest = min(abs(low), abs(high))
    for _ in range(2):
        if 0 < nearest < 0.5 * 10**-decimals:
            decimals += 1
    return f"{fixed(low, decimals, sign)} to {fixed(high, decimals, sign)}"


def starred(text: str, extrapolated: bool) -> str:
    """Mark an extrapolated number with a star. A space stands in for the star, so that digits stay in line."""
    return text + ("*" if extrapolated else " ")


def with_interval(value: float, u: float | None, low: float | None, high: float | None) -> list[str]:
    """Return three cells: the value, its standard uncertainty, and its interval."""
    if not u or low is None or high is None or u < 1e-6:
        return [figures(value, 4), figures(u, 2), ""]
    decimals = decimals_by_u(u, 7)
    return [fixed(value, decimals), fixed(u, decimals), span(low, high, decimals)]
