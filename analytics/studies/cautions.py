"""What may stand behind an effect other than its factor, and what would make a study more sensitive."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...schemas.assumptions import HEAVY_J_M2_K
from ...schemas.attributes import AttributeValue
from ...schemas.diagnostics import Diagnostic, info, warning
from ..array_types import Flags, Floats
from .contrasts import Contrast, Predictions
from .design import COLLECTOR
from .model import sets_flow_by_hand
from .observations import StudyRun
from .shared_errors import THERMOMETERS

_SEASON_GAP = 0.3  # Reached when the levels' days lie about a month apart.
_INFLATION = 1.5
_MOST_DAILY_SCATTER = 0.007  # Of efficiency. More than the measured weather usually leaves.


@dataclass(frozen=True)
class LevelPair:
    """One level of a factor against its reference."""

    predictions: Predictions
    factor: str
    level: AttributeValue
    reference: AttributeValue

    @cached_property
    def weights(self) -> tuple[Floats, Floats]:
        """Return the cells' weights for the level, and for the reference."""
        weigh = self.predictions.fit.model.design.cell_weights
        return weigh(self.factor, self.level, self.reference), weigh(self.factor, self.reference, self.level)

    @property
    def difference_weights(self) -> Floats:
        return self.weights[0] - self.weights[1]

    @cached_property
    def difference(self) -> Contrast:
        return self.predictions.contrast(self.difference_weights, is_of_sites=self.factor == "site")

    @cached_property
    def chosen(self) -> tuple[Flags, Flags]:
        design = self.predictions.fit.model.design
        return design.runs_at(self.factor, self.level), design.runs_at(self.factor, self.reference)

    @cached_property
    def runs(self) -> list[list[StudyRun]]:
        """Return the runs at the level, and those at the reference."""
        runs = self.predictions.fit.model.data.runs
        return [[runs[index] for index in np.flatnonzero(chosen)] for chosen in self.chosen]

    @cached_property
    def days(self) -> list[int]:
        return [self.predictions.fit.model.data.days_of(chosen) for chosen in self.chosen]

    def differs_in(self, trait: Callable[[StudyRun], bool]) -> bool:
        """Tell whether the trait occurs at one of the two levels only, or always at only one."""
        return set(map(trait, self.runs[0])) != set(map(trait, self.runs[1]))


def obstacle(pair: LevelPair) -> Diagnostic | None:
    """Return why the design does not determine the difference, or None if it does."""
    design = pair.predictions.fit.model.design
    if not (pair.weights[0].any() and pair.weights[1].any()):
        return warning("effect_confounded_fully", others=design.other_properties(pair.factor))
    inflation, others = design.confounding(pair.factor, pair.difference_weights)
    return None if np.isfinite(inflation) else warning("effect_confounded_fully", others=others)


def reasons_for_no_verdict(pair: LevelPair) -> list[Diagnostic]:
    model, reasons = pair.predictions.fit.model, []
    bases = [{model.data.area_bases[index] or "" for index in np.flatnonzero(chosen)} for chosen in pair.chosen]
    if bases[0] != bases[1]:
        reasons.append(warning("effect_on_different_areas", bases=sorted(bases[0] | bases[1])))
    if pair.differs_in(lambda run: run.rig.campaign.config.heats_tank):
        reasons.append(warning("effect_of_tank_against_flow"))
    if pair.differs_in(lambda run: run.rig.concentrates):
        reasons.append(warning("effect_of_beam_against_global"))
    one_sensor = [{run.collector for run in runs if "one sensor" in run.light_kind} for runs in pair.runs]
    if one_sensor[0] != one_sensor[1]:
        reasons.append(warning("effect_with_one_pyranometer", collectors=sorted(one_sensor[0] | one_sensor[1])))
    difference = pair.difference
    if model.design.axis_of(pair.factor) == COLLECTOR and difference.is_significant:
        worse = model.design.collectors_at(pair.factor, pair.level if difference.value < 0 else pair.reference)
        unstated = [code for code in worse if not model.collector_runs[code].rig.states_heat_capacity]
        shift = sum(
            difference.per_heat_capacity[code] * (HEAVY_J_M2_K - model.priors[code]["a5"].value) for code in unstated
        )
        if abs(shift) > difference.u and (difference.value + shift) * np.sign(difference.value) < difference.quantile(
            0.975
        ):
            names = [model.collector_runs[code].collector for code in unstated]
            reasons.append(warning("effect_may_be_stored_heat", collectors=names))
    return reasons


