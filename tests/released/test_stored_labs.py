"""A lab that a release wrote opens whole, and goes on working.

Measurements are exact for ever. Derived results are exact until an ingest, which may derive them again.
"""

import re
from collections import Counter
from dataclasses import dataclass

import duckdb
import pytest
from kit import Rig, cli
from pytest import approx
from released_lab import drop_a_new_day, unpack

from sunrig.flows.packages.verify import CORRECTED_TABLES, UNCERTAINTY_COLUMN, WORDED_COLUMNS

pytestmark = pytest.mark.slow

CAMPAIGNS = {1: ["daily", "gone", "points", "quasi", "steady", "survey"]}
CAMPAIGNS[6] = sorted([*CAMPAIGNS[1], "pvt", "removed", "renamed"])
# An ingest clears the audit of what it derives again, and adds to the history.
AUDIT, HISTORY = ["findings", "audit_results"], ["runs", "parameter_history"]
# These record what the rows were made with, and change when a release reads or derives anew.
PROVENANCE = ["fingerprint", "settings", "sunrig_version"]
WORDED = WORDED_COLUMNS | {"file_versions": WORDED_COLUMNS["files"], "unfitted": ("reason",)}
WORDED["comparison_all"] = WORDED["comparison"]
WORDED["agreements"] = ("finding",)
FLOAT = re.compile(r"(?<![\w.])-?\d+(?:\.\d+(?:e[+-]?\d+)?|e[+-]\d+)(?![\w.])")
MEASUREMENTS = ["files", "file_rows", "readings", "rejects", "set_aside", "conflicts"]
READINGS = "select campaign, source, epoch_us(time), line, t_in_c, t_out_c, irradiance_w_m2 from readings"
PARAMETERS = "select campaign, model, name, round(mass_flow_kg_s, 4), value from parameters"


@dataclass
class Table:
    query: str  # Its released columns as text, which keeps every digit and reads alike in DuckDB and polars.
    rows: Counter
    is_view: bool
    columns: list
    worded: tuple  # The columns that hold sentences, which a release may reword.


@pytest.fixture(scope="module", params=[1, 6])
def version(request):
    return request.param


def only(version):
    return pytest.mark.parametrize("version", [version], indirect=True)


@pytest.fixture(scope="module")
def pristine(tmp_path_factory, version):
    """The warehouse in plain DuckDB, never touched by today's sunrig."""
    root = unpack(tmp_path_factory.mktemp("pristine"), version).root
    with duckdb.connect(str(root / "warehouse.duckdb"), read_only=True) as db:
        db.execute("set TimeZone = 'UTC'")
        yield db


@pytest.fixture(scope="module")
def released(pristine):
    tables = {}
    for name, kind in pristine.execute("select table_name, table_type from information_schema.tables").fetchall():
        columns = [row[0] for row in pristine.execute(f"describe {name}").fetchall()]
        query = "select " + ", ".join(f'"{it}"::varchar as "{it}"' for it in columns) + f" from {name}"
        tables[name] = Table(
            query, Counter(pristine.execute(query).fetchall()), kind == "VIEW", columns, WORDED.get(name, ())
        )
    del tables["warehouse"]  # It records the format, so it changes with it.
    return tables


@pytest.fixture
def lab(tmp_path, version):
    return unpack(tmp_path / "lab", version)


def parameters(rows):
    return {row[:-1]: row[-1] for row in rows}


def now_and_before(lab, table, left_out=None):
    """Return a table's rows as they are and as they were released, without their provenance."""
    kept = [
        at
        for at, column in enumerate(table.columns)
        if column not in (*PROVENANCE, *table.worded) and not (left_out and left_out(column))
    ]
    return [[tuple(row[at] for at in kept) for row in rows] for rows in (lab.rows(table.query), table.rows.elements())]


