"""Time zones. Every conversion goes by Python's zoneinfo: polars and DuckDB carry rules of their own, of other ages."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from .errors import suggest

# The hours from UTC that each abbreviation stands for somewhere. The most usual comes first.
ABBREVIATIONS: dict[str, tuple[float, ...]] = {
    **dict.fromkeys(("z", "utc", "gmt", "wet"), (0,)),
    **dict.fromkeys(("west", "cet", "mez", "wat"), (1,)),
    **dict.fromkeys(("cest", "mesz", "eet", "sast", "cat"), (2,)),
    **dict.fromkeys(("eest", "msk", "trt", "eat"), (3,)),
    **dict.fromkeys(("wita", "awst", "sgt", "hkt", "myt"), (8,)),
    **dict.fromkeys(("wit", "jst", "kst"), (9,)),
    **{"irst": (3.5,), "irdt": (4.5,), "pkt": (5,), "wib": (7,), "ict": (7,), "brt": (-3,), "hst": (-10,)},
    **{"acst": (9.5,), "acdt": (10.5,), "aest": (10,), "aedt": (11,), "nzst": (12,), "nzdt": (13,)},
    **{"est": (-5, 10), "edt": (-4, 11), "cst": (-6, 8, 9.5, -5), "cdt": (-5, 10.5, -4), "ast": (-4, 3)},
    **{"mst": (-7, 8), "mdt": (-6,), "pst": (-8, 8, 5), "pdt": (-7,), "ist": (5.5, 2, 1), "bst": (1, 6)},
}
_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([+−-])\s*(\d{1,2})(?::?([0-5]\d))?", re.IGNORECASE)
_WEEK_S = 7 * 86_400  # No zone has changed its clocks twice within less.


def zone_info(name: str) -> tzinfo:
    """An IANA zone, or a fixed offset such as +03:30."""
    if name.upper() in ("UTC", "GMT", "Z"):
        return timezone(timedelta(0))
    if (match := _OFFSET.fullmatch(name.strip())) and int(match[2]) <= 14:
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(offset if match[1] == "+" else -offset)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f'"{name}" is not a time zone. {_remedy(name)}') from None


def _remedy(name: str) -> str:
    by_place = 'the name of the place\'s zone, such as "Europe/Madrid"'
    if hours := ABBREVIATIONS.get(name.strip().lower()):
        offsets = " or ".join(f'"{offset_text(offset_h * 3600)}"' for offset_h in hours)
        return f"Give {offsets} if the clock keeps {name} all year, or else {by_place}."
    places = sorted(zone for zone in available_timezones() if "/" in zone and not zone.startswith("Etc"))
    towns = [zone for zone in places if zone.rpartition("/")[2].casefold() == name.replace(" ", "_").casefold()]
    near = suggest(towns[0] if towns else name, places)
    return near if near.startswith("Did") and (towns or "/" in name) else f'Give {by_place}, or "+01:00".'


def offset_text(seconds: float) -> str:
    hours, minutes = divmod(round(abs(seconds) / 60), 60)
    return f"{'-' if seconds < 0 else '+'}{hours:02}:{minutes:02}"


def in_zone(moment: datetime, zone: str) -> datetime:
    """A time from the settings, which is on the clock of `zone` unless it carries an offset."""
    return moment if moment.tzinfo else moment.replace(tzinfo=zone_info(zone))


def offset_at(zone: str, unix_s: int) -> int:
    """The zone's seconds ahead of UTC at that instant."""
    local = (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=unix_s)).astimezone(zone_info(zone))
    return int((local.utcoffset() or timedelta()).total_seconds())


def offsets_between(zone: str, first_s: int, last_s: int) -> tuple[list[int], list[int]]:
    """The instants at which the zone's clocks change, and its offsets: before the first, and after each."""
    if isinstance(zone_info(zone), timezone):
        return [], [offset_at(zone, 0)]
    weeks = range(first_s // _WEEK_S - 1, last_s // _WEEK_S + 2)
    changes = [change for week in weeks if (change := _change_in(zone, week)) is not None]
    return changes, [offset_at(zone, instant) for instant in (weeks[0] * _WEEK_S, *changes)]


@cache
def _change_in(zone: str, week: int) -> int | None:
    before, after = week * _WEEK_S, (week + 1) * _WEEK_S
    old = offset_at(zone, before)
    if offset_at(zone, after) == old:
        return None
    while after - before > 1:
        middle = (before + after) // 2
        before, after = (middle, after) if offset_at(zone, middle) == old else (before, middle)
    return after
