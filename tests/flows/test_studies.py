"""Studies through the ingest: what each run reads, and what an edit of the table of runs touches."""

import io
import shutil
import zipfile

import pytest
import xlsxwriter
from kit import CHANNELS, FLUID, HEADER, LAB, cli, csv, minutes, snapshot

import sunrig

TWO_COLLECTORS = LAB + '[collectors.d]\ngeometry = "flat_plate"\ngross_area_m2 = 4.0\nattributes = { covers = 2 }\n'
WITHOUT_FLOW = "\n".join(line for line in CHANNELS.splitlines() if not line.startswith("mass_flow"))
HEADING = "file,collector,mass_flow (kg/s),operator"
RUNS = ["a.csv,c,0.02,Ann", "b.csv,c,0.04,Bo", "c.csv,d,0.04,Ann"]
# ṁ·cp·ΔT of `minutes`, with cp = 4000 and ΔT = 5 K.
GAINS = [("x-c", 400.0, 3), ("x-c", 800.0, 3), ("x-d", 800.0, 3)]


class Study:
    def __init__(self, root):
        self.root, self.lab = root, sunrig.Lab(root)
        self.write("../../lab.toml", TWO_COLLECTORS)
        self.settings()

    def write(self, name, content):
        path = (self.root / "studies/x" / name).resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)

    def settings(self, files="raw/*.csv", head='factors = ["collector", "mass_flow"]'):
        source = f'[[sources]]\nfiles = "{files}"\n[sources.channels]\n{WITHOUT_FLOW}'
        self.write("study.toml", f'site = "s"\n{FLUID}\n{head}\n{source}')

    def runs(self, rows, heading=HEADING):
        self.write("runs.csv", csv(rows, heading))

    def gains(self):
        return self.lab.query(
            "select campaign, useful_gain_w, count(*) from performance group by all order by all"
        ).rows()

    def codes(self):
        return self.lab.query("select code from diagnostics where subject = 'study' order by position")[
            "code"
        ].to_list()


def day(number, count=3):
    return minutes(count, f"2024-06-{number:02} 12:00")


def workbook(sheets):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True, "strings_to_numbers": True}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for line, row in enumerate(rows):
                sheet.write_row(line, 0, row.split(","))
    return stream.getvalue()


@pytest.fixture
def study(tmp_path):
    study = Study(tmp_path / "lab")
    study.runs(RUNS)
    for number, name in enumerate("abc", 1):
        study.write(f"raw/{name}.csv", csv(day(number)))
    return study


def test_a_new_run_touches_only_its_campaign_and_an_attribute_derives_nothing(study):
    study.write("raw/d.csv", csv(day(4)))
    first = study.lab.ingest()
    assert (study.gains(), study.codes()) == (GAINS, ["files_without_run"])
    assert any("studies/x/raw/d.csv" in warning for warning in first.warnings)

    study.runs([*RUNS, "d.csv,d,0.01,Ann"])
    assert (study.lab.ingest().updated, study.codes()) == (["x-d"], [])

    study.runs(["d.csv,d,0.01,Cy", *reversed(RUNS)])
    study.write("../../lab.toml", TWO_COLLECTORS.replace("covers = 2", "covers = 1"))
    edited = study.lab.ingest()
    assert (edited.updated, edited.files, edited.changed) == ([], [], True)
    attributes = study.lab.query("select name, value, given_by from attributes where campaign = 'x-d' order by all")
    assert attributes.rows()[1:] == [
        ("covers", "1", "collector"),
        ("mass_flow", "0.01, 0.04", "run"),
        ("operator", "Ann, Cy", "run"),
    ]
    assert study.lab.query("select run, file from study_runs order by run").rows()[0] == (2, "d.csv")
    assert not study.lab.ingest().changed


def test_a_run_that_moves_to_another_campaign_keeps_rows_whose_file_is_gone(study):
    study.lab.ingest()
    (study.root / "studies/x/raw/c.csv").unlink()
    study.runs([*RUNS[:2], "c.csv,c,0.01,Ann"])
    study.lab.ingest()
    assert study.gains() == [("x-c", 200.0, 3), *GAINS[:2]]

    shutil.rmtree(study.root / "studies")  # The campaign that lost its last run must not come back.
    assert "sunrig withdraw x" in study.lab.ingest().messages[0]
    assert study.gains() == [("x-c", 200.0, 3), *GAINS[:2]]


