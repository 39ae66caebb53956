"""Every result that can be compared, on its own bases: the lab's tests, ratings, and the papers'."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..schemas.collectors import LabFile, Rating
from .conversions import hemispherical, incidence_modifier
from .estimate import Estimate, Values

Results = dict[str, list[dict[str, Any]]]  # Tables of the warehouse, as records.
REFERENCE_W_M2 = 1000.0
NET_LONGWAVE_W_M2 = -100.0  # A blue sky. It matters to unglazed collectors only.
AREA_BASES = ("gross", "aperture", "absorber", "projected", "footprint")


@dataclass(frozen=True)
class Curve:
    """η = c0 − c1·x − c2·G·x² − c4·G³·x⁴, and the range of x that was tested."""

    estimate: Estimate
    model: str
    tested: tuple[float, float] | None = None


@dataclass
class Entry:
    collector: str
    geometry: str
    origin: str
    area_basis: str | None
    areas_m2: dict[str, float]
    campaign: str | None = None
    site: str | None = None
    flow: str | None = None
    mass_flow_kg_s: float | None = None
    volume_flow_l_min: float | None = None
    heat_capacity_j_kg_k: float | None = None
    fluid: str | None = None
    incident_basis: str | None = None
    power_follows_area: bool = True
    curves: dict[str, Curve] = field(default_factory=dict)  # By temperature basis.
    effectiveness: Estimate | None = None
    head_on: Curve | None = None  # The inlet curve that was fitted together with b0.
    b0: float | None = None
    kd: float | None = None
    points: int | None = None
    delta_t_k: float | None = None
    t_out_peak_c: float | None = None
    pumping_power_w: float | None = None
    scatter_only: bool | None = None
    no_curve: str | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def label(self) -> str:
        name = self.campaign or f"{self.collector} ({self.origin})"
        return f"{name} at {self.flow}" if self.flow else name

    @property
    def area_m2(self) -> float | None:
        return self.areas_m2.get(self.area_basis or "")

    def for_simulation(self) -> "Entry":
        """With the curve that holds at any angle and temperature: free of the loss that b0 adds, and bent if it is."""
        if self.head_on:
            return replace(self, curves={"inlet": self.head_on})
        bent = "mean" in self.curves and self.curves["mean"].model == "mean_quadratic"
        return replace(self, curves={"mean": self.curves["mean"]}) if bent else self


def is_bent(curve: dict[str, Any], results: Results) -> bool:
    """Whether this is a quadratic curve whose a2 stands three standard errors clear of the scatter."""
    if curve["model"] != "mean_quadratic":
        return False
    return stored_estimate(curve, results).values["a2"] > max(3 * curve["scatter_covariance"][2][2] ** 0.5, 1e-6)


def rating_rows(lab: LabFile) -> list[dict[str, Any]]:
    return [
        it.rating.model_dump(exclude={"iam", "area"})
        | {"collector": name, "geometry": it.geometry, "area_basis": it.rating.area, "b0": _b0(it.rating)}
        | {f"{basis}_area_m2": getattr(it, f"{basis}_area_m2") for basis in AREA_BASES[:3]}
        for name, it in sorted(lab.collectors.items())
        if it.rating
    ]


def _b0(rating: Rating) -> float | None:
    """As rated, or else through the table's modifier at 50°, the angle at which it is tested."""
    if rating.b0 is not None or not rating.iam:
        return rating.b0
    angle = min(50, rating.iam[-1][0])
    return (
        float((1 - np.interp(angle, *np.array(rating.iam).T)) / (1 / np.cos(np.radians(angle)) - 1))
        if angle > 0
        else None
    )


