"""Short rows, ditto marks and headers that are hard to find. Expected values are those written into each file."""

from datetime import datetime

import formats
import pytest
from kit import extracted, read, stamps

from sunrig.readers.inspection import inspect_file
from sunrig.readers.tables import delimited_body, text_lines

NAMES = ["time", "tin", "tout", "m", "g"]
CHANNELS = {
    "t_in": {"column": "tin", "unit": "degC"},
    "t_out": {"column": "tout", "unit": "degC"},
    "mass_flow": {"column": "m", "unit": "kg/s"},
}
VALUES = ["t_in_c", "t_out_c", "mass_flow_kg_s"]
START = datetime(2024, 6, 14, 10)


def grid(count=7):
    rows = [
        [f"2024-06-14T{10 + n // 60}:{n % 60:02}:00", "20.1", f"{31.2 + n / 10:.1f}", "0.02", str(800 + n)]
        for n in range(count)
    ]
    return [NAMES, *rows]


def with_last(rows, name, cell):
    return [[*rows[0], name], *([*row, cell] for row in rows[1:])]


def padded(rows):
    return [row + [""] * (len(NAMES) - len(row)) for row in rows]


WRITERS = {
    "plain": formats.text,
    "trailing semicolon": lambda rows: formats.text(rows, ";", ";\r\n"),
    "two trailing commas": lambda rows: formats.text(rows[:1]) + formats.text(rows[1:], ",", ",,\r"),
    "trailing bar, no last line end": lambda rows: formats.text(rows, "|", "|\n")[:-1],
    "status word": lambda rows: formats.text(with_last(rows, "state", "OK")),
    "status word between spaces": lambda rows: formats.text(with_last(rows, "state", "OK"), " "),
    "empty remark": lambda rows: formats.text(with_last(rows, "remark", "")),
    "quoted remark with a comma": lambda rows: formats.text(with_last(rows, "remark", '"sun, no wind"')),
    "relay": lambda rows: formats.text(with_last(rows, "relay", "0"), "\t"),
    "HTML": formats.html,
    "saved by a spreadsheet": lambda rows: formats.text(padded(rows)),
    "xlsx": formats.xlsx,
}
SHORT = {
    "no inlet": lambda row: [row[0], *row[2:]],
    "no outlet": lambda row: [*row[:2], *row[3:]],
    "no flow, under a cloud": lambda row: [*row[:3], "210"],
    "battery": lambda row: [row[0], "3.71", "24.5"],
    "voltage": lambda row: [row[0], "12.6"],
}


@pytest.mark.parametrize("writer", WRITERS)
def test_a_short_row_never_slides_into_other_channels(tmp_path, writer):
    for name, shorten in SHORT.items():
        if "cloud" in name and writer in ("saved by a spreadsheet", "xlsx"):
            continue  # Such a row has all its cells, and nothing shows that the blank one is in the wrong place.
        for lines in ([2], [4, 7], [8]):
            rows = [shorten(row) if line in lines else row for line, row in enumerate(grid(), 1)]
            imported, rejects = read(tmp_path, WRITERS[writer](rows), channels=CHANNELS)
            sound = [(line, 20.1, pytest.approx(31 + line / 10), 0.02) for line in range(2, 9) if line not in lines]
            assert imported.select("line", *VALUES).drop_nulls("t_in_c").rows() == sound, (name, lines)
            assert rejects["line"].to_list() == lines, (name, lines)


@pytest.mark.parametrize("writer", sorted(WRITERS.keys() - {"status word between spaces", "relay"}))
def test_a_row_that_lacks_only_its_last_cell_is_kept(tmp_path, writer):
    rows = [row[:-1] if line == 4 else row for line, row in enumerate(grid(), 1)]
    imported, rejects = read(tmp_path, WRITERS[writer](rows), channels=CHANNELS)
    assert (imported.drop_nulls(VALUES).height, rejects.height) == (7, 0)


def test_a_short_row_under_a_cloud_is_kept(tmp_path):
    rows = with_last(grid(), "wind", "2.5")
    rows[3][4:] = ["450"]
    assert read(tmp_path, formats.text(rows), channels=CHANNELS)[0].height == 7


@pytest.mark.parametrize("has_wind", [lambda n: n % 5 == 0, lambda n: n < 30, lambda n: n % 2])
def test_a_logger_may_leave_out_its_empty_last_cells_under_passing_clouds(tmp_path, monkeypatch, has_wind):
    monkeypatch.setattr(delimited_body, "line_chunks", lambda *file: text_lines.line_chunks(*file, 3000))
    rows = [[*row[:4], "850" if n % 7 < 4 else "210", *["2.5"] * has_wind(n)] for n, row in enumerate(grid(200)[1:])]
    imported, rejects = read(tmp_path, formats.text([[*NAMES, "wind"], *rows]), channels=CHANNELS)
    assert (imported.height, rejects.height) == (200, 0)


