"""The demo's simulated rigs, each writing the kind of file, at the step, that its paper describes.

The rigs' sizes and flow rates follow the papers. Their thermal properties are invented.
"""

import io
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from .body import Body, run, run_on_tank
from .simulator import Light, Place, on_facets, on_surface, plane, polar_tube, rings, staircase, weather

Files = Iterator[tuple[str, bytes]]
Random = np.random.Generator
MARK = "SIMULATED by sunrig demo: not a measurement"

MADRID = Place(40.41, -3.70, 660, "Europe/Madrid", 22, albedo=0.27)
BEHBAHAN = Place(30.60, 50.25, 320, "Asia/Tehran", 16, albedo=0.32)
JELGAVA = Place(56.65, 23.72, 5, "Etc/GMT-3", 18, albedo=0.16)

_BALL, _CAP = rings(np.arange(7.5, 180, 15)), rings(np.arange(7.5, 90, 15), 12)
SPHERE = Body(
    area_m2=3.464, facets=_BALL, tau_alpha=0.9, emissivity=0.1, back_w_k=0.4, to_fluid_w_k=120, fluid_j_k=5000
)
PLATE = Body(area_m2=1.989, facets=plane(45), tau_alpha=0.84, emissivity=0.4, back_w_k=1, to_fluid_w_k=60)
CONE = Body(area_m2=1.047, facets=rings([74.3], 8), tau_alpha=0.82, emissivity=0.95, back_w_k=3, to_fluid_w_k=55)
HEMISPHERE = Body(area_m2=0.956, facets=_CAP, tau_alpha=0.85, emissivity=0.9, back_w_k=1.5, to_fluid_w_k=70)
CYLINDER = Body(
    area_m2=2.41, facets=polar_tube(56.65), tau_alpha=0.8, emissivity=0.9, back_w_k=2, to_fluid_w_k=25, fluid_j_k=50
)
DOME = Body(area_m2=1.97, facets=_CAP, tau_alpha=0.75, emissivity=0.9, back_w_k=2, to_fluid_w_k=11)
HOME_MADE = Body(
    area_m2=1, facets=plane(35), tau_alpha=0.8, emissivity=0.9, back_w_k=1.5, to_fluid_w_k=40, fluid_j_k=5000
)
WATER_J_L_K, GLYCOL_J_L_K = 4150.0, 3850.0


def with_noise(random: Random, **columns: tuple[Any, float]) -> pd.DataFrame:
    length = max(np.size(values) for values, _ in columns.values())
    return pd.DataFrame(
        {name: np.asarray(values) + random.normal(0, noise, length) for name, (values, noise) in columns.items()}
    )


def _means(rows: pd.DataFrame, times: pd.Index, minutes: int) -> pd.DataFrame:
    return rows.set_axis(times).resample(f"{minutes}min", closed="right", label="right").mean().iloc[1:-1]


def _csv(title: str, rows: pd.DataFrame, encoding: str = "utf-8", **style: Any) -> bytes:
    text = f"{title}\n" + rows.to_csv(index=False, lineterminator="\n", **style)
    return text.replace("\n", "\r\n").encode(encoding)


