"""Unless a test says otherwise, each row gains 0.04 kg/s × 4000 J/(kg K) × 5 K = 800 W."""

import numpy as np
import pandas as pd
import pvlib
import pytest
from kit import CHANNELS, LAB, csv, exact, minutes
from pytest import approx

from sunrig.analytics.physics.sun import sun_position
from sunrig.schemas.collectors import Site

LOCATED = LAB.replace('timezone = "UTC"', 'timezone = "UTC"\nlatitude = 40\nlongitude = 0')
BY_VOLUME = CHANNELS.replace("mass_flow", "volume_flow").replace("kg/s", "L/s")
LIGHT = 'irradiance = { column = "g", unit = "W/m2" }'
TWO_LOGGERS = CHANNELS.replace(LIGHT, '[[sources]]\nfiles = "sun/*"\n{}\n[sources.channels]\n' + LIGHT)


def test_the_cone_papers_instruments_give_6_80_percent(rig):
    # Noghrehabadi et al. 2016, table 4 and eq. 12.
    rig.drop("a.csv", minutes(2))
    rig.ingest()
    assert rig.rows("select distinct efficiency_u, useful_gain_u, teq_u from performance") == [(None, None, None)]
    rig.write("lab.toml", exact())
    rig.campaign('uncertainty = { flow = "1.6 %", delta_t = "1.2 %", irradiance = "6.5 %" }')
    rig.ingest()
    shares = "efficiency_u / efficiency, useful_gain_u / useful_gain_w, teq_u / teq"
    assert rig.rows(f"select distinct {shares} from performance") == [approx((0.0680, 0.02, 0.065), abs=5e-5)]


def test_two_thermometers_and_an_absolute_flow_error(rig):
    rig.write("lab.toml", exact())
    # GUM eq. 10: 160 W/K on each of two thermometers, and 20,000 W per kg/s on 0.06 L/min = 0.001 kg/s.
    rig.campaign('uncertainty = { t_in = "0.1 K", t_out = "0.1 K", t_amb = "0.2 K", flow = "0.06 L/min" }')
    rig.drop("a.csv", minutes(2))
    rig.ingest()
    expected = (np.sqrt(16**2 + 16**2 + 20**2), np.hypot(0.1, 0.2) / 1000)
    assert rig.rows("select distinct useful_gain_u, teq_u from performance") == [approx(expected)]


@pytest.mark.parametrize(
    ("fluid", "values", "density", "heat_capacity", "within"),
    [
        ("name = 'water'", "20,60", 998.21, 4179.4, 2e-4),  # IAPWS-95: density at 20 °C, cp at 40 °C.
        ("name = 'water'", "120,120", 943.11, 4243.5, 2e-4),  # IAPWS-95, saturated liquid.
        ("name = 'air'", "26.85,26.85", 1.177, 1007, 1e-3),  # Lemmon et al. 2000, at 300 K and 1 atm.
        ("name = 'ethylene_glycol', mass_fraction = 0.3", "20,20", 1038, 3718, 2e-3),  # Melinder 2010.
        (
            "name = 'x', density_kg_m3 = [[0, 1000], [100, 900]], heat_capacity_j_kg_k = [[0, 3000], [100, 4000]]",
            "20,60",
            980,
            3400,
            1e-9,
        ),
    ],
)
def test_density_is_taken_at_the_meter_and_heat_capacity_at_the_mean(
    rig, fluid, values, density, heat_capacity, within
):
    rig.campaign(fluid=f"fluid = {{ {fluid} }}", channels=BY_VOLUME)
    rig.drop("a.csv", minutes(1, values=f"{values},20,1,1000"))
    rig.ingest()
    query = "select mass_flow_kg_s * 1000, heat_capacity_j_kg_k, fluid_out_of_range from performance"
    assert rig.rows(query) == [approx((density, heat_capacity, False), rel=within)]


def test_beyond_its_table_a_fluid_holds_its_end_values_and_the_row_is_marked(rig):
    rig.campaign(fluid="fluid = { name = 'x', density_kg_m3 = 1000, heat_capacity_j_kg_k = [[0, 3000], [20, 3200]] }")
    rig.drop("a.csv", minutes(1))
    rig.ingest()
    assert rig.rows("select heat_capacity_j_kg_k, fluid_out_of_range from performance") == [(3200, True)]


