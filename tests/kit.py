"""Small labs and simulated files for the tests."""

import contextlib
import io
import json
import os
import shutil
import signal
import subprocess
import sys
import tomllib
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from unittest import mock

import numpy as np
import polars as pl
import pytest

import sunrig
from sunrig.analytics.campaign_tables import derive_days, fit_all
from sunrig.analytics.curves.flow_rates import find_flow_rates
from sunrig.analytics.curves.model_fit import Unfitted
from sunrig.analytics.rig import rig_of
from sunrig.cli.main import main
from sunrig.readers.extract import extract
from sunrig.readers.standard_units import standardise
from sunrig.reports.wording.files import reject_rows, worded_refusals
from sunrig.reports.wording.messages import message
from sunrig.schemas.campaigns import Campaign
from sunrig.schemas.sources import Context, Source
from sunrig.schemas.tables.catalogue import TABLES
from sunrig.sql import frames, warehouse
from sunrig.utils.errors import Refused

PROJECT = Path(__file__).parents[1]
HEADER = "time,tin,tout,tamb,flow,g"
LAB = """
[sites.s]
timezone = "UTC"
[collectors.c]
geometry = "flat_plate"
gross_area_m2 = 2.0
aperture_area_m2 = 1.8
"""
# A constant heat capacity keeps expected values to mental arithmetic.
FLUID = 'fluid = { name = "test", density_kg_m3 = 1000, heat_capacity_j_kg_k = 4000 }'
CHANNELS = """
t_in = { column = "tin", unit = "degC" }
t_out = { column = "tout", unit = "degC" }
t_amb = { column = "tamb", unit = "degC" }
mass_flow = { column = "flow", unit = "kg/s" }
irradiance = { column = "g", unit = "W/m2" }
"""


def shared(path):
    found = PROJECT.parent / "shared" / path
    if not found.exists():
        pytest.skip(f"../shared/{path} is absent. docs/validation.md says where its files come from")
    return found


def program(name):
    """The path of a program that opens sunrig's files. .ci/run installs it, so there its absence is a failure."""
    path = shutil.which(name)
    if path is None:
        (pytest.fail if os.environ.get("SUNRIG_NEEDS_PROGRAMS") else pytest.skip)(f"{name} is not on PATH")
    return path


def exact(lab=LAB):
    """Declare the site's instruments exact, so that only those that a campaign declares count."""
    channels = [
        "flow",
        "irradiance",
        "t_in",
        "t_out",
        "t_amb",
        "t_tank",
        "tank_kg",
        "t_in_secondary",
        "t_out_secondary",
    ]
    table = ", ".join(f'{channel} = "0 %"' for channel in channels)
    return lab.replace("[sites.s]\n", f"[sites.s]\nuncertainty = {{ {table} }}\n")


def campaign_text(head="", channels=CHANNELS, source="", fluid=FLUID, files="raw/*", collector="c"):
    return (
        f'site = "s"\ncollector = {json.dumps(collector)}\n{fluid}\n{head}\n'
        f'[[sources]]\nfiles = "{files}"\n{source}\n[sources.channels]\n{channels}'
    )


def minutes(count, start="2024-06-14 12:00", step_s=60, values="30,35,20,0.04,1000"):
    """Rows that each gain 800 W, which is 40 % of 2 m² × 1000 W/m²."""
    first = datetime.fromisoformat(start)
    return [f"{first + timedelta(seconds=step_s * n)},{values}" for n in range(count)]


def logged(first, count, start="2024-06-14 12:00"):
    """Like `minutes`, but row number n has an irradiance of 500 + n / 10."""
    return [f"{row}{500 + n / 10}" for n, row in enumerate(minutes(count, start, values="30,35,20,0.04,"), first)]


def csv(rows, header=HEADER):
    return "\n".join([header, *rows]) + "\n"


@dataclass
class Run:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def cli(*arguments):
    """The command line, in this process."""
    out, err = io.StringIO(), io.StringIO()
    argv = mock.patch.object(sys, "argv", ["sunrig", *map(str, arguments)])
    with argv, contextlib.redirect_stdout(out), contextlib.redirect_stderr(err), pytest.raises(SystemExit) as end:
        main()
    return Run(end.value.code or 0, out.getvalue(), err.getvalue())


def command(*arguments):
    return [sys.executable, "-P", "-m", "sunrig", *map(str, arguments)]


def sunrig_process(*arguments, **options):
    return subprocess.run(command(*arguments), capture_output=True, encoding="utf-8", timeout=400, **options)