def assert_same_measurements(lab, released):
    for name in released.keys() & {*MEASUREMENTS, "file_versions", "extra_readings", "part_lines"}:
        now, before = now_and_before(lab, released[name])
        assert Counter(now) == Counter(before), name


def assert_close(lab, table, rel, left_out=None):
    """The rows are the same, but for the last digits of their numbers, which depend on the machine."""

    def split(rows):
        parts = [(FLOAT.sub("#", repr(row)), [float(text) for text in FLOAT.findall(repr(row))]) for row in rows]
        parts.sort(key=lambda part: (part[0], [float(f"{round(number, 7):.5g}") for number in part[1]]))
        return [text for text, _ in parts], [number for _, numbers in parts for number in numbers]

    (texts, numbers), (released_texts, released_numbers) = map(split, now_and_before(lab, table, left_out))
    assert texts == released_texts, table.query
    assert numbers == approx(released_numbers, rel=rel, abs=rel / 1000), table.query


def assert_same_results(lab, released, pristine, version):
    """Of format 1 only the parameters are held, as the next release corrected other results."""
    assert_same_parameters(lab, pristine)
    for name, table in released.items() if version > 1 else []:
        if name in (*HISTORY, "published"):
            assert table.rows - Counter(lab.rows(table.query)) == Counter(), name
        elif name not in (*AUDIT, *CORRECTED_TABLES):
            assert_close(lab, table, 1e-6, UNCERTAINTY_COLUMN.fullmatch)
    if version > 1:  # Undeclared instruments no longer count as exact, which can only widen an interval.
        query = PARAMETERS.replace(", value ", ", coalesce(u, 0) ")
        before, now = parameters(pristine.execute(query).fetchall()), parameters(lab.rows(query))
        assert [key for key, u in before.items() if now[key] < u * (1 - 1e-6)] == []


def assert_whole(lab, released, version):
    for name, table in released.items():
        rows = Counter(lab.rows(table.query))
        if name == "published":  # It comes with sunrig, and may grow.
            assert table.rows - rows == Counter()
        elif table.is_view and name not in MEASUREMENTS:  # Its means are taken anew, perhaps in another order.
            assert rows.total() == table.rows.total(), name
            if version > 1:
                assert_close(lab, table, 1e-12)
        else:
            assert rows == table.rows, name


def assert_same_parameters(lab, pristine):
    before, now = parameters(pristine.execute(PARAMETERS).fetchall()), parameters(lab.rows(PARAMETERS))
    assert {key: now.get(key) for key in before} == approx(before, rel=1e-6, abs=1e-9)


def test_the_archive_is_of_its_format_and_leaves_no_table_empty(pristine, released, version):
    assert pristine.execute("select format_version from warehouse").fetchall() == [(version,)]
    assert len(released) == {1: 31, 6: 41}[version]
    assert [name for name, table in released.items() if not table.rows] == []
    assert set(pristine.execute("select status, on_disk from files").fetchall()) == {
        ("landed", True),
        ("landed", False),
        ("duplicate", True),
        ("refused", True),
        ("withdrawn", True),
    }


@only(6)
def test_the_archive_holds_each_event_in_a_files_life(pristine):
    query = "select regexp_extract(path, '[^/]*csv@?'), status, on_disk, rows, superseded from file_versions"
    assert Counter(pristine.execute(f"{query} where campaign = 'renamed'").fetchall()) == Counter(
        [  # As make_format_6.py writes them.
            ("deleted.csv", "landed", False, 30, None),
            ("grown.csv", "landed", True, 45, None),
            ("leaking.csv", "withdrawn", True, 0, None),
            ("new-name.csv", "landed", True, 30, None),
            ("old-name.csv", "landed", False, 0, "renamed"),
            ("overwritten.csv", "landed", True, 30, None),
            ("overwritten.csv@", "landed", False, 15, None),
            ("overwritten.csv@", "landed", False, 30, None),
            ("redated.csv", "landed", False, 30, None),
            ("redated.csv@", "landed", False, 0, "replaced"),
            ("spoilt.csv", "withdrawn", True, 0, None),
            ("spoilt.csv@", "landed", False, 30, None),
        ]
    )


