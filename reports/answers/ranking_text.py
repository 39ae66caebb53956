"""A ranking in words: two or three short sentences, and one table that holds the numbers."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

from ...analytics.comparison.differences import instrument_caveat
from ...analytics.comparison.like_for_like import Standing
from ...analytics.comparison.other_days import conditions_apart
from ...analytics.comparison.round_robin import differ_only_in_site
from ...analytics.statistics.error_propagation import Interval
from ...schemas.diagnostics import Diagnostic
from ...schemas.tables.comparison import RoundRobinRecord
from ...utils.errors import count
from ..text.names import joined
from ..text.numbers import decimals_by_u, fixed, plus_minus
from ..text.text_table import TextTable
from ..wording.messages import message
from ..wording.results import conditions_text
from .comparison_tables import marked, name_of
from .ranking import Group, Ranking
from .warnings import sentence

WARNED = "!"
_NOT_ON_THE_FIGURE = ("instruments_assumed", "second_order_curve")
_GROUP_NAMES = {
    "lower": "Significantly lower than the highest",
    "repeat": "Repeats of a more precise test of the same collector",
    "other_flow": "Other flow rates",
    "reference": "Certified ratings and published results",
}


@dataclass(frozen=True)
class Finding:
    """The answer to one question. Its first sentence can stand alone."""

    sentences: list[str]
    table: TextTable | None = None
    ranking: Ranking | None = None
    sites: list[RoundRobinRecord] = field(default_factory=list)  # If it is about a round robin.
    remarks: list[str] = field(default_factory=list)  # For a reader who wants the details.
    reasons: list[str] = field(default_factory=list)  # Those of the table's notes that say why a result is not ranked.


def named(ranking: Ranking, standing: Standing) -> str:
    """Name a result by its campaign, with its flow rate only where another candidate has the same campaign."""
    has_sibling = sum(other.result.campaign == standing.result.campaign for other in ranking.candidates) > 1
    return marked(standing.result.label if has_sibling else name_of(standing), standing.result.origin)


def ranking_sentences(ranking: Ranking, condition: str, highest: str, lone_figure: str) -> list[str]:
    """Name the leader if it is significantly ahead of all others, and otherwise say first that there is none.

    `highest` is what the leader has, and `lone_figure` words the figure of a result that has no rival.
    """
    leader, tied = named(ranking, ranking.leader), ranking.tied
    if not ranking.rivals:
        return [f"{condition}, {leader} {lone_figure}."]
    if tied:
        others = named(ranking, tied[0].standing) if len(tied) == 1 else f"{len(tied):,} of the others"
        return [
            f"{condition}, there is no clear winner.",
            f"{leader} {highest}, but it is not significantly different from {others}.",
        ]
    second = ranking.rivals[0]
    assert second.behind
    margin = f"{plus_minus(second.behind, ranking.decimals)} {ranking.gap_unit}"
    rival = named(ranking, second.standing)
    if differ_only_in_site(ranking.leader.result, second.standing.result):
        return [
            f"{condition}, {leader} {highest}.",
            f"It differs significantly from {rival}, by {margin}.",
            "Both test the same collector, so the difference lies between the sites.",
        ]
    sentences = [
        f"{condition}, {leader} {highest}.",
        f"It is significantly better than {rival}, by {margin}."
        if len(ranking.rivals) == 1
        else f"It is significantly better than each of the others, and leads {rival} by {margin}.",
    ]
    return sentences + [
        f"{'Above' if at > ranking.at else 'Below'} about {equal_at:.0f} {ranking.degrees}, {named(ranking, rival)} is "
        "better instead"
        + ", by extrapolation" * any(ranking.is_extrapolated(s, at) for s in (rival, ranking.leader))
        + "."
        for rival, at, equal_at in ranking.overtakings()
    ]


def instrument_notes(ranking: Ranking) -> list[str]:
    """Say if the verdict on the first two depends on whether they shared their instruments."""
    if not ranking.rivals:
        return []
    rival = (ranking.tied or ranking.rivals)[0].standing
    caveat = instrument_caveat(ranking.leader, rival, lambda side: ranking.estimate(side, ranking.at))
    return [sentence(f"between the first two, {message(caveat)}")] if caveat else []


def condition_remarks(ranking: Ranking) -> list[str]:
    if not ranking.rivals:
        return []
    conditions = conditions_text(
        conditions_apart(ranking.leader.result, (ranking.tied or ranking.rivals)[0].standing.result)
    )
    return [f"The first two were tested {conditions}."] if conditions else []


def ranking_table(
    ranking: Ranking, title: str, notes: list[str], more_columns: dict[str, Callable[[Standing], str]] | None = None
) -> TextTable:
    """Tabulate a ranking, with its results in groups by their verdict. A further column is left out if it is empty."""
    rows = ranking.rows
    columns = {heading: [cell(row.standing) for row in rows] for heading, cell in (more_columns or {}).items()}
    columns = {heading: cells for heading, cells in columns.items() if any(cells)}
    figures = in_line(
        [
            figure_cell(
                figure_text(ranking, row.figure), ranking.is_extrapolated(row.standing, ranking.at), row.standing
            )
            for row in rows
        ]
    )
    body = [
        [
            group_name(ranking, row.group),
            name_of(row.standing),
            row.standing.result.origin,
            flow_cell(row.standing),
            figures[at],
            *(cells[at] for cells in columns.values()),
        ]
        for at, row in enumerate(rows)
    ]
    legend = "± is the 95 % interval."
    if any(ranking.is_extrapolated(row.standing, ranking.at) for row in rows):
        legend += " * is extrapolated."
    lower = [row.standing for row in rows if row.group == "lower"]
    if repeats := [name_of(other) for other in lower if differ_only_in_site(ranking.leader.result, other.result)]:
        notes = [same_collector_note(repeats, name_of(ranking.leader)), *notes]
    headings = ["Verdict", "Result", "Data", "Flow rate", f"{ranking.quantity}, {ranking.unit}", *columns]
    words = (1, 2, 3, *range(5, len(headings)))
    return TextTable(title, headings, body, [legend, *notes], groups=1, words=words, shortens_names=True)


def same_collector_note(names: list[str], reference: str) -> str:
    return f"For {listed(names)}, the site differs and not the collector. The same collector was tested in {reference}."


def flow_cell(standing: Standing) -> str:
    return (standing.result.flow or "–") + "→" * bool(standing.converted_to)


def group_name(ranking: Ranking, group: Group) -> str:
    if group != "leading":
        return _GROUP_NAMES[group]
    return "The highest, or not significantly lower" if ranking.tied else "The highest" if ranking.rivals else ""


def figure_cell(text: str, is_extrapolated: bool, standing: Standing) -> str:
    return text + "*" * is_extrapolated + WARNED * bool(warnings_of(standing))


def in_line(cells: list[str]) -> list[str]:
    """Pad the cells of a column that is aligned right, so that their ± signs stand one above the other."""
    tails = [len(cell.partition("±")[2]) if "±" in cell else -2 for cell in cells]
    return [cell and cell + " " * (max(tails) - tail) for cell, tail in zip(cells, tails, strict=True)]


def figure_text(ranking: Ranking, figure: Interval) -> str:
    """Format a figure with its interval. One that ends at the least possible value is no longer symmetric."""
    decimals = decimals_by_u(figure.u, ranking.decimals)
    if round(figure.value, decimals) <= ranking.least:  # Errors cannot be propagated where a figure is cut off.
        return f"about {ranking.least:g}"
    if figure.low95 is None or figure.low95 >= ranking.least:
        return plus_minus(figure, ranking.decimals)
    return f"{fixed(figure.value, decimals)} ({ranking.least:g} to {fixed(figure.high95, decimals)})"


def warnings_of(standing: Standing) -> list[Diagnostic]:
    """Return the warnings that bear on a result's figure. That on assumed instruments is given once for all."""
    return [note for note in standing.notes if note.severity != "info" and note.code not in _NOT_ON_THE_FIGURE]


def warning_notes(standings: list[Standing]) -> list[str]:
    """Explain the mark of each result that has a warning. Of a campaign's like warnings, the first stands for all."""
    by_kind: dict[tuple[str, str], dict[str, Standing]] = defaultdict(dict)
    for standing in standings:
        for note in warnings_of(standing):
            by_kind[name_of(standing), note.code].setdefault(message(note), standing)
    names_by_warning = defaultdict(list)
    for (name, _), texts in by_kind.items():
        warning, first = next(iter(texts.items()))
        names_by_warning[warning].append(name if len(texts) == 1 else f"{name}, for example at {first.result.flow}")
    return [f"{WARNED} {listed(names)}: {warning}." for warning, names in names_by_warning.items()]


def listed(names: list[str], most: int = 3) -> str:
    """Join a few names, and count the rest."""
    shown = names if len(names) <= most else [*names[: most - 1], count(len(names) - most + 1, "other")]
    return joined(shown)
