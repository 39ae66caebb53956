"""Simulated days with fr_ta 0.75 and fr_ul 5. Getting those back is a round trip, not a validation."""

import itertools

import numpy as np
import polars as pl
import pytest
from kit import CHANNELS, HEADER, campaign_text, csv, derived, fitted, minutes, points, rig_from, sunny_day
from pytest import approx

STEADY = 'method = "steady_state"\n'


def periods(day, limits='"ashrae93"'):
    return derived(day, rig_from(campaign_text(f"{STEADY}limits = {limits}")))["periods"]


def test_round_trip_through_inlet_steps_clouds_and_lag(rig):
    inlet, light = np.repeat([20.0, 35, 50, 65], 120), np.full(480, 950.0)
    for start in (47, 171, 302, 413):
        light[start : start + 9] = 400
    rig.campaign(STEADY)
    rig.drop("day.csv", sunny_day(inlet, light, lag_min=3, seed=1))
    rig.ingest()
    accepted = rig.rows("select line - 2, rows from periods where accepted order by line")
    changes = np.flatnonzero((np.diff(inlet) != 0) | (np.diff(light) != 0)) + 1
    assert len(accepted) > 50
    assert [(at, n) for at, n in accepted if ((changes > at - 15) & (changes < at + n)).any()] == []
    spans = rig.rows("select line, line + rows from periods order by line")
    assert all(stop <= start for (_, stop), (start, _) in itertools.pairwise(spans))
    found = fitted(rig.root, "inlet_linear")
    assert found["fr_ta"]["value"] == approx(0.75, abs=0.005)
    assert found["fr_ul"]["value"] == approx(5, abs=0.1)


def test_a_plateau_just_long_enough_gives_one_period_wherever_it_starts():
    for start in (31, 33):
        inlet = np.r_[np.linspace(0, 90, start), np.full(20, 40), np.linspace(90, 0, 30)]
        found = periods(
            sunny_day(np.where(np.abs(inlet - 40) < 3, 40, inlet) + (np.arange(len(inlet)) < start) * 5, 900)
        )
        assert found.filter("accepted")["line"].to_list() == [start + 15 + 2]


def test_a_rejected_period_stores_each_limit_and_by_how_much(rig):
    rig.campaign(STEADY, channels=CHANNELS + 'wind = { value = 1, unit = "m/s" }')
    rig.drop("day.csv", sunny_day(np.full(40, 30), 700))
    rig.ingest()
    assert rig.rows("select rule, value, allowed, excess from broken_limits where line = 22 order by rule") == [
        approx(("irradiance_min", 700, 790, 90)),
        approx(("wind_min", 1, 2.3, 1.3)),
    ]
    assert rig.rows("select reason, unchecked from periods where line = 22") == [
        ("irradiance_min, wind_min", "diffuse_share, incidence")
    ]


@pytest.mark.parametrize(
    ("column", "swing", "accepted_by"),
    # METHODS.md: inlet ±1 K and ±0.1 K; flow ±2 % and ±1 %; irradiance ±32 and ±50 W/m².
    [
        ("tin", 0.5, {"ashrae93", "relaxed"}),
        ("flow", 0.0006, {"ashrae93", "relaxed"}),
        ("g", 40, {"iso9806", "relaxed"}),
        ("tamb", 2, {"relaxed"}),
        ("g", 90, set()),
    ],
)
def test_the_profiles_differ_as_their_limits_do(column, swing, accepted_by):
    day = sunny_day(np.full(90, 30), 900).with_columns(pl.col(column) + swing * (pl.int_range(90) % 2 * 2 - 1))
    assert {
        name for name in ("ashrae93", "iso9806", "relaxed") if periods(day, f'"{name}"')["accepted"].any()
    } == accepted_by


def test_a_campaign_can_override_or_lift_a_limit():
    day = sunny_day(np.full(40, 30) + np.arange(40) % 2 * 4, 700)
    assert not periods(day, "{ irradiance_min_w_m2 = 600 }")["accepted"].any()
    assert periods(day, '{ profile = "iso9806", inlet_band_k = false }')["accepted"].any()


def test_the_steady_time_starts_again_after_a_gap():
    day = sunny_day(np.full(70, 30), 900)
    assert periods(day[:30].vstack(day[40:])).filter("accepted")["line"].to_list() == [17, 22, 27, 47, 52, 57]


def test_coarse_and_irregular_sampling():
    day = sunny_day(np.repeat([20, 40], 120), 600)
    coarse = periods(day.gather_every(30), '"relaxed"')
    assert coarse["accepted"].to_list() == [False, True, True, True] * 2
    uneven = periods(day.gather(np.cumsum(np.tile([2, 3, 3, 2], 23))), '"relaxed"').filter("accepted")
    assert uneven.height >= 16
    assert set(uneven["t_in_c"].round(9)) == {20, 40}


