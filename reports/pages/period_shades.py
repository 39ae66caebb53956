"""The shaded time spans behind a chart of channels: periods, exclusions and windows, each with its reason."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Literal

from ...schemas.campaigns import Campaign
from ...schemas.tables.days import PeriodRecord
from ...utils.zones import zone_info
from ..answers.status import broken_in_words, periods_in
from ..text.formats import printable


@dataclass(frozen=True)
class Shade:
    """Times are on the site's clock."""

    start: datetime
    end: datetime
    state: Literal["accepted", "rejected", "excluded", "window"]
    why: str
    rows: tuple[datetime, datetime]  # The first and the last. The shade reaches half a step further on each side.


def on_clock(moment: datetime, zone: str) -> datetime:
    """Return what the site's clock shows at a moment. One without a zone is on that clock already."""
    return moment.astimezone(zone_info(zone)).replace(tzinfo=None) if moment.tzinfo else moment


def clock_ms(moment: datetime) -> int:
    """Return a time on the site's clock in milliseconds, to be drawn as if it were UTC."""
    return round(moment.replace(tzinfo=UTC).timestamp() * 1000)


def period_at(moment: datetime, periods: list[PeriodRecord], zone: str) -> tuple[datetime, datetime]:
    """Return the first and the last row of the period that holds a moment. Without one, both are that moment."""
    spans = filter(None, (_rows_of(period, zone) for period in periods))
    return next(((first, last) for first, last in spans if first <= moment <= last), (moment, moment))


def period_shades(
    campaign: Campaign, periods: list[PeriodRecord], unused: list[PeriodRecord], start: datetime, end: datetime
) -> list[Shade]:
    """Return the shades between two times. `unused` are the periods that a campaign's windows have replaced."""
    config, zone = campaign.config, campaign.zone

    def in_view(shades: list[Shade]) -> list[Shade]:
        return [shade for shade in shades if shade.end > start and shade.start < end]

    excluded, windows = [], []
    for span in config.exclude:
        ends = on_clock(span.start, zone), on_clock(span.end, zone)
        excluded.append(Shade(*ends, "excluded", f"Excluded: {printable(span.reason)}", ends))
    for span in config.windows:
        ends = on_clock(span.start, zone), on_clock(span.end, zone)
        windows.append(Shade(*ends, "window", _about_window(periods_in(span, periods, zone)), ends))
    judged = _of_periods(unused if windows else periods, in_view(excluded), zone, are_used=not windows)
    return [
        replace(shade, start=max(shade.start, start), end=min(shade.end, end))
        for shade in in_view(judged + excluded + windows)
    ]


def joined_shades(shades: list[Shade]) -> list[Shade]:
    """Return the shades in order of time, with each run of rejected periods as one. That has its first reason."""
    joined: list[Shade] = []
    for shade in sorted(shades, key=lambda shade: shade.start):
        if joined and joined[-1].state == shade.state == "rejected":
            joined[-1] = replace(joined[-1], end=shade.end, rows=(joined[-1].rows[0], shade.rows[1]))
        else:
            joined.append(shade)
    return joined


def _rows_of(period: PeriodRecord, zone: str) -> tuple[datetime, datetime] | None:
    if not (period.start_time and period.end_time):
        return None
    return on_clock(period.start_time, zone), on_clock(period.end_time, zone)


def _about_window(periods: list[PeriodRecord]) -> str:
    name = "A window" if any(period.accepted for period in periods) else "A window that gives no point"
    broken = "; ".join(words for period in periods for words in broken_in_words(period))
    return f"{name}, outside the limits: {broken}" if broken else name


def _of_periods(periods: list[PeriodRecord], excluded: list[Shade], zone: str, are_used: bool) -> list[Shade]:
    shades: list[Shade] = []
    good, bad = ("Accepted", "Rejected") if are_used else ("Steady, but only windows are used", "Outside the limits")
    for period in periods:
        if not (rows := _rows_of(period, zone)) or period.reason == "excluded":
            continue
        why = "; ".join(broken_in_words(period)) or period.reason or ""
        why = f"{bad}: {why}" if not period.accepted else f"{good}, though {why}" if why else good
        half_step = max(timedelta(seconds=period.duration_s or 0) - (rows[1] - rows[0]), timedelta()) / 2
        start = max([rows[0] - half_step, *(other.end for other in excluded if other.end <= rows[0])])
        end = min([rows[1] + half_step, *(other.start for other in excluded if other.start >= rows[1])])
        if shades and shades[-1].why == why and start <= shades[-1].end + timedelta(milliseconds=1):
            shades[-1] = replace(shades[-1], end=end, rows=(shades[-1].rows[0], rows[1]))
        else:
            shades.append(Shade(start, end, "accepted" if period.accepted else "rejected", why, rows))
    return shades
