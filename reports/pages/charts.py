"""The charts, as Vega-Lite specifications. Users' names reach them as data only, never as fields or expressions."""

import json
import textwrap
from dataclasses import dataclass, replace
from itertools import cycle
from typing import Any

import altair as alt
import vl_convert

from ..text.formats import Row, plain, printable
from .colours import COLOURS

DASHES = [[1, 0], [7, 3], [2, 2], [9, 3, 2, 3], [12, 4]]
SHAPES = ["circle", "square", "triangle-up", "diamond", "triangle-down"]
_SOURCES = [
    "#1f2a37",
    "#c9a66b",
    "#7d8ea3",
    "#6b4f3a",
    "#c4ccd6",
    "#4a5d4f",
    "#e8dcc0",
    "#8f7f9b",
    "#a9bfa8",
    "#55606e",
    "#b5836d",
    "#3d4f73",
]
_USUAL_SOURCES = ("scatter", "flow rate", "irradiance", "temperature rise", "assumed a5")
_INK = "#39424e"
_CONFIG = {
    "font": "system-ui, Helvetica, Arial, sans-serif",
    "view": {"stroke": None},
    "axis": {
        "labelFontSize": 11,
        "titleFontSize": 12,
        "titleFontWeight": 500,
        "labelColor": _INK,
        "titleColor": _INK,
        "gridColor": "#e9ecf0",
        "domainColor": "#9aa3ae",
        "tickColor": "#9aa3ae",
        "tickCount": 6,
    },
    "legend": {
        "orient": "bottom",
        "title": None,
        "labelFontSize": 11,
        "labelLimit": 320,
        "columns": 2,
        "symbolOpacity": 1,
        "symbolSize": 220,
    },
    "title": {"anchor": "start", "fontSize": 13, "subtitleColor": _INK, "limit": 680},
    "aria": False,
}


@dataclass(frozen=True)
class Chart:
    name: str
    title: str
    spec: dict[str, Any]
    note: str = ""

    @property
    def is_drawing(self) -> bool:
        """Return whether it keeps its proportions."""
        return self.spec["width"] != "container"


def _data(rows: list[Row]) -> dict[str, Any]:
    """Hold a chart's rows as text until it is finished.

    Altair would go through every row at each step, for a third of a report's time.
    """
    values = [{key: _datum(value) for key, value in row.items() if key != "colour"} for row in plain(rows)]
    return {"values": json.dumps(values)}


def _datum(value: object) -> object:
    if isinstance(value, float):
        return float(f"{value:.5g}")
    return printable(value) if isinstance(value, str) else value


def _finished(name: str, title: str, chart: Any, note: str = "", height: int = 280) -> Chart:
    if isinstance(chart, alt.LayerChart):  # Every layer names its own colours, and only one shows a legend.
        independent = "independent"
        chart = chart.resolve_scale(
            color=independent, fill=independent, stroke=independent, shape=independent, strokeDash=independent
        )
    spec = chart.to_dict(validate=False)
    spec["datasets"] = {key: json.loads(text) for key, text in spec["datasets"].items()}
    return finished(name, title, spec, note, height)


def finished(name: str, title: str, spec: dict[str, Any], note: str, height: int) -> Chart:
    sizes = {"width": "container", "height": height, "autosize": {"type": "fit-x", "contains": "padding"}}
    return Chart(name, printable(title), spec | sizes | {"config": _CONFIG}, note)


def _series(rows: list[Row], values: list[Any]) -> Any:
    names = list(dict.fromkeys(printable(row["series"]) for row in rows))
    return alt.Scale(domain=names, range=[values[at % len(values)] for at in range(len(names))])


def _colours(rows: list[Row]) -> Any:
    """Return the colour scale. A series has the `colour` of its rows, where they give one."""
    given = {row["series"]: row.get("colour") for row in rows}
    return _series(rows, [colour or COLOURS[at % len(COLOURS)] for at, colour in enumerate(given.values())] or COLOURS)


def _layer(rows: list[Row]) -> Any:
    return alt.Chart(_data(rows))  # pyright: ignore[reportArgumentType]


