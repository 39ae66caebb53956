"""`sunrig figures`, judged by the files that it writes."""

import re
import subprocess
import sys
import zlib
from datetime import UTC, datetime
from xml.etree import ElementTree

import docx
import numpy as np
import pandas as pd
import polars as pl
import pvlib
import pytest
from kit import CHANNELS, LAB, Rig, cli, points, program, sunny_day
from PIL import Image
from pytest import approx
from python_calamine import CalamineWorkbook

import sunrig
from sunrig.analytics.physics.sun import solar_time_h

SVG = "{http://www.w3.org/2000/svg}"
ODD = "$x_1$ & 50% #a_{b}"
SPHERE = '[collectors.ball]\ngeometry = "sphere"\ndiameter_m = 1.0\n'


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    """Nine campaigns of one collector, and some that are unusual. kit.points follows η = fr_ta − 5·Teq exactly."""
    rig = Rig(tmp_path_factory.mktemp("figures") / "lab")
    rig.write("lab.toml", LAB + SPHERE)
    rig.campaign('method = "steady_state"\nlimits = "relaxed"\nsimulated = true')
    day = sunny_day([20] * 60 + [50] * 60, 900)
    rig.drop("a.csv", pl.concat([day[:50], day[90:]]))
    untimed = {f"run-{number}": ("", points(fr_ta=0.6 + number / 50)) for number in range(9)}
    untimed[ODD] = ('uncertainty = { irradiance = "2 %", flow = "0 %", t_in = "0 K", t_out = "0 K" }', points())
    untimed["cold"] = ("", points(inlets=(20, 21)))
    for name, (head, rows) in untimed.items():
        rig.campaign(f'method = "points"\n{head}', name)
        rig.drop("a.csv", rows, name)
    rig.campaign('method = "points"\narea = "projected"\nincident = "absorber_mean"', "ball", collector="ball")
    rig.drop("a.csv", points(), "ball")
    gauge = CHANNELS + 'pressure_drop = { column = "dp", unit = "Pa" }'
    rig.campaign('method = "points"\nuncertainty = { delta_t = "0.1 K" }', "flows", channels=gauge)
    rates = [points(fr_ta=0.7 + flow, flow=flow).with_columns(dp=5e6 * flow**2) for flow in (0.02, 0.04)]
    rig.drop("a.csv", pl.concat(rates), "flows")
    rig.ingest()
    return rig


def written(rig, folder, *arguments):
    run = rig.cli("figures", *arguments, "-o", folder)
    assert run.code == 0, run.err
    return run


def data(path, values_from=None):
    rows = pl.read_csv(path, infer_schema_length=None)
    return rows.filter(values_from=values_from) if values_from else rows


def texts(svg):
    return ["".join(part.strip("\n") for part in node.itertext()) for node in ElementTree.parse(svg).iter(f"{SVG}text")]


def pdf_facts(path):
    """The page's width in mm, and each font size that its text is set in."""
    content = path.read_bytes()
    streams = re.findall(rb"(?s)FlateDecode[^>]*>>\s*stream\n(.*?)\nendstream", content)
    pages = b"".join(text for stream in streams if b" Tf" in (text := zlib.decompress(stream)))
    width_pt = float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", content)[1])
    return round(width_pt / 72 * 25.4), {float(size) for size in re.findall(rb"/F\w+ ([\d.]+) Tf", pages)}


def test_points_error_bars_and_line_are_those_of_the_test(bench, tmp_path):
    written(bench, tmp_path, ODD, "--only", "curve", "--format", "svg")
    measured, line = (data(tmp_path / "efficiency-curve.csv", kind) for kind in ("readings", "fit"))
    given = points()
    assert measured["x"].to_list() == approx(((given["tin"] - 20) / given["g"]).to_list(), abs=1e-6)
    assert measured["y"].to_list() == approx((0.75 - 5 * measured["x"]).to_list(), abs=1e-5)
    # Only the pyranometer's 2 % bears on the efficiency.
    assert (measured["y_high95"] / measured["y"]).to_list() == approx([1 + 1.96 * 0.02] * 16, abs=1e-5)
    assert (line["x"].min(), line["x"].max()) == (measured["x"].min(), measured["x"].max())
    shown = " ".join(texts(tmp_path / "efficiency-curve.svg")).replace("\u00a0", " ")
    assert ("η = 0.750 − 5.00x" in shown, "Simulated" in shown) == (True, False)
    assert line["y_quantity"][0] == "Efficiency η (–), gross area"


