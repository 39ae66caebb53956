"""Ingest labs with an earlier commit and with this checkout, and compare the earlier one's tables bit for bit.

Usage: python benchmarks/same_tables.py COMMIT [LAB ...]     With no lab, the demo's files are used.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import duckdb

from sunrig.flows.setup.demo import write_demo

PROJECT = Path(__file__).parents[1]
_MADE = shutil.ignore_patterns("warehouse.duckdb*", ".sunrig", "reports", "backups", "archive")
# These say when and by which revision of the code a row was made, and hold no result.
_BOOKKEEPING = {("runs", "time"), *((table, "fingerprint") for table in ("files", "file_versions", "campaigns"))}


def ingested(lab: Path, copy: Path, code: Path | None) -> Path:
    shutil.copytree(lab, copy, ignore=_MADE, copy_function=shutil.copyfile)
    copy.chmod(0o755)
    environment = os.environ | {"PYTHONPATH": str(code)} if code else None
    command = [sys.executable, "-P", "-m", "sunrig", "ingest", "--direct", "--lab", copy]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    if done.returncode > 1:
        sys.exit(done.stderr)
    return copy / "warehouse.duckdb"


def differing(earlier: Path, present: Path) -> list[str]:
    with duckdb.connect() as db:
        for name, path in (("earlier", earlier), ("present", present)):
            db.execute(f"attach '{path}' as {name} (read_only)")
        listed = "select table_name, list(column_name) from duckdb_columns() where database_name = 'earlier' group by 1"
        changed = []
        for table, columns in db.execute(listed).fetchall():
            chosen = ", ".join(f'"{name}"' for name in columns if (table, name) not in _BOOKKEEPING)
            # As text, a double keeps every bit, and −0.0 differs from 0.0.
            old, new = (f"select row({chosen})::varchar from {side}.{table}" for side in ("earlier", "present"))
            unmatched = db.sql(f"({old} except all {new}) union all ({new} except all {old})").fetchall()
            if unmatched and table != "warehouse":
                changed.append(table)
    return sorted(changed)


def main(commit: str, *labs: str) -> int:
    with tempfile.TemporaryDirectory() as folder:
        work, faults = Path(folder), 0
        subprocess.run(["git", "clone", "-q", PROJECT, work / "sunrig"], check=True)
        subprocess.run(["git", "-C", work / "sunrig", "checkout", "-q", commit], check=True)
        if not labs:
            write_demo(work / "demo")
        for number, lab in enumerate(map(Path, labs or [work / "demo"])):
            tables = differing(ingested(lab, work / f"{number}a", work), ingested(lab, work / f"{number}b", None))
            print(f"{lab.name}: {'differs in ' + ', '.join(tables) if tables else 'the same'}")
            faults += len(tables)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
