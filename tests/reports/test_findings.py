"""Each sentence of a comparison agrees with its tables. Points come from η = fr_ta − fr_ul·Teq on 2 m²."""

import re
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kit import Rig, exact, points
from pytest import approx
from truth import BLACK, UNDECLARED_SITE, some_days, tank_test

from sunrig.analytics.comparison.collector_results import collector_results
from sunrig.reports.answers.compare import compare_results, stored_results
from sunrig.reports.answers.conclusions import Conclusions
from sunrig.reports.answers.under_sky import UnderSky
from sunrig.schemas.choices import CompareChoices

LAB = (
    UNDECLARED_SITE
    + '[collectors.c]\ngeometry = "flat_plate"\nabsorber_area_m2 = 2\n'
    + '[collectors.d]\ngeometry = "flat_plate"\nabsorber_area_m2 = 2\n'
    + '[collectors.ball]\ngeometry = "sphere"\nabsorber_area_m2 = 2\n'
    + '[collectors.cone]\ngeometry = "cone"\ndiameter_m = 1\nheight_m = 1.17\n'
)
POINTS = 'method = "points"\nincident = "absorber_mean"\n'
RESULTS = st.tuples(
    st.sampled_from([0.5, 0.7, 0.72, 0.8, 1.1]),  # The last is unphysical, as is a negative slope.
    st.sampled_from([-2, 1.5, 4, 4.2, 9, 20]),
    st.sampled_from([(20, 35, 50, 65), (20, 25, 30, 35), (50, 60, 70, 80)]),
)
CAMPAIGNS = st.tuples(st.sampled_from(["c", "d", "ball", "cone"]), st.lists(RESULTS, min_size=1, max_size=2))


def lab_of(rig, lab=LAB, **campaigns):
    rig.write("lab.toml", lab)
    for name, (collector, frame) in campaigns.items():
        rig.campaign(POINTS, name, collector=collector)
        rig.drop("a.csv", frame, name)
    rig.ingest()
    return rig


def said(rig, *options):
    return " ".join(rig.cli("compare", *options).out.split())


@pytest.mark.slow
@settings(max_examples=15)
@given(st.lists(CAMPAIGNS, min_size=2, max_size=5), st.booleans())
def test_no_finding_names_an_unranked_result_or_claims_an_insignificant_difference(campaigns, is_exact):
    frames = {
        "tuvwx"[number]: (
            collector,
            pl.concat(
                points(10 * number + at + 1, fr_ta, fr_ul, 0.02 * (at + 1), inlets=inlets)
                for at, (fr_ta, fr_ul, inlets) in enumerate(results)
            ),
        )
        for number, (collector, results) in enumerate(campaigns)
    }
    with tempfile.TemporaryDirectory() as folder:
        rig = lab_of(Rig(Path(folder)), exact(LAB) if is_exact else LAB, **frames)
        comparison = compare_results(collector_results(stored_results(rig.root)), CompareChoices())
        findings = Conclusions(UnderSky(comparison)).in_full(rig.root)
        screen = rig.cli("compare").out.splitlines()
        ranked = set(rig.query("from comparison where set_apart is null")["label"])
        at_20_k = (
            "select label, baseline, verdict from differences "
            "where verdict is not null and (excess_k = 20 or teq = 0.02)"
        )
        verdicts = {(label, baseline): verdict for label, baseline, verdict in rig.rows(at_20_k)}
        # Two results of one curved shape have their verdicts at a Teq, which for them is not 20 K.
        curved = "select label, baseline from differences join comparison using (label) where geometry != 'flat_plate'"
        curved_alike = set(rig.rows(f"{curved} and teq is not null and verdict is not null"))
    assert len(screen) <= 40
    assert max(map(len, screen)) <= 80
    for finding in (finding for finding in findings if finding.ranking):
        ranking, said_first = finding.ranking, finding.sentences[0]
        assert {row.standing.result.label for row in ranking.rows} <= ranked
        assert all((row.behind.low95 > 0) == (row.group == "lower") for row in ranking.rivals)
        if "heat under this sky" not in said_first:
            assert ("no clear winner" in said_first) == bool(ranking.tied)
            assert any("significantly better" in text for text in finding.sentences) == (
                bool(ranking.rivals) and not ranking.tied
            )
        assert all(ranking.lead(rival, ranking.leader, at).low95 > 0 for rival, at, _ in ranking.overtakings())
        if ranking.quantity == "Efficiency":
            pairs = [
                (ranking.leader.result.label, row.standing.result.label)
                for row in ranking.rivals
                if row.group == "lower"
            ]
            assert {verdicts[pair] for pair in pairs if pair not in curved_alike} <= {"better"}


def test_a_tie_is_the_headline(rig):
    text = said(lab_of(rig, t=("c", points(1, 0.751)), u=("d", points(2))))
    assert "there is no clear winner" in text
    assert not re.search("significantly better|better instead|Significantly lower than", text)


