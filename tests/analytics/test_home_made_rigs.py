"""Summaries, windows, pooled flows, a tank's rise and tests with no sun. Expected values are worked by hand."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kit import CHANNELS, campaign_text, csv, derived, exact, fits, fitted, minutes, points, rig_from, sunny_day
from pytest import approx
from truth import BLACK, SITE, some_days, tank_days, tank_test, true_efficiency

from sunrig.analytics.statistics.least_squares import regress
from sunrig.reports.wording.messages import message
from sunrig.utils.errors import SunrigError

TANK = 't_tank = { column = "tank", unit = "degC" }\nt_amb = { column = "tamb", unit = "degC" }\n'
TANK += 'irradiance = { column = "g", unit = "W/m2" }\n'
RATING = "[collectors.c.rating]\nfr_ta = 0.8\nfr_ul = 5.0\n"


def test_a_test_with_no_accepted_period_still_has_its_summary(rig):
    rig.write("lab.toml", exact())
    rig.campaign('method = "steady_state"\nuncertainty = { irradiance = "2 %", flow = "1 %", t_out = "0.1 K" }')
    # 800 W of 2,000 for 10 minutes, then 160 W of 1,000 for 10: the mean of the efficiencies would be 0.28.
    rig.drop("a.csv", minutes(10) + minutes(10, "2024-06-15 12:00", values="40,41,20,0.04,500"))
    rig.ingest()
    assert rig.rows("select points, useful_energy_kwh, efficiency from campaign_status") == [
        (0, approx(0.16), approx(0.32))
    ]
    # 0.1 K is 16 W, on each day alike.
    share = np.hypot(0.01, 32 / 960)
    assert rig.rows("select useful_energy_u, efficiency_u, t_out_peak_c, t_out_peak_u, excess_k from summaries") == [
        approx((0.16 * share, 0.32 * np.hypot(share, 0.02), 41, 0.1, 40 / 3))
    ]
    assert rig.one("select efficiency_u from test_days order by day limit 1") == approx(0.4 * 0.03)
    assert "0.320±0.025" in rig.cli("status", "t").out  # 1.96 × 0.32 × 4.0 %.
    compared = rig.cli("compare").out
    assert "32.0 ± 2.5" in compared
    assert "depends on that test's own" in compared
    assert rig.rows("select summary_efficiency, efficiency_020 from comparison") == [(approx(0.32), None)]


def test_rows_that_are_no_log_have_a_ratio_of_powers_and_no_energy(rig):
    rig.campaign('method = "steady_state"')
    rig.drop("a.csv", minutes(3, step_s=86_400))
    rig.ingest()
    assert rig.rows("select useful_energy_kwh, efficiency from campaign_status") == [(None, approx(0.4))]
    assert 'method = "points"' in rig.cli("status").out


def test_the_sampling_uncertainty_covers_what_half_hourly_readings_miss():
    rig, scores = rig_from(campaign_text(), exact()), []
    for seed in range(8):
        random = np.random.default_rng(seed)
        frame = tank_test(BLACK, tank_days(random), random, 1, mains=True).select(
            "time", "tin", "tout", "tamb", "flow", "g"
        )
        clock = pl.col("time").str.slice(11, 5)
        whole = derived(frame.filter(clock.is_between(pl.lit("08:15"), pl.lit("15:44"))), rig)["test_days"]
        read = frame.filter(clock.str.contains(":[03]0"), clock.is_between(pl.lit("08:30"), pl.lit("15:30")))
        days = derived(read, rig)["test_days"]
        scores += ((days["useful_energy_kwh"] - whole["useful_energy_kwh"]) / days["useful_energy_u"]).to_list()
    assert np.mean(np.abs(scores) < 2) >= 0.9
    assert np.std(scores) > 0.4


def windowed(rig, *hours, head='method = "steady_state"'):
    spans = ", ".join(f"{{ start = 2024-06-14T{it}:30:00, end = 2024-06-14T{it}:50:00 }}" for it in hours)
    rig.campaign(f"{head}\nwindows = [{spans}]")
    rig.drop("a.csv", sunny_day(np.repeat([20, 35, 50, 65], 60), 600, start_h=10))
    rig.ingest()


@pytest.mark.parametrize("method", ["steady_state", "points"])
def test_windows_are_points_whatever_limits_they_break(rig, method):
    windowed(rig, 10, 11, 12, 13, 20, head=f'method = "{method}"')
    assert rig.rows("select accepted, picked, rows, reason from periods") == [(True, True, 21, "irradiance_min")] * 4
    assert rig.rows("select distinct rule, value, allowed from broken_limits") == [("irradiance_min", 600, 790)]
    assert {name: it["value"] for name, it in fitted(rig.root, "inlet_linear").items()} == approx(
        {"fr_ta": 0.75, "fr_ul": 5}
    )
    status = rig.cli("status", "t").out
    assert "The window from 2024-06-14 20:30 contains no complete row that" in status
    assert "10:30 is used. It is outside the limits of ashrae93: irradiance was 600 W/m² (minimum 790" in status
    assert "windows that you chose" in " ".join(rig.cli("compare").out.split())


def test_one_window_is_checked_against_a_rating(rig):
    rig.write("lab.toml", exact() + RATING)
    windowed(rig, 11, head='uncertainty = { flow = "1 %" }')
    done = rig.cli("check", "--format", "json")
    # At 15 K and 600 W/m²: 0.75·600 − 75 against 0.8·600 − 75.
    assert (done.code, done.json[0]["ratio"], done.json[0]["u"]) == (0, approx(375 / 405), approx(0.01 * 375 / 405))
    assert "1 window that you chose" in " ".join(done.json[0]["notes"])


@pytest.mark.parametrize(
    ("head", "message"),
    [
        ('method = "daily"\nwindows = [{ start = 2024-06-14, end = 2024-06-14 }]', "windows: give test points"),
        ("windows = [{ start = 2024-06-14, end = 2024-06-15 }, { start = 2024-06-15, end = 2024-06-16 }]", "overlap"),
        ("tank_kg = 50", "needs the channel t_tank"),
        ("priors.a5 = 9000", "add its uncertainty"),
        ("priors.a9 = { value = 1, u = 1 }", "priors.a9: unknown key"),
        ("priors.b0 = { value = 0, factor = 2 }", "Give u instead"),
    ],
)
def test_bad_settings_are_named(rig, head, message):
    rig.campaign(head)
    with pytest.raises(SunrigError, match=message):
        rig.ingest()


def test_pooled_flows_make_one_curve_and_say_what_that_hides():
    frame = pl.concat(points(flow=flow, inlets=(inlet,)) for flow, inlet in ((0.036, 20), (0.04, 40), (0.044, 60)))
    assert fits(frame, rig_from(campaign_text('method = "points"')))["inlet_linear"].reason.code == "narrow_teq_range"
    found = fits(frame, rig_from(campaign_text('method = "points"\npool_flows = true')))["inlet_linear"]
    assert (found.estimate.values, found.mass_flow_kg_s) == (approx({"fr_ta": 0.75, "fr_ul": 5}), approx(0.04))
    # FR changes by about F′UL/2 · (1/72 − 1/88), with F′UL = 5.16.
    assert list(map(message, found.notes)) == [
        "one curve is fitted to all flow rates from 0.036 to 0.044 kg/s. "
        "Over this range the efficiency changes by about 0.6 % of its value"
    ]


def tank_rows(celsius, minutes_in):
    times = [f"2024-06-14 {9 + it // 60:02}:{it % 60:02}:00" for it in minutes_in]
    return pl.DataFrame({"time": times, "tank": np.array(celsius, float), "tamb": 20.0, "g": 1000.0})


@settings(max_examples=20)
@given(st.lists(st.tuples(st.integers(20, 30), st.floats(-2, 5)), min_size=2, max_size=15))
def test_a_tanks_energy_is_exactly_its_rise_however_unevenly_it_is_read(steps):
    minutes_in, rises = np.cumsum([(0, 0), *steps], axis=0).T
    days = derived(tank_rows(20 + rises, minutes_in.astype(int)), rig_from(campaign_text("tank_kg = 90", TANK)))[
        "test_days"
    ]
    assert days["useful_energy_kwh"].item() == approx(90 * 4000 * rises[-1] / 3.6e6, abs=1e-9)
    assert days.select("incident_energy_kwh", "gap_h").row(0) == approx((2 * minutes_in[-1] / 60, 0))


def test_a_refilled_tank_is_no_loss(rig):
    rig.campaign("tank_kg = 90", channels=TANK)
    rig.drop("a.csv", tank_rows([20, 25, 30, 35, 15, 20, 25, 30], range(0, 240, 30)))
    rig.ingest()
    assert rig.rows("select useful_energy_kwh, efficiency, t_out_peak_c, net_of_tank from summaries") == [
        (approx(2.5), approx(0.5), 35, True)
    ]
    status = " ".join(rig.cli("status", "t").out.split())
    assert "Left out 1 row where the tank's temperature jumped" in status
    assert "net of the tank's losses" in status


def test_the_saved_query_of_curves_lists_one_that_has_no_flow(rig):
    random = np.random.default_rng(1)
    rig.campaign('method = "points"\ntank_kg = 140', channels=TANK)
    rig.drop("a.csv", tank_test(BLACK, tank_days(random), random, 15).with_columns(tank="tin"))
    rig.ingest()
    listed = rig.cli("sql", "--saved", "curves", "--format", "json").json
    assert [(it["flow"], it["name"]) for it in listed] == [("a 140 kg tank", "fr_ta"), ("a 140 kg tank", "fr_ul")]


@pytest.mark.slow
def test_a_rig_with_no_flow_meter_gets_curves_that_are_marked_and_kept_apart(rig):
    random = np.random.default_rng(1)
    frame = tank_test(BLACK, tank_days(random), random, 15).with_columns(tank="tin")
    rig.write("lab.toml", SITE + '[collectors.c]\ngeometry = "flat_plate"\nabsorber_area_m2 = 2.0\n')
    for name, method in (("t", "dynamic"), ("days", "daily"), ("rows", "points"), ("quasi", "quasi_dynamic")):
        rig.campaign(f'method = "{method}"\ntank_kg = 140\ntilt_deg = 40', name, channels=TANK)
        rig.drop("a.csv", frame, name)
    rig.ingest()
    (row,) = rig.query("from comparison where campaign = 't'").to_dicts()
    # The tank loses 3 W/K, which at 20 K is 0.03 of the light on 2 m².
    assert abs(row["efficiency_020"] - (true_efficiency(BLACK, 20) - 0.03)) < 2 * row["efficiency_020_u"] < 0.06
    assert (row["mass_flow_kg_s"], row["set_apart"]) == (None, None)
    marked = rig.rows("select distinct campaign from curves where notes::varchar like '%from the tank%' order by 1")
    assert marked == [("days",), ("rows",), ("t",)]
    assert "does not suit a test on a tank" in rig.one("select reason from unfitted where campaign = 'quasi'")
    for command in (("report", "--direct"), ("history", "t"), ("uncertainty", "t"), ("compare", "--baseline", "rows")):
        assert rig.cli(*command).code == 0
    assert "net of a tank's losses" in " ".join(rig.cli("export", "t", "--format", "sam").err.split())
    rig.campaign('method = "points"', "metered")
    rig.drop("a.csv", points(), "metered")
    rig.ingest()
    assert "reduced by its tank's heat losses" in rig.one("select set_apart from comparison where campaign = 't'")
    assert rig.one("select count(*) from differences where label like '%tank' or baseline like '%tank'") == 0


def test_daily_on_plane_irradiance_is_not_ranked_against_horizontal(rig):
    days = pl.concat(sunny_day([20] * 60, light, f"2024-06-1{n}") for n, light in enumerate((400, 700, 900)))
    rig.campaign('method = "daily"')
    rig.drop("a.csv", days)
    rig.ingest()
    assert rig.rows("select model, effectiveness, set_apart from comparison") == [
        ("daily_efficiency", approx(0.75), None)
    ]
    assert "irradiation on the collector" in rig.cli("compare").out
    rig.campaign('method = "daily"', "level", channels=CHANNELS.replace("irradiance", "ghi"))
    rig.drop("a.csv", days, "level")
    rig.ingest()
    assert "others on horizontal irradiation" in rig.one("select set_apart from comparison where campaign = 't'")


def test_fourteen_days_that_drift_keep_a_useful_interval():
    for seed in range(50):
        random, day = np.random.default_rng(seed), np.arange(14.0)
        sun = random.uniform(5.5, 7.5, 14)
        found = regress(
            sun[:, None], sun * (0.37 + 0.004 * (day - 6.5)) + random.normal(0, 0.02, 14), day * 86_400, day
        )
        # Its days run from 0.344 to 0.396.
        assert found.dof >= 4
        assert 0.005 < 2.78 * found.covariance.item() ** 0.5 < 0.04


def in_the_dark(inlets, day="2024-06-14"):
    """It loses 3·ΔT + 0.02·ΔT² on each m²."""
    mean = np.asarray(inlets, float)
    rise = -(3 * (mean - 20) + 0.02 * (mean - 20) ** 2) * 2 / 160
    return sunny_day(mean - rise / 2, 0, day).with_columns(tout=pl.col("tin") + rise)


@pytest.mark.parametrize("method", ["steady_state", "points", "dynamic"])
def test_a_test_with_no_sun_gives_a_loss_curve(method):
    frame = pl.concat(in_the_dark([level] * 45, f"2024-06-1{n}") for n, level in enumerate((40, 60, 80, 100)))
    found = fits(frame, rig_from(campaign_text(f'method = "{method}"')))
    assert found["heat_loss"].estimate.values == approx({"a1": 3, "a2": 0.02})


def test_a_loss_curve_is_shown_but_is_no_efficiency(rig):
    rig.campaign('method = "points"')
    rig.drop("a.csv", in_the_dark([40, 60, 80, 100]).drop("time"))
    rig.ingest()
    assert rig.cli("curve", "t", "--at", 50, "--format", "json").json[0]["value"] == approx(200)
    assert rig.rows("select intercept, summary_efficiency from comparison") == [(None, None)]
    assert "collector loses 4.60 W/(m² K) at 80 K" in rig.one("select set_apart from comparison")
    assert rig.cli("report", "--direct").code == 0
    assert "Heat loss without sun" in (rig.root / "reports/report.html").read_text(encoding="utf-8")


def test_steps_between_levels_are_not_taken_for_stored_heat():
    frame = sunny_day(np.repeat([20, 35, 50, 65], 120), 900, seed=1)
    for method, rows in (("points", frame[::30]), ("steady_state", frame)):
        assert fits(rows, rig_from(campaign_text(f'method = "{method}"')))["inlet_linear"].notes == []


def test_a_steady_fit_within_loose_limits_warns_of_stored_heat():
    # 7.5 kJ/K for each m² of aperture are 6.75 on the gross area. Warming by 4 K an hour they take 7.5 W/m² of 900.
    frame = sunny_day(20 + np.arange(480) / 15, 900)
    (note,) = fits(frame, rig_from(campaign_text('method = "steady_state"\nlimits = "relaxed"')))["inlet_linear"].notes
    assert "correction of about +0.008." in message(note)


@pytest.mark.parametrize(
    ("header", "values", "drafted"),
    [
        (
            "t_in,t_out,t_amb,irradiance",
            lambda n: f"{20 + n},{25 + n},20,900",
            'method = "dynamic"    # The inlet temperature is not',
        ),
        ("t_in,t_out,t_amb,irradiance", lambda n: f"30,35,20,{900 - n}", 'method = "steady_state"'),
        (
            "t_in,t_out,t_amb,irradiance",
            lambda n: f"30,35,20,{900 - n % 2 * 400}",
            'method = "dynamic"    # The irradiance',
        ),
        ("t_tank,t_amb,irradiance", lambda n: f"{20 + n},20,900", "# tank_kg = "),
    ],
)
def test_add_drafts_the_method_that_suits(rig, header, values, drafted):
    rows = [row + values(n) for n, row in enumerate(minutes(12, "2024-06-14 10:00", 1800, ""))]
    assert rig.cli("add", "new", rig.write("log.csv", csv(rows, f"time,{header}"))).code == 0
    assert drafted in (rig.root / "campaigns/new/campaign.toml").read_text()


def test_a_slower_light_logger_widens_the_summarys_interval_and_gives_no_time_constant(rig):
    random = np.random.default_rng(3)
    frame = tank_test(BLACK, some_days(random, 5, (8, 16.01), clouds=10), random, 1, mains=True)
    light = '[[sources]]\nfiles = "light/*"\nchannels.irradiance = { column = "g", unit = "W/m2" }\n'
    rig.campaign(channels=CHANNELS.rpartition("irradiance")[0] + light)
    rig.drop("a.csv", frame.drop("g"))
    rig.write("campaigns/t/light/b.csv", frame.filter(pl.col("time").str.contains(":00:00")).write_csv())
    rig.ingest()
    true = frame.select((160 * (pl.col("tout") - pl.col("tin"))).sum() / (2 * pl.col("g").sum())).item()
    ((found, u),) = rig.rows("select efficiency, efficiency_u from summaries")
    assert abs(found - true) / 3 < u < 0.05  # One draw, so three standard uncertainties.
    assert rig.one("select count(*) from time_constants") == 0


def test_a_cycling_pump_and_a_constant_flow_at_night_are_named(rig):
    day = sunny_day(20 + np.arange(480) / 12, 900)[::15]
    rig.campaign('method = "points"\npool_flows = true')
    rig.drop("a.csv", day.with_columns(flow=0.04 - 0.008 * (pl.int_range(pl.len()) % 2)))
    rig.campaign('method = "points"', "night", channels=CHANNELS.replace('{ column = "flow"', "{ value = 0.04"))
    rig.drop("a.csv", minutes(10) + minutes(10, "2024-06-14 22:00", values="60,25,20,0,0"), "night")
    rig.ingest()
    assert "the flow rate jumps from row to row" in " ".join(rig.cli("compare").out.split())
    assert "If the pump was off in those hours" in rig.cli("status", "night").out
    assert "the heat loss is too large for a collector" in rig.one(
        "select reason from unfitted where model = 'heat_loss'"
    )
