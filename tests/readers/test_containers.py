"""Archives, databases and measurement files. Expected values are those written into each."""

import gzip
import sqlite3
import zipfile
from contextlib import closing
from datetime import UTC, datetime

import numpy as np
import polars as pl
import pytest
from kit import csv, extracted, minutes, read, stamps
from nptdms import ChannelObject, TdmsWriter

from sunrig.readers import size_limits
from sunrig.reports.answers.file_contents import inspect_named_sheet
from sunrig.utils.errors import Refused

BOTH = {"t_in": {"column": "Tin", "unit": "degC"}, "t_out": {"column": "Tout", "unit": "degC"}}
TIMES = ["2024-06-14 12:00:00", "2024-06-14 12:01:00"]


def zipped(path, **members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def test_every_row_of_a_zip_is_traced_to_its_member_and_line(rig):
    rows = minutes(2, "2024-06-15 12:00")
    members = {"a/14.csv": csv(minutes(2)), "../15.csv": csv([rows[0].replace(",30,", ",x,"), rows[1]]), "README": "Hi"}
    zipped(rig.drop("logs.zip", ""), **members)
    assert 'was not read: member "README"' in " ".join(rig.ingest().notes_of("t"))
    assert rig.rows("select part, part_line from part_lines order by time") == [
        (f'member "{name}"', line) for name in ("a/14.csv", "../15.csv") for line in (2, 3)
    ]
    assert rig.rows("select part, part_line from rejects join part_lines using (file, line)") == [
        ('member "../15.csv"', 2)
    ]
    assert rig.one("select count(*) from performance") == 4


def test_a_member_is_dated_by_its_own_name_and_is_never_lost_quietly(tmp_path):
    day = "Time,Tin\n12:00,20\n12:01,21\n"
    zipped(tmp_path / "2024-07-01.zip", **{"2024-06-14.csv": day})
    assert stamps(read(tmp_path, None, "2024-07-01.zip")[0]) == TIMES
    zipped(tmp_path / "log.zip", **{"2024-06-14.csv": day, "other.csv": day})
    with pytest.raises(Refused, match=r'member "other.csv".*no date'):
        read(tmp_path, None, "log.zip")


def test_archives_unpack_within_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(size_limits, "MAX_UNPACKED_BYTES", 2**20)
    zipped(tmp_path / "log.zip", a="\n" * 600_000, b="\n" * 600_000)
    for name, content in (("log.zip", None), ("log.gz", gzip.compress(bytes(2**21)))):
        with pytest.raises(Refused, match="over the limit of 1 MiB"):
            read(tmp_path, content, name)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (gzip.compress(csv(minutes(99)).encode(), mtime=0)[:-30], "incomplete"),
        (gzip.compress(gzip.compress(b"Time,Tin\n", mtime=0), mtime=0), "within an archive"),
        (b"PAR1 and no more", "Parquet"),
        (b"SQLite format 3\0" + b"\7" * 200, "SQLite"),
        (b"TDSm" + b"\7" * 200, "TDMS|no table"),
        (
            b"readings:\n  - time: 2024-06-14 12:00\n    Tin: 20.5\n  - time: 2024-06-14 12:01\n    Tin: 21\n",
            "YAML",
        ),
        (b'{"time": "2024-06-14 12:00", "Tin": 20.5}\n{"time": "2024-06-14 12:01", "Tin": 21}\n', "JSON"),
        (b"[rig]\narea = 2.0\nTin = 20.5\n", "not a table"),
    ],
)
def test_what_is_damaged_or_no_table_is_refused(tmp_path, content, words):
    with pytest.raises(Refused, match=words):
        read(tmp_path, content)
    with pytest.raises(Refused, match=words):
        inspect_named_sheet(tmp_path / "log.csv")


def test_parquet_keeps_its_zone_and_its_digits(tmp_path):
    times = pl.Series([datetime(2024, 6, 14, 12, n, tzinfo=UTC) for n in (0, 1)]).dt.convert_time_zone("Asia/Tehran")
    frame = pl.DataFrame({"Tin": pl.Series([20.1, 1.012], dtype=pl.Float32), "Tout": [30.5, None], "at": times})
    frame.write_parquet(tmp_path / "log[1].parquet")
    rows, _ = read(tmp_path, None, "log[1].parquet", BOTH, zone="Europe/Madrid")
    assert (stamps(rows), rows.select("line", "t_in_c", "t_out_c").rows()) == (
        TIMES,
        [(1, 20.1, 30.5), (2, 1.012, None)],
    )


def test_the_table_of_a_database_that_has_the_columns_is_read(tmp_path):
    with closing(sqlite3.connect(tmp_path / "log #1.db")) as db:
        db.executescript(
            """create table users (name); create table "a ""log" (id integer primary key, ts, Tin);
            insert into "a ""log" (ts, Tin) values (1718366400, 20.5), (1718366460, 'NULL');
            create view again as select * from "a ""log";"""
        )
    rows, _ = read(tmp_path, None, "log #1.db")
    assert (stamps(rows), rows["t_in_c"].to_list()) == (TIMES, [20.5, None])
    assert [path.name for path in tmp_path.iterdir()] == ["log #1.db"]


def test_each_waveform_of_a_tdms_file_has_its_own_times_and_unit(tmp_path):
    def waveform(name, values, step_s, unit="°C"):
        properties = {"wf_start_time": np.datetime64(TIMES[0]), "wf_increment": step_s, "unit_string": unit}
        return ChannelObject("Rig", name, np.array(values, float), properties)

    with TdmsWriter(tmp_path / "log.tdms") as writer:
        writer.write_segment(
            [waveform("Tin", [20, 21], 60.0), waveform("Tout", [30, 31, 32], 30.0), waveform("F", [1], 1.0, "°F")]
        )
    rows, _ = read(tmp_path, None, "log.tdms", BOTH, zone="Asia/Tehran")
    assert stamps(rows.drop_nulls("t_in_c")) == TIMES
    assert stamps(rows.drop_nulls("t_out_c")) == [TIMES[0], "2024-06-14 12:00:30", TIMES[1]]
    with pytest.raises(Refused, match="degF"):
        read(tmp_path, None, "log.tdms", {"t_in": {"column": "F", "unit": "degC"}})


def labview(x_columns, segment, table):
    head = (
        f"LabVIEW Measurement\t\nX_Columns\t{x_columns}\nDate\t2024/06/14\nTime\t12:00:00\n***End_of_Header***\t\n\t\n"
    )
    return f"{head}{segment}\n***End_of_Header***\t\n{table}\n".replace("|", "\t")


def test_a_labview_segment_of_1903_starts_with_its_file(tmp_path):
    content = labview("One", "Date|1903/12/31\nTime|19:00:00", "X_Value|Tin|Comment\n0|20\n60|21")
    extract = extracted(tmp_path, content)
    assert (stamps(extract.rows), "1903" in extract.notes[0]) == (TIMES, True)


def test_each_labview_channel_has_its_own_x(tmp_path):
    segment = "Date|2024/06/14||2024/06/14|\nTime|12:00:00||12:00:10|"
    content = labview("Multi", segment, "X_Value|Tin|X_Value|Tout|Comment\n0|20|0|30\n60|21|20|31\n||40|32")
    rows, rejects = read(tmp_path, content, channels=BOTH)
    assert (stamps(rows.drop_nulls("t_in_c")), rejects.height) == (TIMES, 0)
    assert stamps(rows.drop_nulls("t_out_c")) == [f"2024-06-14 12:00:{second}" for second in (10, 30, 50)]
