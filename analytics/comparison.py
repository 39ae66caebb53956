"""The comparison: results side by side, their differences with verdicts, and the effect of flow rate."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from .entries import REFERENCE_W_M2, Entry, Results, all_entries
from .estimate import Estimate, joined
from .like_for_like import Standing, bring, common_area, root

SET_TEQ = (0.0, 0.02, 0.05)
FLOW_TEQ = 0.02
Row = dict[str, Any]


def teq_column(teq: float) -> str:
    """efficiency_020 for 0.02 K·m²/W."""
    digits = f"{abs(teq) * 1000:03.0f}" if round(teq, 3) == teq else f"{abs(teq):f}".split(".")[1].rstrip("0")
    return f"efficiency_{'minus_' * (teq < 0)}{digits if teq else 0}"


def comparison_row(it: Standing, teqs: tuple[float, ...] = SET_TEQ) -> Row:
    entry = it.entry
    row: Row = {
        name: getattr(entry, name) for name in ("label", "collector", "geometry", "campaign", "site", "origin", "flow")
    }
    scale = it.mass_flow_kg_s / entry.mass_flow_kg_s if it.mass_flow_kg_s and entry.mass_flow_kg_s else 1
    row |= {
        "mass_flow_kg_s": it.mass_flow_kg_s,
        "volume_flow_l_min": entry.volume_flow_l_min and entry.volume_flow_l_min * scale,
        "model": it.curve.model if it.curve else "effectiveness" if it.effectiveness else None,
        "area_basis": it.area_basis,
        "area_m2": entry.areas_m2.get(it.area_basis or ""),
        "temperature_basis": it.temperature_basis,
        "incident_basis": entry.incident_basis,
        "points": entry.points,
    }
    line = it.line() if it.curve else None
    figures = {"intercept": (line, 0), "slope": (line, 1)} | {
        teq_column(teq): (it.at(teq) if it.curve else None, 0) for teq in teqs
    }
    for name, (estimate, at) in figures.items():
        row |= _with_u(name, estimate, at)
    return row | {
        "extrapolated": [teq for teq in teqs if it.extrapolated(teq)] or None,
        "teq_zero": it.teq_zero() if it.curve else None,
        "delta_t_k": entry.delta_t_k,
        "t_out_peak_c": entry.t_out_peak_c,
        **_with_u("effectiveness", it.effectiveness, 0),
        "scatter_only": entry.scatter_only,
        "set_apart": it.set_apart,
        "notes": [*it.notes, *entry.notes] or None,
    }


def _with_u(name: str, estimate: Estimate | None, at: int) -> Row:
    if estimate is None:
        return {name: None, f"{name}_u": None}
    return {name: list(estimate.values.values())[at], f"{name}_u": estimate.u(at)}


def subtract(a: Estimate, b: Estimate) -> Row:
    """a − b for two single values, with the interval and the verdict. Shared instruments cancel."""
    both = joined(a, b)
    first, second = both.values.values()
    signs = np.array([[1.0, -1.0]])
    u, low, high = both.along({"difference": first - second}, signs).interval("difference")
    if low is None or high is None:
        verdict = None
    else:  # Rounding error must not pass for a difference where everything else has cancelled.
        verdict = "better" if low > 1e-9 else "worse" if high < -1e-9 else "not distinguishable"
    return {"difference": first - second, "u": u, "low95": low, "high95": high, "verdict": verdict}


def crossing(a: Standing, b: Standing) -> float | None:
    """The Teq at which two curves cross, if they do while both still gain."""
    end = min(a.teq_zero() or 0.2, b.teq_zero() or 0.2)

    def gap(teq: float) -> float:
        return a.value_at(teq) - b.value_at(teq)

    return root(gap, 0, end) if max(abs(gap(0)), abs(gap(end))) > 1e-9 else None


def differences(standings: list[Standing], baselines: list[Standing], teqs: tuple[float, ...] = SET_TEQ) -> list[Row]:
    """Each comparable result against each baseline."""
    figures = {
        id(it): {teq: it.at(teq) for teq in teqs} if it.curve else {None: it.effectiveness}
        for it in (*standings, *baselines)
        if not it.set_apart
    }
    rows = []
    for a in standings:
        for b in baselines:
            mine, theirs = figures.get(id(a), {}), figures.get(id(b), {})
            if a is b or not mine or mine.keys() != theirs.keys():
                continue
            pair = {
                "label": a.entry.label,
                "origin": a.entry.origin,
                "baseline": b.entry.label,
                "baseline_origin": b.entry.origin,
            }
            rest = {"crossing_teq": crossing(a, b) if a.curve else None, "note": _caveat(a.entry, b.entry)}
            for teq, estimate in mine.items():
                outside = teq is not None and (a.extrapolated(teq) or b.extrapolated(teq))
                what = {"quantity": "effectiveness" if teq is None else "efficiency", "teq": teq}
                rows.append(pair | what | subtract(estimate, theirs[teq]) | {"extrapolated": outside} | rest)  # pyright: ignore
    return rows


def _caveat(a: Entry, b: Entry) -> str | None:
    notes = [f"the {it.origin} figure states no uncertainty" for it in (a, b) if it.campaign is None]
    if a.scatter_only or b.scatter_only:
        notes.append("instrument errors are not included")
    if a.power_follows_area != b.power_follows_area and a.curves and a.campaign and b.campaign:
        notes.append("the shapes take different light: the yields compare their heat")
    return "; ".join(dict.fromkeys(notes)) or None


def flow_effect(entries: list[Entry], teq: float = FLOW_TEQ) -> list[Row]:
    """Efficiency, temperature rise and pumping at each flow rate, all at one Teq and 1000 W/m²."""
    groups = defaultdict(list)
    for entry in entries:
        if entry.campaign and "inlet" in entry.curves:
            groups[entry.collector, entry.origin, entry.site, entry.fluid].append(entry)
    rows = []
    for group in groups.values():
        group.sort(key=lambda entry: entry.mass_flow_kg_s)
        found = [it for entry in group if not (it := bring(entry, group[0].area_basis, "inlet")).set_apart]
        values = [it.at(teq) for it in found]
        limit = _asymptote([it.mass_flow_kg_s or 0 for it in found], values)
        for it, value in zip(found, values, strict=True):
            entry, efficiency = it.entry, value.values["value"]
            incident_w = REFERENCE_W_M2 * entry.areas_m2[it.area_basis or ""]
            rate_w_k = (entry.mass_flow_kg_s or 0) * (entry.heat_capacity_j_kg_k or 0)
            rows.append(
                {
                    name: getattr(entry, name)
                    for name in (
                        "collector",
                        "fluid",
                        "campaign",
                        "site",
                        "origin",
                        "flow",
                        "mass_flow_kg_s",
                        "volume_flow_l_min",
                    )
                }
                | {
                    "teq": teq,
                    **_with_u("efficiency", value, 0),
                    "delta_t_k": efficiency * incident_w / rate_w_k,
                }
                | {"pumping_power_w": entry.pumping_power_w}
                | {"net_efficiency": entry.pumping_power_w and efficiency - entry.pumping_power_w / incident_w}
                | _with_u("asymptote", limit, 0)
                | {"flow_scale_kg_s": limit and limit.values["scale"], "extrapolated": it.extrapolated(teq)}
            )
    return rows


def removal(flows: np.ndarray, scale: float) -> np.ndarray:
    """FR/F′ at each flow, where `scale` = F′UL·A/cp."""
    return -np.expm1(-scale / flows) * flows / scale


def _asymptote(flows: list[float], values: list[Estimate]) -> Estimate | None:
    """Fit η = η∞·(ṁ/k)·(1 − exp(−k/ṁ)), the form of the heat removal factor."""
    mass, observed = np.array(flows), np.array([it.values["value"] for it in values])
    if len(set(np.round(np.log(mass) / 0.06))) < 3 or observed.min() <= 0:
        return None
    scales = mass.min() * np.geomspace(1e-4, 10, 4000)
    shapes = removal(mass[None, :], scales[:, None])  # pyright: ignore[reportArgumentType]
    tops = shapes @ observed / np.sum(shapes**2, axis=1)
    misfits = np.sum((tops[:, None] * shapes - observed) ** 2, axis=1)
    best = int(np.argmin(misfits))
    if best == len(scales) - 1:
        return None  # Still rising in proportion: the tested flows show no limit.
    top, scale = float(tops[best]), float(scales[best])
    slopes = np.linalg.pinv(
        np.column_stack([shapes[best], top * (removal(mass, scale * 1.001) - shapes[best]) / (0.001 * scale)])
    )
    together = values[0]
    for value in values[1:]:
        together = joined(together, value)
    limit = together.along({"asymptote": top, "scale": scale}, slopes)
    misfit = slopes @ slopes.T * misfits[best] / (len(mass) - 2)
    return (
        Estimate(limit.values, limit.shifts, limit.scatters | {"form": (misfit, len(mass) - 2.0)})
        if math.isfinite(top)
        else None
    )


def stored_tables(results: Results) -> dict[str, list[Row]]:
    """What the warehouse keeps for SQL: the comparison with its default choices."""
    entries = all_entries(results)
    area = common_area(entries)
    standings = [bring(entry, area, "inlet") for entry in entries]
    return {
        "comparison_all": [comparison_row(it) for it in standings],
        "differences": differences([it for it in standings if it.entry.campaign], standings),
        "flow_effect": flow_effect(entries),
    }
