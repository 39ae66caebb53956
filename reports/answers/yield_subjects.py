"""The shapes and fitted collectors that a user chose for a yield, each mounted at the weather's site."""

from dataclasses import dataclass, field
from pathlib import Path

from ...analytics.comparison.collector_results import CollectorResult, collector_results
from ...analytics.comparison.like_for_like import on_bases, parse_flow
from ...analytics.comparison.yields import Subject
from ...analytics.physics.shapes import Shape, curved, flat_plate
from ...analytics.rig import declared_areas, facing_equator
from ...schemas.campaigns import CampaignFile
from ...schemas.choices import YieldChoices
from ...schemas.collectors import Collector, Site
from ...schemas.errors import SunrigError, suggest
from ...schemas.load import read_lab
from ...sql import records, warehouse

_SIZES = {
    "sphere": ["diameter_m"],
    "hemisphere": ["diameter_m"],
    "cone": ["diameter_m", "height_m"],
    "cylinder": ["diameter_m", "length_m"],
    "flat_plate": ["gross_area_m2"],
}


@dataclass
class _Chosen:
    collectors: dict[str, Collector]
    results: list[CollectorResult] = field(default_factory=list)
    tests: dict[str, CampaignFile] = field(default_factory=dict)


def chosen_subjects(
    root: Path | None, choices: YieldChoices, site: Site, tilt_deg: float
) -> tuple[list[Subject], list[str]]:
    """The subjects, and notes on what was left out or assumed."""
    chosen = _of_lab(root, choices.names) if root and (choices.names or not choices.shapes) else _Chosen({})
    collectors = {text: _described(text) for text in choices.shapes} | chosen.collectors
    if not collectors:
        raise SunrigError("There is nothing to compute a yield for. Name a shape, as in --shape sphere:1.05")
    subjects, notes = [], []
    for name, collector in collectors.items():
        found = []
        # A campaign stands here with its highest flow rate, which comes last.
        for result in {it.campaign: it for it in chosen.results if it.collector == name and not it.no_curve}.values():
            shape = _shape(collector, result.area_m2, site, tilt_deg, chosen.tests.get(result.campaign or ""))
            if shape and (subject := _fitted(result.for_simulation(), collector, shape, choices.at_flow, notes)):
                found.append(subject)
        if not found:
            last = next((it for it in reversed(chosen.tests.values()) if it.collector == name), None)
            if shape := _shape(collector, None, site, tilt_deg, last):
                found.append(Subject(name, collector.geometry, shape))
            else:
                notes.append(f"{name} is left out: lab.toml does not give its size.")
        subjects += found
    return subjects, notes


def _of_lab(root: Path, names: list[str]) -> _Chosen:
    known, results, tests = read_lab(root).collectors, [], {}
    if (root / warehouse.FILE).exists():
        with warehouse.reading(root) as db:
            tests = {it.name: it.test for it in records.campaigns(db)}
            results = collector_results(records.results(db))
    results = [it for it in results if it.origin != "published" and it.collector in known]
    campaigns = [it.campaign for it in results if it.campaign]
    for name in names:
        if name not in known and name not in campaigns:
            raise SunrigError(f'No collector or campaign is called "{name}". {suggest(name, [*known, *campaigns])}')
    # A collector that only has a rating comes in when it is named.
    own = {it.collector for it in results if it.campaign} | {name for name, it in known.items() if not it.rating}
    wanted = set(names) or own
    results = [it for it in results if it.campaign in wanted or it.collector in wanted]
    wanted |= {it.collector for it in results}
    return _Chosen({name: it for name, it in known.items() if name in wanted}, results, tests)


def _fitted(
    result: CollectorResult, collector: Collector, shape: Shape, at_flow: str | None, notes: list[str]
) -> Subject | None:
    if result.area_basis is None:
        return None
    if result.effectiveness and collector.flat:
        notes.append(
            f"{result.label} has no useful heat: a plate's effectiveness holds only for its own tilt and season."
        )
        return None
    if result.effectiveness:
        notes.append(
            'Heat "as tested" is effectiveness times horizontal irradiation: rough outside the test\'s site and season.'
        )
    if result.curves and not collector.flat and result.power_follows_area:
        notes.append(
            f"{result.label} has no useful heat: its curve rests on one plane's irradiance, not on all the light "
            "that it takes."
        )
        return None
    standing = on_bases(result, result.area_basis, "inlet", parse_flow(at_flow) if at_flow else None)
    if standing.set_apart:
        standing = on_bases(result, result.area_basis, standing.temperature_basis or "inlet")
    if collector.flat and result.curves and (result.b0 is None or result.b0 < -0.05):
        notes.append(f"{result.label} has no incidence modifier, so its heat is somewhat overstated.")
    label = f"{result.label} → {at_flow}" if standing.converted_to else result.label
    return Subject(label, collector.geometry, shape, standing)


def _described(text: str) -> Collector:
    geometry, sizes, axis = [*text.replace("-", "_").split(":"), "", ""][:3]
    keys = _SIZES.get(geometry, [])
    try:
        given = dict(zip(keys, map(float, sizes.split("x")) if sizes else [1.0] * len(keys), strict=True))
        if keys:
            return Collector.model_validate({"geometry": geometry, "axis": axis or "polar", **given})
    except ValueError:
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