def madrid(random: Random) -> Files:
    """Simulate the sphere and a flat plate side by side: one logger, 10-minute means, Spanish headings."""
    for number, litres in enumerate([0.8] * 3 + [1.6] * 3 + [2.4] * 3):
        day = date(2022, 5, 16) + timedelta(number)
        sky = weather(MADRID, day, (10, 18.5), 3 if number % 3 == 1 else 0, random)
        air, rate = sky["air"].to_numpy(), litres / 60 * GLYCOL_J_L_K
        inlet = staircase([[24, 36, 48], [48, 24, 36], [36, 48, 24]][number % 3], len(sky))
        tilted = on_surface(sky, PLATE.facets)
        cover, plate, warm = run(SPHERE, sky, on_surface(sky, SPHERE.facets), inlet, rate)
        tank_gain = 0.9 * rate * (warm - inlet) - 1.2 * (inlet - air)
        rows = with_noise(
            random,
            **{
                "Radiación horizontal (W/m²)": (sky["ghi"], 3),
                "Radiación a 45° (W/m²)": (tilted.incident, 3),
                "T ambiente (°C)": (air, 0.1),
                "Viento (m/s)": (sky["wind"], 0.1),
                "T entrada (°C)": (inlet, 0.1),
                "Caudal (l/min)": (litres, 0.01),
                "T salida esfera (°C)": (warm, 0.1),
                "T salida plano (°C)": (run(PLATE, sky, tilted, inlet, rate).fluid, 0.1),
                "T placa (°C)": (plate, 0.1),
                "T cubierta (°C)": (cover, 0.1),
                "T cielo (°C)": (sky["sky"], 0.3),
                "T entrada secundario (°C)": (15.0, 0.05),
                "T salida secundario (°C)": (15 + tank_gain / (2 / 60 * WATER_J_L_K), 0.05),
                "Caudal secundario (l/min)": (2.0, 0.005),
                "Radiación difusa (W/m²)": (sky["dhi"], 2),
            },
        )
        rows = _means(rows, sky.index, 10).round(3)
        rows.insert(0, "Fecha y hora", pd.DatetimeIndex(rows.index).strftime("%d/%m/%Y %H:%M"))
        if number == 4:
            rows.iloc[7, 3] = -9999
        yield (
            f"campaigns/sim-madrid-sphere/raw/simulado-{day}.csv",
            _csv(MARK, rows, "cp1252", sep=";", decimal=","),
        )


