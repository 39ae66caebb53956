"""Typical-year weather files, through pvlib: EPW, TMY2 and TMY3."""

import io
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from pvlib import iotools

from ...schemas.collectors import Site
from ...schemas.errors import Refused
from ..size_limits import check_size

_MAX_BYTES = 64 * 2**20
_HALF_HOUR_S = 1800


class _Hours(NamedTuple):
    """A file as pvlib gives it. Each of its readers stamps an hour differently."""

    data: Any  # A pandas frame.
    station: Any  # pvlib's metadata: latitude, longitude, altitude and TZ.
    stamp_to_middle_s: int


def read_weather(path: Path) -> tuple[Site, pl.DataFrame]:
    """The site, and for each step its `middle` (UTC), `local` time, `hours`, `t_amb_c`, ghi, dni and dhi."""
    check_size(path.stat().st_size, _MAX_BYTES)
    text = path.read_text(encoding="utf-8-sig", errors="replace")
    try:
        data, station, stamp_to_middle_s = _read_hours(path, text)
        site = Site(latitude=station["latitude"], longitude=station["longitude"], elevation_m=station["altitude"])
        middle_s = data.index.as_unit("s").asi8 + stamp_to_middle_s
        values = {name: np.asarray(data[name], float) for name in ("ghi", "dni", "dhi", "temp_air")}
    except Exception:  # pvlib and pandas raise errors of many kinds on a file of another format.
        raise Refused(f"{path} is not an EPW, TMY2 or TMY3 weather file. Use one as it was downloaded.") from None
    if len(np.unique(middle_s)) < len(middle_s):
        raise Refused(f"{path} has several rows for one hour. Use an hourly weather file.")
    light = pl.col("ghi", "dni", "dhi")
    return site, pl.DataFrame(values).select(
        pl.when(light.is_between(-50, 2000)).then(light),  # A missing hour is written as 9999.
        t_amb_c=pl.when(pl.col("temp_air").is_between(-70, 70)).then("temp_air"),
        middle=pl.from_epoch(pl.Series(middle_s), "s"),
        local=pl.from_epoch(pl.Series(middle_s + int(station["TZ"] * 3600)), "s"),
        hours=1.0,
    )


def _read_hours(path: Path, text: str) -> _Hours:
    if text.startswith("LOCATION"):
        data, station = iotools.read_epw(io.StringIO(text))
        return _Hours(data, station, _HALF_HOUR_S)
    if "Date (MM/DD/YYYY)" in text[:2000]:
        data, station = iotools.read_tmy3(io.StringIO(text))
        return _Hours(data, station, -_HALF_HOUR_S)
    data, station = iotools.read_tmy2(str(path))
    data = data.rename(columns=str.lower).assign(temp_air=data["DryBulb"] / 10)  # Given in tenths of a degree.
    return _Hours(data, station, _HALF_HOUR_S)
