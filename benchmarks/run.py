"""Time sunrig and SunPeek as whole processes, in turns, and print the medians against the targets.

Usage: python benchmarks/run.py [--work DIR] [--rounds N] [CASE ...]
"""

import argparse
import compileall
import os
import platform
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

from labs import RAW, YEAR, build, short_labs

import sunrig

HERE = Path(__file__).parent
SUNRIG = [str(Path(sys.executable).with_name("sunrig"))]
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
Sample = tuple[float, float]  # Seconds, and peak resident memory in MiB.

# What is measured, over what, and the most that the quotient may be. "m:" marks memory.
TARGETS = [
    ("Graz year, direct", "year", "sunpeek", 0.25),
    ("Graz year, direct: memory", "m:year", "m:sunpeek", 1),
    ("Graz year, through Prefect", "prefect", "sunpeek", 0.7),
    ("Ten years against one", "ten", "year", 10),
    ("Ten years against one: memory", "m:ten", "m:year", 2),
    ("Ten years against a bare parse and write", "ten", "bare", 3),
    ("One ten-year file: memory against 2 GB", "m:large", "m:2 GB", 1),
    ("3,650 daily files against ten files", "daily", "ten", 2),
    ("A day added to ten years against an empty lab", "added", "day", 1.5),
    ("Nothing new in 3,650 files against the import", "nothing", "import", 3),
    ("sql on ten years against the import", "sql", "import", 3),
    ("compare on ten years against the import", "compare", "import", 3),
    ("--help against the import", "help", "import", 1),
    ("A year on the cone against the flat plate", "cone", "year", 1.5),
    ("The Graz month, dynamic against quasi-dynamic", "dynamic", "month", 3),
    ("The dynamic fit of five days against a second", "tank", "1 s", 1),
    ("A day of ten years drawn in the web app against a second", "drawn", "1 s", 1),
]


