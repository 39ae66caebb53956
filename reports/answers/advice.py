"""Which method would get more out of a campaign's data, and which of its settings do nothing."""

from ...analytics.methods.missing_inputs import missing_for_curve, missing_for_gain, missing_for_light
from ...analytics.rig import Rig
from ...schemas.methods import MAIN_MODELS
from ...schemas.tables.fits import CurveRecord, SummaryRecord
from ...schemas.tables.health import CampaignStatusRecord

_FEW_POINTS, _FEWEST_HOURS, _FEWEST_DAYS = 4, 1, 3


def suited_method(
    rig: Rig, counts: CampaignStatusRecord, summary: SummaryRecord | None, curves: list[CurveRecord]
) -> str | None:
    """A sentence, where the campaign's own method gives little."""
    test, main = rig.campaign.test, [it for it in curves if it.model in MAIN_MODELS]
    stores_heat = any(note.startswith("stored heat") for it in main for note in it.notes)
    if (main and not stores_heat) or summary is None or (summary.efficiency or 0) <= 0:
        return None
    if not summary.days:
        lone = test.method_facts.timed and not test.windows and not missing_for_curve(rig)
        return (
            'The rows lie too far apart to be a log. If each is a finished point, set method = "points".'
            if lone
            else None
        )
    if missing_for_curve(rig):
        able = (
            test.method != "daily"
            and summary.days >= _FEWEST_DAYS
            and not (missing_for_gain(rig) or missing_for_light(rig))
        )
        return 'method = "daily" needs no ambient temperature, and suits these days.' if able else None
    steady = test.method_facts.uses_profile and counts.points >= _FEW_POINTS and not stores_heat
    if steady and test.method is None:
        return f'{counts.points:,} periods are steady. To fit them, set method = "steady_state".'
    if (
        steady
        or test.method == "dynamic"
        or (summary.covered_h or 0) < _FEWEST_HOURS
        or (test.windows and not stores_heat)
    ):
        return None
    advice = 'method = "dynamic" suits these data: it simulates the collector, and needs nothing to be steady.'
    return f"{advice} Leave out the windows for it." if test.windows else advice


def idle_settings(rig: Rig) -> list[str]:
    test, remarks = rig.campaign.test, []
    if test.tank_kg and not test.heats_tank:
        remarks.append("tank_kg is not used: the flow and its temperature rise give the gain.")
    if test.method != "dynamic" and (idle := [name for name in test.priors if name != "a5"]):
        remarks.append(f'Only method = "dynamic" uses the priors on {", ".join(idle)}.')
    return remarks
