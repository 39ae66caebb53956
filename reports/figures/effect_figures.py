"""The effects of a study's factors, each with its 95 % interval."""

from typing import Any, NamedTuple

from ...schemas.tables.effects import EffectRecord, InteractionRecord
from ..answers.effect_text import caution_notes, level_text
from .figure import Ends, Figure, NotPossible, Panel, Point, Series
from .notation import Notation
from .panels import in_parts, sentences
from .subjects import Subject, grouped

MOST_ROWS = 16


class _Row(NamedTuple):
    name: str
    value: float
    ends: Ends
    label: str


def effect_name(effect: EffectRecord) -> str:
    return f"{effect.factor.replace('_', ' ')}: {effect.level} vs. {level_text(effect.reference, effect.unit)}"


def significance(verdict: str | None) -> str:
    return "no verdict" if verdict is None else "significant" if verdict in ("better", "worse") else "not significant"


def _area(effect: EffectRecord) -> str:
    return f"the {effect.area_basis} area" if effect.area_basis else "each collector's own area"


def conditions_of(effects: list[EffectRecord]) -> str:
    """Return the area and the temperature for which the effects hold."""
    first, area = effects[0], _area(effects[0])
    if first.excess_k is None:
        return f"on {area}, at the tested inlet temperatures"
    side = "below" if first.excess_k < 0 else "above"
    return f"on {area}, with the inlet {abs(first.excess_k):.0f}\u00a0K {side} ambient"


def effect_figures(subject: Subject) -> list[Figure]:
    if not subject.effects:
        raise NotPossible("effects are those of a whole study with factors, so give a study's name")
    effects, rows, losses = subject.effects.effects, [], []
    for effect in effects:
        name = effect_name(effect) + "\u00a0†" * bool(effect.caution)
        if effect.difference is not None:
            rows.append(_in_points(name, effect))
        rows += [
            _in_points(f"{name}, only {level_text(within.other_level, within.other_unit)}", within)
            for within in subject.effects.interactions
            if (within.factor, within.level) == (effect.factor, effect.level)
        ]
        low, high = effect.loss_low95, effect.loss_high95
        if effect.loss_difference is not None and low is not None and high is not None:
            label = significance(effect.verdict and ("better" if low * high > 0 else "not distinguishable"))
            losses.append(_Row(name, effect.loss_difference, (low, high), label))
    if not rows:
        raise NotPossible(f"no effect could be estimated. To see why: sunrig compare {subject.study}")
    cautions = [f"{caution.rstrip('.')}." for caution in caution_notes(effects)]
    marked = "† See the caution in the caption." if cautions else ""
    method = (
        "the difference from its reference level, under the study's mean conditions and averaged over the other "
        "factors. Error bars are 95 % intervals from one model of all runs."
    )
    within = 'Rows with "only" give an effect at one level of another factor, since it depends on that factor.'

    def figure(name: str, of_figure: list[_Row], x_title: str, note: str, caption: str) -> Figure:
        panels = [_panel(subject, part, x_title, sentences(note, marked)) for part in in_parts(of_figure, MOST_ROWS)]
        return Figure(name, panels, sentences(caption, *cautions), has_intervals=True)

    title, note = "Difference in efficiency\n(percentage points)", f"Efficiency {conditions_of(effects)}."
    caption = sentences(f"Effect of each factor on efficiency: {method}", within * bool(subject.effects.interactions))
    drawn = [figure("effects", rows, title, note, caption)]
    if losses:
        title, note = Notation("Difference in *F*_{R}*U*_{L}\n(W/(m² K))"), f"Heat loss on {_area(effects[0])}."
        caption = f"Effect of each factor on the heat loss coefficient: {method}"
        drawn.append(figure("effects-on-heat-loss", losses, title, note, caption))
    return drawn


def _in_points(name: str, effect: EffectRecord | InteractionRecord) -> _Row:
    low, high = (None if end is None else 100 * end for end in (effect.low95, effect.high95))
    return _Row(name, 100 * (effect.difference or 0), (low, high), significance(effect.verdict))


def _panel(subject: Subject, rows: list[_Row], x_title: str, note: str) -> Panel:
    assert subject.effects is not None
    whose: dict[str, Any] = {
        "campaigns": [test.campaign.name for test in subject.tests],
        "origin": subject.effects.effects[0].origin,
    }
    points = [(row.label, Point(row.value, index, x_ends=row.ends)) for index, row in enumerate(rows)]
    series = [
        Series(label=group[0][0], points=[point for _, point in group], drawn_as="markers", values_from="fit", **whose)
        for group in grouped(points, [row.label for row in rows])
    ]
    series.sort(key=lambda one: one.label, reverse=True)
    return Panel(x_title=x_title, y_title="Comparison", series=series, note=note, categories=[row.name for row in rows])
