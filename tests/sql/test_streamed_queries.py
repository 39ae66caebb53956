"""A query's CSV and JSON come a part at a time. The expected cells are those of the whole frame, written row by row."""

import csv
import io
import json

import pytest
from kit import cli

from sunrig.reports.text.formats import to_csv, to_json
from sunrig.sql import adhoc

ALL_KINDS = """
select n, n / 3 as third, 'nan'::double as nan, n % 2 = 0 as even, date '2024-06-14' + n::int as day, 1.50 as exact,
    timestamptz '2024-06-14 12:00:00+00' + to_milliseconds(500 * n) as time,
    interval 90 minutes as span, [n, 2] as list,
    ['=1+1', '-5', '', null, 'a,"b"' || chr(10), 'm²', ' @x'][n + 1] as "=text", sum(n) over () as n
from range(7) as numbers(n) order by 1
"""


def cells(text):
    return list(csv.reader(io.StringIO(text)))


@pytest.mark.parametrize("query", [ALL_KINDS, "select 1 as x where false", "select null::int as x from range(4)"])
def test_parts_give_the_cells_of_the_whole(landed, monkeypatch, query):
    monkeypatch.setattr(adhoc, "_PART_ROWS", 3)
    whole = landed.query(query)
    assert cells(landed.cli("sql", query, "--format", "csv").out) == cells(to_csv(whole.columns, whole.to_dicts()))
    assert landed.cli("sql", query, "--format", "json").json == json.loads(to_json(whole.to_dicts()))


def test_a_fault_after_the_first_rows_is_told(landed):
    query = "select if(n < 3e6, n, error('too far')) from range(4000000) as numbers(n)"
    run = landed.cli("sql", query, "--format", "csv")
    assert (run.code, "too far" in run.err) == (2, True)


def test_a_printed_table_fetches_only_what_it_shows(landed):
    run = landed.cli("sql", "from range(1000000000000)")
    assert (run.out.split()[-1], "first 1,000 rows" in run.err) == ("999", True)


def test_output_writes_a_file_in_the_format_of_its_ending(landed, tmp_path):
    for name in ("area.csv", "area.json"):
        run = cli("sql", "select 'm²' as unit", "--lab", landed.root, "--output", tmp_path / name)
        assert (run.code, run.out) == (0, "")
    assert (tmp_path / "area.csv").read_bytes() == "unit\nm²\n".encode("utf-8-sig")
    assert json.loads((tmp_path / "area.json").read_bytes()) == [{"unit": "m²"}]

    assert cli("sql", "select no_column", "--lab", landed.root, "-o", tmp_path / "area.csv").code == 2
    assert (tmp_path / "area.csv").read_text(encoding="utf-8-sig") == "unit\nm²\n"
    for refused in (landed.root / "campaigns/t/raw/b.csv", tmp_path / "area.xlsx", tmp_path / "area.tex"):
        assert cli("sql", "select 1", "--lab", landed.root, "-o", refused).code == 2
        assert not refused.exists()
