"""The sentences and the table of a factor's effects. A point is 0.01 of efficiency."""

import math
from collections import defaultdict
from collections.abc import Sequence

from ...schemas.tables.effects import EffectRecord, InteractionRecord
from ..text.names import joined
from ..text.numbers import figures, fixed, span
from ..text.text_table import TextTable
from .comparison_tables import VERDICT_WORDS

Effects = Sequence[EffectRecord]
Interactions = Sequence[InteractionRecord]
_SIGNIFICANT = ("better", "worse")
_MOST_NAMED = 2  # Levels in one sentence.
_MOST_ROWS = 20
_LONGEST_LEVEL = 24  # A longer name gets a line of its own, so that the table keeps within 80 columns.


def level_text(level: str, unit: str | None) -> str:
    return f"{level} {unit}" if unit else level


def _points(difference: float | None, sign: str = "") -> str:
    return "" if difference is None else fixed(100 * (difference if sign else abs(difference)), 1, sign)


def _moves(difference: float | None) -> str:
    return "raises" if (difference or 0) > 0 else "lowers"


def verdict_text(effect: EffectRecord | InteractionRecord) -> str:
    """Word a verdict. A site does not make a collector better or worse: its tests differ."""
    if effect.factor == "site" and effect.verdict in _SIGNIFICANT:
        return "site differs"
    return VERDICT_WORDS.get(effect.verdict or "", "no verdict")


def headline(effects: Effects) -> str:
    """Say in one sentence what one factor does."""
    first = effects[0]
    reference = level_text(first.reference, first.unit)
    significant = [effect for effect in effects if effect.verdict in _SIGNIFICANT]
    if not significant:
        if judged := [effect for effect in effects if effect.verdict]:
            levels = joined([level_text(effect.level, effect.unit) for effect in judged], "or")
            others = (
                f"any other {first.factor}" if len(judged) == len(effects) > _MOST_NAMED else f"{first.factor} {levels}"
            )
            return f"Compared with {reference}, there is no significant difference for {others}."
        outcome = "cannot be estimated" if all(effect.difference is None for effect in effects) else "has no verdict"
        return f"The effect of {first.factor} {outcome}."
    named = significant
    if len(significant) > _MOST_NAMED:
        named = [max(significant, key=lambda effect: abs(effect.difference or 0))]
    clauses = [
        f"{level_text(effect.level, effect.unit)} {_moves(effect.difference)} "
        + (f"it by {_points(effect.difference)}" if index else f"the efficiency by {_points(effect.difference)} points")
        for index, effect in enumerate(named)
    ]
    others = "" if named is significant else f", the most of {len(significant)} levels that differ significantly"
    if first.factor == "site":
        sites = [f"{effect.level} ({_points(effect.difference, '+')} points)" for effect in named]
        return f"Compared with {reference}, the measured efficiency differs at {joined(sites)}{others}."
    return f"Compared with {reference}, {first.factor} {joined(clauses)}{others}."


def effect_sentences(effects: Effects, interactions: Interactions) -> list[str]:
    """Say what one factor does, and then the two things that matter most beside that."""
    undecided = [effect for effect in effects if effect.verdict == "not distinguishable"]
    sensitivity = [_sensitivity(undecided, len(effects))] if undecided else []
    if not any(effect.verdict in _SIGNIFICANT for effect in effects):
        advice = [max(undecided, key=lambda effect: effect.detectable or 0).advice] if undecided else []
        further = [_interaction(effects, interactions) or _heat_loss(effects), *sensitivity, *advice]
        return [headline(effects), *filter(None, further)]
    further = [_interaction(effects, interactions), _heat_loss(effects), *sensitivity, _trend(effects[0])]
    return [headline(effects), *list(filter(None, further))[:2]]


def _sensitivity(undecided: Effects, level_count: int) -> str:
    points = _points(max(effect.detectable or 0 for effect in undecided))
    if len(undecided) == level_count:
        return f"The smallest effect that these tests could have found is {points} points."
    levels = joined([level_text(effect.level, effect.unit) for effect in undecided])
    return f"At {levels}, the smallest effect that these tests could have found is {points} points."


def _trend(effect: EffectRecord) -> str | None:
    if effect.trend is None or effect.trend_low95 is None or effect.trend_high95 is None:
        return None
    if effect.trend_low95 <= 0 <= effect.trend_high95:
        return (
            None if effect.trend_is_straight else f"The efficiency does not follow {effect.factor} in a straight line."
        )
    # A step of the size of the levels, since "for each kg/s" would lie far outside them.
    step = 10.0 ** math.floor(math.log10(float(effect.level) - float(effect.reference)) + 1e-9)
    value, low, high = (100 * step * slope for slope in (effect.trend, effect.trend_low95, effect.trend_high95))
    decimals = 1 if abs(value) >= 1 else 2
    each = level_text(f"{step:g}", effect.unit)
    trend = f"{fixed(value, decimals, '+')} points for each {each} ({span(low, high, decimals, '+')})"
    return f"The trend is {trend}{'' if effect.trend_is_straight else ', but it is not a straight line'}."


