"""What kind of thing a cell holds. Tables and their time columns are found from these alone."""

import re
from collections.abc import Iterable
from functools import lru_cache

from .dates import read_date
from .missing_values import is_missing
from .numbers import number
from .tidying import tidy_time
from .times_of_day import NO_DATE, SPAN_END, split_stamp

NUMBER = "number"
BLANK = "blank"  # Empty, or a logger's word for "no reading".
WORDS = "words"
DATE = "date"
CLOCK = "clock"  # A time of day.
STAMP = "stamp"  # A date with a time of day.
TIMES = (DATE, CLOCK, STAMP)

_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_LONGEST_VALUE = 64


@lru_cache(maxsize=20_000)
def kind(text: str) -> str:
    if _PLAIN_NUMBER.fullmatch(text):
        return NUMBER
    if len(text) > _LONGEST_VALUE:
        return WORDS
    if is_missing(text):
        return BLANK
    if time_kind := _time_kind(tidy_time(text)):
        return time_kind
    return NUMBER if number(text) else WORDS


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
