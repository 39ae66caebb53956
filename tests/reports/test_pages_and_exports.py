"""The report in a real browser, the exports, and users' text in all of them."""

import csv
import io
import json
import os
import re
import shutil
import subprocess
import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np
import openpyxl
import polars as pl
import pytest
from kit import LAB, Rig, cli, exact, points, program, sunny_day, watched_page
from pytest import approx

from sunrig.analytics.physics.mesh import mesh_of
from sunrig.analytics.physics.shapes import curved
from sunrig.analytics.physics.sun import direction
from sunrig.readers.settings import toml_text
from sunrig.reports.text.numbers import narrow_cell
from sunrig.schemas.collectors import Collector

NAMES = ["<script>alert(1)</script>", "=1+1", "O'Brien; --", "a_b & 50%", "[red]{{ 7*7 }}"]
SAM = """Name,SRCC Number,Type,Test Fluid,Test Flow Rate,Area,FRta,FRUL,IAM
Units,,,,kg/s,m2,,W/m2-C,
[0],srcc_num,srcc_type,srcc_test_fluid,srcc_test_flow,srcc_area,srcc_FRta,srcc_FRUL,srcc_iam
"Maker ""A"", plate",1A ,Glazed Flat-Plate,0,0.04,2.1,0.7,4.2,0.19
Maker B tubes,2B,Tubular,1,0,3.2,0.4,1.5,-1.3
Maker C,3C,Glazed Flat-Plate,0,0.04,2.1,seventy,4.2,0.19
"""


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    barred = str.maketrans("", "", "/<>*" if os.name == "nt" else "/")
    rig = Rig(tmp_path_factory.mktemp("odd") / "O'Brien's <lab>".translate(barred))
    shutil.rmtree(rig.root / "campaigns")
    rig.write(
        "lab.toml",
        LAB
        + "".join(f'[collectors.{json.dumps(name)}]\ngeometry = "flat_plate"\ngross_area_m2 = 2\n' for name in NAMES),
    )
    for number, name in enumerate(NAMES):
        folder = name.translate(barred)
        rig.campaign('method = "steady_state"', folder, collector=name)
        rig.drop(f"{folder}.csv", sunny_day([20] * 40 + [50] * 40, 900, fr_ta=0.7 + number / 100, seed=number), folder)
    assert rig.ingest().ok
    return rig


def opened(browser, path, width=1280, charts=True):
    page, faults = watched_page(browser, ("file:",), width)
    page.goto(path.as_uri())
    if charts:
        page.wait_for_selector("body[data-drawn]", timeout=120_000)
    return page, faults


@pytest.mark.parametrize("width", [1280, 390])
def test_every_chart_of_the_demo_draws_offline(browser, demo_run, width):
    page, faults = opened(browser, demo_run[0] / "reports/report.html", width)
    marks = page.eval_on_selector_all(
        ".chart", "charts => charts.map(it => it.querySelectorAll('.role-mark path').length)"
    )
    assert len(marks) > 40
    assert min(marks) > 0
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.click("#campaign-2 > summary")
    page.locator("#campaign-2 .mark-symbol.role-mark").nth(1).locator("path").first.hover(force=True)
    assert "Efficiency" in page.inner_text("#vg-tooltip-element")
    assert faults == []


def test_the_first_screen_is_the_answer_and_all_of_it_prints(browser, demo_run):
    page, _ = opened(browser, demo_run[0] / "reports/report.html")
    for selector in (".answer", "#answer .chart svg.marks"):
        box = page.locator(selector).bounding_box()
        assert box["y"] + box["height"] < 800
    assert page.evaluate("document.body.scrollHeight") < 6000
    page.click("nav >> text=Campaigns")
    assert page.locator("body > nav").bounding_box()["y"] == 0
    assert (
        page.evaluate("[...document.querySelectorAll('tbody:has(.group)')].filter(it => it.rows.length < 3).length")
        == 0
    )
    page.emulate_media(media="print")
    assert page.locator("#campaign-9 .sheet table").first.is_visible()


def specs_in(report):
    found = re.findall(
        r'data-name="([^"]+)".*\n<script type="application/json">(.*)</script>', report.read_text("utf-8")
    )
    return {name: json.loads(spec) for name, spec in found}


def colours_in(spec):
    scales = [it["encoding"]["color"]["scale"] for it in spec["layer"] if "color" in it["encoding"]]
    return {name: colour for it in scales for name, colour in zip(it["domain"], it["range"], strict=True)}


