"""A comparison as a user asks for it: which results, on which bases, against which baseline."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import partial

from ...schemas.channels import SPLIT_AT
from ...schemas.choices import SET_TEQ, CompareChoices
from ...schemas.diagnostics import Diagnostic, error, info
from ...schemas.results import Unworded
from ...schemas.tables.comparison import ComparisonRecord
from ...utils.errors import SunrigError, suggest
from .collector_results import CollectorResult
from .differences import Difference, differences
from .like_for_like import (
    Flow,
    Standing,
    area_between_shapes,
    beside_shapes,
    common_area,
    of_one_kind,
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
        """What their ranking rests on. No choice of area may move it."""
        return self.on_shapes_area or self

    @property
    def results(self) -> list[CollectorResult]:
        return [it.result for it in self.standings]

    @property
    def mixes_shapes(self) -> bool:
        """Whether one Teq stands for several temperatures among its curves."""
        curves = [it.result for it in self.standings if it.curve and not it.set_apart]
        return not all(it.takes_the_same_light(curves[0]) for it in curves)


def compare(results: list[CollectorResult], choices: CompareChoices) -> Comparison:
    chosen, named = chosen_results(results, choices), _called(results, choices.baseline)
    labels = {it.label for it in chosen}
    base = [it for it in named if it.label in labels] or named
    chosen += [it for it in base if it.label not in labels]
    found, base_labels = on_common_bases(chosen, choices), {it.label for it in base}
    gaps = _from_baselines(
        found.standings, [it for it in found.standings if it.result.label in base_labels], choices.teqs
    )
    if other := found.on_shapes_area:
        baselines = [it for it in other.standings if it.result.label in base_labels and not it.set_apart]
        gaps = _with_sky_rows(gaps, _from_baselines(other.standings, baselines, choices.teqs))
    return replace(found, differences=gaps)


def on_common_bases(results: list[CollectorResult], choices: CompareChoices) -> Comparison:
    """With no differences yet."""
    flow = parse_flow(choices.at_flow) if choices.at_flow else None

    def on(area: str, is_named: bool) -> Comparison:
        stand_in = not is_named and beside_shapes(results, area)
        standings = [on_bases(it, area, choices.basis, flow, stand_in) for it in results]
        return Comparison(choices, area, of_one_kind(standings), [])

    found = on(choices.area or common_area(results), is_named=choices.area is not None)
    if found.mixes_shapes and (choices.area or found.area != area_between_shapes(results)):
        return replace(found, on_shapes_area=on(area_between_shapes(results), is_named=False))
    return found


def _with_sky_rows(gaps: list[Difference], between_shapes: list[Difference]) -> list[Difference]:
    rows = [it for it in gaps if it.excess_k is None] + [it for it in between_shapes if it.excess_k is not None]
    return sorted(rows, key=lambda it: it.label)


def _from_baselines(standings: list[Standing], baselines: list[Standing], teqs: tuple[float, ...]) -> list[Difference]:
    """Each result against the baseline's nearest flow rate."""
    if not baselines:
        return []
    usable = [it for it in baselines if not it.set_apart]
    if not usable:
        label, reason = baselines[0].result.label, baselines[0].set_apart
        if baselines[0].unsound or not baselines[0].curve:
            raise BaselineNotRanked(error("baseline_unusable", label=label, reason=reason))
        raise BaselineNotRanked(error("baseline_on_other_bases", label=label, reason=reason))
    if len(baselines) == len(standings):  # Only its own flow rates are left to compare.
        usable = [usable[0]]
    nearest = defaultdict(list)
    for it in standings:
        if it not in usable:
            nearest[min(usable, key=partial(_flow_distance, it))].append(it)
    order = {it.result.label: at for at, it in enumerate(standings)}
    found = [gap for baseline, others in nearest.items() for gap in differences(others, [baseline], teqs)]
    return sorted(found, key=lambda it: order[it.label])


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
    chosen = [it for it in results if it.origin in origins]
    for key, patterns in choices.filters.items():
        known = sorted({value for it in results if (value := getattr(it, key))})
        for pattern in patterns:
            if not any(_matches(value, [pattern]) for value in known):
                raise SunrigError(f'No result has the {key} "{pattern}". {suggest(pattern, known)}')
        if patterns:  # Ratings and papers belong to no campaign or site, so those filters leave them be.
            chosen = [it for it in chosen if getattr(it, key) is None or _matches(getattr(it, key), patterns)]
    if choices.flow:
        flow = parse_flow(choices.flow)
        chosen = [it for it in chosen if _is_near(it, flow)]
    return chosen