def test_a_mistake_in_the_table_stops_only_its_study_and_loses_nothing(study):
    study.lab.ingest()
    study.runs([*RUNS[:2], "c.csv,e,0.04,Ann"])
    done = cli("ingest", "--direct", "--lab", study.root)
    assert done.code == 2
    assert 'studies/x/runs.csv: row 4, column "collector": lab.toml has no [collectors.e]' in " ".join(done.err.split())
    with pytest.warns(UserWarning, match="earlier settings"):
        assert study.lab.status("x")["campaign"].to_list() == ["x-c", "x-d"]
    study.runs(RUNS)
    assert study.lab.ingest().updated == []
    assert study.lab.query("from diagnostics where severity = 'error'").is_empty()


def test_a_workbook_grows_by_a_sheet_for_each_run(tmp_path):
    study, heading = Study(tmp_path / "lab"), "Sheet,Collector,Flow (L/min)"
    study.settings("raw/all.xlsx", 'factors = ["collector"]')
    sheets = {"Notes": ["Tests on the roof"], "one": [HEADER, *day(1)], "forgotten": [HEADER, *day(2)]}
    study.write("raw/all.xlsx", workbook(sheets))
    study.runs(["one,c,1.2", "tow,d,2.4"], heading)
    first = study.lab.ingest()
    assert (first.ok, study.codes()) == (False, ["sheets_without_run", "run_sheet_missing"])
    assert 'their data are not used: "forgotten".' in first.warnings[0]
    assert first.warnings[1].startswith('studies/x/runs.csv: row 3, column "sheet"')

    study.write("raw/all.xlsx", workbook(sheets | {"two": [HEADER, *day(3)]}))
    study.runs(["one,c,1.2", "two,d,2.4", "forgotten,c,2.4"], heading)
    grown = study.lab.ingest()
    assert (grown.ok, study.codes(), study.gains()) == (True, [], GAINS)
    assert grown.summary_of("x") == "1 file imported with 9 rows, 2 campaigns updated"
    assert study.lab.ingest().messages == []


@pytest.mark.slow
def test_a_runs_sheet_keeps_no_rows_of_what_it_held_before(tmp_path):
    study = Study(tmp_path / "lab")
    study.settings("raw/all.xlsx", 'runs = "raw/all.xlsx"')
    table = ["Tests in June", "sheet,collector,mass_flow (kg/s)", "one,c,0.02", "two,d,0.04"]
    for first, second in ((day(2, 4), day(1)), (day(1), day(2, 4))):  # The sheets' names were swapped at first.
        study.write("raw/all.xlsx", workbook({"one": [HEADER, *first], "two": [HEADER, *second], "runs": table}))
        corrected = study.lab.ingest()
    assert study.gains() == [("x-c", 400.0, 3), ("x-d", 800.0, 4)]
    assert [warning[-2:] for warning in corrected.warnings] == ["4.", "3."]

    step_by_step = snapshot(study.root)
    (study.root / "warehouse.duckdb").unlink()
    study.lab.ingest()
    assert snapshot(study.root) == step_by_step


@pytest.mark.slow
def test_a_day_that_the_logger_overwrites_before_it_has_a_row_is_not_lost(tmp_path):
    study, heading = Study(tmp_path / "lab"), "date,collector,mass_flow (kg/s)"
    rows = ["2024-06-01,c,0.02", "2024-06-02,d,0.04", "2024-06-03,c,0.04"]
    for number, known in ((1, rows[:1]), (2, rows[:1]), (3, rows)):
        study.write("raw/log.csv", csv(day(number)))
        study.runs(known, heading)
        study.lab.ingest()
    assert (study.gains(), study.codes()) == (GAINS, [])
    (study.root / "studies/x/raw/log.csv").rename(study.root / "studies/x/raw/june.csv")
    study.lab.ingest()
    assert (study.gains(), study.codes()) == (GAINS, [])


def test_runs_with_the_same_data_or_the_same_times_are_reported(study):
    study.write("raw/b.csv", csv(minutes(3, "2024-06-01 12:00", values="30,33,20,0.04,1000")))
    study.write("raw/copy.csv", csv(day(1)))
    study.write("raw/beside.csv", csv(minutes(3, "2024-06-03 12:00", values="30,33,20,0.04,1000")))
    study.runs([*RUNS, "copy.csv,d,0.02,Ann", "beside.csv,c,0.02,Ann"])
    warnings = [warning for warning in study.lab.ingest().warnings if "runs.csv" in warning]
    assert study.codes() == ["runs_at_same_time", "runs_have_same_data"]
    assert "row 3: this run shares 3 timestamps with the run of row 2" in warnings[0]
    assert "row 5: 3 readings of this run are the same as those of row 2" in warnings[1]


