"""A paper's tables: the results, the fitted models, the test conditions and the instruments."""

from collections.abc import Sequence
from string import ascii_lowercase
from typing import NamedTuple

import polars as pl

from ...analytics.comparison.one_point import one_point
from ...analytics.statistics.error_propagation import Interval
from ...schemas.diagnostics import Diagnostic
from ...schemas.tables.fits import ParameterRecord
from ..answers.warnings import doubts_among
from ..text.numbers import decimals_by_u, figures, fixed, span
from ..wording.messages import message
from .curve_figures import tested_range, usable_curve
from .effect_figures import conditions_of, effect_name, significance
from .instruments import instrument_table
from .notation import Notation, signed
from .panels import REDUCED, in_parts
from .subjects import Result, Subject, Test, tag_text
from .table_files import PaperTable

_NONE, _AREA, _PLUS_MINUS = "–", "Area", "± gives 95 % intervals."
_PARAMETERS = {
    "eta0": "*η*_{0} (–)",
    "eta0b": "*η*_{0,b} (–)",
    "kd": "*K*_{d} (–)",
    "b0": "*b*_{0} (–)",
    "a1": "*a*_{1} (W/(m² K))",
    "a2": "*a*_{2} (W/(m² K²))",
    "a3": "*a*_{3} (J/(m³ K))",
    "a4": "*a*_{4} (–)",
    "a5": "*a*_{5} (J/(m² K))",
    "a6": "*a*_{6} (s/m)",
    "a7": "*a*_{7} (s/m)",
    "a8": "*a*_{8} (W/(m² K⁴))",
}
_CONDITIONS = {
    "irradiance_w_m2": ("*G* (W/m²)", 0),
    "t_amb_c": ("*T*_{a} (°C)", 1),
    "t_in_c": ("*T*_{in} (°C)", 1),
    "wind_m_s": ("Wind (m/s)", 1),
}


class _Row(NamedTuple):
    cells: list[str]
    notes: Sequence[str] = ()


