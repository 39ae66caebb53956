"""Bring results to one area, one temperature basis and one flow rate, or say why one cannot be."""

import math
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from ..data.fluids import WATER_J_KG_K, WATER_KG_M3
from ..schemas.errors import SunrigError
from ..schemas.units import find_unit
from .conversions import efficiency_on_inlet, flow_factor, inlet_to_mean
from .entries import AREA_BASES, REFERENCE_W_M2, Curve, Entry, curve_efficiency
from .estimate import Estimate, Values

SLOPE_TO_TEQ = 0.05
# A value this close to the tested range, in K·m²/W, counts as inside it: 3 K in full sun.
RANGE_SLACK = 0.003
Efficiency = Callable[[Values, float], float]


@dataclass(frozen=True)
class Flow:
    text: str
    size: float
    by_volume: bool
    per_m2: bool


def parse_flow(text: str) -> Flow:
    """`0.02 kg/s`, `1.4 L/min`, or either for each m², as in `0.02 kg/s/m2`."""
    match = re.fullmatch(r"\s*(\d*\.?\d+)\s*(.*?)(\s*(?:/|per )\s*m[2²])?\s*", text)
    unit = find_unit(match[2] or "kg/s") if match else None
    if not match or not unit or not unit.kind.endswith("flow") or not float(match[1]):
        raise SunrigError(f'"{text}" is not a flow rate. Write it as "0.02 kg/s", "1.4 L/min" or "0.02 kg/s/m2".')
    name = f"{match[1]} {unit.name}" + (" per m²" if match[3] else "")
    return Flow(name, float(match[1]) * unit.factor, unit.kind == "volume flow", bool(match[3]))


@dataclass(frozen=True)
class Standing:
    """An entry on the bases named here. If `set_apart` gives a reason, those are its own."""

    entry: Entry
    area_basis: str | None
    temperature_basis: str | None
    curve: Curve | None
    efficiency: Efficiency
    tested: tuple[float, float] | None
    effectiveness: Estimate | None
    set_apart: str | None
    mass_flow_kg_s: float | None
    notes: list[str] = field(default_factory=list)

    def at(self, teq: float) -> Estimate:
        assert self.curve is not None
        return self.curve.estimate.map(lambda values: {"value": self.efficiency(values, teq)})

    def value_at(self, teq: float) -> float:
        assert self.curve is not None
        return self.efficiency(self.curve.estimate.values, teq)

    def line(self) -> Estimate:
        """Intercept and slope. A bent curve gives its chord from 0 to 0.05 K·m²/W."""
        assert self.curve is not None
        return self.curve.estimate.map(
            lambda v: dict(zip(("intercept", "slope"), _chord(self.efficiency, v), strict=True))
        )

    def extrapolated(self, teq: float) -> bool:
        return self.tested is not None and not self.tested[0] - RANGE_SLACK <= teq <= self.tested[1] + RANGE_SLACK

    def teq_zero(self) -> float | None:
        return root(self.value_at, 0, 1)


def root(function: Callable[[float], float], low: float, high: float) -> float | None:
    """Where a function that changes sign between `low` and `high` is zero."""
    positive = function(low) > 0
    if positive == (function(high) > 0):
        return None
    for _ in range(44):  # Bisection: importing scipy.optimize would take longer than all the rest.
        middle = (low + high) / 2
        low, high = (middle, high) if (function(middle) > 0) == positive else (low, middle)
    return low


def _chord(efficiency: Efficiency, values: Values) -> tuple[float, float]:
    top = efficiency(values, 0)
    return top, (top - efficiency(values, SLOPE_TO_TEQ)) / SLOPE_TO_TEQ


def common_area(entries: list[Entry]) -> str:
    """The basis that the most results can be put on; among equals, the one that most already have."""
    fitted = [it for it in entries if it.curves] or [it for it in entries if it.effectiveness] or entries
    own = [it for it in fitted if it.campaign] or fitted
    able, native = Counter(basis for it in own for basis in it.areas_m2), Counter(it.area_basis for it in own)
    # Outlines are not areas that a test refers to, unless it says so.
    choices = [basis for basis in AREA_BASES if basis in AREA_BASES[:3] or native[basis]]
    return max(choices, key=lambda basis: (able[basis], native[basis]))


