"""The report's charts that set campaigns side by side."""

from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...analytics.comparison.flow_effect import removal
from ...analytics.comparison.outputs import has_outputs, tested_k, under_sky
from ...analytics.comparison.yields import Subject, yields_of
from ...analytics.statistics.error_propagation import Interval
from ...schemas.tables.comparison import FlowEffectRecord, RoundRobinRecord
from ..answers.comparison_tables import marked
from ..answers.findings import flow_series
from ..answers.ranking import Group, Ranking
from ..answers.ranking_text import Finding, figure_text, group_name
from ..answers.under_sky import UnderSky
from ..answers.yields import Scenario
from ..text.formats import Row
from ..text.names import SKY_NAMES
from ..text.numbers import interval_from_u, per_cent
from . import charts
from .charts import Chart
from .colours import COLOURS, REFERENCE, Palette
from .interval_chart import IntervalRow, interval_chart

TEQ_AXIS = "Teq = (inlet − ambient)/G, K·m²/W"
MOST_SERIES = 10
MOST_RANKED = 30
_MOST_BANDS = 5  # More would hide the lines.
_NO_BAND = {"low": None, "high": None}
_GROUP_COLOURS: dict[Group, str] = {
    "leading": COLOURS[0],
    "lower": COLOURS[1],
    "repeat": COLOURS[2],
    "other_flow": COLOURS[5],
    "reference": REFERENCE,
}


def band_row(series: str, x: float, interval: Interval) -> Row:
    return {"series": series, "x": x, "y": interval.value, "low": interval.low95, "high": interval.high95}


class FindingSection(NamedTuple):
    """What a page shows of one finding."""

    finding: Finding
    chart: Chart | None


def finding_section(chart_name: str, finding: Finding | None) -> FindingSection | None:
    return FindingSection(finding, ranking_chart(chart_name, finding)) if finding else None


def ranking_chart(name: str, finding: Finding) -> Chart | None:
    """Draw each result of a ranking with its interval."""
    if finding.sites and finding.table:
        return _round_robin_chart(name, finding.table.title, finding.sites)
    if finding.ranking is None or finding.table is None:
        return None
    ranking, rows = finding.ranking, []
    for row in ranking.rows[:MOST_RANKED]:
        figure, label = row.figure, marked(row.standing.result.label, row.standing.result.origin)
        low = None if figure.low95 is None else max(figure.low95, ranking.least)
        text = figure_text(ranking, figure) + "*" * ranking.is_extrapolated(row.standing, ranking.at)
        rows.append(IntervalRow(label, figure.value, low, figure.high95, _kind_of(row.group, ranking), text))
    note = "Bars are 95 % intervals. Two bars can overlap although the difference is significant, if the tests shared "
    note += "instruments or days." + " * is extrapolated." * any(row.text.endswith("*") for row in rows)
    if len(ranking.rows) > MOST_RANKED:
        note += f" Only the first {MOST_RANKED} results are drawn."
    colours = {_kind_of(group, ranking): colour for group, colour in _GROUP_COLOURS.items()}
    return interval_chart(name, finding.table.title, rows, f"{ranking.quantity}, {ranking.unit}", colours, note)


def _round_robin_chart(name: str, title: str, sites: list[RoundRobinRecord]) -> Chart:
    def row(label: str, efficiency: Interval, kind: str) -> IntervalRow:
        low, high = (end and 100 * end for end in (efficiency.low95, efficiency.high95))
        return IntervalRow(label, 100 * efficiency.value, low, high, kind, per_cent(efficiency))

    kinds = {
        "Agrees with the other sites": COLOURS[0],
        "Differs from the other sites": COLOURS[1],
        "Consensus": REFERENCE,
    }
    rows = [row(s.site, Interval(s.efficiency, None, s.low95, s.high95), list(kinds)[s.differs]) for s in sites]
    rows.append(row("All sites", interval_from_u(sites[0].consensus_of_all, sites[0].consensus_of_all_u), "Consensus"))
    return interval_chart(name, title, rows, "Efficiency, %", kinds, "Bars are 95 % intervals.")


def _kind_of(group: Group, ranking: Ranking) -> str:
    return group_name(ranking, group) or "The result"


