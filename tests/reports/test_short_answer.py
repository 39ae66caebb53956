"""The answer that `compare` prints first, and the one headline figure that every place shows."""

import csv
import re

import polars as pl
import pytest
from kit import LAB, Rig, cli, exact, points
from pytest import approx
from python_calamine import CalamineWorkbook

import sunrig
from sunrig.reports.pages.result_page import result_page

TWO_AREAS = exact(LAB) + '[collectors.d]\ngeometry = "flat_plate"\naperture_area_m2 = 2.0\n'


@pytest.fixture(scope="module")
def converted(tmp_path_factory):
    """Two tests of η = 0.75 − 5·Teq on 2 m². That of t is its gross area, and its aperture is 1.8 m²."""
    rig = Rig(tmp_path_factory.mktemp("converted"))
    rig.write("lab.toml", TWO_AREAS)
    for name, collector in (("t", "c"), ("u", "d")):
        rig.campaign('method = "points"', name, collector=collector)
        rig.drop("a.csv", points(None), name)
    rig.ingest()
    return rig


def test_a_converted_result_shows_its_own_figure_everywhere_and_the_converted_one_beside_it(converted, tmp_path):
    # At 20 K and 1000 W/m², η is 0.65 on 2 m², and so 0.65 × 2/1.8 = 0.722 on the aperture.
    assert re.match(r"Efficiency 65\.0 ± \S+ % on its gross area", result_page(converted.root, "t").headline)
    assert re.search(r"t +measured +0.04 kg/s +72\.2 ± \S+ +65\.0 gross", converted.cli("compare").out)

    lab = sunrig.Lab(converted.root)
    report = lab.report(output=tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(figure in report for figure in ("72.2 ±", "65.0 gross", "Efficiency 65.0 ±"))

    (path,) = lab.export(output=tmp_path / "results.xlsx")
    headings, *rows = CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()
    first, second = (dict(zip(headings, row, strict=True)) for row in rows)
    assert (first["Efficiency (%)"], first["On the area"], first["F_R(τα)"]) == (approx(65), "gross", approx(0.75))
    assert (first["Efficiency on that area (%)"], second["Efficiency on that area (%)"]) == (approx(650 / 9), "")


def test_output_writes_the_figures_of_the_screen_in_the_format_of_its_ending(converted, tmp_path):
    assert converted.cli("compare", "--output", tmp_path / "a.csv").out == ""
    with (tmp_path / "a.csv").open(encoding="utf-8-sig") as stream:
        row = next(csv.DictReader(stream))
    assert [float(row[name]) for name in ("sky_efficiency", "sky_own_efficiency")] == approx([0.65 / 0.9, 0.65])
    converted.cli("compare", "-o", tmp_path / "a.txt")
    assert (tmp_path / "a.txt").read_text(encoding="utf-8") == converted.cli("compare").out


def test_details_hold_what_the_short_answer_leaves_out(converted):
    assert "F_R·U_L" not in converted.cli("compare").out
    assert all("F_R·U_L" in converted.cli("compare", *more).out for more in (["--details"], ["--teq", 0.03]))


@pytest.mark.slow
def test_many_campaigns_with_long_names_still_fit_one_screen(rig):
    for number in range(30):
        name = f"a-collector-with-a-very-long-name-tested-in-spring-{number:02}" if number else "t"
        rig.campaign('method = "points"', name)
        rig.drop("a.csv", pl.concat([points(number + 1, 0.6 + number / 200, flow=0.02), points(1, 1.3)]), name)
    rig.ingest()
    lines = rig.cli("compare").out.splitlines()
    rows = [line for line in lines if " ± " in line and line.startswith("  ")]
    assert (len(lines) <= 40, max(map(len, lines)) <= 80) == (True, True)
    assert re.match(r"  a-\S+…\S+spring-29 +measured +0.02 kg/s", rows[0])
    text = " ".join(" ".join(lines).split())
    assert f"{30 - len(rows)} more results did not fit here" in text
    assert "Not ranked:" in text


def test_the_demo_is_answered_on_one_screen_and_its_report_opens_with_the_ranking(demo_run):
    root = demo_run[0]
    for arguments in ([], ["sim-nanofluid"], ["sim-jelgava-*"], ["--rated", "--published"]):
        lines = cli("compare", *arguments, "--lab", root).out.splitlines()
        assert (len(lines) <= 40, max(map(len, lines)) <= 80, sum("───" in line for line in lines)) == (True, True, 1)
    report = (root / "reports/report.html").read_text(encoding="utf-8")
    assert re.search(r'data-name="([^"]+)"', report)[1] == "ranking"


def test_the_report_of_a_study_opens_with_its_effects(demo_run, tmp_path):
    report = sunrig.Lab(demo_run[0]).report("sim-nanofluid", output=tmp_path).read_text(encoding="utf-8")
    assert re.search(r'data-name="([^"]+)"', report)[1] == "effects-sim-nanofluid"
