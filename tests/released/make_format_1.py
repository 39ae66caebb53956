"""Write format-1.tar.xz: a small simulated lab, with the warehouse that the first release made of it.

Run this with sunrig at commit 5b780db, and with no other. The archive stands for the labs that users already have, so
it is never made again to let a test pass: a later format gets an archive of its own.
"""

import subprocess
import sys
import tarfile
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl
from pvlib import irradiance, solarposition

CP_J_KG_K = 4000
NOISE = np.random.default_rng(1)

LAB = """\
[sites.hall]
timezone = "+01:00"

[sites.roof]
latitude = 40.4
longitude = -3.7
elevation_m = 660
timezone = "Europe/Madrid"

[collectors.plate]
geometry = "flat_plate"
gross_area_m2 = 2.0
aperture_area_m2 = 1.8
pipe = { length_m = 1.9, diameter_m = 0.008, parallel = 8 }
construction = { tau_alpha = 0.85, plate_emissivity = 0.1, cover_emissivity = 0.88, insulation_m = 0.05, \
insulation_w_m_k = 0.04 }

[collectors.tubes]
geometry = "evacuated_tube"
gross_area_m2 = 2.0

[collectors.rated]
geometry = "flat_plate"
gross_area_m2 = 2.0
rating = { eta0b = 0.75, kd = 0.9, a1 = 3.5, a2 = 0.01, b0 = 0.1, mass_flow_kg_s = 0.04, source = "invented" }

[collectors.cone]
geometry = "cone"
diameter_m = 0.6
height_m = 1.07
sectors = 4

[collectors.dome]
geometry = "hemisphere"
diameter_m = 1.12
"""
RATINGS = """\
[collectors.listed]
geometry = "flat_plate"
gross_area_m2 = 2.5
rating = { fr_ta = 0.7, fr_ul = 4.5, mass_flow_kg_s = 0.05, heat_capacity_j_kg_k = 4180, source = "invented" }
"""
EVERY_CAMPAIGN = """\
simulated = true
fluid = { name = "brine", density_kg_m3 = 1000, heat_capacity_j_kg_k = 4000, viscosity_pa_s = 0.001 }
"""
TEMPERATURES = """\
t_in = { column = "tin", unit = "degC" }
t_out = { column = "tout", unit = "degC" }
t_amb = { column = "tamb", unit = "degC" }
"""
CAMPAIGNS = {
    "steady": f"""\
site = "hall"
collector = "plate"
method = "steady_state"
uncertainty = {{ flow = "±1 %", delta_t = "0.05 K", irradiance = {{ standard = "2 %", instrument = "hall" }} }}
exclude = [{{ start = 2024-06-10T09:00:00, end = 2024-06-10T09:02:00, reason = "warming up" }}]

[[sources]]
files = "raw/*.csv"

[sources.channels]
{TEMPERATURES}mass_flow = {{ column = "flow", unit = "kg/s" }}
irradiance = {{ column = "g", unit = "W/m2" }}
wind = {{ value = 3, unit = "m/s" }}
t_plate = {{ column = "tplate", unit = "degC" }}
t_cover = {{ column = "tcover", unit = "degC" }}
""",
    "gone": f"""\
site = "hall"
collector = "tubes"
method = "steady_state"
limits = {{ profile = "relaxed", period_min = 15, incidence_max_deg = false }}
uncertainty = {{ irradiance = {{ expanded = "4 %", k = 2, instrument = "hall" }} }}

[[sources]]
files = "raw/*.csv"
time = {{ column = "time", format = "%d/%m/%Y %H:%M", stamp = "end" }}
missing = ["off"]

[sources.channels]
{TEMPERATURES}volume_flow = {{ value = 144, unit = "L/h" }}
irradiance = {{ column = "mv", unit = "W/m2", scale = 90, calibrations = [{{ start = 2024-06-01, scale = 100 }}] }}
""",
    "points": f"""\
site = "hall"
collector = "plate"
method = "points"
uncertainty = {{ flow = "1 %", t_in = "0.1 K", t_out = "0.1 K" }}

[[sources]]
files = "raw/*.csv"

[sources.channels]
{TEMPERATURES}mass_flow = {{ column = "flow", unit = "kg/s" }}
irradiance = {{ column = "g", unit = "W/m2" }}
""",
    "survey": f"""\
site = "hall"
collector = "cone"
method = "points"

[[sources]]
files = "raw/*.csv"

[sources.channels]
{TEMPERATURES}mass_flow = {{ value = 0.02, unit = "kg/s" }}
facets = {{ prefix = "I", unit = "W/m2" }}
""",
    "quasi": f"""\
site = "roof"
collector = "rated"
method = "quasi_dynamic"
averaging_min = 30
tilt_deg = 30
azimuth_deg = 180
uncertainty = {{ flow = "1 %" }}

[[sources]]
files = "raw/*.csv"

[sources.channels]
{TEMPERATURES}mass_flow = {{ value = 0.04, unit = "kg/s" }}
irradiance_beam = {{ column = "beam", unit = "W/m2" }}
irradiance_diffuse = {{ column = "diffuse", unit = "W/m2" }}
""",
    "daily": f"""\
site = "roof"
collector = "dome"
method = "daily"
area = "footprint"

[[sources]]
files = "raw/loop*.csv"

[sources.channels]
{TEMPERATURES}volume_flow = {{ value = 36, unit = "L/h" }}

[[sources]]
files = "raw/sky*.csv"
time = {{ zone = "UTC" }}

[sources.channels]
ghi = {{ column = "ghi", unit = "W/m2" }}
""",
}


