"""What a comparison shows, in a few plain sentences for each question."""

from collections import defaultdict
from functools import cache

from ...analytics.comparison.differences import gap, repeatable, verdict
from ...analytics.comparison.flow_effect import blue_sky_rise_k, flow_groups
from ...analytics.comparison.like_for_like import Standing
from ...analytics.comparison.other_days import conditions_apart
from ...analytics.comparison.outputs import full_model, has_outputs, is_extrapolated, sky_efficiency, under_sky
from ...analytics.comparison.side_by_side import Comparison
from ...analytics.statistics.error_propagation import Estimate
from ...schemas.channels import SPLIT_AT
from ...schemas.choices import SET_EXCESSES_K, VERDICT_K
from ...schemas.tables.comparison import FlowEffectRecord
from ...utils.errors import count
from ..text.numbers import span, with_u
from ..wording.results import conditions_text
from .comparison_tables import name_of
from .contest import Finding, Question, changes, judged, named, other_shapes, rivals


def _in_percent(estimate: Estimate) -> Estimate:
    return estimate.single(lambda values: 100 * values["value"])


def leaders(comparison: Comparison) -> list[Standing]:
    """Each campaign's best comparable curve under the blue sky, best first."""
    standings = comparison.between_shapes.standings
    ranked = [it for it in standings if has_outputs(it) and it.result.campaign and not it.set_apart]
    best: dict[str | None, Standing] = {}
    for standing in sorted(ranked, key=lambda it: -sky_efficiency(it, full_model(it).values, "blue", VERDICT_K)):
        best.setdefault(standing.result.campaign, standing)
    return list(best.values())


def entrants(comparison: Comparison) -> list[Standing]:
    """The leaders, but for a test that only repeats a much surer one: its chance error must not win for it."""
    found = {it: under_sky(it, VERDICT_K) for it in leaders(comparison)}

    def repeats(it: Standing, surer: Standing) -> bool:
        a, b = it.result, surer.result
        same = (a.collector, a.fluid, a.origin) == (b.collector, b.fluid, b.origin)
        if (
            not same
            or (found[surer].u() or 0) >= 2 / 3 * (found[it].u() or 0)
            or (b.scatter_only and not a.scatter_only)
        ):
            return False
        return verdict(gap(a, found[it], b, found[surer])) == "not distinguishable"

    return [it for it in found if not any(repeats(it, other) for other in found)]


def on_light(comparison: Comparison) -> list[Finding]:
    """Which turns its light into heat best."""
    if not (best := entrants(comparison)):
        return []
    models, top = {it: full_model(it).values for it in best}, best[0]
    question = Question(
        entrants=best,
        value=lambda it, kelvin: 100 * sky_efficiency(it, models[it], "blue", kelvin),
        estimate=cache(lambda it, kelvin: _in_percent(under_sky(it, kelvin))),
        at=VERDICT_K,
        others=SET_EXCESSES_K,
        extrapolated=[it for it in best if is_extrapolated(it, VERDICT_K)],
        degrees="K",
        unit="%",
        gap_unit="percentage points",
        decimals=1,
    )
    fluid = "inlet" if comparison.choices.basis == "inlet" else "mean temperature"
    if question.value(top, VERDICT_K) <= 0:
        who = "none gains heat" if len(best) > 1 else f"{named(top)} gains no heat"
        return [[f"Under a blue sky, with the {fluid} {VERDICT_K} K above the air, {who}."]]
    verb = "turns the largest share of its light into heat:" if len(best) > 1 else "has an efficiency of"
    if top.result.on_beam:
        verb = verb.replace("its light", "the beam").replace("an efficiency of", "an efficiency on the beam of")
    sentences = [
        f"Under a blue sky, with the {fluid} {VERDICT_K} K above the air, {named(top)} {verb} {question.figure(top)}"
        f" on its {top.area_basis} area.",
        *(judged(question, top, it, with_conditions=True) for it in rivals(question)),
        *changes(question),
        *other_shapes(question),
    ]
    if len({it.area_basis for it in best}) > 1:
        others = dict.fromkeys(f"{name_of(it)} on its {it.area_basis}" for it in best if it.area_basis != "absorber")
        sentences.append(f"Each is taken on its absorber area, but {', '.join(others)} area.")
    return [sentences]


def on_effectiveness(comparison: Comparison) -> list[Finding]:
    daily = [it for it in comparison.standings if it.result.campaign and it.effectiveness and not it.set_apart]
    if not daily:
        return []
    question = Question(
        entrants=daily,
        value=lambda it, _: 100 * repeatable(it, None).value,
        estimate=lambda it, _: _in_percent(repeatable(it, None)),
        at=0,
        others=(),
        degrees="",
        unit="%",
        gap_unit="percentage points",
        decimals=1,
    )
    top, *others = question.ranked(0)
    figure = "daily effectiveness" if top.result.daily_model == "effectiveness" else "daily efficiency"
    verb = f"the highest {figure}:" if others else f"a {figure} of"
    sentences = [f"As tested, {named(top)} has {verb} {question.figure(top)} on its {top.area_basis} area."]
    return [sentences + [judged(question, top, it, with_conditions=True) for it in others[:1]]]


