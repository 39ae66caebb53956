"""Any of a campaign's channels over a stretch of time, with its periods and their reasons."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

import polars as pl

from ...analytics.rows.timeline import local_time
from ...schemas.campaigns import Campaign
from ...schemas.channels import CHANNELS, FLOW_CHANNELS
from ...schemas.choices import check_choice
from ...schemas.tables.days import PerformanceRecord, PeriodRecord
from ...sql import frames, records, warehouse
from ...sql.connection import Connection
from ...sql.records import CalendarDay
from ...utils.errors import SunrigError
from ...utils.zones import in_zone
from ..text.formats import printable
from .charts import Chart, finished
from .colours import AIR, COLD, COLOURS, HOT, IRRADIANCE, palette
from .period_shades import Shade, clock_ms, period_at, period_shades

LONGEST = timedelta(days=32)
_MOST_ROWS = 1500  # Of one channel. Beyond them, each short stretch is drawn by its lowest and its highest reading.
_SHADES = {"accepted": "#009e73", "rejected": "#e69f00", "excluded": "#566070", "window": "#0050ff"}
# Gives the periods of some days that a campaign would have without its windows.
PeriodFinder = Callable[[Connection, Campaign, date, date], list[PeriodRecord]]


class Quantity(NamedTuple):
    label: str
    unit: str
    table: str
    column: str
    colour: str | None = None
    factor: float = 1


@dataclass(frozen=True)
class ChannelCharts:
    """Times are on the site's clock."""

    campaign: Campaign
    days: list[CalendarDay]
    start: datetime | None  # None where the campaign has no timed row.
    end: datetime | None
    quantities: dict[str, Quantity]
    shown: list[str]
    charts: list[Chart]
    shades: list[Shade] = field(default_factory=list)
    marked: tuple[datetime, datetime] | None = None  # The first and the last row of the marked point.


def range_problem(start: datetime, end: datetime) -> str | None:
    """Say why this time span cannot be drawn, if it cannot."""
    if end <= start:
        return "The end must be after the start."
    return (
        f"A chart can show {LONGEST.days} days at most. Choose a shorter time span." if end - start > LONGEST else None
    )


def channel_charts(
    root: Path,
    name: str,
    start: datetime | None,
    end: datetime | None,
    shown: list[str],
    mark: datetime | None = None,
    steady_periods: PeriodFinder | None = None,
) -> ChannelCharts:
    """Draw channels over a time.

    By default that is the last day with an accepted period, and the channels that a result rests on.
    `mark` is the start of a point to mark.
    """
    with warehouse.reading(root) as db:
        campaign = records.one_campaign(db, name)
        days = records.calendar(db, name)
        quantities = quantities_of(campaign, palette(records.collectors(db))[campaign.config.collector])
        for key in shown:
            check_choice("channel", key, quantities)
        shown = [key for key in quantities if key in shown] or [
            key for key, quantity in quantities.items() if quantity.colour
        ]
        if start is None and not days:
            return ChannelCharts(campaign, days, None, None, quantities, shown, [])
        start = start or datetime.combine(([day for day in days if day.accepted] or days)[-1].day, time())
        whole_day, end = end is None, end or start + timedelta(1, -1)
        if problem := range_problem(start, end):
            raise SunrigError(problem)
        series = _series(db, campaign, {key: quantities[key] for key in shown}, start, end)
        periods = records.periods_between(db, name, start.date(), end.date())
        unused = steady_periods(db, campaign, start.date(), end.date()) if steady_periods else []
    if whole_day and (
        ends := [moment for rows in series.values() if rows.height > 1 for moment in rows["time"].gather([0, -1])]
    ):
        start, end = _span_of(ends)
    by_unit: dict[str, dict[Quantity, pl.DataFrame]] = defaultdict(dict)
    for key, rows in series.items():
        if rows.height:
            by_unit[quantities[key].unit or key][quantities[key]] = rows
    shades = period_shades(campaign, periods, unused, start, end)
    marked = period_at(mark, periods, campaign.zone) if mark else None
    charts = [
        _chart(f"channels-{at}", lines, shades, marked, start, end) for at, lines in enumerate(by_unit.values(), 1)
    ]
    return ChannelCharts(campaign, days, start, end, quantities, shown, charts, shades, marked)


