"""One campaign's fault stops no other, and mishaps with folders, clocks and the archive lose nothing.

The points follow η = FR(τα) − 5·Teq exactly, so each FR(τα) that is expected here is a round trip.
"""

import hashlib
import json
import shutil
import time
from datetime import datetime

import numpy as np
import pytest
from kit import LAB, csv, failing_at_first, logged, minutes, points, snapshot, sunny_day

import sunrig
from sunrig.flows.ingest import comparison, derive, fit, runner, staging

pytestmark = pytest.mark.slow

COUNT = "select count(*) from performance"
ROWS = "select campaign, count(*) from performance group by all order by all"
FR_TA = "select campaign, round(value, 6) from parameters where model = 'inlet_linear' and name = 'fr_ta' order by all"
ON_CAMPAIGNS = "select campaign, code, severity from diagnostics where subject = 'campaign' order by all"


def archived_copy(rig, path):
    (blob,) = rig.root.glob(f"archive/*/{hashlib.sha256(path.read_bytes()).hexdigest()}.gz")
    return blob


def test_two_campaigns_that_each_have_overlapping_files(rig, tmp_path):
    for name in "tuvw":
        rig.campaign(name=name)
        rig.drop(f"{name}1.csv", logged(0, 10), name)
        rig.drop(f"{name}2.csv", logged(5, 10, "2024-06-14 12:05"), name)
    for words in (["ingest", "--direct"], ["rebuild"], ["publish", "-o", tmp_path / "a.zip"]):
        assert rig.cli(*words).code == 0
        assert rig.rows(ROWS) == [(name, 15) for name in "tuvw"]


def test_a_new_campaign_inherits_nothing_from_the_one_whose_name_it_takes(name_taken):
    rig = name_taken
    assert "t was renamed to t-old" in "".join(rig.ingest().messages)
    assert rig.rows(FR_TA) == [("t", 0.55), ("t-old", 0.75)]
    assert rig.rows("select path from files where status = 'withdrawn'") == [("campaigns/t-old/raw/bad.csv",)]
    first_values = "select campaign, min(run) from parameter_history group by all order by all"
    assert rig.rows(first_values) == [("t", 3), ("t-old", 1)]
    assert not rig.ingest().changed


@pytest.fixture
def name_taken(rig):
    """Campaign t, with an FR(τα) of 0.75 and a withdrawn file, has just become t-old. A new t has 0.55."""
    rig.campaign('method = "points"')
    rig.drop("a.csv", points(fr_ta=0.75))
    rig.drop("bad.csv", points(fr_ta=0.3))
    rig.ingest()
    rig.cli("withdraw", "bad.csv")
    (rig.root / "campaigns/t").rename(rig.root / "campaigns/t-old")
    rig.campaign('method = "points"')
    rig.drop("new.csv", points(fr_ta=0.55))
    return rig


@pytest.mark.parametrize("mistyped", ["t", "t-old"])
def test_a_rename_is_followed_though_one_of_the_folders_has_a_typing_error(name_taken, mistyped):
    name_taken.campaign('methd = "points"', mistyped)
    assert [name_taken.cli("ingest", "--direct").code for _ in range(2)] == [2, 2]
    name_taken.campaign('method = "points"', mistyped)
    assert (name_taken.ingest().ok, name_taken.rows(FR_TA)) == (True, [("t", 0.55), ("t-old", 0.75)])


def test_a_rename_is_followed_though_the_collector_is_renamed_with_it(name_taken):
    name_taken.write("lab.toml", LAB + '[collectors.c-old]\ngeometry = "flat_plate"\ngross_area_m2 = 2.0\n')
    name_taken.campaign('method = "points"', "t-old", collector="c-old")
    assert (name_taken.ingest().ok, name_taken.rows(FR_TA)) == (True, [("t", 0.55), ("t-old", 0.75)])