def on_flow(comparison: Comparison) -> list[Finding]:
    """For the collector to which it matters most, if its intervals show that it does."""
    found = []
    for low, *_, high in (group for group in flow_groups(comparison.results) if len(group) > 1):
        if _differ(low.mass_flow_kg_s, high.mass_flow_kg_s) and has_outputs(low) and has_outputs(high):
            slow, fast = under_sky(low, VERDICT_K), under_sky(high, VERDICT_K)
            change = gap(high.result, fast, low.result, slow)
            if verdict(change) == "better" and min(slow.value, fast.value) > 0:
                found.append((change, low, slow.value, high, fast.value))
    if not found:
        return []
    change, low, slow, high, fast = max(found, key=lambda it: abs(it[0].value))
    ends = span(100 * (change.low95 or 0), 100 * (change.high95 or 0), 1)
    sentence = (
        f"Flow rate matters to {low.result.collector} ({low.result.origin}): under the blue sky and with the inlet "
        f"{VERDICT_K} K above the air, from {low.result.flow} to {high.result.flow} its efficiency goes from "
        f"{100 * slow:.1f} % to {100 * fast:.1f} % (95 % interval of the change {ends}), and its temperature rise from "
        f"{blue_sky_rise_k(low, slow):.1f} K to {blue_sky_rise_k(high, fast):.1f} K."
    )
    if low.result.campaign == high.result.campaign:
        return [[sentence]]
    apart = conditions_text(conditions_apart(high.result, low.result))
    return [[sentence, f"That is if nothing else changed between {name_of(high)} and {name_of(low)}, tested {apart}."]]


def _differ(low_kg_s: float | None, high_kg_s: float | None) -> bool:
    return bool(low_kg_s and high_kg_s and high_kg_s > SPLIT_AT * low_kg_s)


def caveats(comparison: Comparison) -> list[Finding]:
    own = [it for it in comparison.standings if it.result.campaign]
    ranked, sentences = [it for it in own if not it.set_apart], []
    if names := _names([it for it in ranked if it.result.scatter_only]):
        sentences.append(f"For {names} no instrument is declared, so all count as exact.")
    if names := _names([it for it in ranked if it.curve and not has_outputs(it)]):
        sentences.append(f"Not ranked, for want of a size, an axis, or the latitude for a polar one: {names}.")
    framed = {it.result.label for it in comparison.between_shapes.standings if it.curve and it.set_apart}
    if names := _names([it for it in ranked if it.result.label in framed]):
        sentences.append(
            f"Not ranked against the curved shapes, which takes a sound absorber or aperture area: {names}."
        )
    if names := _names([it for it in own if it.set_apart and not it.result.no_curve]):
        sentences.append(f"Set apart, with the reasons under the table: {names}.")
    if names := _names([it for it in ranked if it.result.net_of_tank]):
        sentences.append(f"For {names} the heat is net of the tank's losses.")
    if names := _names([it for it in ranked if any(note.code == "stored_heat_bias" for note in it.notes)]):
        sentences.append(f"For {names} the heat stored in the collector biases the curve, as noted under the table.")
    if lacking := [it for it in own if it.result.no_curve]:
        sentences.append(f"There is no curve yet for {count(len(lacking), 'flow rate')} of {_names(lacking)}.")
    return [[" ".join(sentences)]] if sentences else []


def _names(standings: list[Standing]) -> str:
    return ", ".join(dict.fromkeys(map(name_of, standings)))


def on_tests_without_curves(comparison: Comparison) -> list[Finding]:
    """Only where no campaign has more to say."""
    if any(it.curve or it.effectiveness for it in comparison.standings if it.result.campaign):
        return []
    found = []
    for it in comparison.standings:
        if (summary := it.result.summary) and 0 < (summary.efficiency or 0) <= 1:
            share = with_u(100 * (summary.efficiency or 0), summary.efficiency_u and 100 * summary.efficiency_u, 1)
            found.append(
                f"As tested, {name_of(it)} ({it.result.origin}) turned {share} % of the "
                f"{'beam' if summary.on_beam else 'light'} on its "
                f"{it.area_basis} area into heat. That depends on the test's conditions."
            )
    return [[it] for it in found]


def findings(comparison: Comparison, on_a_year: list[Finding]) -> list[Finding]:
    return [
        *on_light(comparison),
        *on_a_year,
        *on_effectiveness(comparison),
        *on_flow(comparison),
        *on_tests_without_curves(comparison),
        *caveats(comparison),
    ]


def flow_series(effects: list[FlowEffectRecord]) -> list[list[FlowEffectRecord]]:
    """The flow rates of each collector, site and fluid that has more than one."""
    groups = defaultdict(list)
    for it in effects:
        groups[it.collector, it.origin, it.site, it.fluid].append(it)
    return [group for group in groups.values() if _differ(group[0].mass_flow_kg_s, group[-1].mass_flow_kg_s)]
