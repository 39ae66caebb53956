"""A steady model takes the heat that warms the collector itself for a loss. This says when that matters."""

from typing import NamedTuple

import numpy as np
import polars as pl

from ...schemas.diagnostics import Diagnostic, warning
from ..array_types import Floats
from ..arrays import filtered, floats, is_known, rates
from ..rig import Rig
from ..rows.incident_light import G
from ..statistics.least_squares import is_determined, regress
from .model_fit import as_points, complete_periods
from .models import INLET_LINEAR, Points, gain_w_m2

MATTERS = 0.005  # Of efficiency.


class StoredHeat(NamedTuple):
    note: Diagnostic
    shift: list[float]  # What the curve's intercept, a1 and a2 lack.


def stored_heat_bias(periods: pl.DataFrame, rig: Rig) -> StoredHeat | None:
    periods = complete_periods(INLET_LINEAR, filtered(periods, is_known(periods["t_mean_rate_k_s"])), rig)
    points, a5 = as_points(periods, rig), rig.priors["a5"].value
    if not is_determined(design := INLET_LINEAR.design(points)):
        return None
    # The line through each point's missing efficiency is what the curve lacks.
    regression, teq = regress(design, a5 * points["t_mean_rate_k_s"] / points[G]), INLET_LINEAR.abscissa(points)
    places = np.array([[1, -teq.min()], [1, -teq.mean()], [1, -teq.max()]])
    lacks = places @ regression.coefficients
    spreads = np.sqrt(np.einsum("ij,jk,ik->i", places, regression.covariance, places))
    if not (np.abs(lacks) > np.maximum(MATTERS, 2 * spreads)).any():
        return None
    cold, usual, hot = lacks.tolist()
    note = warning("stored_heat_bias", bias=usual, cold_bias=cold, hot_bias=hot, a5_kj_m2_k=a5 / 1000)
    return StoredHeat(note, [*regression.coefficients.tolist(), 0.0])


def warms_with_gain(warming_k_s: Floats, points: Points) -> bool:
    """Tell whether the gain and a tank's loss explain most of the fluid's warming, and that is enough to matter."""
    causes = np.column_stack([gain_w_m2(points), points["t_in_c"] - points["t_amb_c"]])
    left = warming_k_s - causes @ np.linalg.lstsq(causes, warming_k_s)[0]
    return bool(left @ left < 0.4 * warming_k_s @ warming_k_s and np.abs(warming_k_s).mean() > 0.5 / 3600)


def inlet_warming_k_s(periods: pl.DataFrame) -> Floats:
    """Return the inlet's rate of warming from period to period within a day."""
    seconds = floats(periods["start_time"].dt.epoch("s").diff())
    return np.nan_to_num(rates(floats(periods["t_in_c"]), np.where(seconds <= 7200, seconds, np.inf)))
