"""What a comparison shows, in a few plain sentences."""

from ..analytics.comparison import FLOW_TEQ, crossing, subtract
from ..analytics.like_for_like import Standing
from ..analytics.selection import Comparison
from ..schemas.errors import count
from .formats import Row
from .tables import span


def _named(it: Standing) -> str:
    return f"{it.entry.label} ({it.entry.origin})"


def _points(value: float) -> str:
    return f"{100 * value:.1f}"


def _judged(found: Row, first: str, second: str) -> str:
    gap = f"{_points(abs(found['difference']))} percentage points"
    interval = f"95 % interval {span(100 * found['low95'], 100 * found['high95'], 1)}"
    if found["verdict"] == "better":
        return f"{first} is better than {second} by {gap} ({interval})."
    return f"{first} cannot be told apart from {second}: the gap is {gap} ({interval})."


def leaders(it: Comparison) -> list[Standing]:
    """Each campaign's best comparable curve, best first."""
    ranked = [s for s in it.standings if s.curve and s.entry.campaign and not s.set_apart]
    best: dict[str | None, Standing] = {}
    for standing in sorted(ranked, key=lambda s: -s.value_at(FLOW_TEQ)):
        best.setdefault(standing.entry.campaign, standing)
    return list(best.values())


def leading_sentences(it: Comparison) -> list[str]:
    """Which result is best, and whether we are sure."""
    sentences, best = [], leaders(it)
    if best:
        top, value = best[0], best[0].at(FLOW_TEQ)
        _, low, high = value.interval("value")
        verb = "has the highest efficiency" if len(best) > 1 else "has an efficiency of"
        where = f"At {FLOW_TEQ:g} K·m²/W (20 K above ambient in full sun) and on the {it.area} area"
        outside = ", which is extrapolated" if top.extrapolated(FLOW_TEQ) else ""
        sentences.append(
            f"{where}, {_named(top)} {verb}{':' * (len(best) > 1)} {_points(value.values['value'])} % "
            f"(95 % interval {_points(low or 0)} to {_points(high or 0)}){outside}."
        )
    if len(best) > 1:
        second = best[1]
        sentences.append(_judged(subtract(best[0].at(FLOW_TEQ), second.at(FLOW_TEQ)), "It", _named(second)))
        if (teq := crossing(best[0], second)) and teq >= 0.001:
            sentences[-1] += f" Their curves cross at {teq:.3f} K·m²/W."
        if len({s.entry.geometry for s in best}) > 1:
            sentences.append(
                "Efficiency counts the light that a shape receives. Shapes differ in that too, so judge their "
                "heat by the yields."
            )
    daily = [s for s in it.standings if s.entry.campaign and not s.set_apart]
    slopes = sorted(((s.effectiveness, s) for s in daily if s.effectiveness), key=lambda pair: -pair[0].values["value"])
    daily = [s for _, s in slopes]
    if len(slopes) > 1:
        first = f"In daily effectiveness on the {it.area} area, {_named(daily[0])}"
        sentences.append(_judged(subtract(slopes[0][0], slopes[1][0]), first, _named(daily[1])))
    elif slopes:
        sentences.append(
            f"{_named(daily[0])} has an effectiveness of {slopes[0][0].values['value']:.3f} on the {it.area} area."
        )
    if names := [str(s.entry.campaign) for s in best[:2] + daily[:2] if s.entry.scatter_only]:
        sentences.append(f"For {' and '.join(names)} the intervals cover scatter only, as no instrument is declared.")
    return sentences


def findings(it: Comparison, flows: list[Row]) -> list[str]:
    sentences = leading_sentences(it) + _flow_sentence(flows)
    own = [s for s in it.standings if s.entry.campaign]
    if apart := list(dict.fromkeys(s.entry.campaign for s in own if s.set_apart and not s.entry.no_curve)):
        sentences.append(f"Not comparable on these bases, and set apart: {', '.join(map(str, apart))}.")
    if lacking := [s for s in own if s.entry.no_curve]:
        sentences.append(
            f"There is no curve yet for {count(len(lacking), 'flow rate')} of "
            f"{', '.join(dict.fromkeys(str(s.entry.campaign) for s in lacking))}."
        )
    return sentences


def _flow_sentence(flows: list[Row]) -> list[str]:
    groups: dict[tuple[str, ...], list[Row]] = {}
    for row in flows:
        groups.setdefault((row["collector"], row["origin"], row["site"], row["fluid"]), []).append(row)
    spans = [(rows[0], rows[-1]) for rows in groups.values() if len(rows) > 1]
    if not spans:
        return []
    low, high = max(spans, key=lambda pair: abs(pair[1]["efficiency"] - pair[0]["efficiency"]))
    return [
        f"Flow rate matters {'most ' * (len(spans) > 1)}to {low['collector']} ({low['origin']}): from "
        f"{low['flow']} to {high['flow']} its "
        f"efficiency goes from {_points(low['efficiency'])} % to {_points(high['efficiency'])} %, and its "
        "temperature rise from "
        f"{low['delta_t_k']:.1f} K to {high['delta_t_k']:.1f} K."
    ]
