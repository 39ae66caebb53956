"""What is timed: each case runs a whole process once, and puts its lab back as it found it."""

import os
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

from labs import RAW, YEAR, Labs

HERE = Path(__file__).parent
SUNRIG = Path(sys.executable).with_name("sunrig")
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
_MADE = ("warehouse.duckdb", ".sunrig", "archive", "reports")


class Sample(NamedTuple):
    seconds: float
    memory_mib: float = 0  # The peak of the largest process.
    cpu_s: float = 0  # Of all processes.


Case = Callable[[], Sample]


def _printed_by(script: str, *arguments: object) -> list[float]:
    command = [sys.executable, HERE / script, *map(str, arguments)]
    return list(map(float, subprocess.check_output(command, env=ENVIRONMENT).split()))


def timed(*command: object) -> Sample:
    status, *measures = _printed_by("measure.py", *command)
    has_findings = status == 1 and command[1] in ("audit", "check")
    if status and not has_findings:
        sys.exit(f"This failed: {' '.join(map(str, command))}")
    return Sample(*measures)


def self_timed(script: str, *arguments: object) -> Sample:
    return Sample(*_printed_by(script, *arguments))


def sunrig(lab: Path, *words: object) -> Sample:
    return timed(SUNRIG, *words, "--lab", lab)


def emptied(lab: Path) -> Path:
    (lab / _MADE[0]).unlink(missing_ok=True)
    for folder in _MADE[1:]:
        shutil.rmtree(lab / folder, ignore_errors=True)
    return lab


def ingested(lab: Path) -> Path:
    sunrig(lab, "ingest", "--direct")
    return lab


def sunpeek_python(work: Path) -> Path:
    python = work / "sunpeek/bin/python"
    if not (work / "sunpeek/ready").exists():
        subprocess.run([sys.executable, "-m", "venv", work / "sunpeek"], check=True)
        subprocess.run(
            [python, "-m", "pip", "install", "-q", "sunpeek==0.7.31", "sunpeek-exampledata==0.2.1"], check=True
        )
        (work / "sunpeek/ready").touch()
    return python


@contextmanager
def with_a_new_day(lab: Path, day: Path, raw: str) -> Iterator[None]:
    before = shutil.copyfile(lab / "warehouse.duckdb", lab / "before.duckdb")
    ledger, archived = (lab / "archive/ledger.json").read_bytes(), set(lab.glob("archive/*/*"))
    shutil.copyfile(day, lab / raw / day.name)
    os.sync()
    try:
        yield
    finally:
        (lab / raw / day.name).unlink()
        before.replace(lab / "warehouse.duckdb")
        (lab / "archive/ledger.json").write_bytes(ledger)
        for path in set(lab.glob("archive/*/*")) - archived:
            path.unlink()


def cases(labs: Labs) -> dict[str, Case]:
    def first(name: str, *options: str) -> Sample:
        return sunrig(emptied(labs[name]), "ingest", *options)

    def asked(name: str, *words: object) -> Sample:
        return sunrig(ingested(labs[name]), *words)

    def audited(name: str) -> Sample:
        shutil.rmtree(labs[name] / "reports", ignore_errors=True)
        return asked(name, "audit")

    def added() -> Sample:
        with with_a_new_day(ingested(labs["daily"]), labs["day"] / RAW / "new-day.csv", RAW):
            return sunrig(labs["daily"], "ingest", "--direct")

    def new_day(name: str, then_report: bool) -> Sample:
        lab = ingested(labs[name])

        def audit_and_report() -> Sample:
            audit, report = sunrig(lab, "audit"), sunrig(lab, "report", "--direct")
            return Sample(audit.seconds + report.seconds, max(audit[1], report[1]), audit.cpu_s + report.cpu_s)

        if then_report:
            audit_and_report()
        with with_a_new_day(lab, lab / "new-day.dat", "campaigns/test-0000/raw"):
            ingest = sunrig(lab, "ingest", "--direct")
            return audit_and_report() if then_report else ingest

    def among_readers() -> Sample:
        lab = ingested(labs["year"])
        with with_a_new_day(lab, labs["day"] / RAW / "new-day.csv", RAW):
            return self_timed("readers.py", lab)

    def in_the_writer(name: str, what: str) -> Sample:
        return self_timed("writer_time.py", emptied(labs[name]), what)

    def bare() -> Sample:
        sample = timed(sys.executable, HERE / "bare_write.py", emptied(labs["ten"]))
        emptied(labs["ten"])
        return sample

    direct = "year cone excluded large daily ten day month dynamic book-60k book-600k many-1 many-100 many-1000"
    return {
        "sunpeek": lambda: timed(sunpeek_python(labs.work), HERE / "sunpeek_year.py", YEAR),
        "prefect": partial(first, "year"),
        "bare": bare,
        "ten-prefect": partial(first, "ten"),
        "ten-dask": partial(first, "ten", "--dask", "local"),
        "writer": partial(in_the_writer, "ten", "writing"),
        "serial-ten": partial(in_the_writer, "ten", "serial"),
        "serial-100": partial(in_the_writer, "many-100", "serial"),
        **{name: partial(first, name, "--direct") for name in direct.split()},
        "tank": lambda: self_timed("fit_time.py", emptied(labs["tank"])),
        "effects": lambda: self_timed("effects_time.py", ingested(labs["study"])),
        "drawn": lambda: self_timed("draw_day.py", ingested(labs["daily"])),
        "added": added,
        "readers": among_readers,
        "remote": partial(self_timed, "remote_listing.py"),
        "import": lambda: timed(sys.executable, "-c", "import duckdb, polars"),
        "help": lambda: timed(SUNRIG, "--help"),
        "nothing": partial(asked, "daily", "ingest"),
        "sql": partial(
            asked, "daily", "sql", "select campaign, sum(useful_energy_kwh) from test_days group by campaign"
        ),
        "compare": partial(asked, "daily", "compare"),
        **{f"day-{count}": partial(new_day, f"many-{count}", False) for count in (1, 100)},
        **{f"report-{count}": partial(new_day, f"many-{count}", True) for count in (10, 100)},
        **{f"compare-{count}": partial(asked, f"many-{count}", "compare") for count in (100, 1000)},
        **{f"audit-{name}": partial(audited, name) for name in ("year", "ten")},
        **{f"check-{name}": partial(asked, name, "check") for name in ("year", "ten")},
        "csv": partial(asked, "book-600k", "sql", "--format", "csv", "select * from performance"),
        "export": partial(asked, "book-600k", "export", "performance", "--format", "csv", "-o", labs.work / "exported"),
    }
