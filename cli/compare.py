"""`sunrig compare`."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from ..schemas.choices import FLOW_TEQ, SET_TEQ, CompareChoices, attribute_filters
from ..utils.errors import SunrigError
from .options import AreaOption, LabOption, current_root
from .tables import format_of, output_to, show_rows, show_text
from .terminal import echo, echo_err, paragraph

if TYPE_CHECKING:
    from ..reports.answers.compare import FlowEffect, Pivot, SideBySide
    from ..reports.answers.effects import StudyAnswer
    from ..reports.answers.ranking_text import Finding

Names = list[str] | None
_BY_ALONE = (
    "--by compares under the tests' own mean conditions, on the inlet basis. It takes only the options that choose "
    "campaigns, and --format. Leave the others out."
)


def compare(
    campaigns: Annotated[Names, Argument(help="Only these campaigns or studies. * matches anything.")] = None,
    collector: Annotated[Names, Option(help="Only this collector. Each filter can be repeated.")] = None,
    site: Annotated[Names, Option(help="Only this site.")] = None,
    geometry: Annotated[Names, Option(help="Only this geometry.")] = None,
    origin: Annotated[Names, Option(help="Only measured, simulated, rated or published results.")] = None,
    where: Annotated[Names, Option(metavar="NAME=VALUE", help="Only campaigns with this attribute.")] = None,
    flow: Annotated[str | None, Option(help='Only results tested near this flow rate, such as "1.4 L/min".')] = None,
    published: Annotated[bool, Option("--published", help="Add the five papers' results.")] = False,
    rated: Annotated[bool, Option("--rated", help="Add certified ratings.")] = False,
    area: AreaOption = None,
    basis: Annotated[Literal["inlet", "mean"], Option(help="The common temperature basis.")] = "inlet",
    at_flow: Annotated[str | None, Option(help='Convert all to one flow rate, such as "0.02 kg/s/m2".')] = None,
    teq: Annotated[
        list[float] | None,
        Option(min=-0.1, max=0.5, help="Give the efficiency at this reduced temperature, in K·m²/W."),
    ] = None,
    baseline: Annotated[str | None, Option(help="Give differences from this campaign, collector or label.")] = None,
    by: Annotated[
        str | None, Option(metavar="FACTOR", help="The effect of a study's factor, or of any attribute.")
    ] = None,
    pivot: Annotated[bool, Option("--pivot", help="Collector × flow rate, at one Teq.")] = False,
    flow_effect: Annotated[bool, Option("--flow-effect", help="The effect of flow rate on each collector.")] = False,
    lab: LabOption = None,
    details: Annotated[bool, Option("--details", help="Print every table, and not only the answer.")] = False,
    format: Annotated[
        Literal["table", "csv", "json", "markdown", "latex"] | None,
        Option(help="How to print the result. Default: a table, or what the ending of --output says."),
    ] = None,
    output: Annotated[Path | None, Option("--output", "-o", help="Write the result to this file, as UTF-8.")] = None,
) -> None:
    """Say which collector is best, or what a study's factors do."""
    filters = {"campaign": campaigns, "collector": collector, "site": site, "geometry": geometry, "origin": origin}
    choices = CompareChoices(
        filters={key: names for key, names in filters.items() if names},
        where=attribute_filters(where or []),
        flow=flow,
        published=published,
        rated=rated,
        area=area,
        basis=basis,
        at_flow=at_flow,
        teqs=tuple(dict.fromkeys(teq or SET_TEQ)),
        baseline=baseline,
    )
    root, chosen_format = current_root(lab), format_of(output, format, "table")
    if by is not None and (pivot or flow_effect or not choices.only_chooses):
        raise SunrigError(_BY_ALONE)
    from ..reports.answers import compare as answers
    from ..reports.answers import effects

    with output_to(root, output):
        if by is not None:
            _show_effects(effects.effects_by(root, by, choices.filters, choices.where), chosen_format)
        elif flow_effect:
            _show(answers.effect_of_flow(root, choices, teq[0] if teq else FLOW_TEQ), chosen_format)
        elif pivot:
            _show(answers.pivot(root, choices, teq[0] if teq else FLOW_TEQ), chosen_format)
        elif chosen_format != "table":
            _show(answers.side_by_side(root, choices), chosen_format)
        elif details:
            _show_details(root, answers.side_by_side(root, choices))
        else:
            show_brief(root, answers.side_by_side(root, choices), at_teq=bool(teq))


