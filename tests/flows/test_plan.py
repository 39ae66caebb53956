"""The plan and the reconciliation as functions, on a lab that exists only in memory.

A file is a tuple of (minute, reading) rows. test_any_order.py runs such histories on real files and a real warehouse.
SUNRIG_HISTORIES=2000 runs the long version.
"""

import copy
import hashlib
import itertools
import os
import tomllib
from dataclasses import dataclass, field, replace

import polars as pl
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule
from kit import CHANNELS, LAB, campaign_text

from sunrig.flows.ingest.plan import lab_fingerprint, make_plan
from sunrig.flows.ingest.reconcile import ParsedVersion, reconcile, record_arrivals
from sunrig.flows.ingest.source_state import FolderScan, Imported, RawFile, Scan
from sunrig.readers import revisions
from sunrig.readers.settings import LabSettings, campaign_from
from sunrig.schemas.collectors import LabFile
from sunrig.schemas.manifest import Manifest
from sunrig.schemas.withdrawals import Withdrawal
from sunrig.sql import archive

LAB_FILE = LabFile.model_validate(tomllib.loads(LAB))
PICK = st.integers(0, 23)
MINUTE_US = 60_000_000


def sha256(rows):
    return hashlib.sha256(repr(rows).encode()).hexdigest()


@dataclass
class Folder:
    files: dict = field(default_factory=dict)
    offset: int = 0
    settings_written: int = 0


@dataclass
class Warehouse:
    versions: dict = field(default_factory=dict)  # By campaign and key.
    rows: dict = field(default_factory=dict)  # By campaign and key, as (line, time, reading).
    fingerprints: dict = field(default_factory=dict)
    lab_fingerprint: str | None = None
    renames_known: int = 0


