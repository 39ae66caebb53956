"""Expected values here are those written into each file."""

import pytest
from kit import read, stamps

from sunrig.readers import size_limits
from sunrig.readers.tables import delimited_body, text_lines
from sunrig.utils.errors import Refused

BOTH = {"t_in": {"column": "Tin", "unit": "degC"}, "irradiance": {"column": "G", "unit": "W/m2"}}
A, B, C = "2024-06-14 12:00:00", "2024-06-14 12:01:00", "2024-06-14 12:02:00"
CLEAN = f"Time,Tin,G\n{A},25.5,1012.5\n{B},26.25,998.0\n{C},-1.5,1000.5\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
LINES = CLEAN.splitlines(keepends=True)
SAME = {
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.replace("Tin,G", "Tin (°C),G (W/m²)").encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN[:-1],
    "padded with zero bytes": CLEAN + "\0" * 500,
    "decimal commas": EUROPEAN,
    "thousands with points": EUROPEAN.replace("1012", "1.012").replace("1000", "1.000"),
    "thousands with spaces": EUROPEAN.replace("1012", "1\u202f012"),
    "thousands with commas": CLEAN.replace("1012.5", '"1,012.5"'),
    "quoted decimal commas": '"' + EUROPEAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "spaces after commas": CLEAN.replace(",", ", "),
    "bars": CLEAN.replace(",", "|"),
    "sep line": "sep=;\n" + EUROPEAN,
    "title rows": "Rig 3, north roof\nArea,2.0\n\n" + CLEAN,
    "a long preamble": "".join(f"Setting {n}:,on\n" for n in range(150)) + CLEAN,
    "unit row": LINES[0] + ",°C,W/m2\n" + "".join(LINES[1:]),
    "second header": LINES[0] + "Zeit,Eintritt,Strahlung\n" + "".join(LINES[1:]),
    "repeated header": "".join([*LINES[:2], LINES[0], *LINES[2:]]),
    "footer": CLEAN + "\nEnd of data\n",
    "blank rows": CLEAN.replace("\n", "\n\n") + ",,\n",
    "trailing separators": LINES[0] + "".join(LINES[1:]).replace("\n", ",\n"),
    "case and spacing": CLEAN.replace("Tin,G", " T in ,g"),
    "moved columns": f"G,Note,Tin,Time\n1012.5,a,25.5,{A}\n998,,26.25,{B}\n1000.5,b,-1.5,{C}\n",
    "persian digits": CLEAN.translate(str.maketrans("0123456789.", "۰۱۲۳۴۵۶۷۸۹٫")),
    "arabic digits": CLEAN.translate(str.maketrans("0123456789", "٠١٢٣٤٥٦٧٨٩")),
    "real minus and a unit": CLEAN.replace("-1.5", "−1.5 °C"),
    "a remark over two lines": CLEAN.replace("G\n", "G,Note\n").replace("998.0", '998.0,"pump\nchecked"'),
    "a stray quote": CLEAN.replace("G\n", "G,Note\n").replace("1012.5", '1012.5,"half inch'),
    "each line one cell": "".join(f'"{line.strip()}"\n' for line in LINES),
    "html named xls": "<html><table><tr><td>" + CLEAN.strip().replace(",", "<td>").replace("\n", "<tr><td>"),
}


@pytest.mark.parametrize("name", SAME)
def test_an_ordinary_file_reads_like_a_clean_one(tmp_path, name):
    rows, rejects = read(tmp_path, SAME[name], "log.xls" if "xls" in name else "log.csv", BOTH)
    assert stamps(rows) == [A, B, C]
    assert rows.select("t_in_c", "irradiance_w_m2").rows() == [(25.5, 1012.5), (26.25, 998), (-1.5, 1000.5)]
    assert rejects.is_empty()


@pytest.mark.parametrize("encoding", ["cp1251", "utf-8"])
def test_a_code_page_is_found_from_the_names_asked_for(tmp_path, encoding):
    content = CLEAN.replace("Tin", "Вход").encode(encoding)
    assert read(tmp_path, content, channels={"t_in": {"column": "вход", "unit": "degC"}})[0]["t_in_c"][0] == 25.5


MARKERS = [
    "NAN",
    "OL",
    "-OL",
    "BURNOUT",
    "9.9E+37",
    "-9.9E+37",
    "-9999",
    "--",
    "—",
    "#N/A",
    "#DIV/0!",
    "#WERT!",
    "",
    " ",
]


@pytest.mark.parametrize("marker", [*MARKERS, "broken", "-77"])
def test_missing_values_are_null_and_no_fault(tmp_path, marker):
    rows, rejects = read(tmp_path, CLEAN.replace("998.0", marker), channels=BOTH, missing=["Broken", -77])
    assert rows.select("t_in_c", "irradiance_w_m2").row(1) == (26.25, None)
    assert rejects.is_empty()


