"""A lab that the first release wrote opens whole, and goes on working.

Measurements are exact for ever. Derived results are exact until an ingest, which may derive them again.
"""

import re
from collections import Counter
from dataclasses import dataclass

import duckdb
import pytest
from pytest import approx
from released_lab import drop_a_new_day, unpack

CAMPAIGNS = ["daily", "gone", "points", "quasi", "steady", "survey"]
MEASUREMENTS = ["files", "file_rows", "readings", "rejects", "set_aside", "conflicts"]
PARAMETERS = "select campaign, model, name, round(mass_flow_kg_s, 4), value from parameters"


@dataclass
class Table:
    query: str  # Its released columns as text, which keeps every digit and reads alike in DuckDB and polars.
    rows: Counter
    is_view: bool


@pytest.fixture(scope="module")
def pristine(tmp_path_factory):
    """The warehouse in plain DuckDB, never touched by today's sunrig."""
    root = unpack(tmp_path_factory.mktemp("pristine")).root
    with duckdb.connect(str(root / "warehouse.duckdb"), read_only=True) as db:
        db.execute("set TimeZone = 'UTC'")
        yield db


@pytest.fixture(scope="module")
def released(pristine):
    tables = {}
    for name, kind in pristine.execute("select table_name, table_type from information_schema.tables").fetchall():
        columns = [row[0] for row in pristine.execute(f"describe {name}").fetchall()]
        query = "select " + ", ".join(f'"{it}"::varchar as "{it}"' for it in columns) + f" from {name}"
        tables[name] = Table(query, Counter(pristine.execute(query).fetchall()), kind == "VIEW")
    del tables["warehouse"]  # It records the format, so it changes with it.
    return tables


@pytest.fixture
def lab(tmp_path):
    return unpack(tmp_path / "lab")


def parameters(rows):
    return {row[:-1]: row[-1] for row in rows}


def assert_same_measurements(lab, released):
    """A file's fingerprint, its last column, changes when a release reads files anew."""
    for name in MEASUREMENTS:
        now, before = lab.rows(released[name].query), released[name].rows.elements()
        kept = slice(-1 if name == "files" else None)
        assert Counter(row[kept] for row in now) == Counter(row[kept] for row in before), name


def assert_same_parameters(lab, pristine):
    before, now = parameters(pristine.execute(PARAMETERS).fetchall()), parameters(lab.rows(PARAMETERS))
    assert {key: now.get(key) for key in before} == approx(before, rel=1e-6, abs=1e-9)


def test_the_archive_is_of_format_1_and_leaves_no_table_empty(pristine, released):
    assert pristine.execute("select format_version from warehouse").fetchall() == [(1,)]
    assert len(released) == 31
    assert [name for name, table in released.items() if not table.rows] == []
    assert set(pristine.execute("select status, on_disk from files").fetchall()) == {
        ("landed", True),
        ("landed", False),
        ("duplicate", True),
        ("refused", True),
        ("withdrawn", True),
    }


def test_it_opens_with_every_row_of_every_table(lab, released):
    for name, table in released.items():
        rows = Counter(lab.rows(table.query))
        if name == "published":  # It comes with sunrig, and may grow.
            assert table.rows - rows == Counter()
        elif table.is_view and name not in MEASUREMENTS:  # Its means are taken anew, perhaps in another order.
            assert rows.total() == table.rows.total(), name
        else:
            assert rows == table.rows, name


def test_an_ingest_finds_no_new_fault_and_keeps_measurements_and_results(lab, released, pristine):
    result = lab.ingest()
    assert (result.ok, result.refused) == (True, [])
    assert_same_measurements(lab, released)
    assert_same_parameters(lab, pristine)
    assert not lab.ingest().changed


def test_a_rebuild_keeps_measurements_and_results(lab, released, pristine):
    run = lab.cli("rebuild")
    assert run.code == 0, run.out + run.err
    assert_same_measurements(lab, released)
    assert_same_parameters(lab, pristine)


@pytest.mark.parametrize("rebuild", [False, True])
def test_the_campaign_without_files_keeps_its_readings_and_its_curve(lab, rebuild):
    assert not (lab.root / "campaigns/gone/raw").exists()
    assert lab.ingest(rebuild=rebuild).ok
    assert lab.rows("select status, on_disk from files where campaign = 'gone'") == [("landed", False)] * 2
    assert lab.one("select count(*) from readings where campaign = 'gone'") == 49
    curve = lab.rows("select name, value from parameters where campaign = 'gone' and model = 'inlet_linear'")
    assert [dict(curve)["fr_ta"], dict(curve)["fr_ul"]] == approx([0.6, 2], rel=0.02)  # As simulated.


def test_a_new_day_joins_the_rows_whose_files_are_gone(lab, released):
    drop_a_new_day(lab)
    result = lab.ingest()
    assert result.ok
    assert [(it.status, it.rows) for it in result.files if it.path.endswith("2024-06-05.csv")] == [("landed", 12)]
    readings = Counter(lab.rows(released["readings"].query))
    assert released["readings"].rows - readings == Counter()
    assert (readings - released["readings"].rows).total() == 12
    assert lab.one("select days from curves where campaign = 'gone' and model = 'inlet_linear'") == 3


def test_status_compare_and_report_work_before_any_ingest(lab):
    status, compare, report = (
        lab.cli("status", "--format", "json"),
        lab.cli("compare", "--format", "json"),
        lab.cli("report", "--direct"),
    )
    assert [run.err for run in (status, compare, report) if run.code] == []
    assert sorted(row["campaign"] for row in status.json) == CAMPAIGNS
    assert sorted({row["campaign"] for row in compare.json}) == CAMPAIGNS
    page = (lab.root / "reports/report.html").read_text(encoding="utf-8")
    assert [name for name in CAMPAIGNS if name not in page] == []


def test_the_upgrade_archives_the_files_that_are_there(lab, released, pristine):
    assert lab.one("select count(*) from files where status = 'stale'") == 0
    assert (
        lab.rows("select count(*) from parameter_history") == pristine.sql("select count(*) from parameters").fetchall()
    )
    for (path,) in lab.rows("select distinct path from files where on_disk and status != 'withdrawn'"):
        (lab.root / path).unlink()
    (lab.root / "warehouse.duckdb").unlink()
    assert lab.ingest().ok
    assert_same_parameters(lab, pristine)


def calibrate(lab, start):
    path = lab.root / "campaigns/gone/campaign.toml"
    text, found = re.subn(
        r"(?m)^(t_out = \{.*) \}$", rf"\1, calibrations = [{{ start = {start}, offset = 0.5 }}] }}", path.read_text()
    )
    assert found == 1
    path.write_text(text)
    return lab.ingest()


def test_rows_from_before_the_archive_go_stale_and_every_answer_says_so(lab):
    assert [it.status for it in calibrate(lab, "2024-01-01").refused] == ["stale"] * 2
    for words in (["compare"], ["curve", "gone"], ["export"], ["uncertainty", "gone"]):
        assert "Some rows of gone were read under earlier settings" in lab.cli(*words).err, words


def test_a_calibration_that_starts_later_leaves_them_alone(lab):
    assert calibrate(lab, "2024-07-01").ok
    assert "earlier settings" not in lab.cli("compare").err
