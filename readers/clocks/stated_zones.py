"""What a file says of its zone: in a heading, in its title, in a column, or by an abbreviation after each time."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import polars as pl

from ...schemas.diagnostics import Diagnostic, error, info, warning
from ...utils.errors import Refused
from ...utils.zones import ABBREVIATIONS, offset_at, offset_text, offsets_between, zone_info
from ..cells.normalize import normalize_cell
from ..cells.vocabulary import has_meaning, means_only, words_of
from ..tables.table import Table
from .clock import TimeSource

_STATED = re.compile(
    r"(?:(?<![A-Za-z])(?i:utc|gmt)|(?<=[a-z])(?:UTC|GMT))(?![A-Za-z])"
    r"(?:\s*([+−-])\s*(\d\d?)(?::?([0-5]\d)|[.,](\d+))?)?"
)
_BARE_OFFSET = re.compile(r"([+-]?)(\d\d?)(?::?([0-5]\d)|[.,](\d+))?")
_NAME = re.compile(r"[A-Z][a-z]+/[\w/+-]+|\b[A-Z]{3,4}\b")
_OTHER_CLOCK = re.compile(
    r"(?i)(?P<standard>(?:standard|winter) ?time|no DST|normalzeit|winterzeit)"
    r"|solar ?time|hora solar|temps solaire|wahre ortszeit"
)
_ZULU = re.compile(r"[(\[](?:Z|UT|Zulu)[)\]]")
_TIMES_ARE_IN = re.compile(r"(?i)\btime(stamp)?s (are|in)\b")
_SEASONS_AGO_S = [days * 86_400 for days in (0, 91, 182, 273)]
_RULES_AHEAD_S = 2 * 365 * 86_400  # How far ahead a change of a zone's rules is looked for.


class StatedZone(NamedTuple):
    zone: str | None = None
    where: Diagnostic | None = None
    note: Diagnostic | None = None


def stated_zone(source: TimeSource, written: pl.Series) -> StatedZone:
    """Find an offset in the time's heading, or else a zone in the title. A name in a heading is not trusted."""
    table = source.table
    if zone := zone_in_heading(table, source.time_columns.columns):
        return StatedZone(zone, info("zone_from_heading"))
    if text := next(_zone_statements(table), None):
        if zone := zone_named(text, source):
            return StatedZone(
                zone, info("zone_from_title"), info("title_zone_used", zone=zone, settings_file=source.settings_file)
            )
        return StatedZone(note=warning("title_zone_unreadable", text=text, settings_file=source.settings_file))
    headings = [table.headings[position].name for position in source.time_columns.columns]
    mentions = [match[0] for line in table.title for match in _STATED.finditer(line)]
    mentions += [name for heading in headings for name in _NAME.findall(heading) if _is_zone(name)]
    mentions += [match[0] for line in (*table.title, *headings) if (match := _OTHER_CLOCK.search(line))]
    for text in mentions:
        if source.site_zone and not _fits_site_zone(text, source, written):
            return StatedZone(note=warning("mentioned_zone_unused", text=text, settings_file=source.settings_file))
    return StatedZone()


def _fits_site_zone(mention: str, source: TimeSource, written: pl.Series) -> bool:
    """Return whether a mentioned zone has the site's offset at the first and the last of the file's times."""
    site, ends = source.site_zone or "UTC", written.drop_nulls().cast(pl.Int64) // 10**6
    for unix_s in ends.gather([0, -1]) if len(ends) else []:
        try:
            if other := _OTHER_CLOCK.fullmatch(mention):
                offset_s = min(_offsets_of(site, source)) if other["standard"] else None
            elif mention.lower() in ABBREVIATIONS:
                offset_s = abbreviation_s(mention, source)
            else:
                offset_s = offset_at(zone_named(mention, source) or "UTC", unix_s)
        except Refused:
            return False
        if offset_s != offset_at(site, unix_s):
            return False
    return True


def zone_in_heading(table: Table, columns: Iterable[int]) -> str | None:
    matches = (_STATED.search(_ZULU.sub(" UTC", table.headings[position].with_first_alias)) for position in columns)
    return next((_offset(*match.groups()) for match in matches if match), None)


def _offset(sign: str | None, hours: str | None, minutes: str | None, fraction: str | None) -> str | None:
    """Write an offset as +05:30. Files give half an hour as +5:30, +5.5 or +5.30, and 45 minutes likewise."""
    if not int(hours or 0) and not int(minutes or fraction or 0):
        return "UTC"
    if fraction:
        minutes = fraction if fraction in ("30", "45") else str(round(60 * float(f".{fraction}")) % 60)
    return f"{sign or '+'}{hours:0>2}:{minutes or 0:0>2}" if int(hours or 0) <= 14 else None


