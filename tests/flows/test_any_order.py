"""Files, campaigns and settings change in any order, and a model says which readings must then be there.

Every reading has a number of its own, in its irradiance. The model knows files as lists of (minute, number),
and nothing of the archive. SUNRIG_HISTORIES=200 runs the long version.
"""

import hashlib
import itertools
import os
import shutil
import sys
import tempfile
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule
from kit import CHANNELS, Rig, csv, snapshot

pytestmark = pytest.mark.slow

START = datetime(2024, 6, 14, 9)
PICK = st.integers(0, 11)
NUMBERS = (
    "select campaign, round((irradiance_w_m2 - 500) * 10)::int, time, t_out_c from file_rows "
    "join campaigns using (campaign)"
)


def text(rows):
    return csv(f"{START + timedelta(minutes=minute)},30,35,20,0.04,{500 + number / 10}" for minute, number in rows)


def digest(rows):
    return hashlib.sha256(text(rows).encode()).hexdigest()


@dataclass
class File:
    now: list | None  # None once it is deleted.
    landed: list = field(default_factory=list)  # Its versions, oldest first.
    withdrawn: bool = False
    withdrawn_versions: list = field(default_factory=list)

    def owed(self):
        """Each version's rows, but for those in the time span of a later one."""
        kept = []
        for rows in [] if self.withdrawn else self.landed:
            if rows not in self.withdrawn_versions:
                kept = [it for it in kept if not rows[0][0] <= it[0] <= rows[-1][0]] + rows
        return kept


@dataclass
class Test:
    __test__ = False
    files: dict = field(default_factory=dict)
    offset: int = 0
    has_folder: bool = True
    withdrawn: bool = False


