"""Real Prefect servers, deployments and Dask workers, all on loopback."""

import asyncio
import contextvars
import ctypes
import itertools
import json
import os
import re
import shutil
import subprocess
import sys
import time
import urllib.error
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import httpx
import numpy as np
import psutil
import pytest
from kit import Rig, command, failing_at_first, minutes, press_ctrl_c, snapshot, started, sunny_day, sunrig_process

import sunrig
from sunrig.flows.ingest import fit
from sunrig.flows.ingest.staging import Staging
from sunrig.flows.orchestration.server import prefect_server
from sunrig.flows.setup import demo
from sunrig.flows.setup.demo import write_demo
from sunrig.sql import warehouse

NOISE = re.compile(r"traceback|warning|error|exception|prefect\.|\| info|http://", re.IGNORECASE)
IS_WINE = os.name == "nt" and hasattr(ctypes.windll.ntdll, "wine_get_version")
not_under_wine = pytest.mark.skipif(IS_WINE, reason="Dask waits for ever for the coarse clock of a real Windows")


def eventually(look, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := look()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.5)
    return found


def test_the_demo_prints_its_comparison_and_no_noise(demo_run):
    root, output = demo_run
    assert NOISE.findall(output) == []
    assert output.rstrip().endswith(str(root / "reports/report.html"))
    lab = sunrig.open_lab(root)
    kinds = lab.query(
        "select count(distinct site), count(distinct geometry), count(distinct flow) from comparison"
    ).row(0)
    assert min(kinds[0] - 3, kinds[1] - 5, kinds[2] - 9) >= 0
    marks = lab.query("select distinct campaign like 'sim-%', origin = 'simulated' from performance").rows()
    assert set(marks) <= {(True, True), (False, False)}


@pytest.mark.slow
def test_without_its_extra_the_demo_says_what_it_left_out(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "sunpeek_exampledata", None)
    assert "Left out: the measured Graz array" in write_demo(tmp_path)[1]
    assert all(path.name.startswith("sim-") for path in (tmp_path / "campaigns").iterdir())
    monkeypatch.setattr(demo, "sys", SimpleNamespace(version_info=(3, 14, 0)))
    assert write_demo(tmp_path)[1].endswith("needs Python 3.13 or older.")