def _zone_statements(table: Table) -> Iterator[str]:
    """Yield what stands after "Time zone" in the title, or under it."""
    rows = [[cell.strip() for cell in row.cells] for row in table.layout.title]
    # In a narrow table, such a line passes for a header.
    rows += [row.cells for row in table.layout.header[:-1] if len(row.cells) > 1 and _may_be_zone(row.cells[1])]
    for cells, below in pairwise([*rows, []]):
        for position, cell in enumerate(cells):
            name, *rest = re.split(r"\s*[:=]\s*", cell.lstrip("# "), maxsplit=1)
            words = words_of(name)
            if words != "zone" and means_only(words, "zone"):
                beside = next(filter(None, [*rest, *cells[position + 1 : position + 2]]), "")
                is_row_of_names = len(cells) > 2 and len(below) > position and not _may_be_zone(beside)
                if statement := below[position] if is_row_of_names else beside:
                    yield statement
            elif (_TIMES_ARE_IN.search(cell) or has_meaning(words_of(cell).removeprefix("zone"), "zone")) and (
                match := _STATED.search(cell) or re.search(r"[A-Z][a-z]+/[\w/-]+", cell)
            ):
                yield match[0]


def _may_be_zone(text: str) -> bool:
    return bool(_STATED.search(text) or _BARE_OFFSET.fullmatch(text) or any(map(_is_zone, _NAME.findall(text))))


def _is_zone(name: str) -> bool:
    with suppress(ValueError):
        return name.lower() in ABBREVIATIONS or ("/" in name and bool(zone_info(name)))
    return False


def zone_named(text: str, source: TimeSource) -> str | None:
    text, site = normalize_cell(text), source.site_zone
    names = [name for name in _NAME.findall(text) if _is_zone(name)]
    if place := next((name for name in names if "/" in name), None):
        return place
    if _may_count_minutes(text):
        return None
    if match := _STATED.search(text) or _BARE_OFFSET.fullmatch(text):
        zone = _offset(*match.groups())
        # Windows names a zone by its winter offset all year: "(UTC+01:00) Amsterdam, Berlin".
        fits_site_zone = (
            site and zone and re.match(r"\(.*\) *\w", text) and offset_at(zone, 0) == min(_offsets_of(site, source))
        )
        return site if fits_site_zone else zone
    if not names:
        return None
    offset_s = abbreviation_s(names[0], source)
    return site if site and offset_s in _offsets_of(site, source) else offset_text(offset_s)


def _may_count_minutes(offset: str) -> bool:
    """Return whether an offset is ambiguous: -300 is three hours behind UTC as hmm, and five as minutes."""
    return re.fullmatch(r"[+-]?[1-8]\d\d", offset) is not None and int(offset) % 15 == 0


def _offsets_of(zone: str, source: TimeSource) -> set[int]:
    """Return the zone's offsets in the past winter and summer. They change when its rules do."""

    def in_year_before(unix_s: int) -> set[int]:
        return {offset_at(zone, unix_s - ago_s) for ago_s in _SEASONS_AGO_S}

    pc_clock = source.table.pc_clock
    now_s = pc_clock.now_us // 10**6
    offsets = in_year_before(now_s)
    changes, _ = offsets_between(zone, now_s - _SEASONS_AGO_S[-1], now_s + _RULES_AHEAD_S)
    for unix_s in (change + ago_s for change in changes for ago_s in _SEASONS_AGO_S):
        if unix_s > now_s and in_year_before(unix_s) != offsets:
            pc_clock.has_reached(unix_s * 10**6)
    return offsets


def abbreviation_s(name: str, source: TimeSource) -> int:
    """Return the offset that an abbreviation has near the clock's zone. EST is -05:00 in New York only.

    In Brisbane it was +10:00.
    """
    meanings = [round(hours * 3600) for hours in ABBREVIATIONS[name.lower()]]
    zone = source.setting.zone or source.site_zone
    if len(meanings) == 1 or zone is None or zone_info(zone) == zone_info("UTC"):
        return meanings[0]
    distance, nearest = min(
        (abs(meaning - offset), meaning) for meaning in meanings for offset in _offsets_of(zone, source)
    )
    if distance <= (3 * 3600 if nearest == meanings[0] < 0 else 3600):
        return nearest
    raise Refused(
        error(
            "ambiguous_zone_abbreviation",
            abbreviation=name,
            offsets=list(map(offset_text, meanings)),
            zone=zone,
            settings_file=source.settings_file,
        )
    )


def zone_column_offsets(source: TimeSource, cells: pl.Series) -> pl.Series | str:
    """Return each row's offset in seconds, or the name of the one zone that all rows give."""
    cells, offsets = cells.str.strip_chars().replace("", None).forward_fill(), {}
    for text in cells.drop_nulls().unique():
        zone = offset_text(abbreviation_s(text, source)) if text.lower() in ABBREVIATIONS else zone_named(text, source)
        if zone and "/" in zone and cells.n_unique() == 1:
            return zone
        if zone and "/" not in zone:
            offsets[text] = offset_at(zone, 0)
        elif (cells == text).mean() > 0.1 and not source.setting.zone:  # pyright: ignore
            raise Refused(
                error(
                    "zone_column_unreadable",
                    column=source.table.label(source.time_columns.zone or 0),
                    text=text,
                    settings_file=source.settings_file,
                )
            )
    if not offsets:
        return source.setting.zone or "UTC"
    return cells.replace_strict(offsets, default=None, return_dtype=pl.Int64)