def test_a_second_rename_is_followed_though_the_manifest_was_lost(name_taken):
    name_taken.ingest()
    (name_taken.root / "archive/ledger.json").unlink()
    (name_taken.root / "campaigns/t-old").rename(name_taken.root / "campaigns/first")
    assert (name_taken.ingest().ok, name_taken.rows(FR_TA)) == (True, [("first", 0.75), ("t", 0.55)])


def test_a_file_that_moves_to_another_campaign_is_warned_of(landed):
    shutil.copytree(landed.root / "campaigns/t", landed.root / "campaigns/t-old")
    (landed.root / "campaigns/t/raw/a.csv").unlink()
    landed.drop("new.csv", minutes(5, "2024-07-01 12:00"))
    (text,) = landed.ingest().warnings
    assert ("still in the results of t." in text, landed.ingest(rebuild=True).warnings) == (True, [])
    assert landed.cli(*text.partition(": sunrig ")[2].split()).code == 0
    assert landed.rows(ROWS) == [("t", 5), ("t-old", 10)]


@pytest.mark.parametrize("kept_share", [0, 0.6])
def test_a_restore_over_a_truncated_manifest_keeps_what_came_after_the_backup(landed, tmp_path, kept_share):
    landed.cli("backup", tmp_path / "saved.duckdb")
    later = landed.drop("b.csv", minutes(10, "2024-06-15 12:00"))
    landed.ingest()
    later.unlink()
    manifest = (landed.root / "archive/ledger.json").read_bytes()
    landed.write("archive/ledger.json", manifest[: int(len(manifest) * kept_share)])
    run = landed.cli("restore", tmp_path / "saved.duckdb")
    assert (run.code, "ledger.json was damaged" in run.out, "Run: sunrig ingest" in run.err) == (0, True, True)
    assert (landed.ingest().ok, landed.one(COUNT)) == (True, 20)


@pytest.mark.parametrize("is_deleted", [False, True])
def test_a_restore_names_the_archived_files_that_nothing_lists_any_more(landed, tmp_path, is_deleted):
    landed.cli("backup", tmp_path / "saved.duckdb")
    later = landed.drop("b.csv", minutes(10, "2024-06-15 12:00"))
    landed.ingest()
    blob = archived_copy(landed, later)
    for lost in (later, landed.root / "warehouse.duckdb"):
        lost.unlink()
    manifest = landed.write("archive/ledger.json", "{")
    if is_deleted:
        manifest.unlink()
    assert f"{blob.name} is a raw file that neither" in landed.cli("restore", tmp_path / "saved.duckdb").out


def test_with_the_warehouse_and_one_archived_file_lost_the_rest_is_imported(landed):
    later = landed.drop("b.csv", minutes(10, "2024-06-15 12:00"))
    landed.ingest()
    blob = archived_copy(landed, later)
    copy = blob.read_bytes()
    for lost in (later, blob, landed.root / "warehouse.duckdb"):
        lost.unlink()
    run = landed.cli("ingest", "--direct")
    assert (run.code, "campaigns/t/raw/b.csv" in run.out, blob.name in run.out) == (1, True, True)
    assert (landed.one(COUNT), landed.ingest().changed) == (10, False)
    assert "imported earlier are now left out" in landed.cli("compare").err
    blob.write_bytes(copy)
    assert (landed.ingest().ok, landed.one(COUNT)) == (True, 20)


def test_a_missing_archive_copy_is_made_again_though_nothing_else_has_changed(landed):
    blob = archived_copy(landed, landed.root / "campaigns/t/raw/a.csv")
    blob.unlink()
    assert (landed.ingest().changed, blob.exists()) == (False, True)


@pytest.mark.parametrize("target", ["a.csv", "t"])
def test_a_missing_archive_copy_of_a_withdrawn_file_is_made_again(landed, target):
    landed.cli("withdraw", target)
    blob = archived_copy(landed, landed.root / "campaigns/t/raw/a.csv")
    blob.unlink()
    assert (landed.ingest().changed, blob.exists()) == (False, True)


