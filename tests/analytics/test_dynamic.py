"""The dynamic method. Tests on the demo's simulator are round trips, through physics that the method does not have."""

import shutil
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from kit import CHANNELS, Rig, campaign_text, fits, fitted, rig_from
from pytest import approx
from scipy.integrate import solve_ivp
from truth import BALL, BLACK, HEAVY, RATE_W_K, SELECTIVE, SITE, some_days, tank_days, tank_test, true_efficiency

from sunrig.analytics.curves.stored_curves import as_polynomial
from sunrig.analytics.physics.conversions import efficiency_on_inlet
from sunrig.analytics.simulation.nodes import NODES, Inputs, one_node_outlet_c, outlet_c
from sunrig.analytics.simulation.outlet_fit import on_mean_temperature
from sunrig.data.demo.body import run
from sunrig.data.demo.simulator import on_surface
from sunrig.reports.wording.messages import message

LAB = SITE + '[collectors.c]\ngeometry = "flat_plate"\nabsorber_area_m2 = 2.0\n'
HEAD = 'method = "dynamic"\ntilt_deg = 40\n'
WINDY = CHANNELS + 'wind = { column = "wind", unit = "m/s" }\n'


def dynamic(frame, head="", lab=LAB, channels=WINDY):
    return fits(frame, rig_from(campaign_text(HEAD + head, channels), lab))["dynamic"]


def at_teq(fit, teq, capacity=RATE_W_K / 2, light=1000):
    def efficiency(values):
        c = as_polynomial(values)
        return efficiency_on_inlet(c["c0"], c["c1"], light * c["c2"], capacity, teq)

    return fit.estimate.single(efficiency).interval()


def a_test(seed=0, body=BLACK, **how):
    random = np.random.default_rng(seed)
    return tank_test(body, tank_days(random), random, **how)


def inputs(seconds, light, inlet, capacity):
    given = {"irradiance_w_m2": light, "t_in_c": inlet, "t_amb_c": 20, "capacity": capacity}
    columns = {name: np.broadcast_to(np.asarray(it, float), seconds.shape) for name, it in given.items()}
    return Inputs(np.diff(seconds, prepend=-np.inf), columns)


def test_the_nodes_follow_scipys_integration_of_their_equation():
    seconds, values = np.arange(0, 3600, 10.0), {"eta0": 0.75, "a1": 4, "a2": 0.02, "a5": 9000}
    light, inlet = 600 + 300 * np.sin(seconds / 200), 40 + 10 * np.tanh((seconds - 1500) / 60)
    capacity = 50 + 20 * np.cos(seconds / 500)

    def slopes(second, nodes):
        g, t_in, c = (np.interp(second, seconds, it) for it in (light, inlet, capacity))
        upstream = np.append(t_in, nodes[:-1])
        excess = (nodes + upstream) / 2 - 20
        return (0.75 * g - 4 * excess - 0.02 * excess**2 - NODES * c * (nodes - upstream)) / 9000

    theirs = solve_ivp(slopes, (0, 3590), np.full(NODES, 30.0), t_eval=seconds, max_step=5).y[-1]
    # The two start differently, which no longer shows after 15 minutes. The rise is 4 to 20 K.
    assert outlet_c(values, inputs(seconds, light, inlet, capacity))[90:] == approx(theirs[90:], abs=0.03)


@given(st.floats(1, 12), st.floats(10, 200), st.floats(0, 60), st.sampled_from([1.0, 60, 3600]))
def test_settled_nodes_give_the_standards_curve_at_any_step_and_flow(a1, capacity, excess, step_s):
    values, steady = (
        {"eta0": 0.75, "a1": a1, "a2": 0, "a5": 8000},
        inputs(np.arange(4) * step_s, 1000, 20 + excess, capacity),
    )
    reported = on_mean_temperature(values, capacity, excess)
    expected = 1000 * efficiency_on_inlet(reported["eta0"], reported["a1"], 0, capacity, excess / 1000)
    assert capacity * (outlet_c(values, steady) - 20 - excess) == approx(expected, abs=1.5)
    assert capacity * (one_node_outlet_c(reported, steady) - 20 - excess) == approx(expected, abs=1e-6)


@pytest.fixture(scope="module")
def five_day_tests():
    """Each one's error in η(0.02), its u, and whether its interval holds the truth."""
    found = []
    for seed in range(21):
        body = (SELECTIVE, BLACK, HEAVY)[seed % 3]
        it, true = at_teq(dynamic(a_test(seed, body)), 0.02), true_efficiency(body, 20)
        found.append((it.value - true, it.u, it.low95 <= true <= it.high95))
    return np.array(found).T


