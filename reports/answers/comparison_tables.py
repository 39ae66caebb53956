"""A comparison as tables of text."""

from collections import defaultdict

from ...analytics.comparison.differences import Difference
from ...analytics.comparison.like_for_like import SLOPE_TO_TEQ, Standing
from ...analytics.comparison.one_point import one_point
from ...analytics.comparison.outputs import has_outputs, is_extrapolated, under_sky
from ...analytics.comparison.side_by_side import Comparison
from ...analytics.curves.stored_curves import REFERENCE_W_M2
from ...schemas.tables.comparison import FlowEffectRecord
from ..text.numbers import decimals_by_u, figures, fixed, span, starred, with_u
from ..text.text_table import TextTable
from ..wording.messages import message
from ..wording.results import conditions_text
from .summaries import summary_cells, summary_headings, summary_notes
from .warnings import warnings_among

_GROUP = ["Campaign", "Collector", "Geometry", "Data"]
_ABSCISSAS = {"inlet": "Teq = (inlet − ambient)/G", "mean": "T* = (mean − ambient)/G"}
_DAILY = {
    "effectiveness": ("Daily gain over daily horizontal irradiation", "Effectiveness"),
    "daily_efficiency": ("Daily gain over daily irradiation on the collector", "Efficiency"),
}
ONE_TEQ = "One Teq is another temperature for each shape, so these columns do not rank shapes."


def name_of(it: Standing) -> str:
    return it.result.campaign or it.result.collector


def why_not_ranked(standing: Standing) -> str:
    return message(standing.set_apart) if standing.set_apart else ""


def efficiency_cell(it: Standing, teq: float) -> str:
    return starred(fixed(it.value_at(teq), decimals_by_u(it.at(teq).u(), 3)), it.extrapolated(teq))


def _group(it: Standing) -> list[str]:
    result = it.result
    collector = f"{result.collector}, {result.fluid}" if " % " in (result.fluid or "") else result.collector
    return [name_of(it), collector if result.campaign else "", result.geometry.replace("_", " "), result.origin]


def comparison_tables(comparison: Comparison) -> list[TextTable]:
    tables = [_sky_table(comparison.between_shapes)] if comparison.mixes_shapes else []
    tables += _curve_tables(comparison)
    for model in _DAILY:
        daily = [it for it in comparison.standings if it.effectiveness and it.result.daily_model == model]
        if sound := [it for it in daily if not it.unsound]:
            tables.append(_daily_table(sound, *_DAILY[model]))
    tables += [it for it in (_point_table(comparison), _summary_table(comparison)) if it.rows]
    if unsound := [it for it in comparison.standings if it.unsound]:
        body = [[*_group(it), it.result.flow or "–", why_not_ranked(it)] for it in unsound]
        tables.append(TextTable("Set apart, and not quoted", [*_GROUP, "Flow", "Why"], body, groups=4, words=(4, 5)))
    if empty := [it for it in comparison.standings if not it.curve and not it.effectiveness]:
        body = [[*_group(it), it.result.flow or "–", why_not_ranked(it)] for it in empty]
        tables.append(TextTable("No curve", [*_GROUP, "Flow", "Why"], body, groups=4, words=(4, 5)))
    return tables


def _point_table(comparison: Comparison) -> TextTable:
    body, basis = [], comparison.choices.basis
    for it in comparison.standings:
        if point := one_point(it, basis):
            efficiency = with_u(point.efficiency.value, point.efficiency.u(), 3)
            body.append([*_group(it), _flow(it), efficiency, fixed(point.teq, 3), str(it.area_basis)])
    note = f"These data hold no slope, so each figure is for its own {_ABSCISSAS[basis]} only, and ranks nothing."
    headings = [*_GROUP, "Flow", "Efficiency", "At K·m²/W", "On the area"]
    return TextTable("One efficiency, with no slope", headings, body, [note], groups=4, words=(4, 7))


def _summary_table(comparison: Comparison) -> TextTable:
    shown = [(it, it.result.summary) for it in comparison.standings if it.result.summary]
    summaries = [summary for _, summary in shown]
    body = [[*_group(it), *summary_cells(summary, summaries), it.area_basis or ""] for it, summary in shown]
    headings = [*_GROUP, *summary_headings(summaries), "On the area"]
    notes = summary_notes(summaries)
    return TextTable("As tested, with no curve", headings, body, notes, groups=4, words=(len(headings) - 1,))


