"""Gather the weather and the collectors for a yield."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from pydantic import ValidationError

from ..analytics.entries import Entry, all_entries
from ..analytics.like_for_like import bring, parse_flow
from ..analytics.rig import declared_areas, facing_equator
from ..analytics.shapes import Shape, curved, flat_plate
from ..analytics.timeline import local_time
from ..analytics.yields import Subject, Weather, clear_year, weather_from, yield_rows
from ..schemas.campaigns import CampaignFile
from ..schemas.collectors import Collector, Site
from ..schemas.errors import SunrigError, suggest
from ..schemas.load import read_lab
from ..sql import facts, store, warehouse

_SIZES = {"sphere": ["diameter_m"], "hemisphere": ["diameter_m"], "cone": ["diameter_m", "height_m"]}
_SIZES |= {"cylinder": ["diameter_m", "length_m"], "flat_plate": ["gross_area_m2"]}


@dataclass(frozen=True)
class YieldChoices:
    names: list[str] = field(default_factory=list)  # Collectors or campaigns; none means all.
    shapes: list[str] = field(default_factory=list)
    weather: Path | None = None
    record: str | None = None
    site: str | None = None
    latitude: float | None = None
    transparency: float = 0.75
    ambient_c: float = 15
    tilt_deg: float | None = None
    albedo: float | None = None
    sky_model: str = "isotropic"
    temperatures_c: list[float] = field(default_factory=lambda: [30.0, 50.0])
    at_flow: str | None = None
    by: str = "year"


def yields(root: Path | None, choices: YieldChoices) -> tuple[list[dict[str, Any]], list[str]]:
    """The rows, and the assumptions that must be stated with them. Bare shapes need no lab."""
    weather = _weather(root, choices)
    tilt = round(abs(weather.site.latitude or 0)) if choices.tilt_deg is None else choices.tilt_deg
    subjects, notes = _subjects(root, choices, weather.site, tilt)
    plate = flat_plate(1, tilt, facing_equator(weather.site))
    # The cloudless year is beam only, as in its source.
    albedo = (0.2 if choices.weather or choices.record else 0) if choices.albedo is None else choices.albedo
    stated = {"plate_tilt_deg": tilt, "weather": weather.name}
    rows = [
        row | stated
        for subject in subjects
        for row in yield_rows(subject, plate, weather, choices.temperatures_c, choices.by, albedo, choices.sky_model)
    ]
    head = (
        f"Weather: {weather.name}; {weather.hours.sum():,.0f} hours. Sky {choices.sky_model}, albedo {albedo:g}. "
        f"The reference plate, and any flat collector, is tilted {tilt:g}° towards the equator."
    )
    if not (choices.weather or choices.record):
        notes.append(
            "This year has no diffuse or reflected light, which favours flat plates. For real weather, give --weather."
        )
    if np.isfinite(weather.t_amb_c).mean() <= 0.99:
        notes.append("The weather lacks ambient temperatures, so there is no useful heat at set temperatures.")
    return rows, [head, *dict.fromkeys(notes)]


def _weather(root: Path | None, choices: YieldChoices) -> Weather:
    if choices.weather and choices.record:
        raise SunrigError("Give one weather: --weather FILE or --record CAMPAIGN.")
    if choices.weather:
        from ..readers.reference.weather import read_weather

        return weather_from(choices.weather.name, *read_weather(choices.weather))
    if choices.record:
        if root is None:
            raise SunrigError("--record needs a lab. Name it with --lab DIR.")
        return _record(root, choices.record)
    if choices.latitude is not None:
        return clear_year(Site(latitude=choices.latitude, longitude=0), choices.transparency, choices.ambient_c)
    sites = {name: site for name, site in (read_lab(root).sites if root else {}).items() if site.latitude is not None}
    if choices.site is not None and choices.site not in sites:
        raise SunrigError(f'No site "{choices.site}" has a latitude. {suggest(choices.site, sites)}')
    if not sites:
        raise SunrigError("No site has a latitude. Give --latitude, or a weather file with --weather.")
    name = choices.site or next(iter(sites))
    year = clear_year(sites[name], choices.transparency, choices.ambient_c)
    return replace(year, name=f"{name}, {year.name}")


def _record(root: Path, name: str) -> Weather:
    with warehouse.reading(root) as db:
        (campaign,) = facts.stored_campaigns(db, [name])
        parts = [part for part in ("ghi", "dni", "dhi") if part in campaign.test.channels]
        columns = ["time", "duration_s", "t_amb_c", "excluded", *(f"{part}_w_m2 as {part}" for part in parts)]
        rows = facts.frame_of(db, "performance", name, columns, "time").filter(pl.col("excluded").is_null())
        shift_s = facts.usual_shift_s(db, name, campaign.test.leading)
    if (
        campaign.site.latitude is None
        or not ("ghi" in parts or len(parts) == 2)
        or rows.drop_nulls(["duration_s", *parts]).is_empty()
    ):
        raise SunrigError(
            f"{name} cannot serve as weather. That takes timed readings of ghi, and the site's latitude and longitude."
        )
    middle = pl.col("time") + pl.duration(milliseconds=round(shift_s * 1000))
    rows = rows.with_columns(middle=middle, local=local_time(middle, campaign.zone), hours=pl.col("duration_s") / 3600)
    return weather_from(f"the {campaign.origin} record of {name}, gaps not filled", campaign.site, rows)


def _described(text: str) -> Collector:
    geometry, sizes, axis = [*text.replace("-", "_").split(":"), "", ""][:3]
    keys = _SIZES.get(geometry, [])
    try:
        given = dict(zip(keys, map(float, sizes.split("x")) if sizes else [1.0] * len(keys), strict=True))
        if keys:
            return Collector.model_validate({"geometry": geometry, "axis": axis or "polar", **given})
    except (ValueError, ValidationError):
        pass
    raise SunrigError(
        f'"{text}" is not a shape. With sizes in metres, write sphere:D, hemisphere:D, cone:DxH, '
        "cylinder:DxL:polar (or vertical, horizontal), or flat_plate:AREA."
    )


def _shape(
    collector: Collector, area_m2: float | None, site: Site, tilt: float, test: CampaignFile | None
) -> Shape | None:
    if collector.flat:
        area_m2 = area_m2 or next(iter(declared_areas(collector).values()), None)
        return flat_plate(area_m2, tilt, facing_equator(site)) if area_m2 else None
    if test and test.tilt_deg is not None:  # A curved collector stays as it was mounted.
        azimuth = facing_equator(site) if test.azimuth_deg is None else test.azimuth_deg
        return curved(collector, test.tilt_deg, azimuth, site.latitude)
    return curved(collector, tilt if collector.geometry == "cylinder" else None, facing_equator(site), site.latitude)


def _subjects(root: Path | None, choices: YieldChoices, site: Site, tilt: float) -> tuple[list[Subject], list[str]]:
    collectors, entries, tested = {text: _described(text) for text in choices.shapes}, [], {}
    if root and (choices.names or not choices.shapes):
        known = read_lab(root).collectors
        if (root / warehouse.FILE).exists():
            with warehouse.reading(root) as db:
                tested = {it.name: it.test for it in facts.stored_campaigns(db)}
                entries = [
                    it
                    for it in all_entries(store.load_results(db))
                    if it.origin != "published" and it.collector in known
                ]
        for name in choices.names:
            if name not in known and not any(it.campaign == name for it in entries):
                raise SunrigError(
                    f'No collector or campaign is called "{name}". '
                    f"{suggest(name, [*known, *(it.campaign for it in entries if it.campaign)])}"
                )
        in_lab = {it.collector for it in entries if it.campaign} | {name for name, it in known.items() if not it.rating}
        entries = [it for it in entries if {it.campaign, it.collector} & set(choices.names or in_lab)]
        collectors |= {
            name: it
            for name, it in known.items()
            if name in (choices.names or in_lab) or any(e.collector == name for e in entries)
        }
    if not collectors:
        raise SunrigError("There is nothing to compute a yield for. Name a shape, as in --shape sphere:1.05")
    subjects, notes = [], []
    for name, collector in collectors.items():
        # A campaign stands here with its highest flow rate.
        fitted = {it.campaign: it for it in entries if it.collector == name and not it.no_curve}.values()
        mounted = [(it, _shape(collector, it.area_m2, site, tilt, tested.get(it.campaign or ""))) for it in fitted]
        found = [
            _fitted(it.for_simulation(), collector, shape, choices.at_flow, notes) for it, shape in mounted if shape
        ]
        last = next((it for it in reversed(tested.values()) if it.collector == name), None)
        if not any(found) and (shape := _shape(collector, None, site, tilt, last)):
            found = [Subject(name, collector.geometry, shape)]
        subjects += filter(None, found)
        notes += [f"{name} is left out: lab.toml does not give its size."] * (not any(found))
    return subjects, notes


def _fitted(entry: Entry, collector: Collector, shape: Shape, at_flow: str | None, notes: list[str]) -> Subject | None:
    if entry.area_basis is None:
        return None
    if entry.effectiveness and collector.flat:
        notes.append(
            f"{entry.label} has no useful heat: a plate's effectiveness holds only for its own tilt and season."
        )
        return None
    if entry.effectiveness:
        notes.append(
            'Heat "as tested" is effectiveness times horizontal irradiation: rough outside the test\'s site and season.'
        )
    if entry.curves and not collector.flat and entry.power_follows_area:
        notes.append(
            f"{entry.label} has no useful heat: its curve rests on one plane's irradiance, not on all the light "
            "that it takes."
        )
        return None
    standing = bring(entry, entry.area_basis, "inlet", parse_flow(at_flow) if at_flow else None)
    if standing.set_apart:
        standing = bring(entry, entry.area_basis, standing.temperature_basis or "inlet")
    if collector.flat and entry.curves and (entry.b0 is None or entry.b0 < -0.05):
        notes.append(f"{entry.label} has no incidence modifier, so its heat is somewhat overstated.")
    converted = any(note.startswith("converted to") for note in standing.notes)
    return Subject(f"{entry.label} → {at_flow}" if converted else entry.label, collector.geometry, shape, standing)
