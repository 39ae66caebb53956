"""Questions put to the warehouse: the comparison, points on curves, uncertainty budgets and the power check."""

from pathlib import Path
from typing import Any

import numpy as np

from ..analytics.entries import Entry, all_entries, curve_value, stored_estimate
from ..analytics.like_for_like import RANGE_SLACK
from ..schemas.errors import SunrigError, suggest
from ..sql import facts, store, warehouse

Rows = list[dict[str, Any]]


def stored_entries(root: Path) -> list[Entry]:
    with warehouse.reading(root) as db:
        return all_entries(store.load_results(db))


def _curves(root: Path, campaign: str, model: str | None) -> tuple[Rows, dict[str, Rows]]:
    with warehouse.reading(root) as db:
        facts.stored_campaigns(db, [campaign])
        results = store.load_results(db)
    curves = sorted((it for it in results["curves"] if it["campaign"] == campaign), key=lambda it: it["mass_flow_kg_s"])
    models = [it["model"] for it in curves]
    if not curves:
        raise SunrigError(f"{campaign} has no curve. To see why: sunrig status {campaign}")
    if model is not None and model not in models:
        raise SunrigError(f'{campaign} has no "{model}" curve. {suggest(model, models)}')
    model = model or ("inlet_linear" if "inlet_linear" in models else models[0])
    return [it for it in curves if it["model"] == model], results


def curve_points(root: Path, campaign: str, model: str | None, xs: list[float] | None) -> Rows:
    """The curve and its 95 % band at each abscissa; by default at five points across the tested range."""
    curves, results = _curves(root, campaign, model)
    rows = []
    for curve in curves:
        estimate, (low, high) = stored_estimate(curve, results), (curve["x_low"], curve["x_high"])
        for x in xs or np.linspace(low, high, 5).tolist():
            value = estimate.map(lambda values, x=x, model=curve["model"]: {"value": curve_value(model, values, x)})
            rows.append(
                {name: curve[name] for name in ("campaign", "origin", "flow", "model")}
                | {"x": x, "value": value.values["value"]}
                | dict(zip(("u", "low95", "high95"), value.interval("value"), strict=True))
                | {
                    "extrapolated": not low - RANGE_SLACK <= x <= high + RANGE_SLACK,
                    "scatter_only": curve["scatter_only"],
                }
            )
    return rows


def budget(root: Path, campaign: str, model: str | None, draws: int, seed: int) -> tuple[Rows, Rows]:
    """Each parameter with its interval (and its Monte Carlo twin, given draws); and each source's share."""
    curves, results = _curves(root, campaign, model)
    simulated = _monte_carlo(root, campaign, curves[0]["model"], draws, seed) if draws else {}
    parameters, shares = [], []
    for curve in curves:
        key = {name: curve[name] for name in ("campaign", "origin", "flow", "model")}
        for name in curve["names"]:
            wanted = (campaign, curve["mass_flow_kg_s"], curve["model"], name)
            (row,), parts = (
                [
                    it
                    for it in results[table]
                    if (it["campaign"], it["mass_flow_kg_s"], it["model"], it["name"]) == wanted
                ]
                for table in ("parameters", "budget")
            )
            parts.sort(key=lambda it: -(it["share"] or 0))
            found = key | {column: row[column] for column in ("name", "value", "u", "low95", "high95")}
            found |= {
                "dominant": parts[0]["source"],
                "dominant_share": parts[0]["share"],
                "scatter_only": curve["scatter_only"],
            }
            if draws:
                values = simulated[curve["mass_flow_kg_s"]][name]
                low, high = np.quantile(values, [0.025, 0.975]).tolist()
                found |= {
                    "monte_carlo_u": float(values.std(ddof=1)),
                    "monte_carlo_low95": low,
                    "monte_carlo_high95": high,
                }
            parameters.append(found)
            shares += [
                key | {column: it[column] for column in ("name", "source", "contribution", "share")} for it in parts
            ]
    return parameters, shares


def _monte_carlo(root: Path, campaign: str, model: str, draws: int, seed: int) -> dict[float, dict[str, np.ndarray]]:
    from ..analytics.fitting import Fit, monte_carlo
    from ..analytics.flow_rates import find_flow_rates
    from ..analytics.results import fit_all
    from ..analytics.rig import rig_of
    from .derive import stored_periods

    with warehouse.reading(root) as db:
        rig = rig_of(facts.stored_campaigns(db, [campaign])[0])
        periods = stored_periods(db, rig)
    fits = [
        it
        for it in fit_all(periods, find_flow_rates(periods, rig), rig)
        if isinstance(it, Fit) and it.model.name == model
    ]
    return {fit.mass_flow_kg_s: monte_carlo(fit, draws, seed) for fit in fits}


def check(root: Path, names: list[str] | None, safety_factor: float | None) -> tuple[Rows, Rows]:
    """One row for each campaign whose collector has a rating; and the hours behind them."""
    from ..analytics.power_check import FEWEST_HOURS, power_check
    from ..analytics.rig import rig_of

    rows, hours = [], []
    with warehouse.reading(root) as db:
        campaigns = facts.stored_campaigns(db, names)
        for campaign in [it for it in campaigns if names or it.collector.rating] or campaigns[:1]:
            rig, rating, entry = (
                rig_of(campaign),
                campaign.collector.rating,
                f"[collectors.{campaign.test.collector}",
            )
            if rating is None:
                raise SunrigError(
                    f"{campaign.name} has no rating to check against. Add {entry}.rating] to lab.toml, and ingest."
                )
            if rating.area not in rig.areas_m2:
                raise SunrigError(
                    f"The rating is on the {rating.area} area. Add {rating.area}_area_m2 to {entry}] in "
                    "lab.toml, and ingest."
                )
            found = power_check(facts.sunlit_rows(db, campaign.name), rig, rating)
            enough = found.ratio is not None and found.hours.height >= FEWEST_HOURS
            ratio = found.ratio.values["ratio"] if found.ratio and enough else None
            interval = found.ratio.interval("ratio") if found.ratio and enough else (None,) * 3
            powers = ("measured_w_m2", "rated_w_m2")
            notes = found.notes + [f"It takes {FEWEST_HOURS} admitted hours for a ratio."] * (not enough)
            notes += ["No instrument is declared, so the interval covers scatter only."] * bool(
                enough and found.ratio and not found.ratio.shifts
            )
            rows.append(
                {
                    "campaign": campaign.name,
                    "origin": campaign.origin,
                    "area_basis": rating.area,
                    "hours": found.hours.height,
                }
                | {name: found.hours[name].mean() if enough else None for name in powers}
                | {"ratio": ratio, **dict(zip(("u", "low95", "high95"), interval, strict=True))}
                | {
                    "passed": False if ratio is None else None if safety_factor is None else ratio >= safety_factor,
                    "notes": notes,
                }
            )
            if found.hours.height:
                chosen = found.hours.select(
                    "start_time", "irradiance_w_m2", "t_mean_c", "t_amb_c", *powers, "file", "line"
                )
                hours += [{"campaign": campaign.name, "origin": campaign.origin} | hour for hour in chosen.to_dicts()]
    return rows, hours