def _sky_table(comparison: Comparison) -> TextTable:
    body, kelvins = [], [round(teq * REFERENCE_W_M2, 6) for teq in comparison.choices.teqs]
    for it in comparison.standings:
        if it.result.exposure and has_outputs(it) and not it.set_apart:
            found = {kelvin: under_sky(it, kelvin) for kelvin in kelvins}
            cells = [starred(with_u(at.value, at.u(), 3), is_extrapolated(it, kelvin)) for kelvin, at in found.items()]
            body.append([*_group(it), _flow(it), fixed(it.result.exposure.irradiance_w_m2("blue"), 0), *cells])
    title = f"Efficiency under one blue sky, by the {comparison.choices.basis} temperature above ambient"
    note = (
        "The sky has 850 W/m² of beam from 45° high, and 150 of diffuse light. G is what each m² of a shape takes of "
        "it. ± is one standard uncertainty, with that of a test on other days."
    )
    headings = [*_GROUP, "Flow", "G W/m²", *(f"η({kelvin:g} K)" for kelvin in kelvins)]
    return TextTable(title, headings, body, [note], groups=4, words=(4,))


def _flow(it: Standing) -> str:
    flow = it.result.flow or "–"
    return f"{flow}→" if it.converted_to else flow


def _area_notes(comparison: Comparison, standings: list[Standing]) -> list[str]:
    notes = [ONE_TEQ] if comparison.mixes_shapes else []
    elsewhere = [it for it in standings if it.area_basis != comparison.area]
    if any(not it.result.flat for it in elsewhere):
        notes.append("A curved shape takes the same light whatever area is named, so it stays on its absorber.")
    if names := dict.fromkeys(name_of(it) for it in elsewhere if it.result.flat):
        notes.append(f"The aperture stands in for an absorber area that is not known: {', '.join(names)}.")
    return notes


def _curve_tables(comparison: Comparison) -> list[TextTable]:
    choices, tables = comparison.choices, []
    curves = [it for it in comparison.standings if it.curve and not it.unsound]
    if common := [it for it in curves if not it.set_apart]:
        title = f"Efficiency on the {comparison.area} area and the {choices.basis} temperature"
        if choices.at_flow and choices.basis == "inlet":
            title += f", converted (→) to {choices.at_flow}"
        tables.append(_curve_table(title, common, choices.teqs))
        tables[-1].notes = _area_notes(comparison, common)
    apart = defaultdict(list)
    for it in curves:
        if it.set_apart:
            apart[it.area_basis, it.temperature_basis].append(it)
    for (area, basis), members in apart.items():
        table = _curve_table(f"Set apart, on the {area} area and the {basis} temperature", members, choices.teqs)
        table.notes = list(dict.fromkeys(f"{name_of(it)}: {why_not_ranked(it)}." for it in members))
        tables.append(table)
    if tables:
        tables[-1].notes += _legend(curves, choices.teqs)
    return tables


def _curve_table(title: str, standings: list[Standing], teqs: tuple[float, ...]) -> TextTable:
    shown = [teq for teq in teqs if teq or len(teqs) == 1]  # At 0 it is the intercept.
    body = []
    for it in standings:
        line = it.line()
        body.append(
            [
                *_group(it),
                _flow(it),
                starred(with_u(line.values["intercept"], line.u("intercept"), 3), 0 in teqs and it.extrapolated(0)),
                with_u(line.values["slope"], line.u("slope"), 2),
                *(efficiency_cell(it, teq) for teq in shown),
                fixed(it.teq_zero(), 3),
                fixed(it.result.delta_t_k, 1),
                fixed(it.result.t_out_peak_c, 1),
            ]
        )
    intercept, slope, x = (
        ("FR(τα)", "FR·UL", "Teq") if standings[0].temperature_basis == "inlet" else ("η0", "a1", "T*")
    )
    if slope == "a1" and any(it.is_bent for it in standings):
        slope = "Slope"
    if all(it.result.on_beam for it in standings):
        title = title.replace(" on the ", " on the beam, the ", 1)
    headings = [*_GROUP, "Flow", intercept, slope, *(f"η({teq:g})" for teq in shown), f"{x}(η=0)", "Rise K", "Peak °C"]
    return TextTable(title, headings, body, groups=4, words=(4,))


def _legend(standings: list[Standing], teqs: tuple[float, ...]) -> list[str]:
    x = " or ".join(
        text for basis, text in _ABSCISSAS.items() if any(it.temperature_basis == basis for it in standings)
    )
    notes = [
        f"η is at {x}, in K·m²/W; slopes are in W/(m² K); ± is one standard uncertainty. Rise and peak outlet "
        "are as tested."
    ]
    if any(it.extrapolated(teq) for it in standings for teq in teqs):
        notes[0] += " * is extrapolated beyond the tested range."
    if any(it.is_bent for it in standings):
        notes.append(f"The slope of a bent curve is that of its chord from 0 to {SLOPE_TO_TEQ:g}, and not its a1.")
    bare = defaultdict(dict)
    for it in (it for it in standings if it.result.scatter_only):
        if it.curve and it.curve.model == "dynamic":
            covered = "Only scatter and assumptions"
        elif it.result.incident_basis == "modelled":
            covered = "Only scatter and the model of the light"
        else:
            covered = "Scatter only"
        bare[covered][name_of(it)] = None
    notes += [f"{covered}, since no instrument is declared: {', '.join(names)}." for covered, names in bare.items()]
    warned = defaultdict(list)
    for it in standings:
        for note in warnings_among(it.notes):
            warned[name_of(it), note.split(". ")[0]].append(it.result.flow or "")
    return notes + [f"{name} at {', '.join(flows)}: {note}." for (name, note), flows in warned.items()]


