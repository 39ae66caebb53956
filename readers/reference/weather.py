"""Typical-year weather files, through pvlib: EPW, TMY2 and TMY3."""

import io
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import polars as pl
from pvlib import iotools

from ...schemas.collectors import Site
from ...utils.errors import SunrigError

_MAX_BYTES = 64 * 2**20
_HALF_HOUR_S = 1800
_PVGIS_OFFSET = re.compile(r"Irradiance Time Offset \(h\):\s*(-?\d*\.?\d+)")
_TMY3_DATE = "Date (MM/DD/YYYY)"


class _Hours(NamedTuple):
    """A file as pvlib gives it. Each of its readers stamps an hour differently."""

    data: Any  # A pandas frame.
    station: Any  # pvlib's metadata: latitude, longitude, altitude and TZ.
    middle_s: Any  # The Unix time for which each row's irradiance stands.


def read_weather(path: Path) -> tuple[Site, pl.DataFrame]:
    """Return the site, and for each step its `middle` (UTC), `local` time, `hours`, `t_amb_c`, ghi, dni and dhi."""
    if (size := path.stat().st_size) > _MAX_BYTES:
        raise SunrigError(f"it is {size >> 20:,} MiB, over the limit of {_MAX_BYTES >> 20} MiB. Split it into parts.")
    text = path.read_text(encoding="utf-8-sig", errors="replace")
    try:
        data, station, middle_s = _read_hours(path, text)
        site = Site(latitude=station["latitude"], longitude=station["longitude"], elevation_m=station["altitude"])
        values = {name: np.asarray(data[name], float) for name in ("ghi", "dni", "dhi", "temp_air")}
    except Exception:  # pvlib and pandas raise errors of many kinds on a file of another format.
        raise SunrigError(f"{path} is not an EPW, TMY2 or TMY3 weather file. Use one as it was downloaded.") from None
    if len(np.unique(middle_s)) < len(middle_s):
        raise SunrigError(f"{path} has several rows for one hour. Use an hourly weather file.")
    irradiance = pl.col("ghi", "dni", "dhi")
    return site, pl.DataFrame(values).select(
        pl.when(irradiance.is_between(-50, 2000)).then(irradiance),  # A missing hour is written as 9999.
        t_amb_c=pl.when(pl.col("temp_air").is_between(-70, 70)).then("temp_air"),
        middle=pl.from_epoch(pl.Series(middle_s), "s"),
        local=pl.from_epoch(pl.Series(middle_s + int(station["TZ"] * 3600)), "s"),
        hours=1.0,
    )


def _read_hours(path: Path, text: str) -> _Hours:
    if text.startswith("LOCATION"):
        data, station = iotools.read_epw(io.StringIO(text))
        start_s = _unix_s(data)
        if offset := _PVGIS_OFFSET.search(text[:5000]):
            # PVGIS's stamps are in UTC, whatever zone it names, and its offset counts from the end of the hour.
            return _Hours(data, station, start_s + round((float(station["TZ"]) + 1 + float(offset[1])) * 3600))
        return _Hours(data, station, start_s + _HALF_HOUR_S)
    if _TMY3_DATE in text[:2000]:
        # SolarAnywhere writes one bracket too many.
        data, station = iotools.read_tmy3(io.StringIO(text.replace("DNI (W/m^2))", "DNI (W/m^2)", 1)))
        # pvlib moves 29 February onto 1 March, which a real leap year has too.
        clock = pd.to_timedelta([f"{hhmm}:00" for hhmm in data["Time (HH:MM)"]])
        end = pd.to_datetime(list(data[_TMY3_DATE]), format="%m/%d/%Y") + clock
        end_s = end.to_numpy("datetime64[s]").astype(int) - round(station["TZ"] * 3600)
        return _Hours(data, station, end_s - _HALF_HOUR_S)
    data, station = iotools.read_tmy2(str(path))
    data = data.rename(columns=str.lower).assign(temp_air=data["DryBulb"] / 10)  # Given in tenths of a degree.
    return _Hours(data, station, _unix_s(data) + _HALF_HOUR_S)


def _unix_s(data: Any) -> Any:
    return data.index.as_unit("s").asi8
