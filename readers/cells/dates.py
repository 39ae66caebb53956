"""One written date. Choosing between its readings is left to `clocks.day_order`."""

import re
import unicodedata
from datetime import date
from functools import lru_cache

from persiantools.jdatetime import JalaliDate

from .vocabulary import means_only, words_of

FIRST_YEAR = 1950
LAST_YEAR = 2100
PERSIAN_YEARS = range(FIRST_YEAR - 621, LAST_YEAR - 621)
_BUDDHIST_ERA, _MINGUO_ERA = -543, 1911  # What to add to a year of the Thai or the Taiwanese calendar.
_BUDDHIST_YEARS = range(FIRST_YEAR - _BUDDHIST_ERA, LAST_YEAR - _BUDDHIST_ERA)
_MINGUO_DATE = re.compile(r"\s*(?:民國|民国)?\s*(1[0-4]\d)(?=[/年]\s*\d\d?[/月])")
# The ways to write a date and a time as one number, by its count of digits. The more usual come first.
DIGIT_FORMATS = {
    10: ("%Y%m%d%H", "%y%m%d%H%M", "%d%m%y%H%M", "%m%d%y%H%M"),
    12: ("%Y%m%d%H%M", "%y%m%d%H%M%S", "%d%m%Y%H%M", "%m%d%Y%H%M", "%d%m%y%H%M%S", "%m%d%y%H%M%S"),
    14: ("%Y%m%d%H%M%S", "%d%m%Y%H%M%S", "%m%d%Y%H%M%S"),
}

# In the vocabulary's languages. Any start of three letters or more will do.
_MONTHS = [
    "january januari janner enero janvier gennaio janeiro ocak janvaris",
    "february februaris febrero fevrier febbraio fevereiro subat",
    "march marz maerz mrz marzo mars marco marts maret",
    "april abril avril aprile nisan aprilis",
    "may mai mayo maggio maio mayis maijs mei",
    "june juni junio juin giugno junho haziran junijs",
    "july juli julio juillet luglio julho temmuz julijs",
    "augusts agosto aout agustos agustus",
    "september septiembre septembre settembre setembro eylul septembris",
    "october oktober octubre octobre ottobre outubro ekim oktobris",
    "november noviembre novembre novembro kasim novembris",
    "december dezember diciembre decembre dicembre dezembro aralik decembris desember",
]
_PERSIAN_MONTHS = "فروردین اردیبهشت خرداد تیر مرداد شهریور مهر آبان آذر دی بهمن اسفند".split()  # noqa: SIM905
_THAI_MONTHS = [
    *("มกราคม|ม.ค.", "กุมภาพันธ์|ก.พ.", "มีนาคม|มี.ค.", "เมษายน|เม.ย.", "พฤษภาคม|พ.ค.", "มิถุนายน|มิ.ย."),
    *("กรกฎาคม|ก.ค.", "สิงหาคม|ส.ค.", "กันยายน|ก.ย.", "ตุลาคม|ต.ค.", "พฤศจิกายน|พ.ย.", "ธันวาคม|ธ.ค."),
]
_THAI_FILLER = r"พ\.ศ\.|เวลา|น\."  # "Buddhist era", "time" and "o'clock".
_MONTH_OF = {
    name[:length]: month
    for month, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # Both juin and juillet.
}
# Words that may stand in a date and say nothing of it: links, ordinals, zones and weekdays.
_FILLER = re.compile(
    r"t|z|de|del|of|at|a|um|uhr|st|nd|rd|th|er|le|[a-z]{1,3}[sd]t|(mo|di|mi|do|fr|sa|so)"
    r"|(mon|tue|wed|thu|fri|sat|sun|die|mit|don|fre|sam|son|lun|mar|mie|jue|vie|sab|dom|mer|jeu|ven|dim)[a-z]*"
)
_DATE_IN_TEXT = re.compile(
    r"(?<!\d)(?:\d{4}([-_./])\d\d?\1\d\d?|\d\d?([-_./])\d\d?\2(?:\d{4}|\d\d)|(?:19|20|25|139|140)\d{5,6}?(?<=\d{8})(?=\d{4}|\D|$)"
    r"|\d\d?\.?[-_ ]?(?:de )?[^\W\d_]{3,10}\.?[-_ ]?(?:de )?\d{4}|[^\W\d_]{3,10}\.? \d\d?,? \d{4})"
)


@lru_cache(maxsize=20_000)
def read_date(text: str) -> dict[str, date]:
    """Return every valid reading, keyed "dmy", "mdy" or "ymd"; under "any" where the text leaves no doubt."""
    text = _MINGUO_DATE.sub(lambda year: str(int(year[1]) + _MINGUO_ERA), text, 1) if _MINGUO_DATE.match(text) else text
    plain = re.sub(r"[年月日년월일]|г\.?", " ", text.casefold().replace("ı", "i"))
    if not plain.isascii():
        for thai, names in zip(_THAI_MONTHS, _MONTHS, strict=True):
            plain = re.sub(thai.replace(".", r"\.?"), f" {names[:3]} ", plain)
        plain = re.sub(_THAI_FILLER, " ", plain)
        plain = re.sub(r"[^\W\d_]+", lambda word: str(_persian_month(word[0]) or word[0]), plain)
    plain = unicodedata.normalize("NFKD", plain)
    if any(char.isalpha() and not char.isascii() for char in plain):
        return {}  # It may say "afternoon".
    plain = plain.encode("ascii", "ignore").decode()
    words = re.findall(r"[a-z]+", plain)
    if any(word not in _MONTH_OF and not _FILLER.fullmatch(word) for word in words):
        return {}
    months = [_MONTH_OF[word] for word in words if word in _MONTH_OF]
    readings = _readings(re.findall(r"\d+", plain), months)
    return {order: day for order, day in readings.items() if day is not None}