def test_a_collector_keeps_its_colour_and_days_show_temperatures(demo_run):
    specs = specs_in(demo_run[0] / "reports/report.html")
    for shape in ("sphere", "cone"):
        overview = [colours_in(specs[name]) for name in ("curves", "flow-efficiency", "yield-month")]
        (colour,) = {colour for it in overview for name, colour in it.items() if re.search(rf"\b{shape}", name)}
        own = [spec for name, spec in specs.items() if re.search(rf"-{shape}-(curves|[\d-]+)$", name)]
        assert len(own) == 5
        assert all(colour in colours_in(spec).values() for spec in own)
    assert list(colours_in(next(it for name, it in specs.items() if "temperatures" in name))) == [
        "Outlet",
        "Inlet",
        "Ambient",
    ]
    assert len([name for name in specs if name.endswith("-shape")]) == 5


@pytest.mark.parametrize("geometry", ["sphere", "hemisphere", "cone", "cylinder"])
def test_a_drawn_shape_has_the_outline_that_results_use(geometry):
    collector = Collector(geometry=geometry, diameter_m=1, height_m=1.5, axis="polar")
    shape, sun = curved(collector, 20, 180, 40), direction(45, 150)
    corners, normals = mesh_of(collector, shape.axis, 60, 40)
    areas = np.linalg.norm(np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1]), axis=1) / 2
    assert areas @ np.maximum(normals @ sun, 0) == approx(shape.outline_m2(sun), rel=0.005)


def test_digits_follow_the_uncertainty():
    # JCGM 100:2008, 7.2.6: at most two significant digits of u, and the value rounded to match.
    cases = ((1722.4, 0, 184.2), (12.345, 2, 2.56), (0.65234, 3, 0.0151))  # Value, most decimals, and u.
    assert [narrow_cell(*case) for case in cases] == ["1,720±360", "12.3±5.0", "0.652±0.030"]


BELL = "bell" if os.name == "nt" else "bell\x07"  # No folder on Windows has a control character.
HARD_NAMES = ["Al₂O₃ ΔT-η", "Işık müller", "集热器", "کلکتور", BELL, "a_very_long_name_with_no_space_" * 3]


@pytest.fixture(scope="module")
def foreign(tmp_path_factory):
    rig = Rig(tmp_path_factory.mktemp("foreign"))
    shutil.rmtree(rig.root / "campaigns")
    rig.write(
        "lab.toml",
        LAB
        + "".join(f'[collectors.{toml_text(it)}]\ngeometry = "flat_plate"\ngross_area_m2 = 2\n' for it in HARD_NAMES),
    )
    for number, name in enumerate(HARD_NAMES):
        rig.campaign('method = "steady_state"', name, collector=name)
        rig.drop("a.csv", sunny_day([20] * 40 + [50] * 40, 900, seed=number), name)
    assert rig.ingest().ok
    return rig


def test_latex_compiles_and_fits_an_articles_line(foreign, demo_run, tmp_path):
    pdflatex = program("pdflatex")
    asked = [
        (foreign.root,),
        (demo_run[0], "--published", "--baseline", "sim-madrid-bench"),
        (demo_run[0], "--pivot"),
        (demo_run[0], "--flow-effect"),
    ]
    tables = "\n".join(cli("compare", "--format", "latex", "--lab", *it).out for it in asked)
    (tmp_path / "a.tex").write_text(
        f"\\documentclass{{article}}\\begin{{document}}\n{tables}\\end{{document}}", "utf-8"
    )
    run = subprocess.run(
        [pdflatex, "-halt-on-error", "a.tex"], cwd=tmp_path, capture_output=True, text=True, errors="replace"
    )
    assert run.returncode == 0, run.stdout[-1500:]
    assert re.findall(r"Overfull \\hbox.*", run.stdout) == []
    assert "Al$_{2}$O$_{3}$" in tables


@pytest.mark.slow
def test_any_name_reaches_the_charts_and_the_data_docs(foreign):
    assert foreign.cli("report", BELL, "--direct", "--charts", "svg").code == 0
    assert BELL.replace("\x07", "\ufffd") in (foreign.root / "reports/charts/curves.svg").read_text(encoding="utf-8")
    foreign.cli("audit")
    index = foreign.root / "reports/audit/index.html"
    links = {name: link for link, name in re.findall(r'href="(.*?)">(.*?)<', index.read_text(encoding="utf-8"))}
    assert sorted(links) == sorted(HARD_NAMES)
    assert all(f"<h1>{name}</h1>" in (index.parent / link).read_text(encoding="utf-8") for name, link in links.items())


def test_the_data_docs_open_offline(browser, demo_run):
    page, faults = opened(browser, demo_run[0] / "reports/audit/index.html", charts=False)
    page.click("text=sim-madrid-bench")
    assert "hours without a value" in page.inner_text("body")
    assert faults == []


def test_names_stay_text_in_the_page_and_the_charts(browser, odd):
    assert odd.cli("report", "--direct").code == 0
    page, faults = opened(browser, odd.root / "reports/report.html")
    text, legend = page.text_content("#findings"), page.text_content("#curves .chart")
    assert [name for name in NAMES if name not in text or name.replace("/", "") not in legend] == []
    assert faults == []


