"""Other people's measurements. docs/validation.md gives each expected value with its source."""

import shutil

import numpy as np
import polars as pl
import pytest
from kit import PROJECT, cli, fitted
from pytest import approx

import sunrig

pytestmark = pytest.mark.slow

ROWS = "select count(*), count(useful_gain_w), (select sum(useful_energy_kwh) / 1000 from test_days) from performance"


def ingested(root):
    lab = sunrig.open_lab(root)
    assert lab.ingest().ok
    return lab


def graz_lab(root, *files):
    """The demo's settings for the array, with files from the PyPI package."""
    data = pytest.importorskip("sunpeek_exampledata", reason="the demo extra is not installed")
    raw = root / "campaigns/arcon-2017/raw"
    raw.mkdir(parents=True)
    shutil.copy(PROJECT / "data/demo/lab.toml", root)
    shutil.copy(PROJECT / "data/demo/graz-array.toml", raw.with_name("campaign.toml"))
    for key in files:
        shutil.copy(getattr(data, f"DEMO_DATA_PATH_{key}"), raw)
    return ingested(root)


@pytest.fixture(scope="module")
def graz(tmp_path_factory):
    return graz_lab(tmp_path_factory.mktemp("graz"), "2DAYS", "1MONTH", "1YEAR")


@pytest.fixture(scope="module")
def saar(reference_lab):
    return ingested(reference_lab("saar"))


@pytest.fixture(scope="module")
def points(reference_lab):
    return ingested(reference_lab("points"))


def column(lab, campaign, name):
    return lab.query(f"select {name} from performance where campaign = ? order by file, line", [campaign]).to_series()


def forecast_errors(lab):
    """Of its quasi-dynamic fit and of a dynamic one, on the periods that both forecast."""
    (settings,) = lab.root.glob("campaigns/*/campaign.toml")
    twin = shutil.copytree(settings.parent, settings.parent.with_name("twin")) / settings.name
    twin.write_text(settings.read_text(encoding="utf-8").replace('"quasi_dynamic"', '"dynamic"'), encoding="utf-8")
    query = """
        select sqrt(avg(a.forecast_residual ^ 2)), sqrt(avg(b.forecast_residual ^ 2)), count(*)
        from residuals as a join residuals as b on a.start_time = b.start_time
        where a.model = 'quasi_dynamic' and b.model = 'dynamic' and a.forecast_residual is not null
    """
    found = ingested(lab.root).query(query).row(0)
    print(found, lab.query("select model, forecast_rmse, holdout_rmse, points from curves").rows())
    return found


def test_graz_in_may(tmp_path):
    lab = graz_lab(tmp_path, "1MONTH")
    assert lab.query(ROWS).row(0) == (44_640, 41_760, approx(35.099, rel=1e-3))
    regression, simulation, periods = forecast_errors(lab)
    assert simulation <= 0.85 * regression
    assert periods > 600
    p = {name: row["value"] for name, row in fitted(lab.root, "dynamic").items()}
    assert 560 <= p["eta0b"] * (850 + 150 * p["kd"]) - 50 * p["a1"] - 2500 * p["a2"] <= 590


def test_saar_is_forecast_better_by_the_dynamic_fit(reference_lab):
    lab = ingested(reference_lab("saar"))
    regression, simulation, periods = forecast_errors(lab)
    assert simulation <= 0.85 * regression
    assert periods > 150
    assert fitted(lab.root, "dynamic")["a1"]["value"] == approx(12.5, abs=1.0)


def test_graz_year_from_three_overlapping_files(graz):
    assert graz.query(ROWS).row(0) == (525_600, 482_400, approx(232.35, rel=1e-3))
    assert graz.query("select count(*), (select count(*) from conflicts) from readings").row(0) == (525_600, 0)
    night = "select count(*) from rejects where \"column\" != 'rd_dti'"  # That one is a difference, and goes to −417.
    assert graz.query(night).item() == 0


