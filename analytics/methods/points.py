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
    """Make a period of each row. It is rejected only if it is excluded, lacks a reading or sun, or the pump stood."""
    starts = np.arange(rows.height)
    excluded = rows["excluded"].is_not_null().to_numpy()
    blank = (rows["useful_gain_w"].is_null() | rows[G].is_null()).to_numpy() & ~excluded
    if rig.has("t_amb"):
        blank = blank | rows["t_amb_c"].is_null().to_numpy()
    rules: Rules = {
        "excluded": (excluded.astype(float), 0),
        "missing": (blank.astype(float), 0),
        "irradiance_min": (floats(rows[G]), DARK_W_M2),
        "flow_min": (floats(rows["mass_flow_kg_s"]), rig.stopped_kg_s),
    }
    return period_table(rows.with_columns(t_mean_rate_k_s=_drift_k_s()), starts, starts + 1, rules, rig)


def _drift_k_s() -> pl.Expr:
    """Return the harmonic mean of the rates before and after, so that a step from one level to the next is no drift."""
    seconds = pl.col("time").dt.epoch("us").diff() / 1e6
    before = pl.when(~pl.col("after_gap") & (seconds > 0)).then(pl.col("t_mean_c").diff() / seconds)
    after = before.shift(-1)
    return pl.when(before * after > 0).then(2 * before * after / (before + after)).when(before * after <= 0).then(0.0)


METHOD = Method(choose_periods=point_periods, fit=fit_each_flow_rate, missing_input=missing_for_curve)