def test_charts_save_as_svg_png_and_pdf(odd):
    assert (
        odd.cli(
            "report", "=1+1", "--direct", "--charts", "svg,png", "--charts", "pdf", "-o", odd.root / "one/r.html"
        ).code
        == 0
    )
    folder = odd.root / "one/charts"
    assert "=1+1 at 0.04 kg/s (measured)" in "".join(ET.parse(folder / "curves.svg").getroot().itertext())
    assert ((folder / "curves.png").read_bytes()[1:4], (folder / "curves.pdf").read_bytes()[:4]) == (b"PNG", b"%PDF")


def test_names_stay_text_in_sql_the_terminal_csv_markdown_and_latex(odd):
    assert sorted(odd.query("select collector from comparison")["collector"]) == sorted(NAMES)
    assert all(name in odd.cli("compare", "--details").out for name in NAMES)
    odd.cli("export", "comparison", "--format", "csv")
    for text in (
        odd.cli("compare", "--format", "csv").out,
        (odd.root / "reports/comparison.csv").read_text(encoding="utf-8"),
    ):
        assert {row["collector"] for row in csv.DictReader(io.StringIO(text))} == set(NAMES) - {"=1+1"} | {"'=1+1"}
    latex, markdown = (odd.cli("compare", "--format", format).out for format in ("latex", "markdown"))
    assert all(part in latex for part in (r"a\_b \& 50\%", r"\textless{}script\textgreater{}", "O'Brien; -{}-"))
    assert all(part in markdown for part in (r"a\_b &amp; 50%", "&lt;script&gt;"))


def test_the_workbook_has_units_formats_and_no_formulas(odd):
    book = openpyxl.load_workbook(odd.cli("export").out.strip())
    assert [cell.coordinate for sheet in book for row in sheet for cell in row if cell.data_type == "f"] == []
    columns = {column[0].value: column for column in book["comparison"].columns}
    assert sorted(cell.value for cell in columns["collector"][2:]) == sorted(NAMES)
    assert "W/(m² K)" in columns["slope"][1].value
    assert (columns["slope"][2].value, columns["slope"][2].number_format) == (approx(5, abs=0.1), "0.00")


def test_any_table_goes_to_parquet_but_never_among_the_inputs(odd):
    assert odd.cli("export", "performance", "-o", odd.root / "p.parquet").code == 0
    assert pl.read_parquet(odd.root / "p.parquet").height == 400
    assert odd.cli("export", "performance", "-o", odd.root / "campaigns/=1+1/raw/=1+1.csv").code == 2
    assert 'Did you mean "performance"' in odd.cli("export", "perfomance").err


def test_sam_and_energyplus(rig):
    rig.campaign('method = "points"\narea = "aperture"')
    rig.drop("a.csv", points())
    rig.ingest()
    # Simulated on the gross area with 0.75 and 5. EnergyPlus's Input Output Reference gives losses a minus sign.
    idf = Path(rig.cli("export", "--format", "energyplus").out.strip()).read_text(encoding="utf-8")
    fields = [line.split("!")[0].strip(" ,;") for line in idf.splitlines()]
    assert fields[:1] + fields[2:9] == [
        "SolarCollectorPerformance:FlatPlate",
        "2",
        "Water",
        "3.8278e-05",
        "Inlet",
        "0.75",
        "-5",
        "0",
    ]
    assert rig.cli("ratings", rig.cli("export", "--format", "sam").out.strip()).code == 0
    assert rig.rows("select gross_area_m2, fr_ta, fr_ul, mass_flow_kg_s from ratings") == [(2, 0.75, 5, 0.04)]


def test_ratings_from_sams_library_stand_beside_the_labs_own(rig):
    rig.write("lab.toml", exact())
    rig.campaign('method = "points"')
    rig.drop("a.csv", points(seed=1))
    rig.ingest()
    run = rig.cli("ratings", rig.write("library.csv", SAM))
    assert (run.code, "line 6 is left out: rating.fr_ta" in run.err) == (1, True)
    rows = rig.cli("compare", "--baseline", 'Maker "A", plate', "--rated", "--format", "json").json
    assert [(row["origin"], row["geometry"], row["efficiency_0_verdict"]) for row in rows] == [
        ("measured", "flat_plate", "better"),
        ("rated", "flat_plate", None),
        ("rated", "evacuated_tube", None),
    ]
    assert not rig.ingest().changed


def test_a_lab_with_no_curve_still_has_a_report(rig):
    rig.ingest()
    assert cli("report", "--direct", "--lab", rig.root).code == 0
    assert "No method is set" in (rig.root / "reports/report.html").read_text(encoding="utf-8")