def test_points_without_times_may_have_a_date_and_the_table_is_no_raw_file(tmp_path):
    study = Study(tmp_path / "lab")
    study.settings("*.csv", 'method = "points"')
    study.write("a.csv", csv(["30,35,20,0.04,1000"] * 3, HEADER.removeprefix("time,")))
    study.runs(["2024-06-01,c,0.02"], "date,collector,mass_flow (kg/s)")
    assert (study.lab.ingest().ok, study.codes(), study.gains()) == (True, [], [("x-runs", 400.0, 3)])


def test_date_start_and_end_share_out_the_rows_of_one_file(tmp_path):
    study = Study(tmp_path / "lab")
    study.write("raw/log.csv", csv([*day(1, 6), *day(2, 2), "2024-06-02 12:02,bad,35,20,0.04,1000", *day(3)]))
    study.write("raw/undated.csv", csv([row[11:] for row in day(9)]))
    rows = ["log.csv,2024-06-01,,12:02,c,0.02", "log.csv,2024-06-01,12:02,,c,0.04", "log.csv,2024-06-02,,,d,0.04"]
    rows += ["undated.csv,2024-06-05,,,d,0.01", "log.csv,2024-07-01,,,d,0.04"]
    study.runs(rows, "file,date,start,end,collector,mass_flow (kg/s)")
    warnings = study.lab.ingest().warnings
    assert study.gains() == [*GAINS[:2], ("x-d", 200.0, 3), ("x-d", 800.0, 2), ("x-d", None, 1)]
    assert study.lab.query("select campaign, line from rejects").rows() == [("x-d", 10)]
    assert study.lab.query("select first_time::date::text from study_runs where run = 5").item() == "2024-06-05"
    assert study.codes() == ["run_time_missing", "days_without_run"]
    assert "row 6" in warnings[0]
    assert "starting with 2024-06-03" in warnings[1]


@pytest.mark.slow
def test_a_study_is_renamed_withdrawn_backed_up_and_published_as_one(study, tmp_path):
    def run(*arguments, root=study.root):
        return cli(*arguments, "--lab", root)

    study.lab.ingest()
    assert run("withdraw", "b.csv").code == 0
    (study.root / "studies/x/raw/a.csv").unlink()
    (study.root / "studies/x").rename(study.root / "studies/y")
    study.lab.ingest()
    kept = [("y-c", 400.0, 3), ("y-d", 800.0, 3)]
    assert (study.gains(), study.codes()) == (kept, [])

    assert "sunrig publish y" in " ".join(run("publish", "y-c", "-o", tmp_path / "part.zip").err.split())
    assert run("publish", "y", "-o", tmp_path / "y.zip").code == 0
    assert {"studies/y/runs.csv", "results/attributes.csv"} <= set(zipfile.ZipFile(tmp_path / "y.zip").namelist())
    assert cli("verify", tmp_path / "y.zip").code == 0

    assert run("backup").code == 0
    shutil.rmtree(study.root / "studies")
    assert run("restore", *study.root.glob("backups/*.duckdb")).code == 0
    assert (study.root / "studies/y/runs.csv").read_text() == csv(RUNS, HEADING)
    study.lab.ingest(rebuild=True)
    assert study.gains() == kept

    assert run("withdraw", "y").code == 0
    assert (study.gains(), study.lab.query("from study_runs").height) == ([], 0)


@pytest.mark.slow
def test_a_studys_name_stands_for_its_campaigns_and_attributes_choose_among_them(reference_lab):
    root = reference_lab("simulated/studies")
    for folder in (root / "studies").iterdir():
        if folder.name not in ("effect-0", "null-1"):
            shutil.rmtree(folder)
    lab = sunrig.Lab(root)
    assert lab.ingest().ok
    assert lab.compare("effect-0").height == 18
    for answer in (lab.curve, lab.uncertainty, lab.status, lab.history):
        assert answer("effect-0")["campaign"].n_unique() == 6
    chosen = lab.compare("effect-0", where={"concentration": [0.1, "0,30"], "Collector": "pl*", "mass_flow": 0.0193})
    assert sorted(chosen["campaign"]) == ["effect-0-plate-0.1pct", "effect-0-plate-0.3pct"]
    assert 'Did you mean "concentration"' in cli("compare", "--where", "concentraton=0", "--lab", root).err
    named = lab.query("select count(distinct instrument) from budget where source = 'irradiance'")
    assert named.item() == 2  # One pyranometer for each study.
