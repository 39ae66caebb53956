"""The weather that a yield is computed in: from rows of irradiance, or a cloudless year."""

from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
import polars as pl

from ...schemas.collectors import Site
from ..array_types import Floats
from ..arrays import floats
from ..physics.sky import Sky, clear_sky, complete_sky
from ..physics.sun import Sun, sun_position


@dataclass(frozen=True)
class Weather:
    """Each array has one value for each step. `month` and `hour` are local."""

    name: str
    site: Site
    sun: Sun
    sky: Sky
    t_amb_c: Floats
    hours: Floats
    month: Floats
    hour: Floats
    day_of_year: Floats

    @property
    def has_ambient(self) -> bool:
        return bool(np.isfinite(self.t_amb_c).mean() > 0.99)


def weather_from(name: str, site: Site, rows: pl.DataFrame) -> Weather:
    """`rows` has `middle`, `local`, `hours`, `t_amb_c`, and those of ghi, dni and dhi that are known."""
    parts = [part for part in ("ghi", "dni", "dhi") if part in rows.columns]
    rows = rows.drop_nulls(["middle", "hours", *parts])
    sun, local = sun_position(floats(rows["middle"].dt.epoch("s")), site), rows["local"].dt
    day = floats(local.ordinal_day())
    ghi, dni, dhi = (floats(rows[part]) if part in parts else None for part in ("ghi", "dni", "dhi"))
    sky = complete_sky(ghi, dni, dhi, sun, day)
    return Weather(
        name,
        site,
        sun,
        sky,
        floats(rows["t_amb_c"]),
        floats(rows["hours"]),
        floats(local.month()),
        floats(local.hour()),
        day,
    )


def clear_year(site: Site, transparency: float, t_amb_c: float) -> Weather:
    """A cloudless year in steps of ten minutes, on mean solar time."""
    local = pl.datetime_range(datetime(2023, 1, 1, 0, 5), datetime(2023, 12, 31, 23, 55), "10m", eager=True).dt
    unix = datetime(2023, 1, 1, 0, 5, tzinfo=UTC).timestamp() + 600 * np.arange(365 * 144) - 240 * (site.longitude or 0)
    sun, ones = sun_position(unix, site), np.ones(len(unix))
    name = (
        f"a cloudless year at {site.latitude:g}° latitude: beam only, transparency {transparency:g}, air at "
        f"{t_amb_c:g} °C"
    )
    times = (floats(part) for part in (local.month(), local.hour(), local.ordinal_day()))
    return Weather(name, site, sun, clear_sky(sun, transparency), ones * t_amb_c, ones / 6, *times)