def timed(*command: object) -> Sample:
    start = time.perf_counter()
    process = subprocess.Popen(
        list(map(str, command)), env=ENVIRONMENT, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status:
        sys.exit(f"This failed: {' '.join(map(str, command))}")
    return seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def self_timed(script: str, lab: Path) -> Sample:
    return float(subprocess.check_output([sys.executable, HERE / script, lab], env=ENVIRONMENT)), 0


def emptied(lab: Path) -> Path:
    (lab / "warehouse.duckdb").unlink(missing_ok=True)
    for folder in (".sunrig", "archive"):
        shutil.rmtree(lab / folder, ignore_errors=True)
    return lab


def ingest(lab: Path, *options: str) -> Sample:
    return timed(*SUNRIG, "ingest", "--lab", lab, *options)


def sunpeek_python(work: Path) -> Path:
    python = work / "sunpeek/bin/python"
    if not (work / "sunpeek/ready").exists():
        subprocess.run([sys.executable, "-m", "venv", work / "sunpeek"], check=True)
        subprocess.run(
            [python, "-m", "pip", "install", "-q", "sunpeek==0.7.31", "sunpeek-exampledata==0.2.1"], check=True
        )
        (work / "sunpeek/ready").touch()
    return python


def cases(work: Path, labs: dict[str, Path]) -> dict[str, Callable[[], Sample]]:
    def fresh(name: str) -> Callable[[], Sample]:
        return lambda: ingest(emptied(labs[name]), "--direct")

    def on_ten_years(*words: str) -> Callable[[], Sample]:
        def run() -> Sample:
            ingest(labs["daily"], "--direct")
            return timed(*SUNRIG, *words, "--lab", labs["daily"])

        return run

    def added() -> Sample:
        lab = labs["daily"]
        ingest(lab, "--direct")
        shutil.copyfile(lab / "warehouse.duckdb", work / "before.duckdb")
        shutil.copyfile(work / "new-day.csv", lab / RAW / "new-day.csv")
        ledger, archived = (lab / "archive/ledger.json").read_bytes(), set(lab.glob("archive/*/*"))
        os.sync()
        try:
            return ingest(lab, "--direct")
        finally:
            (lab / RAW / "new-day.csv").unlink()
            (work / "before.duckdb").replace(lab / "warehouse.duckdb")
            (lab / "archive/ledger.json").write_bytes(ledger)
            for path in set(lab.glob("archive/*/*")) - archived:
                path.unlink()

    def drawn() -> Sample:
        ingest(labs["daily"], "--direct")
        return self_timed("draw_day.py", labs["daily"])

    def bare() -> Sample:
        sample = timed(sys.executable, HERE / "bare_write.py", emptied(labs["ten"]))
        emptied(labs["ten"])
        return sample

    return {
        "sunpeek": lambda: timed(sunpeek_python(work), HERE / "sunpeek_year.py", YEAR),
        "year": fresh("year"),
        "prefect": lambda: ingest(emptied(labs["year"])),
        "cone": fresh("cone"),
        "bare": bare,
        **{name: fresh(name) for name in ("ten", "large", "daily", "day", "month", "dynamic")},
        "tank": lambda: self_timed("fit_time.py", emptied(labs["tank"])),
        "drawn": drawn,
        "added": added,
        "import": lambda: timed(sys.executable, "-c", "import duckdb, polars"),
        "nothing": on_ten_years("ingest"),
        "sql": on_ten_years("sql", "select campaign, sum(useful_energy_kwh) from test_days group by campaign"),
        "compare": on_ten_years("compare"),
        "help": lambda: timed(*SUNRIG, "--help"),
    }


def check_agreement(work: Path, lab: Path) -> None:
    """Also warms both tools' bytecode, and creates Prefect's database."""
    command = [sunpeek_python(work), HERE / "sunpeek_year.py", YEAR]
    theirs = float(subprocess.check_output(command, env=ENVIRONMENT, stderr=subprocess.DEVNULL).split()[-1])
    ingest(emptied(lab))
    # SunPeek's power is never negative, so the comparison is of the heat gained.
    gained = "select sum(useful_gain_w * duration_s) / 3.6e9 from performance where useful_gain_w > 0"
    ours = sunrig.open_lab(lab).query(gained).item()
    print(f"Heat gained in the year: SunPeek {theirs:.2f} MWh, sunrig {ours:.2f} MWh.")
    if abs(ours / theirs - 1) > 1e-3:
        sys.exit("They differ by more than 0.1 %, so timing them would mean nothing.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", type=Path, default=HERE.parent / ".bench")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("cases", nargs="*")
    given = parser.parse_args()
    work = given.work.resolve()
    labs = build(work) | short_labs(work)
    chosen = {name: case for name, case in cases(work, labs).items() if name in given.cases or not given.cases}
    for folder in ("analytics", "cli", "data", "flows", "readers", "reports", "schemas", "sql"):
        compileall.compile_dir(Path(sunrig.__file__).parent / folder, quiet=1)
    if "sunpeek" in chosen:
        check_agreement(work, labs["year"])
    samples: dict[str, list[Sample]] = {name: [] for name in chosen}
    for _ in range(given.rounds):  # In turns, so that a slow spell of the machine hits all alike.
        for name, case in chosen.items():
            quick = name in ("import", "nothing", "sql", "compare", "help", "day", "year")
            samples[name] += [case() for _ in range(3 if quick else 1)]
    report(samples)


def report(samples: dict[str, list[Sample]]) -> None:
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    medians = {"m:2 GB": 2e9 / 2**20, "1 s": 1}
    print("| Case | Median s | Range s | Peak MiB |\n|---|--:|--:|--:|")
    for name, found in samples.items():
        seconds, memory = zip(*found, strict=True)
        medians |= {name: statistics.median(seconds), f"m:{name}": statistics.median(memory)}
        print(f"| {name} | {medians[name]:.2f} | {min(seconds):.2f}–{max(seconds):.2f} | {medians[f'm:{name}']:.0f} |")
    print("\n| Work | Ratio | Target | |\n|---|--:|--:|---|")
    for label, top, bottom, most in TARGETS:
        if top in medians and bottom in medians:
            ratio = medians[top] / medians[bottom]
            print(f"| {label} | {ratio:.2f} | {most:g} | {'met' if ratio <= most else '**missed**'} |")


if __name__ == "__main__":
    main()