def test_a_result_without_a_curve_has_no_line_and_a_name_stays_text(bench, tmp_path):
    written(bench, tmp_path, "cold", ODD, "t", "--only", "curve,tables", "--format", "svg")
    assert "cold" not in set(data(tmp_path / "efficiency-curve.csv", "fit")["campaign"])
    legend = texts(tmp_path / "efficiency-curve.svg")
    assert "cold: no curve" in legend
    assert [text.partition(":")[0] for text in legend if "η\u00a0=" in text] == [ODD, "t, simulated"]
    rows = [[cell.text for cell in row.cells] for row in docx.Document(tmp_path / "tables.docx").tables[0].rows]
    assert rows[1][1:3] == ["–", "–"]
    assert rows[2][0] == f"{ODD}, 0.04 kg/s"
    assert [float(cell.partition(" ±")[0]) for cell in rows[2][1:3]] == [0.75, 5]


def test_a_curved_collectors_line_is_on_the_area_of_its_points(bench, tmp_path):
    written(bench, tmp_path, "ball", "--only", "curve", "--format", "svg")
    measured, line = (data(tmp_path / "efficiency-curve.csv", kind) for kind in ("readings", "fit"))
    assert np.interp(measured["x"], line["x"], line["y"]) == approx(measured["y"].to_numpy(), abs=1e-4)
    assert line["y_quantity"][0].endswith("projected area")


def test_nine_campaigns_of_one_collector_differ_in_colour_dash_and_marker(bench, tmp_path):
    written(bench, tmp_path, *(f"run-{number}" for number in range(9)), "--only", "curve", "--format", "svg")
    figure = ElementTree.parse(tmp_path / "efficiency-curve.svg").find(f"{SVG}g")
    outlines = {path.get("id"): path.get("d") for path in figure.iter(f"{SVG}path")}
    handles = [group for group in figure if group.get("id").startswith("line2d")]  # The legend's.
    styles = [handle.find(f"{SVG}path").get("style") for handle in handles]
    markers = [next(handle.iter(f"{SVG}use")).get("{http://www.w3.org/1999/xlink}href")[1:] for handle in handles]
    assert len({re.search(r"stroke: (#\w+)", style)[1] for style in styles}) == 9
    assert len({tuple(re.findall(r"dasharray: ([^;]+)", style)) for style in styles}) == 9
    assert not any("dasharray: ;" in style for style in styles)  # Some programs then draw no line.
    assert len({outlines[marker] for marker in markers}) == 9


def test_a_day_shows_ten_minute_means_and_no_line_across_a_gap(bench, tmp_path):
    written(bench, tmp_path, "t", "--only", "day", "--format", "svg")
    rows = data(tmp_path / "day-2024-06-14-t.csv")
    efficiency = rows.filter(pl.col("y_quantity").str.starts_with("Efficiency"))
    assert efficiency["y"].to_list() == approx([0.75] * 5 + [0.75 - 5 * 30 / 900] * 3, abs=1e-5)
    assert set(rows["x_quantity"]) == {"Local time (h)"}  # The site has no longitude.
    svg = tmp_path / "day-2024-06-14-t.svg"
    lines = [path.get("d") for path in ElementTree.parse(svg).iter(f"{SVG}path") if path.get("clip-path")]
    assert [line.count("M") for line in lines] == [2] * 5
    assert "Simulated data" in texts(svg)


@pytest.mark.slow
def test_efficiency_temperature_rise_and_pressure_drop_against_flow_rate(bench, tmp_path):
    written(bench, tmp_path, "flows", "--only", "flow,rise,pressure", "--format", "svg")
    efficiency, rise, drop = (
        data(tmp_path / f"flow-{name}.csv") for name in ("efficiency", "temperature-rise", "pressure-drop")
    )
    assert efficiency.select("x", "y").rows() == [(0.02, approx(0.72 - 5 * 0.02)), (0.04, approx(0.74 - 5 * 0.02))]
    given = [points(fr_ta=0.7 + flow, flow=flow) for flow in (0.02, 0.04)]
    assert rise["y"].to_list() == approx([(rows["tout"] - rows["tin"]).mean() for rows in given], rel=1e-5)
    assert (rise["y_high95"] - rise["y"]).to_list() == approx([0.196] * 2, abs=1e-3)
    assert drop.select("y", "y_low95").rows() == [(2, None), (8, None)]  # In kPa. The gauge is not declared.


def test_solar_time_is_that_of_pvlibs_equation_of_time():
    times = pd.DatetimeIndex([datetime(2024, month, 10, 9, 30, tzinfo=UTC) for month in (2, 7, 11)])
    minutes = pvlib.solarposition.spa_python(times, 30.6, 50.25)["equation_of_time"].to_numpy()
    unix_s = np.array([time.timestamp() for time in times])
    assert solar_time_h(unix_s, 50.25) == approx(9.5 + 50.25 / 15 + minutes / 60, abs=2 / 3600)


