"""The instruments that a campaign uses but has not declared, each with a typical uncertainty."""

import tomllib
from dataclasses import replace
from functools import cache
from importlib.resources import files

from ..schemas.campaigns import Campaign
from ..schemas.channels import REPORTED
from ..schemas.instruments import Accuracy, Instrument, instrument

_SECONDARY = ("t_in_secondary", "t_out_secondary", "mass_flow_secondary", "volume_flow_secondary")


@cache
def typical_accuracies() -> dict[str, str]:
    """Return the standard uncertainty that is assumed for each channel, as data/instruments.toml words it."""
    entries = tomllib.loads((files("sunrig.data") / "instruments.toml").read_text(encoding="utf-8"))
    return {name: entry["standard"] for first, entry in entries.items() for name in (first, *entry.get("also", ()))}


def assumed_instruments(campaign: Campaign, irradiance_channels: tuple[str, ...]) -> list[Instrument]:
    """Return an instrument for each undeclared channel that results depend on.

    `irradiance_channels` are those from which the irradiance on the collector is found.
    """
    declared = {given.channel for given in campaign.instruments}
    needed = [*_irradiance_sensors(campaign, irradiance_channels, declared), *_other_sensors(campaign, declared)]
    typical = (
        instrument(channel, Accuracy(standard=typical_accuracies()[channel]))
        for channel in dict.fromkeys(needed)
        if channel not in declared
    )
    return [campaign.shared_in_study(replace(given, is_assumed=True)) for given in typical]


def _irradiance_sensors(campaign: Campaign, used: tuple[str, ...], declared: set[str]) -> list[str]:
    """The key `irradiance` scales all the irradiance on the collector, so it can stand for several sensors."""
    channels = campaign.config.channels
    has_second_pyranometer = "ghi" in channels and bool(channels & {"irradiance", "facets"})
    horizontal = ["ghi"] if has_second_pyranometer else []
    is_one_scale = not campaign.collector.concentrates or (len(used) == 1 and "irradiance" not in channels)
    if used and is_one_scale and ("irradiance" in declared or declared.isdisjoint(used)):
        return ["irradiance", *(name for name in horizontal if name not in used)]
    return [*used, *horizontal]


def _other_sensors(campaign: Campaign, declared: set[str]) -> list[str]:
    config = campaign.config
    wanted = ["t_amb", "electric_power", *_SECONDARY, *(() if campaign.collector.glazed else ("wind", "longwave"))]
    if config.heats_tank:
        return ["tank_kg", "t_tank", *(name for name in wanted if name in config.channels)]
    if config.takes_reported:
        reported = [name for name in REPORTED if name in config.channels]
        wanted += ["t_in", *(reported[:1] if declared.isdisjoint(REPORTED) else ())]
        return [name for name in wanted if name in config.channels]
    wanted += ["t_in", "delta_t"]
    if "t_in" not in config.channels or "delta_t" not in config.channels | declared:
        wanted.append("t_out")
    return ["flow"] * config.has_flow + [name for name in wanted if name in config.channels]
