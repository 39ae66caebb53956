"""What a comparison shows, in a few plain sentences for each question."""

from collections import defaultdict
from functools import cache

from ...analytics.comparison.differences import gap, instrument_caveat, repeatable, verdict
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
from ..wording.messages import message
from ..wording.results import conditions_text
from .comparison_tables import assumed_notes, name_of
from .ranking import (
    Criterion,
    Finding,
    label_with_origin,
    leader_sentences,
    other_shape_sentences,
)
from .warnings import sentence as as_sentence

# Two flow meters can disagree by a tenth, and one that reads high also raises the efficiency. A real effect needs more.
_NOTICEABLE_FLOW_RATIO = 1.25


def _in_percent(estimate: Estimate) -> Estimate:
    return estimate.single(lambda values: 100 * values["value"])


def best_curves(comparison: Comparison) -> list[Standing]:
    """Return each campaign's best comparable curve under the clear reference sky, best first."""
    standings = comparison.between_shapes.standings
    ranked = [
        standing
        for standing in standings
        if has_outputs(standing) and standing.result.campaign and not standing.set_apart
    ]
    best: dict[str | None, Standing] = {}
    for standing in sorted(
        ranked, key=lambda standing: -sky_efficiency(standing, full_model(standing).values, "blue", VERDICT_K)
    ):
        best.setdefault(standing.result.campaign, standing)
    return list(best.values())


def candidate_curves(comparison: Comparison) -> list[Standing]:
    """Return each campaign's best curve, except of a test that only repeats a much more precise one.

    Its random error must not win for it.
    """
    efficiencies = {standing: under_sky(standing, VERDICT_K) for standing in best_curves(comparison)}

    def repeats(standing: Standing, surer: Standing) -> bool:
        a, b = standing.result, surer.result
        same = (a.collector, a.fluid, a.origin) == (b.collector, b.fluid, b.origin)
        if not same or (efficiencies[surer].u() or 0) >= 2 / 3 * (efficiencies[standing].u() or 0):
            return False
        return verdict(gap(a, efficiencies[standing], b, efficiencies[surer])) == "not distinguishable"

    return [standing for standing in efficiencies if not any(repeats(standing, other) for other in efficiencies)]


def efficiency_findings(comparison: Comparison) -> list[Finding]:
    """Say which collector is the most efficient under the clear reference sky."""
    if not (best := candidate_curves(comparison)):
        return []
    models, top = {standing: full_model(standing).values for standing in best}, best[0]
    criterion = Criterion(
        candidates=best,
        value=lambda standing, kelvin: 100 * sky_efficiency(standing, models[standing], "blue", kelvin),
        estimate=cache(lambda standing, kelvin: _in_percent(under_sky(standing, kelvin))),
        at=VERDICT_K,
        others=SET_EXCESSES_K,
        is_extrapolated=is_extrapolated,
        degrees="K",
        unit="%",
        gap_unit="percentage points",
        decimals=1,
    )
    fluid = "inlet" if comparison.choices.basis == "inlet" else "mean temperature"
    if criterion.value(top, VERDICT_K) <= 0:
        who = "none gains heat" if len(best) > 1 else f"{label_with_origin(top)} gains no heat"
        return [[f"Under a blue sky, with the {fluid} {VERDICT_K} K above the air, {who}."]]
    source, on_beam = ("the beam", " on the beam") if top.result.on_beam else ("its light", "")
    sentences = leader_sentences(
        criterion,
        opening=f"Under a blue sky, with the {fluid} {VERDICT_K} K above the air",
        wins=f"turns the largest share of {source} into heat:",
        has=f"has an efficiency{on_beam} of",
        basis=f" on its {top.area_basis} area",
        with_conditions=True,
    )
    sentences += other_shape_sentences(criterion)
    if len({standing.area_basis for standing in best}) > 1:
        others = dict.fromkeys(
            f"{name_of(standing)} on its {standing.area_basis}"
            for standing in best
            if standing.area_basis != "absorber"
        )
        sentences.append(f"Each is taken on its absorber area, but {', '.join(others)} area.")
    return [sentences]


def daily_findings(comparison: Comparison) -> list[Finding]:
    daily = [
        standing
        for standing in comparison.standings
        if standing.result.campaign and standing.effectiveness and not standing.set_apart
    ]
    if not daily:
        return []
    criterion = Criterion(
        candidates=daily,
        value=lambda standing, _: 100 * repeatable(standing, None).value,
        estimate=lambda standing, _: _in_percent(repeatable(standing, None)),
        at=0,
        others=(),
        degrees="",
        unit="%",
        gap_unit="percentage points",
        decimals=1,
    )
    top = criterion.ranked(0)[0]
    figure = "daily effectiveness" if top.result.daily_model == "effectiveness" else "daily efficiency"
    verbs = f"has the highest {figure}:", f"has a {figure} of"
    return [leader_sentences(criterion, f"In {figure} as tested", *verbs, f" on its {top.area_basis} area", True)]


