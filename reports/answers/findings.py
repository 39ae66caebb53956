"""What a comparison shows, in a few plain sentences."""

from collections import defaultdict

from ...analytics.comparison.differences import crossing, subtract, verdict
from ...analytics.comparison.like_for_like import Standing
from ...analytics.comparison.side_by_side import Comparison
from ...analytics.statistics.error_propagation import Estimate, Interval
from ...schemas.choices import FLOW_TEQ
from ...schemas.errors import count
from ...schemas.tables.comparison import FlowEffectRecord
from ..text.numbers import span
from .comparison_tables import name_of


def _named(it: Standing) -> str:
    return f"{it.result.label} ({it.result.origin})"


def _points(value: float) -> str:
    return f"{100 * value:.1f}"


def _judged(difference: Interval, first: str, second: str) -> str:
    gap = f"{_points(abs(difference.value))} percentage points"
    interval = f"95 % interval {span(100 * (difference.low95 or 0), 100 * (difference.high95 or 0), 1)}"
    if verdict(difference) == "better":
        return f"{first} is better than {second} by {gap} ({interval})."
    return f"{first} cannot be told apart from {second}: the gap is {gap} ({interval})."


def leaders(comparison: Comparison) -> list[Standing]:
    """Each campaign's best comparable curve, best first."""
    ranked = [it for it in comparison.standings if it.curve and it.result.campaign and not it.set_apart]
    best: dict[str | None, Standing] = {}
    for standing in sorted(ranked, key=lambda it: -it.value_at(FLOW_TEQ)):
        best.setdefault(standing.result.campaign, standing)
    return list(best.values())


def leading_sentences(comparison: Comparison) -> list[str]:
    """Which result is best, and whether we are sure."""
    best = leaders(comparison)
    own = [it for it in comparison.standings if it.result.campaign and not it.set_apart]
    daily = sorted(((it, it.effectiveness) for it in own if it.effectiveness), key=lambda pair: -pair[1].value)
    sentences = _on_efficiency(best, comparison.area) + _on_effectiveness(daily, comparison.area)
    quoted = best[:2] + [it for it, _ in daily[:2]]
    if names := [str(it.result.campaign) for it in quoted if it.result.scatter_only]:
        sentences.append(f"For {' and '.join(names)} the intervals cover scatter only, as no instrument is declared.")
    return sentences


def _on_efficiency(best: list[Standing], area: str) -> list[str]:
    if not best:
        return []
    top, found = best[0], best[0].at(FLOW_TEQ).interval()
    where = f"At {FLOW_TEQ:g} K·m²/W (20 K above ambient in full sun) and on the {area} area"
    verb = "has the highest efficiency:" if len(best) > 1 else "has an efficiency of"
    outside = ", which is extrapolated" if top.extrapolated(FLOW_TEQ) else ""
    sentences = [
        f"{where}, {_named(top)} {verb} {_points(found.value)} % "
        f"(95 % interval {_points(found.low95 or 0)} to {_points(found.high95 or 0)}){outside}."
    ]
    if len(best) > 1:
        sentences.append(_judged(subtract(top.at(FLOW_TEQ), best[1].at(FLOW_TEQ)), "It", _named(best[1])))
        if (teq := crossing(top, best[1])) and teq >= 0.001:
            sentences[-1] += f" Their curves cross at {teq:.3f} K·m²/W."
    if len({it.result.geometry for it in best}) > 1:
        sentences.append(
            "Efficiency counts the light that a shape receives. Shapes differ in that too, so judge their "
            "heat by the yields."
        )
    return sentences


def _on_effectiveness(daily: list[tuple[Standing, Estimate]], area: str) -> list[str]:
    if not daily:
        return []
    top, highest = daily[0]
    if len(daily) == 1:
        return [f"{_named(top)} has an effectiveness of {highest.value:.3f} on the {area} area."]
    second, lower = daily[1]
    return [
        _judged(subtract(highest, lower), f"In daily effectiveness on the {area} area, {_named(top)}", _named(second))
    ]


def findings(comparison: Comparison, effects: list[FlowEffectRecord]) -> list[str]:
    sentences = leading_sentences(comparison) + _on_flow(effects)
    own = [it for it in comparison.standings if it.result.campaign]
    if apart := list(dict.fromkeys(name_of(it) for it in own if it.set_apart and not it.result.no_curve)):
        sentences.append(f"Not comparable on these bases, and set apart: {', '.join(apart)}.")
    if lacking := [name_of(it) for it in own if it.result.no_curve]:
        sentences.append(
            f"There is no curve yet for {count(len(lacking), 'flow rate')} of {', '.join(dict.fromkeys(lacking))}."
        )
    return sentences


def flow_series(effects: list[FlowEffectRecord]) -> list[list[FlowEffectRecord]]:
    """The flow rates of each collector, site and fluid that has more than one."""
    groups = defaultdict(list)
    for it in effects:
        groups[it.collector, it.origin, it.site, it.fluid].append(it)
    return [group for group in groups.values() if len(group) > 1]


def _on_flow(effects: list[FlowEffectRecord]) -> list[str]:
    groups = flow_series(effects)
    if not groups:
        return []
    low, *_, high = max(groups, key=lambda group: abs(group[-1].efficiency - group[0].efficiency))
    matters = "matters most" if len(groups) > 1 else "matters"
    return [
        f"Flow rate {matters} to {low.collector} ({low.origin}): from {low.flow} to {high.flow} its efficiency goes "
        f"from {_points(low.efficiency)} % to {_points(high.efficiency)} %, and its temperature rise from "
        f"{low.delta_t_k:.1f} K to {high.delta_t_k:.1f} K."
    ]
