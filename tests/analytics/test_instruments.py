"""Instruments that are undeclared, exact, or shared by a site. Expected values are worked by hand from the GUM."""

import numpy as np
import polars as pl
import pytest
from kit import CHANNELS, LAB, campaign_text, csv, exact, minutes, points, rig_from
from pytest import approx

from sunrig.analytics.typical_instruments import typical_accuracies

POINTS = 'method = "points"\n'
METERS = 'uncertainty = { irradiance = "3 %", flow = "2 %", t_in = "0.2 K", t_out = "0.2 K", t_amb = "0.5 K" }\n'
PLANE = 'irradiance = { column = "g", unit = "W/m2" }\n'


def words(run):
    return " ".join((run.out + run.err).split())


def column(name, unit):
    return f'{name} = {{ column = "{name}", unit = "{unit}" }}\n'


@pytest.mark.parametrize(
    ("head", "channels", "assumed"),
    [
        ("", CHANNELS, "irradiance flow t_amb t_in t_out"),
        ('uncertainty = { delta_t = "0.1 K", mass_flow = "0 %" }', CHANNELS, "irradiance t_amb t_in"),
        ("", CHANNELS + column("delta_t", "K") + column("ghi", "W/m2"), "irradiance ghi flow t_amb t_in delta_t"),
        (METERS, CHANNELS + column("irradiance_diffuse", "W/m2") + column("wind", "m/s"), ""),
        (METERS.replace("irradiance", "ghi"), CHANNELS.replace(PLANE, column("ghi", "W/m2")), ""),
        (
            METERS.replace("irradiance", "ghi"),
            CHANNELS.replace(PLANE, column("ghi", "W/m2") + column("dhi", "W/m2")),
            "dhi",
        ),
        ("tank_kg = 70", PLANE + column("t_tank", "degC"), "irradiance tank_kg t_tank"),
        ("", PLANE + column("reported_gain", "W") + column("t_in", "degC"), "irradiance t_in reported_gain"),
    ],
)
def test_each_sensor_that_counts_and_is_not_declared_is_assumed_once(head, channels, assumed):
    rig = rig_from(campaign_text(head, channels))
    assert [item.channel for item in rig.instruments if item.is_assumed] == assumed.split()


@pytest.mark.parametrize(
    ("of_site", "head", "channels", "dropped"),
    [
        ('delta_t = "0.02 K"', 'uncertainty = { t_in = "1 K", t_out = "1 K" }', CHANNELS, "delta_t"),
        ('irradiance = "5 %", ghi = "2 %"', "", CHANNELS.replace(PLANE, column("ghi", "W/m2")), "irradiance"),
    ],
)
def test_a_sites_entry_does_not_stand_for_sensors_that_have_their_own(of_site, head, channels, dropped):
    lab = LAB.replace("[sites.s]\n", f"[sites.s]\nuncertainty = {{ {of_site} }}\n")
    assert dropped not in [item.channel for item in rig_from(campaign_text(head, channels), lab).instruments]
    assert dropped in [item.channel for item in rig_from(campaign_text(), lab).campaign.instruments]


def test_undeclared_instruments_count_as_the_typical_ones_and_are_marked(rig):
    typical = {name: typical_accuracies()[name] for name in ("irradiance", "flow", "t_in", "t_out", "t_amb")}
    rig.campaign(POINTS)
    rig.campaign(POINTS + "".join(f'uncertainty.{name} = "{u}"\n' for name, u in typical.items()), "declared")
    for name in ("t", "declared"):
        rig.drop("a.csv", points(1), name)
    rig.ingest()
    declared, assumed = rig.query("from comparison order by campaign").to_dicts()
    assert assumed["efficiency_020_u"] == approx(declared["efficiency_020_u"])
    assert assumed["efficiency_020_u"] > 0.65 * np.hypot(0.03, 0.025)
    assert (set(assumed["assumed_instruments"]), declared["assumed_instruments"]) == (set(typical), None)
    assert rig.rows("select distinct campaign from budget where assumed") == [("t",)]
    for command in (["compare"], ["compare", "--pivot"], ["compare", "--flow-effect"], ["yield", "--latitude", 40]):
        assert "are assumed for t (irradiance" in words(rig.cli(*command)), command
    for command in ("status", "curve", "uncertainty"):
        assert "typical standard uncertainties" in words(rig.cli(command, "t"))
        assert "is assumed" not in words(rig.cli(command, "declared"))