def _daily_table(standings: list[Standing], title: str, figure: str) -> TextTable:
    body = [
        [
            *_group(it),
            it.result.flow or "–",
            with_u(it.effectiveness.value, it.effectiveness.u(), 3),
            f"{it.area_basis} (set apart)" if it.set_apart else str(it.area_basis),
            fixed(it.result.points, 0),
            fixed(it.result.t_out_peak_c, 1),
        ]
        for it in standings
        if it.effectiveness
    ]
    headings = [*_GROUP, "Flow", figure, "On the area", "Days", "Peak °C"]
    notes = list(dict.fromkeys(f"{name_of(it)}: {why_not_ranked(it)}." for it in standings if it.set_apart))
    if names := ", ".join(name_of(it) for it in standings if it.result.net_of_tank):
        notes.append(f"Net of the tank's losses: {names}.")
    return TextTable(title, headings, body, notes, groups=4, words=(4, 6))


def difference_table(found: list[Difference]) -> TextTable:
    """Where two shapes are compared under the blue sky, that stands in for their rows at a Teq."""
    under_sky, body = {(it.label, it.baseline) for it in found if it.excess_k is not None}, []
    found = [it for it in found if it.teq is None or (it.label, it.baseline) not in under_sky]
    for it in found:
        if it.excess_k is not None:
            quantity = f"η({it.excess_k:g} K, blue sky)"
            crossing = f"equal at {it.crossing_excess_k:.0f} K" if it.crossing_excess_k else ""
        else:
            quantity = "effectiveness" if it.teq is None else f"η({it.teq:g})"
            crossing = f"curves cross at {it.crossing_teq:.3f}" if it.crossing_teq else ""
        body.append(
            [
                f"{marked(it.label, it.origin)} minus {marked(it.baseline, it.baseline_origin)}",
                crossing,
                f"tested {conditions_text(it.test_conditions)}" if it.test_conditions else "",
                f"{quantity}*" if it.extrapolated else quantity,
                fixed(it.difference, 3, "+"),
                "" if it.low95 is None or it.high95 is None else span(it.low95, it.high95, 3, "+"),
                it.verdict or ("no uncertainty is known" if it.u is None else "none between shapes"),
            ]
        )
    caveats = dict.fromkeys(message(caveat) for it in found for caveat in it.caveats)
    notes = [f"For some pairs, {caveat}." for caveat in caveats]
    if any(part.code != "tested_side_by_side" for it in found for part in it.test_conditions):
        notes.append("Unless two tests ran side by side, the interval counts how far other days move a result.")
    headings = ["Pair", "Crossing", "Conditions", "In", "Difference", "95 % interval", "Verdict"]
    return TextTable("Differences", headings, body, notes, groups=3, words=(3, 6))


def marked(label: str, origin: str) -> str:
    """The label, saying once where its numbers come from."""
    return label if f"({origin})" in label else f"{label} ({origin})"


def flow_table(effects: list[FlowEffectRecord]) -> TextTable:
    body = [
        [
            it.collector,
            it.fluid.replace("_", " "),
            it.origin,
            f"tends to η {with_u(it.asymptote, it.asymptote_u, 3)}" if it.asymptote else it.note or "",
            it.flow,
            starred(with_u(it.efficiency, it.efficiency_u, 3), it.extrapolated),
            fixed(it.irradiance_w_m2, 0),
            fixed(it.delta_t_k, 1),
            figures(it.pumping_power_w, 2),
            fixed(it.net_efficiency, 3),
        ]
        for it in effects
    ]
    title = f"Effect of flow rate at Teq {effects[0].teq:g}, on each collector's own area" if effects else ""
    note = "G is what its shape takes of a blue sky."
    note += " Pumping is the hydraulic power in the collector's pipe, where lab.toml describes one."
    if any(it.extrapolated for it in effects):
        note += " * is extrapolated."
    headings = ["Collector", "Fluid", "Data", "Limit", "Flow", "Efficiency", "G W/m²", "Rise K"]
    headings += ["Pumping W", "Net of pumping"]
    return TextTable(title, headings, body, [note], groups=4, words=(4,))