@pytest.mark.slow
def test_a_served_lab(rig, tmp_path, hook):
    if IS_WINE:  # A run would otherwise start Wine's desktop, which then keeps that run's output open.
        ctypes.windll.user32.GetDesktopWindow()
    rig.campaign('method = "steady_state"')
    rig.drop("a.csv", sunny_day([20] * 40 + [50] * 40, 900, seed=1))
    log, report = tmp_path / "serve.log", rig.root / "reports/report.html"
    with log.open("w") as stream:
        served = started("serve", "--every", "10s", "--port", 0, "--lab", rig.root, stdout=stream, stderr=stream)
    try:
        url = eventually(lambda: re.search(r"http://127\.0\.0\.1:\d+", log.read_text("utf-8")) or served.poll())[0]
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

        def asked(kind):
            return json.load(
                direct.open(
                    urllib.request.Request(f"{url}/api/{kind}/filter", b"{}", {"Content-Type": "application/json"})
                )
            )

        eventually(report.exists)
        assert b"<html" in direct.open(url).read().lower()
        assert [it["entrypoint"] for it in asked("deployments")] == [
            "sunrig.flows.orchestration.scheduled_flow.scheduled_flow"
        ]
        assert "already being served" in rig.cli("serve", "--every", "1h").err
        for header in ({"Host": "lab.example"}, {"Origin": "http://lab.example"}):  # Both are sent to loopback.
            with pytest.raises(urllib.error.HTTPError, match="403") as refusal:
                direct.open(urllib.request.Request(f"{url}/api/health", headers=header))
            refusal.value.close()
        rig.drop("گرما ΔT.csv", "time,other\n2024-06-15 12:00,1\n")  # No code page of Windows has all these letters.
        rig.drop("dropped.csv", minutes(20, "2024-06-16 09:00") + minutes(20, "2024-06-16 12:00"))
        eventually(lambda: "dropped.csv" in report.read_text(encoding="utf-8"))
        assert rig.one("select count(*) from performance") == 120
        runs = eventually(
            lambda: (
                (runs := asked("flow_runs"))
                and any(it["deployment_id"] and it["state_type"] == "FAILED" for it in runs)
                and runs
            )
        )
        eventually(lambda: len(hook.received) >= 2)
        assert {title.rpartition(": ")[2] for title in hook.titles()} == {
            "a file was refused",
            "the audit found a problem",
        }
        assert {"Refused", "AuditFailed"} <= {it["state_name"] for it in runs if it["state_type"] == "FAILED"}
        done = sorted((it["start_time"], it["end_time"]) for it in runs if it["deployment_id"] and it["end_time"])
        assert all(end <= start for (_, end), (start, _) in itertools.pairwise(done))
        artifacts = {it["key"]: it for it in asked("artifacts")}
        assert {"sunrig-comparison", "sunrig-files"} <= set(artifacts)
        assert {"path", "rows", "rejects"} <= set(json.loads(artifacts["sunrig-files"]["data"])[0])
        assert {"t: parse", "t: derive", "t: fit"} <= {it["name"] for it in asked("task_runs")}
        # The runs that audit and report have each outlasted the interval.
        now = datetime.now(UTC) - timedelta(seconds=5)
        waiting = [it["expected_start_time"] for it in asked("flow_runs") if it["state_type"] == "SCHEDULED"]
        assert sum(datetime.fromisoformat(it) < now for it in waiting) <= 1
        with warehouse.write_lock(rig.root):  # Between two served runs: an ingest and a report by hand.
            rig.drop("by hand.csv", minutes(20, "2024-06-17 09:00") + minutes(20, "2024-06-17 12:00"))
            rig.ingest()
            assert (rig.cli("report", "--direct").code, rig.one("select count(*) from findings")) == (0, 0)
        eventually(lambda: rig.one("select count(*) from findings where '2024-06-17' in days"))
        shutil.rmtree(rig.root / "campaigns/t/raw")
        eventually(lambda: "campaigns/t/raw is missing" in log.read_text("utf-8"))
        eventually(lambda: "NotArriving" in {it["state_name"] for it in asked("flow_runs")})
        family = psutil.Process(served.pid).children(recursive=True)
        listening = []
        for process in family:
            with suppress(psutil.NoSuchProcess):  # A run may just have ended.
                listening += [it.laddr.ip for it in process.net_connections() if it.status == "LISTEN"]
        assert set(listening) == {"127.0.0.1"} or (IS_WINE and not listening)  # Wine may list none.
        press_ctrl_c(served)
        assert served.wait(60) == 0
        assert psutil.wait_procs(family, timeout=10)[1] == []
        assert "Traceback" not in log.read_text("utf-8")
        assert "گرما ΔT.csv" in log.read_text("utf-8")
    finally:
        if served.poll() is None:
            for process in [*psutil.Process(served.pid).children(recursive=True), served]:
                with suppress(psutil.NoSuchProcess):
                    process.kill()


@pytest.mark.slow
def test_stopping_ends_a_run_with_its_children_and_spares_other_programs():
    from sunrig.flows.orchestration.serving import _is_another_program
    from sunrig.flows.orchestration.windows_ctrl_c import end_runs

    inner = "print(flush=True); input()"
    outer = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {inner!r}])"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with (
        subprocess.Popen([sys.executable, "-c", outer], **pipes) as run,
        subprocess.Popen([shutil.which("sort") or "cmd"], **pipes) as browser,
    ):
        run.stdout.readline()
        assert not _is_another_program(psutil.Process(run.pid))
        assert os.name == "nt" or _is_another_program(psutil.Process(browser.pid))  # Wine does not name programs.
        assert end_runs({run.pid}) == 0
        assert (run.stdout.read(), browser.poll()) == (b"", None)  # The pipe ends when the grandchild has ended too.


@pytest.mark.parametrize(
    "words", [[], ["--every", "soon"], ["--every", "1s"], ["--every", "1h", "--cron", "* * * * *"]]
)
def test_serve_needs_one_sound_schedule(rig, words):
    assert rig.cli("serve", *words).code == 2


@pytest.mark.slow
@not_under_wine
def test_two_dask_workers_give_the_same_tables_even_if_one_is_killed(rig, tmp_path):
    distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")
    for name in "tuvw":
        rig.campaign('method = "steady_state"', name)
        rig.drop("a.csv", sunny_day(np.repeat([20, 40, 60], 2000), 900, seed=ord(name)), name)
    rig.drop("bad.csv", "time,other\n2024-06-15 12:00,1\n")
    local = Rig.at(shutil.copytree(rig.root, tmp_path / "local"))
    local.ingest()
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        start = [
            sys.executable,
            "-P",
            "-m",
            "distributed.cli.dask_worker",
            cluster.scheduler_address,
            "--host",
            "127.0.0.1",
        ]
        options = ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--name"]
        workers = {name: subprocess.Popen([*start, *options, name], stderr=subprocess.DEVNULL) for name in "ab"}
        try:
            eventually(lambda: len(cluster.scheduler.workers) == 2)
            ingest = subprocess.Popen(
                command("ingest", "--dask", cluster.scheduler_address, "--lab", rig.root),
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
            )
            busy = eventually(
                lambda: [it.name for it in list(cluster.scheduler.workers.values()) if it.processing] or ingest.poll()
            )
            assert ingest.poll() is None, ingest.communicate()[0]
            workers[busy[0]].kill()
            output = ingest.communicate(timeout=300)[0]
        finally:
            for worker in workers.values():
                worker.kill()
                worker.wait()
    assert (ingest.returncode, NOISE.findall(output)) == (1, []), output
    assert snapshot(rig.root) == snapshot(local.root)