def test_only_sunrigs_own_files_are_replaced(bench, tmp_path):
    (tmp_path / "efficiency-curve.csv").write_text("mine")
    (tmp_path / "notes.txt").write_text("mine")
    run = written(bench, tmp_path, "run-0", "--only", "curve,methods", "--format", "svg")
    assert "efficiency-curve.csv" in run.err
    assert sorted(path.name for path in tmp_path.glob("[a-z]*")) == ["efficiency-curve.csv", "methods.md", "notes.txt"]
    written(bench, tmp_path, "ball", "--only", "methods")
    assert "sphere" in (tmp_path / "methods.md").read_text(encoding="utf-8")
    (tmp_path / "methods.md").write_text("mine")
    assert bench.cli("figures", "run-0", "--only", "methods", "-o", tmp_path).code == 1
    assert {path.read_text() for path in tmp_path.glob("[a-z]*")} == {"mine"}


def test_methods_say_only_what_was_done(bench, tmp_path):
    sunrig.open_lab(bench.root).figures("run-0", output=tmp_path, only="methods")
    text = (tmp_path / "methods.md").read_text(encoding="utf-8")
    assert all(words in text for words in ("gross area 2.000 m²", "least squares", "assumed for: irradiance"))
    assert not any(words in text for words in ("simulated", "CoolProp", "ISO 9806", "ASHRAE", "Jonas", "Effects"))


def test_what_cannot_be_drawn_or_understood_is_said(bench, tmp_path):
    run = bench.cli("figures", "run-0", "--only", "flow", "-o", tmp_path)
    assert (run.code, "two or more flow rates" in " ".join(run.out.split())) == (1, True)
    with pytest.warns(UserWarning, match="no test has a useful gain on 2020-01-01"):
        assert sunrig.open_lab(bench.root).figures("t", output=tmp_path, only="day", days="2020-01-01") == []
    for arguments, words in (
        (["--only", "curv"], 'Did you mean "curve"'),
        (["--day", "14.6."], "2024-06-14"),
        (["--columns", "3"], "Choose from: 1, 2"),
        (["rn-0"], "Did you mean"),
        (["t", "--only", "methods", "-o", bench.root / "lab.toml"], "is a file"),
        (["t", "--only", "methods", "-o", bench.root / "campaigns/t/raw"], "among the lab's input files"),
    ):
        run = bench.cli("figures", *arguments)
        assert (run.code, words in run.err) == (2, True), run.err


@pytest.fixture(scope="module")
def papers(demo_run, tmp_path_factory):
    """The demo's study as the command writes it by default, and the other campaigns as PDF."""
    folder, lab = tmp_path_factory.mktemp("paper"), sunrig.open_lab(demo_run[0])
    study = lab.query("select max(study) from campaigns").item()
    lab.figures(study, output=folder / "study", formats=["pdf", "svg"])
    others = lab.query("select campaign from campaigns where study is null order by all")["campaign"].to_list()
    lab.figures(others, output=folder / "others", formats="pdf")
    return lab, study, folder


def test_every_figure_has_its_data_a_journals_width_and_large_enough_text(papers):
    files = sorted(papers[2].glob("*/*.pdf"))
    wanted = {"runs", "flow-efficiency", "flow-temperature-rise", "daily-efficiency", "daily-gain", "effects"}
    wanted |= {"efficiency-curve-by-flow", "loss-coefficient", "irradiance-around", "cumulative-energy"}
    assert wanted <= {path.stem for path in files}
    for path in files:
        (width_mm, sizes), rows = pdf_facts(path), data(path.with_suffix(".csv"))
        assert (width_mm in (88, 180), min(sizes), b"/Type3" in path.read_bytes()) == (True, 8, False), path.name
        titles = {*rows["x_quantity"], *rows["y_quantity"]} - {"Comparison"}
        assert all(re.search(r"\w.* \(.+\)", title) for title in titles), titles
        assert f"**{path.stem}.**" in (path.parent / "captions.md").read_text(encoding="utf-8")
    for path in papers[2].glob("study/*.svg"):
        assert min(map(float, re.findall(r"([\d.]+)px", path.read_text(encoding="utf-8")))) >= 8
        assert "Simulated data" in texts(path)


def test_a_dynamic_tests_points_are_its_periods_own(papers):
    lab, _, folder = papers
    drawn = pl.concat(
        data(path, "readings").select("campaign", "x", "y") for path in folder.glob("others/*-curve*.csv")
    )
    for campaign in ("sim-madrid-tank", "sim-madrid-bench"):
        periods = lab.query(
            "select teq, efficiency from periods where accepted and campaign = ?", [campaign]
        ).to_numpy()
        own = drawn.filter(campaign=campaign).select("x", "y").to_numpy()
        assert len(own) > 50
        assert np.abs(own[:, None] - periods).max(axis=2).min(axis=1).max() < 1e-6


