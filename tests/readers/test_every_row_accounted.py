"""In every format, each row and each filled cell of a mapped column is imported rightly or has a stored reason."""

import gzip
from datetime import datetime, timedelta

import formats
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kit import extracted, read

from sunrig.utils.errors import Refused

START = datetime(2024, 6, 14, 10)
NAMES = ["time", "tin", "tout", "g"]
COLUMNS = ["t_in_c", "t_out_c", "irradiance_w_m2"]
CHANNELS = {
    "t_in": {"column": "tin", "unit": "degC"},
    "t_out": {"column": "tout", "unit": "degC"},
    "irradiance": {"column": "g", "unit": "W/m2"},
}
# Words such as NAN are the logger's way to leave a cell empty. Their reason is a note on the file, tested below.
BAD_CELLS = ["2#.5", "x7", "broken", "99999.5", "1.2.3", "31.5*", "=", "40.5 V"]
# In text a row can lose a cell, and a remark can stand between the rows. The other formats have neither.
GRID_FAULTS = ["cell", "all cells", "blank", "time", "no time", "time and cells"]
TEXT_FAULTS = [*GRID_FAULTS, "lost cell", "status record", "remark"]


def in_long_format(grid):
    rows = [[row[0], name, cell] for row in grid[1:] for name, cell in zip(NAMES[1:], row[1:], strict=True)]
    return formats.text([["time", "sensor", "value"], *rows])


def as_campbell_array(grid):
    return formats.text([["101", "2024", "166", *row] for row in grid[1:]])


def stamp(minute):
    return str(START + timedelta(minutes=minute))


def by_position(first):
    return {name: keys | {"column": first + index} for index, (name, keys) in enumerate(CHANNELS.items())}


LONG = {name: keys | {"column": "value", "where": {"sensor": keys["column"]}} for name, keys in CHANNELS.items()}
# How to write a grid, the faults that it can have, how it gives a time, the line of its first row, and its settings.
FORMATS = {
    "comma": (formats.text, TEXT_FAULTS, stamp, 2, {}),
    "trailing tab": (lambda grid: formats.text(grid, "\t", "\t\r\n"), TEXT_FAULTS, stamp, 2, {}),
    "no last line end": (lambda grid: formats.text(grid, ";")[:-1], TEXT_FAULTS, stamp, 2, {}),
    "spaces": (lambda grid: formats.text(grid, " "), TEXT_FAULTS, lambda n: stamp(n).replace(" ", "T"), 2, {}),
    "no header": (lambda grid: formats.text(grid[1:]), TEXT_FAULTS, stamp, 1, {"channels": by_position(2)}),
    "gzip": (lambda grid: gzip.compress(formats.text(grid).encode()), TEXT_FAULTS, stamp, 2, {}),
    "time of day": (formats.text, TEXT_FAULTS, lambda n: stamp(n)[11:], 2, {"time": {"start": START}}),
    "elapsed": (formats.text, TEXT_FAULTS, str, 2, {"time": {"column": 1, "elapsed": "min", "start": START}}),
    "TOA5": (formats.toa5, TEXT_FAULTS, stamp, 5, {}),
    "Campbell array": (as_campbell_array, GRID_FAULTS, lambda n: str(1000 + n), 1, {"channels": by_position(5)}),
    "LabVIEW": (formats.labview, TEXT_FAULTS, lambda n: str(60 * n), 11, {}),
    "LabVIEW, no last line end": (lambda grid: formats.labview(grid)[:-1], TEXT_FAULTS, lambda n: str(60 * n), 11, {}),
    "HTML": (formats.html, TEXT_FAULTS, stamp, 2, {}),
    "xlsx": (formats.xlsx, [*GRID_FAULTS, "remark"], stamp, 2, {}),
    "SQLite": (formats.sqlite, GRID_FAULTS, stamp, 1, {}),
    "Parquet": (formats.parquet, GRID_FAULTS, stamp, 1, {}),
    "TDMS": (formats.tdms, GRID_FAULTS, stamp, 1, {}),
    "transposed": (lambda grid: formats.text(zip(*grid, strict=True)), GRID_FAULTS, stamp, 2, {}),
    "long": (in_long_format, GRID_FAULTS, stamp, 2, {"channels": LONG}),
}


def damaged(row, fault, position, bad):
    """Return the cells that are written in place of a sound row."""
    time, *cells = row
    garbled_time = time[:-1] + "#" + time[-1]
    return {
        "cell": [*row[:position], bad, *row[position + 1 :]],
        "all cells": [time, *[bad] * 3],
        "blank": [*row[:position], "", *row[position + 1 :]],
        "time": [garbled_time, *cells],
        "no time": ["", *cells],
        "time and cells": [garbled_time, *["2#.5"] * 3],
        "lost cell": row[:position] + row[position + 1 :],
        "status record": [time, "3.71", "12.50"],
        "remark": ["valve opened"],
    }[fault]


@pytest.mark.parametrize("name", FORMATS)
@settings(max_examples=6)
@given(data=st.data())
def test_every_row_and_cell_is_imported_or_has_a_reason(tmp_path, name, data):
    write, faults, time_of, first_line, source = FORMATS[name]
    count = data.draw(st.integers(11, 14))
    fault = st.tuples(st.sampled_from(faults), st.integers(1, 3), st.sampled_from(BAD_CELLS))
    damage = data.draw(st.dictionaries(st.sampled_from([0, 1, 5, 6, count - 1]), fault, min_size=1, max_size=2))
    sound = [[time_of(n), f"{20.1 + n / 50:.2f}", f"{31.2 + n / 20:.2f}", f"{800.5 + n:.2f}"] for n in range(count)]
    written = [damaged(row, *damage[n]) if n in damage else row for n, row in enumerate(sound)]
    try:
        rows, rejects = read(tmp_path, write([NAMES, *written]), **{"channels": CHANNELS} | source)
    except Refused as refusal:
        pytest.fail(f"One or two damaged rows must not cost the file: {refusal}")

    for number, (truth, cells) in enumerate(zip(sound, written, strict=True)):
        for index, column in enumerate(COLUMNS):
            line = first_line + (3 * number + index if name == "long" else number)
            imported = rows.filter(line=line).drop_nulls(column)
            if imported.height:
                assert imported[column].item() == float(truth[index + 1])
                assert imported["time"].item().replace(tzinfo=None) == START + timedelta(minutes=number)
            elif number in damage:
                is_empty = cells[index + 1 : index + 2] in ([], [""])
                assert is_empty or line in rejects["line"], (line, cells)
            else:
                pytest.fail(f"The sound line {line} was left out: {rejects.rows()}")


@pytest.mark.parametrize("mark", ["NAN", "OL", "---", "#N/A", "-INF"])
@pytest.mark.parametrize("write", [formats.text, formats.xlsx, formats.toa5])
def test_a_mark_for_a_missing_reading_is_noted(tmp_path, write, mark):
    rows = [[stamp(n), "20.1", mark if n == 3 else "31.2", "800.5"] for n in range(8)]
    file = extracted(tmp_path, write([NAMES, *rows]), channels=CHANNELS)
    assert file.rows["t_out_c"].null_count() == 1
    assert [note for note in file.notes if '"tout"' in str(note) and "missing reading" in str(note)]