def stored_estimate(curve: dict[str, Any], results: Results) -> Estimate:
    """A fit as the warehouse holds it. An instrument without a name is shared within its campaign only."""
    key = (curve["campaign"], curve["mass_flow_kg_s"], curve["model"])

    def mine(table: str) -> list[dict[str, Any]]:
        return [row for row in results[table] if (row["campaign"], row["mass_flow_kg_s"], row["model"]) == key]

    values, names = {row["name"]: row["value"] for row in mine("parameters")}, curve["names"]
    shifts = defaultdict(lambda: np.zeros(len(names)))
    for row in mine("budget"):
        if row["source"] != "scatter":
            source = f"named {row['instrument']}" if row["instrument"] else f"{row['source']} of {row['campaign']}"
            shifts[source][names.index(row["name"])] += row["contribution"]
    scatter = {"scatter": (np.array(curve["scatter_covariance"]), curve["dof"])}
    return Estimate({name: values[name] for name in names}, dict(shifts), scatter)


def as_curve(values: Values) -> Values:
    """Any model's parameters as a Curve's: at normal incidence, 3 m/s of wind, and a steady temperature."""
    if "fr_ta" in values:
        return {"c0": values["fr_ta"], "c1": values.get("fr_ul", 0), "c2": 0, "c4": 0}
    peak = hemispherical(values["eta0b"], values["kd"]) if "eta0b" in values else values["eta0"]
    sky = values.get("a4", 0) * NET_LONGWAVE_W_M2 / REFERENCE_W_M2
    return {"c0": peak + sky, "c1": values["a1"], "c2": values.get("a2", 0), "c4": values.get("a8", 0)}


def curve_efficiency(curve: Values, x: float) -> float:
    return curve["c0"] - curve["c1"] * x - curve["c2"] * REFERENCE_W_M2 * x**2 - curve["c4"] * REFERENCE_W_M2**3 * x**4


def curve_value(model: str, values: Values, x: float) -> float:
    """What a model gives at its own abscissa: an efficiency at 1000 W/m², or a day's gain in kWh/m²."""
    if model == "effectiveness":
        return values["slope"] * x
    if model == "incidence_modifier":
        return values["fr_ta"] * incidence_modifier(values["b0"], x)
    return curve_efficiency(as_curve(values), x)


def all_entries(results: Results) -> list[Entry]:
    own = [entry for campaign in results["campaigns"] for entry in _tested(campaign, results)]
    entries = own + [_rated(row) for row in results["ratings"]] + _published(results["published"])
    seen: set[str] = set()
    for entry in entries:  # Two rates may round to the same words, and labels must tell them apart.
        while entry.label in seen:
            entry.flow = f"{entry.flow}′"
        seen.add(entry.label)
    return entries


def _areas(row: dict[str, Any]) -> dict[str, float]:
    return {basis: area for basis in AREA_BASES if (area := row.get(f"{basis}_area_m2"))}


def _tested(campaign: dict[str, Any], results: Results) -> list[Entry]:
    curves, rates, unfitted = (
        [row for row in results[table] if row["campaign"] == campaign["campaign"]]
        for table in ("curves", "flow_rates", "unfitted")
    )
    flows = {row["mass_flow_kg_s"] for row in curves + unfitted} or {row["mass_flow_kg_s"] for row in rates} or {None}
    entries = []
    for flow in sorted(flows, key=lambda flow: flow or 0):
        fitted = [row for row in curves if row["mass_flow_kg_s"] == flow]
        # One quasi-dynamic curve stands for all of a campaign's flow rates.
        pooled = [row for row in rates if row["mass_flow_kg_s"] == flow] or rates
        facts = (fitted or (pooled if len(pooled) == 1 else [{}]))[0]
        about = ("collector", "geometry", "origin", "area_basis", "campaign", "site", "fluid", "incident_basis")
        rate = ("flow", "volume_flow_l_min", "heat_capacity_j_kg_k", "points", "scatter_only")
        named: dict[str, Any] = {name: campaign[name] for name in about} | {name: facts.get(name) for name in rate}
        entry = Entry(
            **named,
            areas_m2=_areas(campaign),
            mass_flow_kg_s=flow,
            power_follows_area=campaign["power_follows_area"],
            t_out_peak_c=max((row["t_out_peak_c"] for row in pooled if row["t_out_peak_c"] is not None), default=None),
            pumping_power_w=pooled[0]["pumping_power_w"] if len(pooled) == 1 else None,
        )
        if rises := [(row["delta_t_k"], row["points"]) for row in pooled if row["delta_t_k"] is not None]:
            entry.delta_t_k = sum(rise * n for rise, n in rises) / sum(n for _, n in rises)
        for row in sorted(fitted, key=lambda row: row["model"]):
            _add_fit(entry, row, results)
        if not entry.curves and entry.effectiveness is None:
            reasons = sorted((row["model"], row["reason"]) for row in unfitted if row["mass_flow_kg_s"] == flow)
            entry.no_curve = reasons[0][1] if reasons else "no method is set, so nothing is fitted"
        entries.append(entry)
    modifiers = [entry.b0 for entry in entries if entry.b0 is not None]
    for entry in entries:  # The modifier belongs to the glass, whichever flow rate it was measured at.
        entry.b0 = modifiers[-1] if entry.b0 is None and modifiers else entry.b0
    return entries