def cautions(pair: LevelPair) -> list[Diagnostic]:
    model, notes = pair.predictions.fit.model, []
    data, design = model.data, model.design
    if not model.shares_instruments:
        notes.append(warning("effect_not_designed", factor=pair.factor))
    at_level, at_reference = (data.of_runs(chosen) for chosen in pair.chosen)
    if pair.predictions.season_variance(at_level / at_level.sum() - at_reference / at_reference.sum()) > _SEASON_GAP:
        notes.append(warning("effect_confounded_with_season"))
    sites = [{run.site for run in runs} for runs in pair.runs]
    if pair.factor != "site" and sites[0].isdisjoint(sites[1]):
        notes.append(warning("effect_confounded_with_site"))
    inflation, others = design.confounding(pair.factor, pair.difference_weights)
    if inflation > _INFLATION:
        notes.append(warning("effect_confounded_partly", others=others))
    if pair.factor not in design.axes and pair.factor != "site" and model.shares_instruments:
        notes.append(warning("effect_of_whole_collectors", factor=pair.factor))
    if design.axis_of(pair.factor) == COLLECTOR and len({run.light_kind for runs in pair.runs for run in runs}) > 1:
        notes.append(info("effect_between_shapes"))
    if not data["has_ambient"].all():
        notes.append(warning("effect_without_ambient"))
    if np.isnan(data["date"]).any():
        notes.append(warning("effect_without_dates"))
    if sum(pair.days) <= 3:
        notes.append(warning("effect_from_few_days"))
    return notes


def detectable(difference: Contrast) -> float:
    """Return the smallest true difference that would be significant four times in five."""
    return difference.quantile(0.975) + difference.quantile(0.8)


def advice(pair: LevelPair) -> list[Diagnostic]:
    """Return what would help most, judged by the largest part of the difference's variance."""
    difference, model = pair.difference, pair.predictions.fit.model
    budget = dict(difference.budget)
    budget["thermometers"] = sum(budget.pop(name, 0) for name in THERMOMETERS)
    largest = max(budget, key=budget.__getitem__)
    if largest == "season":
        return [info("advice_alternate_order")]
    if largest == "site":
        return [info("advice_one_site")]
    if largest == "a5":
        return [info("advice_state_heat_capacity")]
    if largest in ("albedo", "sky_model", "decomposition"):
        return [info("advice_measure_light")]
    if largest == "thermometers":
        return [info("advice_match_thermometers")]
    if largest == "timing":
        return [info("advice_read_together")]
    if largest != "days":
        return [info("advice_calibrate", channel=largest)]
    # As many days again, or at least three, in the same design.
    harmonic_days = 2 / (1 / pair.days[0] + 1 / pair.days[1])
    more = max(round(harmonic_days), 3)
    share = sum(1 / (days + more) for days in pair.days) / sum(1 / days for days in pair.days)
    longer = replace(
        difference, budget=difference.budget | {"days": budget["days"] * share}, dof=difference.dof + 2 * more
    )
    steps = [info("advice_more_days", days=more, points=100 * detectable(longer))]
    if pair.predictions.fit.daily_scatter > _MOST_DAILY_SCATTER:
        if np.isnan(model.data["wind_m_s"]).all():
            steps.append(info("advice_measure_wind"))
        if any(map(sets_flow_by_hand, model.data.runs)):
            steps.append(info("advice_log_flow"))
    return steps
