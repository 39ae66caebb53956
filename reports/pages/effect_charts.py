"""The chart of a study's effects, each with its 95 % interval."""

import re
from dataclasses import dataclass

from ..answers.effect_text import caution_notes, level_text
from ..answers.effects import StudyAnswer
from ..text.formats import printable
from . import charts
from .charts import Chart
from .colours import COLOURS, REFERENCE

_VERDICT_COLOURS = {
    "better": COLOURS[0],
    "worse": COLOURS[1],
    "not distinguishable": REFERENCE,
    "no verdict": "#c4ccd6",
}
_ROW_PX = 30


@dataclass(frozen=True)
class StudySection:
    """What a page shows of one study."""

    answer: StudyAnswer
    chart: Chart | None
    cautions: list[str]


def study_sections(answers: list[StudyAnswer]) -> list[StudySection]:
    return [StudySection(answer, effect_chart(answer), caution_notes(answer.effects)) for answer in answers]


def effect_chart(answer: StudyAnswer) -> Chart | None:
    """Draw a dot and a bar for each level, beside a line at no effect. Return None if none could be estimated."""
    rows = [
        {
            "level": printable(
                f"{effect.factor}: {level_text(effect.level, effect.unit)} "
                f"against {level_text(effect.reference, effect.unit)}"
            ),
            "points": round(100 * effect.difference, 2),
            "low": round(100 * effect.low95, 2),
            "high": round(100 * effect.high95, 2),
            "verdict": effect.verdict or "no verdict",
        }
        for effect in answer.effects
        if effect.difference is not None and effect.low95 is not None and effect.high95 is not None
    ]
    if not rows:
        return None
    shown = {name: colour for name, colour in _VERDICT_COLOURS.items() if any(row["verdict"] == name for row in rows)}
    axis = {"type": "quantitative", "title": "Difference in efficiency, points"}
    shared = {
        "y": {"field": "level", "type": "nominal", "sort": None, "title": None, "axis": {"labelLimit": 300}},
        "color": {
            "field": "verdict",
            "type": "nominal",
            "scale": {"domain": list(shown), "range": list(shown.values())},
            "legend": {"columns": 4, "symbolSize": 80},
        },
    }
    tips = {"level": "Level", "points": "Points", "low": "95 % low", "high": "95 % high", "verdict": "Verdict"}
    layers = [
        {"data": {"values": [{"x": 0}]}, "mark": {"type": "rule"}, "encoding": {"x": axis | {"field": "x"}}},
        {
            "data": {"values": rows},
            "mark": {"type": "rule", "strokeWidth": 2},
            "encoding": shared | {"x": axis | {"field": "low"}, "x2": {"field": "high"}},
        },
        {
            "data": {"values": rows},
            "mark": {"type": "circle", "size": 80, "opacity": 1},
            "encoding": shared
            | {
                "x": axis | {"field": "points"},
                "tooltip": [{"field": name, "type": "nominal", "title": title} for name, title in tips.items()],
            },
        },
    ]
    title = f"Effects in {answer.name}" + " (simulated)" * (answer.effects[0].origin == "simulated")
    note = "Bars are 95 % intervals. One that crosses zero is no significant difference."
    name = "effects-" + re.sub(r"[^\w.-]", "-", answer.name)
    return charts.finished(name, title, {"layer": layers}, note, _ROW_PX * len(rows) + 10)
