"""The warehouse against other processes, crashes, full disks and other versions of sunrig."""

import io
import os
import random
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager

import duckdb
import numpy as np
import pytest
from kit import Rig, command, minutes, snapshot, sunny_day, sunrig_process

import sunrig
from sunrig.sql import migrate, warehouse

COUNT = "select count(*) from performance"
# The same command line, but writing in place as it does on a large warehouse.
IN_PLACE = "from sunrig.sql import warehouse; warehouse.COPY_UP_TO_BYTES = 0; from sunrig.cli.main import main; main()"


@pytest.fixture
def landed(rig):
    rig.drop("a.csv", minutes(10))
    rig.ingest()
    return rig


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
        "delete from files",
        "drop view readings",
        "copy files to '{}/x.csv'",
        "attach '{}/x.db'",
        "explain analyze copy files to '{}/x.csv'",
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
    rig.drop("10.csv", sunny_day(np.full(300, 30), 900, "2024-06-10", seed=1))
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
    later = [*migrate.MIGRATIONS, landed.write("next.sql", "alter table files add column note varchar")]
    for module in (migrate, warehouse):
        monkeypatch.setattr(module, "MIGRATIONS", later)
    assert landed.rows(f"select format_version, ({COUNT}), (select count(note) from files) from warehouse") == [
        (len(later), 10, 0)
    ]
    (saved,) = (landed.root / "backups").iterdir()
    with duckdb.connect(saved, read_only=True) as db:
        assert db.sql(f"select format_version, ({COUNT}) from warehouse").fetchall() == [(len(later) - 1, 10)]


def test_a_damaged_warehouse_and_its_backup(landed):
    saved, before = landed.cli("backup").out.strip(), snapshot(landed.root)
    assert landed.cli("backup", saved).code == 2
    landed.write("warehouse.duckdb", "not a database" * 999)
    assert "Restore a backup" in landed.cli("ingest", "--direct").err
    shutil.copy(saved, landed.root / "warehouse.duckdb")
    assert snapshot(landed.root) == before


def test_a_moved_lab_has_nothing_new_and_rebuilds_to_the_same_tables(demo):
    lab, before = sunrig.open_lab(demo), snapshot(demo)
    assert not lab.ingest().changed
    with duckdb.connect(demo / "warehouse.duckdb") as db:
        db.execute("delete from performance; delete from parameters")
    lab.ingest(rebuild=True)
    assert snapshot(demo) == before | {"findings": [], "audit_results": []}


def test_withdrawing_a_file_keeps_it_and_its_copies_out(landed):
    before, bad = snapshot(landed.root), landed.drop("b.csv", minutes(10, "2024-06-15 12:00"))
    landed.ingest()
    assert landed.cli("withdraw", "b.csv", "--reason", "air in the loop").code == 0
    landed.drop("c.csv", bad.read_bytes())
    landed.ingest()
    assert (
        landed.rows("select status, reason from files where path not like '%a.csv'")
        == [("withdrawn", "air in the loop")] * 2
    )
    assert {table for table, rows in snapshot(landed.root).items() if rows != before[table]} == {"files"}
    assert not landed.ingest().changed
    landed.cli("withdraw", bad, "--undo")
    assert landed.one(COUNT) == 20


def test_withdrawing_a_campaign_saves_rows_that_have_no_file(landed):
    (landed.root / "campaigns/t/raw/a.csv").unlink()
    landed.ingest()
    assert "first saved as" in landed.cli("withdraw", "t").out
    assert {table for table, rows in snapshot(landed.root).items() if rows} == {
        "warehouse",
        "published",
        "comparison_all",
        "comparison_pivot",
    }
    assert not landed.ingest().changed
    assert landed.cli("withdraw", "nothing").code == 2
