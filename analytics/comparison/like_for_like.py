"""Bring results to one area, one temperature basis and one flow rate, or say why one cannot be."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from ...data.fluids import WATER_J_KG_K, WATER_KG_M3
from ...schemas.choices import AREA_BASES
from ...schemas.diagnostics import Diagnostic, info, warning
from ...schemas.units import find_unit
from ...utils.errors import SunrigError
from ..curves.stored_curves import (
    REFERENCE_W_M2,
    TestedRange,
    extrapolation_w_m2,
    has_untested_conditions,
    polynomial_efficiency,
)
from ..physics.conversions import efficiency_on_inlet, flow_factor, inlet_to_mean
from ..physics.modifiers import LEAST_B0
from ..statistics.error_propagation import Estimate, Values
from ..statistics.roots import root
from .collector_results import CollectorResult, Curve

SLOPE_TO_TEQ = 0.05
UNUSABLE_SLOPE_CODES = ("inlet_too_cold_for_slope", "slope_impossible")
Efficiency = Callable[[Values, float], float]  # Of a curve's coefficients, at an abscissa.


@dataclass(frozen=True)
class Flow:
    text: str
    size: float
    by_volume: bool
    per_m2: bool


def parse_flow(text: str) -> Flow:
    """Parse `0.02 kg/s`, `1.4 L/min`, or either for each m², as in `0.02 kg/s/m2`."""
    match = re.fullmatch(r"\s*(\d*\.?\d+)\s*(.*?)(\s*(?:/|per )\s*m[2²])?\s*", text)
    unit = find_unit(match[2] or "kg/s") if match else None
    if not match or not unit or not unit.kind.endswith("flow") or not float(match[1]):
        raise SunrigError(f'"{text}" is not a flow rate. Write it as "0.02 kg/s", "1.4 L/min" or "0.02 kg/s/m2".')
    name = f"{match[1]} {unit.name}" + (" per m²" if match[3] else "")
    return Flow(name, float(match[1]) * unit.factor, unit.kind == "volume flow", bool(match[3]))


@dataclass(frozen=True, kw_only=True, eq=False)
class Standing:
    """A result on the bases named here. If `set_apart` gives a reason, those are its own."""

    result: CollectorResult
    area_basis: str | None
    temperature_basis: str | None
    curve: Curve | None
    efficiency: Efficiency = polynomial_efficiency
    tested: TestedRange | None
    effectiveness: Estimate | None
    set_apart: Diagnostic | None
    mass_flow_kg_s: float | None
    as_water: bool = False  # Whether it was converted with no heat capacity of its own.
    converted_to: Flow | None = None
    unsound: bool = False  # Whether it is set apart for its values, so that nothing may be made of it.

    @property
    def notes(self) -> list[Diagnostic]:
        notes = []
        if self.as_water:
            notes.append(warning("converted_as_water"))
        if self.converted_to:
            notes.append(info("converted_to_flow", flow=self.converted_to.text))
        return notes + self.result.notes

    @property
    def area_m2(self) -> float | None:
        return self.result.areas_m2.get(self.area_basis or "")

    @property
    def blue_w_m2(self) -> float:
        """Return the irradiance that it receives from the clear reference sky."""
        return self.result.exposure.irradiance_w_m2("blue") if self.result.exposure else REFERENCE_W_M2

    def at(self, teq: float) -> Estimate:
        assert self.curve is not None
        return self.curve.estimate.single(lambda values: self.at_teq(values, teq))

    def value_at(self, teq: float) -> float:
        assert self.curve is not None
        return self.at_teq(self.curve.estimate.values, teq)

    def at_teq(self, values: Values, teq: float) -> float:
        """Return the efficiency at a Teq. A quadratic curve is read in the irradiance of the blue sky."""
        top, scale = self.efficiency(values, 0), 1.0 if self.unsound else self.blue_w_m2 / REFERENCE_W_M2
        efficiency = (
            self.efficiency(values, teq) if scale == 1 else top - (top - self.efficiency(values, teq * scale)) / scale
        )
        return efficiency + self.form_error_w_m2(values, teq * self.blue_w_m2, self.blue_w_m2) / self.blue_w_m2

    def form_error_w_m2(self, values: Values, excess_k: Any, irradiance_w_m2: Any) -> Any:
        """Return the error of the heat outside the tested range. It is 0 unless an uncertainty is being worked out."""
        if not (values.get("beyond") and self.tested):
            return 0.0
        return values["beyond"] * extrapolation_w_m2(self.tested, self._loss_w_m2_k, excess_k, irradiance_w_m2)

    @cached_property
    def _loss_w_m2_k(self) -> float:
        return (self.value_at(0) - self.value_at(SLOPE_TO_TEQ)) / SLOPE_TO_TEQ

    def line(self) -> Estimate:
        """Return the intercept and slope. A quadratic curve gives its chord from 0 to 0.05 K·m²/W."""
        assert self.curve is not None

        def chord(values: Values) -> Values:
            top = self.at_teq(values, 0)
            return {"intercept": top, "slope": (top - self.at_teq(values, SLOPE_TO_TEQ)) / SLOPE_TO_TEQ}

        return self.curve.estimate.map(chord)

    @property
    def is_bent(self) -> bool:
        return self.curve is not None and bool(self.curve.estimate.values["c2"] or self.curve.estimate.values["c4"])

    def extrapolated(self, teq: float) -> bool:
        return self.extrapolated_at(teq * self.blue_w_m2, self.blue_w_m2)

    def extrapolated_at(self, excess_k: float, irradiance_w_m2: float) -> bool:
        is_beyond = self.tested is not None and self.tested.beyond_k(excess_k, irradiance_w_m2)
        return bool(is_beyond or (self.curve and has_untested_conditions(self.result.notes)))

    def teq_zero(self) -> float | None:
        return root(self.value_at, 0, 1)


def common_area(results: list[CollectorResult]) -> str:
    """Return the basis that the most results can be put on; among equals, the one that most already have."""
    deciding = _deciding_results(results)
    known = Counter(basis for result in deciding for basis in result.areas_m2)
    native = Counter(result.area_basis for result in deciding)

    def able(basis: str) -> int:
        may_use_aperture = aperture_may_replace_absorber(deciding, basis)
        return sum(_basis_for(result, basis, may_use_aperture) in result.areas_m2 for result in deciding)

    # Outlines are not areas that a test refers to, unless it says so.
    choices = [basis for basis in AREA_BASES if basis not in ("projected", "footprint") or native[basis]]
    return max(choices, key=lambda basis: (able(basis), known[basis], native[basis]))


def area_between_shapes(results: list[CollectorResult]) -> str:
    """Return the area basis on which different shapes are ranked.

    The light on a frame must not count against a plate, as a curved shape has none.
    """
    plates = [result for result in _deciding_results(results) if not _has_shape_irradiance(result)]
    return (
        "absorber" if any({"absorber", "aperture"} & set(plate.areas_m2) for plate in plates) else common_area(results)
    )


def _deciding_results(results: list[CollectorResult]) -> list[CollectorResult]:
    tested = [result for result in results if result.campaign and not result.no_curve] or results
    fitted = (
        [result for result in tested if result.curves]
        or [result for result in tested if result.effectiveness]
        or tested
    )
    return [result for result in fitted if result.campaign] or fitted


def _has_shape_irradiance(result: CollectorResult) -> bool:
    return (bool(result.curves) or result.daily_model != "effectiveness") and not result.power_follows_area


def aperture_may_replace_absorber(results: list[CollectorResult], area: str) -> bool:
    """Tell whether an aperture may stand in for an unknown absorber, which is the only area that curved shapes have."""
    return area == "absorber" and any(map(_has_shape_irradiance, results))


def _basis_for(result: CollectorResult, area: str | None, may_use_aperture: bool) -> str | None:
    if _has_shape_irradiance(result):  # It takes the same light whatever area is named.
        return "absorber" if "absorber" in result.areas_m2 else result.area_basis
    if may_use_aperture and result.curves and area not in result.areas_m2 and "aperture" in result.areas_m2:
        return "aperture"
    return area


def on_bases(
    result: CollectorResult, area: str | None, basis: str, flow: Flow | None = None, may_use_aperture: bool = False
) -> Standing:
    tested_basis = basis if basis in result.curves else next(iter(result.curves), None)
    curve = result.curves.get(tested_basis or "")
    as_tested = Standing(
        result=result,
        area_basis=result.area_basis,
        temperature_basis=tested_basis,
        curve=curve,
        tested=curve.tested if curve else None,
        effectiveness=result.effectiveness,
        set_apart=result.no_curve,
        mass_flow_kg_s=result.mass_flow_kg_s,
    )
    if result.no_curve:
        return as_tested
    if fault := _why_unusable(as_tested):
        return replace(as_tested, set_apart=fault, unsound=True)
    if unknown_angles := next((note for note in result.notes if note.code == "tube_angles_unknown"), None):
        return replace(as_tested, set_apart=unknown_angles)
    area = _basis_for(result, area, may_use_aperture)
    common_m2 = result.areas_m2.get(area or "")
    if area == result.area_basis:
        ratio = 1.0
    elif result.area_m2 and common_m2:
        ratio = result.area_m2 / common_m2
    else:
        return replace(as_tested, set_apart=warning("area_unknown", area_basis=area))
    converted = _on_temperature_and_flow(as_tested, basis, flow, common_m2)
    if converted.set_apart:
        return converted
    converted = _on_area(converted, area, ratio)
    if converted.curve and converted.value_at(0) > 1:
        reason = warning("converted_curve_above_one", area_basis=area, temperature_basis=basis)
        return replace(as_tested, set_apart=reason, unsound=True)
    if converted.effectiveness and ratio > 1 and converted.effectiveness.value > 1:
        return replace(as_tested, set_apart=warning("converted_effectiveness_above_one", area_basis=area))
    return converted


def _why_unusable(standing: Standing) -> Diagnostic | None:
    """Return why nothing may be ranked, exported or quoted from it."""
    if (
        standing.result.campaign
        and standing.result.modifier
        and (b0 := standing.result.modifier.values.get("b0", 0)) < LEAST_B0
    ):
        return warning("impossible_b0", b0=b0)
    if standing.effectiveness and standing.effectiveness.value <= 0:
        return warning("effectiveness_not_positive")
    if standing.effectiveness and standing.result.daily_model != "effectiveness":
        if standing.effectiveness.value > 1:
            return warning("daily_efficiency_above_one")
    elif standing.effectiveness and standing.effectiveness.value * (standing.area_m2 or 0) > max(
        standing.result.areas_m2.values(), default=1
    ):
        return warning("effectiveness_above_one")
    elif standing.curve is None:
        return None
    if not standing.result.flat and standing.result.origin == "rated":
        return warning("curved_shape_rated_on_plane")
    if not standing.result.flat and standing.result.incident_basis == "plane":
        return warning("curved_shape_measured_on_plane")
    if standing.curve is None:
        return None
    if standing.value_at(0) > 1:
        return warning("curve_above_one")
    if standing.value_at(0) <= 0:
        return warning("curve_not_positive")
    if standing.value_at(SLOPE_TO_TEQ) > standing.value_at(0) + 1e-9:
        return warning("curve_rises")
    if standing.result.campaign:
        return next((note for note in standing.result.notes if note.code in UNUSABLE_SLOPE_CODES), None)
    return None


def _on_area(standing: Standing, area: str | None, ratio: float) -> Standing:
    """Convert a result to another area basis. `ratio` is its own area over the new one."""
    moved = replace(standing, area_basis=area)
    if standing.effectiveness and not _has_shape_irradiance(standing.result):
        moved = replace(moved, effectiveness=standing.effectiveness.single(lambda values: values["slope"] * ratio))
    if standing.curve is None:
        return moved
    if standing.result.power_follows_area:
        return replace(moved, efficiency=lambda values, x: standing.efficiency(values, x) * ratio)
    # A shape takes the same power whatever area its campaign names. Only G = power/area, and so Teq, changes.
    if standing.tested and standing.tested.reduced:
        low, high = standing.tested.reduced
        moved = replace(moved, tested=replace(standing.tested, reduced=(low / ratio, high / ratio)))

    def efficiency(values: Values, x: float) -> float:
        # 1000 W/m² on the new area is 1000/ratio on the old one.
        return standing.efficiency(values | {"c2": values["c2"] / ratio, "c4": values["c4"] / ratio**3}, x * ratio)

    return replace(moved, efficiency=efficiency)


def _on_temperature_and_flow(as_tested: Standing, basis: str, flow: Flow | None, common_m2: float | None) -> Standing:
    """Convert a result to a temperature basis and a flow, on its own area, or say why that cannot be done."""
    result, curve = as_tested.result, as_tested.curve
    if curve is None or (as_tested.temperature_basis == basis and (flow is None or basis == "mean")):
        return as_tested  # A curve on the mean temperature is taken to hold at any flow.
    wanted = _mass_flow_kg_s(flow, result, common_m2) if flow else None
    mass = result.mass_flow_kg_s
    if as_tested.temperature_basis == "mean":
        mass = wanted or mass
    if not mass or not result.area_m2 or wanted == 0:
        return replace(
            as_tested, set_apart=warning("conversion_needs_area") if mass else warning("conversion_needs_flow")
        )
    capacity = mass * (result.heat_capacity_j_kg_k or WATER_J_KG_K) / result.area_m2
    if as_tested.temperature_basis == "inlet" and curve.estimate.values["c1"] >= 0.999 * capacity:
        return replace(as_tested, set_apart=warning("loss_exceeds_capacity_rate"))
    # The mean temperature lies η/(2C) above the inlet on the abscissa, so the tested range moves by that.
    if as_tested.temperature_basis == "mean":
        efficiency, towards = partial(_mean_on_inlet, capacity), -1
    elif basis == "mean":
        efficiency, towards = partial(_inlet_on_mean, capacity), 1
    else:
        efficiency, towards = partial(_at_other_flow, capacity, capacity * (wanted or mass) / mass), 0

    def converted(ends: tuple[float, float] | None, scale: float) -> tuple[float, float] | None:
        if ends is None:
            return None
        low, high = (end + scale * towards * max(as_tested.value_at(end / scale), 0) / (2 * capacity) for end in ends)
        return low, high

    if tested := as_tested.tested:
        tested = TestedRange(converted(tested.reduced, 1), converted(tested.kelvin, as_tested.blue_w_m2))
    return replace(
        as_tested,
        temperature_basis=basis,
        efficiency=efficiency,
        tested=tested,
        mass_flow_kg_s=wanted or mass,
        as_water=result.heat_capacity_j_kg_k is None,
        converted_to=flow if basis == "inlet" else None,
    )


def _mass_flow_kg_s(flow: Flow, result: CollectorResult, area_m2: float | None) -> float:
    """Return the flow as a mass flow, or zero where it is for each m² of an unknown area."""
    wanted = flow.size
    if flow.by_volume and result.mass_flow_kg_s and result.volume_flow_l_min:
        wanted *= result.mass_flow_kg_s / result.volume_flow_l_min * 6e4
    elif flow.by_volume:
        wanted *= WATER_KG_M3
    return wanted * (area_m2 or 0) if flow.per_m2 else wanted


def _mean_on_inlet(capacity: float, coefficients: Values, teq: float) -> float:
    efficiency = 0.0
    for _ in range(12 if coefficients["c4"] else 1):  # The quartic term is small, so it can ride on the quadratic one.
        bend = (
            coefficients["c2"] * REFERENCE_W_M2
            + coefficients["c4"] * REFERENCE_W_M2**3 * (teq + efficiency / (2 * capacity)) ** 2
        )
        efficiency = efficiency_on_inlet(coefficients["c0"], coefficients["c1"], bend, capacity, teq)
    return efficiency


def _inlet_on_mean(capacity: float, coefficients: Values, x: float) -> float:
    top, slope = inlet_to_mean(coefficients["c0"], coefficients["c1"], capacity)
    return top - slope * x


def _at_other_flow(capacity: float, new_capacity: float, coefficients: Values, teq: float) -> float:
    return polynomial_efficiency(coefficients, teq) * flow_factor(coefficients["c1"], capacity, new_capacity)


def exclude_unlike_kinds(standings: list[Standing]) -> list[Standing]:
    """Take results of a rarer kind out of the ranking.

    A lab's figures of a rarer kind are ranked among themselves only while it has none of the usual kind.
    """
    ranked = [standing for standing in standings if not standing.set_apart]
    tested = [standing for standing in ranked if standing.result.campaign] or ranked

    kinds = {
        (
            bool(standing.curve),
            standing.result.on_beam,
            standing.result.net_of_tank,
            standing.result.daily_model,
        ): standing
        for standing in tested
    }

    def reason(standing: Standing) -> Diagnostic | None:
        result, peers = (
            standing.result,
            [other.result for other in kinds.values() if bool(other.curve) == bool(standing.curve)],
        )
        on_incident_irradiance = standing.curve or result.daily_model != "effectiveness"
        if on_incident_irradiance and peers and result.on_beam != all(other.on_beam for other in peers):
            return warning("on_beam_among_global") if result.on_beam else warning("on_global_among_beam")
        if result.net_of_tank and not all(other.net_of_tank for other in peers):
            return warning("net_of_tank_among_others")
        if result.daily_model != "effectiveness" and any(other.daily_model == "effectiveness" for other in peers):
            return warning("incident_among_horizontal")
        return None

    return [standing if standing.set_apart else replace(standing, set_apart=reason(standing)) for standing in standings]
