"""Fluids, electricity, exergy, extra columns and the laboratory's own figures."""

import numpy as np
import openpyxl
import polars as pl
import pytest
from kit import CHANNELS, LAB, campaign_text, csv, derived, fitted, minutes, points, rig_from
from pytest import approx

from sunrig.analytics.checks.reported import agreements
from sunrig.analytics.physics.fluid_properties import DENSITY, HEAT_CAPACITY, properties
from sunrig.analytics.rows.performance import petela_factor
from sunrig.data.fluids import TRADE_NAMES, tabulate
from sunrig.reports.wording.results import worded_record
from sunrig.schemas.fluids import Fluid
from sunrig.utils.errors import SunrigError


def at(celsius, **fluid):
    found = properties(Fluid.model_validate(fluid))
    return [found.at(key, pl.Series([float(celsius)])).item() for key in (DENSITY, HEAT_CAPACITY)]


def test_a_nanofluid_by_volume_and_by_mass():
    # ../shared/METHODS.md
    water = {"name": "w", "density_kg_m3": 997.1, "heat_capacity_j_kg_k": 4179}
    assert at(25, **water, particles={"name": "Al₂O₃", "volume_fraction": 0.01}) == approx([1026.83, 4047.0], abs=0.05)
    by_mass = {"name": "mine", "mass_fraction": 39.7 / 1026.829, "density_kg_m3": 3970, "heat_capacity_j_kg_k": 765}
    assert at(25, **water, particles=by_mass) == approx([1026.83, 4047.0], abs=0.05)


def test_two_fluids_in_one_collector_are_two_results(rig):
    for name, particles in (("t", ""), ("nano", ', particles = { name = "CuO", volume_fraction = 0.005 }')):
        rig.campaign('method = "points"', name, fluid=f'fluid = {{ name = "water"{particles} }}')
        rig.drop("a.csv", points(), name)
    rig.ingest()
    assert rig.rows("select fluid from flow_effect order by 1") == [("water",), ("water with 0.5 % CuO by volume",)]
    # 3.1 % of the mass then has 535 J/(kg K).
    nano, water = (it for (it,) in rig.rows("select intercept from comparison order by campaign"))
    assert nano / water == approx(1 - 0.031 * (1 - 535 / 4180), abs=1e-3)


def test_fluids_by_trade_name_and_by_volume():
    from CoolProp.CoolProp import PropsSI, get_global_param_string  # It takes two seconds.

    known = ",".join(get_global_param_string(f"incompressible_list_{it}") for it in ("pure", "solution")).split(",")
    assert set(TRADE_NAMES.values()) <= set(known)
    for fluid, code in (
        ({"name": "therminol vp1"}, "TVP1"),
        ({"name": "Antifrogen L", "volume_fraction": 0.4}, "AL[0.4]"),
        ({"name": "propylene_glycol", "volume_fraction": 0.4}, "APG[0.4]"),
    ):
        assert at(60, **fluid) == approx([PropsSI(it, "T", 333.15, "P", 5e6, f"INCOMP::{code}") for it in "DC"])
    assert [tabulate("R134a", None, None, it)[1] for it in ("gas", "liquid")] == [True, False]
    assert at(25, name="R134a", phase="liquid")[0] == approx(PropsSI("D", "T", 298.15, "Q", 0, "R134a"), rel=1e-3)


@pytest.mark.parametrize(
    ("fluid", "message"),
    [
        ('{ name = "Antifrogen L", mass_fraction = 0.4 }', "fluid.volume_fraction: missing. The data of"),
        ('{ name = "INCOMP::AEG", mass_fraction = 0.4 }', "are by volume"),
        ('"R134a"', 'fluid.phase: missing. In a loop "R134a" may be'),
        ('"Sylterm 800"', 'Did you mean "Syltherm 800"'),
        ('{ name = "water", particles = { name = "CuO", volume_fraction = 1 } }', "0.01 for 1 %"),
        ('{ name = "water", particles = { name = "ZnO", mass_fraction = 0.01 } }', "give its density_kg_m3"),
    ],
)
def test_a_fluid_that_would_take_a_guess_is_refused(rig, fluid, message):
    rig.campaign(fluid=f"fluid = {fluid}")
    with pytest.raises(SunrigError, match=message):
        rig.ingest()


