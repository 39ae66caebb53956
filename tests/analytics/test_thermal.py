import numpy as np
from kit import CHANNELS, LAB, cli, exact, fitted, minutes, points
from pytest import approx

from sunrig.analytics.physics.hydraulics import pipe_flow
from sunrig.schemas.collectors import Pipe


def test_fin_and_tube_factors(rig):
    # METHODS.md, outside answers: F 0.937, F′ 0.841, FR 0.797.
    built = "loss_coefficient_w_m2_k = 8, tube_spacing_m = 0.15, tube_diameter_m = 0.01, plate_thickness_m = 0.0005"
    rig.write("lab.toml", f"{LAB}construction = {{ {built}, plate_w_m_k = 385, tube_film_w_m2_k = 300 }}")
    rig.campaign('method = "points"', fluid="fluid = { name = 'x', density_kg_m3 = 1000, heat_capacity_j_kg_k = 4190 }")
    rig.drop("a.csv", points(flow=0.03))
    rig.ingest()
    assert rig.rows("select fin_efficiency, efficiency_factor, heat_removal_factor from flow_rates") == [
        approx((0.937, 0.841, 0.797), abs=1e-3)
    ]


def test_laminar_flow_follows_hagen_and_poiseuille_and_turbulent_flow_blasius():
    laminar = pipe_flow(Pipe(length_m=10, diameter_m=0.01), 0.005, 1000, 1e-3)
    drop = 128 * 1e-3 * 10 * 5e-6 / (np.pi * 0.01**4)
    assert (laminar.pressure_drop_pa, laminar.pumping_power_w) == approx((drop, drop * 5e-6))
    turbulent = pipe_flow(Pipe(length_m=10, diameter_m=0.01, minor_loss=2, parallel=2), 2 * np.pi / 40, 1000, 1e-3)
    # 1 m/s in each of two pipes. Moody's chart gives 0.031 for a smooth pipe at Re 10,000.
    assert (turbulent.reynolds, turbulent.friction_factor) == approx((10_000, 0.0316))
    assert turbulent.pressure_drop_pa == approx((31.6 + 2) * 500)


def test_the_loss_coefficient_both_ways(rig):
    built = (
        "tau_alpha = 0.8, plate_emissivity = 0.95, cover_emissivity = 0.88, insulation_m = 0.05, "
        "insulation_w_m_k = 0.045"
    )
    rig.write("lab.toml", f"{LAB}construction = {{ {built}, heat_removal_factor = 0.8 }}")
    fixed = {"t_plate": 100, "t_cover": 48.4, "t_sky": 10, "t_north": 41}
    channels = "".join(f'{name} = {{ value = {value}, unit = "degC" }}\n' for name, value in fixed.items())
    rig.campaign(channels=f'{CHANNELS}{channels}wind = {{ value = {4.3 / 3.8}, unit = "m/s" }}')
    rig.drop("a.csv", minutes(3, values="60,65,10,0.04,1000"))
    rig.ingest()
    # By hand, from eq. 22–28 of Armenta-Déu 2023: plate to cover 8.03, cover to sky 5.53, wind 10, back 0.9.
    direct = 0.9 + 1 / (1 / 8.03 + 1 / 15.53)
    query = "select hour, loss_from_temperatures_w_m2_k, loss_from_balance_w_m2_k, t_north_c from thermal_by_hour"
    assert rig.rows(query) == [approx((12, direct, (800 - 400 / 0.8) / 50, 41), rel=2e-3)]


def test_round_trip_of_a_second_circuit(rig):
    rig.write("lab.toml", exact())
    second = 't_in_secondary = { value = 15, unit = "degC" }\nt_out_secondary = { column = "hot", unit = "degC" }\n'
    second += 'mass_flow_secondary = { value = 0.02, unit = "kg/s" }'
    fluid = "secondary_fluid = { name = 'x', density_kg_m3 = 1000, heat_capacity_j_kg_k = 4000 }"
    rig.campaign(
        f'method = "points"\n{fluid}\nuncertainty = {{ mass_flow_secondary = "2 %" }}', channels=CHANNELS + second
    )
    system = points(fr_ta=0.6, fr_ul=7, flow=0.02)
    rig.drop("a.csv", points().with_columns(hot=15 + system["tout"] - system["tin"]))
    rig.ingest()
    found = fitted(rig.root, "system_linear")
    assert (found["fr_ta"]["value"], found["fr_ta"]["u"], found["fr_ul"]["value"]) == approx((0.6, 0.012, 7))
    assert rig.rows("select efficiency, system_efficiency from thermal where line = 2") == [approx((0.75, 0.6))]


def test_the_papers_figures():
    # ../shared/papers/README.md.
    rows = {(row["paper"], row["figure"]): row for row in cli("papers", "--format", "json").json}
    expected = [
        ("sphere-1", "Teq of zero", 0.082, "agrees"),
        ("sphere-1", "Compact", 0.30, "agrees"),
        ("sphere-1", "Flat plate's U_L", 47.4, "agrees"),
        ("sphere-1", "Loss ratio", 0.5, "agrees"),
        ("sphere-1", "Area", 3.46, "differs"),
        ("sphere-1", "Efficiency at", 0.38, "differs"),
        ("sphere-1", "Sphere's U_L", 32.2, "differs"),
        ("sphere-2", "Declinations", -23.05, "agrees"),
        ("sphere-2", "Sphere over two", 2.09, "agrees"),
        ("sphere-2", "Sphere over the", 7.73, "differs"),
        ("sphere-2", "Area", 3.977, "differs"),
        ("sphere-2", "Sphere's energy", None, "cannot be recomputed"),
        ("cone", "Uncertainty", 6.80, "agrees"),
        ("cone", "Absorber", 1.047, "agrees"),
        ("cone", "F′(τα)", "0.37 / 0.54 / 0.62", "differs"),
        ("hemisphere", "Surface", 0.956, "not in the paper"),
        ("cone", "Friction factor at Re 1,000", 0.064, "no check"),
        ("hemisphere", "Uncertainty", 1.926, "differs"),
        ("jelgava", "Heat capacity", 1005, "agrees"),
        ("jelgava", "Dome over a flat plate, year", 1.49, "chosen to match"),
        ("jelgava", "Cylinder over a flat plate, year", 1.89, "chosen to match"),
    ]
    for paper, start, value, verdict in expected:
        (row,) = (row for (name, figure), row in rows.items() if name == paper and figure.startswith(start))
        assert (row["recomputed"], row["verdict"]) == (
            approx(value, rel=5e-3) if isinstance(value, int | float) else value,
            verdict,
        ), start
    assert all(row["why"] for row in rows.values() if row["verdict"] != "agrees")
