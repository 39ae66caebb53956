"""Every result that can be compared, on its own bases: the lab's tests, ratings, and the papers'."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ...schemas.assumptions import HEAVY_J_M2_K, REPRODUCIBILITY, REPRODUCIBILITY_DAILY, loss_reproducibility
from ...schemas.attributes import AttributeValue
from ...schemas.campaigns import Campaign
from ...schemas.channels import SPLIT_AT
from ...schemas.choices import AREA_BASES, SKIES
from ...schemas.collectors import CONCENTRATORS, FLAT
from ...schemas.diagnostics import Diagnostic, info, warning
from ...schemas.instruments import INSTRUMENT_CHANNELS
from ...schemas.methods import HEAT_LOSS, MAIN_MODELS, MODELS
from ...schemas.results import CampaignResults, Conditions, FittedCurve, LabResults
from ...schemas.tables.comparison import PublishedRecord, RatingRecord
from ...schemas.tables.fits import BudgetRecord, FlowRateRecord, SummaryRecord
from ...schemas.tables.raw import CampaignRecord
from ...schemas.tables.shared import Origins
from ..curves.stored_curves import (
    TestedRange,
    as_polynomial,
    curve_at,
    estimate_of,
    is_bent,
    polynomial_of,
    source_name,
)
from ..physics.modifiers import modifier_of, rated_modifier
from ..physics.shapes import curved, sized
from ..physics.sun import direction
from ..rig import facing_equator, rig_of
from ..statistics.error_propagation import Estimate, Values

_PUBLISHED_WITH_POOLED_FLOWS = ("Madrid sphere",)


@dataclass(frozen=True)
class Curve:
    """The coefficients of `polynomial_efficiency`, and the conditions that were tested."""

    estimate: Estimate
    model: str
    tested: TestedRange | None = None


class Exposure(NamedTuple):
    """How much of a reference sky's beam and diffuse irradiance falls on each m² of a collector."""

    beam: float
    diffuse: float

    def irradiance_w_m2(self, sky: str) -> float:
        beam, diffuse = SKIES[sky]
        return beam * self.beam + diffuse * self.diffuse


FACING_THE_SUN, BEAM_ONLY = Exposure(1.0, 1.0), Exposure(1.0, 0.0)


@dataclass(kw_only=True)
class CollectorResult:
    """One collector at one flow rate."""

    collector: str
    geometry: str
    origin: Origins
    area_basis: str | None
    areas_m2: dict[str, float]
    campaign: str | None = None
    study: str | None = None
    attributes: dict[str, AttributeValue] = field(default_factory=dict)
    site: str | None = None
    flow: str | None = None
    mass_flow_kg_s: float | None = None
    volume_flow_l_min: float | None = None
    heat_capacity_j_kg_k: float | None = None
    fluid: str | None = None
    incident_basis: str | None = None
    power_follows_area: bool = True
    flat: bool = True
    exposure: Exposure | None = FACING_THE_SUN  # A shape's is on its absorber, and None if the shape is not known.
    conditions: Conditions | None = None
    reproducibility: float = 0  # Standard uncertainty on other days, as a share of what it absorbs.
    loss_reproducibility: float = 0
    curves: dict[str, Curve] = field(default_factory=dict)  # By temperature basis.
    effectiveness: Estimate | None = None
    head_on: Curve | None = None  # The inlet curve that was fitted together with b0.
    modifier: Estimate | None = None  # Of the beam.
    points: int | None = None
    delta_t_k: float | None = None
    t_out_peak_c: float | None = None
    pumping_power_w: float | None = None
    scatter_only: bool | None = None
    assumed_instruments: list[str] | None = None
    instruments: dict[str, BudgetRecord] = field(default_factory=dict)  # By their names among an estimate's shifts.
    heavy_uncertainties: float = 0  # How far above its assumed heat capacity a heavy collector's lies.
    no_curve: Diagnostic | None = None
    one_point: Curve | None = None  # Where the data hold no slope: a line through that point, with the prior's slope.
    summary: SummaryRecord | None = None  # Where its campaign has no curve at all.
    net_of_tank: bool = False
    daily_model: str = "effectiveness"
    notes: list[Diagnostic] = field(default_factory=list)

    @property
    def label(self) -> str:
        name = self.campaign or f"{self.collector} ({self.origin})"
        return f"{name} at {self.flow}" if self.flow else name

    @property
    def area_m2(self) -> float | None:
        return self.areas_m2.get(self.area_basis or "")

    @property
    def on_beam(self) -> bool:
        return self.geometry in CONCENTRATORS

    def receives_same_irradiance(self, other: "CollectorResult") -> bool:
        """Tell whether one Teq is one temperature for both."""
        if self.flat or other.flat:
            return (self.flat, self.on_beam) == (other.flat, other.on_beam)
        if self.geometry != other.geometry or self.exposure is None or other.exposure is None:
            return self.geometry == other.geometry
        return math.isclose(self.exposure.irradiance_w_m2("blue"), other.exposure.irradiance_w_m2("blue"), rel_tol=0.01)

    def for_simulation(self) -> "CollectorResult":
        """Return the result with the curve that holds at any angle and temperature.

        That curve is free of the loss that b0 adds, and is of second order if the data show that.
        """
        if self.head_on:
            return replace(self, curves={"inlet": self.head_on})
        mean = self.curves.get("mean")
        if mean and mean.model in MODELS and MODELS[mean.model].only_if_bent:
            return replace(self, curves={"mean": mean})
        return self


