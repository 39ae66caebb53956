"""What a campaign's settings lack for a gain, an irradiance or a curve."""

from ...schemas.diagnostics import Diagnostic, warning
from ..rig import Rig


def missing_for_gain(rig: Rig) -> Diagnostic | None:
    """Return what keeps a gain for each m² from being known."""
    config = rig.campaign.config
    if config.takes_reported and not rig.has("t_in") and not config.has_rise:
        return warning("needs_inlet_temperature")
    from_flow = not (config.heats_tank or config.takes_reported)
    if not config.has_flow and from_flow:
        return warning("needs_flow_or_tank_mass") if rig.has("t_tank") else warning("needs_flow")
    if not config.has_rise and from_flow:
        return warning("needs_temperature_rise")
    if rig.area_m2 is None:
        return warning("needs_area", collector=config.collector)
    return None


def missing_for_light(rig: Rig) -> Diagnostic | None:
    if rig.concentrates:
        return _missing_for_beam(rig)
    if rig.incident is None:
        return warning("needs_irradiance")
    if rig.incident == "modelled" and rig.campaign.site.latitude is None:
        return warning("needs_site_position", site=rig.campaign.config.site)
    if rig.incident == "modelled" and rig.shape is None:
        return warning("needs_tilt") if rig.campaign.collector.flat else warning("needs_dimensions")
    return None


def missing_for_curve(rig: Rig) -> Diagnostic | None:
    """Return what keeps an efficiency curve from being fitted: the gain, the irradiance or the ambient."""
    if reason := missing_for_gain(rig) or missing_for_light(rig):
        return reason
    if not rig.has("t_amb"):
        return warning("needs_ambient_temperature")
    return None


def _missing_for_beam(rig: Rig) -> Diagnostic | None:
    campaign, channels = rig.campaign, rig.beam_channels
    if not channels:
        return warning("needs_beam_irradiance")
    knows_angle = rig.has("incidence_angle") or campaign.tracking == "two_axis"
    if channels[0].startswith("irradiance") or (knows_angle and channels == ("dni",)):
        return None
    if not knows_angle and rig.aperture is None:
        return warning("needs_incidence_angle")
    if campaign.site.latitude is None:
        return warning("needs_site_position_for_beam", site=campaign.config.site)
    return None


def missing_for_simulation(rig: Rig) -> Diagnostic | None:
    if rig.campaign.config.takes_reported:
        return warning("reported_figures_not_simulated")
    return missing_for_curve(rig)
