"""Measured against rated power, for each campaign whose collector has a rating."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import polars as pl

from ...analytics.checks.power_check import FEWEST_HOURS, PowerCheck, power_check
from ...analytics.rig import Rig, rig_of
from ...schemas.campaigns import Campaign
from ...schemas.collectors import Rating
from ...schemas.tables.days import BrokenLimitRecord
from ...sql import frames, records, warehouse
from ...sql.connection import Connection
from ...utils.errors import SunrigError, count
from ..text.formats import Row
from ..text.numbers import fixed, span
from ..text.text_table import TextTable
from ..wording.messages import message
from .warnings import assumed_instrument_notes

_HOUR_COLUMNS = ["start_time", "irradiance_w_m2", "t_mean_c", "t_amb_c", "measured_w_m2", "rated_w_m2", "file", "line"]


@dataclass(kw_only=True)
class RatingCheck:
    campaign: str
    origin: str
    area_basis: str
    hours: int
    measured_w_m2: float | None = None
    rated_w_m2: float | None = None
    ratio: float | None = None
    u: float | None = None
    low95: float | None = None
    high95: float | None = None
    passed: bool | None = False  # None where there is a ratio, but no safety factor to judge it by.
    notes: list[str]


@dataclass(frozen=True)
class RatingChecks:
    checks: list[RatingCheck]
    hours: list[Row]  # The admitted hours of all campaigns.

    @property
    def ok(self) -> bool:
        return all(check.passed is not False for check in self.checks)

    def rows(self) -> list[Row]:
        return [vars(check) for check in self.checks]

    def summary(self) -> str:
        rated = [check for check in self.checks if check.ratio is not None]
        if not rated:
            return "There are too few usable data to compare the measured power with the rating."
        lowest = min(rated, key=lambda check: check.ratio or 0)
        text = f"{lowest.campaign} delivers {100 * (lowest.ratio or 0):.1f} % of its rated power"
        if lowest.low95 is not None and lowest.high95 is not None:
            text += f" (95 % interval: {span(100 * lowest.low95, 100 * lowest.high95, 1)} %)"
        return f"{text}. This is the lowest of {len(rated)} campaigns." if len(rated) > 1 else f"{text}."

    def brief_tables(self) -> list[TextTable]:
        return self.tables()

    def tables(self) -> list[TextTable]:
        body = [
            [
                check.campaign,
                check.origin,
                f"{check.area_basis} area",
                str(check.hours),
                fixed(check.measured_w_m2, 0),
                fixed(check.rated_w_m2, 0),
                fixed(check.ratio, 3),
                f"{check.low95:.3f} to {check.high95:.3f}" if check.low95 is not None else "",
                {True: "passed", False: "failed", None: ""}[check.passed],
            ]
            for check in self.checks
        ]
        headings = ["Campaign", "Data", "Area", "Hours", "Measured W/m²", "Rated W/m²", "Ratio", "95 % interval"]
        headings.append("Verdict")
        notes = [
            note if len(self.checks) == 1 else f"{check.campaign}: {note}"
            for check in self.checks
            for note in check.notes
        ]
        title = "Measured and rated power. The ratio includes no safety factor"
        return [TextTable(title, headings, body, notes, groups=3, words=())]


def check_ratings(root: Path, names: list[str] | None, safety_factor: float | None) -> RatingChecks:
    checks, hours = [], []
    with warehouse.reading(root) as db:
        warehouse.limit_memory(db, root, 200)
        campaigns = records.campaigns(db, names)
        if not names and any(campaign.collector.rating for campaign in campaigns):
            campaigns = [campaign for campaign in campaigns if campaign.collector.rating]
        for campaign in campaigns:
            rig = rig_of(campaign)
            rating = _rating(rig)
            sunlit, with_beam = records.sunlit_counts(db, campaign.name)
            power = power_check(
                frames.sunlit_rows(db, campaign.name, _cuts(db, campaign)), with_beam > sunlit / 2, rig, rating
            )
            checks.append(_summary(campaign, rating, power, safety_factor))
            if campaign.config.windows:
                broken = dict.fromkeys(
                    limit.rule for limit in records.of_campaign(db, BrokenLimitRecord, campaign.name)
                )
                listed = (
                    f"The windows are outside these limits: {', '.join(broken)}. See: sunrig status {campaign.name}"
                )
                checks[-1].notes += [listed] if broken else []
            if power.hours.height:
                key = {"campaign": campaign.name, "origin": campaign.origin}
                hours += [key | hour for hour in power.hours.select(_HOUR_COLUMNS).to_dicts()]
    return RatingChecks(checks, hours)


def _cuts(db: Connection, campaign: Campaign) -> list[datetime]:
    """Return whole hours at which a long campaign is read in parts. None lies within a window."""
    windows = [window.microseconds(campaign.zone) for window in campaign.config.windows]
    hours = [days[0].hour for days in records.days_in_stretches(db, campaign.name)[1:]]
    return [hour for hour in hours if not any(start < hour.timestamp() * 1e6 <= end for start, end in windows)]


def _rating(rig: Rig) -> Rating:
    name, rating = rig.campaign.config.collector, rig.campaign.collector.rating
    if rating is None:
        raise SunrigError(
            f"{rig.campaign.name} has no rating to check against. Add [collectors.{name}.rating] to lab.toml, "
            "and ingest."
        )
    if rating.area not in rig.areas_m2:
        raise SunrigError(
            f"The rating is on the {rating.area} area. Add {rating.area}_area_m2 to [collectors.{name}] in "
            "lab.toml, and ingest."
        )
    return rating


def _summary(campaign: Campaign, rating: Rating, power: PowerCheck, safety_factor: float | None) -> RatingCheck:
    check = RatingCheck(
        campaign=campaign.name,
        origin=campaign.origin,
        area_basis=rating.area,
        hours=power.hours.height,
        notes=list(dict.fromkeys(map(message, power.notes))),
    )
    picked = bool(campaign.config.windows)
    if picked:
        windows = count(power.hours.height, "window")
        check.notes.append(f"This check uses {windows} that you chose, not the hours that ISO 24194 allows.")
    if campaign.config.heats_tank:
        check.notes.append("The measured power is reduced by the tank's heat losses.")
    if power.ratio is None or (power.hours.height < FEWEST_HOURS and not picked):
        check.notes.append(
            "A ratio needs a window in sunshine, with the pump running all the time."
            if picked
            else f"A ratio needs {FEWEST_HOURS} hours that meet the conditions of ISO 24194."
        )
        return check
    ratio = power.ratio.interval()
    check.ratio, check.u, check.low95, check.high95 = ratio.value, ratio.u, ratio.low95, ratio.high95
    check.measured_w_m2, check.rated_w_m2 = power.hours.select(pl.mean("measured_w_m2", "rated_w_m2")).row(0)
    check.passed = None if safety_factor is None else ratio.value >= safety_factor
    if not power.ratio.scatters:
        check.notes.append("One point cannot show scatter, so the interval covers only the instruments.")
    assumed = [
        item.channel for item in rig_of(campaign).instruments if item.is_assumed and item.channel in power.ratio.shifts
    ]
    check.notes += assumed_instrument_notes([(campaign.name, assumed)])
    return check