def test_a_bad_cell_is_rejected_with_its_place_and_the_row_stays(tmp_path):
    content = "Title\n\n" + CLEAN.replace("26.25", "2b.25").replace("1000.5", "5000").replace("1012.5", "-4")
    rows, rejects = read(tmp_path, content, channels=BOTH)
    assert rows.select("line", "t_in_c", "irradiance_w_m2").rows() == [(4, 25.5, -4), (5, None, 998), (6, -1.5, None)]
    assert rejects.select("line", "column", "value").rows() == [(5, "Tin", "2b.25"), (6, "G", "5000")]


def test_a_row_whose_values_slipped_sideways_does_not_land(tmp_path):
    rows, rejects = read(tmp_path, CLEAN.replace("26.25", "26,25"), channels=BOTH)
    assert stamps(rows) == [A, C]
    assert "wrong columns" in rejects["reason"].item()


def test_a_short_row_keeps_its_values_unless_spaces_hide_which_is_blank(tmp_path):
    short = CLEAN.replace(",998.0", "")
    assert read(tmp_path, short, channels=BOTH)[0].select("t_in_c", "irradiance_w_m2").row(1) == (26.25, None)
    rows, rejects = read(tmp_path, short.replace(",", "  "), channels=BOTH)
    assert (stamps(rows), rejects["line"].to_list()) == ([A, C], [3])


def test_a_row_of_means_is_no_point(tmp_path):
    rows, rejects = read(tmp_path, "No,Tin\n1,20\n2,30\n3,40\nMean,30\n", needs_time=False)
    assert (rows["t_in_c"].to_list(), rejects["line"].to_list()) == ([20, 30, 40], [5])


REFUSALS = {
    "stated unit": (CLEAN.replace("Tin", "Tin (°F)"), ["degF", "degC", "channels.t_in"]),
    "unit row": (LINES[0] + ",°C,kW/m2\n" + "".join(LINES[1:]), ["kW/m2", "W/m2"]),
    "unit in the cells": (CLEAN.replace("25.5", "78 °F").replace("26.25", "79 °F"), ["degF", "degC"]),
    "kelvin": (f"Time,Tin,G\n{A},298.6,1\n{B},299.1,1\n", ["impossible for t_in in degC", "possible in K"]),
    "1,234": (f'Time,Tin,G\n{A},25,"1,012"\n{B},26,998\n', ["1,012", "decimal ="]),
    "absent column": (CLEAN.replace("Tin", "Tinn"), ['no column "Tin"', "Tinn"]),
    "two such columns": (f"Time,Tin,G,Tin\n{A},1,2,3\n", ["columns 2", "4"]),
    "header changes": (CLEAN + "Time,G,Tin\n2024-06-14 12:03:00,100,20\n", ["line 5", "Split the file"]),
    "unit changes": (CLEAN + "Time,Tin (°F),G\n2024-06-14 12:03:00,77,900\n", ["line 5"]),
    "all new names": (CLEAN + "Time,Tamb,RH\n2024-06-14 12:03:00,15,55\n", ["line 5"]),
    "zone changes": (CLEAN.replace("Time", "Time GMT+01:00") + f"Time GMT+02:00,Tin,G\n{A},1,2\n", ["line 5"]),
    "1.012 among whole numbers": (f"Time;Tin;G\n{A};25;980\n{B};26;1.012\n", ["1.012", "decimal ="]),
    "zero bytes": (bytes(300), ["zero bytes"]),
    "unquoted decimal commas": (CLEAN.replace(".", ","), ["decimal comma"]),
    "a picture": (b"\x89PNG\r\n\x1a\n" + bytes(range(256)) * 9, ["not text"]),
    "a broken workbook": (b"PK\x03\x04 and no more", ["damaged"]),
    "too many columns": ("a," * size_limits.MAX_COLUMNS + "b,c\n", ["limit of 5,000 columns"]),
    "too long a line": (CLEAN + "9" * 3 * size_limits.MAX_LINE_BYTES, ["longer than the limit"]),
}


@pytest.mark.parametrize("name", REFUSALS)
def test_what_would_take_a_guess_is_refused_with_its_cause(tmp_path, name):
    content, words = REFUSALS[name]
    with pytest.raises(Refused) as refusal:
        read(tmp_path, content, channels=BOTH)
    assert [word for word in words if word not in str(refusal.value)] == [], refusal.value


def test_a_file_over_the_size_limit_is_refused_unread(rig):
    with rig.drop("huge.csv", "x").open("wb") as sparse:
        sparse.truncate(size_limits.MAX_FILE_BYTES + 1)
    assert "over the limit" in rig.ingest().refused[0].reason


def test_overrides_settle_what_was_refused(tmp_path):
    assert read(tmp_path, REFUSALS["1,234"][0], channels=BOTH, decimal=".")[0]["irradiance_w_m2"][0] == 1012
    wrong = {"t_in": {"column": "Tin", "unit": "degC", "ignore_file_unit": True}}
    assert read(tmp_path, REFUSALS["stated unit"][0], channels=wrong)[0]["t_in_c"][0] == 25.5
    hot = {"t_in": {"column": "Tin", "unit": "degC", "range": [0, 400]}}
    assert read(tmp_path, REFUSALS["kelvin"][0], channels=hot)[0]["t_in_c"][0] == 298.6