def test_zero_declares_an_exact_instrument(rig):
    rig.write("lab.toml", exact())
    rig.campaign(POINTS)
    rig.drop("a.csv", points(1))
    rig.ingest()
    assert rig.rows("select distinct source from budget") == [("scatter",)]
    assert rig.rows("select scatter_only, assumed_instruments from comparison") == [(False, None)]


def test_assumed_errors_cancel_within_a_campaign_and_not_between_two(rig):
    for name in "tu":
        rig.campaign(POINTS, name)
        rig.drop("a.csv", pl.concat([points(1), points(2, flow=0.046)]), name)
    rig.ingest()
    u = "select u from differences where teq = 0.02 and label = 't at 0.046 kg/s' and baseline = '{} at 0.04 kg/s'"
    assert rig.one(u.format("u")) > np.sqrt(2) * 0.65 * np.hypot(0.03, 0.025) > 2 * rig.one(u.format("t"))


def test_a_sites_instruments_cancel_and_the_verdict_says_what_it_hangs_on(rig):
    def verdict():
        rig.ingest()
        return rig.rows(
            "select verdict, note from differences where teq = 0.02 and label like 'u %' and baseline like 't %'"
        )[0]

    for name, fr_ta in (("t", 0.75), ("u", 0.79)):
        rig.campaign(POINTS, name)
        rig.drop("a.csv", points(1, fr_ta), name)
    found, note = verdict()
    assert (found, "uncertainty under the site in lab.toml" in note) == ("not distinguishable", True)
    assert "would be significant if both tests used the same instruments" in words(rig.cli("compare"))
    assert "not significant†" in words(rig.cli("compare", "--baseline", "t"))
    rig.write("lab.toml", LAB.replace("[sites.s]\n", "[sites.s]\n" + METERS))  # As that note advises.
    found, note = verdict()
    assert (found, "only because both tests used the same instruments" in note) == ("better", True)
    rig.campaign(POINTS + 'uncertainty = { mass_flow = "3 %" }', "u")  # A campaign's own meter replaces the site's.
    assert verdict()[0] == "not distinguishable"
    rig.drop("a.csv", points(1, 0.95), "u")
    assert verdict() == ("better", None)


def test_a_mistake_in_a_sites_instruments_names_its_place(rig):
    rig.write("lab.toml", LAB.replace("[sites.s]\n", '[sites.s]\nuncertainty = { flow = "2 K" }\n'))
    assert "lab.toml: sites.s.uncertainty.flow: cannot read" in words(rig.cli("ingest", "--direct"))


def test_electrical_figures_have_an_uncertainty(rig):
    rig.campaign(
        'uncertainty = { irradiance = "2 %", electric_power = "1 %" }',
        channels=CHANNELS + column("electric_power", "W"),
    )
    rows = [row for day in (14, 15) for row in minutes(60, f"2024-06-{day} 12:00", values="30,35,20,0.04,1000,300")]
    rig.drop("a.csv", csv(rows, "time,tin,tout,tamb,flow,g,electric_power"))
    rig.ingest()
    # 300 W of 2,000 for an hour on each day. The meter errs alike on both.
    efficiency_u = 0.15 * np.hypot(0.01, 0.02)
    figures = "electric_energy_kwh, electric_energy_u, electric_efficiency, electric_efficiency_u"
    assert rig.rows(f"select {figures} from test_days") == [approx((0.3, 0.003, 0.15, efficiency_u))] * 2
    assert rig.rows(f"select {figures} from summaries") == [approx((0.6, 0.006, 0.15, efficiency_u))]
    assert rig.one("select max(electric_efficiency_u) from performance") == approx(efficiency_u)
    assert f"0.150±{1.96 * efficiency_u:.3f}" in rig.cli("status", "t").out