def collector_results(lab: LabResults) -> list[CollectorResult]:
    results = [result for campaign in lab.campaigns.values() for result in tested_results(campaign)]
    results += [_rated(rating) for rating in lab.ratings]
    results += _published(lab.published)
    seen: set[str] = set()
    for result in results:  # Two rates may round to the same words, and labels must tell them apart.
        while result.label in seen:
            result.flow = f"{result.flow}′"
        seen.add(result.label)
    return results


def _areas(record: CampaignRecord | RatingRecord) -> dict[str, float]:
    return {basis: area for basis in AREA_BASES if (area := getattr(record, f"{basis}_area_m2", None))}


def tested_results(campaign: CampaignResults) -> list[CollectorResult]:
    attempted = {fit.mass_flow_kg_s for fit in (*campaign.curves, *campaign.unfitted) if fit.model != HEAT_LOSS.name}
    flows = attempted or {rate.mass_flow_kg_s for rate in campaign.flow_rates} or {None}
    settings = Campaign.model_validate_json(campaign.about.settings)
    results = [_at_flow(campaign, flow, flows, settings) for flow in sorted(flows, key=lambda flow: flow or 0)]
    if all(result.no_curve for result in results):
        results[0].summary = campaign.summary
    collector, exposure = settings.collector, _exposure(settings, campaign.about)
    modifiers = [result.modifier for result in results if result.modifier]
    for result in results:
        result.flat, result.exposure = collector.flat, exposure
        result.study, result.attributes = campaign.about.study, _attributes_at_flow(settings, result)
        usual = REPRODUCIBILITY_DAILY if result.effectiveness else REPRODUCIBILITY
        result.reproducibility = settings.assumed("reproducibility", usual)
        result.loss_reproducibility = settings.assumed(
            "loss_reproducibility", loss_reproducibility(_loss_w_m2_k(result))
        )
        if result.modifier is None and modifiers:  # It belongs to the glass, whichever flow rate it was measured at.
            result.modifier = modifiers[-1]
    return results


def _attributes_at_flow(campaign: Campaign, result: CollectorResult) -> dict[str, AttributeValue]:
    """Return the campaign's attributes, with those of only the runs at this result's flow where that is known."""
    if campaign.study is None:
        return campaign.attributes
    sizes = {"mass_flow": result.mass_flow_kg_s, "volume_flow": (result.volume_flow_l_min or 0) / 6e4}
    runs = [
        run
        for run in campaign.study.runs
        for number in run.sources
        for channel, value in campaign.constants(campaign.config.sources[number - 1]).items()
        if value and 1 / SPLIT_AT < (sizes.get(channel) or 0) / value < SPLIT_AT
    ]
    return campaign.attributes | campaign.study.model_copy(update={"runs": runs}).attributes


def _loss_w_m2_k(result: CollectorResult) -> float:
    """Return the loss coefficient at 50 K.

    It is on the absorber area where that is known, so that naming another area changes nothing.
    """
    curve = result.curves.get("mean")
    if curve is None or not result.area_m2:
        return 0.0
    on_campaign_area = curve.estimate.values["c1"] + 50 * curve.estimate.values["c2"]
    inner = (result.areas_m2.get(basis) for basis in ("absorber", "aperture", "gross"))
    return on_campaign_area * result.area_m2 / next(filter(None, inner), result.area_m2)


def _exposure(campaign: Campaign, about: CampaignRecord) -> Exposure | None:
    """Return the share of a reference sky that the collector receives.

    A flat collector faces the sun. A curved one stands as mounted, under a sun 45° high towards the equator.
    """
    collector, absorber_m2 = sized(campaign.collector), about.absorber_area_m2
    if collector.flat:
        return BEAM_ONLY if collector.concentrates else FACING_THE_SUN
    if absorber_m2 is None:
        return None
    equator, config = facing_equator(campaign.site), campaign.config
    shape = curved(
        collector,
        config.tilt_deg,
        equator if config.azimuth_deg is None else config.azimuth_deg,
        campaign.site.latitude,
    )
    if shape is None:
        return None
    return Exposure(shape.outline_m2(direction(45, equator)) / absorber_m2, shape.surface_m2 / absorber_m2)


