"""No measurement is lost when files change or go. `logged` rows carry their number, so each can be followed."""

import gzip
import hashlib
import shutil
from datetime import UTC, datetime, timedelta

import pytest
from kit import CHANNELS, LAB, csv, logged, minutes, points, snapshot

pytestmark = pytest.mark.slow

COUNT = "select count(*) from performance"
DAYS = "select day::varchar, rows from test_days order by day"
DOUBLED = CHANNELS.replace('"kg/s"', '"kg/s", scale = 2')


def archived(rig):
    return sorted(gzip.decompress(path.read_bytes()).decode() for path in rig.root.glob("archive/*/*.gz"))


def overwrite(rig, *versions):
    for rows in versions:
        rig.drop("today.dat", rows)
        result = rig.ingest()
    return result


def test_each_version_lies_under_its_hash(rig):
    overwrite(rig, logged(0, 10), logged(100, 10, "2024-06-15 12:00"))
    assert archived(rig) == [csv(logged(0, 10)), csv(logged(100, 10, "2024-06-15 12:00"))]
    for path in rig.root.glob("archive/*/*.gz"):
        assert hashlib.sha256(gzip.decompress(path.read_bytes())).hexdigest() == path.stem


def test_a_file_that_grows_keeps_one_copy(rig):
    whole = csv(logged(0, 40))
    overwrite(rig, whole[:300], whole[:700], whole)  # Caught in the middle of a line, too.
    assert (archived(rig), rig.one("select count(*) from file_versions"), rig.one(COUNT)) == ([whole], 1, 40)


def test_the_next_day_under_the_same_name_adds_to_the_last(rig):
    result = overwrite(rig, logged(0, 10), logged(100, 20, "2024-06-15 12:00"))
    assert "keep 10 earlier rows from outside its new time span" in result.messages[0]
    assert rig.rows(DAYS) == [("2024-06-14", 10), ("2024-06-15", 20)]


def test_a_ring_buffer_loses_no_row_and_counts_none_twice(rig):
    rows = logged(0, 60)
    overwrite(rig, rows[:30], rows[10:40], rows[35:], rows[50:])
    assert rig.rows("select count(*), count(distinct time) from file_rows") == [(60, 60)]


def test_a_new_version_replaces_the_rows_in_its_span(rig):
    corrected = logged(500, 10, "2024-06-14 12:10")
    del corrected[5]
    overwrite(rig, logged(0, 30), corrected)
    numbers = [round(it) for (it,) in rig.rows("select (irradiance_w_m2 - 500) * 10 from readings order by time")]
    assert numbers == [*range(10), *range(500, 505), *range(506, 510), *range(20, 30)]


def test_one_mistyped_month_replaces_no_season(rig):
    overwrite(rig, logged(0, 10), logged(100, 2, "2024-05-15 12:00") + logged(102, 8, "2024-08-15 12:00"))
    assert rig.one(COUNT) == 20


@pytest.mark.parametrize("start", ["2024-07-14 12:00", "2024-06-14 13:00", "2024-06-14 12:05"])
def test_the_same_readings_under_other_times_are_a_correction(rig, start):
    result = overwrite(rig, logged(0, 30), logged(0, 30, start))
    assert "treats this as a correction" in "".join(result.messages)
    assert rig.rows("select min(time), count(*) from readings") == [
        (datetime.fromisoformat(start).replace(tzinfo=UTC), 30)
    ]


WRONG, RIGHT, NEXT = logged(0, 60, "2024-05-14 12:00"), logged(0, 60), logged(100, 60, "2024-06-15 12:00")


@pytest.mark.parametrize(
    ("versions", "rows"),
    [
        ([RIGHT[:30] + RIGHT[31:]], 59),
        ([RIGHT, NEXT, RIGHT], 120),
        ([WRONG[:20], RIGHT], 60),
        ([NEXT, RIGHT + NEXT], 120),
    ],
)
def test_a_correction_is_known_after_other_edits(rig, versions, rows):
    overwrite(rig, WRONG, *versions)
    assert rig.rows("select count(*), min(month(time)) from performance") == [(rows, 6)]
    before = snapshot(rig.root)
    assert (rig.ingest(rebuild=True).ok, snapshot(rig.root)) == (True, before)


