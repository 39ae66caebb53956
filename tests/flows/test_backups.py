import shutil
import subprocess
import sys

import duckdb
import numpy as np
import pytest
from kit import LAB, Rig, cli, logged, minutes, snapshot, sunny_day

pytestmark = pytest.mark.slow

COUNT = "select count(*) from performance"
# It commits a change to the log, and dies before the log is folded in.
CRASH = "import sys, os, duckdb; db = duckdb.connect(sys.argv[1]); db.execute('delete from row_store'); os._exit(0)"


@pytest.fixture
def saved(landed, tmp_path):
    """A backup of a lab in which only the archive holds the first day."""
    landed.drop("a.csv", logged(0, 10, "2024-06-15 12:00"))
    landed.ingest()
    assert landed.cli("backup", tmp_path / "saved.duckdb").code == 0
    return tmp_path / "saved.duckdb"


def test_a_backup_alone_gives_the_whole_lab(landed, saved, tmp_path):
    assert cli("restore", saved, "--lab", tmp_path / "new").code == 0
    assert snapshot(tmp_path / "new", history=True) == snapshot(landed.root, history=True)
    new = Rig.at(tmp_path / "new")
    assert (new.ingest(rebuild=True).ok, new.one(COUNT)) == (True, 20)


def test_a_backup_overwrites_nothing_and_opens_in_duckdb(landed, saved):
    assert landed.cli("backup", saved).code == 2
    with duckdb.connect(saved, read_only=True) as db:
        assert db.sql(COUNT).fetchall() == [(20,)]


def test_a_restore_loses_nothing_that_came_later(landed, saved):
    later = landed.drop("b.csv", minutes(10, "2024-06-16 12:00"))
    landed.write("lab.toml", LAB.replace("2.0", "4.0"))
    landed.ingest()
    later.unlink()
    run = landed.cli("restore", saved)
    assert ("lab.toml has changed since the backup" in run.out, "Run: sunrig ingest" in run.err) == (True, True)
    assert landed.one(COUNT) == 20
    assert (landed.ingest().ok, landed.one(COUNT)) == (True, 30)
    (kept,) = landed.root.glob("backups/before-restore-*")
    with duckdb.connect(kept, read_only=True) as db:
        assert db.sql(COUNT).fetchall() == [(30,)]


@pytest.mark.parametrize("by_hand", [False, True])
def test_a_leftover_log_is_not_replayed_onto_a_backup(landed, saved, by_hand):
    before, path = snapshot(landed.root), landed.root / "warehouse.duckdb"
    subprocess.run([sys.executable, "-P", "-c", CRASH, path], check=True)
    assert (landed.root / "warehouse.duckdb.wal").exists()
    shutil.rmtree(landed.root / "archive")
    if by_hand:
        shutil.copy(saved, path)
    else:
        landed.cli("restore", saved)
    assert snapshot(landed.root) == before
    assert (landed.ingest(rebuild=True).ok, snapshot(landed.root)) == (True, before)


@pytest.mark.parametrize("kept", [0, 0.3, 0.95])
def test_a_warehouse_that_was_cut_short_is_called_damaged(landed, tmp_path, kept):
    landed.drop("b.csv", sunny_day(np.full(20_000, 30), 900, "2024-07-01", seed=1))
    landed.ingest()
    landed.cli("backup", tmp_path / "saved.duckdb")
    before, whole = snapshot(landed.root), (landed.root / "warehouse.duckdb").read_bytes()
    landed.write("warehouse.duckdb", whole[: int(len(whole) * kept)])
    # A query that stays clear of a short cut still gets its right answer.
    for words in (["backup"], ["rebuild"], *([["status"], ["sql", COUNT]] if kept < 0.5 else [])):
        run = landed.cli(*words)
        assert (run.code, "is damaged" in run.err, "sunrig restore" in run.err) == (2, True, True), (words, run)
    assert list(landed.root.glob("backups/*")) == []
    assert (landed.cli("restore", tmp_path / "saved.duckdb").code, snapshot(landed.root)) == (0, before)


def test_a_damaged_archive_fails_the_backup_and_a_restore_mends_it(landed, saved):
    for blob in landed.root.glob("archive/*/*.gz"):
        blob.write_bytes(blob.read_bytes()[:30])
    assert "is missing or damaged" in landed.cli("backup").err
    landed.cli("restore", saved)
    assert (landed.cli("backup").code, landed.ingest(rebuild=True).ok) == (0, True)


@pytest.mark.parametrize(
    "harm", [lambda it: it[: len(it) // 2], lambda it: it[:12288] + it[:12287:-1], lambda it: b"a,b"]
)
def test_a_damaged_backup_leaves_the_lab_untouched(landed, saved, harm):
    before = (landed.root / "warehouse.duckdb").read_bytes()
    saved.write_bytes(harm(saved.read_bytes()))
    run = landed.cli("restore", saved)
    assert (run.code, "The lab was not changed" in run.err) == (2, True)
    assert (landed.root / "warehouse.duckdb").read_bytes() == before