def _is_near(it: CollectorResult, flow: Flow) -> bool:
    size = it.mass_flow_kg_s or 0
    if flow.by_volume:
        size = (it.volume_flow_l_min or size * 60) / 6e4
    if flow.per_m2:
        size /= it.area_m2 or math.inf
    return 1 / SPLIT_AT <= size / flow.size <= SPLIT_AT


def _called(results: list[CollectorResult], name: str | None) -> list[CollectorResult]:
    if name is None:
        return []
    for key in ("label", "campaign", "collector"):
        if found := [it for it in results if getattr(it, key) == name]:
            return [it for it in found if it.campaign] or found
    names = [value for it in results for value in (it.campaign, it.collector, it.label) if value]
    raise SunrigError(f'No result is called "{name}". {suggest(name, names)}')


def comparison_record(it: Standing, basis: str = "inlet") -> Unworded[ComparisonRecord]:
    result, notes = it.result, it.notes
    record = ComparisonRecord(
        label=result.label,
        collector=result.collector,
        geometry=result.geometry,
        campaign=result.campaign,
        site=result.site,
        origin=result.origin,
        flow=result.flow,
        mass_flow_kg_s=it.mass_flow_kg_s,
        volume_flow_l_min=result.volume_flow_l_min,
        area_basis=it.area_basis,
        area_m2=it.area_m2,
        temperature_basis=it.temperature_basis,
        incident_basis=result.incident_basis,
        points=result.points,
        extrapolated=[teq for teq in SET_TEQ if it.extrapolated(teq)] or None,
        delta_t_k=result.delta_t_k,
        t_out_peak_c=result.t_out_peak_c,
        scatter_only=result.scatter_only,
    )
    if result.volume_flow_l_min and it.mass_flow_kg_s and result.mass_flow_kg_s:
        record.volume_flow_l_min = result.volume_flow_l_min * (it.mass_flow_kg_s / result.mass_flow_kg_s)
    if it.effectiveness:
        record.model = result.daily_model
        record.effectiveness, record.effectiveness_u = it.effectiveness.value, it.effectiveness.u()
    if it.curve:
        line = it.line()

        record.model, record.teq_zero = it.curve.model, it.teq_zero()
        record.intercept, record.intercept_u = line.values["intercept"], line.u("intercept")
        record.slope, record.slope_u = line.values["slope"], line.u("slope")
    cold, warm, hot = ((at.value, at.u()) if (at := quoted(it, teq, basis)) else (None, None) for teq in SET_TEQ)
    record.efficiency_0, record.efficiency_0_u = cold
    record.efficiency_020, record.efficiency_020_u = warm
    record.efficiency_050, record.efficiency_050_u = hot
    if (point := one_point(it, basis)) and result.one_point:
        record.model, record.temperature_basis = result.one_point.model, point.temperature_basis
        record.intercept, record.intercept_u = cold
        record.point_teq = point.teq
        record.point_efficiency, record.point_efficiency_u = point.efficiency.value, point.efficiency.u()
    if summary := result.summary:
        record.summary_energy_kwh, record.t_out_peak_c = summary.useful_energy_kwh, summary.t_out_peak_c
        record.summary_efficiency, record.summary_efficiency_u = summary.efficiency, summary.efficiency_u
        notes = [*notes, info("summary_not_ranked")]
    return Unworded(record, set_apart=it.set_apart, notes=notes)