def bench(random: Random) -> Files:
    """The same plate on a test bench, a row a minute in Campbell's format, with a cover step and a few faults."""
    for number, levels in enumerate([[22, 38], [54, 70], [70, 22], [38, 54]]):
        day = date(2022, 9, 13) + timedelta(number)
        sky = weather(MADRID, day, (9.5, 19), 4 if number == 2 else 1, random)
        irradiance, air = on_surface(sky, plane(40)), sky["air"].to_numpy()
        covered = (np.arange(len(sky)) // 30 == 8) & (number == 0)
        reaching = Light(irradiance.incident * ~covered, irradiance.taken * ~covered)
        inlet = staircase(levels, len(sky))
        rows = (
            with_noise(
                random,
                T_in=(inlet, 0.02),
                T_out=(run(PLATE, sky, reaching, inlet, 0.04 * 4181).fluid, 0.03),
                T_air=(air, 0.05),
                Flow=(144.0, 0.4),
                G_plane=(irradiance.incident, 3),
                Wind=(sky["wind"], 0.1),
            )
            .round(3)
            .astype(object)
        )
        rows.insert(0, "TIMESTAMP", pd.DatetimeIndex(sky.index).strftime("%Y-%m-%d %H:%M:%S"))
        rows["Cover"] = covered.astype(int)
        if number == 1:
            rows.loc[40, "T_out"], rows.loc[41, "T_out"], rows.loc[500, "T_in"] = "NAN", 850, "5#.1"
            rows = rows.drop(range(80, 105))
        units = "TS,Deg C,Deg C,Deg C,kg/h,W/m^2,m/s,"
        head = "\n".join([f'"TOA5","{MARK}","CR1000"', ",".join(rows), units, ",Smp" * 7])
        yield f"campaigns/sim-madrid-bench/raw/simulated-{day}.dat", _csv(head, rows, header=False)
        if number == 3:  # An early download, which the day's own file repeats.
            yield (
                "campaigns/sim-madrid-bench/raw/simulated-morning.dat",
                _csv(head, rows.head(120), header=False),
            )


def cone(random: Random) -> Files:
    """Simulate the cone: workbooks typed every 15 minutes, with 80 irradiance readings on a sheet of their own."""
    for number, litres in enumerate([0.35] * 2 + [1.4] * 2 + [2.8] * 2):
        day = date(2015, 2, 14) + timedelta(number)
        sky = weather(BEHBAHAN, day, (8, 17.01), number % 2, random)
        facets, air = np.tile(on_facets(sky, CONE.facets).incident, 10), sky["air"].to_numpy()
        inlet = staircase([[19, 25, 32], [30, 19, 25]][number % 2], len(sky))
        warm = run(CONE, sky, on_surface(sky, CONE.facets), inlet, litres / 60 * WATER_J_L_K).fluid
        rows = with_noise(
            random, **{"Inlet (°C)": (inlet, 0.03), "Outlet (°C)": (warm, 0.03), "Ambient (°C)": (air, 0.1)}
        ).round(1)
        rows["Flow (L/min)"] = litres
        survey = pd.DataFrame(
            facets * random.normal(1, 0.03, facets.shape), columns=[f"I{n}" for n in range(1, 81)]
        ).round()
        stream = io.BytesIO()
        with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
            book.set_properties({"created": datetime(2015, 1, 1)})
            for name, table in (("Readings", rows), ("Survey", survey)):
                sheet, clock = book.add_worksheet(name), book.add_format({"num_format": "hh:mm"})
                sheet.write_row(0, 0, [f"Conical collector, {day:%d %B %Y}. {MARK}"])
                sheet.write_row(2, 0, ["Time", *table])
                for line, at in enumerate(range(0, len(sky), 15), 3):
                    sheet.write_number(line, 0, (8 * 60 + at) / 1440, clock)
                    sheet.write_row(line, 1, table.iloc[at].tolist())
        yield f"campaigns/sim-behbahan-cone/raw/simulated-day-{number + 1}.xlsx", stream.getvalue()


def hemisphere(random: Random) -> Files:
    """Simulate a closed loop that warms through the day, read every 30 minutes with its 12 slices as columns."""
    for number, flow in enumerate([0.005] * 2 + [0.0108] * 2 + [0.0166] * 2):
        day = date(2017, 2, 14) + timedelta(number)
        sky = weather(BEHBAHAN, day, (9, 15.51), 0, random)
        slices = 12 * (on_facets(sky, _CAP).incident * _CAP.shares).reshape(len(sky), 12, -1).sum(axis=2)
        air, inlet = sky["air"].to_numpy(), np.linspace(15, 27 + 4 * (number % 2), len(sky))
        warm = run(HEMISPHERE, sky, on_surface(sky, _CAP), inlet, flow * 4181).fluid
        rows = with_noise(random, T1=(inlet, 0.03), T2=(warm, 0.03), T3=(air, 0.1)).round(1).assign(Unit="C", Flow=flow)
        rows[[f"Slice {n}" for n in range(1, 13)]] = (slices * random.normal(1, 0.02, slices.shape)).round()
        rows.insert(0, "Time", pd.DatetimeIndex(sky.index).strftime("%H:%M:%S"))
        rows.insert(0, "Date", f"{day:%Y/%m/%d}")
        yield (
            f"campaigns/sim-behbahan-hemisphere/raw/SIMULATED{number + 1:02}.TXT",
            _csv(MARK, rows.iloc[::30], sep="\t"),
        )


def jelgava(random: Random) -> Files:
    """Simulate two weeks at 5 minutes.

    Two HOBO loggers are on the cylinder and a Pico TC-08 on the dome, beside a pyranometer.
    """
    days = [date(2014, 7, 1) + timedelta(number) for number in range(14)]
    sky = pd.concat([weather(JELGAVA, day, (0, 24), int(random.choice([0, 8, 25, 60, 150])), random) for day in days])
    times, air = pd.DatetimeIndex(sky.index), sky["air"].to_numpy()
    warm_air = run(CYLINDER, sky, on_surface(sky, CYLINDER.facets), air, 3.9 * 0.00785 * 1.2 * 1006).fluid
    inlet = air + 1
    warm = run(DOME, sky, on_surface(sky, _CAP), inlet, 30 / 3600 * 4175).fluid
    for name, second, columns in (
        ("inlet", 12, {"Ambient": air, "Inflow": air}),
        ("outlet", 17, {"Outflow": warm_air}),
    ):
        rows = with_noise(
            random, **{f"{label}, °C (LGR S/N: 0)": (values, 0.05) for label, values in columns.items()}
        ).round(3)
        rows.insert(0, "Date Time, GMT+03:00", (times + pd.Timedelta(seconds=second)).strftime("%m/%d/%y %I:%M:%S %p"))
        rows = rows.iloc[::5]
        rows.insert(0, "#", range(1, len(rows) + 1))  # pyright: ignore[reportArgumentType]
        yield (
            f"campaigns/sim-jelgava-cylinder/raw/simulated-hobo-{name}.csv",
            _csv(f'"Plot Title: {MARK}"', rows, "utf-8-sig"),
        )
    sides = {"North": 0, "East": 90, "South": 180, "West": 270}
    skin = {
        f"{side} Ave. (C)": ((inlet + warm) / 2 + 0.03 * on_surface(sky, plane(45, azimuth)).incident, 0.1)
        for side, azimuth in sides.items()
    }
    rows = with_noise(
        random,
        **{"Inlet Ave. (C)": (inlet, 0.03), "Outlet Ave. (C)": (warm, 0.03), "Air Ave. (C)": (air, 0.05)},
        **skin,
    ).round(2)
    rows.insert(0, "", times.as_unit("s").asi8)
    yield "campaigns/sim-jelgava-dome/raw/simulated-picolog.csv", _csv(MARK, rows.iloc[::5], quoting=1)
    rows = with_noise(random, **{"Global (W/m2)": (sky["ghi"] - 1, 0.7)}).round(1)
    rows.insert(0, "Time", times.strftime("%d.%m.%Y %H:%M"))
    yield "campaigns/sim-jelgava-cylinder/raw/simulated-pyranometer.txt", _csv(MARK, rows.iloc[::5], sep="\t")


def tank(random: Random) -> Files:
    """Simulate a home-made plate on a 70-litre tank with no thermostat, read every 30 minutes into one workbook."""
    stream, line = io.BytesIO(), 3
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2022, 1, 1)})
        sheet, styles = book.add_worksheet("Readings"), ("yyyy-mm-dd", "hh:mm")
        calendar, clock = (book.add_format({"num_format": style}) for style in styles)
        sheet.write_row(0, 0, [f"Home-made collector on a tank. {MARK}"])
        for number, clouds in enumerate((0, 3, 1, 6, 2)):
            day = date(2022, 9, 5) + timedelta(number)
            sky = weather(MADRID, day, (10, 18.01), clouds, random)
            irradiance = on_surface(sky, HOME_MADE.facets)
            inlet, outlet = run_on_tank(HOME_MADE, sky, irradiance, 19, 1.2 / 60 * WATER_J_L_K, 70 * WATER_J_L_K, 2)
            rows = with_noise(
                random,
                **{
                    "Inlet (°C)": (inlet, 0.03),
                    "Outlet (°C)": (outlet, 0.03),
                    "Ambient (°C)": (sky["air"], 0.1),
                    "Irradiance (W/m²)": (irradiance.incident, 3),
                    "Flow (L/min)": (1.2, 0),
                },
            ).round(1)
            rows["Gain (W)"] = (1.2 / 60 * 4180 * (rows["Outlet (°C)"] - rows["Inlet (°C)"])).round()
            sheet.write_row(2, 0, ["Date", "Time", *rows])
            for at in range(0, len(sky), 30):
                sheet.write_datetime(line, 0, datetime.combine(day, datetime.min.time()), calendar)
                sheet.write_number(line, 1, (10 * 60 + at) / 1440, clock)
                sheet.write_row(line, 2, rows.iloc[at].tolist())
                line += 1
    yield "campaigns/sim-madrid-tank/raw/simulated-readings.xlsx", stream.getvalue()


def simulated_files(seed: int = 2023) -> Files:
    for number, rig in enumerate((madrid, bench, cone, hemisphere, jelgava, tank)):
        yield from rig(np.random.default_rng([seed, number]))
