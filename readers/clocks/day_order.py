"""Whether a file's dates put the day or the month first: settled from the whole file, or refused."""

import re
from collections.abc import Callable
from datetime import date
from itertools import pairwise

from ...schemas.errors import Refused
from ..cells.dates import read_date

_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def order_in(pattern: str) -> str | None:
    """The order that a format ("%d/%m/%y") or a heading ("Date (mm/dd/yyyy)") states."""
    codes = re.findall(r"%-?([demyY])", pattern)
    words = re.findall(r"(?<![a-z])(dd|tt|mm|yyyy|yy|jjjj|aaaa)(?![a-z])", pattern.casefold())
    letters = {"e": "d", "t": "d", "j": "y", "a": "y"}
    order = "".join(str(letters.get(code[0].lower(), code[0].lower())) for code in (codes or words)[:3])
    return order if order in _WORDS else None


def settle(
    texts: list[str],
    stated: str | None,
    clues: list[str],
    runs_through: Callable[[str, str], bool],
    settings: str,
) -> tuple[dict[str, date], str | None]:
    """The date of each text, given in the order of the file, and a note where the order was inferred.

    `clues` are dates from the file's name and title. `runs_through(a, b)` says whether the clock keeps its
    step from the last row of date `a` to the first row of date `b`.
    """
    readings = {text: read_date(text) for text in texts}
    open_ = {text: found for text, found in readings.items() if found and "any" not in found}
    order, why = _choose(open_, stated, clues, runs_through, settings) if open_ else ("any", None)
    dates = {text: day for text, found in readings.items() if (day := found.get("any") or found.get(order))}
    _check_not_half_converted(dates, set(open_))
    return dates, why and f"Dates were read {_WORDS[order]}, because {why}."


def _check_not_half_converted(dates: dict[str, date], left_as_text: set[str]) -> None:
    """A spreadsheet in the other locale turns around every date that it can, and leaves the rest as text."""
    texts = [day for text, day in dates.items() if text in left_as_text]
    for text, day in dates.items():
        if texts and text not in left_as_text and re.match(r"\d{4}-", text) and day.day <= 12:
            turned = day.replace(day=day.month, month=day.day)
            if min(abs(turned - other) for other in texts) < min(abs(day - other) for other in texts):
                raise Refused(
                    f"some dates are text and others are not, and {text} looks like {turned} turned around by a "
                    "spreadsheet. Use the logger's own export."
                )


def _choose(
    readings: dict[str, dict[str, date]],
    stated: str | None,
    clues: list[str],
    runs_through: Callable[[str, str], bool],
    settings: str,
) -> tuple[str, str | None]:
    if stated:
        other = {"dmy": "mdy", "mdy": "dmy"}.get(stated)
        for text, found in readings.items():
            if stated not in found and other in found:
                raise Refused(
                    f"the date {text} cannot be {_WORDS[stated]}, as time.format or its heading says. "
                    f"Correct the file, or time.format in {settings}."
                )
        return stated, None
    usable = {text: found for text, found in readings.items() if set(found) != {"ymd"}}
    dotted = all(re.search(r"\d\. ?\d+\. ?\d", text) for text in readings)
    fits = {
        order: [found[order] for found in (usable or readings).values()]
        for order in _WORDS
        if all(order in found for found in (usable or readings).values())
    }
    if not fits:
        one, two = (next(t for t, found in usable.items() if o not in found) for o in ("mdy", "dmy"))
        raise Refused(
            f"the dates mix two orders: {one} has the day first and {two} the month. A spreadsheet may have "
            "turned some around. Use the logger's own export."
        )
    if dotted and "dmy" in fits:
        return "dmy", None
    named = {day for clue in clues if (day := read_date(clue).get("dmy" if "." in clue else "any"))}
    named |= {read_date(clue).get("any") for clue in clues}
    confirmed = [order for order, days in fits.items() if named & set(days)]
    if _agree(fits, confirmed):
        return confirmed[0], None
    if "ymd" in fits and len(fits) > 1:
        # A two-digit year comes last, unless it would then change from day to day.
        span = {order: max(days) - min(days) for order, days in fits.items()}
        if span["ymd"] * 10 < min(length for order, length in span.items() if order != "ymd"):
            return "ymd", "the last number counts up day by day"
        del fits["ymd"]
    if _agree(fits, list(fits)):
        return next(iter(fits)), None
    texts = list(usable)
    steps = {order: [(b - a).days for a, b in pairwise(days)] for order, days in fits.items()}
    for order, other in (("dmy", "mdy"), ("mdy", "dmy")):
        mine, theirs = steps[order], steps[other]
        for (a, b), step, alternative in zip(pairwise(texts), mine, theirs, strict=True):
            if abs(step) == 1 != abs(alternative) and runs_through(*((a, b) if step > 0 else (b, a))):
                return order, "the clock then runs on steadily over midnight"
        if len(mine) >= 2 and all(0 < step <= 4 for step in mine):
            return order, "the test days then follow each other closely"
    text = next(text for text, found in usable.items() if found["dmy"] != found["mdy"])
    one, two = usable[text]["dmy"], usable[text]["mdy"]
    mark = next((char for char in text if char in "/-."), " ")
    example = mark.join(["%d", "%m", "%Y" if re.search(r"\d{4}", text) else "%y"])
    raise Refused(
        f"dates such as {text} can be {one.day} {one:%B} or {two:%B} {two.day}. "
        f'Set time.format in {settings}, for example "{example} %H:%M".'
    )


def _agree(fits: dict[str, list[date]], orders: list[str]) -> bool:
    return bool(orders) and all(fits[order] == fits[orders[0]] for order in orders)
