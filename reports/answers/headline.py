"""A result's headline figure: on its own area and the inlet basis, and the same wherever it is shown."""

from dataclasses import dataclass
from typing import Literal

from ...analytics.comparison.collector_results import CollectorResult, tested_results
from ...analytics.comparison.differences import repeatable
from ...analytics.comparison.like_for_like import Standing, on_bases
from ...analytics.comparison.one_point import one_point
from ...analytics.comparison.outputs import has_outputs, is_extrapolated, tested_k, under_sky
from ...analytics.statistics.error_propagation import Interval
from ...schemas.choices import VERDICT_K
from ...schemas.results import CampaignResults
from ...schemas.tables.fits import SummaryRecord
from ..text.names import SKY_NAMES
from ..text.numbers import fixed, interval_from_u, per_cent
from .comparison_tables import why_not_ranked
from .warnings import doubts_among

Kind = Literal["under_sky", "daily", "one_point", "as_tested"]
_BEST_KIND_FIRST: tuple[Kind, ...] = ("under_sky", "daily", "one_point", "as_tested")


@dataclass(frozen=True)
class Figure:
    result: CollectorResult
    kind: Kind
    quantity: str
    interval: Interval
    conditions: str
    is_extrapolated: bool = False
    is_in_doubt: bool = False
    covers_all_flows: bool = False
    teq: float | None = None  # The only one at which it holds, in K·m²/W.


def own_standing(result: CollectorResult) -> Standing:
    return on_bases(result, result.area_basis, "inlet")


def sky_conditions(sky: str, basis: str | None, kelvin: float) -> str:
    return f"under the {SKY_NAMES[sky]}, {temperature_condition(basis, kelvin)}"


def temperature_condition(basis: str | None, kelvin: float) -> str:
    fluid = "inlet" if basis == "inlet" else "mean fluid temperature"
    return f"with the {fluid} {abs(kelvin):g} K {'below' if kelvin < 0 else 'above'} ambient"


def quoted_at_k(standings: list[Standing]) -> int:
    """Return the usual temperature above the air, or for tests that were all far hotter, the middle of their range."""
    ranges = [tested_k(standing, "blue") for standing in standings]
    low, high = min((low for low, _ in ranges), default=0), max((high for _, high in ranges), default=0)
    return round((low + high) / 20) * 10 if low > VERDICT_K + 30 else VERDICT_K


def figures_of(campaign: CampaignResults) -> list[tuple[Standing, Figure | None]]:
    """Return each of a campaign's results on its own bases, with its headline figure if it has one."""
    return with_figures(tested_results(campaign), campaign.summary)


def with_figures(
    results: list[CollectorResult], summary: SummaryRecord | None = None
) -> list[tuple[Standing, Figure | None]]:
    """Do the same for results of one campaign. If none has a figure, the first gets the efficiency as tested."""
    standings = [own_standing(result) for result in results]
    kelvin = quoted_at_k([standing for standing in standings if has_outputs(standing)])
    figures = [None if standing.unsound else _figure(standing, kelvin) for standing in standings]
    summary = summary or results[0].summary
    if summary and summary.efficiency is not None and not any(figures) and not any(s.unsound for s in standings):
        quantity = "Efficiency on the beam" if summary.on_beam else "Efficiency"
        interval = interval_from_u(summary.efficiency, summary.efficiency_u)
        figures[0] = Figure(
            results[0],
            "as_tested",
            quantity,
            interval,
            "as tested, over all its readings",
            covers_all_flows=len(results) > 1,
        )
    return list(zip(standings, figures, strict=True))


def _figure(standing: Standing, kelvin: int) -> Figure | None:
    result, is_in_doubt = standing.result, bool(doubts_among(standing.notes))
    quantity = "Efficiency on the beam" if result.on_beam else "Efficiency"
    if has_outputs(standing):
        interval, conditions = (
            under_sky(standing, kelvin).interval(),
            sky_conditions("blue", standing.temperature_basis, kelvin),
        )
        return Figure(
            result, "under_sky", quantity, interval, conditions, is_extrapolated(standing, kelvin), is_in_doubt
        )
    if standing.effectiveness:
        quantity = "Daily effectiveness" if result.daily_model == "effectiveness" else "Daily efficiency"
        interval = repeatable(standing, None).interval()
        return Figure(result, "daily", quantity, interval, "over the days tested", is_in_doubt=is_in_doubt)
    if point := one_point(standing, "inlet"):
        conditions = f"at the tested reduced temperature of {fixed(point.teq, 3)} K·m²/W only"
        return Figure(
            result, "one_point", quantity, point.efficiency.interval(), conditions, False, is_in_doubt, teq=point.teq
        )
    return None


def best_figure(figures: list[tuple[Standing, Figure | None]]) -> Figure | None:
    """Return the highest of the figures of the most informative kind."""
    known = [figure for _, figure in figures if figure]
    return min(known, key=lambda figure: (_BEST_KIND_FIRST.index(figure.kind), -figure.interval.value), default=None)


def headline(campaign: CampaignResults) -> str:
    """Word a campaign's figure at its best flow rate. ± is the 95 % interval."""
    figures = figures_of(campaign)
    if (figure := best_figure(figures)) is None:
        unsound = next((standing for standing, _ in figures if standing.unsound), None)
        return f"No figure is given, because {why_not_ranked(unsound)}" if unsound else "No result yet"
    start = f"In doubt: {figure.quantity.lower()}" if figure.is_in_doubt else figure.quantity
    if figure.kind == "as_tested" and not any(standing.curve for standing, _ in figures):
        start = f"No curve yet. {start}"
    flow = f", at {figure.result.flow}" if len(figures) > 1 and figure.kind != "as_tested" else ""
    assumed = (campaign.summary if figure.kind == "as_tested" else None) or figure.result
    return (
        f"{start} {per_cent(figure.interval)} % on its {figure.result.area_basis} area, {figure.conditions}{flow}"
        + " (extrapolated)" * figure.is_extrapolated
        + ". Typical uncertainties are assumed for instruments that are not declared"
        * bool(assumed.assumed_instruments)
    )
