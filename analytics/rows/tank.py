"""The gain of a rig with no flow meter, from its tank's rise: Qu = m·cp·dT/dt. It is net of the tank's losses."""

import numpy as np
import polars as pl

from ...schemas.channels import JUMPED
from ..array_types import Floats
from ..arrays import floats, rates, series, steps_s
from ..physics.fluid_properties import HEAT_CAPACITY
from ..rig import Rig
from .timeline import in_stretches

# No sun brings more, and no tank loses more, for each m² of collector. Judged over five minutes, and beyond 1 K.
_MOST_GAIN_W_M2, _MOST_LOSS_W_M2 = 1400, 800
_OVER_S, _SLACK_K = 300, 1


def with_tank_gain(rows: pl.DataFrame, rig: Rig) -> pl.DataFrame:
    """Set the useful gain from the rate at which the tank warms.

    A stretch's first and last rows stand for half a step, so that its energy is exactly m·cp times its rise.
    """
    rows = rows.with_row_index("tank_row")
    read = _stretches(rows)
    jumped = read["tank_row"].filter(_jumps(read, rig))
    rows = rows.with_columns(
        excluded=pl.when(pl.col("tank_row").is_in(jumped.implode())).then(pl.lit(JUMPED)).otherwise("excluded")
    )
    read = _stretches(rows)
    step_s, positions = steps_s(read), read["tank_row"].to_numpy()
    before = np.where(np.isfinite(step_s), step_s, 0)
    gain, seconds = np.full(rows.height, np.nan), floats(rows["duration_s"]).copy()
    if read.height:
        gain[positions] = _capacity_j_k(read, rig) * rates(floats(read["t_tank_c"]), step_s)
        seconds[positions] = (before + np.append(before[1:], 0)) / 2
    seconds = np.where(np.isnan(gain), floats(rows["duration_s"]), seconds)
    return rows.drop("tank_row").with_columns(series("useful_gain_w", gain), series("duration_s", seconds))


def _stretches(rows: pl.DataFrame) -> pl.DataFrame:
    return in_stretches(rows.filter(pl.col("excluded").is_null()).drop_nulls(["t_tank_c", "duration_s"]))


def _capacity_j_k(rows: pl.DataFrame, rig: Rig) -> Floats:
    return (rig.campaign.config.tank_kg or 0) * floats(rows[HEAT_CAPACITY])


def _jumps(rows: pl.DataFrame, rig: Rig) -> np.ndarray:
    second, celsius = floats(rows["second"]), floats(rows["t_tank_c"])
    stretch = np.cumsum(rows["after_gap"].to_numpy())
    earlier = np.maximum(np.searchsorted(second, second - _OVER_S, "right") - 1, np.searchsorted(stretch, stretch))
    kelvin_per_w_m2 = (rig.area_m2 or np.nan) * (second - second[earlier]) / _capacity_j_k(rows, rig)
    rise = celsius - celsius[earlier]
    most_rise, most_fall = (_SLACK_K + w_m2 * kelvin_per_w_m2 for w_m2 in (_MOST_GAIN_W_M2, _MOST_LOSS_W_M2))
    return (rise > most_rise) | (-rise > most_fall)
