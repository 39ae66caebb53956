"""Work in groups, in parts, or only on what has changed. Each must give what the plain way gives."""

import re
import shutil

import numpy as np
import polars as pl
import pytest
from kit import CHANNELS, LAB, Rig, minutes, points, snapshot, sunny_day

from sunrig.analytics.comparison import result_pairs
from sunrig.flows.ingest import runner
from sunrig.flows.ingest.staging import read_staged, staging_folder
from sunrig.sql import records

pytestmark = pytest.mark.slow

STEPS = np.repeat([20, 40, 60], 60)
STEADY = 'method = "steady_state"\nuncertainty = { flow = "1 %" }'


@pytest.fixture(scope="module")
def _mixed(tmp_path_factory):
    """Other methods, channels and collectors; one campaign with no rows, and one with a refused file."""
    rig = Rig(tmp_path_factory.mktemp("mixed"))
    rig.write("lab.toml", LAB + '[collectors.bare]\ngeometry = "flat_plate"\naperture_area_m2 = 2.0\n')
    rig.campaign(STEADY, "a")
    rig.campaign(STEADY, "b", channels=CHANNELS + 'wind = { column = "wind", unit = "m/s" }')
    rig.campaign('method = "points"', "p")
    rig.campaign(name="log")
    rig.drop("1.csv", sunny_day(STEPS, 900, seed=1), "a")
    rig.drop("1.csv", sunny_day(STEPS, 900, seed=2, fr_ta=0.7).with_columns(wind=3.0), "b")
    rig.drop("1.csv", points(seed=3), "p")
    rig.drop("1.csv", minutes(30), "log")
    rig.drop("bad.csv", "time,other\n2024-06-15 12:00,1\n", "log")
    rig.ingest()
    return rig


@pytest.fixture
def mixed(_mixed, tmp_path):
    return Rig.at(shutil.copytree(_mixed.root, tmp_path / "mixed"))


def test_campaigns_in_groups_give_the_tables_of_campaigns_one_by_one(mixed, monkeypatch):
    together = snapshot(mixed.root)
    monkeypatch.setattr(runner, "_MOST_CAMPAIGNS_TOGETHER", 1)
    monkeypatch.setattr(result_pairs, "_TILE", 2)
    mixed.ingest(rebuild=True)
    assert snapshot(mixed.root) == together
    assert mixed.one("select count(distinct label) from differences") == 3


def a_new_day(rig):
    rig.drop("2.csv", sunny_day(STEPS, 950, "2024-06-15", seed=4), "a")


def another_common_area(rig):
    rig.campaign(STEADY, "z", collector="bare")
    rig.drop("1.csv", sunny_day(STEPS, 900, seed=5), "z")


def a_withdrawal(rig):
    assert rig.cli("withdraw", "b").code == 0


@pytest.mark.parametrize("change", [a_new_day, another_common_area, a_withdrawal])
def test_the_comparison_after_a_change_is_that_of_a_rebuild(mixed, change):
    before = snapshot(mixed.root)["differences"]
    change(mixed)
    mixed.ingest()
    after = snapshot(mixed.root)
    mixed.ingest(rebuild=True)
    assert before != after["differences"]
    assert snapshot(mixed.root) == after


def test_the_audit_and_the_report_renew_only_what_has_changed(mixed):
    def report():
        assert mixed.cli("report", "--direct").code == 0
        return (mixed.root / "reports/report.html").read_text(encoding="utf-8")

    assert {"a", "b"} <= set(re.findall(r"(\w+): audit", mixed.cli("audit").err))
    earlier = report()
    mixed.drop("2.csv", sunny_day(STEPS, 950, "2024-06-15", seed=4).with_columns(tout=45.0), "a")
    mixed.ingest()
    run = mixed.cli("audit", "--all", "--format", "json")
    assert {"a", "b"} & set(re.findall(r"(\w+): audit", run.err)) == {"a"}
    assert ("a", "stuck") in {(it["campaign"], it["check_name"]) for it in run.json if not it["passed"]}
    assert "b" in {it["campaign"] for it in run.json}
    links = re.findall(r'href="(.*?)"', (mixed.root / "reports/audit/index.html").read_text(encoding="utf-8"))
    assert len(links) == len(list(mixed.root.glob("reports/audit/validations/*"))) == 3
    renewed = report()
    shutil.rmtree(mixed.root / ".sunrig/pages")
    assert earlier != renewed == report()


def test_a_check_in_parts_is_that_of_the_whole(rig, monkeypatch):
    rig.write("lab.toml", LAB + '[collectors.c.rating]\narea = "gross"\neta0 = 0.76\na1 = 5\na2 = 0\n')
    for day in range(10, 16):
        rig.drop(f"{day}.csv", sunny_day([30 + day] * 400, 900, f"2024-06-{day}", seed=day))
    rig.ingest()
    whole = rig.cli("check", "--format", "json").json
    monkeypatch.setattr(records, "STRETCH_ROWS", 500)
    assert whole[0]["ratio"] is not None
    assert rig.cli("check", "--format", "json").json == whole


def test_of_several_exclusions_the_first_that_covers_a_row_gives_its_reason(rig):
    spans = [(5, 6, "inner"), (3, 8, "outer"), (0, 0, "first row"), (30, 40, "none")]
    entries = (
        f'{{ start = 2024-06-14T12:{a:02}:00, end = 2024-06-14T12:{b:02}:00, reason = "{why}" }}' for a, b, why in spans
    )
    rig.campaign(f"exclude = [{', '.join(entries)}]")
    rig.drop("a.csv", minutes(10))
    rig.ingest()
    reasons = rig.query("select excluded from performance order by time").to_series().to_list()
    assert reasons == ["first row", None, None, "outer", "outer", "inner", "inner", "outer", "outer", None]


def test_frames_pass_between_tasks_as_files_and_unchanged(tmp_path):
    frame = pl.DataFrame({"x": np.arange(50_000) / 7}).with_columns(
        file=pl.lit("a.csv", pl.Enum(["b.csv", "a.csv"])), blank=pl.lit(None, pl.Float64)
    )
    with staging_folder(tmp_path / "a [lab]") as staging:
        arrived = read_staged(staging.write(frame))
    assert arrived.equals(frame) and arrived.schema == frame.schema
    assert not staging.folder.exists()
