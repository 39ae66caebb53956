"""A campaign's result in one line."""

from typing import NamedTuple

from ...analytics.comparison.collector_results import CollectorResult, tested_results
from ...analytics.comparison.like_for_like import Standing, on_bases
from ...analytics.comparison.outputs import has_outputs, is_extrapolated, tested_k, under_sky
from ...schemas.choices import VERDICT_K
from ...schemas.results import CampaignResults
from ...schemas.tables.fits import SummaryRecord
from ..text.numbers import with_u
from .comparison_tables import why_not_ranked
from .warnings import doubts_among


class Headline(NamedTuple):
    text: str
    u: float | None = None  # Of the figure that it quotes.


def _per_cent(value: float, u: float | None) -> str:
    return f"{with_u(100 * value, u and 100 * u, 1)} %"


def _assumed(result: CollectorResult | SummaryRecord) -> str:
    return ". The uncertainty of its undeclared instruments is assumed" if result.assumed_instruments else ""


def headline(results: CampaignResults) -> str:
    return headline_with_u(results).text


def headline_with_u(results: CampaignResults) -> Headline:
    """Word a campaign's result at its best flow rate, and on its own area. ± is one standard uncertainty."""
    standings = [on_bases(result, result.area_basis, "inlet") for result in tested_results(results)]
    sound, area = (
        [standing for standing in standings if not standing.unsound],
        f"on its {results.about.area_basis} area",
    )
    if curves := [standing for standing in sound if has_outputs(standing)]:
        kelvin = _quoted_at_k(curves[0])
        efficiency, best = max(
            ((under_sky(standing, kelvin), standing) for standing in curves), key=lambda pair: pair[0].value
        )
        figure = "In doubt: efficiency" if doubts_among(best.notes) else "Efficiency"
        on_beam = "of the beam " if best.result.on_beam else ""
        fluid = "inlet" if best.temperature_basis == "inlet" else "fluid"
        flow = f", at {best.result.flow}" if len(standings) > 1 else ""
        outside = " (extrapolated)" if is_extrapolated(best, kelvin) else ""
        where = f"under a blue sky with the {fluid} {kelvin} K above the air{flow}{outside}"
        u = efficiency.u()
        return Headline(f"{figure} {_per_cent(efficiency.value, u)} {on_beam}{area}, {where}{_assumed(best.result)}", u)
    if daily := next((standing for standing in sound if standing.effectiveness), None):
        assert daily.effectiveness is not None
        figure = "effectiveness" if daily.result.daily_model == "effectiveness" else "efficiency"
        u = daily.effectiveness.u()
        return Headline(f"Daily {figure} {_per_cent(daily.effectiveness.value, u)} {area}{_assumed(daily.result)}", u)
    if unsound := next((standing for standing in standings if standing.unsound), None):
        return Headline(f"Not quoted: {why_not_ranked(unsound)}")
    if (summary := results.summary) and summary.efficiency is not None:
        curve = "" if any(standing.curve for standing in sound) else "No curve yet. "
        u = summary.efficiency_u
        return Headline(f"{curve}Efficiency as tested {_per_cent(summary.efficiency, u)} {area}{_assumed(summary)}", u)
    return Headline("No result yet")


def _quoted_at_k(standing: Standing) -> int:
    """Return the usual temperature, or for a test that was all far hotter, the middle of its range."""
    low, high = tested_k(standing, "blue")
    return round((low + high) / 20) * 10 if low > VERDICT_K + 30 else VERDICT_K
