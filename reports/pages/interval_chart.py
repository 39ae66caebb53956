"""A chart with a dot and a 95 % interval on each row: for ranked results, and for the effects of a study."""

from typing import NamedTuple

from ..text.formats import printable
from . import charts
from .charts import SHAPES, Chart

_ROW_PX = 26


class IntervalRow(NamedTuple):
    label: str
    value: float
    low: float | None
    high: float | None
    kind: str  # A key of the chart's colours, which the legend shows.
    text: str = ""  # Written beside the bar.


def interval_chart(
    name: str,
    title: str,
    rows: list[IntervalRow],
    axis: str,
    colours: dict[str, str],
    note: str,
    zero_line: bool = False,
) -> Chart:
    """Draw the rows from top to bottom. Kinds differ in their marker as well as in their colour."""
    values = [
        {"label": printable(row.label), "kind": row.kind, "text": row.text}
        | {"value": round(row.value, 2), "low": round(row.value if row.low is None else row.low, 2)}
        | {"high": round(row.value if row.high is None else row.high, 2)}
        for row in rows
    ]
    kinds = [kind for kind in colours if any(row.kind == kind for row in rows)]
    legend = {"columns": 2, "symbolSize": 80} if len(kinds) > 1 or zero_line else None
    ends = [end for row in rows for end in (row.low, row.value, row.high) if end is not None]
    lowest, highest = min(ends), max(ends)
    room_for_text = (
        {"domainMax": highest + 0.16 * (highest - lowest), "nice": False} if any(row.text for row in rows) else {}
    )
    x = {"type": "quantitative", "title": axis, "scale": {"zero": zero_line, "padding": 8} | room_for_text}
    y = {"field": "label", "type": "nominal", "sort": None, "title": None, "axis": {"labelLimit": 320, "grid": True}}

    def by_kind(looks: list[str]) -> dict[str, object]:
        return {"field": "kind", "type": "nominal", "scale": {"domain": kinds, "range": looks}, "legend": legend}

    colour, shape = by_kind([colours[kind] for kind in kinds]), by_kind([SHAPES[list(colours).index(k)] for k in kinds])
    tips = {"label": "Result", "value": axis, "low": "95 % low", "high": "95 % high", "kind": "Verdict"}
    tooltip = [{"field": field, "type": "nominal", "title": heading} for field, heading in tips.items()]
    marks = [
        (
            {"type": "rule", "strokeWidth": 2},
            {"x": x | {"field": "low"}, "x2": {"field": "high"}, "color": colour},
        ),
        (
            {"type": "point", "filled": True, "size": 80, "opacity": 1},
            {"x": x | {"field": "value"}, "color": colour, "shape": shape, "tooltip": tooltip},
        ),
        (
            {"type": "text", "align": "left", "dx": 6, "fontSize": 11},
            {"x": x | {"field": "high"}, "text": {"field": "text"}},
        ),
    ]
    layers = [{"data": {"values": values}, "mark": mark, "encoding": {"y": y} | encoding} for mark, encoding in marks]
    if zero_line:
        layers.insert(
            0, {"data": {"values": [{"x": 0}]}, "mark": {"type": "rule"}, "encoding": {"x": x | {"field": "x"}}}
        )
    return charts.finished(name, title, {"layer": layers}, note, _ROW_PX * len(rows) + 10)
