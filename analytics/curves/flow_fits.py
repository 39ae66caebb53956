"""Fit a dynamic model to each flow rate of a campaign, unless its flow was not held at set rates."""

from collections.abc import Callable

import numpy as np
import polars as pl

from ...schemas.channels import SPLIT_AT
from ...schemas.diagnostics import Diagnostic, info, warning
from ..array_types import Floats
from ..arrays import floats
from ..rig import Rig
from ..rows.incident_light import G
from .flow_rates import FlowRate
from .model_fit import Fit, Unfitted

_STRAY_SHARE = 0.05  # A flow with fewer of the periods than this is a change of flow, unless it gives a curve.
_MOST_CHANGES = 0.2  # From one period to the next. A flow that changes more often is not held.
_FOLLOWS_SUN_CORRELATION = 0.3


def fit_by_flow(
    periods: pl.DataFrame, rates: list[FlowRate], rig: Rig, fit: Callable[[pl.DataFrame, float | None], Fit | Unfitted]
) -> list[Fit | Unfitted]:
    """Call `fit` with the accepted periods and the mass flow of each flow rate."""
    rates = [rate for rate in rates if rate.points.height] or rates
    if len(rates) == 1:
        return [noted(fit(periods, rates[0].mass_flow_kg_s), pooled_note(periods, rig))]
    if not _is_held(rates):
        return [noted(fit(periods, _usual_flow_kg_s(periods)), not_held_note(periods))]
    fits = [fit(rate.points, rate.mass_flow_kg_s) for rate in rates]
    is_stray = [isinstance(one, Unfitted) and one.points < _STRAY_SHARE * periods.height for one in fits]
    stray = sum(rate.points.height for rate, left_out in zip(rates, is_stray, strict=True) if left_out)
    note = info("periods_at_stray_flows", periods=stray) if stray else None
    return [noted(one, note) for one, left_out in zip(fits, is_stray, strict=True) if not left_out] or fits


def noted(fit: Fit | Unfitted, note: Diagnostic | None) -> Fit | Unfitted:
    if isinstance(fit, Fit) and note:
        fit.notes.append(note)
    return fit


def pooled_note(periods: pl.DataFrame, rig: Rig) -> Diagnostic | None:
    flows = _flow_range(periods) if rig.campaign.config.pool_flows else None
    return warning("flows_pooled", **flows) if flows else None


def not_held_note(periods: pl.DataFrame) -> Diagnostic | None:
    return warning("flow_not_held", **flows) if (flows := _flow_range(periods)) else None


def _flow_range(periods: pl.DataFrame) -> dict[str, float] | None:
    flows = periods["mass_flow_kg_s"].drop_nulls().to_numpy()
    if not len(flows) or flows.max() < SPLIT_AT * flows.min():
        return None
    return {"low_kg_s": float(flows.min()), "high_kg_s": float(flows.max())}


def _is_held(rates: list[FlowRate]) -> bool:
    """Tell whether somebody set the flow, or it wandered, or it rose and fell with the sun.

    A thermosiphon and a speed-controlled pump follow the sun. Each of their flows then has its own irradiance, and no
    curve could be fitted to one alone.
    """
    numbered = (rate.points.select("start_time", "day", G, rate=number) for number, rate in enumerate(rates))
    periods = pl.concat(numbered).sort("start_time")
    rate = pl.col("rate")
    days = periods.group_by("day").agg(changes=rate.rle_id().max(), rates=rate.n_unique()).filter(pl.col("rates") > 1)
    if days["changes"].sum() > _MOST_CHANGES * periods.height and (days["changes"] >= days["rates"]).any():
        return False
    if 3 * (days["changes"] >= days["rates"]).sum() < max(days.height, 1):  # It seldom returns to an earlier rate.
        return True
    within_days = periods.select(pl.col("rate", G) - pl.col("rate", G).mean().over("day"))
    return _correlation(floats(within_days["rate"]), floats(within_days[G])) < _FOLLOWS_SUN_CORRELATION


def follows_irradiation(days: pl.DataFrame, irradiance_column: str) -> bool:
    """Tell whether whole days' flows go with their irradiance, as those of a fan on a solar cell do."""
    return _correlation(floats(days["mass_flow_kg_s"]), floats(days[irradiance_column])) > 0.7


def _correlation(first: Floats, second: Floats) -> float:
    return float(np.corrcoef(first, second)[0, 1]) if np.ptp(first) and np.ptp(second) else 0.0


def _usual_flow_kg_s(periods: pl.DataFrame) -> float:
    """Return the median flow, weighted by the heat gained. A curve is read in full sun, where the mean is too low."""
    gain_w = np.maximum(floats(periods["useful_gain_w"]), 0)
    return float(np.quantile(floats(periods["mass_flow_kg_s"]), 0.5, weights=gain_w, method="inverted_cdf"))
