"""A round robin in words. The collector is the same everywhere, so a difference is one between the sites."""

from itertools import groupby

from ...schemas.intervals import Interval
from ...schemas.tables.comparison import RoundRobinRecord
from ..text.numbers import fixed, interval_from_u, per_cent
from ..text.text_table import TextTable
from .comparison_tables import marked
from .headline import sky_conditions
from .ranking_text import Finding, in_line, listed


def round_robin_findings(records: list[RoundRobinRecord], sky: str, excess_k: float) -> list[Finding]:
    conditions = sky_conditions(sky, "inlet", excess_k)
    return [_finding(list(sites), conditions) for _, sites in groupby(records, lambda record: record.collector)]


def _finding(sites: list[RoundRobinRecord], conditions: str) -> Finding:
    first, differing = sites[0], [site.site for site in sites if site.differs]
    tested = f"{marked(first.collector, first.origin)} was tested at {len(sites)} sites"
    consensus = per_cent(interval_from_u(first.consensus_of_all, first.consensus_of_all_u))
    sentences = [
        f"{tested}, and they agree within their uncertainties.",
        f"Their consensus is {consensus} % {conditions}.",
    ]
    if differing:
        sentences[0] = f"{tested}, and {listed(differing)} differ{'s' * (len(differing) == 1)} from the others."
        sentences.append(
            "The collector is the same, so look at the test there: the pyranometer's calibration, the flow meter and "
            "the declared uncertainties."
        )
    return Finding(sentences, _table(sites, conditions), sites=sites)


def _table(sites: list[RoundRobinRecord], conditions: str) -> TextTable:
    figures = [
        per_cent(Interval(site.efficiency, None, site.low95, site.high95)) + "*" * site.extrapolated for site in sites
    ]
    body = [
        [
            site.site,
            (site.flow or "–") + "→" * bool(site.converted_to),
            figure,
            fixed(100 * site.deviation, 1, "+"),
            fixed(site.en, 1, "+"),
            "differs" if site.differs else "agrees",
        ]
        for site, figure in zip(sites, in_line(figures), strict=True)
    ]
    first = sites[0]
    title = f"Round robin of {marked(first.collector, first.origin)}, on the {first.area_basis} area {conditions}"
    legend = (
        "± is the 95 % interval. Deviation is in points, from the consensus of the other sites. En is the deviation "
        "over its expanded uncertainty, and a site differs if it is beyond ±1."
    ) + " * is extrapolated." * any(site.extrapolated for site in sites)
    notes = [f"→ is converted to {flow}." for flow in {site.converted_to for site in sites} if flow]
    headings = ["Site", "Flow rate", "Efficiency, %", "Deviation", "En", "Verdict"]
    return TextTable(title, headings, body, [legend, *notes], words=(0, 1, 5), shortens_names=True)