def test_the_possible_temperatures_follow_the_fluid(rig):
    rig.write("lab.toml", LAB + '[collectors.dish]\ngeometry = "dish"\naperture_area_m2 = 50\n')
    channels = CHANNELS.replace("irradiance", "dni")
    for name, fluid, collector in (("t", "water", "c"), ("oil", "Syltherm 800", "c"), ("hot-air", "air", "dish")):
        rig.campaign(name=name, fluid=f'fluid = "{fluid}"', collector=collector, channels=channels)
        rig.drop(
            "a.csv",
            minutes(3) + [f"2024-06-14 12:0{n}:00,30,{it},20,0.04,1000" for n, it in ((3, 400), (4, 850))],
            name,
        )
    rig.ingest()
    assert rig.rows(
        "select campaign, max(t_out_c), bool_or(fluid_out_of_range) from performance group by 1 order by 1"
    ) == [
        ("hot-air", 850, False),
        ("oil", 400, False),
        ("t", 35, False),
    ]


def test_exergy_is_petelas(rig):
    assert pl.select(petela_factor(pl.lit(298.15))).item() == approx(0.93111, abs=5e-6)  # ../shared/METHODS.md
    rig.drop("a.csv", minutes(6))
    rig.ingest()
    gain = 160 * (5 - 293.15 * np.log(308.15 / 303.15))
    sunlight = 2000 * (1 - 4 / 3 * 293.15 / 5770 + (293.15 / 5770) ** 4 / 3)
    assert rig.rows("select distinct exergy_gain_w, exergy_efficiency from performance") == [
        approx((gain, gain / sunlight))
    ]
    (day,) = rig.cli("sql", "--saved", "exergy", "--format", "json").json
    assert (day["exergy_kwh"], day["exergy_efficiency"]) == approx((gain / 1e4, gain / sunlight))
    assert "lectric" not in rig.cli("status", "t").out


def test_the_electricity_of_saar(reference_lab, rig):
    """../shared/labs/README.md"""
    lab = rig.at(reference_lab("saar"))
    settings = lab.root / "campaigns/day-types/campaign.toml"
    more = 'electric_power = { column = 21, unit = "W" }\nreported_gain = { column = 19, unit = "W" }\n'
    settings.write_text(settings.read_text(encoding="utf-8") + more, encoding="utf-8")
    lab.ingest()
    assert lab.one("select avg(electric_power_w) from performance") == approx(124.56, abs=0.005)
    assert lab.rows(
        "select efficiency, electric_efficiency from performance order by file, line limit 1 offset 100"
    ) == [approx((0.3962, 0.1411), abs=2e-4)]
    assert lab.one("select sum(electric_energy_kwh) from test_days") == approx(124.56 * 1310 / 30 / 1000, rel=1e-3)
    status = " ".join(lab.cli("status", "day-types").out.split())
    assert "Electric" in status
    assert "The reported gain agrees with sunrig's on 1,310 rows" in status


EXTRA = (
    '[sources.extra]\n"Tüpe 3" = { column = "t3", unit = "°C", range = [0, 99] }\nfan = { column = "fan", scale = 2 }\n'
)


def test_extra_columns_reach_sql_exports_and_charts(rig):
    rig.campaign(channels=CHANNELS + EXTRA)
    rows = [f"{row},{t3},{n}" for n, (row, t3) in enumerate(zip(minutes(4), (41.5, "", 500, 43), strict=True))]
    rig.drop("a.csv", csv(rows, "time,tin,tout,tamb,flow,g,t3,fan"))
    rig.drop("early-download.csv", csv(rows[:2], "time,tin,tout,tamb,flow,g,t3,fan"))
    rig.drop("before-the-sensors.csv", minutes(2, "2024-06-13 12:00"))
    assert rig.ingest().ok
    query = "select name, unit, list(value order by time) from extra_readings group by all order by 1"
    assert rig.rows(query) == [
        ("Tüpe 3", "°C", [None, None, 41.5, None, None, 43]),
        ("fan", None, [None, None, 0, 2, 4, 6]),
    ]
    assert rig.one("select reason from rejects") == "extra.Tüpe 3 is outside its possible range of 0 to 99 °C"
    assert "The values of extra.fan are empty" in rig.cli("status", "t").out
    assert openpyxl.load_workbook(rig.cli("export").out.strip())["extra_readings"].max_row == 14

    assert rig.cli("report", "--direct").code == 0
    assert "Extra columns on 2024-06-14" in (rig.root / "reports/report.html").read_text(encoding="utf-8")


def test_a_logger_may_have_only_extra_columns(rig):
    second = '[[sources]]\nfiles = "more/*"\nextra.absorber = { column = "t7", unit = "K" }\n'
    rig.campaign(channels=CHANNELS + second)
    rig.drop("a.csv", minutes(4))
    rig.write("campaigns/t/more/b.csv", csv(minutes(8, step_s=30, values="340"), "time,t7"))
    assert rig.ingest().ok
    assert rig.rows("select count(*), max(value), (select count(*) from performance) from extra_readings") == [
        (8, 340, 4)
    ]