def started(*arguments, **streams):
    """A sunrig process as in a terminal of its own, for `press_ctrl_c`."""
    apart = {"creationflags": subprocess.CREATE_NO_WINDOW} if os.name == "nt" else {"start_new_session": True}
    streams = streams or {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command(*arguments), encoding="utf-8", **apart, **streams)


def press_ctrl_c(process):
    """Interrupt every process in the terminal of one that was `started`."""
    if os.name != "nt":
        return os.killpg(process.pid, signal.SIGINT)
    code = (
        "import ctypes, sys; api = ctypes.windll.kernel32; api.FreeConsole(); "
        f"sys.exit(not (api.AttachConsole({process.pid}) and api.SetConsoleCtrlHandler(None, True) "
        "and api.GenerateConsoleCtrlEvent(0, 0)))"
    )
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)


def ask_to_stop(process):
    """As a service manager does. Windows has no SIGTERM that a program can answer."""
    (press_ctrl_c if os.name == "nt" else subprocess.Popen.terminate)(process)


def make_link(link, target):
    with contextlib.suppress(OSError):
        link.symlink_to(target, target_is_directory=target.is_dir())
    if not link.is_symlink():
        (pytest.skip if os.name == "nt" else pytest.fail)("this user or system cannot make a symbolic link")


class Rig:
    """A lab with one campaign, "t", until told otherwise."""

    def __init__(self, root):
        self.root = root
        self.write("lab.toml", LAB)
        self.campaign()

    @classmethod
    def at(cls, root):
        """A lab that exists already."""
        rig = cls.__new__(cls)
        rig.root = root
        return rig

    def write(self, path, content):
        (self.root / path).parent.mkdir(parents=True, exist_ok=True)
        (self.root / path).write_bytes(content if isinstance(content, bytes) else content.encode())
        return self.root / path

    def campaign(self, head="", name="t", **parts):
        self.write(f"campaigns/{name}/campaign.toml", campaign_text(head, **parts))

    def drop(self, file, content, name="t"):
        content = content.write_csv() if isinstance(content, pl.DataFrame) else content
        return self.write(f"campaigns/{name}/raw/{file}", csv(content) if isinstance(content, list) else content)

    def ingest(self, may_fail=False, **options):
        result = sunrig.open_lab(self.root).ingest(**options)
        assert may_fail or not result.failures, result.failures
        return result

    def query(self, sql):
        return sunrig.open_lab(self.root).query(sql)

    def rows(self, sql):
        return self.query(sql).rows()

    def one(self, sql):
        return self.query(sql).item()

    def cli(self, *arguments):
        return cli(*arguments, "--lab", self.root)


def failing_at_first(function, times):
    """The function, but its first calls meet a fault of the disk."""
    faults = [OSError(5, "Input/output error")] * times

    def flaky(*arguments, **options):
        if faults:
            raise faults.pop()
        return function(*arguments, **options)

    return flaky


def snapshot(root, history=False):
    """Every table and view, exactly. The history tells how they came about, so it is left out unless asked for."""
    tables = {name: it for name, it in TABLES.items() if history or name not in ("runs", "parameter_history")}
    with warehouse.reading(Path(root)) as db:
        return {name: sorted(map(repr, frames.whole_table(db, table).rows())) for name, table in tables.items()}


def fitted(root, model, campaign=None):
    """A model's parameters, as name → row."""
    query = "select * from parameters where model = $1 and campaign = coalesce($2, campaign)"
    return {row["name"]: row for row in sunrig.open_lab(root).query(query, [model, campaign]).to_dicts()}


def extracted(folder, content, name="log.csv", channels=None, zone="UTC", needs_time=True, **source):
    """One file through the reader and pandera, with its notes. Its `faults` are the frame of rejects."""
    if content is not None:
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    channels = channels or {"t_in": {"column": "Tin", "unit": "degC"}}
    settings = Source.model_validate({"files": "*", "channels": channels, **source})
    context = Context(site_zone=zone, needs_time=needs_time)
    with worded_refusals(name):
        found = extract(folder / name, settings, context)
        standard = standardise({name: found}, settings, context)
        if standard.refused:
            raise Refused(standard.refused[name])
    found.notes = [message(note) for note in found.notes + standard.notes.get(name, [])]
    found.clock = found.clock and message(found.clock)
    found.rows, found.faults = standard.rows, reject_rows(standard)
    return found


def read(*file, **settings):
    """Only the rows, and the rejects."""
    found = extracted(*file, **settings)
    return found.rows, found.faults


def stamps(rows):
    return rows["time"].dt.to_string("%F %T").to_list()


