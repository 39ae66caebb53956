import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from kit import campaign_text, derived, exact, fitted, points, rig_from, sunny_day
from pytest import approx
from scipy.special import stdtrit

from sunrig.analytics.curves.model_fit import fit_model
from sunrig.analytics.curves.models import INLET_LINEAR
from sunrig.analytics.physics import conversions
from sunrig.analytics.physics.modifiers import by_b0
from sunrig.analytics.statistics.error_propagation import Estimate, Scatter
from sunrig.analytics.statistics.least_squares import regress

INSTRUMENTS = (
    'uncertainty = { flow = "1 %", t_in = "0.05 K", t_out = "0.05 K", t_amb = "±0.5 K", irradiance = "3 % (k=2)" }\n'
)


def test_gum_annex_h3():
    t = np.array([21.521, 22.012, 22.512, 23.003, 23.507, 23.999, 24.513, 25.002, 25.503, 26.010, 26.511])
    b = np.array([-0.171, -0.169, -0.166, -0.159, -0.164, -0.165, -0.156, -0.157, -0.159, -0.161, -0.160])
    fit = regress(np.column_stack([np.ones(11), t - 20]), b)
    u = np.sqrt(np.diag(fit.covariance))
    assert (fit.coefficients[0], u[0]) == approx((-0.1712, 0.0029), abs=5e-5)
    assert (fit.coefficients[1], u[1]) == approx((0.00218, 0.00067), abs=5e-6)
    assert fit.covariance[0, 1] / u.prod() == approx(-0.93, abs=5e-3)


def test_nist_noint1():
    fit = regress(np.arange(60.0, 71)[:, None], np.arange(130.0, 141))
    assert (fit.coefficients[0], fit.covariance[0, 0] ** 0.5) == approx(
        (2.07438016528926, 0.0165289256198347), rel=1e-12
    )


def test_the_flow_factor_and_the_incidence_modifier():
    # METHODS.md, outside answers.
    assert conversions.plate_loss(3.85, 0.045528 * 3400 / 2.98) == approx(4.00, abs=5e-3)
    expected = [0.9969, 0.9872, 0.9691, 0.9389, 0.8889, 0.8000, 0.6152, 0.0482]
    assert by_b0(0.2, np.arange(10, 90, 10)) == approx(expected, abs=5e-5)


@given(st.floats(0.3, 0.9), st.floats(1, 15), st.floats(20, 200), st.floats(20, 200), st.floats(-0.01, 0.08))
def test_conversions_undo_each_other(eta0, a1, capacity, other, teq):
    fr_ta, fr_ul = (value / (1 + a1 / (2 * capacity)) for value in (eta0, a1))  # METHODS.md, conversions.
    assert conversions.inlet_to_mean(fr_ta, fr_ul, capacity) == approx((eta0, a1))
    assert conversions.efficiency_on_inlet(eta0, a1, 0, capacity, teq) == approx(fr_ta - fr_ul * teq)
    there = conversions.flow_factor(fr_ul, capacity, other)
    assert there * conversions.flow_factor(fr_ul * there, other, capacity) == approx(1)
    bent = conversions.efficiency_on_inlet(eta0, a1, 15, capacity, teq)
    x = teq + bent / (2 * capacity)
    assert bent == approx(eta0 - a1 * x - 15 * x**2)


def test_a_conversion_carries_the_uncertainty():
    # GUM eq. 13 for a product: the relative errors of one instrument add, and independent ones add in squares.
    estimate = Estimate(
        {"a": 2.0, "b": 5.0}, {"meter": np.array([0.02, 0.05])}, {"scatter": Scatter(np.diag([0.06, 0.2]) ** 2, 1e9)}
    )
    product = estimate.single(lambda v: v["a"] * v["b"]).interval()
    assert (product.u, product.low95) == approx((10 * np.sqrt(0.02**2 + 0.03**2 + 0.04**2), 10 - 1.959964 * product.u))


def miscalibrated(frame, random):
    return frame.with_columns(
        pl.col("flow") * random.normal(1, 0.01),
        pl.col("tin") + random.normal(0, 0.05),
        pl.col("tout") + random.normal(0, 0.05),
        pl.col("tamb") + random.uniform(-0.5, 0.5),
        pl.col("g") * random.normal(1, 0.015),
    )


