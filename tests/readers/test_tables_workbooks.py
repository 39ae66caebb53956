"""Expected values are those written into each workbook."""

import re
import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import xlwt
from kit import read, stamps

from sunrig.readers.tables import sheet_chunks, workbook
from sunrig.utils.errors import Refused
from sunrig.utils.progress import listening

TIMES = [datetime(2024, 6, 14, 23, 45), datetime(2024, 6, 15), datetime(2024, 6, 15, 0, 15)]
TABLE = [["Time", "Tin"], *zip(TIMES, [25.125, 26, -1.5], strict=True)]


def save(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(folder / "log.xlsx")


def assert_table(folder, name="log.xlsx", **source):
    rows, rejects = read(folder, None, name, **source)
    assert (stamps(rows), rows["t_in_c"].to_list()) == (list(map(str, TIMES)), [25.125, 26, -1.5])
    return rows, rejects


def test_the_sheet_with_the_data_is_found_and_lines_are_its_rows(tmp_path):
    typed = [[], [None, "Cone, second day"], [], *([None, *row] for row in TABLE), [], [None, "Mean", 16.5]]
    save(tmp_path, Notes=[["Pump changed", 3]], Data=typed, Summary=[["Run", "Tin"], [1, 16.5]])
    rows, rejects = assert_table(tmp_path)
    assert (rows["line"].to_list(), rejects["line"].to_list()) == ([5, 6, 7], [9])


def test_dates_and_times_in_cells_of_their_own_and_numbers_typed_as_text(tmp_path):
    rows = [[date(2024, 6, 14), time(23, 45), 25.125], [date(2024, 6, 15), time(0), " 26 "], [None, "0:15", "-1,5"]]
    save(tmp_path, Data=[["Date", "Time", "Tin"], *rows])
    assert_table(tmp_path)


def test_error_cells_are_missing_values(tmp_path):
    save(tmp_path, Data=[*TABLE[:3], [TIMES[2], "#DIV/0!"]])
    rows, rejects = read(tmp_path, None, "log.xlsx")
    assert (rows["t_in_c"].to_list(), rejects.height) == ([25.125, 26, None], 0)


def test_two_sheets_of_data_need_a_choice(tmp_path):
    save(tmp_path, Monday=TABLE[:2], Tuesday=TABLE)
    with pytest.raises(Refused, match=r'"Monday", "Tuesday".*Set sheet'):
        read(tmp_path, None, "log.xlsx")
    assert_table(tmp_path, sheet="tuesday")
    assert_table(tmp_path, sheet=2)


def test_an_empty_sheet_does_not_hide_a_missing_column(tmp_path):
    save(tmp_path, Empty=[], Data=[["Time", "Inlet"], *TABLE[1:]])
    with pytest.raises(Refused, match='no column "Tin"'):
        read(tmp_path, None, "log.xlsx")


def test_xls(tmp_path):
    book = xlwt.Workbook()
    sheet, style = book.add_sheet("Data"), xlwt.easyxf(num_format_str="dd/mm/yyyy hh:mm")
    for line, (moment, value) in enumerate(TABLE):
        sheet.write(line, 0, moment, style)
        sheet.write(line, 1, value)
    book.save(str(tmp_path / "log.xls"))
    assert_table(tmp_path, "log.xls")


def test_ods(tmp_path):
    pd.DataFrame(TABLE[1:], columns=TABLE[0]).to_excel(tmp_path / "log.ods", index=False, engine="odf")
    assert_table(tmp_path, "log.ods")


def test_a_workbook_that_unpacks_too_large_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 2**20)
    with zipfile.ZipFile(tmp_path / "log.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 2**21)
    with pytest.raises(Refused, match="unpacked size is 2 MiB"):
        read(tmp_path, None, "log.xlsx")


def test_a_cell_in_the_far_corner_is_refused_before_the_grid_is_made(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "Time", 1
    book.save(tmp_path / "log.xlsx")
    with pytest.raises(Refused, match="XFD1048576"):
        read(tmp_path, None, "log.xlsx")


def written(folder, rows, formats=None, options=None, merges=()):
    """`formats` are number formats by column."""
    with xlsxwriter.Workbook(folder / "log.xlsx", options) as book:
        sheet = book.add_worksheet()
        for merge in merges:
            sheet.merge_range(merge, "")
        for line, row in enumerate(rows):
            for at, cell in enumerate(row):
                code = "yyyy-mm-dd hh:mm" if isinstance(cell, date) else (formats or {}).get(at, "General")
                sheet.write(line, at, cell, book.add_format({"num_format": code}))


@pytest.mark.parametrize("from_1904", [False, True])
@pytest.mark.parametrize("code", ["hh:mm", "[h]:mm"])
@pytest.mark.parametrize("days", [(14, 14, 14), (14, 15, 15), (14, None, None)])
def test_a_clock_filled_down_past_midnight(tmp_path, code, days, from_1904):
    rows = [[day and date(2024, 6, day), (95 + n) / 96, TABLE[n + 1][1]] for n, day in enumerate(days)]
    written(tmp_path, [["Date", "Time", "Tin"], *rows], {1: code}, {"date_1904": from_1904})
    assert_table(tmp_path)


@pytest.mark.parametrize("unit", ["%", "fraction"])
def test_a_cell_shown_as_per_cent_is_stored_as_a_fraction(tmp_path, unit):
    written(tmp_path, [["Time", "RH"], [TIMES[0], 0.65], [TIMES[1], 0.015]], {1: "0.0%"})
    rows, _ = read(tmp_path, None, "log.xlsx", {"humidity": {"column": "RH", "unit": unit}})
    assert rows["humidity_pct"].to_list() == pytest.approx([65, 1.5])


@pytest.mark.parametrize("code", ['0.0 "°F"', "0.0\\ \\°\\F", '0"°F";-0"°F"'])
def test_a_unit_in_a_number_format_counts(tmp_path, code):
    written(tmp_path, TABLE, {1: code})
    with pytest.raises(Refused, match="degF"):
        read(tmp_path, None, "log.xlsx")
    written(tmp_path, TABLE, {1: code.replace("F", "C")})
    assert_table(tmp_path)


def test_a_merged_unit_holds_for_all_its_columns(tmp_path):
    written(tmp_path, [["Time", "Tout", "Tin"], [None, "°F"], [TIMES[0], 90, 70]], merges=["B2:C2"])
    with pytest.raises(Refused, match="degF"):
        read(tmp_path, None, "log.xlsx")


def test_formulas_with_no_result_are_refused_only_where_they_are_needed(tmp_path):
    save(tmp_path, Data=[["Time", "Tin", "Twice"], *([*row, "=B2*2"] for row in TABLE[1:])])
    assert_table(tmp_path)
    for rows in ([*TABLE[:3], [TIMES[2], "=B3"]], [*TABLE[:2], ["=A2+1/96", 26]]):
        save(tmp_path, Data=rows)
        with pytest.raises(Refused, match="never calculated"):
            read(tmp_path, None, "log.xlsx")


def test_merged_cells_and_per_cent_in_ods(tmp_path):
    frame = pd.DataFrame({"Time": TIMES, "Tin": [20.5, None, None], "RH": 0.5})
    frame.to_excel(tmp_path / "plain.ods", engine="odf", index=False)
    edits = {b'"float" office:value="0.5"': b'"percentage" office:value="0.5"'}
    edits[b'office:value="20.5"'] = b'office:value="20.5" table:number-rows-spanned="3"'
    with zipfile.ZipFile(tmp_path / "plain.ods") as plain, zipfile.ZipFile(tmp_path / "log.ods", "w") as edited:
        for name in plain.namelist():
            edited.writestr(name, re.sub(b"|".join(edits), lambda match: edits[match[0]], plain.read(name)))
    channels = {"t_in": {"column": "Tin", "unit": "degC"}, "humidity": {"column": "RH", "unit": "%"}}
    assert read(tmp_path, None, "log.ods", channels)[0].select("t_in_c", "humidity_pct").rows() == [(20.5, 50)] * 3


def test_all_sheets_are_dated_by_their_own_names(tmp_path):
    def day(inlet):
        return [["Time", "Tin"], [time(10), inlet], [time(11), inlet]]

    save(tmp_path, **{"12-06-2024": day(20), "13-06-2024": day(21), "Notes": [["Pump", 3]]})
    (tmp_path / "log.xlsx").rename(tmp_path / "2024-07-01.xlsx")
    assert [stamp[5:10] for stamp in stamps(read(tmp_path, None, "2024-07-01.xlsx", sheet="*")[0])] == ["06-12"] * 2 + [
        "06-13"
    ] * 2
    save(tmp_path, Monday=day(20), Tuesday=day(21))
    with pytest.raises(Refused, match="same times but different values"):
        read(tmp_path, None, "log.xlsx", sheet="*", time={"start": "2024-06-14"})


def long_sheet(folder, formula_row=None):
    """600 rows, with a gap, a value merged over 200 of them, and a remark."""
    with xlsxwriter.Workbook(folder / "log.xlsx", {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(1, 1, ["Time", "Tin"])
        for row in (*range(2, 100), *range(110, 612)):
            sheet.write_datetime(row, 1, TIMES[0] + timedelta(minutes=row))
            sheet.write(row, 2, "=1+1" if row == formula_row else "cloud" if row == 580 else 20 + row / 100)
        sheet.merge_range(350, 2, 549, 2, "")
        sheet.write(350, 2, 23.5)


def test_a_sheet_read_in_pieces_gives_the_rows_of_the_whole(tmp_path, monkeypatch):
    long_sheet(tmp_path)
    rows, rejects = read(tmp_path, None, "log.xlsx")
    assert (rows.height, (rows["t_in_c"] == 23.5).sum(), rejects["line"].to_list()) == (600, 200, [581])
    monkeypatch.setattr(sheet_chunks, "CHUNK_BYTES", 2000)
    monkeypatch.setattr(workbook, "_PROGRESS_ROWS", 500)
    said = []
    in_pieces = listening(said.append, read, tmp_path, None, "log.xlsx")
    assert in_pieces[0].equals(rows) and in_pieces[1].equals(rejects)
    assert "log.xlsx: 500 rows read" in said


def test_a_formula_that_was_never_calculated_is_found_in_a_late_piece(tmp_path, monkeypatch):
    long_sheet(tmp_path, formula_row=600)
    monkeypatch.setattr(sheet_chunks, "CHUNK_BYTES", 2000)
    with pytest.raises(Refused, match=r"line 601.*never calculated"):
        read(tmp_path, None, "log.xlsx")


def test_a_sheet_whose_rows_cannot_be_found_is_not_cut(tmp_path, monkeypatch):
    monkeypatch.setattr(sheet_chunks, "CHUNK_BYTES", 10)
    with zipfile.ZipFile(tmp_path / "log.xlsx", "w") as archive:
        archive.writestr("sound", '<worksheet><sheetData><row r="1"></row></sheetData></worksheet>')
        archive.writestr("damaged", '<worksheet></sheetData><row r="1"></row></worksheet>')
        assert [sheet_chunks.is_large(archive, name) for name in ("sound", "damaged")] == [True, False]
