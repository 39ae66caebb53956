"""Days simulated with the quasi-dynamic model itself. Getting its parameters back is a round trip."""

import numpy as np
import polars as pl
import pytest
from kit import CHANNELS, LAB, Rig, campaign_text, fits, fitted, rig_from, sunny_day
from pytest import approx

from sunrig.reports.wording.messages import message

TRUE = {"eta0b": 0.74, "b0": 0.12, "kd": 0.9, "a1": 3.5, "a5": 7000}
ANGLE = 'incidence_angle = { column = "angle", unit = "deg" }\n'
SPLIT = 'irradiance_diffuse = { column = "diffuse", unit = "W/m2" }\n'
WEATHER = 'wind = { column = "wind", unit = "m/s" }\nlongwave = { column = "longwave", unit = "W/m2" }\n'


def simulate(rig, a3=0.0, a4=0.0, levels=(25, 45, 65, 80)):
    for number, level in enumerate(levels):
        random, minute = np.random.default_rng(number), np.arange(480)

        def wave(low, high, period, random=random, minute=minute):
            return low + (high - low) * (1 + np.sin(2 * np.pi * minute / period + random.uniform(0, 6))) / 2

        angle, beam, diffuse = np.abs(minute - 240) / 4, wave(250, 850, 170), wave(80, 300, 110)
        mean, wind, longwave = wave(level - 2, level + 2, 70), wave(0.5, 5, 130), wave(290, 400, 200)
        power = TRUE["eta0b"] * ((1 - TRUE["b0"] * (1 / np.cos(np.radians(angle)) - 1)) * beam + TRUE["kd"] * diffuse)
        power -= (TRUE["a1"] + a3 * (wind - 3)) * (mean - 20) + TRUE["a5"] * np.gradient(mean, 60)
        rise = (power + a4 * (longwave - 5.670374e-8 * 293.15**4) + random.normal(0, 4, 480)) * 2 / 160
        day = sunny_day(mean - rise / 2, beam + diffuse, f"2024-06-1{number}")
        rig.drop(
            f"{number}.csv",
            day.with_columns(tout=pl.col("tin") + rise, angle=angle, diffuse=diffuse, wind=wind, longwave=longwave),
        )


def values(rig):
    return {name: row["value"] for name, row in fitted(rig.root, "quasi_dynamic").items()}


def test_round_trip_with_an_idle_term_eliminated(rig):
    rig.campaign('method = "quasi_dynamic"', channels=CHANNELS + ANGLE + SPLIT)
    simulate(rig)
    rig.ingest()
    assert values(rig) == approx(TRUE | {"a2": 0}, rel=0.02)
    assert "set to zero" in fitted(rig.root, "quasi_dynamic")["a2"]["note"]
    # Noise of 4 W/m² on each row leaves 4/√10 on a mean of ten.
    assert rig.rows("select edition, holdout_rmse from curves") == [("ISO 9806:2017", approx(1.3, abs=0.3))]


def test_round_trip_of_an_unglazed_collector(rig):
    rig.write("lab.toml", LAB + "glazed = false\n")
    rig.campaign('method = "quasi_dynamic"', channels=CHANNELS + ANGLE + SPLIT + WEATHER)
    simulate(rig, a3=0.8, a4=0.4)
    rig.ingest()
    assert values(rig) == approx(TRUE | {"a3": 0.8, "a4": 0.4, "a2": 0, "a6": 0, "a7": 0}, rel=0.03)
    assert "estimated" not in rig.cli("status", "t").out


def test_without_a_split_the_simpler_model_is_stated(rig):
    rig.campaign('method = "quasi_dynamic"', channels=CHANNELS + ANGLE)
    simulate(rig)
    rig.ingest()
    assert set(values(rig)) == {"eta0", "b0", "a1", "a2", "a5"}
    assert "Beam and diffuse irradiance are not known separately" in rig.cli("status", "t").out


def test_one_temperature_gives_a_reason_and_no_curve(rig):
    rig.campaign('method = "quasi_dynamic"', channels=CHANNELS + ANGLE + SPLIT)
    simulate(rig, levels=(40, 41))
    rig.ingest()
    assert values(rig) == {}
    assert "varies by only 4.6 K" in rig.one("select reason from unfitted")


def test_a1_says_that_it_stands_for_an_eliminated_a2_too(rig):
    rig.campaign('method = "quasi_dynamic"', channels=CHANNELS + ANGLE + SPLIT)
    simulate(rig)
    rig.ingest()
    # The levels run from 25 − 2 to 80 + 2 °C, in air of 20 °C.
    assert fitted(rig.root, "quasi_dynamic")["a1"]["note"].endswith("a2, and is valid from 3 to 62 K above ambient")


@pytest.mark.parametrize(("a1", "a2"), [(-4, 0.12), (-2, 0)])
def test_a_negative_a1_costs_a2_first_and_then_the_curve(a1, a2):
    days = []
    for number, level in enumerate((60, 70, 80)):
        light = 700 + 200 * np.sin(np.arange(240) / 30)
        rise = (0.7 * light - a1 * (level - 20) - a2 * (level - 20) ** 2) * 2 / 160
        days.append(sunny_day(level - rise / 2, light, f"2024-06-1{number}").with_columns(tout=pl.col("tin") + rise))
    found = fits(pl.concat(days), rig_from(campaign_text('method = "quasi_dynamic"')))["quasi_dynamic"]
    if a2:
        assert (found.estimate.values["a1"] > 0, message(found.zeroed["a2"])) == (
            True,
            "set to zero, because it made a1 negative",
        )
    else:
        assert "is negative, -2 W/(m² K)" in message(found.reason)


def test_half_hourly_rows_are_refused_and_another_method_is_named(reference_lab):
    lab = Rig.at(reference_lab("simulated/coarse"))
    lab.ingest()
    assert lab.one("select count(*) from parameters") == 0
    status = " ".join(lab.cli("status", "coarse-00").out.split())
    assert "30 min apart (limit 10 min)" in status
    assert 'Try method = "dynamic"' in status
