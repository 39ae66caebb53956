"""A campaign's charts over time: single days, energy by day, and the mean day's temperatures and losses."""

from datetime import date, timedelta
from functools import partial

import polars as pl

from ...analytics.rows.timeline import local_time
from ...schemas.campaigns import Campaign
from ...schemas.channels import SIDES
from ...schemas.tables.days import DayRecord, ThermalHourRecord
from ..text.formats import Row
from . import charts
from .charts import Chart
from .colours import AIR, COLD, HOT, IRRADIANCE

SHOWN_DAYS, MOST_DAY_ROWS = 4, 180
_LOSSES = {"loss_from_temperatures_w_m2_k": "from temperatures", "loss_from_balance_w_m2_k": "from the heat balance"}


def day_charts(
    rows: pl.DataFrame, accepted: pl.DataFrame, campaign: Campaign, area_m2: float | None, prefix: str, colour: str
) -> list[Chart]:
    """Draw the powers and the temperatures of each day of `rows`, with the `accepted` periods shaded."""
    hour = partial(_hour, campaign)
    rows = rows.with_columns(
        x=hour("time"),
        light=pl.coalesce("irradiance_w_m2", "ghi_w_m2"),
        gain=pl.col("useful_gain_w") / (area_m2 or 1),
        electric=pl.col("electric_power_w") / (area_m2 or 1),
    )
    powers = {"light": ("Irradiance", IRRADIANCE)} if area_m2 else {}
    powers |= {"gain": ("Useful gain", colour), "electric": ("Electricity", AIR)}
    temperatures = {"t_out_c": ("Outlet", HOT), "t_in_c": ("Inlet", COLD), "t_amb_c": ("Ambient", AIR)}
    drawn = []
    for (day,), part in rows.group_by("day", maintain_order=True):
        part = _daylight_means(part, [*dict.fromkeys(["light", *powers, *temperatures])])
        spans = _joined_spans(accepted.filter(pl.col("day") == day).select(hour("start_time"), "duration_s").rows())
        for ending, names, unit in (("", powers, "W/m²" if area_m2 else "W"), ("-temperatures", temperatures, "°C")):
            lines = [
                {
                    "series": label,
                    "x": x,
                    "y": None if y is None else round(y, 2 if ending else 1),
                    "colour": line_colour,
                }
                for column, (label, line_colour) in names.items()
                if part[column].count()
                for x, y in part.select("x", column).rows()
            ]
            title = f"{day}: temperatures" if ending else f"{day} ({campaign.origin})"
            drawn += (
                [charts.test_day(f"{prefix}-{day}{ending}", title, lines, spans, unit, not ending)] if lines else []
            )
    return drawn


def _daylight_means(day: pl.DataFrame, columns: list[str]) -> pl.DataFrame:
    lit = day.filter(pl.col("light") > 5)["x"]
    if len(lit):
        day = day.filter(pl.col("x").is_between(lit[0] - 0.5, lit[-1] + 0.5))
    group = pl.int_range(pl.len()) // (day.height // MOST_DAY_ROWS + 1)
    return _with_breaks(day.group_by(group, maintain_order=True).agg(pl.col("x", *columns).mean()))


def energy_chart(days: list[DayRecord], prefix: str, colour: str) -> Chart:
    rows = []
    for day in days:
        end = (
            f"{day.day}T21:00Z" if len(days) < 60 else day.day + timedelta(1)
        )  # Where there is room, bars stand apart.
        rows.append({"day": day.day, "end": end, "y": day.useful_energy_kwh, "gap_h": day.gap_h})
    return charts.daily_energy(f"{prefix}-energy", f"Useful energy by day ({days[0].origin})", rows, colour)


def _hour(campaign: Campaign, column: str) -> pl.Expr:
    since_midnight = local_time(pl.col(column), campaign.zone) - pl.col("day").cast(pl.Datetime)
    return since_midnight.dt.total_seconds() / 3600


