"""`sunrig compare`."""

import sys
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from .options import LabOption, current_root

if TYPE_CHECKING:
    from ..analytics.selection import Comparison

Area = Literal["gross", "aperture", "absorber", "projected", "footprint"]
AreaOption = Annotated[Area | None, Option(help="The common area. Default: the one that most results have.")]
Names = list[str] | None


def compare(
    campaigns: Annotated[Names, Argument(help="Only these campaigns. * matches anything.")] = None,
    collector: Annotated[Names, Option(help="Only this collector. Each filter can be repeated.")] = None,
    site: Annotated[Names, Option(help="Only this site.")] = None,
    geometry: Annotated[Names, Option(help="Only this geometry.")] = None,
    origin: Annotated[Names, Option(help="Only measured, simulated, rated or published results.")] = None,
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
    pivot: Annotated[bool, Option("--pivot", help="Collector × flow rate, at one Teq.")] = False,
    flow_effect: Annotated[bool, Option("--flow-effect", help="The effect of flow rate on each collector.")] = False,
    lab: LabOption = None,
    format: Annotated[
        Literal["table", "csv", "json", "markdown", "latex"], Option(help="How to print the result.")
    ] = "table",
) -> None:
    """Compare collectors across sites, geometries and flow rates, like for like."""
    from ..analytics import comparison, selection
    from ..flows.analyses import stored_entries
    from ..reports import tables
    from .output import show, show_text, tell

    filters = {
        "campaign": campaigns,
        "collector": collector,
        "site": site,
        "geometry": geometry,
        "origin": origin,
    }
    references = ("published",) * published + ("rated",) * rated
    teqs = tuple(dict.fromkeys(teq)) if teq else comparison.SET_TEQ
    choices = selection.Choices(
        {key: names for key, names in filters.items() if names},
        flow,
        references,
        area,
        basis,
        at_flow,
        teqs,
        baseline,
    )
    found = selection.compare(stored_entries(current_root(lab)), choices)
    if flow_effect:
        rows = comparison.flow_effect([it.entry for it in found.standings], teq[0] if teq else comparison.FLOW_TEQ)
        texts = [tables.flow_table(rows)]
    elif pivot:
        rows, text = tables.pivot(found, teq[0] if teq else comparison.FLOW_TEQ)
        texts = [text]
    else:
        rows, texts = found.rows(), tables.comparison_tables(found)
    if not rows:
        tell("No result fits. `sunrig status` shows what the lab holds.")
    if format in ("csv", "json"):
        show(rows, format)
    elif format != "table":
        sys.stdout.write("\n".join(text.as_text(format) for text in texts if text.rows))
    elif rows:
        for text in texts:
            show_text(text)
        if not (flow_effect or pivot or baseline):
            show_findings(found)


def show_findings(found: "Comparison") -> None:
    from ..reports.findings import leading_sentences
    from .output import paragraph

    if sentences := leading_sentences(found):
        paragraph(" ".join(sentences))
