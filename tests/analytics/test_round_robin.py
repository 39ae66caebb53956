"""One collector at several sites."""

import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st
from kit import LAB, Rig, points
from pytest import approx

import sunrig
from sunrig.analytics.comparison.round_robin import robust_mean
from sunrig.reports.answers.compare import side_by_side
from sunrig.reports.answers.under_sky import UnderSky
from sunrig.reports.pages.comparison_page import ComparisonPage
from sunrig.schemas.choices import CompareChoices


def test_algorithm_a_leaves_close_values_alone_and_pulls_in_a_far_one():
    # By hand: no value lies beyond 1.5 s, so the mean is 2 and s is 1.134 times the standard deviation of 1.
    assert robust_mean([1, 2, 3]) == approx((2, 1.134))
    near = [9.8, 9.9, 10, 10, 10.1, 10.2, 10.1, 9.9]
    assert robust_mean([*near, 50]) == approx(robust_mean([*near, 5000]))
    assert robust_mean([*near, 50])[0] == approx(10, abs=0.05)


@given(st.lists(st.floats(0.1, 0.9), min_size=2, max_size=9), st.floats(-1, 1))
def test_the_consensus_lies_among_the_values_and_moves_with_them(values, shift):
    centre, _ = robust_mean(values)
    assert min(values) - 1e-9 <= centre <= max(values) + 1e-9
    assert robust_mean([value + shift for value in values])[0] == approx(centre + shift, abs=1e-6)


def test_of_three_sites_the_one_with_a_wrong_pyranometer_differs_and_another_flow_does_not(rig):
    rig.write("lab.toml", LAB + '[sites.b]\ntimezone = "UTC"\n[sites.c]\ntimezone = "UTC"\n')
    instruments = (
        'method = "points"\nuncertainty = { irradiance = "1 %", flow = "0.5 %", t_in = "0.02 K", t_out = "0.02 K" }'
    )
    # METHODS.md's flow factor takes F_R from 0.04 to 0.01 kg/s on 2 m² down by 0.9102, for an F_R·U_L of 5.
    tests = {"s": points(1), "b": points(2, 0.75 * 0.9102, 5 * 0.9102, 0.01), "c": points(3, 0.75 / 1.15)}
    for (site, rows), name in zip(tests.items(), "tuv", strict=True):
        assert not (rig.root / "warehouse.duckdb").exists() or rig.one("select count(*) from round_robin") == 0
        rig.campaign(instruments, name)
        path = rig.root / f"campaigns/{name}/campaign.toml"
        path.write_text(path.read_text().replace('site = "s"', f'site = "{site}"'))
        rig.drop("a.csv", rows, name)
        rig.ingest()
    assert rig.rows("select site, differs, converted_to from round_robin order by site") == [
        ("b", False, "0.04 kg/s"),
        ("c", True, None),
        ("s", False, None),
    ]
    assert rig.one("select consensus from round_robin where site = 'c'") == approx(0.65, abs=0.005)
    text = " ".join(rig.cli("compare").out.split())
    assert "c (measured) was tested at 3 sites, and c differs from the others" in text
    assert not any(word in text for word in ("lower", "worse", "better"))
    two_sites = " ".join(rig.cli("compare", "t", "v").out.split())
    assert ("the difference lies between the sites" in two_sites, "better" in two_sites) == (True, False)
    assert "the site differs and not the collector" in " ".join(rig.cli("compare", "--baseline", "t").out.split())
    hazy = ComparisonPage(UnderSky(side_by_side(rig.root, CompareChoices()).comparison, "hazy", 40))
    assert "under the hazy reference sky, with the inlet 40 K above ambient" in hazy.finding.sentences[1]
    # The hazy sky gives a plate 700 W/m², so η = 0.75 − 5 × 40/700.
    assert hazy.rows()[-1]["efficiency"] == approx(0.75 - 5 * 40 / 700, abs=0.01)


@pytest.mark.slow
def test_only_the_site_with_the_high_pyranometer_is_flagged(reference_lab):
    # ../shared/labs/README.md: the truth is 0.699, and the pyranometer of site-2 reads 10 % high.
    rig = Rig.at(reference_lab("simulated/robin"))
    rig.ingest()
    rows = rig.query("from round_robin")
    assert (rows.height, rows.filter(rows["en"].abs() > 1)["site"].to_list()) == (6, ["site-2"])
    assert rows["consensus"].to_list() == approx([0.699] * 6, abs=0.015)
    report = sunrig.Lab(rig.root).report().read_text(encoding="utf-8")
    assert "site-2 differs from the others" in report
    assert not any(words in report for words in (">worse<", "Significantly lower", "significantly better"))


@pytest.mark.slow
def test_a_study_of_sites_says_that_a_site_differs(reference_lab):
    rig = Rig.at(reference_lab("simulated/robin"))
    settings = (
        (rig.root / "campaigns/robin-0/campaign.toml").read_text().replace('site = "site-0"', 'factors = ["site"]')
    )
    rig.write("studies/robin/study.toml", settings)
    rig.write("studies/robin/runs.csv", "file,site\n" + "".join(f"{n}.csv,site-{n}\n" for n in range(6)))
    for n in range(6):
        (readings,) = (rig.root / f"campaigns/robin-{n}/raw").iterdir()
        rig.write(f"studies/robin/raw/{n}.csv", readings.read_text())
    shutil.rmtree(rig.root / "campaigns")
    rig.ingest()
    whole, by_site = (" ".join(rig.cli("compare", "robin", *words).out.split()) for words in ([], ["--by", "site"]))
    assert "site-2 differs from the others" in whole
    assert "the measured efficiency differs at site-2" in by_site
    assert not any(word in whole + by_site for word in ("lowers", "worse", "better"))
