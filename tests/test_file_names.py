"""Names that Windows cannot hold. The rules are from Microsoft's "Naming Files, Paths, and Namespaces"."""

import os
from pathlib import PurePosixPath, PureWindowsPath

import pytest
from kit import Rig, csv, minutes

from sunrig.flows.setup.new_campaign import copy_names, new_folder
from sunrig.readers.tables.typed_files import sqlite_uri
from sunrig.utils.file_names import name_fault

not_on_windows = pytest.mark.skipif(os.name == "nt", reason="Windows allows no such file")


@pytest.mark.parametrize("study", [[], ["--study"]])
@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("a?", "the character ?"),
        ("run 1: cone", "the character :"),
        ("aux", "reserves the name aux"),
        ("COM1.old", "reserves the name COM1"),
        ("cone.", "at the end"),
        ("cone ", "at the end"),
        ("T", "differ only in capital letters"),
    ],
)
def test_add_refuses_a_name_and_says_why(rig, name, reason, study):
    file = rig.write("studies/t/a.csv", csv(minutes(3)))
    before = set(rig.root.rglob("*"))
    run = rig.cli("add", name, file, *study)
    assert (run.code, reason in " ".join(run.err.split())) == (2, True), run.err
    assert set(rig.root.rglob("*")) == before


@pytest.mark.parametrize("name", ["auxiliary", "com10", "cone 2.5 %", "null.csv", "kōn-°C", "my-aux"])
def test_ordinary_names_pass(name):
    assert name_fault(name) is None


@not_on_windows
def test_a_study_that_has_such_a_name_already_can_gain_runs(rig):
    rig.write("studies/a?/study.toml", "")
    assert new_folder(rig.root, "a?", "studies") == rig.root / "studies/a?"


def test_copies_of_files_whose_names_differ_only_in_capitals_are_kept_apart(tmp_path):
    names = copy_names([tmp_path / "monday/LOG.csv", tmp_path / "tuesday/log.csv"])
    assert list(names.values()) == ["monday LOG.csv", "tuesday log.csv"]


@not_on_windows
@pytest.mark.slow
def test_a_partners_file_with_such_a_name_works_there_but_is_not_imported(rig, tmp_path):
    partner = Rig(tmp_path / "partner")
    partner.drop("aux.csv", minutes(3))
    partner.ingest()
    assert partner.one("select count(*) from readings") == 3
    run = rig.cli("import", partner.root, "--as", "p")
    assert (run.code, "reserves the name aux" in " ".join(run.err.split())) == (2, True), run.err
    assert not (rig.root / "campaigns/p-t").exists()


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (PureWindowsPath(r"\\nas\logs\day #1.db"), "file:////nas/logs/day%20%231.db"),
        (PureWindowsPath(r"C:\logs\a.db"), "file:///C:/logs/a.db"),
        (PurePosixPath("/logs/50%?.db"), "file:///logs/50%25%3F.db"),
    ],
)
def test_the_uri_of_a_sqlite_file_names_no_host(path, uri):
    # sqlite.org/uri.html, section 3.1: the authority must be empty or localhost.
    assert sqlite_uri(path) == uri
