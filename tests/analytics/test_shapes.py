"""Expected values are the closed forms of solid geometry, or pvlib's."""

from math import pi
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pvlib
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from kit import CHANNELS, LAB, cli, csv, minutes, points
from pytest import approx

from sunrig.analytics.physics.shapes import curved, flat_plate, survey_areas_m2
from sunrig.analytics.physics.sky import Sky, received
from sunrig.analytics.physics.sun import Sun, direction
from sunrig.readers.reference.weather import read_weather
from sunrig.schemas.collectors import Collector

HEIGHTS, AZIMUTHS = st.floats(0.5, 90), st.floats(0, 360)
SPHERE, HEMISPHERE = {"geometry": "sphere", "diameter_m": 2}, {"geometry": "hemisphere", "diameter_m": 2}
CONE, CYLINDER = (
    {"geometry": "cone", "diameter_m": 0.6, "height_m": 1.07},
    {"geometry": "cylinder", "diameter_m": 0.59, "length_m": 1.3},
)
TMY3 = Path(pvlib.__file__).parent / "data/723170TYA.CSV"
NO_PLANE = CHANNELS.replace('irradiance = { column = "g", unit = "W/m2" }', "")


def shape(description, latitude=57, tilt=None, **more):
    return curved(Collector(**description, **more), tilt, 180, latitude)


def power(body, height, azimuth, ghi=0.0, dni=0.0, dhi=0.0, model="isotropic"):
    sun = Sun(*direction(90 - height, azimuth).reshape(3, 1))
    return received(body, sun, Sky(*np.array([[ghi], [dni], [dhi]])), 0.25, model, np.array([172.0])).total[0]


@given(HEIGHTS, AZIMUTHS)
def test_a_sphere_and_a_hemisphere(height, azimuth):
    assert power(shape(SPHERE), height, azimuth, dni=900) == approx(pi * 900, rel=5e-3)
    assert power(shape(SPHERE), height, azimuth, ghi=600, dhi=100) == approx(2 * pi * (100 + 0.25 * 600), rel=5e-3)
    assert power(shape(HEMISPHERE), height, azimuth, dni=900) == approx(
        pi * (1 + np.sin(np.radians(height))) / 2 * 900, rel=5e-3
    )


@given(st.floats(-23.45, 23.45), st.floats(-40, 40), st.sampled_from([57, 20, -35]))
def test_a_polar_cylinder(declination, hour_angle, latitude):
    angles = np.radians([latitude, hour_angle, declination])
    zenith = pvlib.solarposition.solar_zenith_analytical(*angles)
    azimuth = pvlib.solarposition.solar_azimuth_analytical(angles[0], angles[1] or 1e-9, angles[2], zenith)
    body = shape(CYLINDER, latitude, axis="polar")
    if abs(hour_angle) > 0.1:  # pvlib's analytical azimuth is undefined at noon.
        assert power(body, 90 - np.degrees(zenith), np.degrees(azimuth), dni=900) == approx(
            0.59 * 1.3 * np.cos(angles[2]) * 900, rel=5e-3
        )


def test_a_cone_and_other_cylinders():
    assert power(shape(CONE), 90, 0, dni=900) == approx(pi * 0.3**2 * 900, rel=5e-3)
    assert power(shape(CONE), 1e-6, 77, dni=900) == approx(0.3 * 1.07 * 900, rel=5e-3)
    assert power(shape(CYLINDER, axis="vertical"), 60, 123, dni=900) == approx(0.59 * 1.3 * 0.5 * 900, rel=5e-3)
    assert power(shape(CYLINDER, axis="horizontal"), 30, 180, dni=900) == approx(0.59 * 1.3 * 0.5 * 900, rel=5e-3)
    assert power(shape(CYLINDER, tilt=30), 60, 180, dni=900) == approx(0.59 * 1.3 * 900, rel=5e-3)


