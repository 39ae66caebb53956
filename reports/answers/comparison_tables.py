"""A comparison as tables of text."""

from collections import defaultdict
from collections.abc import Iterable

from ...analytics.comparison.differences import Difference, repeatable
from ...analytics.comparison.like_for_like import SLOPE_TO_TEQ, Standing
from ...analytics.comparison.one_point import one_point
from ...analytics.comparison.outputs import has_outputs, is_extrapolated, is_lit, under_sky
from ...analytics.comparison.shared_instruments import INSTRUMENT_CAVEATS
from ...analytics.comparison.side_by_side import Comparison
from ...analytics.curves.stored_curves import REFERENCE_W_M2, UNTESTED_CONDITION_CODES
from ...schemas.choices import SKIES
from ...schemas.fluids import base_fluid
from ...schemas.tables.comparison import FlowEffectRecord
from ..text.names import SKY_NAMES
from ..text.numbers import decimals_by_u, figures, fixed, narrow_cell, span, starred
from ..text.text_table import TextTable
from ..wording.messages import message
from ..wording.results import conditions_text
from .summaries import summary_cells, summary_headings, summary_notes
from .warnings import assumed_instrument_notes, warnings_among

_GROUP = ["Campaign", "Collector", "Geometry", "Data"]
_ABSCISSAS = {"inlet": "Teq = (inlet − ambient)/G", "mean": "T* = (mean − ambient)/G"}
_DAILY = {
    "effectiveness": ("Daily gain over daily horizontal irradiation", "Effectiveness"),
    "daily_efficiency": ("Daily gain over daily irradiation on the collector", "Efficiency"),
}
VERDICT_WORDS = {"better": "better", "worse": "worse", "not distinguishable": "not significant"}
_CAVEAT_MARKS = dict(zip(INSTRUMENT_CAVEATS, "†‡", strict=True))
ONE_TEQ = "The same Teq means a different temperature for each shape, so do not rank shapes by these columns."


def name_of(standing: Standing) -> str:
    return standing.result.campaign or standing.result.collector


def why_not_ranked(standing: Standing) -> str:
    return message(standing.set_apart) if standing.set_apart else ""


def assumed_notes(standings: Iterable[Standing]) -> list[str]:
    return assumed_instrument_notes((name_of(standing), standing.result.assumed_instruments) for standing in standings)


def efficiency_cell(standing: Standing, teq: float) -> str:
    return starred(fixed(standing.value_at(teq), decimals_by_u(standing.at(teq).u(), 3)), standing.extrapolated(teq))


def _group(standing: Standing) -> list[str]:
    result = standing.result
    is_nanofluid = result.fluid and base_fluid(result.fluid) != result.fluid
    collector = f"{result.collector}, {result.fluid}" if is_nanofluid else result.collector
    return [name_of(standing), collector if result.campaign else "", result.geometry.replace("_", " "), result.origin]


def sky_kelvins(comparison: Comparison, chosen_k: float | None) -> list[float]:
    """Return the temperatures above ambient at which different shapes are tabulated."""
    kelvins = [round(teq * REFERENCE_W_M2, 6) for teq in comparison.choices.teqs]
    return kelvins if chosen_k is None else sorted({*kelvins, chosen_k})


def comparison_tables(comparison: Comparison, sky: str = "blue", chosen_k: float | None = None) -> list[TextTable]:
    tables = [_sky_table(comparison.between_shapes, sky, chosen_k)] if comparison.mixes_shapes else []
    tables += curve_tables(comparison)
    for model in _DAILY:
        daily = [
            standing
            for standing in comparison.standings
            if standing.effectiveness and standing.result.daily_model == model
        ]
        if sound := [standing for standing in daily if not standing.unsound]:
            tables.append(_daily_table(sound, *_DAILY[model]))
    tables += [table for table in (_point_table(comparison), _summary_table(comparison)) if table.rows]
    if unsound := [standing for standing in comparison.standings if standing.unsound]:
        body = [[*_group(standing), standing.result.flow or "–", why_not_ranked(standing)] for standing in unsound]
        tables.append(
            TextTable(
                "Results that are not physically possible", [*_GROUP, "Flow", "Why"], body, groups=4, words=(4, 5)
            )
        )
    if empty := [standing for standing in comparison.standings if not standing.curve and not standing.effectiveness]:
        body = [[*_group(standing), standing.result.flow or "–", why_not_ranked(standing)] for standing in empty]
        tables.append(TextTable("No curve", [*_GROUP, "Flow", "Why"], body, groups=4, words=(4, 5)))
    return tables


