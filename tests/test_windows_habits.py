"""What Windows does to text and files, simulated."""

import gzip
import os
import runpy
import stat
import subprocess
import sys
import zlib
from pathlib import Path

import pytest
from kit import command, minutes

from sunrig.cli.windows_arguments import expanded
from sunrig.data import fluids
from sunrig.sql import archive
from sunrig.utils import files

QUERY = "select 'm² at 20 °C' as unit"


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-16-le", "utf-8-sig"])
def test_a_query_in_any_of_its_encodings(landed, encoding):
    path = landed.write("query.sql", QUERY.encode(encoding))
    assert landed.cli("sql", "--file", path, "--format", "json").json == [{"unit": "m² at 20 °C"}]


def test_a_piped_query_and_csv_that_excel_opens(landed, tmp_path):
    run = command("sql", "--format", "csv", "--lab", landed.root)
    with (tmp_path / "out.csv").open("wb") as file:
        subprocess.run(run, input=QUERY.encode("cp1252"), stdout=file, check=True)
    assert (tmp_path / "out.csv").read_bytes() == "unit\nm² at 20 °C\n".encode("utf-8-sig")
    assert landed.cli("sql", QUERY, "--format", "csv").out == "unit\nm² at 20 °C\n"
    landed.campaign(name="café")
    landed.ingest()
    for table, start in (("campaigns", b"\xef\xbb\xbfcampaign,"), ("readings", b"campaign,")):
        landed.cli("export", table, "-o", tmp_path / "table.csv")
        assert (tmp_path / "table.csv").read_bytes().startswith(start)


@pytest.mark.parametrize("name", ["open.xlsx", "open.csv"])
def test_an_export_over_a_file_that_is_open(landed, tmp_path, monkeypatch, name):
    def locked(self, target):
        raise PermissionError(13, "The process cannot access the file because it is being used by another process")

    (tmp_path / "out").mkdir()
    (target := tmp_path / "out" / name).write_text("mine")
    monkeypatch.setattr(Path, "replace", locked)
    monkeypatch.setattr(files, "DOCUMENT_WAIT_S", 0)
    run = landed.cli("export", "files", "-o", target)
    assert (run.code, f"{name} cannot be replaced" in run.err, "open in Excel" in run.err) == (2, True, True)
    assert [(path.name, path.read_text()) for path in target.parent.iterdir()] == [(name, "mine")]


def test_backslashes_in_paths(landed):
    settings = landed.root / "campaigns/t/campaign.toml"
    settings.write_text(settings.read_text().replace('"raw/*"', "'raw\\*.csv'"))
    landed.ingest()
    file = landed.one("select min(path) from files where status = 'landed'")
    assert landed.cli("withdraw", file.removeprefix("campaigns/t/").replace("/", "\\")).code == 0
    assert landed.one("select count(*) from files where status = 'withdrawn'") == 1


def test_a_lab_file_that_notepad_saved(rig):
    (rig.root / "lab.toml").rename(rig.root / "lab.toml.txt")
    assert "named lab.toml.txt" in rig.cli("status").err


def test_only_the_names_of_files_are_expanded(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("b [2].csv", "a [1].csv"):
        (tmp_path / name).touch()
    assert expanded(["add", "t", "*.csv", "--sheet", "*"]) == ["add", "t", "a [1].csv", "b [2].csv", "--sheet", "*"]
    assert expanded(["inspect", "? [1].*"]) == ["inspect", "a [1].csv"]
    assert expanded(["status", "--lab", "~/lab"])[2] == f"{Path.home()}/lab"
    for unchanged in (["sql", "select $$50%%$$, %PATH%"], ["status", "*"], ["add", "*", "none*.csv"], []):
        assert expanded(unchanged) == unchanged


def test_a_scanner_that_opens_each_new_file_for_a_moment_stops_nothing(landed, monkeypatch):
    replace, scanned = Path.replace, set()

    def held_at_first(draft, target):
        if target not in scanned:
            scanned.add(target)
            raise PermissionError(13, "Access is denied")
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", held_at_first)
    landed.drop("b.csv", minutes(5, "2024-06-15 12:00"))
    landed.ingest()
    assert landed.cli("withdraw", "a.csv").code == landed.cli("export", "files", "--format", "csv").code == 0
    assert landed.one("select count(*) from readings") == 5
    assert {path.suffix for path in scanned} >= {".gz", ".json", ".duckdb", ".toml", ".csv"}


def test_an_export_is_drafted_in_its_own_folder_and_so_gets_its_permissions(landed, tmp_path, monkeypatch):
    replace, folders = Path.replace, []
    monkeypatch.setattr(Path, "replace", lambda draft, target: (folders.append(draft.parent), replace(draft, target)))
    landed.cli("export", "files", "-o", tmp_path / "out/files.parquet")
    assert (folders, os.listdir(tmp_path / "out")) == ([tmp_path / "out"], ["files.parquet"])  # noqa: PTH208


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot sync a folder")
def test_a_folder_is_synced_after_a_rename_in_it(tmp_path, monkeypatch):
    synced = []
    monkeypatch.setattr(
        os, "fsync", lambda file: synced.append((stat.S_ISDIR(os.fstat(file).st_mode), (tmp_path / "a").exists()))
    )
    files.write_whole(tmp_path / "a", b"1")
    assert synced == [(False, False), (True, True)]


def test_the_archive_is_written_without_isal(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "isal.isal_zlib", None)
    plain = runpy.run_path(archive.__file__, run_name="sunrig.sql.plain_archive")
    blob = plain["store"](tmp_path, [b"time,tin\n"])
    assert plain["compressobj"] is zlib.compressobj
    assert gzip.decompress((tmp_path / archive.path_of(blob.sha256)).read_bytes()) == b"time,tin\n"


def test_fluid_tables_are_made_again_for_another_version_of_coolprop(tmp_path, monkeypatch):
    monkeypatch.setenv("SUNRIG_CACHE", str(tmp_path))
    monkeypatch.setattr(fluids, "_code", lambda *fluid: "water")
    made = []
    monkeypatch.setattr(fluids, "_from_coolprop", lambda *fluid: (made.append(release) or {}, False))
    for release in ("8.0.0", "8.0.0", "8.1.0"):
        monkeypatch.setattr(fluids, "version", {"coolprop": release}.get)
        fluids.tabulate.__wrapped__("water", None)
    assert made == ["8.0.0", "8.1.0"]


@pytest.mark.slow
def test_long_names_leave_room_for_the_labs_path(rig):
    name = "cone with a nanofluid " * 4 + "1"
    rig.campaign(name=name)
    rig.drop("a.csv", minutes(3), name)
    check = '{"type": "expect_column_to_exist", "kwargs": {"column": "day"}}'
    rig.write(f"expectations/test_days.{name}.json", f'{{"name": "a", "expectations": [{check}]}}')
    rig.ingest()
    rig.cli("audit")
    pages = [path.relative_to(rig.root) for path in rig.root.glob("reports/audit/validations/cone*/*.html")]
    assert len(pages) == 2
    assert max(len(str(page)) for page in pages) < 100  # Windows allows 259 in all.
