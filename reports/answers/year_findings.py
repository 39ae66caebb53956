"""Which collector gives the most heat in a year, for each m² of absorber and of ground."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

from ...analytics.comparison.like_for_like import Standing
from ...analytics.comparison.side_by_side import Comparison
from ...analytics.comparison.yields import Running, Subject
from ...analytics.statistics.error_propagation import Estimate
from ...readers.settings import read_lab
from ...schemas.choices import YieldChoices
from .contest import Finding, Question, changes, judged, named, other_shapes, rivals
from .findings import entrants
from .yields import Scene, chosen_scene

VERDICT_C = 50
_OTHERS_C = (20, 30, 40, 50, 60, 70, 80)


def scene_of(root: Path, comparison: Comparison, names: list[str], weather: Path | None = None) -> Scene:
    """At the site with the most campaigns, among those with a weather if any has one."""
    sites = read_lab(root).sites
    tested = [name for name in {it.campaign: it.site for it in comparison.results}.values() if name in sites]
    able = [name for name in tested if sites[name or ""].weather]
    able = able or [name for name in tested if sites[name or ""].latitude is not None]
    asked = YieldChoices(
        names=names,
        labels=[it.label for it in comparison.results] if comparison.choices.flow else None,
        weather=weather,
        site=max(able, key=able.count, default=None),
        basis=comparison.choices.basis,
        at_flow=comparison.choices.at_flow,
    )
    return chosen_scene(root, asked)


def on_a_year(scene: Scene, comparison: Comparison) -> list[Finding]:
    ranked, basis = {it.result.campaign for it in entrants(comparison)}, comparison.choices.basis
    # A concentrator is set apart from others under one sky, but not over a year.
    ranked |= {it.campaign for it in comparison.results if it.on_beam and it.campaign and it.curves}
    subjects = {
        it.standing: it
        for it in scene.subjects
        if it.standing and it.standing.result.campaign in ranked and it.standing.temperature_basis == basis
    }
    no_aperture = {
        it.result.campaign for it in subjects if it.result.on_beam and subjects[it].inner_basis == "absorber"
    }
    subjects = {it: subject for it, subject in subjects.items() if it.result.campaign not in no_aperture}
    if not subjects or not scene.setting.weather.has_ambient:
        return []
    running = {it: Running(it, subject.shape, scene.setting) for it, subject in subjects.items()}
    total = cache(lambda it, celsius: running[it].total_kwh(running[it].model.values, celsius))

    @cache
    def estimate(it: Standing, celsius: float) -> Estimate:
        return running[it].model.single(lambda model: running[it].total_kwh(model, celsius))

    def paragraph(area: str, area_m2: Callable[[Subject], float], opening: str) -> list[Finding]:
        m2 = {it: area_m2(subject) for it, subject in subjects.items() if area_m2(subject) > 0}
        if not m2:
            return []
        question = Question(
            entrants=list(m2),
            value=lambda it, celsius: total(it, celsius) / m2[it],
            estimate=lambda it, celsius: estimate(it, celsius).single(lambda values: values["value"] / m2[it]),
            at=VERDICT_C,
            others=_OTHERS_C,
            degrees="°C",
            unit="kWh",
            gap_unit="kWh",
            decimals=0,
            least=0,
        )
        top = question.ranked(VERDICT_C)[0]
        if question.value(top, VERDICT_C) <= 0:
            return []
        verb = "gives the most heat" if len(m2) > 1 else "gives this heat"
        sentences = [
            f"{opening}, {named(top)} {verb} for each m² of {area}: {question.figure(top)}.",
            *(judged(question, top, it, with_conditions=False) for it in rivals(question)),
            *changes(question),
            *other_shapes(question),
        ]
        return [sentences]

    fluid = "inlet" if basis == "inlet" else "mean temperature"
    year = f"{scene.setting.weather.name}; plates at {scene.tilt_deg:g}°"
    setting = f"In a year ({year}) and with the {fluid} at {VERDICT_C} °C"
    on_absorber = paragraph("absorber", lambda it: it.absorber_m2, setting)
    for sentences in on_absorber:
        sentences += _left_out_or_stood_in(list(subjects.values()), ranked - no_aperture)
        if no_aperture:
            sentences.append(f"Left out, for want of an aperture_area_m2: {', '.join(sorted(map(str, no_aperture)))}.")
    return on_absorber + paragraph("ground beneath it", lambda it: it.ground_m2, "In the same year")


def _left_out_or_stood_in(subjects: list[Subject], ranked: set[str | None]) -> list[str]:
    sentences, names = [], [str(it.standing and it.standing.result.campaign) for it in subjects]
    if lacking := sorted(set(map(str, ranked)) - set(names)):
        sentences.append(f"Left out, for the reasons in the notes on yields (sunrig yield): {', '.join(lacking)}.")
    for basis in ("aperture", "gross"):
        if standing_in := [name for it, name in zip(subjects, names, strict=True) if it.inner_basis == basis]:
            sentences.append(f"The {basis} area stands in for the absorber of {', '.join(standing_in)}.")
    return sentences