def test_graz_quasi_dynamic_fit(graz):
    p = {name: row["value"] for name, row in fitted(graz.root, "quasi_dynamic").items()}
    assert 0.70 <= p["eta0b"] <= 0.74
    assert 5_500 <= p["a5"] <= 8_500
    assert 560 <= p["eta0b"] * (850 + 150 * p["kd"]) - 50 * p["a1"] - 2500 * p["a2"] <= 590
    assert "a1 and a2 are strongly correlated" in cli("status", "arcon-2017", "--lab", graz.root).out


def test_graz_power_check(graz):
    (row,) = cli("check", "--lab", graz.root, "--format", "json").json
    assert row["ratio"] == approx(0.934, abs=0.01)
    assert 250 <= row["hours"] <= 290
    assert cli("check", "--lab", graz.root, "--safety-factor", 0.97).code == 1


def test_graz_audit_finds_the_blank_days_and_little_else(graz):
    found = {
        (it["check_name"], it["channel"]): it["days"]
        for it in cli("audit", "--lab", graz.root, "--format", "json").json
    }
    blank = graz.query("select day::varchar from test_days where covered_h < 12").to_series().to_list()
    assert len(blank) == 30  # 43,200 blank minutes.
    assert set(blank) <= set(found["gaps", "useful_gain"])
    assert len(found) <= 4, found


def test_a_year_of_minutes_keeps_the_report_under_5_mb(graz):
    assert cli("report", "--direct", "--lab", graz.root).code == 0
    assert (graz.root / "reports/report.html").stat().st_size < 5e6


def test_saar_gains(saar):
    files = sorted(saar.root.glob("campaigns/day-types/raw/*.txt"))
    theirs = np.concatenate([np.loadtxt(path, skiprows=2)[:, 18] for path in files])
    ours = column(saar, "day-types", "useful_gain_w").to_numpy()
    assert len(ours) == 1310
    assert np.abs(ours - theirs).max() < 0.5
    assert ours.mean() == approx(245.5, abs=0.05)


def test_saar_quasi_dynamic_fit(saar):
    p = fitted(saar.root, "quasi_dynamic")
    assert p["a1"]["value"] == approx(12.5, abs=1.0)
    assert p["a5"]["value"] == approx(42_200, rel=0.2)
    assert 0.40 <= p["eta0b"]["value"] <= 0.50
    assert "long-wave irradiance was not measured" in cli("status", "day-types", "--lab", saar.root).out


def test_saar_audit_finds_diffuse_above_global_and_little_else(saar):
    found = [it["check_name"] for it in cli("audit", "--lab", saar.root, "--format", "json").json]
    assert "diffuse_above_global" in found
    assert len(found) <= 2, found


def test_glazed_pvt(points):
    report = pl.read_csv(points.root / "campaigns/glazed-pvt/raw/points.csv")
    assert column(points, "glazed-pvt", "useful_gain_w").to_list() == approx(
        report["thermal_power"].to_list(), rel=4e-3
    )
    expected = {
        "inlet_linear": {"fr_ta": 0.4758, "fr_ul": 5.390},
        "mean_linear": {"eta0": 0.4912, "a1": 5.561},
        "mean_quadratic": {"eta0": 0.4915, "a1": 4.505, "a2": 0.0433},
    }
    for model, values in expected.items():
        # The reference states no tolerance. 0.2 % covers its rounding of a2, and the choice of cp.
        assert {name: row["value"] for name, row in fitted(points.root, model).items()} == approx(values, rel=2e-3)


def test_air_heater(points):
    authors = pl.read_csv(points.root / "campaigns/air-heater/raw/day.csv")["eta_abs"]
    ours = column(points, "air-heater", "efficiency")
    assert ours.to_list() == approx(authors.to_list(), rel=3e-3)
    assert ours.mean() == approx(0.581, rel=3e-3)
    assert column(points, "air-heater", "teq").null_count() == 57
    assert fitted(points.root, "inlet_linear", "air-heater") == {}
    assert "the ambient temperature, which is not measured" in cli("status", "air-heater", "--lab", points.root).out
