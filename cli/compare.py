"""`sunrig compare`."""

import sys
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from ..schemas.choices import FLOW_TEQ, SET_TEQ, CompareChoices, attribute_filters
from ..utils.errors import SunrigError
from .options import AreaOption, LabOption, current_root
from .tables import show_rows, show_text
from .terminal import echo, echo_err, paragraph

if TYPE_CHECKING:
    from ..reports.answers.compare import FlowEffect, Pivot, SideBySide
    from ..reports.answers.effects import StudyAnswer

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
        Option(min=-0.1, max=0.5, help="Set conditions in K·m²/W. Default: 0, 0.02, 0.05."),
    ] = None,
    baseline: Annotated[str | None, Option(help="Give differences from this campaign, collector or label.")] = None,
    by: Annotated[
        str | None, Option(metavar="FACTOR", help="The effect of a study's factor, or of any attribute.")
    ] = None,
    pivot: Annotated[bool, Option("--pivot", help="Collector × flow rate, at one Teq.")] = False,
    flow_effect: Annotated[bool, Option("--flow-effect", help="The effect of flow rate on each collector.")] = False,
    lab: LabOption = None,
    format: Annotated[
        Literal["table", "csv", "json", "markdown", "latex"], Option(help="How to print the result.")
    ] = "table",
) -> None:
    """Compare collectors across sites, geometries and flow rates, like for like."""
    from ..reports.answers import compare as answers
    from ..reports.answers import effects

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
    root, one_teq = current_root(lab), teq[0] if teq else FLOW_TEQ
    if by is not None:
        if pivot or flow_effect or choices != CompareChoices(filters=choices.filters, where=choices.where):
            raise SunrigError(_BY_ALONE)
        _show_effects(effects.effects_by(root, by, choices.filters, choices.where), format)
    elif flow_effect:
        _show(answers.effect_of_flow(root, choices, one_teq), format)
    elif pivot:
        _show(answers.pivot(root, choices, one_teq), format)
    else:
        answer = answers.side_by_side(root, choices)
        if format == "table" and campaigns and choices == CompareChoices(filters={"campaign": campaigns}):
            _show_effects(effects.effects_of_whole_studies(root, campaigns), format)
        _show(answer, format)
        if format == "table" and not baseline:
            for sentences in answers.conclusions(root, answer.comparison):
                paragraph(" ".join(sentences))
                echo()


def _show_effects(studies: "list[StudyAnswer]", format: str) -> None:
    if format in ("csv", "json"):
        show_rows([row for study in studies for row in study.rows()], format)
    elif format == "table":
        for study in studies:
            for sentence in study.sentences():
                paragraph(sentence)
            echo()
            show_text(study.tables()[0])
    else:
        sys.stdout.write("\n".join(study.tables()[0].as_text(format) for study in studies))


def _show(answer: "SideBySide | Pivot | FlowEffect", format: str) -> None:
    tables = [table for table in answer.tables() if table.rows]
    if not tables:
        echo_err("\n".join(["No result fits. `sunrig status` shows what the lab holds.", *answer.not_ranked_reasons]))
    if format in ("csv", "json"):
        show_rows(answer.rows(), format)
    elif format == "table":
        for table in tables:
            show_text(table)
    else:
        sys.stdout.write("\n".join(table.as_text(format) for table in tables))