def test_add_drafts_extra_columns_that_then_land(rig):
    rows = [f"{row},41,7,8" for row in minutes(3)]
    log = rig.write("log.csv", csv(rows, "time,t_in (°C),t_out (°C),t_amb (°C),flow (kg/s),G (W/m2),Rohr 3 (°C),x,x"))
    rig.cli("add", "new", log)
    rig.ingest()
    assert rig.rows("select distinct name, value, unit from extra_readings order by 1") == [
        ("rohr_3", 41, "degC"),
        ("x", 7, None),
        ("x_3", 8, None),
    ]


def worded_agreements(rows, rig):
    return [worded_record(draft) for draft in agreements(rows, rig)]


def findings(theirs, fluid='fluid = "water"', frame=None):
    rig = rig_from(campaign_text('method = "points"', fluid=fluid))
    rows = derived(points(seed=1) if frame is None else frame, rig)["performance"].with_columns(**theirs)
    return [it.finding for it in worded_agreements(rows, rig)]


EFFICIENCY, GAIN = pl.col("efficiency"), pl.col("useful_gain_w")
GLYCOL = 'fluid = { name = "propylene_glycol", mass_fraction = 0.4 }'


@pytest.mark.parametrize(
    ("theirs", "fluid", "words"),
    [
        ({"reported_efficiency": EFFICIENCY.round(2)}, None, "agrees with sunrig's on 16 rows"),
        (
            {"reported_efficiency": EFFICIENCY / 0.9},
            None,
            "the aperture area of 1.8 m², and sunrig uses the gross",
        ),
        ({"reported_efficiency": EFFICIENCY / 1.25}, None, "an area of 2.5 m², or a specific heat of 3,34"),
        ({"reported_gain_w": GAIN / 2}, None, "per m² of gross area"),
        ({"reported_gain_w": GAIN * 60}, None, "minutes in place of seconds"),
        ({"reported_gain_w": 0.04 * 4186 * pl.col("delta_t_k")}, GLYCOL, "a constant specific heat of 4,186"),
        ({"reported_gain_w": GAIN.reverse()}, None, "from row to row"),
    ],
)
def test_the_likely_cause_of_a_reported_figure_is_named(theirs, fluid, words):
    assert words in findings(theirs, fluid or 'fluid = "water"')[0]


def test_one_mistyped_row_is_found_beside_another_area():
    slip = pl.when(pl.col("line") == 7).then(1 + 1 / pl.col("delta_t_k")).otherwise(1)
    whole, row = findings({"reported_efficiency": EFFICIENCY / 0.9 * slip})
    assert "on 15 rows of 16" in whole
    outlet = points(seed=1)["tout"][5]
    assert f"outlet temperature of {outlet + 1:.1f} °C in place of {outlet:.1f}" in row.partition("f, line 7: ")[2]


def test_points_with_only_a_reported_efficiency_are_fitted(rig):
    channels = "\n".join(it for it in CHANNELS.splitlines() if not it.startswith(("t_out", "mass_flow")))
    rig.campaign('method = "points"', channels=channels + '\nreported_efficiency = { column = "eta" }')
    rig.drop("a.csv", points().select("tin", "tamb", "g", eta=0.75 - 5 * (pl.col("tin") - 20) / pl.col("g")))
    rig.ingest()
    assert {name: it["value"] for name, it in fitted(rig.root, "inlet_linear").items()} == approx(
        {"fr_ta": 0.75, "fr_ul": 5}
    )
    assert rig.rows("select efficiency_020, set_apart from comparison") == [(approx(0.65), None)]
    assert "values that the laboratory reported" in " ".join(rig.cli("compare").out.split())
    assert rig.cli("report", "--direct").code == 0


def test_several_small_slips_are_each_named():
    frame = points()
    gain = frame["flow"] * 4000 * (frame["tout"] - frame["tin"])
    typed = frame.with_columns(pl.col("tout") + 0.25 * pl.int_range(16).is_in([2, 7, 11]))
    rig = rig_from(campaign_text('method = "points"'))
    rows = derived(typed, rig)["performance"].with_columns(reported_gain_w=gain)
    assert [it.line for it in worded_agreements(rows, rig)] == [None, 4, 9, 13]
    rows = derived(frame, rig)["performance"].with_columns(reported_gain_w=gain + 16)
    assert "rise that is 0.10 K higher" in worded_agreements(rows, rig)[0].finding
    light = frame["g"] * (1 + 0.1 * (pl.int_range(16, eager=True) == 5))
    rows = rows.with_columns(reported_gain_w=gain, reported_efficiency=gain / light / 1.92)
    area, row = (it.finding for it in worded_agreements(rows, rig)[1:])
    assert ("an area of 1.92 m², or another irradiance" in area, "irradiance of 990" in row) == (True, True)
