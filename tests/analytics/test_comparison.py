"""Points simulated from η = fr_ta − fr_ul·Teq on 2 m². Expected values follow from that line."""

import numpy as np
import polars as pl
import pytest
from kit import CHANNELS, LAB, campaign_text, cli, derived, exact, points, rig_from, sunny_day
from pytest import approx

from sunrig.analytics.comparison.differences import subtract, verdict
from sunrig.analytics.curves.model_fit import fit_model
from sunrig.analytics.curves.models import INLET_LINEAR
from sunrig.analytics.curves.stored_curves import curve_value
from sunrig.analytics.statistics.error_propagation import Estimate

POINTS = 'method = "points"\n'


def campaign(rig, name, frame, head="", **parts):
    rig.campaign(POINTS + head, name, **parts)
    rig.drop("a.csv", frame, name)


def compared(rig, *arguments):
    rig.ingest()
    run = rig.cli("compare", *arguments, "--format", "json")
    assert run.code == 0, run.err
    return {row["campaign"] or row["label"]: row for row in run.json}


def test_the_same_data_on_gross_and_on_aperture_area_compare_as_equal(rig):
    campaign(rig, "t", points(seed=1))
    campaign(rig, "u", points(seed=1), 'area = "aperture"')
    for basis in ("inlet", "mean"):
        row = compared(rig, "--baseline", "t", "--basis", basis)["u"]
        assert [row[f"efficiency_{teq}_difference"] for teq in ("0", "020", "050")] == approx([0] * 3, abs=1e-9)
        assert (row["efficiency_020_verdict"], row["area_basis"], row["crossing_teq"]) == (
            "not distinguishable",
            "gross",
            None,
        )
    assert rig.rows("select distinct verdict from differences where baseline_origin = 'measured'") == [
        ("not distinguishable",)
    ]


def test_a_shape_keeps_its_efficiency_whatever_area_is_named(rig):
    rig.write(
        "lab.toml", LAB.split("[collectors")[0] + '[collectors.c]\ngeometry = "sphere"\ndiameter_m = 1\nsectors = 1'
    )
    light = CHANNELS.replace('irradiance = { column = "g"', 'facets = { columns = ["g"]')
    campaign(rig, "t", points(seed=1), channels=light)
    campaign(rig, "u", points(seed=1), 'area = "projected"', channels=light)
    rows = compared(rig, "--area", "projected")
    assert [rows["t"][name] for name in ("intercept", "slope", "teq_zero")] == approx(
        [rows["u"][name] for name in ("intercept", "slope", "teq_zero")]
    )


def test_verdicts_crossing_and_extrapolation(rig):
    rig.write("lab.toml", exact())
    campaign(rig, "t", points(1, 0.70, 3, scatter=0.001))
    campaign(rig, "u", points(2, 0.76, 6, scatter=0.001, inlets=(20, 30, 40, 50)))
    row = compared(rig, "--baseline", "t")["u"]
    assert [row[f"efficiency_{teq}_verdict"] for teq in ("0", "020", "050")] == [
        "better",
        "not distinguishable",
        "worse",
    ]
    assert (row["crossing_teq"], row["teq_zero"], row["extrapolated"]) == (
        approx(0.02, abs=5e-4),
        approx(0.76 / 6, rel=0.01),
        [0.05],
    )


def test_a_shared_instrument_cancels(rig):
    rig.write("lab.toml", exact())

    def difference(names):
        for name, frame, instrument in zip("tu", (points(1), points(2, 0.76)), names, strict=True):
            pyranometer = f'uncertainty.irradiance = {{ standard = "3 %", instrument = "{instrument}" }}'
            campaign(rig, name, frame, pyranometer + repeatable)
        rig.ingest()
        return rig.rows(
            "select u, verdict from differences where label like 'u %' and baseline like 't %' and teq = 0"
        )[0]

    repeatable = '\nuncertainty.reproducibility = "0 %"\nuncertainty.loss_reproducibility = "0 %"'
    assert difference("AB") == (approx(0.03 * np.hypot(0.75, 0.76), rel=0.02), "not distinguishable")
    assert difference("AA") == (approx(0.0024, abs=8e-4), "better")  # Scatter alone: √2 × 0.004 × 0.42.


