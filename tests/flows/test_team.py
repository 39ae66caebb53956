"""A team's keys, what an edit key may not set, and the authors in the history."""

import os
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import pytest
from kit import LAB, campaign_text, csv, make_link, minutes

from sunrig.flows.ingest import execute
from sunrig.flows.setup.changes import save_change
from sunrig.flows.setup.dropped_files import place_files
from sunrig.flows.setup.edit_settings import SpanEdit, add_span, lab_text_without_alerts, save_settings, settings_text
from sunrig.flows.team import keys
from sunrig.sql import warehouse
from sunrig.utils.errors import NotAllowed

REMOTE = "ftp://logger:${PASSWORD}@roof.invalid/data/*.csv"
ALERTS = '[alerts]\nto = ["json://user:${PASSWORD}@hooks.invalid/a"]\n'


def edit(rig, name, old, new, author="anna"):
    stored = settings_text(rig.root, name)
    assert old in stored.text
    save_settings(rig.root, name, stored.text.replace(old, new), stored.digest, author)


def test_a_key_is_printed_last_and_only_its_hash_is_kept(rig):
    added = rig.cli("keys", "add", "anna", "--role", "edit")
    key, file = (added.err + added.out).split()[-1], rig.root / keys.FILE
    assert [(stored.name, stored.sha256) for stored in keys.read_keys(rig.root)] == [("anna", keys.hash_of(key))]
    assert key not in file.read_text()
    assert os.name != "posix" or file.stat().st_mode & 0o777 == 0o600
    assert [(row["name"], row["role"]) for row in rig.cli("keys", "--format", "json").json] == [("anna", "edit")]
    for words, error in {
        ("add", "Anna"): "already a key",
        ("add", "owner"): "another name",
        ("add", "a, b"): "cannot name a key",
        ("add",): "Give the key's name",
        ("remove", "ana"): "anna",
    }.items():
        refused = rig.cli("keys", *words)
        assert (refused.code, error in refused.err) == (2, True)
    assert rig.cli("keys", "remove", "anna").code == 0
    assert keys.read_keys(rig.root) == []


@pytest.fixture
def linked(rig, tmp_path):
    """A lab whose campaign has a link to a folder beside the lab."""
    (tmp_path / "private").mkdir()
    (tmp_path / "private/a.csv").write_text(csv(minutes(3)))
    make_link(rig.root / "campaigns/t/share", tmp_path / "private")
    return rig


@pytest.mark.parametrize(
    "files",
    [
        *(REMOTE, "/data/*.csv", "C:/data/*.csv", "C:a.csv", "//server/share/*", "${HOME}/*", "raw/${NAME}"),
        *("../../../private/*", r"..\\..\\..\\private\\*", "../../../lab/campaigns/t/raw/*", "**/../../../*"),
        *("share/*", "SHARE/*", "s*/a.csv", "**/*.csv", "../*/share/a.csv", "share/../private/*"),
    ],
)
def test_only_the_owner_sets_files_outside_the_lab(linked, files):
    before = settings_text(linked.root, "t")
    with pytest.raises(NotAllowed, match="outside the lab"):
        edit(linked, "t", "raw/*", files)
    assert settings_text(linked.root, "t") == before
    edit(linked, "t", "raw/*", files, author=None)
    edit(linked, "t", 'site = "s"', 'site = "s"\ntilt_deg = 30')  # A key may keep it.


@pytest.mark.parametrize("files", ["raw/**/*.csv", "./other/*.dat", "../weather/raw/*"])
def test_a_key_sets_files_within_the_lab(linked, files):
    edit(linked, "t", "raw/*", files)
    assert files in settings_text(linked.root, "t").text


def test_a_key_cannot_send_the_owners_password_elsewhere(rig):
    rig.campaign(files=REMOTE)
    rig.campaign(name="u")
    for name, old, new in (("t", "roof.invalid", "other.invalid"), ("u", "raw/*", REMOTE)):
        with pytest.raises(NotAllowed):
            edit(rig, name, old, new)


def test_a_key_cannot_leave_the_lab_through_a_study(rig):
    rig.write("studies/y/study.toml", campaign_text('runs = "runs.csv"'))
    rig.write("studies/y/runs.csv", "file\na.csv\n")
    rig.write("studies/y/other.csv", "file\n/data/a.csv\n")
    for old, new in (("runs.csv", "other.csv"), ("raw/*", "/data/*")):
        with pytest.raises(NotAllowed, match="/data/"):
            edit(rig, "y", old, new)


