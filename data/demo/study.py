"""The demo's simulated study: one plate on a tank, with three concentrations of a nanofluid at two flow rates.

What the particles do is invented. It is no claim about real nanofluids.
"""

import io
from dataclasses import replace
from datetime import date, datetime, timedelta
from itertools import product

import numpy as np
import pandas as pd
import xlsxwriter

from .body import Body, run_on_tank
from .rigs import MADRID, MARK, Files, Random, with_noise
from .simulator import on_surface, plane, weather

FOLDER = "studies/sim-nanofluid"
PLATE = Body(
    area_m2=1.2, facets=plane(35), tau_alpha=0.82, emissivity=0.3, back_w_k=1.2, to_fluid_w_k=22, fluid_j_k=4000
)
_CONCENTRATIONS_PCT, _FLOWS_L_MIN, _REPEATS = (0, 0.2, 0.4), (1, 2), 2
_FILM_GAIN_PER_PCT = 2.5  # How much better the absorber's heat passes into the fluid.
_WATER_J_L_K, _ALUMINA_J_L_K, _TANK_L = 4150, 3037, 80


def body_with(concentration_pct: float) -> Body:
    return replace(PLATE, to_fluid_w_k=PLATE.to_fluid_w_k * (1 + _FILM_GAIN_PER_PCT * concentration_pct))


def study_files(seed: int = 2023) -> Files:
    """Yield the workbook, with a sheet for each day in a random order, and the table of runs."""
    random, stream = np.random.default_rng(seed), io.BytesIO()
    design = list(product(_CONCENTRATIONS_PCT, _FLOWS_L_MIN)) * _REPEATS
    table = ["sheet,concentration (%),fluid.particles.volume_fraction (%),volume_flow (L/min)"]
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2022, 1, 1)})
        for number, index in enumerate(random.permutation(len(design))):
            (concentration, flow), day = design[index], date(2022, 6, 6) + timedelta(number)
            name = f"day {number + 1} {f'{concentration}%' if concentration else 'water'} {flow} lpm"
            sheet, rows = book.add_worksheet(name), one_day(day, concentration, flow, random)
            sheet.write_row(0, 0, [MARK])
            sheet.write_row(1, 0, ["Time", *rows])
            for line, at in enumerate(range(0, len(rows), 15), 2):
                sheet.write_row(line, 0, [f"{day} {10 + at // 60}:{at % 60:02}", *rows.iloc[at]])
            table.append(f"{name},{concentration},{concentration},{flow}")
    yield f"{FOLDER}/raw/simulated-runs.xlsx", stream.getvalue()
    yield f"{FOLDER}/runs.csv", "\r\n".join([*table, ""]).encode()


def one_day(day: date, concentration_pct: float, flow_l_min: float, random: Random) -> pd.DataFrame:
    sky = weather(MADRID, day, (10, 18.01), int(random.choice([0, 0, 2, 4])), random)
    irradiance, share = on_surface(sky, PLATE.facets), concentration_pct / 100
    fluid_j_l_k = (1 - share) * _WATER_J_L_K + share * _ALUMINA_J_L_K
    rate_w_k = flow_l_min / 60 * fluid_j_l_k
    inlet, outlet = run_on_tank(body_with(concentration_pct), sky, irradiance, 20, rate_w_k, _TANK_L * fluid_j_l_k, 2)
    drop_kpa = (0.9 * flow_l_min + 0.5 * flow_l_min**2) * (1 + 0.3 * concentration_pct)
    readings = {
        "Tin (°C)": (inlet, 0.03),
        "Tout (°C)": (outlet, 0.03),
        "Tamb (°C)": (sky["air"], 0.1),
        "G (W/m²)": (irradiance.incident, 3),
        "Wind (m/s)": (sky["wind"], 0.1),
        "dP (kPa)": (drop_kpa, 0.05),
    }
    return with_noise(random, **readings).round(1)