def curve_charts(by_sky: UnderSky, colours: Palette) -> list[Chart]:
    comparison = by_sky.comparison.between_shapes
    usable = [standing for standing in comparison.standings if standing.curve and not standing.set_apart]
    references = [standing for standing in usable if not standing.result.campaign]
    shown = (by_sky.best_tested or [standing for standing in usable if standing.result.campaign]) + references
    if comparison.mixes_shapes:
        shown = [standing for standing in shown if has_outputs(standing)]
    if not shown:
        return []
    note = "Each campaign is at its best flow rate, over the range that was tested."
    has_bands = len(shown) <= _MOST_BANDS
    note += " Bands are 95 % intervals." * has_bands
    if len(shown) > MOST_SERIES:
        note += f" Only the first {MOST_SERIES} are drawn."
    lines, shown = [], shown[:MOST_SERIES]
    for standing, colour in zip(shown, _series_colours([s.result.collector for s in shown], colours), strict=True):
        name = marked(standing.result.label, standing.result.origin)
        if comparison.mixes_shapes:
            kelvins = np.linspace(*tested_k(standing, "blue"), 13).tolist()
            rows = [band_row(name, kelvin, under_sky(standing, kelvin).interval()) for kelvin in kelvins]
        else:
            teqs = (np.linspace(*tested_k(standing, "blue"), 13) / standing.blue_w_m2).tolist()
            rows = [band_row(name, teq, standing.at(teq).interval()) for teq in teqs]
        lines += [row | {"colour": colour} | ({} if has_bands else _NO_BAND) for row in rows]
    if comparison.mixes_shapes:
        title = f"Efficiency on the {comparison.area} area under the clear reference sky"
        chart = charts.curves("curves", title, lines, [], "Inlet temperature above ambient, K", "Efficiency", note)
        return [charts.with_mark_at(chart, by_sky.excess_k)]
    note += " The ranking's intervals are wider, because they include other weather." * has_bands
    return [
        charts.curves("curves", f"Efficiency on the {comparison.area} area", lines, [], TEQ_AXIS, "Efficiency", note)
    ]


def _series_colours(collectors: list[str], colours: Palette) -> list[str]:
    """Give each series its collector's colour, or if an earlier series has that, one that no other has."""
    own = [colours.get(collector, REFERENCE) for collector in collectors]
    spare = iter([colour for colour in COLOURS if colour not in own] + COLOURS)
    return [next(spare) if colour != REFERENCE and colour in own[:at] else colour for at, colour in enumerate(own)]


def sky_chart(ranking: UnderSky, colours: Palette) -> Chart | None:
    """Draw efficiencies from ambient to the chosen temperature, or as far as each was tested."""
    lines, shown = [], ranking.best_of_each
    band = {} if len(shown) <= _MOST_BANDS else _NO_BAND
    for standing, colour in zip(
        shown, _series_colours([s.result.collector for s in shown[:MOST_SERIES]], colours), strict=False
    ):
        (low, high), name = tested_k(standing, ranking.sky), marked(standing.result.label, standing.result.origin)
        for kelvin in np.linspace(min(low, ranking.excess_k), max(high, ranking.excess_k), 13).tolist():
            if (efficiency := under_sky(standing, kelvin, ranking.sky).interval()).value > -0.05:
                lines.append(band_row(name, kelvin, efficiency) | {"colour": colour} | band)
    if not lines:
        return None
    note = "Each campaign is at its best flow rate. A line covers the tested range, and is extended to the dashed line."
    note += " Bands are 95 % intervals." * (not band)
    if len(shown) > MOST_SERIES:
        note += f" Only the first {MOST_SERIES} are drawn."
    axis = f"{ranking.comparison.choices.basis.capitalize()} temperature above ambient, K"
    chart = charts.curves(
        "curves", f"Efficiency under the {SKY_NAMES[ranking.sky]}", lines, [], axis, "Efficiency", note
    )
    return charts.with_mark_at(chart, ranking.excess_k)


def flow_charts(effects: list[FlowEffectRecord], colours: Palette) -> list[Chart]:
    efficiency, rise, fitted = [], [], []
    groups = flow_series(effects)[:MOST_SERIES]
    for group, colour in zip(groups, _series_colours([group[0].collector for group in groups], colours), strict=True):
        first = group[0]
        name = f"{first.collector} at {first.site}, {first.fluid.replace('_', ' ')} ({first.origin})"
        for effect in group:
            point = {"series": name, "x": effect.mass_flow_kg_s, "colour": colour}
            interval = interval_from_u(effect.efficiency, effect.efficiency_u)
            efficiency.append(point | {"y": interval.value, "low": interval.low95, "high": interval.high95})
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
    note = "Bars are 95 % intervals. Lines show the fitted approach to the limit at a high flow rate."
    if len({effect.irradiance_w_m2 for effect in effects}) > 1:
        note += " The same Teq means a different temperature for each shape, so do not compare the lines."
    drawn = [charts.lines("flow-efficiency", title, efficiency, axis, "Efficiency", fitted, note, log_x=True)]
    if rise:
        title = f"Temperature rise under the clear reference sky, at Teq {effects[0].teq:g}"
        drawn.append(charts.lines("flow-rise", title, rise, axis, "Temperature rise, K", log_x=True))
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
