"""A campaign's result in one line."""

from ...analytics.comparison.collector_results import tested_results
from ...analytics.comparison.like_for_like import Standing, on_bases
from ...analytics.comparison.outputs import has_outputs, is_extrapolated, tested_k, under_sky
from ...schemas.choices import VERDICT_K
from ...schemas.results import CampaignResults
from ..text.numbers import with_u
from .comparison_tables import why_not_ranked
from .warnings import doubts_among


def _per_cent(value: float, u: float | None) -> str:
    return f"{with_u(100 * value, u and 100 * u, 1)} %"


def headline(results: CampaignResults) -> str:
    """At its best flow rate, and on its own area. ± is one standard uncertainty."""
    standings = [on_bases(it, it.area_basis, "inlet") for it in tested_results(results)]
    sound, area = [it for it in standings if not it.unsound], f"on its {results.about.area_basis} area"
    if curves := [it for it in sound if has_outputs(it)]:
        kelvin = _quoted_at_k(curves[0])
        found, best = max(((under_sky(it, kelvin), it) for it in curves), key=lambda pair: pair[0].value)
        figure = "In doubt: efficiency" if doubts_among(best.notes) else "Efficiency"
        light = "of the beam " if best.result.on_beam else ""
        fluid = "inlet" if best.temperature_basis == "inlet" else "fluid"
        flow = f", at {best.result.flow}" if len(standings) > 1 else ""
        outside = " (extrapolated)" if is_extrapolated(best, kelvin) else ""
        where = f"under a blue sky with the {fluid} {kelvin} K above the air{flow}{outside}"
        return f"{figure} {_per_cent(found.value, found.u())} {light}{area}, {where}"
    if daily := next((it for it in sound if it.effectiveness), None):
        assert daily.effectiveness is not None
        figure = "effectiveness" if daily.result.daily_model == "effectiveness" else "efficiency"
        return f"Daily {figure} {_per_cent(daily.effectiveness.value, daily.effectiveness.u())} {area}"
    if unsound := next((it for it in standings if it.unsound), None):
        return f"Not quoted: {why_not_ranked(unsound)}"
    if (summary := results.summary) and summary.efficiency is not None:
        curve = "" if any(it.curve for it in sound) else "No curve yet. "
        return f"{curve}Efficiency as tested {_per_cent(summary.efficiency, summary.efficiency_u)} {area}"
    return "No result yet"


def _quoted_at_k(it: Standing) -> int:
    """The usual temperature, or for a test that was all far hotter, the middle of its range."""
    low, high = tested_k(it, "blue")
    return round((low + high) / 20) * 10 if low > VERDICT_K + 30 else VERDICT_K
