"""The pages that show results, in headless Chromium: Result, Days, the report, SQL and the manual."""

import re
import tomllib
from datetime import datetime
from types import SimpleNamespace

import polars as pl
import pytest
from kit import Rig, sunny_day
from playwright.sync_api import expect

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("browser")]
STEADY = 'method = "steady_state"\n'


@pytest.fixture(scope="module")
def lab(serve, tmp_path_factory):
    """Each campaign has a day of three inlet levels, which runs from 9:00 to 13:29.

    In `spoiled`, the outlet reads 0.3 K high from 11:00 to 11:04. `windowed` has a cloud from 12:30 to 12:39.
    """
    rig, minute = Rig(tmp_path_factory.mktemp("views")), pl.int_range(pl.len())
    day = sunny_day([20] * 90 + [40] * 90 + [60] * 90, 900, seed=1)
    rig.campaign(STEADY, "spoiled")
    rig.drop("a.csv", day.with_columns(pl.col("tout") + 0.3 * minute.is_between(120, 124)), "spoiled")
    in_may = [f'{{ start = 2024-05-{n:02}, end = 2024-05-{n:02}, reason = "fault {n}" }}' for n in range(1, 15)]
    window = "{ start = 2024-06-14 09:30:00, end = 2024-06-14 09:40:00 }"
    rig.campaign(f"{STEADY}exclude = [{', '.join(in_may)}]\nwindows = [{window}]", "windowed")
    rig.drop("a.csv", day.with_columns(pl.col("g") - 500 * minute.is_between(210, 219)), "windowed")
    rig.ingest()
    return SimpleNamespace(rig=rig, address=serve(rig.root))


def drawn(page):
    page.wait_for_selector("body[data-drawn]:not(:has(#job))")


def tab_to(page, name):
    """Press Tab until the element with this text or label has the focus, which must then be visible."""
    for _ in range(60):
        page.keyboard.press("Tab")
        if page.evaluate("name => (e = document.activeElement, e.ariaLabel || e.innerText).startsWith(name)", name):
            assert page.evaluate("getComputedStyle(document.activeElement).outlineStyle") != "none"
            return expect(page.locator(":focus")).to_be_in_viewport()
    pytest.fail(f"Tab does not reach {name}")


def type_span(page, start, end):
    page.get_by_label("From", exact=True).fill(f"2024-06-14T{start}")
    page.get_by_label("To", exact=True).fill(f"2024-06-14T{end}")


def test_a_click_near_a_ringed_point_says_why_and_marks_it_on_its_day(lab, visit):
    page = visit(lab.address, "/campaigns/spoiled")
    drawn(page)
    assert "A ringed point is an outlier" in page.inner_text("figure >> nth=0")
    ring = page.locator("[data-name=result-curves] .mark-symbol.role-mark").last.locator("path").first.bounding_box()
    page.mouse.click(ring["x"] + ring["width"] / 2, ring["y"] - 5)
    expect(page.locator(".warning")).to_contain_text("This point is ringed")
    page.click("text=See its day")
    expect(page.locator(".marked")).to_contain_text("2024-06-14 11:00 to 11:04")
    drawn(page)
    expect(page.locator("#channels .chart >> nth=0").locator(".mark-rule.role-mark line")).to_have_count(2)


def test_the_keyboard_alone_reaches_a_points_day_and_previews_its_exclusion(lab, visit):
    page = visit(lab.address, "/campaigns/spoiled")
    drawn(page)
    tab_to(page, "Skip to the content")
    page.keyboard.press("Enter")
    tab_to(page, "Points and curves")
    page.keyboard.press("End")
    line = re.search(r"line (\d+)", page.inner_text(".point-name >> nth=0"))[1]
    with page.expect_navigation():
        page.keyboard.press("Enter")
    assert page.inner_text("tr[aria-current] > th") == line
    tab_to(page, "See its day")
    with page.expect_navigation():
        page.keyboard.press("Enter")
    tab_to(page, "Exclude…")
    page.keyboard.press("Enter")
    expect(page.get_by_label("Reason")).to_be_focused()
    before, after = page.locator("#preview tr:has-text('points') td.n").all_inner_texts()
    assert int(after) < int(before)
    page.keyboard.press("Escape")
    expect(page.locator("#exclude")).to_be_focused()


