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
_NOISE_RATIO = 1.35  # Of the mean flows of two bands that a meter's noise can reach.
_FOLLOWS_SUN_CORRELATION = 0.3


def fit_by_flow(
    periods: pl.DataFrame, rates: list[FlowRate], rig: Rig, fit: Callable[[pl.DataFrame, float | None], Fit | Unfitted]
) -> list[Fit | Unfitted]:
    """Call `fit` with the accepted periods and the mass flow of each flow rate."""
    rates = [rate for rate in rates if rate.points.height] or rates
    if len(rates) == 1:
        return [noted(fit(periods, rates[0].mass_flow_kg_s), pooled_note(periods, rig))]
    groups = _without_flicker([rate.points for rate in rates])
    if _follow_the_sun(groups):
        groups = [periods]
    held = {id(rate.points): rate.mass_flow_kg_s for rate in rates}
    fits = [
        fit(group, held[id(group)])
        if id(group) in held
        else noted(fit(group, _usual_flow_kg_s(group)), not_held_note(group))
        for group in groups
    ]
    kept = [one for one in fits if isinstance(one, Fit) or one.points >= _STRAY_SHARE * periods.height]
    stray = sum(one.points for one in fits if isinstance(one, Unfitted) and one.points < _STRAY_SHARE * periods.height)
    return [noted(one, info("periods_at_stray_flows", periods=stray) if stray else None) for one in kept] or fits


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


def _in_order_of_time(groups: list[pl.DataFrame]) -> pl.DataFrame:
    numbered = (group.select("start_time", "day", G, rate=number) for number, group in enumerate(groups))
    return pl.concat(numbered).sort("start_time")


def _without_flicker(bands: list[pl.DataFrame]) -> list[pl.DataFrame]:
    """Join close bands of flow between which the readings go back and forth within a day, as a noisy meter's do."""
    rate = pl.col("rate")
    steps = (
        _in_order_of_time(bands).select("day", rate, before=rate.shift().over("day")).filter(rate != pl.col("before"))
    )
    seen, flows = set(steps.rows()), [floats(band["mass_flow_kg_s"]).mean() for band in bands]
    is_joined_to_next = np.zeros(len(bands), bool)
    for day, high, low in seen:
        if high > low and (day, low, high) in seen and flows[high] < _NOISE_RATIO * flows[low]:
            is_joined_to_next[low:high] = True
    groups: list[list[pl.DataFrame]] = []
    for number, band in enumerate(bands):
        if not (number and is_joined_to_next[number - 1]):
            groups.append([])
        groups[-1].append(band)
    return [group[0] if len(group) == 1 else pl.concat(group).sort("start_time") for group in groups]


def _follow_the_sun(groups: list[pl.DataFrame]) -> bool:
    """Tell whether the flow rises and falls with the irradiance, as in a thermosiphon or with a controlled pump.

    Each flow then has its own irradiance, and no curve could be fitted to one alone.
    """
    periods, rate = _in_order_of_time(groups), pl.col("rate")
    days = periods.group_by("day").agg(changes=rate.rle_id().max(), rates=rate.n_unique()).filter(pl.col("rates") > 1)
    if 3 * (days["changes"] >= days["rates"]).sum() < max(days.height, 1):  # It seldom returns to an earlier rate.
        return False
    within_days = periods.select(pl.col("rate", G) - pl.col("rate", G).mean().over("day"))
    return _correlation(floats(within_days["rate"]), floats(within_days[G])) >= _FOLLOWS_SUN_CORRELATION


def follows_irradiation(days: pl.DataFrame, irradiance_column: str) -> bool:
    """Tell whether whole days' flows go with their irradiance, as those of a fan on a solar cell do."""
    return _correlation(floats(days["mass_flow_kg_s"]), floats(days[irradiance_column])) > 0.7


def _correlation(first: Floats, second: Floats) -> float:
    return float(np.corrcoef(first, second)[0, 1]) if np.ptp(first) and np.ptp(second) else 0.0


def _usual_flow_kg_s(periods: pl.DataFrame) -> float:
    """Return the median flow, weighted by the heat gained. A curve is read in full sun, where the mean is too low."""
    gain_w = np.maximum(floats(periods["useful_gain_w"]), 0)
    return float(np.quantile(floats(periods["mass_flow_kg_s"]), 0.5, weights=gain_w, method="inverted_cdf"))
