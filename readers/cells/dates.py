"""One written date or time of day. Choosing between the readings of a date is left to `day_order`."""

import re
import unicodedata
from contextlib import suppress
from datetime import date
from functools import lru_cache

FIRST_YEAR, LAST_YEAR = 1950, 2100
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
_OTHER_CLOCKS = [(re.compile(a), re.sub(r"\$\{(\d)\}", r"\\g<\1>", b)) for a, b in OTHER_CLOCKS]

# English, German, Spanish, French and Italian. Any start of three letters or more will do.
_MONTHS = [
    "january januar janner enero janvier gennaio",
    "february februar febrero fevrier febbraio",
    "march marz maerz mrz marzo mars",
    "april abril avril aprile",
    "may mai mayo maggio",
    "june juni junio juin giugno",
    "july juli julio juillet luglio",
    "august agosto aout",
    "september septiembre septembre settembre",
    "october oktober octubre octobre ottobre",
    "november noviembre novembre",
    "december dezember diciembre decembre dicembre",
]
_MONTH_OF = {
    name[:length]: month
    for month, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_FILLER = re.compile(
    r"t|z|de|del|of|at|a|um|uhr|st|nd|rd|th|er|le|[a-z]{1,2}[sd]t|(mo|di|mi|do|fr|sa|so)"
    r"|(mon|tue|wed|thu|fri|sat|sun|die|mit|don|fre|sam|son|lun|mar|mie|jue|vie|sab|dom|mer|jeu|ven|dim)[a-z]*"
)


def read_clock(text: str) -> tuple[int, int | None] | None:
    """Microseconds since midnight, and the offset from UTC in seconds where it is written."""
    match = _CLOCK.fullmatch(text)
    if not match:
        return None
    hours, minutes, seconds, mark, fraction, half, zone, sign, zone_hours, zone_minutes = match.groups()
    hour, minute, second = int(hours), int(minutes), int(seconds or 0)
    if half and hour <= 12:
        hour = hour % 12 + (12 if half in "pP" else 0)
    # After a colon comes a count of milliseconds, not a decimal fraction.
    micro = int((fraction.zfill(3) if mark == ":" else fraction).ljust(6, "0")[:6]) if fraction else 0
    total = ((hour * 60 + minute) * 60 + second) * 10**6 + micro
    if minute > 59 or second > 60 or total > 86_400 * 10**6 or int(zone_hours or 0) > 14:
        return None
    if sign:
        return total, int(f"{sign}1") * (int(zone_hours) * 3600 + int(zone_minutes or 0) * 60)
    return total, _ZONE_HOURS[zone.lower()] * 3600 if zone else None


@lru_cache(maxsize=20_000)
def read_date(text: str) -> dict[str, date]:
    """Every valid reading, keyed "dmy", "mdy" or "ymd"; under "any" where the text leaves no doubt."""
    plain = unicodedata.normalize("NFKD", re.sub("[年月日년월일]|г\\.?", " ", text.casefold()))
    if any(char.isalpha() and not char.isascii() for char in plain):
        return {}  # It may say "afternoon".
    plain = plain.encode("ascii", "ignore").decode()
    numbers, words = re.findall(r"\d+", plain), re.findall(r"[a-z]+", plain)
    months = [_MONTH_OF[word] for word in words if word in _MONTH_OF]
    if any(word not in _MONTH_OF and not _FILLER.fullmatch(word) for word in words):
        return {}
    if months and len(numbers) == 2:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return _valid({"any": (year, str(months[-1]), day)})
    if len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    if len(numbers) != 3:
        return {}
    a, b, c = numbers
    if len(a) == 4:
        return _valid({"any": (a, b, c)})
    return _valid({"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)})


def _valid(readings: dict[str, tuple[str, str, str]]) -> dict[str, date]:
    found = {}
    for order, (year, month, day) in readings.items():
        if len(year) in (2, 4) and len(month) <= 2 and len(day) <= 2:
            full = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 70 else 1900)
            with suppress(ValueError):
                if FIRST_YEAR <= full <= LAST_YEAR:
                    found[order] = date(full, int(month), int(day))
    return found


def is_span(text: str) -> bool:
    """Whether it ends like 9:00-9:15, which must not pass for a time with an offset from UTC."""
    match = re.search(r"(\d{1,2}):(\d\d)(:\d\d)?\s*(?:-|to|bis)\s*(\d{1,2}):(\d\d)(:\d\d)?$", text)
    if not match or bool(match[3]) != bool(match[6]) or re.search(r"\dT\d", text):
        return False
    return 0 < (int(match[4]) - int(match[1])) * 60 + int(match[5]) - int(match[2]) <= 180


def split_stamp(text: str) -> tuple[str, str | None]:
    """The date's text and the clock's."""
    if ":" not in text:
        for pattern, replacement in _OTHER_CLOCKS:
            text = pattern.sub(replacement, text)
    match = _CLOCK.search(text)
    return (_CLOCK.sub(" ", text).strip(), match[0]) if match else (text, None)


def stamp_kind(text: str) -> str | None:
    """ "s" for a date with a time, "d" for a date, "c" for a time of day; otherwise None."""
    day, clock = split_stamp(re.sub(NO_DATE, "", text))
    if clock and day.casefold() in ("", "uhr", "h"):
        return "c"
    # 1 234 567 and 1,234.50 have three groups of digits too.
    if re.fullmatch(r"[\d ]+|[\d.]+,[\d.,]*|[\d,]+\.\d*", day) and not clock:
        return None
    return ("s" if clock else "d") if read_date(day) else None


_DATE_IN_TEXT = re.compile(
    r"(?<!\d)(?:\d{4}([-_./])\d\d?\1\d\d?|\d\d?([-_./])\d\d?\2(?:\d{4}|\d\d)|(?:19|20)\d{6}(?=\d{4}|\D|$)"
    r"|\d\d?\.?[-_ ]?(?:de )?[^\W\d_]{3,10}\.?[-_ ]?(?:de )?\d{4}|[^\W\d_]{3,10}\.? \d\d?,? \d{4})"
)


def dates_in(text: str) -> list[str]:
    """The dates that stand in a title or in a file's name."""
    return [match[0] for match in _DATE_IN_TEXT.finditer(text) if read_date(match[0])]
