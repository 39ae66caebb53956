"""A lab's second day in a browser: further files, mistakes and their undoing, other settings, and a study."""

import tomllib
import zipfile

import polars as pl
import pytest
import xlsxwriter
from kit import CHANNELS, Rig, csv, fitted, minutes, sunny_day
from playwright.sync_api import expect
from pytest import approx

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("daily work")]
HEADER = "time,tin,tout,tamb,flow (kg/h),g"
PER_HOUR = CHANNELS.replace("kg/s", "kg/h")
HEADINGS = ("Time", "Tin (°C)", "Tout (°C)", "Tamb (°C)", "Flow (kg/s)", "G (W/m2)")
PASTE = """text => {
  const clipboardData = new DataTransfer();
  clipboardData.setData("text", text);
  document.activeElement.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true }));
}"""
PHOTO = b"\x89PNG\r\n\x1a\n" + bytes(range(256))


def day(number, rows=5, values="30,35,20,144,1000", header=HEADER):
    return csv(minutes(rows, f"2024-06-{number} 12:00", values=values), header)


@pytest.fixture(scope="module")
def lab(tmp_path_factory, serve):
    """One running lab, in which each test has its own campaign."""
    rig = Rig(tmp_path_factory.mktemp("daily") / "lab")
    for name in ("t", "dates", "units", "old", "shared"):
        rig.campaign(
            "attributes = { coating = 'black' }" * (name == "units"), name, channels=PER_HOUR, files="raw/*.csv"
        )
        rig.drop("day.csv", day(14, values=f"30,35,20,144,{1000 + len(name) + ord(name[0])}"), name)
    rig.campaign('method = "steady_state"  # As agreed.', "glycol", fluid='fluid = "water"')
    rig.drop("day.csv", sunny_day([20] * 40 + [50] * 40, 900, seed=1), "glycol")
    rig.ingest()
    rig.address = serve(rig.root)
    return rig


