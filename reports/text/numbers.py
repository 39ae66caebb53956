"""Numbers as they are printed."""

import math

from ...schemas.intervals import Interval

_COVERAGE_95 = 1.96


def fixed(value: float | None, decimals: int, sign: str = "") -> str:
    """Format a number with so many decimals. Negative decimals round to tens or hundreds."""
    if value is None:
        return ""
    return f"{round(value, decimals) + 0:{sign},.{max(decimals, 0)}f}"  # Adding 0 turns −0.0 into 0.0.


def decimals_by_u(u: float | None, most: int) -> int:
    """Return the decimals that show no digit beyond the second of the uncertainty (GUM 7.2.6)."""
    return min(most, 1 - math.floor(math.log10(float(f"{u:.2g}")))) if u and math.isfinite(u) else most


def interval_from_u(value: float, u: float | None) -> Interval:
    """Return the 95 % interval of a figure that is stored with its standard uncertainty alone."""
    return Interval(value) if u is None else Interval(value, u, value - _COVERAGE_95 * u, value + _COVERAGE_95 * u)


def plus_minus(interval: Interval, decimals: int, scale: float = 1, gap: str = " ") -> str:
    """Format a value with the half-width of its 95 % interval, which is what ± means everywhere in sunrig."""
    if interval.high95 is None:
        return fixed(scale * interval.value, decimals)
    half_width = scale * (interval.high95 - interval.value)
    decimals = decimals + 1 if half_width < 0.5 * 10**-decimals else decimals_by_u(half_width / _COVERAGE_95, decimals)
    return f"{fixed(scale * interval.value, decimals)}{gap}±{gap}{fixed(half_width, decimals)}"


def per_cent(interval: Interval) -> str:
    return plus_minus(interval, 1, scale=100)


def share_text(share: float, spec: str = ".0%") -> str:
    """Format a fraction in per cent, with a space before the sign: "34 %"."""
    return format(share, spec).replace("%", " %")


def narrow_cell(figure: Interval | float | None, decimals: int, u: float | None = None) -> str:
    """Format an interval, or a value with its standard uncertainty `u`, as its 95 % interval in a crowded table."""
    if figure is None:
        return ""
    return plus_minus(figure if isinstance(figure, Interval) else interval_from_u(figure, u), decimals, gap="")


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
    """Return two cells: the value, and the ends of its 95 % interval."""
    if not u or low is None or high is None or u < 1e-6:
        return [figures(value, 4), ""]
    decimals = decimals_by_u(u, 7)
    return [fixed(value, decimals), span(low, high, decimals)]