def test_a_file_that_is_lost_for_good_is_named_but_prevents_no_backup(landed, tmp_path):
    later = landed.drop("b.csv", minutes(10, "2024-06-15 12:00"))
    landed.ingest()
    blob = archived_copy(landed, later)
    for lost in (later, blob, landed.root / "warehouse.duckdb"):
        lost.unlink()
    landed.ingest()
    run = landed.cli("backup", tmp_path / "saved.duckdb")
    assert (run.code, f"{blob.name} is missing from the archive" in run.err) == (0, True)
    assert landed.cli("restore", tmp_path / "saved.duckdb").code == 0
    assert (landed.one(COUNT), "b.csv is still refused" in "".join(landed.ingest().messages)) == (10, True)


@pytest.fixture
def two_campaigns(rig):
    """Both have results, and a new file waiting that takes their FR(τα) from 0.75 to 0.7."""
    rig.write("lab.toml", LAB + '[collectors.d]\ngeometry = "flat_plate"\ngross_area_m2 = 2.00\n')
    for name, collector in (("t", "c"), ("u", "d")):
        rig.campaign('method = "points"', name, collector=collector)
        rig.drop("a.csv", points(), name)
    rig.ingest()
    for name in "tu":
        rig.drop("b.csv", points(fr_ta=0.65), name)
    return rig


def test_an_absurd_area_stops_only_its_own_campaign(two_campaigns):
    rig, settings = two_campaigns, (two_campaigns.root / "lab.toml").read_text()
    rig.write("lab.toml", settings.replace("2.00", "1e-100"))
    run = rig.cli("ingest", "--direct", "--quiet")
    assert (run.code, "[collectors.d]: its gross area of 1e-100 m²" in run.err) == (1, True)
    assert (rig.rows(FR_TA), rig.rows(ON_CAMPAIGNS)) == ([("t", 0.7), ("u", 0.75)], [("u", "campaign_failed", "error")])
    assert "u could not be updated" in rig.cli("compare").err
    stored = (rig.root / "warehouse.duckdb").read_bytes()
    assert (rig.cli("ingest", "--direct").code, (rig.root / "warehouse.duckdb").read_bytes() == stored) == (1, True)
    rig.write("lab.toml", settings)
    assert (rig.ingest().ok, rig.rows(FR_TA), rig.rows(ON_CAMPAIGNS)) == (True, [("t", 0.7), ("u", 0.7)], [])


def test_a_typing_error_in_one_campaigns_settings_stops_no_other(two_campaigns):
    rig = two_campaigns
    rig.campaign('methd = "points"', "u", collector="d")
    run = rig.cli("ingest", "--direct")
    assert (run.code, "campaigns/u/campaign.toml: methd" in run.err, "t: 1 file imported" in run.out) == (2, True, True)
    assert (rig.rows(FR_TA), rig.rows(ON_CAMPAIGNS)) == (
        [("t", 0.7), ("u", 0.75)],
        [("u", "settings_invalid", "error")],
    )
    with pytest.raises(sunrig.SunrigError, match="methd"):
        rig.ingest()


def test_a_typing_error_in_one_campaign_stops_no_withdrawal_or_package_of_another(two_campaigns, tmp_path):
    rig = two_campaigns
    rig.ingest()
    rig.campaign('methd = "points"', "u", collector="d")
    assert (rig.cli("withdraw", "u/raw/b.csv").code, (rig.root / "withdrawn.toml").exists()) == (2, False)
    run = rig.cli("withdraw", "t/raw/b.csv")
    assert (run.code, "methd" in run.out, rig.rows(FR_TA)) == (0, True, [("t", 0.75), ("u", 0.7)])
    assert [rig.cli("publish", *names, "-o", tmp_path / "a.zip").code for names in ([], ["u"], ["t"])] == [2, 2, 0]
    assert (rig.cli("withdraw", "u").code, rig.ingest().ok, rig.rows(FR_TA)) == (0, True, [("t", 0.75)])


