"""What Windows does to text and files, simulated."""

import subprocess
from pathlib import Path

import pytest
from kit import command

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
