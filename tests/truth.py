"""Tests run on the demo's simulator, and what they should find. It shares no assumption with the analysis."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import polars as pl
from kit import exact

from sunrig.data.demo import simulator
from sunrig.data.demo.body import Body, run, run_on_tank, settled_gain_w
from sunrig.data.demo.simulator import Light, Place, on_surface, plane, rings, staircase, weather

ROOF = Place(40, 0, 0, "UTC", 20, albedo=0.25)
SELECTIVE = Body(area_m2=2, facets=plane(40), tau_alpha=0.85, emissivity=0.1, back_w_k=0.8, to_fluid_w_k=70)
BLACK = replace(SELECTIVE, emissivity=0.9, back_w_k=1.2, to_fluid_w_k=45)
HEAVY = replace(BLACK, absorber_j_k=4000, fluid_j_k=7000)
BALL = replace(SELECTIVE, area_m2=3.464, facets=rings(np.arange(7.5, 180, 15)))
RATE_W_K = 0.04 * 4000
UNDECLARED_SITE = '[sites.s]\ntimezone = "UTC"\nlatitude = 40\nlongitude = 0\n'
SITE = exact(UNDECLARED_SITE)


def true_efficiency(body, excess_k, rate_w_k=RATE_W_K, beam=850, diffuse=150):
    """Settled, at 20 °C and 3 m/s, under a reporting sky of METHODS.md."""
    shares, tilt, azimuth = body.facets.shares, *np.radians(body.facets[1:])
    cosine = np.maximum(np.cos(tilt) - np.sin(tilt) * np.cos(azimuth), 0) / np.sqrt(2) if len(tilt) > 1 else np.ones(1)
    incident = beam * cosine @ shares + diffuse
    taken = beam * (cosine * simulator.modifier(cosine)) @ shares + diffuse * simulator.DIFFUSE_MODIFIER
    outside = pd.DataFrame({"air": [20.0], "wind": 3.0, "sky": simulator.clear_sky_c(20.0)})
    gain_w = settled_gain_w(body, outside, Light(incident, taken), 20.0 + excess_k, rate_w_k)
    return gain_w.item() / body.area_m2 / incident


def true_year_kwh(body, year, inlet_c, rate_w_k=RATE_W_K):
    """In one of sunrig's weathers, at 3 m/s and albedo 0.2."""
    sky = pd.DataFrame(
        {"zenith": 90 - year.sun.elevation_deg, "azimuth": year.sun.azimuth_deg, "hours": year.hours}
        | vars(year.sky)
        | {"albedo": 0.2, "air": year.t_amb_c, "wind": 3.0, "sky": simulator.clear_sky_c(year.t_amb_c)}
    ).query("ghi > 0")
    gain_w = settled_gain_w(body, sky, on_surface(sky, body.facets), inlet_c, rate_w_k)
    return np.maximum(gain_w, 0) @ sky["hours"].to_numpy() / 1000


def some_days(random, count=4, hours=(10, 14), winds=(1, 5), albedo=0.25, clouds=0, season=(0, 360)):
    """Days in a row, at any time of the year, with that season's air and a wind of their own."""
    first = date(2023, 1, 1) + timedelta(int(random.integers(*season)))
    wind = random.uniform(*winds)
    air_c = 15 - 12 * np.cos(2 * np.pi * (first.timetuple().tm_yday - 20) / 365)
    place = replace(ROOF, air_c=air_c, albedo=albedo, wind_m_s=(wind - 0.2, wind + 0.2))
    return [weather(place, first + timedelta(number), hours, clouds, random) for number in range(count)]


def bench_test(body, days, random, excesses_k=(0, 15, 30, 45), rate_w_k=RATE_W_K):
    """One inlet temperature a day, logged each minute with noise, by exact instruments."""
    frames = []
    for sky, excess_k in zip(days, excesses_k, strict=True):
        light, inlet = on_surface(sky, body.facets), staircase([days[0]["air"].mean() + excess_k], len(sky))
        exact = {
            "tin": (inlet, 0.02),
            "tout": (run(body, sky, light, inlet, rate_w_k).fluid, 0.02),
            "tamb": (sky["air"], 0.05),
            "flow": (rate_w_k / 4000, 5e-5),
            "g": (light.incident, 2),
            **{name: (sky[name], 2) for name in ("ghi", "dni", "dhi")},
            "wind": (sky["wind"], 0.05),
        }
        noisy = {name: np.asarray(it) + random.normal(0, noise, len(sky)) for name, (it, noise) in exact.items()}
        frames.append(pl.DataFrame({"time": list(sky.index.strftime("%Y-%m-%d %H:%M:%S")), **noisy}))
    return pl.concat(frames)


def tank_days(random, count=5, season=(105, 290)):
    """Eight hours a day, by default from mid-April to mid-October, under anything from no cloud to a dozen."""
    return some_days(random, count, (8, 16.01), clouds=int(random.choice([0, 3, 6, 12])), season=season)


def tank_test(body, days, random, step_min=30, rate_w_k=RATE_W_K, mains=False):
    """On 70 litres for each m² that are filled cold each morning, or on mains water. Read to 0.1 K."""
    frames = []
    for sky in days:
        light, cold_c = on_surface(sky, body.facets), max(sky["air"].mean() - 3 + random.normal(), 5)
        if mains:
            inlet = np.full(len(sky), cold_c)
            outlet = run(body, sky, light, inlet, rate_w_k).fluid
        else:
            inlet, outlet = run_on_tank(body, sky, light, cold_c, rate_w_k, 70 * 4000 * body.area_m2, 3)
        exact = {"tin": (inlet, 0.02), "tout": (outlet, 0.02), "tamb": (sky["air"], 0.05), "wind": (sky["wind"], 0.05)}
        exact |= {"g": (light.incident, 2), "ghi": (sky["ghi"], 2), "dhi": (sky["dhi"], 2)}
        read = {name: (np.asarray(it) + random.normal(0, u, len(sky))).round(1) for name, (it, u) in exact.items()}
        times = list(sky.index.strftime("%Y-%m-%d %H:%M:%S"))
        frames.append(pl.DataFrame({"time": times, **read, "flow": rate_w_k / 4000})[::step_min])
    return pl.concat(frames)
