"""Whole studies on the demo's simulator, and their true effects.

The simulator has a cover, an absorber and a fluid in eight segments, with convection, radiation and Fresnel's optics.
It has no efficiency curve, and so none of the terms of the model of effects. Its sky and dust change from day to day
unmeasured, and its instruments err.
"""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from itertools import product

import numpy as np
import pandas as pd
import polars as pl

from sunrig.analytics.rig import rig_of
from sunrig.analytics.studies.effects import Study
from sunrig.analytics.studies.observations import COLUMNS, StudyRun
from sunrig.data.demo.body import Body, run, run_on_tank, settled_gain_w
from sunrig.data.demo.simulator import Light, Place, on_surface, plane, rings, weather
from sunrig.schemas.campaigns import Campaign

ROOF = Place(42, 0, 0, "UTC", 20, albedo=0.2, wind_m_s=(1, 4.5))
PLATE = Body(area_m2=2, facets=plane(40), tau_alpha=0.85, emissivity=0.1, back_w_k=0.8, to_fluid_w_k=70)
BODIES = {
    "plate": PLATE,
    "black": replace(PLATE, tau_alpha=0.8, emissivity=0.9, back_w_k=1.2, to_fluid_w_k=45, fluid_j_k=5000),
    "cone": replace(PLATE, area_m2=1.5, facets=rings([65]), emissivity=0.5, absorber_j_k=4000, fluid_j_k=5000),
}
UNCERTAINTY = {"irradiance": "3 %", "flow": "3 %", "t_in": "0.25 K", "t_out": "0.25 K", "t_amb": "0.25 K"}
FACTORS = ("collector", "concentration", "mass_flow")
WATER_J_KG_K = 4180


@dataclass(frozen=True)
class Scenario:
    """A study of one day for each combination. The concentrations change what the collector absorbs and loses."""

    mains: bool = False
    step_min: int | None = None  # By default 10, 15, 20 or 30.
    collectors: tuple = ("plate", "black")
    flows_kg_s: tuple = (0.02, 0.04, 0.06)
    absorbs: dict = field(default_factory=lambda: {0.0: 1, 0.1: 1, 0.3: 1.04})  # τα, over water's.
    loses_w_k: dict = field(default_factory=dict)  # Added to the loss through the back.
    heat_capacities: dict = field(default_factory=dict)
    helps_only: str | None = None
    by_season: bool = False  # Water in spring, and the others in summer.
    missing: int = 0
    repeated: int = 0
    has_wind: bool = True
    daily_flow_error: float = 0.005
    on_tank_rise: bool = False  # No flow is known, and the gain is from `tank_kg`.
    side_by_side: bool = False  # The collectors run on the same days.
    days_per_run: int = 1

    def body(self, collector, concentration, flow_kg_s):
        body = BODIES[collector]
        gain = self.absorbs[concentration] if self.helps_only in (None, collector) else 1
        return replace(
            body,
            tau_alpha=body.tau_alpha * gain,
            back_w_k=body.back_w_k + self.loses_w_k.get(concentration, 0),
            to_fluid_w_k=body.to_fluid_w_k * (flow_kg_s / 0.04) ** 0.15,
        )

    def heat_capacity(self, concentration):
        return self.heat_capacities.get(concentration, WATER_J_KG_K)


@dataclass(frozen=True)
class Simulated:
    scenario: Scenario
    study: Study
    conditions: pd.DataFrame  # The true weather and inlet at each reading, with the light on every collector.

    def true_efficiency(self, collector, concentration, flow_kg_s, warmer_k=0):
        """Settled, under the mean of the study's sunlit readings."""
        lit = self.conditions[self.conditions["is_lit"]].mean()
        body, sky = self.scenario.body(collector, concentration, flow_kg_s), lit.to_frame().T
        light = Light(np.array([lit[f"incident {collector}"]]), np.array([lit[f"taken {collector}"]]))
        gain_w = settled_gain_w(
            body, sky, light, lit["inlet"] + warmer_k, flow_kg_s * self.scenario.heat_capacity(concentration)
        )
        return gain_w.item() / body.area_m2 / light.incident.item()

    def true_difference(self, factor, level, reference, warmer_k=0):
        """Averaged over the other factors. The levels are texts, as `effects` has them."""
        scenario, position = self.scenario, FACTORS.index(factor)
        cells = list(product(scenario.collectors, scenario.absorbs, scenario.flows_kg_s))
        means = [
            np.mean(
                [
                    self.true_efficiency(*cell, warmer_k)
                    for cell in cells
                    if cell[position] == (float(text) if position else text)
                ]
            )
            for text in (level, reference)
        ]
        return means[0] - means[1]

    def true_loss_difference(self, factor, level, reference):
        """In W/(m² K), from 10 K below the mean inlet to 10 K above. For flat collectors."""
        cold, warm = (self.true_difference(factor, level, reference, warmer_k) for warmer_k in (-10, 10))
        return (cold - warm) / 20 * self.conditions.query("is_lit")[f"incident {self.scenario.collectors[0]}"].mean()