def _tips(**titles: str) -> list[Any]:
    return [alt.Tooltip(f"{field}:N", title=title) for field, title in titles.items()]


def _axes(x: str, y: str, zero: bool = False) -> dict[str, Any]:
    return {
        "x": alt.X("x:Q", title=x, scale=alt.Scale(zero=False)),
        "y": alt.Y("y:Q", title=y, scale=alt.Scale(zero=zero)),
    }


def curves(name: str, title: str, lines: list[Row], points: list[Row], x: str, y: str, note: str) -> Chart:
    """Draw curves with their bands and points.

    `lines` has series, x, y, low, high; `points` has series, x, y, where, outlier.
    """
    colour = alt.Color(
        "series:N",
        scale=_colours(lines),
        legend=alt.Legend(symbolType="stroke", symbolStrokeWidth=2.5),
    )
    axes, base = _axes(x, y), _layer(lines)
    band = base.mark_area(opacity=0.13).encode(
        x=axes["x"],
        y=alt.Y("low:Q", title=y),
        y2="high:Q",
        fill=alt.Fill("series:N", scale=_colours(lines), legend=None),
    )
    layers = [
        *([band] if any(row["low"] is not None for row in lines) else []),
        base.mark_line(strokeWidth=2).encode(
            **axes, color=colour, strokeDash=alt.StrokeDash("series:N", scale=_series(lines, DASHES))
        ),
    ]
    layers.append(
        base.mark_circle(opacity=0, size=150).encode(
            **axes, tooltip=_tips(series="Curve", x=x, y=y, low="95 % low", high="95 % high")
        )
    )
    return _finished(name, title, alt.layer(*layers, *_dots(points, lines, axes, x, y)), note, 320)


def with_mark_at(chart: Chart, x: float) -> Chart:
    rule = {"data": {"values": [{"x": x}]}, "mark": {"type": "rule", "color": _INK, "strokeDash": [3, 3]}}
    layers = [*chart.spec["layer"], rule | {"encoding": {"x": {"field": "x", "type": "quantitative"}}}]
    return replace(chart, spec=chart.spec | {"layer": layers})


def _title_lines(chart: Chart) -> list[str]:
    """Break a long title, which Vega would cut short."""
    return textwrap.wrap(chart.title, 95)


def as_altair(charts: list[Chart]) -> alt.TopLevelMixin:
    """Convert charts to one Altair chart, with several set one above the other."""
    parts = [
        {
            key: value
            for key, value in chart.spec.items()
            if key in ("data", "transform", "encoding", "height", "resolve")
        }
        | {"width": 600, "title": _title_lines(chart)}
        | {"layer": [{key: value for key, value in layer.items() if key != "params"} for layer in chart.spec["layer"]]}
        for chart in charts
    ]
    # Layers refer to their rows by name. The name is a digest of the rows, so charts cannot clash.
    datasets = {name: rows for chart in charts for name, rows in chart.spec.get("datasets", {}).items()}
    shared = {"config": _CONFIG, "datasets": datasets}
    if len(parts) == 1:
        return alt.LayerChart.from_dict(parts[0] | shared, validate=False)
    resolve = {"scale": {"color": "independent"}}
    return alt.VConcatChart.from_dict({"vconcat": parts, "resolve": resolve} | shared, validate=False)


def _dots(points: list[Row], series: list[Row], axes: dict[str, Any], x: str, y: str, legend: Any = None) -> list[Any]:
    if not points:
        return []
    fill = alt.Fill("series:N", scale=_colours(series), legend=legend)
    shape = alt.Shape("series:N", scale=_series(series, SHAPES), legend=legend)
    tips = _tips(series="Flow", x=x, y=y, where="From")
    layers = [
        _layer(points)
        .mark_point(size=20, opacity=0.55, strokeWidth=0)
        .encode(**axes, fill=fill, shape=shape, tooltip=tips)
    ]
    if flagged := [point for point in points if point["outlier"]]:
        layers.append(_layer(flagged).mark_point(size=90, stroke="#000000", strokeWidth=1).encode(**axes, tooltip=tips))
    return layers


