"""The weather that a user chose for a yield."""

from dataclasses import replace
from pathlib import Path

import polars as pl

from ...analytics.comparison.weather import Weather, clear_year, weather_from
from ...analytics.rows.timeline import local_time
from ...readers.reference.weather import read_weather
from ...schemas.choices import YieldChoices
from ...schemas.collectors import Site
from ...schemas.errors import SunrigError, suggest
from ...schemas.load import read_lab
from ...schemas.tables.days import PerformanceRecord
from ...sql import frames, records, warehouse


class NoLatitude(SunrigError):
    """A cloudless year was asked for, in a lab with no coordinates."""


def chosen_weather(root: Path | None, choices: YieldChoices) -> Weather:
    if choices.weather and choices.record:
        raise SunrigError("Give one weather: --weather FILE or --record CAMPAIGN.")
    if choices.weather:
        return weather_from(choices.weather.name, *read_weather(choices.weather))
    if choices.record:
        if root is None:
            raise SunrigError("--record needs a lab. Name it with --lab DIR.")
        return _record(root, choices.record)
    if choices.latitude is not None:
        return clear_year(Site(latitude=choices.latitude, longitude=0), choices.transparency, choices.ambient_c)
    sites = {name: site for name, site in (read_lab(root).sites if root else {}).items() if site.latitude is not None}
    if choices.site is not None and choices.site not in sites:
        raise SunrigError(f'No site "{choices.site}" has a latitude. {suggest(choices.site, sites)}')
    if not sites:
        raise NoLatitude("No site has a latitude. Give --latitude, or a weather file with --weather.")
    name = choices.site or next(iter(sites))
    year = clear_year(sites[name], choices.transparency, choices.ambient_c)
    return replace(year, name=f"{name}, {year.name}")


def _record(root: Path, name: str) -> Weather:
    with warehouse.reading(root) as db:
        (campaign,) = records.campaigns(db, [name])
        parts = [part for part in ("ghi", "dni", "dhi") if part in campaign.test.channels]
        columns = ["time", "duration_s", "t_amb_c", "excluded", *(f"{part}_w_m2 as {part}" for part in parts)]
        rows = frames.of_campaign(db, PerformanceRecord.table, name, "time", columns).filter(
            pl.col("excluded").is_null()
        )
        shift_s = records.usual_shift_s(db, name, campaign.test.leading)
    whole_sky = "ghi" in parts or len(parts) == 2
    if campaign.site.latitude is None or not whole_sky or rows.drop_nulls(["duration_s", *parts]).is_empty():
        raise SunrigError(
            f"{name} cannot serve as weather. That takes timed readings of ghi, and the site's latitude and longitude."
        )
    middle = pl.col("time") + pl.duration(milliseconds=round(shift_s * 1000))
    rows = rows.with_columns(middle=middle, local=local_time(middle, campaign.zone), hours=pl.col("duration_s") / 3600)
    return weather_from(f"the {campaign.origin} record of {name}, gaps not filled", campaign.site, rows)