class Lab(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        self.rig, self.tests, self.backups = Rig(self.folder / "lab"), {"t": Test()}, []
        self.serial, self.minutes = itertools.count(), itertools.count(0, 700)

    def fresh(self, minute, count):
        return [(minute + n, next(self.serial)) for n in range(count)]

    def open_tests(self):
        return [name for name, it in self.tests.items() if it.has_folder and not it.withdrawn]

    def on_disk(self):
        return [
            (name, path)
            for name in self.open_tests()
            for path, it in self.tests[name].files.items()
            if it.now and not it.withdrawn
        ]

    def some_file(self, pick):
        name, path = self.on_disk()[pick % len(self.on_disk())]
        return name, path, self.tests[name].files[path]

    def some_test(self, pick):
        return self.open_tests()[pick % len(self.open_tests())]

    def put(self, name, path, rows):
        self.tests[name].files.setdefault(path, File(None)).now = rows
        self.rig.drop(path, text(rows), name)

    def settle(self):
        """Ingest, and hold the warehouse against the model."""
        assert self.rig.ingest().ok
        for test in self.tests.values():
            for it in [] if test.withdrawn else test.files.values():
                if it.now and not it.withdrawn and it.landed[-1:] != [it.now]:
                    grew = it.landed and it.now[: len(it.landed[-1])] == it.landed[-1] and it.now not in it.landed
                    it.landed = [rows for rows in it.landed[: -1 if grew else None] if rows != it.now] + [it.now]
        owed = {
            (name, number, START + timedelta(minutes=minute), 35 + test.offset)
            for name, test in self.tests.items()
            for it in ([] if test.withdrawn else test.files.values())
            for minute, number in it.owed()
        }
        found = {(name, number, time.replace(tzinfo=None), out) for name, number, time, out in self.rig.rows(NUMBERS)}
        assert found == owed

    def run(self, *words):
        run = self.rig.cli(*words)
        assert run.code == 0, run

    @initialize()
    def begin(self):
        self.write(0)
        self.settle()

    @precondition(open_tests)
    @rule(pick=PICK)
    def write(self, pick):
        self.put(self.some_test(pick), f"{next(self.serial)}.csv", self.fresh(next(self.minutes), 8))

    @precondition(on_disk)
    @rule(pick=PICK, how=st.sampled_from(["grow", "next day", "correct", "cut top", "cut end", "ring", "go back"]))
    def change(self, pick, how):
        name, path, it = self.some_file(pick)
        rows, half = it.now, len(it.now) // 2
        if rows in it.withdrawn_versions:
            how = "next day"
        changed = {
            "grow": lambda: rows + self.fresh(rows[-1][0] + 1, 3),
            "next day": lambda: self.fresh(next(self.minutes), 8),
            "correct": lambda: self.fresh(rows[half][0], 2),
            "cut top": lambda: rows[half:],
            "cut end": lambda: rows[: half + 1],
            "ring": lambda: rows[half:] + self.fresh(rows[-1][0] + 1, 4),
            "go back": lambda: next((old for old in it.landed if old not in it.withdrawn_versions), rows),
        }
        self.put(name, path, changed[how]())
        if pick % 3:
            self.settle()

    @precondition(on_disk)
    @rule(pick=PICK)
    def correct_the_dates(self, pick):
        name, path, it = self.some_file(pick)
        self.settle()
        if len(it.now) > 3 and len(it.landed) == 1 and not it.withdrawn_versions:
            shift = next(self.minutes) - it.now[0][0]
            self.put(name, f"{path}", [(minute + shift, number) for minute, number in it.now])
            it.landed = []
            self.settle()
            self.rig.root.joinpath("campaigns", name, "raw", path).unlink()  # The model has forgotten a version.
            it.now = None
            it.withdrawn_versions = [None]

    @precondition(on_disk)
    @rule(pick=PICK)
    def delete_file(self, pick):
        name, path, it = self.some_file(pick)
        (self.rig.root / "campaigns" / name / "raw" / path).unlink()
        it.now = None

    @precondition(on_disk)
    @rule(pick=PICK)
    def rename_file(self, pick):
        name, _, it = self.some_file(pick)
        if not it.withdrawn_versions:
            rows = it.now
            self.delete_file(pick)
            self.put(name, f"{next(self.serial)}.csv", rows)
            self.settle()
            for twin in (it, *(other for other in self.tests[name].files.values() if other.now == rows)):
                twin.withdrawn_versions = [None]  # Withdrawing one of two twins has tests of its own.

    @precondition(lambda self: len(self.tests) < 3)
    @rule()
    def add_campaign(self):
        self.settle()
        name = f"c{next(self.serial)}"
        self.tests[name] = Test()
        self.rig.campaign(name=name)
        self.put(name, "first.csv", self.fresh(next(self.minutes), 8))
        self.settle()

    @precondition(open_tests)
    @rule(pick=PICK)
    def rename_campaign(self, pick):
        self.settle()
        old, new = self.some_test(pick), f"c{next(self.serial)}"
        (self.rig.root / "campaigns" / old).rename(self.rig.root / "campaigns" / new)
        self.tests[new] = self.tests.pop(old)
        self.settle()

    @precondition(lambda self: len(self.open_tests()) > 1)
    @rule(pick=PICK)
    def delete_campaign(self, pick):
        self.settle()
        name = self.some_test(pick)
        shutil.rmtree(self.rig.root / "campaigns" / name)
        self.tests[name].has_folder = False
        for it in self.tests[name].files.values():
            it.now = None
        self.settle()

    @precondition(open_tests)
    @rule(pick=PICK, mistype=st.booleans())
    def recalibrate(self, pick, mistype):
        name = self.some_test(pick)
        if mistype:
            self.settle()
            self.rig.campaign(name=name, files="rwa/*")
            self.rig.ingest()
        self.tests[name].offset += 1
        self.rig.campaign(
            name=name, channels=CHANNELS.replace('"tout",', f'"tout", offset = {self.tests[name].offset},')
        )
        self.settle()

    @rule(pick=PICK, what=st.sampled_from(["campaign", "file", "version"]))
    def withdraw_or_undo(self, pick, what):
        self.settle()
        name = list(self.tests)[pick % len(self.tests)]
        test = self.tests[name]
        files = [(path, it) for path, it in test.files.items() if it.landed and None not in it.withdrawn_versions]
        if what == "campaign" or test.withdrawn:
            self.run("withdraw", name, *["--undo"] * test.withdrawn)
            test.withdrawn = not test.withdrawn
        elif files:
            path, it = files[pick // 2 % len(files)]
            rows = it.landed[pick % len(it.landed)]
            if what == "file" or it.withdrawn:
                self.run("withdraw", f"campaigns/{name}/raw/{path}", *["--undo"] * it.withdrawn)
                it.withdrawn = not it.withdrawn
            else:
                undo = rows in it.withdrawn_versions
                self.run("withdraw", f"{path}@{digest(rows)[:8]}", *["--undo"] * undo)
                (it.withdrawn_versions.remove if undo else it.withdrawn_versions.append)(rows)
        self.settle()

    @rule(pick=PICK)
    def back_up_or_restore(self, pick):
        if pick % 3 == 0 or not self.backups:
            self.backups.append(self.folder / f"{len(self.backups)}.duckdb")
            self.run("backup", self.backups[-1])
        else:
            self.run("restore", self.backups[pick % len(self.backups)])
            for name, test in self.tests.items():  # A deleted campaign's settings come back with it.
                if not test.has_folder:
                    shutil.rmtree(self.rig.root / "campaigns" / name, ignore_errors=True)
            self.settle()

    def teardown(self):
        try:
            if sys.exception():
                return
            self.settle()
            assert not self.rig.ingest().changed
            stored = snapshot(self.rig.root)
            (self.rig.root / "warehouse.duckdb").unlink()
            self.rig.ingest()
            assert snapshot(self.rig.root) == stored
        finally:
            shutil.rmtree(self.folder)


# Shrinking a failure would take many minutes, and sixteen steps can be read as they are.
Lab.TestCase.settings = settings(
    max_examples=int(os.environ.get("SUNRIG_HISTORIES", "4")), stateful_step_count=16, phases=[Phase.generate]
)
TestAnyOrder = Lab.TestCase