@pytest.mark.parametrize(
    ("body", "areas"),
    [
        (shape(SPHERE), (4 * pi, pi, pi)),
        (shape(HEMISPHERE), (2 * pi, pi, pi)),
        (shape(CONE), (pi * 0.3 * np.hypot(0.3, 1.07), 0.321, pi * 0.09)),
        (shape(CYLINDER, axis="vertical"), (pi * 0.767, 0.767, pi * 0.295**2)),
        (flat_plate(2, 60, 180), (2, 2, 1)),
        (
            shape(
                {"geometry": "other"},
                facets=[{"area_m2": 1, "tilt_deg": 60, "azimuth_deg": side} for side in (90, 270)],
            ),
            (2, 1, 1),
        ),
    ],
)
def test_surface_projected_and_footprint_area(body, areas):
    assert (body.surface_m2, body.projected_m2, body.footprint_m2) == approx(areas)


def pvlib_plane(tilt, facing, height, azimuth, ghi, dni, dhi, model):
    outside = pvlib.irradiance.get_extra_radiation(172)
    return pvlib.irradiance.get_total_irradiance(
        tilt, facing, 90 - height, azimuth, dni, ghi, dhi, outside, albedo=0.25, model=model
    )["poa_global"]


@given(
    st.floats(0, 90),
    AZIMUTHS,
    HEIGHTS,
    AZIMUTHS,
    st.floats(0, 950),
    st.floats(20, 300),
    st.sampled_from(["isotropic", "perez"]),
)
@example(45, 0, 0.5, 0, 403, 45, "perez")
def test_a_flat_plate_equals_pvlib(tilt, facing, height, azimuth, dni, dhi, model):
    light = (dni * np.sin(np.radians(height)) + dhi, dni, dhi)
    assert power(flat_plate(2, tilt, facing), height, azimuth, *light, model) == approx(
        2 * pvlib_plane(tilt, facing, height, azimuth, *light, model), rel=5e-3
    )


def test_perez_on_a_cone_equals_pvlib_on_each_facet():
    body = shape(CONE)
    tilts, azimuths = np.degrees(np.arccos(body.normals[2])), np.degrees(np.arctan2(*body.normals[:2]))
    each = pvlib_plane(tilts, azimuths, 35, 140, 600, 800, 141, "perez")
    assert power(body, 35, 140, 600, 800, 141, "perez") == approx(each @ body.areas_m2, rel=5e-3)


def curved_lab(rig, description):
    rig.write(
        "lab.toml",
        '[sites.s]\ntimezone = "UTC"\nlatitude = 40\nlongitude = 0\n[collectors.c]\n'
        + "".join(f"{key} = {value!r}\n" for key, value in description.items()),
    )


def test_modelled_light_from_ghi_alone(rig):
    curved_lab(rig, SPHERE)
    rig.campaign(channels=CHANNELS.replace("irradiance", "ghi"))
    rig.drop("a.csv", minutes(1, values="30,35,20,0.04,800"))
    rig.ingest()
    sun = pvlib.solarposition.spa_python(pd.DatetimeIndex(["2024-06-14 12:00Z"]), 40, 0)
    split = pvlib.irradiance.erbs(800, sun["apparent_zenith"].item(), 166)
    watts = pi * split["dni"] + 2 * pi * (split["dhi"] + 0.2 * 800)
    expected = (1, watts, 800 / watts, 10 / (watts / (4 * pi)))
    assert rig.rows(
        "select (incident_basis = 'modelled')::int, incident_power_w, efficiency, teq from performance"
    ) == [approx(expected, rel=5e-3)]


def test_facets_as_columns_are_weighed_by_their_areas(rig):
    curved_lab(rig, CONE)
    rig.campaign(channels=NO_PLANE + 'facets = { prefix = "I", unit = "W/m2" }')
    lowest_band = ["1000"] * 8 + ["0"] * 72
    header = "time,tin,tout,tamb,flow," + ",".join(f"I{n}" for n in range(1, 81))
    rig.drop(
        "a.csv",
        csv(
            [
                f"2024-06-14 12:0{n}:00,30,35,20,0.04," + ",".join(row)
                for n, row in enumerate([lowest_band, [*lowest_band[1:], ""]])
            ],
            header,
        ),
    )
    rig.ingest()
    # The lowest tenth of a cone's slant holds 1 − 0.9² of its mantle. One blank facet blanks the sum.
    assert rig.rows("select incident_basis, incident_power_w from performance order by time") == [
        ("facets", approx(190 * 1.0473, rel=1e-4)),
        ("facets", None),
    ]
    assert survey_areas_m2(Collector(**HEMISPHERE)) == approx([2 * pi / 12] * 12)


