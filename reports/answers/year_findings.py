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
from .ranking import Ranking
from .ranking_text import WARNED, Finding, figure_text, listed, ranking_sentences, ranking_table, warnings_of
from .under_sky import UnderSky
from .yields import Scenario, chosen_scenario

VERDICT_C = 50
_OTHERS_C = (20, 30, 40, 50, 60, 70, 80)


def scenario_of(root: Path, comparison: Comparison, names: list[str], weather: Path | None = None) -> Scenario:
    """Set up yields at the site with the most campaigns, among those with a weather if any has one."""
    sites = read_lab(root).sites
    tested = [
        name for name in {result.campaign: result.site for result in comparison.results}.values() if name in sites
    ]
    able = [name for name in tested if sites[name or ""].weather]
    able = able or [name for name in tested if sites[name or ""].latitude is not None]
    choices = YieldChoices(
        names=names,
        labels=[result.label for result in comparison.results] if comparison.choices.flow else None,
        weather=weather,
        site=max(able, key=able.count, default=None),
        basis=comparison.choices.basis,
        at_flow=comparison.choices.at_flow,
    )
    return chosen_scenario(root, choices)


def annual_findings(scenario: Scenario, by_sky: UnderSky) -> list[Finding]:
    comparison = by_sky.comparison
    ranked, basis = {standing.result.campaign for standing in by_sky.candidates}, comparison.choices.basis
    # A concentrator is not ranked with others under one sky, but not over a year.
    ranked |= {
        standing.result.campaign
        for standing in comparison.standings
        if standing.result.on_beam and standing.result.campaign and standing.curve and not standing.unsound
    }
    not_ranked = {
        standing.result.label
        for standing in comparison.between_shapes.standings
        if standing.set_apart and standing.set_apart.code not in ("on_beam_among_global", "on_global_among_beam")
    }
    subjects = {
        subject.standing: subject
        for subject in scenario.subjects
        if subject.standing
        and subject.standing.result.campaign in ranked
        and subject.standing.result.label not in not_ranked
        and subject.standing.temperature_basis == basis
    }
    no_aperture = {
        standing.result.campaign
        for standing in subjects
        if standing.result.on_beam and subjects[standing].inner_basis == "absorber"
    }
    subjects = {
        standing: subject for standing, subject in subjects.items() if standing.result.campaign not in no_aperture
    }
    if not subjects or not scenario.setting.weather.has_ambient:
        return []
    running = {standing: Running(standing, subject.shape, scenario.setting) for standing, subject in subjects.items()}
    total = cache(lambda standing, celsius: running[standing].total_kwh(running[standing].model.values, celsius))

    @cache
    def estimate(standing: Standing, celsius: float) -> Estimate:
        return running[standing].model.single(lambda model: running[standing].total_kwh(model, celsius))

    fluid = "inlet" if basis == "inlet" else "mean fluid temperature"
    notes = [
        f"The weather is {scenario.setting.weather.name}. Flat collectors are tilted by {scenario.tilt_deg:g}°.",
        *_omission_notes(list(subjects.values()), ranked - no_aperture),
    ]
    if no_aperture:
        notes.append(f"Left out, because aperture_area_m2 is missing: {listed(sorted(map(str, no_aperture)))}.")

    def finding(area: str, area_m2: Callable[[Subject], float], notes: list[str]) -> list[Finding]:
        m2 = {standing: area_m2(subject) for standing, subject in subjects.items() if area_m2(subject) > 0}
        if not m2:
            return []
        ranking = Ranking(
            candidates=list(m2),
            value=lambda standing, celsius: total(standing, celsius) / m2[standing],
            estimate=lambda standing, celsius: estimate(standing, celsius).single(
                lambda values: values["value"] / m2[standing]
            ),
            at=VERDICT_C,
            others=_OTHERS_C,
            degrees="°C",
            quantity="Heat",
            unit="kWh/m²",
            gap_unit="kWh/m²",
            decimals=0,
            least=0,
        )
        if round(ranking.value(ranking.leader, VERDICT_C)) <= 0:
            return []
        lone_figure = f"gives {figure_text(ranking, ranking.rows[0].figure)} kWh"
        condition = f"For each m² of {area} in a year, with the {fluid} at {VERDICT_C} °C"
        sentences = ranking_sentences(ranking, condition, "gives the most heat", lone_figure)
        title = f"Useful heat in a year for each m² of {area}, with the {fluid} at {VERDICT_C} °C"
        warned = [f"{WARNED} marks a result with a warning."] * any(map(warnings_of, m2))
        return [Finding(sentences, ranking_table(ranking, title, [*notes, *warned]), ranking)]

    on_absorber = finding("absorber", lambda subject: subject.absorber_m2, notes)
    return on_absorber + finding(
        "ground", lambda subject: subject.ground_m2, ["The ground is that beneath the collector."]
    )


def _omission_notes(subjects: list[Subject], ranked: set[str | None]) -> list[str]:
    notes, names = [], [str(subject.standing and subject.standing.result.campaign) for subject in subjects]
    if lacking := sorted(set(map(str, ranked)) - set(names)):
        notes.append(f"Left out: {listed(lacking)}. To see why, run: sunrig yield")
    for basis in ("aperture", "gross"):
        if on_basis := [name for subject, name in zip(subjects, names, strict=True) if subject.inner_basis == basis]:
            notes.append(f"The {basis} area is used in place of the absorber area for {listed(on_basis)}.")
    return notes
