"""The table of runs, and the campaigns that it expands into."""

import io
from datetime import datetime

import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st
from kit import CHANNELS, LAB

from sunrig.readers.settings import settings_from
from sunrig.reports.wording.messages import message
from sunrig.utils.errors import SunrigError

WITHOUT_FLOW = "\n".join(line for line in CHANNELS.splitlines() if not line.startswith("mass_flow"))
HEAD = 'site = "s"\ncollector = "c"\nfluid = "water"\n'


def read(table, head="", channels=WITHOUT_FLOW, more="", **files):
    study = f'{HEAD}{head}\n[[sources]]\nfiles = "raw/*.csv"\n[sources.channels]\n{channels}\n{more}'
    table = table.encode() if isinstance(table, str) else table
    return settings_from(
        {"lab.toml": LAB.encode(), "studies/x/study.toml": study.encode(), "studies/x/runs.csv": table} | files
    )


def test_runs_form_one_campaign_unless_a_factor_or_a_setting_differs():
    table = "file,dose (ppm),tilt (°),mass_flow (kg/s),operator\n"
    table += "a,0,30,0.01,Ann\nb,0,30,0.02,Bo\nc,50,30,0.01,Ann\nd,50,45,0.01,Ann"
    campaigns = read(table, 'factors = ["dose", "mass_flow"]').campaigns
    described = [(c.name, c.config.tilt_deg, [run.row for run in c.study.runs]) for c in campaigns]
    assert described == [("x-0ppm", 30, [2, 3]), ("x-50ppm-30deg", 30, [4]), ("x-50ppm-45deg", 45, [5])]
    assert [(s.files, s.constants) for s in campaigns[0].config.sources] == [
        ("raw/a", {"mass_flow": 0.01}),
        ("raw/b", {"mass_flow": 0.02}),
    ]


def test_a_table_as_a_german_spreadsheet_saves_it():
    table = "Date;Größe (nm);fluid.particles.name;fluid.particles.volume_fraction (%);Flow (L/h)\r\n"
    table += "02.06.2024;20;Al2O3;0,1;36\r\n;;;;\r\n13.06.2024;20;Al2O3;0,25 %;1,2 L/min\r\n"
    first, second = read(table.encode("cp1252")).campaigns
    assert [c.config.fluid.particles.volume_fraction for c in (first, second)] == [0.001, 0.0025]
    assert second.config.sources[0].constants == {"volume_flow": pytest.approx(2e-5)}
    assert (first.config.sources[0].only.start, second.study.runs[0].row) == (datetime(2024, 6, 2), 4)
    assert first.attributes["Größe"] == 20


def test_a_workbook_holds_per_cent_as_a_fraction_and_times_as_numbers():
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        book.add_worksheet("About").write(0, 0, "The plan is on the next sheet.")
        sheet = book.add_worksheet("Runs")
        sheet.write_row(0, 0, ["date", "start", "concentration"])
        for column, (value, style) in enumerate([(45457, "dd/mm/yy"), (10.5 / 24, "hh:mm"), (0.003, "0.0%")]):
            sheet.write(1, column, value, book.add_format({"num_format": style}))
    (campaign,) = read(stream.getvalue(), 'factors = ["concentration"]').campaigns
    assert (campaign.name, campaign.config.sources[0].only.start) == ("x-0.3pct", datetime(2024, 6, 14, 10, 30))


@pytest.mark.parametrize("above", ["Tests in June\n\n", "Tests in June;;\nDate;2024-06-30;\n"])
def test_a_title_may_stand_above_the_headings(above):
    (campaign,) = read(f"{above}File;dose;operator\na.csv;0,5;Ann").campaigns
    assert (campaign.attributes, campaign.study.runs[0].row) == ({"dose": 0.5, "operator": "Ann"}, 4)


@pytest.mark.parametrize(("heading", "cell", "remarks"), [("", "0.1", 1), ("", "0.001", 0), (" (%)", "0.1", 0)])
def test_a_fraction_of_particles_that_looks_like_per_cent_is_questioned(heading, cell, remarks):
    study = read(f"file,fluid.particles.name,fluid.particles.volume_fraction{heading}\na,Al2O3,{cell}").studies["x"]
    assert ["0.1 is read as 10 %" in message(remark) for remark in study.diagnostics] == [True] * remarks


def test_a_fraction_of_particles_may_be_in_ppm():
    (campaign,) = read("file,fluid.particles.name,fluid.particles.mass_fraction (ppm)\na,Al2O3,500").campaigns
    assert campaign.config.fluid.particles.mass_fraction == 0.0005


def test_a_logged_flow_outranks_the_table_and_a_weather_station_is_shared():
    station = '[[sources]]\nfiles = "weather/*"\n[sources.channels]\nwind = { column = "u", unit = "m/s" }'
    (campaign,) = read("file,flow (L/min)\na.csv,1\nb.csv,2", channels=CHANNELS, more=station).campaigns
    assert [(s.files, s.constants) for s in campaign.config.sources] == [
        ("weather/*", {}),
        ("raw/a.csv", {}),
        ("raw/b.csv", {}),
    ]