def test_with_windows_steady_periods_stay_shaded_and_a_poor_window_gets_a_warning(lab, visit):
    page = visit(lab.address, "/campaigns/windowed/days")
    drawn(page)
    shades = page.locator("#channels .chart >> nth=0").locator(".mark-rect.role-mark path")
    reasons = shades.evaluate_all("marks => marks.map(mark => mark.__data__.datum.why.split(':')[0])")
    assert set(reasons) == {"A window", "Steady, but only windows are used", "Outside the limits"}
    for start, end, words in (("12:25", "12:35", "irradiance deviated"), ("15:00", "15:10", "no complete row")):
        type_span(page, start, end)
        page.click("#windows")
        expect(page.locator("#preview .warning")).to_contain_text(words)
    panel, charts = (page.locator(name).bounding_box() for name in ("#choice", "#channels"))
    assert panel["x"] + panel["width"] < charts["x"]
    type_span(page, "11:00", "11:10")
    page.click("#windows")
    page.wait_for_selector("#preview form")
    assert page.locator("#preview .warning").count() == 0
    assert page.locator("#list-exclude td:nth-child(2)").all_inner_texts() == [f"fault {n}" for n in range(1, 15)]


def test_an_end_before_the_start_is_answered_on_the_days_page(lab, visit):
    page = visit(lab.address, "/campaigns/spoiled/days?start=2024-06-14T11:00&end=2024-06-14T10:00")
    expect(page.get_by_role("alert")).to_have_text("The end must be after the start.")
    expect(page.locator(".head h2")).to_have_text("Friday, 2024-06-14")
    type_span(page, "12:00", "09:30")
    expect(page.get_by_role("alert")).to_have_count(0)
    page.click("#zoom")
    expect(page.get_by_role("alert")).to_have_text("The end must be after the start.")
    assert page.input_value("#to") == "2024-06-14T09:30"


def test_saving_keeps_the_view_and_the_next_selection_and_outdates_the_report(lab, visit):
    report = visit(lab.address, "/report")
    report.click("text=Write the report and open it")
    report.wait_for_selector("text=collector tests")
    view = "?start=2024-06-14T09%3A00%3A00&end=2024-06-14T12%3A00%3A00&show=t_out&show=efficiency"
    page = visit(lab.address, f"/campaigns/spoiled/days{view}")
    type_span(page, "09:20", "09:30")
    page.click("#exclude")
    page.get_by_label("Reason").fill("a bird")
    page.route("**/job", lambda route: route.fulfill(json={"step": "held until the next span is chosen"}))
    with page.expect_navigation():
        page.keyboard.press("Enter")
    assert page.url.endswith(view)
    type_span(page, "10:00", "10:10")
    page.click("#exclude")
    page.unroute("**/job")
    page.wait_for_selector("#preview form")
    drawn(page)
    assert (page.input_value("#from"), page.locator(".selection").count()) == ("2024-06-14T10:00", 2)
    assert "a bird" in page.inner_text("#list-exclude")
    (span,) = tomllib.loads((lab.rig.root / "campaigns/spoiled/campaign.toml").read_text())["exclude"]
    assert span["start"] == datetime(2024, 6, 14, 9, 20)

    report.goto(report.origin + "/report")
    expect(report.locator(".answer")).to_contain_text("The report is out of date")
    report.click("text=Open the old report")
    expect(report.get_by_role("alert")).to_contain_text("This report is out of date")
    expect(report.get_by_role("alert")).to_be_in_viewport()


def test_sql_drops_an_old_error_and_goes_back_also_to_a_long_query(lab, visit):
    page = visit(lab.address, "/sql")

    def run(query):
        page.fill("#query", query)
        with page.expect_navigation():
            page.click("button:text('Run')")

    long_query = f"select length('{'x' * 70_000}') as letters"
    run(long_query)
    run("select nothing")
    expect(page.get_by_role("alert")).to_contain_text("nothing")
    page.fill("#query", "select 42 as answer")
    with page.expect_download() as download:
        page.click("text=Download as CSV")
    assert (download.value.path().read_text(), page.get_by_role("alert").count()) == ("answer\n42\n", 0)
    run("select 42 as answer")
    page.go_back()
    assert (page.input_value("#query"), page.get_by_role("alert").count()) == ("select nothing", 1)
    page.go_back()
    assert (page.input_value("#query"), page.inner_text("#outcome td")) == (long_query, "70000")


def test_help_opens_the_manual_at_its_heading_with_its_picture(lab, visit):
    page = visit(lab.address, "/campaigns/spoiled/days")
    page.goto(page.origin + page.get_attribute("#choice .help", "href"))
    expect(page.locator(".manual :target")).to_be_in_viewport()
    page.click("text=All pages of the manual")
    page.click("text=Get a first result")
    page.wait_for_load_state()
    assert page.locator(".manual img").first.evaluate("picture => picture.naturalWidth") > 100