def test_a_survey_sheet_with_one_row_for_each_facet(rig):
    curved_lab(rig, HEMISPHERE)
    survey = (
        '[[sources]]\nfiles = "survey/*"\n[sources.channels]\nfacet = { column = "slice" }\nfacets = { column = '
        '"g", unit = "W/m2" }'
    )
    rig.campaign(channels=NO_PLANE + survey)
    rig.drop("a.csv", minutes(2, step_s=1800))
    rows = [
        f"2024-06-14 12:{start + n // 3:02}:00,{n + 1},{level + 10 * n}"
        for start, level in ((0, 400), (30, 500))
        for n in range(12)
    ]
    rig.write("campaigns/t/survey/s.csv", csv(rows, "time,slice,g"))
    rig.ingest()
    assert rig.rows("select irradiance_w_m2 from performance order by time") == [approx((455,)), approx((555,))]


def yields(*arguments):
    run = cli("yield", *arguments, "--format", "json")
    assert run.code == 0, run.err
    return run.json


def test_jelgavas_yearly_ratios():
    # ../shared/papers/README.md: 1.49 and 1.89 against a horizontal plate; 1.09 and 1.39 against one tilted 40°.
    shapes = ("--shape", "hemisphere:1.12", "--shape", "cylinder:0.59x1.3:polar", "--latitude", 57)
    shapes += ("--transparency", 0.75)
    assert [row["ratio_outline"] for row in yields(*shapes, "--tilt", 0)] == approx([1.49, 1.89], rel=5e-3)
    assert [row["ratio_outline"] for row in yields(*shapes, "--tilt", 40)] == approx([1.09, 1.39], rel=5e-3)


def tmy_on_plane():
    data, meta = pvlib.iotools.read_tmy3(TMY3)
    sun = pvlib.solarposition.spa_python(
        data.index - pd.Timedelta("30min"), meta["latitude"], meta["longitude"], meta["altitude"]
    ).set_index(data.index)
    dni = data["dni"] * (sun["apparent_elevation"] > 0)
    plane = pvlib.irradiance.get_total_irradiance(
        30, 180, sun["apparent_zenith"], sun["azimuth"], dni, data["ghi"], data["dhi"], albedo=0.2
    )
    return data, meta, plane["poa_global"]


def test_a_fitted_plate_in_a_typical_year_equals_a_plain_sum(rig):
    rig.campaign('method = "points"')
    rig.drop("a.csv", points())
    rig.ingest()
    data, _, light = tmy_on_plane()
    gain = (0.75 * light - 5 * (50 - data["temp_air"])).clip(lower=0)
    asked = ("--lab", rig.root, "--weather", TMY3, "--tilt", 30, "--temperature", 50)
    (year,) = yields(*asked)
    expected = (2 * light.sum() / 1000, 2 * gain.sum() / 1000, (gain > 0).sum(), gain.sum() / (0.75 * light.sum()), 1)
    assert [
        year[name] for name in ("received_kwh", "useful_kwh", "operating_h", "utilizability", "ratio_absorber")
    ] == approx(expected, rel=2e-3)
    for by, count in (("month", 12), ("hour", 24)):
        parts = yields(*asked, "--by", by)
        assert (len(parts), sum(part["useful_kwh"] for part in parts)) == (count, approx(year["useful_kwh"]))