def test_a_raw_signal_needs_its_scale(tmp_path):
    content, given = f"Time,G (mV)\n{A},8.5\n", {"column": "G", "unit": "W/m2"}
    with pytest.raises(Refused, match="mV"):
        read(tmp_path, content, channels={"irradiance": given})
    assert read(tmp_path, content, channels={"irradiance": given | {"scale": 100}})[0]["irradiance_w_m2"][0] == 850


def test_a_dead_sensor_costs_its_column_and_not_the_file(tmp_path):
    rows, rejects = read(tmp_path, f"Time,Tin,G\n{A},-127,900\n{B},-127,910\n", channels=BOTH)
    assert (rows["irradiance_w_m2"].to_list(), rejects.height) == ([900, 910], 2)


@pytest.mark.parametrize("content", ["Time,Tin,G\n", "Time,Tin,G", "Time,Tin,G\n,,\n", "\n\n"])
def test_a_header_and_no_rows_is_no_error(tmp_path, content):
    rows, rejects = read(tmp_path, content, channels=BOTH)
    assert (rows.height, rejects.height) == (0, 0)


def test_no_cut_of_a_last_line_lands_a_wrong_value(tmp_path):
    last = "2024-06-14 12:13:00,27.75,1004.5"
    for length in range(1, len(last) + 1):
        rows, _ = read(tmp_path, CLEAN + last[:length], channels=BOTH)
        assert stamps(rows)[3:] in ([], [last[:19]]), last[:length]
        landed = rows.select("t_in_c", "irradiance_w_m2").rows()[3:]
        assert landed in ([], [(27.75, None)]) if length < len(last) else landed == [(27.75, 1004.5)], last[:length]


def test_a_clean_file_stays_with_polars_and_pieces_keep_their_line_numbers(tmp_path, monkeypatch):
    rows = [f"2024-06-14 {n // 60:02}:{n % 60:02}:00,{n % 90}.5,900" for n in range(1440)]
    monkeypatch.setattr(
        delimited_body, "line_chunks", lambda path, encoding, size=2000: text_lines.line_chunks(path, encoding, size)
    )
    monkeypatch.setattr(delimited_body, "checked_block", lambda *_: pytest.fail("the slow path ran"))
    landed, _ = read(tmp_path, "Time,Tin,G\n" + "\r\n".join(rows) + "\r\n", channels=BOTH)
    assert landed.select("line", "t_in_c").rows() == [(n + 2, n % 90 + 0.5) for n in range(1440)]


def test_a_decimal_comma_that_shows_late_still_counts(tmp_path):
    content = "Time;Tin;G\n" + f"{A};25;980\n" * 40 + f"{B};20,5;1.012\n"
    assert read(tmp_path, content, channels=BOTH)[0].select("t_in_c", "irradiance_w_m2").row(-1) == (20.5, 1012)


def test_rows_that_slipped_into_an_empty_column_or_were_cut_by_a_power_loss(tmp_path):
    noted = CLEAN.replace("\n", ",\n").replace("G,", "G,Notes").replace("26.25", "26,25")
    assert stamps(read(tmp_path, noted, channels=BOTH)[0]) == [A, C]
    rows, rejects = read(tmp_path, CLEAN.replace("26.25,998.0", "2"), channels=BOTH)
    assert (rows["t_in_c"].to_list(), rejects["value"].to_list()) == ([25.5, None, -1.5], ["2"])


def test_only_the_points_of_a_table_of_points_land(tmp_path):
    table = "Run,Tin,G,Note\n(1),(2),(3),(4)\nMin flow,20,900,\nMax flow,30,910,\n,25,905,Average\nSD,7,7,\n"
    assert read(tmp_path, table, channels=BOTH, needs_time=False)[0]["t_in_c"].to_list() == [20, 30]
    with pytest.raises(Refused, match="line 4"):
        read(tmp_path, "Tin,G\n20,900\n30,910\nx,eta\n0.01,0.7\n", channels=BOTH, needs_time=False)


def test_the_users_missing_number_with_a_decimal_comma(tmp_path):
    for code in (99.999, "99,999"):
        assert read(tmp_path, EUROPEAN.replace("26,25", "99,999"), missing=[code])[0]["t_in_c"][1] is None


def test_a_row_of_means_is_no_point_even_with_a_unit_beside_it(tmp_path):
    content = "No,Tin,Unit\n1,20,degC\n2,30,degC\n3,40,degC\nMean,30,degC\n"
    rows, rejects = read(tmp_path, content, needs_time=False)
    assert (rows["t_in_c"].to_list(), rejects["line"].to_list()) == ([20, 30, 40], [5])


def test_a_files_result_does_not_depend_on_the_file_read_before_it(tmp_path):
    # The same head and first row, but here a longer table with other columns follows.
    head = ["Time,Tin", "2024-06-14 11:00,1"]
    usual = "\n".join(head + [f"2024-06-14 12:{n:02},20" for n in range(40)]) + "\n"
    other = "\n".join(head + ["No,Time,Tin"] + [f"{n},2024-06-14 12:{n:02},30" for n in range(40)]) + "\n"
    read(tmp_path, usual)
    assert read(tmp_path, other)[0]["t_in_c"].to_list() == [30] * 40