@pytest.mark.xdist_group("five days")
def test_five_days_on_a_tank_give_a_curve_whose_interval_holds(five_day_tests):
    errors, us, held = five_day_tests
    print(f"rms {np.sqrt(np.mean(errors**2)):.4f}, mean {errors.mean():.4f}, u to {us.max():.4f}, held {held.sum()}")
    assert held.mean() >= 0.9
    assert np.median(us) < 0.015


@pytest.mark.xdist_group("five days")
@pytest.mark.xfail(strict=True, reason="A known miss: docs/validation.md gives the figures and their causes")
def test_five_days_on_a_tank_meet_the_targets_for_error_and_uncertainty(five_day_tests):
    errors, us, _ = five_day_tests
    assert np.sqrt(np.mean(errors**2)) <= 0.012
    assert us.max() < 0.015


def test_the_tank_lab_of_an_independent_simulator(reference_lab):
    """Its README gives the truths."""
    lab = Rig.at(reference_lab("simulated/tank"))
    lab.ingest()
    rows = lab.query("from comparison").to_dicts()
    tanks = [(it, 0.512 if "homemade" in it["campaign"] else 0.699) for it in rows if "mains" not in it["campaign"]]
    errors, us = np.array([(it["efficiency_020"] - true, it["efficiency_020_u"]) for it, true in tanks]).T
    print(f"rms {np.sqrt(np.mean(errors**2)):.4f}, largest u {us.max():.4f}, held {(abs(errors) < 1.96 * us).sum()}")
    assert len(errors) == 20
    assert np.sqrt(np.mean(errors**2)) <= 0.012
    assert us.max() < 0.015
    assert (abs(errors) < 1.96 * us).mean() >= 0.9
    mains = [it for it in rows if "mains" in it["campaign"]]
    assert [(it["slope"], it["efficiency_050"]) for it in mains] == [(None, None)] * 2
    assert all(abs(it["efficiency_0"] - 0.631) < 1.96 * it["efficiency_0_u"] < 0.04 for it in mains)


@pytest.mark.parametrize("step_min", [1, 5, 15, 60])
def test_any_step_gives_the_same_collector(step_min):
    it = at_teq(dynamic(a_test(1, step_min=step_min)), 0.02)
    assert it.low95 < true_efficiency(BLACK, 20) < it.high95
    assert it.u < 0.02


def test_rows_a_second_apart_give_what_their_minutes_give():
    minutes = a_test(2, step_min=1).head(2 * 481).with_columns(pl.col("time").str.to_datetime())
    days = minutes.iter_slices(481)
    seconds = pl.concat(day.upsample("time", every="1s").interpolate() for day in days)
    fine, coarse = (dynamic(it.with_columns(pl.col("time").dt.to_string("%F %T"))) for it in (seconds, minutes))
    assert at_teq(fine, 0.02).value == approx(at_teq(coarse, 0.02).value, abs=0.003)


def test_mistyped_rows_gaps_and_a_stopped_pump_move_nothing():
    clean, row = a_test(3, step_min=15), pl.int_range(pl.len())
    spoiled = clean.with_columns(
        tout=pl.when(row % 40 == 17).then(pl.col("tout") + 10).when(row.is_between(70, 73)).then(90).otherwise("tout"),
        flow=pl.when(row.is_between(70, 73)).then(0).otherwise("flow"),
        wind=pl.when(row % 7 != 0).then("wind"),
    ).filter(~row.is_between(110, 114))
    found = dynamic(spoiled)
    assert at_teq(found, 0.02).value == approx(at_teq(dynamic(clean), 0.02).value, abs=0.003)
    assert {19, 59, 99} <= set(found.periods.filter(found.outliers)["line"])


def test_a_sphere_under_modelled_light():
    lab = SITE + '[collectors.c]\ngeometry = "sphere"\ndiameter_m = 1.05\n'
    level = WINDY.replace(
        'irradiance = { column = "g"', 'dhi = { column = "dhi", unit = "W/m2" }\nghi = { column = "ghi"'
    )
    rig = rig_from(campaign_text('method = "dynamic"\nalbedo = 0.25', level), lab)
    found = fits(a_test(4, BALL, step_min=15).drop("g"), rig)["dynamic"]
    it = at_teq(found, 20 / 362.5, RATE_W_K / BALL.area_m2, 362.5)
    assert it.low95 < true_efficiency(BALL, 20) < it.high95
    assert "b0" not in found.estimate.values


