"""The weather that a user chose for a yield."""

from dataclasses import replace
from pathlib import Path

import polars as pl

from ...analytics.comparison.weather import Weather, clear_year, weather_from, weather_of_file
from ...analytics.rows.timeline import local_time
from ...readers.reference.weather import read_weather
from ...readers.settings import read_lab
from ...schemas.choices import YieldChoices
from ...schemas.collectors import Site
from ...schemas.tables.days import PerformanceRecord
from ...sql import frames, records, warehouse
from ...utils.errors import SunrigError, suggest


class NoLatitude(SunrigError):
    """No site has a weather, or the coordinates for a clear year."""


def chosen_weather(root: Path | None, choices: YieldChoices) -> Weather:
    if choices.weather and choices.record:
        raise SunrigError("Give only one source of weather: --weather FILE or --record CAMPAIGN.")
    if choices.weather:
        return _of_file(choices.weather)
    if choices.record:
        if root is None:
            raise SunrigError("--record needs a lab. Name it with --lab DIR.")
        return _record(root, choices.record)
    if choices.latitude is not None:
        return clear_year(Site(latitude=choices.latitude, longitude=0), choices.ambient_c, choices.transparency)
    beam_only = choices.transparency is not None
    sites = {
        name: site
        for name, site in (read_lab(root).sites if root else {}).items()
        if site.latitude is not None or (site.weather and not beam_only)
    }
    if choices.site is not None and choices.site not in sites:
        raise SunrigError(f'No site "{choices.site}" has a latitude or a weather. {suggest(choices.site, sites)}')
    if not sites:
        raise NoLatitude("No site has a latitude. Give --latitude, or a weather file with --weather.")
    name = choices.site or next((name for name, site in sites.items() if site.weather), next(iter(sites)))
    if root and (file := sites[name].weather) and not beam_only:
        if not (root / file).is_file():
            raise SunrigError(
                f"lab.toml: sites.{name}.weather: there is no file {file}. Give its path from the lab's folder."
            )
        year = _of_file(root / file)
    else:
        year = clear_year(sites[name], choices.ambient_c, choices.transparency)
    return replace(year, name=f"{name}, {year.name}")


def _of_file(path: Path) -> Weather:
    site, rows = read_weather(path)
    if rows["ghi"].is_null().all() and rows.drop_nulls(["dni", "dhi"]).is_empty():
        raise SunrigError(
            f"{path} contains no irradiance. Use a weather file with global irradiance, or with direct and diffuse "
            "irradiance."
        )
    return weather_of_file(path.name, site, rows)


def _record(root: Path, name: str) -> Weather:
    with warehouse.reading(root) as db:
        campaign = records.one_campaign(db, name)
        parts = [part for part in ("ghi", "dni", "dhi") if part in campaign.config.channels]
        columns = ["time", "duration_s", "t_amb_c", "excluded", *(f"{part}_w_m2 as {part}" for part in parts)]
        rows = frames.of_campaign(db, PerformanceRecord.table, name, "time", columns).filter(
            pl.col("excluded").is_null()
        )
        shift_s = records.usual_shift_s(db, name, campaign.config.leading)
    whole_sky, enough = "ghi" in parts or len(parts) == 2, ["ghi"] if "ghi" in parts else parts
    if campaign.site.latitude is None or not whole_sky or rows.drop_nulls(["duration_s", *enough]).is_empty():
        raise SunrigError(
            f"{name} cannot be used as weather. That needs readings of ghi with their times, and the site's latitude "
            "and longitude."
        )
    middle = pl.col("time") + pl.duration(milliseconds=round(shift_s * 1000))
    rows = rows.with_columns(middle=middle, local=local_time(middle, campaign.zone), hours=pl.col("duration_s") / 3600)
    return weather_from(f"the {campaign.origin} record of {name}, gaps not filled", campaign.site, rows)