def saved(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return [folder / name for name in files]


def ingested(page, action):
    """Do something that starts an ingest, and wait for the page that follows its end."""
    page.evaluate("document.querySelector('.job')?.remove()")
    action()
    page.wait_for_selector(".job:not(.running)", timeout=90_000)


def press(page, words):
    return lambda: page.get_by_role("button", name=words, exact=True).locator("visible=true").click()


def rows_of(lab, name):
    return lab.one(f"select count(*) from readings where campaign = '{name}'")


def test_versions_strangers_and_a_mistake_that_is_withdrawn(lab, visit, drag_in, tmp_path):
    page = visit(lab.address, "/campaigns/t")
    page.click(".tabs >> text=Files")
    with zipfile.ZipFile(tmp_path / "more.zip", "w") as archive:
        archive.writestr("later.txt", day(16, 7))
        archive.writestr("roof.png", PHOTO)
    files = saved(tmp_path, {"day.csv": day(15, 6), "note.txt": "The pump was loud.", "other/rig.csv": day(17, 100)})
    ingested(page, lambda: drag_in(page, *files[:2], files[2].parent, tmp_path / "more.zip"))
    assert rows_of(lab, "t") == 5 + 6 + 7 + 100
    assert [line.partition(":")[0] for line in page.locator(".left-out li").all_inner_texts()] == [
        "note.txt",
        "roof.png",
    ]
    expect(page.locator("tbody:has-text('day.csv') tr")).to_contain_text(["version 2", "from the archive"])

    page.click("tr:has-text('rig.csv') summary")
    page.get_by_label("Reason").locator("visible=true").fill("from the <other> rig")
    ingested(page, lambda: page.keyboard.press("Enter"))
    assert (rows_of(lab, "t"), "the <other> rig" in page.inner_text("tr:has-text('rig.csv')")) == (18, True)
    ingested(page, press(page, "Undo"))
    ingested(page, lambda: drag_in(page, *saved(tmp_path, {"day.csv": day(15, 9)})))  # It has grown.
    assert rows_of(lab, "t") == 5 + 9 + 7 + 100


def test_ambiguous_dates_and_a_wrong_unit_are_settled_where_they_are_reported(lab, visit, drag_in, tmp_path):
    page = visit(lab.address, "/campaigns/dates/files")
    files = {
        "a.csv": day(15).replace("2024-06-15", "03/04/2024"),
        "b.csv": day(16, header=HEADER.replace("/h", "/min")),
    }
    ingested(page, lambda: drag_in(page, *saved(tmp_path, files)))
    assert ".toml" not in page.inner_text("body")
    press(page, "It is 3 April: the day comes first")()
    expect(page.locator(".effect")).to_contain_text("It has 10 rows")
    ingested(page, press(page, "Save and ingest"))
    page.click(".tabs >> text=Result")
    press(page, "The file is right: it is in kg/min")()
    expect(page.locator(".effect")).to_contain_text("2 files of 3 would be refused")
    page.click("text=Cancel")
    press(page, "The file is wrong: it is in kg/h")()
    ingested(page, press(page, "Save and ingest"))
    query = "select distinct strftime(time, '%m-%d'), mass_flow_kg_s from readings where campaign = 'dates' order by 1"
    assert lab.rows(query) == [("04-03", 0.04), ("06-14", 0.04), ("06-16", 0.04)]


def test_a_unit_that_the_files_contradict_is_not_saved(lab, visit):
    page, settings = visit(lab.address, "/campaigns/units/settings"), lab.root / "campaigns/units/campaign.toml"
    before = settings.read_text()
    page.get_by_label("Flow, unit", exact=True).select_option("kg/min")
    press(page, "Check and save")()
    expect(page.get_by_label("Flow, unit", exact=True)).to_be_focused()
    expect(page.locator(".remarks")).to_contain_text("1 file of 1 would be refused")
    page.click("text=the text of")
    page.fill("#text", before.replace('"kg/h"', '"kilos"'))
    press(page, "Check and save")()
    expect(page.locator(".numbered mark")).to_have_text(str(before[: before.index("kg/h")].count("\n") + 1))
    page.fill("#text", before.replace("kg/h", "kg/min"))
    press(page, "Check and save")()
    expect(page.locator(".effect")).to_contain_text("day.csv would be refused")
    assert settings.read_text() == before


def test_glycol_is_questioned_and_its_effect_is_shown_first(lab, visit):
    page, settings = visit(lab.address, "/campaigns/glycol/settings"), lab.root / "campaigns/glycol/campaign.toml"
    page.select_option("[name='fluid.name']", "propylene_glycol")
    share = page.get_by_label("Glycol, share in %")
    share.fill("0,35")
    share.press("Enter")
    expect(page.locator(".remarks")).to_contain_text("Did you mean 35 %?")
    share.fill("35 %")
    share.press("Enter")
    foreseen = page.locator(".effect dd").all_inner_texts() if page.wait_for_selector(".effect") else []
    assert "glycol" not in settings.read_text()
    ingested(page, press(page, "Save and ingest"))
    assert foreseen[1].startswith(page.inner_text(".answer")) and foreseen[0] != foreseen[1]
    assert tomllib.loads(settings.read_text())["fluid"] == {"name": "propylene_glycol", "mass_fraction": 0.35}
    assert "# As agreed." in settings.read_text()


def test_a_campaign_is_renamed_withdrawn_and_brought_back(lab, visit):
    page = visit(lab.address, "/campaigns/old/files")
    page.get_by_label("New name").fill("aux")
    press(page, "Rename")()
    expect(page.locator("[role=alert]")).to_contain_text("Windows")
    page.get_by_label("New name").fill("new")
    ingested(page, press(page, "Rename"))
    page.click("text=Withdraw the whole campaign…")
    ingested(page, press(page, "Withdraw the whole campaign"))
    assert (rows_of(lab, "old"), rows_of(lab, "new")) == (0, 0)
    ingested(page, press(page, "Undo the withdrawal of new"))
    assert rows_of(lab, "new") == 5
    page.get_by_label("Show only").select_option("coating=black")
    press(page, "Filter")()
    expect(page.locator(".card h3")).to_have_text(["units"])
    expect(page.locator(".site > .note")).to_contain_text("last delivered a file on")


def test_a_second_collector_in_the_same_files_is_fed_too(lab, visit, drag_in, tmp_path):
    page = visit(lab.address, "/add")
    drag_in(page, lab.root / "campaigns/shared/raw/day.csv")
    page.wait_for_url("**/add/beside/shared")
    page.get_by_label("Name of the campaign").fill("beside")
    for label, column, unit in (("Inlet", "tamb", "°C"), ("Outlet", "tin", "°C"), ("Flow", "flow (kg/h)", None)):
        page.get_by_label(label, exact=True).select_option(label=column)
        if unit:
            page.get_by_label(f"{label}, unit", exact=True).select_option(label=unit)
    page.get_by_label("Name of the collector").fill("second")
    press(page, "Save and ingest")()
    expect(page.get_by_label("Gross area, m²")).to_be_focused()
    page.keyboard.type("1,5 m²")
    ingested(page, lambda: page.keyboard.press("Enter"))
    ingested(page, lambda: drag_in(page, *saved(tmp_path, {"next.csv": day(15, 6)})))
    assert (rows_of(lab, "shared"), rows_of(lab, "beside"), list(lab.root.glob("campaigns/beside/raw"))) == (11, 11, [])
    assert lab.one("select avg(t_out_c - t_in_c) from readings where campaign = 'beside'") == 10


def test_two_loggers_of_one_model_have_their_own_channels(lab, visit, drag_in, tmp_path):
    def log(number, end):
        frame = sunny_day([20] * 40 + [50] * 40, 900, f"2024-06-{number}", seed=number)
        return frame.select(Time="time", **{"Temp (°C)": pl.col(end)}).write_csv()

    page = visit(lab.address, "/add")
    drag_in(page, *saved(tmp_path, {"101.csv": log(14, "tin"), "102.csv": log(14, "tout"), "roof.png": PHOTO}))
    expect(page.locator(".left-out")).to_contain_text("roof.png")
    page.get_by_label("Name of the campaign").fill("pair")
    page.select_option("[name=collector]", "c")
    page.wait_for_selector("[name='collectors.c.gross_area_m2']")
    first, second = page.locator(".logger").all()
    for logger, label in ((first, "Inlet"), (first, "Outlet"), (second, "Outlet")):
        logger.get_by_label(label, exact=True).select_option(label="Temp (°C)")
    for label, typed in (("Ambient", "20 °C"), ("Flow", "0,04 kg/s"), ("Irradiance on the collector", "900 W/m²")):
        second.get_by_label(label, exact=True).select_option("constant")
        second.get_by_label(f"{label}, value", exact=True).fill(typed)
    press(page, "Save and ingest")()
    expect(first.locator(".remarks")).to_contain_text("This column is the inlet already")
    first.get_by_label("Outlet", exact=True).select_option("")
    ingested(page, press(page, "Save and ingest"))
    # A round trip: the day was simulated with 0.75 and 4,000 J/(kg K), and water has about 4,180.
    assert fitted(lab.root, "inlet_linear", "pair")["fr_ta"]["value"] == approx(0.75 * 4180 / 4000, abs=0.003)
    page.go_back()
    assert page.url.endswith("/add")

    page.goto(page.origin + "/campaigns/pair/files")
    drag_in(page, *saved(tmp_path, {"103.csv": log(15, "tout"), "104.csv": log(15, "tin")}))
    page.get_by_label("103.csv").select_option("2")
    page.get_by_label("104.csv").select_option("1")
    ingested(page, press(page, "Add these files"))
    assert lab.rows("select count(*), min(t_out_c - t_in_c) > 5 from performance where campaign = 'pair'") == [
        (160, True)
    ]


def test_each_file_without_dates_gets_its_own_start_and_a_new_unit_its_own_logger(lab, visit, drag_in, tmp_path):
    def log(flow, unit="kg/h"):
        rows = [f"{60_000 * n},30,35,20,{flow},{900 + n}" for n in range(30)]
        return saved(tmp_path, {"LOG.TXT": csv(rows, ",".join(["millis", *HEADINGS[1:]]).replace("kg/s", unit))})

    def give_start(start):
        page.get_by_label("Start of LOG.TXT").fill(start)
        page.keyboard.press("Enter")

    page = visit(lab.address, "/add")
    drag_in(page, *log(144))
    give_start("2024-06-20 11:00")
    page.get_by_label("Name of the campaign").fill("arduino")
    page.select_option("[name=collector]", "c")
    page.wait_for_selector("[name='collectors.c.gross_area_m2']")
    ingested(page, press(page, "Save and ingest"))
    drag_in(page, *log(1.2, "kg/min"))
    give_start("2024-06-21")
    expect(page.locator(".remarks")).to_contain_text("time of day too")
    ingested(page, lambda: give_start("2024-06-21 09:30"))
    press(page, "The file is right: it is in kg/min")()
    page.click("text=read it as a further logger")
    press(page, "Check and save")()
    page.wait_for_selector(".effect")
    ingested(page, press(page, "Save and ingest"))
    query = "select strftime(min(time), '%d %H:%M'), mass_flow_kg_s from readings where campaign = 'arduino' group by 2"
    assert sorted(lab.rows(query)) == [("20 11:00", 0.04), ("21 09:30", 0.02)]
    assert lab.one("select count(*) from files where campaign = 'arduino' and status = 'refused'") == 0


def write_workbook(path, sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, frame in sheets.items():
            frame.rename(dict(zip(frame.columns, HEADINGS, strict=True))).write_excel(book, name)
    return path


def run_of(day_number, fr_ta=0.75):
    inlets = [20] * 40 + [40] * 40 + [60] * 40
    return sunny_day(inlets, 900, f"2024-06-{day_number}", fr_ta, seed=day_number)


def test_another_sheet_keeps_what_was_typed(lab, visit, drag_in, tmp_path):
    path = write_workbook(tmp_path / "two.xlsx", {"Sheet1": run_of(13), "Sheet2": run_of(14).head(50)})
    page = visit(lab.address, "/add")
    drag_in(page, path)
    page.get_by_label("Tilt, °").fill("35")
    page.get_by_label("Sheet to read").focus()
    page.get_by_label("Sheet to read").select_option("Sheet2")
    expect(page.locator(".logger")).to_contain_text("The table has 50 rows")
    expect(page.get_by_label("Sheet to read")).to_be_focused()
    expect(page.get_by_label("Tilt, °")).to_have_value("35")


def test_a_workbook_becomes_a_study_with_effects_and_figures(serve, visit, drag_in, tmp_path):
    """A round trip: the runs with 0.2 % were simulated 5 points higher, with 4,000 J/(kg K) in place of water's."""
    sheets = {
        f"{name} day {n}": run_of(n, 0.75 + 0.05 * ("%" in name)) for n, name in enumerate(["water", "0.2%"] * 2, 13)
    }
    (tmp_path / "new").mkdir()
    page = visit(serve(tmp_path / "new"))
    drag_in(page, write_workbook(tmp_path / "nano.xlsx", sheets))
    expect(page.get_by_label("concentration (%) is a factor")).to_be_checked()
    page.get_by_label("Row 2, new column").focus()
    page.evaluate(PASTE, "Ali\nAli\nSara\nSara\n")
    page.locator("[placeholder='new column']").nth(0).fill("operator")
    page.get_by_label("Row 5, concentration (%)").fill("much")
    typed = {"Name of the site": "roof", "Time zone": "UTC", "Name of the collector": "plate", "Gross area, m²": "2"}
    for label, text in typed.items():
        page.get_by_label(label).fill(text)
    press(page, "Save and ingest")()
    expect(page.get_by_label("Row 5, concentration (%)")).to_be_focused()
    page.keyboard.press("Control+A")
    page.keyboard.type("0,2 %")
    ingested(page, press(page, "Save and ingest"))
    rig = Rig.at(tmp_path / "new")
    assert rig.one("select difference from effects") == approx(0.05 * 4180 / 4000, abs=0.003)
    expect(page.locator(".chart .role-mark path").first).to_be_attached()
    assert rig.one("select value from attributes where name = 'operator' limit 1") == "Ali, Sara"

    more = sheets | {"0.2% day 17": run_of(17, 0.8)}
    page.click(".tabs >> text=Files")
    drag_in(page, write_workbook(tmp_path / "nano.xlsx", more))
    expect(page.get_by_label("Row 6, operator")).to_have_value("?")
    page.get_by_label("Row 6, operator").fill("Ali")
    press(page, "Check and save")()
    expect(page.locator(".effect")).to_contain_text("It has 360 rows")
    ingested(page, press(page, "Save and ingest"))
    assert rig.one("select count(*) from readings") == 600
    with page.expect_download(timeout=120_000) as download:
        page.click("text=Download the figures")
    assert {"effects.pdf", "effects.csv", "methods.md"} <= set(zipfile.ZipFile(download.value.path()).namelist())
    page.click("nav >> text=Lab")
    expect(page.locator(".site .study")).to_contain_text("concentration")
