"""The report's charts that set campaigns side by side."""

import numpy as np

from ..analytics.comparison import removal
from ..analytics.like_for_like import Standing
from ..analytics.selection import Comparison
from . import charts
from .charts import Chart
from .findings import leaders
from .formats import Row

TEQ_AXIS = "Teq = (inlet − ambient)/G, K·m²/W"
MOST_SERIES = 8


def _band(it: Standing) -> list[Row]:
    rows = []
    for teq in np.linspace(*(it.tested or (0, 0.05)), 13).tolist():
        value = it.at(teq)
        _, low, high = value.interval("value")
        name = it.entry.label if it.entry.campaign is None else f"{it.entry.label} ({it.entry.origin})"
        rows.append({"series": name, "x": teq, "y": value.values["value"], "low": low, "high": high})
    return rows


def curve_chart(it: Comparison) -> list[Chart]:
    references = [s for s in it.standings if s.curve and not s.entry.campaign and not s.set_apart]
    shown = (leaders(it) + references)[:MOST_SERIES]
    if not shown:
        return []
    note = "Each campaign at its best flow rate, over the range that was tested, with its 95 % band."
    note += f" Only the first {MOST_SERIES} are drawn." * (len(leaders(it) + references) > MOST_SERIES)
    lines = [row for standing in shown for row in _band(standing)]
    return [charts.curves("curves", f"Efficiency on the {it.area} area", lines, [], TEQ_AXIS, "Efficiency", note)]


def flow_charts(flows: list[Row]) -> list[Chart]:
    groups: dict[str, list[Row]] = {}
    for row in flows:
        groups.setdefault(
            f"{row['collector']} at {row['site']}, {row['fluid'].replace('_', ' ')} ({row['origin']})", []
        ).append(row)
    groups = dict([item for item in groups.items() if len(item[1]) > 1][:MOST_SERIES])
    efficiency, rise, fitted = [], [], []
    for name, rows in groups.items():
        mine = [{"series": name, "x": row["mass_flow_kg_s"], "y": row["efficiency"]} for row in rows]
        efficiency += [
            point
            | {
                "low": row["efficiency"] - row["efficiency_u"],
                "high": row["efficiency"] + row["efficiency_u"],
            }
            for point, row in zip(mine, rows, strict=True)
        ]
        rise += [point | {"y": row["delta_t_k"]} for point, row in zip(mine, rows, strict=True)]
        if top := rows[0]["asymptote"]:
            grid = np.geomspace(mine[0]["x"], 2 * mine[-1]["x"], 25)
            mine = [
                {"series": name, "x": x, "y": y}
                for x, y in zip(grid, top * removal(grid, rows[0]["flow_scale_kg_s"]), strict=True)
            ]
        fitted += mine
    if not groups:
        return []
    axis, note = (
        "Mass flow, kg/s",
        "Bars are one standard uncertainty. Lines are the fitted approach to the limit.",
    )
    return [
        charts.lines(
            "flow-efficiency",
            f"Efficiency at Teq {flows[0]['teq']:g}",
            efficiency,
            axis,
            "Efficiency",
            fitted,
            note,
            log_x=True,
        ),
        charts.lines("flow-rise", "Temperature rise at 1000 W/m²", rise, axis, "Outlet − inlet, K", log_x=True),
    ]


def yield_charts(by: str, rows: list[Row]) -> list[Chart]:
    """Energy received on each m² of surface. Among plates, spheres and hemispheres, size makes no difference."""
    first: dict[tuple[str, float], str] = {}
    points = {}
    for row in rows:
        flat = row["geometry"] in ("flat_plate", "evacuated_tube")
        if (
            first.setdefault(
                ("flat", 0) if flat else (row["geometry"], 0 if "sphere" in row["geometry"] else row["surface_m2"]),
                row["label"],
            )
            == row["label"]
        ):
            name = (
                f"flat plate at {row['plate_tilt_deg']:g}°"
                if flat
                else row["geometry"] + ("" if "sphere" in row["geometry"] else f" of {row['surface_m2']:.3g} m²")
            )
            points[name, row[by]] = {
                "series": name,
                "x": row[by],
                "y": row["received_kwh"] / row["surface_m2"],
            }
    shown = list(dict.fromkeys(name for name, _ in points))[:MOST_SERIES]
    values = [point for point in points.values() if point["series"] in shown]
    axis = {"month": "Month", "hour": "Hour of day"}[by]
    return (
        [charts.lines(f"yield-{by}", f"Energy received by {axis.lower()}", values, axis, "kWh on each m² of surface")]
        if values
        else []
    )
