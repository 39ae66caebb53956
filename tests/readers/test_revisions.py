"""When a file must be read again: after a change to its reader, or once the PC's clock has passed a time."""

import ast
import subprocess
import sys
import zipfile
from datetime import UTC, datetime
from unittest import mock

import polars as pl
import pytest
from kit import PROJECT, csv, extracted, minutes, stamps

from sunrig.readers import revisions
from sunrig.readers.revisions import FAMILY_REVISIONS, MAKER_FORMATS, reader_revision
from sunrig.readers.tables.makers import MAKERS
from sunrig.utils.errors import Refused

FORMATS = [*FAMILY_REVISIONS, *MAKER_FORMATS]


def reread_after_a_change_to(family, formats):
    before = {name: reader_revision(name) for name in formats}
    with mock.patch.dict(FAMILY_REVISIONS, {family: FAMILY_REVISIONS[family] + 1}):
        return {name for name in formats if reader_revision(name) != before[name]}


def test_every_format_that_a_reader_gives_has_a_revision():
    assert {maker.name for maker in MAKERS} | {revisions.CAMPBELL_ARRAY} == set(MAKER_FORMATS)
    constants = {name for name, value in vars(revisions).items() if isinstance(value, str) and value in FORMATS}
    given = set()
    for path in (PROJECT / "readers").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            called = getattr(getattr(node, "func", None), "id", "").lstrip("_")
            if (position := {"Table": 0, "table_of": 2, "typed_table": 1}.get(called)) is not None:
                given.add(ast.unparse(node.args[position]))
    assert given - {"format"} == constants - {"CAMPBELL_ARRAY"}
    assert reader_revision(None) not in map(reader_revision, FORMATS)


@pytest.mark.parametrize("family", FAMILY_REVISIONS)
def test_a_change_to_one_reader_rereads_only_its_files_and_the_refused(family):
    makers = MAKER_FORMATS if family in ("delimited text", "workbook") else ()
    assert reread_after_a_change_to(family, [*FORMATS, None, "unknown"]) == {family, *makers, None, "unknown"}


def test_a_shared_change_rereads_every_file(monkeypatch):
    before = {reader_revision(name) for name in [*FORMATS, None]}
    monkeypatch.setattr(revisions, "SHARED_REVISION", revisions.SHARED_REVISION + 1)
    assert not before & {reader_revision(name) for name in [*FORMATS, None]}


@pytest.mark.parametrize("is_damaged", [False, True])
def test_a_zip_depends_on_the_readers_of_all_its_members(tmp_path, is_damaged):
    pl.DataFrame({"time": ["2024-06-15 12:00"], "Tin": [20.5]}).write_parquet(tmp_path / "b")
    with zipfile.ZipFile(tmp_path / "log.zip", "w") as archive:
        archive.writestr("a.csv", csv(minutes(2)))
        archive.writestr("b.parquet", (tmp_path / "b").read_bytes()[: 20 if is_damaged else None])
        archive.writestr("README", "Logged on the roof.")
    format = extracted(tmp_path, None, "log.zip").format
    assert [name for name in FAMILY_REVISIONS if reread_after_a_change_to(name, [format])] == [
        "delimited text",
        "Parquet",
    ]


def test_the_revisions_load_without_polars():
    script = "import sys, sunrig.readers.revisions; sys.exit('polars' in sys.modules)"
    assert subprocess.run([sys.executable, "-P", "-c", script]).returncode == 0


def outcome_at(now_s, folder, content, **settings):
    """Return the time to recheck, and what was read."""
    with mock.patch("time.time", return_value=now_s):
        try:
            extract = extracted(folder, content, **settings)
        except Refused as refusal:
            return refusal.recheck_after_us, str(refusal)
    return extract.recheck_after_us, (stamps(extract.rows), extract.notes)


def rows_at(*times):
    return csv([f"{time},20.5" for time in times], "time,Tin")


@pytest.mark.parametrize(
    ("content", "recheck"),
    # A row may lie a day ahead of the PC. Days begin in the PC's own zone.
    [
        (rows_at("2025-03-10 12:00", "2025-03-10 12:01"), datetime(2025, 3, 9, 12, tzinfo=UTC)),
        (rows_at("2025-03-01 23:59", "2025-03-02 00:00", "2025-03-02 00:01"), datetime(2025, 3, 1, 0, 1, tzinfo=UTC)),
        (rows_at("28/06/24 12:00", "28/06/24 12:01"), datetime(2028, 6, 24)),  # It may then be of that day.
        (rows_at("24/06/29 12:00", "24/06/29 12:01"), datetime(2028, 1, 1)),  # 2029 is then no longer far ahead.
        (rows_at(2406141040, 2406141050), datetime.fromtimestamp(2406141040 - 86_400, UTC)),  # Or a Unix time then.
    ],
)
def test_an_outcome_that_depends_on_the_pcs_clock_says_when_it_changes(tmp_path, content, recheck):
    now_s, recheck_s = datetime(2025, 3, 1, tzinfo=UTC).timestamp(), recheck.timestamp()
    recheck_us, outcome = outcome_at(now_s, tmp_path, content)
    assert recheck_us == recheck_s * 1e6
    assert outcome_at(recheck_s - 1, tmp_path, content) == (recheck_us, outcome)
    later_recheck_us, later_outcome = outcome_at(recheck_s, tmp_path, content)
    assert later_outcome != outcome
    assert later_recheck_us is None or later_recheck_us > recheck_us


def test_a_change_of_a_zones_rules_is_rechecked(tmp_path):
    # Iran gave up summer time on 21 September 2022 (IANA's time zone database, release 2022b).
    content, now_s = "Time zone: IRDT\n" + rows_at("2022-06-14 12:00"), datetime(2022, 7, 1, tzinfo=UTC).timestamp()
    recheck_us, outcome = outcome_at(now_s, tmp_path, content, zone="Asia/Tehran")
    assert outcome_at(recheck_us / 1e6 - 1, tmp_path, content, zone="Asia/Tehran")[1] == outcome
    assert outcome_at(recheck_us / 1e6, tmp_path, content, zone="Asia/Tehran")[1] != outcome


@pytest.mark.parametrize(
    "time", ["2024-06-14 12:00", "14.06.24 12:00", "14/06/2024 12:00", "1718366400", "2024-06-14 12:00 EDT", "noon"]
)
def test_an_ordinary_file_needs_no_recheck(tmp_path, time):
    now_s = datetime(2025, 3, 1, tzinfo=UTC).timestamp()
    assert outcome_at(now_s, tmp_path, rows_at(time), zone="America/New_York")[0] is None