@pytest.mark.parametrize(("column", "first"), [("tout", True), ("g", False)])
def test_a_calibration_between_the_two_dates_hides_no_correction(rig, column, first):
    calibrated = CHANNELS.replace(f'"{column}",', f'"{column}", calibrations = [{{ start = 2024-06-01, offset = 1 }}],')
    rig.campaign(channels=calibrated if first else CHANNELS)
    overwrite(rig, WRONG, RIGHT)
    rig.campaign(channels=calibrated)
    assert (rig.ingest().ok, rig.one(COUNT)) == (True, 60)


def test_a_half_written_row_replaces_no_whole_one(rig):
    overwrite(rig, RIGHT, csv(RIGHT[:30])[:-4], NEXT)
    assert rig.one("select count(irradiance_w_m2) from performance") == 120


def test_rows_with_another_separator_are_reported(rig):
    overwrite(rig, RIGHT + [row.replace(",", ";") for row in NEXT[:10]] + NEXT[10:])
    assert rig.rows("select count(*), min(reason)[:30] from rejects") == [(10, "this row has another separator")]


def test_archived_rows_that_settings_shut_out_are_not_passed_over(landed):
    landed.drop("a.csv", csv(NEXT, "time,tin,tout,tamb,flow,sun"))
    landed.campaign(channels=CHANNELS.replace('"g"', '"sun"'))
    assert "only in the archive" in landed.ingest().refused[0].reason
    assert "imported earlier are now left out" in landed.cli("compare").err


def test_a_day_that_was_rotated_late_is_withdrawn_whole(rig):
    overwrite(rig, RIGHT[:50])
    rig.drop("2024-06-14.csv", RIGHT)
    overwrite(rig, RIGHT[:50], NEXT)
    rig.cli("withdraw", "2024-06-14.csv")
    assert rig.rows(DAYS) == [("2024-06-15", 60)]


def test_a_file_and_its_copy_that_are_both_lost_with_their_archive(landed):
    landed.drop("a copy.csv", minutes(10))
    landed.ingest()
    for folder in ("archive", "campaigns/t/raw"):
        shutil.rmtree(landed.root / folder)
    (landed.root / "campaigns/t/raw").mkdir()
    assert (landed.ingest(rebuild=True).ok, landed.one(COUNT)) == (True, 10)


def test_points_are_replaced_whole(rig):
    rig.campaign('method = "points"')
    overwrite(rig, points(seed=1), points(seed=2).head(9))
    assert (rig.one("select count(*) from periods"), len(archived(rig))) == (9, 2)


@pytest.mark.parametrize("damage", [bytes(range(256)), bytes(300), csv([]), ""])
def test_a_file_that_turns_unreadable_or_empty_keeps_its_rows(rig, damage):
    overwrite(rig, minutes(5), damage)
    assert rig.one(COUNT) == 5
    overwrite(rig, minutes(5, "2024-06-15 12:00"))
    assert rig.one(COUNT) == 10


def test_new_settings_reach_rows_whose_files_are_gone(rig):
    overwrite(rig, minutes(5), minutes(5, "2024-06-15 12:00"))
    (rig.root / "campaigns/t/raw/today.dat").unlink()
    rig.write("lab.toml", LAB.replace("2.0", "4.0"))
    rig.campaign(channels=DOUBLED)
    assert rig.ingest().ok
    # 0.08 kg/s × 4000 J/(kg K) × 5 K, on 4 m² at 1000 W/m².
    assert rig.rows("select useful_gain_w, efficiency, count(*) from performance group by all") == [(1600, 0.4, 10)]


