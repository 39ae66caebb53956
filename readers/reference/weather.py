"""Typical-year weather files, through pvlib: EPW, TMY2 and TMY3."""

import io
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ...schemas.collectors import Site
from ...schemas.errors import Refused
from ..size_limits import check_size


def read_weather(path: Path) -> tuple[Site, pl.DataFrame]:
    """The site, and for each step its `middle` (UTC), `local` time, `hours`, `t_amb_c`, ghi, dni and dhi."""
    from pvlib import iotools

    check_size(path.stat().st_size, 64 * 2**20)
    text = path.read_text(encoding="utf-8-sig", errors="replace")
    meta: Any
    try:
        # Each reader stamps an hour differently. `to_middle_s` leads from its stamp to the middle.
        if text.startswith("LOCATION"):
            (data, meta), to_middle_s = iotools.read_epw(io.StringIO(text)), 1800
        elif "Date (MM/DD/YYYY)" in text[:2000]:
            (data, meta), to_middle_s = iotools.read_tmy3(io.StringIO(text)), -1800
        else:
            (data, meta), to_middle_s = iotools.read_tmy2(str(path)), 1800
            data = data.rename(columns=str.lower).assign(temp_air=data["DryBulb"] / 10)
        site = Site(latitude=meta["latitude"], longitude=meta["longitude"], elevation_m=meta["altitude"])
        unix = data.index.as_unit("s").asi8 + int(to_middle_s)  # pyright: ignore[reportAttributeAccessIssue]
        values = {name: np.asarray(data[name], float) for name in ("ghi", "dni", "dhi", "temp_air")}
    except Exception:
        raise Refused(f"{path} is not an EPW, TMY2 or TMY3 weather file. Use one as it was downloaded.") from None
    if len(np.unique(unix)) < len(unix):
        raise Refused(f"{path} has several rows for one hour. Use an hourly weather file.")
    return site, pl.DataFrame(values).select(
        pl.when(pl.col("ghi", "dni", "dhi").is_between(-50, 2000)).then(pl.col("ghi", "dni", "dhi")),  # Not 9999.
        t_amb_c=pl.when(pl.col("temp_air").is_between(-70, 70)).then("temp_air"),
        middle=pl.from_epoch(pl.Series(unix), "s"),
        local=pl.from_epoch(pl.Series(unix + int(meta["TZ"] * 3600)), "s"),
        hours=1.0,
    )
