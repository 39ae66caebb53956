"""What a comparison shows beside its ranking under one sky: daily results, the effect of flow, and what is left out."""

from collections import Counter, defaultdict

from ...analytics.comparison.differences import gap, instrument_caveat, repeatable, verdict
from ...analytics.comparison.flow_effect import flow_groups, rise_under_sky_k
from ...analytics.comparison.like_for_like import Standing
from ...analytics.comparison.other_days import conditions_apart
from ...analytics.comparison.outputs import has_outputs, is_lit, under_sky
from ...analytics.comparison.side_by_side import Comparison
from ...schemas.channels import SPLIT_AT
from ...schemas.tables.comparison import FlowEffectRecord
from ..text.numbers import fixed, per_cent
from ..text.text_table import TextTable
from ..wording.messages import message
from ..wording.results import conditions_text
from .comparison_tables import assumed_notes, marked, name_of, why_not_ranked
from .headline import Figure, own_standing, sky_conditions, with_figures
from .ranking import Ranking
from .ranking_text import (
    Finding,
    condition_remarks,
    figure_cell,
    flow_cell,
    in_line,
    instrument_notes,
    listed,
    ranking_sentences,
    ranking_table,
    warning_notes,
)
from .under_sky import OWN_FIGURE, UnderSky, in_per_cent
from .warnings import sentence

# Two flow meters can disagree by a tenth, and one that reads high also raises the efficiency. A real effect needs more.
_NOTICEABLE_FLOW_RATIO = 1.25


def daily_finding(comparison: Comparison) -> Finding | None:
    daily = [s for s in comparison.standings if s.result.campaign and s.effectiveness and not s.set_apart]
    if not daily:
        return None
    is_horizontal = daily[0].result.daily_model == "effectiveness"
    quantity = "daily effectiveness" if is_horizontal else "daily efficiency"
    references = [s for s in comparison.standings if s.effectiveness and not (s.result.campaign or s.set_apart)]
    ranking = Ranking(
        candidates=daily,
        also_shown=[(standing, "reference") for standing in references],
        value=lambda standing, _: 100 * repeatable(standing, None).value,
        estimate=lambda standing, _: in_per_cent(repeatable(standing, None)),
        at=0,
        quantity=quantity.removeprefix("daily ").capitalize(),
    )
    leader = ranking.leader
    lone_figure = f"has a {quantity} of {per_cent(repeatable(leader, None).interval())} %"
    sentences = ranking_sentences(
        ranking, f"Over the days tested and on the {leader.area_basis} area", f"has the highest {quantity}", lone_figure
    )
    irradiation = "horizontal irradiation" if is_horizontal else "irradiation on the collector"
    title = f"Daily useful energy over daily {irradiation}, on the {leader.area_basis} area"
    notes = [*instrument_notes(ranking), *warning_notes(daily), *assumed_notes(daily)]
    table = ranking_table(ranking, title, notes, {OWN_FIGURE: _own_daily_cell})
    return Finding(sentences, table, ranking, remarks=condition_remarks(ranking))


def _own_daily_cell(standing: Standing) -> str:
    own = own_standing(standing.result)
    if own.area_basis == standing.area_basis or not own.effectiveness:
        return ""
    return f"{per_cent(repeatable(own, None).interval()).partition(' ')[0]} {own.area_basis}"


def flow_finding(comparison: Comparison, sky: str, excess_k: float) -> Finding | None:
    """Say for which collectors the highest flow rate is significantly more efficient than the lowest."""
    gains, ranked = [], [standing.result for standing in comparison.standings if not standing.set_apart]
    for low, *_, high in (group for group in flow_groups(ranked) if len(group) > 1):
        is_noticeable = _differ(low.mass_flow_kg_s, high.mass_flow_kg_s, _NOTICEABLE_FLOW_RATIO)
        if is_noticeable and all(has_outputs(side) and is_lit(side, sky) for side in (low, high)):
            slow, fast = under_sky(low, excess_k, sky), under_sky(high, excess_k, sky)
            change = gap(high.result, fast, low.result, slow)
            if verdict(change) == "better" and min(slow.value, fast.value) > 0:
                gains.append((change, low, slow.value, high, fast.value))
    if not gains:
        return None
    gains.sort(key=lambda gain: -gain[0].value)
    body, notes = [], ["± is the 95 % interval. Each collector is on its own area."]
    for change, low, slow, high, fast in gains:
        rises = f"{fixed(rise_under_sky_k(low, slow, sky), 1)} to {fixed(rise_under_sky_k(high, fast, sky), 1)}"
        (lowest, _, unit), highest = str(low.result.flow).partition(" "), str(high.result.flow)
        flows = f"{lowest if highest.endswith(unit) else low.result.flow} to {highest}"
        body.append([_flow_subject(low, high), low.result.origin, flows, per_cent(change), rises])
        if low.result.campaign != high.result.campaign:
            apart = conditions_text(conditions_apart(high.result, low.result))
            notes.append(
                f"This assumes that only the flow differs between {name_of(high)} and {name_of(low)}, "
                f"which were tested {apart}."
            )
            if caveat := instrument_caveat(high, low, lambda standing: under_sky(standing, excess_k, sky)):
                notes.append(sentence(message(caveat)))
    names = listed(list(dict.fromkeys(marked(row[0], row[1]) for row in body)))
    title = f"Effect of flow rate {sky_conditions(sky, 'inlet', excess_k)}"
    headings = ["Result", "Data", "Flow rate", "Gain, points", "ΔT, K"]
    table = TextTable(title, headings, body, notes, words=(0, 1, 2), shortens_names=True)
    return Finding([f"A higher flow rate raises the efficiency of {names} significantly."], table)