def test_an_air_heater_whose_fan_changes_speed():
    body, random = replace(BLACK, to_fluid_w_k=20, fluid_j_k=30, absorber_j_k=5000), np.random.default_rng(5)
    days = tank_days(random, 6)
    frame = pl.concat(tank_test(body, [day], random, 5, (30, 50)[at % 2], mains=True) for at, day in enumerate(days))
    found = dynamic(frame)
    assert "a1" not in found.estimate.values or found.decided_by["a1"] == "data"
    # The fit is for the mean flow. Its own abscissa is the mean temperature, η/(2C) above the inlet.
    values = found.estimate.values
    teq = values["reduced_temperature"] - values["efficiency"] / 40 if "efficiency" in values else 0
    efficiency = values.get("efficiency") or at_teq(found, 0, 20).value
    assert efficiency == approx(true_efficiency(body, 1000 * teq, 40), abs=0.03)


def test_a_known_heat_capacity_narrows_the_interval_and_a_wrong_one_moves_the_result():
    frame = a_test(6)
    usual, known, heavy = (
        dynamic(frame, it)
        for it in ("", "priors.a5 = { value = 7500, u = 0 }", "priors.a5 = { value = 15000, factor = 1.2 }")
    )
    assert at_teq(known, 0.02).value == approx(at_teq(usual, 0.02).value, abs=1e-6)
    assert at_teq(known, 0.02).u < 0.9 * at_teq(usual, 0.02).u
    # 7.5 kJ/K more beside a tank of 280 kJ/K for each m² hide 2.7 % more of the gain.
    assert at_teq(heavy, 0.02).value / at_teq(usual, 0.02).value == approx(1.027, abs=0.006)
    assert (usual.decided_by["a5"], usual.decided_by["a1"], usual.decided_by["eta0"]) == ("prior", "data", "data")


def test_an_instruments_error_is_what_a_refit_of_the_shifted_rows_shows():
    frame = a_test(7)
    found = dynamic(frame, 'uncertainty = { irradiance = "2 %", t_out = "0.1 K" }').estimate
    for channel, moved in {"irradiance": pl.col("g") * 1.02, "t_out": pl.col("tout") + 0.1}.items():
        again = dynamic(frame.with_columns(moved)).estimate
        assert found.shifts[channel][0] == approx(again.value - found.value, abs=0.001)


def test_a_forecast_does_not_see_its_own_day():
    frame, last = a_test(8, step_min=10), pl.col("time") >= pl.col("time").max().str.head(10)
    before, after = dynamic(frame), dynamic(frame.with_columns(tout=pl.col("tout") + 0.5 * last))
    held_out = (before.periods["day"] == before.periods["day"].max()).to_numpy()
    assert after.forecast.outlet_c[held_out] == approx(before.forecast.outlet_c[held_out], abs=0.04)
    # 0.5 K at 80 W/(m² K)
    assert np.mean((after.forecast.misfit_w_m2 - before.forecast.misfit_w_m2)[held_out]) == approx(40, abs=2)


def test_an_outlet_that_ignores_the_light_gives_no_curve():
    frame = a_test(9)
    noise = np.random.default_rng(0).normal(3, 12, frame.height)
    assert dynamic(frame.with_columns(tout=pl.col("tin") + noise)).reason.code == "outlet_ignores_irradiance"


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    rig = Rig(tmp_path_factory.mktemp("dynamic") / "lab")
    rig.write("lab.toml", LAB)
    shutil.rmtree(rig.root / "campaigns")
    for name, head, frame in (
        ("tank", HEAD + 'uncertainty = { flow = "±2 %" }', a_test(10)),
        ("mains", HEAD, a_test(10, mains=True)),
        ("as-points", 'method = "points"', a_test(10)),
    ):
        rig.campaign(head, name, channels=WINDY)
        rig.drop("a.csv", frame, name)
    rig.ingest()
    return rig


def test_a_dynamic_curve_reaches_outputs_yields_and_exports(lab):
    low, high = lab.rows(
        "select low95, high95 from outputs where campaign = 'tank' and sky = 'blue' and excess_k = 50"
    )[0]
    assert low < true_efficiency(BLACK, 50) < high
    cool, warm = (it["useful_kwh"] for it in lab.cli("yield", "tank", "--format", "json").json)
    assert cool > warm > 0
    assert lab.cli("export", "tank", "--format", "sam").code == 0
    intercept = float((lab.root / "reports/collectors-sam.csv").read_text().splitlines()[-1].split(",")[6])
    assert intercept == approx(lab.one("select intercept from comparison where campaign = 'tank'"), abs=1e-4)


def test_monte_carlo_agrees_and_priors_are_in_the_budget(lab):
    rows = {it["name"]: it for it in lab.cli("uncertainty", "tank", "--monte-carlo", 2000, "--format", "json").json}
    assert rows["eta0"]["monte_carlo_u"] == approx(rows["eta0"]["u"], rel=0.2)
    assert (rows["a5"]["dominant"], rows["a5"]["decided_by"]) == ("prior on a5", "prior")
    assert (rows["a5"]["low95"], rows["a5"]["high95"]) == approx((7500 / 1.7**1.96, 7500 * 1.7**1.96), rel=1e-3)
    assert "prior 7,500 (standard uncertainty: a factor of 1.7)" in fitted(lab.root, "dynamic", "tank")["a5"]["note"]


