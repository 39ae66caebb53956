"""The web app in headless Chromium, by mouse and keyboard."""

import re
import shutil
import tomllib
from datetime import datetime

import polars as pl
import pytest
from kit import Rig, fitted, shared, sunny_day, watched_page, web_app
from playwright.sync_api import expect
from pytest import approx

pytestmark = pytest.mark.xdist_group("browser")


def visit(browser, address, width=1280):
    page, faults = watched_page(browser, (address.partition("/?")[0],), width)
    page.set_default_timeout(30_000)
    page.goto(address)
    return page, faults


def drawn(page):
    page.wait_for_selector("body[data-drawn]:not(:has(#job))")


def choose_files(page, *paths):
    with page.expect_file_chooser() as chooser:
        page.click(".drop")
    chooser.value.set_files(paths)


def test_from_an_empty_folder_to_a_curve(browser, tmp_path):
    given = Rig.at(shutil.copytree(shared("labs/simulated/tank"), tmp_path / "given"))
    campaign = min(path for path in given.root.glob("campaigns/*") if not path.name.startswith("mains"))
    test, lab = (tomllib.loads(path.read_text()) for path in (campaign / "campaign.toml", given.root / "lab.toml"))
    site, collector = lab["sites"][test["site"]], lab["collectors"][test["collector"]]
    (tmp_path / "new").mkdir()
    with web_app(tmp_path / "new") as address:
        page, faults = visit(browser, address)
        choose_files(page, *campaign.glob("raw/*"))
        page.wait_for_url("**/add/*")
        page.get_by_label("Flow, unit", exact=True).select_option(test["sources"][0]["channels"]["mass_flow"]["unit"])
        expect(page.locator(".channel:visible polyline")).to_have_count(6)
        typed = {
            "Name of the site": "roof",
            "Time zone": "Nowhere",
            "Latitude": site["latitude"],
            "Longitude": site["longitude"],
            "Name of the collector": "home-made",
            "Absorber area, m²": str(collector["absorber_area_m2"]).replace(".", ","),
            "Name of the campaign": "first",
            "Tilt": test["tilt_deg"],
        }
        for label, text in typed.items():
            page.get_by_label(label).fill(str(text))
        page.keyboard.press("Enter")
        assert "is not a time zone" in page.inner_text(".remarks")
        assert not (tmp_path / "new/lab.toml").exists()
        page.wait_for_load_state()
        page.get_by_label("Time zone").fill(site["timezone"])
        page.keyboard.press("Enter")
        page.wait_for_selector(".answer")
        drawn(page)
        page.locator("[data-name=result-curves] .mark-symbol.role-mark").nth(1).locator("path").first.click(force=True)
        marked = page.locator("tr[aria-current] > *").first
        line, cells = int(marked.inner_text()), page.locator("tr[aria-current] > td").all_inner_texts()
        file = re.search(r"of (\S+)", page.inner_text("h2"))[1]
        assert ",".join(cells) == (campaign / "raw" / file).read_text().splitlines()[line - 1]
        assert faults == []
    for other in set(given.root.glob("campaigns/*")) - {campaign}:
        shutil.rmtree(other)
    given.ingest()
    mine, theirs = (fitted(root, "dynamic") for root in (tmp_path / "new", given.root))
    assert mine["a1"]["value"] == approx(theirs["a1"]["value"], rel=0.01)


@pytest.fixture
def spoiled(rig):
    """A day on η = 0.75 − 5·Teq, with an outlet that reads 1 K high from 11:00 to 11:29."""
    rig.campaign('method = "steady_state"    # As the supervisor asked.')
    day = sunny_day([20] * 90 + [40] * 90 + [60] * 90, 900, seed=1)
    rig.drop("a.csv", day.with_columns(pl.col("tout") + pl.int_range(pl.len()).is_between(120, 149)))
    rig.ingest()
    return rig


def drag(page, first, last):
    """Between two minutes of the day, which runs from 9:00 for 269 of them."""
    box = page.locator("#channels .chart >> nth=1").locator(".background").first.bounding_box()
    x, y = (lambda minute: box["x"] + box["width"] * minute / 269), box["y"] + box["height"] / 2
    page.mouse.move(x(first), y)
    page.mouse.down()
    page.mouse.move(x(last), y, steps=5)
    page.mouse.up()
    return x, y