def _point_table(comparison: Comparison) -> TextTable:
    body, basis = [], comparison.choices.basis
    for standing in comparison.standings:
        if point := one_point(standing, basis):
            efficiency = narrow_cell(point.efficiency.interval(), 3)
            body.append([*_group(standing), _flow(standing), efficiency, fixed(point.teq, 3), str(standing.area_basis)])
    note = f"The heat loss could not be fitted. Each efficiency holds only at its own {_ABSCISSAS[basis]}."
    note += " ± is the 95 % interval."
    headings = [*_GROUP, "Flow", "Efficiency", "At K·m²/W", "On the area"]
    notes = [note, *assumed_notes(standing for standing in comparison.standings if standing.result.one_point)]
    return TextTable("Efficiency at one reduced temperature", headings, body, notes, groups=4, words=(4, 7))


def _summary_table(comparison: Comparison) -> TextTable:
    shown = [(standing, standing.result.summary) for standing in comparison.standings if standing.result.summary]
    summaries = [summary for _, summary in shown]
    body = [
        [*_group(standing), *summary_cells(summary, summaries), standing.area_basis or ""]
        for standing, summary in shown
    ]
    headings = [*_GROUP, *summary_headings(summaries), "On the area"]
    notes = summary_notes(summaries)
    return TextTable("As tested, with no curve", headings, body, notes, groups=4, words=(len(headings) - 1,))


def _sky_table(comparison: Comparison, sky: str, chosen_k: float | None) -> TextTable:
    body, kelvins = [], sky_kelvins(comparison, chosen_k)
    for standing in comparison.standings:
        if standing.result.exposure and has_outputs(standing) and is_lit(standing, sky) and not standing.set_apart:
            estimates = {kelvin: under_sky(standing, kelvin, sky) for kelvin in kelvins}
            cells = [
                starred(narrow_cell(at.interval(), 3), is_extrapolated(standing, kelvin, sky))
                for kelvin, at in estimates.items()
            ]
            body.append(
                [*_group(standing), _flow(standing), fixed(standing.result.exposure.irradiance_w_m2(sky), 0), *cells]
            )
    title = f"Efficiency under the {SKY_NAMES[sky]}, by the {comparison.choices.basis} temperature above ambient"
    beam, diffuse = SKIES[sky]
    note = (
        f"This sky gives {beam:g} W/m² of beam irradiance from 45° high, and {diffuse:g} W/m² of diffuse irradiance. "
        f"G is the irradiance on the collector. η is on the {comparison.area} area. ± is the 95 % interval."
    )
    headings = [*_GROUP, "Flow", "G W/m²", *(f"η({kelvin:g} K)" for kelvin in kelvins)]
    return TextTable(title, headings, body, [note], groups=4, words=(4,))


def _flow(standing: Standing) -> str:
    flow = standing.result.flow or "–"
    return f"{flow}→" if standing.converted_to else flow


def _area_notes(comparison: Comparison, standings: list[Standing]) -> list[str]:
    notes = [ONE_TEQ] if comparison.mixes_shapes else []
    elsewhere = [standing for standing in standings if standing.area_basis != comparison.area]
    if any(not standing.result.flat for standing in elsewhere):
        notes.append(
            "A curved collector receives the same power whichever area is named, so it stays on its absorber area."
        )
    if names := dict.fromkeys(name_of(standing) for standing in elsewhere if standing.result.flat):
        notes.append(f"The aperture area is used where the absorber area is not known: {', '.join(names)}.")
    return notes