def show_brief(root: Path, answer: "SideBySide", at_teq: bool = False) -> None:
    """Print the answer to what was asked, in a few sentences and one table."""
    from ..reports.answers.against_baseline import baseline_finding
    from ..reports.answers.comparison_tables import curve_tables, difference_table
    from ..reports.answers.conclusions import Conclusions
    from ..reports.answers.under_sky import UnderSky

    comparison = answer.comparison
    studies, is_all_studies = _effects(root, answer)
    conclusions, pointer = Conclusions(UnderSky(comparison)), "For all the tables, add --details."
    if is_all_studies and all(study.factors == ["site"] for study in studies) and conclusions.is_round_robin:
        is_all_studies = False  # The round robin judges every site, and not only against the first.
    tables = []
    if at_teq:
        tables = [difference_table(comparison.differences)] if comparison.differences else curve_tables(comparison)
    if tables:
        tables[-1].notes.append(pointer)
        for table in tables:
            show_text(table)
    elif comparison.differences:
        _show_finding(replace(baseline_finding(comparison), remarks=[pointer]))
    elif is_all_studies and (len(studies) == 1 or comparison.choices.filters):
        _show_effects(studies, "table", "For each campaign's own results, add --details.")
    else:
        pointer += f" For a study's effects, run: sunrig compare {studies[0].name}" if studies else ""
        finding = conclusions.in_brief(pointer)
        if finding:
            _show_finding(finding)
        else:
            _show(answer, "table")


def _show_details(root: Path, answer: "SideBySide") -> None:
    from ..reports.answers.conclusions import Conclusions
    from ..reports.answers.under_sky import UnderSky

    _show_effects(_effects(root, answer)[0], "table")
    for finding in Conclusions(UnderSky(answer.comparison)).in_full(root):
        _show_finding(finding)
    _show(answer, "table")


def _effects(root: Path, answer: "SideBySide") -> "tuple[list[StudyAnswer], bool]":
    """Return the effects of the studies that are compared whole and as tested, and whether there is nothing else."""
    from ..reports.answers.effects import effects_of_whole_studies

    results = answer.comparison.results
    if (
        not answer.comparison.choices.only_chooses
        or answer.comparison.choices.where
        or not any(r.study for r in results)
    ):
        return [], False
    studies = effects_of_whole_studies(root, [result.campaign for result in results if result.campaign])
    return studies, {result.study for result in results} == {study.name for study in studies}


def _show_finding(finding: "Finding") -> None:
    paragraph(" ".join(finding.sentences))
    echo()
    if finding.table:
        show_text(replace(finding.table, notes=[*finding.table.notes, *finding.remarks]))


def _show_effects(studies: "list[StudyAnswer]", format: str, last_note: str = "") -> None:
    if format in ("csv", "json"):
        show_rows([row for study in studies for row in study.rows()], format)
    elif format == "table":
        for study in studies:
            for sentence in study.sentences():
                paragraph(sentence)
            echo()
            table = study.tables()[0]
            show_text(replace(table, notes=[*table.notes, *filter(None, [last_note])]))
    else:
        sys.stdout.write("\n".join(study.tables()[0].as_text(format) for study in studies))


def _show(answer: "SideBySide | Pivot | FlowEffect", format: str) -> None:
    tables = [table for table in answer.tables() if table.rows]
    if not tables:
        advice = "No result fits your choice. To see what the lab holds, run: sunrig status"
        echo_err("\n".join([advice, *answer.not_ranked_reasons]))
    if format in ("csv", "json"):
        show_rows(answer.rows(), format)
    elif format == "table":
        for table in tables:
            show_text(table)
    else:
        sys.stdout.write("\n".join(table.as_text(format) for table in tables))
