"""One campaign's part of the report: its charts and its provenance."""

import json
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any

import numpy as np
import polars as pl

from ..analytics.entries import Results, curve_value, stored_estimate
from ..analytics.timeline import local_time
from ..schemas.campaigns import Campaign
from ..schemas.channels import SIDES
from . import charts
from .charts import Chart
from .data_sheet import MAIN_MODELS, parameter_table, power_table
from .formats import Row
from .overview import TEQ_AXIS
from .tables import TextTable

MOST_POINTS, MOST_DAY_ROWS, MOST_FILES = 500, 180, 1000
_AXES = {
    "inlet_linear": (TEQ_AXIS, "Efficiency", "Residual efficiency"),
    "quasi_dynamic": ("(Mean − ambient)/(1000 W/m²), K·m²/W", "Efficiency", "Residual, W/m²"),
    "effectiveness": ("Daily horizontal irradiation, kWh/m²", "Daily gain, kWh/m²", "Residual, kWh/m²"),
}


@dataclass
class CampaignData:
    campaign: Campaign
    about: Row
    status: Any
    residuals: pl.DataFrame
    days: list[Row]
    day_rows: pl.DataFrame
    accepted: pl.DataFrame
    hourly: list[Row]
    files: list[Row]
    audited: bool


@dataclass
class Page:
    data: CampaignData
    summary: str
    fit: list[Chart] = field(default_factory=list)
    days: list[Chart] = field(default_factory=list)
    others: list[Chart] = field(default_factory=list)
    sheet: list[TextTable] = field(default_factory=list)
    rules: TextTable | None = None
    provenance: TextTable | None = None
    settings: str = ""

    @property
    def charts(self) -> list[Chart]:
        return [*self.fit, *self.days, *self.others]


def campaign_page(data: CampaignData, results: Results, prefix: str) -> Page:
    about, name = data.about, data.campaign.name
    light = {
        "plane": "one plane's irradiance",
        "facets": "irradiance measured on facets",
        "modelled": "modelled light",
    }
    parts = [
        f"Collector {about['collector']} at {about['site']}",
        about["geometry"].replace("_", " "),
        about["fluid"].replace("_", " "),
    ]
    parts += [f"{about['area_basis']} area {about['area_m2']:.4g} m²"] if about["area_m2"] else []
    parts += [light.get(about["incident_basis"], "no irradiance"), f"method {about['method'] or 'none'}"]
    page = Page(data, "; ".join(parts) + ".")
    curves = sorted(
        (it for it in results["curves"] if it["campaign"] == name),
        key=lambda it: (it["mass_flow_kg_s"], it["model"]),
    )
    if main := [it for it in curves if it["model"] in MAIN_MODELS]:
        page.fit = _fit_charts(data, main, results, prefix)
        page.sheet = [*power_table(about, curves, results), parameter_table(name, curves, results)]
    page.days, page.others = _day_charts(data, prefix), _hourly_charts(data, prefix)
    if len(data.days) > 1:
        rows = [
            {
                "day": it["day"],
                "end": f"{it['day']}T21:00Z" if len(data.days) < 60 else it["day"] + timedelta(1),
                "y": it["useful_energy_kwh"],
                "gap_h": it["gap_h"],
            }
            for it in data.days
        ]
        page.others.insert(
            0, charts.daily_energy(f"{prefix}-energy", f"Useful energy by day ({about['origin']})", rows)
        )
    if data.status.rules:
        body = [[it["rule"], f"{it['periods']:,}", it["meaning"]] for it in data.status.rules]
        page.rules = TextTable("Why periods were rejected", ["Rule", "Periods", "Typically"], body, words=(0, 2))
    body = [
        [it["path"].removeprefix(f"campaigns/{name}/"), it["status"], f"{it['rows']:,}", it["sha256"]]
        for it in data.files[:MOST_FILES]
    ]
    more = [f"The files table lists the other {len(data.files) - MOST_FILES:,}."] * (len(data.files) > MOST_FILES)
    page.provenance = TextTable("Files", ["File", "Status", "Rows", "SHA-256"], body, more, words=(0, 1, 3))
    settings = data.campaign.model_dump(mode="json", exclude_none=True, exclude_defaults=True, exclude={"name"})
    page.settings = "\n".join(
        f"{part}.{key} = {json.dumps(value, ensure_ascii=False)}".removeprefix("test.")
        for part, table in settings.items()
        for key, value in table.items()
    )
    return page


