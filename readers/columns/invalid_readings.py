"""Numbers that are no readings: codes for a missing value, a sensor's power-on value, cut cells, another unit."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...schemas.diagnostics import Diagnostic, error, warning

Floats = NDArray[np.float64]
_UNIT_FACTORS = (60, 1000, 3600, 1000 / 60)


class Readings(NamedTuple):
    """The numbers of one input in one file, in its order and without blanks."""

    values: Floats
    seconds: Floats  # NaN for points with no time.
    lines: NDArray[np.int64]


class Finding(NamedTuple):
    """Readings to leave out, by their places, and why; or else a note, or why to refuse the file."""

    places: NDArray[np.intp] = np.empty(0, np.intp)
    reason: Diagnostic | None = None
    note: Diagnostic | None = None
    refusal: Diagnostic | None = None


def _neighbours(values: Floats, is_code: NDArray[np.bool_]) -> tuple[Floats, Floats, float]:
    """Return each code's nearest other reading before and after it, or NaN; and how far such readings step."""
    others = values[~is_code]
    after = np.searchsorted(np.flatnonzero(~is_code), np.flatnonzero(is_code))
    padded = np.concatenate([[np.nan], others, [np.nan]])
    return padded[after], padded[after + 1], float(np.quantile(np.abs(np.diff(others)), 0.9)) if len(others) > 1 else 0


def _is_isolated(values: Floats, is_code: NDArray[np.bool_], least: Floats | float) -> NDArray[np.bool_]:
    before, after, step = _neighbours(values, is_code)
    codes, reach = values[is_code], np.maximum(least, 5 * step)
    on_the_way = (before - codes) * (after - codes) < 0
    return ~((np.abs(codes - before) <= reach) | (np.abs(codes - after) <= reach) | on_the_way)


def missing_codes(readings: Readings, codes: Sequence[float]) -> Iterator[Finding]:
    """Find the codes for a missing value that stand apart. 6999 between 6998 and 7000 is a reading."""
    values = readings.values
    is_code = np.isin(values, codes)
    places = np.flatnonzero(is_code)[_is_isolated(values, is_code, 0.05 * np.abs(values[is_code]))]
    yield Finding(places, error("isolated_missing_code"))


def power_on_values(readings: Readings, code: float, label: str) -> Iterator[Finding]:
    """Find a sensor's power-on values. A long stretch of them among whole numbers is rather a set point."""
    is_code = readings.values == code
    if np.isnan(readings.seconds).any():
        return
    if is_code.all():
        yield Finding(note=warning("power_on_value_throughout", column=label, value=code))
        return
    places = np.flatnonzero(is_code)
    before, after, _ = _neighbours(readings.values, is_code)
    runs = np.cumsum(np.diff(places, prepend=-2) > 1)
    is_suspect = (np.bincount(runs)[runs] <= 3) | (before % 1 > 0) | (after % 1 > 0)
    yield Finding(places[is_suspect & _is_isolated(readings.values, is_code, 3.0)], error("power_on_value"))


def dropouts(readings: Readings, zeros: Sequence[float], least_jump: float) -> Iterator[Finding]:
    """Find the zeros that a temperature jumps to and from. Finished points may have any order, so they have none."""
    is_zero = np.isin(readings.values, zeros)
    if not (is_zero.all() or np.isnan(readings.seconds).any()):
        before, after, _ = _neighbours(readings.values, is_zero)
        steps, zero = np.abs(np.diff(readings.values[~is_zero])), readings.values[is_zero]
        reach = max(least_jump, 3 * np.quantile(steps, 0.5, method="lower") if len(steps) else 0)
        is_near = (np.abs(before - zero) <= reach) | (np.abs(after - zero) <= reach)
        on_the_way = (before - zero) * (after - zero) < 0
        yield Finding(np.flatnonzero(is_zero)[~(is_near | on_the_way)], error("dropout_to_zero"))


