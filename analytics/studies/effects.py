"""Each level of each factor against its reference, as the rows of `effects` and of the tables beside it."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from ...schemas.attributes import AttributeValue, value_text
from ...schemas.diagnostics import Diagnostic, warning
from ...schemas.tables.effects import EffectRecord, InteractionRecord, RunEfficiencyRecord
from ...schemas.tables.shared import Origins, Verdict
from .cautions import LevelPair, advice, cautions, detectable, obstacle, reasons_for_no_verdict
from .contrasts import Contrast, Predictions
from .design import Design, levels_of
from .model import StudyModel, fit_study
from .observations import StudyRun, observations_of

_LEAST_INTERACTION = 0.005  # An effect that varies by less is not reported level by level.
_LOSS_RESOLUTION = 0.15  # A difference in heat loss is given if its uncertainty is below this share of the usual a1.
_MOST_CELLS = 20_000


@dataclass(frozen=True)
class Study:
    """Runs to compare. Ordinary campaigns are no designed experiment, and share only the instruments that they name."""

    name: str
    factors: Sequence[str]
    runs: Sequence[StudyRun]
    units: Mapping[str, str] = field(default_factory=dict)
    is_designed: bool = True

    @property
    def origin(self) -> Origins:
        return "simulated" if any(run.rig.campaign.config.simulated for run in self.runs) else "measured"


@dataclass(frozen=True)
class Effect:
    """A row of `effects` whose texts are still diagnostics."""

    record: EffectRecord
    cautions: list[Diagnostic]
    advice: list[Diagnostic] = field(default_factory=list)


@dataclass(frozen=True)
class StudyEffects:
    effects: list[Effect]
    interactions: list[InteractionRecord]
    runs: list[RunEfficiencyRecord]


def study_effects(study: Study) -> StudyEffects:
    """Estimate all effects. One that the data or the arithmetic do not allow has no numbers, and says why."""
    try:
        with np.errstate(divide="raise", over="raise", invalid="ignore", under="ignore"):
            data = observations_of(study.runs)
            if data is None:
                return _without_numbers(study, warning("effect_without_rows"))
            design = Design(data.runs, study.factors)
            if np.prod([len(levels) for levels in design.axes.values()], dtype=float) > _MOST_CELLS:
                return _without_numbers(study, warning("effect_of_too_many_levels"))
            return _estimated(study, Predictions(fit_study(StudyModel(data, design, study.is_designed))))
    except (ArithmeticError, ValueError):  # numpy's LinAlgError is a ValueError.
        return _without_numbers(study, warning("effect_fit_failed"))


def _blank_records(study: Study) -> list[tuple[EffectRecord, AttributeValue, AttributeValue]]:
    """Return each row that the study must have, with its level and its reference."""
    blanks = []
    for factor in study.factors:
        levels = levels_of(study.runs, factor)
        for level in levels[1:]:
            record = EffectRecord(
                study=study.name,
                origin=study.origin,
                factor=factor,
                unit=study.units.get(factor),
                level=value_text(level),
                reference=value_text(levels[0]),
                days=0,
                reference_days=0,
                position=len(blanks),
            )
            blanks.append((record, level, levels[0]))
    return blanks


def _without_numbers(study: Study, reason: Diagnostic) -> StudyEffects:
    effects = [Effect(record, [reason]) for record, _, _ in _blank_records(study)]
    return StudyEffects(effects, [], [_run_record(study, run) for run in study.runs])


def _estimated(study: Study, predictions: Predictions) -> StudyEffects:
    effects, interactions = [], []
    used = {run.number for run in predictions.fit.model.data.runs}
    unused = [run for run in study.runs if run.number not in used]
    trends = {factor: _trend(predictions, factor) for factor in study.factors}
    for blank, level, reference in _blank_records(study):
        pair = LevelPair(predictions, blank.factor, level, reference)
        record = replace(blank, days=pair.days[0], reference_days=pair.days[1])
        if not all(pair.days):
            empty = record.reference if pair.days[0] else record.level
            effects.append(Effect(record, [warning("effect_of_level_without_rows", level=empty)]))
        elif reason := obstacle(pair):
            effects.append(Effect(record, [reason]))
        else:
            effects.append(_effect(replace(record, **trends[record.factor]), pair))
            if left_out := sum(run.levels.get(pair.factor) in (level, reference) for run in unused):
                effects[-1].cautions.append(warning("effect_lacks_runs", runs=left_out))
            interactions += _interactions(study, effects[-1].record, pair, len(interactions))
    return StudyEffects(effects, interactions, _run_records(study, predictions))


def _verdict(difference: Contrast) -> Verdict:
    if not difference.is_significant:
        return "not distinguishable"
    return "better" if difference.value > 0 else "worse"


def _with_interval(contrast: Contrast, name: str, prefix: str) -> dict[str, Any]:
    low, high = contrast.interval
    if not np.isfinite([low, high]).all():
        raise FloatingPointError(f"{name} is not finite")
    return {name: contrast.value, f"{prefix}low95": low, f"{prefix}high95": high}


def _effect(record: EffectRecord, pair: LevelPair) -> Effect:
    predictions, difference, model = pair.predictions, pair.difference, pair.predictions.fit.model
    reference = float(pair.weights[1] @ predictions.efficiencies.values)
    no_verdict = reasons_for_no_verdict(pair)
    columns = _with_interval(difference, "difference", "")
    if reference > 0.02:
        # The derivative of a ratio, in which an error of scale cancels.
        ratio = difference.value / reference
        weights = (pair.difference_weights - ratio * pair.weights[1]) / reference
        relative = replace(predictions.contrast(weights, is_of_sites=pair.factor == "site"), value=ratio)
        columns |= _with_interval(relative, "relative", "relative_")
    if model.shows_slope:
        loss = predictions.contrast(pair.difference_weights, predictions.losses)
        if loss.budget["days"] ** 0.5 < _LOSS_RESOLUTION * np.mean([priors["a1"].value for priors in model.priors]):
            intercept = predictions.contrast(pair.difference_weights, predictions.intercepts)
            columns |= _with_interval(loss, "loss_difference", "loss_")
            columns |= _with_interval(intercept, "intercept_difference", "intercept_")
    bases = set(model.data.area_bases)
    record = replace(
        record,
        u=difference.u,
        verdict=None if no_verdict else _verdict(difference),
        reference_efficiency=reference,
        detectable=detectable(difference),
        area_basis=bases.pop() if len(bases) == 1 else None,
        irradiance_w_m2=float(pair.weights[1] @ predictions.weather["irradiance"]),
        excess_k=predictions.excess_k if model.data["has_ambient"].all() else None,
        **columns,
    )
    return Effect(record, no_verdict + cautions(pair), advice(pair) if record.verdict == "not distinguishable" else [])


def _trend(predictions: Predictions, factor: str) -> dict[str, Any]:
    """Return the columns of the least-squares line through the efficiencies of a numeric factor's levels."""
    levels = levels_of(predictions.fit.model.data.runs, factor)
    if len(levels) < 3 or isinstance(levels[0], str) or any(isinstance(level, str) for level in levels):
        return {}
    pairs = [LevelPair(predictions, factor, level, levels[0]) for level in levels[1:]]
    if any(obstacle(pair) or reasons_for_no_verdict(pair) for pair in pairs):
        return {}
    differences = np.array([np.zeros(len(pairs[0].weights[0])), *(pair.difference_weights for pair in pairs)])
    offsets = np.array(levels, float) - np.mean(np.array(levels, float))
    slope = offsets @ differences / (offsets @ offsets)
    off_line = [
        predictions.contrast(weights) for weights in differences - differences.mean(0) - np.outer(offsets, slope)
    ]
    is_bent = any(abs(off.value) > off.quantile(1 - 0.025 / (len(levels) - 2)) for off in off_line)
    return _with_interval(predictions.contrast(slope), "trend", "trend_") | {"trend_is_straight": not is_bent}