def sunny_day(inlets, light, day="2024-06-14", fr_ta=0.75, fr_ul=5.0, flow=0.04, lag_min=0, seed=None, start_h=9):
    """A row a minute from η = fr_ta − fr_ul·Teq on 2 m², with the outlet lagging. Ambient is 20 °C."""
    inlets = np.asarray(inlets, float)
    light = np.broadcast_to(np.asarray(light, float), inlets.shape)
    outlet = inlets + 2 * (fr_ta * light - fr_ul * (inlets - 20)) / (flow * 4000)
    keep = np.exp(-1 / lag_min) if lag_min else 0
    for at in range(1, len(outlet)):
        outlet[at] = keep * outlet[at - 1] + (1 - keep) * outlet[at]
    noise = np.zeros((5, len(inlets))) if seed is None else np.random.default_rng(seed).normal(size=(5, len(inlets)))
    first = datetime.fromisoformat(day) + timedelta(hours=start_h)
    return pl.DataFrame(
        {
            "time": [str(first + timedelta(minutes=n)) for n in range(len(inlets))],
            "tin": inlets + 0.02 * noise[0],
            "tout": outlet + 0.02 * noise[1],
            "tamb": 20 + 0.05 * noise[2],
            "flow": flow * (1 + 0.002 * noise[3]),
            "g": light + 2 * noise[4],
        }
    )


def points(seed=None, fr_ta=0.75, fr_ul=5.0, flow=0.04, scatter=0.004, inlets=(20, 35, 50, 65)):
    """Sixteen finished points on 2 m², with `scatter` in the efficiency."""
    random = np.random.default_rng(seed or 0)
    inlet, light = np.repeat(np.array(inlets, float), 4), np.tile([850.0, 900, 950, 1000], len(inlets))
    efficiency = fr_ta - fr_ul * (inlet - 20) / light + (0 if seed is None else random.normal(0, scatter, len(inlet)))
    rise = efficiency * light * 2 / (flow * 4000)
    return pl.DataFrame({"tin": inlet, "tout": inlet + rise, "tamb": 20.0, "flow": flow, "g": light})


def rig_from(campaign, lab=LAB):
    """Settings as the analytics take them, with no files."""
    described = tomllib.loads(lab)
    parts = {
        "test": tomllib.loads(campaign),
        "site": described["sites"]["s"],
        "collector": described["collectors"]["c"],
    }
    return rig_of(Campaign.model_validate({"name": "t", **parts}))


def derived(frame, rig):
    """The day tables of a frame in the columns of HEADER, and perhaps wind or tank, with no warehouse."""
    time = (
        pl.col("time").str.to_datetime(time_zone="UTC") if "time" in frame else pl.lit(None, pl.Datetime("us", "UTC"))
    )
    names = {"tin": "t_in_c", "tout": "t_out_c", "tamb": "t_amb_c", "flow": "mass_flow_kg_s", "g": "irradiance_w_m2"}
    names |= {"wind": "wind_m_s", "tank": "t_tank_c", "ghi": "ghi_w_m2", "dhi": "dhi_w_m2", "dni": "dni_w_m2"}
    names |= {"angle": "incidence_angle_deg", "dp": "pressure_drop_pa"}
    measured = [pl.col(name).cast(pl.Float64).alias(column) for name, column in names.items() if name in frame]
    readings = frame.select(*measured, time=time, line=pl.int_range(pl.len()) + 2)
    readings = readings.with_columns(source=1, file=pl.lit("f"), shift_s=0.0, repeat=0, rank=0, on_disk=True)
    return derive_days(readings, rig, None)


def fits(frame, rig):
    """Each model's last fit of such a frame, or the reason for none."""
    tables = derived(frame, rig)
    found = fit_all(tables["periods"], find_flow_rates(tables["periods"], rig), tables["performance"], rig)
    return {it.model if isinstance(it, Unfitted) else it.model.name: it for it in found}


def watched_page(browser, allowed, width=1280):
    """A page, and the list of all that goes wrong on it: errors, scripts that run, and requests to elsewhere."""
    page, faults = browser.new_page(viewport={"width": width, "height": 800}), []
    page.on("console", lambda message: faults.append(message.text) if message.type in ("error", "warning") else None)
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("dialog", lambda dialog: (faults.append("a script ran"), dialog.dismiss()))
    page.route(
        lambda url: not url.startswith((*allowed, "data:", "blob:")),
        lambda route: (faults.append(route.request.url), route.abort()),
    )
    return page, faults


@contextlib.contextmanager
def web_app(root):
    """The address that a running `sunrig web` prints. It must stop on Ctrl-C, and print no traceback."""
    with started("web", "--port", 0, "--no-browser", "--lab", root) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            press_ctrl_c(process)
            said = process.communicate(timeout=30)[1]
    assert (process.returncode, "Traceback" in said) == (0, False), said