def _persian_month(word: str) -> int | None:
    name = word.replace("ي", "ی")
    return _PERSIAN_MONTHS.index(name) + 1 if name in _PERSIAN_MONTHS else None


def is_filler(word: str) -> bool:
    return _FILLER.fullmatch(word) is not None


def month_named(text: str) -> int | None:
    plain = unicodedata.normalize("NFKD", text.casefold().replace("ı", "i")).encode("ascii", "ignore").decode()
    return _persian_month(text.strip()) or _MONTH_OF.get(plain.strip(". "))


def other_calendar(text: str) -> str | None:
    """Return the name of the calendar of a date that has been read, unless it is the Gregorian."""
    years = [int(year) for year in re.findall(r"(?<!\d)(\d{4})(?:\d{4})?(?!\d)", text)]
    if any(year in PERSIAN_YEARS for year in years):
        return "Persian"
    if any(year in _BUDDHIST_YEARS for year in years):
        return "Buddhist"
    return "Minguo" if _MINGUO_DATE.match(text) else None


def read_digits(text: str, time_format: str) -> date | None:
    """Return the day of a stamp such as 2406141040, if it is a possible time in this one of the DIGIT_FORMATS."""
    match = re.fullmatch(re.sub(r"%(\w)", r"(?P<\1>\\d\\d)", time_format).replace("<Y>", r"<y>\d\d"), text)
    if not match:
        return None
    parts = {"M": 0, "S": 0} | {code: int(digits) for code, digits in match.groupdict().items()}
    if (parts["H"], parts["M"], parts["S"]) > (24, 0, 0) or max(parts["M"], parts["S"]) > 59:
        return None
    if "%Y" in time_format and not (FIRST_YEAR <= parts["y"] <= LAST_YEAR or 2540 <= parts["y"] < 2600):
        return None
    return date_of(parts["y"] if "%Y" in time_format else 2000 + parts["y"], parts["m"], parts["d"])


def split_format(time_format: str | None) -> tuple[str, str]:
    """Split a value of time.format into the part for the date, and the part for the time of day that follows it."""
    day, clock = re.split(
        r"[ T_]*(?=%[HIMTR])|$", time_format if time_format and "%" in time_format else "", maxsplit=1
    )
    return day, clock.replace("%H,", "%H.")


def hints_at_a_day(text: str) -> bool:
    """Return whether the text names a day but is no whole date, as `Day 2` and `15 June` do."""
    words = [word for word in words_of(text).split() if word not in ("st", "nd", "rd", "th", "de", "of", "test")]
    names = [word for word in words if not word.isdigit()]
    return (len(words), len(names)) == (2, 1) and bool(means_only(names[0], "day") or month_named(names[0]))


def dates_in(text: str) -> list[str]:
    """Return the dates that stand in a title or in a file's name."""
    return [match[0] for match in _DATE_IN_TEXT.finditer(text) if read_date(match[0])]


def _readings(numbers: list[str], named_months: list[int]) -> dict[str, date | None]:
    if named_months and len(numbers) == 2:
        month = str(named_months[-1])  # A weekday before it can look like a month: mar for martes.
        first, second = numbers
        if len(first) == 4:
            return {"any": _date(year=first, month=month, day=second)}
        return {"any": _date(year=second, month=month, day=first)}
    if len(numbers) == 1 and len(numbers[0]) == 8:
        digits = numbers[0]
        return {"any": _date(year=digits[:4], month=digits[4:6], day=digits[6:])}
    if len(numbers) != 3:
        return {}
    first, second, third = numbers
    if len(first) == 4:
        return {"any": _date(year=first, month=second, day=third)}
    return {
        "dmy": _date(year=third, month=second, day=first),
        "mdy": _date(year=third, month=first, day=second),
        "ymd": _date(year=first, month=second, day=third),
    }


def _date(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    return date_of(int(year), int(month), int(day))


def date_of(year: int, month: int, day: int) -> date | None:
    """Return the date if it is a possible one. The year's size shows a Persian or a Buddhist calendar."""
    if year in _BUDDHIST_YEARS:
        year += _BUDDHIST_ERA
    if year < 100:
        year += 2000 if year < 70 else 1900
    try:
        if year in PERSIAN_YEARS:
            return JalaliDate(year, month, day).to_gregorian()
        return date(year, month, day) if FIRST_YEAR <= year <= LAST_YEAR else None
    except (ValueError, OverflowError):
        return None