def lingering_day(seed):
    """Four inlet temperatures of 80 minutes, with an error in the outlet that lingers for about ten."""
    random, error = np.random.default_rng([seed, 1]), np.zeros(320)
    for at in range(320):
        error[at] = 0.9 * error[at - 1] + random.normal(0, 0.04) * (1 if at else 1 / np.sqrt(0.19))
    return sunny_day(np.repeat([20, 35, 50, 65], 80), 900, seed=seed).with_columns(pl.col("tout") + error)


@pytest.mark.parametrize(("method", "simulate"), [("points", points), ("steady_state", lingering_day)])
def test_95_percent_intervals_hold_the_simulated_truth_92_to_98_percent_of_the_time(method, simulate):
    rig, held = rig_from(campaign_text(f'method = "{method}"\n{INSTRUMENTS}')), []
    for seed in range(1, 301):
        frame = miscalibrated(simulate(seed), np.random.default_rng([seed, 2]))
        estimate = fit_model(INLET_LINEAR, derived(frame, rig)["periods"].filter("accepted"), 0.04, rig).estimate
        bounds = {name: estimate.interval(name) for name in ("fr_ta", "fr_ul")}
        held.append(
            [bounds[name].low95 <= true <= bounds[name].high95 for name, true in (("fr_ta", 0.75), ("fr_ul", 5))]
        )
    shares = np.mean(held, axis=0)
    print(f"coverage of fr_ta and fr_ul, {method}: {shares.round(3)}")
    assert ((shares >= 0.92) & (shares <= 0.98)).all(), shares


@pytest.mark.parametrize("correlation", [0, 0.6, 0.85])
def test_coverage_of_scatter_alone_as_it_lingers(correlation):
    random, order = np.random.default_rng(0), (np.arange(4)[:, None] * 16 + np.arange(13.0)).ravel()
    design = np.column_stack([np.ones(52), np.repeat(np.arange(4.0), 13)])
    root = np.linalg.cholesky(correlation ** np.abs(order[:, None] - order))
    fits = [regress(design, root @ random.normal(size=52), order, np.zeros(52)) for _ in range(1000)]
    share = np.mean([np.abs(it.coefficients) < stdtrit(it.dof, 0.975) * np.sqrt(np.diag(it.covariance)) for it in fits])
    print(f"coverage of scatter alone, correlation {correlation}: {share:.3f}")
    assert 0.92 <= share <= 0.98


def test_an_instruments_error_does_not_average_out(rig):
    rig.write("lab.toml", exact())
    rig.campaign('method = "points"\nuncertainty = { irradiance = "2 %", flow = "0.5 %" }')
    rig.drop("a.csv", pl.concat([points(seed) for seed in range(1, 40)]))
    rig.ingest()
    # FR(τα) is proportional to flow over irradiance. In FR·UL the irradiance cancels.
    found = fitted(rig.root, "inlet_linear")
    assert found["fr_ta"]["u"] / found["fr_ta"]["value"] == approx(np.hypot(0.02, 0.005), rel=0.01)
    rows = rig.cli("uncertainty", "t", "--format", "json").json
    assert [(row["name"], row["dominant"]) for row in rows] == [("fr_ta", "irradiance"), ("fr_ul", "flow")]
    assert rig.one("select sqrt(covariance[1][1]) from curves where model = 'inlet_linear'") == approx(
        found["fr_ta"]["u"]
    )


def test_monte_carlo_agrees_and_is_seeded(rig):
    rig.campaign('method = "points"\n' + INSTRUMENTS)
    rig.drop("a.csv", points(seed=1))
    rig.ingest()
    runs = [
        rig.cli("uncertainty", "t", "--monte-carlo", 3000, "--seed", seed, "--format", "json").json
        for seed in (1, 1, 2)
    ]
    assert runs[0] == runs[1] != runs[2]
    for row in runs[0]:
        assert (row["monte_carlo_low95"], row["monte_carlo_high95"]) == approx(
            (row["low95"], row["high95"]), abs=0.2 * row["u"]
        )


def test_a_band_for_any_point(rig):
    rig.write("lab.toml", exact())
    rig.campaign('method = "points"')
    rig.drop("a.csv", points(seed=1))
    rig.ingest()
    inside, outside = rig.cli("curve", "t", "--at", 0.025, "--at", 0.1, "--format", "json").json
    (a, b), (_, c) = rig.one("select covariance from curves where model = 'inlet_linear'").to_list()
    assert inside["u"] == approx(np.sqrt(a - 2 * 0.025 * b + 0.025**2 * c))
    assert inside["high95"] - inside["value"] == approx(2.1448 * inside["u"], rel=1e-4)  # Student's t for 14 degrees.
    assert (inside["extrapolated"], outside["extrapolated"]) == (False, True)
