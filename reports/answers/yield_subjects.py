"""The shapes and fitted collectors that a user chose for a yield, each mounted at the weather's site."""

from dataclasses import dataclass, field
from pathlib import Path

from ...analytics.comparison.collector_results import CollectorResult, collector_results
from ...analytics.comparison.like_for_like import Standing, on_bases, parse_flow
from ...analytics.comparison.yields import Subject
from ...analytics.physics.modifiers import B0_HOLDS_TO_DEG
from ...analytics.physics.shapes import Shape, curved, plane, sized
from ...analytics.rig import aperture_of, declared_areas, facing_equator
from ...readers.settings import read_lab
from ...schemas.campaigns import Campaign
from ...schemas.choices import YieldChoices
from ...schemas.collectors import CONCENTRATORS, Collector, Site
from ...sql import records, warehouse
from ...sql.results import load_results
from ...utils.errors import SunrigError, suggest
from ..wording.messages import message
from .comparison_tables import assumed_notes, why_not_ranked

_SIZES = {
    "sphere": ["diameter_m"],
    "hemisphere": ["diameter_m"],
    "cone": ["diameter_m", "height_m"],
    "cylinder": ["diameter_m", "length_m"],
    "flat_plate": ["gross_area_m2"],
}
# The notes on a curve that bear on its yield.
YIELD_CAVEAT_CODES = (
    *("modifier_table_ends", "transversal_table_ends", "longitudinal_table_ends"),
    *("longitudinal_modifier_assumed", "a1_includes_a2"),
)
# With one of these notes, a curve that has no incidence modifier need not overstate the heat.
UNCERTAIN_BIAS_CODES = (
    *("oblique_points", "oblique_points_on_tubes", "curve_includes_tube_modifier"),
    *("incidence_angle_unknown", "slope_interval_includes_zero"),
)


@dataclass
class _Chosen:
    collectors: dict[str, Collector]
    results: list[CollectorResult] = field(default_factory=list)
    tests: dict[str, Campaign] = field(default_factory=dict)


def chosen_subjects(
    root: Path | None, choices: YieldChoices, site: Site, tilt_deg: float
) -> tuple[list[Subject], list[str]]:
    """Return the subjects, and notes on what was left out or assumed."""
    chosen = _of_lab(root, choices.names) if root and (choices.names or not choices.shapes) else _Chosen({})
    collectors = {text: _parse_shape(text) for text in choices.shapes} | chosen.collectors
    if not collectors:
        raise SunrigError("There is no collector to calculate a yield for. Name a shape, as in --shape sphere:1.05")
    subjects = []
    notes = [
        f"No useful heat is given for {result.label}: {message(result.no_curve)}."
        for result in chosen.results
        if result.one_point and result.no_curve
    ]
    for name, collector in collectors.items():
        tests = [campaign for campaign in chosen.tests.values() if campaign.config.collector == name]
        if (
            collector.geometry == "other"
            and collector.flat
            and not (tests and all(campaign.tracking for campaign in tests))
        ):
            notes.append(
                f'{name} is left out, because the irradiance on the geometry "other" is not known. Set its geometry '
                "in lab.toml."
            )
            continue
        standings = {}  # A campaign stands here with its highest usable flow rate, which comes last.
        for result in (
            result
            for result in chosen.results
            if result.collector == name and not result.no_curve and result.area_basis
        ):
            if choices.labels is not None and result.label not in choices.labels:
                continue
            if standing := _fitted(result, choices, notes):
                standings[result.campaign] = standing
        tracked = next(
            (campaign for campaign in reversed(tests) if campaign.tracking), None
        )  # A rating turns as its collector's test.
        mounted = [
            _mounted(
                name,
                collector,
                standing,
                _shape(collector, standing.area_m2, site, tilt_deg, chosen.tests.get(campaign or "", tracked)),
            )
            for campaign, standing in standings.items()
        ]
        notes += [
            note
            for subject in mounted
            if subject and subject.standing
            for note in _caveats(subject.standing, collector)
        ]
        if not any(mounted):
            mounted = [
                _mounted(name, collector, None, _shape(collector, None, site, tilt_deg, tests[-1] if tests else None))
            ]
        notes += [note for subject in mounted if subject and (note := _tracking_note(subject))]
        if not any(mounted):
            notes.append(f"{name} is left out: lab.toml does not give its size.")
        subjects += filter(None, mounted)
    return subjects, notes + assumed_notes(subject.standing for subject in subjects if subject.standing)


