"""An ingest while the warehouse is open. On Windows the readers are real; elsewhere their effect is simulated."""

import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import duckdb
import httpx
import pytest
from kit import LAB, minutes, snapshot, web_app

from sunrig.flows.ingest import execute
from sunrig.sql import archive, own_readers, warehouse
from sunrig.utils import files

pytestmark = pytest.mark.slow
only_windows = pytest.mark.skipif(os.name != "nt", reason="only on Windows is a reader in a writer's way")
COUNT = "select count(*) from readings"
NOTEBOOK = "import sys, duckdb; db = duckdb.connect(sys.argv[1], read_only=True); print(flush=True); sys.stdin.read()"


def refusing_to_replace(name, is_open=lambda: True):
    replace = Path.replace

    def as_on_windows(draft, target):
        if target.name == name and is_open():
            raise PermissionError(13, "Access is denied")
        return replace(draft, target)

    return mock.patch.object(Path, "replace", as_on_windows)


@contextmanager
def notebook(root):
    if os.name != "nt":
        with refusing_to_replace(warehouse.FILE):
            yield
        return
    run = [sys.executable, "-c", NOTEBOOK, root / warehouse.FILE]
    with subprocess.Popen(run, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline()
        yield


def kept_files(rig):
    return list(rig.root.glob(".sunrig/*finished*"))


@pytest.fixture
def waiting(landed, monkeypatch):
    """A lab of 10 rows, in which an ingest of 5 more has found a notebook open."""
    monkeypatch.setattr(warehouse, "READER_WAIT_S", 0.05)
    landed.drop("b.csv", minutes(5, "2024-06-15 12:00"))
    landed.drop("bad.csv", "time,other\n2024-06-15 12:00,1\n")
    with notebook(landed.root):
        landed.first_run = landed.cli("ingest", "--direct")
    assert (landed.first_run.code, landed.one(COUNT), len(kept_files(landed))) == (2, 10, 1), landed.first_run
    return landed


def test_the_next_run_uses_the_finished_work_and_reads_nothing_again(waiting):
    for words in ("Close the notebook", "work is kept", "Refused campaigns/t/raw/bad.csv"):
        assert words in waiting.first_run.err
    with mock.patch.object(execute, "parse_files", side_effect=AssertionError):
        run = waiting.cli("ingest", "--direct")
    assert (run.code, "is now in the warehouse" in run.out, "Nothing new" in run.out) == (0, True, False), run
    assert (waiting.one(COUNT), kept_files(waiting)) == (15, [])
    resumed = snapshot(waiting.root)
    waiting.ingest(rebuild=True)
    assert snapshot(waiting.root) == resumed


def test_files_and_settings_that_changed_since_are_applied_to_the_kept_work(waiting):
    waiting.drop("c.csv", minutes(3, "2024-06-16 12:00"))
    with notebook(waiting.root):  # It is still open, and the new file must reach the archive all the same.
        assert waiting.cli("ingest", "--direct").code == 2
    assert len(kept_files(waiting)) == 1
    (waiting.root / "campaigns/t/raw/c.csv").unlink()
    waiting.write("lab.toml", LAB.replace("2.0", "4.0"))
    assert waiting.ingest().resumed
    # 800 W / (4 m² × 1000 W/m²)
    assert waiting.rows("select efficiency, count(*) from performance group by all") == [(0.2, 18)]


@pytest.mark.parametrize("changed", ["warehouse", "manifest", "kept file"])
def test_kept_work_is_not_used_after_a_change_to_what_it_rests_on(waiting, changed):
    if changed == "warehouse":
        with duckdb.connect(waiting.root / warehouse.FILE) as db:
            db.execute("create table mine as select 7")
    elif changed == "manifest":
        (waiting.root / archive.MANIFEST).unlink()
    else:
        os.truncate(kept_files(waiting)[0], 20_000)
    assert not waiting.ingest().resumed
    assert (waiting.one(COUNT), kept_files(waiting)) == (15, [])
    assert changed != "warehouse" or waiting.one("from mine") == 7


def test_a_restore_that_was_stopped_does_not_happen_later(landed, monkeypatch):
    monkeypatch.setattr(warehouse, "READER_WAIT_S", 0.05)
    saved = landed.cli("backup").out.strip()
    with notebook(landed.root):
        run = landed.cli("restore", saved)
    assert (run.code, "The warehouse is unchanged" in run.err, kept_files(landed)) == (2, True, [])


def test_a_manifest_that_stays_open_stops_the_ingest_before_the_warehouse_changes(landed, monkeypatch):
    monkeypatch.setattr(files, "RECORD_WAIT_S", 0.1)
    landed.drop("b.csv", minutes(5, "2024-06-15 12:00"))
    with (landed.root / archive.MANIFEST).open() if os.name == "nt" else refusing_to_replace("ledger.json"):
        run = landed.cli("ingest", "--direct")
    assert (run.code, "ledger.json cannot be replaced" in run.err, landed.one(COUNT)) == (2, True, 10)
    assert (landed.ingest().ok, landed.one(COUNT)) == (True, 15)


def test_an_ingest_waits_for_sunrigs_own_reader_beyond_its_usual_limit(landed, monkeypatch):
    monkeypatch.setattr(warehouse, "READER_WAIT_S", 0.1)
    is_reading = threading.Event()

    def slow_page():
        with warehouse.reading(landed.root):
            is_reading.set()
            while not (ingested.is_set() or (landed.root / ".sunrig/writer-is-waiting").exists()):
                time.sleep(0.02)
            time.sleep(0.6)
            rows = landed.one(COUNT)  # A second connection, while new readers are held back.
            is_reading.clear()
            return rows

    ingested = threading.Event()
    if os.name != "nt":
        monkeypatch.setattr(warehouse, "has_own_readers", lambda root: bool(own_readers._reading_threads))
    landed.drop("b.csv", minutes(5, "2024-06-15 12:00"))
    with (
        refusing_to_replace(warehouse.FILE, lambda: os.name != "nt" and is_reading.is_set()),
        ThreadPoolExecutor() as pool,
    ):
        page = pool.submit(slow_page)
        assert is_reading.wait(30)
        try:
            landed.ingest()
        finally:
            ingested.set()
    assert (page.result(), landed.one(COUNT)) == (10, 15)


@only_windows
def test_pages_that_are_read_without_a_pause_neither_fail_nor_stop_an_ingest(landed):
    done = threading.Event()

    def browse(address):
        with httpx.Client(trust_env=False, follow_redirects=True, timeout=120) as client:
            statuses = {client.get(address).status_code}
            while not done.is_set():
                for page in ("", "campaigns/t", "compare", "sql?saved=dictionary"):
                    statuses.add(client.get(address.partition("?")[0] + page).status_code)
            return statuses

    with web_app(landed.root) as address, ThreadPoolExecutor() as pool:
        visitors = [pool.submit(browse, address) for _ in range(3)]
        try:
            for day in (15, 16, 17):
                landed.drop(f"{day}.csv", minutes(5, f"2024-06-{day} 12:00"))
                landed.ingest()
        finally:
            done.set()
        assert [visitor.result() for visitor in visitors] == [{200}] * 3
    assert landed.one(COUNT) == 25