def test_a_key_cannot_set_outside_weather_or_touch_the_alerts(linked):
    for weather in ("/data/a.epw", "../private/a.csv", "campaigns/t/share/a.csv"):
        with pytest.raises(NotAllowed, match=r"sites\.s\.weather"):
            edit(linked, None, "[sites.s]", f'[sites.s]\nweather = "{weather}"')
    edit(linked, None, "[sites.s]", '[sites.s]\nweather = "weather/a.epw"')
    linked.write("lab.toml", LAB + ALERTS)
    edit(linked, None, "2.0", "2.1")
    for old, new in (("", ALERTS), (ALERTS, ""), (ALERTS, ALERTS.replace("hooks", "other"))):
        linked.write("lab.toml", LAB + old)
        with pytest.raises(NotAllowed, match="alerts"):
            edit(linked, None, LAB + old, LAB + new)
    assert lab_text_without_alerts(LAB + ALERTS).strip() == LAB.strip()


def add_files(root, name, files, author):
    save_change(root, place_files(root, name, files).change, author)


def test_a_key_cannot_upload_through_a_link(linked, tmp_path):
    linked.campaign(files="share/*")
    (tmp_path / "b.csv").write_text(csv(minutes(3)))
    with pytest.raises(NotAllowed, match="link"):
        add_files(linked.root, "t", [tmp_path / "b.csv"], "anna")
    assert not (tmp_path / "private/b.csv").exists()


@pytest.mark.slow
def test_the_history_names_each_author_whoever_ingests(landed, tmp_path, monkeypatch):
    def ingested():
        landed.ingest()
        return landed.rows("select changed_by, why from runs order by run desc")[0]

    (tmp_path / "b.csv").write_text(csv(minutes(5, "2024-06-15 12:00")))
    add_files(landed.root, "t", [tmp_path / "b.csv"], "ben")
    landed.drop("c.csv", minutes(5, "2024-06-16 12:00"))
    edit(landed, None, "2.0", "2.1")
    commit, span = execute._commit, SpanEdit("exclude", datetime(2024, 6, 14, 12), datetime(2024, 6, 14, 12, 2))
    with monkeypatch.context() as patch:  # An edit that comes while an ingest runs belongs to the next one.
        patch.setattr(execute, "_commit", lambda ingest: add_span(landed.root, "t", span, "carl") or commit(ingest))
        authors, why = ingested()
    uploaded, logged, settings = why.split("; ")
    assert authors == "ben, anna"
    assert ("b.csv" in uploaded, uploaded.endswith("(by ben)"), "(by" in logged) == (True, True, False)
    assert settings == "settings: collector.gross_area_m2 2.0 → 2.1 (by anna)"
    edit(landed, None, "2.1", "2.2", author=None)
    assert ingested()[0] == "carl, owner"
    edit(landed, None, "2.2", "2.3")
    edit(landed, None, "2.3", "2.2")  # Undone before any ingest.
    edit(landed, None, "2.2", "2.1", author=None)
    assert ingested() == (None, "t: settings: collector.gross_area_m2 2.2 → 2.1")
    assert "(by carl, owner)" in " ".join(landed.cli("history").out.split())
    assert landed.cli("history", "--format", "json").json[1]["changed_by"] == "ben, anna"


@pytest.mark.slow
def test_new_readers_wait_while_an_ingest_cannot_replace_the_open_warehouse(landed, monkeypatch):
    put_in_place, readers = warehouse.put_in_place, []

    def as_on_windows(draft, target, wait_s):
        if len(readers) < 4:
            readers.append(pool.submit(landed.one, "select count(*) from readings"))
            raise PermissionError(13, "The file is in use")
        put_in_place(draft, target, wait_s)

    monkeypatch.setattr(warehouse, "put_in_place", as_on_windows)
    landed.drop("b.csv", minutes(5, "2024-06-15 12:00"))
    with ThreadPoolExecutor(4) as pool:
        landed.ingest()
    assert [reader.result() for reader in readers[1:]] == [15, 15, 15]  # The first may have come before the wait.