def _span_of(times: list[datetime]) -> tuple[datetime, datetime]:
    return min(times), max(*times, min(times) + timedelta(minutes=1))


def quantities_of(campaign: Campaign, colour: str) -> dict[str, Quantity]:
    """Return all that can be drawn. Those with a colour of their own are drawn unasked."""
    channels, quantities = campaign.config.channels, {}
    if channels & {"irradiance", "irradiance_beam", "ghi", "dni", "facets"}:
        quantities["irradiance"] = Quantity("Irradiance", "W/m²", "performance", "irradiance_w_m2", IRRADIANCE)
    for name, label, line_colour in (("t_out", "Outlet", HOT), ("t_in", "Inlet", COLD), ("t_amb", "Ambient", AIR)):
        if name in channels or (name != "t_amb" and "delta_t" in channels):
            quantities[name] = Quantity(label, "°C", "performance", f"{name}_c", line_colour)
    quantities["gain"] = Quantity("Useful gain", "W", "performance", "useful_gain_w", colour)
    if channels & set(FLOW_CHANNELS):
        quantities["flow"] = Quantity("Mass flow", "kg/s", "performance", "mass_flow_kg_s", "#39424e")
    quantities["efficiency"] = Quantity("Efficiency", "", "performance", "efficiency")
    quantities["delta_t"] = Quantity("Temperature rise", "K", "performance", "delta_t_k")
    for source in campaign.config.sources:
        for name in (
            measured for measured in source.measured if measured not in (*quantities, "mass_flow", "facets", "facet")
        ):
            channel = CHANNELS[name]
            unit, factor = (
                ("L/min", 60_000) if channel.kind == "volume flow" else (_SIGNS.get(channel.unit, channel.unit), 1)
            )
            table = "performance" if channel.column in PerformanceRecord.table.columns else "readings"
            quantities[name] = Quantity(
                channel.meaning, unit, table, channel.column, "#6b4f3a" if name == "t_tank" else None, factor
            )
        for name, given in source.extra.items():
            unit = given.declared.name if given.declared else given.unit or ""
            quantities[f"extra.{name}"] = Quantity(name, _SIGNS.get(unit, unit), "extra_readings", name)
    return quantities


_SIGNS = {"degC": "°C", "W/m2": "W/m²", "deg": "°"}


def _series(
    db: Connection, campaign: Campaign, quantities: dict[str, Quantity], start: datetime, end: datetime
) -> dict[str, pl.DataFrame]:
    """Read `time` and `value` of each quantity."""
    span, series = [in_zone(moment, campaign.zone).astimezone(UTC) for moment in (start, end)], {}
    for table in dict.fromkeys(quantity.table for quantity in quantities.values()):
        in_table = {key: quantity for key, quantity in quantities.items() if quantity.table == table}
        columns = (
            ["name", "value"] if table == "extra_readings" else [quantity.column for quantity in in_table.values()]
        )
        rows = frames.between(db, table, columns, campaign.name, *span).with_columns(
            local_time(pl.col("time"), campaign.zone)
        )
        for key, quantity in in_table.items():
            readings = (
                rows.filter(name=quantity.column)
                if table == "extra_readings"
                else rows.rename({quantity.column: "value"})
            )
            series[key] = readings.select("time", pl.col("value") * quantity.factor).drop_nulls()
    return {key: series[key] for key in quantities}


