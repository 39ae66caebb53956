"""One written time of day, alone or beside a date."""

import re
from typing import NamedTuple

from ...utils.zones import ABBREVIATIONS

# Written for both Python's and polars' regular expressions.
CLOCK_PATTERN = (
    r"(?i)(\b\d{3}|\d{1,2})[:h](\d{1,2})(?::(\d{1,2})(?:([.,:])(\d+))?)?(?:\s*([ap])\.?\s?m\b\.?)?"
    rf"(?:\s*({'|'.join(ABBREVIATIONS)})\b)?(?:\s*([+-])(\d\d?)(?::?(\d\d))?\s*$)?"
)
# 12.30.05, 12-30-05 and 123005 count as a clock only where they follow a date.
OTHER_CLOCKS = [
    (r"^(\S+[./-]\S+[ T_]+\d{1,2})[.-](\d\d)[.-](\d\d)", "${1}:${2}:${3}"),
    (r"^(\S+[./-]\S+[ T_]+\d{1,2})\.(\d\d)$", "${1}:${2}"),
    (r"^(\d{4})-?(\d\d)-?(\d\d)[ T_]?(\d\d)(\d\d)(\d\d)(Z?)$", "${1}-${2}-${3} ${4}:${5}:${6}${7}"),
    (r"^(\d{4})-?(\d\d)-?(\d\d)[ T_]?(\d\d)(\d\d)(Z?)$", "${1}-${2}-${3} ${4}:${5}${6}"),
    (r"^(\d{4})(\d\d)(\d\d):(\d\d)(\d\d)$", "${1}-${2}-${3} ${4}:${5}"),  # PVGIS
    (r"^(\d{4})(\d\d)(\d\d)(\d\d)$", "${1}-${2}-${3} ${4}:00"),
    (r"(?i)(^|\d )(\d\d?) ?([ap]\.?m\.?)$", "${1}${2}:00 ${3}"),
    (r"(?i)(^|\d )(?:12 ?)?noon$", "${1}12:00 PM"),
]
NO_DATE = r"1899-12-3[01]|1900-01-0[01]|1904-01-01"  # What a spreadsheet puts before a bare time of day.
_CLOCK = re.compile(CLOCK_PATTERN)
# Polars writes a group in a replacement as ${1}, and Python as \g<1>.
_OTHER_CLOCKS = [
    (re.compile(pattern), re.sub(r"\$\{(\d)\}", r"\\g<\1>", replacement)) for pattern, replacement in OTHER_CLOCKS
]
SPAN_END = r"(?i)\s*(?:-|—|~|to|bis|a|à|至|تا)\s*(\d{1,2}:\d\d(?::\d\d)?(?:\s*[ap]\.?m\.?)?)$"
# Elapsed time: 05:10.0, 125:10:00, 1d 02:03:04, 1.02:03:04 and 0:05:10:500; and 1h 5m 10s or PT5M10S.
DURATION = (
    r"(?i)^[\s'+]*(?:(?P<days>\d+)(?:\s*(?:days?|d),?\s*|\.))?(?P<first>\d+):(?P<second>[0-5]?\d)"
    r"(?::(?P<third>[0-5]?\d))?(?P<fraction>[.,]\d+|:\d{3})?\s*$"
)
DURATION_IN_UNITS = (
    r"(?i)^\s*P?(?:(?P<days>\d+) ?d)?[T ]?(?:(?P<hours>\d+) ?h)? ?(?:(?P<minutes>\d+) ?(?:min|m|'))? ?"
    r"""(?:(?P<seconds>\d+(?:[.,]\d+)?) ?(?:sec|s|"|''))?\s*$"""
)


class TimeOfDay(NamedTuple):
    microseconds: int  # Since midnight. A clock that was filled down a spreadsheet may run past 24 hours.
    offset_s: int | None  # From UTC, where it is written.
    zone: str | None = None  # An abbreviation. What it stands for depends on the place.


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
    if minute > 59 or second > 60 or int(zone_hours or 0) > 14:
        return None
    if sign:
        offset_s = int(zone_hours) * 3600 + int(zone_minutes or 0) * 60
        return TimeOfDay(total, -offset_s if sign == "-" else offset_s)
    return TimeOfDay(total, None, zone)


def _hour_of_day(hour: int, half: str | None) -> int:
    """Return the hour on a 24-hour clock. `half` is the first letter of AM or PM."""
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


def are_spans(texts: list[str]) -> bool:
    """Return whether a column reads like 9:00-9:15, and not like times with an offset from UTC, which is constant."""
    pairs = []
    for text in texts:
        end = re.search(SPAN_END, text)
        start = split_stamp(text[: end.start()]).clock if end else None
        if end and start and start.count(":") == end[1].count(":") and not re.search(r"\dT\d", text):
            pairs.append((read_clock(start), read_clock(end[1])))
    if 2 * len(pairs) <= len(texts) or not all(start and end for start, end in pairs):
        return False
    starts, ends = (set(side) for side in zip(*pairs, strict=True))
    if len(starts) == 1:
        return pairs[0][1] > pairs[0][0]
    return len(ends) > 2 or len(ends) >= len(starts)


def split_stamp(text: str) -> StampParts:
    """Split a timestamp into the text of its date and that of its time of day."""
    if ":" not in text or re.match(r"\d{8}:", text):
        for pattern, replacement in _OTHER_CLOCKS:
            text = pattern.sub(replacement, text)
    match = _CLOCK.search(text)
    if not match:
        return StampParts(text, None)
    return StampParts(_CLOCK.sub(" ", text).strip(), match[0])
