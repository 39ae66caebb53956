"""Each fault is planted on the fifth of eight simulated days, in a campaign of its own."""

import shutil

import numpy as np
import pandas as pd
import polars as pl
import pvlib
import pytest
from kit import CHANNELS, LAB, Rig, sunny_day

from sunrig.schemas.audit import CHECKS
from sunrig.sql import records

pytestmark = pytest.mark.slow

DAY = pl.col("time").str.starts_with("2024-06-14")
NOON = DAY & pl.col("time").str.slice(11, 2).is_in(["11", "12", "13"])


def clean_days():
    days = []
    for number in range(8):
        times = pd.date_range(f"2024-06-{10 + number}", periods=1440, freq="min", tz="UTC")
        sun = pvlib.solarposition.ephemeris(times, 40, 0)
        sky = pvlib.clearsky.simplified_solis(sun["apparent_elevation"])
        plane = pvlib.irradiance.get_total_irradiance(
            30, 180, sun["apparent_zenith"], sun["azimuth"], sky["dni"], sky["ghi"], sky["dhi"]
        ).fillna(0)
        cloud = np.where((np.arange(1440) // 20 % 7 == 3) & (number % 3 == 2), 0.35, 1)
        inlet = np.where(np.arange(1440) < 720, 25, 55)
        day = sunny_day(inlet, plane["poa_global"] * cloud, str(times[0].date()), lag_min=2, seed=number, start_h=0)
        days.append(day.with_columns(diffuse=(plane["poa_diffuse"] * cloud).to_numpy()))
    return pl.concat(days)


def data_docs(rig, folder):
    return "".join(page.read_text(encoding="utf-8") for page in rig.root.glob(f"reports/audit/validations/{folder}/*"))


def where(condition, **changes):
    return {name: pl.when(condition).then(value).otherwise(name) for name, value in changes.items()}


NOISE = pl.lit(pl.Series(np.random.default_rng(0).uniform(-15, 15, 8 * 1440)))
RISE = pl.col("tout") - pl.col("tin")
FAULTS = {
    "stuck": ("t_out", where(NOON, tout=45.0)),
    "floating": ("t_amb", where(NOON, tamb=20 + NOISE)),
    "impossible": ("tamb", where(NOON, tamb=850.0)),
    "gaps": ("useful_gain", where(NOON, tout=None)),
    "swapped": ("t_out", where(DAY, tin=pl.col("tout"), tout=pl.col("tin"))),
    "efficiency_above_one": ("efficiency", where(DAY, g=pl.col("g") * 0.6)),
    "night_irradiance": ("irradiance", where(DAY, g=pl.col("g") + 60)),
    "diffuse_above_global": ("irradiance_diffuse", where(NOON, diffuse=pl.col("g") * 1.2)),
    "clock": (
        "irradiance",
        {name: where(DAY, **{name: pl.col(name).shift(60)})[name] for name in ("g", "diffuse", "tin", "tout")},
    ),
    "unit_jump": ("mass_flow", where(DAY, flow=pl.col("flow") * 60)),
    "drift": ("t_out", where(DAY, tout=pl.col("tin") + 0.88 * RISE)),
}

SINCE_START = pl.int_range(pl.len()) / pl.len()
DRIFTS = {
    "soiled": ("irradiance", {name: pl.col(name) * (1 - 0.12 * SINCE_START) for name in ("g", "diffuse")}),
    "reads-high": ("irradiance", where(DAY, g=pl.col("g") * 1.12)),
    "meter": (
        "mass_flow",
        {"flow": pl.col("flow") * (1 - 0.12 * SINCE_START)},
    ),  # A sudden step would be a new flow rate.
    "thermometer": ("t_out", where(DAY, tout=pl.col("tout") + 0.8)),
}


@pytest.fixture(scope="module")
def audited(tmp_path_factory):
    rig, clean = Rig(tmp_path_factory.mktemp("audit")), clean_days()
    rig.write("lab.toml", LAB.replace('"UTC"', '"UTC"\nlatitude = 40\nlongitude = 0'))
    fading = {"tout": pl.col("tin") + RISE * (1 - 0.12 * pl.int_range(pl.len()) / pl.len())}
    fahrenheit = {"tamb": pl.when(DAY).then(pl.col("tamb") * 0.9 + 32).otherwise(pl.col("tamb") * 0.5)}
    others = {"t": {}, "fading": fading, "fahrenheit": fahrenheit} | {
        name: changes for name, (_, changes) in DRIFTS.items()
    }
    for name, changes in ({name: changes for name, (_, changes) in FAULTS.items()} | others).items():
        rig.campaign(
            'method = "steady_state"\ntilt_deg = 30',
            name,
            channels=CHANNELS + 'irradiance_diffuse = { column = "diffuse", unit = "W/m2" }',
        )
        rig.drop("a.csv", clean.with_columns(**changes), name)
    rig.campaign(name="seasons")
    for day, air in (("01-10", 1), ("01-11", 1), ("01-12", 1), ("07-01", 28)):
        weather = sunny_day([30] * 60, 900, f"2024-{day}", seed=1, start_h=11)
        rig.drop(f"{day}.csv", weather.with_columns(pl.col("tamb") - 20 + air), "seasons")
    assert rig.ingest().ok
    run = rig.cli("audit", "--format", "json")
    assert run.code == 1
    return rig, {(it["campaign"], it["check_name"], it["channel"]): it for it in run.json}


def test_a_drift_names_the_sensor_that_was_changed(audited):
    named = {campaign: channel for campaign, check, channel in audited[1] if check == "drift" and campaign in DRIFTS}
    assert named == {name: channel for name, (channel, _) in DRIFTS.items()}
    assert "thermometers" in audited[1]["thermometer", "drift", "t_out"]["cause"]
    assert "the collector may be the cause" in audited[1]["drift", "drift", "t_out"]["cause"]


def test_each_planted_fault_is_found_with_its_day_channel_and_cause(audited):
    found = {name: audited[1].get((name, name, channel), {}) for name, (channel, _) in FAULTS.items()}
    assert {name: it.get("days") for name, it in found.items()} == {key: ["2024-06-14"] for key in FAULTS}
    assert all("2024-06-14" in it["finding"] and it["cause"] for it in found.values())
    assert "2024-06-17" in audited[1]["fading", "drift", "t_out"]["days"]
    assert audited[1]["fahrenheit", "unit_jump", "t_amb"]["days"] == ["2024-06-14"]

    assert [key for key in audited[1] if key[0] == "seasons"] == []

    rig = audited[0]
    assert rig.cli("audit", "t").code == 0  # The clean data.
    assert (
        rig.one("select count(distinct check_name) from audit_results where campaign = 't' and passed")
        == len(FAULTS) - 1
    )
    rig.drop("b.csv", sunny_day([30] * 9, 900, "2024-07-01").with_columns(diffuse=90), "stuck")
    rig.ingest()
    assert rig.one("select count(*) from findings where campaign = 'stuck'") == 0  # They were about other data.


def test_an_audit_in_stretches_is_that_of_the_whole(audited, monkeypatch):
    rig, names = audited[0], ["unit_jump", "clock", "floating"]
    monkeypatch.setattr(records, "STRETCH_ROWS", 3000)
    shutil.rmtree(rig.root / "reports/audit")
    run = rig.cli("audit", *names, "--format", "json")
    assert "clock: audit" in run.err
    found = {(it["campaign"], it["check_name"], it["channel"]): it for it in run.json}
    assert found == {key: it for key, it in audited[1].items() if key[0] in names}


def test_the_checks_use_several_kinds_of_expectation_and_the_data_docs_show_the_day(audited):
    kinds = {expectation.expectation_type for check in CHECKS.values() for expectation in check.expectations}
    assert len(kinds) >= 3
    audited[0].cli("audit", "clock", "unit_jump")
    # The readings come an hour late, so the logger's clock is an hour ahead.
    assert "2024-06-14: 60" in data_docs(audited[0], "clock-*")
    assert "2024-06-14: another unit of flow" in data_docs(audited[0], "unit_jump-*")