def _interactions(study: Study, record: EffectRecord, pair: LevelPair, position: int) -> list[InteractionRecord]:
    """Return the effect at each level of every axis that it was found to depend on."""
    design, records = pair.predictions.fit.model.design, []
    own = design.axis_of(pair.factor)
    for other in (axis for axes in design.interactions if own in axes for axis in axes if axis != own):
        present = levels_of(design.runs, other) or design.axes[other]
        contrasts = {}
        for level in filter(lambda level: level is not None, present):
            at_level = design.indicators(other)[:, design.axes[other].index(level)]
            if share := pair.weights[0] @ at_level:
                contrasts[level] = pair.predictions.contrast(pair.difference_weights * at_level / share)
        if len(contrasts) < 2 or np.ptp([contrast.value for contrast in contrasts.values()]) < _LEAST_INTERACTION:
            continue
        for level, contrast in contrasts.items():
            records.append(
                InteractionRecord(
                    **{name: getattr(record, name) for name in ("study", "origin", "factor", "level", "reference")},
                    other_factor=other,
                    other_level=value_text(level),
                    other_unit=study.units.get(other),
                    verdict=_verdict(contrast) if record.verdict else None,
                    position=position + len(records),
                    **_with_interval(contrast, "difference", ""),
                )
            )
    return records


def _run_record(study: Study, run: StudyRun) -> RunEfficiencyRecord:
    levels = {factor: value_text(run.levels[factor]) for factor in study.factors if factor in run.levels}
    return RunEfficiencyRecord(
        study=study.name,
        origin=run.rig.campaign.origin,
        run=run.number,
        campaign=run.rig.campaign.name,
        levels=json.dumps(levels, ensure_ascii=False),
        days=0,
    )


def _run_records(study: Study, predictions: Predictions) -> list[RunEfficiencyRecord]:
    data, records = predictions.fit.model.data, {run.number: _run_record(study, run) for run in study.runs}
    for index, (measured, corrected) in enumerate(zip(*predictions.run_efficiencies(), strict=True)):
        number, first = data.runs[index].number, data["date"][data.run == index].min()
        records[number] = replace(
            records[number],
            first_day=date(1970, 1, 1) + timedelta(round(first)) if np.isfinite(first) else None,
            days=data.days_of(np.arange(len(data.runs)) == index),
            measured=float(measured),
            corrected=float(corrected),
        )
    return list(records.values())