@pytest.mark.parametrize(
    ("module", "function", "is_of_u"),
    [
        (derive, "derive_days", lambda _readings, rig, _days: rig.campaign.name == "u"),
        (fit, "fit_campaign", lambda _days, rig: rig.campaign.name == "u"),
        (
            comparison,
            "output_records",
            lambda standing: standing.result.campaign == "u" and standing.result.points > 16,
        ),
    ],
)
def test_a_campaign_that_fails_keeps_its_results_and_its_new_file(
    two_campaigns, monkeypatch, module, function, is_of_u
):
    rig, real = two_campaigns, getattr(module, function)
    with monkeypatch.context() as patch:
        patch.setattr(module, function, lambda *arguments: 1 / 0 if is_of_u(*arguments) else real(*arguments))
        patch.setattr(runner.Runner, "batches", lambda _self, items, *_: [list(items)])  # Both in one task.
        result = rig.ingest(may_fail=True)
    assert (result.ok, result.updated, "ZeroDivisionError" in result.failures["u"]) == (False, ["t"], True)
    assert (rig.rows(FR_TA), rig.rows(ROWS)) == ([("t", 0.7), ("u", 0.75)], [("t", 32), ("u", 16)])
    (rig.root / "campaigns/u/raw/b.csv").unlink()
    assert (rig.ingest().ok, rig.rows(FR_TA), rig.rows(ON_CAMPAIGNS)) == (True, [("t", 0.7), ("u", 0.7)], [])


def test_a_task_is_run_again_after_a_passing_fault_of_the_disk(rig, monkeypatch):
    monkeypatch.setattr(staging.Staging, "write_chunks", failing_at_first(staging.Staging.write_chunks, times=2))
    monkeypatch.setattr(runner, "RETRY_DELAYS_S", (0, 0))
    rig.drop("a.csv", minutes(3))
    assert (rig.ingest().ok, rig.one(COUNT)) == (True, 3)


@pytest.mark.parametrize(("wrong_clock", "rows_at_first"), [("2024-06-14 13:00", 10), ("2019-01-01 00:00", 0)])
def test_rows_that_seemed_to_lie_in_the_future_count_once_the_clock_is_right(
    rig, monkeypatch, wrong_clock, rows_at_first
):
    rig.drop("a.csv", minutes(10) + minutes(10, "2024-06-17 12:00"))
    with monkeypatch.context() as patch:
        patch.setattr(time, "time", lambda: datetime.fromisoformat(wrong_clock).timestamp())
        rig.ingest()
        assert (rig.one(COUNT), rig.ingest().changed) == (rows_at_first, False)
    assert (rig.ingest().ok, rig.one(COUNT), rig.one("select count(*) from rejects")) == (True, 20, 0)
    assert not rig.ingest().changed


def test_an_earlier_version_is_not_said_to_be_still_refused_once_the_clock_is_right(landed, monkeypatch):
    landed.drop("a.csv", minutes(12))
    with monkeypatch.context() as patch:
        patch.setattr(time, "time", lambda: datetime(2019, 1, 1).timestamp())
        landed.ingest()
    assert (landed.ingest().messages, landed.one(COUNT)) == ([], 12)


@pytest.mark.parametrize("emptied_first", [False, True])
def test_a_raw_folder_that_goes_fails_one_run_and_keeps_the_findings(rig, emptied_first):
    path = rig.drop("a.csv", minutes(20, "2024-06-14 09:00") + minutes(20))
    rig.ingest()
    assert rig.cli("audit").code == 1  # For the gap.
    findings = snapshot(rig.root)["findings"]
    if emptied_first:
        path.unlink()
        assert rig.ingest().ok
    shutil.rmtree(path.parent)
    first, second = (rig.cli("ingest", "--direct", "--quiet") for _ in range(2))
    assert [(run.code, "campaigns/t/raw is missing" in run.err) for run in (first, second)] == [(1, True), (0, True)]
    assert (snapshot(rig.root)["findings"], rig.rows(ON_CAMPAIGNS)) == (findings, [("t", "folder_missing", "error")])
    path.parent.mkdir()
    assert (rig.ingest().ok, rig.rows(ON_CAMPAIGNS)) == (True, [])


