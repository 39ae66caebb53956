import os
import shutil
import tempfile
import threading
from pathlib import Path
from unittest import mock

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings
from playwright.sync_api import sync_playwright

os.environ.setdefault("SUNRIG_CACHE", str(Path(tempfile.gettempdir()) / "sunrig-test-cache"))
os.environ["SUNRIG_DEBUG"] = "1"
os.environ["POLARS_ENGINE_AFFINITY"] = "in-memory"  # As the command sets it.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ["COLUMNS"] = "80"
for name in ("PREFECT_API_URL", "PREFECT_HOME", "FORCE_COLOR"):
    os.environ.pop(name, None)

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

from kit import LAB, Rig, minutes, shared, sunrig_process  # noqa: E402
from webhook import TOKEN, Webhook  # noqa: E402

from sunrig.sql import warehouse  # noqa: E402


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark the tests that need a large lab or a browser as slow. Send those that share a fixture to one process."""
    for item in items:
        if {"demo_run", "browser", "reference_lab", "seasons"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)
        definitions = item._fixtureinfo.name2fixturedefs
        shared_ones = [
            name for name, (*_, it) in definitions.items() if it.scope == "module" and name != "reference_lab"
        ]
        if shared_ones and not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group(f"{item.path.stem}-{min(shared_ones)}"))


@pytest.fixture(scope="session", autouse=True)
def _blank_warehouse(tmp_path_factory):
    """Laying out the tables is a third of a small ingest, so new warehouses start as a copy of one blank.

    Tests that run sunrig as a process still make their own.
    """
    root, attach = tmp_path_factory.mktemp("blank"), warehouse.attach
    with warehouse.writing(root):
        pass

    def from_blank(path, read_only, *wait):
        if path.name == "draft.duckdb" and not path.exists():
            shutil.copyfile(root / warehouse.FILE, path)
        return attach(path, read_only, *wait)

    with mock.patch.object(warehouse, "attach", from_blank):
        yield


@pytest.fixture
def rig(tmp_path):
    return Rig(tmp_path / "lab")


@pytest.fixture
def landed(rig):
    rig.drop("a.csv", minutes(10))
    rig.ingest()
    return rig


@pytest.fixture(scope="session")
def demo_run(tmp_path_factory):
    """The demo, run once as a user runs it, and shared between test processes."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    with FileLock(base / "demo.lock"):
        if not (base / "demo.txt").exists():
            done = sunrig_process("demo", base / "demo")
            assert done.returncode == 0, done.stderr
            (base / "demo.txt").write_text(done.stderr + done.stdout, encoding="utf-8")
    return base / "demo", (base / "demo.txt").read_text(encoding="utf-8")


@pytest.fixture
def demo(demo_run, tmp_path):
    """A copy of the demo lab, in another folder than the one it was built in."""
    return Path(shutil.copytree(demo_run[0], tmp_path / "demo"))


@pytest.fixture(scope="module")
def reference_lab(tmp_path_factory):
    def copy(name):
        root = tmp_path_factory.mktemp("reference") / "lab"
        shutil.copytree(shared(f"labs/{name}"), root, copy_function=shutil.copyfile)
        for folder in (root, *root.rglob("*/")):
            folder.chmod(0o755)
        return root

    return copy


@pytest.fixture(scope="session")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=path, args=["--disable-background-networking", "--disable-component-update"]
        )


@pytest.fixture
def hook(rig, monkeypatch):
    """A webhook that the lab of `rig` sends its alerts to."""
    monkeypatch.setenv("HOOK_TOKEN", TOKEN)
    with Webhook() as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        server.lab = f'{LAB}[alerts]\nto = ["json://127.0.0.1:{server.server_port}/${{HOOK_TOKEN}}"]\n'
        rig.write("lab.toml", server.lab)
        rig.drop("a.csv", minutes(3))
        yield server
        server.shutdown()