def test_flow_rates_are_found_and_status_says_what_each_lacks(rig):
    rig.campaign(STEADY, channels=CHANNELS.replace("mass_flow", "volume_flow").replace("kg/s", "L/s"))
    inlet = np.r_[np.repeat([20, 33, 46], 40), np.full(20, 60)]
    rig.drop("a.csv", sunny_day(inlet, 900, flow=1.4 / 60, seed=1))
    rig.drop("b.csv", sunny_day(np.full(60, 20), 900, "2024-06-15", flow=2.8 / 60, seed=2))
    rig.drop("c.csv", sunny_day(np.full(60, 20), 500, "2024-06-16", flow=0.35 / 60, seed=3))
    rig.ingest()
    assert rig.rows("select flow, points from flow_rates order by mass_flow_kg_s") == [
        ("0.35 L/min", 0),
        ("1.4 L/min", 16),
        ("2.8 L/min", 9),
    ]
    assert rig.rows("select distinct flow from curves") == [("1.4 L/min",)]
    status = rig.cli("status", "t").out
    assert "1.4 L/min needs 3 more points with the inlet near 60 °C" in status
    assert "was fitted at 2.8 L/min: the reduced temperature varies by only" in status
    assert "was fitted at 0.35 L/min: the fit needs" in status
    rules = {it["rule"]: it["periods"] for it in rig.cli("status", "t", "--format", "json").json[0]["rules"]}
    assert rules["irradiance_min"] == 12


def test_an_outlier_is_flagged_and_kept(rig):
    rig.campaign('method = "points"')
    rig.drop("a.csv", points(seed=3).with_columns(pl.col("tout") + (pl.int_range(16) == 6) * 0.8))
    rig.ingest()
    assert rig.rows("select line from residuals where outlier and model = 'inlet_linear'") == [(8,)]
    assert rig.rows("select points, outliers from curves where model = 'inlet_linear'") == [(16, 1)]


def test_round_trip_of_b0_from_steady_points_at_several_angles(rig):
    angle = np.repeat([0.0, 30, 45, 60], 40)
    modifier = 1 - 0.15 * (1 / np.cos(np.radians(angle)) - 1)
    day = sunny_day(np.full(160, 20), 900 * modifier, seed=4).with_columns(g=pl.col("g") / modifier, angle=angle)
    day = day.with_columns(pl.col("tamb") + (pl.int_range(160) % 40 == 0) * 5)  # The turn disturbs the rig.
    rig.campaign(STEADY, channels=CHANNELS + 'incidence_angle = { column = "angle", unit = "deg" }')
    rig.drop("a.csv", day)
    rig.ingest()
    assert fitted(rig.root, "incidence_modifier")["b0"]["value"] == approx(0.15, abs=0.005)


@pytest.mark.parametrize("by_flag", [False, True])
def test_round_trip_of_the_time_constant(rig, by_flag):
    covered = np.arange(60) >= 30
    day = sunny_day(np.full(60, 20), np.where(covered, 0, 900), lag_min=4, seed=5)
    if by_flag:  # The pyranometer stays in the sun.
        day = day.with_columns(g=900, cover=covered)
    rig.campaign(STEADY, channels=CHANNELS + 'shaded = { column = "cover" }' * by_flag)
    rig.drop("a.csv", day)
    rig.ingest()
    assert fitted(rig.root, "step_response")["time_constant"]["value"] == approx(240, rel=0.02)


@pytest.mark.parametrize("step_s", [2, 10, 30, 60])
def test_the_time_constant_includes_the_dead_time(step_s):
    # 33 s pass before an exponential of 60 s begins, wherever between two rows the cover falls.
    found = []
    for cover_s in 600 + step_s * np.array([0.02, 0.25, 0.5, 0.75, 0.98]):
        second = np.arange(0, 1200, step_s)
        rise = 8 * np.exp(-np.maximum(second - cover_s - 33, 0) / 60)
        day = pl.read_csv(csv(minutes(len(second), step_s=step_s)).encode())
        day = day.with_columns(tout=30 + rise, g=np.where(second > cover_s, 0, 900))
        found.append(derived(day, rig_from(campaign_text(STEADY)))["time_constants"].row(0, named=True))
    assert all(abs(it["time_constant_s"] - 93) < 2 * it["time_constant_u"] for it in found)
    assert np.mean([it["time_constant_s"] for it in found]) == approx(93, abs=0.5 + step_s / 10)


def test_a_passing_cloud_gives_no_time_constant():
    light = np.r_[np.full(30, 900), 100, 500, 150, 900, np.full(30, 900)]
    assert "time_constants" not in derived(
        sunny_day(np.full(64, 20), light, lag_min=4, seed=6), rig_from(campaign_text(STEADY))
    )


def test_daily_effectiveness_is_the_slope_through_the_origin(rig):
    # NIST StRD NoInt1: x = 60…70 and y = 130…140 give 2.07438016528926 with u 0.0165289256198347.
    # One hour a day on 2 m²: irradiation x/100 kWh/m², and gain y/1000 kWh/m².
    rig.campaign('method = "daily"', channels=CHANNELS.replace("irradiance", "ghi"))
    rows = [
        f"2024-06-{n + 10} 12:{minute:02}:00,20,{20 + 2 * (130 + n) / 160},20,0.04,{600 + 10 * n}"
        for n in range(11)
        for minute in range(60)
    ]
    rig.drop(
        "a.csv",
        "\n".join(
            [
                HEADER,
                *rows,
                *(f"2024-06-25 12:{m:02}:00,20,{'21' if m < 30 else ''},20,0.04,600" for m in range(60)),
                "",
            ]
        ),
    )
    rig.drop("pump off.csv", minutes(60, "2024-06-26 12:00", values="20,25,20,0,600"))
    rig.ingest()
    slope = fitted(rig.root, "effectiveness")["slope"]
    assert slope["value"] == approx(0.207438016528926, rel=1e-9)
    assert slope["low95"] < slope["value"] < slope["high95"]
    assert rig.rows("select reason from periods where not accepted order by day") == [("coverage_min",), ("flow_min",)]