def _at_flow(
    campaign: CampaignResults, flow: float | None, flows: Iterable[float | None], settings: Campaign
) -> CollectorResult:
    about = campaign.about
    curves = [curve for curve in campaign.curves if curve.mass_flow_kg_s == flow and curve.model != HEAT_LOSS.name]
    # A curve whose flow is that of no single rate stands for those that no other curve is nearer to.
    rates = [rate for rate in campaign.flow_rates if rate.mass_flow_kg_s == flow] or [
        rate
        for rate in campaign.flow_rates
        if flow == min(flows, key=lambda other: abs(math.log((other or 1) / rate.mass_flow_kg_s)))
    ]
    only_rate = rates[0] if len(rates) == 1 else None
    result = CollectorResult(
        collector=about.collector,
        geometry=about.geometry,
        origin=about.origin,
        area_basis=about.area_basis,
        areas_m2=_areas(about),
        campaign=about.campaign,
        site=about.site,
        mass_flow_kg_s=flow,
        fluid=about.fluid,
        incident_basis=about.incident_basis,
        power_follows_area=about.power_follows_area,
        conditions=next((weather for weather in campaign.conditions if weather.mass_flow_kg_s == flow), None),
        t_out_peak_c=max((rate.t_out_peak_c for rate in rates if rate.t_out_peak_c is not None), default=None),
        pumping_power_w=_pumping_power_w(only_rate) if only_rate else None,
        scatter_only=curves[0].scatter_only if curves else None,
        assumed_instruments=next((curve.assumed_instruments for curve in curves if curve.model in MAIN_MODELS), None),
        instruments={
            source_name(share): share
            for curve in curves
            for share in curve.budget
            if share.source in INSTRUMENT_CHANNELS
        },
        net_of_tank=settings.config.heats_tank,
    )
    if result.net_of_tank and campaign.summary:
        result.t_out_peak_c = campaign.summary.t_out_peak_c
    if described := curves[0] if curves else only_rate:
        result.flow = described.flow
        result.volume_flow_l_min = described.volume_flow_l_min
        result.heat_capacity_j_kg_k = described.heat_capacity_j_kg_k
        result.points = described.points
    if rises := [(rate.delta_t_k, rate.points) for rate in rates if rate.delta_t_k is not None]:
        result.delta_t_k = sum(rise * points for rise, points in rises) / sum(points for _, points in rises)
    for curve in sorted(curves, key=lambda curve: curve.model):
        if curve.has_slope:
            _add_curve(result, curve)
        else:
            result.one_point, result.no_curve = _through_its_point(curve, settings), curve.diagnostics[0]
            result.notes += curve.diagnostics[1:]
    if result.head_on and "inlet" in result.curves:
        result.head_on = replace(result.head_on, tested=result.curves["inlet"].tested)
    if result.head_on and result.geometry == "evacuated_tube":  # The plain curve holds the gain of slanting light.
        result.curves = {"inlet": result.head_on}
        result.notes = [
            note
            for note in result.notes
            if note.code not in ("oblique_points_on_tubes", "curve_includes_tube_modifier")
        ]
    if any(note.code == "heat_capacity_assumed" for note in result.notes):
        rig = rig_of(settings)
        prior = rig.priors["a5"]
        result.heavy_uncertainties = max(HEAVY_J_M2_K * rig.absorber_share - prior.value, 0) / prior.standard_u
    if not result.curves and result.effectiveness is None and not result.no_curve:
        result.no_curve = _why_no_curve(campaign, flow)
    return result


def _why_no_curve(campaign: CampaignResults, flow: float | None) -> Diagnostic:
    unfitted = (fit for fit in campaign.unfitted if fit.mass_flow_kg_s == flow and fit.model != HEAT_LOSS.name)
    first = min(unfitted, key=lambda fit: fit.model, default=None)
    reason = first.diagnostic if first else warning("no_method")
    if loss := next((curve for curve in campaign.curves if curve.model == HEAT_LOSS.name), None):
        per_k = curve_at(loss, loss.x_high).value / loss.x_high
        return warning("only_heat_loss_fitted", reason=reason, loss_w_m2_k=per_k, excess_k=loss.x_high)
    return reason


def _through_its_point(curve: FittedCurve, settings: Campaign) -> Curve:
    prior = rig_of(settings).priors["a1"]
    line = estimate_of(curve).assuming("a1", prior.value, {f"prior on a1 of {curve.campaign}": prior.standard_u})

    def polynomial(values: Values) -> Values:
        x = values["reduced_temperature"]
        return as_polynomial({"eta0": values["efficiency"] + values["a1"] * x, "a1": values["a1"]}) | {"x": x}

    return Curve(line.map(polynomial), curve.model, TestedRange.of(curve))