def epw(folder, data, meta, zone=None, comment="COMMENTS 2", stamp_h=0):
    """A TMY3 year as an EPW file. Its rows are stamped `stamp_h` later than they should be."""
    start = data.index - pd.Timedelta(hours=1 - stamp_h)
    rows = [
        f"{t.year},{t.month},{t.day},{t.hour + 1},0,?,{air},0,50,99000,0,0,300,{ghi},{dni},{dhi}" + ",0" * 19
        for t, (air, ghi, dni, dhi) in zip(start, data[["temp_air", "ghi", "dni", "dhi"]].to_numpy(), strict=True)
    ]
    place = f"{meta['latitude']},{meta['longitude']},{meta['TZ'] if zone is None else zone},{meta['altitude']}"
    head = [f"LOCATION,a,b,c,d,1,{place}", *["COMMENTS"] * 5, comment, "DATA PERIODS"]
    (folder / "a.epw").write_text("\n".join(head + rows))
    return folder / "a.epw"


def on_a_plate(weather):
    run = cli("yield", "--shape", "flat_plate:1", "--weather", weather, "--tilt", 30, "--format", "json")
    return run.json[0]["received_kwh"], run.err


def test_an_epw_file_gives_the_same_as_its_tmy3_twin(tmp_path):
    data, meta, light = tmy_on_plane()
    kwh, notes = on_a_plate(epw(tmp_path, data, meta))
    assert (kwh, "were moved" in notes) == (approx(light.sum() / 1000, rel=1e-3), False)


def test_pvgis_states_its_offset_from_the_end_of_the_utc_hour(tmp_path):
    # As in pvlib's sample tmy_45.000_8.000_2005_2023.epw, whose light fits 10:11 UTC in the row of hour 11.
    data, meta, _ = tmy_on_plane()
    _, rows = read_weather(epw(tmp_path, data[:24], meta, 1, "COMMENTS 2,Irradiance Time Offset (h):-0.8239"))
    assert (f"{rows['middle'][10]:%R}", f"{rows['local'][10]:%R}") == ("10:10", "11:10")


def test_a_weather_file_whose_light_contradicts_its_clock_is_moved(tmp_path):
    data, meta, light = tmy_on_plane()
    kwh, notes = on_a_plate(epw(tmp_path, data[:744], meta, stamp_h=5))  # January in UTC, under its own zone's name.
    assert (kwh, "300 min earlier" in notes) == (approx(light[:744].sum() / 1000, rel=1e-3), True)


@pytest.mark.parametrize("part", ["ghi", "dni", "dhi"])
def test_a_missing_component_follows_from_the_other_two(tmp_path, part):
    data, meta, light = tmy_on_plane()
    data.iloc[::2, data.columns.get_loc(part)] = 9999
    assert on_a_plate(epw(tmp_path, data, meta))[0] == approx(light.sum() / 1000, rel=5e-3)


def test_solaranywheres_tmy3_and_a_real_leap_day(tmp_path):
    # Its dialect, from pvlib's Burlington sample: a comment in the first line, Latin-1, "))" and midnight as 00:00.
    head = '0,Town,NA,-5,44.465,-73.205,41,"Clean Power Research®, L.L.C.",,\n'
    head += "Date (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),DNI (W/m^2)),DHI (W/m^2),Dry-bulb (C)\n"
    stamps = pd.date_range("2020-02-28 01:00", periods=72, freq="h")
    (tmp_path / "a.csv").write_text(head + "".join(f"{it:%m/%d/%Y,%H:%M},9,7,5,1\n" for it in stamps), "latin-1")
    _, rows = read_weather(tmp_path / "a.csv")
    assert (rows["local"].to_list(), set(rows["dni"])) == (list(stamps - pd.Timedelta("30min")), {7})


def test_the_default_year_is_the_sites_weather_or_a_clear_one_with_sky_light(rig):
    def sphere_over_plate(*words):
        (row,) = yields("--shape", "sphere", "--lab", rig.root, *words)
        return row["weather"], row["ratio_absorber"]

    rig.write("lab.toml", LAB.replace('"UTC"', '"UTC"\nlatitude = 36.1\nlongitude = -80'))
    (name, clear), (_, beam_only) = sphere_over_plate(), sphere_over_plate("--transparency", 0.75)
    rig.write("lab.toml", LAB.replace('"UTC"', '"UTC"\nweather = "year.csv"'))
    assert "sites.s.weather: there is no file year.csv" in rig.cli("yield").err
    rig.write("year.csv", TMY3.read_bytes())
    file, real = sphere_over_plate()
    assert ("a clear year" in name, file, beam_only + 0.05 < clear < real) == (True, "s, year.csv", True)