def test_two_collectors_side_by_side_take_their_own_columns_of_one_file():
    campaigns = read(
        "file,coating,channels.t_out.column\na.csv,black,T1\na.csv,blue,T2", 'factors = ["coating"]'
    ).campaigns
    assert [(c.name, c.config.sources[0].channels["t_out"].column) for c in campaigns] == [
        ("x-black", "T1"),
        ("x-blue", "T2"),
    ]


@pytest.mark.parametrize(
    ("table", "head", "expected"),
    [
        ("file,collector\na,c\nb,cc", "", 'row 3, column "collector": lab.toml has no [collectors.cc]. Did you mean'),
        ("file,fluid\na,water\nb,watre", "", 'row 3, column "fluid": '),
        ("file,flow (L/min)\na,1\nb,", "", 'row 3, column "flow (L/min)": this cell is empty'),
        ("file,tilt_deg\na,400", "", 'row 2, column "tilt_deg": must be less than or equal to 180'),
        ("file,mass_flow (kg/s)\na,fast", "", 'row 2, column "mass_flow (kg/s)": "fast" is not a number in kg/s'),
        ("file,mass_flow (kg/s)\na,900", "", 'row 2, column "mass_flow (kg/s)": sources[1].channels.mass_flow.value'),
        ("file,mass_flow\na,0.1", "", 'row 1, column "mass_flow": a channel needs its unit'),
        ("file,tilt_deg (kg)\na,3", "", 'row 1, column "tilt_deg (kg)": the setting tilt_deg cannot be given in kg'),
        ("file,dose\na,1\nb,", 'factors = ["dose"]', 'row 3, column "dose": this cell is empty'),
        ("file,dose\na,1", 'factors = ["dosis"]', 'study.toml: factors: studies/x/runs.csv has no factor "dosis". Did'),
        ("file,dose\na,1\nA,2", "", 'row 3, column "file": this run has the same data as that of row 2'),
        ("date,start\n2024-06-01,10:00\n2024-06-01,11:00", "", 'row 3, column "date": this run has the same data'),
        ("date\n03/04/2024\n05/04/2024", "", 'row 2, column "date": "03/04/2024" can be read as more than one date'),
        ("date,start,end\n2024-06-01,14:00,10:00", "", 'row 2, column "end": the run ends before it starts'),
        ("file,dose\na,0,5", "", 'row 2, column 3: "5" has no heading above it'),
        ("file,Dose,dose\na,1,2", "", 'row 1, column "dose": it means the same as the column "Dose"'),
        ("file,fluid.particles.volume_fraction\na,0.01", "", "study.toml: fluid.particles.name: missing"),
        ("June\n\nfile,mass_flow\n\na,0.1", "", 'row 3, column "mass_flow": a channel needs its unit'),
        ("file,gap (mm)\na,1e400", "", 'row 2, column "gap (mm)": "1e400" is not a number in mm'),
        ("file,fluid.particles.volume_fraction (wt%)\na,1", "", "its name and its unit disagree"),
        ("file,paint\na,Black\nb,black", 'factors = ["paint"]', 'row 3, column "paint": "black" is written "Black"'),
        ("file\n", "", "runs.csv: it holds no runs"),
        (
            "file\na",
            'runs = "../../lab.toml"',
            "study.toml: runs: give the path of the table within the study's folder",
        ),
        ("file\na", 'factor = ["a"]', 'study.toml: factor: unknown key. Did you mean "factors"?'),
    ],
)
def test_a_mistake_names_its_place(table, head, expected):
    with pytest.raises(SunrigError) as refusal:
        read(table, head)
    assert expected in str(refusal.value)


def test_a_heading_that_is_nearly_a_setting_is_questioned():
    diagnostics = read("file,colector,volume fraction,operator\na,c,0.01,Ann").studies["x"].diagnostics
    assert [remark.parameters["meant"] for remark in diagnostics] == ["collector", "fluid.particles.volume_fraction"]
    assert 'the column "colector" is read as an attribute' in message(diagnostics[0])


def test_a_study_may_not_take_the_name_of_a_campaign():
    campaign = f'{HEAD}[[sources]]\nfiles = "raw/*"\n[sources.channels]\n{CHANNELS}'.encode()
    with pytest.raises(SunrigError, match="same name as campaigns/x-runs"):
        read("file\na", **{"campaigns/x-runs/campaign.toml": campaign})


LEVELS = st.text(st.characters(categories=["L", "N", "P", "S", "Zs"], exclude_characters='"'), min_size=1, max_size=30)


@given(st.lists(LEVELS.filter(str.strip), min_size=1, max_size=6), st.randoms())
def test_every_run_is_in_one_campaign_with_a_safe_name_whatever_the_order_of_the_rows(levels, random):
    rows = [f'{number}.csv,"level {level}"' for number, level in enumerate(levels)]
    tables = ["\n".join(["file,kind", *order]) for order in (rows, random.sample(rows, len(rows)))]
    first, second = (read(table, 'factors = ["kind"]').campaigns for table in tables)
    assert sorted(run.row for c in first for run in c.study.runs) == list(range(2, len(levels) + 2))
    assert len({c.name.casefold() for c in first}) == len({level.rstrip() for level in levels})
    assert not set("".join(c.name for c in first)) & set('<>:"/\\|?* ')
    assert [c.fingerprint() for c in first] == [c.fingerprint() for c in second]
