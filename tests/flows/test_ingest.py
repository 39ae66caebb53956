"""Unless a test says otherwise, each row gains 0.04 kg/s × 4000 J/(kg K) × 5 K = 800 W."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kit import CHANNELS, FLUID, LAB, Rig, csv, failing_at_first, minutes, points, snapshot, sunny_day

from sunrig.flows.ingest import derive, parse, staging, update

LOCATED = LAB.replace('timezone = "UTC"', 'timezone = "Europe/Madrid"\nlatitude = 40\nlongitude = -4')


def test_a_file_lands_and_a_second_ingest_changes_nothing(rig):
    rig.drop("a.csv", minutes(60))
    assert "t: 1 file imported with 60 rows" in rig.cli("ingest", "--direct").out
    assert rig.rows("select distinct useful_gain_w, efficiency, teq from performance") == [(800, 0.4, 0.01)]
    stored = (rig.root / "warehouse.duckdb").read_bytes()
    assert rig.cli("ingest", "--direct").out == "Nothing new.\n"
    assert (rig.root / "warehouse.duckdb").read_bytes() == stored


def test_with_nothing_new_prefect_is_never_loaded(rig):
    rig.drop("a.csv", minutes(3))
    rig.ingest()
    code = "import sys, sunrig; sunrig.open_lab(sys.argv[1]).ingest(direct=False); print('prefect' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-P", "-c", code, rig.root], text=True) == "False\n"


def test_a_refused_file_stops_no_other_and_waits_for_a_change(rig):
    rig.drop("good.csv", minutes(3))
    rig.drop("bad.csv", csv(minutes(3), "time,tin,out,tamb,flow,g"))
    run = rig.cli("ingest", "--direct")
    assert run.code == 1
    assert 'Refused campaigns/t/raw/bad.csv: there is no column "tout"' in run.out
    assert rig.rows("select status, rows from files order by path") == [("refused", 0), ("landed", 3)]
    again = rig.ingest()
    assert not again.changed
    assert "still refused" in again.messages[0]
    rig.drop("bad.csv", minutes(3, "2024-06-15 12:00"))
    assert rig.ingest().ok
    assert rig.one("select count(*) from readings") == 6


def test_lock_hidden_and_empty_files_are_passed_over(rig):
    for name in ("~$a.xlsx", ".~lock.a.csv#", ".DS_Store", "Thumbs.db", "a.csv.part"):
        rig.drop(name, "junk")
    rig.drop("empty.csv", "")
    assert rig.ingest().files == []


def test_a_pattern_ignores_case_and_strays_are_mentioned(rig):
    rig.campaign(files="raw/*.csv")
    rig.drop("DATA.CSV", minutes(3))
    rig.drop("day2.xlsx", "x")
    result = rig.ingest()
    assert [file.path for file in result.files] == ["campaigns/t/raw/DATA.CSV"]
    assert "did not read campaigns/t/raw/day2.xlsx" in result.messages[0]


def test_a_copy_or_a_renamed_file_adds_nothing(rig):
    first = rig.drop("a.csv", [*minutes(5), "2024-06-14 13:00:00,oops,35,20,0.04,1000"])
    rig.ingest()
    before = snapshot(rig.root)
    copy = rig.drop("a copy.csv", first.read_bytes())
    assert [file.status for file in rig.ingest().files] == ["duplicate"]
    after = snapshot(rig.root)
    assert {table for table in before if before[table] != after[table]} == {"files", "file_versions"}
    first.unlink()
    copy.rename(copy.with_name("b.csv"))
    rig.ingest()
    assert rig.rows("select path, status, rows, rejects from files") == [("campaigns/t/raw/b.csv", "landed", 6, 1)]
    assert rig.rows("select (select count(*) from file_rows), count(*) from rejects") == [(6, 1)]


def test_the_same_bytes_under_another_date_are_no_copy(rig):
    for day in ("2024-06-14", "2024-06-15"):
        rig.drop(f"{day}.csv", [row[11:] for row in minutes(3)])
    rig.ingest()
    assert rig.one("select count(*) from test_days") == 2


def test_a_file_that_grew_or_was_corrected_replaces_its_rows(rig):
    rig.drop("a.csv", minutes(10))
    rig.drop("a (1).csv", minutes(10))
    rig.ingest()
    rig.drop("a.csv", minutes(20, "2024-07-01 12:00", values="30,40,20,0.04,1000"))
    rig.ingest()
    assert rig.rows("select useful_gain_w, count(*) from performance group by all order by all") == [
        (800, 10),
        (1600, 20),
    ]


def test_overlaps_count_once_and_conflicts_follow_the_rule(rig):
    rig.drop("a.csv", minutes(10))
    later = minutes(10, "2024-06-14 12:05")
    later[0], later[1] = later[0].replace(",35,", ",36,"), later[1].replace(",35,20,", ",37,,")
    rig.drop("b.csv", later)
    assert "campaigns/t/raw/a.csv disagrees with campaigns/t/raw/b.csv on 1 row" in rig.ingest().messages[0]
    assert rig.rows("select count(*), sum(t_out_c) from readings") == [(15, 15 * 35 + 1)]
    assert rig.rows("select right(kept_file, 5), conflict from conflicts order by time") == [
        ("b.csv", "t_out_c 35.0 against 36.0"),  # The later name wins.
        ("a.csv", "t_out_c 37.0 against 35.0"),  # Unless its row has fewer values.
    ]


def test_rows_that_share_a_stamp_are_all_kept_and_share_its_time(rig):
    rows = [row[:16] + row[19:] for row in minutes(60, step_s=10)]
    rig.drop("a.csv", rows)
    rig.drop("b.csv", rows[:30])
    rig.ingest()
    assert rig.rows("select rows, useful_energy_kwh, gaps from test_days") == [(60, pytest.approx(0.8 / 6), 0)]


def test_points_that_two_files_share_count_once(rig):
    rig.campaign('method = "points"')
    rig.drop("a.csv", points().head(10).vstack(points().head(1)))
    rig.drop("b.csv", points())
    rig.ingest()
    assert rig.one("select count(*) from periods") == 17  # A point that one file holds twice was measured twice.


@pytest.mark.parametrize(
    ("change", "gain", "efficiency"),
    [
        ({"head": 'area = "aperture"'}, 800, 800 / 1800),
        ({"fluid": 'fluid = { name = "x", density_kg_m3 = 900, heat_capacity_j_kg_k = 2000 }'}, 400, 0.2),
        ({"channels": CHANNELS.replace('"tout",', '"tout", offset = 1,')}, 960, 0.48),
        ({"channels": CHANNELS.replace('"tin"', '"tamb"')}, 2400, 1.2),
        ({"channels": CHANNELS.replace('column = "flow"', "value = 0.02")}, 400, 0.2),
    ],
)
def test_changed_settings_update_what_depends_on_them(rig, change, gain, efficiency):
    rig.drop("a.csv", minutes(60))
    rig.ingest()
    rig.campaign(**change)
    assert "Run: sunrig ingest" in rig.cli("compare").err
    rig.ingest()
    assert rig.rows("select distinct useful_gain_w, efficiency from performance") == [pytest.approx((gain, efficiency))]
    assert rig.one("select useful_energy_kwh from test_days") == pytest.approx(gain / 1000)


WEATHER = '[[sources]]\nfiles = "weather/*"\n[sources.channels]\nwind = { column = "wind", unit = "m/s" }'


def many_files():
    files = {}
    for number, inlet in enumerate((20, 40, 60)):
        day = sunny_day(np.full(1440, inlet), 900, f"2024-03-{29 + number}", seed=number, start_h=0)
        files[f"raw/{number}.csv"] = day.write_csv()
    files["raw/1 corrected.csv"] = sunny_day(np.full(99, 41), 900, "2024-03-30", seed=7).write_csv()
    files["raw/copy of 0.csv"] = files["raw/0.csv"]
    files["weather/w.csv"] = csv(minutes(300, "2024-03-29 23:02", 300, "3"), "time,wind")
    return files


def ingested(root, batches):
    rig = Rig(root)
    rig.write("lab.toml", LOCATED)
    head = 'method = "steady_state"\ntilt_deg = 40\nuncertainty = { flow = "1 %" }'
    rig.campaign(head, channels=CHANNELS + WEATHER, source='time = { zone = "+01:00" }')
    for batch in batches:
        for name in batch:
            rig.write(f"campaigns/t/{name}", many_files()[name])
        rig.ingest()
    return snapshot(root)


@pytest.fixture(scope="module")
def all_at_once(tmp_path_factory):
    tables = ingested(tmp_path_factory.mktemp("once"), [list(many_files())])
    assert all(tables[name] for name in ("curves", "conflicts", "test_days"))
    return lambda: tables  # Hypothesis would print them all.


@pytest.mark.slow
@settings(max_examples=4)
@given(order=st.permutations(list(many_files())))
def test_any_order_of_files_gives_exactly_the_same_tables(tmp_path_factory, all_at_once, order):
    assert ingested(tmp_path_factory.mktemp("order"), [[name] for name in reversed(order)]) == all_at_once()


def test_deriving_in_small_pieces_gives_exactly_the_same_tables(tmp_path, all_at_once, monkeypatch):
    for module in (derive, staging, update):
        monkeypatch.setattr(module, "CHUNK_ROWS", 500)
    assert ingested(tmp_path, [list(many_files())]) == all_at_once()


def test_rows_without_a_file_follow_their_source(rig):
    def settings(*names):
        flows = {"a": 0.02, "b": 0.04, "c": 0.08}
        sources = (
            f'[[sources]]\nfiles = "raw/{name}*"\n[sources.channels]'
            + CHANNELS.replace('column = "flow"', f"value = {flows[name]}")
            for name in names
        )
        rig.write("campaigns/t/campaign.toml", f'site = "s"\ncollector = "c"\n{FLUID}\n' + "".join(sources))
        return rig.ingest().ok, rig.rows("select distinct right(file, 5), mass_flow_kg_s from performance order by 1")

    paths = [rig.drop("a.csv", minutes(3)), rig.drop("b.csv", minutes(3, "2024-06-15 12:00"))]
    both = settings("a", "b")
    for path in paths:
        path.unlink()
    assert settings("b", "a") == settings("c", "a", "b") == both == (True, [("a.csv", 0.02), ("b.csv", 0.04)])
    assert settings("b", "c") == (True, [("b.csv", 0.04)])
    assert "leave out campaigns/t/raw/a.csv: archived" in "".join(rig.ingest().warnings)
    assert settings("a", "b") == both


def test_renaming_a_file_to_correct_its_date_moves_its_rows(rig):
    path = rig.drop("2024-06-14.csv", [row[11:] for row in minutes(3)])
    rig.ingest()
    path.rename(path.with_name("2024-06-15.csv"))
    rig.ingest()
    assert rig.rows("select day::varchar from test_days") == [("2024-06-15",)]


def test_points_need_their_times_once_a_setting_refers_to_them(rig):
    rig.campaign('method = "points"\nexclude = [{ start = 2024-06-14, end = 2024-06-14, reason = "rain" }]')
    rig.drop("a.csv", [*minutes(2, step_s=86_400), ",30,35,20,0.04,1000"])
    rig.ingest()
    assert rig.rows("select accepted, (select count(*) from rejects) from periods order by line") == [
        (False, 1),
        (True, 1),
    ]


def test_a_file_that_cannot_be_opened_for_a_while_is_tried_again(rig, monkeypatch):
    monkeypatch.setattr(parse, "extract", failing_at_first(parse.extract, times=4))
    rig.drop("a.csv", minutes(3))
    assert "next ingest tries again" in rig.ingest().refused[0].reason  # Three tries, three faults.
    assert [file.status for file in rig.ingest().files] == ["landed"]


def test_means_over_many_hours_land_beside_shorter_ones(rig):
    rig.campaign(source='time = { stamp = "end" }')
    rig.drop("a.csv", minutes(3, step_s=3 * 3600))
    rig.drop("b.csv", minutes(3, "2024-06-15 12:00"))
    assert rig.ingest().ok
    assert rig.rows("select distinct shift_s from file_rows order by 1") == [(-3600,), (-30,)]
