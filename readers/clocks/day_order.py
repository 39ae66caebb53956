"""Decide from the whole file whether its dates put the day or the month first, or refuse it."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from ...schemas.diagnostics import Diagnostic, error, info, warning
from ...utils.errors import Refused
from ..cells.dates import read_date
from ..pc_clock import PcClock

_ORDERS = {"dmy": "day", "mdy": "month", "ymd": "year"}  # What each puts first.
_OPPOSITE = {"dmy": "mdy", "mdy": "dmy"}
_OTHER_LETTERS = str.maketrans({"e": "d", "t": "d", "j": "y", "a": "y"})  # %e, Tag, Jahr, año

_Readings = dict[str, dict[str, date]]  # For each text, its date under each order that it allows.
_Fits = dict[str, list[date]]  # For each order that all the texts allow, their dates.


@dataclass
class OrderClues:
    """What may show the order, besides the dates themselves."""

    stated: str | None  # By time.format or a heading.
    other_dates: list[str]  # From the file's name and title.
    pc_clock: PcClock
    # Whether the clock keeps its step from the last row of one date to the first row of another.
    runs_through: Callable[[str, str], bool] = lambda earlier, later: False
    clock_format: str = ""  # What time.format says of the time of day. Advice on the date keeps it.


@dataclass
class ResolvedDates:
    days: dict[str, date]  # By their text.
    notes: list[Diagnostic]


class _Choice(NamedTuple):
    order: str
    reason: Diagnostic | None = None  # Given where the order was inferred, and the user should know.
    doubt: Diagnostic | None = None


def order_in(pattern: str) -> str | None:
    """Return the order that a format ("%d/%m/%y") or a heading ("Date (mm/dd/yyyy)") states."""
    codes = re.findall(r"%-?([demyY])", pattern)
    if not codes:
        codes = re.findall(r"(?<![a-z])(dd|tt|mm|yyyy|yy|jjjj|aaaa)(?![a-z])", pattern.casefold())
    order = "".join(code[0] for code in codes[:3]).lower().translate(_OTHER_LETTERS)
    return order if order in _ORDERS else None


def resolve_dates(texts: list[str], clues: OrderClues, settings_file: str) -> ResolvedDates:
    """Return the date of each text that is one. The texts come in the order of the file."""
    readings = {text: read_date(text) for text in texts}
    doubtful = {text: by_order for text, by_order in readings.items() if by_order and "any" not in by_order}
    if not doubtful:
        choice = _Choice("any")
    elif clues.stated:
        _check_stated(doubtful, clues.stated, settings_file)
        choice = _Choice(clues.stated)
    else:
        choice = _infer(doubtful, clues, settings_file)
    days = {
        text: day for text, by_order in readings.items() if (day := by_order.get("any") or by_order.get(choice.order))
    }
    _check_not_half_converted(days, set(doubtful))
    notes = []
    if choice.reason:
        notes.append(info("date_order_inferred", first=_ORDERS[choice.order], reason=choice.reason))
    if choice.doubt:
        notes.append(choice.doubt)
    return ResolvedDates(days, notes)


def _check_stated(readings: _Readings, stated: str, settings_file: str) -> None:
    for text, by_order in readings.items():
        if stated not in by_order and _OPPOSITE.get(stated) in by_order:
            raise Refused(
                error("date_contradicts_order", date=text, first=_ORDERS[stated], settings_file=settings_file)
            )


def _infer(readings: _Readings, clues: OrderClues, settings_file: str) -> _Choice:
    """Try each kind of evidence in turn, from the strongest."""
    # Among other dates, one that works only with the year first is more likely a slip.
    usable = {text: by_order for text, by_order in readings.items() if set(by_order) != {"ymd"}}
    if not usable:
        usable = readings
    fits = {
        order: [by_order[order] for by_order in usable.values()]
        for order in _ORDERS
        if all(order in by_order for by_order in usable.values())
    }
    if not fits:
        raise _mixed_orders(usable)
    if "dmy" in fits and all(re.search(r"\d\. ?\d+\. ?\d", text) for text in readings):
        fits.pop("mdy", None)  # Nobody writes the month first with dots.
    named = _days_named([text for text in clues.other_dates if text not in readings])
    confirmed = {order: days for order, days in fits.items() if named & set(days)}
    if order := _agreed_order(confirmed):
        return _Choice(order)
    doubt = None
    if "ymd" in fits and len(fits) > 1:
        if reason := _reason_for_year_first(fits, clues.pc_clock):
            return _Choice("ymd", reason)
        doubt = _doubt_of_year(next(iter(usable)), fits, clues, settings_file)
        del fits["ymd"]
    if order := _agreed_order(fits):
        return _Choice(order, doubt=doubt)
    if choice := _by_steps(list(usable), fits, clues):
        return choice
    raise _undecided(usable, clues, settings_file)


def _days_named(texts: list[str]) -> set[date]:
    """Return the days of those texts that leave no doubt of their order."""
    days = set()
    for text in texts:
        by_order = read_date(text)
        if "any" in by_order:
            days.add(by_order["any"])
        elif "." in text and "dmy" in by_order:
            days.add(by_order["dmy"])
    return days


def _agreed_order(fits: _Fits) -> str | None:
    """Return the first order, if all of them give the same dates."""
    distinct = {tuple(days) for days in fits.values()}
    return next(iter(fits)) if len(distinct) == 1 else None


def _reason_for_year_first(fits: _Fits, pc_clock: PcClock) -> Diagnostic | None:
    """Return why a two-digit year must come first: it would otherwise change daily, or lie in the future."""
    spans = {order: max(days) - min(days) for order, days in fits.items()}
    if spans.pop("ymd") * 10 < min(spans.values()):
        return info("last_number_counts_days")
    year_before = date(min(min(fits[order]).year for order in spans) - 1, 1, 1)
    if not pc_clock.has_reached_day(year_before) and pc_clock.has_reached_day(max(fits["ymd"])):
        return info("other_orders_lie_in_future")
    return None


def _doubt_of_year(text: str, fits: _Fits, clues: OrderClues, settings_file: str) -> Diagnostic | None:
    """Warn that a lone date such as 24/06/14 may begin with its year. Refuse it if that is far more recent."""
    year_first, year_last = fits["ymd"][0], next(days[0] for order, days in fits.items() if order != "ymd")
    mark = _mark_in(text)
    if len(set(fits["ymd"])) > 1 or year_first == year_last or (year_first < year_last and mark == "."):
        return None
    if not clues.pc_clock.has_reached_day(year_first):
        return None
    remedy = {"settings_file": settings_file, "time_format": _format("ymd", text, clues)}
    if year_first.year - year_last.year > 5 and mark != ".":
        years = {"year": year_first.year, "other_year": year_last.year}
        other_format = _format("dmy" if "dmy" in fits else "mdy", text, clues)
        raise Refused(error("ambiguous_year", date=text, other_format=other_format, **years, **remedy))
    return warning("year_taken_as_last", **remedy)


def _mark_in(text: str) -> str:
    """Return what stands between the numbers of a date."""
    return next((char for char in text if char in "/-."), " ")


def _format(order: str, text: str, clues: OrderClues) -> str:
    """Return the value of time.format that reads a date in this order."""
    codes = _mark_in(text).join(f"%{code}" for code in order)
    return f"{codes.replace('y', 'Y') if re.search(r'[0-9]{4}', text) else codes} {clues.clock_format or '%H:%M'}"


def _by_steps(texts: list[str], fits: _Fits, clues: OrderClues) -> _Choice | None:
    """Return the order under which one date follows closely on another."""
    steps = {order: [(later - earlier).days for earlier, later in pairwise(days)] for order, days in fits.items()}
    for order, opposite in _OPPOSITE.items():
        for index, step in enumerate(steps[order]):
            if abs(step) != 1 or abs(steps[opposite][index]) == 1:
                continue
            earlier, later = texts[index : index + 2]
            if step < 0:
                earlier, later = later, earlier
            if clues.runs_through(earlier, later):
                return _Choice(order, info("clock_runs_over_midnight"))
        if len(steps[order]) >= 2 and all(0 < step <= 4 for step in steps[order]):
            return _Choice(order, info("days_follow_closely"))
    return None


def _mixed_orders(readings: _Readings) -> Refused:
    day_first = next(text for text, by_order in readings.items() if "mdy" not in by_order)
    month_first = next(text for text, by_order in readings.items() if "dmy" not in by_order)
    return Refused(error("mixed_date_orders", day_first=day_first, month_first=month_first))


def _undecided(readings: _Readings, clues: OrderClues, settings_file: str) -> Refused:
    text = next(text for text, by_order in readings.items() if by_order["dmy"] != by_order["mdy"])
    day_first = readings[text]["dmy"]
    month_first = readings[text]["mdy"]
    return Refused(
        error(
            "ambiguous_date_order",
            date=text,
            day=day_first.day,
            month=f"{day_first:%B}",
            other_day=month_first.day,
            other_month=f"{month_first:%B}",
            settings_file=settings_file,
            time_format=_format("dmy", text, clues),
            other_format=_format("mdy", text, clues),
        )
    )


def _check_not_half_converted(days: dict[str, date], left_as_text: set[str]) -> None:
    """Refuse dates of which a spreadsheet in another locale has swapped some, and left the rest as text."""
    untouched = [day for text, day in days.items() if text in left_as_text]
    if not untouched:
        return
    for text, day in days.items():
        if text not in left_as_text and re.match(r"\d{4}-", text) and day.day <= 12:
            turned = day.replace(day=day.month, month=day.day)
            if min(abs(turned - other) for other in untouched) < min(abs(day - other) for other in untouched):
                raise Refused(error("dates_half_converted", date=text, swapped=str(turned)))