def campaign_of(scenario, collector, concentration, flow_kg_s, name=None, **settings):
    channels = {name: {"column": name, "unit": "degC"} for name in ("t_in", "t_out", "t_amb")}
    channels["irradiance"] = {"column": "g", "unit": "W/m2"}
    channels["mass_flow"] = {"value": flow_kg_s, "unit": "kg/s"}
    area_m2, uncertainty = BODIES[collector].area_m2, UNCERTAINTY
    if scenario.on_tank_rise:
        channels = {"t_tank": channels["t_in"], "t_amb": channels["t_amb"], "irradiance": channels["irradiance"]}
        settings, uncertainty = settings | {"tank_kg": 70 * area_m2}, {"irradiance": "3 %", "tank_kg": "3 %"}
    shape = {"geometry": "flat_plate", "absorber_area_m2": area_m2}
    if collector == "cone":
        shape = {"geometry": "cone", "absorber_area_m2": area_m2, "diameter_m": 0.9, "height_m": 0.96}
    config = {
        "site": "roof",
        "collector": collector,
        "simulated": True,
        "fluid": {"name": "test", "density_kg_m3": 1000, "heat_capacity_j_kg_k": scenario.heat_capacity(concentration)},
        "uncertainty": uncertainty,
        "sources": [{"files": "raw/*.csv", "channels": channels}],
        **({"incident": "absorber_mean"} if collector == "cone" else {"tilt_deg": 40}),
    }
    site = {"latitude": ROOF.latitude, "longitude": 0, "timezone": "UTC"}
    name = name or f"{collector}-{concentration:g}"
    return Campaign.model_validate({"name": name, "test": config | settings, "site": site, "collector": shape})