def test_a_yield_at_a_fixed_mean_temperature(rig):
    rig.campaign('method = "points"')
    rig.drop("a.csv", points())
    rig.ingest()
    data, _, light = tmy_on_plane()
    # METHODS.md, conversions: from the inlet to the mean basis at C = 80 W/(m² K).
    gain = ((0.75 * light - 5 * (50 - data["temp_air"])) / (1 - 5 / 160)).clip(lower=0)
    (year,) = yields("--lab", rig.root, "--weather", TMY3, "--tilt", 30, "--temperature", 50, "--basis", "mean")
    assert (year["temperature_basis"], year["useful_kwh"]) == ("mean", approx(2 * gain.sum() / 1000, rel=2e-3))


def test_tmy2_hours_are_centred_on_noon_and_other_files_are_refused(tmp_path):
    hours = pl.DataFrame(yields("--shape", "sphere", "--weather", TMY3.with_name("12839.tm2"), "--by", "hour"))
    # Miami lies 5.3° west of its zone's meridian, so mean solar noon is at 12.35 h.
    assert ((hours["hour"] + 0.5) * hours["received_kwh"]).sum() / hours["received_kwh"].sum() == approx(12.35, abs=0.2)
    (tmp_path / "a.csv").write_text("a,b\n1,2\n")
    assert "is not an EPW" in cli("yield", "--shape", "sphere", "--weather", tmp_path / "a.csv").err


def test_a_campaigns_own_record_as_weather(rig):
    rig.write("lab.toml", LAB.replace('"UTC"', '"UTC"\nlatitude = 40\nlongitude = 0'))
    rig.campaign(channels=CHANNELS.replace("irradiance", "ghi"))
    rig.drop("a.csv", minutes(120, values="30,35,20,0.04,800"))
    rig.ingest()
    assert yields("--lab", rig.root, "--record", "t", "--tilt", 0)[0]["received_kwh"] == approx(2 * 0.8 * 2)


@pytest.mark.parametrize(
    ("parts", "off"), [("ghi", "ghi"), ("ghi dni dhi", "ghi"), ("ghi dni", "dni"), ("ghi dhi", "dhi")]
)
def test_a_sky_instruments_effect_is_that_of_a_real_miscalibration(rig, parts, off):
    curved_lab(rig, SPHERE)
    for name, scale in (("t", 1), ("u", 1.03)):
        sky = "".join(
            f'{it} = {{ column = "{it}", unit = "W/m2", scale = {scale if it == off else 1} }}\n'
            for it in parts.split()
        )
        exact = 'albedo = "0 %", sky_model = "0 %", decomposition = "0 %", flow = "0 %", delta_t = "0 K"'
        rig.campaign(f'uncertainty = {{ {off} = "3 %", irradiance = "1 %", {exact} }}', name, channels=NO_PLANE + sky)
        rig.drop(
            "a.csv", csv(minutes(1, values="30,35,20,0.04,860,790,105"), "time,tin,tout,tamb,flow,ghi,dni,dhi"), name
        )
    rig.ingest()
    (light, share), (moved, _) = rig.rows(
        "select irradiance_w_m2, efficiency_u / efficiency from performance order by campaign"
    )
    assert share == approx(np.hypot(moved / light - 1, 0.01))


def test_a_curved_collectors_yield_is_for_its_own_mounting(rig):
    curved_lab(rig, CYLINDER)
    rig.campaign("tilt_deg = 90", channels=CHANNELS.replace("irradiance", "ghi"))
    rig.drop("a.csv", minutes(120, values="30,35,20,0.04,800"))
    rig.ingest()
    (row,) = yields("--lab", rig.root, "--record", "t")
    assert row["received_kwh"] == approx(rig.one("select incident_energy_kwh from test_days"))