@pytest.mark.parametrize(("short", "is_short"), [("battery", lambda n: n % 2), ("no inlet", lambda n: n >= 40)])
def test_many_short_rows_do_not_become_the_rule(tmp_path, short, is_short):
    rows = [SHORT[short](row) if is_short(n) else row for n, row in enumerate(grid(60)[1:])]
    imported, rejects = read(tmp_path, formats.text([NAMES, *rows]), channels=CHANNELS)
    assert (set(imported["t_in_c"]), imported.height + rejects.height) == ({20.1}, 60)


@pytest.mark.parametrize("mark", ['"', "''", "〃", "-//-", "ditto", '""""'])
@pytest.mark.parametrize("separator", [",", "\t", " "])
def test_a_ditto_mark_repeats_the_cell_above(tmp_path, mark, separator):
    rows = grid(4)
    rows[2][3] = rows[3][3] = rows[3][1] = rows[4][1] = mark
    if mark == '""""' and separator == " ":
        rows = [[cell.replace(mark, "”") for cell in row] for row in rows]
    imported, rejects = read(tmp_path, formats.text(rows, separator), channels=CHANNELS)
    assert (imported.select("t_in_c", "mass_flow_kg_s").rows(), rejects.height) == ([(20.1, 0.02)] * 4, 0)


def test_a_ditto_mark_may_repeat_a_date_and_is_rejected_under_nothing(tmp_path):
    rows = [["date", "time", "Tin"], ["2024-06-14", "10:00", '"'], ['"', "10:01", "20.5"], ['"', "10:02", '"']]
    for content in (formats.text(rows), formats.xlsx(rows)):
        imported, rejects = read(tmp_path, content)
        assert (stamps(imported)[-1], imported["t_in_c"].to_list()) == ("2024-06-14 10:02:00", [None, 20.5, 20.5])
        assert rejects["line"].to_list() == [2]


ELAPSED = [["Zeit (s)", "tin", "tout"], ["0", "20.5", "30.5"], ["60", "20.6", "31.5"], ["120", "20.7", "32.5"]]


@pytest.mark.parametrize(
    "above",
    [
        [["Versuch 7"], ["3"]],
        [["Run 7", "water", "roof"], ["3", "3"]],
        [["Run 7", "water", "roof"], ["rows", "3", "2"]],
        [["3"], ["3"]],
        [["Area", "Tilt"], ["2.0", "45"], []],
        [["lat", "lon", "height", "zone"], ["47.1", "15.4", "350", "1"]],
    ],
)
def test_numbers_above_the_header_do_not_hide_it(tmp_path, above):
    time = {"column": "Zeit", "elapsed": "s", "start": START}
    for write in (formats.text, formats.html, formats.xlsx):
        imported, rejects = read(tmp_path, write(above + ELAPSED), time=time)
        assert (imported["t_in_c"].to_list(), rejects.height) == ([20.5, 20.6, 20.7], 0)


@pytest.mark.parametrize(
    "content",
    [
        '"time" "Tin"\n"1" "2024-06-14 10:00:00" 20.5\n"2" "2024-06-14 10:01:00" 20.6\n',
        '"time" "Tin"\n"1" 2024-06-14 10:00:00 20.5\n"2" 2024-06-14 10:01:00 20.6\n',
        "Datum;Zeit;Tin\n17;14.06.2024;10:00;20,5\n23;14.06.2024;10:01;20,6\n",
        "Tin\ttime\nfirst\t20.5\t2024-06-14 10:00\nsecond\t20.6\t2024-06-14 10:01\n",
        '"Tin","Tout"\n"1",20.5,30\n"2",20.6,31\n',
    ],
)
def test_row_names_without_a_heading_are_passed_over(tmp_path, content):
    assert read(tmp_path, content, needs_time=False)[0]["t_in_c"].to_list() == [20.5, 20.6]


@pytest.mark.parametrize(
    "lines",
    [
        [
            "09:59:58.120 -> Starting...",
            "09:59:59.004 -> Tin\tTout",
            "10:00:00.000 -> 20.5\t30",
            "10:01:00.000 -> 20.6\t31",
        ],
        ["Tin;Tout", "10:00:00 -> 20,5;30", "10:01:00 -> 20,6;31"],
        ["time,Tin,Tout", "10:00:00.000 > 20.5,30", "10:01:00.000 > 20.6,31"],
        ["09:59:59.004 -> Tin Tout", "10:00:00.000 -> 20.5 30", "10:01:00.000 -> 20.6 31"],
        ["09:59:59.004 -> millis, Tin", "10:00:00.000 -> 1000, 20.5", "10:01:00.000 -> 61000, 20.6"],
        [
            "[2024-06-14 09:59:59.004] Tin,Tout",
            "[2024-06-14 10:00:00.000] 20.5,30",
            "[2024-06-14 10:01:00.000] 20.6,31",
        ],
    ],
)
def test_the_time_that_a_terminal_puts_before_each_line_is_a_column(tmp_path, lines):
    imported, _ = read(tmp_path, "\r\n".join(lines) + "\r\n", "2024-06-14.txt")
    assert (stamps(imported), imported["t_in_c"].to_list()) == (
        ["2024-06-14 10:00:00", "2024-06-14 10:01:00"],
        [20.5, 20.6],
    )