class MemoryLab:
    def __init__(self):
        self.folders, self.withdrawn, self.blobs = {}, [], {}
        self.manifest, self.warehouse, self.clock, self.manifest_written = (
            Manifest(),
            Warehouse(),
            itertools.count(1),
            0,
        )
        self.parsed_paths = []

    def write_settings(self, name, offset=0):
        folder = self.folders.setdefault(name, Folder())
        folder.offset, folder.settings_written = offset, next(self.clock)

    def plan(self, rebuild=False):
        campaigns, folders = [], {}
        for name, folder in sorted(self.folders.items()):
            channels = CHANNELS.replace('"tout",', f'"tout", offset = {folder.offset},')
            campaigns.append(campaign_from(name, campaign_text(channels=channels), LAB_FILE))
            paths = {f"campaigns/{name}/raw/{file}": rows for file, rows in folder.files.items()}
            files = {(1, path): RawFile(path, path, len(rows), sha256(rows)) for path, rows in paths.items()}
            written = folder.settings_written
            folders[name] = FolderScan(files=files, settings_modified_ns=written, settings_arrived_ns=written)
        stored = {name: getattr(self.warehouse, name) for name in vars(self.warehouse) if name != "rows"}
        scan = Scan(
            folders=folders,
            on_disk=frozenset(path for folder in folders.values() for _, path in folder.files),
            archived=frozenset(self.blobs),
            imported=Imported(exists=True, **stored),
            manifest_written_ns=self.manifest_written,
        )
        return make_plan(self.manifest, scan, LabSettings(LAB_FILE, campaigns, self.withdrawn), rebuild)

    def has_grown(self, start, longer):
        return (
            start.size_bytes < longer.size_bytes
            and sha256(self.blobs[longer.sha256][: start.size_bytes]) == start.sha256
        )

    def parse(self, version, staged):
        """A file with a reading of None is unreadable. Its name gives its format."""
        if version.on_disk:
            self.blobs[version.blob.sha256] = self.folders[version.campaign].files[version.file.rpartition("/")[2]]
        self.parsed_paths.append(version.path)
        content, record = self.blobs[version.blob.sha256], version.blank_record()
        if any(reading is None for _, reading in content):
            staged[version.key] = []
            return ParsedVersion(replace(record, status="refused"))
        rows = staged[version.key] = [
            (line, minute * MINUTE_US, value) for line, (minute, value) in enumerate(content, 2)
        ]
        format = revisions.WORKBOOK if version.file.endswith(".xlsx") else revisions.DELIMITED
        span = {"first_time": rows[0][1], "last_time": rows[-1][1]}
        return ParsedVersion(
            replace(record, rows=len(rows), format=format, fingerprint=version.fingerprint(format), **span)
        )

    def ingest(self, rebuild=False):
        plan, warehouse, events = self.plan(rebuild), self.warehouse, []
        self.withdrawn, self.parsed_paths = plan.settings.withdrawn, []
        for name, table in itertools.product(
            plan.dropped, (warehouse.versions, warehouse.rows, warehouse.fingerprints)
        ):
            table.pop(name, None)
        for campaign in plan.work:
            events += self.update(campaign)
        manifest = plan.manifest.after(events)
        assert manifest.events[: len(self.manifest.events)] == self.manifest.events
        if manifest.events != self.manifest.events:
            self.manifest, self.manifest_written = manifest, next(self.clock)
        self.blobs = {blob.sha256: self.blobs[blob.sha256] for blob in manifest.blobs()}
        warehouse.lab_fingerprint, warehouse.renames_known = lab_fingerprint(LAB_FILE), len(manifest.renames)

    def update(self, campaign):
        rows = dict(self.warehouse.rows.get(campaign.name, {}))

        def load_rows(records):
            schema = dict.fromkeys(("line", "time", "digest"), pl.Int64)
            return {record.path: pl.DataFrame(rows[record.key], schema, orient="row") for record in records}

        parsed = {version.key: self.parse(version, rows) for version in campaign.parse}
        arrivals = record_arrivals(campaign, parsed, self.has_grown)
        parsed |= {version.key: self.parse(version, rows) for version in arrivals.reload}
        stored_before = copy.deepcopy(dict(campaign.stored))
        result = reconcile(arrivals, parsed, load_rows, self.has_grown)
        assert campaign.stored == stored_before
        rows |= {key: kept.rows() for key, kept in result.trimmed.items()}
        self.warehouse.rows[campaign.name] = {
            key: kept for key, kept in rows.items() if kept and key not in result.emptied
        }
        self.warehouse.versions[campaign.name] = result.versions
        self.warehouse.fingerprints[campaign.name] = campaign.campaign.fingerprint()
        return result.events

    def readings(self, name):
        return {(time // MINUTE_US, value) for rows in self.warehouse.rows[name].values() for _, time, value in rows}


class Histories(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.lab, self.backups = MemoryLab(), []
        self.serial, self.days = itertools.count(), itertools.count(1000, 1440)

    def fresh(self, minute, count):
        return tuple((minute + step, next(self.serial)) for step in range(count))

    def files(self):
        return [(folder, name) for folder in self.lab.folders.values() for name in folder.files]

    def some_file(self, pick):
        return self.files()[pick % len(self.files())]

    def some_campaign(self, pick):
        return sorted(self.lab.folders)[pick % len(self.lab.folders)]

    def ingest_if(self, wanted):
        if wanted:
            self.ingest()

    @initialize()
    def begin(self):
        for pick, name in enumerate("tu"):
            self.lab.write_settings(name)
            self.add(pick, False)
        self.ingest()

    @rule()
    def ingest(self):
        """The incremental tables are those of a rebuild, and of a new warehouse, and hold every file on disk."""
        lab = self.lab
        lab.ingest()
        plan = lab.plan()
        assert not plan.pending
        for start_again in (False, True):
            other = copy.copy(lab)
            other.warehouse, other.blobs = Warehouse() if start_again else copy.deepcopy(lab.warehouse), dict(lab.blobs)
            other.ingest(rebuild=not start_again)
            assert (other.warehouse, other.manifest.campaigns) == (lab.warehouse, lab.manifest.campaigns)
        for campaign in plan.campaigns:
            for key, record in lab.warehouse.versions[campaign.name].items():
                assert len(lab.warehouse.rows[campaign.name].get(key, [])) == record.rows
                if record.on_disk and record.status in ("landed", "duplicate"):
                    assert set(lab.blobs[record.sha256]) <= lab.readings(campaign.name)

    @rule(pick=PICK, then_ingest=st.booleans())
    def add(self, pick, then_ingest):
        self.lab.folders[self.some_campaign(pick)].files[f"{next(self.serial)}.csv"] = self.fresh(next(self.days), 8)
        self.ingest_if(then_ingest)

    @precondition(files)
    @rule(
        pick=PICK,
        how=st.sampled_from(["grow", "next day", "correct", "cut top", "ring", "redate", "spoil", "go back"]),
        then_ingest=st.booleans(),
    )
    def overwrite(self, pick, how, then_ingest):
        folder, name = self.some_file(pick)
        rows, half, day = folder.files[name], len(folder.files[name]) // 2, next(self.days)
        folder.files[name] = {
            "grow": rows + self.fresh(rows[-1][0] + 1, 3),
            "next day": self.fresh(day, 8),
            "correct": self.fresh(rows[half][0], 2),
            "cut top": rows[half:],
            "ring": rows[half:] + self.fresh(rows[-1][0] + 1, 4),
            "redate": tuple((minute - rows[0][0] + day, value) for minute, value in rows),
            "spoil": ((day, None),),
            "go back": next(iter(self.lab.blobs.values()), rows),
        }[how]
        self.ingest_if(then_ingest)

    @precondition(files)
    @rule(pick=PICK, how=st.sampled_from(["rename", "copy", "delete", "rename and redate"]), then_ingest=st.booleans())
    def move(self, pick, how, then_ingest):
        folder, name = self.some_file(pick)
        rows = folder.files[name] if how == "copy" else folder.files.pop(name)
        shift = next(self.days) - rows[0][0] if how == "rename and redate" else 0
        if how != "delete":
            folder.files[f"{next(self.serial)}.csv"] = tuple((minute + shift, value) for minute, value in rows)
        self.ingest_if(then_ingest)

    @rule(pick=PICK, reuse_the_name=st.booleans())
    def rename_campaign(self, pick, reuse_the_name):
        self.ingest()
        old, new = self.some_campaign(pick), f"c{next(self.serial)}"
        before = self.lab.readings(old) if old in self.lab.warehouse.rows else None
        self.lab.folders[new] = self.lab.folders.pop(old)
        if reuse_the_name:
            self.lab.write_settings(old)
            rows = self.lab.folders[old].files["0.csv"] = self.fresh(next(self.days), 8)
        self.ingest()
        assert before is None or self.lab.readings(new) == before
        assert not reuse_the_name or self.lab.readings(old) == set(rows)

    @rule(pick=PICK, then_ingest=st.booleans())
    def recalibrate(self, pick, then_ingest):
        self.lab.write_settings(self.some_campaign(pick), next(self.serial))
        self.ingest_if(then_ingest)

    @rule(pick=PICK, what=st.sampled_from(["campaign", "file", "version", "undo"]))
    def withdraw(self, pick, what):
        self.ingest()
        name, withdrawn = self.some_campaign(pick), self.lab.withdrawn
        files = self.lab.manifest.campaigns[name].files if name in self.lab.manifest.campaigns else {}
        if what == "undo":
            self.lab.withdrawn = withdrawn[1:]
        elif what == "campaign":
            self.lab.withdrawn = [*withdrawn, Withdrawal(campaign=name)]
        elif files:
            path, history = sorted(files.items())[pick // 2 % len(files)]
            which = (
                {"sha256": history[-1].sha256} if what == "file" else {"version": history[pick % len(history)].sha256}
            )
            self.lab.withdrawn = [*withdrawn, Withdrawal(campaign=name, file=path, **which)]
        self.ingest()

    @rule(pick=PICK)
    def back_up_or_restore(self, pick):
        """A restore brings an earlier warehouse back. The manifest and the archive keep all that came since."""
        if pick % 3 == 0 or not self.backups:
            self.backups.append(copy.deepcopy(self.lab.warehouse))
        else:
            self.lab.warehouse = copy.deepcopy(self.backups[pick % len(self.backups)])
            self.ingest()

    def teardown(self):
        manifest = self.lab.manifest
        assert archive.parse_manifest(archive.manifest_bytes(manifest)) == manifest


Histories.TestCase.settings = settings(
    max_examples=int(os.environ.get("SUNRIG_HISTORIES", "40")), stateful_step_count=20
)
TestHistories = Histories.TestCase


def lab_with(**files):
    lab = MemoryLab()
    for day, (name, file) in enumerate(files.items()):
        lab.write_settings(name)
        lab.folders[name].files[file] = tuple((day * 1440 + minute, day * 100 + minute) for minute in range(1, 9))
    lab.ingest()
    return lab


def test_a_new_revision_of_one_reader_parses_only_its_files(monkeypatch):
    lab = lab_with(t="a.csv", u="b.xlsx")
    monkeypatch.setitem(revisions.FAMILY_REVISIONS, revisions.WORKBOOK, 99)
    lab.ingest()
    assert lab.parsed_paths == ["campaigns/u/raw/b.xlsx"]


def test_two_campaigns_swap_their_names():
    lab = lab_with(t="a.csv", u="b.csv")
    before = {name: lab.readings(name) for name in "tu"}
    lab.folders = {"t": lab.folders["u"], "u": lab.folders["t"]}
    lab.ingest()
    assert (lab.readings("t"), lab.readings("u")) == (before["u"], before["t"])


def test_moving_a_campaigns_only_file_to_a_new_campaign_renames_nothing():
    lab = lab_with(t="a.csv")
    lab.write_settings("u")
    lab.folders["u"].files["a.csv"] = lab.folders["t"].files.pop("a.csv")
    assert lab.plan().folder_renames == {}