@pytest.mark.slow
@not_under_wine
def test_dask_local(rig):
    pytest.importorskip("distributed", reason="the dask extra is not installed")
    rig.drop("a.csv", minutes(10))
    run = sunrig_process("ingest", "--dask", "local", "--lab", rig.root)
    assert (run.returncode, NOISE.findall(run.stdout + run.stderr)) == (0, []), run.stderr
    assert rig.one("select count(*) from performance") == 10


NOTEBOOK = """
import os, pathlib, sys, sunrig
def variables():
    return {name: value for name, value in os.environ.items() if name.startswith(("PREFECT", "DO_NOT", "no_proxy"))}
before = variables()
sunrig.open_lab(sys.argv[1]).ingest(direct=False)
from prefect.settings import get_current_settings
print(get_current_settings().api.url, get_current_settings().home.name, variables() == before)
"""


@pytest.mark.slow
def test_a_notebooks_own_prefect_is_left_alone_and_its_profile_is_used(rig, tmp_path):
    def notebook(day):
        rig.drop(f"{day}.csv", minutes(3, f"2024-06-{day} 12:00"))
        start, home = [sys.executable, "-P", "-c", NOTEBOOK, rig.root], {"PREFECT_HOME": str(tmp_path / "mine")}
        run = subprocess.run(start, env=plain | home, capture_output=True, text=True)
        assert (run.returncode, run.stderr) == (0, "")
        return run.stdout.split()

    plain = dict(os.environ)
    (tmp_path / "mine").mkdir()
    assert notebook(14) == ["None", "mine", "True"]
    with prefect_server() as server:
        server.wait()
        profile = f'active = "lab"\n[profiles.lab]\nPREFECT_API_URL = "{server.api_url}"\n'
        (tmp_path / "mine/profiles.toml").write_text(profile)
        assert notebook(15) == [server.api_url, "mine", "True"]
        runs = httpx.post(f"{server.api_url}/flow_runs/filter", json={"sort": "START_TIME_DESC"}, trust_env=False)
    assert [it["state_type"] for it in runs.json() if it["parameters"].get("lab") == str(rig.root)] == ["COMPLETED"]


@pytest.mark.slow
def test_prefect_shows_each_campaigns_tasks_and_the_one_that_failed(rig, monkeypatch):
    real = fit.fit_campaign
    monkeypatch.setattr(fit, "fit_campaign", lambda days, one: 1 / 0 if one.campaign.name == "u{" else real(days, one))
    monkeypatch.setattr(Staging, "write", failing_at_first(Staging.write, times=1))
    for name in ("t", "u{"):
        rig.campaign(name=name)
        rig.drop("a.csv", minutes(3), name)
    steps = []
    with prefect_server(rig.root / "prefect") as server:
        server.wait()

        async def in_an_event_loop():  # As in a notebook.
            return rig.ingest(may_fail=True, direct=False, progress=steps.append)

        with ThreadPoolExecutor(1) as thread:  # The browser's tests leave a loop running in this one.
            result = thread.submit(contextvars.copy_context().run, asyncio.run, in_an_event_loop()).result()

        def asked(kind):
            return httpx.post(f"{server.api_url}/{kind}/filter", json={}, trust_env=False).json()

        expected = {(f"{name}: {step}", "COMPLETED") for name in ("t", "u{") for step in ("parse", "derive")}
        expected |= {("t: fit", "COMPLETED"), ("u{: fit", "FAILED")}
        eventually(lambda: {(run["name"], run["state_type"]) for run in asked("task_runs")} == expected, 60)
        assert max(run["run_count"] for run in asked("task_runs")) == 2
        assert [run["state_name"] for run in asked("flow_runs")] == ["CampaignFailed"]
    assert (list(result.failures), rig.rows("select distinct campaign from performance")) == (["u{"], [("t",)])
    assert "saving" in steps