@pytest.mark.parametrize("same_pyranometer", [False, True])
def test_two_tests_of_one_collector_are_told_apart_about_5_percent_of_the_time(same_pyranometer):
    rig, random = (
        rig_from(campaign_text(POINTS + 'uncertainty = { irradiance = "1.5 %", flow = "0.3 %" }'), exact()),
        np.random.default_rng(8),
    )

    def measured(light_error):
        return points(int(random.integers(1, 2**31))).with_columns(
            pl.col("g") * light_error, pl.col("flow") * random.normal(1, 0.003)
        )

    def tested(name, periods):
        fit = fit_model(INLET_LINEAR, periods, 0.04, rig).estimate
        owners = {"irradiance": "" if same_pyranometer else name, "flow": name}
        fit = Estimate(
            fit.values, {source + owners[source]: shift for source, shift in fit.shifts.items()}, fit.scatters
        )
        return fit.single(lambda values: curve_value("inlet_linear", values, 0.02))

    errors = random.normal(1, 0.015, (300, 2))
    frames = [measured(it) for first, second in errors for it in (first, first if same_pyranometer else second)]
    tests = derived(pl.concat(frames), rig)["periods"].sort("line").iter_slices(16)
    verdicts = [verdict(subtract(tested("a", a), tested("b", b))) for a, b in zip(tests, tests, strict=True)]
    told_apart = np.mean([it != "not distinguishable" for it in verdicts])
    print(same_pyranometer, told_apart)
    assert 0.02 <= told_apart <= 0.08


def at_flows(rig):
    frames = []
    for flow in (0.01, 0.02, 0.05):
        factor = -np.expm1(-6 * 2 / (flow * 4000)) * flow * 4000 / 12  # F′(τα) 0.8 and F′UL 6.
        frames.append(points(None, 0.8 * factor, 6 * factor, flow))
    fluid = "fluid = { name = 'x', density_kg_m3 = 1000, heat_capacity_j_kg_k = 4000, viscosity_pa_s = 0.001 }"
    rig.write("lab.toml", LAB + "pipe = { length_m = 10, diameter_m = 0.006 }")
    campaign(rig, "t", pl.concat(frames), fluid=fluid)
    rig.ingest()


def test_round_trip_of_the_flow_conversion_and_the_asymptote(rig):
    at_flows(rig)
    rows = rig.cli("compare", "--at-flow", "0.02 kg/s/m2", "--format", "json").json
    assert [row["intercept"] for row in rows] == approx([0.8 * -np.expm1(-0.075) / 0.075] * 3)
    effect = rig.cli("compare", "--flow-effect", "--format", "json").json
    assert [row["asymptote"] for row in effect] == approx([0.8 - 6 * 0.02] * 3, rel=1e-3)
    assert effect[2]["delta_t_k"] == approx(effect[2]["efficiency"] * 2000 / 200)
    assert 0 < effect[2]["efficiency"] - effect[2]["net_efficiency"] == approx(effect[2]["pumping_power_w"] / 2000)


def test_the_pivot_and_the_flow_filter(rig):
    at_flows(rig)
    (row,) = rig.cli("compare", "--pivot", "--format", "json").json
    by_sql = rig.cli("sql", "select efficiency_by_flow from comparison_pivot", "--format", "json").json
    assert by_sql == [{"efficiency_by_flow": {flow: row[flow] for flow in ("0.01 kg/s", "0.02 kg/s", "0.05 kg/s")}}]
    assert [it["flow"] for it in rig.cli("compare", "--flow", "1.2 L/min", "--format", "json").json] == ["0.02 kg/s"]


def test_what_cannot_be_converted_is_set_apart_with_the_reason(rig):
    rig.write(
        "lab.toml",
        LAB + 'rating = { eta0 = 0.8, a1 = 4 }\n[collectors.d]\ngeometry = "flat_plate"\nabsorber_area_m2 = 2',
    )
    campaign(rig, "t", points())
    campaign(rig, "u", points(), "simulated = true", collector="d")
    rows = compared(rig, "--rated", "--published")
    assert (rows["u"]["set_apart"], rows["u"]["area_basis"], rows["u"]["origin"]) == (
        "its gross area is not known",
        "absorber",
        "simulated",
    )
    assert "test flow rate is not known" in rows["c (rated)"]["set_apart"]
    # METHODS.md: mean to inlet basis, at C = 0.04 × 4180 / 2.
    assert compared(rig, "--rated", "--at-flow", "0.04")["c (rated)"]["intercept"] == approx(0.8 / (1 + 4 / 167.2))
    assert compared(rig, "--published", "--area", "absorber")["Behbahan cone (published) at 1.4 L/min"][
        "slope"
    ] == approx(11.28)
    assert rig.cli("compare", "--baseline", "u", "--area", "gross").code == 2
    assert 'Did you mean "flat_plate"' in rig.cli("compare", "--geometry", "flatplate").err