def bring(entry: Entry, area: str, basis: str, flow: Flow | None = None) -> Standing:
    own_basis = basis if basis in entry.curves else next(iter(entry.curves), None)
    curve = entry.curves.get(own_basis or "")
    own = Standing(
        entry,
        entry.area_basis,
        own_basis,
        curve,
        curve_efficiency,
        curve and curve.tested,
        entry.effectiveness,
        entry.no_curve,
        entry.mass_flow_kg_s,
    )
    if entry.no_curve:
        return own
    if area != entry.area_basis and not (entry.area_m2 and area in entry.areas_m2):
        return replace(own, set_apart=f"its {area} area is not known")
    ratio = 1.0 if area == entry.area_basis else (entry.area_m2 or 0) / entry.areas_m2[area]
    effectiveness = entry.effectiveness and entry.effectiveness.map(lambda values: {"value": values["slope"] * ratio})
    moved = replace(own, area_basis=area, effectiveness=effectiveness)
    if curve is None:
        return moved
    converted = _on_basis(moved, basis, flow, entry.areas_m2.get(area))
    if isinstance(converted, str):
        return replace(own, set_apart=converted)
    inner, tested = converted.efficiency, converted.tested
    if entry.power_follows_area:
        return replace(converted, efficiency=lambda values, x: inner(values, x) * ratio)
    # A shape takes the same power whatever area is named. Only G = power/area, and so Teq, changes.
    if tested and curve.model != "quasi_dynamic":  # Whose range is one of temperatures alone.
        tested = tested[0] / ratio, tested[1] / ratio

    def efficiency(values: Values, x: float) -> float:
        # 1000 W/m² on the new area is 1000/ratio on the old one.
        return inner(values | {"c2": values["c2"] / ratio, "c4": values["c4"] / ratio**3}, x * ratio)

    return replace(converted, efficiency=efficiency, tested=tested)


def _on_basis(own: Standing, basis: str, flow: Flow | None, common_m2: float | None) -> Standing | str:
    """Temperature basis and flow, still on the entry's own area; or the reason why not."""
    entry, notes = own.entry, []
    if own.temperature_basis == basis and (flow is None or basis == "mean"):
        return own  # A curve on the mean temperature is taken to hold at any flow.
    cp, mass = entry.heat_capacity_j_kg_k, entry.mass_flow_kg_s
    if cp is None:
        cp, notes = WATER_J_KG_K, ["converted as if the fluid were water"]
    wanted = None
    if flow:
        density = mass / entry.volume_flow_l_min * 6e4 if mass and entry.volume_flow_l_min else WATER_KG_M3
        wanted = flow.size * (density if flow.by_volume else 1) * ((common_m2 or 0) if flow.per_m2 else 1)
    if own.temperature_basis == "mean":
        mass = wanted or mass
    if not mass or not entry.area_m2 or wanted == 0:
        return f"its {'area' if mass else 'test flow'} is not known, which a change of basis or flow needs"
    capacity, curve = mass * cp / entry.area_m2, own.curve
    assert curve is not None
    if own.temperature_basis == "inlet" and curve.estimate.values["c1"] >= 0.999 * capacity:
        return "its FR·UL is not below ṁ·cp/A, so it cannot be converted"

    def efficiency(v: Values, x: float) -> float:
        if own.temperature_basis == "mean":
            found = 0.0
            for _ in range(12 if v["c4"] else 1):  # The quartic term is small, so it can ride on the quadratic one.
                bend = v["c2"] * REFERENCE_W_M2 + v["c4"] * REFERENCE_W_M2**3 * (x + found / (2 * capacity)) ** 2
                found = efficiency_on_inlet(v["c0"], v["c1"], bend, capacity, x)
            return found
        if basis == "mean":
            top, slope = inlet_to_mean(v["c0"], v["c1"], capacity)
            return top - slope * x
        return curve_efficiency(v, x) * flow_factor(
            v["c1"], capacity, capacity * (wanted or math.nan) / (mass or math.nan)
        )

    sign = {("mean", "inlet"): -1, ("inlet", "mean"): 1}.get((own.temperature_basis or "", basis), 0)
    low, high = (x + sign * curve_efficiency(curve.estimate.values, x) / (2 * capacity) for x in own.tested or (0, 0))
    if flow and basis == "inlet":
        notes.append(f"converted to {flow.text}")
    return replace(
        own,
        temperature_basis=basis,
        efficiency=efficiency,
        tested=own.tested and (low, high),
        mass_flow_kg_s=wanted or mass,
        notes=notes,
    )
