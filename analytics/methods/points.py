"""Finished points: each row is one, and no limits of steadiness apply."""

import numpy as np
import polars as pl

from ...schemas.channels import DARK_W_M2
from ..arrays import floats
from ..curves.efficiency_curves import fit_each_flow_rate
from ..rig import Rig
from ..rows.incident_light import G
from ..rows.period_means import Rules, period_table
from .interface import Method
from .missing_inputs import missing_for_curve


def point_periods(rows: pl.DataFrame, rig: Rig) -> pl.DataFrame:
    """Each row is a finished point. It is refused only if it has no efficiency, or the pump stood."""
    starts = np.arange(rows.height)
    excluded = rows["excluded"].is_not_null().to_numpy()
    blank = (rows["useful_gain_w"].is_null() | rows[G].is_null()).to_numpy() & ~excluded
    if rig.has("t_amb"):
        blank = blank | rows["t_amb_c"].is_null().to_numpy()
    rules: Rules = {
        "excluded": (excluded * 1.0, 0),
        "missing": (blank * 1.0, 0),
        "irradiance_min": (floats(rows[G]), DARK_W_M2),
        "flow_min": (floats(rows["mass_flow_kg_s"]), rig.stopped_kg_s),
    }
    return period_table(rows, starts, starts + 1, rules, rig)


METHOD = Method(choose_periods=point_periods, fit=fit_each_flow_rate, missing_input=missing_for_curve)