def dips(values: Floats) -> NDArray[np.bool_]:
    """Return for each value but the first and the last whether it is far below both its neighbours."""
    before, value, after = values[:-2], values[1:-1], values[2:]
    return (value > 0) & (before >= 7 * value) & (after >= 5 * value)


def cut_numbers(readings: Readings, is_temperature: bool) -> Iterator[Finding]:
    """Find last cells that hold only the first digits of the number above.

    Irradiance may truly dip so, unless a pause follows. So may a temperature over several hours.
    """
    values, steps = readings.values, np.abs(np.diff(readings.seconds))
    if len(values) < 3 or np.isnan(steps).any():
        return
    before, value = values[:-2], values[1:-1]
    is_start = np.any([np.abs(value + 0.5 - before / size) <= 1 for size in (10, 100, 1000)], axis=0)
    is_cut = is_start & (value % 1 == 0) & dips(values)
    has_pause = steps[1:] > 1.5 * np.quantile(steps, 0.5, method="lower")
    is_too_fast = is_temperature & (steps[:-1] <= 3600)
    yield Finding(np.flatnonzero(is_cut & (has_pause | is_too_fast)) + 1, error("number_seems_cut"))


def fahrenheit_changes(readings: Readings) -> NDArray[np.intp]:
    """Find the readings that continue the one before in the other of °C and °F, with a small step on either side."""
    values = readings.values
    cooler, warmer = np.minimum(values[:-1], values[1:]), np.maximum(values[:-1], values[1:])
    is_change = (np.abs(warmer - (1.8 * cooler + 32)) <= 1.8) & (warmer - cooler > 10)
    is_small = np.concatenate([[False], warmer - cooler < 4, [False]])
    return np.flatnonzero(is_change & is_small[:-2] & is_small[2:] & (np.abs(np.diff(readings.seconds)) <= 3600)) + 1


def in_other_scale(readings: Readings, changes: NDArray[np.intp], declared: str) -> Finding:
    values = readings.values
    rises = values[changes] > values[changes - 1]
    is_fahrenheit = np.array([not rises[0], *rises])[np.searchsorted(changes, np.arange(len(values)), "right")]
    other = "degF" if declared == "degC" else "degC"
    return Finding(
        np.flatnonzero(is_fahrenheit != (declared == "degF")),
        error("temperature_unit_changes", line=int(readings.lines[changes[0]]), file_unit=other, unit=declared),
    )


def unit_leaps(values: Floats) -> list[tuple[int, float]]:
    """Find where a steady value goes on, as steady, 60 or 1000 times as large or as small: the place and the factor."""
    before, after = values[2:-3], values[3:-2]
    least = np.minimum(before, after)
    places = np.flatnonzero((least > 0) & (np.maximum(before, after) > 15 * least)) + 2
    if not len(places):
        return []
    with np.errstate(divide="ignore", invalid="ignore"):
        steps = np.abs(np.diff(np.log(values[places[:, None] + np.arange(-2, 4)])))  # Two on either side of the leap.
    is_steady = (steps[:, [0, 1, 3, 4]] < 0.05).all(axis=1)
    return [
        (index, factor)
        for index, step in zip(places[is_steady].tolist(), steps[is_steady, 2], strict=True)
        for factor in _UNIT_FACTORS
        if abs(step - np.log(factor)) < 0.03
    ]


def factor_changes(readings: Readings, label: str) -> Iterator[Finding]:
    """Report the leaps by a unit's factor that happen from one row to the next."""
    for index, factor in unit_leaps(readings.values):
        if abs(readings.seconds[index + 1] - readings.seconds[index]) <= 3600:
            leap = error("unit_changes", line=int(readings.lines[index + 1]), column=label, factor=factor)
            # A season is not refused for one day, which the audit names.
            is_season = np.ptp(readings.seconds) > 2 * 86_400
            yield Finding(note=warning("unit_changes_in_long_file", cause=leap)) if is_season else Finding(refusal=leap)
