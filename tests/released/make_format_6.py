"""Write format-6.tar.xz: the lab of make_format_1.py and three more campaigns, after all that can happen to files.

Run this with sunrig at commit 6a54405, and with no other. Like format 1, it is never made again to let a test pass.
Beside the warehouse lie a backup and a published package.
"""

import hashlib
import shutil
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import polars as pl
from make_format_1 import (
    CP_J_KG_K,
    EVERY_CAMPAIGN,
    TEMPERATURES,
    as_csv,
    clock,
    jitter,
    outlet,
    pack,
    run,
    write,
    write_lab,
)

SOURCE = f"""
site = "hall"
collector = "plate"
{EVERY_CAMPAIGN}
[[sources]]
files = "raw/*"

[sources.channels]
{TEMPERATURES}mass_flow = {{ value = 0.04, unit = "kg/s" }}
irradiance = {{ column = "g", unit = "W/m2" }}
"""
STEADY = 'method = "steady_state"\nlimits = { profile = "relaxed", incidence_max_deg = false }'
PVT_COLUMNS = """\
electric_power = { column = "pel", unit = "W" }
reported_gain = { column = "q", unit = "W" }

[sources.extra]
humidity = { column = "rh", unit = "%" }
"""


def steady(start, inlet_c, count=30, fr_ta=0.7):
    inlet = np.full(count, float(inlet_c))
    rows = {
        "time": clock(start, count, 1),
        "tin": jitter(inlet, 0.02),
        "tout": jitter(outlet(inlet, 900, fr_ta, 4), 0.02),
    }
    return pl.DataFrame(rows | {"tamb": 20.0, "g": jitter(np.full(count, 900.0), 2).round()})


def pvt_day(day, inlet_c):
    """Clouds pass, and the outlet lags by some minutes."""
    inlet, irradiance = np.full(70, float(inlet_c)), np.repeat([900.0, 400, 950, 600, 850, 300, 900], 10)
    out = outlet(inlet, irradiance, 0.55, 8)
    for at in range(1, len(out)):
        out[at] = 0.45 * out[at - 1] + 0.55 * out[at]
    out = jitter(out, 0.02)
    rows = {"time": clock(f"{day} 10:00", 70, 2), "tin": inlet, "tout": out, "tamb": 20.0, "g": irradiance}
    return as_csv(pl.DataFrame(rows | {"pel": 0.3 * irradiance, "q": 0.04 * CP_J_KG_K * (out - inlet), "rh": 40}))


def write_pvt(folder):
    """Its two days are the members of one zip."""
    write(folder / "campaign.toml", 'method = "dynamic"' + SOURCE + PVT_COLUMNS)
    (folder / "raw").mkdir()
    with zipfile.ZipFile(folder / "raw/days.zip", "w") as members:
        for day, inlet_c in (("2024-07-01", 20), ("2024-07-02", 45)):
            members.writestr(zipfile.ZipInfo(f"{day}.csv"), pvt_day(day, inlet_c))


def build(lab):
    write_lab(lab)
    write_pvt(lab / "campaigns/pvt")
    for name in ("trial", "removed"):
        write(lab / f"campaigns/{name}/campaign.toml", STEADY + SOURCE)
    write(lab / "campaigns/removed/raw/day.csv", as_csv(steady("2024-07-03 10:00", 30)))
    raw, growing = lab / "campaigns/trial/raw", steady("2024-07-10 10:00", 20, 45)
    misdated = steady("2023-07-11 10:00", 35)
    first_versions = {
        "grown.csv": growing[:25],
        "redated.csv": misdated,
        "overwritten.csv": steady("2024-07-12 10:00", 50),
        "deleted.csv": steady("2024-07-15 10:00", 65),
        "old-name.csv": steady("2024-07-16 10:00", 28),
        "spoilt.csv": steady("2024-07-17 10:00", 42),
        "leaking.csv": steady("2024-07-18 10:00", 58, fr_ta=0.4),
    }
    for name, rows in first_versions.items():
        write(raw / name, as_csv(rows))
    run(lab, "ingest", "--direct", status=1)  # One file is refused.
    run(lab, "withdraw", "air-in-loop.csv", "--reason", "air in the loop")
    run(lab, "withdraw", "leaking.csv", "--reason", "a leak")

    write(raw / "grown.csv", as_csv(growing))
    write(raw / "redated.csv", as_csv(misdated.with_columns(pl.col("time").dt.offset_by("1y"))))
    write(raw / "overwritten.csv", as_csv(steady("2024-07-13 10:00", 55)))  # The first day stays.
    write(raw / "spoilt.csv", as_csv(steady("2024-07-17 10:00", 42, fr_ta=0.3)))
    (raw / "deleted.csv").unlink()
    (raw / "old-name.csv").rename(raw / "new-name.csv")
    run(lab, "ingest", "--direct")
    spoilt = hashlib.sha256((raw / "spoilt.csv").read_bytes()).hexdigest()
    run(lab, "withdraw", f"spoilt.csv@{spoilt[:12]}", "--reason", "saved by mistake")

    # That release reads a file with corrected dates again in every ingest, and so would never publish the lab.
    (raw / "redated.csv").unlink()
    write(raw / "overwritten.csv", as_csv(steady("2024-07-13 10:15", 55)))  # It replaces half of the second day.
    run(lab, "ingest", "--direct")
    raw.parent.rename(lab / "campaigns/renamed")
    run(lab, "ingest", "--direct")
    shutil.rmtree(lab / "campaigns/removed")
    shutil.rmtree(lab / "campaigns/gone/raw")
    run(lab, "ingest", "--direct")
    run(lab, "audit", status=1)  # It has findings.
    run(lab, "backup", lab / "backup.duckdb")
    run(lab, "publish", "renamed", "pvt", "gone", "-o", lab / "package.zip")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        build(Path(folder))
        pack(Path(folder), Path(__file__).with_name("format-6.tar.xz"))