def test_an_exclusion_by_dragging_reaches_the_settings_and_the_results(browser, spoiled):
    settings, before = spoiled.root / "campaigns/t/campaign.toml", fitted(spoiled.root, "inlet_linear")
    with web_app(spoiled.root) as address:
        page, faults = visit(browser, address)
        page.click("h3 >> text=t")
        page.click("text=Days >> nth=0")
        drawn(page)
        x, y = drag(page, 117, 153)
        page.mouse.move(x(95), y)
        assert "Rejected: inlet deviated" in page.inner_text("#vg-tooltip-element")
        page.click("text=Exclude…")
        foreseen = page.inner_text("#preview tr:has-text('F_R(τα)') td:last-child")
        assert "exclude" not in settings.read_text()
        page.keyboard.type("a <bird> on the sensor")
        page.keyboard.press("Enter")
        page.wait_for_selector(".job:has-text('results updated')")
        (span,) = tomllib.loads(settings.read_text())["exclude"]
        assert span == {
            "start": datetime(2024, 6, 14, 10, 57),
            "end": datetime(2024, 6, 14, 11, 33),
            "reason": "a <bird> on the sensor",
        }
        assert "# As the supervisor asked." in settings.read_text()
        after = fitted(spoiled.root, "inlet_linear")["fr_ta"]
        assert float(foreseen.split(" ± ")[0]) == approx(after["value"], abs=after["u"] / 10)
        assert (after["value"], before["fr_ta"]["value"] > 0.76) == (approx(0.75, abs=0.002), True)

        drawn(page)
        drag(page, 30, 60)
        page.click("button:has-text('Zoom in')")
        page.wait_for_selector("text=Whole day")
        assert "start=2024-06-14T09%3A30" in page.url
        page.click("button:has-text('Remove')")
        page.wait_for_selector(".job:has-text('results updated')")
        assert fitted(spoiled.root, "inlet_linear") == before
        assert faults == []


@pytest.mark.parametrize("width", [1280, 390])
def test_every_page_of_the_demo_fits_and_draws(browser, demo, width):
    with web_app(demo) as address:
        page, faults = visit(browser, address, width)
        campaigns = [
            f"campaigns/{name}{part}"
            for name in ("sim-behbahan-cone", "sim-jelgava-dome")
            for part in ("", "/days", "/files", "/settings")
        ]
        for path in ["", "add", "settings", "settings/text", "compare", "sql?saved=curves", *campaigns]:
            page.goto(address.partition("?")[0] + path)
            if page.locator(".chart").count():
                drawn(page)
                assert (
                    min(
                        page.eval_on_selector_all(
                            ".chart", "all => all.map(it => it.querySelectorAll('.role-mark path').length)"
                        )
                    )
                    > 0
                )
            if path == "compare":
                page.wait_for_selector(".more")
            assert (path, page.evaluate("document.documentElement.scrollWidth") <= width) == (path, True)
        assert faults == []


def test_names_and_cells_stay_text(browser, rig):
    name = "<img src=x onerror=alert(1)> & #1?"
    rig.campaign('method = "steady_state"', name)
    day = sunny_day([20] * 40 + [50] * 40, 900).with_columns(pl.lit("<script>alert(2)</script>").alias("<b>note"))
    rig.drop("<i>.csv", day, name)
    rig.ingest()
    with web_app(rig.root) as address:
        page, faults = visit(browser, address)
        page.get_by_text(name).first.click()
        drawn(page)
        page.locator("[data-name=result-curves] .mark-symbol.role-mark").nth(1).locator("path").last.click(force=True)
        assert "<script>alert(2)</script>" in page.inner_text("tr[aria-current]")
        page.click("nav >> text=SQL")
        page.fill("#query", 'select campaign as "</textarea><u>" from campaigns order by 1')
        page.wait_for_load_state()  # The key is the script's, which may still be loading.
        page.keyboard.press("Control+Enter")
        assert page.inner_text("table td >> nth=0") == name
        assert page.locator("img, u, b:text('note')").count() == 0
        assert faults == []