def test_a_mistyped_pattern_loses_nothing(landed):
    (landed.root / "campaigns/t/raw/a.csv").unlink()
    landed.drop("b.csv", minutes(10, "2024-06-15 12:00"))
    landed.ingest()
    before = snapshot(landed.root)
    landed.campaign(files="rwa/*")
    landed.ingest()
    landed.campaign()
    assert (landed.ingest().ok, snapshot(landed.root)) == (True, before)


def test_a_lost_warehouse_comes_again_from_the_archive(rig):
    overwrite(rig, logged(0, 30), logged(100, 30, "2024-06-14 12:20"), logged(200, 5, "2024-06-15 12:00"))
    shutil.rmtree(rig.root / "campaigns/t/raw")
    rig.ingest()
    before = snapshot(rig.root)
    (rig.root / "warehouse.duckdb").unlink()
    rig.ingest()
    assert (snapshot(rig.root), rig.one(COUNT)) == (before, 55)


def test_a_lost_archive_comes_again_from_the_warehouse(rig):
    overwrite(rig, logged(0, 10), logged(100, 10, "2024-06-15 12:00"))
    shutil.rmtree(rig.root / "archive")
    assert rig.ingest(rebuild=True).ok
    (rig.root / "warehouse.duckdb").unlink()
    assert (rig.ingest().ok, rig.one(COUNT)) == (True, 20)


def test_a_damaged_archive_stops_the_ingest_that_needs_it(landed):
    (landed.root / "campaigns/t/raw/a.csv").unlink()
    (blob,) = landed.root.glob("archive/*/*.gz")
    blob.write_bytes(gzip.compress(csv(minutes(10, values="30,39,20,0.04,1000")).encode()))
    landed.campaign(channels=DOUBLED)
    run = landed.cli("ingest", "--direct")
    assert (run.code, f"{blob.name} is missing or damaged" in run.err) == (2, True)
    assert landed.rows("select distinct useful_gain_w from performance") == [(800,)]


def test_a_version_that_is_named_with_its_path_is_withdrawn_only_there(landed):
    content = (landed.root / "campaigns/t/raw/a.csv").read_bytes()
    landed.campaign(name="u")
    landed.drop("a.csv", content, "u")
    landed.ingest()
    assert landed.cli("withdraw", f"campaigns/t/raw/a.csv@{hashlib.sha256(content).hexdigest()[:8]}").code == 0
    assert landed.rows("select campaign, rows from test_days") == [("u", 10)]


def test_withdrawing_a_file_keeps_it_and_its_copies_out(landed):
    before, bad = snapshot(landed.root), landed.drop("b.csv", minutes(10, "2024-06-15 12:00"))
    landed.ingest()
    assert landed.cli("withdraw", "b.csv", "--reason", "air in the loop").code == 0
    landed.drop("c.csv", bad.read_bytes())
    landed.ingest()
    others = landed.rows("select status, reason from files where path not like '%a.csv'")
    assert others == [("withdrawn", "air in the loop")] * 2
    changed = {table for table, rows in snapshot(landed.root).items() if rows != before[table]}
    assert changed == {"files", "file_versions"}
    assert not landed.ingest().changed
    landed.cli("withdraw", bad, "--undo")
    assert landed.one(COUNT) == 20
    assert landed.cli("withdraw", "nothing").code == 2


@pytest.mark.parametrize(("gone", "target"), [("t/raw", "a.csv"), ("t/raw", "t"), ("t", "t")])
def test_a_withdrawal_is_undone_after_the_files_have_gone(landed, gone, target):
    shutil.rmtree(landed.root / "campaigns" / gone)
    landed.ingest()
    before = snapshot(landed.root)
    assert (landed.cli("withdraw", target).code, landed.one(COUNT)) == (0, 0)
    assert not landed.ingest().changed
    assert (landed.cli("withdraw", target, "--undo").code, snapshot(landed.root)) == (0, before)