def _fitted(result: CollectorResult, choices: YieldChoices, notes: list[str]) -> Standing | None:
    if result.effectiveness and result.daily_model != "effectiveness":
        notes.append(
            f"No useful heat is given for {result.label}: a daily efficiency is valid only at the temperatures of its "
            "test."
        )
        return None
    if result.effectiveness and result.flat:
        notes.append(
            f"No useful heat is given for {result.label}: a flat plate's effectiveness is valid only for its own tilt "
            "and season."
        )
        return None
    flow = parse_flow(choices.at_flow) if choices.at_flow else None
    standing = on_bases(result, result.area_basis, "inlet")
    if not standing.unsound:  # What is unsound in a comparison stays so, though a yield may use another of its curves.
        result = result.for_simulation()
        standing = on_bases(result, result.area_basis, choices.basis, flow)
    if standing.unsound:
        notes.append(f"No useful heat is given for {result.label}: {why_not_ranked(standing)}.")
        return None
    if standing.set_apart:
        notes.append(f"{result.label} is not converted to the common basis: {why_not_ranked(standing)}.")
        return on_bases(result, result.area_basis, standing.temperature_basis or "inlet")
    return standing


def _caveats(standing: Standing, collector: Collector) -> list[str]:
    result, notes = standing.result, []
    if result.effectiveness:
        notes.append(
            'Heat "as tested" is the effectiveness times the horizontal irradiation. It is only a rough estimate for '
            "another site or season."
        )
    if result.modifier and result.modifier.values.get("b0", 0) < 0:
        notes.append(
            f"The negative b0 of {result.label} is used up to {B0_HOLDS_TO_DEG}°, and then the modifier falls to zero "
            "at 90°."
        )
    notes += [f"{result.label}: {message(note)}." for note in result.notes if note.code in YIELD_CAVEAT_CODES]
    if result.net_of_tank:
        notes.append(f"The useful heat of {result.label} is reduced by the heat losses of its test tank.")
    if collector.geometry == "cylinder" and collector.axis is None and result.exposure is None:
        notes.append(
            f"{result.label} has no axis or tilt, so its axis is assumed to run up the slope of the reference plate."
        )
    if (basis := inner_basis(collector)) != "absorber":
        notes.append(f"For {result.collector}, the {basis} area is used in place of the absorber area.")
    elif collector.concentrates:
        notes.append(
            f"{result.collector} has no aperture_area_m2, so its values per m² cannot be compared with those of other "
            "collectors."
        )
    return notes


def _tracking_note(subject: Subject) -> str | None:
    """Say how a collector follows the sun, and whether it lacks an incidence modifier."""
    aperture, said = subject.shape.aperture, []
    if aperture and aperture.tracking:
        how = "on two axes" if aperture.tracking == "two_axis" else f"on its {aperture.tracking.replace('_', '-')} axis"
        beam = ", and uses only beam irradiance" if subject.geometry in CONCENTRATORS else ""
        said.append(f"tracks the sun {how}, without shading{beam}")
    fitted = subject.standing and subject.standing.curve
    if (
        aperture
        and aperture.tracking != "two_axis"
        and subject.standing
        and fitted
        and subject.standing.result.modifier is None
    ):
        includes_some = any(note.code in UNCERTAIN_BIAS_CODES for note in subject.standing.result.notes)
        either = subject.geometry == "evacuated_tube" or includes_some
        effect = "may be too high or too low" if either else "is too high"
        said.append(f"has no incidence angle modifier, so its useful heat {effect}")
    return f"{subject.label} {'. It '.join(said)}." if said else None