def outlet_charts(periods: pl.DataFrame, campaign: Campaign, prefix: str, colour: str) -> list[Chart]:
    """Draw measured against simulated, on the day forecast worst and the days with the most periods."""
    place = "Tank" if campaign.config.heats_tank else "Outlet"
    names = {"measured_c": "Measured", "simulated_c": "Simulated", "forecast_c": "Forecast without this day"}
    miss = (pl.coalesce("forecast_c", "simulated_c") - pl.col("measured_c")).pow(2).mean().sqrt()
    days = periods.group_by("day").agg(pl.len(), miss=miss).sort("len", "day", descending=[True, False])
    worst = days.sort("miss", "day")["day"][-1]
    drawn = []
    for day in sorted(list(dict.fromkeys([worst, *days["day"]]))[:SHOWN_DAYS]):
        part = _with_breaks(periods.filter(pl.col("day") == day).with_columns(x=_hour(campaign, "time")))
        lines = [
            {"series": label, "x": x, "y": y, "colour": line_colour}
            for (column, label), line_colour in zip(names.items(), ("#000000", colour, AIR), strict=True)
            if part[column].count()
            for x, y in part.select("x", column).rows()
        ]
        miss_k = days.filter(pl.col("day") == day)["miss"].item()
        most = ", the largest of any day" if day == worst and days.height > 1 else ""
        note = f"The root mean square error is {miss_k:.2f} K{most}."
        drawn.append(
            charts.outlet_day(f"{prefix}-outlet-{day}", f"{day} ({campaign.origin})", lines, f"{place}, °C", note)
        )
    return drawn


def extra_charts(rows: pl.DataFrame, day: date, campaign: Campaign, prefix: str) -> list[Chart]:
    """Draw one day of the extra columns: those of one unit together, eight to a chart."""
    rows, drawn = rows.with_columns(day=day).with_columns(x=_hour(campaign, "time")), []
    for (unit,), alike in rows.drop_nulls("value").group_by("unit", maintain_order=True):
        columns = alike.partition_by("name")
        for first in range(0, len(columns), 8 if unit else 1):
            lines = []
            for column in columns[first : first + (8 if unit else 1)]:
                group = pl.int_range(pl.len()) // (column.height // MOST_DAY_ROWS + 1)
                means = _with_breaks(column.group_by(group, maintain_order=True).agg(pl.col("x", "value").mean()))
                lines += [{"series": column["name"][0], "x": x, "y": y} for x, y in means.select("x", "value").rows()]
            title = f"Extra columns on {day} ({campaign.origin})"
            drawn.append(
                charts.test_day(f"{prefix}-extra-{len(drawn) + 1}", title, lines, [], str(unit or ""), zero=False)
            )
    return drawn


def _with_breaks(day: pl.DataFrame) -> pl.DataFrame:
    """Add a blank row in each gap, so that no line bridges it."""
    blanks = day.filter(pl.col("x").diff() > 2.5 * pl.col("x").diff().median()).select(x=pl.col("x") - 1e-3)
    return pl.concat([day, blanks], how="diagonal").sort("x")


def _joined_spans(periods: list[tuple[float, float]]) -> list[Row]:
    spans: list[Row] = []
    for start_h, seconds in periods:
        if spans and start_h - spans[-1]["end"] < 0.01:
            spans[-1]["end"] = start_h + seconds / 3600
        else:
            spans.append({"start": start_h, "end": start_h + seconds / 3600})
    return spans


def hourly_charts(hours: list[ThermalHourRecord], prefix: str) -> list[Chart]:
    plans = [
        ("sides", "Surface temperature by side", "°C", {f"t_{side}_c": side for side in SIDES}),
        ("losses", "Loss coefficient", "U_L, W/(m² K)", _LOSSES),
    ]
    drawn = []
    for key, title, axis, columns in plans:
        rows = [
            {"series": label, "x": hour.hour, "y": getattr(hour, column)}
            for column, label in columns.items()
            for hour in hours
            if getattr(hour, column) is not None
        ]
        if rows:
            drawn.append(
                charts.lines(f"{prefix}-{key}", f"{title} ({hours[0].origin})", rows, "Hour of the local day", axis)
            )
    return drawn