def test_one_version_is_withdrawn_and_later_ones_land(rig):
    wrong = logged(100, 10, "2024-06-14 12:10")
    overwrite(rig, logged(0, 30), wrong)
    name = "today.dat@" + hashlib.sha256(csv(wrong).encode()).hexdigest()[:8]
    assert rig.cli("withdraw", name).code == 0
    assert rig.rows("select count(*), max(irradiance_w_m2) from readings") == [(30, 502.9)]  # What it replaced is back.
    overwrite(rig, logged(200, 5, "2024-06-15 12:00"))
    assert rig.rows(DAYS) == [("2024-06-14", 30), ("2024-06-15", 5)]
    rig.cli("withdraw", name, "--undo")
    assert rig.one("select count(*) from readings where irradiance_w_m2 between 510 and 511") == 10


@pytest.mark.parametrize("all_files_gone", [False, True])
def test_a_renamed_campaign_takes_everything_with_it(landed, all_files_gone):
    paths = [landed.drop(f"{day}.csv", minutes(10, f"2024-06-{day} 12:00")) for day in (15, 16)]
    landed.ingest()
    landed.cli("withdraw", "15.csv")
    for path in [landed.root / "campaigns/t/raw/a.csv", *(paths if all_files_gone else [])]:
        path.unlink()
    (landed.root / "campaigns/t").rename(landed.root / "campaigns/roof")
    assert "t was renamed to roof" in landed.ingest().messages[0]
    assert landed.rows("select campaign, day(day) from test_days order by 2") == [("roof", 14), ("roof", 16)]
    assert landed.rows("select distinct campaign from file_versions") == [("roof",)]
    landed.cli("withdraw", "15.csv", "--undo")
    assert landed.one(COUNT) == 30


def test_a_deleted_campaign_does_not_take_the_name_of_a_renamed_one(landed):
    landed.campaign(name="u")
    landed.drop("a.csv", minutes(5, "2024-07-01 12:00"), "u")
    landed.ingest()
    shutil.rmtree(landed.root / "campaigns/t")
    shutil.rmtree(landed.root / "campaigns/u/raw")
    landed.ingest()
    (landed.root / "campaigns/u").rename(landed.root / "campaigns/v")
    landed.ingest()
    assert landed.rows("select campaign, rows from test_days order by 1") == [("t", 10), ("v", 5)]


def test_a_new_campaign_inherits_nothing_from_a_deleted_one(landed):
    shutil.rmtree(landed.root / "campaigns/t")
    landed.ingest()
    landed.campaign(name="next")
    landed.drop("a.csv", minutes(5, "2024-07-01 12:00"), "next")
    landed.ingest()
    assert landed.rows("select campaign, rows from test_days order by 1") == [("next", 5), ("t", 10)]


def test_files_that_stop_arriving_raise_an_alarm(landed):
    landed.campaign(files="raw/*.csv")
    assert landed.ingest().alarms == []
    landed.drop("b.dat", minutes(10, "2024-06-15 12:00"))
    assert "did not read campaigns/t/raw/b.dat" in landed.ingest().alarms[0]
    shutil.rmtree(landed.root / "campaigns/t/raw")
    assert "The folder campaigns/t/raw is missing" in landed.cli("ingest", "--direct", "--quiet").err
    (landed.root / "campaigns/t/raw").mkdir()
    assert (landed.ingest().alarms, landed.one(COUNT)) == ([], 10)


def test_a_campaign_says_how_long_a_silence_is_a_fault(rig):
    def last_reading(hours_ago):
        rig.drop(f"{hours_ago}.csv", minutes(2, f"{datetime.now(UTC) - timedelta(hours=hours_ago):%F %R}"))
        run = rig.cli("ingest", "--direct", "--quiet")
        return run.code, run.err[:18]

    rig.campaign('silence = "6h"')
    assert [last_reading(7), last_reading(7), last_reading(5)] == [
        (1, "No new data arrive"),
        (1, "No new data arrive"),
        (0, ""),
    ]