def inner_basis(collector: Collector) -> str | None:
    """Return the declared area that is nearest to the absorber's. A concentrator's light is that of its aperture."""
    bases = list(declared_areas(collector))
    outer = [basis for basis in bases if basis != "absorber"] if collector.concentrates else []
    return next(reversed(outer or bases), None)


def _mounted(name: str, collector: Collector, standing: Standing | None, shape: Shape | None) -> Subject | None:
    if shape is None:
        return None
    areas = list(declared_areas(collector).values())
    ground_m2 = shape.footprint_m2 * (areas[0] / shape.surface_m2 if collector.flat else 1)
    label = name
    if standing:
        label = (
            f"{standing.result.label} → {standing.converted_to.text}"
            if standing.converted_to
            else standing.result.label
        )
    basis = inner_basis(collector)
    return Subject(
        label, collector.geometry, shape, declared_areas(collector)[basis or ""], ground_m2, standing, name, basis
    )


def _of_lab(root: Path, names: list[str]) -> _Chosen:
    known, results, tests = read_lab(root).collectors, [], {}
    if (root / warehouse.FILE).exists():
        with warehouse.reading(root) as db:
            tests = {campaign.name: campaign for campaign in records.campaigns(db)}
            results, names = collector_results(load_results(db)), records.expand_names(db, names)
    results = [result for result in results if result.origin != "published" and result.collector in known]
    campaigns = [result.campaign for result in results if result.campaign]
    for name in names:
        if name not in known and name not in campaigns:
            raise SunrigError(f'No collector or campaign is called "{name}". {suggest(name, [*known, *campaigns])}')
    # A collector that only has a rating comes in when it is named.
    default_names = {result.collector for result in results if result.campaign} | {
        name for name, collector in known.items() if not collector.rating
    }
    wanted = set(names) or default_names
    results = [result for result in results if result.campaign in wanted or result.collector in wanted]
    wanted |= {result.collector for result in results}
    return _Chosen({name: collector for name, collector in known.items() if name in wanted}, results, tests)


def _parse_shape(text: str) -> Collector:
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
    collector: Collector, area_m2: float | None, site: Site, tilt: float, campaign: Campaign | None
) -> Shape | None:
    if collector.flat:
        area_m2 = area_m2 or next(iter(declared_areas(collector).values()), None)
        tracking = campaign.tracking if campaign else None
        if collector.concentrates and not tracking and not (campaign and campaign.config.tilt_deg is not None):
            tracking = "two_axis" if collector.geometry == "dish" else "north_south"
        azimuth = facing_equator(site)
        if tracking:  # Its axis lies as it was tested.
            tilt, azimuth = (campaign.config.tilt_deg or 0, _as_mounted(campaign, site)) if campaign else (0, azimuth)
        return plane(area_m2, aperture_of(collector, tilt, azimuth, tracking)) if area_m2 else None
    collector = sized(collector)
    if campaign and campaign.config.tilt_deg is not None:  # A curved collector stays as it was mounted.
        return curved(collector, campaign.config.tilt_deg, _as_mounted(campaign, site), site.latitude)
    return curved(collector, tilt if collector.geometry == "cylinder" else None, facing_equator(site), site.latitude)


def _as_mounted(campaign: Campaign, site: Site) -> float:
    """Return its azimuth, mirrored for a site in the other hemisphere."""
    azimuth = facing_equator(campaign.site) if campaign.config.azimuth_deg is None else campaign.config.azimuth_deg
    return azimuth if facing_equator(campaign.site) == facing_equator(site) else (180 - azimuth) % 360
