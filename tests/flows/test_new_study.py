import csv
import shutil
import tomllib

import polars as pl
import pytest
import xlsxwriter
from kit import cli, minutes, shared
from kit import csv as log_text

import sunrig
from sunrig.readers.settings import read_settings

LAB = """
[sites.roof]
latitude = 47.0
longitude = 15.4
timezone = "+01:00"
[collectors.plate]
geometry = "flat_plate"
absorber_area_m2 = 2.0
[collectors.cone]
geometry = "cone"
diameter_m = 1.0
height_m = 1.2
"""
HEADER = "Time,Tin (°C),Tout (°C),Tamb (°C),G (W/m2)"


@pytest.fixture
def lab(tmp_path):
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab/lab.toml").write_text(LAB, encoding="utf-8")
    return tmp_path / "lab"


def logs(lab, *names, header=HEADER, values="30,35,20,800", month=6, first_day=1):
    for day, name in enumerate(names, first_day):
        rows = minutes(30, f"2024-{month:02}-{day:02} 12:00", values=values)
        (lab.parent / name).write_text(log_text(rows, header), encoding="utf-8")
    return [lab.parent / name for name in names]


def workbook(lab, *names):
    with xlsxwriter.Workbook(lab.parent / "tests.xlsx") as book:
        book.add_worksheet("Notes").write_column(0, 0, ["The pump was changed in June", "Ask Ali"])
        for day, name in enumerate(names, 1):
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, HEADER.split(","))
            for minute in range(1, 6):
                sheet.write_row(minute, 0, [f"2024-06-{day:02} 12:0{minute}", 30, 35, 20, 800])
    return lab.parent / "tests.xlsx"


def add(lab, *arguments):
    run = cli("add", "s", *arguments, "--lab", lab)
    assert run.code == 0, run.err
    return run.out


def runs(lab, delimiter=","):
    with (lab / "studies/s/runs.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, delimiter=delimiter))


def campaigns(lab):
    settings = read_settings(lab)
    settings.raise_faults()
    return settings.campaigns


def edit(path, old, new):
    assert old.encode() in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old.encode(), new.encode()))


def test_each_data_sheet_is_a_run_with_its_own_fluid(lab):
    book = workbook(lab, "water 1 lpm", "CuO 0,5wt% 1 lpm", "=CuO 0,5wt% 2 lpm", "water 2 lpm", "Summary")
    printed = add(lab, book, "--study", "--collector", "plate")
    assert [row["sheet"] for row in runs(lab)] == [
        "water 1 lpm",
        "CuO 0,5wt% 1 lpm",
        "'=CuO 0,5wt% 2 lpm",
        "water 2 lpm",
    ]
    assert all(f'Left out tests.xlsx, sheet "{name}"' in printed for name in ("Notes", "Summary"))
    sheets = {each.config.fluid.label: {source.sheet for source in each.config.sources} for each in campaigns(lab)}
    assert sheets == {
        "water": {"water 1 lpm", "water 2 lpm"},
        "water with 0.5 % CuO by mass": {"CuO 0,5wt% 1 lpm", "=CuO 0,5wt% 2 lpm"},
    }


def test_plain_add_mentions_a_study_only_where_the_sheets_name_factors(lab):
    assert "--study" in add(lab, workbook(lab, "plate 1 lpm", "plate 2 lpm"))
    shutil.rmtree(lab / "campaigns")
    assert "--study" not in add(lab, workbook(lab, "day 1", "day 2", "14.06.2024"))


def test_further_files_are_appended_in_the_tables_own_style(lab):
    add(lab, *logs(lab, "plate black 1.5lpm.csv", "plate blue 1.5lpm.csv"), "--study")
    table = lab / "studies/s/runs.csv"
    edited = "file;coating;volume_flow (L/min);operator\r\n"
    edited += "plate black 1.5lpm.csv;paint;1,48;Jürgen\r\nplate blue 1.5lpm.csv;TiNOX;1,48;Ali\r\n"
    edited = edited.replace("Ali", "Jürgen").encode("cp1252")
    table.write_bytes(edited)
    more = logs(lab, "plate blue 1.5lpm day2.csv", "plate black 2.5lpm.csv", first_day=3)
    for _ in range(2):
        add(lab, *more, "--study")
        appended = b"plate blue 1.5lpm day2.csv;TiNOX;1,48;?\r\nplate black 2.5lpm.csv;paint;2,5;?\r\n"
        assert table.read_bytes() == edited + appended
    assert len(list((lab / "studies/s/raw").iterdir())) == 4


def test_a_workbook_that_has_grown_gains_rows_and_replaces_nothing(lab):
    add(lab, workbook(lab, "plate 1 lpm", "plate 2 lpm"), "--study")
    grown = workbook(lab, "plate 1 lpm", "plate 2 lpm", "plate 3 lpm")
    assert (cli("add", "s", grown, "--study", "--lab", lab).code, len(runs(lab))) == (2, 2)
    add(lab, shutil.copy(grown, lab / "studies/s/raw"), "--study")
    assert [row["volume_flow (L/min)"] for row in runs(lab)] == ["1", "2", "3"]
    assert len(campaigns(lab)[0].config.sources) == 3


