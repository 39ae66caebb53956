"""Flow rates stay apart in every method. The tests are made by the demo's simulator."""

import numpy as np
import polars as pl
import pytest
from kit import campaign_text, derived, rig_from, sunny_day
from pytest import approx
from truth import BLACK, SITE, bench_test, some_days, tank_days, tank_test

from sunrig.analytics.campaign_tables import fit_all
from sunrig.analytics.curves.flow_rates import find_flow_rates

LAB = SITE + '[collectors.c]\ngeometry = "flat_plate"\nabsorber_area_m2 = 2\n'
FLOWS_KG_S = (0.01, 0.02, 0.06)


def all_fits(frame, head):
    rig = rig_from(campaign_text(f"{head}\ntilt_deg = 40"), LAB)
    tables = derived(frame, rig)
    return fit_all(tables["periods"], find_flow_rates(tables["periods"], rig), tables["performance"], rig)


def codes(fit):
    return [note.code for note in fit.notes]


@pytest.fixture(scope="module")
def three_flows():
    random = np.random.default_rng(2)
    days = some_days(random, 9, (9, 15), clouds=3, season=(120, 240))
    return pl.concat(
        bench_test(BLACK, days[number::3], random, (0, 20, 40), flow * 4000) for number, flow in enumerate(FLOWS_KG_S)
    ).sort("time")


@pytest.mark.parametrize("method", ["quasi_dynamic", "dynamic", "daily"])
def test_each_flow_rate_has_its_own_result_unless_they_are_pooled(three_flows, method):
    apart = all_fits(three_flows, f'method = "{method}"')
    assert [(fit.model.name[:5], fit.mass_flow_kg_s) for fit in apart] == [
        (method[:5], approx(flow, rel=0.01)) for flow in FLOWS_KG_S
    ]
    (pooled,) = all_fits(three_flows, f'method = "{method}"\npool_flows = true')
    assert "flows_pooled" in codes(pooled)


def test_days_too_few_for_each_flow_rate_are_not_pooled_unasked(three_flows):
    fits = all_fits(three_flows.filter(pl.col("time").str.slice(0, 10).rank("dense") <= 6), 'method = "daily"')
    assert [fit.reason.code for fit in fits] == ["too_few_days"] * 3


@pytest.mark.parametrize(("steps", "results"), [((0.02, 0.03, 0.05), 3), ((0.02, 0.05, 0.02), 1)])
def test_flow_steps_within_a_day_stay_apart_unless_they_follow_the_sun(steps, results):
    light, flow = np.repeat([500, 950, 520], 120), np.repeat(steps, 120)
    days = [
        sunny_day([inlet] * 360, light, f"2024-06-1{day}", flow=flow, seed=day)
        for day, inlet in enumerate((20, 40, 60))
    ]
    fits = all_fits(pl.concat(days), 'method = "dynamic"')
    assert len(fits) == results
    assert ("flow_not_held" in codes(fits[0])) == (results == 1)


def test_a_noisy_flow_meter_makes_no_flow_rates():
    random = np.random.default_rng(4)
    frame = tank_test(BLACK, tank_days(random), random)
    (fit,) = all_fits(frame.with_columns(pl.col("flow") * random.normal(1, 0.08, frame.height)), 'method = "dynamic"')
    assert (fit.mass_flow_kg_s, fit.periods.height > 70) == (approx(0.04, rel=0.04), True)


@pytest.mark.parametrize("noise", [0.05, 0.08])
def test_a_noisy_flow_meter_neither_joins_nor_splits_set_flow_rates(three_flows, noise):
    read = three_flows[::15]
    read = read.with_columns(pl.col("flow") * np.random.default_rng(1).normal(1, noise, read.height))
    assert [fit.mass_flow_kg_s for fit in all_fits(read, 'method = "dynamic"')] == approx(FLOWS_KG_S, rel=0.05)


def test_pivot_and_flow_effect_join_dynamic_campaigns_of_one_flow_each(rig):
    rig.write("lab.toml", LAB)
    for number, flow in enumerate(FLOWS_KG_S):
        random = np.random.default_rng(number)
        rig.campaign('method = "dynamic"\ntilt_deg = 40', "tuv"[number])
        rig.drop("a.csv", tank_test(BLACK, tank_days(random), random, 10, flow * 4000), "tuv"[number])
    rig.ingest()
    efficiencies = rig.query("from flow_effect order by mass_flow_kg_s")["efficiency"].to_list()
    assert (len(efficiencies), sorted(efficiencies)) == (3, efficiencies)
    (line,) = [line for line in rig.cli("compare", "--pivot").out.splitlines() if line.startswith("t, u, v")]
    assert [float(cell.strip("*")) for cell in line.split()[-3:]] == approx(efficiencies, abs=5e-4)