def flow_findings(comparison: Comparison) -> list[Finding]:
    """Word the effect of flow on the collector to which it matters most, if it is significant."""
    gains, ranked = [], [standing.result for standing in comparison.standings if not standing.set_apart]
    for low, *_, high in (group for group in flow_groups(ranked) if len(group) > 1):
        if (
            _differ(low.mass_flow_kg_s, high.mass_flow_kg_s, _NOTICEABLE_FLOW_RATIO)
            and has_outputs(low)
            and has_outputs(high)
        ):
            slow, fast = under_sky(low, VERDICT_K), under_sky(high, VERDICT_K)
            change = gap(high.result, fast, low.result, slow)
            if verdict(change) == "better" and min(slow.value, fast.value) > 0:
                gains.append((change, low, slow.value, high, fast.value))
    if not gains:
        return []
    change, low, slow, high, fast = max(gains, key=lambda gain: abs(gain[0].value))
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
    finding = [sentence, f"That is if nothing else changed between {name_of(high)} and {name_of(low)}, tested {apart}."]
    if caveat := instrument_caveat(high, low, lambda standing: under_sky(standing, VERDICT_K)):
        finding.append(as_sentence(message(caveat)))
    return [finding]


def _differ(low_kg_s: float | None, high_kg_s: float | None, ratio: float = SPLIT_AT) -> bool:
    return bool(low_kg_s and high_kg_s and high_kg_s > ratio * low_kg_s)


def caveats(comparison: Comparison) -> list[Finding]:
    tested = [standing for standing in comparison.standings if standing.result.campaign]
    ranked, sentences = [standing for standing in tested if not standing.set_apart], []
    sentences += assumed_notes(ranked)
    if names := _names([standing for standing in ranked if standing.curve and not has_outputs(standing)]):
        sentences.append(f"Not ranked, for want of a size, an axis, or the latitude for a polar one: {names}.")
    framed = {
        standing.result.label
        for standing in comparison.between_shapes.standings
        if standing.curve and standing.set_apart
    }
    if names := _names([standing for standing in ranked if standing.result.label in framed]):
        sentences.append(
            f"Not ranked against the curved shapes, which takes a sound absorber or aperture area: {names}."
        )
    if names := _names([standing for standing in tested if standing.set_apart and not standing.result.no_curve]):
        sentences.append(f"Set apart, with the reasons under the table: {names}.")
    if names := _names([standing for standing in ranked if standing.result.net_of_tank]):
        sentences.append(f"For {names} the heat is net of the tank's losses.")
    if names := _names(
        [standing for standing in ranked if any(note.code == "stored_heat_bias" for note in standing.notes)]
    ):
        sentences.append(f"For {names} the heat stored in the collector biases the curve, as noted under the table.")
    if lacking := [standing for standing in tested if standing.result.no_curve]:
        sentences.append(f"There is no curve yet for {count(len(lacking), 'flow rate')} of {_names(lacking)}.")
    return [[" ".join(sentences)]] if sentences else []


def _names(standings: list[Standing]) -> str:
    return ", ".join(dict.fromkeys(map(name_of, standings)))


def as_tested_findings(comparison: Comparison) -> list[Finding]:
    """Word each efficiency as tested, if no campaign has a curve."""
    if any(standing.curve or standing.effectiveness for standing in comparison.standings if standing.result.campaign):
        return []
    sentences = []
    for standing in comparison.standings:
        if (summary := standing.result.summary) and 0 < (summary.efficiency or 0) <= 1:
            share = with_u(100 * (summary.efficiency or 0), summary.efficiency_u and 100 * summary.efficiency_u, 1)
            sentences.append(
                f"As tested, {name_of(standing)} ({standing.result.origin}) turned {share} % of the "
                f"{'beam' if summary.on_beam else 'light'} on its "
                f"{standing.area_basis} area into heat. That depends on the test's conditions."
            )
    return [[sentence] for sentence in sentences]


def findings(comparison: Comparison, annual_findings: list[Finding]) -> list[Finding]:
    return [
        *efficiency_findings(comparison),
        *annual_findings,
        *daily_findings(comparison),
        *flow_findings(comparison),
        *as_tested_findings(comparison),
        *caveats(comparison),
    ]


def flow_series(effects: list[FlowEffectRecord]) -> list[list[FlowEffectRecord]]:
    """Return the flow rates of each collector, site and fluid that has more than one."""
    groups = defaultdict(list)
    for effect in effects:
        groups[effect.collector, effect.origin, effect.site, effect.fluid].append(effect)
    return [group for group in groups.values() if _differ(group[0].mass_flow_kg_s, group[-1].mass_flow_kg_s)]