def residuals(name: str, title: str, points: list[Row], x: str, y: str, note: str) -> Chart:
    zero = _layer([{"y": 0}]).mark_rule(color=_INK).encode(y="y:Q")
    dots = _dots(points, points, _axes(x, y), x, y, alt.Legend(symbolSize=60, symbolStrokeWidth=0, columns=3))
    return _finished(name, title, alt.layer(zero, *dots), note, 200)


def lines(
    name: str,
    title: str,
    rows: list[Row],
    x: str,
    y: str,
    fitted: list[Row] | None = None,
    note: str = "",
    log_x: bool = False,
    zero: bool = False,
) -> Chart:
    """Draw marked points joined by lines, or by the `fitted` ones.

    Rows with low and high get a bar for that interval. With `zero`, both axes start there.
    """
    axes, colour = _axes(x, y, zero), alt.Color("series:N", scale=_colours(rows))
    if zero:
        axes["x"] = alt.X("x:Q", title=x, scale=alt.Scale(domain=[0, 1.1 * max(row["x"] for row in rows)]))
    elif log_x:
        axes["x"] = alt.X(
            "x:Q",
            title=x,
            scale=alt.Scale(type="log", nice=False, padding=14),
            axis=alt.Axis(
                format="~g", values=[step * 10.0**power for power in range(-4, 3) for step in (1, 2, 5)], tickCount=21
            ),
        )
    elif all(isinstance(row["x"], int) for row in rows):
        axes["x"] = alt.X(
            "x:Q",
            title=x,
            scale=alt.Scale(zero=False, nice=False, padding=8),
            axis=alt.Axis(format="d", tickMinStep=1, tickCount=12),
        )
    shape = alt.Shape("series:N", scale=_series(rows, SHAPES), legend=alt.Legend(symbolSize=70))
    layers = [
        _layer(rows)
        .mark_point(filled=True, size=45, opacity=1)
        .encode(**axes, color=colour, shape=shape, tooltip=_tips(series="Series", x=x, y=y))
    ]
    stroke = alt.Stroke("series:N", scale=_colours(rows), legend=None)
    layers.insert(
        0, _layer(rows if fitted is None else fitted).mark_line(strokeWidth=1.5).encode(**axes, stroke=stroke)
    )
    if bars := [row for row in rows if row.get("low") is not None]:
        layers.append(_layer(bars).mark_rule().encode(x=axes["x"], y="low:Q", y2="high:Q", stroke=stroke))
    return _finished(name, title, alt.layer(*layers), note, 240)


def _clock_axis() -> Any:
    scale = alt.Scale(zero=False, nice=False)
    return alt.X("x:Q", title="Local time, h", scale=scale, axis=alt.Axis(format="d", tickMinStep=1))


def outlet_day(name: str, title: str, rows: list[Row], y: str, note: str) -> Chart:
    """Draw a day's outlet temperatures.

    `rows` has series, x (the hour) and y. The first series is drawn as dots, and the others as lines.
    """
    axes, first = _axes("", y) | {"x": _clock_axis()}, rows[0]["series"]
    colour = alt.Color("series:N", scale=_colours(rows), legend=alt.Legend(columns=3, symbolSize=60))
    dots = _layer([row for row in rows if row["series"] == first]).mark_circle(size=16, opacity=1)
    lines = _layer([row for row in rows if row["series"] != first]).mark_line(strokeWidth=1.3)
    layers = [
        lines.encode(
            **axes,
            stroke=alt.Stroke("series:N", scale=_colours(rows), legend=None),
            strokeDash=alt.StrokeDash("series:N", scale=_series(rows, [DASHES[0], *DASHES]), legend=None),
        ),
        dots.encode(**axes, color=colour, tooltip=_tips(x="Local time, h", y=y)),
    ]
    return _finished(name, title, alt.layer(*layers), note, 170)