def test_a_study_is_labelled_by_its_levels_and_shows_its_stored_effects(papers):
    lab, study, folder = papers
    stored = lab.query("select difference, low95, high95 from effects where study = ?", [study])
    drawn = data(folder / "study/effects.csv").filter(~pl.col("y").str.contains("only"))
    assert drawn.select("x", "x_low95", "x_high95").sort("x").to_numpy() == approx(
        100 * stored.sort("difference").to_numpy(), rel=1e-5
    )
    for path in folder.glob("study/*.svg"):
        assert not any(study in text for text in texts(path)), path.name
    assert "mixed model" in (folder / "study/methods.md").read_text(encoding="utf-8")


def test_both_widths_as_png_at_600_dpi(demo_run, tmp_path):
    options = ("--only", "around", "--columns", "1,2", "--format", "png", "--lab", demo_run[0], "-o", tmp_path)
    assert cli("figures", *options).code == 0
    for columns, width_mm in ((1, 88), (2, 180)):
        with Image.open(tmp_path / f"irradiance-around-{columns}col.png") as picture:
            assert (round(picture.info["dpi"][0]), round(picture.width / 600 * 25.4)) == (600, width_mm)
            ink = np.asarray(picture.convert("L")) < 250
        assert (ink.any(), ink[[0, -1]].any(), ink[:, [0, -1]].any()) == (True, False, False)  # Nothing is cut off.


@pytest.mark.slow
def test_other_commands_load_neither_matplotlib_nor_docx():
    code = "import sys, sunrig.cli.main, sunrig.web.app, sunrig.reports.pages.report; print(*sys.modules)"
    assert {"matplotlib", "docx"}.isdisjoint(
        subprocess.check_output([sys.executable, "-P", "-c", code], text=True).split()
    )


def converted(path, format, folder):
    """Open a file with LibreOffice, and save it in another format."""
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [program("soffice"), profile, "--headless", "--convert-to", format, "--outdir", folder / "saved", path]
    subprocess.run(command, check=True, capture_output=True, timeout=200)
    return folder / "saved" / f"{path.stem}.{format}"


def test_libreoffice_reads_the_workbook_and_the_word_tables(papers, tmp_path):
    lab, _, folder = papers
    page = converted(folder / "others/tables.docx", "html", tmp_path).read_text(encoding="utf-8")
    assert {"R", "L", "in", "a"} <= set(re.findall(r"<sub>(?:<[^/][^>]*>)*(\w+)", page))
    stored = lab.query(
        "select value, (high95 - low95) / 2 from parameters where campaign = 'sim-madrid-bench' and name = 'fr_ta'"
    )
    assert "{:.3f} ± {:.3f}".format(*stored.row(0)) in " ".join(page.split())
    (workbook,) = lab.export(output=tmp_path / "lab.xlsx")
    ours, theirs = (CalamineWorkbook.from_path(path) for path in (workbook, converted(workbook, "xlsx", tmp_path)))
    assert theirs.sheet_names == ours.sheet_names
    for name in ours.sheet_names:
        before, after = (book.get_sheet_by_name(name).to_python()[:40] for book in (ours, theirs))
        assert len(before) == len(after) > 0
        for row, read_back in zip(before, after, strict=True):
            kept = [index for index, cell in enumerate(row) if type(cell) in (str, float)]
            assert [read_back[index] for index in kept] == approx([row[index] for index in kept]), name


def latex_faults(path, folder):
    command = [program("pdflatex"), "-halt-on-error", "-interaction=nonstopmode", path]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", timeout=200)
    assert run.returncode == 0, run.stdout[-1500:]
    return re.findall(r"Overfull.*|Float too large.*", run.stdout)


@pytest.mark.parametrize("subject", ["study", "others"])
def test_latex_compiles_the_tables(papers, subject, tmp_path):
    path = papers[2] / subject / "tables.tex"
    assert latex_faults(path, tmp_path) == []
    assert r"$F _{\mathrm{R}} U _{\mathrm{L}}$" in path.read_text(encoding="utf-8")


@pytest.mark.slow
def test_latex_takes_any_name_as_text(bench, tmp_path):
    written(bench, tmp_path, "--only", "tables")
    assert latex_faults(tmp_path / "tables.tex", tmp_path) == []
    assert r"\$x\_1\$ \& 50\% \#a\_\{b\}" in (tmp_path / "tables.tex").read_text(encoding="utf-8")
