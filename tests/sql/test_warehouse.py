"""The warehouse against other processes, crashes, full disks and other versions of sunrig."""

import io
import os
import random
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import astuple

import duckdb
import numpy as np
import pytest
from kit import CHANNELS, Rig, campaign_text, command, minutes, rig_from, snapshot, sunny_day, sunrig_process

import sunrig
from sunrig.flows.ingest.derive import derived_tables
from sunrig.sql import attach, migrate, warehouse
from sunrig.utils.errors import Busy

pytestmark = pytest.mark.slow

COUNT = "select count(*) from performance"
# The same command line, but writing in place as it does on a large warehouse.
IN_PLACE = "from sunrig.sql import warehouse; warehouse.COPY_UP_TO_BYTES = 0; from sunrig.cli.main import main; main()"


@contextmanager
def held(root, code):
    """Another process that runs `code` with the lab in `root`, and then waits to be let go."""
    script = (
        f"import sys, pathlib, duckdb; root = pathlib.Path(sys.argv[1]); {code}; print(flush=True); sys.stdin.read()"
    )
    with subprocess.Popen(
        [sys.executable, "-P", "-c", script, root], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as process:
        assert process.stdout.readline()
        yield process


def test_every_table_and_column_has_a_comment(landed):
    with duckdb.connect(landed.root / "warehouse.duckdb", read_only=True) as db:
        for catalog in ("tables", "views", "columns"):
            assert db.sql(
                f"select count(*) > 5, count(*) - count(comment) from duckdb_{catalog}() where not internal"
            ).fetchall() == [(True, 0)]


@pytest.mark.parametrize(
    "statement",
    [
        "delete from file_versions",
        "drop view readings",
        "copy files to '{}/x.csv'",
        "attach '{}/x.db'",
        "explain analyze copy files to '{}/x.csv'",
        "use memory; detach lab; attach '{}/warehouse.duckdb' as w; delete from w.row_store",
        "use memory; detach lab; attach '{}/x.db' as w",
        "export database '{}/x.d'",
    ],
)
def test_sql_changes_nothing(landed, statement):
    before = snapshot(landed.root)
    run = landed.cli("sql", statement.format(landed.root))
    assert (run.code, "read-only" in run.err) == (2, True), run.err
    assert (snapshot(landed.root), list(landed.root.glob("x.*"))) == (before, [])


def test_sql_from_a_file_stdin_and_python(landed, monkeypatch):
    query = "select sum(rows) as n, max(last_time - first_time) as span, 1 as n from files"
    expected = [{"n": 10, "span": "00:09:00", "n_2": 1}]
    assert landed.cli("sql", "-f", landed.write("q.sql", query), "--format", "json").json == expected
    monkeypatch.setattr(sys, "stdin", io.StringIO(query))
    assert landed.cli("sql", "-", "--format", "json").json == expected
    assert sunrig.open_lab(landed.root).query(f"{COUNT} where campaign = ?", ["t"]).item() == 10
    assert landed.cli("sql", "select campaign from files where false", "--format", "csv").out == "campaign\n"
    assert "dictionary" in landed.cli("sql", "select nothing from files").err


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot replace an open file: see test_open_warehouse.py")
@pytest.mark.parametrize("copy_up_to", [0, 2**30])
def test_a_notebook_does_not_stop_an_ingest(landed, monkeypatch, copy_up_to):
    monkeypatch.setattr(warehouse, "COPY_UP_TO_BYTES", copy_up_to)
    with held(landed.root, "db = duckdb.connect(root / 'warehouse.duckdb', read_only=True)"):
        landed.drop("b.csv", minutes(10, "2024-06-15 12:00"))
        assert landed.ingest().ok
    with duckdb.connect(landed.root / "warehouse.duckdb", read_only=True) as notebook:  # In this process, too.
        landed.drop("c.csv", minutes(10, "2024-06-16 12:00"))
        assert landed.ingest().ok
        assert (notebook.sql(COUNT).fetchall(), landed.one(COUNT)) == ([(20,)], 30)


def test_a_query_during_an_ingest_gets_the_last_complete_state(landed):
    seen = []
    landed.drop("b.csv", minutes(10, "2024-06-15 12:00"))
    landed.ingest(
        progress=lambda step: (
            seen.append(sunrig_process("sql", COUNT, "--format", "csv", "--lab", landed.root))
            if step == "saving"
            else None
        )
    )
    assert [(run.returncode, run.stdout.split()[1]) for run in seen] == [(0, "10")]


def test_a_second_ingest_waits_its_turn(landed):
    landed.drop("b.csv", minutes(10, "2024-06-15 12:00"))
    with warehouse.write_lock(landed.root):
        second = subprocess.Popen(
            command("ingest", "--direct", "--lab", landed.root),
            stderr=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        assert "Another ingest is running" in second.stderr.readline()
        landed.ingest()
    assert (second.communicate()[0], second.returncode) == ("Nothing new.\n", 0)


def test_a_foreign_writer_gets_a_clear_message(landed, monkeypatch):
    monkeypatch.setattr(warehouse, "READER_WAIT_S", 0.2)
    with held(landed.root, "db = duckdb.connect(root / 'warehouse.duckdb')"):
        for words in (["ingest", "--direct"], ["sql", COUNT], ["backup"]):
            run = landed.cli(*words)
            assert (run.code, "open for writing in another program" in run.err) == (2, True)


def test_kills_at_random_moments_lose_nothing(tmp_path):
    """SUNRIG_KILLS=50 runs the long version."""
    rig = Rig(tmp_path / "before")
    rig.campaign('method = "steady_state"')
    for day in range(10, 20):
        rig.drop(f"{day}.csv", sunny_day(np.repeat([20, 40, 60], 200), 900, f"2024-06-{day}", seed=day))
        if day == 11:
            rig.ingest()
    rig.drop("10.csv", sunny_day(np.full(300, 30), 900, "2024-06-10", seed=1))  # Half of its rows are replaced.
    rig.drop("11.csv", sunny_day(np.repeat([20, 40, 60, 60], 200), 900, "2024-06-11"))
    before, clean = snapshot(rig.root), Rig.at(shutil.copytree(rig.root, tmp_path / "clean"))
    clean.ingest()
    after, dice, span, states = snapshot(clean.root), random.Random(7), None, []
    for kill in range(int(os.environ.get("SUNRIG_KILLS", "4")) + 1):
        lab = Rig.at(shutil.copytree(rig.root, tmp_path / str(kill)))
        start = [sys.executable, "-P", "-c", IN_PLACE] if kill % 2 else command()
        with subprocess.Popen(
            [*start, "ingest", "--direct", "--lab", lab.root], stderr=subprocess.PIPE, stdout=subprocess.DEVNULL
        ) as process:
            process.stderr.readline()  # It has the warehouse open from here on.
            began = time.monotonic()
            if span is None:  # The first run only shows how long there is to aim at.
                process.communicate()
                span = time.monotonic() - began
                continue
            time.sleep(span * dice.random() ** 0.5)  # Weighted towards the writing at the end.
            process.kill()
        states.append([before, after].index(snapshot(lab.root)))
        assert lab.ingest().ok
        assert snapshot(lab.root) == after
    print(f"{states.count(0)} kills left the earlier state, {states.count(1)} the new one")


@pytest.mark.skipif(os.name != "posix", reason="it limits file sizes with setrlimit")
@pytest.mark.parametrize("in_place", [False, True])
def test_a_disk_that_fills_up(landed, in_place):
    resource = pytest.importorskip("resource")
    before = snapshot(landed.root)
    landed.drop("b.csv", sunny_day(np.full(60_000, 30), 900, "2024-07-01", seed=1))
    room = (landed.root / "warehouse.duckdb").stat().st_size + 4096
    start = [sys.executable, "-P", "-c", IN_PLACE] if in_place else command()
    run = subprocess.run(
        [*start, "ingest", "--direct", "--lab", landed.root],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert (run.returncode, "The disk is full" in run.stderr, "Traceback" in run.stderr) == (2, True, False), run.stderr
    assert snapshot(landed.root) == before
    assert landed.ingest().ok
    assert landed.one(COUNT) == 60_010


def test_a_newer_warehouse_is_refused_untouched(landed):
    with duckdb.connect(landed.root / "warehouse.duckdb") as db:
        db.execute("update warehouse set format_version = 99")
    stored = (landed.root / "warehouse.duckdb").read_bytes()
    landed.drop("b.csv", minutes(10, "2024-06-15 12:00"))
    for words in (["ingest", "--direct"], ["sql", COUNT], ["rebuild"], ["audit"]):
        run = landed.cli(*words)
        assert (run.code, "newer sunrig" in run.err) == (2, True)
    assert (landed.root / "warehouse.duckdb").read_bytes() == stored


def test_a_migration_takes_a_backup_first(landed, monkeypatch):
    later = [*migrate.MIGRATIONS, landed.write("next.sql", "alter table runs add column note varchar")]
    for module in (migrate, warehouse):
        monkeypatch.setattr(module, "MIGRATIONS", later)
    assert landed.rows(f"select format_version, ({COUNT}), (select count(note) from runs) from warehouse") == [
        (len(later), 10, 0)
    ]
    (saved,) = (landed.root / "backups").iterdir()
    with duckdb.connect(saved, read_only=True) as db:
        assert db.sql(f"select format_version, ({COUNT}) from warehouse").fetchall() == [(len(later) - 1, 10)]


def test_a_moved_lab_has_nothing_new_and_rebuilds_to_the_same_tables(demo):
    lab, before = sunrig.open_lab(demo), snapshot(demo)
    assert not lab.ingest().changed
    with duckdb.connect(demo / "warehouse.duckdb") as db:
        db.execute("delete from row_store; delete from parameters")
    lab.ingest(rebuild=True)
    assert snapshot(demo) == before | {"findings": [], "audit_results": []}


def test_a_lock_is_known_in_any_language(tmp_path):
    """DuckDB's local_file_system.cpp puts its English words after those of a German Windows."""
    error = duckdb.IOException(
        'IO Error: Cannot open file "warehouse.duckdb": Der Prozess kann nicht auf die Datei zugreifen, da sie von '
        "einem anderen Prozess verwendet wird.\r\n\nFile is already open in \nC:\\Python\\python.exe (PID 4711)"
    )
    assert isinstance(attach.failure(error, tmp_path / "warehouse.duckdb"), Busy)
    cut_short = duckdb.IOException('IO Error: Could not read all bytes from file "warehouse.duckdb"')  # On Windows.
    assert "is damaged" in str(attach.failure(cut_short, tmp_path / "warehouse.duckdb"))
    denied = duckdb.IOException('IO Error: Cannot open file "warehouse.duckdb": Zugriff verweigert')
    assert "damaged" not in str(attach.failure(denied, tmp_path / "warehouse.duckdb"))


@pytest.mark.skipif(os.name != "posix", reason="it makes a symbolic link")
def test_a_linked_warehouse_stays_a_link_and_keeps_its_mode(landed, tmp_path):
    link, real = landed.root / "warehouse.duckdb", tmp_path / "other disk.duckdb"
    link.rename(real).chmod(0o664)
    link.symlink_to(real)
    saved = landed.cli("backup").out.strip()
    landed.drop("b.csv", minutes(10, "2024-06-15 12:00"))
    landed.ingest()
    assert (link.is_symlink(), real.stat().st_mode & 0o777, landed.one(COUNT)) == (True, 0o664, 20)
    landed.cli("restore", saved)
    assert (link.is_symlink(), real.stat().st_mode & 0o777, landed.one(COUNT)) == (True, 0o664, 10)


@pytest.mark.skipif(os.name != "posix" or os.geteuid() != 0, reason="only root can give a file away")
def test_root_leaves_the_lab_to_its_owner(landed):
    for path in (landed.root, *landed.root.rglob("*")):
        os.chown(path, 4711, 4712)
    mine = landed.drop("b.csv", minutes(10, "2024-06-15 12:00"))
    landed.ingest()
    assert {(it.stat().st_uid, it.stat().st_gid) for it in landed.root.rglob("*") if it != mine} == {(4711, 4712)}


def test_who_cannot_keep_the_owner_writes_in_place(landed, monkeypatch):
    monkeypatch.setattr(warehouse, "can_keep_owner", lambda path: False)
    before = (landed.root / "warehouse.duckdb").stat().st_ino
    landed.drop("b.csv", minutes(10, "2024-06-15 12:00"))
    landed.ingest()
    assert ((landed.root / "warehouse.duckdb").stat().st_ino, landed.one(COUNT)) == (before, 20)


def test_quiet_prints_faults_and_nothing_else(landed):
    landed.drop("b.csv", minutes(10, "2024-06-15 12:00"))
    assert astuple(landed.cli("ingest", "--direct", "--quiet")) == (0, "", "")
    landed.drop("c.csv", "time,other\n2024-06-15 12:00,1\n")
    refused = landed.cli("ingest", "--direct", "--quiet")
    assert (refused.code, "Refused campaigns/t/raw/c.csv" in refused.err) == (1, True)
    assert astuple(landed.cli("ingest", "--direct", "--quiet")) == (0, "", "")  # One mail is enough.
    landed.write("warehouse.duckdb", "not a database" * 999)
    broken = landed.cli("ingest", "--direct", "--quiet")
    assert (broken.code, "is damaged" in broken.err) == (2, True)


def can_be_opened_for_writing(root):
    code = "import sys, duckdb; duckdb.connect(sys.argv[1])"
    return subprocess.run([sys.executable, "-c", code, root / warehouse.FILE], capture_output=True).returncode == 0


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has locks that belong to one open file")
@pytest.mark.parametrize(
    "reader", [warehouse.reading, lambda root: duckdb.connect(root / warehouse.FILE, read_only=True)]
)
def test_closing_one_connection_leaves_another_its_lock(landed, reader):
    with reader(landed.root):
        assert landed.one(COUNT) == 10
        assert not can_be_opened_for_writing(landed.root)
    assert can_be_opened_for_writing(landed.root)


def test_only_filled_columns_are_stored_and_none_twice(rig):
    rig.campaign(channels=CHANNELS.replace('column = "tamb"', "value = 21"))
    rig.drop("a.csv", minutes(3))
    rig.ingest()
    stored = set(rig.query("from row_store limit 0").columns)
    assert {"t_in_c", "useful_gain_w", "derived_t_amb_c"} <= stored
    assert {"derived_t_in_c", "t_amb_c", "wind_m_s", "efficiency", "teq"} & stored == set()
    # (30 − 21 K) / 1000 W/m², and 800 W / (2 m² × 1000 W/m²).
    assert rig.rows("select distinct t_amb_c, teq, efficiency, wind_m_s from performance") == [(21, 0.009, 0.4, None)]
    assert rig.rows("select distinct t_in_c, t_amb_c from readings") == [(30, None)]


def test_the_views_give_to_the_last_bit_what_the_analytics_derive(rig):
    """With a dark stretch, and an exclusion that blanks a reading."""
    head = 'exclude = [{ start = 2024-06-14T09:20:00, end = 2024-06-14T09:30:00, reason = "rain" }]'
    channels = CHANNELS + 'electric_power = { column = "g", unit = "W" }\nt_plate = { column = "tout", unit = "degC" }'
    rig.campaign(head, channels=channels)
    rig.drop("a.csv", sunny_day(np.full(60, 30), np.linspace(0, 900, 60), seed=1))
    rig.ingest()
    readings = rig.query("from file_rows order by line").with_row_index("row")
    tables = derived_tables(readings, rig_from(campaign_text(head, channels)), None, frozenset())
    for name in ("performance", "thermal"):
        expected = tables[name].drop("row", "source", strict=False)
        assert rig.query(f"from {name} order by line").select(expected.columns).rows() == expected.rows()
    assert rig.rows("select count(electric_power_w), count(teq) < 60 from performance") == [(49, True)]
