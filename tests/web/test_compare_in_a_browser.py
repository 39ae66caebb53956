"""The Compare page of the demo lab, in headless Chromium."""

import csv
import re
import shutil

import pytest
from playwright.sync_api import expect
from pytest import approx

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("browser")]
PLATE_AND_SPHERE = "campaign=sim-madrid-plate&campaign=sim-madrid-sphere"


@pytest.fixture(scope="module")
def address(serve, demo_run, tmp_path_factory):
    return serve(shutil.copytree(demo_run[0], tmp_path_factory.mktemp("compare") / "demo"))


def downloaded_rows(page, name):
    with page.expect_download() as download:
        page.get_by_role("link", name=name, exact=True).click()
    with download.value.path().open(encoding="utf-8-sig") as stream:
        return list(csv.DictReader(stream))


def compare(page):
    with page.expect_navigation():
        page.click("button:text('Compare')")


def test_words_tables_charts_and_files_follow_the_sky_and_the_temperature(address, visit):
    page = visit(address, f"/compare?{PLATE_AND_SPHERE}")
    page.select_option("[name=sky]", "hazy")
    page.get_by_label("Above ambient, K").fill("10")
    page.select_option("[name=area]", "gross")
    compare(page)
    page.wait_for_selector("body[data-drawn] .more", state="attached")
    assert page.inner_text(".answer").startswith("Under the hazy reference sky, with the inlet 10 K above ambient")
    assert "ranked on the absorber area and not on the gross area" in page.inner_text(".warning")
    everything = page.text_content("#compared")
    assert "Effect of flow rate under the hazy reference sky, with the inlet 10 K" in everything
    assert re.findall("clear reference sky|20 K above", everything) == []

    on_screen = re.findall(r"(\d+\.\d) ±", page.inner_text("#compared table >> nth=0"))
    assert [f"{100 * float(row['efficiency']):.1f}" for row in downloaded_rows(page, "CSV of the table")] == on_screen
    page.click("text=All curves and their parameters")
    table = page.locator(".table:has-text('by the inlet temperature above ambient')")
    kelvins = re.findall(r"η\((\d+) K\)", table.inner_text())
    rows = downloaded_rows(page, "CSV of the tables")
    in_file = [float(row[f"sky_efficiency_{kelvin}k"]) for row in rows for kelvin in kelvins]
    assert kelvins == ["0", "10", "20", "50"]
    assert in_file == approx([float(text) for text in re.findall(r"(-?\d\.\d+) ?±", table.inner_text())], abs=0.005)
    assert {row["sky"] for row in rows} == {"hazy"}


def test_campaigns_and_a_whole_study_are_chosen_in_one_load_and_none_is_said(address, visit):
    page, loads = visit(address, f"/compare?{PLATE_AND_SPHERE}"), []
    page.on("load", loads.append)
    page.click("button:text('None')")
    for name in ("sim-madrid-tank", "Study sim-nanofluid"):
        page.get_by_role("checkbox", name=name).check()
    compare(page)
    assert len(loads) == 1
    expect(page.locator("#chosen-count")).to_contain_text("4 of")
    names = set(page.locator("#compared table >> nth=0").locator("td:first-child").all_inner_texts())
    assert names == {"sim-madrid-tank", *(f"sim-nanofluid-{share}pct" for share in ("0", "0.2", "0.4"))}
    expect(page.get_by_role("heading", name="Study sim-nanofluid")).to_be_visible()
    page.click("button:text('None')")
    compare(page)
    expect(page.get_by_role("alert")).to_contain_text("No campaign is chosen")
    assert page.locator("#campaigns :checked").count() == 0