def test_no_slope_is_quoted_anywhere_from_mains_water(lab):
    assert not {"a1", "a2", "eta0"} & set(fitted(lab.root, "dynamic", "mains"))
    (row,) = lab.query("from comparison where campaign = 'mains'").to_dicts()
    assert (
        abs(row["point_efficiency"] - true_efficiency(BLACK, 1000 * row["point_teq"])) < 2.5 * row["point_efficiency_u"]
    )
    assert (row["slope"], row["efficiency_050"], row["set_apart"][:30]) == (
        None,
        None,
        "the heat loss cannot be fitted",
    )
    assert lab.one("select count(*) from outputs where campaign = 'mains'") == 0
    assert [it["useful_kwh"] for it in lab.cli("yield", "mains", "--format", "json").json] == [None]
    assert "heat loss cannot be fitted" in lab.cli("export", "mains", "--format", "sam").err
    assert "only one efficiency" in lab.cli("curve", "mains", "--at", 0.05).err
    assert len(lab.cli("curve", "mains", "--format", "json").json) == 1
    assert "at the tested Teq only" in lab.cli("compare", "mains").out


def test_a_point_fit_says_how_much_stored_heat_costs_it_and_names_the_method(lab):
    (status,) = lab.cli("status", "as-points", "--format", "json").json
    assert 'Try method = "dynamic"' in status["needs"][0]
    (note,) = (it for it in status["remarks"] if "eat stored in the collector" in it)
    # 7.5 kJ/K beside a tank of 280 kJ/K for each m² is 2.7 % of the gain.
    assert float(note.split("about ")[1].split(". ")[0]) == approx(0.027 * status["efficiency"], abs=0.005)
    assert "heat stored in the collector biases" in lab.cli("compare").out.replace("\n", " ").replace("  ", " ")


def test_the_report_shows_measured_against_simulated(lab):
    assert lab.cli("report", "--direct").code == 0
    page = (lab.root / "reports/report.html").read_text(encoding="utf-8")
    rmse = lab.one("select forecast_rmse from curves where campaign = 'tank'")
    assert page.count("<h3>Measured against simulated") == 2
    assert f"useful gain is {rmse:.1f} W/m²" in page


def test_a_tanks_rise_is_not_biased_by_the_light_that_nobody_read():
    tank = 't_tank = { column = "tank", unit = "degC" }\n' + "\n".join(WINDY.splitlines()[3::2])
    errors = []
    for seed in range(12):
        random = np.random.default_rng(seed)
        days = some_days(random, 5, (8, 16.01), clouds=10, season=(105, 290))
        found = dynamic(
            tank_test(BLACK, days, random).select("time", "tamb", "g", tank="tin"), "tank_kg = 140", channels=tank
        )
        values = found.estimate.values
        kelvin = 1000 * values.get("reduced_temperature", 0.02)
        it = at_teq(found, 0.02, 1e9) if "a1" in values else found.estimate.interval("efficiency")
        true = true_efficiency(BLACK, kelvin) - 3 * kelvin / 2000  # Its tank loses 3 W/K.
        errors.append((it.value - true, it.low95 < true < it.high95, "a1" in values))
    print(np.round(errors, 3))
    assert abs(np.mean(errors, axis=0)[0]) < 0.02
    assert np.mean(errors, axis=0)[1] >= 0.9


def test_air_that_enters_at_ambient_gives_one_efficiency():
    body, random, frames = replace(BLACK, to_fluid_w_k=20, fluid_j_k=30), np.random.default_rng(0), []
    for sky in tank_days(random, 3):
        light, air = on_surface(sky, body.facets), sky["air"].to_numpy()
        given = {
            "tin": air,
            "tout": run(body, sky, light, air, 20).fluid,
            "tamb": air,
            "g": light.incident,
            "flow": 0.005,
        }
        frames.append(pl.DataFrame({"time": list(sky.index.strftime("%F %T")), **given}))
    found = dynamic(pl.concat(frames), channels=CHANNELS).estimate.interval("efficiency")
    assert found.low95 < true_efficiency(body, 0, 20) < found.high95


def test_the_quasi_dynamic_method_refuses_a_tank_however_fast_it_is_logged():
    rig = rig_from(campaign_text('method = "quasi_dynamic"\ntilt_deg = 40', WINDY), LAB)
    assert "as on a tank" in message(fits(a_test(step_min=2), rig)["quasi_dynamic"].reason)