def _heat_loss(effects: Effects) -> str | None:
    """Say how the level that changes the heat loss most does so, if any does significantly."""
    changing = [
        effect for effect in effects if effect.verdict and (effect.loss_low95 or 0) * (effect.loss_high95 or 0) > 0
    ]
    # The loss follows F_R and the absorber's temperature a little whatever the factor does.
    changing = [effect for effect in changing if abs(effect.loss_difference or 0) >= 0.2]
    if not changing:
        return None
    effect = max(changing, key=lambda effect: abs(effect.loss_difference or 0))
    loss, interval = effect.loss_difference or 0, span(effect.loss_low95 or 0, effect.loss_high95 or 0, 2, "+")
    return (
        f"With {level_text(effect.level, effect.unit)}, the heat loss F_R·U_L changes by {fixed(loss, 2, '+')} "
        f"W/(m² K) ({interval}), and the intercept by {_points(effect.intercept_difference, '+')} points."
    )


def _interaction(effects: Effects, interactions: Interactions) -> str | None:
    """Describe the effect that varies most with another factor."""
    groups = defaultdict[tuple[str, str], list[InteractionRecord]](list)
    for interaction in interactions:
        groups[interaction.level, interaction.other_factor].append(interaction)
    if not groups:
        return None

    def ends(group: list[InteractionRecord]) -> list[InteractionRecord]:
        in_order = sorted(group, key=lambda interaction: interaction.difference)
        return [in_order[-1], in_order[0]]

    most, least = max(map(ends, groups.values()), key=lambda pair: pair[0].difference - pair[1].difference)
    parts = [
        f"{_points(end.difference, '+')} points with {level_text(end.other_level, end.other_unit)}"
        + (" (not significant)" if end.verdict == "not distinguishable" else "")
        for end in (most, least)
    ]
    return (
        f"The effect depends on {most.other_factor}: {level_text(most.level, effects[0].unit)} gives {joined(parts)}."
    )


def _cells(row: EffectRecord | InteractionRecord, relative: float | None) -> list[str]:
    if row.difference is None or row.low95 is None or row.high95 is None:
        return ["", "", "", "cannot be estimated"]
    interval = span(100 * row.low95, 100 * row.high95, 1, "+")
    return [
        _points(row.difference, "+"),
        interval,
        _points(relative, "+"),
        verdict_text(row),
    ]


def effect_table(effects: Effects, interactions: Interactions) -> TextTable:
    """Return each level against its reference, with the interactions beneath it if there is room."""
    rows, shows_interactions = [], len(effects) + len(interactions) <= _MOST_ROWS
    for effect in effects:
        group = f"{effect.factor}, against {level_text(effect.reference, effect.unit)}"
        level = level_text(effect.level, effect.unit)
        if len(level) > _LONGEST_LEVEL:
            group, level = f"{effect.factor} {level}, against {level_text(effect.reference, effect.unit)}", ""
        rows.append([group, level, *_cells(effect, effect.relative)])
        for part in interactions if shows_interactions else ():
            if (part.factor, part.level) == (effect.factor, effect.level):
                name = f"– with {level_text(part.other_level, part.other_unit)}"
                name = name if len(name) <= _LONGEST_LEVEL else f"{name[:11]}…{name[-12:]}"
                rows.append([group, name, *_cells(part, None)])
    first = effects[0]
    title = f"Effects on efficiency in {first.study}" + " (simulated)" * (first.origin == "simulated")
    headings = ["Factor", "Level", "Points", "95 % interval", "%", "Verdict"]
    return TextTable(title, headings, rows, [*caution_notes(effects), *_basis_notes(effects)], groups=1, words=(1, 5))


def caution_notes(effects: Effects) -> list[str]:
    """Return each caution once, with the levels that it is about unless it is about all."""
    by_caution = defaultdict[str, list[EffectRecord]](list)
    for effect in effects:
        for caution in (effect.caution or "").splitlines():
            by_caution[caution].append(effect)
    by_subject = defaultdict[str, list[str]](list)
    for caution, concerned in by_caution.items():
        subjects = []
        for factor in dict.fromkeys(effect.factor for effect in concerned):
            levels = [level_text(effect.level, effect.unit) for effect in concerned if effect.factor == factor]
            is_whole = len(levels) == sum(effect.factor == factor for effect in effects)
            subjects.append(factor if is_whole else f"{factor} {joined(levels)}")
        by_subject[joined(subjects)].append(caution)
    return [f"Caution on {subject}: {' '.join(cautions)}" for subject, cautions in by_subject.items()]


def _basis_notes(effects: Effects) -> list[str]:
    known = [effect for effect in effects if effect.irradiance_w_m2 is not None]
    if not known:
        return []
    first, conditions = known[-1], []
    if len({round(effect.irradiance_w_m2 or 0) for effect in known}) == 1:
        conditions.append(f"{figures(first.irradiance_w_m2)} W/m²")
    if first.excess_k is not None:
        conditions.append(
            f"inlet {fixed(abs(first.excess_k), 0)} K {'above' if first.excess_k > 0 else 'below'} ambient"
        )
    area = f" and the {first.area_basis} area" if first.area_basis else ""
    mean = f" ({', '.join(conditions)})" if conditions else ""
    return [
        f"A point is 0.01 of efficiency, and % is of the reference's. All are on the inlet basis{area}, under the "
        f"tests' mean conditions{mean}, and averaged over any other factors."
    ]
