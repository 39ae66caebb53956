"""A comparison as a user asks for it: which results, on which bases, against which baseline."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import partial

from ...schemas.attributes import attribute_named, has_any_value, value_text
from ...schemas.channels import SPLIT_AT
from ...schemas.choices import SET_TEQ, CompareChoices
from ...schemas.diagnostics import Diagnostic, error, info
from ...schemas.results import Unworded
from ...schemas.tables.comparison import ComparisonRecord
from ...utils.errors import SunrigError, suggest
from .collector_results import CollectorResult
from .differences import Difference, differences
from .heavy_collectors import exclude_if_possibly_heavy
from .like_for_like import (
    Flow,
    Standing,
    aperture_may_replace_absorber,
    area_between_shapes,
    common_area,
    exclude_unlike_kinds,
    on_bases,
    parse_flow,
)
from .one_point import one_point, quoted


class BaselineNotRanked(Exception):
    """The chosen baseline cannot be compared with anything."""

    def __init__(self, diagnostic: Diagnostic) -> None:
        self.diagnostic = diagnostic


@dataclass(frozen=True)
class Comparison:
    choices: CompareChoices
    area: str
    standings: list[Standing]
    differences: list[Difference]
    on_shapes_area: "Comparison | None" = None  # Where shapes differ, and `area` is not the one to rank them on.

    @property
    def between_shapes(self) -> "Comparison":
        """Return the comparison on which shapes are ranked. No choice of area may move it."""
        return self.on_shapes_area or self

    @property
    def results(self) -> list[CollectorResult]:
        return [standing.result for standing in self.standings]

    @property
    def mixes_shapes(self) -> bool:
        """Tell whether one Teq stands for several temperatures among its curves."""
        curves = [standing.result for standing in self.standings if standing.curve and not standing.set_apart]
        return not all(result.receives_same_irradiance(curves[0]) for result in curves)


def compare(results: list[CollectorResult], choices: CompareChoices) -> Comparison:
    chosen, named = chosen_results(results, choices), _results_named(results, choices.baseline)
    labels = {result.label for result in chosen}
    base = [result for result in named if result.label in labels] or named
    chosen += [result for result in base if result.label not in labels]
    comparison, base_labels = on_common_bases(chosen, choices), {result.label for result in base}
    gaps = _from_baselines(
        comparison.standings,
        [standing for standing in comparison.standings if standing.result.label in base_labels],
        choices.teqs,
    )
    if other := comparison.on_shapes_area:
        baselines = [
            standing for standing in other.standings if standing.result.label in base_labels and not standing.set_apart
        ]
        gaps = _with_sky_rows(gaps, _from_baselines(other.standings, baselines, choices.teqs))
    return replace(comparison, differences=gaps)


def on_common_bases(results: list[CollectorResult], choices: CompareChoices) -> Comparison:
    """Convert the results to common bases, without computing their differences."""
    flow = parse_flow(choices.at_flow) if choices.at_flow else None

    def on(area: str, is_named: bool) -> Comparison:
        may_use_aperture = not is_named and aperture_may_replace_absorber(results, area)
        standings = [on_bases(result, area, choices.basis, flow, may_use_aperture) for result in results]
        return Comparison(choices, area, exclude_if_possibly_heavy(exclude_unlike_kinds(standings)), [])

    comparison = on(choices.area or common_area(results), is_named=choices.area is not None)
    if comparison.mixes_shapes and (choices.area or comparison.area != area_between_shapes(results)):
        return replace(comparison, on_shapes_area=on(area_between_shapes(results), is_named=False))
    return comparison


def _with_sky_rows(gaps: list[Difference], between_shapes: list[Difference]) -> list[Difference]:
    rows = [gap for gap in gaps if gap.excess_k is None] + [gap for gap in between_shapes if gap.excess_k is not None]
    return sorted(rows, key=lambda gap: gap.label)


def _from_baselines(standings: list[Standing], baselines: list[Standing], teqs: tuple[float, ...]) -> list[Difference]:
    """Compare each result with the baseline's nearest flow rate."""
    if not baselines:
        return []
    usable = [standing for standing in baselines if not standing.set_apart]
    if not usable:
        label, reason = baselines[0].result.label, baselines[0].set_apart
        if (
            baselines[0].unsound
            or not baselines[0].curve
            or (reason and reason.code == "rank_depends_on_heat_capacity")
        ):
            raise BaselineNotRanked(error("baseline_unusable", label=label, reason=reason))
        raise BaselineNotRanked(error("baseline_on_other_bases", label=label, reason=reason))
    if len(baselines) == len(standings):  # Only its own flow rates are left to compare.
        usable = [usable[0]]
    nearest = defaultdict(list)
    for standing in standings:
        if standing not in usable:
            nearest[min(usable, key=partial(_flow_distance, standing))].append(standing)
    order = {standing.result.label: index for index, standing in enumerate(standings)}
    gaps = [gap for baseline, others in nearest.items() for gap in differences(others, [baseline], teqs)]
    return sorted(gaps, key=lambda gap: order[gap.label])


def _flow_distance(a: Standing, b: Standing) -> float:
    return abs(math.log((a.mass_flow_kg_s or 1) / (b.mass_flow_kg_s or 1)))


def _matches(value: str, patterns: list[str]) -> bool:
    return any(value == pattern or fnmatchcase(value, pattern) for pattern in patterns)