def _drawn(rows: pl.DataFrame) -> list[tuple[int, float | None]]:
    """Return milliseconds and values. A blank in each gap keeps the line from bridging it."""
    ms, value = pl.col("time").dt.epoch("ms"), pl.col("value")
    rows = rows.select(ms, value).with_columns(
        run=(pl.col("time").diff() > 2.5 * pl.col("time").diff().median()).fill_null(False).cum_sum()
    )
    if rows.height > _MOST_ROWS:
        group = [pl.col("run"), pl.int_range(pl.len()) // (2 * rows.height // _MOST_ROWS + 1)]
        place = pl.int_range(pl.len())
        rows = rows.filter(((place == value.arg_min()) | (place == value.arg_max())).over(group))
    blanks = rows.filter(pl.col("run").diff() > 0).select(pl.col("time") - 1)
    return pl.concat([rows, blanks], how="diagonal").sort("time").select("time", value.round_sig_figs(5)).rows()


def _chart(
    name: str,
    lines: dict[Quantity, pl.DataFrame],
    shades: list[Shade],
    marked: tuple[datetime, datetime] | None,
    start: datetime,
    end: datetime,
) -> Chart:
    labels, spare, unit = (
        [printable(quantity.label) for quantity in lines],
        cycle(COLOURS[2:]),
        printable(next(iter(lines)).unit),
    )
    values = [
        {"series": label, "t": ms, "y": y}
        for label, rows in zip(labels, lines.values(), strict=True)
        for ms, y in _drawn(rows)
    ]
    clock = (
        "%d %b %H:%M" if end - start > timedelta(1) else "%H:%M" if end - start > timedelta(minutes=10) else "%H:%M:%S"
    )
    x = {
        "type": "temporal",
        "title": None,
        "axis": {"format": clock, "labelOverlap": True, "labelFlush": True},
    }
    is_large = any(abs(row["y"] or 0) >= 10_000 for row in values)
    shading = {
        "data": {
            "values": [
                {"start": clock_ms(shade.start), "end": clock_ms(shade.end), "state": shade.state, "why": shade.why}
                for shade in shades
            ]
        },
        "mark": {"type": "rect", "opacity": 0.17, "cursor": "crosshair"},
        "encoding": {
            "x": x | {"field": "start"},
            "x2": {"field": "end"},
            "fill": {
                "field": "state",
                "scale": {"domain": list(_SHADES), "range": list(_SHADES.values())},
                "legend": None,
            },
            "tooltip": {"field": "why"},
        },
    }
    colours = {"domain": labels, "range": [quantity.colour or next(spare) for quantity in lines]}
    drawing = {
        "data": {"values": values},
        "mark": {"type": "line", "strokeWidth": 1.4, "clip": True},
        "encoding": {
            "x": x | {"field": "t", "scale": {"type": "utc", "domain": [clock_ms(start), clock_ms(end)]}},
            "y": {
                "field": "y",
                "type": "quantitative",
                "title": unit or None,
                "scale": {"zero": unit in ("W", "W/m²", "kg/s")},
                "axis": {"minExtent": 42, "maxExtent": 42, "tickCount": 4} | ({"format": "~s"} if is_large else {}),
            },
            "color": {
                "field": "series",
                "scale": colours,
                "legend": {"symbolType": "stroke"} if len(lines) > 1 else None,
            },
        },
    }
    layers = [shading] if shades else []
    if len(values) < 100 * len(lines):
        x_y = {key: drawing["encoding"][key] for key in ("x", "y")} | {"x": x | {"field": "t"}}
        fill = {"field": "series", "scale": colours, "legend": None}
        layers.append(drawing | {"mark": {"type": "circle", "size": 14}, "encoding": x_y | {"fill": fill}})
    if marked:
        rule = {"type": "rule", "color": "#c2007a", "strokeWidth": 2, "strokeDash": [5, 3], "clip": True}
        ends = [{"t": clock_ms(moment)} for moment in marked]
        layers.append({"data": {"values": ends}, "mark": rule, "encoding": {"x": x | {"field": "t"}}})
    spec = {"layer": [*layers, drawing], "resolve": {"scale": {"fill": "independent"}}}
    title = labels[0] if len(lines) == 1 else "Temperatures" if unit == "°C" else f"In {unit}"
    return finished(name, title, spec, "", 190 if unit == "°C" else 110)