def _thinned(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.filter(
        (pl.int_range(pl.len()) % (rows.height // MOST_POINTS + 1) == 0)
        | (pl.col("outlier") & (pl.col("outlier").cum_sum() <= 100))
    )


def _fit_charts(data: CampaignData, curves: list[Row], results: Results, prefix: str) -> list[Chart]:
    model, origin, lines = curves[0]["model"], data.about["origin"], []
    x, y, misfit = _AXES[model]
    flows, estimates = (
        {it["mass_flow_kg_s"]: it["flow"] for it in curves},
        [stored_estimate(it, results) for it in curves],
    )
    for curve, estimate in zip(curves, estimates, strict=True):
        for at in np.linspace(0 if model == "effectiveness" else curve["x_low"], curve["x_high"], 13).tolist():
            value = estimate.map(lambda values, at=at: {"value": curve_value(model, values, at)})
            _, low, high = value.interval("value")
            lines.append({"series": curve["flow"], "x": at, "y": value.values["value"], "low": low, "high": high})
    everything = data.residuals.filter(pl.col("model") == model)
    points = [
        {
            "series": flows[it["mass_flow_kg_s"]],
            "x": it["x"],
            "y": it["observed"],
            "residual": it["residual"],
        }
        | {"where": f"{it['file'].rpartition('/')[2][-24:]}, line {it['line']}", "outlier": it["outlier"]}
        for it in _thinned(everything).to_dicts()
    ]
    note = "Bands are 95 % intervals" + (
        " of scatter only: no instrument is declared, so there is no budget."
        if curves[0]["scatter_only"]
        else ", instruments included."
    )
    note += " Ringed points are outliers, kept in the fit." * any(it["outlier"] for it in points)
    note += f" {len(points):,} of {everything.height:,} points are drawn." * (len(points) < everything.height)
    if model == "quasi_dynamic":
        note += " The curve is for 1000 W/m² head on. Each point is drawn at its own distance from the full model."
        points = [it | {"y": curve_value(model, estimates[0].values, it["x"]) + it["residual"] / 1000} for it in points]
    shares = [
        {
            "parameter": it["name"] + f" at {flows[it['mass_flow_kg_s']]}" * (len(flows) > 1),
            "series": it["source"],
            "share": it["share"],
        }
        for it in sorted(results["budget"], key=lambda it: (it["name"], it["mass_flow_kg_s"]))
        if (it["campaign"], it["model"]) == (data.campaign.name, model) and it["share"]
    ]
    kept = ("series", "x", "where", "outlier")
    found = [
        charts.curves(
            f"{prefix}-curves",
            f"Points and curves ({origin})",
            lines,
            [{key: it[key] for key in (*kept, "y")} for it in points],
            x,
            y,
            note,
        ),
        charts.residuals(
            f"{prefix}-residuals",
            f"Residuals ({origin})",
            [{key: it[key] for key in kept} | {"y": it["residual"]} for it in points],
            x,
            misfit,
            "",
        ),
    ]
    if not curves[0]["scatter_only"]:
        found.append(charts.budget(f"{prefix}-budget", f"Uncertainty budget ({origin})", shares))
    return found


def _day_charts(data: CampaignData, prefix: str) -> list[Chart]:
    def hour(column: str) -> pl.Expr:
        return (
            local_time(pl.col(column), data.campaign.zone) - pl.col("day").cast(pl.Datetime)
        ).dt.total_seconds() / 3600

    area, found = data.about["area_m2"], []
    rows = data.day_rows.with_columns(
        x=hour("time"),
        light=pl.coalesce("irradiance_w_m2", "ghi_w_m2"),
        gain=pl.col("useful_gain_w") / (area or 1),
    )
    for (day,), part in rows.group_by("day", maintain_order=True):
        lit = part.filter(pl.col("light") > 5)["x"]
        part = part.filter(pl.col("x").is_between(lit[0] - 0.5, lit[-1] + 0.5)) if len(lit) else part
        part = part.group_by(pl.int_range(pl.len()) // (part.height // MOST_DAY_ROWS + 1), maintain_order=True).agg(
            pl.col("x", "light", "gain").mean()
        )
        # A blank row in each gap keeps the line from bridging it.
        breaks = part.filter(pl.col("x").diff() > 2.5 * pl.col("x").diff().median()).select(x=pl.col("x") - 1e-3)
        part = pl.concat([part, breaks], how="diagonal").sort("x")
        names = {"light": "Irradiance", "gain": "Useful gain"} if area else {"gain": "Useful gain"}
        lines = [
            {"series": label, "x": x, "y": y and round(y, 1)}
            for column, label in names.items()
            for x, y in part.select("x", column).rows()
        ]
        spans: list[Row] = []
        for start, seconds in (
            data.accepted.filter(pl.col("day") == day).select(hour("start_time"), "duration_s").rows()
        ):
            if spans and start - spans[-1]["end"] < 0.01:
                spans[-1]["end"] = start + seconds / 3600
            elif data.about["method"] in ("steady_state", "quasi_dynamic"):
                spans.append({"start": start, "end": start + seconds / 3600})
        found.append(
            charts.test_day(f"{prefix}-{day}", f"{day} ({data.about['origin']})", lines, spans, "W/m²" if area else "W")
        )
    return found


def _hourly_charts(data: CampaignData, prefix: str) -> list[Chart]:
    plans = {
        "sides": ("Surface temperature by side", "°C", {f"t_{side}_c": side for side in SIDES}),
        "losses": (
            "Loss coefficient",
            "U_L, W/(m² K)",
            {
                "loss_from_temperatures_w_m2_k": "from temperatures",
                "loss_from_balance_w_m2_k": "from the heat balance",
            },
        ),
    }
    found = []
    for key, (title, axis, columns) in plans.items():
        rows = [
            {"series": label, "x": it["hour"], "y": it[column]}
            for column, label in columns.items()
            for it in data.hourly
            if it[column] is not None
        ]
        if rows:
            found.append(
                charts.lines(
                    f"{prefix}-{key}",
                    f"{title} ({data.about['origin']})",
                    rows,
                    "Hour of the local day",
                    axis,
                )
            )
    return found