@pytest.mark.parametrize(
    "options", [["--details"], ["--published", "--rated"], ["--pivot"], ["--flow-effect"], ["--baseline", "plate"]]
)
def test_the_demo_fits_80_columns_and_marks_its_origins(demo_run, options):
    text = cli("compare", *options, "--lab", demo_run[0]).out
    assert max(map(len, text.splitlines())) <= 80
    assert "simulated" in text


def test_the_command_and_the_view_agree(demo_run):
    rows = cli("compare", "--format", "json", "--lab", demo_run[0]).json
    rows = [{name: value for name, value in row.items() if name.partition("_")[0] != "sky"} for row in rows]
    assert rows == cli("sql", "select * from comparison", "--format", "json", "--lab", demo_run[0]).json


def test_a_plates_outline_does_not_depend_on_the_campaigns_area(rig):
    campaign(rig, "t", points(seed=1), "tilt_deg = 30")
    campaign(rig, "u", points(seed=1), 'tilt_deg = 30\narea = "aperture"')
    assert compared(rig, "--area", "projected", "--baseline", "t")["u"]["efficiency_0_difference"] == approx(
        0, abs=1e-9
    )


def bent_points():
    """η = 0.75 − 2·x − 0.025·G·x² on the mean temperature, for 2 m²."""
    mean, light = np.repeat([20.0, 40, 60, 80], 4), np.tile([850.0, 900, 950, 1000], 4)
    rise = (0.75 * light - 2 * (mean - 20) - 0.025 * (mean - 20) ** 2) * 2 / 160
    return pl.DataFrame({"tin": mean - rise / 2, "tout": mean + rise / 2, "tamb": 20.0, "flow": 0.04, "g": light})


def test_a_bent_curve_stays_bent_on_the_mean_basis_and_on_another_area(rig):
    sphere = '[collectors.d]\ngeometry = "sphere"\ndiameter_m = 1\nsectors = 1'
    rig.write("lab.toml", LAB + sphere)
    campaign(rig, "t", bent_points())
    light = CHANNELS.replace('irradiance = { column = "g"', 'facets = { columns = ["g"]')
    campaign(rig, "u", bent_points(), channels=light, collector="d")
    campaign(rig, "v", bent_points(), 'area = "projected"', channels=light, collector="d")
    assert compared(rig, "t", "--basis", "mean", "--teq", 0.04)["t"]["efficiency_040"] == approx(0.63)
    rows = compared(rig, "u", "v", "--basis", "mean", "--area", "absorber")
    assert rows["v"]["efficiency_050"] == approx(rows["u"]["efficiency_050"])


def test_the_quartic_term_counts():
    assert curve_value("quasi_dynamic", {"eta0": 0.7, "a1": 1, "a8": 4e-6}, 0.07) == approx(0.7 - 0.07 - 4e-9 * 70**4)


def test_the_incidence_loss_is_counted_once(rig):
    frame = pl.concat(
        points(fr_ta=0.75 * (1 - 0.2 * (1 / np.cos(np.radians(angle)) - 1))).with_columns(angle=angle)
        for angle in (0, 45, 60)
    )
    campaign(rig, "t", frame, channels=CHANNELS + 'incidence_angle = { column = "angle", unit = "deg" }')
    rig.write("lab.toml", LAB + "rating = { fr_ta = 0.75, fr_ul = 5, b0 = 0.2 }")
    rig.ingest()
    tested, rated = rig.cli("yield", "--latitude", 40, "--temperature", 50, "--format", "json").json
    assert (rated["origin"], tested["useful_kwh"]) == ("rated", approx(rated["useful_kwh"]))
    rig.cli("export", "--format", "sam")
    assert (rig.root / "reports/collectors-sam.csv").read_text(encoding="utf-8").endswith(",0.75,5.0,0.2\n")


def test_equal_readings_for_inlet_and_outlet_give_a_reason(rig):
    campaign(rig, "t", points().with_columns(tout="tin"))
    assert "no period has a positive useful gain" in compared(rig)["t"]["set_apart"]


def test_the_power_check_corrects_a_rating_to_the_measured_flow(rig):
    rated, low = (-np.expm1(-12 / rate) * rate / 12 for rate in (160, 40))  # FR/F′ at 0.04 and 0.01 kg/s.
    rating = f"fr_ta = {0.8 * rated}, fr_ul = {6 * rated}, mass_flow_kg_s = 0.04, heat_capacity_j_kg_k = 4000"
    rig.write("lab.toml", f"{LAB}rating = {{ {rating} }}")
    rig.drop("a.csv", sunny_day(np.full(1500, 40), 900, fr_ta=0.8 * low, fr_ul=6 * low, flow=0.01, seed=1))
    rig.ingest()
    assert rig.cli("check", "--format", "json").json[0]["ratio"] == approx(1, abs=1e-3)
