"""Points simulated from η = fr_ta − fr_ul·Teq on 2 m². Expected values follow from that line."""

import numpy as np
import polars as pl
import pytest
from kit import CHANNELS, LAB, campaign_text, cli, derived, points, rig_from
from pytest import approx

from sunrig.analytics.comparison import subtract
from sunrig.analytics.entries import curve_value
from sunrig.analytics.estimate import Estimate
from sunrig.analytics.fitting import fit_model
from sunrig.analytics.models import INLET_LINEAR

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
    def difference(names):
        for name, frame, instrument in zip("tu", (points(1), points(2, 0.76)), names, strict=True):
            campaign(rig, name, frame, f'uncertainty.irradiance = {{ standard = "3 %", instrument = "{instrument}" }}')
        rig.ingest()
        return rig.rows(
            "select u, verdict from differences where label like 'u %' and baseline like 't %' and teq = 0"
        )[0]

    assert difference("AB") == (approx(0.03 * np.hypot(0.75, 0.76), rel=0.02), "not distinguishable")
    assert difference("AA") == (approx(0.0024, abs=8e-4), "better")  # Scatter alone: √2 × 0.004 × 0.42.


@pytest.mark.parametrize("same_pyranometer", [False, True])
def test_two_tests_of_one_collector_are_told_apart_about_5_percent_of_the_time(same_pyranometer):
    rig, random = (
        rig_from(campaign_text(POINTS + 'uncertainty = { irradiance = "1.5 %", flow = "0.3 %" }')),
        np.random.default_rng(8),
    )

    def tested(name, light_error):
        frame = points(int(random.integers(1, 2**31))).with_columns(
            pl.col("g") * light_error, pl.col("flow") * random.normal(1, 0.003)
        )
        fit = fit_model(INLET_LINEAR, derived(frame, rig)["periods"], 0.04, rig).estimate
        owners = {"irradiance": "" if same_pyranometer else name, "flow": name}
        fit = Estimate(
            fit.values, {source + owners[source]: shift for source, shift in fit.shifts.items()}, fit.scatters
        )
        return fit.map(lambda values: {"value": curve_value("inlet_linear", values, 0.02)})

    errors = random.normal(1, 0.015, (300, 2))
    verdicts = [
        subtract(tested("a", first), tested("b", first if same_pyranometer else second))["verdict"]
        for first, second in errors
    ]
    told_apart = np.mean([verdict != "not distinguishable" for verdict in verdicts])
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
    assert "test flow is not known" in rows["c (rated)"]["set_apart"]
    # METHODS.md: mean to inlet basis, at C = 0.04 × 4180 / 2.
    assert compared(rig, "--rated", "--at-flow", "0.04")["c (rated)"]["intercept"] == approx(0.8 / (1 + 4 / 167.2))
    assert compared(rig, "--published", "--area", "absorber")["Behbahan cone (published) at 1.4 L/min"][
        "slope"
    ] == approx(11.28)
    assert rig.cli("compare", "--baseline", "u", "--area", "gross").code == 2
    assert 'Did you mean "flat_plate"' in rig.cli("compare", "--geometry", "flatplate").err


@pytest.mark.parametrize(
    "options", [[], ["--published", "--rated"], ["--pivot"], ["--flow-effect"], ["--baseline", "plate"]]
)
def test_the_demo_fits_80_columns_and_marks_its_origins(demo_run, options):
    text = cli("compare", *options, "--lab", demo_run[0]).out
    assert max(map(len, text.splitlines())) <= 80
    assert "simulated" in text


def test_the_command_and_the_view_agree(demo_run):
    rows = cli("compare", "--format", "json", "--lab", demo_run[0]).json
    assert rows == cli("sql", "select * from comparison", "--format", "json", "--lab", demo_run[0]).json
