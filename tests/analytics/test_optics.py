"""Modifiers, trackers and concentrators. Outside answers are those of ../shared/METHODS.md, with their sources."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pvlib
import pytest
from hypothesis import given
from hypothesis import strategies as st
from kit import CHANNELS, LAB, Rig, campaign_text, derived, fits, fitted, points, rig_from, sunny_day
from pytest import approx
from truth import SITE

from sunrig.analytics.comparison.ratings import rating_records
from sunrig.analytics.curves.stored_curves import curve_value
from sunrig.analytics.physics.aperture import Aperture
from sunrig.analytics.physics.modifiers import beam_modifier, by_b0, diffuse_modifier, in_one_plane, rated_modifier
from sunrig.analytics.physics.sun import Sun, direction
from sunrig.reports.wording.messages import message
from sunrig.schemas.collectors import LabFile, Rating

GREENSBORO = Path(pvlib.__file__).parent / "data/723170TYA.CSV"
ANGLE = 'incidence_angle = { column = "angle", unit = "deg" }\n'
# Solar Keymark 011-7S2827 R
ACROSS, ALONG = (1.24, 1.25, 1.29, 1.08, 1.23, 1.18, 1.15, 0.97), (1, 1, 0.99, 0.98, 0.97, 0.94, 0.89, 0.44)


def sun(zenith, azimuth):
    return Sun(*direction(np.array([zenith], float), np.array([azimuth], float)))


def table(values):
    return [[10 * (at + 1), value] for at, value in enumerate(values)]


def test_the_angles_on_tubes_and_on_level_axes():
    assert np.ravel(Aperture(45, 180).angles(sun(60, 240))) == approx([48.72, 48.66, 4.11], abs=0.005)
    assert np.ravel(Aperture(45, 180, tubes_across=True).angles(sun(60, 240))) == approx(
        [48.72, 4.11, 48.66], abs=0.005
    )
    found = [
        Aperture(0, 180, it).angles(sun(50, 120)).incidence.item() for it in ("north_south", "east_west", "two_axis")
    ]
    assert found == approx([22.521, 41.561, 0], abs=5e-4)


@given(st.floats(0, 85), st.floats(0, 360), st.floats(0, 50))
def test_a_single_axis_turns_as_pvlibs_does(zenith, azimuth, tilt):
    theirs = pvlib.tracking.singleaxis(zenith, azimuth, tilt, 180, max_angle=180, backtrack=False)
    ours = Aperture(tilt, 180, "north_south", mirrors_turn=True).angles(sun(zenith, azimuth))
    assert (ours.incidence, ours.transversal) == (
        approx(theirs["aoi"], abs=1e-4),
        approx(abs(theirs["tracker_theta"]), abs=1e-4),
    )


def test_kd_is_the_modifiers_mean_over_the_hemisphere():
    assert [diffuse_modifier({"b0": it}) for it in (0.1, 0.2)] == approx([0.9091, 0.8333], abs=5e-5)
    tabled = {f"k_{it}": float(by_b0(0.2, np.array(it))) for it in range(1, 90)}
    assert diffuse_modifier(tabled) == approx(0.8333, abs=5e-4)
    tube = Rating(eta0b=0.5, a1=1, iam_transversal=table(ACROSS), iam_longitudinal=table(ALONG))
    assert diffuse_modifier(rated_modifier(tube)) == approx(1.136, abs=1e-3)
    assert diffuse_modifier(rated_modifier(tube) | {"kd": 1.2}) == 1.2


def test_a_negative_b0_rises_to_60_degrees_and_then_falls_to_nothing():
    assert beam_modifier({"b0": -0.3}, in_one_plane(np.array([0, 60, 75, 90, 120]))) == approx([1, 1.3, 0.65, 0, 0])


def rated(rig, **ratings):
    text = "".join(
        f'[collectors.{name}]\ngeometry = "{geometry}"\ngross_area_m2 = 1\nrating = {{ {keys} }}\n'
        for name, (geometry, keys) in ratings.items()
    )
    rig.write("lab.toml", LAB + text)
    rig.campaign('method = "points"')
    rig.drop("a.csv", points())
    rig.ingest()


def test_ratings_of_every_kind_in_compare_and_yield(rig):
    line, sheet = "fr_ta = 0.5, fr_ul = 1.5", "eta0b = 0.739, kd = 0.91, a1 = 3.51, a2 = 0.017, mass_flow_kg_s = 0.02"
    rated(
        rig,
        sheet=("flat_plate", sheet),
        plain=("evacuated_tube", line),
        negative=("evacuated_tube", f"{line}, b0 = -0.3"),
        tabled=(
            "evacuated_tube",
            f"eta0b = 0.5, a1 = 1.5, iam_transversal = {table(ACROSS)}, iam_longitudinal = {table(ALONG)}",
        ),
        mirror=("trough", "eta0b = 0.7, a1 = 0.3"),
        odd=("other", line),
    )
    # CENER 2022: 729, 692, 608, 511 and 400 W/m².
    teqs = [word for it in (0, 0.01, 0.03, 0.05, 0.07) for word in ("--teq", it)]
    rows = {
        it["collector"]: it for it in rig.cli("compare", "--rated", "--basis", "mean", *teqs, "--format", "json").json
    }
    powers = [1000 * rows["sheet"][f"efficiency_{it}"] for it in ("0", "010", "030", "050", "070")]
    assert powers == approx([729, 692, 608, 511, 400], abs=0.5)
    assert rows["tabled"]["intercept"] == approx(0.5 * (0.85 + 0.15 * 1.136), abs=1e-3)
    assert (rows["mirror"]["intercept"], rows["mirror"]["set_apart"][:31]) == (0.7, "its efficiency is based on beam")
    text = " ".join(rig.cli("compare", "--rated", "--basis", "mean", "--details").out.split())
    assert "η0 Slope" in text
    assert "the slope is the mean from 0" in text
    asked = ("yield", "plain", "negative", "mirror", "odd", "--weather", GREENSBORO, "--temperature", 50)
    heat = {it["label"].split()[0]: it["useful_kwh"] for it in rig.cli(*asked, "--format", "json").json}
    assert set(heat) == {"plain", "negative", "mirror"}
    assert heat["negative"] > 1.03 * heat["plain"]
    text = " ".join(rig.cli(*asked).out.split())
    assert "negative b0 of negative (rated) is used up to 60°" in text
    assert "plain (rated) has no incidence angle modifier, so its useful heat may be too high or too low" in text
    assert 'odd is left out, because the irradiance on the geometry "other" is not known' in text


@pytest.fixture(scope="module")
def optics(reference_lab):
    lab = Rig.at(reference_lab("simulated/optics"))
    for name in ("tube", "trough"):
        text = (lab.root / f"campaigns/{name}/campaign.toml").read_text(encoding="utf-8")
        lab.write(
            f"campaigns/{name}-dynamic/campaign.toml", text.replace("quasi_", "").replace('"raw/', f'"../{name}/raw/')
        )
    lab.ingest()
    return lab


@pytest.mark.xdist_group("optics")
@pytest.mark.parametrize("method", ["", "-dynamic"])
def test_the_tubes_and_the_trough_of_an_independent_simulator(optics, method):
    """Its README gives the truths."""
    tube, trough = (
        optics.query(f"from comparison where campaign = '{it}{method}'").row(0, named=True) for it in ("tube", "trough")
    )
    eta0b = fitted(optics.root, "dynamic" if method else "quasi_dynamic", f"trough{method}")["eta0b"]
    asked = ("--weather", GREENSBORO, "--tilt", 40, "--temperature", 50, "--format", "json")
    heat = [optics.cli("yield", f"{it}{method}", *asked).json[0] for it in ("tube", "trough")]
    print(tube["efficiency_050"], eta0b["value"], [(it["useful_kwh"], it["u"]) for it in heat])
    assert tube["efficiency_050"] == approx(0.567, abs=0.03)
    assert eta0b["low95"] < 0.715 < eta0b["high95"]
    assert [it["useful_kwh"] for it in heat] == approx([2145, 5225], rel=0.06)
    assert (trough["incident_basis"], trough["set_apart"][:42]) == (
        "beam",
        "its efficiency is based on beam irradiance",
    )


@pytest.mark.xdist_group("optics")
@pytest.mark.slow
def test_tables_say_where_they_end_and_reach_every_answer(optics):
    assert "table of the transversal modifier ends at" in optics.cli("status", "tube").out
    assert optics.one("select count(*) from differences where label like 'trough%' or baseline like 'trough%'") == 0
    assert optics.rows("select distinct sky from outputs where campaign = 'trough' order by 1") == [
        ("blue",),
        ("hazy",),
    ]
    assert "on the beam" in optics.cli("compare", "trough", "trough-dynamic").out
    exported = optics.cli("export", "--format", "sam")
    assert float(Path(exported.out.strip()).read_text().splitlines()[-1].split(",")[-1]) < 0
    assert "trough is left out" in exported.err
    assert optics.cli("report", "--direct").code == 0
    assert "Incidence angle modifier (simulated)" in (optics.root / "reports/report.html").read_text(encoding="utf-8")


def test_the_ls2_trough(reference_lab):
    """Dudley et al. 1994, as ../shared/labs/README.md gives it."""
    lab = Rig.at(reference_lab("trough"))
    lab.ingest()
    rows = lab.query("from performance order by line")
    gaps = dict(zip(rows["line"], rows["efficiency"] - rows["reported_efficiency"], strict=True))
    print(
        gaps, lab.rows("select name, value from parameters where model = 'inlet_linear'"), rows["exergy_efficiency"][0]
    )
    assert gaps.pop(6) == approx(0.662 - 0.680, abs=1e-3)
    assert list(gaps.values()) == approx([0] * 7, abs=0.0035)
    assert {name: it["value"] for name, it in fitted(lab.root, "inlet_linear").items()} == approx(
        {"fr_ta": 0.755, "fr_ul": 0.3}, abs=1e-3
    )
    assert rows["exergy_efficiency"][0] == approx(0.1843, abs=1e-4)
    assert lab.rows("select line, agrees from agreements order by 1 nulls first") == [(None, True), (6, False)]
    assert "outlet temperature of 316.9 °C in place of 316.4" in " ".join(lab.cli("status").out.split())


@pytest.mark.parametrize(
    "light",
    [
        'dni = { column = "dni", unit = "W/m2" }',
        'ghi = { column = "ghi", unit = "W/m2" }\ndhi = { column = "dhi", unit = "W/m2" }',
    ],
)
def test_a_troughs_light_is_the_beam_that_pvlib_finds(light):
    frame = sunny_day([30] * 300, 0).drop("g")
    where = pvlib.solarposition.get_solarposition(pd.DatetimeIndex(frame["time"].to_list(), tz="UTC"), 40, 0)
    angle = pvlib.tracking.singleaxis(where["apparent_zenith"], where["azimuth"], 0, 90, backtrack=False)[
        "aoi"
    ].to_numpy()
    frame = frame.with_columns(
        dni=800, dhi=100, ghi=100 + 800 * np.cos(np.radians(where["apparent_zenith"].to_numpy()))
    )
    channels = CHANNELS.replace('irradiance = { column = "g", unit = "W/m2" }', light)
    rig = rig_from(
        campaign_text('tracking = "east_west"', channels),
        SITE + '[collectors.c]\ngeometry = "trough"\naperture_area_m2 = 2\n',
    )
    assert derived(frame, rig)["performance"]["irradiance_w_m2"].to_numpy() == approx(
        800 * np.cos(np.radians(angle)), abs=0.2
    )


def test_a_trough_with_a_pyranometer_alone_says_what_it_lacks():
    lab = SITE + '[collectors.c]\ngeometry = "trough"\naperture_area_m2 = 2\n'
    assert "beam irradiance, which is not measured" in message(
        fits(points(), rig_from(campaign_text('method = "points"'), lab))["inlet_linear"].reason
    )


def angled_days(modifier):
    days = []
    for number, level in enumerate((25, 45, 65)):
        angle, light = np.abs(np.arange(480) - 240) * 0.28, 750 + 150 * np.sin(np.arange(480) / 35 + number)
        rise = (0.7 * light * modifier(angle) - 3 * (level - 20)) * 2 / 160
        day = sunny_day(level - rise / 2, light, f"2024-06-1{number}")
        days.append(day.with_columns(tout=pl.col("tin") + rise, angle=angle))
    return pl.concat(days)


@pytest.mark.parametrize("method", ["quasi_dynamic", "dynamic"])
def test_round_trip_of_a_negative_b0_and_of_a_plates_table(method):
    head = f'method = "{method}"\npriors.a5 = {{ value = 10, u = 0 }}\n'
    found = fits(angled_days(lambda it: by_b0(-0.2, it)), rig_from(campaign_text(head, CHANNELS + ANGLE)))[method]
    assert found.estimate.values["b0"] == approx(-0.2, abs=0.03)
    glass = angled_days(pvlib.iam.physical)
    found = fits(glass, rig_from(campaign_text(f'{head}modifier = "table"', CHANNELS + ANGLE)))[method]
    assert [found.estimate.values[f"k_{it}"] for it in (20, 40, 60)] == approx(
        pvlib.iam.physical(np.array([20, 40, 60])), abs=0.01
    )


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    rig = Rig(tmp_path_factory.mktemp("exported") / "lab")
    rig.campaign('method = "quasi_dynamic"', channels=CHANNELS + ANGLE, fluid='fluid = "water"')
    rig.drop("a.csv", angled_days(lambda it: by_b0(0.15, it)))
    rig.ingest()
    return rig


def test_energyplus_gets_the_intercept_of_a_beam_head_on(exported):
    idf = Path(exported.cli("export", "--format", "energyplus").out.strip()).read_text(encoding="utf-8")
    fields = [line.split("!")[0].strip(" ,;") for line in idf.splitlines()]
    intercept, b0 = float(fields[6]), float(fields[9])
    assert b0 == approx(-0.15, abs=0.002)
    # Under the curve's own light it must give the curve again.
    assert intercept * (0.85 + 0.15 / 1.15) == approx(exported.one("select intercept from comparison"), abs=2e-4)


def test_sam_runs_the_export_to_the_same_year(exported):
    swh = pytest.importorskip("PySAM.Swh").default("SolarWaterHeatingNone")
    row = pl.read_csv(exported.cli("export", "--format", "sam").out.strip(), skip_rows_after_header=2).row(
        0, named=True
    )
    collector = {"FRta": row["FRta"], "FRUL": row["FRUL"], "iam": row["IAM"], "area_coll": row["Area"], "ncoll": 1}
    flow = {
        "test_flow": row["Test Flow Rate"],
        "mdot": row["Test Flow Rate"],
        "test_fluid": row["Test Fluid"],
        "fluid": 0,
    }
    # So much mains water of 40 °C is drawn that the collector's inlet stays at that, through no pipe or exchanger.
    tank = {
        "V_tank": 500,
        "U_tank": 1e-6,
        "use_custom_mains": 1,
        "custom_mains": [40] * 8760,
        "scaled_draw": [1e5] * 8760,
    }
    swh.SWH.assign(
        collector | flow | tank | {"tilt": 40, "hx_eff": 1, "pipe_length": 1e-3, "T_set": 90, "pump_power": 1e-3}
    )
    swh.SolarResource.solar_resource_file = str(GREENSBORO)
    swh.execute()
    asked = ("--weather", GREENSBORO, "--tilt", 40, "--temperature", 40, "--format", "json")
    theirs, ours = np.maximum(swh.Outputs.Q_useful, 0).sum(), exported.cli("yield", *asked).json[0]
    hours = {name: np.array(getattr(swh.Outputs, name)) for name in ("I_incident", "I_transmitted", "T_cold", "T_amb")}
    by_hand = row["FRta"] * hours["I_transmitted"] - row["FRUL"] * (hours["T_cold"] - hours["T_amb"])
    assert theirs == approx(2 * by_hand.clip(0).sum() / 1000, rel=0.005)
    assert 2 * hours["I_incident"].sum() / 1000 == approx(ours["received_kwh"], rel=0.005)
    # SAM takes no beam beyond 60°, and applies the modifier to the intercept's diffuse light again.
    print(theirs / ours["useful_kwh"])
    assert 0.9 < theirs / ours["useful_kwh"] < 1


def test_a_fitted_table_is_read_beyond_its_end_as_it_was_fitted():
    # It goes on like a b0 of 0.2. Straight to 0 at 90°, K(64°) would be 0.78.
    k_64 = 0.9 * (1 - 0.2 * (1 / np.cos(np.radians(64)) - 1)) / 0.8
    for table in ("k", "kt"):
        values = {"fr_ta": 0.7, f"{table}_30": 0.98, f"{table}_60": 0.9}
        assert curve_value("incidence_modifier", values, 45) == approx(0.7 * 0.94)
        assert curve_value("incidence_modifier", values, 64) == approx(0.7 * k_64)


def test_a_rated_table_that_begins_beyond_50_degrees_gives_its_b0_where_it_begins():
    rating = {"eta0": 0.7, "a1": 3, "iam": [(60, 0.9)]}
    collector = {"geometry": "flat_plate", "gross_area_m2": 2, "rating": rating}
    (record,) = rating_records(LabFile.model_validate({"collectors": {"c": collector}}))
    assert record.b0 == approx(0.1)  # 1/cos 60° − 1 is 1.


def test_a_data_sheets_short_table_goes_on_like_a_b0():
    lone, short = (rated_modifier(Rating(eta0=0.7, a1=3, iam=iam)) for iam in ([(50, 0.94)], [(30, 0.99), (50, 0.94)]))
    assert lone == {"b0": approx(0.06 / (1 / np.cos(np.radians(50)) - 1))}
    assert beam_modifier(short, in_one_plane(np.array([70.0])))[0] > 0.75  # Straight to 0 at 90°, it would be 0.47.


def test_an_azimuth_cannot_turn_one_axis_into_the_other(rig):
    rig.campaign('tracking = "east_west"\nazimuth_deg = 90')
    assert "azimuth_deg: is the direction that the aperture faces" in rig.cli("ingest", "--direct").err


def test_tubes_at_unknown_angles_are_not_ranked(optics, tmp_path):
    lab = Rig.at(shutil.copytree(optics.root, tmp_path / "lab"))
    for settings in lab.root.glob("campaigns/*/campaign.toml"):
        settings.write_text(re.sub(r"(?m)^tilt_deg.*", "", settings.read_text()))
    lab.ingest()
    reasons = lab.query("select set_apart from comparison where geometry = 'evacuated_tube'")["set_apart"]
    assert [reason and "Set tilt_deg" in reason for reason in reasons.unique()] == [True]
