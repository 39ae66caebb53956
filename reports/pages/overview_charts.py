"""The report's charts that set campaigns side by side."""

from dataclasses import replace
from itertools import islice

import numpy as np

from ...analytics.comparison.flow_effect import removal
from ...analytics.comparison.outputs import has_outputs, tested_k, under_sky
from ...analytics.comparison.side_by_side import Comparison
from ...analytics.comparison.yields import Subject, yields_of
from ...analytics.statistics.error_propagation import Interval
from ...schemas.choices import VERDICT_K
from ...schemas.tables.comparison import FlowEffectRecord
from ..answers.comparison_tables import marked
from ..answers.findings import flow_series, leaders
from ..answers.under_sky import UnderSky
from ..answers.yields import Scene
from ..text.formats import Row
from . import charts
from .charts import Chart
from .colours import REFERENCE, Palette

TEQ_AXIS = "Teq = (inlet − ambient)/G, K·m²/W"
MOST_SERIES = 10


def band_row(series: str, x: float, found: Interval) -> Row:
    return {"series": series, "x": x, "y": found.value, "low": found.low95, "high": found.high95}


def curve_charts(comparison: Comparison, colours: Palette) -> list[Chart]:
    comparison = comparison.between_shapes
    references = [it for it in comparison.standings if it.curve and not it.result.campaign and not it.set_apart]
    unranked = [it for it in comparison.standings if it.curve and it.result.campaign and not it.set_apart]
    shown = (leaders(comparison) or unranked) + references
    if comparison.mixes_shapes:
        shown = [it for it in shown if has_outputs(it)]
    if not shown:
        return []
    note = "Each campaign at its best flow rate, over the range that was tested, with its 95 % band."
    if len(shown) > MOST_SERIES:
        note += f" Only the first {MOST_SERIES} are drawn."
    lines = []
    for it in shown[:MOST_SERIES]:
        name = marked(it.result.label, it.result.origin)
        if comparison.mixes_shapes:
            kelvins = np.linspace(*tested_k(it, "blue"), 13).tolist()
            rows = [band_row(name, kelvin, under_sky(it, kelvin).interval()) for kelvin in kelvins]
        else:
            teqs = np.linspace(*(it.tested or (0, 0.05)), 13).tolist()
            rows = [band_row(name, teq, it.at(teq).interval()) for teq in teqs]
        lines += [row | {"colour": colours.get(it.result.collector, REFERENCE)} for row in rows]
    if comparison.mixes_shapes:
        title, axis = "Efficiency under one blue sky, each shape with its own light", "Inlet above ambient, K"
        return [charts.with_mark_at(charts.curves("curves", title, lines, [], axis, "Efficiency", note), VERDICT_K)]
    note += " That is for the days tested. The answer's interval is wider, as it counts a test in other weather."
    return [
        charts.curves("curves", f"Efficiency on the {comparison.area} area", lines, [], TEQ_AXIS, "Efficiency", note)
    ]


def sky_chart(found: UnderSky, colours: Palette) -> Chart | None:
    """From ambient to the chosen temperature, or as far as each was tested."""
    lines, shown = [], found.best_of_each()
    for it in shown[:MOST_SERIES]:
        low, high = tested_k(it, found.sky)
        name, colour = marked(it.result.label, it.result.origin), colours.get(it.result.collector, REFERENCE)
        for kelvin in np.linspace(min(low, found.excess_k), max(high, found.excess_k), 13).tolist():
            if (efficiency := under_sky(it, kelvin, found.sky).interval()).value > -0.05:
                lines.append(band_row(name, kelvin, efficiency) | {"colour": colour})
    if not lines:
        return None
    note = "Each at its best flow rate, with its 95 % band, over the tested range and, while it gains heat, on to "
    note += "the dashed line."
    if len(shown) > MOST_SERIES:
        note += f" Only the first {MOST_SERIES} are drawn."
    axis = f"{found.comparison.choices.basis.capitalize()} temperature above ambient, K"
    chart = charts.curves("curves", f"Efficiency under a {found.sky} sky", lines, [], axis, "Efficiency", note)
    return charts.with_mark_at(chart, found.excess_k)


def flow_charts(effects: list[FlowEffectRecord], colours: Palette) -> list[Chart]:
    efficiency, rise, fitted = [], [], []
    for group in flow_series(effects)[:MOST_SERIES]:
        first = group[0]
        name = f"{first.collector} at {first.site}, {first.fluid.replace('_', ' ')} ({first.origin})"
        for it in group:
            point = {"series": name, "x": it.mass_flow_kg_s, "colour": colours.get(it.collector, REFERENCE)}
            u = it.efficiency_u or 0
            efficiency.append(point | {"y": it.efficiency, "low": it.efficiency - u, "high": it.efficiency + u})
            if it.delta_t_k is not None:
                rise.append(point | {"y": it.delta_t_k})
        flows, line = np.array([it.mass_flow_kg_s for it in group]), [it.efficiency for it in group]
        if first.asymptote and first.flow_scale_kg_s:
            flows = np.geomspace(flows[0], 2 * flows[-1], 25)
            line = first.asymptote * removal(flows, first.flow_scale_kg_s)
        fitted += [{"series": name, "x": x, "y": y} for x, y in zip(flows, line, strict=True)]
    if not efficiency:
        return []
    axis, title = "Mass flow, kg/s", f"Efficiency at Teq {effects[0].teq:g}"
    note = "Bars are one standard uncertainty. Lines are the fitted approach to the limit."
    if len({it.irradiance_w_m2 for it in effects}) > 1:
        note += " One Teq is another temperature for each shape, so compare along a line, not between lines."
    found = [charts.lines("flow-efficiency", title, efficiency, axis, "Efficiency", fitted, note, log_x=True)]
    if rise:
        title = f"Temperature rise under a blue sky, at Teq {effects[0].teq:g}"
        found.append(charts.lines("flow-rise", title, rise, axis, "Outlet − inlet, K", log_x=True))
    return found


def yield_charts(scene: Scene, colours: Palette) -> list[Chart]:
    """Energy received on each m² of surface, once for each kind of shape."""
    kinds: dict[str, Subject] = {}
    for it in scene.subjects:
        kinds.setdefault(_kind(it, scene.tilt_deg), replace(it, standing=None))
    if not kinds:
        return []
    found = []
    for by, axis in (("month", "Month"), ("hour", "Hour of day")):
        rows = [
            {
                "series": kind if kind.startswith(it.collector) else f"{it.collector}, as any {kind}",
                "x": one.period,
                "y": one.received_kwh / one.surface_m2,
                "colour": colours.get(it.collector, REFERENCE),
            }
            for kind, it in islice(kinds.items(), MOST_SERIES)
            for one in yields_of(it, scene.setting, (), by)
        ]
        title = f"Energy received by {axis.lower()}"
        found.append(charts.lines(f"yield-{by}", title, rows, axis, "kWh on each m² of surface"))
    return found


def _kind(it: Subject, plate_tilt_deg: float) -> str:
    """Among plates, spheres and hemispheres, size makes no difference."""
    if it.shape.aperture and (tracking := it.shape.aperture.tracking):
        return f"{it.geometry.replace('_', ' ')}, tracking {tracking.replace('_', '-')}"
    if it.geometry in ("flat_plate", "evacuated_tube"):
        return f"flat plate at {plate_tilt_deg:g}°"
    if it.geometry in ("sphere", "hemisphere"):
        return it.geometry
    return f"{it.geometry} of {it.shape.surface_m2:.3g} m²"