def test_air_flow_from_speed_duct_pressure_and_temperature(rig):
    channels = (
        CHANNELS.replace("mass_flow", "air_speed").replace("kg/s", "m/s") + 'pressure = { value = 900, unit = "hPa" }'
    )
    rig.campaign("duct_area_m2 = 0.01", fluid="fluid = 'air'", channels=channels)
    rig.drop("a.csv", minutes(1, values="30,50,20,3.9,1000"))
    rig.ingest()
    # Pelece et al., eq. 3: m = pVμ/(RT).
    assert rig.one("select mass_flow_kg_s from performance") == approx(
        9e4 * 0.039 * 0.028965 / (8.3145 * 303.15), rel=1e-3
    )


def test_a_missing_input_blanks_only_what_depends_on_it(rig):
    cases = ["30,35,,0.04,1000", "30,35,20,0.04,-9999", "30,35,20,,1000", "30,29,20,0.04,-3"]
    rig.drop("a.csv", [f"2024-06-14 12:0{n}:00,{values}" for n, values in enumerate(cases)])
    rig.ingest()
    assert rig.rows("select useful_gain_w, efficiency, teq from performance order by time") == [
        (800, 0.4, None),
        (800, None, None),
        (None, None, 0.01),
        (-160, None, None),
    ]
    assert rig.one("select efficiency from test_days") == approx((800 - 160) / 2000)
    assert rig.one("select count(*) from rejects") == 0


def test_gaps_are_reported_and_not_bridged(rig):
    rows = minutes(30) + minutes(40, "2024-06-14 15:00")
    rows[40:50] = [row[:19] + ",,,,," for row in rows[40:50]]
    rows.insert(5, "2024-06-14 12:04:31,,,,,")  # A logger's event, which is no gap.
    rig.drop("a.csv", rows)
    rig.ingest()
    assert rig.rows("select useful_energy_kwh, covered_h, gap_h, gaps from test_days") == [
        approx((0.8, 1, 160 / 60, 2))
    ]


def test_uneven_steps_are_no_gaps(rig):
    seconds = np.cumsum(np.random.default_rng(1).integers(30, 91, 200))
    rig.drop("a.csv", [f"{1718352000 + second},30,35,20,0.04,1000" for second in seconds])
    rig.ingest()
    assert rig.rows("select gaps, useful_energy_kwh from test_days") == [
        (0, approx(0.8 * np.ptp(seconds) / 3600, rel=0.01))
    ]


def test_days_are_local(rig):
    rig.write("lab.toml", LAB.replace("UTC", "Asia/Tehran"))
    rig.campaign(source='time = { zone = "UTC" }')
    rig.drop("a.csv", minutes(60, "2024-06-14 20:15"))
    rig.ingest()
    assert rig.rows("select day::varchar, rows from test_days order by day") == [("2024-06-14", 15), ("2024-06-15", 45)]


@pytest.mark.parametrize("site", [(47.05, 15.44), (-33.9, 151.2), (1.3, -78.5), (69.6, 18.9)])
def test_the_sun_is_that_of_pvlibs_spa(site):
    times = pd.date_range("2017-01-01", "2018-01-01", freq="397min", tz="UTC")
    expected = pvlib.solarposition.spa_python(times, *site)
    sun = sun_position(times.as_unit("s").asi8.astype(float), Site(latitude=site[0], longitude=site[1]))
    up = (expected["apparent_elevation"] > 0).to_numpy()
    assert np.abs(sun.elevation_deg - expected["apparent_elevation"])[up].max() < 0.001
    turn = (sun.azimuth_deg - expected["azimuth"] + 180) % 360 - 180
    assert np.abs(turn * np.cos(np.radians(sun.elevation_deg)))[up].max() < 0.001


def test_a_mean_gets_the_sun_of_its_middle(rig):
    rig.write("lab.toml", LOCATED)
    rig.campaign("tilt_deg = 30\nazimuth_deg = 200", source='time = { stamp = "end" }')
    rig.drop("a.csv", minutes(3, "2024-06-14 09:00", 1800))
    rig.ingest()
    sun = pvlib.solarposition.spa_python(pd.DatetimeIndex(["2024-06-14 08:45Z"]), 40, 0)
    angle = pvlib.irradiance.aoi(30, 200, sun["apparent_zenith"], sun["azimuth"]).item()
    assert rig.one("select incidence_angle_deg from performance order by time limit 1") == approx(angle, abs=0.01)