def _schedule(scenario, random):
    """Return each run's cell and first day."""
    cells = list(product(scenario.collectors, scenario.absorbs, scenario.flows_kg_s))
    cells += [cells[index] for index in random.integers(0, len(cells) // 2, scenario.repeated)]
    cells = [cells[index] for index in random.permutation(len(cells))][scenario.missing :]
    starts = np.cumsum(random.integers(0, 4, len(cells)) + scenario.days_per_run) + random.integers(90, 210)
    if scenario.by_season:
        cells.sort(key=lambda cell: cell[1] > 0)
        starts = starts - starts[0] + [175 if cell[1] else 80 for cell in cells]
    if scenario.side_by_side:
        starts = [starts[[other[1:] for other in cells].index(cell[1:])] for cell in cells]
    return [(cell, date(2023, 1, 1) + timedelta(int(start))) for cell, start in zip(cells, starts, strict=True)]


def _day(day, random):
    air_c = 14 - 11 * np.cos(2 * np.pi * (day.timetuple().tm_yday - 20) / 365) + random.normal(0, 2.5)
    sky = weather(replace(ROOF, air_c=air_c), day, (9, 16.01), int(random.choice([0, 0, 1, 2, 4])), random)
    return sky.assign(sky=sky["sky"] + random.normal(3, 4), clean=1 + random.normal(0, 0.004))


def simulate(scenario, seed):
    """Return a study as an ingest would hand it to the model, with what is needed for its true effects."""
    random = np.random.default_rng(seed)
    step = scenario.step_min or int(random.choice([10, 15, 20, 30]))
    errors = dict(zip(("g", "flow", "in", "out", "air"), random.normal(0, [0.03, 0.03, 0.25, 0.25, 0.25]), strict=True))
    skies, runs, conditions = {}, [], []
    for number, (cell, first) in enumerate(_schedule(scenario, random), 2):
        frames = []
        for day in (first + timedelta(later) for later in range(scenario.days_per_run)):
            sky = skies[day] = skies[day] if day in skies else _day(day, random)
            rows, inlet = _one_day(scenario, cell, sky, step, errors, random)
            frames.append(rows)
            read = sky[::step]
            truth = {"inlet": inlet, "is_lit": rows["irradiance_w_m2"].to_numpy() >= (100 if "cone" in cell else 200)}
            for collector in scenario.collectors:
                truth[f"incident {collector}"], truth[f"taken {collector}"] = on_surface(read, BODIES[collector].facets)
            conditions.append(read[["air", "wind", "sky"]].assign(**truth))
        rig = rig_of(campaign_of(scenario, *cell))
        runs.append(StudyRun(number, rig, dict(zip(FACTORS, cell, strict=True)), pl.concat(frames)))
    return Simulated(scenario, Study("study", FACTORS, runs), pd.concat(conditions))


def _one_day(scenario, cell, sky, step, errors, random):
    """Return the day's readings as rows of `performance`, and the true inlet temperature at each."""
    collector, concentration, flow_kg_s = cell
    body, capacity = scenario.body(*cell), scenario.heat_capacity(concentration)
    light = on_surface(sky, body.facets)
    light = Light(light.incident, light.taken * sky["clean"].to_numpy())
    rate_w_k = flow_kg_s * capacity * (1 + errors["flow"] + random.normal(0, scenario.daily_flow_error))
    cold_c, tank_j_k = max(sky["air"].mean() - 3 + random.normal(0, 1.5), 5), 70 * capacity * body.area_m2
    if scenario.mains:
        inlet = cold_c + 1.5 * np.sin(np.linspace(0, 2, len(sky)))
        outlet = run(body, sky, light, inlet, rate_w_k).fluid
    else:
        inlet, outlet = run_on_tank(body, sky, light, cold_c, rate_w_k, tank_j_k, 3)

    def reading(values, offset, noise, decimals=1):
        return (np.asarray(values)[::step] + offset + random.normal(0, noise, len(sky[::step]))).round(decimals)

    t_in, t_out = reading(inlet, errors["in"], 0.04), reading(outlet, errors["out"], 0.04)
    zenith, azimuth = (np.radians(sky[name].to_numpy()[::step]) for name in ("zenith", "azimuth"))
    cosine = np.cos(zenith) * np.cos(np.radians(40)) - np.sin(zenith) * np.sin(np.radians(40)) * np.cos(azimuth)
    columns = {
        "duration_s": step * 60.0,
        "useful_gain_w": flow_kg_s * capacity * (t_out - t_in),
        "t_in_c": t_in,
        "t_mean_c": (t_in + t_out) / 2,
        "t_amb_c": reading(sky["air"], errors["air"], 0.1),
        "wind_m_s": np.abs(reading(sky["wind"], 0, 0.3)) if scenario.has_wind else None,
        "mass_flow_kg_s": flow_kg_s,
        "density_kg_m3": 1000.0,
        "heat_capacity_j_kg_k": float(capacity),
        "irradiance_w_m2": reading(light.incident * (1 + errors["g"]), 0, 3, 0),
        "sun_elevation_deg": 90 - np.degrees(zenith),
        "incidence_angle_deg": None if collector == "cone" else np.degrees(np.arccos(cosine)),
    }
    if scenario.on_tank_rise:
        columns |= {"useful_gain_w": tank_j_k * np.gradient(t_in, step * 60), "t_mean_c": t_in, "mass_flow_kg_s": None}
    times = pl.Series(sky.index[::step].tz_localize(None).to_numpy().astype("datetime64[us]"))
    rows = pl.DataFrame({"time": times.dt.replace_time_zone("UTC"), "day": times.dt.date()})
    numbers = {name: columns.get(name) for name in COLUMNS[2:]}
    rows = rows.with_columns(
        pl.Series(name, values) if isinstance(values, np.ndarray) else pl.lit(values, pl.Float64).alias(name)
        for name, values in numbers.items()
    )
    return rows, inlet[::step]