def _add_curve(result: CollectorResult, curve: FittedCurve) -> None:
    """Add a fitted curve to the result.

    Curves come in the order of their models' names, so a quadratic one replaces the linear one.
    """
    model, estimate = curve.facts, estimate_of(curve)
    if model.observes == "daily_gain":
        result.effectiveness, result.daily_model = estimate, model.name
    if model.temperature_basis and (is_bent(curve) or not model.only_if_bent):
        result.curves[model.temperature_basis] = Curve(polynomial_of(curve), model.name, TestedRange.of(curve))
        if result.net_of_tank and model.name in MAIN_MODELS:  # The tank's temperature stands for both.
            result.curves = dict.fromkeys(("inlet", "mean"), result.curves[model.temperature_basis])
    if model.has_modifier and modifier_of(estimate.values):
        result.modifier = estimate.map(modifier_of)
    if model.against == "angle" and "fr_ul" in estimate.values:
        result.head_on = Curve(polynomial_of(curve), model.name)
    if model.name in MAIN_MODELS:
        result.notes += curve.diagnostics
    if is_bent(curve):
        result.notes.append(warning("second_order_curve"))


def _rated(rating: RatingRecord) -> CollectorResult:
    modifier, exposure = rated_modifier(rating), None
    if rating.geometry in FLAT:
        exposure = BEAM_ONLY if rating.geometry in CONCENTRATORS else FACING_THE_SUN
    result = CollectorResult(
        collector=rating.collector,
        geometry=rating.geometry,
        origin="rated",
        area_basis=rating.area_basis,
        areas_m2=_areas(rating),
        incident_basis="beam" if rating.geometry in CONCENTRATORS else "plane",
        flat=rating.geometry in FLAT,
        exposure=exposure,
        mass_flow_kg_s=rating.mass_flow_kg_s,
        heat_capacity_j_kg_k=rating.heat_capacity_j_kg_k,
        modifier=Estimate(modifier) if modifier else None,
        notes=[info("source_of_result", source=rating.source)] if rating.source else [],
    )
    kd = {} if rating.kd is None or result.on_beam else {"kd": rating.kd}
    if rating.fr_ta is not None and rating.fr_ul is not None:
        result.curves["inlet"] = Curve(
            Estimate(as_polynomial({"fr_ta": rating.fr_ta, "fr_ul": rating.fr_ul} | kd)), "rating"
        )
    if rating.a1 is not None and (rating.eta0b or rating.eta0):
        given = {"eta0b": rating.eta0b, "eta0": rating.eta0, "a1": rating.a1, "a2": rating.a2} | kd
        values = {name: value for name, value in given.items() if value is not None}
        result.curves["mean"] = Curve(Estimate(as_polynomial(values)), "rating")
    return result


def _published(printed: list[PublishedRecord]) -> list[CollectorResult]:
    groups = defaultdict(list)
    for row in printed:
        groups[row.paper, row.collector, row.flow].append(row)
    results = [_from_paper(group[0], {row.name: row.value for row in group}) for group in groups.values()]
    return [result for result in results if result.curves or result.effectiveness]


def _from_paper(about: PublishedRecord, values: Values) -> CollectorResult:
    basis = info("source_of_result", source=about.basis)
    if about.collector in _PUBLISHED_WITH_POOLED_FLOWS:
        basis = replace(basis, severity="warning")
    result = CollectorResult(
        collector=about.collector,
        geometry=about.geometry,
        origin="published",
        area_basis=about.area_basis,
        areas_m2={about.area_basis: about.area_m2} if about.area_m2 else {},
        flat=about.geometry in FLAT,
        exposure=FACING_THE_SUN if about.geometry in FLAT else None,
        flow=about.flow,
        mass_flow_kg_s=about.mass_flow_kg_s,
        heat_capacity_j_kg_k=values.get("heat_capacity"),
        t_out_peak_c=values.get("t_out_peak"),
        notes=[info("source_of_result", source=about.citation), basis],
    )
    if "fr_ta" in values:
        values.setdefault("fr_ul", values["fr_ta"] / values.get("teq_zero", 1))
        tested = TestedRange((values["teq_low"], values["teq_high"])) if "teq_high" in values else None
        result.curves["inlet"] = Curve(Estimate(as_polynomial(values)), "published", tested)
    if "effectiveness" in values:
        result.effectiveness = Estimate({"slope": values["effectiveness"]})
    return result


def _pumping_power_w(rate: FlowRateRecord) -> float | None:
    """Return the hydraulic power from the measured pressure drop, or else from the pipe model."""
    measured_w = rate.measured_pumping_power_w
    return measured_w if measured_w and measured_w > 0 else rate.pumping_power_w