def _flow_subject(low: Standing, high: Standing) -> str:
    return name_of(low) if low.result.campaign == high.result.campaign else low.result.collector


def _differ(low_kg_s: float | None, high_kg_s: float | None, ratio: float = SPLIT_AT) -> bool:
    return bool(low_kg_s and high_kg_s and high_kg_s > ratio * low_kg_s)


def not_ranked(by_sky: UnderSky, daily: Finding | None) -> dict[Standing, str]:
    """Return the results that are in neither ranking, each with the reason."""
    ranked = {standing.result.label for standing in by_sky.ranked}
    ranked |= {row.standing.result.label for row in daily.ranking.rows} if daily and daily.ranking else set()
    # Daily results are ranked on the area that was asked for, even where curves are ranked on another.
    daily_reasons = {s.result.label: why_not_ranked(s) for s in by_sky.comparison.standings if s.effectiveness}
    return {
        standing: why_not_ranked(standing) or daily_reasons.get(standing.result.label) or _why_no_figure(standing)
        for standing in by_sky.comparison.between_shapes.standings
        if standing.result.label not in ranked
    }


def _why_no_figure(standing: Standing) -> str:
    if not standing.curve:
        return "it has no curve"
    if standing.result.exposure:
        return "it uses only the beam, and this sky has none"
    return "its size or its axis is not known. Give them in lab.toml, and for a polar axis the site's latitude"


def not_ranked_finding(reasons: dict[Standing, str], comparison: Comparison) -> Finding | None:
    """Tabulate the results that are not ranked, each with its own figure if it has one."""
    if not reasons:
        return None
    by_campaign, names_by_reason = defaultdict(list), defaultdict(dict)
    for result in comparison.results:
        by_campaign[result.campaign].append(result)
    for standing, reason in reasons.items():
        names_by_reason[reason][_name(standing)] = None
    left_out = Counter(standing.result.campaign for standing in reasons)
    figures = {
        standing.result.label: figure
        for campaign in filter(None, left_out)
        for standing, figure in with_figures(by_campaign[campaign])
        if figure
    }
    table = _own_figures_table(list(reasons), figures)
    why = [f"{listed(list(names))}: {reason}." for reason, names in names_by_reason.items()]
    quoted = [standing for standing in reasons if standing.result.label in figures]
    table.notes += [*why, *warning_notes(quoted), *assumed_notes(quoted)]
    is_whole = {campaign: left_out[campaign] == len(by_campaign[campaign]) for campaign in left_out}
    names = [_name(s) if is_whole[s.result.campaign] or not s.result.campaign else s.result.label for s in reasons]
    return Finding([f"Not ranked: {listed(list(dict.fromkeys(names)))}."], table, reasons=why)


def _name(standing: Standing) -> str:
    return standing.result.campaign or marked(standing.result.collector, standing.result.origin)


def _own_figures_table(standings: list[Standing], figures: dict[str, Figure]) -> TextTable:
    body, shown = [], [figures.get(standing.result.label) for standing in standings]
    has_teq = any(figure and figure.teq is not None for figure in shown)
    values = [
        figure_cell(per_cent(figure.interval), figure.is_extrapolated, standing) if figure else ""
        for standing, figure in zip(standings, shown, strict=True)
    ]
    for standing, figure, value in zip(standings, shown, in_line(values), strict=True):
        group = "No figure"
        if figure:
            at_teq = "at the tested Teq only, which is in K·m²/W"
            group = f"{figure.quantity} {figure.conditions if figure.teq is None else at_teq}"
        area, teq = str(standing.result.area_basis) if figure else "", [fixed(figure and figure.teq, 3)] * has_teq
        flow = "all" if figure and figure.covers_all_flows else flow_cell(standing)
        body.append([group, name_of(standing), standing.result.origin, flow, value, area, *teq])
    legend = "± is the 95 % interval." + " * is extrapolated." * any("*" in value for value in values)
    headings = ["Figure", "Result", "Data", "Flow rate", "Value, %", "Area", *["Teq"] * has_teq]
    notes = [legend] * any(shown)
    if any(figure and figure.kind == "as_tested" for figure in shown):
        notes.append("An efficiency as tested depends on that test's own temperatures, irradiance and hours.")
    return TextTable("Results that are not ranked", headings, body, notes, 1, words=(1, 2, 3, 5), shortens_names=True)


def flow_series(effects: list[FlowEffectRecord]) -> list[list[FlowEffectRecord]]:
    """Return the flow rates of each collector, site and fluid that has more than one."""
    groups = defaultdict(list)
    for effect in effects:
        groups[effect.collector, effect.origin, effect.site, effect.fluid].append(effect)
    return [group for group in groups.values() if _differ(group[0].mass_flow_kg_s, group[-1].mass_flow_kg_s)]