def test_coordinates_without_any_zone_are_refused(rig):
    rig.write("lab.toml", LOCATED.replace('timezone = "UTC"', ""))
    rig.drop("a.csv", minutes(3))
    assert "timezone" in rig.ingest().refused[0].reason


def sun_logger(rig, rows, source=""):
    rig.campaign(channels=TWO_LOGGERS.replace("{}", source), source='time = { stamp = "end" }' * (source == "#means"))
    rig.write("campaigns/t/sun/b.csv", csv(rows, "time,g"))
    rig.ingest()
    return [row[0] for row in rig.rows("select irradiance_w_m2 from performance order by time")]


def test_loggers_seconds_apart_give_joined_rows(rig):
    rig.drop("a.csv", minutes(4, "2024-06-14 12:00:12", 30))
    later = [f"{row}{900 + n}" for n, row in enumerate(minutes(4, "2024-06-14 12:00:17", 30, ""))]
    assert sun_logger(rig, later) == [900, 901, 902, 903]
    assert sun_logger(rig, later, "tolerance_s = 2") == [None] * 4


def test_nothing_is_carried_over_a_gap(rig):
    rig.drop("a.csv", minutes(60))
    slow = minutes(4, step_s=300, values="900") + minutes(2, "2024-06-14 12:50", 300, "800")
    assert sun_logger(rig, slow) == [900] * 18 + [None] * 30 + [800] * 10 + [None] * 2


def test_a_mean_takes_the_mean_of_a_faster_logger(rig):
    rig.drop("a.csv", minutes(2, "2024-06-14 12:10", 600))
    fast = [f"{row}{900 + n}" for n, row in enumerate(minutes(20, "2024-06-14 12:01", values=""))]
    assert sun_logger(rig, fast, "#means") == approx([904.5, 914.5])


def test_a_calibration_changes_on_a_date_and_times_can_be_excluded(rig):
    recalibrated = CHANNELS.replace('"kg/s"', '"kg/s", calibrations = [{ start = 2024-06-15, scale = 1.5 }]')
    exclude = 'exclude = [{ start = 2024-06-14T12:00:00, end = 2024-06-14T12:29:00, reason = "air in the loop" }, '
    rig.campaign(exclude + '{ start = 2024-06-16, end = 2024-06-16, reason = "cleaning" }]', channels=recalibrated)
    rig.drop("a.csv", [row for day in (14, 15, 16) for row in minutes(60, f"2024-06-{day} 12:00")])
    rig.ingest()
    assert rig.rows("select useful_energy_kwh, gap_h from test_days order by day") == [
        approx((0.4, 0)),
        approx((1.2, 0)),
        (None, 0),
    ]
    assert rig.rows("select excluded, count(*) from performance where excluded is not null group by 1 order by 1") == [
        ("air in the loop", 30),
        ("cleaning", 60),
    ]


def test_one_wide_file_feeds_two_campaigns(rig):
    rig.campaign(files="../../logger/*.csv")
    rig.campaign(name="u", files="../../logger/*.csv", channels=CHANNELS.replace('"tout"', '"tout2"'))
    rig.write("logger/a.csv", csv(minutes(2, values="30,35,20,0.04,1000,40"), "time,tin,tout,tamb,flow,g,tout2"))
    rig.ingest()
    assert rig.rows("select distinct campaign, file, useful_gain_w from performance order by 1") == [
        ("t", "logger/a.csv", 800),
        ("u", "logger/a.csv", 1600),
    ]


def test_an_outlet_thermometer_beside_a_differential_one_moves_only_teq(rig):
    rig.write("lab.toml", exact())
    channels = CHANNELS.replace('t_in = { column = "tin", unit = "degC" }', 'delta_t = { value = 5, unit = "K" }')
    rig.campaign('uncertainty = { t_out = "0.3 K", delta_t = "0 K" }', channels=channels)
    rig.drop("a.csv", minutes(1))
    rig.ingest()
    assert rig.rows("select useful_gain_u, teq_u from performance") == [(0, approx(0.0003))]