def test_day(name: str, title: str, rows: list[Row], accepted: list[Row], y: str, zero: bool = True) -> Chart:
    """Draw a day's channels. `rows` has series, x (the hour) and y; `accepted` has start and end."""
    y = printable(y)
    axes, tips = _axes("Local time, h", y, zero), _tips(series="Series", x="Local time, h", y=y)
    axes["x"] = _clock_axis()
    dash = alt.StrokeDash("series:N", scale=_series(rows, DASHES))
    line = (
        _layer(rows)
        .mark_line(strokeWidth=1.3)
        .encode(**axes, color=alt.Color("series:N", scale=_colours(rows)), strokeDash=dash)
    )
    shade = (
        _layer(accepted)
        .mark_rect(color="#009E73", opacity=0.16)
        .encode(x="start:Q", x2="end:Q", tooltip=_tips(start="Accepted from, h", end="to, h"))
    )
    hover = _layer(rows).mark_circle(opacity=0, size=60).encode(**axes, tooltip=tips)
    return _finished(name, title, alt.layer(*([shade] if accepted else []), line, hover), height=150)


def daily_energy(name: str, title: str, rows: list[Row], colour: str) -> Chart:
    """Draw a bar for each day's energy. `rows` has day, end, y and gap_h."""
    scale = alt.Scale(domain=["whole", "with gaps"], range=[colour, "#b9c0c9"])
    rows = [row | {"series": "with gaps" if row["gap_h"] > 0.01 else "whole"} for row in rows]
    x = alt.X(
        "day:T",
        title="Local day",
        scale=alt.Scale(type="utc"),
        axis=alt.Axis(
            format="%d %b %y",
            grid=False,
            labelOverlap=True,
            tickCount={"interval": "day", "step": 1} if len(rows) < 8 else 6,
        ),
    )  # pyright: ignore
    chart = (
        _layer(rows)
        .mark_rect()
        .encode(
            x=x,
            x2="end:T",
            y=alt.Y("y:Q", title="Useful energy, kWh"),
            y2=alt.datum(0),
            color=alt.Color("series:N", scale=scale),
            tooltip=_tips(day="Day", y="Useful energy, kWh", gap_h="Missing, h"),
        )
    )
    return _finished(name, title, chart, height=150)


def _source_colours(rows: list[Row]) -> list[str]:
    """Return a colour for each source of uncertainty. The usual sources keep theirs in every chart."""
    usual, spare = dict(zip(_USUAL_SOURCES, _SOURCES, strict=False)), cycle(_SOURCES[len(_USUAL_SOURCES) :])
    return [usual.get(name) or next(spare) for name in dict.fromkeys(row["series"] for row in rows)]


def budget(name: str, title: str, rows: list[Row]) -> Chart:
    """Draw an uncertainty budget. `rows` has parameter, series (the source) and share."""
    chart = (
        _layer(rows)
        .transform_calculate(per_cent="format(100 * datum.share, '.0f') + ' %'")
        .mark_bar(stroke="white", strokeWidth=1)
        .encode(
            x=alt.X(
                "share:Q",
                title="Share of the variance",
                axis=alt.Axis(labelExpr="format(100 * datum.value, '.0f') + ' %'"),
                scale=alt.Scale(domain=[0, 1]),
            ),
            y=alt.Y("parameter:N", title=None, sort=None),
            color=alt.Color(
                "series:N", scale=_series(rows, _source_colours(rows)), legend=alt.Legend(columns=3, symbolSize=100)
            ),
            tooltip=[
                *_tips(parameter="Parameter", series="Source"),
                alt.Tooltip("per_cent:N", title="Share"),
            ],
        )
    )
    return _finished(name, title, chart, height=24 * len({row["parameter"] for row in rows}))


def rendered(chart: Chart, format: str) -> bytes:
    """Render the chart as SVG, PNG or PDF, with its title in the picture."""
    spec = chart.spec | {
        "width": chart.spec["width"] if chart.is_drawing else 700,
        "title": _title_lines(chart),
        "background": "white",
        "padding": 12,
    }
    if format == "svg":
        return vl_convert.vegalite_to_svg(spec, allowed_base_urls=[]).encode()
    if format == "png":
        return vl_convert.vegalite_to_png(spec, scale=2.5, allowed_base_urls=[])
    return vl_convert.vegalite_to_pdf(spec, allowed_base_urls=[])