def test_two_tests_that_tie_are_still_said_to_be_ahead_of_a_third(rig):
    text = said(lab_of(rig, t=("c", points(1)), u=("c", points(2)), v=("d", points(3, 0.5))))
    assert "Significantly lower than the highest v measured 0.04 kg/s" in text


def test_an_unglazed_collector_shows_its_loss_near_the_airs_temperature(rig):
    lab = LAB.replace("[collectors.c]\n", "[collectors.c]\nglazed = false\n")
    lab_of(rig, lab, t=("c", points(1, 0.85, 18, inlets=(20, 24, 28, 32))))
    assert rig.rows("select set_apart, slope from comparison") == [(None, approx(18, abs=1))]


def test_an_unphysical_flow_rate_is_not_given_the_most_heat_in_a_year(rig):
    both = pl.concat([points(1, 0.7, flow=0.02), points(2, 1.2)])
    text = said(lab_of(rig, exact(LAB), t=("c", both), ball=("ball", points(3, 0.5))), "--details")
    assert "t (measured) gives the most heat" in text
    assert "Heat, kWh/m²" in text
    assert not re.search(r"t measured 0.04 kg/s +\d", text)


def test_two_flow_meters_that_disagree_are_no_effect_of_flow(rig):
    read = {name: ("c", points(1).with_columns(flow=flow)) for name, flow in (("t", 0.0375), ("u", 0.0416))}
    assert "A higher flow rate" not in said(lab_of(rig, exact(LAB), **read), "--details")
    faster = pl.concat([points(1, 0.7, flow=0.02), points(2, 0.76)])
    assert "A higher flow rate raises" in said(lab_of(rig, exact(LAB), v=("d", faster)), "--details")


def test_curves_cross_only_if_each_is_significantly_ahead_somewhere(rig):
    cold = (20, 25, 30, 35)
    lab_of(rig, exact(LAB), t=("c", points(1, 0.76, 5.2, inlets=cold)), u=("d", points(2, 0.75, 4.9, inlets=cold)))
    assert rig.one("select max(crossing_teq) from differences where baseline_origin = 'measured'")
    assert not re.search("curves cross|better instead", said(rig, "--baseline", "t", "--details"))
    lab_of(rig, exact(LAB), t=("c", points(1, 0.8, 5)), u=("d", points(2, 0.68, 1)))
    text = said(rig, "--baseline", "t", "--details") + said(rig)
    assert "the verdict changes for u" in said(rig, "--baseline", "t")
    assert ("curves cross at 0.03" in text, "Above about 30 K, u (measured) is better" in text) == (True, True)


def test_an_interval_widens_outside_the_tested_range(rig):
    lab_of(rig, exact(LAB), t=("c", points(None, inlets=(60, 70, 80, 90))))
    # The points are exact, and begin at a Teq of 0.04. Beyond a slack of 0.003, the slope is uncertain by 15 %.
    (row,) = rig.query("from comparison").to_dicts()
    assert [row[f"efficiency_{teq}_u"] for teq in ("0", "020", "050")] == approx(
        [0.75 * 0.037, 0.75 * 0.017, 0], abs=1e-6
    )
    assert rig.cli("curve", "t", "--at", 0.02, "--format", "json").json[0]["u"] == approx(row["efficiency_020_u"])


def test_logged_rows_on_mains_water_are_not_ranked_and_their_clouds_are_named(rig):
    random = np.random.default_rng(1)
    days = some_days(random, 3, (8, 16.01), clouds=8, season=(150, 240))
    lab_of(rig, t=("c", tank_test(BLACK, days, random, 15, mains=True)), u=("d", points(1)))
    assert "the inlet was never 15 K above ambient" in rig.one("select set_apart from comparison where campaign = 't'")
    assert "as under passing clouds" in " ".join(rig.cli("status", "t").out.split())
    assert rig.one("select count(*) from differences where label like 't %'") == 0
    assert rig.one("select count(*) from diagnostics where campaign = 'u' and code = 'points_under_clouds'") == 0


def test_a_slope_that_no_collector_has_is_not_ranked(rig):
    lab_of(rig, t=("c", points(1, 0.7, 40, inlets=(20, 25, 30, 36))))
    assert "too large for the heat loss of a collector" in rig.one("select set_apart from comparison")


def test_no_heat_in_a_year_is_said_in_words_and_has_an_upper_bound(rig):
    lab_of(rig, t=("c", points(1)), cone=("cone", points(2, 0.55, 11.5)))
    assert "cone measured 0.04 kg/s about 0" in said(rig, "--details")
    (row,) = [row for row in rig.cli("yield", "cone", "--format", "json").json if row["temperature_c"] == 50]
    assert row["useful_kwh"] < 0.5 < row["high95"]
