"""What a column's values show: how they follow the day, and which of two is warmer in sunshine."""

from typing import cast

import polars as pl

from ..inspection import Trace

_HOUR = pl.col("time").dt.hour()


def follows_the_day(trace: Trace) -> bool:
    """Return whether the values move as irradiance does: dark at night, and up to about 1,000 around noon."""
    if not (trace.low > -50 and 200 <= trace.high <= 1500) or trace.rows["time"].null_count():
        return False
    night, noon, edges = (
        trace.rows.select(pl.col("value").filter(hours).median()).item()
        for hours in (~_HOUR.is_between(4, 21), _HOUR.is_between(11, 13), ~_HOUR.is_between(10, 14))
    )
    return noon is not None and edges is not None and noon > 1.1 * edges and noon > 100 and (night or 0) < 20


def shines_at_night(trace: Trace) -> bool:
    night = trace.rows.select(pl.col("value").filter(~_HOUR.is_between(3, 22)).median()).item()
    return night is not None and night > max(20, 0.3 * trace.high)


def only_rises(trace: Trace) -> bool:
    steps = trace.values.diff().drop_nulls()
    return (steps > 0).sum() >= 3 and (steps < 0).sum() <= 0.02 * len(steps)


def in_sunshine(trace: Trace, irradiance: Trace | None) -> float | None:
    """Return the median under strong irradiance, or else around noon. It is None if the sun never shines."""
    rows = trace.rows
    if irradiance and not irradiance.where and not trace.where:
        strong = irradiance.rows.filter(
            pl.col("value") > max(0.5 * irradiance.high, 200 if irradiance.high > 2 else 0.2)
        )
        rows = rows.join(strong, on="line", how="semi")
    elif rows["time"].count():
        rows = rows.filter(_HOUR.is_between(9, 15))
    return cast(float | None, rows["value"].median())


def drift(trace: Trace) -> float:
    """Return the usual change in a quarter of an hour, between 9 and 16 o'clock."""
    rows = trace.rows.drop_nulls("time").sort("time")
    quarters = rows.group_by_dynamic("time", every="15m").agg(pl.median("value"))
    minutes = pl.col("time").diff().dt.total_minutes()
    daytime = _HOUR.is_between(9, 16) & (minutes <= 120)
    return quarters.select((pl.col("value").diff().abs() * 15 / minutes).filter(daytime).median()).item() or 0
