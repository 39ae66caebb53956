"""The chart of a study's effects, each with its 95 % interval."""

import re
from dataclasses import dataclass

from ..answers.effect_text import caution_notes, level_text, verdict_text
from ..answers.effects import StudyAnswer
from .charts import Chart
from .colours import COLOURS, REFERENCE
from .interval_chart import IntervalRow, interval_chart

_VERDICT_COLOURS = {
    "better": COLOURS[0],
    "worse": COLOURS[1],
    "site differs": COLOURS[2],
    "not significant": REFERENCE,
    "no verdict": "#c4ccd6",
}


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
        IntervalRow(
            f"{effect.factor}: {level_text(effect.level, effect.unit)} "
            f"against {level_text(effect.reference, effect.unit)}",
            100 * effect.difference,
            100 * effect.low95,
            100 * effect.high95,
            kind=verdict_text(effect),
        )
        for effect in answer.effects
        if effect.difference is not None and effect.low95 is not None and effect.high95 is not None
    ]
    if not rows:
        return None
    title = f"Effects in {answer.name}" + " (simulated)" * (answer.effects[0].origin == "simulated")
    note = "Bars are 95 % intervals. If a bar crosses zero, the difference is not significant."
    name = "effects-" + re.sub(r"[^\w.-]", "-", answer.name)
    return interval_chart(name, title, rows, "Difference in efficiency, points", _VERDICT_COLOURS, note, zero_line=True)