def curve_tables(comparison: Comparison) -> list[TextTable]:
    choices, tables = comparison.choices, []
    curves = [standing for standing in comparison.standings if standing.curve and not standing.unsound]
    if common := [standing for standing in curves if not standing.set_apart]:
        title = f"Efficiency on {_on_beam(common)}the {comparison.area} area and the {choices.basis} temperature"
        if choices.at_flow and choices.basis == "inlet":
            title += f", converted (→) to {choices.at_flow}"
        tables.append(_curve_table(title, common, choices.teqs))
        tables[-1].notes = _area_notes(comparison, common)
    apart = defaultdict(list)
    for standing in curves:
        if standing.set_apart:
            apart[standing.area_basis, standing.temperature_basis].append(standing)
    for (area, basis), members in apart.items():
        title = f"Not ranked, on {_on_beam(members)}the {area} area and the {basis} temperature"
        table = _curve_table(title, members, choices.teqs)
        table.notes = list(dict.fromkeys(f"{name_of(standing)}: {why_not_ranked(standing)}." for standing in members))
        tables.append(table)
    if tables:
        tables[-1].notes += _legend(curves, choices.teqs)
    return tables


def _on_beam(standings: list[Standing]) -> str:
    return "the beam, " if all(standing.result.on_beam for standing in standings) else ""


def _curve_table(title: str, standings: list[Standing], teqs: tuple[float, ...]) -> TextTable:
    shown = [teq for teq in teqs if teq or len(teqs) == 1]  # At 0 it is the intercept.
    body = []
    for standing in standings:
        line = standing.line()
        body.append(
            [
                *_group(standing),
                _flow(standing),
                starred(narrow_cell(line.interval("intercept"), 3), 0 in teqs and standing.extrapolated(0)),
                narrow_cell(line.interval("slope"), 2),
                *(efficiency_cell(standing, teq) for teq in shown),
                fixed(standing.teq_zero(), 3),
                fixed(standing.result.delta_t_k, 1),
                fixed(standing.result.t_out_peak_c, 1),
            ]
        )
    intercept, slope, x = (
        ("F_R(τα)", "F_R·U_L", "Teq") if standings[0].temperature_basis == "inlet" else ("η0", "a1", "T*")
    )
    if slope == "a1" and any(standing.is_bent for standing in standings):
        slope = "Slope"
    headings = [*_GROUP, "Flow", intercept, slope, *(f"η({teq:g})" for teq in shown), f"{x}(η=0)", "ΔT K", "Peak °C"]
    return TextTable(title, headings, body, groups=4, words=(4,))


def _legend(standings: list[Standing], teqs: tuple[float, ...]) -> list[str]:
    x = " or ".join(
        text for basis, text in _ABSCISSAS.items() if any(standing.temperature_basis == basis for standing in standings)
    )
    notes = [
        f"η is the efficiency at {x}, in K·m²/W. Slopes are in W/(m² K). ± is the 95 % interval. ΔT is the mean "
        "temperature rise in the test, and Peak is its highest outlet temperature."
    ]
    if any(standing.extrapolated(teq) for standing in standings for teq in teqs):
        notes[0] += " * is extrapolated beyond the tested range."
    if any(standing.is_bent for standing in standings):
        notes.append(
            f"For a second-order curve, the slope is the mean from 0 to {SLOPE_TO_TEQ:g} K·m²/W, and is not a1."
        )
    notes += assumed_notes(standings)
    warned = defaultdict(list)
    for standing in standings:
        for note in warnings_among(standing.notes, *UNTESTED_CONDITION_CODES):
            warned[name_of(standing), note.split(". ")[0]].append(standing.result.flow or "")
    return notes + [f"{name} at {', '.join(flows)}: {note}." for (name, note), flows in warned.items()]


def _daily_table(standings: list[Standing], title: str, figure: str) -> TextTable:
    body = [
        [
            *_group(standing),
            standing.result.flow or "–",
            narrow_cell(repeatable(standing, None).interval(), 3),
            f"{standing.area_basis} (not ranked)" if standing.set_apart else str(standing.area_basis),
            fixed(standing.result.points, 0),
            fixed(standing.result.t_out_peak_c, 1),
        ]
        for standing in standings
        if standing.effectiveness
    ]
    headings = [*_GROUP, "Flow", figure, "On the area", "Days", "Peak °C"]
    notes = list(
        dict.fromkeys(
            f"{name_of(standing)}: {why_not_ranked(standing)}." for standing in standings if standing.set_apart
        )
    )
    if names := ", ".join(name_of(standing) for standing in standings if standing.result.net_of_tank):
        notes.append(f"Net of the tank's losses: {names}.")
    return TextTable(title, headings, body, notes + assumed_notes(standings), groups=4, words=(4, 6))


