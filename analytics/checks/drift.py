"""Whether a campaign's efficiency drifts from its own curve, and which sensor is the likely cause.

A sensor that drifts also shows a change of its own: a flow meter in the flow of a steady pump, a pyranometer against a
clear sky, and a pair of thermometers in the temperature rise without sun.
"""

from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from ...schemas.channels import DARK_W_M2
from ..arrays import floats

Evidence = Literal["flow_changed", "irradiance_changed", "thermometer_offset", "efficiency_rose", "efficiency_fell"]
_EXPLAINED_SHARE = 0.5


class Suspect(NamedTuple):
    channel: str
    evidence: Evidence


def daily_bias(residuals: pl.DataFrame) -> pl.DataFrame:
    """Return each day's median distance from the curve, in efficiency, for the days with three points or more."""
    daily = residuals.drop_nulls("day").group_by("day").agg(pl.col("residual").median(), points=pl.len())
    return daily.filter(pl.col("points") >= 3).sort("day")


def drift_summary(daily: pl.DataFrame) -> pl.DataFrame:
    """Return each day's departure from the others, and what a steady trend has added by then, both in efficiency."""
    if daily.height < 3:
        return daily.select("day", magnitude=pl.lit(None, pl.Float64))
    bias, time = floats(daily["residual"]), floats(daily["day"].cast(pl.Int32))
    departure = np.abs(bias - np.median(bias))
    time = time - time.mean()
    slope = time @ bias / (time @ time)
    error = np.sqrt(np.sum((bias - bias.mean() - slope * time) ** 2) / (len(bias) - 2) / (time @ time))
    return daily.select("day").with_columns(
        departure=departure,
        allowed_departure=max(0.04, 6 * 1.4826 * float(np.median(departure))),
        trend=slope * (time - time[0]) if abs(slope) > 3.5 * error else 0.0,
        magnitude=departure,
    )


def sensor_signs(rows: pl.DataFrame) -> pl.DataFrame:
    """Return what each day shows of each sensor on its own. `rows` are those that the audit has prepared."""
    irradiance, is_sunlit = pl.col("irradiance"), (pl.col("irradiance") >= 300) & pl.col("running")
    is_near_ambient = (pl.col("t_in_c") - pl.col("t_amb_c")).abs() < 8  # There the heat loss hides no offset.
    sun_height = pl.col("sun_elevation_deg").radians().sin().clip(0.05)
    facing = pl.col("incidence_angle_deg").radians().cos().fill_null(sun_height)
    clear_sky = (0.7 ** (sun_height**-0.678) * facing + 0.1 * sun_height.sqrt()).fill_null(1)
    return rows.group_by("day").agg(
        efficiency=(pl.col("useful_gain_w") / pl.col("incident_power_w")).filter(is_sunlit).median(),
        flow=pl.col("metered").filter(is_sunlit).median(),
        clearness=(irradiance / clear_sky).filter(is_sunlit & (facing.fill_null(1) > 0.6)).quantile(0.9),
        rise_k=pl.col("delta_t_k").filter(is_sunlit).median(),
        dark_rise_k=pl.col("delta_t_k").filter((irradiance < DARK_W_M2) & is_near_ambient).median(),
    )


def likely_sensor(daily: pl.DataFrame, signs: pl.DataFrame, sensors: dict[str, str | None]) -> Suspect | None:
    """Name the sensor whose own change explains most of the efficiency's change on the worst days.

    `sensors` has the campaign's channel for its flow, its irradiance and its outlet, or None where it measures none.
    """
    days = daily.join(signs, on="day")
    efficiency, rise_k = (days[name].abs().median() for name in ("efficiency", "rise_k"))
    if days.height < 3 or not efficiency:
        return None

    def relative(name: str) -> pl.Expr:
        return pl.col(name) / pl.col(name).median() - 1

    changes = days.select(
        needed=(pl.col("residual") - pl.col("residual").median()) / efficiency,
        flow_changed=relative("flow"),
        irradiance_changed=-relative("clearness"),
        thermometer_offset=(pl.col("dark_rise_k") - pl.col("dark_rise_k").median())
        / pl.lit(rise_k or None, pl.Float64),
    )
    worst = changes.filter(pl.col("needed").abs() >= 0.5 * pl.col("needed").abs().max()).fill_nan(None).fill_null(0)
    needed = floats(worst["needed"])
    roles: dict[Evidence, str] = {
        "flow_changed": "flow",
        "irradiance_changed": "irradiance",
        "thermometer_offset": "outlet",
    }
    unexplained = {
        Suspect(channel, evidence): float(np.sum((needed - floats(worst[evidence])) ** 2))
        for evidence, role in roles.items()
        if (channel := sensors[role])
    }
    best = min(unexplained, key=lambda suspect: unexplained[suspect], default=None)
    if best and unexplained[best] < (1 - _EXPLAINED_SHARE) * (needed @ needed):
        return best
    # A collector does not get better by itself, and dirt on a pyranometer is the commonest reason that it seems to.
    if needed[-1] > 0 and sensors["irradiance"]:
        return Suspect(sensors["irradiance"], "efficiency_rose")
    return Suspect(sensors["outlet"], "efficiency_fell") if sensors["outlet"] and needed[-1] <= 0 else None
