"""One collector tested at several sites: their consensus, and how far each site lies from that of the others.

The consensus is the robust mean of ISO 13528's algorithm A. En = (x − X)/√(U_x² + U_X²), with expanded uncertainties.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from statistics import fmean, median, median_low, stdev

from ...schemas.channels import SPLIT_AT
from ...schemas.choices import VERDICT_K
from ...schemas.fluids import base_fluid
from ...schemas.intervals import Interval
from ...schemas.tables.comparison import RoundRobinRecord
from .collector_results import CollectorResult
from .like_for_like import Flow, Standing, on_bases
from .outputs import has_outputs, is_extrapolated, is_lit, under_sky

FEWEST_SITES = 3
_COVERAGE = 2


def robust_mean(values: Sequence[float]) -> tuple[float, float]:
    """Return the mean and the standard deviation by algorithm A, which pulls far values in to 1.5 deviations."""
    centre = median(values)
    spread = 1.483 * median(abs(value - centre) for value in values)
    for _ in range(200):
        pulled_in = [min(max(value, centre - 1.5 * spread), centre + 1.5 * spread) for value in values]
        before, (centre, spread) = (centre, spread), (fmean(pulled_in), 1.134 * stdev(pulled_in))
        if math.dist(before, (centre, spread)) < 1e-9:
            break
    return centre, spread


def consensus_of(results: Sequence[Interval]) -> tuple[float, float]:
    """Return the consensus and its standard uncertainty.

    That is ISO 13528's 1.25·s/√p, but never less than the sites' own uncertainties give: a few may agree by chance.
    """
    centre, spread = robust_mean([result.value for result in results])
    from_own_uncertainties = math.hypot(*(result.u or 0 for result in results)) / len(results)
    return centre, max(1.25 * spread / math.sqrt(len(results)), from_own_uncertainties)


def differ_only_in_site(first: CollectorResult, second: CollectorResult) -> bool:
    """Tell whether two results test one collector with the same fluid and a like flow rate, but at two sites."""
    flows = sorted(filter(None, (first.mass_flow_kg_s, second.mass_flow_kg_s)))
    return (
        bool(first.campaign and second.campaign)
        and (first.collector, first.origin, first.fluid) == (second.collector, second.origin, second.fluid)
        and first.site != second.site
        and (not flows or flows[-1] <= SPLIT_AT * flows[0])
    )


def round_robins(
    results: list[CollectorResult], sky: str = "blue", excess_k: float = VERDICT_K
) -> list[RoundRobinRecord]:
    """Return a row for each site of each collector that has been tested alike at three sites or more."""
    by_collector: dict[str, dict[object, list[CollectorResult]]] = defaultdict(lambda: defaultdict(list))
    for result in (result for result in results if result.campaign and result.curves):
        # A nanofluid is meant to change the result, and a simulation says nothing about a real site.
        nanofluid = result.fluid if result.fluid and base_fluid(result.fluid) != result.fluid else None
        by_collector[result.collector][result.origin, nanofluid, result.net_of_tank].append(result)
    records = []
    for _, kinds in sorted(by_collector.items()):
        alike = max(kinds.values(), key=lambda tests: len({result.site for result in tests}))
        if len({result.site for result in alike}) >= FEWEST_SITES:
            records += _judged(_one_for_each_site(alike, sky, excess_k), sky, excess_k)
    return records


def _one_for_each_site(results: list[CollectorResult], sky: str, excess_k: float) -> dict[Standing, Interval]:
    """Bring the results to one area and flow rate, and choose each site's nearest to that flow and most precise."""
    area = Counter(result.area_basis for result in results).most_common(1)[0][0]
    usual_kg_s = median_low([result.mass_flow_kg_s for result in results if result.mass_flow_kg_s] or [0.0])
    flow = Flow(f"{usual_kg_s:.3g} kg/s", usual_kg_s, by_volume=False, per_m2=False)

    def steps_from_usual(result: CollectorResult) -> int:
        ratio = result.mass_flow_kg_s / usual_kg_s if result.mass_flow_kg_s else 1
        return int(abs(math.log(ratio)) / math.log(SPLIT_AT))

    by_site = defaultdict(list)
    for result in results:
        standing = on_bases(result, area, "inlet", flow if steps_from_usual(result) else None)
        if has_outputs(standing) and is_lit(standing, sky) and not standing.set_apart:
            by_site[result.site].append((standing, under_sky(standing, excess_k, sky).interval()))
    return dict(
        min(tests, key=lambda test: (steps_from_usual(test[0].result), test[1].u or 0))
        for _, tests in sorted(by_site.items())
    )


def _judged(efficiencies: dict[Standing, Interval], sky: str, excess_k: float) -> list[RoundRobinRecord]:
    if len(efficiencies) < FEWEST_SITES:
        return []
    records, (of_all, of_all_u) = [], consensus_of(list(efficiencies.values()))
    for standing, own in efficiencies.items():
        consensus, consensus_u = consensus_of([other for site, other in efficiencies.items() if site is not standing])
        deviation, result = own.value - consensus, standing.result
        expanded_u = math.hypot((own.high95 or own.value) - own.value, _COVERAGE * consensus_u)
        en = deviation / expanded_u if expanded_u else None
        records.append(
            RoundRobinRecord(
                collector=result.collector,
                site=str(result.site),
                campaign=str(result.campaign),
                origin=result.origin,
                flow=result.flow,
                converted_to=standing.converted_to.text if standing.converted_to else None,
                area_basis=standing.area_basis,
                efficiency=own.value,
                low95=own.low95,
                high95=own.high95,
                extrapolated=is_extrapolated(standing, excess_k, sky),
                consensus=consensus,
                consensus_u=consensus_u,
                deviation=deviation,
                en=en,
                differs=abs(en or 0) > 1,
                consensus_of_all=of_all,
                consensus_of_all_u=of_all_u,
            )
        )
    return records