def test_a_weather_station_serves_all_runs(lab):
    files = logs(lab, "plate 1 lpm.csv", "plate 2 lpm.csv")
    add(lab, *files, *logs(lab, "weather.csv", header="Time,Wind (m/s)", values="2"), "--study")
    patterns = {source.files for source in campaigns(lab)[0].config.sources}
    assert patterns == {"raw/plate 1 lpm.csv", "raw/plate 2 lpm.csv", "raw/logger-2/*.csv"}


def test_decimal_commas_in_the_names_do_not_reach_the_numbers(lab):
    add(lab, workbook(lab, "0,1%", "0,25%", "1,125%"), "--study", "--collector", "plate")
    assert {each.study.attributes["concentration"] for each in campaigns(lab)} == {0.1, 0.25, 1.125}


def test_a_missing_collector_is_marked_and_names_stay_apart(lab):
    with pytest.warns(UserWarning) as marked:
        sunrig.open_lab(lab).add("s", logs(lab, "sphere 1lpm.csv", "plate 1lpm.csv"), study=True)
    assert any("[collectors.sphere]" in str(warning.message) for warning in marked)
    assert cli("add", "s", lab.parent / "plate 1lpm.csv", "--lab", lab).code == 2
    assert cli("add", "t", lab / "lab.toml", "--study", "--lab", lab).code == 2
    assert not (lab / "studies/t").exists()


@pytest.mark.parametrize(
    ("header", "values", "month", "channels", "incident"),
    [
        (HEADER, "30,35,20,800", 6, {"ghi"}, None),
        (HEADER, "30,35,20,800", 12, {"irradiance"}, None),  # The sun is 21° high, so a level one reads under 490.
        (HEADER.replace("G ", "POA "), "30,35,20,800", 6, {"irradiance"}, None),
        (HEADER + ",GHI (W/m2)", "30,35,20,800,700", 6, {"irradiance", "ghi"}, "modelled"),
    ],
)
def test_a_cones_pyranometer_is_level_unless_the_file_denies_it(lab, header, values, month, channels, incident):
    printed = add(lab, *logs(lab, "a.csv", header=header, values=values, month=month), "--collector", "cone")
    draft = tomllib.loads((lab / "campaigns/s/campaign.toml").read_text(encoding="utf-8"))
    assert (draft["sources"][0]["channels"].keys() & {"ghi", "irradiance"}, draft.get("incident")) == (
        channels,
        incident,
    )
    assert ("CHECK: where was the pyranometer?" in printed) == (incident is None)


@pytest.mark.slow
def test_one_level_pyranometer_serves_a_plate_and_a_cone(lab):
    add(lab, *logs(lab, "plate 2 lpm.csv", "cone 2 lpm.csv"), "--study")
    assert "tilt_deg" in cli("ingest", "--direct", "--lab", lab).err
    edit(lab / "studies/s/runs.csv", "?", "40")
    assert {each.config.collector: each.config.tilt_deg for each in campaigns(lab)} == {"plate": 40, "cone": None}
    assert not sunrig.open_lab(lab).ingest().failures
    rows = sunrig.open_lab(lab).query("select incident_basis, count(efficiency) from performance group by campaign, 1")
    assert rows.rows() == [("modelled", 30)] * 2


@pytest.mark.slow
def test_the_shared_workbook_drafts_into_its_own_table_and_ingests(lab):
    source = shared("labs/simulated/studies")
    shutil.copyfile(source / "lab.toml", lab / "lab.toml")
    add(lab, source / "studies/effect-0/raw/experiments.xlsx", "--study")
    drafted, true = (pl.read_csv(study / "runs.csv") for study in (lab / "studies/s", source / "studies/effect-0"))
    same = ["sheet", "collector", "concentration (%)"]
    assert drafted[same].equals(true[same])
    # The names round the flow to 0.1 L/min.
    assert drafted["volume_flow (L/min)"].to_list() == pytest.approx(list(true["mass_flow (kg/s)"] * 60), abs=0.05)
    lines = (lab / "studies/s/study.toml").read_text(encoding="utf-8").splitlines()
    assert len(lines) <= 26
    assert not [line for line in lines if "column =" in line and "CHECK" in line]  # Tin and Ta are plain symbols.
    assert not sunrig.open_lab(lab).ingest().failures
    counts = "select count(distinct campaign), count(*), count(measured_pressure_drop_pa) from flow_rates"
    assert sunrig.open_lab(lab).query(counts).rows() == [(6, 18, 18)]


def test_runs_are_appended_to_a_table_with_a_title(lab):
    add(lab, *logs(lab, "plate 1 lpm.csv", "plate 2 lpm.csv"), "--study")
    table = lab / "studies/s/runs.csv"
    table.write_text("Tests in June\nfile;collector;volume_flow (L/min)\nplate 1 lpm.csv;plate;1\n", encoding="utf-8")
    add(lab, *logs(lab, "plate 1.5 lpm.csv", first_day=3), "--study")
    lines = table.read_text(encoding="utf-8").splitlines()
    assert (lines[0], lines[-1]) == ("Tests in June", "plate 1.5 lpm.csv;plate;1,5")
