"""What a campaign's settings lack, in words that an engineer can act on."""

from ..rig import Rig


def missing_for_gain(rig: Rig) -> str | None:
    """What keeps a gain for each m² from being known."""
    test = rig.campaign.test
    if test.takes_reported and not rig.has("t_in") and not test.has_rise:
        return "the inlet temperature is not known, so there is no Teq: add the channel t_in"
    from_flow = not (test.heats_tank or test.takes_reported)
    if not test.has_flow and from_flow:
        tank = "; or give tank_kg, to take the heat from the tank's rise" if rig.has("t_tank") else ""
        return f"no flow is given: add mass_flow, volume_flow or air_speed, as a column or a constant{tank}"
    if not test.has_rise and from_flow:
        return "the temperature rise is not known: add t_in with t_out or delta_t"
    if rig.area_m2 is None:
        return f"no area is given: add one to [collectors.{test.collector}] in lab.toml"
    return None


def missing_for_light(rig: Rig) -> str | None:
    if rig.concentrates:
        return _missing_for_beam(rig)
    if rig.incident is None:
        dark = 'irradiance = { value = 0, unit = "W/m2" }'
        return f"no irradiance is measured: add irradiance, ghi or facets; or, for a test with no sun, {dark}"
    if rig.incident == "modelled" and rig.campaign.site.latitude is None:
        site = rig.campaign.test.site
        return f"light cannot be modelled without the site's latitude and longitude: add them to [sites.{site}]"
    if rig.incident == "modelled" and rig.shape is None:
        lacking = "tilt_deg in the campaign" if rig.campaign.collector.flat else "its dimensions, and a cylinder's axis"
        return f"light cannot be modelled without the collector's shape: give {lacking}"
    return None


def missing_for_curve(rig: Rig) -> str | None:
    """An efficiency curve also takes the light on the collector, and the ambient temperature."""
    if reason := missing_for_gain(rig) or missing_for_light(rig):
        return reason
    if not rig.has("t_amb"):
        return "no ambient temperature is measured, so there is no Teq and no curve: add the channel t_amb"
    return None


def _missing_for_beam(rig: Rig) -> str | None:
    campaign, channels = rig.campaign, rig.beam_channels
    if not channels:
        return (
            "a concentrator's efficiency is on the beam, which is not measured: add dni, or ghi with dhi. If the "
            "irradiance column is the beam on the aperture, name it irradiance_beam"
        )
    knows_angle = rig.has("incidence_angle") or campaign.tracking == "two_axis"
    if channels[0].startswith("irradiance") or (knows_angle and channels == ("dni",)):
        return None
    if not knows_angle and rig.aperture is None:
        return "the sun's angle on the aperture is not known: set tracking, or add the channel incidence_angle"
    if campaign.site.latitude is None:
        return f"the beam takes the sun's position: add latitude and longitude to [sites.{campaign.test.site}]"
    return None


def missing_for_simulation(rig: Rig) -> str | None:
    if rig.campaign.test.takes_reported:
        return 'a reported figure cannot be simulated: add the flow and both temperatures, or set method = "points"'
    return missing_for_curve(rig)