def _table(subject: Subject, caption: str, headings: list[str], rows: list[_Row], word_columns: int = 1) -> PaperTable:
    """Make a table. What holds for every row is said once below it, and other notes get a letter."""
    every = list(dict.fromkeys(note for row in rows for note in row.notes))
    general = [note for note in every if all(note in row.notes for row in rows)]
    special = [note for note in every if note not in general]
    letters = {note: ascii_lowercase[index % 26] * (index // 26 + 1) for index, note in enumerate(special)}
    lines = []
    for (name, *cells), notes in rows:
        marks = ",".join(letters[note] for note in notes if note in letters)
        lines.append([f"{name} ({marks})" if marks else name, *cells])
    if _AREA in headings and len({line[1] for line in lines}) == 1:
        general.insert(0, f"Reference area: {lines[0][1]}.")
        headings, word_columns = [headings[0], *headings[2:]], word_columns - 1
        lines = [[line[0], *line[2:]] for line in lines]
    caption += " The data are simulated." * all(test.campaign.config.simulated for test in subject.tests)
    notes = general + [f"({letter}) {note}" for note, letter in letters.items()]
    return PaperTable(Notation(caption), [Notation(heading) for heading in headings], lines, notes, word_columns)


def paper_tables(subject: Subject) -> list[PaperTable]:
    tables = [
        *_results(subject),
        *_effects(subject),
        *_daily_results(subject),
        *_models(subject),
        _conditions(subject),
        instrument_table(subject),
    ]
    return [table for table in tables if table.rows]


def plus_minus(interval: Interval | ParameterRecord) -> str:
    """Return a value with half its 95 % interval, to two significant digits of that."""
    if interval.low95 is None or interval.high95 is None or interval.high95 - interval.low95 < 1e-9:
        return signed(figures(interval.value))
    half = (interval.high95 - interval.low95) / 2
    decimals = decimals_by_u(half, 9)
    return signed(f"{fixed(interval.value, decimals)} ± {fixed(half, decimals)}")


def _range(low: float, high: float, decimals: int) -> str:
    return signed(" to ".join(dict.fromkeys([fixed(low, decimals), fixed(high, decimals)])))


def _name(subject: Subject, result: Result) -> str:
    is_mixed = len({test.campaign.origin for test in subject.tests}) > 1
    return tag_text(result.tags) + " (simulated)" * (is_mixed and result.test.campaign.origin == "simulated")


def _area(test: Test) -> str:
    return f"{figures(test.rig.area_m2, 4)} m² {test.basis.replace(' area', '')}" if test.rig.area_m2 else "unknown"


def _without_advice(diagnostic: Diagnostic) -> str:
    """Return a message's first sentence. The rest tells the user what to do, and is in methods.md."""
    return message(diagnostic).split(". ")[0]


def _cautions(result: Result) -> list[str]:
    notes = [f"In doubt: {_without_advice(doubt)}." for doubt in doubts_among(result.standing.notes)]
    return notes + ["The heat is net of the tank's losses."] * result.test.campaign.config.heats_tank


def _why_no_curve(result: Result) -> list[str]:
    reason = result.standing.set_apart
    notes = [f"No curve: {_without_advice(reason)}."] if reason else []
    return notes + [note for note in _cautions(result) if not (reason and _without_advice(reason) in note)]


def _results(subject: Subject) -> list[PaperTable]:
    """Return F_R(τα) and F_R·U_L. Tests whose data hold no slope get a table of their own."""
    curves, points = [], []
    for result in subject.results:
        if not result.test.campaign.config.method_facts.models[0].temperature_basis:
            continue
        start, count, notes = [_name(subject, result), _area(result.test)], str(result.points.height), _cautions(result)
        if result.is_dynamic:
            notes.append("From a dynamic model, for a steady state under the clear reference sky.")
        if standing := usable_curve(result, "inlet"):
            line, tested = standing.line(), tested_range(standing)
            if standing.is_bent:
                notes.append("The curve is of second order. The slope is that of its chord from 0 to 0.05 m² K/W.")
            if standing.extrapolated(0):
                notes.append("The intercept lies outside the tested conditions.")
            numbers = [plus_minus(line.interval(key)) for key in ("intercept", "slope")]
            curves.append(_Row([*start, *numbers, _range(*tested, 3) if tested else _NONE, count], notes))
        elif (point := one_point(result.standing, "inlet")) and point.temperature_basis == "inlet":
            numbers = [plus_minus(point.efficiency.interval()), signed(fixed(point.teq, 3))]
            points.append(_Row([*start, *numbers, count], notes))
        else:
            curves.append(_Row([*start, _NONE, _NONE, _NONE, count], _why_no_curve(result)))
    x, intercept, slope = f"*x* = {REDUCED['inlet']}", "*F*_{R}(*τα*)", "*F*_{R}*U*_{L}"
    of_curves = ["Test", _AREA, f"{intercept} (–)", f"{slope} (W/(m² K))", "Tested *x* (m² K/W)", "Points"]
    of_points = ["Test", _AREA, "*η* (–)", "*x* (m² K/W)", "Points"]
    return [
        _table(
            subject, f"Efficiency curves *η* = {intercept} − {slope} *x*, with {x}. {_PLUS_MINUS}", of_curves, curves, 2
        ),
        _table(subject, f"Efficiency at one {x}, where the data give no slope. {_PLUS_MINUS}", of_points, points, 2),
    ]


def _daily_results(subject: Subject) -> list[PaperTable]:
    rows = []
    for result in subject.results:
        if result.test.campaign.config.method_facts.models[0].observes != "daily_gain":
            continue
        place = "horizontal" if result.test.rig.has("ghi") else "on the collector"
        slope = None if result.standing.unsound else result.standing.effectiveness
        numbers = [plus_minus(slope.interval()) if slope else _NONE, str(result.points.height)]
        notes = _cautions(result) if slope else _why_no_curve(result)
        rows.append(_Row([_name(subject, result), _area(result.test), place, *numbers], notes))
    caption = f"Daily gain over daily irradiation, fitted through the origin. {_PLUS_MINUS}"
    return [_table(subject, caption, ["Test", _AREA, "Irradiation", "Slope (–)", "Days"], rows, 3)]


def _effects(subject: Subject) -> list[PaperTable]:
    if not subject.effects:
        return []
    rows = []
    for effect in subject.effects.effects:
        points = _per_cent(effect.difference, effect.low95, effect.high95)
        relative = _per_cent(effect.relative, effect.relative_low95, effect.relative_high95)
        notes = [f"Caution: {effect.caution}"] if effect.caution else []
        rows.append(_Row([effect_name(effect), significance(effect.verdict), points, relative], notes))
    caption = f"Effects on the efficiency {conditions_of(subject.effects.effects)}. Brackets give 95 % intervals."
    return [_table(subject, caption, ["Comparison", "Result", "Difference (points)", "Relative (%)"], rows, 2)]


def _per_cent(value: float | None, low: float | None, high: float | None) -> str:
    if value is None or low is None or high is None:
        return _NONE
    return signed(f"{fixed(100 * value, 1, '+')} ({span(100 * low, 100 * high, 1)})")


def _models(subject: Subject) -> list[PaperTable]:
    """Return the parameters of the dynamic models, as they were fitted."""
    fitted = {
        result: {one.name: one for one in curve.parameters if one.name in curve.names}
        for result in subject.results
        if result.is_dynamic and (curve := result.curve) and curve.has_slope and not result.standing.unsound
    }
    names = [name for name in _PARAMETERS if any(name in parameters for parameters in fitted.values())]
    caption = f"Parameters of the dynamic models, on the mean fluid temperature and the areas above. {_PLUS_MINUS}"
    tables = []
    for part in in_parts(names):
        rows = []
        for result, parameters in fitted.items():
            chosen = [parameters.get(name) for name in part]
            cells = [_parameter_cell(one) if one else _NONE for one in chosen]
            rows.append(_Row([_name(subject, result), *cells], _cautions(result)))
        tables.append(_table(subject, caption, ["Test", *(_PARAMETERS[name] for name in part)], rows))
        if any(cell.endswith("*") for row in rows for cell in row.cells[1:]):
            tables[-1].notes.append("* Mainly assumed. Its uncertainty counts in the other intervals.")
    return tables


def _parameter_cell(parameter: ParameterRecord) -> str:
    """Return the value with its interval. A prior is often a factor, which ± cannot state, so it gets a star."""
    return f"{signed(figures(parameter.value, 2))}*" if parameter.decided_by == "prior" else plus_minus(parameter)


def _conditions(subject: Subject) -> PaperTable:
    results = [result for result in subject.results if result.points.height]
    columns = [column for column in _CONDITIONS if any(result.points[column].count() for result in results)]
    rows = []
    for result in results:
        days = sorted(set(result.points["day"].drop_nulls()))
        dates = " to ".join(dict.fromkeys(map(str, days[:1] + days[-1:]))) + f" ({len(days)} days)" * (len(days) > 1)
        ranges = [_range_of(result.points[column], _CONDITIONS[column][1]) for column in columns]
        rows.append(_Row([_name(subject, result), dates or _NONE, *ranges]))
    caption = "Test conditions: the lowest and highest mean of the periods that were used."
    return _table(subject, caption, ["Test", "Dates", *(_CONDITIONS[column][0] for column in columns)], rows, 2)


def _range_of(values: pl.Series, decimals: int) -> str:
    known = values.drop_nulls().to_list()
    return _range(min(known), max(known), decimals) if known else _NONE