def chosen_results(results: list[CollectorResult], choices: CompareChoices) -> list[CollectorResult]:
    origins = {"measured", "simulated", *choices.filters.get("origin", [])}
    if choices.published:
        origins.add("published")
    if choices.rated:
        origins.add("rated")
    chosen = [result for result in results if result.origin in origins]
    for key, patterns in choices.filters.items():
        known = sorted({name for result in results for name in _names(result, key)})
        for pattern in patterns:
            if not any(_matches(value, [pattern]) for value in known):
                raise SunrigError(f'No result has the {key} "{pattern}". {suggest(pattern, known)}')
        if patterns:  # Ratings and papers belong to no campaign or site, so those filters leave them be.
            chosen = [
                result
                for result in chosen
                if getattr(result, key) is None or any(_matches(name, patterns) for name in _names(result, key))
            ]
    for name, wanted in choices.where.items():
        _check_attribute(results, name, wanted)
        chosen = [result for result in chosen if not result.campaign or has_any_value(result.attributes, name, wanted)]
    if choices.flow:
        flow = parse_flow(choices.flow)
        chosen = [result for result in chosen if _is_near(result, flow)]
    return chosen


def _names(result: CollectorResult, key: str) -> list[str]:
    """Return what a filter can choose a result by. A study's name stands for each of its campaigns."""
    return [name for name in (getattr(result, key), result.study if key == "campaign" else None) if name]


def _check_attribute(results: list[CollectorResult], name: str, wanted: list[str]) -> None:
    names = sorted({known for result in results for known in result.attributes})
    if name.casefold() not in map(str.casefold, names):
        raise SunrigError(f'No campaign has the attribute "{name}". {suggest(name, names)}')
    for value in wanted:
        if not any(has_any_value(result.attributes, name, [value]) for result in results):
            known = {value_text(given) for r in results if (given := attribute_named(r.attributes, name)) is not None}
            raise SunrigError(f'No campaign has {name} = "{value}". Choose from: {"; ".join(sorted(known)[:20])}.')


def _is_near(result: CollectorResult, flow: Flow) -> bool:
    size = result.mass_flow_kg_s or 0
    if flow.by_volume:
        size = (result.volume_flow_l_min or size * 60) / 6e4
    if flow.per_m2:
        size /= result.area_m2 or math.inf
    return 1 / SPLIT_AT <= size / flow.size <= SPLIT_AT


def _results_named(results: list[CollectorResult], name: str | None) -> list[CollectorResult]:
    if name is None:
        return []
    for key in ("label", "campaign", "collector"):
        if matching := [result for result in results if getattr(result, key) == name]:
            return [result for result in matching if result.campaign] or matching
    names = [value for result in results for value in (result.campaign, result.collector, result.label) if value]
    raise SunrigError(f'No result is called "{name}". {suggest(name, names)}')


def comparison_record(standing: Standing, basis: str = "inlet") -> Unworded[ComparisonRecord]:
    result, notes = standing.result, standing.notes
    record = ComparisonRecord(
        label=result.label,
        collector=result.collector,
        geometry=result.geometry,
        campaign=result.campaign,
        site=result.site,
        origin=result.origin,
        flow=result.flow,
        mass_flow_kg_s=standing.mass_flow_kg_s,
        volume_flow_l_min=result.volume_flow_l_min,
        area_basis=standing.area_basis,
        area_m2=standing.area_m2,
        temperature_basis=standing.temperature_basis,
        incident_basis=result.incident_basis,
        points=result.points,
        extrapolated=[teq for teq in SET_TEQ if standing.extrapolated(teq)] or None,
        delta_t_k=result.delta_t_k,
        t_out_peak_c=result.t_out_peak_c,
        scatter_only=result.scatter_only,
        assumed_instruments=result.assumed_instruments,
    )
    if result.volume_flow_l_min and standing.mass_flow_kg_s and result.mass_flow_kg_s:
        record.volume_flow_l_min = result.volume_flow_l_min * (standing.mass_flow_kg_s / result.mass_flow_kg_s)
    if standing.effectiveness:
        record.model = result.daily_model
        record.effectiveness, record.effectiveness_u = standing.effectiveness.value, standing.effectiveness.u()
    if standing.curve:
        line = standing.line()

        record.model, record.teq_zero = standing.curve.model, standing.teq_zero()
        record.intercept, record.intercept_u = line.values["intercept"], line.u("intercept")
        record.slope, record.slope_u = line.values["slope"], line.u("slope")
    cold, warm, hot = (
        (estimate.value, estimate.u()) if (estimate := quoted(standing, teq, basis)) else (None, None)
        for teq in SET_TEQ
    )
    record.efficiency_0, record.efficiency_0_u = cold
    record.efficiency_020, record.efficiency_020_u = warm
    record.efficiency_050, record.efficiency_050_u = hot
    if (point := one_point(standing, basis)) and result.one_point:
        record.model, record.temperature_basis = result.one_point.model, point.temperature_basis
        record.intercept, record.intercept_u = cold
        record.point_teq = point.teq
        record.point_efficiency, record.point_efficiency_u = point.efficiency.value, point.efficiency.u()
    if summary := result.summary:
        record.summary_energy_kwh, record.t_out_peak_c = summary.useful_energy_kwh, summary.t_out_peak_c
        record.summary_efficiency, record.summary_efficiency_u = summary.efficiency, summary.efficiency_u
        notes = [*notes, info("summary_not_ranked")]
    return Unworded(record, set_apart=standing.set_apart, notes=notes)