def clock(start, count, step_min):
    return [datetime.fromisoformat(start) + timedelta(minutes=step_min * n) for n in range(count)]


def jitter(values, spread):
    return values + NOISE.normal(0, spread, len(values))


def outlet(inlet, light, fr_ta, fr_ul, flow=0.04, area=2.0):
    """From η = fr_ta − fr_ul·Teq, with the air at 20 °C."""
    return inlet + area * (fr_ta * light - fr_ul * (inlet - 20)) / (flow * CP_J_KG_K)


def as_csv(frame, stamp="%Y-%m-%d %H:%M", **options):
    return frame.write_csv(float_precision=2, datetime_format=stamp, **options)


def steady_files():
    """Four inlet temperatures under a lamp, which is then covered; and every mishap that a file can have."""
    inlet = np.repeat([20.0, 35, 50, 65], [26, 26, 26, 38])
    light = np.repeat([900.0, 0], [104, 12])
    out = outlet(inlet, light, 0.75, 5)
    for at in range(104, len(out)):
        out[at] = 0.6 * out[at - 1] + 0.4 * out[at]
    day = pl.DataFrame(
        {
            "time": clock("2024-06-10 09:00", len(inlet), 1),
            "tin": jitter(inlet, 0.02),
            "tout": jitter(out, 0.02),
            "tamb": jitter(np.full(len(inlet), 20.0), 0.05),
            "flow": 0.04,
            "g": jitter(light, 2).round(),
            "tplate": (out + 5).round(),
            "tcover": (15 + inlet / 3).round(),
        }
    )
    faults = "2024-06-10 10:56,65,950,20,0.04,0,68,37\n2024-06-10 10:77,65,62,20,0.04,0,68,37\n"
    return {
        "a-morning.csv": as_csv(pl.concat([day[:59], day[59].with_columns(pl.col("tout") + 1)])),
        "b-noon.csv": as_csv(day[55:]) + faults,
        "b-noon - Copy.csv": as_csv(day[55:]) + faults,
        "no-outlet.csv": as_csv(day[:5].drop("tout").with_columns(pl.col("time").dt.offset_by("1d"))),
        "air-in-loop.csv": as_csv(day[:5].with_columns(pl.col("time").dt.offset_by("2d"))),
    }


def gone_files():
    files = {}
    for day, levels in (("2024-06-03", [20.0, 35]), ("2024-06-04", [50.0, 65])):
        inlet = np.repeat(levels, 12)
        rows = {
            "time": clock(f"{day} 10:05", len(inlet), 5),
            "tin": jitter(inlet, 0.02),
            "tout": jitter(outlet(inlet, 900, 0.6, 2), 0.02),
            "tamb": jitter(np.full(len(inlet), 20.0), 0.05),
            "mv": jitter(np.full(len(inlet), 9.0), 0.02),
        }
        files[f"{day}.csv"] = as_csv(pl.DataFrame(rows), "%d/%m/%Y %H:%M")
    files["2024-06-04.csv"] += "04/06/2024 12:05,65,broken,20,off\n"
    return files


def points_files():
    """Three flow rates with a curve, and one with too few points."""
    parts = []
    for flow, count in ((0.02, 8), (0.04, 8), (0.06, 8), (0.09, 2)):
        inlet, light = np.repeat([20.0, 35, 50, 65], 2), np.tile([850.0, 950], 4)
        removal = flow / 0.003 * (1 - np.exp(-0.003 / flow))
        out = jitter(outlet(inlet, light, 0.78 * removal, 5.2 * removal, flow), 0.02)
        parts.append(pl.DataFrame({"tin": inlet, "tout": out, "tamb": 20.0, "flow": flow, "g": light})[:count])
    return {"points.csv": as_csv(pl.concat(parts), separator=";", decimal_comma=True)}


