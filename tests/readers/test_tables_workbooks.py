"""Expected values are those written into each workbook."""

import zipfile
from datetime import date, datetime, time

import openpyxl
import pandas as pd
import pytest
import xlwt
from kit import read, stamps

from sunrig.readers.tables import workbook
from sunrig.schemas.errors import Refused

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
    pd.DataFrame(TABLE[1:], columns=TABLE[0]).to_excel(tmp_path / "log.ods", index=False)
    assert_table(tmp_path, "log.ods")


def test_a_workbook_that_unpacks_too_large_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 2**20)
    with zipfile.ZipFile(tmp_path / "log.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 2**21)
    with pytest.raises(Refused, match="unpacks to 2 MiB"):
        read(tmp_path, None, "log.xlsx")


def test_a_cell_in_the_far_corner_is_refused_before_the_grid_is_made(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "Time", 1
    book.save(tmp_path / "log.xlsx")
    with pytest.raises(Refused, match="XFD1048576"):
        read(tmp_path, None, "log.xlsx")