def _add_fit(entry: Entry, row: dict[str, Any], results: Results) -> None:
    """Rows come in the order of their models' names, so a bent curve replaces the straight one."""
    model, estimate = row["model"], stored_estimate(row, results)
    basis = {"inlet_linear": "inlet", "mean_linear": "mean", "quasi_dynamic": "mean"}.get(model)
    if model == "effectiveness":
        entry.effectiveness = estimate
    elif basis or is_bent(row, results):
        entry.curves[basis or "mean"] = Curve(estimate.map(as_curve), model, (row["x_low"], row["x_high"]))
    if model in ("incidence_modifier", "quasi_dynamic"):
        entry.b0, entry.kd = estimate.values.get("b0"), estimate.values.get("kd")
    if model == "incidence_modifier" and "fr_ul" in estimate.values:
        entry.head_on = Curve(estimate.map(as_curve), model)
    if model in ("inlet_linear", "quasi_dynamic", "effectiveness"):
        entry.notes += row["notes"] or []
    if is_bent(row, results):
        entry.notes.append("its curve is bent, which only the mean basis shows")


def _rated(row: dict[str, Any]) -> Entry:
    entry = Entry(row["collector"], row["geometry"], "rated", row["area_basis"], _areas(row), incident_basis="plane")
    entry.mass_flow_kg_s, entry.heat_capacity_j_kg_k = row["mass_flow_kg_s"], row["heat_capacity_j_kg_k"]
    entry.b0, entry.kd = row["b0"], row["kd"]
    entry.notes = [row["source"]] if row["source"] else []
    if row["fr_ta"] is not None and row["fr_ul"] is not None:
        entry.curves["inlet"] = Curve(Estimate(as_curve(row)), "rating")
    if row["a1"] is not None and (row["eta0b"] or row["eta0"]):
        values = {name: row[name] for name in ("eta0b", "eta0", "kd", "a1", "a2") if row[name] is not None}
        entry.curves["mean"] = Curve(Estimate(as_curve(values)), "rating")
    return entry


def _published(rows: list[dict[str, Any]]) -> list[Entry]:
    groups = defaultdict(list)
    for row in rows:
        groups[row["paper"], row["collector"], row["flow"]].append(row)
    entries = []
    for group in groups.values():
        first, values = group[0], {row["name"]: row["value"] for row in group}
        areas = {first["area_basis"]: first["area_m2"]} if first["area_m2"] else {}
        entry = Entry(
            first["collector"], first["geometry"], "published", first["area_basis"], areas, flow=first["flow"]
        )
        entry.mass_flow_kg_s, entry.heat_capacity_j_kg_k = (
            first["mass_flow_kg_s"],
            values.get("heat_capacity"),
        )
        entry.t_out_peak_c, entry.notes = values.get("t_out_peak"), [first["citation"], first["basis"]]
        if "fr_ta" in values:
            values.setdefault("fr_ul", values["fr_ta"] / values.get("teq_zero", 1))
            tested = (values["teq_low"], values["teq_high"]) if "teq_high" in values else None
            entry.curves["inlet"] = Curve(Estimate(as_curve(values)), "published", tested)
        if "effectiveness" in values:
            entry.effectiveness = Estimate({"slope": values["effectiveness"]})
        entries += [entry] * bool(entry.curves or entry.effectiveness)
    return entries