@pytest.mark.parametrize(
    "comment", [["valve opened"], ["", "", "", "valve opened"], ["", "valve opened"], ["2 valves open"]]
)
def test_a_comment_does_not_move_the_clock_of_a_labview_file_without_x(tmp_path, comment):
    rows = [["", "Tin", "Tout"], ["", "20.5", "30"], comment, ["", "2#", "31"], ["", "20.7", "32"]]
    imported, rejects = read(tmp_path, formats.labview(rows))
    assert [stamp[-5:] for stamp in stamps(imported)] == ["00:00", "01:00", "02:00"]
    assert (imported["t_in_c"].to_list(), rejects["value"].to_list()) == ([20.5, None, 20.7], ["2#"])


def test_labview_channels_without_x_keep_their_own_steps(tmp_path):
    rows = [["", "tin", "tout"], ["", "20.5", "30"], ["", "20.6", "31"], ["", "", "32"]]
    channels = {name: CHANNELS[name] for name in ("t_in", "t_out")}
    imported, _ = read(tmp_path, formats.labview(rows, ["Delta_X", "60", "30"]), channels=channels)
    assert [stamp[-5:] for stamp in stamps(imported.drop_nulls("t_in_c"))] == ["00:00", "01:00"]
    assert [stamp[-5:] for stamp in stamps(imported.drop_nulls("t_out_c"))] == ["00:00", "00:30", "01:00"]


@pytest.mark.parametrize("x", ["abc", "-5", "", "1e99", "12O"])
def test_a_labview_row_with_a_garbled_x_is_rejected_and_the_others_keep_their_times(tmp_path, x):
    imported, rejects = read(tmp_path, formats.labview([["", "Tin"], ["0", "20.5"], [x, "20.6"], ["150", "20.7"]]))
    assert ([stamp[-5:] for stamp in stamps(imported)], rejects["line"].to_list()) == (["00:00", "02:30"], [12])


@pytest.mark.parametrize("first", ["Time (s)", "Time"])
@pytest.mark.parametrize("total", ["Total", "Summe", ""])
def test_inspect_leaves_out_a_row_of_totals_as_an_ingest_does(tmp_path, first, total):
    times = ["0", "60", "120"] if "(s)" in first else [f"2024-06-14 10:0{n}" for n in range(3)]
    rows = [[first, "Tin"], *zip(times, ["20", "21", "22"], strict=True), [total, "63"]]
    time = {"time": {"column": 1, "elapsed": "s", "start": START}} if "(s)" in first else {}
    assert extracted(tmp_path, formats.text(rows), **time).rows.height == 3
    inspection = inspect_file(tmp_path / "log.csv").inspection
    assert (inspection.rows, inspection.columns[1].high) == (3, 22)


@pytest.mark.parametrize(
    ("last", "end", "cells"),
    [
        ("wind", "", ["20.1", "0.02", "640", "2.3", ""]),  # Filled up by a spreadsheet, under a cloud and in a gust.
        (None, ",", ["20.1", "0.02", "803", "1"]),  # Only the trailing separator shows that it is short.
        (None, "", ["19.5", "31"]),  # A status record with numbers like the readings.
    ],
)
def test_a_short_row_that_nearly_fits_is_rejected(tmp_path, last, end, cells):
    lines = [",".join(row) + end for row in (with_last(grid(), last, "1.4") if last else grid())]
    lines[3] = ",".join([grid()[3][0], *cells])
    imported, rejects = read(tmp_path, "\n".join(lines) + "\n", channels=CHANNELS)
    assert (imported.height, rejects["line"].to_list()) == (6, [4])


def test_a_count_under_the_header_does_not_restart_the_elapsed_time(tmp_path):
    time = {"column": "Zeit", "elapsed": "s", "start": START}
    imported, rejects = read(tmp_path, formats.text([ELAPSED[0], ["3"], *ELAPSED[1:]]), time=time)
    assert (imported["t_in_c"].to_list(), rejects["line"].to_list()) == ([20.5, 20.6, 20.7], [2])


@pytest.mark.parametrize("content", ["Run of 14 June; roof\ntime,Tin,g\n", "Rig 7, roof, tilt 45, south\ntime;Tin\n"])
def test_a_title_does_not_choose_the_separator_of_a_file_with_no_rows_yet(tmp_path, content):
    assert read(tmp_path, content)[0].is_empty()


def test_a_frosty_night_between_two_days_is_no_cut_number(tmp_path):
    content = "time,Tin\n2024-03-14 15:00,13.5\n2024-03-15 03:00,1.0\n2024-03-15 15:00,14.0\n"
    assert read(tmp_path, content)[0]["t_in_c"].to_list() == [13.5, 1, 14]
