"""The short answer to `compare --baseline`: one difference for each result, at the usual conditions."""

from collections import Counter, defaultdict

from ...analytics.comparison.differences import Difference
from ...analytics.comparison.round_robin import differ_only_in_site
from ...analytics.comparison.side_by_side import Comparison
from ...schemas.choices import FLOW_TEQ, VERDICT_K
from ...schemas.intervals import Interval
from ...utils.errors import count
from ..text.numbers import per_cent
from ..text.text_table import TextTable
from .comparison_tables import difference_notes, marked, verdict_cell
from .headline import sky_conditions
from .ranking_text import Finding, in_line, listed, same_collector_note

_COUNTED = {
    "better": "significantly better",
    "worse": "significantly worse",
    "not distinguishable": "not significantly different",
    None: "without a verdict",
}


def baseline_finding(comparison: Comparison) -> Finding:
    """Word a comparison that has differences at the default reduced temperatures."""
    by_pair: dict[tuple[str, str], list[Difference]] = defaultdict(list)
    for difference in comparison.differences:
        by_pair[difference.label, difference.baseline].append(difference)
    shown = [max(rows, key=_preference) for rows in by_pair.values()]
    baselines = {row.baseline for row in shown}
    names = baselines if len(baselines) == 1 else {label.rpartition(" at ")[0] for label in baselines}
    origins = " or ".join(sorted({row.baseline_origin for row in shown}))
    against = marked(min(names) if len(names) == 1 else f"the tests of {comparison.choices.baseline}", origins)
    verdicts = Counter(row.verdict for row in shown)
    counts = [
        f"{count(verdicts[verdict], 'result')} {'is' if verdicts[verdict] == 1 else 'are'} {words}"
        for verdict, words in _COUNTED.items()
        if verdicts[verdict]
    ]
    sentences = [f"Compared with {against}, {listed(counts, len(counts))}."]
    results = {result.label: result for result in comparison.results}
    significant = [row for row in shown if row.verdict in ("better", "worse") and row.baseline in results]
    if repeats := [row.label for row in significant if differ_only_in_site(results[row.label], results[row.baseline])]:
        sentences.append(same_collector_note(repeats, "the baseline"))
    if changing := [label for (label, _), rows in by_pair.items() if len({r.verdict for r in rows if r.verdict}) > 1]:
        sentences.append(f"At a higher or lower temperature, the verdict changes for {listed(changing, 2)}.")
    figures = in_line([_figure(row) for row in shown])
    body = [
        [
            f"{row.origin.capitalize()}, {_conditions(row, comparison.choices.basis)}",
            row.label,
            figure,
            verdict_cell(row),
        ]
        for row, figure in zip(shown, figures, strict=True)
    ]
    legend = "A point is 0.01 of efficiency, and ± is the 95 % interval."
    legend += " * is extrapolated." * any(row.extrapolated for row in shown)
    legend += " Each result is compared with the baseline's nearest flow rate." * (len(baselines) > 1)
    table = TextTable(
        f"Difference from the baseline, on the {comparison.area} area",
        ["Conditions", "Result", "Points", "Verdict"],
        body,
        [legend, *difference_notes(shown)],
        groups=1,
        words=(1, 3),
        shortens_names=True,
    )
    return Finding(sentences, table)


def _preference(difference: Difference) -> tuple[bool, bool]:
    """Rank a pair's rows. Two shapes are compared under one sky, because one Teq is another temperature for each."""
    return difference.excess_k == VERDICT_K, difference.teq == FLOW_TEQ


def _figure(difference: Difference) -> str:
    points = per_cent(Interval(difference.difference, difference.u, difference.low95, difference.high95))
    return "+" * (difference.difference > 0) + points + "*" * difference.extrapolated


def _conditions(difference: Difference, basis: str) -> str:
    if difference.excess_k is not None:
        return sky_conditions("blue", basis, difference.excess_k)
    if difference.teq is None:
        return "over the days tested"
    return f"at a reduced temperature of {difference.teq:g} K·m²/W, on the {basis} basis"