def test_it_opens_with_every_row_of_every_table(lab, released, version):
    assert_whole(lab, released, version)


def test_an_ingest_finds_no_new_fault_and_keeps_measurements_and_results(lab, released, pristine, version):
    result = lab.ingest()
    assert (result.ok, result.refused) == (True, [])
    assert_same_measurements(lab, released)
    assert_same_results(lab, released, pristine, version)
    assert not lab.ingest().changed


def test_a_rebuild_keeps_measurements_and_results(lab, released, pristine, version):
    run = lab.cli("rebuild")
    assert run.code == 0, run.out + run.err
    assert_same_measurements(lab, released)
    assert_same_results(lab, released, pristine, version)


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


def test_status_compare_and_report_work_before_any_ingest(lab, version):
    status, compare, report = (
        lab.cli("status", "--format", "json"),
        lab.cli("compare", "--format", "json"),
        lab.cli("report", "--direct"),
    )
    assert [run.err for run in (status, compare, report) if run.code] == []
    assert sorted(row["campaign"] for row in status.json) == CAMPAIGNS[version]
    assert sorted({row["campaign"] for row in compare.json}) == CAMPAIGNS[version]
    page = (lab.root / "reports/report.html").read_text(encoding="utf-8")
    assert [name for name in CAMPAIGNS[version] if name not in page] == []


@only(6)
def test_the_archive_and_the_settings_give_the_warehouse_again(lab, released, pristine, version):
    (lab.root / "warehouse.duckdb").unlink()
    lab.ingest()
    assert_same_measurements(lab, released)
    assert_same_results(lab, {name: released[name] for name in released.keys() - HISTORY}, pristine, version)


@only(6)
def test_a_withdrawn_file_and_a_withdrawn_version_can_be_let_in_again(lab):
    (spoilt,) = re.findall(r'version = "(\w+)"', (lab.root / "withdrawn.toml").read_text(encoding="utf-8"))
    for target in ("leaking.csv", spoilt):
        assert lab.cli("withdraw", target, "--undo").code == 0
    query = "select efficiency from test_days where campaign = 'renamed' and day >= '2024-07-17' order by day"
    # As simulated: η = fr_ta − 4·(inlet − 20)/900.
    assert lab.query(query)["efficiency"].to_list() == approx([0.3 - 4 * 22 / 900, 0.4 - 4 * 38 / 900], abs=0.003)


@only(6)
def test_its_backup_restores_into_a_new_folder(lab, released, pristine, version, tmp_path):
    restored = Rig.at(tmp_path / "restored")
    run = restored.cli("restore", lab.root / "backup.duckdb")
    assert run.code == 0, run.err
    assert_whole(restored, released, version)
    restored.ingest(rebuild=True)
    assert Counter(restored.rows(READINGS)) == Counter(pristine.execute(READINGS).fetchall())
    assert_same_parameters(restored, pristine)


@only(6)
def test_its_package_verifies(lab):
    run = cli("verify", lab.root / "package.zip")
    assert (run.code, "Verified" in run.out) == (0, True), run.out + run.err
    assert "effects of flow rate were not compared" in " ".join((run.out + run.err).split())


@only(1)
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


@only(1)
def test_rows_from_before_the_archive_go_stale_and_every_answer_says_so(lab):
    assert [it.status for it in calibrate(lab, "2024-01-01").refused] == ["stale"] * 2
    for words in (["compare"], ["curve", "gone"], ["export"], ["uncertainty", "gone"]):
        assert "Some rows of gone were read with earlier settings" in lab.cli(*words).err, words


@only(1)
def test_a_calibration_that_starts_later_leaves_them_alone(lab):
    assert calibrate(lab, "2024-07-01").ok
    assert "earlier settings" not in lab.cli("compare").err
