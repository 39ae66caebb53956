"""Verdicts against a truth that the analysis does not assume: the demo's simulator, and the labs of another."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pvlib
import pytest
from kit import CHANNELS, LAB, Rig, cli, points
from pytest import approx
from truth import BALL, BLACK, SELECTIVE, SITE, bench_test, some_days, true_efficiency, true_year_kwh

from sunrig.analytics.comparison.weather import clear_year, weather_of_file
from sunrig.data.demo import rigs, study
from sunrig.data.demo.simulator import plane
from sunrig.readers.reference.weather import read_weather
from sunrig.reports.answers.compare import side_by_side
from sunrig.reports.answers.conclusions import Conclusions
from sunrig.reports.answers.under_sky import UnderSky
from sunrig.schemas.choices import CompareChoices
from sunrig.schemas.collectors import Site

PLATE = '[collectors.c]\ngeometry = "flat_plate"\nabsorber_area_m2 = 2\n'
SPHERE = '[collectors.ball]\ngeometry = "sphere"\ndiameter_m = 1.05\n'
STEADY = 'method = "steady_state"\ntilt_deg = 40\nlimits = "relaxed"\n'
ROUND = 'method = "steady_state"\nlimits = { profile = "relaxed", irradiance_min_w_m2 = 200 }\n'
WIND = CHANNELS + 'wind = { column = "wind", unit = "m/s" }'
GHI = CHANNELS.replace('irradiance = { column = "g"', 'ghi = { column = "ghi"')
pytestmark = pytest.mark.xdist_group("verdicts")  # Their shared lab is built once.
BLUE = "select campaign, efficiency, low95, high95 from outputs where sky = 'blue' and excess_k = 20"
TMY3 = Path(pvlib.__file__).parent / "data/723170TYA.CSV"


def shares(rig, verdict, first, second, side_by_side=False):
    return rig.one(
        f"select avg((verdict {verdict})::int) from differences where teq = 0.02 and label like '{first}%' "
        f"and baseline like '{second}%' and (conditions = 'side by side') = {side_by_side}"
    )


def worse_by(body, gap):
    optics = np.linspace(0.7, 1, 31) * body.tau_alpha
    found = [true_efficiency(replace(body, tau_alpha=it), 20) for it in optics]
    return replace(body, tau_alpha=np.interp(true_efficiency(body, 20) - gap, found, optics))


@pytest.fixture(scope="module")
def seasons(tmp_path_factory):
    """Exact instruments, so that nothing but the weather widens an interval."""
    rig, random = Rig(tmp_path_factory.mktemp("seasons")), np.random.default_rng(13)
    rig.write("lab.toml", SITE + PLATE)
    (rig.root / "campaigns/t/campaign.toml").unlink()
    for number in range(10):
        days = some_days(random)
        tests = {
            "same": (SELECTIVE, days),
            "twin": (SELECTIVE, days),
            "beside": (worse_by(SELECTIVE, 0.01), days),
            "worse": (worse_by(SELECTIVE, 0.03), some_days(random)),
            "black": (BLACK, some_days(random)),
        }
        for name, (body, sky) in tests.items():
            rig.campaign(STEADY, f"{name}-{number}", channels=WIND)
            rig.drop("a.csv", bench_test(body, sky, random), f"{name}-{number}")
    rig.ingest()
    return rig


def test_round_trip_of_verdicts_across_seasons_and_winds(seasons):
    apart = "!= 'not distinguishable'"
    found = {
        "selective from itself": shares(seasons, apart, "same", "same"),
        "black from itself": shares(seasons, apart, "black", "black"),
        "from its twin beside it": shares(seasons, apart, "twin", "same", True),
        "3 points worse": shares(seasons, "= 'worse'", "worse", "same"),
        "1 point worse, side by side": shares(seasons, "= 'worse'", "beside", "same", True),
    }
    print(found)
    assert max(found["selective from itself"], found["black from itself"]) <= 0.08
    assert found["from its twin beside it"] <= 0.1  # There are only ten such pairs.
    assert (found["3 points worse"] >= 0.9, found["1 point worse, side by side"] >= 0.8) == (True, True)
    held = [
        low <= true_efficiency(BLACK if "black" in name else SELECTIVE, 20) <= high
        for name, _, low, high in seasons.rows(f"{BLUE} and regexp_matches(campaign, 'same|black')")
    ]
    print(f"intervals that hold the truth: {sum(held)} of {len(held)}")
    assert np.mean(held) >= 0.9


def test_a_verdict_names_how_the_weather_differed(seasons):
    weather = {
        name: rest
        for name, *rest in seasons.rows(
            "select campaign, avg(wind_m_s), avg(t_amb_c) from periods where accepted group by all"
        )
    }
    rows = seasons.cli("compare", "same-*", "--baseline", "same-0", "--format", "json").json
    for row in rows[1:]:
        (wind, air), (base_wind, base_air) = weather[row["campaign"]], weather["same-0"]
        assert (f"wind {wind:.1f} against {base_wind:.1f} m/s" in row["conditions"]) == (abs(wind - base_wind) >= 0.5)
        assert (f"ambient {air:.0f} against {base_air:.0f} °C" in row["conditions"]) == (abs(air - base_air) >= 3)
    assert "tested side by side" in " ".join(
        seasons.cli("compare", "twin-0", "--baseline", "same-0", "--details").out.split()
    )


def test_round_trip_of_yields_in_a_typical_year(seasons):
    year = weather_of_file("", *read_weather(TMY3))
    for name, body in (("same", SELECTIVE), ("black", BLACK)):
        names = [f"{name}-{number}" for number in range(10)]
        rows = seasons.cli("yield", *names, "--weather", TMY3, "--tilt", 40, "--format", "json").json
        truth = {celsius: true_year_kwh(body, year, celsius) for celsius in (30, 50)}
        held = [row["low95"] <= truth[row["temperature_c"]] <= row["high95"] for row in rows]
        print(name, truth, f"{sum(held)} of {len(held)}", np.mean([it["useful_kwh"] for it in rows[1::2]]))
        assert (len(held), np.mean(held) >= 0.9) == (20, True)


@pytest.mark.slow
def test_round_trip_of_a_sphere_on_roofs_of_any_albedo(rig):
    rig.write("lab.toml", SITE + PLATE + SPHERE)
    random = np.random.default_rng(5)
    rig.campaign(STEADY)
    rig.drop("a.csv", bench_test(SELECTIVE, some_days(random), random))
    for number, albedo in enumerate(np.linspace(0.08, 0.4, 12)):
        rig.campaign(ROUND, f"ball-{number}", channels=GHI, collector="ball")
        days = some_days(random, albedo=albedo)
        rig.drop("a.csv", bench_test(BALL, days, random, (0, 8, 16, 24)), f"ball-{number}")
    rig.ingest()
    held = [low <= true_efficiency(BALL, 20) <= high for _, _, low, high in rig.rows(f"{BLUE} and campaign != 't'")]
    print(f"{sum(held)} of {len(held)}")
    assert (len(held), sum(held) >= 11) == (12, True)
    across = "from differences where label like 'ball%' and baseline like 't %'"
    assert rig.rows(f"select distinct verdict, crossing_teq {across} and teq is not null") == [(None, None)]
    assert "better" not in rig.query(f"select verdict {across} and excess_k >= 20")["verdict"]
    said = rig.cli("status", "ball-0", "--format", "json").json[0]["remarks"]
    before, after = map(float, re.search(r"albedo.* from ±([\d.]+) to about ±([\d.]+)\.", "\n".join(said)).groups())
    rig.campaign(f"{ROUND}albedo = 0.2", "ball-0", channels=GHI, collector="ball")
    parameter = "campaign = 'ball-0' and model = 'inlet_linear' and name = 'fr_ta'"
    half_width = f"select (high95 - low95) / 2 from parameters where {parameter}"
    assert before == approx(rig.one(half_width), abs=5e-4)
    rig.ingest()
    assert after == approx(rig.one(half_width), abs=5e-4)


@pytest.mark.parametrize("body", [SELECTIVE, BLACK])
def test_round_trip_of_a_quasi_dynamic_test(rig, body):
    rig.write("lab.toml", SITE + PLATE)
    rig.campaign('method = "quasi_dynamic"\ntilt_deg = 40', channels=WIND + '\ndni = { column = "dni", unit = "W/m2" }')
    random = np.random.default_rng(3)
    days = some_days(random, 6, (8, 16), (2.5, 3.5), clouds=6)
    rig.drop("a.csv", bench_test(body, days, random, (0, 12, 24, 36, 48, 60)))
    rig.ingest()
    skies = {"blue": (850, 150), "hazy": (440, 260), "grey": (0, 400)}
    rows = rig.rows("select sky, excess_k, low95, high95 from outputs where excess_k in (0, 20, 50)")
    held = [low <= true_efficiency(body, kelvin, 160, *skies[sky]) <= high for sky, kelvin, low, high in rows]
    print(f"{sum(held)} of {len(held)}")
    assert (len(held), sum(held) >= 8) == (9, True)


def test_the_lab_of_shapes(reference_lab):
    # ../shared/labs/README.md: 0.699 for the plate and 0.502 for the sphere, whose fr_ta is 0.696.
    rig = Rig.at(reference_lab("simulated/shapes"))
    rig.ingest()
    held = {name: low <= (0.699 if name == "plate" else 0.502) <= high for name, _, low, high in rig.rows(BLUE)}
    assert held == dict.fromkeys(["plate", "sphere", "sphere-bright-roof", "sphere-dark-roof"], True)
    assert rig.one(
        "select bool_and(0.696 between low95 and high95) from parameters "
        "where model = 'inlet_linear' and name = 'fr_ta' and campaign like 'sphere%' and campaign not like '%one%'"
    )
    verdicts = "select distinct verdict from differences where label like '{}' and baseline like '{}' and {}"
    assert rig.rows(verdicts.format("plate %", "sphere at%", "excess_k = 20")) == [("better",)]
    assert rig.rows(verdicts.format("sphere%", "sphere%", "true")) == [("not distinguishable",)]
    assert "pyranometer" in rig.one("select set_apart from comparison where campaign = 'sphere-one-pyranometer'")
    assert "Significantly lower than the highest sphere" in " ".join(rig.cli("compare").out.split())


def test_the_lab_of_seasons(reference_lab):
    rig = Rig.at(reference_lab("simulated/seasons"))
    rig.ingest()
    found = [
        shares(rig, "!= 'not distinguishable'", "same", "same"),
        shares(rig, "= 'worse'", "worse", "same"),
        shares(rig, "= 'worse'", "beside", "same", True),
    ]
    print(found)
    assert (found[0] <= 0.08, found[1] >= 0.9, found[2] >= 0.8) == (True, True, True)


@pytest.mark.parametrize(
    ("collector", "blue_w_m2"),
    # METHODS.md, comparing shapes.
    [(PLATE, 1000), (SPHERE.replace("ball", "c"), 362.5), (SPHERE.replace("ball", "c").replace('"s', '"hemis'), 512.8)],
)
def test_each_shape_takes_its_own_light_whatever_area_is_named(rig, collector, blue_w_m2):
    rig.write("lab.toml", SITE + collector)
    for name, area in (("t", "absorber"), ("u", "absorber" if collector == PLATE else "projected")):
        rig.campaign(f'method = "points"\nincident = "absorber_mean"\narea = "{area}"', name)
        rig.drop("a.csv", points(), name)
    rig.ingest()
    (area_m2,) = rig.query("select distinct area_m2 from outputs")["area_m2"]
    # The points gain 2 m² × (0.75 G − 5 ΔT).
    expected = (blue_w_m2, 2 * (0.75 * blue_w_m2 - 100), 2 * (0.75 - 100 / blue_w_m2) / area_m2)
    found = rig.rows("select irradiance_w_m2, power_w, efficiency from outputs where sky = 'blue' and excess_k = 20")
    assert found == [approx(expected, rel=1e-3)] * 2
    assert rig.one("select count(*) from outputs where sky = 'grey' and irradiance_w_m2 between 399 and 401") == 12
    (rise,) = {round(it, 6) for it in rig.query("select delta_t_k from flow_effect")["delta_t_k"]}
    assert rise == approx(2 * (0.75 - 5 * 0.02) * blue_w_m2 / 160, rel=1e-3)
    if collector != PLATE:
        usual, named = (rig.cli("compare", *words, "--format", "json").json for words in ([], ["--area", "projected"]))
        assert usual == named


@pytest.mark.parametrize(
    ("frame", "collector", "reason"),
    [
        (points(fr_ta=1.3), "c", "efficiency is above 100 %"),
        (points(fr_ul=-2), "c", "efficiency rises with temperature"),
        (points(fr_ta=0.9), "ball", "measured in one plane"),
    ],
)
def test_what_is_unsound_is_never_ranked_exported_or_quoted(rig, frame, collector, reason):
    rig.write("lab.toml", SITE + PLATE + SPHERE)
    for name, rows, of in (("t", points(fr_ta=0.5), "c"), ("odd", frame, collector)):
        rig.campaign('method = "points"', name, collector=of)
        rig.drop("a.csv", rows, name)
    rig.ingest()
    assert reason in rig.one("select set_apart from comparison where campaign = 'odd'")
    for table, column in (("outputs", "label"), ("differences", "label || baseline"), ("flow_effect", "campaign")):
        assert rig.one(f"select count(*) from {table} where {column} like '%odd%'") == 0
    text = " ".join(rig.cli("compare").out.split())
    assert (reason in text, "t (measured) has an efficiency of 40.0 ±" in text) == (True, True)
    assert {row["label"] for row in rig.cli("yield", "--format", "json").json if row["useful_kwh"]} == {
        "t at 0.04 kg/s"
    }
    assert "odd" in rig.cli("export", "--format", "sam").err + rig.cli("export", "--format", "sam").out
    assert "odd" not in (rig.root / "reports/collectors-sam.csv").read_text(encoding="utf-8")


def test_a_conversion_or_a_limit_that_passes_1_is_set_apart(rig):
    rig.write("lab.toml", LAB + "rating = { fr_ta = 0.95, fr_ul = 4 }")
    rig.campaign('method = "points"')
    by_flow = ((0.01, 0.3), (0.02, 0.55), (0.04, 0.85))
    rig.drop("a.csv", pl.concat(points(None, top, 1, flow) for flow, top in by_flow))
    rig.ingest()
    rated = rig.cli("compare", "--rated", "--area", "aperture", "--format", "json").json[-1]
    assert ("would be above 100 %" in rated["set_apart"], rated["intercept"], rated["area_basis"]) == (
        True,
        0.95,
        "gross",
    )
    assert rig.rows("select distinct asymptote, note[23:] from flow_effect") == [
        (None, "at unlimited flow is above 100 %, so these flow rates do not determine it")
    ]


def test_no_area_and_no_third_collector_moves_a_verdict_between_shapes(rig):
    frame = '[collectors.bare]\ngeometry = "flat_plate"\ngross_area_m2 = 2\n'
    rig.write(
        "lab.toml",
        SITE + PLATE + "gross_area_m2 = 2.6\n" + SPHERE.replace("diameter_m = 1.05", "absorber_area_m2 = 2") + frame,
    )
    for name, of, line in (("t", "c", (0.75, 5)), ("ball", "ball", (0.7, 1.5)), ("poor", "bare", (0.4, 5))):
        rig.campaign('method = "points"\nincident = "absorber_mean"\ntilt_deg = 40', name, collector=of)
        rig.drop("a.csv", points(None, *line), name)
    rig.ingest()
    # 0.75 − 5 × 20/1000 against 0.7 − 1.5 × 20/362.5.
    for words in (["t", "ball"], [], ["--area", "gross"], ["--area", "footprint"]):
        under_sky, _, year = " ".join(rig.cli("compare", *words, "--details").out.split()).partition("in a year")
        assert "It is significantly better than ball (measured), by 3.3 ±" in under_sky, words
        assert "ball measured 0.04 kg/s" in year
    (row,) = rig.cli("compare", "ball", "--baseline", "t", "--area", "gross", "--format", "json").json[:1]
    assert (row["blue_sky_20k_difference"], row["efficiency_020_verdict"]) == (approx(-0.0328, abs=1e-4), None)


def test_the_findings_speak_of_the_flow_that_was_asked_for(rig):
    rig.write("lab.toml", SITE + PLATE + SPHERE)
    for name, of in (("t", "c"), ("ball", "ball")):
        rig.campaign('method = "points"\nincident = "absorber_mean"', name, collector=of)
        rig.drop("a.csv", pl.concat([points(1, 0.7, flow=0.02), points(2)]), name)
    rig.ingest()
    assert "0.04 kg/s" not in " ".join(rig.cli("compare", "--flow", "0.02").out.split())
    assert "ambient, converted (→) to 0.01 kg/s" in " ".join(rig.cli("compare", "--at-flow", "0.01").out.split())


def test_tests_at_one_flow_or_of_an_aged_collector_say_nothing_of_flow(rig):
    for name, top, flow in (("t", 0.75, 0.04), ("u", 0.6, 0.04), ("aged", 0.5, 0.08)):
        rig.campaign('method = "points"', name)
        rig.drop("a.csv", points(1, top, flow=flow), name)
        rig.ingest()
        assert "A higher flow rate" not in rig.cli("compare", "--details").out


BODIES = {
    "sim-madrid-sphere": (rigs.SPHERE, rigs.GLYCOL_J_L_K),
    "sim-madrid-plate": (replace(rigs.PLATE, facets=plane(40)), rigs.GLYCOL_J_L_K),
    "sim-madrid-bench": (replace(rigs.PLATE, facets=plane(40)), None),
    "sim-madrid-tank": (replace(rigs.HOME_MADE, facets=plane(40)), rigs.WATER_J_L_K),
    "sim-behbahan-cone": (rigs.CONE, rigs.WATER_J_L_K),
    "sim-behbahan-hemisphere": (rigs.HEMISPHERE, None),
}
BODIES |= {
    f"sim-nanofluid-{share:g}pct": (replace(study.body_with(share), facets=plane(40)), rigs.WATER_J_L_K)
    for share in (0, 0.2, 0.4)
}


class DemoTruth:
    """The demo's figures by label, for each of the findings' questions."""

    def __init__(self, root):
        self.lab, self.year = Rig.at(root), clear_year(Site(latitude=40.41, longitude=-3.7, elevation_m=660), 15)

    def body(self, label):
        name, _, size, *_ = label.split()
        body, per_litre = BODIES[name]
        return body, float(size) * (per_litre / 60 if per_litre else 4181)

    def light(self, label, kelvin):
        body, rate_w_k = self.body(label)
        return 100 * true_efficiency(body, kelvin, rate_w_k)

    def absorber(self, label, celsius):
        body, rate_w_k = self.body(label)
        return true_year_kwh(body, self.year, celsius, rate_w_k) / body.area_m2

    def ground(self, label, celsius):
        body = self.body(label)[0]
        shadow = body.facets.shares @ np.maximum(np.cos(np.radians(body.facets.tilt_deg)), 0)
        frame = self.lab.one(
            f"select gross_area_m2 / absorber_area_m2 from campaigns where campaign = '{label.split()[0]}'"
        )
        return self.absorber(label, celsius) / shadow / (frame or 1)

    def daily(self, label, _):
        """The rows are exact but for their noise, so this is the plain ratio of the whole test."""
        return 100 * self.lab.one(
            "select sum(useful_gain_w) / sum(greatest(ghi_w_m2, 0) * absorber_area_m2) from performance "
            f"join campaigns using (campaign) where campaign = '{label.split()[0]}'"
        )


def test_each_finding_of_the_demo_is_true(demo_run):
    root, truth = demo_run[0], DemoTruth(demo_run[0])
    comparison = side_by_side(root, CompareChoices(filters={"origin": ["simulated"]})).comparison
    under_sky, daily, flow, absorber, ground = Conclusions(UnderSky(comparison)).in_full(root)
    missed, checked = [], 0
    for finding, true_figure in (
        (under_sky, truth.light),
        (daily, truth.daily),
        (absorber, truth.absorber),
        (ground, truth.ground),
    ):
        ranking = finding.ranking
        best = true_figure(ranking.leader.result.label, ranking.at)
        for row in ranking.rows:
            true = true_figure(row.standing.result.label, ranking.at)
            assert row.group != "lower" or true < best, (finding.table.title, row.standing.result.label)
            for interval, value in ((row.figure, true), (row.behind, best - true)):
                checked += interval is not None
                if interval and not interval.low95 <= value <= interval.high95:
                    missed.append((finding.table.title, row.standing.result.label, interval, value))
        for rival, at, _ in ranking.overtakings():
            assert true_figure(rival.result.label, at) > true_figure(ranking.leader.result.label, at)
    assert checked > 60
    assert len(missed) <= 0.05 * checked, missed  # These are 95 % intervals.
    assert any(note.startswith("! sim-behbahan-hemisphere") for note in under_sky.table.notes)  # Its loop warms.

    for name, _, flows, gain, rises in flow.table.rows:
        low, _, high, unit = flows.split()
        slow, fast = (f"{name} at {rate} {unit}" for rate in (low, high))
        points, half_width = map(float, gain.split("±"))
        assert truth.light(fast, 20) - truth.light(slow, 20) == approx(points, abs=half_width)
        incident_w = truth.lab.one(f"select max(irradiance_w_m2 * area_m2) from outputs where label = '{slow}'")
        true_rises = [truth.light(label, 20) / 100 * incident_w / truth.body(label)[1] for label in (slow, fast)]
        assert list(map(float, rises.split(" to "))) == approx(true_rises, rel=0.15)


def test_the_demos_measured_collector_takes_part(demo_run):
    if not (demo_run[0] / "campaigns/graz-array").exists():
        pytest.skip("the demo extra is not installed")
    assert "graz-array measured 8.73 m³/h" in " ".join(demo_run[1].split())
    # ../shared/labs/README.md: 560–590 W/m² of gross area at a mean 50 K.
    row = cli("compare", "graz-array", "--basis", "mean", "--format", "json", "--lab", demo_run[0]).json[0]
    assert 0.56 <= row["efficiency_050"] <= 0.59


def test_round_trip_of_the_demos_outputs(demo_run):
    truth, skies = DemoTruth(demo_run[0]), {"blue": (850, 150), "hazy": (440, 260), "grey": (0, 400)}
    held = []
    for label, sky, kelvin, low, high in truth.lab.rows(
        "select label, sky, excess_k, low95, high95 from outputs where origin = 'simulated' and not extrapolated"
    ):
        body, rate_w_k = truth.body(label)
        held.append(low <= true_efficiency(body, kelvin, rate_w_k, *skies[sky]) <= high)
    print(f"{sum(held)} of {len(held)}")
    assert (len(held) > 60, np.mean(held) >= 0.9) == (True, True)