def test_the_findings_outlast_a_raw_folder_with_an_overlap_a_copy_and_a_refused_file(rig):
    path = rig.drop("a.csv", minutes(20, "2024-06-14 09:00") + minutes(20))
    for name, content in (("b.csv", minutes(30)), ("copy.csv", path.read_bytes()), ("other.csv", "x,y\n1,2\n")):
        rig.drop(name, content)
    rig.ingest()
    assert rig.cli("audit").code == 1
    findings = snapshot(rig.root)["findings"]
    for old, new in ((path.parent, rig.root / "away"), (rig.root / "away", path.parent)):
        old.rename(new)
        rig.ingest()
        assert snapshot(rig.root)["findings"] == findings


WRONG, RIGHT = logged(0, 30, "2024-05-14 12:00"), logged(0, 30)


@pytest.mark.parametrize("corrected", [RIGHT, [*RIGHT[:9], RIGHT[9].replace(",35,", ",36,"), *RIGHT[10:]]])
def test_a_file_that_is_renamed_and_given_corrected_dates_counts_once(rig, corrected):
    wrong = rig.drop("may.csv", WRONG)
    rig.ingest()
    wrong.unlink()
    rig.drop("june.csv", corrected)
    assert "treats this as a correction" in "".join(rig.ingest().messages)
    assert rig.rows("select day::varchar, rows from test_days") == [("2024-06-14", 30)]
    before = snapshot(rig.root)
    assert (rig.ingest(rebuild=True).ok, snapshot(rig.root)) == (True, before)


@pytest.mark.parametrize("steps", [("add", "delete"), ("delete", "add")])
def test_a_correction_in_two_ingests_is_not_guessed_but_warned_of(rig, steps):
    wrong = rig.drop("may.csv", WRONG)
    rig.ingest()
    for step in steps:
        wrong.unlink() if step == "delete" else rig.drop("june.csv", RIGHT)
        result = rig.ingest()
    assert (
        "they are counted twice. If its dates were corrected, run: sunrig withdraw campaigns/t/raw/may.csv"
        in result.warnings[0]
    )
    assert "counted twice" in rig.cli("compare").err
    assert rig.cli("withdraw", "campaigns/t/raw/may.csv").code == 0
    assert (rig.one(COUNT), rig.rows(ON_CAMPAIGNS)) == (30, [])


def test_another_day_under_another_name_is_no_correction(rig):
    first = rig.drop("a.csv", sunny_day(np.full(60, 30), 900, seed=1))
    rig.ingest()
    first.unlink()
    rig.drop("b.csv", sunny_day(np.full(60, 30), 900, "2024-06-15", seed=2))
    assert (rig.ingest().warnings, rig.one(COUNT)) == ([], 120)


def test_a_corrected_file_is_parsed_once(rig):
    for rows in (WRONG, RIGHT):
        rig.drop("a.csv", rows)
        rig.ingest()
    assert not rig.ingest().changed


def test_the_diagnostics_of_a_file_go_with_it(rig):
    bad = rig.drop("bad.csv", csv(minutes(3), "time,tin,out,tamb,flow,g"))
    rig.ingest()
    (row,) = rig.query("from diagnostics where subject = 'file'").to_dicts()
    assert (row["file"], row["severity"], row["message"]) == (
        "campaigns/t/raw/bad.csv",
        "error",
        rig.one("select reason from files"),
    )
    assert "tout" in json.loads(row["parameters"]).values()
    bad.unlink()
    rig.ingest()
    assert rig.one("select count(*) from diagnostics where subject = 'file'") == 0
