"""What kind of thing a cell holds. Tables and their time columns are found from these alone."""

import re
from collections.abc import Iterable
from functools import lru_cache

from .dates import read_date
from .normalize import normalize_time
from .numbers import DITTOS, is_missing, number
from .times_of_day import NO_DATE, SPAN_END, split_stamp

NUMBER = "number"
BLANK = "blank"  # Empty, or a logger's word for "no reading".
WORDS = "words"
DATE = "date"
CLOCK = "clock"  # A time of day.
STAMP = "stamp"  # A date with a time of day.
TIMES = (DATE, CLOCK, STAMP)

# The usual spellings, which need no closer look.
_PLAIN_NUMBER = re.compile(r"[+-]?+(?:(?:\d++\.?+\d*+|\.\d++)(?:[eE][+-]?+\d++)?|\d{1,20}+,\d{1,20}+)", re.ASCII)
_PLAIN_NUMBERS = re.compile(rf"(?:{_PLAIN_NUMBER.pattern}\0)*", re.ASCII)
PLAIN_STAMP = re.compile(
    r"(\d{1,4}[-./]\d\d?[-./]\d{1,4})[ T]\d\d?:\d\d(?::\d\d(?:\.\d{1,9})?)?(?: [AP]M|Z|\+\d\d:\d\d)?", re.ASCII
)
_LONGEST_VALUE = 64


@lru_cache(maxsize=20_000)
def kind(text: str) -> str:
    if _PLAIN_NUMBER.fullmatch(text):
        return NUMBER
    if (stamp := PLAIN_STAMP.fullmatch(text)) and read_date(stamp[1]):
        return STAMP
    if len(text) > _LONGEST_VALUE:
        return WORDS
    if is_missing(text) or text in DITTOS:
        return BLANK
    if time_kind := _time_kind(normalize_time(text)):
        return time_kind
    return NUMBER if number(text) else WORDS


def kinds_of(cells: list[str]) -> tuple[str, ...]:
    """Return the kind of each cell. One match covers the usual row: its time, and then plain numbers."""
    rest, length = "\0".join(cells[2:]) + "\0", len(cells) - 2
    if _PLAIN_NUMBERS.fullmatch(rest) and rest.count("\0") == length:
        return (kind(cells[0]), kind(cells[1])) + (NUMBER,) * length
    return tuple(map(kind, cells))


def has_number(cells: Iterable[str]) -> bool:
    return NUMBER in map(kind, cells)


def _time_kind(text: str) -> str | None:
    day, clock = split_stamp(re.sub(NO_DATE, "", re.sub(SPAN_END, "", text)))
    if clock and day.casefold() in ("", "uhr", "h"):
        return CLOCK
    # 1 234 567 and 1,234.50 have three groups of digits too.
    if not clock and re.fullmatch(r"[\d ]+|[\d.]+,[\d.,]*|[\d,]+\.\d*", day):
        return None
    if not read_date(day):
        return None
    return STAMP if clock else DATE