def difference_table(differences: list[Difference]) -> TextTable:
    """Tabulate the differences.

    Where two shapes are compared under the clear reference sky, that stands in for their rows at a Teq.
    """
    under_sky, body = {(pair.label, pair.baseline) for pair in differences if pair.excess_k is not None}, []
    differences = [pair for pair in differences if pair.teq is None or (pair.label, pair.baseline) not in under_sky]
    # Fitted curves nearly always cross somewhere. That is a finding only if each is significantly ahead on a side.
    verdicts = {(pair.label, pair.baseline, pair.verdict) for pair in differences}
    for pair in differences:
        changes_sides = all((pair.label, pair.baseline, verdict) in verdicts for verdict in ("better", "worse"))
        if pair.excess_k is not None:
            quantity = f"η({pair.excess_k:g} K, clear sky)"
            crossing = f"equal at {pair.crossing_excess_k:.0f} K" if pair.crossing_excess_k else ""
        else:
            quantity = "effectiveness" if pair.teq is None else f"η({pair.teq:g})"
            crossing = f"curves cross at {pair.crossing_teq:.3f}" if pair.crossing_teq else ""
        body.append(
            [
                f"{marked(pair.label, pair.origin)} minus {marked(pair.baseline, pair.baseline_origin)}",
                crossing if changes_sides else "",
                f"tested {conditions_text(pair.test_conditions)}" if pair.test_conditions else "",
                f"{quantity}*" if pair.extrapolated else quantity,
                fixed(pair.difference, 3, "+"),
                "" if pair.low95 is None or pair.high95 is None else span(pair.low95, pair.high95, 3, "+"),
                verdict_cell(pair),
            ]
        )
    headings = ["Pair", "Crossing", "Conditions", "In", "Difference", "95 % interval", "Verdict"]
    return TextTable("Differences", headings, body, difference_notes(differences), groups=3, words=(3, 6))


def difference_notes(differences: list[Difference]) -> list[str]:
    caveats = dict.fromkeys(message(caveat) for pair in differences for caveat in pair.caveats)
    marks = {message(caveat): mark for caveat, mark in _CAVEAT_MARKS.items()}
    notes = [
        f"{marks[caveat]} Here {caveat}." if caveat in marks else f"For some pairs, {caveat}." for caveat in caveats
    ]
    if any(part.code != "tested_side_by_side" for pair in differences for part in pair.test_conditions):
        notes.append(
            "Unless two tests ran side by side, the interval includes how much a test on other days would differ."
        )
    return notes


def verdict_cell(pair: Difference) -> str:
    verdict = VERDICT_WORDS.get(pair.verdict or "") or ("uncertainty not known" if pair.u is None else "no verdict")
    return verdict + "".join(_CAVEAT_MARKS.get(caveat, "") for caveat in pair.caveats)


def marked(label: str, origin: str) -> str:
    """Return the label, saying once where its numbers come from."""
    return label if f"({origin})" in label else f"{label} ({origin})"


def flow_table(effects: list[FlowEffectRecord]) -> TextTable:
    body = [
        [
            effect.collector,
            effect.fluid.replace("_", " "),
            effect.origin,
            f"tends to η {narrow_cell(effect.asymptote, 3, effect.asymptote_u)}"
            if effect.asymptote
            else effect.note or "",
            effect.flow,
            starred(narrow_cell(effect.efficiency, 3, effect.efficiency_u), effect.extrapolated),
            fixed(effect.irradiance_w_m2, 0),
            fixed(effect.delta_t_k, 1),
            figures(effect.pumping_power_w, 2),
            fixed(effect.net_efficiency, 3),
        ]
        for effect in effects
    ]
    title = f"Effect of flow rate at Teq {effects[0].teq:g}, on each collector's own area" if effects else ""
    note = "G is the irradiance on the collector under the clear reference sky. ± is the 95 % interval."
    note += (
        " Pumping is the hydraulic power. It comes from the measured pressure drop or else from the pipe in lab.toml."
    )
    if any(effect.extrapolated for effect in effects):
        note += " * is extrapolated."
    headings = ["Collector", "Fluid", "Data", "Limit", "Flow", "Efficiency", "G W/m²", "ΔT K"]
    headings += ["Pumping W", "Net of pumping"]
    return TextTable(title, headings, body, [note], groups=4, words=(4,))
