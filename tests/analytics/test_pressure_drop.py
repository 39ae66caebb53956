import polars as pl
import pytest
from kit import CHANNELS, LAB, campaign_text, derived, rig_from, sunny_day
from pytest import approx

from sunrig.analytics.curves.flow_rates import find_flow_rates, flow_rate_record
from sunrig.readers.guesses.channels import guess_channels
from sunrig.readers.inspection import inspect_file
from sunrig.reports.pages.pressure_chart import pressure_charts
from sunrig.reports.pages.result_page import result_page
from sunrig.schemas.units import find_unit

LOGGED = CHANNELS + 'pressure_drop = { column = "dp", unit = "Pa" }\n'
CONSTANT = LOGGED.replace('column = "flow"', "value = 0.04")


def flow_rates(frame, head="", channels=LOGGED, lab=LAB):
    rig = rig_from(campaign_text(head, channels), lab)
    return [flow_rate_record(rate, rig) for rate in find_flow_rates(derived(frame, rig)["periods"], rig)]


def day_with_a_stop(day="2024-06-14", running_min=127):
    """Six hours in which the pump gives 2,000 Pa at 0.04 kg/s, and then stands still."""
    running = pl.int_range(pl.len()) < running_min
    return sunny_day([30] * 360, 900, day).with_columns(
        dp=pl.when(running).then(2000.0).otherwise(15.0), flow=pl.when(running).then(0.04).otherwise(0.0)
    )


@pytest.mark.parametrize("method", ["steady_state", "dynamic", "daily"])
@pytest.mark.parametrize("channels", [LOGGED, CONSTANT], ids=["logged flow", "constant flow"])
def test_a_pump_at_rest_does_not_dilute_the_mean(method, channels):
    days = pl.concat([day_with_a_stop(), day_with_a_stop("2024-06-15", running_min=0)])
    rate = flow_rates(days if channels == LOGGED else days.drop("flow"), f'method = "{method}"', channels)[-1]
    assert rate.measured_pressure_drop_pa == approx(2000)
    # 2,000 Pa × 0.04 kg/s / 1,000 kg/m³.
    assert rate.measured_pumping_power_w == approx(0.08)


def test_one_spike_is_not_taken_for_the_usual_drop():
    day = sunny_day([30] * 100, 900).drop("flow").with_columns(dp=pl.Series([2000.0] * 99 + [102_000.0]))
    assert flow_rates(day, 'method = "daily"', CONSTANT)[0].measured_pressure_drop_pa == approx(3000)


def test_only_a_measured_drop_is_drawn():
    assert pressure_charts(flow_rates(day_with_a_stop().drop("dp"), channels=CHANNELS), "x", "#000000") == []


def test_columns_of_water_have_their_conventional_values():
    # NIST SP 811, appendix B.8
    factors = [find_unit(text).factor for text in ("mm H₂O", "cmH2O", "mWS", "in. w.c.")]
    assert factors == approx([9.80665, 98.0665, 9806.65, 249.0889])


@pytest.mark.parametrize(
    ("heading", "expected"),
    [
        ("dP (kPa)", {"pressure_drop": "kPa"}),
        ("ΔP [mbar]", {"pressure_drop": "hPa"}),
        ("∆p (mmH2O)", {"pressure_drop": "mmH2O"}),
        ("deltaP_Pa", {"pressure_drop": "Pa"}),
        ("Air pressure drop (Pa)", {"pressure_drop": "Pa"}),
        ("Differential pressure (psi)", {"pressure_drop": "psi"}),
        ("Druckverlust [bar]", {"pressure_drop": "bar"}),
        ("Caída de presión (kPa)", {"pressure_drop": "kPa"}),
        ("ΔP", {"pressure_drop": "?"}),
        ("pressure drop", {"pressure_drop": "?"}),
        ("Air pressure (hPa)", {"pressure": "hPa"}),
        ("ΔT (K)", {"delta_t": "K"}),
        ("Inlet pressure (bar)", {}),
        ("Pump dP (kPa)", {}),
        ("DP (°C)", {}),
    ],
)
def test_headings_of_a_pressure_drop(tmp_path, heading, expected):
    (tmp_path / "a.csv").write_text(f"time,{heading}\n2024-06-14 12:00,2.5\n2024-06-14 12:01,2.6\n", encoding="utf-8")
    guesses = guess_channels(inspect_file(tmp_path / "a.csv").traces)
    assert {guess.channel: guess.unit for guess in guesses} == expected


@pytest.mark.slow
def test_the_drop_reaches_sql_and_the_page_beside_the_pipe_models(rig):
    rig.write("lab.toml", LAB + "pipe = { length_m = 10, diameter_m = 0.01 }\n")
    rig.campaign(channels=LOGGED, fluid='fluid = "water"')
    rig.drop("day.csv", day_with_a_stop())
    rig.ingest()
    assert rig.rows("select measured_pressure_drop_pa from flow_rates") == [(approx(2000),)]
    (chart,) = result_page(rig.root, "t").others
    drawn = {row["series"]: row["y"] for rows in chart.spec["datasets"].values() for row in rows}
    assert drawn == approx({"Gauge": 2, "Pipe model": rig.one("select pressure_drop_pa / 1000 from flow_rates")}, 1e-4)