def survey_files():
    inlet = np.repeat([20.0, 35, 50], 2)
    light = {f"I{n}": jitter(np.full(6, mean), 20).round() for n, mean in enumerate((200.0, 500, 900, 500), 1)}
    out = jitter(outlet(inlet, np.mean(list(light.values()), axis=0), 0.65, 4, flow=0.02, area=1.047), 0.02)
    return {"survey.csv": as_csv(pl.DataFrame({"tin": inlet, "tout": out, "tamb": 20.0, **light}))}


def sun(times_utc):
    return solarposition.get_solarposition(times_utc, 40.4, -3.7)


def quasi_files():
    """Five days at the collector's rating: enough hours for the power check."""
    files = {}
    for number, mean in enumerate((25, 35, 45, 55, 70)):
        times = clock(f"2024-06-{17 + number} 11:00", 37, 10)
        position = sun([time - timedelta(hours=2) for time in times])
        cosine = irradiance.aoi_projection(30, 180, position["apparent_zenith"], position["azimuth"]).to_numpy()
        beam, diffuse = jitter(920 * cosine, 20).round(), jitter(np.full(37, 120.0), 30).round()
        modifier = 1 - 0.1 * (1 / cosine - 1)
        gain = 0.75 * (modifier * beam + 0.9 * diffuse) - 3.5 * (mean - 20) - 0.01 * (mean - 20) ** 2
        rise = jitter(2 * gain / (0.04 * CP_J_KG_K), 0.02)
        rows = {"time": times, "tin": mean - rise / 2, "tout": mean + rise / 2, "tamb": 20.0}
        files[f"day{number + 1}.csv"] = as_csv(pl.DataFrame({**rows, "beam": beam, "diffuse": diffuse}))
    return files


def daily_files():
    """Two loggers on two clocks. On the last day the inlet and the outlet are swapped, for the audit to find."""
    loop, sky = [], []
    for number, clearness in enumerate((1, 0.6, 0.8, 0.9)):
        times = clock(f"2024-06-{24 + number} 06:00", 13, 60)
        ghi = (1000 * clearness * np.cos(np.radians(sun(times)["apparent_zenith"].to_numpy()))).round()
        inlet, out = np.full(13, 20.0), jitter(20 + 0.5 * ghi / (0.01 * CP_J_KG_K), 0.1)
        local = [time + timedelta(hours=2) for time in times]
        if number == 3:
            inlet, out = out, inlet
        loop.append(pl.DataFrame({"time": local, "tin": inlet, "tout": out, "tamb": 25.0}))
        sky.append(pl.DataFrame({"time": times, "ghi": ghi}))
    return {"loop.csv": as_csv(pl.concat(loop)), "sky.csv": as_csv(pl.concat(sky))}


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8", newline="\n")


def run(lab, *arguments, status=0):
    done = subprocess.run([sys.executable, "-P", "-m", "sunrig", *arguments, "--lab", lab])
    if done.returncode != status:
        sys.exit(f"sunrig {arguments[0]} ended with status {done.returncode}, not {status}.")


def write_lab(lab):
    write(lab / "lab.toml", LAB)
    write(lab / "ratings.toml", RATINGS)
    raw = {
        "steady": steady_files(),
        "gone": gone_files(),
        "points": points_files(),
        "survey": survey_files(),
        "quasi": quasi_files(),
        "daily": daily_files(),
    }
    for campaign, files in raw.items():
        write(lab / "campaigns" / campaign / "campaign.toml", EVERY_CAMPAIGN + CAMPAIGNS[campaign])
        for name, text in files.items():
            write(lab / "campaigns" / campaign / "raw" / name, text)


def build(lab):
    write_lab(lab)
    run(lab, "ingest", "--direct", status=1)  # One file is refused.
    run(lab, "withdraw", "air-in-loop.csv", "--reason", "air in the loop")
    for path in list(lab.glob("campaigns/gone/raw/*")):
        path.unlink()
    run(lab, "ingest", "--direct")
    run(lab, "audit", status=1)  # It has findings.


def pack(lab, target):
    """Pack all that the lab keeps, with no owner and no date."""
    patterns = ("*.toml", "campaigns/**/*.*", "archive/**/*.*", "*.duckdb", "*.zip")
    paths = [path for pattern in patterns for path in lab.glob(pattern)]
    with tarfile.open(target, "w:xz", preset=9) as archive:
        for path in sorted(paths):
            entry = tarfile.TarInfo(path.relative_to(lab).as_posix())
            entry.size = path.stat().st_size
            with path.open("rb") as content:
                archive.addfile(entry, content)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        build(Path(folder))
        pack(Path(folder), Path(__file__).with_name("format-1.tar.xz"))
