"""Real loggers' exports. Expected values are from ../shared/loggers/README.md, unless a test says otherwise."""

import re

import pytest
from kit import cli, read, shared


def test_every_row_of_the_loggers_table():
    table = shared("loggers/README.md").read_text(encoding="utf-8")
    expected = {
        name: (int(rows), first, last)
        for name, rows, first, last in re.findall(r"\| (\S+) \| (\d+) \| (\S+) \| (\S+) \|", table)
    }
    assert len(expected) == 14
    inspections = {name: cli("inspect", shared(f"loggers/{name}"), "--format", "json").json for name in expected}
    assert {
        name: (inspection["rows"], inspection["first"], inspection["last"]) for name, inspection in inspections.items()
    } == expected


@pytest.mark.parametrize(
    ("file", "channel", "column", "unit", "values"),
    # The values as they stand in the files.
    [
        ("benchlink.csv", "t_out", "outlet", "degC", [38.407, None, 38.431]),
        ("graphtec.csv", "t_out", "outlet", "degC", [31.0, None, 31.2]),
        ("picolog6.csv", "t_out", "Outlet Ave.", "degC", [33.5, None, 33.91]),
        ("toa5.dat", "irradiance", "SlrkW_Avg", "kW/m2", [912, 915, 917]),
        ("labview-comments.lvm", "t_in", "Temperatura", "degC", [5.479238, 5.310735, 5.359307]),
        ("hoboware-fahrenheit.csv", "t_amb", "Temp", "degF", [(72.199 - 32) / 1.8, None, (72.545 - 32) / 1.8]),
        ("hoboware-details.csv", "t_amb", 3, "degF", [(value - 32) / 1.8 for value in (77.31, 78.71, 81.54)]),
        ("thermometer-overload.csv", "t_in", "T3", "degC", [15.4, 15.6, 16.5]),
    ],
)
def test_values(tmp_path, file, channel, column, unit, values):
    rows, rejects = read(
        tmp_path, shared(f"loggers/{file}").read_bytes(), file, {channel: {"column": column, "unit": unit}}
    )
    assert rows.select(f"^{channel}_.*$").to_series().head(3).to_list() == pytest.approx(values)
    assert rejects.is_empty()


def test_a_row_in_another_unit_is_rejected(tmp_path):
    channels = {"irradiance": {"column": "Value", "unit": "W/m2", "scale": 0.0079}}
    rows, rejects = read(tmp_path, shared("loggers/sd-card-repeated-headers.csv").read_bytes(), channels=channels)
    assert rows.height == 295
    assert rejects["reason"].to_list() == ["this row is in Ft cd, the others in lux"]


def test_two_downloads_hold_297_readings(rig):
    rig.campaign(channels='t_amb = { column = 3, unit = "degC" }')
    for number in (1, 2):
        rig.drop(f"{number}.csv", shared(f"loggers/hoboconnect-download-{number}.csv").read_bytes())
    assert rig.ingest().ok
    assert rig.rows("select count(t_amb_c), (select count(*) from conflicts) from readings") == [(297, 0)]
