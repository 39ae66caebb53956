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
from ..answers.findings import best_curves, flow_series
from ..answers.under_sky import UnderSky
from ..answers.yields import Scenario
from ..text.formats import Row
from . import charts
from .charts import Chart
from .colours import REFERENCE, Palette

TEQ_AXIS = "Teq = (inlet − ambient)/G, K·m²/W"
MOST_SERIES = 10


def band_row(series: str, x: float, interval: Interval) -> Row:
    return {"series": series, "x": x, "y": interval.value, "low": interval.low95, "high": interval.high95}


def curve_charts(comparison: Comparison, colours: Palette) -> list[Chart]:
    comparison = comparison.between_shapes
    references = [
        standing
        for standing in comparison.standings
        if standing.curve and not standing.result.campaign and not standing.set_apart
    ]
    unranked = [
        standing
        for standing in comparison.standings
        if standing.curve and standing.result.campaign and not standing.set_apart
    ]
    shown = (best_curves(comparison) or unranked) + references
    if comparison.mixes_shapes:
        shown = [standing for standing in shown if has_outputs(standing)]
    if not shown:
        return []
    note = "Each campaign at its best flow rate, over the range that was tested, with its 95 % band."
    if len(shown) > MOST_SERIES:
        note += f" Only the first {MOST_SERIES} are drawn."
    lines = []
    for standing in shown[:MOST_SERIES]:
        name = marked(standing.result.label, standing.result.origin)
        if comparison.mixes_shapes:
            kelvins = np.linspace(*tested_k(standing, "blue"), 13).tolist()
            rows = [band_row(name, kelvin, under_sky(standing, kelvin).interval()) for kelvin in kelvins]
        else:
            teqs = (np.linspace(*tested_k(standing, "blue"), 13) / standing.blue_w_m2).tolist()
            rows = [band_row(name, teq, standing.at(teq).interval()) for teq in teqs]
        lines += [row | {"colour": colours.get(standing.result.collector, REFERENCE)} for row in rows]
    if comparison.mixes_shapes:
        title, axis = "Efficiency under one blue sky, each shape with its own light", "Inlet above ambient, K"
        return [charts.with_mark_at(charts.curves("curves", title, lines, [], axis, "Efficiency", note), VERDICT_K)]
    note += " That is for the days tested. The answer's interval is wider, as it counts a test in other weather."
    return [
        charts.curves("curves", f"Efficiency on the {comparison.area} area", lines, [], TEQ_AXIS, "Efficiency", note)
    ]


def sky_chart(ranking: UnderSky, colours: Palette) -> Chart | None:
    """Draw efficiencies from ambient to the chosen temperature, or as far as each was tested."""
    lines, shown = [], ranking.best_of_each()
    for standing in shown[:MOST_SERIES]:
        low, high = tested_k(standing, ranking.sky)
        name, colour = (
            marked(standing.result.label, standing.result.origin),
            colours.get(standing.result.collector, REFERENCE),
        )
        for kelvin in np.linspace(min(low, ranking.excess_k), max(high, ranking.excess_k), 13).tolist():
            if (efficiency := under_sky(standing, kelvin, ranking.sky).interval()).value > -0.05:
                lines.append(band_row(name, kelvin, efficiency) | {"colour": colour})
    if not lines:
        return None
    note = "Each at its best flow rate, with its 95 % band, over the tested range and, while it gains heat, on to "
    note += "the dashed line."
    if len(shown) > MOST_SERIES:
        note += f" Only the first {MOST_SERIES} are drawn."
    axis = f"{ranking.comparison.choices.basis.capitalize()} temperature above ambient, K"
    chart = charts.curves("curves", f"Efficiency under a {ranking.sky} sky", lines, [], axis, "Efficiency", note)
    return charts.with_mark_at(chart, ranking.excess_k)


def flow_charts(effects: list[FlowEffectRecord], colours: Palette) -> list[Chart]:
    efficiency, rise, fitted = [], [], []
    for group in flow_series(effects)[:MOST_SERIES]:
        first = group[0]
        name = f"{first.collector} at {first.site}, {first.fluid.replace('_', ' ')} ({first.origin})"
        for effect in group:
            point = {"series": name, "x": effect.mass_flow_kg_s, "colour": colours.get(effect.collector, REFERENCE)}
            u = effect.efficiency_u or 0
            efficiency.append(
                point | {"y": effect.efficiency, "low": effect.efficiency - u, "high": effect.efficiency + u}
            )
            if effect.delta_t_k is not None:
                rise.append(point | {"y": effect.delta_t_k})
        flows, line = np.array([effect.mass_flow_kg_s for effect in group]), [effect.efficiency for effect in group]
        if first.asymptote and first.flow_scale_kg_s:
            flows = np.geomspace(flows[0], 2 * flows[-1], 25)
            line = first.asymptote * removal(flows, first.flow_scale_kg_s)
        fitted += [{"series": name, "x": x, "y": y} for x, y in zip(flows, line, strict=True)]
    if not efficiency:
        return []
    axis, title = "Mass flow, kg/s", f"Efficiency at Teq {effects[0].teq:g}"
    note = "Bars are one standard uncertainty. Lines are the fitted approach to the limit."
    if len({effect.irradiance_w_m2 for effect in effects}) > 1:
        note += " One Teq is another temperature for each shape, so compare along a line, not between lines."
    drawn = [charts.lines("flow-efficiency", title, efficiency, axis, "Efficiency", fitted, note, log_x=True)]
    if rise:
        title = f"Temperature rise under a blue sky, at Teq {effects[0].teq:g}"
        drawn.append(charts.lines("flow-rise", title, rise, axis, "Outlet − inlet, K", log_x=True))
    return drawn


def yield_charts(scenario: Scenario, colours: Palette) -> list[Chart]:
    """Draw the energy received on each m² of surface, once for each kind of shape."""
    kinds: dict[str, Subject] = {}
    for subject in scenario.subjects:
        kinds.setdefault(_kind(subject, scenario.tilt_deg), replace(subject, standing=None))
    if not kinds:
        return []
    drawn = []
    for by, axis in (("month", "Month"), ("hour", "Hour of day")):
        rows = [
            {
                "series": kind if kind.startswith(subject.collector) else f"{subject.collector}, as any {kind}",
                "x": entry.period,
                "y": entry.received_kwh / entry.surface_m2,
                "colour": colours.get(subject.collector, REFERENCE),
            }
            for kind, subject in islice(kinds.items(), MOST_SERIES)
            for entry in yields_of(subject, scenario.setting, (), by)
        ]
        title = f"Energy received by {axis.lower()}"
        drawn.append(charts.lines(f"yield-{by}", title, rows, axis, "kWh on each m² of surface"))
    return drawn


def _kind(subject: Subject, plate_tilt_deg: float) -> str:
    """Name a subject's kind of shape. Among plates, spheres and hemispheres, size makes no difference."""
    if subject.shape.aperture and (tracking := subject.shape.aperture.tracking):
        return f"{subject.geometry.replace('_', ' ')}, tracking {tracking.replace('_', '-')}"
    if subject.geometry in ("flat_plate", "evacuated_tube"):
        return f"flat plate at {plate_tilt_deg:g}°"
    if subject.geometry in ("sphere", "hemisphere"):
        return subject.geometry
    return f"{subject.geometry} of {subject.shape.surface_m2:.3g} m²"
