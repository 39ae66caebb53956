"""Time sunrig and SunPeek as whole processes, in turns, and print the medians against the targets.

Usage: python benchmarks/run.py [--work DIR] [--rounds N] [CASE ...]
"""

import argparse
import compileall
import os
import platform
import statistics
import subprocess
import sys
from pathlib import Path

from cases import ENVIRONMENT, HERE, Sample, cases, emptied, sunpeek_python, sunrig
from labs import YEAR, Labs

import sunrig as package

# What is measured, over what, and the most that the quotient may be. "m:" marks memory, and "c:" CPU time.
TARGETS = [
    ("Graz year, direct, against SunPeek", "year", "sunpeek", 0.15),
    ("The same: memory", "m:year", "m:sunpeek", 1),
    ("Graz year, through Prefect, against SunPeek", "prefect", "sunpeek", 0.30),
    ("Ten years against one", "ten", "year", 10),
    ("The same: memory", "m:ten", "m:year", 2),
    ("Ten years against a bare parse and write", "ten", "bare", 3),
    ("The writer's share of the CPU time of ten years", "writer", "c:writer", 0.2),
    ("One ten-year file: memory against 2 GB", "m:large", "m:2 GB", 1),
    ("3,650 daily files against ten files", "daily", "ten", 1.5),
    ("Ten years on Dask against Prefect alone: CPU time", "c:ten-dask", "c:ten-prefect", 1.4),
    ("A day added to ten years against an empty lab", "added", "day", 1.5),
    ("Nothing new in 3,650 files against the import", "nothing", "import", 3),
    ("`sql` on ten years against the import", "sql", "import", 3),
    ("`compare` on ten years against the import", "compare", "import", 3),
    ("`--help` against the import", "help", "import", 1),
    ("`audit` of ten years against one: memory", "m:audit-ten", "m:audit-year", 1.5),
    ("`check` of ten years against one: memory", "m:check-ten", "m:check-year", 1.5),
    ("A day of ten years drawn in the web app, in seconds", "drawn", "1", 1),
    ("First ingest of 100 campaigns against one", "many-100", "many-1", 4),
    ("A new day among 100 campaigns against among one", "day-100", "day-1", 1.5),
    ("Audit and report after that day, 100 campaigns against 10", "report-100", "report-10", 2),
    ("First ingest of 1,000 campaigns against 100", "many-1000", "many-100", 11),
    ("The same: memory", "m:many-1000", "m:many-100", 2),
    ("`compare` of 1,000 campaigns against 100", "compare-1000", "compare-100", 11),
    ("The same: memory", "m:compare-1000", "m:compare-100", 2),
    ("`sql --format csv` of 600,000 rows against `export`", "csv", "export", 2),
    ("A workbook of 600,000 rows against one of 60,000: memory", "m:book-600k", "m:book-60k", 1),
    ("2,000 `exclude` entries against none", "excluded", "year", 1.2),
    ("The same: memory", "m:excluded", "m:year", 1.2),
    ("A year on the cone against the flat plate", "cone", "year", 1.5),
    ("The Graz month, dynamic against quasi-dynamic", "dynamic", "month", 3),
    ("The dynamic fit of five days, forecast included, in seconds", "tank", "1", 1),
    ("The effects of a study of 18 runs, in seconds", "effects", "1", 2),
]
_QUICK = ("import", "nothing", "sql", "compare", "help", "day", "year", "many-1", "day-1", "day-100")


def check_agreement(labs: Labs) -> None:
    """Also warms both tools' bytecode, and creates Prefect's database."""
    command = [sunpeek_python(labs.work), HERE / "sunpeek_year.py", YEAR]
    theirs = float(subprocess.check_output(command, env=ENVIRONMENT, stderr=subprocess.DEVNULL).split()[-1])
    sunrig(emptied(labs["year"]), "ingest")
    # SunPeek's power is never negative, so the comparison is of the heat gained.
    gained = "select sum(useful_gain_w * duration_s) / 3.6e9 from performance where useful_gain_w > 0"
    ours = package.open_lab(labs["year"]).query(gained).item()
    print(f"Heat gained in the year: SunPeek {theirs:.2f} MWh, sunrig {ours:.2f} MWh.")
    if abs(ours / theirs - 1) > 1e-3:
        sys.exit("They differ by more than 0.1 %, so timing them would mean nothing.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", type=Path, default=HERE.parent / ".bench")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("cases", nargs="*")
    given = parser.parse_args()
    labs = Labs(given.work.resolve())
    chosen = {name: case for name, case in cases(labs).items() if name in given.cases or not given.cases}
    for folder in ("analytics", "cli", "data", "flows", "readers", "reports", "schemas", "sql", "utils", "web"):
        compileall.compile_dir(Path(package.__file__).parent / folder, quiet=1)
    if "sunpeek" in chosen:
        check_agreement(labs)
    samples: dict[str, list[Sample]] = {name: [] for name in chosen}
    for _ in range(given.rounds):  # In turns, so that a slow spell of the machine hits all alike.
        for name, case in chosen.items():
            samples[name] += [case() for _ in range(3 if name in _QUICK else 1)]
    report(samples)


def report(samples: dict[str, list[Sample]]) -> None:
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    medians = {"m:2 GB": 2e9 / 2**20, "1": 1}
    print("| Case | Median s | Range s | CPU s | Peak MiB |\n|---|--:|--:|--:|--:|")
    for name, runs in samples.items():
        seconds, memory, cpu = map(statistics.median, zip(*runs, strict=True))
        medians |= {name: seconds, f"m:{name}": memory, f"c:{name}": cpu}
        print(f"| {name} | {seconds:.2f} | {min(runs)[0]:.2f}–{max(runs)[0]:.2f} | {cpu:.1f} | {memory:.0f} |")
    print("\n| Work | Ratio | Target | |\n|---|--:|--:|---|")
    for label, top, bottom, most in TARGETS:
        if top in medians and bottom in medians:
            ratio = medians[top] / medians[bottom]
            print(f"| {label} | {ratio:.2f} | {most:g} | {'met' if ratio <= most else '**missed**'} |")


if __name__ == "__main__":
    main()
