"""Which method would get more out of a campaign's data, and which of its settings do nothing."""

from ...analytics.methods.missing_inputs import missing_for_curve, missing_for_gain, missing_for_light
from ...analytics.rig import Rig
from ...schemas.methods import HEAT_LOSS, MAIN_MODELS
from ...schemas.results import FittedCurve
from ...schemas.tables.fits import FlowRateRecord, SummaryRecord
from ...schemas.tables.health import CampaignStatusRecord

_FEW_POINTS, _FEWEST_HOURS, _FEWEST_DAYS = 4, 1, 3
_SMALL_FLOW_RATIO = 1.5  # The highest flow over the lowest.


def suggest_method(
    rig: Rig,
    counts: CampaignStatusRecord,
    summary: SummaryRecord | None,
    curves: list[FittedCurve],
    rates: list[FlowRateRecord],
) -> str | None:
    """Suggest a better method in a sentence, where the campaign's method gives little."""
    config, main = rig.campaign.config, [curve for curve in curves if curve.model in MAIN_MODELS]
    stores_heat = any(note.code == "stored_heat_bias" for curve in main for note in curve.diagnostics)
    if (main and not stores_heat) or summary is None:
        return None
    if missing_for_curve(rig):
        able = (summary.days or 0) >= _FEWEST_DAYS and not (missing_for_gain(rig) or missing_for_light(rig))
        return (
            'Set method = "daily" to get a result from these days. It needs no ambient temperature.'
            if able and config.method != "daily"
            else None
        )
    if summary.efficiency is None and HEAT_LOSS not in config.method_facts.models:
        return 'These rows have no sun. Set method = "dynamic" to get a heat loss curve from them.'
    if (summary.efficiency or 0) <= 0:
        return None
    flows = [rate.mass_flow_kg_s for rate in rates if rate.points]
    if not main and config.method and len(flows) > 1 and max(flows) <= _SMALL_FLOW_RATIO * min(flows):
        return f"The points have {len(flows)} similar flow rates. Set pool_flows = true to fit them together."
    if not summary.days:
        lone = config.method_facts.timed and not config.windows
        return (
            'The rows are too far apart to be a time series. If each is a test point, set method = "points".'
            if lone
            else None
        )
    if config.method is None and counts.points >= _FEW_POINTS:
        return f'{counts.points:,} periods are steady. To fit them, set method = "steady_state".'
    can_simulate = not config.takes_reported and (summary.covered_h or 0) >= _FEWEST_HOURS
    if config.method == "dynamic" or not can_simulate or (config.windows and not stores_heat):
        return None
    advice = 'Try method = "dynamic" for these data. It does not need steady conditions.'
    return f"{advice} Remove the windows first." if config.windows else advice


def unused_settings(rig: Rig) -> list[str]:
    config, remarks = rig.campaign.config, []
    if config.tank_kg and not config.heats_tank:
        remarks.append("tank_kg is not used, because the flow rate and temperature rise give the useful gain.")
    if config.method != "dynamic" and (idle := [name for name in config.priors if name != "a5"]):
        remarks.append(f'Only method = "dynamic" uses the priors on {", ".join(idle)}.')
    return remarks
