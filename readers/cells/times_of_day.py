"""One written time of day, alone or beside a date."""

import re
from typing import NamedTuple

_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2}
_ZONE_HOURS |= {"eet": 2, "eest": 3, "est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}

# Written for both Python's and polars' regular expressions.
CLOCK_PATTERN = (
    r"(?i)(\d{1,2})[:h](\d{1,2})(?::(\d{1,2})(?:([.,:])(\d+))?)?(?:\s*([ap])\.?\s?m\b\.?)?"
    rf"(?:\s*({'|'.join(_ZONE_HOURS)})\b)?(?:\s*([+-])(\d\d?)(?::?(\d\d))?\s*$)?"
)
# 12.30.05, 12-30-05 and 123005 count as a clock only where they follow a date.
OTHER_CLOCKS = [
    (r"^(\S+[./-]\S+[ T_]+\d{1,2})[.-](\d\d)[.-](\d\d)", "${1}:${2}:${3}"),
    (r"^(\S+[./-]\S+[ T_]+\d{1,2})\.(\d\d)$", "${1}:${2}"),
    (r"^(\d{4})-?(\d\d)-?(\d\d)[ T_]?(\d\d)(\d\d)(\d\d)(Z?)$", "${1}-${2}-${3} ${4}:${5}:${6}${7}"),
    (r"^(\d{4})-?(\d\d)-?(\d\d)[ T_]?(\d\d)(\d\d)(Z?)$", "${1}-${2}-${3} ${4}:${5}${6}"),
]
NO_DATE = r"1899-12-3[01]|1900-01-0[01]|1904-01-01"  # What a spreadsheet puts before a bare time of day.
_CLOCK = re.compile(CLOCK_PATTERN)
# Polars writes a group in a replacement as ${1}, and Python as \g<1>.
_OTHER_CLOCKS = [
    (re.compile(pattern), re.sub(r"\$\{(\d)\}", r"\\g<\1>", replacement)) for pattern, replacement in OTHER_CLOCKS
]
_SPAN = re.compile(r"(\d{1,2}):(\d\d)(:\d\d)?\s*(?:-|to|bis)\s*(\d{1,2}):(\d\d)(:\d\d)?$")
_LONGEST_SPAN_MIN = 180


class TimeOfDay(NamedTuple):
    microseconds: int  # Since midnight.
    offset_s: int | None  # From UTC, where it is written.


class StampParts(NamedTuple):
    day: str
    clock: str | None


def read_clock(text: str) -> TimeOfDay | None:
    match = _CLOCK.fullmatch(text)
    if not match:
        return None
    hours, minutes, seconds, mark, fraction, half, zone, sign, zone_hours, zone_minutes = match.groups()
    minute = int(minutes)
    second = int(seconds or 0)
    total = ((_hour_of_day(int(hours), half) * 60 + minute) * 60 + second) * 10**6 + _fraction_us(mark, fraction)
    if minute > 59 or second > 60 or total > 86_400 * 10**6 or int(zone_hours or 0) > 14:
        return None
    if sign:
        offset_s = int(zone_hours) * 3600 + int(zone_minutes or 0) * 60
        return TimeOfDay(total, -offset_s if sign == "-" else offset_s)
    if zone:
        return TimeOfDay(total, _ZONE_HOURS[zone.lower()] * 3600)
    return TimeOfDay(total, None)


def _hour_of_day(hour: int, half: str | None) -> int:
    """`half` is the first letter of AM or PM."""
    if half is None or hour > 12:
        return hour
    if half.lower() == "p":
        return hour % 12 + 12
    return hour % 12


def _fraction_us(mark: str | None, digits: str | None) -> int:
    if not digits:
        return 0
    if mark == ":":  # After a colon comes a count of milliseconds, not a decimal fraction.
        digits = digits.zfill(3)
    return int(digits.ljust(6, "0")[:6])


def is_span(text: str) -> bool:
    """Whether it ends like 9:00-9:15, which must not pass for a time with an offset from UTC."""
    match = _SPAN.search(text)
    if not match or re.search(r"\dT\d", text):
        return False
    from_hour, from_minute, from_seconds, to_hour, to_minute, to_seconds = match.groups()
    if (from_seconds is None) != (to_seconds is None):
        return False
    minutes = (int(to_hour) - int(from_hour)) * 60 + int(to_minute) - int(from_minute)
    return 0 < minutes <= _LONGEST_SPAN_MIN


def split_stamp(text: str) -> StampParts:
    """The date's text and the clock's."""
    if ":" not in text:
        for pattern, replacement in _OTHER_CLOCKS:
            text = pattern.sub(replacement, text)
    match = _CLOCK.search(text)
    if not match:
        return StampParts(text, None)
    return StampParts(_CLOCK.sub(" ", text).strip(), match[0])
